//! What is particular to intervals.

use std::collections::BTreeMap;

use ldrf_core::{Bounds, Constraint, Lattice, Mix, Number, Numeric, Sort, Thresholds, Var, VarSet};
use ldrf_domains::{Intervals, Octagon};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::{P, Q, X, Y, changed, fraction, of};

#[test]
fn rationals_have_strict_bounds_and_integers_are_rounded() {
    let value: Intervals = of(&[P.gt(0), P.le(fraction(1, 2)), X.gt(fraction(-1, 2)), X.lt(3)]);
    assert_eq!(value.to_string(), "x0 >= 0 && x0 <= 2 && q3 > 0 && q3 <= 1/2");
    assert_eq!(value.bounds(&(X - 2 * P)), Some(Bounds::new(-1..2)));
    assert!(of::<Intervals>(&[P.gt(0), P.le(0)]).is_bottom());
    assert!(of::<Intervals>(&[(2 * X + 2 * Y).eq(1)]).is_bottom());
}

#[test]
fn a_disequality_cuts_off_an_end() {
    let value: Intervals = of(&[X.ge(0), X.le(3), X.ne(0), X.ne(3), P.ge(0), P.ne(0), Q.ne(1)]);
    assert_eq!(value, of(&[X.ge(1), X.le(2), P.gt(0)]));
}

#[test]
fn a_sum_bounds_each_of_its_terms() {
    let value: Intervals = of(&[(P + Q).eq(X), P.ge(1), Q.gt(2), X.le(5)]);
    assert_eq!(value, of(&[P.ge(1), P.lt(3), Q.gt(2), Q.le(4), X.ge(4), X.le(5)]));
}

/// The upper bound of each variable.
type Model = BTreeMap<Var, i32>;

fn vars() -> impl Strategy<Value = Var> {
    let index = prop_oneof![4 => 0..48u32, 1 => 1000..1020u32, 1 => u32::MAX - 9..=u32::MAX];
    (index, prop::sample::select(vec![Sort::Integer, Sort::Integer, Sort::Rational]))
        .prop_map(|(index, sort)| Var::new(index, sort))
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(96) })]

    /// Large values that share parts exercise the tree behind them.
    #[test]
    fn many_variables_agree_with_a_plain_map(
        steps in vec((0..8, 0..3usize, 0..3usize, vec((vars(), 0..4i32), 0..50)), 1..30),
    ) {
        let mut registers = vec![(Intervals::top(), Model::new()); 3];
        for (operation, target, source, entries) in steps {
            let (other, other_model) = registers[source].clone();
            let (value, model) = &mut registers[target];
            let set: VarSet = entries.iter().map(|(var, _)| *var).collect();
            let mut lower = |var: Var, bound: i32| {
                model.entry(var).and_modify(|old| *old = bound.min(*old)).or_insert(bound);
            };
            match operation {
                0 | 1 => for (var, bound) in entries {
                    value.assume(&var.le(bound));
                    lower(var, bound);
                },
                2 => {
                    value.meet(&other);
                    other_model.iter().for_each(|(var, bound)| lower(*var, *bound));
                }
                3 => (*value, *model) = (other.clone(), other_model.clone()),
                4 => {
                    let before = model.clone();
                    model.retain(|var, bound| other_model.get(var).map(|it| *bound = *it.max(bound)).is_some());
                    prop_assert_eq!(value.join(&other).is_changed(), before != *model);
                }
                5 => {
                    *value = value.project(&set);
                    model.retain(|var, _| set.contains(*var));
                }
                6 => {
                    prop_assert_eq!(changed(value, |it| it.retain(|var| !set.contains(var))), changed(value, |it| it.forget(&set)));
                    value.forget(&set);
                    model.retain(|var, _| !set.contains(*var));
                }
                _ => for var in &set {
                    value.forget(&[var].into());
                    model.remove(&var);
                },
            }
            let included = other_model.iter().all(|(var, bound)| model.get(var).is_some_and(|it| it <= bound));
            prop_assert_eq!(value.leq(&other), included);
            for (value, model) in &registers {
                let expected: Vec<_> = model.iter().map(|(var, bound)| (*var).le(*bound)).collect();
                prop_assert_eq!(value.constraints(), expected);
            }
        }
    }
}

#[test]
fn ends_of_machine_words_agree_with_exact_numbers() {
    let ends = [i64::MIN, -1, i64::MAX]
        .map(|end| [-1, 0, 1].map(|by| Number::from(end) + Number::from(by)));
    let guards = ends.concat().into_iter().flat_map(|end| {
        [X.le(&end), X.ge(&end), X.lt(&end), X.gt(&end), X.eq(&end), (-X).eq(&end)]
    });
    let guards: Vec<_> = guards.collect();
    fn results<D: Numeric>(guards: [&Constraint; 2]) -> Vec<Option<Bounds>> {
        let [a, b] = guards.map(|guard| of::<D>(std::slice::from_ref(guard)));
        let values = [
            changed(&a, |a| a.assume(guards[1])),
            changed(&a, |a| a.meet(&b)),
            changed(&a, |a| a.join(&b)),
            changed(&a, |a| a.widen(&b, &Thresholds::NONE)),
            changed(&a, |a| a.assign(X, &(X + 1))),
            changed(&a, |a| a.assign(X, &-X)),
            changed(&a, |a| a.assign(X, &(2 * X - 1))),
        ];
        values.map(|value| value.bounds(&X.into())).into()
    }
    for pair in guards.iter().flat_map(|a| guards.iter().map(move |b| [a, b])) {
        assert_eq!(results::<Intervals>(pair), results::<Octagon>(pair), "{pair:?}");
    }
}
