//! The cost of a typical operation on a few variables of a value, in units of very roughly 100 ns.

use std::ops::{AddAssign, SubAssign};

use super::halfspace::Halfspace;
use super::halfspaces::Halfspaces;
use super::shape::Shape;

/// A block this heavy takes megabytes, so the sum of the squares cannot overflow.
const MAX_WEIGHT: u64 = 1 << 20;

/// The sums of the weights of blocks and of their squares. Their ratio is a mean in which heavy blocks
/// count most, and which does not grow with the number of blocks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Weight {
    sum: u64,
    squares: u64,
}

impl Weight {
    pub(super) fn of_shape(shape: &Shape) -> Self {
        let (generators, constraints) = (&shape.generators.rays, &shape.constraints.rays);
        let rows = shape.size() * shape.width() / 2;
        let edges = generators.len() * constraints.len() / 16;
        let slowdown = generators.slowdown().max(constraints.slowdown());
        Self::share(8 + rows * slowdown + edges, shape.width())
    }

    pub(super) fn of_halfspaces(halfspaces: &Halfspaces) -> Self {
        let cost = |row: &Halfspace| halfspaces.width() * if row.is_heavy { 8 } else { 1 };
        Self::share(100 + halfspaces.rows.iter().map(cost).sum::<usize>(), halfspaces.width())
    }

    /// What each variable of a block of weight `whole` adds.
    fn share(whole: usize, width: usize) -> Self {
        let whole = (whole as u64).min(MAX_WEIGHT);
        let sum = whole.div_ceil(width as u64 - 1);
        Self { sum, squares: sum * whole }
    }

    pub(super) fn typical(self) -> u64 {
        1 + self.squares.checked_div(self.sum).unwrap_or(0)
    }
}

impl AddAssign for Weight {
    fn add_assign(&mut self, other: Self) {
        *self = Self { sum: self.sum + other.sum, squares: self.squares + other.squares };
    }
}

impl SubAssign for Weight {
    fn sub_assign(&mut self, other: Self) {
        *self = Self { sum: self.sum - other.sum, squares: self.squares - other.squares };
    }
}
