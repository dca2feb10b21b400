//! Expressions and constraints as rows of integers.

use ldrf_core::{Constraint, LinExpr, Number, Relation, Var};

use super::block::Vars;
use super::int::Int;
use super::row::Vector;
use super::shape::Kind;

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
