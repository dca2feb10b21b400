//! Lists of rows in one flat buffer, and Gaussian elimination on them.

use smallvec::SmallVec;

use super::budget::{Budget, Budgeted};
use super::gcd::reduce;
use super::int::Int;
use super::row::{Row, Vector, word_sum};
use super::wide::{self, Estimate, Magnitudes};

const SPARE_ROWS: usize = 4;

/// Rows of one width.
#[derive(Debug)]
pub(super) struct Matrix {
    width: u32,
    len: u32,
    cells: Vec<i64>,
    /// By row; it ends early if the remaining rows are all small.
    big: Vec<Option<Magnitudes>>,
}

/// A copy is made to be changed, so it has room for a few more rows.
impl Clone for Matrix {
    fn clone(&self) -> Self {
        let rows = if self.is_empty() { 0 } else { self.len() + SPARE_ROWS };
        let mut cells = Vec::with_capacity(rows * self.width());
        cells.extend_from_slice(&self.cells);
        Self { cells, big: self.big.clone(), ..*self }
    }
}

impl Matrix {
    pub(super) fn new(width: usize) -> Self {
        Self::with_capacity(width, 0)
    }

    pub(super) fn with_capacity(width: usize, rows: usize) -> Self {
        let cells = Vec::with_capacity(width * rows);
        Self { width: width as u32, len: 0, cells, big: Vec::new() }
    }

    #[inline]
    pub(super) fn width(&self) -> usize {
        self.width as usize
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len as usize
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub(super) fn row(&self, index: usize) -> Row<'_> {
        Row {
            cells: &self.cells[index * self.width()..][..self.width()],
            big: self.big.get(index).and_then(Option::as_ref),
        }
    }

