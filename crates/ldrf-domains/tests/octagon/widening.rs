//! Widening and narrowing.

use ldrf_core::{Bounds, Lattice, Mix, Number, Numeric, Sort, Thresholds, Var};
use ldrf_domains::Octagon;

use crate::random::Random;

fn random_vars(random: &mut Random) -> Vec<Var> {
    let sorts =
        random.pick(&[[Sort::Integer; 2], [Sort::Rational; 2], [Sort::Integer, Sort::Rational]]);
    (0..2 + random.below(4) as u32).map(|index| Var::new(index, random.pick(&sorts))).collect()
}

fn random_octagon(random: &mut Random, vars: &[Var]) -> Octagon {
    let mut value = Octagon::top();
    for _ in 0..random.below(4 * vars.len()) {
        let expr = random.octagonal(vars) - random.between(0, 9);
        let mut next = value.clone();
        next.assume(&if random.below(9) == 0 { expr.eq(0) } else { expr.le(0) });
        if !next.is_bottom() {
            value = next;
        }
    }
    value
}

fn random_thresholds(random: &mut Random, vars: &[Var]) -> Thresholds {
    (0..random.below(4)).map(|_| random.octagonal(vars).le(random.between(0, 40))).collect()
}

/// The same states, in a value that shares nothing with it.
fn rebuilt(value: &Octagon) -> Octagon {
    Octagon::from_constraints(&value.constraints().into_iter().rev().collect::<Vec<_>>())
}

#[test]
fn widening_covers_any_pair_and_depends_on_meaning_alone() {
    let random = &mut Random(4);
    for _ in 0..1500 {
        let vars = random_vars(random);
        let (old, thresholds) = (random_octagon(random, &vars), random_thresholds(random, &vars));
        let mut new =
            if random.below(2) == 0 { old.clone() } else { random_octagon(random, &vars) };
        new.assign(random.pick(&vars), &(random.literal(&vars) + 1));
        let (mut widened, mut twin) = (old.clone(), rebuilt(&old));
        widened.widen(&new, &thresholds);
        twin.widen(&rebuilt(&new), &thresholds);
        assert!(old.leq(&widened) && new.leq(&widened), "{old} by {new} gave {widened}");
        assert_eq!(widened, twin, "{old} by {new}");
        assert_eq!(widened, rebuilt(&widened));
    }
}

/// The adversary loosens one constraint at a time, as little as it likes.
#[test]
fn every_chain_settles() {
    let random = &mut Random(5);
    for _ in 0..300 {
        let vars = random_vars(random);
        let (mut value, thresholds) =
            (random_octagon(random, &vars), random_thresholds(random, &vars));
        let mut steps = 0;
        while let mut constraints = value.constraints()
            && !constraints.is_empty()
        {
            let loosened = constraints.swap_remove(random.below(constraints.len()));
            let is_integral = loosened.expr().vars().all(Var::is_integer);
            let step = Number::fraction(1, if is_integral { 1 } else { steps + 1 }).unwrap();
            constraints.push(loosened.expr().clone().le(step));
            value.widen(&Octagon::from_constraints(&constraints), &thresholds);
            value = rebuilt(&value.project(&vars.iter().copied().collect()));
            steps += 1;
            assert!(steps < 150, "still at {value}");
        }
    }
}

/// Miné's example of a chain that never settles if the usual widening is closed.
#[test]
fn two_bounds_cannot_restore_each_other_for_ever() {
    for sort in [Var::integer, Var::rational] {
        let [x, y, z] = [0, 1, 2].map(sort);
        let near = |a: Var, b: Var, distance: i64| [(a - b).le(distance), (b - a).le(distance)];
        let mut value = Octagon::from_constraints(&[near(y, x, 1), near(y, z, 1)].concat());
        let mut changes = 0;
        for i in 1..200 {
            let next =
                Octagon::from_constraints(&[near(y, x, i), near(z, x, i), near(y, z, 1)].concat());
            changes += usize::from(!next.leq(&value));
            value.widen(&next, &Thresholds::NONE);
        }
        assert!(changes <= 6, "{changes} changes");
        assert_eq!(value, Octagon::from_constraints(&near(y, z, 1)));
    }
}

