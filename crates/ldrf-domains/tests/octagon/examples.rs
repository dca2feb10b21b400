//! What octagons must find, by example.

use ldrf_core::{
    Bounds, Constraint, Lattice, LinExpr, Mix, Number, Numeric, Thresholds, Var, VarSet,
};
use ldrf_domains::{Disjunction, Intervals, Octagon, Polyhedron};

fn of<const N: usize>(constraints: [Constraint; N]) -> Octagon {
    Octagon::from_constraints(&constraints)
}

fn integers<const N: usize>() -> [Var; N] {
    std::array::from_fn(|index| Var::integer(index as u32))
}

#[test]
fn values_cross_threads() {
    let [x, y] = integers();
    let value = of([x.le(y)]);
    let seen = std::thread::scope(|scope| scope.spawn(|| value.clone()).join().unwrap());
    assert_eq!(seen, value);
}

#[test]
fn a_sum_stays_related_to_its_operands() {
    let [x, y, z, w] = integers();
    let mut value = of([z.ge(1), z.le(3), y.le(w)]);
    value.assign(x, &(y + z));
    assert_eq!(value.bounds(&(x - y)), Some(Bounds::new(1..=3)));
    assert_eq!(value.bounds(&(x - w)), Some(Bounds::new(..=3)));
    value.assign(y, &(y - z));
    assert_eq!(value.bounds(&(y - w)), Some(Bounds::new(..=-1)));
}

#[test]
fn a_guard_on_three_variables_relates_pairs() {
    let [x, y, z] = integers();
    let value = of([(x + y).le(z), y.ge(2), z.le(10)]);
    assert_eq!(value, of([(x + 2).le(z), (x + y).le(10), y.ge(2), z.le(10)]));
    assert!(of([x.ge(z), y.ge(1), (x + y).le(z)]).is_bottom());
}

#[test]
fn constants_make_an_expression_octagonal() {
    let [x, y, k] = integers();
    let mut value = of([k.eq(5)]);
    value.assign(x, &(y + 2 * k));
    assert_eq!(value, of([k.eq(5), x.eq(y + 10)]));
}

#[test]
fn a_long_sum_bounds_each_term() {
    let vars = integers::<40>();
    let mut value = Octagon::from_constraints(&vars.map(|var| var.ge(1)));
    value.assume(&vars.iter().fold(LinExpr::default(), |sum, var| sum + *var * 2).le(91));
    assert!(vars.iter().all(|var| value.bounds(&(*var).into()) == Some(Bounds::new(1..=6))));
}

#[test]
fn integers_are_rounded_and_rationals_are_not() {
    let ([x, y], [p, q]) = (integers(), [0, 1].map(Var::rational));
    assert!(of([x.eq(y), (x + y).eq(1)]).is_bottom());
    assert_eq!(of([p.eq(q), (p + q).eq(1)]), of([(2 * p).eq(1), (2 * q).eq(1)]));
    assert!(of([x.eq(q), (3 * q).ge(1), (3 * q).le(2)]).is_bottom());
}

#[test]
fn disequalities_and_strict_guards_cut_off_ends() {
    let ([x, y], q) = (integers(), Var::rational(0));
    assert!(of([x.eq(3), x.ne(3)]).is_bottom());
    assert_eq!(of([x.le(y), x.ne(y)]), of([x.lt(y)]));
    assert!(of([q.ge(0), q.lt(0)]).is_bottom());
    assert_eq!(of([q.lt(1)]), of([q.le(1)]));
}

#[test]
fn blocks_form_only_for_relations_and_fall_apart_again() {
    let vars = integers::<64>();
    let boxed = Octagon::from_constraints(&vars.map(|var| [var.ge(0), var.le(9)]).concat());
    let mut related = boxed.clone();
    vars.windows(2).for_each(|pair| related.assume(&pair[0].le(pair[1])));
    assert!(related.weight() > 10 * boxed.weight());
    related.join(&boxed);
    assert_eq!(related.weight(), boxed.weight());
    assert_eq!(related.project(&VarSet::new()).weight(), Octagon::top().weight());
}

#[test]
fn bounds_of_c_types_stay_in_machine_lanes() {
    let vars = integers::<16>();
    let weight = |bound: Number| {
        let mut value = of([vars[0].ge(-&bound), vars[15].le(bound - Number::ONE)]);
        vars.windows(2).for_each(|pair| value.assume(&pair[0].le(pair[1])));
        value.weight()
    };
    assert!(weight(Number::power_of_two(32)) <= 2 * weight(100.into()));
    assert!(weight(Number::power_of_two(64)) < weight(Number::power_of_two(200)));
}

