//! The concrete meaning of expressions and conditions.

use num_bigint::BigInt;

use crate::{BinOp, Bounds, Cond, Expr, Nondet, Number, Overflow, Var};

/// The values of variables, and the choices of one evaluation. A closure from [`Var`] to [`Number`]
/// is one that makes no choices.
pub trait Valuation {
    /// The value of `var`.
    fn value(&mut self, var: Var) -> Number;

    /// Picks an integer within `bounds`. `None`, the default, gives up the evaluation.
    fn choose(&mut self, origin: Nondet, bounds: &Bounds) -> Option<Number> {
        let _ = (origin, bounds);
        None
    }
}

impl<F: FnMut(Var) -> Number> Valuation for F {
    fn value(&mut self, var: Var) -> Number {
        self(var)
    }
}

impl BinOp {
    /// The greatest distance by which a shift is defined.
    pub const MAX_SHIFT: u16 = 1024;

    /// The result, or `None` where it is undefined.
    pub fn apply(self, left: &Number, right: &Number) -> Option<Number> {
        let bitwise = |small: fn(i64, i64) -> i64, big: fn(BigInt, BigInt) -> BigInt| {
            Some(match (left.to_i64(), right.to_i64()) {
                (Some(left), Some(right)) => small(left, right).into(),
                _ => big(left.to_bigint()?, right.to_bigint()?).into(),
            })
        };
        let shift_factor = || {
            let distance = u16::try_from(right.to_i64()?).ok()?;
            (left.is_integer() && distance <= Self::MAX_SHIFT)
                .then(|| Number::power_of_two(distance))
        };
        match self {
            Self::Add => Some(left + right),
            Self::Sub => Some(left - right),
            Self::Mul => Some(left * right),
            Self::Ratio => left.checked_div(right),
            Self::Div => Some(left.checked_div(right)?.trunc()),
            Self::Rem => Some(left - right * Self::Div.apply(left, right)?),
            Self::And => bitwise(|a, b| a & b, |a, b| a & b),
            Self::Or => bitwise(|a, b| a | b, |a, b| a | b),
            Self::Xor => bitwise(|a, b| a ^ b, |a, b| a ^ b),
            Self::Shl => Some(left * shift_factor()?),
            Self::Shr => Some(left.checked_div(&shift_factor()?)?.floor()),
        }
    }
}

impl Expr {
    /// Its value, or `None` if it is undefined or a choice was not made. Operands are evaluated left
    /// to right.
    ///
    /// ```
    /// use ldrf_core::{Expr, Number, Var};
    ///
    /// let half = Expr::from(Var::integer(0)) / 2;
    /// assert_eq!(half.eval(&mut |_| Number::from(-7)), Some(Number::from(-3)));
    /// ```
    pub fn eval(&self, valuation: &mut impl Valuation) -> Option<Number> {
        match self {
            Self::Const(value) => Some(value.clone()),
            Self::Var(var) => Some(valuation.value(*var)),
            Self::Nondet(origin, bounds) => valuation
                .choose(*origin, bounds)
                .filter(|value| value.is_integer() && bounds.contains(value)),
            Self::Binary(op, left, right) => {
                op.apply(&left.eval(valuation)?, &right.eval(valuation)?)
            }
            Self::Cast(to, overflow, operand) => {
                let value = operand.eval(valuation).filter(Number::is_integer)?;
                match overflow {
                    Overflow::Wrap => Some(to.wrap(&value)),
                    Overflow::Undefined => to.contains(&value).then_some(value),
                }
            }
        }
    }
}

impl Cond {
    /// Whether it holds, or `None` if an expression that it evaluates has no value.
    pub fn eval(&self, valuation: &mut impl Valuation) -> Option<bool> {
        Some(match self {
            Self::Const(holds) => *holds,
            Self::Compare(comparison, left, right) => {
                comparison.holds(&left.eval(valuation)?, &right.eval(valuation)?)
            }
            Self::And(first, second) => first.eval(valuation)? && second.eval(valuation)?,
            Self::Or(first, second) => first.eval(valuation)? || second.eval(valuation)?,
        })
    }
}
