//! The strategy: which method to try next, on which assertions.

use ldrf_core::{AssertionId, Program, Region};
use ldrf_scfg::{Race, RacePolicy, StopReason};
use ldrf_semantics::Search;

use super::tasks::{Synchronisation, Task, Tasks};
use super::{Clock, Verifier};
use crate::report::Evidence;
use crate::rung::{Solved, Terms};
use crate::slice::Radius;
use crate::{Finding, Report, Verdict};

/// A short search after this many rungs spares the costly ones most assertions that fail.
const CHEAP_RUNGS: usize = 2;
/// The short search gets one part in so many of the search budget.
const SHORT_SEARCH_SHARE: u64 = 32;
/// The report shows the fact of the last of so many rungs. Later ones are seldom as easy to read.
const READABLE_RUNGS: usize = 3;
/// A large program of this many edges doubles the budget of a rung.
const LARGE_EDGES_PER_BUDGET: u64 = 150_000;
/// An assertion or a thread counts as so many edges there.
const EDGES_PER_PART: usize = 64;
/// The work that a solve takes for each node, at the least. A slice that cannot get it is not tried.
const LEAST_WORK_PER_NODE: u64 = 16;
/// The work that a slice of a large program may take for each node, even beyond its share.
const AMPLE_WORK_PER_NODE: u64 = 400;
/// With more open assertions in a large program, one slice for all is tried before one for each.
const MANY_ASSERTIONS: usize = 2000;

pub(super) fn decide(verifier: &Verifier, report: &mut Report<'_>) {
    let Report { program, findings, clock, .. } = report;
    let mut portfolio = Portfolio {
        tasks: Tasks::new(program),
        races: None,
        rejected_regions: Vec::new(),
        interruption: None,
        verifier,
        program,
        findings,
        clock,
    };
    for (index, rung) in verifier.ladder.iter().enumerate() {
        if index == CHEAP_RUNGS {
            portfolio.search(verifier.search_budget / SHORT_SEARCH_SHARE);
        }
        let open = portfolio.open();
        if !portfolio.begin(rung.name(), &open) {
            break;
        }
        if portfolio.try_rung(index, &open).is_exceeded {
            report.over_budget.push(rung.name().to_owned());
        }
        if portfolio.open().len() < open.len() {
            report.highest_rung = index;
        }
    }
    portfolio.search(verifier.search_budget);
    let (open, slicer) = (portfolio.open(), &portfolio.tasks.slicer);
    for (assertion, approximations) in open.iter().zip(slicer.approximations(&open)) {
        portfolio.findings[assertion.index()].approximations = approximations;
    }
    report.races = portfolio.races.unwrap_or_else(|| slicer.ownership().races().to_vec());
    report.rejected_regions = portfolio.rejected_regions;
    report.interruption = portfolio.interruption.filter(|_| !open.is_empty());
}

/// Methods that are tried one after another.
struct Portfolio<'a> {
    verifier: &'a Verifier,
    program: &'a Program,
    tasks: Tasks<'a>,
    findings: &'a mut [Finding],
    /// If a solve of the whole program has found them.
    races: Option<Vec<Race>>,
    rejected_regions: Vec<Region>,
    clock: &'a Clock,
    interruption: Option<StopReason>,
}

/// The work that one rung may still do.
struct Allowance {
    left: u64,
    /// Whether a slice needed more than it got.
    is_exceeded: bool,
}

/// The kinds of slice on which a large program is tried.
#[derive(Clone, Copy)]
enum Stage {
    Near(Radius),
    Joint,
}

