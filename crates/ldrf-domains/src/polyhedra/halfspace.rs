//! One constraint, prepared for linear programming.

use std::cmp::Ordering;

use super::factors::Moves;
use super::int::{Fraction, Int};
use super::row::{Row, Vector};
use super::shape::Kind;

/// A constraint with a coefficient beyond this is *heavy*: it makes every number of the simplex method
/// long. Hulls derive such facets from the bounds of machine types, and they tell next to nothing.
const MAX_LIGHT_COEFFICIENT: u64 = 1 << 20;

/// A lower bound.
#[derive(Clone, Debug)]
pub(super) struct End {
    pub(super) value: Fraction,
    pub(super) is_strict: bool,
}

impl End {
    pub(super) fn weak(value: Fraction) -> Self {
        Self { value, is_strict: false }
    }

    /// The greater end admits less.
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        self.value.compare(&other.value).then(self.is_strict.cmp(&other.is_strict))
    }

    pub(super) fn plus(&self, other: &Self) -> Self {
        Self { value: self.value.plus(&other.value), is_strict: self.is_strict || other.is_strict }
    }

    /// The constraint that `row` is not below it.
    pub(super) fn on(self, row: &Vector) -> (Vector, Kind) {
        (row.at_least(self.value), if self.is_strict { Kind::Positive } else { Kind::NonNegative })
    }
}

#[derive(Clone, Debug)]
pub(super) struct Halfspace {
    pub(super) row: Vector,
    pub(super) kind: Kind,
    /// The row without its constant, in lowest terms.
    pub(super) normal: Vector,
    /// Column 0 and the columns of its variables, each paired with itself.
    pub(super) pairs: Moves,
    pub(super) is_heavy: bool,
}

impl Halfspace {
    pub(super) fn new(row: Vector, kind: Kind) -> Self {
        let cells = row.row().cells;
        let columns = (0..cells.len()).filter(|column| *column == 0 || cells[*column] != 0);
        let pairs: Moves = columns.map(|column| (column as u32, column as u32)).collect();
        let normal = row.row().moved(cells.len(), &pairs[1..]).reduced();
        let is_long = |cell: &i64| cell.unsigned_abs() > MAX_LIGHT_COEFFICIENT;
        let is_heavy = normal.big.is_some() || normal.cells.iter().any(is_long);
        Self { row, kind, normal, pairs, is_heavy }
    }

    /// The pairs of its variables.
    #[inline]
    pub(super) fn terms(&self) -> &[(u32, u32)] {
        &self.pairs[1..]
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = usize> + Clone {
        self.terms().iter().map(|pair| pair.0 as usize)
    }

    /// The factor by which its coefficients exceed those of its normal.
    pub(super) fn scale(&self) -> Fraction {
        let Some(column) = self.columns().next() else { return Fraction::whole(Int::ONE) };
        match [&self.row, &self.normal].map(|row| row.row().get(column).abs()) {
            [numerator, denominator] if numerator == denominator => Fraction::whole(Int::ONE),
            [numerator, denominator] => Fraction { numerator, denominator },
        }
    }

    /// The bound that it puts on its normal.
    pub(super) fn end(&self) -> End {
        let Fraction { numerator, denominator } = self.scale();
        let value = Fraction {
            numerator: -(&self.row.row().get(0) * &denominator),
            denominator: numerator,
        };
        End { value, is_strict: self.kind == Kind::Positive }
    }

    /// Clears `column` by adding a multiple of `equality`.
    pub(super) fn eliminate(&mut self, equality: Row<'_>, column: usize) {
        let own = self.row.row();
        if own.cells[column] != 0 {
            let row = Vector::cancel(own, own.get(column), equality, equality.get(column));
            *self = Self::new(row, self.kind);
        }
    }

    /// Equalities come first, then the simpler, and those with one normal are next to each other.
    pub(super) fn order(&self, other: &Self) -> Ordering {
        (self.kind != Kind::Zero).cmp(&(other.kind != Kind::Zero)).then(self.order_normals(other))
    }

    pub(super) fn order_normals(&self, other: &Self) -> Ordering {
        let rank = |it: &Self| (it.is_heavy, it.pairs.len());
        let [ours, theirs] = [self, other].map(|it| it.normal.row());
        let entry =
            |row: Row<'_>, column: usize| (row.cells[column].unsigned_abs(), row.cells[column]);
        (rank(self).cmp(&rank(other)))
            .then_with(|| self.pairs.cmp(&other.pairs))
            .then_with(|| {
                self.columns()
                    .map(|at| entry(ours, at))
                    .cmp(self.columns().map(|at| entry(theirs, at)))
            })
            .then_with(|| ours.big.cmp(&theirs.big))
    }
}
