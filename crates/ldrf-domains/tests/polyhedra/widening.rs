//! Widening and narrowing.

use ldrf_core::{Lattice, LinExpr, Mix, Number, Numeric, Thresholds, Var};
use ldrf_domains::Polyhedron;

use crate::examples::{joined, of};
use crate::random::{Constants, Random};

fn widened(older: &Polyhedron, newer: &Polyhedron, thresholds: &Thresholds) -> Polyhedron {
    let mut result = older.clone();
    result.widen(newer, thresholds);
    result
}

/// The fixpoint of a loop.
fn settle(
    mut head: Polyhedron,
    thresholds: &Thresholds,
    mut body: impl FnMut(Polyhedron) -> Polyhedron,
) -> Polyhedron {
    for _ in 0..60 {
        let next = body(head.clone());
        if next.leq(&head) {
            return head;
        }
        head.widen(&next, thresholds);
    }
    panic!("still growing at {head}");
}

#[test]
fn widening_covers_any_pair_and_keeps_the_thresholds_that_hold() {
    for seed in 0..1500 {
        let mut random = Random::new(seed, (0..3).map(Var::rational), Constants::Small);
        let [older, newer] = [(); 2].map(|()| Polyhedron::from_constraints(&random.constraints()));
        let thresholds: Thresholds = (0..random.below(8)).map(|_| random.constraint()).collect();
        let result = widened(&older, &newer, &thresholds);
        assert!(older.leq(&result) && newer.leq(&result), "{older} by {newer} gave {result}");
        for threshold in thresholds.constraints() {
            let holds = older.entails(threshold) && newer.entails(threshold);
            assert_eq!(result.entails(threshold), holds, "{threshold}: {older} by {newer}");
        }
        assert_eq!(widened(&older, &joined(&older, &newer), &thresholds), result);

        // The same set, reached by another road.
        let (var, shift) = (random.var(), random.vars[0] + random.vars[1] + random.vars[2]);
        let mut other = older.clone();
        other.assign(var, &(shift.clone() + 1));
        other.assign(var, &(2 * var - shift - 1));
        assert_eq!(widened(&other, &newer, &thresholds).constraints(), result.constraints());
    }
}

#[test]
fn random_loops_settle() {
    for seed in 0..300 {
        let constants = if seed % 4 == 0 { Constants::Large } else { Constants::Small };
        let mut random = Random::new(seed, (0..3).map(Var::rational), constants);
        let entry = Polyhedron::from_constraints(&random.constraints());
        let thresholds: Thresholds = (0..random.below(4)).map(|_| random.constraint()).collect();
        let (guard, half) = (random.constraint(), Number::fraction(1, 2).unwrap());
        let updates = [random.expr(), random.expr() * half].map(|value| (random.var(), value));
        let head = settle(entry.clone(), &thresholds, |mut state| {
            state.assume(&guard);
            updates.iter().for_each(|(var, value)| state.assign(*var, value));
            state
        });
        assert!(entry.leq(&head));
    }
}

#[test]
fn bounds_that_push_each_other_settle() {
    let [x, y] = [0, 1].map(Var::integer);
    let band = of([(x - y).le(1), (y - x).le(1)]);
    let mut head = of([(x - y).le(1), (y - x).le(1), x.le(0)]);
    for limit in 1..6 {
        let mut next = band.clone();
        next.assume(&[x, y][limit % 2].le(limit as i64 + 1));
        head.widen(&next, &Thresholds::NONE);
    }
    assert_eq!(head, band);
}

#[test]
fn widening_keeps_the_equalities_of_counters() {
    let [x, c, d] = [0, 1, 2].map(Var::integer);
    let thresholds: Thresholds = [c.le(100), d.le(100)].into_iter().collect();
    let head = settle(of([x.eq(0), c.eq(0), d.eq(0)]), &thresholds, |state| {
        let [first, second] = [(c, 1), (d, 2)].map(|(counter, amount)| {
            let mut state = state.clone();
            state.assume(&counter.lt(100));
            state.assign(counter, &(counter + 1));
            state.assign(x, &(x + amount));
            state
        });
        joined(&first, &second)
    });
    assert_eq!(head, of([x.eq(c + 2 * d), c.ge(0), c.le(100), d.ge(0), d.le(100)]));
}

#[test]
fn widening_keeps_a_bound_that_only_a_lost_facet_implied() {
    let [x, y] = [0, 1].map(Var::integer);
    let older = of([x.ge(0), y.ge(0), (x + y).le(5)]);
    let newer = of([x.ge(0), y.ge(0), x.le(5), y.le(6)]);
    assert_eq!(widened(&older, &newer, &Thresholds::NONE), of([x.ge(0), y.ge(0), x.le(5)]));
    let constants = Thresholds::new([10.into()], []);
    assert_eq!(widened(&older, &newer, &constants), of([x.ge(0), y.ge(0), x.le(5), y.le(10)]));
}

#[test]
fn narrowing_recovers_a_relation_and_stops_on_a_halving_loop() {
    let [i, n] = [0, 1].map(Var::rational);
    let mut value = of([i.ge(0), n.ge(0)]);
    value.narrow(&of([i.ge(0), i.le(n)]));
    assert_eq!(value, of([i.ge(0), i.le(n)]));

    let changes = (0..100).filter(|halvings| {
        let (before, scale) = (value.clone(), Number::power_of_two(*halvings));
        value.narrow(&of([(LinExpr::from(i) * scale).le(n)]));
        value != before
    });
    assert!(changes.count() < 8);
}

#[test]
fn narrowing_lies_between_the_meet_and_the_value() {
    for seed in 0..500 {
        let mut random = Random::new(seed, (0..3).map(Var::rational), Constants::Small);
        let [older, newer] = [(); 2].map(|()| Polyhedron::from_constraints(&random.constraints()));
        let (mut narrowed, mut met) = (older.clone(), older.clone());
        narrowed.narrow(&newer);
        met.meet(&newer);
        assert!(met.leq(&narrowed) && narrowed.leq(&older));
    }
}
