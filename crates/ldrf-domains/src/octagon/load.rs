//! The typical cost of an operation on a set of blocks, kept up to date as they come and go.

use std::ops::{AddAssign, SubAssign};

/// Sums over blocks, in units of very roughly 100 ns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Load {
    weights: u64,
    squares: u64,
}

impl Load {
    pub(super) const NONE: Self = Self { weights: 0, squares: 0 };

    pub(super) fn of_block(weight: u64) -> Self {
        Self { weights: weight, squares: weight * weight }
    }

    /// The mean weight, in which large blocks count for more because more operations meet them.
    pub(super) fn typical(self) -> u64 {
        self.squares.checked_div(self.weights).unwrap_or(0)
    }
}

impl AddAssign for Load {
    fn add_assign(&mut self, other: Self) {
        self.weights += other.weights;
        self.squares += other.squares;
    }
}

impl SubAssign for Load {
    fn sub_assign(&mut self, other: Self) {
        self.weights -= other.weights;
        self.squares -= other.squares;
    }
}
