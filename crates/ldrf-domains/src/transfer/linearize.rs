//! Encloses any expression in linear forms, given what a state knows of its operands.
//!
//! `None` stands throughout for an expression that is undefined in every state.

use std::cell::Cell;
use std::ops::Bound::{Excluded, Included, Unbounded};

use ldrf_core::{BinOp, Bounds, Expr, IntType, Number, Numeric, Overflow};

use super::bitwise;
use super::value::{Value, shortened};
use crate::range::{Range, integers_in};

/// A bound of one factor becomes a coefficient of the other only up to this length; the limits of
/// machine types would make relational domains slow and tell them next to nothing.
const MAX_COEFFICIENT_BITS: u64 = 16;

/// A value and its range.
pub(super) struct Operand {
    pub(super) value: Value,
    pub(super) range: Bounds,
    is_integer: bool,
}

impl Operand {
    fn new(source: &Source<'_, impl Numeric>, value: Value, is_integer: bool) -> Option<Self> {
        let exact = value.range(source.state)?;
        let range = shortened(exact.clone());
        source.gave_up.set(source.gave_up.get() || range != exact);
        let range = if is_integer { integers_in(range)? } else { range };
        Some(Self { value, range, is_integer })
    }

    fn integers(range: Bounds) -> Self {
        Self { value: Value::within(range.clone()), range, is_integer: true }
    }
}

/// The state that gives operands their ranges.
struct Source<'a, D> {
    state: &'a D,
    /// Some bound was too long to use.
    gave_up: Cell<bool>,
}

/// It changes `state` only to mark that a bound was given up.
pub(super) fn linearize(state: &mut impl Numeric, expr: &Expr) -> Option<Value> {
    let source = Source { state: &*state, gave_up: Cell::new(false) };
    let value = enclose(&source, expr);
    if source.gave_up.get() {
        state.mark_exceeded_budget();
    }
    value
}

fn enclose(source: &Source<'_, impl Numeric>, expr: &Expr) -> Option<Value> {
    match expr {
        Expr::Const(value) => Some(Value::Linear(value.into())),
        Expr::Var(var) => Some(Value::Linear((*var).into())),
        Expr::Nondet(_, bounds) => integers_in(Bounds::clone(bounds)).map(Value::within),
        // Assuming the range would put the type's limits into every fact, which costs relational
        // domains much and rarely proves anything.
        Expr::Cast(_, Overflow::Undefined, operand) => enclose(source, operand),
        Expr::Cast(to, Overflow::Wrap, operand) => {
            wrap(source, *to, operand, enclose(source, operand)?)
        }
        Expr::Binary(op, left, right) => {
            let values = [enclose(source, left)?, enclose(source, right)?];
            binary(source, *op, [left, right], values)
        }
        _ => Some(Value::within(Bounds::ALL)),
    }
}

#[inline(never)]
fn binary(
    source: &Source<'_, impl Numeric>,
    op: BinOp,
    exprs: [&Expr; 2],
    [left, right]: [Value; 2],
) -> Option<Value> {
    match (op, left.as_constant(), right.as_constant()) {
        (BinOp::Add, ..) => return Some(left.plus(right)),
        (BinOp::Sub, ..) => return Some(left.minus(right)),
        (_, Some(a), Some(b)) => return Some(Value::Linear(op.apply(a, b)?.into())),
        (BinOp::Mul, Some(factor), _) => return Some(right.scaled(factor)),
        (BinOp::Mul, _, Some(factor)) => return Some(left.scaled(factor)),
        _ => {}
    }
    let on_integers = matches!(op, BinOp::And | BinOp::Or | BinOp::Xor | BinOp::Shl | BinOp::Shr);
    let left = Operand::new(source, left, on_integers || exprs[0].is_integer())?;
    let right = Operand::new(source, right, on_integers || exprs[1].is_integer())?;
    if let (Some(a), Some(b)) = (left.range.as_point(), right.range.as_point()) {
        return Some(Value::Linear(op.apply(a, b)?.into()));
    }
    match op {
        BinOp::Mul => Some(product(&left, &right)),
        BinOp::Ratio => ratio(&left, &right),
        BinOp::Div => quotient(&left, &right),
        BinOp::Rem => remainder(source, &left, &right),
        BinOp::And => Some(bitwise::and(&left, &right)),
        BinOp::Or => Some(bitwise::or(&left, &right)),
        BinOp::Xor => Some(bitwise::xor(&left, &right)),
        BinOp::Shl => Some(product(&left, &shift_factor(&right)?)),
        BinOp::Shr => shifted_right(&left, &shift_factor(&right)?),
        _ => Some(Value::within(Bounds::ALL)),
    }
}

