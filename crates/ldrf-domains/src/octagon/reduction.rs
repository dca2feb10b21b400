//! The cells of a closed matrix that the others do not imply: the strong reduction of Bagnara, Hill
//! and Zaffanella.

use super::lane::Lane;
use super::matrix::{Failure, Matrix, require_tame};

/// Cells that together imply all others, over the rationals, and of which none can be left out.
#[derive(Debug, Default)]
pub(super) struct Reduction {
    /// Each of these limits is also a lower bound.
    pub(super) equalities: Vec<(usize, usize)>,
    pub(super) inequalities: Vec<(usize, usize)>,
}

impl Reduction {
    /// All cells, with both sides of each equality.
    pub(super) fn cells(&self) -> impl Iterator<Item = (usize, usize)> {
        let sides = self.equalities.iter().flat_map(|&(i, j)| [(i, j), (i ^ 1, j ^ 1)]);
        sides.chain(self.inequalities.iter().copied())
    }
}

impl<T: Lane> Matrix<T> {
    /// Cubic time at worst.
    pub(super) fn reduction(&self) -> Result<Reduction, Failure> {
        let bounds = self.bounds();
        require_tame(&bounds)?;
        require_tame(self.cells())?;
        let mut reduction = Reduction::default();
        // The literals of one variable from each class of variables that determine each other.
        let mut leaders = Vec::new();
        for i in (0..self.literals()).step_by(2) {
            let is_fixed = |j: &usize| self.at(i, *j).plus(self.at(i ^ 1, j ^ 1)) == T::ZERO;
            match std::iter::once(i).chain(leaders.iter().copied()).find(is_fixed) {
                Some(j) => reduction.equalities.push((j, i)),
                None => leaders.extend([i, i + 1]),
            }
        }
        let mut detours = Vec::new();
        for (position, &i) in leaders.iter().enumerate() {
            // What implies one cell of a row tends to imply many, so it is tried first.
            detours.clear();
            for &j in leaders[position..].iter().filter(|j| **j != i ^ 1) {
                let limit = self.at(i, j);
                if *limit == T::INFINITE || i != j && *limit >= bounds[i].plus(&bounds[j]) {
                    continue;
                }
                let through = |k: &&usize| {
                    let k = **k;
                    (self.at(i, k).plus(self.at(j, k ^ 1)) <= *limit
                        || (i == j && self.at(i, k).plus(&bounds[k ^ 1]) <= bounds[i]))
                        && k / 2 != i / 2
                        && k / 2 != j / 2
                };
                if !detours.iter().rev().any(|k| through(&k)) {
                    match leaders.iter().find(through) {
                        Some(k) => detours.push(*k),
                        None => reduction.inequalities.push((i, j)),
                    }
                }
            }
        }
        Ok(reduction)
    }
}
