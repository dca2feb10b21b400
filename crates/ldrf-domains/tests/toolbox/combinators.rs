//! Disjunctions, products and congruences.

use ldrf_core::{Cond, Expr, IntType, Lattice, Mix, Numeric, Overflow, Stmt, Thresholds, VarSet};
use ldrf_domains::{AlignBounds, Congruence, Congruences, Disjunction, Intervals, Product};

use crate::{Domain, X, Y, Z, admits, after, changed, invariant, joined, of};

for_domains! {
    intervals: ldrf_domains::Intervals,
    octagons: ldrf_domains::Octagon;
    [rotations_stay_apart, a_flag_survives_widening, widening_keeps_what_the_hull_keeps]
}

fn rotations_stay_apart<D: Domain>() {
    let point = |x, y, z| of::<Disjunction<D, 8>>(&[X.eq(x), Y.eq(y), Z.eq(z)]);
    let rotations = joined([point(1, 2, 3), point(2, 3, 1), point(3, 1, 2)]);
    let spare = ldrf_core::Var::integer(9);
    let rotate = [(spare, X), (X, Y), (Y, Z), (Z, spare)].map(|(to, from)| Stmt::assign(to, from));
    let region = VarSet::from([X, Y, Z]);

    let head = invariant(&point(1, 2, 3), &[&rotate], &Thresholds::NONE).project(&region);
    assert_eq!(head, rotations);
    assert_eq!(
        Disjunction::mix(&[&head, &point(2, 3, 1)], &[region.clone(), [X, Y].into()]),
        rotations
    );
    assert!(after(&head, &[Stmt::assume(Cond::from(X.eq(Y)).or(Y.eq(Z)))]).is_bottom());

    // A counter beside them must not use up the room.
    let counting = [&rotate[1..], &[Stmt::assign(spare, X)]].concat();
    let count = ldrf_core::Var::integer(10);
    let start = after(&point(1, 2, 3), &[Stmt::assign(spare, X), Stmt::assign(count, 0)]);
    let head =
        invariant(&start, &[&counting, &[Stmt::assign(count, count + 1)]], &Thresholds::NONE);
    assert_eq!(head.project(&region), rotations);
    assert!(head.entails(&count.ge(0)));
}

fn a_flag_survives_widening<D: Domain>() {
    let (flag, start) = (Y, of::<Disjunction<D, 4>>(&[X.eq(0), Y.eq(0)]));
    let set = [Stmt::assign(X, 5), Stmt::assign(flag, 1)];
    let count = [Stmt::assume(flag.eq(1)), Stmt::assign(X, X + 1)];
    let expected = joined([start.clone(), of(&[flag.eq(1), X.ge(5)])]);
    let head = invariant(&start, &[&set, &count], &Thresholds::NONE);
    assert_eq!(head, expected);

    // The flag is set only after the counter has filled every case.
    let late = [Stmt::assume(X.ge(50)), Stmt::assign(flag, 1)];
    let head = invariant(&start, &[&[Stmt::assign(X, X + 1)], &late], &Thresholds::NONE);
    assert!(after(&head, &[Stmt::assume(flag.eq(1))]).entails(&X.ge(50)), "{head:?}");
}

fn widening_keeps_what_the_hull_keeps<D: Domain>() {
    let start = joined([0, 40].map(|x| of::<Disjunction<D, 2>>(&[X.eq(x)])));
    let down = [Stmt::assume(X.gt(0)), Stmt::assign(X, X - 1)];
    assert_eq!(invariant(&start, &[&down], &Thresholds::NONE).hull(), of(&[X.ge(0), X.le(40)]));
}

#[test]
fn counters_are_merged_before_flags() {
    let case = |(x, flag)| of::<Intervals>(&[X.eq(x), Y.eq(flag)]);
    let fact: Disjunction<_, 2> =
        [(0, 0), (0, 1), (1, 0), (2, 0), (3, 0)].map(case).into_iter().collect();
    assert_eq!(fact, [of(&[X.ge(0), X.le(3), Y.eq(0)]), case((0, 1))].into_iter().collect());
}

#[test]
fn a_disequality_of_integers_is_exact() {
    let fact: Disjunction<ldrf_domains::Octagon, 4> =
        after(&Lattice::top(), &[Stmt::assume(X.ne(Y))]);
    assert_eq!(fact.cases().len(), 2);
    assert!(after(&fact, &[Stmt::assign(Z, X), Stmt::assume(Z.eq(Y))]).is_bottom());
}

#[test]
fn a_meet_over_the_bound_adds_no_state() {
    let stripes = |var: ldrf_core::Var| {
        joined([0, 2].map(|at| of::<Disjunction<Intervals, 2>>(&[var.eq(at)])))
    };
    let met = changed(&stripes(X), |it| it.meet(&stripes(Y)));
    assert!(met.leq(&stripes(X)) && met.entails(&Y.le(2)) && met.cases().len() == 2);
    assert!(admits(&met, &[(X, 2.into()), (Y, 0.into())]));
}

#[test]
fn congruences_follow_strides_and_remainders() {
    let class = |statements: &[Stmt]| after(&Congruences::top(), statements).get(X).to_string();
    let x = || Expr::from(X);
    let head =
        invariant(&of::<Congruences>(&[X.eq(1)]), &[&[Stmt::assign(X, X + 6)]], &Thresholds::NONE);
    assert_eq!(Some(head.get(X)), Congruence::new(1, 6));
    assert!(after(&head, &[Stmt::assume((x() % 3).eq(0))]).is_bottom());
    assert_eq!(class(&[Stmt::assume((x() % 4).eq(1)), Stmt::assume((x() % 3).eq(2))]), "5 mod 12");
    assert_eq!(class(&[Stmt::assume((x() & 1).ne(0))]), "1 mod 2");
    assert_eq!(class(&[Stmt::assign(X, (Expr::from(12 * Y) + 6) / 3)]), "2 mod 4");
    let wrapped = Expr::from(12 * Y + 1).cast(IntType::unsigned(8), Overflow::Wrap);
    assert_eq!(class(&[Stmt::assign(X, wrapped)]), "1 mod 4");
}

#[test]
fn the_reduction_proves_what_neither_part_can() {
    let body = [Stmt::assume(X.lt(9)), Stmt::assign(X, X + 2)];
    fn at_exit<D: Domain>(body: &[Stmt]) -> D {
        let head = invariant(&of(&[X.eq(0)]), &[body], &Thresholds::new([11.into()], []));
        after(&head, &[Stmt::assume(X.ge(9))])
    }
    assert!(at_exit::<Product<Intervals, Congruences, AlignBounds>>(&body).entails(&X.eq(10)));
    assert!(!at_exit::<Product<Intervals, Congruences>>(&body).first().entails(&X.eq(10)));
}
