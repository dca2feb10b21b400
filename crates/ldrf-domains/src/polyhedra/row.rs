//! Rows of exact integers: machine words, with big numbers behind them where an entry does not fit.
//!
//! Column 0 is the constant of a constraint, or the denominator of a vertex (0 for a ray).

use smallvec::{SmallVec, smallvec};

use super::budget::{Budget, Budgeted, MAX_BITS, within};
use super::gcd::reduce;
use super::int::{Fraction, Int, word};
use super::wide::{self, Divide, Estimate, Magnitudes};

/// A set of columns, one bit each.
pub(super) type Columns = u128;

/// The members of `columns` in increasing order.
pub(super) fn members(mut columns: Columns) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let column = (columns != 0).then(|| columns.trailing_zeros() as usize)?;
        columns &= columns - 1;
        Some(column)
    })
}

/// A borrowed row. If an entry reaches 2^63 in magnitude, `big` has the magnitudes and `cells` the bits of
/// floats near the entries. Either way a cell has the sign of its entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Row<'a> {
    pub(super) cells: &'a [i64],
    pub(super) big: Option<&'a Magnitudes>,
}

/// Rows up to this width need no allocation.
const INLINE: usize = 12;

/// An owned [`Row`].
#[derive(Clone, Debug)]
pub(super) struct Vector {
    pub(super) cells: SmallVec<[i64; INLINE]>,
    pub(super) big: Option<Magnitudes>,
}

impl<'a> Row<'a> {
    #[inline]
    pub(super) fn width(self) -> usize {
        self.cells.len()
    }

    #[inline]
    pub(super) fn get(self, column: usize) -> Int {
        match self.big {
            None => self.cells[column].into(),
            Some(big) => Int::from_digits(self.cells[column] < 0, big.get(column)),
        }
    }

