//! A flat symmetric matrix of limits on sums of literals.

use smallvec::SmallVec;

use super::kernels::{self, CHUNK, Combination, Term};
use super::lane::Lane;

/// Why an operation on a matrix stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Failure {
    /// The constraints have no solution.
    Empty,
    /// An operand is not tame. The matrix still means the same, so the operation can be run again on
    /// wider lanes.
    Overflow,
}

/// The longest row that needs no allocation.
const INLINE: usize = 32;

/// Scratch space as long as a padded row.
pub(super) type Row<T> = SmallVec<[T; INLINE]>;

/// Positions of variables in a matrix.
pub(super) type Positions = SmallVec<[usize; 16]>;

pub(super) fn require_tame<T: Lane>(cells: &[T]) -> Result<(), Failure> {
    if kernels::all_tame(cells) { Ok(()) } else { Err(Failure::Overflow) }
}

/// Variable `v` has the literals `2v` (itself) and `2v + 1` (its negation), and cell `(i, j)` limits
/// the sum of literals `i` and `j`. So `(i, i)` is twice the bound of `i`, and `(i, i ^ 1)` is 0.
///
/// Both halves are stored, so that every kernel runs over whole rows. The padding is infinite.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Matrix<T> {
    literals: usize,
    stride: usize,
    cells: Vec<T>,
}

impl<T: Lane> Matrix<T> {
    /// Every cell is infinite, even those that should be 0.
    pub(super) fn blank(vars: usize) -> Self {
        let (literals, stride) = (2 * vars, (2 * vars).next_multiple_of(CHUNK));
        Self { literals, stride, cells: vec![T::INFINITE; literals * stride] }
    }

    /// Each cell is the sum of two `bounds`, even those that should be 0.
    pub(super) fn of_bounds(vars: usize, bounds: &[T]) -> Self {
        let (literals, stride) = (2 * vars, bounds.len());
        Self { literals, stride, cells: kernels::sums(&bounds[..literals], bounds) }
    }

    pub(super) fn literals(&self) -> usize {
        self.literals
    }

    pub(super) fn vars(&self) -> usize {
        self.literals / 2
    }

    pub(super) fn cells(&self) -> &[T] {
        &self.cells
    }

    #[inline]
    pub(super) fn at(&self, i: usize, j: usize) -> &T {
        &self.cells[i * self.stride + j]
    }

    #[inline]
    pub(super) fn set(&mut self, i: usize, j: usize, value: T) {
        self.cells[i * self.stride + j] = value.clone();
        self.cells[j * self.stride + i] = value;
    }

    #[inline]
    pub(super) fn row(&self, i: usize) -> &[T] {
        &self.cells[i * self.stride..][..self.stride]
    }

    /// The two rows of a variable.
    pub(super) fn rows_of(&self, var: usize) -> &[T] {
        &self.cells[2 * var * self.stride..][..2 * self.stride]
    }

    /// An infinite row for a matrix of so many variables.
    #[inline(always)]
    pub(super) fn row_for(vars: usize) -> Row<T> {
        match (2 * vars).next_multiple_of(CHUNK) {
            stride @ ..=INLINE => Row::from_buf_and_len([T::INFINITE; INLINE], stride),
            stride => Row::from_vec(vec![T::INFINITE; stride]),
        }
    }

    #[inline(always)]
    pub(super) fn blank_row(&self) -> Row<T> {
        Self::row_for(self.vars())
    }

    #[inline(always)]
    pub(super) fn copy_of_row(&self, i: usize) -> Row<T> {
        let mut row = self.blank_row();
        row.clone_from_slice(self.row(i));
        row
    }

    /// Sets a row and its column.
    pub(super) fn set_row(&mut self, i: usize, row: &[T]) {
        self.cells[i * self.stride..][..self.stride].clone_from_slice(row);
        for (cells, value) in self.cells.chunks_exact_mut(self.stride).zip(row) {
            cells[i].clone_from(value);
        }
    }

    /// The bound of each literal.
    #[inline(always)]
    pub(super) fn bounds(&self) -> Row<T> {
        let mut bounds = self.blank_row();
        for (i, bound) in bounds[..self.literals].iter_mut().enumerate() {
            *bound = self.at(i, i).half();
        }
        bounds
    }

    #[inline]
    pub(super) fn lower<const K: usize>(&mut self, terms: [Term<T>; K]) {
        T::lower(&mut self.cells, terms);
    }

    pub(super) fn combined(&self, other: &Self, combination: Combination) -> Self {
        Self { cells: kernels::combine(&self.cells, &other.cells, combination), ..*self }
    }

    pub(super) fn try_map<U>(&self, convert: impl Fn(&T) -> Option<U>) -> Option<Matrix<U>> {
        let cells = self.cells.iter().map(convert).collect::<Option<_>>()?;
        Some(Matrix { literals: self.literals, stride: self.stride, cells })
    }

    pub(super) fn map<U>(&self, convert: impl Fn(&T) -> U) -> Matrix<U> {
        let cells = self.cells.iter().map(convert).collect();
        Matrix { literals: self.literals, stride: self.stride, cells }
    }

    /// Copies the cells among some variables of `source`. Each move is a position here and a position
    /// there.
    pub(super) fn copy_from(&mut self, source: &Self, moves: &[(usize, usize)]) {
        let runs = moves.chunk_by(|left, right| (left.0 + 1, left.1 + 1) == *right);
        let runs: SmallVec<[_; 8]> =
            runs.map(|run| (2 * run[0].0, 2 * run[0].1, 2 * run.len())).collect();
        let runs_are_long = 6 * runs.len() <= moves.len();
        for &(to, from) in moves {
            let rows = &mut self.cells[2 * to * self.stride..][..2 * self.stride];
            let (upper, lower) = rows.split_at_mut(self.stride);
            let [first, second] = [0, 1].map(|side| source.row(2 * from + side));
            if runs_are_long {
                for &(to, from, length) in &runs {
                    upper[to..][..length].clone_from_slice(&first[from..][..length]);
                    lower[to..][..length].clone_from_slice(&second[from..][..length]);
                }
            } else {
                // Equal lengths halve the tests of indices.
                let (upper, first) = (upper.as_chunks_mut::<2>().0, first.as_chunks().0);
                let lower = &mut lower.as_chunks_mut::<2>().0[..upper.len()];
                let second = &second.as_chunks().0[..first.len()];
                for &(to, from) in moves {
                    upper[to].clone_from(&first[from]);
                    lower[to].clone_from(&second[from]);
                }
            }
        }
    }

    /// The first cell `(i, j)` with `i <= j` that differs from its twin in `other` and is accepted.
    pub(super) fn any_difference(
        &self,
        other: &Self,
        mut accept: impl FnMut(usize, usize) -> bool,
    ) -> bool {
        (0..self.literals).any(|i| {
            let mut cells = self.row(i).iter().zip(other.row(i)).enumerate().skip(i);
            cells.any(|(j, (left, right))| left != right && accept(i, j))
        })
    }
}
