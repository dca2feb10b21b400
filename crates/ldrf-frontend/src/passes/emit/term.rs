//! Integer values: an expression over variables, and the range that its form confines it to.

use ldrf_core::{BinOp, Bounds, Comparison, Cond, Expr, Nondet, Overflow, Var};

use crate::ir::{Int, Range};

#[derive(Clone, Debug)]
pub(super) struct Term {
    pub expr: Expr,
    /// An end that has saturated is outside every machine type.
    pub range: Range,
    /// The number of nodes in `expr`.
    pub size: u16,
    /// It has the same value each time, until this thread assigns one of its variables.
    pub is_steady: bool,
}

pub(super) fn hull(first: Range, second: Range) -> Range {
    (first.0.min(second.0), first.1.max(second.1))
}

impl Term {
    pub(super) fn constant(value: i128) -> Self {
        Self { expr: Expr::Const(value.into()), range: (value, value), size: 1, is_steady: true }
    }

    pub(super) fn variable(var: Var, range: Range) -> Self {
        Self { expr: var.into(), range, size: 1, is_steady: true }
    }

    pub(super) fn unknown(range: Range) -> Self {
        Self {
            expr: Expr::unknown(Bounds::new(range.0..=range.1)),
            range,
            size: 1,
            is_steady: false,
        }
    }

    pub(super) fn input(range: Range) -> Self {
        Self { expr: Expr::input(Bounds::new(range.0..=range.1)), range, size: 1, is_steady: false }
    }

    pub(super) fn as_constant(&self) -> Option<i128> {
        matches!(self.expr, Expr::Const(_)).then_some(self.range.0)
    }

    pub(super) fn is_unknown(&self) -> bool {
        matches!(self.expr, Expr::Nondet(Nondet::Unknown, _))
    }

    pub(super) fn cast(self, ty: Int, overflow: Overflow) -> Self {
        let (least, greatest) = ty.range();
        match self.as_constant() {
            _ if ty.contains(self.range.0) && ty.contains(self.range.1) => self,
            Some(value) if overflow == Overflow::Wrap => Self::constant(ty.wrap(value)),
            _ if self.is_unknown() => Self::unknown((least, greatest)),
            _ => {
                let range = match overflow {
                    Overflow::Undefined => {
                        (self.range.0.clamp(least, greatest), self.range.1.clamp(least, greatest))
                    }
                    _ => (least, greatest),
                };
                Self {
                    expr: self.expr.cast(ty.into(), overflow),
                    range,
                    size: self.size + 1,
                    ..self
                }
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
            (BinOp::Sub, Some(left), Some(right)) => Self::constant(left - right),
            _ => Self {
                range: result_range(op, self.range, other.range),
                size: self.size + other.size + 1,
                is_steady: self.is_steady && other.is_steady,
                expr: Expr::binary(op, self.expr, other.expr),
            },
        }
    }

    /// `self op other` in the type `ty`.
    pub(super) fn apply(self, op: BinOp, ty: Int, overflow: Overflow, other: Self) -> Self {
        let operands = self.as_constant().zip(other.as_constant());
        match operands.and_then(|(left, right)| ty.apply(op, overflow, left, right)) {
            Some(value) => Self::constant(value),
            None => self.exact(op, other).cast(ty, overflow),
        }
    }

    pub(super) fn compare(self, comparison: Comparison, other: Self) -> Cond {
        match self.as_constant().zip(other.as_constant()) {
            Some((left, right)) => comparison.holds(&left.into(), &right.into()).into(),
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

    /// The condition that it lies in `range`. It may occur twice.
    pub(super) fn within(&self, range: Range) -> Cond {
        let (low, high) = (range.0.max(self.range.0), range.1.min(self.range.1));
        let compare = |comparison, end| self.clone().compare(comparison, Self::constant(end));
        match (low > self.range.0, high < self.range.1) {
            _ if low > high => false.into(),
            _ if range.0 == range.1 => compare(Comparison::Eq, low),
            (true, true) => compare(Comparison::Ge, low).and(compare(Comparison::Le, high)),
            (true, false) => compare(Comparison::Ge, low),
            (false, true) => compare(Comparison::Le, high),
            (false, false) => true.into(),
        }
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