#[inline(never)]
fn wrap(
    source: &Source<'_, impl Numeric>,
    to: IntType,
    operand: &Expr,
    value: Value,
) -> Option<Value> {
    let mut range = integers_in(value.range(source.state)?)?;
    if let Expr::Cast(from, _, _) = operand {
        range = range.intersection(&from.bounds())?;
    }
    let limits = to.bounds();
    if range.is_within(&limits) {
        return Some(value);
    }
    let offset = |end: Option<&Number>| end.map(|end| to.wrap(end) - end);
    Some(match (offset(range.infimum()), offset(range.supremum())) {
        (Some(low), Some(high)) if low == high => value.plus(Value::Linear(low.into())),
        (Some(low), _) if !low.is_positive() => Value::within(limits).at_most(&value),
        (_, Some(high)) if !high.is_negative() => Value::within(limits).at_least(&value),
        _ => Value::within(limits),
    })
}

fn product(left: &Operand, right: &Operand) -> Value {
    let orders = [(left, right), (right, left)];
    if let Some(scaled) =
        orders.iter().find_map(|(a, b)| Some(a.value.clone().scaled(b.range.as_point()?)))
    {
        return scaled;
    }
    let mut range = left.range.times(&right.range);
    if matches!((&left.value, &right.value), (Value::Linear(a), Value::Linear(b)) if a == b) {
        range = range.intersection(&Bounds::new(0..)).unwrap_or(range);
    }
    // a·b = c·a + a·(b - c), and for an end c of b's range the last term often has a known sign.
    let mut value = Value::within(range);
    for (a, b) in orders {
        for end in [b.range.infimum(), b.range.supremum()].into_iter().flatten() {
            if !end.is_zero() && end.bits() <= MAX_COEFFICIENT_BITS {
                let rest = a.range.times(&b.range.plus(&Bounds::point(-end)));
                if rest.is_non_negative() {
                    value = value.at_least(&a.value.clone().scaled(end));
                } else if rest.is_non_positive() {
                    value = value.at_most(&a.value.clone().scaled(end));
                }
            }
        }
    }
    value
}

/// The range of the exact quotient.
fn ratio_range(dividend: &Operand, divisor: &Operand) -> Option<Bounds> {
    let positive = match divisor.is_integer {
        true => Bounds::new(1..),
        false => Bounds::between(Excluded(Number::ZERO), Unbounded),
    };
    let over =
        |range: &Bounds| Some(dividend.range.times(&range.intersection(&positive)?.reciprocal()));
    let parts = [over(&divisor.range), over(&divisor.range.negated()).map(|part| part.negated())];
    parts.into_iter().flatten().reduce(|hull, part| hull.hull(&part))
}

/// The exact quotient, if the divisor has one value.
fn over_constant(dividend: &Operand, divisor: &Operand) -> Option<Value> {
    Some(dividend.value.clone().scaled(&Number::ONE.checked_div(divisor.range.as_point()?)?))
}

fn ratio(dividend: &Operand, divisor: &Operand) -> Option<Value> {
    over_constant(dividend, divisor).or_else(|| ratio_range(dividend, divisor).map(Value::within))
}

/// The range of what truncation towards 0 makes of the members of `range`.
fn truncated(range: &Bounds) -> Bounds {
    let greatest = |range: &Bounds| match range.upper() {
        Excluded(end) if end.is_positive() => Some(end.ceil() - Number::ONE),
        _ => range.supremum().map(Number::trunc),
    };
    Bounds::closed(greatest(&range.negated()).map(|end| -end), greatest(range))
}

