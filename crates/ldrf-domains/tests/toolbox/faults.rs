//! The kinds of fault that users of other libraries have reported, on every shipped domain.

use ldrf_core::{Bounds, Constraint, Expr, LinExpr, Number, Stmt, Thresholds, Var};

use crate::{Domain, P, Q, X, Y, Z, admits, after, changed, fraction, invariant, joined, of};

type Aligned = ldrf_domains::Product<
    ldrf_domains::Intervals,
    ldrf_domains::Congruences,
    ldrf_domains::AlignBounds,
>;

for_domains! {
    intervals: ldrf_domains::Intervals,
    octagons: ldrf_domains::Octagon,
    polyhedra: ldrf_domains::Polyhedron,
    product: super::Aligned,
    disjunction: ldrf_domains::Disjunction<ldrf_domains::Intervals, 4>;
    [
        growing_chains_settle, widening_covers_unrelated_operands, widening_ignores_how_a_set_was_built,
        narrowing_a_halving_loop_ends, large_constants_stay_exact, hulls_of_large_boxes_keep_their_corners,
        values_without_variables, emptiness_agrees_with_enumeration, assignments_that_read_their_target,
        division_by_any_sign, clones_and_queries_change_nothing, inclusion_across_different_variables,
    ]
}

mod congruences {
    use ldrf_domains::Congruences;

    #[test]
    fn the_faults_that_need_no_bounds() {
        super::growing_chains_settle::<Congruences>();
        super::widening_covers_unrelated_operands::<Congruences>();
        super::narrowing_a_halving_loop_ends::<Congruences>();
        super::large_constants_stay_exact::<Congruences>();
        super::hulls_of_large_boxes_keep_their_corners::<Congruences>();
        super::values_without_variables::<Congruences>();
        super::assignments_that_read_their_target::<Congruences>();
        super::division_by_any_sign::<Congruences>();
        super::clones_and_queries_change_nothing::<Congruences>();
    }
}

fn between(
    expr: impl Into<LinExpr>,
    low: impl Into<Number>,
    high: impl Into<Number>,
) -> [Constraint; 2] {
    let expr = expr.into();
    [expr.clone().ge(low.into()), expr.le(high.into())]
}

fn query<D: Domain>(value: &D) {
    let copy = value.clone();
    assert!(copy.leq(value) && value.bounds(&(X - Y)).is_some());
    assert!(value.constraints().iter().all(|constraint| value.entails(constraint)));
    assert!(value.leq(&value.project(&[X, Y].into())));
}

fn growing_chains_settle<D: Domain>() {
    // Closing the widened value makes this chain rise for ever: x and y take turns to bound each other.
    let leapfrog = |i: i64| {
        [between(Y - X, -i - 1, i + 1), between(Z - X, -i - 1, i + 1), between(Z - Y, -1, 1)]
            .concat()
    };
    let converging = |i: i64| between(P, 0, fraction(i, i + 1)).to_vec();
    let turning = |i: i64| vec![P.ge(0), Q.ge(0), Q.le(1), (P * fraction(1, i + 1)).le(Q)];
    let points = |i: i64| vec![X.eq(i * i), Y.eq(i % 7), Z.eq(-i)];
    let chains: [&dyn Fn(i64) -> Vec<Constraint>; 4] = [&leapfrog, &converging, &turning, &points];
    for (number, chain) in chains.into_iter().enumerate() {
        let (mut head, mut changes) = (of::<D>(&chain(0)), 0);
        for step in 1..120 {
            let next = of::<D>(&chain(step));
            query(&head);
            changes += u32::from(!next.leq(&head));
            head = changed(&head, |head| head.widen(&next, &Thresholds::NONE));
        }
        assert!(changes <= 30, "chain {number} changed {changes} times, to {head:?}");
    }
}

fn samples<D: Domain>() -> Vec<D> {
    let lists: [&[Constraint]; 8] = [
        &[],
        &[Constraint::constant(false)],
        &[X.eq(0), Y.eq(0)],
        &[X.eq(5), Z.le(2)],
        &[X.ge(-3), X.le(Y), Y.le(9)],
        &[Y.le(X - 1), (X + Y).ge(4)],
        &[P.gt(0), P.lt(1), X.ne(1)],
        &[(2 * X + 3 * Y).eq(P), X.ge(0)],
    ];
    lists.map(of).into()
}

