//! Literals, and upper limits on their sums: the language in which an octagon is written.

use std::ops::{Add, Not};

use ldrf_core::{LinExpr, Number, Var};

/// A variable or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Literal {
    pub(super) var: Var,
    negated: bool,
}

impl Literal {
    pub(super) fn both(var: Var) -> [Self; 2] {
        [false, true].map(|negated| Self { var, negated })
    }

    /// The literal of which `factor * var` is a positive multiple.
    pub(super) fn of_term(var: Var, factor: &Number) -> Self {
        Self { var, negated: factor.is_negative() }
    }

    /// 0 for a variable and 1 for its negation: the order of their rows in a matrix.
    pub(super) fn side(self) -> usize {
        self.negated.into()
    }

    pub(super) fn expr(self) -> LinExpr {
        if self.negated { -self.var } else { self.var.into() }
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self { negated: !self.negated, ..self }
    }
}

/// An exact upper limit.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Limit {
    Finite(Number),
    Infinite,
}

impl Limit {
    pub(super) fn finite(&self) -> Option<&Number> {
        match self {
            Self::Finite(number) => Some(number),
            Self::Infinite => None,
        }
    }

    pub(super) fn is_finite(&self) -> bool {
        self.finite().is_some()
    }

    pub(super) fn is_negative(&self) -> bool {
        self.finite().is_some_and(Number::is_negative)
    }

    pub(super) fn is_zero(&self) -> bool {
        self.finite().is_some_and(Number::is_zero)
    }

    /// Applies an increasing function.
    pub(super) fn map(&self, function: impl FnOnce(&Number) -> Number) -> Self {
        self.finite().map(function).into()
    }
}

impl From<Option<Number>> for Limit {
    fn from(number: Option<Number>) -> Self {
        number.map_or(Self::Infinite, Self::Finite)
    }
}

impl Add for &Limit {
    type Output = Limit;

    #[inline]
    fn add(self, other: Self) -> Limit {
        match (self, other) {
            (Limit::Finite(left), Limit::Finite(right)) => Limit::Finite(left + right),
            _ => Limit::Infinite,
        }
    }
}

/// `dividend / divisor`, for a divisor that is known not to be 0.
pub(super) fn quotient(dividend: &Number, divisor: &Number) -> Number {
    if *divisor == Number::ONE {
        return dividend.clone();
    }
    dividend.checked_div(divisor).expect("the divisor is not 0")
}

/// The constraint `first + second <= limit`. The literals are equal in a bound on one variable.
#[derive(Clone, Debug)]
pub(super) struct SumLimit {
    pub(super) first: Literal,
    pub(super) second: Literal,
    pub(super) limit: Limit,
}

impl SumLimit {
    /// Rounds the limit down where the sum is an integer.
    pub(super) fn binary(first: Literal, second: Literal, limit: Limit) -> Self {
        let integral = first.var.is_integer() && second.var.is_integer();
        Self { first, second, limit: if integral { limit.map(Number::floor) } else { limit } }
    }

    /// `literal <= limit`, rounded likewise.
    pub(super) fn unary(literal: Literal, limit: Limit) -> Self {
        let limit = if literal.var.is_integer() { limit.map(Number::floor) } else { limit };
        Self { first: literal, second: literal, limit: &limit + &limit }
    }
}
