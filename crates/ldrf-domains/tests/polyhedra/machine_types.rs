//! Many variables, each with the bounds of its type.

use ldrf_core::{Constraint, IntType, Lattice, LinExpr, Mix, Number, Numeric, Thresholds, Var};
use ldrf_domains::Polyhedron;

use crate::examples::joined;
use crate::random::{Constants, Random};

const TYPES: [fn() -> IntType; 3] =
    [|| IntType::signed(32), || IntType::unsigned(32), || IntType::signed(64)];

fn typed(vars: &[Var], of_type: IntType) -> Vec<Constraint> {
    let bounds = of_type.bounds();
    let (least, greatest) = bounds.infimum().zip(bounds.supremum()).unwrap();
    vars.iter().flat_map(|&var| [var.ge(least), var.le(greatest)]).collect()
}

fn integers(count: u32) -> Vec<Var> {
    (0..count).map(Var::integer).collect()
}

#[test]
fn guards_and_sums_are_kept() {
    for (of_type, count) in TYPES.into_iter().zip([30, 14, 20]) {
        let vars = integers(count);
        let mut value = Polyhedron::from_constraints(&typed(&vars, of_type()));
        vars[1..].iter().for_each(|&var| value.assume(&var.le(vars[0])));
        let (total, sum) =
            (Var::integer(99), LinExpr::new(vars.iter().map(|var| (*var, Number::ONE)), 0));
        value.assign(total, &sum);
        assert!(vars.iter().all(|&var| value.entails(&var.le(vars[0]))));
        assert!(
            value.entails(&total.eq(sum)) && value.entails(&total.le(vars[0] * i64::from(count)))
        );
        assert!(!value.exceeded_budget());
    }
}

#[test]
fn branches_keep_what_both_sides_know() {
    let (vars, of_type) = (integers(10), IntType::unsigned(32));
    let mut value = Polyhedron::from_constraints(&typed(&vars, of_type));
    for window in vars.windows(3).take(7) {
        let [a, b, c] = *window else { unreachable!() };
        let mut other = value.clone();
        value.assume(&a.lt(b));
        value.assign(c, &(a + 1));
        other.assume(&a.ge(b));
        other.assign(c, &(a - b));
        let hull = joined(&value, &other);
        assert!(value.leq(&hull) && other.leq(&hull) && hull.entails(&c.le(a + 1)));
        value = hull;
    }
    assert!(typed(&vars, of_type).iter().all(|bound| value.entails(bound)));
}

#[test]
fn a_loop_among_many_variables_keeps_its_invariant() {
    let vars = integers(20);
    let [i, n, twice, some] = [20, 0, 21, 22].map(Var::integer);
    let mut head = Polyhedron::from_constraints(&typed(&vars, IntType::unsigned(32)));
    vars[1..].iter().for_each(|&var| head.assume(&var.le(n)));
    head.assume_all(&[i.eq(0), twice.eq(0), some.eq(0)]);
    for trip in 0.. {
        let mut body = head.clone();
        body.assume(&i.lt(n));
        body.assign(i, &(i + 1));
        body.assign(twice, &(twice + 2));
        let skipped = body.clone();
        body.assign(some, &(some + 1));
        body.join(&skipped);
        if body.leq(&head) {
            break;
        }
        assert!(trip < 10);
        if trip < 2 { _ = head.join(&body) } else { head.widen(&body, &Thresholds::NONE) }
    }
    let invariant = [twice.eq(2 * i), i.le(n), some.le(i), some.ge(0), vars[7].le(n)];
    invariant.iter().for_each(|fact| assert!(head.entails(fact), "{fact} in {head}"));
}

/// Concrete states follow each value, and must stay inside it.
#[test]
fn long_runs_lose_no_state_and_no_guard() {
    let scale = std::env::var("LDRF_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    for seed in 0..6 * scale {
        let vars = integers([10, 13, 18, 30][seed as usize % 4]);
        let of_type = TYPES[seed as usize % 3]();
        let mut random = Random::new(seed, vars.iter().copied(), Constants::Small);
        let ends = of_type.bounds();
        let mut inputs = vec![ends.infimum().unwrap().clone(), ends.supremum().unwrap().clone()];
        inputs.extend((0..6).map(Number::from));
        let states = (0..24).map(|_| vars.iter().map(|_| random.pick(&inputs)).collect::<Vec<_>>());
        let start =
            (Polyhedron::from_constraints(&typed(&vars, of_type)), states.collect::<Vec<_>>());
        let mut registers = [start.clone(), start];
        for _ in 0..100 {
            registers.swap(0, random.below(2));
            let [(value, states), (other, theirs)] = &mut registers;
            let (var, expr, before) = (random.var(), random.expr(), value.clone());
            let at = |state: &[Number], expr: &LinExpr| expr.eval(|var| state[var.index()].clone());
            match random.below(12) {
                0..=3 => {
                    let left = var - expr;
                    let guard = left.clone().le(at(&random.pick(states), &left));
                    states.retain(|state| guard.holds(|var| state[var.index()].clone()));
                    value.assume(&guard);
                    assert!(value.entails(&guard) && value.leq(&before), "{guard}");
                }
                4..=6 => {
                    states.iter_mut().for_each(|state| state[var.index()] = at(state, &expr));
                    value.assign(var, &expr);
                    assert!(!expr.coefficient(var).is_zero() || value.entails(&var.eq(expr)));
                }
                7 => {
                    states.iter_mut().for_each(|state| state[var.index()] = random.pick(&inputs));
                    value.forget(&[var].into());
                    value.assume_all(&typed(&[var], of_type));
                }
                8 => (*value, *states) = (other.clone(), theirs.clone()),
                choice => {
                    states.extend(theirs.iter().take(12).cloned());
                    states.reverse();
                    states.truncate(24);
                    if choice == 9 {
                        value.widen(other, &Thresholds::NONE)
                    } else {
                        _ = value.join(other)
                    }
                    assert!(before.leq(value) && other.leq(value), "seed {seed}");
                }
            }
            let (constraints, probe) = (value.constraints(), random.expr());
            let bounds = value.bounds(&probe).unwrap();
            for state in states.iter() {
                assert!(constraints.iter().all(|it| it.holds(|var| state[var.index()].clone())));
                assert!(bounds.contains(&at(state, &probe)));
            }
        }
    }
}

#[test]
fn a_strict_bound_on_a_filter_changes_only_its_border() {
    let [x, y, input, next] = [0, 1, 2, 3].map(Var::rational);
    let fraction = |a, b| Number::fraction(a, b).unwrap();
    let [open, closed] = [input.lt(1), input.le(1)].map(|upper| {
        let mut head = Polyhedron::from_constraints(&[x.eq(0), y.eq(0)]);
        for _ in 0..40 {
            let mut body = head.clone();
            body.assume_all(&[input.ge(-1), upper.clone()]);
            body.assign(next, &(x * fraction(3, 2) - y * fraction(7, 10) + input));
            body.assign(y, &x.into());
            body.assign(x, &next.into());
            body.forget(&[input, next].into());
            head.join(&body);
        }
        head
    });
    assert!(!open.exceeded_budget() && open.leq(&closed) && !closed.leq(&open));
    for facet in closed.constraints() {
        assert_eq!(open.bounds(facet.expr()).unwrap().supremum(), Some(&Number::ZERO));
    }
}
