//! The strategy for assertions: the whole ladder, with a short search after the cheap rungs and a long
//! one at the end.

use ldrf_core::{AssertionId, Region};

use super::budget::LadderBudget;
use super::prover::{CHEAP_RUNGS, Prover, Standing};
use super::session::Session;
use crate::Finding;
use crate::claim::Claim;
use crate::report::{Evidence, Shortfalls};

pub(super) struct Decided {
    pub(super) findings: Vec<Finding>,
    pub(super) shortfalls: Shortfalls,
    pub(super) rejected_regions: Vec<Region>,
    /// The highest rung that proved something.
    pub(super) highest_rung: usize,
    /// The work that the ladder did not need.
    pub(super) spare_work: u64,
    /// Whether the long search ran.
    pub(super) has_searched: bool,
}

pub(super) fn decide(session: &Session<'_>) -> Decided {
    let Session { verifier, program, slicer, .. } = session;
    let mut findings = Vec::from_iter(program.assertions().map(|(id, _)| Finding::open(id)));
    let claim = |(id, _)| vec![Claim::Holds(slicer.checks(id).to_vec())];
    let mut prover = Prover::new(session, program.assertions().map(claim));
    let mut budget = LadderBudget::new(verifier.analysis_budget, program.edges().len());
    for index in 0..verifier.ladder.len() {
        if index == CHEAP_RUNGS {
            search(session, session.short_search(), &mut prover, &mut findings);
        }
        let share = budget.share(verifier.ladder.len() - index);
        budget.spend(prover.try_rung(index, share));
    }
    let has_searched = search(session, verifier.search_budget, &mut prover, &mut findings);

    let open = Vec::from_iter(prover.open().into_iter().map(AssertionId::new));
    for (assertion, approximations) in open.iter().zip(slicer.approximations(&open)) {
        findings[assertion.index()].approximations = approximations;
    }
    let mut highest_rung = 0;
    for ((finding, standing), fact) in findings.iter_mut().zip(prover.standings).zip(prover.facts) {
        finding.fact = fact;
        if let Standing::Proved { rung, is_vacuous } = standing {
            finding.evidence = Evidence::Proof(verifier.ladder[rung].name().to_owned());
            finding.is_unreachable = is_vacuous;
            highest_rung = highest_rung.max(rung);
        }
    }
    let (shortfalls, rejected_regions) = (prover.shortfalls, prover.rejected_regions);
    let spare_work = budget.left();
    Decided { findings, shortfalls, rejected_regions, highest_rung, spare_work, has_searched }
}

/// Returns whether it ran.
fn search(
    session: &Session<'_>,
    budget: u64,
    prover: &mut Prover<'_>,
    findings: &mut [Finding],
) -> bool {
    let open = Vec::from_iter(prover.open().into_iter().map(AssertionId::new));
    if open.is_empty() || budget == 0 || !session.begin("witness search") {
        return false;
    }
    let Some(outcome) = session.search(budget, |it| it.run(session.program, &open)) else {
        return false;
    };
    for assertion in open {
        findings[assertion.index()].evidence = match outcome.witness(assertion) {
            Some(witness) => Evidence::Witness(witness.clone()),
            None if outcome.is_exhaustive() => Evidence::Proof("exhaustive search".to_owned()),
            None => continue,
        };
        prover.withdraw(assertion.index());
    }
    true
}
