//! The cost of a typical operation on a few variables of a value, in units of very roughly 100 ns.

use std::ops::{AddAssign, SubAssign};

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
    /// What each variable of a block with this shape adds.
    pub(super) fn share(shape: &Shape) -> Self {
        let (generators, constraints) = (&shape.generators.rays, &shape.constraints.rays);
        let words = shape.size() * shape.width() / 2 + generators.len() * constraints.len() / 16;
        let slowdown = if generators.has_big() || constraints.has_big() { 8 } else { 1 };
        let whole = ((8 + words as u64) * slowdown).min(MAX_WEIGHT);
        let sum = whole.div_ceil(shape.width() as u64 - 1);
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