fn widening_covers_unrelated_operands<D: Domain>() {
    for thresholds in [Thresholds::NONE, [X.le(2), X.le(Y), P.lt(1)].into_iter().collect()] {
        for a in &samples::<D>() {
            for b in &samples() {
                let widened = changed(a, |a| a.widen(b, &thresholds));
                assert!(
                    a.leq(&widened) && b.leq(&widened),
                    "{a:?} widened by {b:?} is {widened:?}"
                );
            }
        }
    }
}

fn widening_ignores_how_a_set_was_built<D: Domain>() {
    let square = [between(X, 0, 2), between(Y, 1, 1)].concat();
    let with_redundancy = [&square[..], &[(X + Y).le(3), (X - Y).le(7)]].concat();
    let reversed: Vec<_> = square.iter().rev().cloned().collect();
    let shifted: D = of(&[between(X, 5, 7), between(Y, 0, 0)].concat());
    let ways: [D; 5] = [
        of(&square),
        of(&with_redundancy),
        of(&reversed),
        after(&shifted, &[Stmt::assign(X, X - 5), Stmt::assign(Y, 1)]),
        changed(&of(&square[..2]), |half: &mut D| half.meet(&of(&square[2..]))),
    ];
    for newer in [of::<D>(&[between(X, 0, 3), between(Y, 1, 1)].concat()), of(&[X.eq(3), Y.eq(2)])]
    {
        let widen = |way: &D| changed(way, |way| way.widen(&newer, &Thresholds::NONE));
        for way in &ways {
            assert_eq!((way, widen(way)), (&ways[0], widen(&ways[0])));
        }
    }
}

fn narrowing_a_halving_loop_ends<D: Domain>() {
    let mut head: D = of(&between(P, 0, 1));
    let settles = (0..5).any(|_| {
        let before = head.clone();
        head.narrow(&after(&before, &[Stmt::assign(P, P * fraction(1, 2))]));
        head == before
    });
    assert!(settles && admits(&head, &[(P, Number::ZERO)]), "{head:?}");
}

fn edges() -> impl Iterator<Item = Number> {
    let around =
        |exponent| (-1..=1).map(move |step| Number::power_of_two(exponent) + Number::from(step));
    [15, 30, 31, 32, 53, 62, 63, 64].into_iter().flat_map(around).flat_map(|edge| [-&edge, edge])
}

fn large_constants_stay_exact<D: Domain>() {
    for edge in edges() {
        let start: D = of(&[X.eq(&edge), Y.eq(-&edge)]);
        let end = after(
            &start,
            &[Stmt::assign(Z, X - Y), Stmt::assign(X, X + &edge), Stmt::assume(X.eq(Z))],
        );
        assert_eq!(end.bounds(&(X + Z)), Some(Bounds::point(&edge * Number::from(4))));
        assert!(!admits(&end, &[(Z, &edge + &edge + Number::ONE)]));
    }
}

fn hulls_of_large_boxes_keep_their_corners<D: Domain>() {
    for (dimensions, exponent) in [(6, 63), (7, 53), (8, 31)] {
        let corner = |shift: i64, inset: i64| -> Vec<(Var, Number)> {
            let at = |i: u32| {
                Number::power_of_two(exponent) * Number::from(shift)
                    + Number::from(inset * i64::from(i + 1))
            };
            (0..dimensions).map(|i| (Var::integer(i), at(i))).collect()
        };
        let cube = |shift| {
            let sides = corner(shift, 0).into_iter().zip(corner(shift, 1));
            of::<D>(
                &sides
                    .flat_map(|((var, low), (_, high))| between(var, low, high))
                    .collect::<Vec<_>>(),
            )
        };
        let hull = joined([cube(-1), cube(1)]);
        for (shift, inset) in [(-1, 0), (-1, 1), (1, 0), (1, 1)] {
            assert!(admits(&hull, &corner(shift, inset)), "{dimensions} dimensions: {hull:?}");
        }
    }
}

fn values_without_variables<D: Domain>() {
    let (top, bottom) = (D::top(), D::bottom());
    assert!(bottom.leq(&top) && !top.leq(&bottom) && top.vars().is_empty());
    assert_eq!(
        (top.constraints(), bottom.constraints()),
        (vec![], vec![Constraint::constant(false)])
    );
    assert_eq!((top.bounds(&7.into()), bottom.bounds(&7.into())), (Some(Bounds::point(7)), None));
    assert!(
        of::<D>(&[LinExpr::from(0).lt(0)]).is_bottom() && of::<D>(&[LinExpr::from(0).le(0)]) == top
    );
    assert!(D::mix(&[&bottom], &[]).is_bottom() && D::mix(&[&top, &bottom], &[]) == top);
    assert!(after(&top, &[Stmt::assign(X, 3), Stmt::assume(X.ne(3))]).is_bottom());
    assert!(of::<D>(&[X.eq(3), X.ne(3)]).is_bottom());
}

