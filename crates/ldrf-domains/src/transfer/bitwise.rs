//! Bounds on bit operations, in two's complement of unbounded width.

use ldrf_core::{Bounds, Number};

use super::linearize::Operand;
use super::value::Value;
use crate::range::Range;

/// The least number of the form 2^k - 1 that is not below the non-negative `value`.
fn all_ones_above(value: &Number) -> Option<Number> {
    let bits = if value.is_zero() { 0 } else { u16::try_from(value.bits()).ok()? };
    Some(Number::power_of_two(bits) - Number::ONE)
}

/// The range of the narrowest machine type that holds both operands, and so any result.
fn common_width(left: &Operand, right: &Operand) -> Bounds {
    let both = left.range.hull(&right.range);
    if both.is_non_negative() {
        return Bounds::closed(Some(Number::ZERO), both.supremum().and_then(all_ones_above));
    }
    let ends = both.infimum().zip(both.supremum());
    let most = ends.and_then(|(low, high)| all_ones_above(high.max(&(-low - Number::ONE))));
    Bounds::closed(most.as_ref().map(|most| -most - Number::ONE), most)
}

/// Whether `mask` is a constant of the form 2^k - 1, or -1, that has every bit that `other` can have.
fn is_full_mask(mask: &Operand, other: &Operand) -> bool {
    mask.range.as_point().is_some_and(|mask| {
        mask.to_i64() == Some(-1)
            || other.range.is_within(&Bounds::new(Number::ZERO..=mask.clone()))
                && all_ones_above(mask).as_ref() == Some(mask)
    })
}

fn is_negative(operand: &Operand) -> bool {
    operand.range.is_within(&Bounds::new(..0))
}

/// The values of the common width that lie in `range`.
fn within_width(left: &Operand, right: &Operand, range: Bounds) -> Value {
    Value::within(common_width(left, right).intersection(&range).unwrap_or(range))
}

pub(super) fn and(left: &Operand, right: &Operand) -> Value {
    let orders = [(left, right), (right, left)];
    if let Some((_, other)) = orders.iter().find(|(mask, other)| is_full_mask(mask, other)) {
        return other.value.clone();
    }
    let mut range = Bounds::ALL;
    for operand in [left, right].into_iter().filter(|operand| operand.range.is_non_negative()) {
        let bits_of_it = operand.range.hull(&Bounds::point(0));
        range = range.intersection(&bits_of_it).unwrap_or(range);
    }
    // Clearing bits lowers a number, unless its sign is among them.
    let lowered = orders.iter().filter(|(a, b)| a.range.is_non_negative() || is_negative(b));
    lowered.fold(within_width(left, right, range), |value, (a, _)| value.at_most(&a.value))
}

pub(super) fn or(left: &Operand, right: &Operand) -> Value {
    let orders = [(left, right), (right, left)];
    for (a, b) in orders {
        if is_full_mask(a, b) || b.range.as_point().is_some_and(Number::is_zero) {
            return a.value.clone();
        }
    }
    let sign = if is_negative(left) || is_negative(right) { Bounds::new(..0) } else { Bounds::ALL };
    let value = at_most_the_sum(within_width(left, right, sign), left, right);
    // Setting bits raises a number, unless its sign is among them.
    let raised = orders.iter().filter(|(a, b)| is_negative(a) || b.range.is_non_negative());
    raised.fold(value, |value, (a, _)| value.at_least(&a.value))
}

pub(super) fn xor(left: &Operand, right: &Operand) -> Value {
    for (a, b) in [(left, right), (right, left)] {
        if b.range.as_point().is_some_and(Number::is_zero) {
            return a.value.clone();
        }
        if is_full_mask(a, b) {
            return a.value.clone().minus(b.value.clone());
        }
    }
    at_most_the_sum(within_width(left, right, Bounds::ALL), left, right)
}

fn at_most_the_sum(value: Value, left: &Operand, right: &Operand) -> Value {
    match left.range.is_non_negative() && right.range.is_non_negative() {
        true => value.at_most(&left.value.clone().plus(right.value.clone())),
        false => value,
    }
}
