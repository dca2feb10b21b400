//! The octagon domain.
//!
//! From the bottom up: a `Matrix` of one `Lane` type is closed by the `kernels`; `Cells` picks the lane
//! type; a `Block` names the variables; a `Partition` holds independent blocks and lone variables.

mod block;
mod cells;
mod closure;
mod components;
mod convert;
mod folded;
mod import;
mod kernels;
mod lane;
mod limit;
mod load;
mod matrix;
mod order;
mod partition;
mod reduction;
mod rounding;
mod sparse;
mod sum;
mod transfer;
mod widening;

use ldrf_core::{
    Bounds, Change, Constraint, Lattice, LinExpr, Mix, Numeric, Relation, Thresholds, Var, VarSet,
};

use crate::rename::rename_with;
use cells::Empty;
use partition::Partition;
use sum::Sum;

/// A conjunction of constraints `±x ±y <= c` and `±x <= c`, over integer and rational variables.
///
/// Constants are exact at every size. Octagonal guards and assignments, meet, join, inclusion and the
/// bounds of octagonal expressions are exact if the variables are all integers or all rationals, and
/// other linear expressions are approximated. A strict constraint on rationals keeps its border.
///
/// Variables fall into independent blocks, which clones share. A guard, an assignment or a join takes
/// O(n²) time in the size of the blocks that it changes. A block has at most 1,024 variables; a relation
/// that would need more is dropped, as are most that a sum of over 12 terms implies, and
/// [`exceeded_budget`](Numeric::exceeded_budget) says so.
///
/// ```
/// use ldrf_core::{Lattice, Numeric, Var};
/// use ldrf_domains::Octagon;
///
/// let [x, y] = [0, 1].map(Var::integer);
/// let mut value = Octagon::from_constraints(&[x.eq(0), y.eq(0)]);
/// value.join(&Octagon::from_constraints(&[x.eq(5), y.eq(5)]));
/// assert!(value.entails(&x.eq(y)));
/// value.assign(y, &(y + 1));
/// assert_eq!(value.to_string(), "x1 == x0 + 1 && x0 >= 0 && x0 <= 5");
/// ```
#[derive(Clone)]
pub struct Octagon {
    /// `None` is bottom.
    parts: Option<Partition>,
}

crate::numeric_domain!(Octagon);

impl Octagon {
    #[inline]
    fn update(&mut self, operation: impl FnOnce(&mut Partition) -> Result<(), Empty>) {
        if self.parts.as_mut().is_some_and(|parts| operation(parts).is_err()) {
            self.parts = None;
        }
    }
}

impl Lattice for Octagon {
    fn bottom() -> Self {
        Self { parts: None }
    }

    fn top() -> Self {
        Self { parts: Some(Partition::default()) }
    }

    fn is_bottom(&self) -> bool {
        self.parts.is_none()
    }

    fn leq(&self, other: &Self) -> bool {
        match (&self.parts, &other.parts) {
            (Some(ours), Some(theirs)) => ours.leq(theirs),
            (ours, _) => ours.is_none(),
        }
    }

    fn join(&mut self, other: &Self) -> Change {
        if other.leq(self) {
            return Change::Unchanged;
        }
        match (&mut self.parts, &other.parts) {
            (Some(ours), Some(theirs)) => ours.join(theirs),
            _ => self.clone_from(other),
        }
        Change::Changed
    }

    /// Threshold constants apply to bounds and to relations; of the threshold constraints, the
    /// octagonal ones are used.
    fn widen(&mut self, newer: &Self, thresholds: &Thresholds) {
        let old = self.parts.clone();
        if let (Change::Changed, Some(old)) = (self.join(newer), old) {
            self.update(|joined| old.widened(joined, thresholds).map(|widened| *joined = widened));
        }
    }

    /// Takes the meet if that bounds something that was unbounded, and otherwise changes nothing.
    fn narrow(&mut self, newer: &Self) {
        self.update(|ours| ours.narrow(newer.parts.as_ref().ok_or(Empty)?));
    }

    fn weight(&self) -> u64 {
        self.parts.as_ref().map_or(1, Partition::weight)
    }
}

impl Mix for Octagon {
    fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        if let Some(parts) = &mut self.parts {
            parts.forget(&parts.slots().keys().filter(|var| !keep(*var)).collect());
        }
    }

    fn meet(&mut self, other: &Self) {
        self.update(|ours| ours.meet(other.parts.as_ref().ok_or(Empty)?));
    }

    fn project(&self, vars: &VarSet) -> Self {
        Self { parts: self.parts.as_ref().map(|parts| parts.project(vars)) }
    }

    fn forget(&mut self, vars: &VarSet) {
        if let Some(parts) = &mut self.parts {
            parts.forget(vars);
        }
    }
}

/// Whether an octagon holds all that the constraint says, so that its turn does not matter.
fn is_octagonal(constraint: &Constraint) -> bool {
    let has_exact_relation = match constraint.relation() {
        Relation::Eq | Relation::Le => true,
        Relation::Lt => constraint.expr().vars().all(Var::is_integer),
        Relation::Ne => false,
    };
    has_exact_relation
        && match constraint.expr().terms() {
            [] | [_] => true,
            [(_, first), (_, second)] => first.abs() == second.abs(),
            _ => false,
        }
}

impl Numeric for Octagon {
    fn assume(&mut self, constraint: &Constraint) {
        self.update(|parts| parts.assume(constraint));
    }

    /// Takes the octagonal constraints first, so that the others can use them.
    fn assume_all(&mut self, constraints: &[Constraint]) {
        if let [only] = constraints {
            return self.assume(only);
        }
        let octagonal = constraints.iter().filter(|constraint| is_octagonal(constraint));
        let mut others = constraints.iter().filter(|constraint| !is_octagonal(constraint));
        self.update(|parts| {
            parts.assume_octagonal(octagonal)?;
            others.try_for_each(|next| parts.assume(next))
        });
    }

    fn assign(&mut self, target: Var, value: &LinExpr) {
        self.update(|parts| parts.assign(target, value));
    }

    fn rename(&mut self, pairs: &[(Var, Var)]) {
        rename_with(self, pairs, |value, vars, name| {
            value.parts.iter_mut().for_each(|parts| parts.relabel(vars, name));
        });
    }

    fn bounds(&self, expr: &LinExpr) -> Option<Bounds> {
        let (parts, sum) = (self.parts.as_ref()?, Sum::of(expr));
        let lower = parts.upper(&sum.negated()).finite().map(|negated| -negated);
        Some(Bounds::closed(lower, parts.upper(&sum).finite().cloned()))
    }

    fn constraints(&self) -> Vec<Constraint> {
        self.parts
            .as_ref()
            .map_or_else(|| vec![Constraint::constant(false)], Partition::constraints)
    }

    fn vars(&self) -> VarSet {
        self.parts.iter().flat_map(|parts| parts.slots().keys()).collect()
    }

    fn approximating(other: &impl Numeric) -> Self {
        Self { parts: Partition::approximating(other).ok() }
    }

    fn exceeded_budget(&self) -> bool {
        self.parts.as_ref().is_some_and(|parts| parts.exceeded_budget)
    }

    fn mark_exceeded_budget(&mut self) {
        self.parts.iter_mut().for_each(|parts| parts.exceeded_budget = true);
    }
}
