//! Guards, assignments and queries on zones.

use std::ops::Bound;

use ldrf_core::{Bounds, Constraint, LinExpr, Mix, Number, Numeric, Relation, Stmt, Transfer, Var};
use ldrf_domains::apply_numeric;

use super::Zone;
use super::bug::Bug;
use super::matrix::{Limit, Matrix, Term};

/// `expr` without its constant, as a positive multiple of a difference.
fn as_difference(expr: &LinExpr) -> Option<(Term, Term, Number)> {
    match expr.terms() {
        [(x, a)] if a.is_positive() => Some((Some(*x), None, a.clone())),
        [(x, a)] => Some((None, Some(*x), -a)),
        [(x, a), (y, b)] if *a == -b && a.is_positive() => Some((Some(*x), Some(*y), a.clone())),
        [(x, a), (y, b)] if *a == -b => Some((Some(*y), Some(*x), b.clone())),
        _ => None,
    }
}

fn upper(matrix: &Matrix, expr: &LinExpr) -> Limit {
    let constant = Limit::at_most(expr.constant().clone());
    if let Some((plus, minus, factor)) = as_difference(expr) {
        return matrix.get(plus, minus).times(&factor).plus(&constant);
    }
    expr.terms()
        .iter()
        .fold(constant, |sum, (var, factor)| sum.plus(&upper(matrix, &(*var * factor))))
}

impl Zone {
    /// Assumes that `expr` is below 0, or may also reach it.
    fn bound(&mut self, expr: &LinExpr, is_reached: bool) {
        let Some(matrix) = &mut self.0 else { return };
        if let Some((plus, minus, factor)) = as_difference(expr) {
            let factor =
                if Bug::CoefficientsAreIgnored.is_planted() { Number::ONE } else { factor };
            let value = (-expr.constant()).checked_div(&factor).unwrap_or_default();
            matrix.tighten(plus, minus, Limit::At { value, is_reached });
        }
        self.close();
    }

    fn exclude(&mut self, expr: &LinExpr) {
        for side in [expr.clone(), -expr.clone()] {
            let at_border = |matrix| upper(matrix, &side) == Limit::at_most(Number::ZERO);
            match self.0.as_ref().is_some_and(at_border) {
                true if Bug::DisequalityStepsByOne.is_planted() => self.bound(&(side + 1), true),
                true => self.bound(&side, false),
                false => {}
            }
        }
    }
}

impl Numeric for Zone {
    fn assume(&mut self, constraint: &Constraint) {
        self.close();
        let expr = constraint.expr();
        match (constraint.as_constant(), constraint.relation()) {
            (Some(true), _) => {}
            (Some(false), _) => self.0 = None,
            (_, Relation::Le) => self.bound(expr, true),
            (_, Relation::Lt) => self.bound(expr, false),
            (_, Relation::Ne) => self.exclude(expr),
            (_, Relation::Eq) => {
                [expr.clone(), -expr.clone()].iter().for_each(|it| self.bound(it, true))
            }
        }
    }

    fn assign(&mut self, target: Var, value: &LinExpr) {
        self.close();
        let Some(before) = &self.0 else { return };
        let value = &match value.terms() {
            [(var, factor)] if *factor == -Number::ONE && Bug::NegationIsACopy.is_planted() => {
                *var + value.constant()
            }
            _ => value.clone(),
        };
        let keeps_differences =
            Bug::ShiftLeavesDifferences.is_planted() && value.terms() == [(target, Number::ONE)];
        let sources = value.vars().filter(|var| before.find(Some(*var)).is_none()).map(Some);
        let others = before.terms.iter().copied().chain(sources).filter(|it| *it != Some(target));
        let bounds = Vec::from_iter(others.map(|other| {
            let value =
                if keeps_differences && other.is_some() { target.into() } else { value.clone() };
            let difference = value - other.map_or(LinExpr::from(0), LinExpr::from);
            (other, upper(before, &difference), upper(before, &-difference))
        }));
        self.forget(&[target].into());
        let Some(after) = &mut self.0 else { return };
        for (other, above, below) in bounds {
            after.tighten(Some(target), other, above);
            after.tighten(other, Some(target), below);
        }
        self.close();
    }

    fn bounds(&self, expr: &LinExpr) -> Option<Bounds> {
        let matrix = self.closed()?;
        let end = |limit| match limit {
            Limit::At { value, is_reached }
                if is_reached
                    && (expr.is_integer() || !Bug::OpenBoundsAreReported.is_planted()) =>
            {
                Bound::Included(value)
            }
            Limit::At { value, .. } => Bound::Excluded(value),
            Limit::None => Bound::Unbounded,
        };
        let lower = end(upper(&matrix, &-expr.clone())).map(|value| -value);
        Some(Bounds::between(lower, end(upper(&matrix, expr))))
    }

    fn constraints(&self) -> Vec<Constraint> {
        let Some(matrix) = &self.0 else { return vec![Constraint::constant(false)] };
        let constraint = |(plus, minus, limit): (Term, Term, &Limit)| {
            let Limit::At { value, is_reached } = limit else { return None };
            let terms = plus.map(|var| (var, Number::ONE)).into_iter();
            let expr = LinExpr::new(terms.chain(minus.map(|var| (var, -Number::ONE))), -value);
            Some(Constraint::new(expr, if *is_reached { Relation::Le } else { Relation::Lt }))
        };
        matrix.entries().into_iter().filter_map(constraint).collect()
    }
}

impl Transfer<Stmt> for Zone {
    fn apply(&mut self, statement: &Stmt) {
        apply_numeric(self, statement);
    }

    fn initialize(&mut self, var: Var) {
        self.assign(var, &0.into());
    }
}
