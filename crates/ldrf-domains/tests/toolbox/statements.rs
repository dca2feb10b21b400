//! The effect of statements: sound for every operator, and precise where programs need it.

use ldrf_core::{
    AssertionId, BinOp, Bounds, Cond, Constraint, Expr, IntType, Lattice, Number, Numeric,
    OnFailure, Overflow, Stmt, Transfer, Var,
};
use ldrf_domains::{Congruences, Intervals, Octagon, Polyhedron, apply_numeric};

use crate::{Domain, P, X, Y, Z, admits, after, changed, fraction, of};

const U8: IntType = IntType::unsigned(8);

fn x() -> Expr {
    X.into()
}

/// The value after `z := expr`.
fn result<D: Domain>(given: &[Constraint], expr: Expr) -> D {
    after(&of(given), &[Stmt::assign(Z, expr)])
}

fn range(given: &[Constraint], expr: Expr) -> Option<Bounds> {
    result::<Intervals>(given, expr).bounds(&Z.into())
}

fn every_operator_is_sound<D: Domain>(ranges: &[(i32, i32)]) {
    use BinOp::{And, Div, Mul, Or, Ratio, Rem, Shl, Shr, Xor};
    let binary = [Mul, Div, Rem, Ratio, And, Or, Xor, Shl, Shr].map(|op| Expr::binary(op, X, Y));
    let types = [IntType::signed(2), IntType::unsigned(2), IntType::unsigned(3)];
    for expr in binary.into_iter().chain(types.map(|to| (x() + Y).cast(to, Overflow::Wrap))) {
        for (xs, ys) in ranges.iter().flat_map(|xs| ranges.iter().map(move |ys| (xs, ys))) {
            let end: D = result(&[X.ge(xs.0), X.le(xs.1), Y.ge(ys.0), Y.le(ys.1)], expr.clone());
            for (x, y) in (xs.0..=xs.1).flat_map(|x| (ys.0..=ys.1).map(move |y| (x, y))) {
                let value = expr.eval(&mut |var| Number::from(if var == X { x } else { y }));
                if let Some(z) = value.filter(Number::is_integer) {
                    let point = [(X, x.into()), (Y, y.into()), (Z, z)];
                    assert!(admits(&end, &point), "{expr} loses {point:?}: {end:?}");
                }
            }
        }
    }
}

#[test]
fn operators_are_sound_on_all_small_ranges() {
    let all: Vec<_> = (-4..=4).flat_map(|low| (low..=4).map(move |high| (low, high))).collect();
    every_operator_is_sound::<Intervals>(&all);
    let some =
        [(-5, -2), (-3, 0), (-2, 3), (0, 3), (1, 5), (4, 6), (-1, -1), (0, 0), (2, 2), (3, 3)];
    every_operator_is_sound::<Octagon>(&some);
    every_operator_is_sound::<Polyhedron>(&some);
}

#[test]
fn ranges_of_non_linear_expressions() {
    let given = [X.ge(-7), X.le(20), Y.ge(2), Y.le(3)];
    for (expr, expected) in [
        (x() * Y, -21..=60),
        (x() / Y, -3..=10),
        (x() / -2, -10..=3),
        (x() % Y, -2..=2),
        (x() & 12, 0..=12),
        (x() >> 1, -4..=10),
        (x() << Y, -56..=160),
        (Expr::from(Y) ^ 3, 0..=1),
        (Expr::from(Y) + Expr::input(Bounds::new(0..5)), 2..=7),
    ] {
        assert_eq!(range(&given, expr.clone()), Some(Bounds::new(expected)), "{expr}");
    }
    assert_eq!(range(&[], x() * X), Some(Bounds::new(0..)));
    assert_eq!(range(&[Y.eq(0)], x() / Y), None);
    assert_eq!(range(&[P.gt(0), P.lt(1)], P.into()), None);
}

