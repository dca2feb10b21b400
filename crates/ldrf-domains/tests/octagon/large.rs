//! The paths for large blocks and for the bounds of machine types, against the plain ones.

use ldrf_core::{Bounds, Constraint, Lattice, LinExpr, Mix, Number, Numeric, Thresholds, Var};
use ldrf_domains::Octagon;

use crate::random::{Random, assert_minimal, directions};

fn one_by_one(constraints: &[Constraint]) -> Octagon {
    let mut value = Octagon::top();
    constraints.iter().for_each(|constraint| value.assume(constraint));
    value
}

/// Constraints that mostly hold at one point, and some of them narrowly.
fn constraints(random: &mut Random, vars: &[Var], count: usize, unit: &Number) -> Vec<Constraint> {
    let point: Vec<_> = vars.iter().map(|_| Number::from(random.between(-9, 9))).collect();
    let one = |_| {
        let expr = random.octagonal(vars);
        let value = expr.eval(|var| point[var.index()].clone());
        match random.below(60) {
            0 => expr.eq(value),
            1 => expr.le(value - Number::ONE),
            2..=9 if expr.vars().all(Var::is_integer) => expr.lt(value + Number::ONE),
            10..=19 => expr.le(value + unit * Number::from(random.between(1, 2))),
            _ => expr.le(value + Number::from(random.between(0, 5))),
        }
    };
    (0..count).map(one).collect()
}

fn units() -> [Number; 6] {
    let [a, b, c, d] = [17, 41, 63, 100].map(Number::power_of_two);
    [Number::ONE, Number::fraction(7, 3).unwrap(), a, b, c, d]
}

#[test]
fn many_constraints_at_once_mean_what_they_do_one_by_one() {
    let (mut random, mut inhabited) = (Random(1), 0);
    for case in 0..120 {
        let sort = [Var::integer, Var::rational][case % 2];
        let vars: Vec<_> = (0..random.pick(&[12, 30, 45])).map(sort).collect();
        let (unit, count) = (random.pick(&units()), random.pick(&[70, 90, 130]));
        let earlier = random.pick(&[0, 20]);
        let all = constraints(&mut random, &vars, earlier + count, &unit);
        let mut value = one_by_one(&all[..earlier]);
        value.assume_all(&all[earlier..]);
        let expected = one_by_one(&all);
        assert!(value == expected && value.weight() == expected.weight(), "case {case}");
        inhabited += usize::from(!value.is_bottom());
    }
    assert!((30..115).contains(&inhabited), "{inhabited}");
}

fn chain(length: u32, limit: &Number) -> (Vec<Var>, Vec<Constraint>) {
    let vars: Vec<_> = (0..length).map(Var::integer).collect();
    let mut all: Vec<_> = vars.iter().flat_map(|&var| [var.ge(-limit), var.lt(limit)]).collect();
    all.extend(vars.windows(2).map(|pair| (pair[0] - pair[1]).le(1)));
    (vars, all)
}

#[test]
fn a_long_chain_is_imported_and_exported() {
    for (length, bits) in [(300, 7), (300, 63), (1100, 31)] {
        let (vars, all) = chain(length, &Number::power_of_two(bits));
        let value = Octagon::from_constraints(&all);
        assert_eq!(value.bounds(&(vars[3] - vars[203])).unwrap().supremum(), Some(&200.into()));
        assert_eq!(value.exceeded_budget(), length > 1024);
        assert!(length > 1024 || value.constraints().len() == all.len());
    }
}

#[test]
fn bounds_that_follow_by_rounding_are_left_out() {
    let mut random = Random(2);
    for case in 0..150 {
        let rationals = if case % 3 == 0 { 2 } else { 0 };
        let vars: Vec<_> = (0..6)
            .map(|i| if i < rationals { Var::rational(i) } else { Var::integer(i) })
            .collect();
        let value = one_by_one(&constraints(&mut random, &vars, 14, &Number::ONE));
        if !value.is_bottom() && rationals == 0 {
            assert_minimal(&value);
        } else {
            assert!(Octagon::from_constraints(&value.constraints()).leq(&value), "{value}");
        }
    }
}

