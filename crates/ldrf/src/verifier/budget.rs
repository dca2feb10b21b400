//! How the work of a check is divided among rungs, and that of a rung among slices.

use std::num::NonZeroUsize;
use std::sync::{Mutex, PoisonError};
use std::thread;

use ldrf_core::Program;

use crate::rung::Attempt;

/// A program of this many edges doubles the budget of a rung.
const EDGES_PER_BUDGET: u64 = 10_000;
/// A large program of this many edges doubles the budget of a rung.
const LARGE_EDGES_PER_BUDGET: u64 = 150_000;
/// An assertion or a thread counts as so many edges there.
const EDGES_PER_PART: usize = 64;
/// The whole ladder may do the work of so many rungs, on a small program.
const RUNGS_PER_LADDER: u64 = 5;
/// A rung leaves the later ones all but one part in so many of what is left.
const PARTS: u64 = 3;
/// Operations on expressions recurse, up to the depth that a program may have.
const STACK_SIZE: usize = 16 << 20;

/// The work that one rung may do on a program with so many edges.
pub(super) fn for_rung(base: u64, edges: usize) -> u64 {
    let work = u128::from(base) * (u128::from(EDGES_PER_BUDGET) + edges as u128);
    (work / u128::from(EDGES_PER_BUDGET)).try_into().unwrap_or(u64::MAX)
}

/// The work that the rung with this index may do on the slices of a large program.
pub(super) fn for_rung_of_large(base: u64, program: &Program, index: usize) -> u64 {
    let parts = program.assertions().len() + program.threads().len();
    let edges = (program.edges().len() + EDGES_PER_PART * parts) as u64;
    base.saturating_mul(8 + edges * 8 / LARGE_EDGES_PER_BUDGET) / 8 / index.max(1) as u64
}

/// The work that all rungs together may still do.
pub(super) struct LadderBudget {
    left: u64,
}

impl LadderBudget {
    pub(super) fn new(base: u64, edges: usize) -> Self {
        let for_size = for_rung(base, edges).saturating_sub(base).saturating_mul(PARTS);
        Self { left: base.saturating_mul(RUNGS_PER_LADDER).saturating_add(for_size) }
    }

    /// What the assertions have to `spare`, but at least half of the work `for_rung` and at most twice.
    pub(super) fn for_hazards(for_rung: u64, spare: u64) -> Self {
        Self { left: spare.clamp(for_rung / 2, for_rung.saturating_mul(2)) }
    }

    pub(super) fn left(&self) -> u64 {
        self.left
    }

    /// The most that the first of the `remaining` rungs may do.
    pub(super) fn share(&self, remaining: usize) -> u64 {
        self.left / (remaining as u64).clamp(1, PARTS)
    }

    pub(super) fn spend(&mut self, work: u64) {
        self.left = self.left.saturating_sub(work);
    }
}

/// The work that one rung may still do.
pub(super) struct Allowance {
    pub(super) left: u64,
    /// Whether a slice needed more than it got.
    pub(super) is_exceeded: bool,
}

/// The attempts of a rung on its slices, as they come in.
struct Ledger<'a> {
    allowance: &'a mut Allowance,
    /// By slice: those that have been started.
    attempts: Vec<Option<Attempt>>,
    /// So many have been cut back to their shares, and paid for.
    settled: usize,
    /// The slices from here on are not tried.
    end: usize,
}

impl Allowance {
    /// Makes an `attempt` on each of `count` slices, as if one after the other. `share` says how much of
    /// what is left a slice may take, or that it and the rest are not tried. It must not give less when
    /// more is left.
    ///
    /// A slice that starts before earlier ones have ended takes its share as if they cost nothing, and
    /// is cut back afterwards. So the result is the same on any number of `threads`.
    pub(super) fn divide(
        &mut self,
        (count, threads): (usize, NonZeroUsize),
        share: impl Fn(usize, u64) -> Option<u64> + Sync,
        attempt: impl Fn(usize, u64) -> Attempt + Sync,
    ) -> Vec<Attempt> {
        let ledger =
            Mutex::new(Ledger { allowance: self, attempts: Vec::new(), settled: 0, end: count });
        let lock = || ledger.lock().unwrap_or_else(PoisonError::into_inner);
        let work = || {
            loop {
                let Some((index, limit)) = lock().start(&share) else { break };
                let made = attempt(index, limit);
                lock().settle(index, made, &share);
            }
        };
        thread::scope(|scope| {
            for _ in 1..threads.get().min(count) {
                // If the system has no thread to spare, the others do its work.
                _ = thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work);
            }
            work();
        });
        let Ledger { allowance, attempts, settled, .. } =
            ledger.into_inner().unwrap_or_else(PoisonError::into_inner);
        allowance.is_exceeded |= settled < count;
        attempts.into_iter().take(settled).flatten().collect()
    }
}

impl Ledger<'_> {
    fn start(&mut self, share: impl Fn(usize, u64) -> Option<u64>) -> Option<(usize, u64)> {
        let index = self.attempts.len();
        let limit = (index < self.end).then(|| share(index, self.allowance.left))??;
        self.attempts.push(None);
        Some((index, limit))
    }

    fn settle(&mut self, index: usize, made: Attempt, share: impl Fn(usize, u64) -> Option<u64>) {
        self.attempts[index] = Some(made);
        while let Some(Some(attempt)) = self.attempts.get_mut(self.settled) {
            let Some(limit) = share(self.settled, self.allowance.left) else {
                return self.end = self.settled;
            };
            self.allowance.is_exceeded |= attempt.cut_back(limit);
            self.allowance.left -= attempt.work;
            self.settled += 1;
        }
    }
}