#[test]
fn stable_limits_survive_even_if_others_implied_them() {
    let [i, n] = [0, 1].map(Var::integer);
    let up_to =
        |last: i64| Octagon::from_constraints(&[i.ge(0), i.le(last), i.le(n), n.ge(1), n.le(1000)]);
    let mut value = up_to(1);
    value.widen(&up_to(2), &Thresholds::NONE);
    assert_eq!(value, up_to(1000));
}

#[test]
fn widening_stops_at_thresholds() {
    let [x, y] = [0, 1].map(Var::integer);
    let widened = |thresholds: Thresholds| {
        let mut value = Octagon::from_constraints(&[x.eq(0), y.eq(0)]);
        value.widen(&Octagon::from_constraints(&[x.eq(1), y.eq(-2)]), &thresholds);
        value
    };
    let by_constants = widened(Thresholds::new([-7, 100].map(Number::from), []));
    assert_eq!(by_constants.bounds(&y.into()), Some(Bounds::new(-7..=0)));
    assert!(widened(Thresholds::new([], [x.le(50)])).entails(&x.le(50)));
    assert!(widened(Thresholds::new([], [(x + y).ge(-9)])).entails(&(x + y).ge(-9)));
    let many = Thresholds::new([], (0..300).map(|index| Var::integer(index).ge(-50)));
    assert!(widened(many).entails(&y.ge(-50)));
    assert_eq!(widened(Thresholds::new([], [x.le(0)])), widened(Thresholds::NONE));
}

#[test]
fn narrowing_lies_between_the_meet_and_the_old_value() {
    let random = &mut Random(6);
    for _ in 0..500 {
        let vars = random_vars(random);
        let [old, new] = [0, 1].map(|_| random_octagon(random, &vars));
        let (mut met, mut narrowed) = (old.clone(), old.clone());
        met.meet(&new);
        narrowed.narrow(&new);
        assert!(met.leq(&narrowed) && narrowed.leq(&old));
    }
}

#[test]
fn narrowing_takes_a_missing_bound_but_does_not_follow_a_halving_loop() {
    let q = Var::rational(0);
    let mut value = Octagon::from_constraints(&[q.ge(0)]);
    for halvings in 0..10 {
        value.narrow(&Octagon::from_constraints(&[q.ge(0), (q * (1 << halvings)).le(1)]));
        assert_eq!(value.bounds(&q.into()), Some(Bounds::new(0..=1)));
    }
}

#[test]
fn chains_settle_when_an_invariant_is_met_after_each_step() {
    let random = &mut Random(7);
    for _ in 0..200 {
        let vars = random_vars(random);
        let (invariant, mut value) = (random_octagon(random, &vars), random_octagon(random, &vars));
        value.meet(&invariant);
        let mut changes = 0;
        for _ in 0..100 {
            let (mut next, var) = (value.clone(), random.pick(&vars));
            let step =
                Number::fraction(random.pick(&[1, -1]), if var.is_integer() { 1 } else { 64 });
            next.assign(var, &(var + step.unwrap()));
            next.meet(&invariant);
            changes += usize::from(!next.leq(&value));
            value.widen(&next, &Thresholds::NONE);
            value.meet(&invariant);
            assert!(next.leq(&value));
        }
        assert!(changes <= 30, "{changes} changes up to {value}");
    }
}

#[test]
fn widening_covers_operands_in_any_lanes() {
    let random = &mut Random(8);
    for _ in 0..300 {
        let vars = random_vars(random);
        let [old, new] = [0, 1].map(|_| {
            let guards: Vec<_> =
                (0..5).map(|_| random.octagonal(&vars).le(random.awkward())).collect();
            Octagon::from_constraints(&guards)
        });
        let mut widened = old.clone();
        widened.widen(&new, &Thresholds::new((0..4).map(|_| random.awkward()), []));
        assert!(old.leq(&widened) && new.leq(&widened), "{old} by {new} gave {widened}");
        assert_eq!(widened, rebuilt(&widened));
    }
}
