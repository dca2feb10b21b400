//! The whole strategy against all interleavings of random programs.

use ldrf::scfg::RacePolicy;
use ldrf::{Action, AssertionId, Finding, Program, Verdict, Verifier, split_racy_statements};
use ldrf_laws::{ProgramLaws, Programs, Races};

use crate::splitting::by_access;

fn proved(verifier: &Verifier, program: &Program) -> Vec<AssertionId> {
    let report = verifier.check(program);
    let proved = report.findings().iter().filter(|finding| finding.verdict() == Verdict::Proved);
    proved.map(Finding::assertion).collect()
}

#[test]
fn the_default_ladder_proves_nothing_false() {
    let verifier = Verifier::new().with_search_budget(0).with_analysis_budget(30_000);
    ProgramLaws::new()
        .with_cases(150)
        .check_verdicts(|program| proved(&verifier, program))
        .unwrap();
}

#[test]
fn nor_does_it_when_it_trusts_a_program_that_is_race_free() {
    let verifier = Verifier::new().with_search_budget(0).with_analysis_budget(30_000);
    let verifier = verifier.with_race_policy(RacePolicy::AssumeRaceFree);
    let laws = ProgramLaws::on(Programs::new().with_races(Races::RegionRaceFree));
    laws.with_cases(50).check_verdicts(|program| proved(&verifier, program)).unwrap();
}

#[test]
fn nor_on_slices_of_programs_with_calls_and_recursion() {
    let verifier = Verifier::new().with_search_budget(0).with_analysis_budget(30_000);
    let laws = ProgramLaws::on(Programs::new().with_procedures()).with_cases(100);
    laws.check_verdicts(|program| proved(&verifier, program)).unwrap();
}

/// The same executions, and long dead ends that make the verifier take the program for large.
fn padded(program: &Program) -> Program {
    let mut builder = program.rewrite(|_, statement| statement.clone().into());
    let first_thread = program.threads().take(1).map(|(_, thread)| (thread.entry, 30_000));
    for (entry, length) in program.procedures().map(|(_, it)| (it.entry, 4100)).chain(first_thread)
    {
        (0..length).fold(entry, |node, _| builder.step(node, Action::Skip));
    }
    builder.procedure("unused");
    builder.build().unwrap()
}

#[test]
fn nor_on_the_near_slices_of_large_programs() {
    let ladder = ldrf::Rung::default_ladder().into_iter().take(3);
    let verifier = Verifier::new().with_search_budget(0).with_ladder(ladder);
    let laws = ProgramLaws::on(Programs::new().with_procedures()).with_cases(60).with_seed(1);
    laws.check_verdicts(|program| proved(&verifier, &padded(program))).unwrap();
}

#[test]
fn splitting_statements_loses_no_failure() {
    let search = Verifier::new().with_ladder([]).with_search_budget(200_000);
    let laws = ProgramLaws::new().with_cases(150);
    laws.check_verdicts(|program| proved(&search, &split_racy_statements(&by_access(program))))
        .unwrap();
}
