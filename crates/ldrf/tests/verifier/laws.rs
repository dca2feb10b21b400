//! The whole strategy against all interleavings of random programs.

use ldrf::scfg::RacePolicy;
use ldrf::{
    Action, AssertionId, EdgeId, Finding, Program, Verdict, Verifier, split_racy_statements,
};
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
pub(crate) fn padded(program: &Program) -> Program {
    let mut builder = program.rewrite(|_, statement| statement.clone().into());
    let idle = builder.spawned_thread("idle");
    // A thread with a way out does not wait.
    let waits = |&edge: &EdgeId| match &program.edge(edge).action {
        Action::Join(_) => true,
        action => action.acquired().is_some(),
    };
    let entries = program.procedures().map(|(_, it)| it.entry);
    let entries = entries.filter(|&entry| !program.outgoing(entry).iter().all(waits));
    for (entry, length) in entries.map(|entry| (entry, 4100)).chain([(builder.entry(idle), 30_000)])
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
