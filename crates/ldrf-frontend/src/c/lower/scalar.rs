//! Integer values: an expression, and the range that its form confines it to.

use ldrf_core::{BinOp, Bounds, Comparison, Cond, Expr, IntType, Nondet, Overflow, Var};

use crate::c::arithmetic;
use crate::c::types::Integer;

/// The least and the greatest value. An end that has saturated is outside every C type.
pub(super) type Range = (i128, i128);

#[derive(Clone, Debug)]
pub(super) struct Scalar {
    pub expr: Expr,
    pub range: Range,
    /// The number of nodes in `expr`.
    pub size: u16,
}

pub(super) fn hull(first: Range, second: Range) -> Range {
    (first.0.min(second.0), first.1.max(second.1))
}

pub(super) fn number(value: i128) -> Expr {
    Expr::Const(value.into())
}

impl Scalar {
    pub(super) fn constant(value: i128) -> Self {
        Self { expr: number(value), range: (value, value), size: 1 }
    }

    pub(super) fn variable(var: Var, range: Range) -> Self {
        Self { expr: var.into(), range, size: 1 }
    }

    pub(super) fn unknown(range: Range) -> Self {
        Self { expr: Expr::unknown(Bounds::new(range.0..=range.1)), range, size: 1 }
    }

    pub(super) fn input(range: Range) -> Self {
        Self { expr: Expr::input(Bounds::new(range.0..=range.1)), range, size: 1 }
    }

    pub(super) fn as_constant(&self) -> Option<i128> {
        matches!(self.expr, Expr::Const(_)).then_some(self.range.0)
    }

    pub(super) fn fits(&self, ty: Integer) -> bool {
        ty.contains(self.range.0) && ty.contains(self.range.1)
    }

    /// The value in the type `ty`, which is not `_Bool`.
    pub(super) fn cast(self, ty: Integer, overflow: Overflow) -> Self {
        match self.as_constant() {
            _ if self.fits(ty) => self,
            Some(value) if overflow == Overflow::Wrap => Self::constant(ty.wrap(value)),
            _ => {
                let (bits, (least, greatest)) = (8 * ty.size() as u8, ty.range());
                let to =
                    if ty.is_signed() { IntType::signed(bits) } else { IntType::unsigned(bits) };
                let range = match overflow {
                    Overflow::Undefined => {
                        (self.range.0.clamp(least, greatest), self.range.1.clamp(least, greatest))
                    }
                    _ => (least, greatest),
                };
                Self { expr: self.expr.cast(to, overflow), range, size: self.size + 1 }
            }
        }
    }

    /// `self op other` over the integers.
    pub(super) fn exact(self, op: BinOp, other: Self) -> Self {
        match (op, self.as_constant(), other.as_constant()) {
            (
                BinOp::Add | BinOp::Sub | BinOp::Or | BinOp::Xor | BinOp::Shl | BinOp::Shr,
                _,
                Some(0),
            )
            | (BinOp::Mul | BinOp::Div, _, Some(1)) => self,
            (BinOp::Add, Some(0), _) | (BinOp::Mul, Some(1), _) => other,
            (BinOp::Add, Some(left), Some(right)) => Self::constant(left + right),
            _ => Self {
                range: result_range(op, self.range, other.range),
                size: self.size + other.size + 1,
                expr: Expr::binary(op, self.expr, other.expr),
            },
        }
    }

    /// `self op other` as C does it in the type `ty`.
    pub(super) fn apply(self, op: BinOp, other: Self, ty: Integer) -> Self {
        let overflow =
            if ty.is_signed() && op != BinOp::Shl { Overflow::Undefined } else { Overflow::Wrap };
        let operands = self.as_constant().zip(other.as_constant());
        match operands.and_then(|(left, right)| arithmetic::fold(op, ty, left, right)) {
            Some(value) => Self::constant(value),
            None => self.exact(op, other).cast(ty, overflow),
        }
    }

