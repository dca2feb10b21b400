//! The numeric toolbox gives the exact result wherever a box can express it.

use ldrf_core::{Bounds, Number, Numeric, Stmt, Thresholds, Var};
use ldrf_domains::{Intervals, Octagon, Polyhedron};

use crate::{Domain, P, Q, X, Y, Z, after, changed, fraction, invariant, of};

for_domains! {
    intervals: ldrf_domains::Intervals,
    octagons: ldrf_domains::Octagon,
    polyhedra: ldrf_domains::Polyhedron;
    [
        parallel_assignment, backward_assignment, forget_and_project, renaming, expand_and_fold,
        entailment_and_bounds, minimal_constraints, thresholds_and_narrowing, mixing,
    ]
}

fn start<D: Domain>() -> D {
    of(&[X.ge(0), X.le(2), Y.ge(5), Y.le(6)])
}

fn parallel_assignment<D: Domain>() {
    let swapped = changed(&start::<D>(), |it| it.assign_parallel(&[(X, Y + 1), (Y, -X)]));
    assert_eq!(swapped, of(&[X.ge(6), X.le(7), Y.ge(-2), Y.le(0)]));
    let twice = changed(&D::top(), |it| it.assign_parallel(&[(X, 1.into()), (X, 2.into())]));
    assert_eq!(twice, of(&[X.eq(2)]));
}

fn backward_assignment<D: Domain>() {
    let backward = |value| changed(&start::<D>(), |it| it.assign_backward(X, &value));
    assert_eq!(backward(X + 1), of(&[X.ge(-1), X.le(1), Y.ge(5), Y.le(6)]));
    assert_eq!(backward(Y - 4), of(&[Y.ge(5), Y.le(6)]));
    assert_eq!(backward(Y - 3), of(&[Y.eq(5)]));
    assert!(backward(3.into()).is_bottom());
}

fn forget_and_project<D: Domain>() {
    let only_y: D = of(&[Y.ge(5), Y.le(6)]);
    assert_eq!(start::<D>().project(&[Y, Z].into()), only_y);
    assert_eq!(changed(&start::<D>(), |it| it.forget(&[X, Z].into())), only_y);
    assert_eq!(only_y.vars(), [Y].into());
}

fn renaming<D: Domain>() {
    let renamed = |pairs: &[(Var, Var)]| changed(&start::<D>(), |it| it.rename(pairs));
    assert_eq!(renamed(&[(X, Y), (Y, X)]), of(&[Y.ge(0), Y.le(2), X.ge(5), X.le(6)]));
    assert_eq!(renamed(&[(X, Y), (Y, Z)]), of(&[Y.ge(0), Y.le(2), Z.ge(5), Z.le(6)]));
    assert_eq!(renamed(&[(X, Y)]), of(&[Y.ge(0), Y.le(2)]));
}

fn expand_and_fold<D: Domain>() {
    let expanded = changed(&start::<D>(), |it| it.expand(X, &[Y, Z].into()));
    assert_eq!(expanded, of(&[X, Y, Z].map(|var| [var.ge(0), var.le(2)]).concat()));
    assert_eq!(changed(&start::<D>(), |it| it.fold(X, &[Y].into())), of(&[X.ge(0), X.le(6)]));
}

fn entailment_and_bounds<D: Domain>() {
    let value = start::<D>();
    assert_eq!(value.bounds(&(2 * X - Y + 1)), Some(Bounds::new(-5..=0)));
    assert_eq!(value.bounds(&(X + P)), Some(Bounds::ALL));
    assert!([X.lt(Y), X.ne(3), (X + Y).le(8)].iter().all(|it| value.entails(it)));
    assert!(![X.eq(0), X.ne(1), (X + Y).lt(8)].iter().any(|it| value.entails(it)));
}

fn minimal_constraints<D: Domain>() {
    let value: D = of(&[
        X.ge(0),
        X.le(9),
        (2 * X).le(5),
        Y.ge(1),
        Y.le(1),
        (X + Y).le(10),
        P.le(fraction(1, 3)),
    ]);
    assert_eq!(value.constraints().len(), 4, "{value:?}");
    assert_eq!(of::<D>(&value.constraints()), value);
    assert_eq!(value, of(&[X.ge(0), X.le(2), Y.eq(1), (3 * P).le(1)]));
}

fn thresholds_and_narrowing<D: Domain>() {
    let (entry, body): (D, _) = (of(&[X.eq(0)]), [Stmt::assume(X.lt(100)), Stmt::assign(X, X + 1)]);
    let exact: D = of(&[X.ge(0), X.le(100)]);
    assert_eq!(invariant(&entry, &[&body], &[X.le(100)].into_iter().collect()), exact);
    assert_eq!(invariant(&entry, &[&body], &Thresholds::new([], [X.le(100), Y.le(3)])), exact);
    assert_eq!(invariant(&entry, &[&body], &Thresholds::new([Number::from(100)], [])), exact);

    let mut head = invariant(&entry, &[&body], &Thresholds::NONE);
    assert_eq!(head, of(&[X.ge(0)]));
    head.narrow(&changed(&after(&head, &body), |next| next.join(&entry)));
    assert_eq!(head, exact);
}

fn mixing<D: Domain>() {
    let facts: [D; 2] = [0, 1].map(|value| of(&[X.eq(value), Y.eq(value), Z.eq(value)]));
    let mixed = D::mix(&[&facts[0], &facts[1]], &[[X].into(), [Y].into()]);
    assert_eq!(mixed, of(&[X.ge(0), X.le(1), Y.ge(0), Y.le(1)]));
}

#[test]
fn conversion_gives_the_least_value() {
    let triangle: Polyhedron = of(&[P.ge(0), Q.ge(0), (P + 2 * Q).le(4)]);
    let (octagon, intervals): (Octagon, Intervals) = (triangle.convert(), triangle.convert());
    assert_eq!(intervals, of(&[P.ge(0), P.le(4), Q.ge(0), Q.le(2)]));
    assert_eq!(octagon, of(&[P.ge(0), Q.ge(0), Q.le(2), (P + Q).le(4)]));
    assert_eq!(octagon.convert::<Intervals>(), intervals);
    assert_eq!(
        intervals.convert::<Polyhedron>().convert::<Octagon>().convert::<Intervals>(),
        intervals
    );
}

#[test]
fn renaming_is_a_parallel_assignment() {
    fn check<D: Domain>() {
        let vars = [0, 1, 2, 3, 40].map(Var::integer);
        let [a, b, c, d, _] = vars;
        let value: D = of(&[
            a.ge(0),
            a.le(b + 3),
            (b + c).le(9),
            c.ge(-4),
            d.eq(7),
            P.lt(c),
            (a + 2 * b).ge(c),
        ]);
        let pairs = || {
            vars.into_iter().flat_map(|old| vars.into_iter().chain([Q]).map(move |new| (old, new)))
        };
        for both in pairs().flat_map(|first| pairs().map(move |second| [first, second])) {
            let expected = changed(&value, |value| {
                value.assign_parallel(&both.map(|(old, new)| (new, old.into())));
                let gone = both
                    .iter()
                    .map(|pair| pair.0)
                    .filter(|old| both.iter().all(|pair| pair.1 != *old));
                value.forget(&gone.collect());
            });
            assert_eq!(changed(&value, |value| value.rename(&both)), expected, "{both:?}");
        }
    }
    check::<ldrf_domains::Octagon>();
    check::<ldrf_domains::Polyhedron>();
}
