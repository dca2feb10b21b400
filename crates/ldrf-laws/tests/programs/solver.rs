//! Every analysis of the solver, against all interleavings.

use std::fmt::Debug;

use ldrf_core::{Lattice, Mix, Number, Numeric, Program, Stmt, Transfer};
use ldrf_domains::{
    AlignBounds, Congruences, Disjunction, Intervals, Octagon, Polyhedron, Product,
};
use ldrf_laws::{ProgramLaws, Programs, Races, satisfies};
use ldrf_scfg::{Analysis, DeadVariables, Ownership, RacePolicy, Recency, Solution, Solver};
use ldrf_semantics::{Env, Interleaving, Limits, Race, Semantics};

use crate::parse;

/// Each test has a seed of its own, so that together they see more programs.
fn laws(seed: u64) -> ProgramLaws {
    ProgramLaws::new().with_cases(100).with_seed(seed)
}

/// An analysis that varies with the program, so that one run covers them all.
pub(crate) fn one_of_the_papers(program: &Program) -> Analysis {
    let choice = program.edges().len();
    let analysis = [Analysis::val_set(), Analysis::rel(), Analysis::reg_rel()][choice % 3];
    let policy = [RacePolicy::LockEach, RacePolicy::LockAll][choice / 6 % 2];
    analysis.with_recency([Recency::Off, Recency::On][choice % 2]).with_race_policy(policy)
}

/// The default analysis, with settings that vary likewise.
pub(crate) fn tuned(program: &Program) -> Solver<'_, '_, Stmt> {
    let choice = program.edges().len();
    let analysis = Analysis::default()
        .with_race_policy([RacePolicy::LockEach, RacePolicy::LockAll][choice % 2])
        .with_region_limit([16, 2, 1][choice % 3]);
    Solver::new(program)
        .with_analysis(analysis)
        .with_dead_variables([DeadVariables::Keep, DeadVariables::Forget][choice / 6 % 2])
        .with_widening_delay(choice as u32 % 5)
}

fn check_domain<D: Transfer<Stmt> + Mix + Debug>(
    seed: u64,
    contains: fn(&D, &Env<Number>) -> bool,
) {
    laws(seed).check_solver(|it| Solver::new(it).solve::<D>(), contains).unwrap();
    laws(seed + 1).check_solver(|it| tuned(it).solve::<D>(), contains).unwrap();
    laws(seed + 2)
        .check_solver(
            |it| Solver::new(it).with_analysis(one_of_the_papers(it)).solve::<D>(),
            contains,
        )
        .unwrap();
}

#[test]
fn intervals() {
    check_domain::<Intervals>(10, satisfies);
}

#[test]
fn octagons() {
    check_domain::<Octagon>(20, satisfies);
}

#[test]
fn polyhedra() {
    check_domain::<Polyhedron>(30, satisfies);
}

fn in_some_case<D: Numeric, const N: usize>(fact: &Disjunction<D, N>, env: &Env<Number>) -> bool {
    fact.cases().iter().any(|case| satisfies(case, env))
}

#[test]
fn disjunctions() {
    check_domain::<Disjunction<Octagon, 4>>(50, in_some_case);
}

#[test]
fn intervals_with_congruences() {
    check_domain::<Product<Intervals, Congruences, AlignBounds>>(60, |fact, env| {
        let congruent = fact.second().iter().all(|(var, class)| class.contains(&env.get(var)));
        satisfies(fact.first(), env) && congruent
    });
}

#[test]
fn write_counters() {
    laws(70).check_solver(|it| tuned(it).solve_with_counters::<Octagon>(4), satisfies).unwrap();
    laws(71).check_solver(|it| tuned(it).solve_with_counters::<Polyhedron>(4), satisfies).unwrap();
}

#[test]
fn every_feature_at_once() {
    fn solve(program: &Program) -> Solution<'_, Disjunction<Octagon, 3>> {
        let analysis = Analysis::default().with_race_policy(RacePolicy::LockAll);
        Solver::new(program).with_analysis(analysis).solve_with_counters(4)
    }
    laws(80).check_solver(solve, in_some_case).unwrap();
}

#[test]
fn the_default_analysis() {
    laws(90).check_solver(|it| Solver::new(it).solve::<Octagon>(), satisfies).unwrap();
}

