//! The limits that keep every operation finite in time and memory.

/// The most vertices and rays in one block.
pub(super) const MAX_GENERATORS: usize = 1 << 13;
/// The most inequalities in one block.
pub(super) const MAX_CONSTRAINTS: usize = 1 << 15;
/// The most variables in one block; with the constant, a set of columns fits `u128`.
pub(super) const MAX_VARIABLES: usize = 127;
/// The most bits in one coefficient.
pub(super) const MAX_BITS: u64 = 1 << 14;
/// The most work in one attempt at an exact result, in operations on machine words.
const MAX_WORK: u64 = 1 << 30;

/// An exact result would pass one of the limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct OverBudget;

pub(super) type Budgeted<T = ()> = Result<T, OverBudget>;

/// Fails unless `size` is at most `limit`.
pub(super) fn within<T: PartialOrd>(size: T, limit: T) -> Budgeted {
    if size <= limit { Ok(()) } else { Err(OverBudget) }
}

/// The work that is left to an attempt. It counts steps and reads no clock, so results are repeatable.
#[derive(Debug)]
pub(super) struct Budget(u64);

impl Budget {
    pub(super) fn new() -> Self {
        Self(MAX_WORK)
    }

    #[inline]
    pub(super) fn spend(&mut self, work: usize) -> Budgeted {
        self.0 = self.0.saturating_sub(work as u64);
        if self.0 == 0 { Err(OverBudget) } else { Ok(()) }
    }
}
