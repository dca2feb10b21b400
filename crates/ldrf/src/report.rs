//! What a verifier found.

use std::borrow::Cow;
use std::fmt;

use ldrf_core::{AssertionId, Location, Program, Region};
use ldrf_scfg::{DeadlockCandidate, Declined, Race, RaceCandidate, StopReason};
use ldrf_semantics::Witness;

use crate::rung::Description;
use crate::verifier::Clock;
use crate::{Cause, Hazard, Invariants, Verifier};

/// Whether an assertion holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// It holds in every execution that reaches it, of which there may be none.
    Proved,
    /// It fails in an execution that was replayed.
    Violated,
    /// Neither was shown.
    Unknown,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Proved => "proved",
            Self::Violated => "violated",
            Self::Unknown => "unknown",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Evidence {
    None,
    /// The name of the method.
    Proof(String),
    Witness(Witness),
}

/// A place where the program [over-approximates](ldrf_core::ProgramBuilder::approximate) its source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Approximation {
    /// What it stands in for.
    pub what: String,
    /// Where.
    pub location: Option<Location>,
}

/// The verdict on one assertion, and what it rests on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub(crate) assertion: AssertionId,
    pub(crate) evidence: Evidence,
    pub(crate) fact: Option<String>,
    pub(crate) approximations: Vec<Approximation>,
    pub(crate) is_unreachable: bool,
    pub(crate) cause: Option<Cause>,
}

impl Finding {
    pub(crate) fn open(assertion: AssertionId) -> Self {
        let (evidence, approximations) = (Evidence::None, Vec::new());
        Self { assertion, evidence, fact: None, approximations, is_unreachable: false, cause: None }
    }

    /// The assertion.
    pub fn assertion(&self) -> AssertionId {
        self.assertion
    }

    /// Whether it holds.
    pub fn verdict(&self) -> Verdict {
        match self.evidence {
            Evidence::None => Verdict::Unknown,
            Evidence::Proof(_) => Verdict::Proved,
            Evidence::Witness(_) => Verdict::Violated,
        }
    }

    /// What decided it: the [name](crate::Rung::name) of a rung, `exhaustive search` or
    /// `witness search`.
    pub fn method(&self) -> Option<&str> {
        match &self.evidence {
            Evidence::None => None,
            Evidence::Proof(method) => Some(method),
            Evidence::Witness(_) => Some("witness search"),
        }
    }

    /// Whether it is proved because no execution reaches it. One that is not marked may be unreachable too.
    pub fn is_unreachable(&self) -> bool {
        self.is_unreachable
    }

    /// If it is unreachable, what keeps executions from it, where that is known.
    pub fn cause(&self) -> Option<Cause> {
        self.cause
    }

    /// If it is violated, an execution of [`Report::program`] in which it fails.
    pub fn witness(&self) -> Option<&Witness> {
        match &self.evidence {
            Evidence::Witness(witness) => Some(witness),
            _ => None,
        }
    }

    /// If it is not proved, what an analysis inferred there about its variables, as text.
    pub fn fact(&self) -> Option<&str> {
        self.fact.as_deref().filter(|_| self.verdict() != Verdict::Proved)
    }

    /// If it is unknown, up to five approximations that it depends on, the nearest by data and control
    /// dependence first. One of them may be why it stayed open.
    pub fn approximations(&self) -> &[Approximation] {
        &self.approximations
    }
}

/// Why rungs may have proved less than they could. Each list has a rung's name at most once.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shortfalls {
    pub(crate) over_budget: Vec<String>,
    pub(crate) lost_precision: Vec<String>,
    pub(crate) declined: Vec<(String, Declined)>,
}

impl Shortfalls {
    pub(crate) fn lose_precision(&mut self, rung: &str) {
        if self.lost_precision.last().is_none_or(|last| last != rung) {
            self.lost_precision.push(rung.to_owned());
        }
    }

    pub(crate) fn decline(&mut self, rung: &str, reason: Declined) {
        if self.declined.last().is_none_or(|(last, _)| last != rung) {
            self.declined.push((rung.to_owned(), reason));
        }
    }
}

