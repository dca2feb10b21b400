//! Questions about rows over some variables, answered block by block and so without any product.

use std::cmp::Ordering;
use std::ops::Bound;

use ldrf_core::{Number, Var};
use smallvec::SmallVec;

use super::Polyhedron;
use super::bits::{self, BitSet};
use super::block::{Block, moves};
use super::factors::Moves;
use super::int::{Fraction, Int};
use super::row::Row;
use super::shape::Kind;

/// A block, and the columns in which rows have its variables.
pub(super) struct Part<'a> {
    pub(super) block: &'a Block,
    pub(super) moves: Moves,
}

/// What a non-empty polyhedron knows of some variables.
pub(super) struct View<'a> {
    pub(super) parts: SmallVec<[Part<'a>; 3]>,
    /// The columns of the variables of which it knows nothing.
    pub(super) free: SmallVec<[usize; 4]>,
}

impl Polyhedron {
    pub(super) fn view(&self, vars: &[Var]) -> View<'_> {
        let mut view = View { parts: SmallVec::new(), free: SmallVec::new() };
        for (column, var) in (1..).zip(vars) {
            match self.blocks.get(*var) {
                None => view.free.push(column),
                Some(block) => {
                    let earlier = &vars[..column - 1];
                    let mut before = block.vars.iter().take_while(|other| *other < var);
                    if !before.any(|other| earlier.binary_search(other).is_ok()) {
                        view.parts.push(Part { block, moves: moves(&block.vars, vars) });
                    }
                }
            }
        }
        view
    }
}

/// [`Row::sparse_dot`], unless it leaves the range of a word on the way.
#[inline]
fn word_dot(own: &[i64], row: &[i64], terms: &[(u32, u32)]) -> Option<i64> {
    terms.iter().try_fold(0_i64, |sum, &(i, j)| {
        sum.checked_add(own[i as usize].checked_mul(row[j as usize])?)
    })
}

impl Part<'_> {
    pub(super) fn occurs_in(&self, row: Row<'_>) -> bool {
        self.moves[1..].iter().any(|(_, column)| row.cells[*column as usize] != 0)
    }

    /// The least value of its own terms of `row`, on the closure.
    fn minimum(&self, row: Row<'_>) -> Option<Fraction> {
        let (generators, terms) = (&self.block.shape.generators, &self.moves[1..]);
        if generators.lines.rows().any(|line| !line.sparse_dot(row, terms).is_zero()) {
            return None;
        }
        if let Some(least) = self.word_minimum(row) {
            return least;
        }
        let mut least: Option<Fraction> = None;
        for generator in generators.rays.rows() {
            let numerator = generator.sparse_dot(row, terms);
            if generator.is_point() {
                let value = Fraction { numerator, denominator: generator.get(0) };
                if least.as_ref().is_none_or(|least| value.compare(least).is_lt()) {
                    least = Some(value);
                }
            } else if numerator.signum() < 0 {
                return None;
            }
        }
        least
    }

    /// The least value on the vertices and rays, unless some number does not fit a word.
    fn word_minimum(&self, row: Row<'_>) -> Option<Option<Fraction>> {
        let (rays, terms) = (self.block.shape.generators.rays.words()?, &self.moves[1..]);
        let (row, mut least) = (row.big.is_none().then_some(row.cells)?, (1, 0));
        for ray in rays {
            let value = word_dot(ray, row, terms)?;
            if ray[0] == 0 && value < 0 {
                return Some(None);
            }
            if i128::from(value) * i128::from(least.1) < i128::from(least.0) * i128::from(ray[0]) {
                least = (value, ray[0]);
            }
        }
        Some(Some(Fraction { numerator: least.0.into(), denominator: least.1.into() }))
    }

    /// The generators at which its own terms of `row` are least.
    fn lowest_face(&self, row: Row<'_>) -> Option<BitSet> {
        let least = self.minimum(row)?;
        Some(bits::collect(self.block.shape.generators.rays.rows().map(|generator| {
            &generator.sparse_dot(row, &self.moves[1..]) * &least.denominator
                == &least.numerator * &generator.get(0)
        })))
    }

    /// Whether some state has the least value of its own terms of `row`.
    fn attains_minimum(&self, row: Row<'_>) -> bool {
        let shape = &self.block.shape;
        shape.open.is_empty() || self.lowest_face(row).is_some_and(|face| !shape.excludes(&face))
    }

    /// Whether the closure satisfies a weak constraint on variables of this part alone.
    fn entails(&self, row: Row<'_>, kind: Kind) -> bool {
        let (generators, terms) = (&self.block.shape.generators, self.moves.as_slice());
        let sign = |generator: Row<'_>| generator.sparse_dot(row, terms).signum();
        let allowed = 0..=i64::from(kind != Kind::Zero);
        let in_words = || {
            for ray in generators.rays.words().filter(|_| row.big.is_none())? {
                if !allowed.contains(&word_dot(ray, row.cells, terms)?.signum()) {
                    return Some(false);
                }
            }
            Some(true)
        };
        let in_general = || generators.rays.rows().all(|ray| allowed.contains(&sign(ray)));
        generators.lines.rows().all(|line| sign(line) == 0) && in_words().unwrap_or_else(in_general)
    }
}

