//! The limits that keep every operation short. Work is counted in steps of about half a nanosecond.

/// The most vertices and rays in one block.
pub(super) const MAX_GENERATORS: usize = 1 << 13;
/// The most vertices in a product of blocks, which the next step tends to multiply.
pub(super) const MAX_PRODUCT: usize = 1 << 11;
/// The most inequalities in one block that has generators.
pub(super) const MAX_CONSTRAINTS: usize = 1 << 15;
/// The most variables in one block; with the constant, a set of columns fits `u128`.
pub(super) const MAX_VARIABLES: usize = 127;
/// The most bits in one coefficient.
pub(super) const MAX_BITS: u64 = 1 << 14;

/// An exact result would pass one of the limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct OverBudget;

pub(super) type Budgeted<T = ()> = Result<T, OverBudget>;

/// Fails unless `size` is at most `limit`.
pub(super) fn within<T: PartialOrd>(size: T, limit: T) -> Budgeted {
    if size <= limit { Ok(()) } else { Err(OverBudget) }
}

/// The work that is left to an attempt. It counts steps and reads no clock, so results are repeatable.
#[derive(Clone, Copy, Debug)]
pub(super) struct Budget(u64);

impl Budget {
    /// For keeping both descriptions in step through one operation.
    pub(super) const CONVERSION: Self = Self(1 << 25);
    /// For the generators of a widened value. Constraints alone describe it exactly, and a join may come
    /// first.
    pub(super) const WIDENING: Self = Self(1 << 23);
    /// For finding out whether the generators of a block have become few again.
    pub(super) const TRIAL: Self = Self(1 << 21);
    /// For the linear programs that compute a result.
    pub(super) const SIMPLEX: Self = Self(1 << 23);
    /// For those that answer questions, or decide emptiness. It is more, so that what was computed can be confirmed.
    pub(super) const QUERIES: Self = Self(1 << 24);

    /// [`CONVERSION`](Self::CONVERSION), or more in a problem that has never had many variables. There,
    /// generators seldom get out of hand, and an exact result is worth the wait.
    pub(super) fn for_problem(variables: u32) -> Self {
        match variables {
            ..=6 => Self(1 << 31),
            7 | 8 => Self(1 << 28),
            _ => Self::CONVERSION,
        }
    }

    /// Fails early if the work since `start`, for `done` of `total` rows, shows that the rest will not fit.
    /// Later rows tend to cost more.
    pub(super) fn forecast(self, start: Self, done: usize, total: usize) -> Budgeted {
        let spent = start.0 - self.0;
        if spent < start.0 / 16 {
            Ok(())
        } else {
            within(spent * total as u64, start.0 * done as u64)
        }
    }

    #[inline]
    pub(super) fn spend(&mut self, work: usize) -> Budgeted {
        super::effort::add(work);
        self.0 = self.0.saturating_sub(work as u64);
        if self.0 == 0 { Err(OverBudget) } else { Ok(()) }
    }

    pub(super) fn is_spent(self) -> bool {
        self.0 == 0
    }
}