    pub(super) fn compare(self, comparison: Comparison, other: Self) -> Cond {
        match self.as_constant().zip(other.as_constant()) {
            Some((left, right)) => arithmetic::compare(comparison, left, right).into(),
            // Two values show all that a test of truth can do, and a search can try them all.
            None if matches!(self.expr, Expr::Nondet(Nondet::Input, _))
                && matches!(comparison, Comparison::Eq | Comparison::Ne)
                && other.as_constant() == Some(0)
                && self.range.0 <= 0
                && self.range.1 >= 1 =>
            {
                Cond::Compare(comparison, Self::input((0, 1)).expr, other.expr)
            }
            None => Cond::Compare(comparison, self.expr, other.expr),
        }
    }

    /// The condition that it lies in `range`, or `None` if its form rules that out. It may occur twice.
    pub(super) fn within(&self, range: Range) -> Option<Cond> {
        let (low, high) = (range.0.max(self.range.0), range.1.min(self.range.1));
        let compare = |comparison, end| self.clone().compare(comparison, Self::constant(end));
        (low <= high).then(|| match (low > self.range.0, high < self.range.1) {
            _ if range.0 == range.1 => compare(Comparison::Eq, low),
            (true, true) => compare(Comparison::Ge, low).and(compare(Comparison::Le, high)),
            (true, false) => compare(Comparison::Ge, low),
            (false, true) => compare(Comparison::Le, high),
            (false, false) => true.into(),
        })
    }

    /// Conditions of which one holds just if it is in none of the `ranges`, which are sorted.
    pub(super) fn outside(&self, ranges: impl IntoIterator<Item = Range>) -> Vec<Cond> {
        let (mut gaps, mut next) = (Vec::new(), i128::MIN);
        for (low, high) in ranges {
            gaps.extend(self.within((next, low - 1)));
            next = next.max(high + 1);
        }
        gaps.extend(self.within((next, i128::MAX)));
        gaps
    }
}

fn result_range(op: BinOp, left: Range, right: Range) -> Range {
    let corners = |apply: fn(i128, i128) -> i128, right: Range| {
        let values = [(left.0, right.0), (left.0, right.1), (left.1, right.0), (left.1, right.1)];
        values
            .map(|(a, b)| apply(a, b))
            .into_iter()
            .fold((i128::MAX, i128::MIN), |range, value| hull(range, (value, value)))
    };
    let magnitude = |range: Range| range.0.saturating_abs().max(range.1.saturating_abs());
    let distances = (right.0.clamp(0, 126), right.1.clamp(0, 126));
    match op {
        BinOp::Add => corners(i128::saturating_add, right),
        BinOp::Sub => corners(i128::saturating_sub, right),
        BinOp::Mul => corners(i128::saturating_mul, right),
        BinOp::Shl => corners(|value, distance| value.saturating_mul(1 << distance), distances),
        BinOp::Shr => corners(|value, distance| value >> distance, distances),
        BinOp::Div if right.0 > 0 => corners(|dividend, divisor| dividend / divisor, right),
        BinOp::Div if right.0 == 0 => hull(left, (0, 0)),
        BinOp::Div => (-magnitude(left), magnitude(left)),
        BinOp::Rem => {
            let greatest = (magnitude(right) - 1).max(0);
            (left.0.clamp(-greatest, 0), left.1.clamp(0, greatest))
        }
        BinOp::And if left.0 >= 0 && right.0 >= 0 => (0, left.1.min(right.1)),
        BinOp::And if left.0 >= 0 => (0, left.1),
        BinOp::And if right.0 >= 0 => (0, right.1),
        _ => {
            // Bit operations on numbers of some width stay within that width.
            let (least, greatest) = hull(left, right);
            let mask = i128::MAX >> (greatest.max(!least).leading_zeros() - 1);
            (if least < 0 { !mask } else { 0 }, mask)
        }
    }
}