#[test]
fn a_join_past_the_largest_block_keeps_bounds_and_says_so() {
    let vars = integers::<1100>();
    let [mut value, ones] = [0, 1].map(|n| Octagon::from_constraints(&vars.map(|var| var.eq(n))));
    assert!(!value.exceeded_budget());
    value.join(&ones);
    assert!(value.exceeded_budget());
    assert_eq!(value, Octagon::from_constraints(&vars.map(|var| [var.ge(0), var.le(1)]).concat()));
}

#[test]
fn the_toolbox_keeps_relations() {
    let [x, y, z] = integers();
    let start = of([x.lt(y), y.le(5)]);
    let after = |operation: &dyn Fn(&mut Octagon)| {
        let mut value = start.clone();
        operation(&mut value);
        value
    };
    assert_eq!(
        after(&|v| v.assign_parallel(&[(x, y.into()), (y, x.into())])),
        of([y.lt(x), x.le(5)])
    );
    assert_eq!(after(&|v| v.assign_backward(x, &(z + 1))), of([(z + 1).lt(y), y.le(5)]));
    assert_eq!(after(&|v| v.rename(&[(x, z)])), of([z.lt(y), y.le(5)]));
    assert_eq!(after(&|v| v.expand(x, &[z].into())), of([x.lt(y), z.lt(y), y.le(5)]));
    let mut folded = of([x.lt(y), z.le(y)]);
    folded.fold(x, &[z].into());
    assert_eq!(folded, of([x.le(y)]));
}

#[test]
fn conversions_keep_what_the_target_can_hold() {
    let [x, y] = integers();
    let value = of([x.ge(0), x.lt(y), y.le(5)]);
    assert_eq!(value.convert::<Octagon>(), value);
    assert_eq!(
        value.convert::<Intervals>().convert::<Octagon>(),
        of([x.ge(0), x.le(4), y.ge(1), y.le(5)])
    );
    assert!(Intervals::bottom().convert::<Octagon>().is_bottom());
}

#[test]
fn conversions_give_the_least_octagon() {
    let [p, q] = [0, 1].map(Var::rational);
    let triangle = Polyhedron::from_constraints(&[p.ge(0), q.ge(0), (p + 2 * q).le(6)]);
    assert_eq!(triangle.convert::<Octagon>(), of([p.ge(0), q.ge(0), q.le(3), (p + q).le(6)]));

    let [mut points, ones] =
        [0, 1].map(|n| Disjunction::<Intervals, 2>::from_constraints(&[p.eq(n), q.eq(n)]));
    points.join(&ones);
    assert_eq!(points.convert::<Octagon>(), of([p.eq(q), p.ge(0), p.le(1)]));

    let vars = integers::<60>();
    let pairs: Vec<_> =
        vars.chunks(2).flat_map(|pair| [pair[0].ge(0), (2 * pair[0]).eq(pair[1])]).collect();
    let converted: Octagon = Polyhedron::from_constraints(&pairs).convert();
    assert!(vars.chunks(2).all(|pair| converted.entails(&pair[0].le(pair[1]))));
}

#[test]
fn a_full_block_takes_no_more_variables() {
    let vars = integers::<1024>();
    let [mut full, ones] = [0, 9].map(|n| Octagon::from_constraints(&vars.map(|var| var.eq(n))));
    full.join(&ones);
    assert!(full.entails(&vars[0].eq(vars[1023])) && !full.exceeded_budget());

    let (x, extra) = (vars[5], Var::integer(5000));
    let related = of([extra.eq(x + 1)]);
    let [mut assumed, mut assigned, mut met] = [0, 1, 2].map(|_| full.clone());
    assumed.assume(&extra.eq(x + 1));
    assigned.assign(extra, &(x + 1));
    met.meet(&related);
    for value in [assumed, assigned, met] {
        assert!(value.exceeded_budget() && value.leq(&full));
        assert_eq!(value.bounds(&extra.into()), Some(Bounds::new(1..=10)));
        let mut widened = value.clone();
        widened.widen(&related, &Thresholds::NONE);
        assert!(value.leq(&widened) && related.leq(&widened));
    }
}

#[test]
fn many_small_blocks_weigh_as_one_and_combine_with_a_small_value() {
    let vars = integers::<400>();
    let many = Octagon::from_constraints(
        &vars.chunks(2).map(|pair| pair[0].lt(pair[1])).collect::<Vec<_>>(),
    );
    let few = of([vars[0].le(vars[1]), vars[1].le(vars[2])]);
    assert_eq!(many.weight(), of([vars[0].lt(vars[1])]).weight());

    let (mut joined, mut met) = (many.clone(), few.clone());
    joined.join(&few);
    assert_eq!(joined, of([vars[0].le(vars[1])]));
    met.meet(&many);
    assert!(met.leq(&many) && met.entails(&(vars[0] + 2).le(vars[3])));
}