#[test]
fn a_large_block_widens_to_its_stable_limits() {
    // Thirds need the slowest lanes, in which a block is large soonest.
    let (mut random, unit) = (Random(3), Number::fraction(7, 3).unwrap());
    let vars: Vec<_> = (0..36).map(Var::rational).collect();
    let mut cases = 0;
    while cases < 4 {
        let old = one_by_one(&constraints(&mut random, &vars, 110, &unit));
        let mut new = old.clone();
        random.subset(&vars).iter().for_each(|var| new.assign(var, &(var + 1)));
        let sums = directions(&vars).into_iter().flat_map(|sum| [-sum.clone(), sum]);
        let upper = |value: &Octagon, sum: &LinExpr| value.bounds(sum)?.supremum().cloned();
        let stable = sums.filter_map(|sum| {
            let (before, after) = upper(&old, &sum).zip(upper(&new, &sum))?;
            (after <= before).then(|| sum.le(before))
        });
        let (stable, mut widened) = (one_by_one(&stable.collect::<Vec<_>>()), old.clone());
        widened.widen(&new, &Thresholds::NONE);
        cases += usize::from(!old.is_bottom());
        assert!(old.is_bottom() || widened == stable);
    }
}

#[test]
fn widening_at_the_bounds_of_long_keeps_the_differences() {
    let limit = Number::power_of_two(63);
    let (vars, all) = chain(200, &limit);
    let mut head = Octagon::from_constraints(&all);
    let mut next = head.clone();
    vars.iter().for_each(|var| next.assign(*var, &(*var + 1)));
    head.widen(&next, &Thresholds::NONE);
    assert_eq!(head.bounds(&vars[7].into()), Some(Bounds::new(-limit..)));
    assert_eq!(head.bounds(&(vars[3] - vars[103])), next.bounds(&(vars[3] - vars[103])));
}

/// A third keeps a value in exact lanes, and scaling commutes with every operation.
#[test]
fn lanes_for_long_bounds_agree_with_exact_ones() {
    let (mut random, third) = (Random(4), Number::fraction(1, 3).unwrap());
    let vars: Vec<_> = (0..5).map(Var::rational).collect();
    for _ in 0..150 {
        let mut values = [[Octagon::top(), Octagon::top()], [Octagon::top(), Octagon::top()]];
        for _ in 0..30 {
            let far = Number::power_of_two(random.pick(&[60, 62, 63, 63, 64, 66]));
            let near = random.pick(&[1, 1, 1, 1, 1 << 31, (1 << 32) - 1, 1 << 33, 1 << 38]);
            let constant = far * Number::from(random.between(0, 1))
                + Number::from(near * random.between(-1, 2));
            let (var, literal, sum) =
                (random.pick(&vars), random.literal(&vars), random.octagonal(&vars));
            let (operation, turn) = (random.below(8), random.below(2));
            for (pair, scale) in values.iter_mut().zip([&Number::ONE, &third]) {
                pair.swap(0, turn);
                let ([value, other], constant) = (pair, &constant * scale);
                match operation {
                    0..=3 => value.assume(&sum.clone().le(constant)),
                    4 | 5 => value.assign(var, &(literal.clone() + constant)),
                    6 => _ = value.join(other),
                    _ => value.meet(other),
                }
            }
            for direction in directions(&vars) {
                let scaled = values[0][0].bounds(&(direction.clone() * &third));
                assert_eq!(scaled, values[1][0].bounds(&direction), "{direction}");
            }
        }
    }
}

#[test]
fn a_long_sum_keeps_its_unbounded_term_and_says_what_it_lost() {
    let [total, base] = [0, 1].map(Var::integer);
    for (count, is_long) in [(11, false), (12, true)] {
        let parts = (2..2 + count).map(Var::integer);
        let bounds: Vec<_> = parts.clone().flat_map(|part| [part.ge(0), part.le(1)]).collect();
        let sum = parts.fold(LinExpr::from(base), |sum, part| sum + part);
        let [mut assigned, mut guarded] = [(); 2].map(|()| Octagon::from_constraints(&bounds));
        assigned.assign(total, &sum);
        guarded.assume(&sum.le(3));
        assert_eq!(assigned.bounds(&(total - base)), Some(Bounds::new(0..=count)));
        assert_eq!([assigned.exceeded_budget(), guarded.exceeded_budget()], [is_long; 2]);
    }
}
