//! Shared holds, families and touches: the solver, the candidates and the search against all
//! interleavings.

use std::collections::{BTreeMap, HashSet};

use ldrf_core::{Action, EdgeId, Number, Program, Routine};
use ldrf_domains::Octagon;
use ldrf_laws::{ProgramLaws, Programs, Races, satisfies};
use ldrf_scfg::{Analysis, Candidates, DeadlockKind, Ownership, RacePolicy, Site, Solution};
use ldrf_semantics::{Exploration, Interleaving, Search, Semantics, State, Step, Target};

use crate::solver::{one_of_the_papers, premises_of_ownership, tuned};

type Reachable = Exploration<State<Number>>;

/// Half of the programs have procedures.
fn laws(cases: u32, seed: u64) -> [ProgramLaws; 2] {
    let programs = Programs::new().with_synchronisation();
    [programs.clone(), programs.with_procedures()]
        .map(|programs| ProgramLaws::on(programs).with_cases(cases).with_seed(seed))
}

fn solve(program: &Program, analysis: Option<Analysis>) -> Solution<'_, Octagon> {
    let solver = tuned(program).with_context_budget([0, 1, 8, 1000][program.nodes().len() % 4]);
    analysis
        .into_iter()
        .fold(solver, |solver, it| solver.with_analysis(it))
        .solve_with_counters(program.edges().len() % 5)
}

#[test]
fn the_solver_is_sound() {
    fn any_analysis(program: &Program) -> Solution<'_, Octagon> {
        solve(program, (program.nodes().len() % 5 == 0).then(|| one_of_the_papers(program)))
    }
    laws(150, 200).iter().for_each(|laws| laws.check_solver(any_analysis, satisfies).unwrap());
}

#[test]
fn race_freedom_may_be_assumed_where_it_holds() {
    fn trusting(program: &Program) -> Solution<'_, Octagon> {
        let analysis = [Analysis::default(), one_of_the_papers(program)][program.nodes().len() % 2];
        solve(program, Some(analysis.with_race_policy(RacePolicy::AssumeRaceFree)))
    }
    let programs = Programs::new().with_synchronisation().with_races(Races::RegionRaceFree);
    ProgramLaws::on(programs).with_cases(60).check_solver(trusting, satisfies).unwrap();
}

#[test]
fn ownership_claims_no_more_than_exact_ownership() {
    let analyse = |program: &Program| {
        let ownership = Ownership::of(program);
        move |node, var| ownership.owns(node, var)
    };
    for laws in laws(50, 201) {
        laws.check_ownership(analyse).unwrap();
        premises_of_ownership(&laws);
    }
}

/// Panics unless the calls of `site` lead from the body of its thread to its edge.
fn check_calls(program: &Program, site: &Site) {
    let mut routine = Routine::Thread(site.thread);
    for &edge in site.calls.iter().chain([&site.edge]) {
        assert_eq!(program.routine_of(program.edge(edge).source), routine, "{site:?}");
        if let Action::Call(callee) = program.edge(edge).action {
            routine = Routine::Procedure(callee);
        }
    }
    assert!(site.edges.contains(&site.edge));
}

#[test]
fn the_candidates_miss_no_race() {
    let analyse = |program: &Program| {
        let (candidates, mut pairs) = (Candidates::of(program), HashSet::new());
        for race in candidates.racy_vars().flat_map(|var| candidates.races(var)) {
            [&race.write, &race.other].into_iter().for_each(|site| check_calls(program, site));
            for &write in race.write.edges.iter() {
                pairs.extend(race.other.edges.iter().map(|&other| (race.var, write, other)));
            }
        }
        move |var, write, other| pairs.contains(&(var, write, other))
    };
    laws(200, 202).iter().for_each(|laws| laws.check_races(analyse).unwrap());
}

#[test]
fn the_candidates_miss_no_deadlock() {
    let analyse = |program: &Program| {
        let deadlocks = Candidates::of(program).deadlocks();
        deadlocks.iter().flat_map(|it| &it.sites).for_each(|site| check_calls(program, site));
        deadlocks
    };
    laws(200, 203).iter().for_each(|laws| laws.check_deadlocks(analyse).unwrap());
}

