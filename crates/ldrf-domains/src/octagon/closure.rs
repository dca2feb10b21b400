//! Keeping a matrix closed: every cell is the least limit that all the cells imply.
//!
//! Closure is shortest paths, `(i, j) <= (i, k) + (k ^ 1, j)`, followed by strengthening,
//! `(i, j) <= bound(i) + bound(j)`. For integers the bounds are rounded down in between, which gives
//! the tight closure.

use ldrf_core::Sort;
use smallvec::SmallVec;

use super::kernels;
use super::lane::Lane;
use super::limit::Limit;
use super::matrix::{Failure, Matrix, Positions, Row, require_tame};

fn require_nonnegative<T: Lane>(cycle: &T) -> Result<(), Failure> {
    if *cycle < T::ZERO { Err(Failure::Empty) } else { Ok(()) }
}

fn round<T: Lane>(bounds: &mut [T], sort: Sort) -> Result<(), Failure> {
    if sort == Sort::Integer {
        bounds.iter_mut().for_each(|bound| *bound = bound.floor());
        for [upper, lower] in bounds.as_chunks().0 {
            require_nonnegative(&upper.plus(lower))?;
        }
    }
    Ok(())
}

fn shift<T: Lane>(row: &mut [T], offset: &T) {
    row.iter_mut().for_each(|cell| *cell = cell.plus(offset));
}

/// In all of these, `sort` is `Integer` only if every variable is.
impl<T: Lane> Matrix<T> {
    /// Adds `a + b <= limit` to a closed matrix and closes it again, in one pass.
    pub(super) fn add(
        &mut self,
        a: usize,
        b: usize,
        limit: &Limit,
        sort: Sort,
    ) -> Result<(), Failure> {
        let limit = T::from_limit(limit).ok_or(Failure::Overflow)?;
        let (mut via_a, via_b) = (self.copy_of_row(a ^ 1), self.copy_of_row(b ^ 1));
        let mut bounds = self.bounds();
        for operand in [&via_a, &via_b, &bounds] {
            require_tame(operand)?;
        }
        shift(&mut via_a, &limit);
        require_nonnegative(&via_a[b ^ 1])?;
        // A path that takes the new edge twice is no shorter than the sum of the new bounds.
        let (past_a, past_b) = (bounds[b ^ 1].clone(), bounds[a ^ 1].plus(&limit));
        for ((bound, via_a), via_b) in bounds.iter_mut().zip(&via_a).zip(&via_b) {
            bound.lower_to(via_a.plus(via_b).half());
            bound.lower_to(via_a.plus(&past_a));
            bound.lower_to(via_b.plus(&past_b));
        }
        round(&mut bounds, sort)?;
        if a == b {
            self.lower([(&bounds, &bounds)]);
        } else {
            self.lower([(&via_a, &via_b), (&via_b, &via_a), (&bounds, &bounds)]);
        }
        Ok(())
    }

    /// Stores `source + offset` in the variable `target` of a closed matrix, which stays closed.
    /// `source` is a literal, and may belong to `target`. Linear time.
    pub(super) fn copy(
        &mut self,
        target: usize,
        source: usize,
        offsets: &[Limit; 2],
    ) -> Result<(), Failure> {
        let (mut upper, mut lower) = (self.copy_of_row(source), self.copy_of_row(source ^ 1));
        for (side, row) in [&mut upper[..], &mut lower[..]].into_iter().enumerate() {
            let offset = T::from_limit(&offsets[side]).ok_or(Failure::Overflow)?;
            require_tame(row)?;
            shift(row, &offset);
            row[2 * target + side] = row[source ^ side].plus(&offset);
            row[(2 * target + side) ^ 1] = T::ZERO;
        }
        self.set_row(2 * target, &upper);
        self.set_row(2 * target + 1, &lower);
        Ok(())
    }

    /// Closes a matrix that is closed apart from the rows and columns of the `stale` variables, which
    /// are in increasing order. Quadratic time for each of them.
    pub(super) fn close(&mut self, stale: &[usize], sort: Sort) -> Result<(), Failure> {
        if !stale.is_empty() && stale.len() < self.vars() {
            require_tame(self.cells())?;
            // The first round finds the paths to settled variables, the second those that come back.
            self.extend_through_settled(stale);
            self.extend_through_settled(stale);
        }
        stale.iter().try_for_each(|&var| self.pivot(var))?;
        let mut bounds = self.bounds();
        require_tame(&bounds)?;
        round(&mut bounds, sort)?;
        self.lower([(&bounds, &bounds)]);
        Ok(())
    }