    pub(super) fn entries(self) -> impl Iterator<Item = Int> + 'a {
        (0..self.width()).map(move |column| self.get(column))
    }

    /// Whether, as a generator, it is a vertex and not a direction.
    #[inline]
    pub(super) fn is_point(self) -> bool {
        self.cells[0] != 0
    }

    /// The columns of the variables that occur in it.
    #[inline]
    pub(super) fn support(self) -> Columns {
        let occurs = |columns, cell: &i64| columns << 1 | Columns::from(*cell != 0);
        self.cells[1..].iter().rev().fold(0, occurs) << 1
    }

    /// The column of the last variable that occurs in it.
    #[inline]
    pub(super) fn pivot(self) -> Option<usize> {
        self.cells.iter().rposition(|cell| *cell != 0).filter(|column| *column > 0)
    }

    #[inline]
    pub(super) fn dot(self, other: Row<'_>) -> Int {
        self.word_dot(other, self.cells.iter().zip(other.cells))
            .unwrap_or_else(|| self.dense_wide_dot(other))
    }

    /// The sum of products over `pairs` of a column of `self` and a column of `other`.
    #[inline]
    pub(super) fn sparse_dot(self, other: Row<'_>, pairs: &[(u32, u32)]) -> Int {
        let cells = pairs.iter().map(|&(i, j)| (&self.cells[i as usize], &other.cells[j as usize]));
        self.word_dot(other, cells).unwrap_or_else(|| self.wide_dot(other, pairs))
    }

    /// The sum of the products of `cells`, if they are words and it fits two.
    #[inline(always)]
    fn word_dot<'c>(
        self,
        other: Row<'_>,
        mut cells: impl Iterator<Item = (&'c i64, &'c i64)>,
    ) -> Option<Int> {
        if self.big.is_some() || other.big.is_some() {
            return None;
        }
        let add = |sum: i128, (a, b): (&i64, &i64)| sum.checked_add(*a as i128 * *b as i128);
        cells.try_fold(0, add).filter(|sum| *sum != i128::MIN).map(Int::Small)
    }

    #[inline(never)]
    fn dense_wide_dot(self, other: Row<'_>) -> Int {
        let products = self.floats().zip(other.floats()).map(|(a, b)| a * b);
        wide::dot(self, other, wide::diagonal(self.width()), Estimate::of(products))
    }

    #[inline(never)]
    fn wide_dot(self, other: Row<'_>, pairs: &[(u32, u32)]) -> Int {
        wide::dot(self, other, pairs, self.sparse_estimate(other, pairs))
    }

    /// The sign of [`dot`](Self::dot).
    #[inline]
    pub(super) fn sign(self, other: Row<'_>) -> i64 {
        if self.big.is_none() && other.big.is_none() {
            return self.dot(other).signum();
        }
        self.sparse_sign(other, wide::diagonal(self.width()))
    }

    /// The sign of [`sparse_dot`](Self::sparse_dot).
    #[inline]
    pub(super) fn sparse_sign(self, other: Row<'_>, pairs: &[(u32, u32)]) -> i64 {
        if self.big.is_none() && other.big.is_none() {
            return self.sparse_dot(other, pairs).signum();
        }
        let estimate = self.sparse_estimate(other, pairs);
        estimate.sign().unwrap_or_else(|| wide::dot(self, other, pairs, estimate).signum())
    }

    /// An estimate of [`sparse_dot`](Self::sparse_dot).
    #[inline]
    pub(super) fn sparse_estimate(self, other: Row<'_>, pairs: &[(u32, u32)]) -> Estimate {
        Estimate::of(pairs.iter().map(|&(i, j)| self.float(i as usize) * other.float(j as usize)))
    }

    /// A float within one unit in the last place of an entry, or an infinity.
    #[inline]
    pub(super) fn float(self, column: usize) -> f64 {
        let cell = self.cells[column];
        if self.big.is_some() { f64::from_bits(cell as u64) } else { cell as f64 }
    }

    /// Each [`float`](Self::float).
    #[inline(always)]
    pub(super) fn floats(self) -> impl ExactSizeIterator<Item = f64> + 'a {
        let is_big = self.big.is_some();
        self.cells
            .iter()
            .map(move |&cell| if is_big { f64::from_bits(cell as u64) } else { cell as f64 })
    }

    /// Whether its product with any row of words fits `i128`, whatever the order of the sum.
    #[inline]
    pub(super) fn is_light(self) -> bool {
        let add = |sum: u64, cell: &i64| sum.checked_add(cell.unsigned_abs());
        self.big.is_none() && self.cells.iter().try_fold(0, add).is_some()
    }

    pub(super) fn to_vector(self) -> Vector {
        Vector { cells: SmallVec::from_slice(self.cells), big: self.big.cloned() }
    }

    pub(super) fn negated(self) -> Vector {
        let mut negated = Vector::zero(self.width());
        let is_big = self.big.is_some();
        for (negated, &cell) in negated.cells.iter_mut().zip(self.cells) {
            *negated = if is_big && cell != 0 { cell ^ i64::MIN } else { -cell };
        }
        negated.big = self.big.cloned();
        negated
    }

    /// A row of `width` entries: for each move `(from, to)`, entry `from` at `to`, and otherwise 0.
    #[inline]
    pub(super) fn moved(self, width: usize, moves: &[(u32, u32)]) -> Vector {
        if let Some(big) = self.big {
            return wide::moved(self.cells, big, width, moves);
        }
        let moves = moves.iter().map(|&(from, to)| (from as usize, to as usize));
        let mut moved = Vector::zero(width);
        let cells = moved.cells.as_mut_slice();
        moves.for_each(|(from, to)| cells[to] = self.cells[from]);
        moved
    }

    /// The number of words in each entry.
    #[inline]
    pub(super) fn digits(self) -> usize {
        self.big.map_or(1, Magnitudes::digits)
    }

    /// The cost of an exact product with a row of its size.
    #[inline]
    pub(super) fn cost(self) -> usize {
        match self.big {
            None => self.width(),
            Some(big) => self.width() * (3 + big.digits()).pow(2),
        }
    }

    /// Pays for having computed it.
    #[inline]
    pub(super) fn charge(self, budget: &mut Budget) -> Budgeted {
        if let Some(big) = self.big {
            within(64 * big.digits() as u64, MAX_BITS)?;
            budget.spend(self.cost() * 6)?;
        }
        budget.spend(64 + self.width() * 6)
    }
}