#[test]
fn race_freedom_may_be_assumed_where_it_holds() {
    fn solve(program: &Program) -> Solution<'_, Octagon, Stmt> {
        let choice = program.nodes().len() % 2;
        let analysis = [Analysis::default(), one_of_the_papers(program)][choice];
        Solver::new(program)
            .with_analysis(analysis.with_race_policy(RacePolicy::AssumeRaceFree))
            .solve()
    }
    let laws = ProgramLaws::on(Programs::new().with_races(Races::RegionRaceFree));
    laws.with_cases(200).check_solver(solve, satisfies).unwrap();
}

#[test]
fn static_ownership_claims_no_more_than_exact_ownership() {
    let analyse = |program: &Program| {
        let ownership = Ownership::of(program);
        move |node, var| ownership.owns(node, var)
    };
    ProgramLaws::new().check_ownership(analyse).unwrap();
}

#[test]
fn what_ownership_says_of_races_locks_and_threads_is_true() {
    premises_of_ownership(&laws(40));
}

pub(crate) fn premises_of_ownership(laws: &ProgramLaws) {
    let verdict = laws.check("the premises of ownership", |program, reachable| {
        let ownership = Ownership::of(program);
        let races = Race::on_variables(program, reachable);
        if let Some(var) = races.iter().flat_map(Race::vars).find(|it| ownership.is_race_free(*it))
        {
            return Err(format!("`{}` races", program.var(var).name));
        }
        for control in reachable.states().map(|state| state.control()) {
            let mut running = control.instances().to_vec();
            running.retain(|(it, node)| *node != program.thread(it.thread()).exit);
            for &(instance, node) in &running {
                let others = || running.iter().filter(|(other, _)| *other != instance);
                let has_twin = others().any(|(other, _)| other.thread() == instance.thread());
                if ownership.held_locks(node).iter().any(|it| control.holder(*it) != Some(instance))
                    || has_twin && !ownership.is_replicated(instance.thread())
                    || others().next().is_some() && !ownership.is_concurrent(node)
                {
                    return Err(format!("{instance:?} in {control:?}"));
                }
            }
        }
        Ok(())
    });
    verdict.unwrap();
}

/// Faults that other analysers have had. In each program, the check can fail.
#[test]
fn spawns_in_branches_and_loops_relocking_and_first_acquires() {
    let adder = "spawned thread w { acquire(m); x := x + 1; check(x <= 1); release(m); }";
    let setter = "spawned thread w { acquire(m); x := 1; release(m); }";
    let programs = [
        format!("thread t {{ local i; while (i < 2) {{ spawn(w); i := i + 1; }} }} {adder}"),
        format!(
            "thread t {{ local i; while (i < 2) {{ spawn(w); join(w); i := i + 1; }} }} {adder}"
        ),
        format!("thread t {{ if (*) {{ spawn(w); }} join(w); check(x == 1); }} {setter}"),
        format!("thread t {{ spawn(w); if (*) {{ join(w); }} check(x == 1); }} {setter}"),
        format!(
            "thread t {{ spawn(w); acquire(m); x := 0; release(m); acquire(m); check(x == 0); }} {setter}"
        ),
        format!("thread t {{ x := 5; spawn(w); acquire(m); check(x == 1); }} {setter}"),
        "thread t { acquire(m); check(x == 1); }".to_owned(),
    ];
    let papers = [Analysis::val_set(), Analysis::rel(), Analysis::reg_rel()];
    let with_recency = papers.map(|analysis| analysis.with_recency(Recency::On));
    for text in programs {
        let program = parse(&text);
        let reachable = Interleaving::new(&program).explore(Limits::new());
        for (edge, step) in program.edges() {
            let Some(Stmt::Assert(id, cond, _)) = step.action.statement() else { continue };
            assert!(reachable.can_fail(*id), "{text}");
            for analysis in papers.into_iter().chain(with_recency).chain([Analysis::default()]) {
                let solution = Solver::new(&program).with_analysis(analysis).solve::<Octagon>();
                let mut failing = solution.operands(edge);
                failing.apply(&Stmt::assume(!cond.clone()));
                assert!(!failing.is_bottom(), "{analysis:?} proves {text}");
            }
        }
    }
}
