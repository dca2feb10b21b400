//! The numeric operations of a disjunction.

use ldrf_core::{Bounds, Constraint, LinExpr, Numeric, Relation, Var, VarSet};

use super::Disjunction;
use crate::range::Range;

/// A `!=` splits cases while there is room. The exported constraints are those of the hull.
impl<D: Numeric, const N: usize> Numeric for Disjunction<D, N> {
    fn assume(&mut self, constraint: &Constraint) {
        if constraint.relation() != Relation::Ne {
            return self.update(|case| case.assume(constraint));
        }
        let sides = [constraint.expr().clone().lt(0), constraint.expr().clone().gt(0)];
        self.split(|case| {
            let part = |side| {
                let mut part = case.clone();
                part.assume(side);
                part
            };
            sides.iter().map(part).collect()
        });
    }

    fn assign(&mut self, target: Var, value: &LinExpr) {
        self.update(|case| case.assign(target, value));
    }

    fn assign_parallel(&mut self, assignments: &[(Var, LinExpr)]) {
        self.update(|case| case.assign_parallel(assignments));
    }

    fn assign_backward(&mut self, target: Var, value: &LinExpr) {
        self.update(|case| case.assign_backward(target, value));
    }

    fn rename(&mut self, pairs: &[(Var, Var)]) {
        self.update(|case| case.rename(pairs));
    }

    fn bounds(&self, expr: &LinExpr) -> Option<Bounds> {
        self.cases.iter().filter_map(|case| case.bounds(expr)).reduce(|all, next| all.hull(&next))
    }

    fn entails(&self, constraint: &Constraint) -> bool {
        self.cases.iter().all(|case| case.entails(constraint))
    }

    fn constraints(&self) -> Vec<Constraint> {
        self.hull().constraints()
    }

    fn vars(&self) -> VarSet {
        let all: Vec<VarSet> = self.cases.iter().map(D::vars).collect();
        all.iter().flatten().collect()
    }

    fn approximating(other: &impl Numeric) -> Self {
        D::approximating(other).into()
    }

    fn exceeded_budget(&self) -> bool {
        self.cases.iter().any(D::exceeded_budget)
    }

    fn mark_exceeded_budget(&mut self) {
        self.cases.iter_mut().for_each(D::mark_exceeded_budget);
    }
}
