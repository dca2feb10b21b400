use ldrf_core::{Comparison, Constraint, LinExpr, Number, Var};
use proptest::prelude::*;

const X: Var = Var::integer(0);
const Y: Var = Var::integer(1);

fn constraint() -> impl Strategy<Value = Constraint> {
    use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
    let fraction = || (-6..=6_i64, 1..=3_i64).prop_map(|(n, d)| Number::fraction(n, d).unwrap());
    let comparison = prop::sample::select(vec![Eq, Ne, Le, Lt, Ge, Gt]);
    (fraction(), fraction(), comparison, fraction()).prop_map(|(a, b, comparison, c)| {
        Constraint::compare(LinExpr::from(X) * a + LinExpr::from(Y) * b, comparison, c.into())
    })
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn tightening_keeps_integer_points_and_negation_swaps_them(constraint in constraint()) {
        for point in (-4..=4).flat_map(|x| (-4..=4).map(move |y| [x, y])) {
            let holds = |constraint: &Constraint| constraint.holds(|var| point[var.index()].into());
            prop_assert_eq!(holds(&constraint.tightened()), holds(&constraint));
            prop_assert_ne!(holds(&!constraint.clone()), holds(&constraint));
        }
    }
}

#[test]
fn tightening_rounds_integer_bounds_only() {
    assert_eq!((2 * X).le(7).tightened(), X.le(3));
    assert_eq!((2 * X).eq(7).tightened().as_constant(), Some(false));
    let q = Var::rational(0);
    assert!((2 * q).le(7).tightened().holds(|_| Number::fraction(7, 2).unwrap()));
}
