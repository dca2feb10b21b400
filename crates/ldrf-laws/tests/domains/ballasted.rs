//! A polyhedron whose every operation runs on a block that has constraints alone.
//!
//! For the length of an operation, its variables are linked to a cube with too many vertices, by a
//! constraint that says nothing of them once the cube is forgotten.

use ldrf_core::{
    Bounds, Change, Constraint, Lattice, LinExpr, Mix, Number, Numeric, Stmt, Thresholds, Transfer,
    Var, VarSet,
};
use ldrf_domains::{Polyhedron, apply_numeric};

const CEILING: Var = Var::rational(5000);
const CUBE: std::ops::Range<u32> = 5001..5015;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ballasted(Polyhedron);

fn is_own(var: Var) -> bool {
    !(CEILING.index()..CUBE.end as usize).contains(&var.index())
}

impl Ballasted {
    /// The value, with its variables and `others` linked to the cube.
    fn loaded(&self, others: &VarSet) -> Polyhedron {
        let cube = CUBE.map(Var::rational);
        let linked: VarSet = cube.clone().chain(&self.0.vars()).chain(others).collect();
        let mut constraints: Vec<_> = cube.flat_map(|var| [var.ge(0), var.le(1)]).collect();
        constraints.push(LinExpr::new(linked.iter().map(|var| (var, Number::ONE)), 0).le(CEILING));
        let mut loaded = self.0.clone();
        loaded.assume_all(&constraints);
        loaded
    }

    fn change<R>(&mut self, others: &VarSet, change: impl FnOnce(&mut Polyhedron) -> R) -> R {
        self.0 = self.loaded(others);
        let result = change(&mut self.0);
        self.0.retain(is_own);
        result
    }

    fn combine<R>(
        &mut self,
        other: &Self,
        combine: impl FnOnce(&mut Polyhedron, &Polyhedron) -> R,
    ) -> R {
        let theirs = other.loaded(&self.0.vars());
        self.change(&other.0.vars(), |ours| combine(ours, &theirs))
    }
}

impl Lattice for Ballasted {
    fn bottom() -> Self {
        Self(Polyhedron::bottom())
    }

    fn top() -> Self {
        Self(Polyhedron::top())
    }

    fn is_bottom(&self) -> bool {
        self.0.is_bottom()
    }

    fn leq(&self, other: &Self) -> bool {
        self.loaded(&other.0.vars()).leq(&other.loaded(&self.0.vars()))
    }

    fn join(&mut self, other: &Self) -> Change {
        self.combine(other, Polyhedron::join)
    }

    fn widen(&mut self, newer: &Self, thresholds: &Thresholds) {
        self.combine(newer, |ours, newer| ours.widen(newer, thresholds));
    }

    fn narrow(&mut self, newer: &Self) {
        self.combine(newer, Polyhedron::narrow);
    }
}

impl Mix for Ballasted {
    fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        self.change(&VarSet::new(), |value| value.retain(keep));
    }

    fn meet(&mut self, other: &Self) {
        self.combine(other, Polyhedron::meet);
    }
}

impl Numeric for Ballasted {
    fn assume(&mut self, constraint: &Constraint) {
        self.change(&constraint.expr().vars().collect(), |value| value.assume(constraint));
    }

    fn assign(&mut self, target: Var, value: &LinExpr) {
        self.change(&value.vars().collect(), |state| state.assign(target, value));
    }

    fn bounds(&self, expr: &LinExpr) -> Option<Bounds> {
        self.loaded(&VarSet::new()).bounds(expr)
    }

    fn constraints(&self) -> Vec<Constraint> {
        self.0.constraints()
    }

    fn exceeded_budget(&self) -> bool {
        self.0.exceeded_budget()
    }
}

impl Transfer<Stmt> for Ballasted {
    fn apply(&mut self, statement: &Stmt) {
        apply_numeric(self, statement);
    }

    fn initialize(&mut self, var: Var) {
        self.assign(var, &0.into());
    }
}
