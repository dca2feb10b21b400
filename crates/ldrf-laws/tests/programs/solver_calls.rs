//! The solver on programs with calls and recursion, against all interleavings.

use ldrf_core::{AssertionId, Program, Stmt};
use ldrf_domains::{Intervals, Octagon, Polyhedron};
use ldrf_laws::{ProgramLaws, Programs, Races, satisfies};
use ldrf_scfg::{Analysis, Ownership, RacePolicy, Solution, Solver};
use ldrf_semantics::{Interleaving, Limits, Semantics};

use crate::solver::{one_of_the_papers, premises_of_ownership, tuned};

fn laws(seed: u64) -> ProgramLaws {
    ProgramLaws::on(Programs::new().with_procedures()).with_cases(200).with_seed(seed)
}

/// With budgets so small that most calls share a context, some also between sets of locks.
fn cramped(program: &Program) -> Solver<'_, '_, Stmt> {
    tuned(program).with_context_budget([0, 0, 1, 8][program.nodes().len() % 4])
}

#[test]
fn a_context_for_each_call() {
    laws(100).check_solver(|it| tuned(it).solve::<Octagon>(), satisfies).unwrap();
}

#[test]
fn shared_contexts() {
    laws(101).check_solver(|it| cramped(it).solve::<Intervals>(), satisfies).unwrap();
    laws(102).check_solver(|it| cramped(it).solve::<Octagon>(), satisfies).unwrap();
}

#[test]
fn entry_copies_and_write_counters() {
    laws(103).check_solver(|it| cramped(it).solve_with_counters::<Octagon>(2), satisfies).unwrap();
}

#[test]
fn entry_copies_in_polyhedra() {
    fn solve(program: &Program) -> Solution<'_, Polyhedron> {
        cramped(program).with_entry_copies(3).solve_with_counters(0)
    }
    laws(104).with_cases(100).check_solver(solve, satisfies).unwrap();
}

#[test]
fn the_papers_analyses() {
    fn solve(program: &Program) -> Solution<'_, Octagon> {
        cramped(program).with_analysis(one_of_the_papers(program)).solve_with_counters(0)
    }
    laws(105).check_solver(solve, satisfies).unwrap();
}

#[test]
fn race_freedom_may_be_assumed_where_it_holds() {
    fn solve(program: &Program) -> Solution<'_, Octagon> {
        let analysis = [Analysis::default(), one_of_the_papers(program)][program.vars().len() % 2];
        cramped(program)
            .with_analysis(analysis.with_race_policy(RacePolicy::AssumeRaceFree))
            .solve()
    }
    let programs = Programs::new().with_procedures().with_races(Races::RegionRaceFree);
    ProgramLaws::on(programs).with_cases(100).check_solver(solve, satisfies).unwrap();
}

#[test]
fn ownership_covers_every_call() {
    let analyse = |program: &Program| {
        let ownership = Ownership::of(program);
        move |node, var| ownership.owns(node, var)
    };
    laws(106).check_ownership(analyse).unwrap();
    premises_of_ownership(&laws(107));
}

#[test]
fn inlining_keeps_the_assertions_that_can_fail() {
    let programs = Programs::new().with_procedures().with_sharp_assertions();
    let verdict =
        ProgramLaws::on(programs).with_cases(100).check("inlining", |program, reachable| {
            let Some(inlined) = program.inline(10_000) else { return Ok(()) };
            let flat =
                Interleaving::new(inlined.program()).explore(Limits::new().with_states(6000));
            let differs = |&id: &AssertionId| match (reachable.can_fail(id), flat.can_fail(id)) {
                (true, false) => flat.cutoff().is_none(),
                (false, true) => reachable.cutoff().is_none(),
                _ => false,
            };
            let wrong = program.assertions().map(|(id, _)| id).find(differs);
            wrong.map_or(Ok(()), |id| Err(format!("{id} fails in only one of them")))
        });
    verdict.unwrap();
}
