//! Assuming a condition, as a whole or case by case.

use ldrf_core::{Bounds, Comparison, Cond, Constraint, Expr, Numeric};

use super::linearize::linearize;
use super::value::Value;
use crate::range::{Range, confining};

/// Past this many cases of one condition, the rest are joined.
const MAX_CASES: usize = 16;

pub(super) fn assume<D: Numeric>(state: &mut D, cond: &Cond) {
    match cond {
        Cond::Const(false) => *state = D::bottom(),
        Cond::Compare(comparison, left, right) => {
            if let Some(other_case) = compare(state, *comparison, left, right) {
                state.join(&other_case);
            }
        }
        Cond::And(first, second) => {
            assume(state, first);
            assume(state, second);
        }
        Cond::Or(first, second) => {
            let mut other_case = state.clone();
            assume(state, first);
            assume(&mut other_case, second);
            state.join(&other_case);
        }
        _ => {}
    }
}

/// The parts of `states` that satisfy `cond`; none of them is bottom.
pub(super) fn split<D: Numeric>(mut states: Vec<D>, cond: &Cond) -> Vec<D> {
    match cond {
        Cond::And(first, second) => return split(split(states, first), second),
        Cond::Or(first, second) => {
            let others = split(states.clone(), second);
            states = split(states, first);
            states.extend(others);
        }
        Cond::Compare(comparison, left, right) => {
            let others = states.iter_mut().filter_map(|s| compare(s, *comparison, left, right));
            let others: Vec<_> = others.collect();
            states.extend(others);
        }
        _ => states.iter_mut().for_each(|state| assume(state, cond)),
    }
    states.retain(|state| !state.is_bottom());
    for surplus in states.split_off(states.len().min(MAX_CASES)) {
        states[MAX_CASES - 1].join(&surplus);
    }
    states
}

/// Assumes a comparison. Where `!=` leaves both sides, `state` takes one and the other is returned.
#[inline(never)]
fn compare<D: Numeric>(
    state: &mut D,
    comparison: Comparison,
    left: &Expr,
    right: &Expr,
) -> Option<D> {
    let Some((minuend, subtrahend)) = linearize(state, left).zip(linearize(state, right)) else {
        *state = D::bottom();
        return None;
    };
    let difference = minuend.minus(subtrahend);
    let is_integer = left.is_integer() && right.is_integer();
    let assume = |state: &mut D, comparison, difference| {
        compare_with_zero(state, comparison, difference, is_integer);
    };
    if comparison != Comparison::Ne {
        assume(state, comparison, difference);
        return None;
    }
    match difference.range(state) {
        None => *state = D::bottom(),
        Some(range) if range == Bounds::point(0) => *state = D::bottom(),
        Some(range) if range.is_non_negative() => assume(state, Comparison::Gt, difference),
        Some(range) if range.is_non_positive() => assume(state, Comparison::Lt, difference),
        Some(_) => {
            let mut above = state.clone();
            assume(state, Comparison::Lt, difference.clone());
            assume(&mut above, Comparison::Gt, difference);
            return Some(above);
        }
    }
    None
}

fn compare_with_zero<D: Numeric>(
    state: &mut D,
    comparison: Comparison,
    value: Value,
    is_integer: bool,
) {
    let allowed = match comparison {
        Comparison::Eq => Bounds::point(0),
        Comparison::Ne => Bounds::ALL,
        Comparison::Le => Bounds::new(..=0),
        Comparison::Ge => Bounds::new(0..),
        Comparison::Lt if is_integer => Bounds::new(..=-1),
        Comparison::Gt if is_integer => Bounds::new(1..),
        Comparison::Lt => Bounds::new(..0),
        Comparison::Gt => Bounds::new(..0).negated(),
    };
    let mut assume = |constraint: Constraint| match constraint.as_constant() {
        Some(true) => {}
        Some(false) => *state = D::bottom(),
        None => state.assume(&constraint),
    };
    match value {
        Value::Linear(linear) => confining(linear, &allowed).for_each(assume),
        Value::Within(forms) => forms.into_iter().for_each(|form| {
            confining(form.linear, &allowed.plus(&form.slack.negated())).for_each(&mut assume);
        }),
    }
}
