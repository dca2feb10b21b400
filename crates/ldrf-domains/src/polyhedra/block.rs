//! Polyhedra over named variables, with or without their generators.

use std::sync::Arc;

use ldrf_core::{Constraint, LinExpr, Relation, Var};
use smallvec::{SmallVec, smallvec};

use super::budget::{Budget, Budgeted, OverBudget, within};
use super::factors::Moves;
use super::halfspace::Halfspace;
use super::halfspaces::Halfspaces;
use super::matrix::Matrix;
use super::row::{Columns, Row, Vector, members};
use super::shape::{Kind, Shape};
use super::weight::Weight;

/// Distinct variables in increasing order. In a row over them, variable `i` has column `i + 1`.
pub(super) type Vars = SmallVec<[Var; 8]>;

pub(super) type Blocks = SmallVec<[Arc<Block>; 4]>;

/// The variables in `columns` of a row over `vars`.
pub(super) fn select(vars: &[Var], columns: Columns) -> Vars {
    members(columns).map(|column| vars[column - 1]).collect()
}

/// The moves that take a row over `from` to one over `to`, dropping the variables that `to` lacks.
pub(super) fn moves(from: &[Var], to: &[Var]) -> Moves {
    let mut moves = Moves::new();
    moves.push((0, 0));
    for (column, var) in (1..).zip(from) {
        let index = match to.len() {
            ..=8 => to.iter().position(|other| other == var),
            _ => to.binary_search(var).ok(),
        };
        if let Some(index) = index {
            moves.push((column, index as u32 + 1));
        }
    }
    moves
}

/// Generators are looked for only if the rows cannot have more than this many.
const MAX_PREDICTED_GENERATORS: f64 = 8192.0;

#[derive(Debug)]
pub(super) enum Description {
    /// Normalized, so equal sets have equal shapes, up to the order of rows.
    Double(Shape),
    Constraints(Halfspaces),
}

/// A polyhedron that constrains each of its variables, and whose rows link them all.
#[derive(Debug)]
pub(super) struct Block {
    pub(super) vars: Vars,
    pub(super) description: Description,
    /// What each variable adds to the weight of a value.
    pub(super) share: Weight,
}

impl Block {
    pub(super) fn new(vars: Vars, mut shape: Shape) -> Arc<Self> {
        shape.constraints.rays.shrink();
        shape.generators.rays.shrink();
        Arc::new(Self {
            share: Weight::of_shape(&shape),
            vars,
            description: Description::Double(shape),
        })
    }

    /// The independent factors of a shape over `vars`.
    pub(super) fn split(vars: &[Var], mut shape: Shape, budget: &mut Budget) -> Budgeted<Blocks> {
        // A later inclusion test takes time in both descriptions, and cannot fall back on anything.
        budget.spend(8 * shape.generators.rays.len() * shape.constraints.rays.len())?;
        shape.normalize(budget)?;
        Ok(match *shape.components() {
            [only] if only.count_ones() as usize == vars.len() => {
                smallvec![Self::new(vars.into(), shape)]
            }
            ref parts => parts
                .iter()
                .map(|part| Self::new(select(vars, *part), shape.factor(*part)))
                .collect(),
        })
    }

    /// The independent factors of the points that satisfy `rows` over `vars`, if there may be any. Those
    /// that have few generators get them.
    pub(super) fn of_rows(
        vars: &[Var],
        rows: Vec<Halfspace>,
        simplex: &mut Budget,
    ) -> Budgeted<Option<Blocks>> {
        let Some(whole) = Halfspaces::settled(vars.len() + 1, rows, simplex)? else {
            return Ok(None);
        };
        let factors: Vec<_> = match *whole.components() {
            [only] if only.count_ones() as usize == vars.len() => vec![(vars.into(), Some(whole))],
            ref parts => {
                parts.iter().map(|part| (select(vars, *part), whole.factor(*part))).collect()
            }
        };
        let mut blocks = Blocks::new();
        for (vars, factor) in factors {
            let Some(factor) = factor else { return Ok(None) };
            match Self::with_generators(&vars, &factor) {
                Ok(Some(more)) => blocks.extend(more),
                Ok(None) => return Ok(None),
                Err(_) => {
                    let share = Weight::of_halfspaces(&factor);
                    blocks.push(Arc::new(Self {
                        vars,
                        description: Description::Constraints(factor),
                        share,
                    }));
                }
            }
        }
        Ok(Some(blocks))
    }

    fn with_generators(vars: &[Var], halfspaces: &Halfspaces) -> Budgeted<Option<Blocks>> {
        within(halfspaces.most_generators(), MAX_PREDICTED_GENERATORS)?;
        let rows: Vec<_> = halfspaces.rows.iter().map(|row| (row.row.clone(), row.kind)).collect();
        let budget = &mut { Budget::TRIAL };
        let shape = Shape::universe(halfspaces.width()).constrained(&rows, budget)?;
        shape.map(|shape| Self::split(vars, shape, budget)).transpose()
    }