impl View<'_> {
    fn is_free_in(&self, row: Row<'_>) -> bool {
        self.free.iter().any(|column| row.cells[*column] != 0)
    }

    /// The infimum of `row`, if it has one.
    pub(super) fn minimum(&self, row: Row<'_>) -> Option<Fraction> {
        if self.is_free_in(row) {
            return None;
        }
        let mut parts = self.parts.iter().filter(|part| part.occurs_in(row));
        parts.try_fold(Fraction::whole(row.get(0)), |sum, part| Some(sum.plus(&part.minimum(row)?)))
    }

    fn attains_minimum(&self, row: Row<'_>) -> bool {
        self.parts.iter().all(|part| part.attains_minimum(row))
    }

    /// The lower end of the range of `row / divisor`.
    pub(super) fn lower_end(&self, row: Row<'_>, divisor: &Int) -> Bound<Number> {
        let Some(mut least) = self.minimum(row) else { return Bound::Unbounded };
        least.denominator = &least.denominator * divisor;
        let end = if self.attains_minimum(row) { Bound::Included } else { Bound::Excluded };
        end(least.to_number())
    }

    /// Whether every rational point satisfies the constraint.
    pub(super) fn entails(&self, row: Row<'_>, kind: Kind) -> bool {
        if self.is_free_in(row) {
            return false;
        }
        let mut parts = self.parts.iter().filter(|part| part.occurs_in(row));
        if let (Some(only), None) = (parts.next(), parts.next())
            && kind != Kind::Positive
        {
            return only.entails(row, kind);
        }
        let sign =
            |row: Row<'_>| self.minimum(row).map_or(-1, |least| least.numerator.signum()).cmp(&0);
        match (kind, sign(row)) {
            (_, Ordering::Less) | (Kind::Zero, Ordering::Greater) => false,
            (Kind::Zero, _) => sign(row.negated().row()) == Ordering::Equal,
            (Kind::Positive, Ordering::Equal) => !self.attains_minimum(row),
            _ => true,
        }
    }

    /// Whether no rational point satisfies the constraint.
    pub(super) fn refutes(&self, row: Row<'_>, kind: Kind) -> bool {
        let opposite = if kind == Kind::Positive { Kind::NonNegative } else { Kind::Positive };
        self.entails(row.negated().row(), opposite)
            || kind == Kind::Zero && self.entails(row, Kind::Positive)
    }

    /// Whether `row`, which is nowhere negative, is 0 on a whole facet of the closure or on all of it.
    pub(super) fn touches_facet(&self, row: Row<'_>) -> bool {
        if !self.minimum(row).is_some_and(|least| least.numerator.is_zero()) {
            return false;
        }
        let mut proper_faces =
            self.parts.iter().filter(|part| part.occurs_in(row)).filter_map(|part| {
                let (shape, face) = (&part.block.shape, part.lowest_face(row)?);
                (bits::count(&face) < shape.generators.rays.len()).then_some((shape, face))
            });
        match (proper_faces.next(), proper_faces.next()) {
            (None, _) => true,
            (Some((shape, face)), None) => bits::count(&shape.facets_around(&face)) == 1,
            _ => false,
        }
    }

    /// The cost of one question.
    pub(super) fn cost(&self) -> usize {
        let cost = |part: &Part<'_>| {
            let shape = &part.block.shape;
            shape.generators.rays.len() * shape.width() * (2 + shape.open.len())
        };
        4 * self.parts.iter().map(cost).sum::<usize>()
    }
}

impl Block {
    /// A view for rows over its own variables.
    pub(super) fn view(&self) -> View<'_> {
        let whole = Part { block: self, moves: moves(&self.vars, &self.vars) };
        View { parts: SmallVec::from_iter([whole]), free: SmallVec::new() }
    }
}
