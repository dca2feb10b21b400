//! Questions about rows over some variables, answered block by block and so without any product.

use std::cell::{Cell, OnceCell};
use std::ops::Bound;

use ldrf_core::{Number, Var};
use smallvec::SmallVec;

use super::Polyhedron;
use super::bits::{self, BitSet};
use super::block::{Block, Description, moves};
use super::budget::Budget;
use super::factors::Moves;
use super::halfspace::{End, Halfspace};
use super::int::{Fraction, Int};
use super::row::Row;
use super::shape::{Kind, Shape};
use super::vertices::Vertices;

/// A block, and the columns in which rows have its variables.
pub(super) struct Part<'a> {
    pub(super) block: &'a Block,
    pub(super) moves: Moves,
    excluded: OnceCell<Vec<BitSet>>,
}

/// What a non-empty polyhedron knows of some variables.
pub(super) struct View<'a> {
    pub(super) parts: SmallVec<[Part<'a>; 3]>,
    /// The columns of the variables of which it knows nothing.
    pub(super) free: SmallVec<[usize; 4]>,
    /// For all questions to blocks without generators. Once it is spent, bounds may be loose.
    pub(super) budget: Cell<Budget>,
}

impl Polyhedron {
    pub(super) fn view(&self, vars: &[Var]) -> View<'_> {
        let mut view = View::empty();
        for (column, var) in (1..).zip(vars) {
            match self.blocks.get(*var) {
                None => view.free.push(column),
                Some(block) => {
                    let earlier = &vars[..column - 1];
                    let mut before = block.vars.iter().take_while(|other| *other < var);
                    if !before.any(|other| earlier.binary_search(other).is_ok()) {
                        view.parts.push(Part::new(block, vars));
                    }
                }
            }
        }
        view
    }
}

impl Block {
    /// A view for rows over its own variables.
    pub(super) fn view(&self) -> View<'_> {
        View { parts: SmallVec::from_iter([Part::new(self, &self.vars)]), ..View::empty() }
    }
}

impl<'a> Part<'a> {
    #[inline]
    fn new(block: &'a Block, vars: &[Var]) -> Self {
        Self { block, moves: moves(&block.vars, vars), excluded: OnceCell::new() }
    }

    pub(super) fn occurs_in(&self, row: Row<'_>) -> bool {
        self.moves[1..].iter().any(|(_, column)| row.cells[*column as usize] != 0)
    }

    #[inline]
    fn vertices<'p>(&'p self, shape: &'p Shape) -> Vertices<'p> {
        Vertices { shape, moves: &self.moves, excluded: &self.excluded }
    }

    /// The constant and its own terms of `row`, in the columns of the block.
    pub(super) fn goal(&self, row: Row<'_>, kind: Kind) -> Halfspace {
        let back: Moves = self.moves.iter().map(|&(own, other)| (other, own)).collect();
        Halfspace::new(row.moved(self.block.width(), &back), kind)
    }
}

/// Whether a question is about the closure, or needs to know that a bound is not attained.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Borders {
    Ignored,
    Exact,
}

