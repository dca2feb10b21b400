//! The operations of a numeric domain.

use crate::{Bounds, Constraint, LinExpr, Mix, Sort, Var, VarSet};

/// A domain whose values can be described by linear constraints.
///
/// Four methods are required. The others are built from them, and a domain overrides those that it can
/// do faster or more precisely. Every operation may over-approximate, and none may lose a state.
pub trait Numeric: Mix {
    /// Keeps the states that satisfy `constraint`.
    fn assume(&mut self, constraint: &Constraint);

    /// Stores `value` in `target`, which may occur in it.
    fn assign(&mut self, target: Var, value: &LinExpr);

    /// The range of `expr` over all states, or `None` if there is no state.
    fn bounds(&self, expr: &LinExpr) -> Option<Bounds>;

    /// Constraints that hold in every state: for the shipped convex domains, a minimal set that
    /// describes the value. Top has none, and bottom has the one that is false.
    fn constraints(&self) -> Vec<Constraint>;

    /// The states that satisfy all of `constraints`.
    fn from_constraints(constraints: &[Constraint]) -> Self {
        let mut value = Self::top();
        value.assume_all(constraints);
        value
    }

    /// Keeps the states that satisfy all of `constraints`.
    fn assume_all(&mut self, constraints: &[Constraint]) {
        constraints.iter().for_each(|constraint| self.assume(constraint));
    }

    /// Whether `constraint` is known to hold in every state.
    fn entails(&self, constraint: &Constraint) -> bool {
        let Some(bounds) = self.bounds(constraint.expr()) else { return true };
        constraint.holds_within(&bounds) || {
            let mut counterexamples = self.clone();
            counterexamples.assume(&!constraint.clone());
            counterexamples.is_bottom()
        }
    }

    /// The variables of which something is known.
    fn vars(&self) -> VarSet {
        self.constraints().iter().flat_map(|constraint| constraint.expr().vars()).collect()
    }

    /// Evaluates all the values, then stores them. Of two with one target, the later wins.
    fn assign_parallel(&mut self, assignments: &[(Var, LinExpr)]) {
        let mut used = self.vars();
        used.extend(assignments.iter().flat_map(|(target, value)| value.vars().chain([*target])));
        let spares = spare_vars(&used, assignments.iter().map(|(target, _)| target.sort()));
        for (spare, (_, value)) in spares.iter().zip(assignments) {
            self.assign(*spare, value);
        }
        for (spare, (target, _)) in spares.iter().zip(assignments) {
            self.assign(*target, &(*spare).into());
        }
        self.forget(&spares.into_iter().collect());
    }

    /// Replaces the states by those from which storing `value` in `target` leads to one of them.
    fn assign_backward(&mut self, target: Var, value: &LinExpr) {
        let mut used = self.vars();
        used.extend(value.vars().chain([target]));
        for after in spare_vars(&used, [target.sort()]) {
            self.assign(after, &target.into());
            self.forget(&[target].into());
            self.assume(&after.eq(value));
            self.forget(&[after].into());
        }
    }

    /// Moves what is known of the first variable of each pair to the second, all at once.
    fn rename(&mut self, pairs: &[(Var, Var)]) {
        let copies: Vec<_> = pairs.iter().map(|&(old, new)| (new, old.into())).collect();
        self.assign_parallel(&copies);
        let new_names: VarSet = pairs.iter().map(|&(_, new)| new).collect();
        let old_names = pairs.iter().map(|&(old, _)| old);
        self.forget(&old_names.filter(|old| !new_names.contains(*old)).collect());
    }

    /// Gives each of `copies` the constraints that `original` has, without relating it to `original`.
    fn expand(&mut self, original: Var, copies: &VarSet) {
        let copies: VarSet = copies.iter().filter(|copy| *copy != original).collect();
        self.forget(&copies);
        let template = self.clone();
        for copy in &copies {
            let mut renamed = template.clone();
            renamed.rename(&[(original, copy)]);
            self.meet(&renamed);
        }
    }

    /// Makes `summary` stand for itself or any of `others`, which are then forgotten.
    fn fold(&mut self, summary: Var, others: &VarSet) {
        let others: VarSet = others.iter().filter(|other| *other != summary).collect();
        let before = self.clone();
        self.forget(&others);
        for other in &others {
            let mut case = before.clone();
            case.assign(summary, &other.into());
            case.forget(&others);
            self.join(&case);
        }
    }

    /// A value of this domain that contains `other`. The shipped domains give the least one.
    fn approximating(other: &impl Numeric) -> Self {
        let mut value = Self::from_constraints(&other.constraints());
        if other.exceeded_budget() {
            value.mark_exceeded_budget();
        }
        value
    }

    /// The same states in another domain; see [`approximating`](Self::approximating).
    fn convert<Target: Numeric>(&self) -> Target {
        Target::approximating(self)
    }

    /// Whether precision was given up, on the way to this value, to keep within a budget.
    fn exceeded_budget(&self) -> bool {
        false
    }

    /// Makes [`exceeded_budget`](Self::exceeded_budget) true, unless it is bottom, for code that gives up
    /// precision on its behalf. It changes no state. The default does nothing.
    fn mark_exceeded_budget(&mut self) {}
}

/// Distinct variables outside `used`, one of each of `sorts`. Their indices are small, which suits
/// domains that index by variable.
fn spare_vars(used: &VarSet, sorts: impl IntoIterator<Item = Sort>) -> Vec<Var> {
    let mut indices = 0..=u32::MAX;
    let spare = |sort| indices.by_ref().map(|i| Var::new(i, sort)).find(|var| !used.contains(*var));
    sorts.into_iter().filter_map(spare).collect()
}
