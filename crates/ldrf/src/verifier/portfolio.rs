//! The strategy: which method to try next, on which assertions.

use ldrf_core::{AssertionId, Program, Region};
use ldrf_scfg::{Declined, Race, RacePolicy, StopReason};
use ldrf_semantics::Search;

use super::budget::{self, Allowance, LadderBudget};
use super::tasks::{Synchronisation, Task, Tasks};
use super::{Clock, Verifier};
use crate::report::Evidence;
use crate::rung::{Attempt, Goal, Outcome, Terms};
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
const AMPLE_WORK_PER_NODE: u64 = 800;
/// With more open assertions in a large program, one slice for all is tried before one for each.
const MANY_ASSERTIONS: usize = 2000;
/// With more edges a full slice may be too much for a rung, so the near ones come first.
const MEDIUM: usize = 1000;
/// With more open assertions, near slices would cost a program that is not large more than they save.
const SEVERAL_ASSERTIONS: usize = 200;

pub(super) fn decide(verifier: &Verifier, report: &mut Report<'_>) {
    let Report { program, findings, clock, .. } = report;
    let mut portfolio = Portfolio {
        tasks: Tasks::new(program),
        races: None,
        rejected_regions: Vec::new(),
        interruption: None,
        shortfalls: Shortfalls::default(),
        verifier,
        program,
        findings,
        clock,
    };
    let mut budget = LadderBudget::new(verifier.analysis_budget, program.edges().len());
    for (index, rung) in verifier.ladder.iter().enumerate() {
        if index == CHEAP_RUNGS {
            portfolio.search(verifier.search_budget / SHORT_SEARCH_SHARE);
        }
        let open = portfolio.open();
        if !portfolio.begin(rung.name(), &open) {
            break;
        }
        let limit = portfolio.work_limit(index).min(budget.share(verifier.ladder.len() - index));
        let mut allowance = Allowance { left: limit, is_exceeded: false };
        portfolio.try_rung(index, &mut allowance);
        budget.spend(limit - allowance.left);
        let Shortfalls { is_coarse, declined } = std::mem::take(&mut portfolio.shortfalls);
        let name = || rung.name().to_owned();
        report.over_budget.extend(allowance.is_exceeded.then(name));
        report.coarse.extend(is_coarse.then(name));
        report.declined.extend(declined.map(|reason| (name(), reason)));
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
    shortfalls: Shortfalls,
}

/// Why the current rung may have proved less than it could, apart from its budget.
#[derive(Default)]
struct Shortfalls {
    is_coarse: bool,
    declined: Option<Declined>,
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

    /// The work that a rung may do, if the ladder has that much left.
    fn work_limit(&self, index: usize) -> u64 {
        let (base, edges) = (self.verifier.analysis_budget, self.program.edges().len());
        if !self.tasks.is_large {
            return budget::for_rung(base, edges);
        }
        let parts = self.program.assertions().len() + self.program.threads().len();
        let growth = 1 + (edges + EDGES_PER_PART * parts) as u64 * 8 / LARGE_EDGES_PER_BUDGET;
        base.saturating_mul(7 + growth) / 8 / index.max(1) as u64
    }

    fn try_rung(&mut self, index: usize, allowance: &mut Allowance) {
        let kept = match self.verifier.races.unwrap_or(self.verifier.ladder[index].race_policy()) {
            RacePolicy::AssumeRaceFree => Synchronisation::All,
            _ => Synchronisation::Own,
        };
        if self.tasks.is_large {
            return self.try_in_stages(index, kept, allowance);
        }
        if index > 0
            && self.program.edges().len() > MEDIUM
            && self.open().len() <= SEVERAL_ASSERTIONS
        {
            let reserve = allowance.left - allowance.left / 4;
            self.try_stage(index, (Stage::Near(Radius::Data), kept), reserve, allowance);
        }
        let open = &self.open();
        if open.is_empty() {
            return;
        }
        let tasks = if index == 0 { self.tasks.whole(open) } else { self.tasks.full(open, kept) };
        // Most slices need far less than an even share, so each may take more.
        let share = |done: usize, left: u64| Some(left / (tasks.len() - done).min(2) as u64);
        self.try_tasks(index, &tasks, share, allowance);
    }

    /// A large program is never solved whole.
    fn try_in_stages(&mut self, index: usize, kept: Synchronisation, allowance: &mut Allowance) {
        let mut stages = [Stage::Near(Radius::Data), Stage::Near(Radius::Control), Stage::Joint];
        if self.open().len() > MANY_ASSERTIONS {
            stages.rotate_right(1);
        }
        for stage in stages {
            let reserve = match stage {
                Stage::Near(Radius::Data) => allowance.left / 4,
                Stage::Near(Radius::Control) => allowance.left / 2,
                Stage::Joint => 0,
            };
            self.try_stage(index, (stage, kept), reserve, allowance);
        }
    }

    /// Leaves `reserve` of the allowance to what comes after.
    fn try_stage(
        &mut self,
        index: usize,
        (stage, kept): (Stage, Synchronisation),
        reserve: u64,
        allowance: &mut Allowance,
    ) {
        let open = self.open();
        if open.is_empty() || self.interruption.is_some() {
            return;
        }
        let mut tasks = match stage {
            Stage::Near(radius) => self.tasks.near(&open, radius, kept),
            Stage::Joint => self.tasks.joint(&open, kept),
        };
        tasks.retain(|task| task.assertions.iter().any(|it| open.binary_search(it).is_ok()));
        let share = |done: usize, left: u64| {
            let (left, size) = (left.saturating_sub(reserve), tasks[done].size as u64);
            let share = (left / (tasks.len() - done) as u64).max(AMPLE_WORK_PER_NODE * size);
            (left >= LEAST_WORK_PER_NODE * size).then_some(share.min(left))
        };
        self.try_tasks(index, &tasks, share, allowance);
    }

    fn try_tasks(
        &mut self,
        index: usize,
        tasks: &[Task],
        share: impl Fn(usize, u64) -> Option<u64> + Sync,
        allowance: &mut Allowance,
    ) {
        let (verifier, clock, whole) = (self.verifier, self.clock, self.program);
        let goals: Vec<Vec<Goal<'_>>> = tasks.iter().map(|task| self.goals(task)).collect();
        let lacks_fact =
            |(assertion, _): &Goal<'_>| self.findings[assertion.index()].fact.is_none();
        let wants_facts = index < READABLE_RUNGS || goals.iter().flatten().any(lacks_fact);
        let should_stop = || clock.stop_reason().is_some();
        let attempt = |task: usize, work_limit| {
            if should_stop() {
                return Attempt::default();
            }
            let program = tasks[task].cut.as_ref().map_or(whole, |cut| &cut.program);
            let terms = Terms { races: verifier.races, work_limit, should_stop: &should_stop };
            verifier.ladder[index].attempt(program, &goals[task], terms, wants_facts)
        };
        let attempts = allowance.divide((tasks.len(), verifier.threads), share, attempt);
        for (task, mut attempt) in tasks.iter().zip(attempts) {
            if index == 0 {
                self.note_structure(&mut attempt, task);
            }
            self.record(attempt, index);
        }
        self.note_interruption();
    }

    /// The assertions of `task` that are still open.
    fn goals<'a>(&'a self, task: &'a Task) -> Vec<Goal<'a>> {
        let is_open = |it: &AssertionId| self.findings[it.index()].verdict() == Verdict::Unknown;
        let goal = |assertion| match &task.cut {
            Some(cut) => (assertion, cut.checks(assertion)),
            None => (assertion, self.tasks.slicer.checks(assertion)),
        };
        task.assertions.iter().copied().filter(is_open).map(goal).collect()
    }

    fn note_structure(&mut self, attempt: &mut Attempt, task: &Task) {
        if task.cut.is_none() {
            self.races = attempt.races.take();
            self.rejected_regions = std::mem::take(&mut attempt.rejected_regions);
        }
        for rejected in &attempt.rejected_regions {
            let declared = self.program.regions().iter().find(|it| it.name == rejected.name);
            let new = declared.filter(|it| !self.rejected_regions.contains(it));
            self.rejected_regions.extend(new.cloned());
        }
    }

    fn record(&mut self, attempt: Attempt, index: usize) {
        self.shortfalls.declined = self.shortfalls.declined.or(attempt.declined);
        for judgement in attempt.judgements {
            let finding = &mut self.findings[judgement.assertion.index()];
            match judgement.outcome {
                Outcome::Proved => {
                    finding.evidence =
                        Evidence::Proof(self.verifier.ladder[index].name().to_owned())
                }
                Outcome::Open { fact, is_coarse } => {
                    self.shortfalls.is_coarse |= is_coarse;
                    if finding.fact.is_none() || index < READABLE_RUNGS {
                        finding.fact = fact;
                    }
                }
            }
        }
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
