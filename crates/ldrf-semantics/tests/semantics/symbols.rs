//! The search on values that it does not choose at once: inputs, and unknown values.

use ldrf_core::{AssertionId, Bounds, Expr, Program, Stmt};
use ldrf_semantics::Search;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::search::{replays, verdict, with_open_end, witness};
use crate::{assertions, explore, parse};

#[test]
fn inputs_that_are_only_copied_and_compared_are_covered_in_full() {
    for holds in [
        "x := nondet(); y := x; z := y; check(z == x);",
        "x := nondet(0, 255); y := wrap_u8(x); check(x == y);",
        "x := nondet(); if (x > 1000) { x := 1000; } check(x <= 1000);",
        "while (*) { y := nondet(); if (y >= 0 && y < 500) { x := y; } check(x < 500); }",
        "x := nondet(); y := nondet(); z := nondet(); if (x < y && y <= z) { check(x < z); }",
        "x := nondet(0, _); y := nondet(); z := nondet(_, 1); check(x >= y || y >= z);",
        "while (nondet() != 0) { x := 1 - x; check(x < 2); }",
    ] {
        assert_eq!(verdict(&format!("thread t {{ {holds} }}")), (false, true), "{holds}");
    }
    assert_eq!(verdict("thread t { x := nondet(0, 256); check(x == wrap_u8(x)); }"), (true, false));
    let chain = "x := nondet(); y := nondet(); z := nondet(); w := nondet();
                 assume(x > 70000 && x < y && y < z && z < w); check(w > 70004);";
    assert_eq!(
        witness(&format!("thread t {{ {chain} }}")).steps()[2].writes()[0].1,
        Some(70_003.into())
    );
}

#[test]
fn an_assertion_that_fails_for_every_unknown_value_has_a_witness() {
    let ten_branches = "u := unknown(); if (u > 0) { skip; } u := 0;".repeat(10) + "check(false);";
    for fails in [
        "u := unknown(0, 5); check(u > 10);",
        "u := unknown(); if (u != 0) { r := 1; } else { r := 2; } assert(r == 0);",
        "u := unknown(); if (u > 0) { r := 1; } x := nondet(0, 1); check(x != r);",
        "u := unknown(1, 3); check(12 / u < 4);",
        "u := unknown() + 1; if (u > 5) { r := 1; } if (u * 2 < r) { r := 2; } check(r > 2);",
        &ten_branches,
    ] {
        witness(&format!("thread t {{ {fails} }}"));
    }
    for may_hold in [
        "u := unknown(0, 11); check(u > 10);",
        "u := unknown(); assume(u != 0); check(false);",
        "u := unknown(); while (u != 0) { skip; } check(false);",
        "u := unknown(); if (u > 0) { check(false); } else { check(false); }",
        "x := nondet(0, 1); u := unknown(); if (u > 0) { r := 1; } check(x != r);",
        "u := unknown() + 1; if (u > 5) { r := 1; } check(r > 0);",
        "u := unknown(); if (1 / u > 0) { r := 1; } check(false);",
        "if (unknown() > 0) { r := 1; } check(false);",
        "u := 3 + unknown(0, 0); check(u == 0);",
        "u := unknown(0, 3); x := 12 / u; check(false);",
    ] {
        assert_eq!(verdict(&format!("thread t {{ {may_hold} }}")), (false, false), "{may_hold}");
    }
}

#[test]
fn what_is_marked_as_an_approximation_decides_nothing() {
    for (code, edge) in [
        ("u := unknown(0, 1); assume(u >= 0); check(false);", 1),
        ("u := unknown() + 1; if (u >= 0) { skip; } check(false);", 1),
        ("u := unknown(3, 3); check(u == 0);", 0),
    ] {
        let (program, claim) = (parse(&format!("thread t {{ {code} }}")), AssertionId::new(0));
        let search = Search::new().with_budget(100_000);
        assert!(search.run(&program, &[claim]).witness(claim).is_some(), "{code}");
        let mut marked = program.rewrite(|_, statement| statement.clone().into());
        marked.approximate(ldrf_core::EdgeId::new(edge), "a guess");
        assert!(search.run(&marked.build().unwrap(), &[claim]).witness(claim).is_none(), "{code}");
    }
}

