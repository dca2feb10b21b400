//! Blocks without generators, against the same operations on blocks that have them.

use ldrf_core::{Lattice, LinExpr, Mix, Number, Numeric, Thresholds, Var, VarSet};
use ldrf_domains::Polyhedron;

use crate::examples::joined;
use crate::random::{Constants, Random};

/// `value`, linked to a cube with too many vertices. Its projection on `vars` is still `value`.
fn ballasted(value: &Polyhedron, vars: &[Var]) -> Polyhedron {
    let cube = (100..114).map(Var::rational);
    let mut constraints: Vec<_> = cube.clone().flat_map(|var| [var.ge(0), var.le(1)]).collect();
    let terms = cube.chain(vars.iter().copied()).map(|var| (var, Number::ONE));
    constraints.push(LinExpr::new(terms, 0).le(Var::rational(99)));
    let mut ballasted = value.clone();
    ballasted.assume_all(&constraints);
    ballasted
}

fn check_same(alone: &Polyhedron, exact: &Polyhedron, random: &mut Random) {
    assert_eq!(alone.is_bottom(), exact.is_bottom(), "{alone} for {exact}");
    for constraint in exact.constraints().into_iter().chain((0..4).map(|_| random.constraint())) {
        assert_eq!(
            alone.bounds(constraint.expr()),
            exact.bounds(constraint.expr()),
            "{constraint} in {alone}"
        );
        assert_eq!(
            alone.entails(&constraint),
            exact.entails(&constraint),
            "{constraint} in {alone}"
        );
    }
    let projection = alone.project(&random.vars.iter().copied().collect());
    assert!(projection == *exact && !projection.exceeded_budget(), "{projection} for {exact}");
}

fn check_minimal(value: &Polyhedron, random: &mut Random) {
    let mut constraints = value.constraints();
    assert_eq!(Polyhedron::from_constraints(&constraints), *value);
    let one = constraints.swap_remove(random.below(constraints.len()));
    assert!(!Polyhedron::from_constraints(&constraints).entails(&one), "{one} in {value}");
}

/// `LDRF_TEST_SCALE` multiplies the number of seeds, for a longer run.
fn for_pairs(seeds: u64, mut check: impl FnMut([Polyhedron; 2], [Polyhedron; 2], &mut Random)) {
    let scale = std::env::var("LDRF_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    for seed in 0..seeds * scale {
        let constants = if seed % 3 == 0 { Constants::Large } else { Constants::Small };
        let mut random = Random::new(seed, (0..1 + seed as u32 % 4).map(Var::rational), constants);
        let exact = [(); 2].map(|()| Polyhedron::from_constraints(&random.constraints()));
        let alone = exact.each_ref().map(|value| ballasted(value, &random.vars));
        check(exact, alone, &mut random);
    }
}

#[test]
fn all_but_join_and_widening_is_exact() {
    for_pairs(300, |[mut exact, other], [mut alone, other_alone], random| {
        assert_eq!(alone.leq(&other_alone), exact.leq(&other));
        for _ in 0..6 {
            let (var, expr, guard) = (random.var(), random.expr(), random.constraint());
            let operation = random.below(9);
            for (value, other) in [(&mut exact, &other), (&mut alone, &other_alone)] {
                match operation {
                    0 | 1 => value.assume(&guard),
                    2 => value.assume_all(&[var.le(&expr), var.ge(&expr)]),
                    3..=5 => value.assign(var, &expr),
                    6 => value.forget(&[var].into()),
                    7 => value.rename(&[(var, random.vars[0]), (random.vars[0], var)]),
                    _ => value.meet(other),
                }
            }
            check_same(&alone, &exact, random);
            alone = ballasted(&alone.project(&random.vars.iter().copied().collect()), &random.vars);
        }
        check_minimal(&alone, random);
    });
}

#[test]
fn a_weak_join_has_the_ranges_and_the_equalities_of_the_hull() {
    for_pairs(400, |[first, second], [left, right], random| {
        let (hull, weak) = (joined(&first, &second), joined(&left, &right));
        assert!(left.leq(&weak) && right.leq(&weak), "{weak} for {hull}");
        assert_eq!(weak, joined(&right, &left));
        let projection = weak.project(&random.vars.iter().copied().collect());
        assert!(hull.leq(&projection), "{weak} for {hull}");
        assert!(hull == projection || weak.exceeded_budget());
        for var in &random.vars {
            assert_eq!(
                weak.bounds(&(*var).into()),
                hull.bounds(&(*var).into()),
                "{weak} for {hull}"
            );
        }
        let equalities =
            hull.constraints().into_iter().filter(|it| hull.entails(&it.expr().clone().eq(0)));
        equalities.for_each(|equality| assert!(weak.entails(&equality), "{equality} in {weak}"));
    });
}

#[test]
fn widening_covers_and_settles() {
    for_pairs(120, |_, [mut head, other], random| {
        let thresholds: Thresholds = (0..random.below(4)).map(|_| random.constraint()).collect();
        let (guard, var, value) = (random.constraint(), random.var(), random.expr());
        let (mut next, mut steps) = (other, 0);
        while !next.leq(&head) {
            let older = head.clone();
            head.widen(&next, &thresholds);
            assert!(older.leq(&head) && next.leq(&head), "{older} by {next} gave {head}");
            next = head.clone();
            next.assume(&guard);
            next.assign(var, &value);
            steps += 1;
            assert!(steps < 40, "still growing at {head}");
        }
        let mut narrowed = head.clone();
        narrowed.narrow(&next);
        assert!(next.leq(&narrowed) && narrowed.leq(&head));
    });
}

#[test]
fn a_projection_with_too_many_facets_keeps_the_ranges() {
    let mut random = Random::new(1, (0..14).map(Var::rational), Constants::Small);
    let vars = random.vars.clone();
    let mut constraints: Vec<_> = vars.iter().flat_map(|&var| [var.ge(-9), var.le(9)]).collect();
    let mut dense = || LinExpr::new(vars.iter().map(|var| (*var, random.constant())), 0).le(20);
    constraints.extend((0..60).map(|_| dense()));
    let whole = Polyhedron::from_constraints(&constraints);
    let projection = whole.project(&vars[..11].iter().copied().collect::<VarSet>());
    assert!(!whole.exceeded_budget() && projection.exceeded_budget());
    assert!(
        vars[..11]
            .iter()
            .all(|&var| projection.entails(&var.le(9)) && projection.entails(&var.ge(-9)))
    );
    for constraint in projection.constraints().iter().step_by(8) {
        assert!(whole.entails(constraint), "{constraint}");
    }
}
