//! Races and deadlocks: dropped by a proof, confirmed by a witness, or left possible.

use ldrf::scfg::{DeadlockKind, RacePolicy};
use ldrf::{Program, Report, Rung, Verifier};

use crate::parse;

fn without_search() -> Verifier {
    Verifier::new().with_search_budget(0)
}

/// The racy variables, the confirmed ones with `!`.
fn races(report: &Report<'_>) -> String {
    assert!(
        report
            .races()
            .iter()
            .map(|it| it.var)
            .eq(report.race_hazards().iter().map(|it| it.candidate().var))
    );
    let each = report.race_hazards().iter().map(|race| {
        let name = &report.program().var(race.candidate().var).name;
        format!("{name}{}", if race.is_confirmed() { "!" } else { "" })
    });
    Vec::from_iter(each).join(" ")
}

/// The kinds of the deadlocks, the confirmed ones with `!`.
fn deadlocks(report: &Report<'_>) -> String {
    let each = report.deadlocks().iter().map(|found| {
        let kind = format!("{:?}", found.candidate().kind);
        format!(
            "{}{}",
            kind.split('(').next().unwrap(),
            if found.is_confirmed() { "!" } else { "" }
        )
    });
    Vec::from_iter(each).join(" ")
}

fn pool(worker: &str) -> Program {
    parse(&format!(
        "atomic lock a; thread main {{ while (*) {{ spawn(worker); }} }} spawned thread worker {{ local t; {worker} }}"
    ))
}

#[test]
fn order_that_rests_on_values_drops_a_race_for_any_number_of_threads() {
    let spin_lock = "t := 1; while (t == 1) { acquire(a); t := held; held := 1; release(a); }
                     data++; acquire(a); held := 0; release(a);";
    let once = "acquire(m); if (done == 0) { data := 1; done := 1; } release(m); t := data;";
    for (worker, flaw) in [(spin_lock, ("held := 1", "skip")), (once, ("done := 1", "skip"))] {
        assert_eq!(races(&without_search().check(&pool(worker))), "");
        let broken = pool(&worker.replace(flaw.0, flaw.1));
        assert_eq!(races(&without_search().check(&broken)), "data");
        assert_eq!(races(&Verifier::new().check(&broken)), "data!");
    }
}

#[test]
fn a_flag_races_and_what_it_hands_over_does_not() {
    let program =
        parse("thread a { data := 1; ready := 1; } thread b { while (ready == 0) { } data++; }");
    assert_eq!(races(&without_search().check(&program)), "ready");
    assert_eq!(races(&Verifier::new().check(&program)), "ready!");
    assert_eq!(races(&Verifier::new().with_ladder([]).check(&program)), "ready!");
    assert_eq!(races(&without_search().with_ladder([]).check(&program)), "data ready");
}

#[test]
fn an_access_in_dead_code_does_not_race() {
    let program = parse("thread a { if (debug > 0) { log++; } } thread b { log++; }");
    let intervals = Rung::default_ladder().into_iter().take(1);
    assert_eq!(races(&without_search().with_ladder(intervals).check(&program)), "");
}

#[test]
fn the_accesses_shown_are_a_pair_that_was_not_dropped() {
    let program = parse(
        "thread a { x := 1; acquire(m); ready := 1; release(m); x := 2; }
         thread b { acquire(m); assume(ready == 1); release(m); f(); }
         procedure f() { local t; t := x; }",
    );
    for verifier in [Verifier::new(), without_search()] {
        let report = verifier.check(&program);
        let race = report.race_hazards()[0].candidate();
        assert_eq!(program.describe(&program.edge(race.write.edge).action), "x := 2");
        assert_eq!((race.write.calls.len(), race.other.calls.len()), (0, 1));
    }
}

#[test]
fn trust_in_race_freedom_drops_no_race() {
    let program = parse("thread a { go := 1; y := 1; } thread b { if (go == 1) { y := 2; } }");
    let trusting = without_search().with_race_policy(RacePolicy::AssumeRaceFree);
    assert_eq!(races(&trusting.check(&program)), "go y");
}

#[test]
fn a_variable_with_too_many_candidates_is_judged_as_a_whole() {
    let threads =
        |code: &str| String::from_iter((0..40).map(|i| format!("thread t{i} {{ {code} }}")));
    let ladder = || without_search().with_ladder(Rung::default_ladder().into_iter().take(1));
    assert_eq!(races(&ladder().check(&parse(&threads("if (debug > 0) { x++; }")))), "");
    let last = "thread u { x++; } thread v { x++; }";
    assert_eq!(races(&ladder().check(&parse(&(threads("if (debug > 0) { x++; }") + last)))), "x");
}

#[test]
fn a_budget_that_ran_out_is_reported() {
    let program =
        pool("acquire(m); if (done == 0) { data := 1; done := 1; } release(m); t := data;");
    let report = without_search().with_analysis_budget(100).check(&program);
    assert_eq!(races(&report), "data");
    assert!(report.over_budget_on_hazards().contains(&"pairs of threads".to_owned()));
    assert!(report.over_budget().is_empty());
}

#[test]
fn each_kind_of_deadlock_is_confirmed() {
    for (text, kind) in [
        (
            "thread t { acquire(a); acquire(b); release(b); release(a); }
             thread u { acquire(b); acquire(a); release(a); release(b); }",
            "Cycle",
        ),
        (
            "thread t { acquire(m); join(u); release(m); } thread u { acquire(m); release(m); }",
            "Cycle",
        ),
        ("thread t { acquire(m); acquire(m); release(m); }", "Relock"),
        ("thread t { acquire(m); } thread u { acquire(m); release(m); }", "Abandoned"),
        ("thread t { if (*) { acquire(m); } release(m); }", "UnheldRelease"),
    ] {
        let program = parse(text);
        assert_eq!(deadlocks(&without_search().check(&program)), kind);
        assert_eq!(deadlocks(&Verifier::new().check(&program)), format!("{kind}!"));
    }
}

#[test]
fn opposite_orders_that_a_flag_keeps_apart_are_no_deadlock() {
    let text = "thread t { acquire(a); acquire(b); release(b); release(a); acquire(m); done := 1; release(m); }
         thread u { acquire(m); seen := done; release(m); assume(seen == 1);
                    acquire(b); acquire(a); release(a); release(b); }";
    assert_eq!(deadlocks(&without_search().check(&parse(text))), "");
    assert_eq!(deadlocks(&Verifier::new().with_ladder([]).check(&parse(text))), "");
    let broken = parse(&text.replace("seen == 1", "seen <= 1"));
    let report = without_search().check(&broken);
    assert_eq!(report.deadlocks()[0].candidate().kind, DeadlockKind::Cycle);
}
