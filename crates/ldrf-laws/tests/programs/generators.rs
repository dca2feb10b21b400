//! What the strategies promise.

use std::collections::{BTreeMap, HashSet};

use ldrf_core::{Action, LockKind, Number, Program, Routine, Start, Stmt, ThreadId};
use ldrf_laws::{ProgramLaws, Programs, Races, TestProgram};
use ldrf_semantics::{Exploration, Instance, Interleaving, Limits, Race, Semantics, State};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

use crate::parse;

const LIMITS: Limits = Limits::new().with_states(2000).with_instances(3).with_call_depth(6);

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

/// How many of `count` programs have each feature that `features` names.
fn census<const N: usize>(
    programs: Programs,
    count: usize,
    features: impl Fn(&Program, &Exploration<State<Number>>) -> [(&'static str, bool); N],
) -> BTreeMap<&'static str, usize> {
    let mut counts = BTreeMap::new();
    for case in sample(programs, count) {
        let reachable = Interleaving::new(case.program()).explore(LIMITS);
        let complete = ("explored in full", reachable.cutoff().is_none());
        for (name, has) in features(case.program(), &reachable).into_iter().chain([complete]) {
            *counts.entry(name).or_default() += usize::from(has);
        }
    }
    counts
}

#[test]
fn procedures_do_all_that_threads_do() {
    let counts = census(Programs::new().with_procedures(), 400, |program, reachable| {
        let states = 0..reachable.states().len();
        let steps = states.flat_map(|state| reachable.transitions(state)).map(|(step, _)| step);
        let taken: HashSet<_> = steps.map(|step| (step.instance().thread(), step.edge())).collect();
        let edges = || taken.iter().map(|(thread, edge)| (thread, program.edge(*edge)));
        let inside = || {
            edges().filter(|(_, it)| matches!(program.routine_of(it.source), Routine::Procedure(_)))
        };
        let does = |test: fn(&Action) -> bool| inside().any(|(_, edge)| test(&edge.action));
        let releases_for_another = inside().any(|(_, edge)| {
            let Action::Release(lock) = edge.action else { return false };
            !inside().any(|(_, other)| {
                other.action == Action::Acquire(lock)
                    && program.routine_of(other.source) == program.routine_of(edge.source)
            })
        });
        let recurses = reachable.states().any(|state| {
            state.control().instances().iter().any(|(instance, _)| {
                let callees = state.control().calls(*instance).map(|it| &program.edge(it).action);
                let callees: Vec<_> = callees.collect();
                callees.split_last().is_some_and(|(last, others)| others.contains(last))
            })
        });
        [
            ("recursion", recurses),
            ("shared by threads", inside().any(|(by, it)| program.thread_of(it.source) != *by)),
            ("release for another", releases_for_another),
            ("spawn", does(|it| matches!(it, Action::Spawn(_)))),
            ("join", does(|it| matches!(it, Action::Join(_)))),
            ("assertion", does(|it| matches!(it, Action::Statement(Stmt::Assert(..))))),
            ("result", program.procedures().any(|(_, it)| !it.results.is_empty())),
            ("race free", Race::on_variables(program, reachable).is_empty()),
        ]
    });
    assert!(counts.values().all(|count| *count >= 40), "{counts:?}");
    assert!(counts["explored in full"] >= 170, "{counts:?}");
}

#[test]
fn some_protocols_exclude_and_some_do_not() {
    let counts = census(Programs::new().with_protocols(), 200, |program, reachable| {
        let exclusions = || program.assertions().filter(|(_, it)| it.text == "x0 <= 1");
        let instances = reachable.states().flat_map(|state| state.control().instances());
        [
            ("broken", exclusions().any(|(id, _)| reachable.can_fail(id))),
            ("kept", exclusions().any(|(id, _)| !reachable.can_fail(id))),
            ("three instances", instances.into_iter().any(|(it, _)| it.number() == 2)),
        ]
    });
    assert!(counts.values().all(|count| *count >= 15), "{counts:?}");
}

#[test]
fn a_program_with_procedures_shrinks_to_a_few_lines() {
    let laws = ProgramLaws::on(Programs::new().with_procedures());
    let is_nested = |state: &State<Number>| {
        state.control().instances().iter().any(|(it, _)| state.control().calls(*it).len() > 1)
    };
    let failure = laws
        .check("no nested call", |_, reachable| match reachable.states().any(is_nested) {
            true => Err("there is one".to_owned()),
            false => Ok(()),
        })
        .unwrap_err();
    assert!(parse(failure.case()).procedures().len() <= 2, "{failure}");
    assert!(failure.case().lines().count() <= 9, "{failure}");
}

#[test]
fn facts_are_judged_inside_procedures() {
    let unreached_inside = |program: &Program| {
        program.nodes().map(|node| matches!(program.routine_of(node), Routine::Thread(_))).collect()
    };
    let laws = ProgramLaws::on(Programs::new().with_procedures());
    let failure = laws.check_facts(unreached_inside, |is_reached, _| *is_reached).unwrap_err();
    assert!(failure.reason().contains("the start of f"), "{failure}");
}

#[test]
fn the_text_is_the_program() {
    let failures = |program: &Program| {
        let reachable = Interleaving::new(program).explore(LIMITS);
        let failures: Vec<_> = program.assertions().map(|(id, _)| reachable.can_fail(id)).collect();
        reachable.cutoff().is_none().then_some(failures)
    };
    let mut compared = 0;
    let plain = Programs::new().with_sharp_assertions();
    let kinds =
        [plain.clone(), plain.clone().with_procedures(), plain.with_procedures().with_protocols()];
    for case in kinds.into_iter().flat_map(|programs| sample(programs, 150)) {
        let parsed = parse(&case.to_string());
        if let Some((generated, parsed)) = failures(case.program()).zip(failures(&parsed)) {
            assert_eq!(generated, parsed, "{case}");
            compared += 1;
        }
    }
    assert!(compared > 180);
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
        for programs in [Programs::new(), Programs::new().with_procedures().with_protocols()] {
            ProgramLaws::on(programs).with_bytes(bytes).check("anything", count).unwrap();
        }
        assert_eq!(calls.get(), 2);
    }
}

#[test]
fn a_panic_is_a_failure_with_a_program() {
    let failure = ProgramLaws::new().check("no panic", |_, _| panic!("oops")).unwrap_err();
    assert_eq!((failure.reason(), failure.case().lines().count()), ("it panicked: oops", 2));
}
