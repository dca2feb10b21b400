//! Assertions that no execution reaches, and their causes.

use ldrf::{Cause, Report, Verdict, Verifier};

use crate::parse;
use crate::splitting::by_access;

/// For the last assertion: `reached`, or its cause with the step that it names.
fn last(report: &Report<'_>) -> String {
    let (finding, program) = (report.findings().last().unwrap(), report.program());
    assert_eq!(finding.verdict(), Verdict::Proved, "{program}");
    let Some(cause) = finding.cause() else {
        return if finding.is_unreachable() { "no cause" } else { "reached" }.to_owned();
    };
    let step = cause.edge().map(|edge| program.describe(&program.edge(edge).action));
    let kind = format!("{cause:?}");
    format!("{} {}", kind.split('(').next().unwrap(), step.unwrap_or_default()).trim().to_owned()
}

#[test]
fn each_has_its_cause_with_and_without_the_search() {
    for (text, cause) in [
        ("thread t { x := 1; assert(x == 1); }", "reached"),
        ("thread t { y := 10 / z; y++; assert(y == 42); }", "DivisionByZero y := 10 / z"),
        ("thread t { if (x > 0) { y++; assert(y == 7); } }", "FalseCondition assume(x > 0)"),
        ("thread t { assert(x == 1); y++; assert(y == 7); }", "FailedAssertion assert(x == 1)"),
        ("thread t { } procedure f() { assert(x == 1); }", "NeverCalled"),
        ("thread t { } spawned thread w { assert(x == 1); }", "NeverStarted"),
        ("thread t { f(); assert(x == 1); } procedure f() { f(); }", "NoReturn call(f)"),
        (
            "thread t { f(); spawn(w); } procedure f() { y := 1 / z; } spawned thread w { assert(x == 1); }",
            "DivisionByZero y := 1 / z",
        ),
        (
            "thread t { acquire(m); spawn(w); join(w); release(m); assert(x <= 1); }
             spawned thread w { acquire(m); x := 1; release(m); }",
            "Deadlock join(w)",
        ),
    ] {
        for verifier in [Verifier::new(), Verifier::new().with_search_budget(0)] {
            assert_eq!(last(&verifier.check(&parse(text))), cause, "{text}");
        }
    }
}

#[test]
fn what_a_slice_leaves_out_still_makes_an_assertion_unreachable() {
    let program = parse(
        "thread t { a := nondet(); b := a; c := 1 / (a - b); while (*) { x++; y++; } assert(x == y); }",
    );
    let report = Verifier::new().with_search_budget(0).check(&program);
    assert!(matches!(report.findings()[0].cause(), Some(Cause::DivisionByZero(_))));
}

#[test]
fn the_search_sees_obstacles_that_the_domains_do_not() {
    for (step, kind) in [("y := exact_i8(x + 200)", "Undefined"), ("release(m)", "NotHeld")] {
        let program = parse(&format!("thread t {{ {step}; assert(x == 0); }}"));
        assert_eq!(last(&Verifier::new().check(&program)), format!("{kind} {step}"));
    }
}

#[test]
fn a_split_assertion_that_holds_is_reached() {
    let program =
        by_access(&parse("thread a { x := 1; y := 1; } thread b { assert(x >= 0 && y >= 0); }"));
    let report = Verifier::new().check(&program);
    assert!(report.program().edges().len() > program.edges().len());
    assert_eq!(last(&report), "reached");
}