/// The result of [`Verifier::check`].
#[derive(Clone, Debug)]
pub struct Report<'p> {
    pub(crate) program: Cow<'p, Program>,
    pub(crate) findings: Vec<Finding>,
    pub(crate) races: Vec<Race>,
    pub(crate) race_hazards: Vec<Hazard<RaceCandidate>>,
    pub(crate) deadlocks: Vec<Hazard<DeadlockCandidate>>,
    pub(crate) rejected_regions: Vec<Region>,
    pub(crate) shortfalls: Shortfalls,
    pub(crate) hazard_shortfalls: Shortfalls,
    /// What cut any part of the check short.
    pub(crate) stop_reason: Option<StopReason>,
    pub(crate) verifier: Verifier,
    pub(crate) clock: Clock,
    /// The highest rung that proved something.
    pub(crate) highest_rung: usize,
}

impl Report<'_> {
    /// The program as it was checked, with its [racy statements split](crate::split_racy_statements).
    /// Witnesses and races refer to its edges and variables.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// One finding for each assertion, by identifier.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The number of assertions with this verdict.
    pub fn count(&self, verdict: Verdict) -> usize {
        self.findings.iter().filter(|finding| finding.verdict() == verdict).count()
    }

    /// One race, confirmed or possible, for each variable that is not shown to be race free, by variable.
    /// If there is none, the program has no data race.
    pub fn races(&self) -> &[Race] {
        &self.races
    }

    /// The same [`races`](Self::races), each with its call stacks, its locks and any witness.
    pub fn race_hazards(&self) -> &[Hazard<RaceCandidate>] {
        &self.race_hazards
    }

    /// The ways, confirmed or possible, in which threads wait for ever for locks and joins or release
    /// what they do not hold. If there is none, the program does neither.
    pub fn deadlocks(&self) -> &[Hazard<DeadlockCandidate>] {
        &self.deadlocks
    }

    /// The names of the rungs that ran out of [budget](Verifier::with_analysis_budget) on races and
    /// deadlocks. With more, they might drop some that are only possible.
    pub fn over_budget_on_hazards(&self) -> &[String] {
        &self.hazard_shortfalls.over_budget
    }

    #[cfg(feature = "reporting")]
    pub(crate) fn confirmed_hazards(&self) -> usize {
        let races = self.race_hazards.iter().map(Hazard::is_confirmed);
        races.chain(self.deadlocks.iter().map(Hazard::is_confirmed)).filter(|it| *it).count()
    }

    /// The declared regions that were not used, because writes to their members may race.
    pub fn rejected_regions(&self) -> &[Region] {
        &self.rejected_regions
    }

    /// The names of the rungs that ran out of [budget](Verifier::with_analysis_budget) on assertions.
    pub fn over_budget(&self) -> &[String] {
        &self.shortfalls.over_budget
    }

    /// The names of the rungs that left an assertion open after their domain had
    /// [given up precision](ldrf_core::Numeric::exceeded_budget) to keep within its own limits.
    pub fn lost_precision(&self) -> &[String] {
        &self.shortfalls.lost_precision
    }

    /// The names of the rungs that declined a slice, each with its first reason.
    pub fn declined(&self) -> &[(String, Declined)] {
        &self.shortfalls.declined
    }

    /// Whether the time limit or the interrupt left assertions open, and which of the two.
    pub fn interruption(&self) -> Option<StopReason> {
        self.stop_reason.filter(|_| self.count(Verdict::Unknown) > 0)
    }

    /// Analyses the whole program once more for what holds at each line, with the strongest rung that
    /// proved something. `None` if no rung finishes within the limits.
    pub fn invariants(&self) -> Option<Invariants> {
        self.explain(|solved, method| solved.invariants(method))
    }

    /// The [sync-CFG with its facts](ldrf_scfg::Solution::to_dot), from the same analysis as
    /// [`invariants`](Self::invariants).
    pub fn to_dot(&self) -> Option<String> {
        self.explain(|solved, _| solved.to_dot())
    }

    fn explain<T>(&self, show: impl Fn(&dyn Description, &str) -> T) -> Option<T> {
        // On the default ladder the second rung is the first with relations.
        let mut indices = vec![self.highest_rung.max(1), 1, 0];
        indices.dedup();
        let should_stop = || self.clock.stop_reason().is_some();
        let terms = self.verifier.terms(&self.program, &should_stop);
        let mut rungs = indices.into_iter().filter_map(|index| self.verifier.ladder.get(index));
        rungs.find_map(|rung| Some(show(&*rung.describe(&self.program, terms)?, rung.name())))
    }
}
