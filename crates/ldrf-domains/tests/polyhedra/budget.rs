//! Past the budget, results are sound, say so, and keep what is cheap.

use ldrf_core::{Bounds, Lattice, LinExpr, Mix, Number, Numeric, Thresholds, Var};
use ldrf_domains::Polyhedron;

use crate::examples::{joined, of};

fn cube(dimensions: u32, low: i64, high: i64) -> Polyhedron {
    let sides = (0..dimensions).map(Var::integer).flat_map(|var| [var.ge(low), var.le(high)]);
    Polyhedron::from_constraints(&sides.collect::<Vec<_>>())
}

fn sum(dimensions: u32) -> LinExpr {
    LinExpr::new((0..dimensions).map(|index| (Var::integer(index), Number::ONE)), 0)
}

#[test]
fn a_hull_of_boxes_in_thirty_dimensions_is_approximate() {
    let [x, y] = [0, 1].map(Var::integer);
    let (left, right) = (cube(30, 0, 2), cube(30, 1, 3));
    let hull = joined(&left, &right);
    assert!(hull.exceeded_budget());
    assert!(left.leq(&hull) && right.leq(&hull) && hull.leq(&cube(30, 0, 3)));
    assert!(hull.entails(&(x - y).le(2)));
    assert!(hull.project(&[x].into()).exceeded_budget());
    assert!(joined(&cube(30, 5, 5), &hull).exceeded_budget());

    let widened = Thresholds::new([3.into()], []);
    let mut head = left;
    head.widen(&right, &widened);
    assert_eq!(head, cube(30, 0, 3));
}

#[test]
fn blocks_that_agree_cost_nothing() {
    let x = Var::integer(7);
    let (left, mut right) = (cube(5000, 0, 1), cube(5000, 0, 1));
    right.assign(x, &(x + 1));
    let hull = joined(&left, &right);
    assert!(!hull.exceeded_budget());
    assert_eq!(hull.bounds(&sum(5000)), Some(Bounds::new(0..=5001)));
}

#[test]
fn weight_follows_the_size_of_blocks_and_not_their_number() {
    let mut value = cube(2000, 0, 1);
    assert_eq!(value.weight(), cube(1, 0, 1).weight());
    value.assume(&sum(10).le(5));
    assert!(value.weight() > 50 * cube(1, 0, 1).weight());
}

#[test]
fn a_hull_of_boxes_in_a_thousand_dimensions_stays_small() {
    let (left, right) = (cube(1000, 0, 2), cube(1000, 1, 3));
    let hull = joined(&left, &right);
    assert!(left.leq(&hull) && right.leq(&hull) && hull.leq(&cube(1000, 0, 3)));
    assert!(hull.exceeded_budget() && hull.weight() < 1000);
}

#[test]
fn a_constraint_on_too_many_variables_is_marked() {
    for (dimensions, fits) in [(127, true), (128, false)] {
        let mut value = cube(dimensions, 0, 100);
        value.assume(&sum(dimensions).le(12_800));
        assert!(!value.exceeded_budget());
        value.assume(&sum(dimensions).le(5));
        assert_eq!([value.entails(&sum(dimensions).le(5)), !value.exceeded_budget()], [fits; 2]);
        value.assume(&sum(dimensions).gt(12_800));
        assert!(value.is_bottom());
    }
}

#[test]
fn a_constraint_that_does_not_fit_still_bounds_its_variables() {
    let mut value = cube(200, 0, 100);
    for half in [0, 100] {
        let terms = (half..half + 100).map(|index| (Var::integer(index), Number::ONE));
        value.assume(&LinExpr::new(terms, 0).le(500));
    }
    let [x, y] = [0, 100].map(Var::integer);
    value.assume(&(x + y).le(5));
    assert!(value.exceeded_budget() && value.entails(&x.le(5)) && value.entails(&y.le(5)));
}

#[test]
fn an_assignment_that_does_not_fit_gives_a_range() {
    for (dimensions, target) in [(30, 0), (30, 500), (200, 0), (200, 500)] {
        let (mut value, target) = (cube(dimensions, 0, 1), Var::integer(target));
        value.assign(target, &sum(dimensions));
        assert_eq!(value.exceeded_budget(), dimensions > 127);
        assert_eq!(value.bounds(&target.into()), Some(Bounds::new(0..=dimensions)));
    }
}

#[test]
fn a_chain_of_relations_is_cut_only_past_the_largest_block() {
    for length in [40, 140] {
        let links = (0..length).map(|index| Var::integer(index + 1) - Var::integer(index));
        let mut constraints: Vec<_> =
            links.flat_map(|link| [link.clone().ge(0), link.le(1)]).collect();
        constraints.push(Var::integer(0).eq(0));
        let value = Polyhedron::from_constraints(&constraints);
        for step in [0, 1] {
            let point: Vec<_> =
                (0..=length).map(|i| Var::integer(i).eq(i64::from(i) * step)).collect();
            assert!(Polyhedron::from_constraints(&point).leq(&value));
        }
        let lost = constraints.iter().filter(|constraint| !value.entails(constraint)).count();
        assert_eq!([lost > 0, value.exceeded_budget()], [length > 127; 2]);
        assert!(lost <= 4);
    }
}

#[test]
fn a_hull_of_points_in_many_dimensions_keeps_most_equalities() {
    let (left, right) = (cube(1000, 0, 0), cube(1000, 1, 1));
    let hull = joined(&left, &right);
    assert!(hull.exceeded_budget() && left.leq(&hull) && right.leq(&hull));
    let links = (1..1000).map(|index| Var::integer(index).eq(Var::integer(index - 1)));
    assert!(links.filter(|link| hull.entails(link)).count() > 980);
}

#[test]
fn a_hull_of_interlocked_blocks_keeps_the_ranges() {
    let var = Var::integer;
    let [left, right] = [0, 1].map(|parity| {
        let mut side = cube(31, 0, 9);
        (0..15).for_each(|i| side.assume(&(var(2 * i + parity) + var(2 * i + parity + 1)).le(12)));
        side
    });
    let hull = joined(&left, &right);
    assert!(hull.exceeded_budget() && left.leq(&hull) && right.leq(&hull));
    assert!(hull.leq(&cube(31, 0, 9)));
}

#[test]
fn coefficients_stop_growing() {
    let x = Var::integer(0);
    let (mut value, factor) = (of([x.eq(1)]), Number::power_of_two(1000));
    let mut exact = Number::ONE;
    for _ in 0..40 {
        value.assign(x, &(x * &factor));
        exact *= &factor;
        assert!(value.bounds(&x.into()).unwrap().contains(&exact));
        assert_eq!(value.exceeded_budget(), exact.bits() > 16_384);
    }
}

/// Points on the moment curve have the most facets that so many points can have.
#[test]
fn a_hull_with_too_many_facets_still_contains_its_points() {
    let point = |t: i64| {
        let powers = (1..=14).map(|power| Var::rational(power).eq(t.pow(power)));
        Polyhedron::from_constraints(&powers.collect::<Vec<_>>())
    };
    let (mut hull, mut points) = (Polyhedron::bottom(), Vec::new());
    for t in -15..=15 {
        points.push(point(t));
        hull.join(&point(t));
        if hull.exceeded_budget() {
            break;
        }
    }
    assert!(hull.exceeded_budget());
    assert!(points.iter().all(|point| point.leq(&hull)));
    let last = points.len() as i64 - 16;
    assert_eq!(hull.bounds(&Var::rational(1).into()), Some(Bounds::new(-15..=last)));
}
