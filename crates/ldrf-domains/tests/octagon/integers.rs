//! Operations on integer and mixed octagons, against the points that they contain.

use ldrf_core::{Bounds, Constraint, Lattice, LinExpr, Mix, Number, Numeric, Relation, Sort, Var};
use ldrf_domains::Octagon;

use crate::random::{Random, assert_minimal, directions};

const RADIUS: i64 = 3;

/// The value of each variable, by its index.
type Point = Vec<Number>;

/// All points of the cube, with rational variables in steps of a half.
fn grid(vars: &[Var]) -> Vec<Point> {
    vars.iter().fold(vec![Point::new()], |points, var| {
        let steps = if var.is_integer() { 1 } else { 2 };
        let values =
            (-RADIUS * steps..=RADIUS * steps).map(|n| Number::fraction(n, steps).unwrap());
        values
            .flat_map(|value| {
                points.iter().map(move |p| [&p[..], std::slice::from_ref(&value)].concat())
            })
            .collect()
    })
}

fn satisfying(points: &[Point], constraints: &[Constraint]) -> Vec<Point> {
    let holds =
        |point: &&Point| constraints.iter().all(|c| c.holds(|var| point[var.index()].clone()));
    points.iter().filter(holds).cloned().collect()
}

fn random_octagon(random: &mut Random, vars: &[Var]) -> Vec<Constraint> {
    let mut constraints: Vec<_> =
        vars.iter().flat_map(|&x| [x.le(RADIUS), x.ge(-RADIUS)]).collect();
    for _ in 0..random.below(7) {
        let expr = random.octagonal(vars) * random.pick(&[1, 1, 2]) - random.between(-1, 4);
        constraints.push(if random.below(8) == 0 { expr.eq(0) } else { expr.le(0) });
    }
    constraints
}

fn range(points: &[Point], expr: &LinExpr) -> Option<Bounds> {
    let values: Vec<_> =
        points.iter().map(|point| expr.eval(|var| point[var.index()].clone())).collect();
    Some(Bounds::new(values.iter().min()?.clone()..=values.iter().max()?.clone()))
}

fn assert_least(value: &Octagon, points: &[Point], vars: &[Var]) {
    for expr in directions(vars) {
        assert_eq!(value.bounds(&expr), range(points, &expr), "{expr} in {value}");
    }
}

fn assert_contains(value: &Octagon, points: &[Point]) {
    assert_eq!(satisfying(points, &value.constraints()).len(), points.len(), "{value}");
}

fn assigned(points: &[Point], target: Var, value: &LinExpr) -> Vec<Point> {
    let mut points = points.to_vec();
    for point in &mut points {
        point[target.index()] = value.eval(|var| point[var.index()].clone());
    }
    points.retain(|point| !target.is_integer() || point[target.index()].is_integer());
    points
}

#[test]
fn octagonal_operations_on_integers_give_the_least_octagon() {
    let vars = [0, 1, 2, 3].map(Var::integer);
    let (grid, random) = (grid(&vars), &mut Random(1));
    for _ in 0..250 {
        let [first, second] = [0, 1].map(|_| random_octagon(random, &vars));
        let [left, right] = [&first, &second].map(|c| Octagon::from_constraints(c));
        let [ours, theirs] = [&first, &second].map(|c| satisfying(&grid, c));
        assert_least(&left, &ours, &vars);
        assert_minimal(&left);

        let (mut met, common) = (left.clone(), satisfying(&ours, &second));
        met.meet(&right);
        assert_least(&met, &common, &vars);
        assert_eq!(left.leq(&right), common.len() == ours.len());

        let (target, source) = (random.pick(&vars), random.literal(&vars) + random.between(-2, 2));
        let (mut value, points) = (left.clone(), assigned(&ours, target, &source));
        value.assign(target, &source);
        assert_least(&value, &points, &vars);

        value.join(&right);
        assert_least(&value, &[points, theirs].concat(), &vars);
        assert_minimal(&value);
    }
}

#[test]
fn integers_among_rationals_are_tight() {
    let vars = [Var::integer(0), Var::rational(1), Var::integer(2)];
    let (grid, random) = (grid(&vars), &mut Random(2));
    for _ in 0..400 {
        // With integer points of the others, a rational is confined by multiples of a half.
        let constraints = random_octagon(random, &vars);
        let in_halves =
            |c: &Constraint| c.expr().terms().iter().all(|term| term.1.abs() <= 2.into());
        let constraints: Vec<_> = constraints.into_iter().filter(in_halves).collect();
        let (value, points) =
            (Octagon::from_constraints(&constraints), satisfying(&grid, &constraints));
        assert_contains(&value, &points);
        assert_least(&value, &points, &[vars[0], vars[2]]);
        assert_minimal(&value);
    }
}

#[test]
fn linear_guards_and_assignments_lose_no_point() {
    let random = &mut Random(3);
    for sorts in
        [[Sort::Integer; 3], [Sort::Integer, Sort::Rational, Sort::Integer], [Sort::Rational; 3]]
    {
        let vars = [0, 1, 2].map(|index| Var::new(index, sorts[index as usize]));
        let grid = grid(&vars);
        for _ in 0..200 {
            let constraints = random_octagon(random, &vars);
            let (mut value, mut points) =
                (Octagon::from_constraints(&constraints), satisfying(&grid, &constraints));
            for _ in 0..3 {
                let expr = random.linear(&vars);
                if let Some(actual) = range(&points, &expr) {
                    let bounds = value.bounds(&expr).unwrap();
                    assert!(
                        [actual.infimum(), actual.supremum()]
                            .iter()
                            .all(|end| bounds.contains(end.unwrap()))
                    );
                }
                if random.below(2) == 0 {
                    let relation =
                        random.pick(&[Relation::Eq, Relation::Le, Relation::Lt, Relation::Ne]);
                    let guard = Constraint::new(expr, relation);
                    value.assume(&guard);
                    points = satisfying(&points, &[guard]);
                } else {
                    let target = random.pick(&vars);
                    value.assign(target, &expr);
                    points = assigned(&points, target, &expr);
                }
                assert_contains(&value, &points);
            }
        }
    }
}