impl Portfolio<'_> {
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

    fn try_rung(&mut self, index: usize, open: &[AssertionId]) -> Allowance {
        let kept = match self.verifier.races.unwrap_or(self.verifier.ladder[index].race_policy()) {
            RacePolicy::AssumeRaceFree => Synchronisation::All,
            _ => Synchronisation::Own,
        };
        if self.tasks.is_large {
            return self.try_in_stages(index, kept);
        }
        let left = self.verifier.terms(self.program, &|| false).work_limit;
        let mut allowance = Allowance { left, is_exceeded: false };
        let tasks = if index == 0 { self.tasks.whole(open) } else { self.tasks.full(open, kept) };
        for (done, task) in tasks.iter().enumerate() {
            // Most slices need far less than an even share, so each may take more.
            let share = allowance.left / (tasks.len() - done).min(2) as u64;
            self.try_task(index, task, share, &mut allowance);
        }
        allowance
    }

    /// A large program is never solved whole. Later rungs get less, so that all together are bounded.
    fn try_in_stages(&mut self, index: usize, kept: Synchronisation) -> Allowance {
        let parts = self.program.assertions().len() + self.program.threads().len();
        let edges = self.program.edges().len() + EDGES_PER_PART * parts;
        let growth = 1 + edges as u64 * 8 / LARGE_EDGES_PER_BUDGET;
        let first = self.verifier.analysis_budget.saturating_mul(7 + growth) / 8;
        let mut allowance = Allowance { left: first / index.max(1) as u64, is_exceeded: false };
        let mut stages = [Stage::Near(Radius::Data), Stage::Near(Radius::Control), Stage::Joint];
        if self.open().len() > MANY_ASSERTIONS {
            stages.rotate_right(1);
        }
        for stage in stages {
            let open = self.open();
            if open.is_empty() || self.interruption.is_some() {
                break;
            }
            let mut tasks = match stage {
                Stage::Near(radius) => self.tasks.near(&open, radius, kept),
                Stage::Joint => self.tasks.joint(&open, kept),
            };
            tasks.retain(|task| task.assertions.iter().any(|it| open.binary_search(it).is_ok()));
            let reserve = if matches!(stage, Stage::Joint) { 0 } else { allowance.left / 2 };
            for (done, task) in tasks.iter().enumerate() {
                let (left, size) = (allowance.left.saturating_sub(reserve), task.size as u64);
                let share = (left / (tasks.len() - done) as u64).max(AMPLE_WORK_PER_NODE * size);
                if left < LEAST_WORK_PER_NODE * size {
                    allowance.is_exceeded = true;
                    break;
                }
                self.try_task(index, task, share.min(left), &mut allowance);
            }
        }
        allowance
    }

    fn try_task(&mut self, index: usize, task: &Task, work_limit: u64, allowance: &mut Allowance) {
        if self.interruption.is_some() {
            return;
        }
        let (rung, clock, whole) = (&self.verifier.ladder[index], self.clock, self.program);
        let should_stop = || clock.stop_reason().is_some();
        let program = task.cut.as_ref().map_or(whole, |cut| &cut.program);
        for races in self.race_policies() {
            let solved =
                rung.solve(program, Terms { races, work_limit, should_stop: &should_stop });
            allowance.left = allowance.left.saturating_sub(solved.work());
            allowance.is_exceeded |= solved.stop_reason() == StopReason::WorkLimit;
            if index == 0 {
                self.note_structure(&*solved, task);
            }
            let may_retry = races == Some(RacePolicy::AssumeRaceFree);
            if self.record(&*solved, index, task) || !may_retry || solved.races().is_empty() {
                break;
            }
        }
        self.note_interruption();
    }

    fn note_structure(&mut self, solved: &dyn Solved, task: &Task) {
        if task.cut.is_none() {
            self.races = Some(solved.races().to_vec());
            self.rejected_regions = solved.rejected_regions();
            return;
        }
        for rejected in solved.rejected_regions() {
            let declared = self.program.regions().iter().find(|it| it.name == rejected.name);
            let new = declared.filter(|it| !self.rejected_regions.contains(it));
            self.rejected_regions.extend(new.cloned());
        }
    }

    /// Trusting that variables do not race and guarding them each prove what the other cannot.
    fn race_policies(&self) -> Vec<Option<RacePolicy>> {
        match self.verifier.races {
            trust @ Some(RacePolicy::AssumeRaceFree) => vec![trust, None],
            policy => vec![policy],
        }
    }

    /// Returns whether all assertions of `task` are now decided.
    fn record(&mut self, solved: &dyn Solved, index: usize, task: &Task) -> bool {
        let rung = &self.verifier.ladder[index];
        if solved.stop_reason() != StopReason::Converged {
            return false;
        }
        let mut are_decided = true;
        for &assertion in &task.assertions {
            let finding = &mut self.findings[assertion.index()];
            if finding.verdict() != Verdict::Unknown {
                continue;
            }
            let checks = match &task.cut {
                Some(cut) => cut.checks(assertion),
                None => self.tasks.slicer.checks(assertion),
            };
            match checks.iter().try_for_each(|&edge| solved.check(edge)) {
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
