use std::sync::{Arc, Mutex};
use std::time::Duration;

use ldrf::Verdict::{Proved, Unknown, Violated};
use ldrf::scfg::{Analysis, RacePolicy, StopReason};
use ldrf::{Rung, Verifier};

use crate::{parse, verdicts};

fn without_search() -> Verifier {
    Verifier::new().with_search_budget(0)
}

fn methods(text: &str) -> Vec<String> {
    let program = parse(text);
    let report = without_search().check(&program);
    report.findings().iter().map(|finding| finding.method().unwrap_or("none").to_owned()).collect()
}

#[test]
fn each_assertion_is_proved_by_the_cheapest_rung_that_can() {
    let program = "
        thread a { while (*) { acquire(m); x++; y++; z := z + 3; release(m); } }
        thread b { acquire(m); check(x >= 0); check(x = y); check(z = 3 * x); check(x = 0); release(m); }";
    assert_eq!(methods(program), ["intervals", "octagons", "polyhedra", "none"]);
}

#[test]
fn counters_break_a_write_write_cycle() {
    let adder = "{ acquire(m); x++; check(x <= 2); release(m); }";
    let program = format!("thread a {adder} thread b {adder}");
    assert!(methods(&program).iter().all(|method| method.ends_with("with write counters")));
}

#[test]
fn disjunction_keeps_cases_apart_across_a_lock_and_a_branch() {
    let lock = "
        thread main { a := 1; b := 5; spawn(swap); spawn(swap); acquire(m); check(a != b); release(m); }
        spawned thread swap { local t; while (*) { acquire(m); t := a; a := b; b := t; release(m); } }";
    let branch = "thread t { x := nondet(); y := nondet(); if (x != y) { z := 1; } check(z = 0 || x != y); }";
    // Congruences also tell 1 and 5 from the 3 between them.
    let mut ladder = Rung::default_ladder();
    ladder.retain(|rung| !rung.name().contains("congruences") && !rung.name().contains("thread"));
    for program in [lock, branch].map(parse) {
        let report = without_search().with_ladder(ladder.clone()).check(&program);
        assert_eq!(report.findings()[0].method(), Some("disjunctions of octagons"));
    }
}

const OPEN: &str = "thread a { x := 1; } thread b { check(x = 0); check(x * x = x); }";

#[test]
fn the_search_refutes_and_when_exhaustive_proves() {
    let program = parse(OPEN);
    let report = Verifier::new().with_ladder([]).check(&program);
    assert_eq!(verdicts(&report), [Violated, Proved]);
    assert_eq!(report.findings()[0].witness().unwrap().steps().len(), 2);
    assert_eq!(report.findings()[1].method(), Some("exhaustive search"));
}

#[test]
fn an_open_assertion_comes_with_its_fact_and_the_races() {
    let program = parse(OPEN);
    let ladder = Rung::default_ladder().into_iter().take(1);
    let report = without_search().with_ladder(ladder).check(&program);
    assert_eq!(report.findings()[0].fact(), Some("x >= 0 && x <= 1"));
    assert_eq!(
        Vec::from_iter(report.races().iter().map(|race| &program.var(race.var).name)),
        ["x"]
    );
}

#[test]
fn a_limit_leaves_assertions_open_and_says_so() {
    let program = parse("thread t { x := 1; check(x = 1); }");
    let late = Verifier::new().with_time_limit(Duration::ZERO).check(&program);
    assert_eq!(
        (verdicts(&late), late.interruption()),
        (vec![Unknown], Some(StopReason::TimeLimit))
    );
    let stopped = Verifier::new().with_interrupt(|| true).check(&program);
    assert_eq!(stopped.interruption(), Some(StopReason::Interrupted));
    let poor = without_search().with_analysis_budget(1).check(&program);
    assert_eq!(
        (verdicts(&poor), poor.over_budget().len()),
        (vec![Unknown], Rung::default_ladder().len())
    );
    assert_eq!(poor.invariants(), None);
}

#[test]
fn no_method_starts_once_all_is_decided() {
    let begun = Arc::new(Mutex::new(Vec::new()));
    let log = begun.clone();
    let verifier =
        Verifier::new().with_progress(move |name| log.lock().unwrap().push(name.to_owned()));
    verifier.check(&parse(
        "thread t { x := nondet(); y := x; check(x = y); racy++; } thread u { racy++; }",
    ));
    assert_eq!(*begun.lock().unwrap(), ["intervals", "octagons"]);
}

#[test]
fn a_costly_part_that_an_assertion_does_not_depend_on_is_left_out() {
    let noise: String =
        (0..24).map(|i| format!("if (*) {{ n{i} := nondet(0, 9); s := s + n{i}; }} ")).collect();
    let program = parse(&format!(
        "thread t {{ while (*) {{ {noise} x++; y := y + 2; }} check(y = 2 * x); }}"
    ));
    let report = without_search().with_analysis_budget(20_000).check(&program);
    assert_eq!(report.findings()[0].method(), Some("polyhedra"));
}

#[test]
fn a_slice_keeps_a_thread_that_only_orders_two_trusted_accesses() {
    let program = parse(
        "thread main { spawn(relay); join(relay); z := nondet(); w := z; check(x + w = z); }
         spawned thread relay { local p; while (p != 1) { acquire(m); p := flag; release(m); } }
         thread writer { x := 1; acquire(m); flag := 1; release(m); }",
    );
    let trusting = without_search().with_race_policy(RacePolicy::AssumeRaceFree);
    assert_eq!(verdicts(&trusting.check(&program)), [Unknown]);
    let analysis = Analysis::default().with_race_policy(RacePolicy::AssumeRaceFree);
    let rungs = Rung::default_ladder().into_iter().map(|rung| rung.with_analysis(analysis));
    assert_eq!(verdicts(&without_search().with_ladder(rungs).check(&program)), [Unknown]);
}

#[test]
fn invariants_are_by_line_and_thread() {
    let program = parse(
        "thread t {\nacquire(m);\nx++;\ny++;\nrelease(m);\n}\nthread u { acquire(m); check(x = y); }",
    );
    let invariants = without_search().check(&program).invariants().unwrap();
    let fact =
        |line| &invariants.lines.iter().find(|found| found.location.line == line).unwrap().fact;
    assert_eq!(fact(4), "x == 1 && y == 0");
    assert_eq!(Vec::from_iter(invariants.regions.iter().map(|vars| vars.len())), [2]);
}