#[test]
fn the_deadlock_law_notices_each_kind_that_is_left_out() {
    let kinds: [fn(DeadlockKind) -> bool; 5] = [
        |kind| kind == DeadlockKind::Cycle,
        |kind| matches!(kind, DeadlockKind::Relock(_)),
        |kind| matches!(kind, DeadlockKind::NestedMembers(_)),
        |kind| matches!(kind, DeadlockKind::Abandoned(..)),
        |kind| matches!(kind, DeadlockKind::UnheldRelease(_)),
    ];
    for is_left_out in kinds {
        let analyse = |program: &Program| {
            let all = Candidates::of(program).deadlocks().into_iter();
            all.filter(|it| !is_left_out(it.kind)).collect()
        };
        assert!(laws(1000, 204)[0].check_deadlocks(analyse).is_err());
    }
}

/// The targets that `state` meets, each with whether it surely does.
fn targets_met(semantics: &Interleaving<'_>, state: &State<Number>) -> Vec<(Target, bool)> {
    let races = semantics.conflicts(state).into_iter().flat_map(|conflict| {
        let [a, b] = conflict.steps().each_ref().map(Step::edge);
        let targets = [Target::Race(conflict.var()), Target::RaceBetween(a.min(b), a.max(b))];
        targets.map(|target| (target, conflict.is_certain()))
    });
    let waits =
        semantics.deadlocks(state).into_iter().map(|it| Target::Deadlock(it.steps()[0].edge()));
    let releases =
        semantics.unheld_releases(state).into_iter().map(|it| Target::UnheldRelease(it.edge()));
    races.chain(waits.chain(releases).map(|target| (target, true))).collect()
}

fn candidate_targets(program: &Program) -> Vec<Target> {
    let (candidates, mut targets) = (Candidates::of(program), Vec::new());
    for var in candidates.racy_vars() {
        let between = |a: EdgeId, b: EdgeId| Target::RaceBetween(a.min(b), a.max(b));
        match program.edges().len() % 3 {
            0 => targets
                .extend(candidates.races(var).map(|it| between(it.write.edge, it.other.edge))),
            _ => targets.push(Target::Race(var)),
        }
    }
    for deadlock in candidates.deadlocks() {
        let is_release = matches!(deadlock.kind, DeadlockKind::UnheldRelease(_));
        let edges = deadlock.sites.iter().flat_map(|site| site.edges.iter().copied());
        targets.extend(edges.map(if is_release {
            Target::UnheldRelease
        } else {
            Target::Deadlock
        }));
    }
    targets
}

#[test]
fn each_witness_is_real_and_an_exhaustive_search_misses_none() {
    let tally = std::cell::RefCell::new(BTreeMap::<&str, usize>::new());
    let holds = |program: &Program, reachable: &Reachable| {
        let (semantics, targets) = (Interleaving::new(program), candidate_targets(program));
        let outcome = Search::new().with_budget(20_000).find(program, &targets);
        let met = reachable.states().flat_map(|state| targets_met(&semantics, state));
        let met: HashSet<Target> = met.map(|(target, _)| target).collect();
        for target in targets {
            let verdict = match outcome.witness_of(target) {
                Some(witness) => {
                    let state = semantics.run(&witness.trace()).ok_or("a witness does not run")?;
                    let is_there = witness.pending().iter().all(|it| {
                        state.control().node(it.instance) == Some(program.edge(it.edge).source)
                    });
                    if !is_there || !targets_met(&semantics, &state).contains(&(target, true)) {
                        return Err(format!("{witness:?} does not lead to {target:?}"));
                    }
                    match target {
                        Target::Deadlock(_) => "confirmed deadlocks",
                        Target::UnheldRelease(_) => "confirmed releases",
                        _ => "confirmed races",
                    }
                }
                None if !outcome.is_exhaustive() => "open",
                None if met.contains(&target) => return Err(format!("{target:?} is missed")),
                None => "refuted",
            };
            *tally.borrow_mut().entry(verdict).or_default() += 1;
        }
        Ok(())
    };
    laws(150, 205).iter().for_each(|laws| laws.check("witnesses of targets", holds).unwrap());
    let tally = tally.into_inner();
    println!("{tally:?}");
    assert!(tally.len() == 5 && tally.values().all(|count| *count >= 5), "{tally:?}");
}

#[test]
fn the_search_proves_no_assertion_that_can_fail() {
    let proved = |program: &Program| {
        let mut assertions: Vec<_> = program.assertions().map(|(id, _)| id).collect();
        let outcome = Search::new().with_budget(20_000).run(program, &assertions);
        assertions.retain(|&id| outcome.is_exhaustive() && outcome.witness(id).is_none());
        assertions
    };
    laws(50, 206).iter().for_each(|laws| laws.check_verdicts(proved).unwrap());
}
