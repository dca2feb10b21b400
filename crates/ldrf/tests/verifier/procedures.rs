//! The default ladder on programs with calls, and what it says of approximations.

use ldrf::Verdict::{Proved, Unknown};
use ldrf::{Action, Bounds, Expr, Location, ProgramBuilder, SourceId, Stmt, Verdict, Verifier};

use crate::{parse, verdicts};

fn without_search(text: &str) -> Vec<Verdict> {
    verdicts(&Verifier::new().with_search_budget(0).check(&parse(text)))
}

const POOL: &str = "thread main { while (*) { spawn(work); } }";

#[test]
fn calls_that_double_forty_times_share_contexts() {
    let chain: String =
        (0..40).map(|i| format!("procedure f{}() {{ f{i}(); f{i}(); }}", i + 1)).collect();
    let program = format!(
        "procedure f0() {{
           acquire(m); if (level < 9) {{ level++; }} else {{ level := 0; }}
           check(level <= 9); check(level <= 8); release(m);
         }}
         {chain} spawned thread work {{ f40(); }} {POOL}"
    );
    assert_eq!(without_search(&program), [Proved, Unknown]);
}

#[test]
fn a_recursion_keeps_an_invariant_under_a_lock() {
    let program = |close| {
        format!(
            "procedure walk(depth) returns visited {{
               if (depth <= 0) {{ return 0; }}
               opened++; visited := walk(depth - 1); {close} visited++;
             }}
             spawned thread work {{
               local depth; local visited; depth := nondet();
               acquire(m); visited := walk(depth); check(visited >= depth && opened == closed); release(m);
             }} {POOL}"
        )
    };
    assert_eq!(without_search(&program("closed++;")), [Proved]);
    assert_eq!(without_search(&program("if (depth != 3) { closed++; }")), [Unknown]);
}

#[test]
fn a_slice_keeps_a_guard_that_blocks_in_a_callee() {
    let program = "procedure require(c) { assume(c > 0); }
        thread t { x := nondet(); y := x; require(x); check(y > 0); check(y > 1); }";
    assert_eq!(without_search(program), [Proved, Unknown]);
}

#[test]
fn invariants_of_a_procedure_are_by_thread() {
    let program =
        parse("procedure f(n) {\nskip;\ncheck(n > 0);\n}\nthread a { f(1); }\nthread b { f(2); }");
    let invariants = Verifier::new().check(&program).invariants().unwrap();
    let lines = invariants.lines.iter().filter(|it| it.location.line == 3);
    assert_eq!(Vec::from_iter(lines.map(|it| it.fact.as_str())), ["n == 1", "n == 2"]);
}

#[test]
fn an_open_assertion_names_the_approximations_that_it_depends_on() {
    let mut builder = ProgramBuilder::new();
    let main = builder.thread("main");
    let [near, far, tested, unrelated] =
        ["near", "far", "tested", "unrelated"].map(|it| builder.shared(it));
    let any = || Expr::unknown(Bounds::ALL);
    let mut node = builder.entry(main);
    let sources = [(unrelated, any()), (far, any()), (tested, any()), (near, any() + far)];
    for (line, (var, value)) in (1..).zip(sources) {
        builder.set_location(Some(Location::new(SourceId::MAIN, line, 1)));
        let next = builder.node(main);
        let edge = builder.edge(node, next, Stmt::assign(var, value).into());
        builder.approximate(edge, format!("input {line}"));
        node = next;
    }
    let [open, proved] = ["near > 0", "tested > 0"].map(|text| builder.assertion(text));
    let steps = [
        Stmt::assume(tested.gt(0)),
        Stmt::assert(open, near.gt(0)),
        Stmt::assert(proved, tested.gt(0)),
    ];
    builder.path(node, builder.exit(main), steps.map(Action::from));
    let program = builder.build().unwrap();

    let report = Verifier::new().check(&program);
    assert_eq!(verdicts(&report), [Unknown, Proved]);
    let named = report.findings()[0].approximations().iter();
    let named: Vec<_> = named.map(|it| (it.what.as_str(), it.location.unwrap().line)).collect();
    assert_eq!(named, [("input 4", 4), ("input 2", 2), ("input 3", 3)]);
    assert!(report.findings()[1].approximations().is_empty());
}
