//! What the strategies promise.

use std::collections::BTreeMap;

use ldrf_core::{Action, LockKind, Program, Start, ThreadId};
use ldrf_laws::{ProgramLaws, Programs, Races, TestProgram};
use ldrf_semantics::{Instance, Interleaving, Limits, Race, Semantics};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

use crate::parse;

const LIMITS: Limits = Limits::new().with_states(2000).with_instances(3);

fn sample(programs: Programs, count: usize) -> Vec<TestProgram> {
    let mut runner = TestRunner::deterministic();
    (0..count).map(|_| programs.new_tree(&mut runner).unwrap().current()).collect()
}

#[test]
fn every_construct_is_common_and_most_programs_are_small() {
    let mut counts = BTreeMap::<&str, usize>::new();
    for case in sample(Programs::new(), 1000) {
        let (program, text) = (case.program(), case.to_string());
        let reachable = Interleaving::new(program).explore(LIMITS);
        let taken: Vec<_> = (0..reachable.states().len())
            .flat_map(|state| reachable.transitions(state))
            .map(|(step, _)| (step.instance(), &program.edge(step.edge()).action))
            .collect();
        let takes = |test: &dyn Fn(&Action) -> bool| taken.iter().any(|(_, action)| test(action));
        let spawned = |thread| program.thread(thread).start == Start::Spawned;
        let race_free = Race::on_variables(program, &reachable).is_empty();
        let features = [
            ("explored in full", reachable.cutoff().is_none()),
            ("race free", race_free),
            ("racy", !race_free),
            ("region race only", race_free && !Race::on_regions(program, &reachable).is_empty()),
            ("loop", text.contains("while")),
            ("hand-off", text.contains("flag := 1")),
            ("busy lock", takes(&|action| matches!(action, Action::Busy(_)))),
            ("join", takes(&|action| matches!(action, Action::Join(_)))),
            (
                "atomic",
                takes(
                    &|it| matches!(it, Action::Acquire(l) if program.lock(*l).kind == LockKind::Atomic),
                ),
            ),
            ("replicated", taken.iter().any(|(instance, _)| instance.number() > 0)),
            (
                "nested spawn",
                taken.iter().any(|(by, it)| spawned(by.thread()) && matches!(it, Action::Spawn(_))),
            ),
            ("failing assertion", program.assertions().any(|(id, _)| reachable.can_fail(id))),
        ];
        features
            .into_iter()
            .for_each(|(name, has)| *counts.entry(name).or_default() += usize::from(has));
    }
    assert!(counts.values().all(|count| *count >= 10), "{counts:?}");
    assert!(counts["explored in full"] >= 600 && counts["race free"] >= 550, "{counts:?}");
}

#[test]
fn the_text_is_the_program() {
    let failures = |program: &Program| {
        let reachable = Interleaving::new(program).explore(LIMITS);
        let failures: Vec<_> = program.assertions().map(|(id, _)| reachable.can_fail(id)).collect();
        reachable.cutoff().is_none().then_some(failures)
    };
    let mut compared = 0;
    for case in sample(Programs::new().with_sharp_assertions(), 200) {
        let parsed = parse(&case.to_string());
        if let Some((generated, parsed)) = failures(case.program()).zip(failures(&parsed)) {
            assert_eq!(generated, parsed, "{case}");
            compared += 1;
        }
    }
    assert!(compared > 100);
}

#[test]
fn a_program_keeps_its_kind_while_it_shrinks() {
    for (races, racy) in [(Races::Racy, true), (Races::RaceFree, false)] {
        let failure = ProgramLaws::on(Programs::new().with_races(races))
            .check("x is never 2", |program, reachable| {
                let x = program.vars().first().map(|info| info.var);
                let anyone = Instance::new(ThreadId::new(0), 0);
                let mut views = reachable.states().map(|state| state.view(anyone));
                match views.any(|view| x.is_some_and(|x| view.get(x) == 2.into())) {
                    true => Err("it is".to_owned()),
                    false => Ok(()),
                }
            })
            .unwrap_err();
        let program = parse(failure.case());
        let reachable = Interleaving::new(&program).explore(LIMITS);
        assert_eq!(!Race::on_variables(&program, &reachable).is_empty(), racy, "{failure}");
        assert!(failure.case().lines().count() <= 15, "{failure}");
    }
}

#[test]
fn any_bytes_make_a_program() {
    for bytes in [&[][..], &[255; 4000], &[7, 0, 200].repeat(30)] {
        let calls = std::cell::Cell::new(0);
        let count = |_: &_, _: &_| {
            calls.set(calls.get() + 1);
            Ok(())
        };
        ProgramLaws::new().with_bytes(bytes).check("anything", count).unwrap();
        assert_eq!(calls.get(), 1);
    }
}

#[test]
fn a_panic_is_a_failure_with_a_program() {
    let failure = ProgramLaws::new().check("no panic", |_, _| panic!("oops")).unwrap_err();
    assert_eq!((failure.reason(), failure.case().lines().count()), ("it panicked: oops", 2));
}
