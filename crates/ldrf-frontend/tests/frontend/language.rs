//! The `.ldrf` language.

use ldrf_core::{LockKind, Program, Scope, Sort, Start};
use ldrf_frontend::parse_ldrf;

fn actions(program: &Program) -> Vec<String> {
    program.edges().map(|(_, edge)| program.describe(&edge.action)).collect()
}

fn refusal(text: &str) -> String {
    parse_ldrf("t", text).unwrap_err().to_string()
}

#[test]
fn reads_the_notation_of_the_paper() {
    let text = "Thread t$_1$() {\n1: acquire(m);\n2: x := y;\n3: x++;\n4: assert(x=y);\n5: release(m);\n6:\n}";
    let program = parse_ldrf("t", text).unwrap();
    assert_eq!(
        actions(&program),
        ["acquire(m)", "x := y", "x := x + 1", "assert(x == y)", "release(m)"]
    );
    let (_, assertion) = program.assertions().next().unwrap();
    assert_eq!((assertion.text.as_str(), assertion.location.unwrap().line), ("x=y", 5));
}

#[test]
fn declarations_may_come_in_any_order() {
    let text = "thread main { local rational p; spawn(w); join(w); acquire(a); q := p / 2; }
                spawned thread w {} atomic lock a; rational q; region r { x, q }";
    let program = parse_ldrf("t", text).unwrap();
    assert_eq!(program.find_var("q").unwrap().sort(), Sort::Rational);
    assert!(matches!(program.var(program.find_var("p").unwrap()).scope, Scope::Local(_)));
    assert_eq!(program.locks().next().unwrap().1.kind, LockKind::Atomic);
    assert_eq!(program.threads().nth(1).unwrap().1.start, Start::Spawned);
    assert_eq!(program.regions()[0].vars.len(), 2);
}

#[test]
fn statements_are_read_as_they_are_printed() {
    for statement in [
        "x := (x + 1) * y % 8 - -3",
        "x := x - (y - 1) << 2 | y & 3 ^ 1",
        "x := nondet(-1, 5) + unknown(_, 7) + nondet()",
        "x := wrap_u8(exact_i32(x / 2))",
        "q := ratio(x, 2) + div(q, 2) + q / 3 + ratio(-7, 2)",
        "assume((x < 1 || y >= 2) && (x & 1) != 0)",
        "check(true || false)",
    ] {
        let program = parse_ldrf("t", &format!("rational q; thread t {{ {statement}; }}")).unwrap();
        assert_eq!(actions(&program), [statement]);
    }
}

#[test]
fn branches_meet_without_extra_steps() {
    let text = "thread t { if (!(x < 1)) x := 0; else if (try_acquire(m)) { release(m); } }";
    let mut actions = actions(&parse_ldrf("t", text).unwrap());
    actions.sort();
    assert_eq!(
        actions,
        ["acquire(m)", "assume(x < 1)", "assume(x >= 1)", "busy(m)", "release(m)", "x := 0"]
    );
}

#[test]
fn values_pass_through_per_thread_variables() {
    let text = "thread t { q, r := split(7, x); split(0, 0); }
                procedure split(a, rational b) returns c, d { if (*) { return a, 1; } d := 2; }";
    let program = parse_ldrf("t", text).unwrap();
    let (id, split) = program.procedures().next().unwrap();
    assert_eq!(split.parameters[1].sort(), Sort::Rational);
    assert_eq!(program.var(program.find_var("d").unwrap()).scope, Scope::Frame(id));
    assert_eq!(
        actions(&program).join("; "),
        "split.a := 7; split.b := x; call(split); q := split.c; r := split.d; \
         split.a := 0; split.b := 0; call(split); a := split.a; b := split.b; \
         skip; split.c := a; split.d := 1; skip; d := 2; split.c := c; split.d := d"
    );
}

#[test]
fn the_words_of_procedures_are_names_too() {
    for word in ["procedure", "returns", "return", "thread_local", "f"] {
        let text = format!(
            "var {word}; procedure f({word}) {{ {word}++; }} spawned thread {word} {{}}
             thread t {{ {word} := {word} + 1; {word} = {word}; acquire({word}); spawn({word}); }}"
        );
        let program = parse_ldrf("t", &text).unwrap();
        assert!(actions(&program).contains(&format!("{word} := {word}")), "{word}");
    }
}