    #[inline]
    pub(super) fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        let (cells, width) = (self.cells.as_slice(), self.width());
        (0..self.len()).map(move |index| Row {
            cells: &cells[index * width..][..width],
            big: self.big.get(index).and_then(Option::as_ref),
        })
    }

    /// The rows, unless one may be big.
    #[inline]
    pub(super) fn words(&self) -> Option<std::slice::ChunksExact<'_, i64>> {
        self.big.is_empty().then(|| self.cells.chunks_exact(self.width()))
    }

    /// About how many times longer its rows take to combine than rows of words do.
    pub(super) fn slowdown(&self) -> usize {
        self.big.iter().flatten().map(|big| 2 + big.digits()).fold(1, usize::max)
    }

    #[inline]
    pub(super) fn push(&mut self, row: Row<'_>) {
        debug_assert_eq!(row.width(), self.width());
        self.make_room();
        self.cells.extend_from_slice(row.cells);
        self.len += 1;
        self.set_big(self.len() - 1, row);
    }

    #[inline]
    fn make_room(&mut self) {
        if self.cells.capacity() - self.cells.len() < self.width() {
            self.reserve(SPARE_ROWS);
        }
    }

    /// Gives back the room that a large conversion left.
    pub(super) fn shrink(&mut self) {
        if self.cells.capacity() > self.cells.len() + 512 {
            self.cells.shrink_to_fit();
        }
    }

    pub(super) fn reserve(&mut self, rows: usize) {
        self.cells.reserve(rows * self.width());
    }

    /// Appends [`Row::moved`].
    #[inline]
    pub(super) fn push_moved(&mut self, row: Row<'_>, moves: &[(u32, u32)]) {
        if row.big.is_some() {
            return self.push(row.moved(self.width(), moves).row());
        }
        let start = self.cells.len();
        self.make_room();
        self.cells.resize(start + self.width(), 0);
        let cells = &mut self.cells[start..];
        moves.iter().for_each(|&(from, to)| cells[to as usize] = row.cells[from as usize]);
        self.len += 1;
    }

    /// Appends [`Vector::combination`].
    #[inline]
    pub(super) fn push_combination(
        &mut self,
        a: &Int,
        x: Row<'_>,
        b: &Int,
        y: Row<'_>,
        budget: &mut Budget,
    ) -> Budgeted {
        let start = self.cells.len();
        self.push(x);
        let cells = &mut self.cells[start..];
        if word_sum(a, x, b, y, cells).is_some() {
            reduce(cells);
        } else {
            self.set(self.len() - 1, Vector::combination(a, x, b, y).row());
        }
        self.row(self.len() - 1).charge(budget)
    }

    /// Makes the entries of the last row coprime.
    #[inline]
    pub(super) fn reduce_last(&mut self) {
        let (last, width) = (self.len() - 1, self.width());
        match self.row(last) {
            Row { big: None, .. } => reduce(&mut self.cells[last * width..]),
            row => self.set(last, row.to_vector().reduced().row()),
        }
    }

    /// Stores the sign of the product of `row` with each row, and returns what that cost.
    pub(super) fn signs(&self, row: Row<'_>, signs: &mut [i8]) -> usize {
        macro_rules! unrolled {
            ($kernel:ident) => {
                match self.width {
                    3 => $kernel::<3>,
                    4 => $kernel::<4>,
                    5 => $kernel::<5>,
                    6 => $kernel::<6>,
                    7 => $kernel::<7>,
                    8 => $kernel::<8>,
                    9 => $kernel::<9>,
                    10 => $kernel::<10>,
                    _ => $kernel::<0>,
                }
            };
        }
        if self.big.is_empty() && row.is_light() {
            unrolled!(word_signs)(&self.cells, row.cells, signs);
            return self.cells.len();
        }
        2 * self.cells.len() + unrolled!(filtered_signs)(self, row, signs)
    }

    #[inline]
    pub(super) fn set(&mut self, index: usize, row: Row<'_>) {
        let width = self.width();
        self.cells[index * width..][..width].copy_from_slice(row.cells);
        self.set_big(index, row);
    }

    #[inline]
    fn set_big(&mut self, index: usize, row: Row<'_>) {
        if row.big.is_some() && self.big.len() <= index {
            self.big.resize(index + 1, None);
        }
        if let Some(big) = self.big.get_mut(index) {
            *big = row.big.cloned();
        }
    }

    /// Removes a row, and puts the last in its place.
    pub(super) fn swap_remove(&mut self, index: usize) {
        self.len -= 1;
        let (width, last) = (self.width(), self.len());
        self.cells.copy_within(last * width.., index * width);
        self.cells.truncate(last * width);
        if self.big.len() > last {
            self.big.swap_remove(index);
        } else if let Some(big) = self.big.get_mut(index) {
            *big = None;
        }
    }

    /// Replaces each row for which `change` gives a new one.
    #[inline]
    pub(super) fn update(
        &mut self,
        budget: &mut Budget,
        mut change: impl FnMut(Row<'_>) -> Option<Vector>,
    ) -> Budgeted {
        for index in 0..self.len() {
            if let Some(changed) = change(self.row(index)) {
                changed.row().charge(budget)?;
                self.set(index, changed.row());
            }
        }
        Ok(())
    }

    /// Clears `column` in every row by adding a multiple of `pivot`.
    pub(super) fn eliminate(
        &mut self,
        pivot: Row<'_>,
        column: usize,
        budget: &mut Budget,
    ) -> Budgeted {
        let on_pivot = pivot.get(column);
        for index in 0..self.len() {
            if self.cells[index * self.width() + column] != 0 {
                let row = self.row(index);
                let cleared = Vector::cancel(row, row.get(column), pivot, on_pivot.clone());
                cleared.row().charge(budget)?;
                self.set(index, cleared.row());
            }
        }
        Ok(())
    }

    /// Brings it to reduced echelon form, which is unique to the space that the rows span: the last
    /// variable of each row has a positive coefficient and occurs in no other, and these pivots increase.
    /// Rows without variables are dropped.
    pub(super) fn echelon(&mut self, budget: &mut Budget) -> Budgeted {
        if self.is_echelon() {
            return Ok(());
        }
        let mut done = Self::with_capacity(self.width(), self.len());
        while let Some(last) = self.len().checked_sub(1) {
            let row = self.row(last);
            let pivot = row.pivot().map(|column| {
                (column, if row.cells[column] < 0 { row.negated() } else { row.to_vector() })
            });
            self.swap_remove(last);
            if let Some((column, pivot)) = pivot {
                self.eliminate(pivot.row(), column, budget)?;
                done.eliminate(pivot.row(), column, budget)?;
                done.push(pivot.row());
            }
        }
        let mut rows: SmallVec<[Row<'_>; 8]> = done.rows().collect();
        rows.sort_by_key(|row| row.pivot());
        rows.into_iter().for_each(|row| self.push(row));
        Ok(())
    }

    fn is_echelon(&self) -> bool {
        let (mut pivots, mut previous) = (0, 0);
        self.rows().all(|row| {
            let Some(pivot) = row.pivot() else { return false };
            let fits = pivot > previous && row.cells[pivot] > 0 && row.support() & pivots == 0;
            (pivots, previous) = (pivots | 1 << pivot, pivot);
            fits
        })
    }

    /// Whether both have the same rows, given that neither has one twice.
    pub(super) fn same_rows(&self, other: &Self) -> bool {
        if self.len != other.len {
            return false;
        }
        if self.rows().eq(other.rows()) {
            return true;
        }
        let digest = |matrix: &Self| {
            let mix =
                |hash: i64, cell: &i64| (hash.rotate_left(23) ^ cell).wrapping_mul(0x2545_f491);
            matrix.rows().map(|row| row.cells.iter().fold(1, mix)).fold(0, i64::wrapping_add)
        };
        digest(self) == digest(other) && self.sorted_rows() == other.sorted_rows()
    }

    pub(super) fn sorted_rows(&self) -> Vec<Row<'_>> {
        let mut rows: Vec<_> = self.rows().collect();
        rows.sort_unstable_by_key(|row| (row.cells, row.big));
        rows
    }
}

/// The loop unrolls if `WIDTH` is the width; 0 stands for any width.
fn word_signs<const WIDTH: usize>(cells: &[i64], row: &[i64], signs: &mut [i8]) {
    let row = if WIDTH == 0 { row } else { &row[..WIDTH] };
    for (other, sign) in cells.chunks_exact(row.len()).zip(signs) {
        let products = other.iter().zip(row).map(|(a, b)| i128::from(*a) * i128::from(*b));
        *sign = products.sum::<i128>().signum() as i8;
    }
}

/// Like [`word_signs`] for any rows. It returns the cost of the products that floats could not decide.
fn filtered_signs<const WIDTH: usize>(matrix: &Matrix, row: Row<'_>, signs: &mut [i8]) -> usize {
    let width = if WIDTH == 0 { row.width() } else { WIDTH };
    let floats: SmallVec<[f64; 16]> = row.floats().collect();
    let (floats, mut cost) = (&floats[..width], 0);
    for (other, sign) in matrix.rows().zip(signs) {
        let pairs = other.cells[..width].iter().zip(floats);
        let estimate = match other.big {
            Some(_) => Estimate::of(pairs.map(|(cell, x)| f64::from_bits(*cell as u64) * x)),
            None => Estimate::of(pairs.map(|(cell, x)| *cell as f64 * x)),
        };
        *sign = estimate.sign().unwrap_or_else(|| {
            cost += width * (2 + other.digits()) * (2 + row.digits());
            wide::dot(other, row, wide::diagonal(width), estimate).signum()
        }) as i8;
    }
    cost
}
