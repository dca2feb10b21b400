//! The mark of `exceeded_budget` appears where a bound is given up, and follows the value.

use ldrf_core::{Expr, Number, Numeric, Stmt};
use ldrf_domains::{Intervals, Octagon, Polyhedron};

use crate::{Domain, X, Y, after, changed, of};

for_domains!(
    intervals: ldrf_domains::Intervals,
    octagon: ldrf_domains::Octagon,
    polyhedron: ldrf_domains::Polyhedron,
    congruences: ldrf_domains::Congruences,
    disjunction: ldrf_domains::Disjunction<ldrf_domains::Intervals, 2>,
    product: ldrf_domains::Product<ldrf_domains::Intervals, ldrf_domains::Congruences>;
    [a_bound_that_is_given_up_is_marked, the_mark_follows_the_value]
);

fn a_bound_that_is_given_up_is_marked<D: Domain>() {
    let square = [Stmt::assign(X, Expr::from(X) * X)];
    let mut value: D = of(&[X.eq(Number::power_of_two(600))]);
    for _ in 0..4 {
        value = after(&value, &square);
        let is_exact = value.bounds(&X.into()).unwrap().as_point().is_some();
        assert!(is_exact || value.exceeded_budget(), "{value:?}");
    }
    assert!(value.exceeded_budget());
    assert!(!after(&of::<D>(&[X.eq(3)]), &square).exceeded_budget());
}

fn the_mark_follows_the_value<D: Domain>() {
    let (marked, other) =
        (changed(&of::<D>(&[X.eq(1)]), D::mark_exceeded_budget), of::<D>(&[Y.eq(2)]));
    let derived = [
        changed(&marked, |value| value.assign(Y, &(X + 1))),
        changed(&other, |value| value.meet(&marked)),
        changed(&other, |value| value.join(&marked)),
        changed(&D::bottom(), |value| value.join(&marked)),
        marked.project(&[Y].into()),
        marked.convert::<Intervals>().convert(),
        marked.convert::<Octagon>().convert(),
        marked.convert::<Polyhedron>().convert(),
    ];
    assert_eq!(derived.map(|value| value.exceeded_budget()), [true; 8]);
    assert!(
        !other.exceeded_budget()
            && !changed(&marked, |value| value.assume(&X.eq(2))).exceeded_budget()
    );
}