/// Code that copies and compares `a`, `b` and `c`, and at times computes with them or draws one anew.
fn code(draw: &'static str) -> impl Strategy<Value = String> {
    let var = || prop::sample::select(&["a", "b", "c"][..]);
    let operand = || prop::sample::select(&["a", "b", "c", "a", "b", "c", "0", "1", "2"][..]);
    let test = move || {
        let operator = prop::sample::select(&["<", "<=", "==", "!=", ">"][..]);
        (var(), operator, operand()).prop_map(|(left, op, right)| format!("{left} {op} {right}"))
    };
    let simple = move || {
        prop_oneof![
            3 => (var(), operand()).prop_map(|(to, from)| format!("{to} := {from};")),
            1 => (var(), var()).prop_map(|(to, from)| format!("{to} := 2 - {from};")),
            1 => var().prop_map(move |to| format!("{to} := {draw};")),
            1 => test().prop_map(|test| format!("assume({test});")),
            4 => (test(), test()).prop_map(|(first, second)| format!("check({first} || {second});")),
        ]
    };
    let branch = (test(), simple(), simple());
    let branch = branch.prop_map(|(test, a, b)| format!("if ({test}) {{ {a} }} else {{ {b} }}"));
    prop::collection::vec(prop_oneof![simple(), branch], 1..5).prop_map(|parts| parts.join(" "))
}

fn samples<T>(strategy: impl Strategy<Value = T>, count: usize) -> impl Iterator<Item = T> {
    let mut runner = TestRunner::deterministic();
    (0..count).map(move |_| strategy.new_tree(&mut runner).unwrap().current())
}

#[test]
fn symbols_lose_no_failure_and_invent_none() {
    for (first, second) in samples((code("nondet(0, 2)"), code("nondet(1, 3)")), 300) {
        let text = format!(
            "thread t {{ a := nondet(0, 2); b := nondet(-1, 2); c := nondet(1, 2); spawn(u); {first} }}
             spawned thread u {{ {second} }}"
        );
        let program = with_open_end(&parse(&text));
        let (reachable, outcome) =
            (explore(&program), Search::new().run(&program, &assertions(&program)));
        assert!(outcome.is_exhaustive() && reachable.cutoff().is_none(), "{text}");
        for id in assertions(&program) {
            assert_eq!(outcome.witness(id).is_some(), reachable.can_fail(id), "{id} in {text}");
            assert!(outcome.witness(id).is_none_or(|it| replays(&program, it, id)), "{text}");
        }
    }
}

/// `program` with these values, in order, for its unknown ones.
fn resolved(program: &Program, values: [i32; 3]) -> Program {
    let mut values = values.into_iter();
    let builder = program.rewrite(|_, statement| match statement {
        Stmt::Assign(target, Expr::Nondet(_, bounds)) if **bounds == Bounds::new(0..=2) => {
            Stmt::assign(*target, values.next().unwrap()).into()
        }
        _ => statement.clone().into(),
    });
    builder.build().unwrap()
}

#[test]
fn a_witness_stands_whatever_the_unknown_values_are() {
    let mut dependent = 0;
    for (first, second) in samples((code("1"), code("nondet(0, 1)")), 150) {
        let text = format!(
            "thread t {{ a := unknown(0, 2); b := unknown(0, 2); c := unknown(0, 2);
                         c += unknown(0, 0); spawn(u); {first} check(b < 0); }}
             spawned thread u {{ {second} }}"
        );
        let program = parse(&text);
        let outcome = Search::new().with_budget(200_000).run(&program, &assertions(&program));
        let worlds = (0..27).map(|it| explore(&resolved(&program, [it / 9, it / 3 % 3, it % 3])));
        let worlds: Vec<_> = worlds.collect();
        for id in assertions(&program) {
            let Some(witness) = outcome.witness(id) else { continue };
            assert!(worlds.iter().all(|world| world.can_fail(id)), "{id} in {text}");
            assert!(replays(&program, witness, id), "{id} in {text}");
            let last = witness.steps().last().unwrap();
            dependent += usize::from(last.reads().iter().any(|it| it.1.is_none()));
        }
    }
    assert!(dependent >= 30, "{dependent}");
}
