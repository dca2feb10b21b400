//! Shapes and rows over named variables.

use std::sync::Arc;

use ldrf_core::{Constraint, LinExpr, Number, Relation, Var};
use smallvec::{SmallVec, smallvec};

use super::budget::{Budget, Budgeted};
use super::factors::Moves;
use super::int::Int;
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

/// A normalized shape that constrains each of its variables, and is no product of smaller ones. Equal
/// sets therefore have equal blocks, up to the order of rows.
#[derive(Debug)]
pub(super) struct Block {
    pub(super) vars: Vars,
    pub(super) shape: Shape,
    /// What each variable adds to the weight of a value.
    pub(super) share: Weight,
}

impl Block {
    pub(super) fn new(vars: Vars, mut shape: Shape) -> Arc<Self> {
        shape.constraints.rays.shrink();
        shape.generators.rays.shrink();
        Arc::new(Self { share: Weight::share(&shape), vars, shape })
    }

    /// The independent factors of a shape over `vars`.
    pub(super) fn split(vars: &[Var], mut shape: Shape, budget: &mut Budget) -> Budgeted<Blocks> {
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

    pub(super) fn same_as(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || self.vars == other.vars && self.shape.same_as(&other.shape)
    }

    /// The columns of the variables that `accept` accepts.
    pub(super) fn columns(&self, accept: impl Fn(Var) -> bool) -> Columns {
        let accepted = (1..).zip(&self.vars).filter(|(_, var)| accept(**var));
        accepted.fold(0, |columns, (column, _)| columns | 1 << column)
    }

    /// A minimal description.
    pub(super) fn constraints(&self) -> impl Iterator<Item = Constraint> {
        let is_strict = |row: Row<'_>| self.shape.open.rows().any(|open| open == row);
        let rows = self.shape.rows();
        rows.filter(move |(row, kind)| *kind != Kind::NonNegative || !is_strict(*row)).map(
            |(row, kind)| {
                let mut entries = row.entries().map(|entry| entry.to_number());
                let constant = entries.next().unwrap_or_default();
                let expr = LinExpr::new(self.vars.iter().copied().zip(entries), constant);
                match kind {
                    Kind::Zero => Constraint::new(expr, Relation::Eq),
                    Kind::NonNegative => Constraint::new(-expr, Relation::Le),
                    Kind::Positive => Constraint::new(-expr, Relation::Lt),
                }
            },
        )
    }
}

/// A linear expression as `row / divisor`, with a positive divisor.
pub(super) struct Form {
    pub(super) vars: Vars,
    pub(super) row: Vector,
    pub(super) divisor: Int,
}

impl Form {
    pub(super) fn of(expr: &LinExpr) -> Self {
        let entries =
            || [expr.constant()].into_iter().chain(expr.terms().iter().map(|term| &term.1));
        let vars = expr.vars().collect();
        if entries().all(Number::is_integer) {
            return Self { vars, row: entries().map(Int::of).collect(), divisor: Int::ONE };
        }
        let common =
            |multiple: Number, entry: &Number| (&multiple * entry).denominator() * multiple;
        let divisor = entries().fold(Number::ONE, common);
        let row = entries().map(|entry| Int::of(&(entry * &divisor))).collect();
        Self { vars, row, divisor: Int::of(&divisor) }
    }

    /// Like [`of_constraint`](Self::of_constraint), but tightened if all its variables are integers.
    pub(super) fn of_tightened(constraint: &Constraint) -> (Vars, Vector, Kind) {
        let expr = constraint.expr();
        let has_unit =
            expr.terms().iter().any(|(_, factor)| matches!(factor.to_i64(), Some(1 | -1)));
        let is_tight = constraint.relation() != Relation::Lt && has_unit && expr.is_integer();
        let tightened =
            (!is_tight && expr.vars().all(Var::is_integer)).then(|| constraint.tightened());
        Self::of_constraint(tightened.as_ref().unwrap_or(constraint))
    }

    /// The variables, the row and the kind of `constraint`. A disequality gives one that always holds.
    pub(super) fn of_constraint(constraint: &Constraint) -> (Vars, Vector, Kind) {
        let kind = match constraint.relation() {
            Relation::Eq => Kind::Zero,
            Relation::Le => Kind::NonNegative,
            Relation::Lt => Kind::Positive,
            Relation::Ne => return (Vars::new(), Vector::zero(1), Kind::Zero),
        };
        let Self { vars, row, .. } = Self::of(constraint.expr());
        (vars, row.row().negated().reduced(), kind)
    }
}