impl Vector {
    #[inline]
    pub(super) fn zero(width: usize) -> Self {
        let cells = match width {
            ..=INLINE => SmallVec::from_buf_and_len([0; INLINE], width),
            _ => smallvec![0; width],
        };
        Self { cells, big: None }
    }

    pub(super) fn unit(width: usize, column: usize) -> Self {
        let mut unit = Self::zero(width);
        unit.cells[column] = 1;
        unit
    }

    /// Each variable and its negation.
    pub(super) fn axes(width: usize) -> impl Iterator<Item = Self> {
        (1..width)
            .map(move |column| Self::unit(width, column))
            .flat_map(|unit| [unit.row().negated(), unit])
    }

    #[inline]
    pub(super) fn row(&self) -> Row<'_> {
        Row { cells: &self.cells, big: self.big.as_ref() }
    }

    pub(super) fn set(&mut self, column: usize, value: &Int) {
        if let (None, Some(word)) = (&self.big, value.to_word()) {
            self.cells[column] = word;
        } else {
            let entry = |(at, entry)| if at == column { value.clone() } else { entry };
            *self = self.row().entries().enumerate().map(entry).collect();
        }
    }

    /// The row of the constraint `self >= least`.
    pub(super) fn at_least(&self, least: Fraction) -> Self {
        let one = Self::unit(self.cells.len(), 0);
        Self::combination(&least.denominator, self.row(), &-least.numerator, one.row())
    }

    /// `a·x + b·y`.
    pub(super) fn sum(a: &Int, x: Row<'_>, b: &Int, y: Row<'_>) -> Self {
        let mut sum = Self::zero(x.width());
        match word_sum(a, x, b, y, &mut sum.cells) {
            Some(()) => sum,
            None => wide::sum(a, x, b, y, Divide::Never),
        }
    }

    /// `a·x + b·y`, divided by the greatest common divisor of its entries.
    #[inline]
    pub(super) fn combination(a: &Int, x: Row<'_>, b: &Int, y: Row<'_>) -> Self {
        let mut sum = Self::zero(x.width());
        if word_sum(a, x, b, y, &mut sum.cells).is_none() {
            return wide::sum(a, x, b, y, Divide::ByGcd);
        }
        reduce(&mut sum.cells);
        sum
    }

    /// The combination of `row` and `pivot` on which some linear function is 0, given its values on
    /// them. The factor of `row` is positive.
    #[inline]
    pub(super) fn cancel(row: Row<'_>, on_row: Int, pivot: Row<'_>, on_pivot: Int) -> Self {
        let on_row = if on_pivot.signum() > 0 { -on_row } else { on_row };
        Self::combination(&on_pivot.abs(), row, &on_row, pivot)
    }

    /// The same direction with coprime entries.
    #[inline]
    pub(super) fn reduced(mut self) -> Self {
        if self.big.is_some() {
            return wide::sum(&Int::ONE, self.row(), &Int::ZERO, self.row(), Divide::ByGcd);
        }
        reduce(&mut self.cells);
        self
    }
}

/// Stores `a·x + b·y` in `sum`, unless something does not fit a word.
#[inline]
pub(super) fn word_sum(a: &Int, x: Row<'_>, b: &Int, y: Row<'_>, sum: &mut [i64]) -> Option<()> {
    if x.big.is_some() || y.big.is_some() {
        return None;
    }
    let (a, b) = (i128::from(a.to_word()?), i128::from(b.to_word()?));
    for ((cell, x), y) in sum.iter_mut().zip(x.cells).zip(y.cells) {
        *cell = word(a * i128::from(*x) + b * i128::from(*y))?;
    }
    Some(())
}

impl FromIterator<Int> for Vector {
    fn from_iter<I: IntoIterator<Item = Int>>(entries: I) -> Self {
        let (mut entries, mut cells) = (entries.into_iter(), SmallVec::new());
        while let Some(entry) = entries.next() {
            let Some(word) = entry.to_word() else {
                let all = cells.into_iter().map(Int::from).chain([entry]).chain(entries);
                return wide::from_entries(&all.collect::<SmallVec<[Int; INLINE]>>());
            };
            cells.push(word);
        }
        Self { cells, big: None }
    }
}
