//! Random sequences of operations. A polyhedron is determined by its range in every direction, so each
//! result is compared with the model along random directions and along those that expose its faces.

use ldrf_core::{Bounds, Constraint, Lattice, LinExpr, Mix, Numeric, Var, VarSet};
use ldrf_domains::Polyhedron;

use crate::model::{entails, range, union};
use crate::random::{Constants, Random};

/// The model is exponential, so a sequence starts afresh past this many constraints.
const MAX_CONSTRAINTS: usize = 13;

fn check(
    result: &Polyhedron,
    sources: &[Constraint],
    random: &mut Random,
    expected: impl Fn(&LinExpr) -> Option<Bounds>,
) {
    assert!(!result.exceeded_budget());
    let described = result.constraints();
    assert_eq!(result.is_bottom(), expected(&0.into()).is_none(), "{result} from {sources:?}");
    let mut directions: Vec<_> =
        described.iter().chain(sources).map(|c| c.expr().clone()).collect();
    directions.extend((0..3).map(|_| random.expr()));
    for _ in 0..if described.is_empty() { 0 } else { 6 } {
        let facets = (0..2 + random.below(3)).map(|_| random.pick(&described).expr().clone());
        directions.push(facets.fold(LinExpr::default(), |sum, facet| sum + facet));
    }
    for direction in &directions {
        let expected = expected(direction);
        assert_eq!(result.bounds(direction), expected, "{direction} in {result} from {sources:?}");
    }
    let rebuilt = Polyhedron::from_constraints(&described);
    assert!(rebuilt.equivalent(result) && rebuilt.leq(result) && result.leq(&rebuilt), "{result}");
    assert_eq!(rebuilt.constraints(), described);
    assert_eq!(rebuilt.weight(), result.weight());
    if described.len() <= MAX_CONSTRAINTS && !described.is_empty() {
        let mut others = described.clone();
        let one = others.swap_remove(random.below(others.len()));
        assert!(!entails(&others, &one), "{one} is redundant in {result}");
    }
}

fn step(value: &mut Polyhedron, other: &Polyhedron, random: &mut Random) {
    let (ours, theirs) = (value.constraints(), other.constraints());
    let both = [ours.clone(), theirs.clone()].concat();
    let (var, expr) = (random.var(), random.expr());
    let put = |v: Var| if v == var { expr.clone() } else { v.into() };
    match random.below(11) {
        0 | 1 => {
            let constraint = random.constraint();
            value.assume(&constraint);
            let all = [ours, vec![constraint]].concat();
            check(value, &all, random, |direction| range(&all, direction));
        }
        2 | 3 => {
            value.assign(var, &expr);
            check(value, &ours, random, |direction| range(&ours, &direction.substitute(put)));
        }
        4 => {
            let vars = VarSet::from([var, random.var()]);
            let kept: VarSet = random.vars.iter().copied().filter(|v| !vars.contains(*v)).collect();
            let projection = value.project(&kept);
            value.forget(&vars);
            assert_eq!(projection, *value);
            check(value, &ours, random, |direction| {
                let is_free = direction.vars().any(|v| vars.contains(v));
                range(&ours, direction).map(|bounds| if is_free { Bounds::ALL } else { bounds })
            });
        }
        5 => {
            value.meet(other);
            check(value, &both, random, |direction| range(&both, direction));
        }
        6 => {
            value.assign_backward(var, &expr);
            let before: Vec<_> = ours.iter().map(|constraint| constraint.substitute(put)).collect();
            check(value, &before, random, |direction| range(&before, direction));
        }
        7 => {
            let (second, second_expr) = (random.var(), random.expr());
            value.assign_parallel(&[(var, expr.clone()), (second, second_expr.clone())]);
            let put = |v: Var| if v == second { second_expr.clone() } else { put(v) };
            check(value, &ours, random, |direction| range(&ours, &direction.substitute(put)));
        }
        _ => {
            let is_contained = ours.iter().all(|constraint| entails(&theirs, constraint));
            assert_eq!(other.leq(value), is_contained, "{other} in {value}");
            assert_eq!(value.join(other).is_changed(), !is_contained);
            check(value, &both, random, |d| union(range(&ours, d), range(&theirs, d)));
        }
    }
}

/// `LDRF_TEST_SCALE` multiplies the number of seeds, for a longer run.
fn run(seeds: u64, dimensions: u32, constants: Constants) {
    let scale = std::env::var("LDRF_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    for seed in 0..seeds * scale {
        let vars = (0..dimensions).map(|index| Var::rational(index * 1_000_003));
        let mut random = Random::new(seed, vars, constants);
        let mut values = [Polyhedron::bottom(), Polyhedron::bottom()];
        for _ in 0..12 {
            for value in &mut values {
                if value.is_bottom() || value.constraints().len() > MAX_CONSTRAINTS {
                    let constraints = random.constraints();
                    *value = Polyhedron::from_constraints(&constraints);
                    check(value, &constraints, &mut random, |d| range(&constraints, d));
                }
            }
            values.swap(0, random.below(2));
            let [value, other] = &mut values;
            if random.below(4) == 0 {
                *other = value.clone();
            }
            let untouched = other.constraints();
            step(value, other, &mut random);
            assert_eq!(other.constraints(), untouched);
        }
    }
}

#[test]
fn exact_in_one_and_two_dimensions() {
    run(50, 1, Constants::Small);
    run(200, 2, Constants::Small);
}

#[test]
fn exact_in_three_dimensions() {
    run(150, 3, Constants::Small);
}

#[test]
fn exact_in_five_dimensions() {
    run(20, 5, Constants::Small);
}

#[test]
fn exact_with_constants_around_the_ends_of_machine_numbers() {
    run(15, 2, Constants::Large);
    run(6, 3, Constants::Large);
}

#[test]
fn hulls_of_boxes_in_six_to_eight_dimensions_are_exact() {
    for seed in 0..18 {
        let constants = if seed % 2 == 0 { Constants::Small } else { Constants::Large };
        let mut random = Random::new(seed, (0..6 + seed as u32 % 3).map(Var::rational), constants);
        let boxes = [(); 2].map(|()| {
            let sides = random.vars.clone().into_iter().flat_map(|var| {
                let (low, width) = (random.constant(), random.constant().abs());
                [var.ge(&low), var.le(low + width)]
            });
            Polyhedron::from_constraints(&sides.collect::<Vec<_>>())
        });
        let mut hull = boxes[0].clone();
        hull.join(&boxes[1]);
        assert!(!hull.exceeded_budget());
        let facets = hull.constraints();
        assert_eq!(Polyhedron::from_constraints(&facets), hull);
        let facets = facets.into_iter().map(|facet| facet.expr().clone());
        for direction in facets.chain((0..20).map(|_| random.expr() + random.expr())) {
            let [first, second] = boxes.each_ref().map(|side| side.bounds(&direction));
            assert_eq!(hull.bounds(&direction), union(first, second));
        }
    }
}