#[test]
fn mistakes_in_procedures_are_named() {
    let with_f = |body| refusal(&format!("thread t {{ {body} }} procedure f(a) returns r {{}}"));
    assert_eq!(with_f("g();"), "t:1:12: there is no procedure `g`");
    assert_eq!(with_f("f();"), "t:1:12: `f` has 1 parameter, not 0");
    assert_eq!(with_f("x, y := f(1);"), "t:1:12: `f` has 1 result, not 2");
    assert_eq!(with_f("return;"), "t:1:12: only a procedure can `return`");
    assert_eq!(with_f("x := 1 + f(1);"), "t:1:21: a call is a statement of its own: `x := f(…);`");
    assert!(with_f("x := f(1) + 1;").contains("a call is a statement of its own"));
    let beside_t = |text| refusal(&format!("{text} thread t {{}}"));
    assert_eq!(beside_t("procedure f() { return 1; }"), "t:1:17: `f` has 0 results, not 1");
    assert_eq!(beside_t("procedure f(a, a) {}"), "t:1:16: `a` is declared twice");
    assert_eq!(beside_t("procedure f() {} procedure f() {}"), "t:1:28: `f` is declared twice");
    assert!(beside_t("procedure join() {}").contains("`join` is built in"));
    assert_eq!(beside_t("thread_local v; region r { v }"), "t:1:28: `v` is not shared");
    assert_eq!(refusal("procedure f() {}"), "t:1:17: the program has no thread");
}

#[test]
fn errors_name_cause_and_place() {
    assert_eq!(refusal(" \n"), "t: the file is empty");
    assert_eq!(refusal("var x;"), "t:1:7: the program has no thread");
    assert_eq!(refusal("thread t {\n x := 1 }"), "t:2:9: expected `;`, found `}`");
    assert_eq!(refusal("thread t { spawn(u); }"), "t:1:18: there is no thread `u`");
    assert_eq!(refusal("thread t { x := y < 1; }"), "t:1:17: expected a number, found a condition");
    assert_eq!(refusal("var x, x;"), "t:1:8: `x` is declared twice");
    assert_eq!(refusal("thread t {"), "t:1:10: this `{` is never closed");
    assert!(
        refusal("thread t { spawn(t); }").starts_with("t:1:12: thread `t` runs from the start")
    );
}

#[test]
fn deep_input_is_refused_and_long_input_is_read_on_a_small_stack() {
    let check = || {
        let n = 20_000;
        for body in [
            format!("x := {}1{};", "(".repeat(n), ")".repeat(n)),
            format!("x := {}1;", "1 + ".repeat(n)),
            format!("x := {}y;", "- ".repeat(n)),
            format!("{}{}", "{".repeat(n), "}".repeat(n)),
            format!("{}skip;", "while (*) ".repeat(n)),
        ] {
            assert!(refusal(&format!("thread t {{ {body} }}")).contains("nested deeper"));
        }
        let chain = "if (x = 1) { x++; } else ".repeat(n);
        let program = parse_ldrf("t", &format!("thread t {{ {chain} {{}} }}")).unwrap();
        assert_eq!(program.edges().len(), 3 * n);
    };
    std::thread::Builder::new().stack_size(64 << 10).spawn(check).unwrap().join().unwrap();
}

#[test]
fn holds_and_touches_print_as_they_were_written() {
    let steps = [
        "acquire_shared(m)",
        "acquire(f[i])",
        "acquire_shared(f[i])",
        "release(f[i])",
        "read(a)",
        "write(a[i])",
        "write(a[*]) holding f, shared g, shared",
    ];
    let text = format!("family g; thread t {{ local i; {}; }}", steps.join("; "));
    let program = ldrf_frontend::parse_ldrf("t", &text).unwrap();
    assert!(program.edges().map(|(_, edge)| program.describe(&edge.action)).eq(steps));
}

#[test]
fn the_words_of_synchronisation_are_usable_as_names() {
    let text = "var family, channel; lock semaphore, family;
        procedure wait(barrier) { post := barrier; } procedure read() returns holding { }
        thread condition { wait(1); send := read(); bookkeeping++; acquire(family); }";
    let program = ldrf_frontend::parse_ldrf("t", text).unwrap();
    assert!(
        program.to_string().contains("call(wait)") && program.to_string().contains("call(read)")
    );
}

#[test]
fn a_mistake_in_synchronisation_is_named_with_its_place() {
    for (text, message) in [
        ("channel c = 65; thread t { }", "t:1:13: expected a number from 1 to 64, found `65`"),
        ("barrier b; thread t { }", "t:1:10: expected `=`, found `;`"),
        ("condition s; thread t { post(s); }", "t:1:30: there is no semaphore `s`"),
        ("thread t { acquire(f[x]); }", "t:1:12: the key `x` is shared; copy it to a local first"),
        ("lock m; thread t { write(a) holding m; }", "t:1:20: `m` is not a family of locks"),
    ] {
        assert_eq!(ldrf_frontend::parse_ldrf("t", text).unwrap_err().to_string(), message);
    }
}