/// The range of the fractional part of a non-negative `dividend / divisor`.
fn fractional_part(dividend: &Operand, divisor: &Operand) -> Bounds {
    let step = divisor.range.as_point().filter(|point| dividend.is_integer && point.is_integer());
    let step = step.and_then(|divisor| Number::ONE.checked_div(&divisor.abs()));
    let upper = step.map_or(Excluded(Number::ONE), |step| Included(Number::ONE - step));
    Bounds::between(Included(Number::ZERO), upper)
}

/// A quotient in `range` that differs from the exact one by `rounding`.
fn rounded(dividend: &Operand, divisor: &Operand, range: Bounds, rounding: Bounds) -> Value {
    let mut value = Value::within(range);
    if let Some(exact) = over_constant(dividend, divisor) {
        value = value.near(&exact, rounding);
    }
    // Octagons cannot use the form above, but can use these.
    let shrinks = divisor.range.is_within(&Bounds::new(1..));
    if shrinks && dividend.range.is_non_negative() {
        let strictly = divisor.range.is_within(&Bounds::new(2..))
            && dividend.is_integer
            && dividend.range.is_within(&Bounds::new(1..));
        value.near(&dividend.value, Bounds::new(..=-i32::from(strictly)))
    } else if shrinks && dividend.range.is_non_positive() {
        value.at_least(&dividend.value)
    } else {
        value
    }
}

fn quotient(dividend: &Operand, divisor: &Operand) -> Option<Value> {
    let (exact, up) = (ratio_range(dividend, divisor)?, fractional_part(dividend, divisor));
    let rounding = match (exact.is_non_negative(), exact.is_non_positive()) {
        (true, _) => up.negated(),
        (_, true) => up,
        _ => up.hull(&up.negated()),
    };
    Some(rounded(dividend, divisor, truncated(&exact), rounding))
}

fn remainder(
    source: &Source<'_, impl Numeric>,
    dividend: &Operand,
    divisor: &Operand,
) -> Option<Value> {
    if let Some(turns) = truncated(&ratio_range(dividend, divisor)?).as_point() {
        return Some(dividend.value.clone().minus(divisor.value.clone().scaled(turns)));
    }
    let below = match dividend.is_integer && divisor.is_integer {
        true => Bounds::new(..=-1),
        false => Bounds::new(..0),
    };
    let magnitudes = divisor.range.hull(&divisor.range.negated()).plus(&below);
    let range = magnitudes.intersection(&magnitudes.negated())?;
    let mut value = Value::within(range.intersection(&dividend.range.hull(&Bounds::point(0)))?);
    let modulus = match (divisor.range.is_non_negative(), divisor.range.is_non_positive()) {
        (true, _) => Some(divisor.value.clone()),
        (_, true) => Some(divisor.value.clone().negated()),
        _ => None,
    };
    if let Some(modulus) = modulus.filter(|modulus| modulus.as_constant().is_none()) {
        if dividend.range.is_non_negative() {
            let excess = dividend.value.clone().minus(modulus.clone()).range(source.state)?;
            if excess.is_within(&Bounds::new(..0)) {
                return Some(dividend.value.clone());
            }
        } else {
            value = value.near(&modulus.clone().negated(), below.negated());
        }
        value = value.near(&modulus, below);
    }
    Some(match (dividend.range.is_non_negative(), dividend.range.is_non_positive()) {
        (true, _) => value.at_most(&dividend.value),
        (_, true) => value.at_least(&dividend.value),
        _ => value,
    })
}

/// 2 to the power of those distances by which a shift is defined.
fn shift_factor(distance: &Operand) -> Option<Operand> {
    let distance = distance.range.intersection(&Bounds::new(0..=u32::from(BinOp::MAX_SHIFT)))?;
    let power = |end: Option<&Number>| BinOp::Shl.apply(&Number::ONE, end?);
    Some(Operand::integers(Bounds::closed(power(distance.infimum()), power(distance.supremum()))))
}

fn shifted_right(operand: &Operand, factor: &Operand) -> Option<Value> {
    let exact = ratio_range(operand, factor)?;
    let floor = |end: Option<&Number>| end.map(Number::floor);
    let range = Bounds::closed(floor(exact.infimum()), floor(exact.supremum()));
    Some(rounded(operand, factor, range, fractional_part(operand, factor).negated()))
}