impl View<'_> {
    #[inline]
    fn empty() -> Self {
        Self { parts: SmallVec::new(), free: SmallVec::new(), budget: Cell::new(Budget::QUERIES) }
    }

    fn paying<R>(&self, question: impl FnOnce(&mut Budget) -> R) -> R {
        let mut budget = self.budget.get();
        let answer = question(&mut budget);
        self.budget.set(budget);
        answer
    }

    fn is_free_in(&self, row: Row<'_>) -> bool {
        self.free.iter().any(|column| row.cells[*column] != 0)
    }

    fn end(&self, row: Row<'_>, borders: Borders) -> Option<End> {
        if self.is_free_in(row) {
            return None;
        }
        let own = |part: &Part<'_>| match &part.block.description {
            Description::Double(shape) => {
                let vertices = part.vertices(shape);
                let value = vertices.minimum(row)?;
                let is_strict = borders == Borders::Exact && vertices.excludes_minimum(row, &value);
                Some(End { value, is_strict })
            }
            Description::Constraints(halfspaces) => {
                let goal = part.goal(row, Kind::NonNegative);
                let end = self.paying(|budget| halfspaces.infimum(&goal, budget))?;
                Some(End { value: end.value.times(&goal.scale()), ..end })
            }
        };
        let mut parts = self.parts.iter().filter(|part| part.occurs_in(row));
        parts.try_fold(End::weak(Fraction::whole(row.get(0))), |sum, part| {
            Some(sum.plus(&own(part)?))
        })
    }

    /// The infimum of `row`, if it has one.
    pub(super) fn minimum(&self, row: Row<'_>) -> Option<Fraction> {
        self.end(row, Borders::Ignored).map(|end| end.value)
    }

    /// The infimum of `row`, and whether no point has it.
    pub(super) fn infimum(&self, row: Row<'_>) -> Option<End> {
        self.end(row, Borders::Exact)
    }

    /// The lower end of the range of `row / divisor`.
    pub(super) fn lower_end(&self, row: Row<'_>, divisor: &Int) -> Bound<Number> {
        let Some(End { mut value, is_strict }) = self.infimum(row) else { return Bound::Unbounded };
        value.denominator = &value.denominator * divisor;
        (if is_strict { Bound::Excluded } else { Bound::Included })(value.to_number())
    }

    /// Whether every rational point satisfies the constraint.
    pub(super) fn entails(&self, row: Row<'_>, kind: Kind) -> bool {
        if self.is_free_in(row) {
            return false;
        }
        let mut parts = self.parts.iter().filter(|part| part.occurs_in(row));
        if let (Some(only), None) = (parts.next(), parts.next()) {
            match &only.block.description {
                Description::Double(_) if kind == Kind::Positive => {}
                Description::Double(shape) => return only.vertices(shape).entails(row, kind),
                Description::Constraints(halfspaces) => {
                    return self.paying(|budget| halfspaces.entails(&only.goal(row, kind), budget));
                }
            }
        }
        let sign = |row: Row<'_>| self.minimum(row).map_or(-1, |least| least.numerator.signum());
        match kind {
            Kind::Zero => sign(row) == 0 && sign(row.negated().row()) == 0,
            Kind::NonNegative => sign(row) >= 0,
            Kind::Positive => self
                .infimum(row)
                .is_some_and(|end| end.value.numerator.signum() + i64::from(end.is_strict) > 0),
        }
    }

    /// Whether no rational point satisfies the constraint.
    pub(super) fn refutes(&self, row: Row<'_>, kind: Kind) -> bool {
        let opposite = if kind == Kind::Positive { Kind::NonNegative } else { Kind::Positive };
        self.entails(row.negated().row(), opposite)
            || kind == Kind::Zero && self.entails(row, Kind::Positive)
    }

    /// Whether `row`, which is nowhere negative, is 0 on a whole facet of the closure or on all of it. In a
    /// block without generators, any face will do.
    pub(super) fn touches_facet(&self, row: Row<'_>) -> bool {
        if !self.minimum(row).is_some_and(|least| least.numerator.is_zero()) {
            return false;
        }
        let mut proper_faces =
            self.parts.iter().filter(|part| part.occurs_in(row)).filter_map(|part| {
                let shape = part.block.shape().ok()?;
                let vertices = part.vertices(shape);
                let face = vertices.lowest_face(row, &vertices.minimum(row)?);
                (bits::count(&face) < shape.generators.rays.len()).then_some((shape, face))
            });
        match (proper_faces.next(), proper_faces.next()) {
            (None, _) => true,
            (Some((shape, face)), None) => bits::count(&shape.facets_around(&face)) == 1,
            _ => false,
        }
    }

    /// The cost of one question to its generators.
    pub(super) fn cost(&self) -> usize {
        let cost = |shape: &Shape| {
            let generators = &shape.generators.rays;
            generators.len() * (8 * shape.width() + shape.open.len() / 64)
                + 256 * generators.slowdown()
        };
        self.parts.iter().filter_map(|part| part.block.shape().ok()).map(cost).sum()
    }
}
