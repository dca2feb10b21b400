//! Counting the work of a solve, and stopping it at a limit.

use std::time::Instant;

use ldrf_core::Lattice;

use super::transfer::Meter;
use crate::StopReason;
use crate::solver::Settings;

/// The work between two looks at the clock and the interrupt.
const POLL_INTERVAL: u64 = 256;
/// A weight is the cost of an operation on a few variables, but growing looks at all of them.
const OPERATIONS_PER_GROWTH: u64 = 8;

pub(crate) struct Budget<'a> {
    pub(crate) settings: &'a Settings<'a>,
    pub(crate) work: u64,
    pub(crate) stopped: Option<StopReason>,
    deadline: Option<Instant>,
    next_poll: u64,
    /// The domain's [`Lattice::effort`] when it was last charged.
    effort: Option<u64>,
}

impl<'a> Budget<'a> {
    pub(crate) fn new(settings: &'a Settings<'a>, started: Instant) -> Self {
        let deadline = settings.time_limit.and_then(|limit| started.checked_add(limit));
        Self { settings, work: 0, stopped: None, deadline, next_poll: 0, effort: None }
    }

    /// Charges for an operation on `fact`, and for what the domain's operations have really cost.
    pub(crate) fn spend_on<D: Lattice>(&mut self, fact: &D) -> Result<(), StopReason> {
        let effort = D::effort();
        let extra = self.effort.replace(effort).map_or(0, |before| effort.wrapping_sub(before));
        self.spend(fact.weight().max(1).saturating_add(extra))
    }

    /// Charges for the comparison and the join or widening by which a fact has grown to `fact`.
    pub(crate) fn spend_on_growth<D: Lattice>(&mut self, fact: &D) -> Result<(), StopReason> {
        self.spend(fact.weight().saturating_mul(OPERATIONS_PER_GROWTH))?;
        self.spend_on(fact)
    }

    pub(crate) fn spend(&mut self, work: u64) -> Result<(), StopReason> {
        self.work = self.work.saturating_add(work);
        if self.stopped.is_none() && self.work > self.settings.work_limit {
            self.stopped = Some(StopReason::WorkLimit);
        }
        if self.stopped.is_none() && self.work >= self.next_poll {
            self.next_poll = self.work.saturating_add(POLL_INTERVAL);
            if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                self.stopped = Some(StopReason::TimeLimit);
            } else if self.settings.interrupt.is_some_and(|interrupt| interrupt()) {
                self.stopped = Some(StopReason::Interrupted);
            }
        }
        self.stopped.map_or(Ok(()), Err)
    }
}

impl<D: Lattice> Meter<D> for Budget<'_> {
    fn charge_vars(&mut self, count: usize) {
        _ = self.spend(count as u64 / 2);
    }

    fn charge(&mut self, fact: &D) -> bool {
        self.spend_on(fact).is_ok()
    }
}
