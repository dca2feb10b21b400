//! Rows of exact integers: machine words, with big numbers behind them where an entry does not fit.
//!
//! Column 0 is the constant of a constraint, or the denominator of a vertex (0 for a ray).

use std::sync::Arc;

use num_bigint::{BigInt, BigUint};
use num_traits::{One, ToPrimitive};
use smallvec::{SmallVec, smallvec};

use super::budget::{Budget, Budgeted, MAX_BITS, within};
use super::int::{Fraction, Int, gcd, signum, wide_gcd, word};
use super::wide::{Operand, Sum, big_gcd};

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

/// A borrowed row. If an entry reaches 2^63 in magnitude, `big` has the entries and `cells` their
/// signs, so that signs are always read from `cells`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Row<'a> {
    pub(super) cells: &'a [i64],
    pub(super) big: Option<&'a Arc<Vec<BigInt>>>,
}

/// Rows up to this width need no allocation.
const INLINE: usize = 12;

/// An owned [`Row`].
#[derive(Clone, Debug)]
pub(super) struct Vector {
    cells: SmallVec<[i64; INLINE]>,
    big: Option<Arc<Vec<BigInt>>>,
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
            Some(big) => big_entry(&big[column]),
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
        self.dot_over(other, self.cells.iter().zip(other.cells), (0..self.width()).map(|i| (i, i)))
    }

    /// The sum of products over `pairs` of a column of `self` and a column of `other`.
    #[inline]
    pub(super) fn sparse_dot(self, other: Row<'_>, pairs: &[(u32, u32)]) -> Int {
        let pairs = pairs.iter().map(|&(i, j)| (i as usize, j as usize));
        self.dot_over(other, pairs.clone().map(|(i, j)| (&self.cells[i], &other.cells[j])), pairs)
    }

    #[inline(always)]
    fn dot_over<'c>(
        self,
        other: Row<'_>,
        mut cells: impl Iterator<Item = (&'c i64, &'c i64)>,
        columns: impl Iterator<Item = (usize, usize)>,
    ) -> Int {
        let add = |sum: i128, (a, b): (&i64, &i64)| sum.checked_add(*a as i128 * *b as i128);
        if self.big.is_none()
            && other.big.is_none()
            && let Some(sum) = cells.try_fold(0, add).filter(|sum| *sum != i128::MIN)
        {
            return Int::Small(sum);
        }
        self.big_dot(other, columns).take()
    }

    #[cold]
    pub(super) fn big_dot(
        self,
        other: Row<'_>,
        columns: impl Iterator<Item = (usize, usize)>,
    ) -> Sum {
        let mut sum = Sum::default();
        for (i, j) in columns.filter(|&(i, j)| self.cells[i] != 0 && other.cells[j] != 0) {
            sum.add_product(self.operand(i), other.operand(j));
        }
        sum
    }

    fn operand(self, column: usize) -> Operand<'a> {
        self.big.map_or(Operand::Word(self.cells[column]), |big| Operand::Big(&big[column]))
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
        negated.cells.iter_mut().zip(self.cells).for_each(|(negated, cell)| *negated = -cell);
        negated.big = self.big.map(|big| Arc::new(big.iter().map(|entry| -entry).collect()));
        negated
    }

    /// A row of `width` entries: for each move `(from, to)`, entry `from` at `to`, and otherwise 0.
    #[inline]
    pub(super) fn moved(self, width: usize, moves: &[(u32, u32)]) -> Vector {
        let moves = moves.iter().map(|&(from, to)| (from as usize, to as usize));
        if let Some(big) = self.big {
            let mut entries = vec![BigInt::ZERO; width];
            moves.for_each(|(from, to)| entries[to].clone_from(&big[from]));
            return Vector::from_big(entries);
        }
        let mut moved = Vector::zero(width);
        let cells = moved.cells.as_mut_slice();
        moves.for_each(|(from, to)| cells[to] = self.cells[from]);
        moved
    }

    /// The cost of a product with a row of its size.
    #[inline]
    pub(super) fn cost(self) -> usize {
        match self.big {
            None => self.width(),
            Some(_) => self.width() * (8 + self.bits() as usize / 64).pow(2),
        }
    }

    fn bits(self) -> u64 {
        self.big.and_then(|big| big.iter().map(BigInt::bits).max()).unwrap_or(63)
    }

    /// Pays for having computed it.
    #[inline]
    pub(super) fn charge(self, budget: &mut Budget) -> Budgeted {
        if self.big.is_some() {
            within(self.bits(), MAX_BITS)?;
            budget.spend(self.cost() * 16)?;
        }
        budget.spend(self.width() * 16)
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

    fn from_big(entries: Vec<BigInt>) -> Self {
        match entries.iter().map(|entry| entry.to_i128().and_then(word)).collect() {
            Some(cells) => Self { cells, big: None },
            None => Self { cells: entries.iter().map(signum).collect(), big: Some(entries.into()) },
        }
    }

    #[inline]
    pub(super) fn row(&self) -> Row<'_> {
        Row { cells: &self.cells, big: self.big.as_ref() }
    }

    pub(super) fn set(&mut self, column: usize, value: &Int) {
        if let (None, Some(word)) = (&self.big, value.to_word()) {
            self.cells[column] = word;
        } else {
            let mut entries: Vec<_> = self.row().entries().map(|entry| entry.to_big()).collect();
            entries[column] = value.to_big();
            *self = Self::from_big(entries);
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
            None => Self::from_big(big_sum(a, x, b, y)),
        }
    }

    /// `a·x + b·y`, divided by the greatest common divisor of its entries.
    #[inline]
    pub(super) fn combination(a: &Int, x: Row<'_>, b: &Int, y: Row<'_>) -> Self {
        let mut sum = Self::zero(x.width());
        if word_sum(a, x, b, y, &mut sum.cells).is_none() {
            return Self::wide_combination(a, x, b, y);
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

    fn wide_combination(a: &Int, x: Row<'_>, b: &Int, y: Row<'_>) -> Self {
        let (Int::Small(a), Int::Small(b), None, None) = (a, b, x.big, y.big) else {
            return Self::reduce_big(big_sum(a, x, b, y));
        };
        let common = wide_gcd(a.unsigned_abs(), b.unsigned_abs()).max(1) as i128;
        let (a, b) = (a / common, b / common);
        let entry = |(x, y): (&i64, &i64)| {
            let sum = a.checked_mul((*x).into())?.checked_add(b.checked_mul((*y).into())?)?;
            (sum != i128::MIN).then_some(sum)
        };
        let entries: Option<SmallVec<[i128; 12]>> =
            x.cells.iter().zip(y.cells).map(entry).collect();
        let Some(entries) = entries else {
            return Self::reduce_big(big_sum(&Int::Small(a), x, &Int::Small(b), y));
        };
        let divisor = entries.iter().fold(0, |gcd, entry| wide_gcd(entry.unsigned_abs(), gcd));
        entries.iter().map(|entry| Int::Small(entry / divisor.max(1) as i128)).collect()
    }

    /// The same direction with coprime entries.
    #[inline]
    pub(super) fn reduced(mut self) -> Self {
        if let Some(big) = self.big {
            return Self::reduce_big(Arc::unwrap_or_clone(big));
        }
        reduce(&mut self.cells);
        self
    }

    fn reduce_big(mut entries: Vec<BigInt>) -> Self {
        let mut divisor = BigUint::ZERO;
        for entry in entries.iter().rev() {
            divisor = big_gcd(entry.magnitude(), &divisor);
            if divisor.is_one() {
                return Self::from_big(entries);
            }
        }
        if divisor != BigUint::ZERO {
            let divisor = BigInt::from(divisor);
            entries.iter_mut().for_each(|entry| *entry /= &divisor);
        }
        Self::from_big(entries)
    }
}

#[cold]
fn big_entry(entry: &BigInt) -> Int {
    entry.to_i64().map_or_else(|| entry.clone().into(), Int::from)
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

/// Divides `cells` by their greatest common divisor.
#[inline]
pub(super) fn reduce(cells: &mut [i64]) {
    if cells.iter().any(|cell| cell.unsigned_abs() == 1) {
        return;
    }
    let mut divisor = 0;
    // The last entries are coefficients, which tend to be smaller than the constant.
    for cell in cells.iter().rev() {
        divisor = gcd(divisor, cell.unsigned_abs());
        if divisor == 1 {
            return;
        }
    }
    if divisor > 1 {
        cells.iter_mut().for_each(|cell| *cell /= divisor as i64);
    }
}

fn big_sum(a: &Int, x: Row<'_>, b: &Int, y: Row<'_>) -> Vec<BigInt> {
    let (a, b) = (a.to_big(), b.to_big());
    let mut sum = Sum::default();
    let entry = |column| {
        sum.add_product(Operand::Big(&a), x.operand(column));
        sum.add_product(Operand::Big(&b), y.operand(column));
        sum.take().into_big()
    };
    (0..x.width()).map(entry).collect()
}

impl FromIterator<Int> for Vector {
    fn from_iter<I: IntoIterator<Item = Int>>(entries: I) -> Self {
        let (mut entries, mut cells) = (entries.into_iter(), SmallVec::new());
        while let Some(entry) = entries.next() {
            let Some(word) = entry.to_word() else {
                let all = cells.into_iter().map(Int::from).chain([entry]).chain(entries);
                return Self::from_big(all.map(|entry| entry.to_big()).collect());
            };
            cells.push(word);
        }
        Self { cells, big: None }
    }
}
