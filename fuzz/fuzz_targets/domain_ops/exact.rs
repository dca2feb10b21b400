//! Each step over three rational variables contains the model's result, and touches it wherever the
//! domain promises to be exact.

use std::fmt::Debug;
use std::ops::Bound;

use ldrf_core::{Constraint, LinExpr, Number, Numeric, Relation, Thresholds, Var};

use crate::input::Input;
use crate::model::{Supremum, inequalities, supremum};

const VARS: [Var; 3] = [Var::rational(0), Var::rational(9), Var::rational(u32::MAX)];

/// The model takes too long on a value with more constraints.
const MAX_CONSTRAINTS: usize = 14;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Box,
    Octagon,
    Polyhedron,
}

impl Shape {
    fn has_direction(self, expr: &LinExpr) -> bool {
        match (self, expr.terms()) {
            (Self::Polyhedron, _) | (_, [] | [_]) => true,
            (Self::Octagon, [(_, a), (_, b)]) => a.abs() == b.abs(),
            _ => false,
        }
    }

    fn assumes_exactly(self, constraint: &Constraint) -> bool {
        let loses_border = self == Self::Octagon && constraint.relation() == Relation::Lt;
        self.has_direction(constraint.expr()) && !loses_border
    }

    fn assigns_exactly(self, value: &LinExpr) -> bool {
        match value.terms() {
            [] => true,
            [(_, factor)] if factor.abs() == Number::ONE => true,
            _ => self != Self::Octagon,
        }
    }
}

#[derive(PartialEq)]
enum Promise {
    Exact,
    /// Exact, but for which borders are included.
    SameClosure,
    Sound,
}

fn sup(system: &[Constraint], direction: &LinExpr) -> Supremum {
    supremum(system, &VARS, direction)
}

fn implies(exact: &dyn Fn(&LinExpr) -> Supremum, constraint: &Constraint) -> bool {
    let holds =
        |(expr, strict): &(LinExpr, bool)| exact(expr) <= Supremum::Finite(Number::ZERO, !strict);
    inequalities(constraint).iter().all(holds)
}

/// Compares `value` with the set whose suprema `exact` gives.
fn judge<D: Numeric + Debug>(
    value: &D,
    shape: Shape,
    promise: Promise,
    input: &mut Input,
    exact: &dyn Fn(&LinExpr) -> Supremum,
) {
    let constraints = value.constraints();
    for constraint in &constraints {
        assert!(implies(exact, constraint), "{constraint} in {value:?} loses a state");
    }
    if constraints.len() > MAX_CONSTRAINTS || value.exceeded_budget() {
        return;
    }
    let (x, y) = (input.pick(&VARS), input.pick(&VARS));
    for direction in [x.into(), -x, x + y, x - y, -x - y, input.linear(&VARS)] {
        let claimed = value.bounds(&direction).map_or(Supremum::Empty, |it| match it.upper() {
            Bound::Included(end) => Supremum::Finite(end.clone(), true),
            Bound::Excluded(end) => Supremum::Finite(end.clone(), false),
            Bound::Unbounded => Supremum::Infinite,
        });
        let own = sup(&constraints, &direction);
        assert_eq!(value.is_bottom(), own == Supremum::Empty, "emptiness of {value:?}");
        assert!(claimed >= own, "bounds of {direction} in {value:?}");
        if shape.has_direction(&direction) {
            assert_eq!(claimed, own, "bounds of {direction} in {value:?}");
            match promise {
                Promise::Exact => assert_eq!(own, exact(&direction), "{direction} in {value:?}"),
                Promise::SameClosure => {
                    assert_eq!(
                        own.closed(),
                        exact(&direction).closed(),
                        "{direction} in {value:?}"
                    );
                }
                Promise::Sound => {}
            }
        }
    }
}

pub fn run<D: Numeric + Debug>(input: &mut Input, shape: Shape) {
    let mut values = [(); 3].map(|()| D::top());
    let exact_if = |exact| if exact { Promise::Exact } else { Promise::Sound };
    while !input.is_empty() {
        let (target, other) = (input.below(3), values[input.below(3)].clone());
        let value = &mut values[target];
        let (ours, theirs) = (value.constraints(), other.constraints());
        if ours.len().max(theirs.len()) > MAX_CONSTRAINTS {
            return;
        }
        let both = [&ours[..], &theirs].concat();
        let either = |direction: &LinExpr| sup(&ours, direction).max(sup(&theirs, direction));
        match input.below(12) {
            0..=2 => {
                let guard = input.constraint(&VARS);
                value.assume(&guard);
                let with =
                    |guard: Constraint, it: &LinExpr| sup(&[&ours[..], &[guard]].concat(), it);
                if guard.relation() == Relation::Ne {
                    let side = || guard.expr().clone();
                    let exact = |it: &LinExpr| with(side().lt(0), it).max(with(side().gt(0), it));
                    judge(value, shape, Promise::Sound, input, &exact);
                } else {
                    let promise = exact_if(shape.assumes_exactly(&guard));
                    judge(value, shape, promise, input, &|it| with(guard.clone(), it));
                }
            }
            3 | 4 => {
                let (var, expr) = (input.pick(&VARS), input.linear(&VARS));
                value.assign(var, &expr);
                let before = |other: Var| if other == var { expr.clone() } else { other.into() };
                let promise = exact_if(shape.assigns_exactly(&expr));
                judge(value, shape, promise, input, &|it| sup(&ours, &it.substitute(before)));
            }
            5 => {
                let (var, expr) = (input.pick(&VARS), input.linear(&VARS));
                value.assign_backward(var, &expr);
                let before = |other: Var| if other == var { expr.clone() } else { other.into() };
                let sources: Vec<_> = ours.iter().map(|it| it.substitute(before)).collect();
                judge(value, shape, exact_if(shape == Shape::Polyhedron), input, &|it| {
                    sup(&sources, it)
                });
            }
            6 => {
                let var = input.pick(&VARS);
                value.forget(&[var].into());
                judge(value, shape, Promise::Exact, input, &|it| match sup(&ours, it) {
                    Supremum::Finite(..) if !it.coefficient(var).is_zero() => Supremum::Infinite,
                    same => same,
                });
            }
            7 => {
                let included = ours.iter().all(|it| implies(&|it| sup(&theirs, it), it));
                assert_eq!(other.leq(value), included, "{other:?} within {value:?}");
                assert_eq!(value.join(&other).is_changed(), !included);
                judge(value, shape, Promise::SameClosure, input, &either);
            }
            8 => {
                value.meet(&other);
                judge(value, shape, Promise::Exact, input, &|it| sup(&both, it));
            }
            9 => {
                value.widen(&other, &Thresholds::from_iter([input.constraint(&VARS)]));
                judge(value, shape, Promise::Sound, input, &either);
            }
            10 => {
                value.narrow(&other);
                judge(value, shape, Promise::Sound, input, &|it| sup(&both, it));
            }
            _ => *value = other.clone(),
        }
        assert_eq!(other.constraints(), theirs, "an operand has changed");
    }
}