fn emptiness_agrees_with_enumeration<D: Domain>() {
    for var in [X, P] {
        let halves = || (-2..=2).map(|half| fraction(half, 2));
        let lower = halves().flat_map(|end| [var.ge(&end), var.gt(&end), var.eq(&end)]);
        for first in lower {
            for second in halves().flat_map(|end| [var.le(&end), var.lt(&end), var.ne(&end)]) {
                let points = (-12..=12).map(|quarter| fraction(quarter, 4));
                let mut points = points.filter(|point| point.is_integer() || !var.is_integer());
                let inhabited =
                    points.any(|at| first.holds(|_| at.clone()) && second.holds(|_| at.clone()));
                let value: D = of(&[first.clone(), second.clone()]);
                // Octagons keep no strict bounds on rationals, so they may miss that a set is empty.
                let strict = |it: &Constraint| {
                    !it.holds(|_| -(it.expr().constant() * it.expr().coefficient(var)))
                };
                if inhabited || var.is_integer() || !(strict(&first) || strict(&second)) {
                    assert_eq!(value.is_bottom(), !inhabited, "{first} && {second}");
                }
            }
        }
    }
}

fn assignments_that_read_their_target<D: Domain>() {
    for (x, y) in [(-3, 2), (0, 0), (5, -7)] {
        for expr in [X + 1, -X, 2 * X - Y, Y - X + 4, X + Y, -3 * X] {
            let expected = expr.eval(|var| if var == X { x } else { y }.into());
            let end: D = after(&of(&[X.eq(x), Y.eq(y)]), &[Stmt::assign(X, expr)]);
            assert_eq!(end, of(&[X.eq(expected), Y.eq(y)]));
        }
    }
}

fn division_by_any_sign<D: Domain>() {
    let ranges = [(-7, -2), (-3, 4), (0, 6), (-1, 0), (-3, -3), (2, 2)];
    for ((x_low, x_high), (y_low, y_high)) in ranges.iter().flat_map(|x| ranges.map(|y| (*x, y))) {
        let start: D = of(&[between(X, x_low, x_high), between(Y, y_low, y_high)].concat());
        let quotient = after(&start, &[Stmt::assign(X, Expr::from(X) / Y)]);
        let remainder = after(&start, &[Stmt::assign(X, Expr::from(X) % Y)]);
        for (x, y) in (x_low..=x_high).flat_map(|x| (y_low..=y_high).map(move |y| (x, y))) {
            let has = |value: &D, x: i32| admits(value, &[(X, x.into()), (Y, y.into())]);
            assert!(
                y == 0 || has(&quotient, x / y) && has(&remainder, x % y),
                "{x} and {y} from {start:?}"
            );
        }
    }
}

fn clones_and_queries_change_nothing<D: Domain>() {
    let body = [Stmt::assign(X, X + 1), Stmt::assign(Y, Y + 2)];
    for (used, fresh) in samples::<D>().into_iter().zip(samples::<D>()) {
        let mut copy = after(&used, &body);
        copy.join(&used);
        copy.forget(&[X].into());
        if !used.is_bottom() {
            query(&used);
        }
        assert_eq!(used.constraints(), fresh.constraints());
        let [used, fresh] = [used, fresh].map(|it| invariant(&it, &[&body], &Thresholds::NONE));
        assert_eq!(used, fresh);
    }
}

fn inclusion_across_different_variables<D: Domain>() {
    // Each variable is unknown, in 0..=1 or in 0..=2; a lower level is a subset.
    let vars = [X, P, Var::integer(u32::MAX)];
    let levels: Vec<[i32; 3]> = (0..27).map(|code| [code % 3, code / 3 % 3, code / 9]).collect();
    let value = |levels: &[i32; 3]| {
        let known = vars.iter().zip(levels).filter(|(_, level)| **level < 2);
        of::<D>(&known.flat_map(|(var, level)| between(*var, 0, level + 1)).collect::<Vec<_>>())
    };
    let values: Vec<D> = levels.iter().map(value).collect();
    for (a, left) in levels.iter().zip(&values) {
        for (b, right) in levels.iter().zip(&values) {
            assert_eq!(
                left.leq(right),
                a.iter().zip(b).all(|(a, b)| a <= b),
                "{left:?} in {right:?}"
            );
        }
    }
}
