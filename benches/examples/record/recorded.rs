//! An octagon that writes down what is done to it.
//!
//! Every query in a trace must have one right answer. So it works over the rationals, and after an
//! operation on which libraries may differ, such as a widening, it writes the result as constraints.
//! Once a value is found empty, it is not mentioned again.

use ldrf_core::{
    Bounds, Change, Constraint, Lattice, LinExpr, Mix, Number, Numeric, Relation, Stmt, Thresholds,
    Transfer, Var,
};
use ldrf_domains::{Octagon, apply_numeric};

use crate::log::{self, original, terms, traced};

fn is_octagonal(expr: &LinExpr, most_terms: usize) -> bool {
    expr.terms().len() <= most_terms && expr.terms().iter().all(|term| term.1.abs() == Number::ONE)
}

pub(crate) struct Recorded {
    value: Octagon,
    register: usize,
}

impl Recorded {
    fn new(value: Octagon) -> Self {
        Self { value, register: log::allocate() }
    }

    fn write(&self, instruction: &str, operands: impl std::fmt::Display) {
        if !self.is_bottom() {
            log::write(format!("{instruction} r{}{operands}", self.register));
        }
    }

    fn write_with(&self, instruction: &str, other: &Self) {
        if !other.is_bottom() && self.register != other.register {
            self.write(instruction, format_args!(" r{}", other.register));
        }
    }

    /// Runs an operation that has been written, and that may leave no state.
    fn restrict(&mut self, operation: impl FnOnce(&mut Octagon)) {
        self.write("empty", "");
        operation(&mut self.value);
    }

    fn write_guard(&self, guard: &Constraint) {
        let (expr, sign) =
            (guard.expr(), if guard.relation() == Relation::Eq { "=" } else { "<=" });
        self.write("assume", format_args!("{} {sign} {}", terms(expr), -expr.constant()));
    }

    fn write_value(&self) {
        self.write("top", "");
        self.value.constraints().iter().for_each(|constraint| self.write_guard(constraint));
    }
}

fn traced_expr(expr: &LinExpr) -> LinExpr {
    expr.substitute(|var| traced(var).into())
}

/// Tightened while its variables are still integers, and then closed.
fn traced_guard(guard: &Constraint) -> Constraint {
    let guard = guard.tightened();
    let relation = if guard.relation() == Relation::Lt { Relation::Le } else { guard.relation() };
    Constraint::new(traced_expr(guard.expr()), relation)
}

impl Drop for Recorded {
    fn drop(&mut self) {
        log::release(self.register);
    }
}

impl Clone for Recorded {
    fn clone(&self) -> Self {
        let copy = Self::new(self.value.clone());
        copy.write_with("copy", self);
        copy
    }
}

impl Lattice for Recorded {
    fn bottom() -> Self {
        Self::new(Octagon::bottom())
    }

    fn top() -> Self {
        let top = Self::new(Octagon::top());
        top.write_value();
        top
    }

    /// The solver asks this at every step because it costs us nothing. It is written only where it can change.
    fn is_bottom(&self) -> bool {
        self.value.is_bottom()
    }

    fn leq(&self, other: &Self) -> bool {
        self.write_with("leq", other);
        self.value.leq(&other.value)
    }

    /// Our join also tells whether the value grew, for which others need a `leq`.
    fn join(&mut self, other: &Self) -> Change {
        if other.leq(self) {
            return Change::Unchanged;
        }
        if self.is_bottom() {
            *self = other.clone();
            return Change::Changed;
        }
        self.write_with("join", other);
        self.value.join(&other.value)
    }

    fn widen(&mut self, newer: &Self, thresholds: &Thresholds) {
        let (older, mut joined) = (self.clone(), self.clone());
        joined.join(newer);
        self.write("widen", format_args!(" r{} r{}", older.register, joined.register));
        let constraints = thresholds.constraints().iter().map(traced_guard);
        let thresholds = Thresholds::new(thresholds.constants().iter().cloned(), constraints);
        self.value.widen(&newer.value, &thresholds);
        self.write_value();
    }
}

impl Mix for Recorded {
    fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        let mut dropped = self.value.vars();
        dropped.retain(|var| !keep(original(var)));
        if !dropped.is_empty() {
            let names = dropped.iter().map(|var| format!(" x{}", var.index()));
            self.write("forget", names.collect::<String>());
            self.value.forget(&dropped);
        }
    }

    fn meet(&mut self, other: &Self) {
        self.write_with("meet", other);
        self.restrict(|value| value.meet(&other.value));
    }
}

impl Numeric for Recorded {
    fn assume(&mut self, constraint: &Constraint) {
        let guard = traced_guard(constraint);
        if guard.relation() == Relation::Ne || guard.as_constant() == Some(true) {
            return;
        }
        if guard.as_constant().is_none() && is_octagonal(guard.expr(), 2) {
            self.write_guard(&guard);
            self.restrict(|value| value.assume(&guard));
        } else {
            self.value.assume(&guard);
            self.write_value();
        }
    }

    fn assign(&mut self, target: Var, value: &LinExpr) {
        let (target, value) = (traced(target), traced_expr(value));
        self.value.assign(target, &value);
        match is_octagonal(&value, 1) {
            true => self.write(
                "assign",
                format_args!(" x{}{} {}", target.index(), terms(&value), value.constant()),
            ),
            false => self.write_value(),
        }
    }

    fn bounds(&self, expr: &LinExpr) -> Option<Bounds> {
        let expr = traced_expr(expr);
        if expr.as_constant().is_none() && is_octagonal(&expr, 2) {
            self.write("bounds", terms(&expr));
        }
        self.value.bounds(&expr)
    }

    fn constraints(&self) -> Vec<Constraint> {
        let own = self.value.constraints();
        own.iter().map(|constraint| constraint.substitute(|var| original(var).into())).collect()
    }
}

impl Transfer<Stmt> for Recorded {
    fn apply(&mut self, statement: &Stmt) {
        apply_numeric(self, statement);
    }

    fn initialize(&mut self, var: Var) {
        self.assign(var, &0.into());
    }
}