#[test]
fn non_linear_expressions_keep_relations() {
    let natural = [X.ge(0), Y.ge(1)];
    let remainder: Octagon = result(&natural, x() % Y);
    assert!([Z.ge(0), Z.lt(Y), Z.le(X)].iter().all(|it| remainder.entails(it)));
    let next_slot: Octagon = after(&of(&natural), &[Stmt::assign(X, (x() + 1) % Y)]);
    assert!(next_slot.entails(&X.lt(Y)) && next_slot.vars() == [X, Y].into());
    assert!(result::<Octagon>(&[X.ge(0), X.lt(Y)], x() % Y).entails(&Z.eq(X)));
    assert!(result::<Octagon>(&natural, x() / 2).entails(&Z.le(X)));
    assert!(result::<Octagon>(&natural, x() * Y).entails(&Z.ge(X)));
    assert!(result::<Octagon>(&natural, x() & Y).entails(&Z.le(Y)));
    let middle: Polyhedron = result(&[X.ge(0), X.lt(Y)], (x() + Y) / 2);
    assert!(middle.entails(&Z.ge(X)) && middle.entails(&Z.lt(Y)), "{middle}");
}

#[test]
fn casts_keep_the_relation_within_one_period() {
    let wrapped =
        |low, high| result::<Octagon>(&[X.ge(low), X.le(high)], x().cast(U8, Overflow::Wrap));
    assert!(wrapped(0, 255).entails(&Z.eq(X)));
    assert!(wrapped(-256, -1).entails(&Z.eq(X + 256)));
    assert_eq!(wrapped(255, 256).bounds(&Z.into()), Some(U8.bounds()));
    assert_eq!(result::<Octagon>(&[], x().cast(U8, Overflow::Undefined)), of(&[Z.eq(X)]));
    let signed = x().cast(IntType::signed(8), Overflow::Undefined);
    assert!(result::<Octagon>(&[X.ge(0)], signed.cast(U8, Overflow::Wrap)).entails(&Z.eq(X)));
}

#[test]
fn repeated_squaring_stays_short() {
    let squarings = vec![Stmt::assign(X, x() * X); 200];
    assert!(after(&of::<Intervals>(&[X.eq(3)]), &squarings).entails(&X.gt(0)));
    assert!(!after(&of::<Congruences>(&[X.eq(3)]), &squarings).is_bottom());
}

#[test]
fn the_deepest_expression_fits_a_thread_stack() {
    let deep = (1..Expr::MAX_DEPTH / 2).fold(x(), |inner, _| (inner * Y).cast(U8, Overflow::Wrap));
    assert_eq!(range(&[], deep), Some(U8.bounds()));
    let many = (1..290).fold(Cond::from(true), |cond, i| cond.and(X.ne(2 * i)).or(Y.eq(i)));
    let mut cases = Vec::new();
    Intervals::top().apply_by_cases(&Stmt::assume(many), &mut cases);
    assert!((1..=16).contains(&cases.len()));
}

#[test]
fn conditions_and_assertions() {
    let start: Intervals = of(&[X.ge(0), X.le(9)]);
    let either = Cond::from(X.eq(2)).or(Cond::from(X.gt(3)).and(X.lt(6)));
    assert_eq!(after(&start, &[Stmt::assume(either.clone())]), of(&[X.ge(2), X.le(5)]));
    let mut cases = Vec::new();
    start.apply_by_cases(&Stmt::assume(either.and(X.ne(4))), &mut cases);
    assert_eq!(cases, [of(&[X.eq(2)]), of(&[X.eq(5)])]);

    let assert = |on_failure| [Stmt::Assert(AssertionId::new(0), X.le(1).into(), on_failure)];
    assert_eq!(after(&start, &assert(OnFailure::Stop)), of(&[X.ge(0), X.le(1)]));
    assert_eq!(after(&start, &assert(OnFailure::Continue)), start);
    assert!(after(&start, &[Stmt::assume((x() % 4).gt(3))]).is_bottom());
    assert!(after(&of::<Octagon>(&[X.le(Y)]), &[Stmt::assume(X.ne(Y))]).entails(&X.le(Y - 1)));
}

#[test]
fn the_public_transfer_leaves_no_scratch_variable() {
    let (twin, halve) = (Var::rational(0), Stmt::assign(X, x() / 2));
    let start: Intervals = of(&[X.ge(4), X.le(9), Y.eq(1), twin.eq(fraction(1, 2))]);
    let expected = of(&[X.ge(2), X.le(4), Y.eq(1), twin.eq(fraction(1, 2))]);
    assert_eq!(changed(&start, |it| apply_numeric(it, &halve)), expected);
}
