//! Convex polyhedra, as independent blocks of variables: in double description, or as constraints alone.

mod bits;
mod block;
mod budget;
mod constrain;
mod conversion;
mod digits;
mod edges;
mod effort;
mod elimination;
mod factors;
mod form;
mod gcd;
mod halfspace;
mod halfspaces;
mod hull;
mod image;
mod int;
mod integers;
mod matrix;
mod open;
mod row;
mod shape;
mod simplex;
mod store;
mod vertices;
mod view;
mod weak_hull;
mod weight;
mod wide;
mod widening;

use std::sync::Arc;

use ldrf_core::{
    Bounds, Change, Constraint, Lattice, LinExpr, Mix, Numeric, Thresholds, Var, VarSet,
};

use crate::numeric_domain;
use crate::rename::rename_with;
use crate::var_map::VarMap;
use block::Block;
use budget::Budget;
use form::Form;
use weight::Weight;

/// A conjunction of linear equalities and inequalities, strict or not, with exact coefficients.
///
/// A value is a set of rational points, and within a budget every operation on it is exact: a join is the
/// least polyhedron that contains both operands. A constraint on integer variables alone is tightened when
/// it is assumed, and the bounds of an integer expression are rounded.
///
/// Variables that no constraint links are kept in separate blocks, which clones share. An operation takes
/// time in the blocks that it touches. A block whose vertices would be too many keeps its constraints
/// alone. Guards and linear assignments then stay exact, up to 127 variables in a block and coefficients of
/// 16,384 bits. A join, and a projection that would need too many constraints, give a larger polyhedron,
/// and [`exceeded_budget`](Numeric::exceeded_budget) says so.
///
/// ```
/// use ldrf_core::{Bounds, Lattice, Numeric, Var};
/// use ldrf_domains::Polyhedron;
///
/// let [x, y] = [0, 1].map(Var::integer);
/// let mut segment = Polyhedron::from_constraints(&[x.eq(0), y.eq(1)]);
/// segment.join(&Polyhedron::from_constraints(&[x.eq(5), y.eq(16)]));
/// assert!(segment.entails(&y.eq(3 * x + 1)));
///
/// segment.assume(&y.lt(10));
/// assert_eq!(segment.bounds(&y.into()), Some(Bounds::new(1..=7)));
/// ```
#[derive(Clone)]
pub struct Polyhedron {
    /// The block of each constrained variable. Bottom has none.
    blocks: VarMap<Arc<Block>>,
    /// The sum of the shares of all entries of `blocks`.
    weight: Weight,
    /// The most variables that it, or a value that it comes from, has had. It sets the budget.
    breadth: u32,
    is_bottom: bool,
    exceeded_budget: bool,
}

numeric_domain!(Polyhedron, Polyhedron::restored);

impl Polyhedron {
    /// The inverse of `constraints`. It does not tighten, because a derived facet need not be tight.
    #[cfg(feature = "serde")]
    fn restored(constraints: &[Constraint]) -> Self {
        let mut value = Self::top();
        value.assume_many(constraints, Form::of_constraint);
        value
    }

    /// For one operation.
    fn budget(&self) -> Budget {
        Budget::for_problem(self.breadth)
    }

    /// Notes that it now depends on `other`.
    fn inherit(&mut self, other: &Self) {
        self.exceeded_budget |= other.exceeded_budget;
        self.breadth = self.breadth.max(other.breadth);
    }

    /// Takes the states of `other`, and returns its own.
    fn exchange(&mut self, other: Self) -> Self {
        let old = std::mem::replace(self, other);
        self.inherit(&old);
        old
    }

    /// The range of `expr` over the rational points of a non-empty value.
    fn rational_bounds(&self, expr: &LinExpr) -> Bounds {
        let Form { vars, row, divisor } = Form::of(expr);
        let view = self.view(&vars);
        let upper = view.lower_end(row.row().negated().row(), &divisor).map(|end| -end);
        view.budget.set(Budget::QUERIES);
        Bounds::between(view.lower_end(row.row(), &divisor), upper)
    }
}

impl Lattice for Polyhedron {
    fn bottom() -> Self {
        Self { is_bottom: true, ..Self::top() }
    }

