//! The strategy: which method to try next, on which assertions.

use ldrf_core::{AssertionId, Program};
use ldrf_scfg::{Ownership, RacePolicy, StopReason};
use ldrf_semantics::Search;

use super::{Clock, Verifier};
use crate::report::Evidence;
use crate::rung::{Solved, Terms};
use crate::slice::{Slice, Slicer};
use crate::{Finding, Report, Verdict};

/// A short search after this many rungs spares the costly ones most assertions that fail.
const CHEAP_RUNGS: usize = 2;
/// The short search gets one part in so many of the search budget.
const SHORT_SEARCH_SHARE: u64 = 32;
/// A slice costs time in the whole program, so larger programs are cut into fewer.
const MAX_SLICES: usize = 24;
const MAX_SLICED_EDGES: usize = 100_000;
/// With more open assertions, each slice would hold so many that one for all is cheaper.
const MAX_SEPARATED: usize = 4 * MAX_SLICES;
/// The report shows the fact of the last of so many rungs. Later ones are seldom as easy to read.
const READABLE_RUNGS: usize = 3;

pub(super) fn decide(verifier: &Verifier, report: &mut Report<'_>) {
    let Report { program, findings, clock, .. } = report;
    let slicer = Slicer::new(program);
    let mut climb = Climb { verifier, program, slicer, findings, clock, interruption: None };
    let mut races = None;
    for (index, rung) in verifier.ladder.iter().enumerate() {
        if index == CHEAP_RUNGS {
            climb.search(verifier.search_budget / SHORT_SEARCH_SHARE);
        }
        let open = climb.open();
        if !climb.begin(rung.name(), &open) {
            break;
        }
        let mut is_over_budget = false;
        climb.try_rung(index, &open, |solved| {
            is_over_budget |= solved.stop_reason() == StopReason::WorkLimit;
            if index == 0 {
                report.rejected_regions = solved.rejected_regions();
                races = Some(solved.races().to_vec());
            }
        });
        if is_over_budget {
            report.over_budget.push(rung.name().to_owned());
        }
        if climb.open().len() < open.len() {
            report.highest_rung = index;
        }
    }
    report.races = races.unwrap_or_else(|| Ownership::of(climb.program).races().to_vec());
    climb.search(verifier.search_budget);
    report.interruption = climb.interruption.filter(|_| !climb.open().is_empty());
}

struct Climb<'a> {
    verifier: &'a Verifier,
    program: &'a Program,
    slicer: Slicer<'a>,
    findings: &'a mut [Finding],
    clock: &'a Clock,
    interruption: Option<StopReason>,
}

impl Climb<'_> {
    fn open(&self) -> Vec<AssertionId> {
        let open = self.findings.iter().filter(|finding| finding.verdict() == Verdict::Unknown);
        open.map(Finding::assertion).collect()
    }

    /// Whether there is work and time for another method.
    fn begin(&mut self, method: &str, open: &[AssertionId]) -> bool {
        self.note_interruption();
        let goes_on = !open.is_empty() && self.interruption.is_none();
        if let Some(progress) = self.verifier.progress.as_ref().filter(|_| goes_on) {
            progress(method);
        }
        goes_on
    }

    fn note_interruption(&mut self) {
        self.interruption = self.interruption.or_else(|| self.clock.stop_reason());
    }

    fn try_rung(
        &mut self,
        index: usize,
        open: &[AssertionId],
        mut observe: impl FnMut(&dyn Solved),
    ) {
        let (rung, clock) = (&self.verifier.ladder[index], self.clock);
        let should_stop = || clock.stop_reason().is_some();
        let terms = self.verifier.terms(self.program, &should_stop);
        let batches = if index == 0 { vec![(None, open.to_vec())] } else { self.batches(open) };
        let (mut work_left, count) = (terms.work_limit, batches.len());
        for (done, (slice, assertions)) in batches.into_iter().enumerate() {
            let sliced = slice.map(|mut slice| {
                if self.verifier.races.unwrap_or(rung.race_policy()) == RacePolicy::AssumeRaceFree {
                    slice.keep_all_threads();
                }
                self.slicer.cut(&slice)
            });
            let program = sliced.as_ref().unwrap_or(self.program);
            // Most slices need far less than an even share, so each may take more.
            let work_limit = work_left / (count - done).min(2) as u64;
            for races in self.race_policies() {
                let solved = rung.solve(program, Terms { races, work_limit, ..terms });
                work_left = work_left.saturating_sub(solved.work());
                observe(&*solved);
                if self.record(&*solved, index, &assertions) || solved.races().is_empty() {
                    break;
                }
            }
            self.note_interruption();
            if self.interruption.is_some() {
                return;
            }
        }
    }

    /// Trusting that variables do not race and guarding them each prove what the other cannot.
    fn race_policies(&self) -> Vec<Option<RacePolicy>> {
        match self.verifier.races {
            trust @ Some(RacePolicy::AssumeRaceFree) => vec![trust, None],
            policy => vec![policy],
        }
    }

    /// The open assertions, grouped by the slice on which to try them.
    fn batches(&self, open: &[AssertionId]) -> Vec<(Option<Slice>, Vec<AssertionId>)> {
        let affordable = (MAX_SLICED_EDGES / (self.program.edges().len() + 1)).clamp(1, MAX_SLICES);
        let most = if open.len() > MAX_SEPARATED { 1 } else { affordable };
        let mut batches: Vec<(Option<Slice>, Vec<AssertionId>)> = Vec::new();
        for assertions in open.chunks(open.len().div_ceil(most)) {
            let slice = Some(self.slicer.slice(assertions));
            match batches.iter_mut().find(|(other, _)| *other == slice) {
                Some((_, batch)) => batch.extend(assertions),
                None => batches.push((slice, assertions.to_vec())),
            }
        }
        batches
    }

    /// Returns whether all of `assertions` are now decided.
    fn record(&mut self, solved: &dyn Solved, index: usize, assertions: &[AssertionId]) -> bool {
        let rung = &self.verifier.ladder[index];
        if solved.stop_reason() != StopReason::Converged {
            return false;
        }
        let mut are_decided = true;
        for &assertion in assertions {
            let finding = &mut self.findings[assertion.index()];
            if finding.verdict() != Verdict::Unknown {
                continue;
            }
            match self.slicer.checks(assertion).iter().try_for_each(|&edge| solved.check(edge)) {
                Ok(()) => finding.evidence = Evidence::Proof(rung.name().to_owned()),
                Err(fact) => {
                    are_decided = false;
                    if finding.fact.is_none() || index < READABLE_RUNGS {
                        finding.fact = Some(fact);
                    }
                }
            }
        }
        are_decided
    }

    fn search(&mut self, budget: u64) {
        let open = self.open();
        if budget == 0 || !self.begin("witness search", &open) {
            return;
        }
        let should_stop = || self.clock.stop_reason().is_some();
        let search = Search::new().with_budget(budget).with_interrupt(&should_stop);
        let outcome = search.run(self.program, &open);
        for assertion in open {
            self.findings[assertion.index()].evidence = match outcome.witness(assertion) {
                Some(witness) => Evidence::Witness(witness.clone()),
                None if outcome.is_exhaustive() => Evidence::Proof("exhaustive search".to_owned()),
                None => Evidence::None,
            };
        }
        if outcome.was_interrupted() {
            self.note_interruption();
        }
    }
}
