//! The verifier and its options.

mod assertions;
mod budget;
mod confirm;
mod hazards;
mod prover;
mod reach;
mod session;
mod suspects;
mod tasks;

use std::borrow::Cow;
use std::fmt;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ldrf_core::Program;
use ldrf_scfg::{Race, RacePolicy, StopReason};
use ldrf_semantics::Search;

use self::session::Session;
use crate::rung::Terms;
use crate::split::split;
use crate::{Report, Rung};

type Interrupt = Arc<dyn Fn() -> bool + Send + Sync>;
type Progress = Arc<dyn Fn(&str) + Send + Sync>;

/// Decides the assertions of a program, and finds its data races and deadlocks.
///
/// It climbs a ladder of analyses, each only for the assertions that are still open and on the part of
/// the program that they depend on. Then it searches for executions in which they fail. The
/// [candidates](ldrf_scfg::Candidates) for races and deadlocks follow in the same way. Without a time
/// limit or an interrupt, its result is the same on every machine.
#[derive(Clone)]
pub struct Verifier {
    pub(crate) ladder: Vec<Rung>,
    pub(crate) races: Option<RacePolicy>,
    analysis_budget: u64,
    search_budget: u64,
    threads: NonZeroUsize,
    time_limit: Option<Duration>,
    interrupt: Option<Interrupt>,
    progress: Option<Progress>,
}

impl Verifier {
    /// The default for [`with_analysis_budget`](Self::with_analysis_budget).
    pub const DEFAULT_ANALYSIS_BUDGET: u64 = 4_000_000;

    /// A verifier with the [default ladder](Rung::default_ladder) and budgets.
    pub fn new() -> Self {
        Self {
            ladder: Rung::default_ladder(),
            races: None,
            analysis_budget: Self::DEFAULT_ANALYSIS_BUDGET,
            search_budget: Search::DEFAULT_BUDGET,
            threads: NonZeroUsize::MIN,
            time_limit: None,
            interrupt: None,
            progress: None,
        }
    }

    /// Sets the analyses to try, in order.
    #[must_use]
    pub fn with_ladder(mut self, ladder: impl IntoIterator<Item = Rung>) -> Self {
        self.ladder = ladder.into_iter().collect();
        self
    }

    /// Sets the treatment of variables that may race, for all rungs.
    #[must_use]
    pub fn with_race_policy(mut self, policy: RacePolicy) -> Self {
        self.races = Some(policy);
        self
    }

    /// Sets the [work](ldrf_scfg::Solution::work) that each rung may do. It may do as much again for
    /// every 10,000 edges of the program. All rungs together may do five times this work, and three times
    /// as much again for those edges. Races and deadlocks get what that leaves, but at least half of one
    /// rung's work and at most twice.
    #[must_use]
    pub fn with_analysis_budget(mut self, work: u64) -> Self {
        self.analysis_budget = work;
        self
    }

    /// Sets the [budget](Search::with_budget) of the witness search. With 0 there is no search, and
    /// every proof comes from the ladder. The search for races and deadlocks gets up to half as much again.
    #[must_use]
    pub fn with_search_budget(mut self, budget: u64) -> Self {
        self.search_budget = budget;
        self
    }

    /// Solves the slices of a rung on up to this many threads; the default is 1. The report is the same.
    #[must_use]
    pub fn with_threads(mut self, threads: NonZeroUsize) -> Self {
        self.threads = threads;
        self
    }

    /// Stops each check after this much time. What was decided by then stands.
    #[must_use]
    pub fn with_time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// Stops a check once `should_stop`, which is asked now and then, returns `true`.
    #[must_use]
    pub fn with_interrupt(
        mut self,
        should_stop: impl Fn() -> bool + Send + Sync + 'static,
    ) -> Self {
        self.interrupt = Some(Arc::new(should_stop));
        self
    }

    /// Calls `begin` with the name of each method as a check starts on it for the assertions.
    #[must_use]
    pub fn with_progress(mut self, begin: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(begin));
        self
    }

    /// Decides the assertions of `program`, and finds its data races and deadlocks.
    pub fn check<'p>(&self, program: &'p Program) -> Report<'p> {
        let deadline = self.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        let clock = Clock { deadline, interrupt: self.interrupt.clone() };
        let (program, ownership) = match self.races {
            Some(RacePolicy::AssumeRaceFree) => (Cow::Borrowed(program), None),
            _ => split(program),
        };
        let session = Session::new(self, &program, ownership, &clock);
        let mut decided = assertions::decide(&session);
        let hazards = hazards::decide(&session, &decided);
        reach::mark_unreachable(&session, &mut decided.findings, !hazards.deadlocks.is_empty());
        Report {
            findings: decided.findings,
            shortfalls: decided.shortfalls,
            rejected_regions: decided.rejected_regions,
            highest_rung: decided.highest_rung,
            races: hazards.races.iter().map(|race| Race::from(race.candidate())).collect(),
            race_hazards: hazards.races,
            deadlocks: hazards.deadlocks,
            hazard_shortfalls: hazards.shortfalls,
            stop_reason: session.noted_interruption(),
            verifier: self.clone(),
            program,
            clock,
        }
    }

    pub(crate) fn terms<'a>(
        &self,
        program: &Program,
        should_stop: &'a (dyn Fn() -> bool + Sync),
    ) -> Terms<'a> {
        let work_limit = budget::for_rung(self.analysis_budget, program.edges().len());
        Terms { races: self.races, work_limit, should_stop }
    }
}

impl Default for Verifier {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Verifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Verifier").field("ladder", &self.ladder).finish_non_exhaustive()
    }
}

/// What can end a check early.
#[derive(Clone)]
pub(crate) struct Clock {
    deadline: Option<Instant>,
    interrupt: Option<Interrupt>,
}

impl Clock {
    pub(crate) fn stop_reason(&self) -> Option<StopReason> {
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Some(StopReason::TimeLimit);
        }
        self.interrupt.as_ref().filter(|should_stop| should_stop()).map(|_| StopReason::Interrupted)
    }
}

impl fmt::Debug for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Clock").field("deadline", &self.deadline).finish_non_exhaustive()
    }
}
