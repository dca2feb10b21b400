//! What all parts of one check share.

use std::cell::Cell;

use ldrf_core::Program;
use ldrf_scfg::{Ownership, StopReason};
use ldrf_semantics::Search;

use super::{Clock, Verifier};
use crate::slice::{Slicer, unfolded_size};

/// A program with procedures is large if its threads together have this many nodes to visit.
pub(super) const LARGE: usize = 30_000;
/// A short search gets one part in so many of the search budget.
const SHORT_SEARCH_SHARE: u64 = 32;

pub(super) struct Session<'a> {
    pub(super) verifier: &'a Verifier,
    pub(super) program: &'a Program,
    pub(super) slicer: Slicer<'a>,
    pub(super) clock: &'a Clock,
    /// A large program is never solved whole.
    pub(super) is_large: bool,
    interruption: Cell<Option<StopReason>>,
}

impl<'a> Session<'a> {
    pub(super) fn new(
        verifier: &'a Verifier,
        program: &'a Program,
        ownership: Option<Ownership>,
        clock: &'a Clock,
    ) -> Self {
        let slicer = Slicer::new(program, ownership);
        let is_large = program.procedures().len() > 0
            && unfolded_size(program, slicer.calls(), LARGE) == LARGE;
        Self { verifier, program, slicer, clock, is_large, interruption: Cell::new(None) }
    }

    /// Why the check is to end, if it is.
    pub(super) fn interruption(&self) -> Option<StopReason> {
        self.interruption.set(self.interruption.get().or_else(|| self.clock.stop_reason()));
        self.interruption.get()
    }

    /// Why some method was cut short or left out, if one was.
    pub(super) fn noted_interruption(&self) -> Option<StopReason> {
        self.interruption.get()
    }

    /// Whether there is time for another method.
    pub(super) fn begin(&self, method: &str) -> bool {
        let goes_on = self.interruption().is_none();
        if let Some(progress) = self.verifier.progress.as_ref().filter(|_| goes_on) {
            progress(method);
        }
        goes_on
    }

    /// The budget of a search that goes before the costly rungs.
    pub(super) fn short_search(&self) -> u64 {
        self.verifier.search_budget / SHORT_SEARCH_SHARE
    }

    /// Does `run` with a search of this budget, if there is any, and time for it.
    pub(super) fn search<T>(&self, budget: u64, run: impl FnOnce(&Search<'_>) -> T) -> Option<T> {
        if budget == 0 || self.interruption().is_some() {
            return None;
        }
        let clock = self.clock;
        let should_stop = || clock.stop_reason().is_some();
        let outcome = run(&Search::new().with_budget(budget).with_interrupt(&should_stop));
        self.interruption();
        Some(outcome)
    }
}