    fn top() -> Self {
        Self {
            blocks: VarMap::new(),
            weight: Weight::default(),
            breadth: 0,
            is_bottom: false,
            exceeded_budget: false,
        }
    }

    fn leq(&self, other: &Self) -> bool {
        if self.is_bottom || other.is_bottom {
            return self.is_bottom;
        }
        self.blocks.len() >= other.blocks.len()
            && other.blocks_not_in(self).iter().all(|block| self.satisfies(block))
    }

    fn join(&mut self, other: &Self) -> Change {
        let grows = !other.leq(self);
        if grows {
            self.hull(other);
        }
        Change::when(grows)
    }

    fn is_bottom(&self) -> bool {
        self.is_bottom
    }

    fn equivalent(&self, other: &Self) -> bool {
        if self.is_bottom != other.is_bottom || self.blocks.len() != other.blocks.len() {
            return false;
        }
        // Only constraints without generators can describe one set in several ways.
        let ours = self.blocks_not_in(other);
        ours.is_empty()
            || ours.iter().chain(&other.blocks_not_in(self)).any(|block| block.shape().is_err())
                && self.leq(other)
                && other.leq(self)
    }

    fn widen(&mut self, newer: &Self, thresholds: &Thresholds) {
        if self.is_bottom {
            self.clone_from(newer);
        } else if !newer.is_bottom {
            self.extrapolate(newer, thresholds);
        }
    }

    fn narrow(&mut self, newer: &Self) {
        if !self.is_bottom {
            self.interpolate(newer);
        }
    }

    fn weight(&self) -> u64 {
        self.weight.typical()
    }

    fn effort() -> u64 {
        effort::so_far()
    }
}

impl Mix for Polyhedron {
    fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        let mut kept = self.blocks.clone();
        kept.retain(|var, _| keep(var));
        *self = self.restricted(kept);
    }

    fn meet(&mut self, other: &Self) {
        if self.is_bottom || other.is_bottom {
            return *self = Self::bottom();
        }
        self.inherit(other);
        let mut other = other;
        let smaller;
        if self.blocks.len() < other.blocks.len() {
            smaller = self.exchange(other.clone());
            other = &smaller;
        }
        for block in other.blocks_not_in(self) {
            self.meet_block(block);
            if self.is_bottom {
                break;
            }
        }
    }

    fn project(&self, vars: &VarSet) -> Self {
        self.restricted(self.blocks.project(vars))
    }

    fn forget(&mut self, vars: &VarSet) {
        if vars.len() > 1 && 2 * vars.len() >= self.blocks.len() {
            let mut kept = self.blocks.clone();
            kept.remove_all(vars);
            return *self = self.restricted(kept);
        }
        for var in vars {
            if let Some(block) = self.blocks.get(var).cloned() {
                self.forget_columns(&block, block.columns(|other| vars.contains(other)));
            }
        }
    }
}

impl Numeric for Polyhedron {
    fn assume(&mut self, constraint: &Constraint) {
        self.assume_one(constraint);
    }

    fn assume_all(&mut self, constraints: &[Constraint]) {
        self.assume_many(constraints, Form::of_tightened);
    }

    fn assign(&mut self, target: Var, value: &LinExpr) {
        self.store(target, value);
    }

    fn rename(&mut self, pairs: &[(Var, Var)]) {
        rename_with(self, pairs, Self::relabel);
    }

    fn bounds(&self, expr: &LinExpr) -> Option<Bounds> {
        let bounds = (!self.is_bottom).then(|| self.rational_bounds(expr))?;
        let rounded = expr.is_integer().then(|| bounds.integers());
        Some(rounded.filter(|rounded| !rounded.is_empty()).unwrap_or(bounds))
    }

    fn constraints(&self) -> Vec<Constraint> {
        if self.is_bottom {
            return vec![Constraint::constant(false)];
        }
        let mut constraints: Vec<_> = self.all_blocks().flat_map(|b| b.constraints()).collect();
        constraints.sort();
        constraints
    }

    fn vars(&self) -> VarSet {
        self.blocks.keys().collect()
    }

    fn exceeded_budget(&self) -> bool {
        self.exceeded_budget
    }

    fn mark_exceeded_budget(&mut self) {
        self.exceeded_budget = !self.is_bottom;
    }
}
