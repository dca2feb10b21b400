//! The solver, its ownership and the witness search against all interleavings of a program.
//!
//! Three bytes choose what is checked and with which settings, and what the program may have; the rest make the program.

#![no_main]

use ldrf_core::{AssertionId, Program, Stmt};
use ldrf_domains::{Disjunction, Intervals, Octagon, Polyhedron};
use ldrf_laws::{ProgramFailure, ProgramLaws, Programs, satisfies};
use ldrf_scfg::{Analysis, DeadVariables, Ownership, RacePolicy, Recency, Solver};
use ldrf_semantics::Search;
use libfuzzer_sys::fuzz_target;

fn solver(program: &Program, analysis: u8, tuning: u8) -> Solver<'_, '_, Stmt> {
    let bit = |byte: u8, index: u8| usize::from(byte >> index & 1);
    let kind = match analysis % 8 {
        5 => Analysis::val_set(),
        6 => Analysis::rel(),
        7 => Analysis::reg_rel(),
        _ => Analysis::default(),
    };
    let analysis = kind
        .with_recency([Recency::On, Recency::Off][bit(analysis, 3)])
        .with_race_policy([RacePolicy::LockEach, RacePolicy::LockAll][bit(analysis, 4)])
        .with_region_limit([16, 2][bit(analysis, 5)]);
    Solver::new(program)
        .with_analysis(analysis)
        .with_dead_variables([DeadVariables::Keep, DeadVariables::Forget][bit(tuning, 0)])
        .with_widening_delay(u32::from(tuning >> 1 & 3))
        .with_descending_steps(u32::from(tuning >> 3 & 3))
}

fn proved_by_search(program: &Program) -> Vec<AssertionId> {
    let mut assertions: Vec<AssertionId> = program.assertions().map(|(id, _)| id).collect();
    let outcome = Search::new().with_budget(100_000).run(program, &assertions);
    assertions.retain(|id| outcome.is_exhaustive() && outcome.witness(*id).is_none());
    assertions
}

fn check(laws: &ProgramLaws, [subject, a, t]: [u8; 3]) -> Result<(), ProgramFailure> {
    match subject % 8 {
        0 => laws.check_solver(|it| solver(it, a, t).solve::<Intervals>(), satisfies),
        1 => laws.check_solver(|it| solver(it, a, t).solve::<Octagon>(), satisfies),
        2 => laws.check_solver(|it| solver(it, a, t).solve::<Polyhedron>(), satisfies),
        3 => laws.check_solver(|it| solver(it, a, t).solve_with_counters::<Octagon>(4), satisfies),
        4 => {
            laws.check_solver(|it| solver(it, a, t).solve_with_counters::<Polyhedron>(4), satisfies)
        }
        5 => laws.check_solver(
            |it| solver(it, a, t).solve::<Disjunction<Octagon, 4>>(),
            |fact, env| fact.cases().iter().any(|case| satisfies(case, env)),
        ),
        6 => laws.check_verdicts(proved_by_search),
        _ => laws.check_ownership(|program| {
            let ownership = Ownership::of(program);
            move |node, var| ownership.owns(node, var)
        }),
    }
}

fuzz_target!(|data: &[u8]| {
    if let Some((settings, bytes)) = data.split_first_chunk() {
        let programs = match settings[0] / 8 % 4 {
            0 => Programs::new(),
            1 => Programs::new().with_procedures().with_protocols(),
            _ => Programs::new().with_procedures(),
        };
        check(&ProgramLaws::on(programs).with_bytes(bytes), *settings).unwrap();
    }
});