    #[inline]
    pub(super) fn width(&self) -> usize {
        self.vars.len() + 1
    }

    /// Both descriptions; it fails if it has constraints alone.
    #[inline]
    pub(super) fn shape(&self) -> Budgeted<&Shape> {
        match &self.description {
            Description::Double(shape) => Ok(shape),
            Description::Constraints(_) => Err(OverBudget),
        }
    }

    /// The number of vertices, or the greatest number if they are not known.
    pub(super) fn points(&self) -> usize {
        self.shape().map_or(usize::MAX, Shape::points)
    }

    /// The number of rows that it holds.
    pub(super) fn size(&self) -> usize {
        match &self.description {
            Description::Double(shape) => shape.size(),
            Description::Constraints(halfspaces) => halfspaces.rows.len(),
        }
    }

    /// Constraints that describe it, the equalities first and in echelon form.
    #[inline]
    pub(super) fn rows(&self) -> impl Iterator<Item = (Row<'_>, Kind)> + Clone {
        let alone = match &self.description {
            Description::Double(_) => &[][..],
            Description::Constraints(halfspaces) => &halfspaces.rows,
        };
        let alone = alone.iter().map(|row| (row.row.row(), row.kind));
        self.shape().into_iter().flat_map(Shape::rows).chain(alone)
    }

    pub(super) fn equalities(&self) -> impl Iterator<Item = Row<'_>> {
        let (double, alone) = match &self.description {
            Description::Double(shape) => (Some(&shape.constraints.lines), &[][..]),
            Description::Constraints(halfspaces) => (None, halfspaces.equalities()),
        };
        double.into_iter().flat_map(Matrix::rows).chain(alone.iter().map(|row| row.row.row()))
    }

    /// Its rows over `vars`, which include its own, for a block without generators.
    pub(super) fn halfspaces(&self, vars: &[Var]) -> Vec<Halfspace> {
        if let Description::Constraints(halfspaces) = &self.description
            && *self.vars == *vars
        {
            return halfspaces.rows.clone();
        }
        let moves = moves(&self.vars, vars);
        let moved = |row: Row<'_>, kind| Halfspace::new(row.moved(vars.len() + 1, &moves), kind);
        let mut rows: Vec<_> = self.rows().map(|(row, kind)| moved(row, kind)).collect();
        // The simplex method may never reach heavy rows, and the ranges are still cheap to find.
        if self.shape().is_ok() && rows.iter().any(|row| row.is_heavy) {
            let view = self.view();
            for direction in Vector::axes(self.width()) {
                let least = view.minimum(direction.row()).map(|least| direction.at_least(least));
                rows.extend(least.map(|row| moved(row.row(), Kind::NonNegative)));
            }
        }
        rows
    }

    /// Whether they are known to be the same set. With generators on both sides, that is exact.
    pub(super) fn same_as(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
            || self.vars == other.vars
                && match (self.shape(), other.shape()) {
                    (Ok(ours), Ok(theirs)) => ours.same_as(theirs),
                    _ => self.rows().eq(other.rows()),
                }
    }

    /// The columns of the variables that `accept` accepts.
    pub(super) fn columns(&self, accept: impl Fn(Var) -> bool) -> Columns {
        let accepted = (1..).zip(&self.vars).filter(|(_, var)| accept(**var));
        accepted.fold(0, |columns, (column, _)| columns | 1 << column)
    }

    /// A minimal description.
    pub(super) fn constraints(&self) -> Vec<Constraint> {
        let constraint = |row: Row<'_>, kind| {
            let mut entries = row.entries().map(|entry| entry.to_number());
            let constant = entries.next().unwrap_or_default();
            let expr = LinExpr::new(self.vars.iter().copied().zip(entries), constant);
            match kind {
                Kind::Zero => Constraint::new(expr, Relation::Eq),
                Kind::NonNegative => Constraint::new(-expr, Relation::Le),
                Kind::Positive => Constraint::new(-expr, Relation::Lt),
            }
        };
        match &self.description {
            Description::Double(shape) => {
                let is_strict = |row: Row<'_>| shape.open.rows().any(|open| open == row);
                let rows = shape
                    .rows()
                    .filter(|(row, kind)| *kind != Kind::NonNegative || !is_strict(*row));
                rows.map(|(row, kind)| constraint(row, kind)).collect()
            }
            Description::Constraints(halfspaces) => {
                let pruned = halfspaces.clone().pruned(&mut { Budget::QUERIES });
                pruned.rows.iter().map(|row| constraint(row.row.row(), row.kind)).collect()
            }
        }
    }
}
