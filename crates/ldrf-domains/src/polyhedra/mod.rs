//! Convex polyhedra, as independent blocks of variables in double description.

mod bits;
mod block;
mod budget;
mod constrain;
mod conversion;
mod edges;
mod factors;
mod hull;
mod image;
mod int;
mod integers;
mod matrix;
mod open;
mod row;
mod shape;
mod store;
mod view;
mod weight;
mod wide;
mod widening;

use std::sync::Arc;

use ldrf_core::{
    Bounds, Change, Constraint, Lattice, LinExpr, Mix, Numeric, Thresholds, Var, VarSet,
};

use crate::numeric_domain;
use crate::var_map::VarMap;
use block::{Block, Form};
use weight::Weight;

/// A conjunction of linear equalities and inequalities, strict or not, with exact coefficients.
///
/// A value is a set of rational points, and every operation on it is exact: a join is the least
/// polyhedron that contains both operands. A constraint on integer variables alone is tightened when it
/// is assumed, and the bounds of an integer expression are rounded.
///
/// Variables that no constraint links are kept in separate blocks, which clones share. An operation
/// takes time in the blocks that it touches, whose size can be exponential in their variables. Where a
/// block would pass 8,192 vertices and rays, 32,768 inequalities, 127 variables or coefficients of
/// 16,384 bits, or take more than about 2^30 steps to compute, the result is a larger polyhedron and
/// [`exceeded_budget`](Numeric::exceeded_budget) says so.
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

    /// The range of `expr` over the rational points of a non-empty value.
    fn rational_bounds(&self, expr: &LinExpr) -> Bounds {
        let Form { vars, row, divisor } = Form::of(expr);
        let view = self.view(&vars);
        let upper = view.lower_end(row.row().negated().row(), &divisor).map(|end| -end);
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
        self.is_bottom == other.is_bottom
            && self.blocks.len() == other.blocks.len()
            && self.blocks_not_in(other).is_empty()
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
        self.exceeded_budget |= other.exceeded_budget;
        let mut other = other;
        let smaller;
        if self.blocks.len() < other.blocks.len() {
            let larger = Self { exceeded_budget: self.exceeded_budget, ..other.clone() };
            smaller = std::mem::replace(self, larger);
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
}