    fn extend_through_settled(&mut self, stale: &[usize]) {
        let literals: Positions = stale.iter().flat_map(|var| [2 * var, 2 * var + 1]).collect();
        let mut rows = Vec::with_capacity(stale.len() * self.rows_of(0).len());
        stale.iter().for_each(|&var| rows.extend_from_slice(self.rows_of(var)));
        let (mut to_upper, mut to_lower) = (self.blank_row(), self.blank_row());
        let (to_upper, to_lower) = (&mut to_upper[..], &mut to_lower[..]);
        let mut skipped = stale.iter().peekable();
        for var in (0..self.vars()).filter(|var| skipped.next_if_eq(&var).is_none()) {
            let (upper, lower) = (self.row(2 * var), self.row(2 * var + 1));
            for (slot, &literal) in literals.iter().enumerate() {
                to_upper[slot].clone_from(&upper[literal]);
                to_lower[slot].clone_from(&lower[literal]);
            }
            T::lower(&mut rows, [(to_upper, lower), (to_lower, upper)]);
        }
        for (&literal, row) in literals.iter().zip(rows.chunks_exact(to_upper.len())) {
            self.set_row(literal, row);
        }
    }

    /// One step of Floyd and Warshall's algorithm, for both literals of `var`.
    fn pivot(&mut self, var: usize) -> Result<(), Failure> {
        // No path leads through a variable that has only its two zeros, as is common after a widening.
        if self.rows_of(var).iter().filter(|cell| **cell != T::INFINITE).nth(2).is_none() {
            return require_nonnegative(self.at(2 * var, 2 * var + 1));
        }
        let [upper, lower] = self.rows_through_itself(var)?;
        self.lower([(&upper, &lower), (&lower, &upper)]);
        Ok(())
    }

    /// The rows of `var`, each lowered by the paths through its other literal.
    #[inline(always)]
    pub(super) fn rows_through_itself(&self, var: usize) -> Result<[Row<T>; 2], Failure> {
        let (i, j) = (2 * var, 2 * var + 1);
        require_tame(self.rows_of(var))?;
        require_nonnegative(self.at(i, j))?;
        require_nonnegative(&self.at(i, i).plus(self.at(j, j)))?;
        let mut rows = [self.copy_of_row(i), self.copy_of_row(j)];
        for (literal, row) in (i..).zip(&mut rows) {
            let turn = self.at(literal, literal).clone();
            for (cell, opposite) in row.iter_mut().zip(self.row(literal ^ 1)) {
                cell.lower_to(opposite.plus(&turn));
            }
        }
        Ok(rows)
    }

    /// Whether two finite cells form a path for one that is above its twin in `closed`. If not, and no cell
    /// is below its twin, then shortest paths change nothing.
    pub(super) fn has_detour_to_loose_cell(&self, closed: &Self) -> bool {
        let finite = |flip: usize| {
            let word = |cells: &[T]| {
                let is_finite = |k: usize| u64::from(cells[k] != T::INFINITE);
                (0..cells.len()).fold(0, |word, k| word | is_finite(k) << (k ^ flip))
            };
            let row = |i: usize| self.row(i).chunks(64).map(word).collect::<Vec<u64>>();
            (0..self.literals()).map(row).collect::<Vec<_>>()
        };
        let (leaving, arriving) = (finite(0), finite(1));
        self.any_difference(closed, |i, j| {
            leaving[i].iter().zip(&arriving[j]).any(|(out, back)| out & back != 0)
        })
    }

    /// A few variables that have, between them, every cell that differs from `closed`; or all
    /// variables, if a full closure is cheaper.
    pub(super) fn stale_since(&self, closed: &Self) -> Positions {
        let count = |var| kernels::count_unequal(self.rows_of(var), closed.rows_of(var));
        let mut counts: SmallVec<[u32; 32]> = (0..self.vars()).map(count).collect();
        let mut stale = Positions::new();
        while let Some((worst, 1..)) = counts.iter().copied().enumerate().max_by_key(|pair| pair.1)
        {
            stale.push(worst);
            if 3 * stale.len() > self.vars() {
                return (0..self.vars()).collect();
            }
            counts[worst] = 0;
            for literal in [2 * worst, 2 * worst + 1] {
                let cells = self.row(literal).as_chunks::<2>().0.iter();
                let cells = cells.zip(closed.row(literal).as_chunks::<2>().0);
                for (count, (new, old)) in counts.iter_mut().zip(cells) {
                    let covered = u32::from(new[0] != old[0]) + u32::from(new[1] != old[1]);
                    *count = count.saturating_sub(covered);
                }
            }
        }
        stale.sort_unstable();
        stale
    }
}
