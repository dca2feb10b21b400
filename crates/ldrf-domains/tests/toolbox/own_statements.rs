//! One trait gives a statement type every shipped domain.

use ldrf_core::{
    Cond, Expr, Lattice, Numeric, Proves, Statement, Stmt, Thresholds, ToStmt, Transfer, Var,
};
use ldrf_domains::{Congruences, Disjunction, Intervals, Octagon, Polyhedron, Product};

use crate::{X, Y, Z, of};

enum Op {
    Add(Var, i64),
    Below(Var, i64),
}

impl ToStmt for Op {
    fn to_stmt(&self) -> Stmt {
        match *self {
            Op::Add(var, amount) => Stmt::assign(var, var + amount),
            Op::Below(var, limit) => Stmt::assume(var.lt(limit)),
        }
    }
}

/// Widening finds the bound only from the start at 0 and the guard's threshold.
fn counts_to_ten<D: Transfer<Op> + Numeric>() {
    let body = [Op::Below(X, 10), Op::Add(X, 1)];
    let thresholds = Thresholds::union(&body.each_ref().map(Op::thresholds));
    let mut head = D::top();
    head.initialize(X);
    for _ in 0..8 {
        let mut next = head.clone();
        body.iter().for_each(|op| next.apply(op));
        head.widen(&next, &thresholds);
    }
    assert!(head.entails(&X.ge(0)) && head.entails(&X.le(10)) && !head.entails(&X.le(9)));
}

#[test]
fn the_initial_value_and_the_thresholds_come_with_it() {
    counts_to_ten::<Intervals>();
    counts_to_ten::<Octagon>();
    counts_to_ten::<Polyhedron>();
    counts_to_ten::<Product<Intervals, Congruences>>();
}

#[test]
fn a_type_without_it_can_still_have_its_own_transfer() {
    struct Reset;

    impl Transfer<Reset> for Octagon {
        fn apply(&mut self, _: &Reset) {
            self.assign(X, &0.into());
        }
    }
    let mut value = Octagon::top();
    value.apply(&Reset);
    assert!(value.entails(&X.eq(0)));
}

#[test]
fn initialize_needs_no_statement_type() {
    let mut value = Disjunction::<Intervals, 2>::top();
    value.initialize(X);
    assert_eq!(value.cases(), [of(&[X.eq(0)])]);
}

#[test]
fn a_fact_proves_a_condition() {
    let fact: Intervals = of(&[X.ge(2), X.le(5), Y.le(u32::MAX)]);
    assert!(fact.proves((X * X).le(25)) && !fact.proves((X * X).le(24)));
    assert!(fact.proves(Cond::from(Z.eq(0)).or((X % 8).ge(2))));
    assert!(fact.proves(Y.lt(1_i64 << 32)) && !fact.proves(Y.lt(u32::MAX)));
}

#[test]
fn operators_leave_linear_expressions_only_when_they_must() {
    let polynomial: Expr = 2 * (X * X) + (X + 1) * Y - X / 2;
    assert_eq!(polynomial.to_string(), "2 * (x0 * x0) + (x0 + 1) * x1 - x0 / 2");
    assert_eq!((X * 2 + 3 * Y).le(7).to_string(), "2*x0 + 3*x1 <= 7");
}

#[test]
fn a_step_backward_gives_the_states_before() {
    let before = |statement: Stmt| {
        let mut goal: Intervals = of(&[X.ge(10), Y.ge(1), Y.le(2)]);
        goal.apply_backward(&statement);
        goal
    };
    assert_eq!(before(Stmt::assign(X, X + 3)), of(&[X.ge(7), Y.ge(1), Y.le(2)]));
    assert!(before(Stmt::assign(X, Y * Y)).is_bottom());
}
