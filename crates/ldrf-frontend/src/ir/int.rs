//! Machine integers.

use ldrf_core::{BinOp, IntType, Overflow};

/// The least and the greatest value.
pub(crate) type Range = (i128, i128);

/// A two's-complement type of at most 64 bits. One unsigned bit is a truth value in a byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Int {
    pub bits: u8,
    pub is_signed: bool,
}

impl Int {
    pub(crate) const BOOL: Self = Self { bits: 1, is_signed: false };
    pub(crate) const I32: Self = Self { bits: 32, is_signed: true };
    pub(crate) const I64: Self = Self { bits: 64, is_signed: true };

    /// In bytes.
    pub(crate) fn size(self) -> i64 {
        self.bits.div_ceil(8).into()
    }

    pub(crate) fn range(self) -> Range {
        let values = 1_i128 << self.bits;
        if self.is_signed { (-values / 2, values / 2 - 1) } else { (0, values - 1) }
    }

    pub(crate) fn contains(self, value: i128) -> bool {
        (self.range().0..=self.range().1).contains(&value)
    }

    pub(crate) fn wrap(self, value: i128) -> i128 {
        let (least, greatest) = self.range();
        (value.wrapping_sub(least) & (greatest - least)) + least
    }

    /// `left op right` in this type, or `None` where it is undefined.
    pub(crate) fn apply(
        self,
        op: BinOp,
        overflow: Overflow,
        left: i128,
        right: i128,
    ) -> Option<i128> {
        let distance = (0..i128::from(self.bits)).contains(&right).then_some(right);
        let exact = match op {
            BinOp::Add => left + right,
            BinOp::Sub => left - right,
            BinOp::Mul => left.wrapping_mul(right),
            BinOp::Div => left.checked_div(right)?,
            BinOp::Rem => left.checked_rem(right)?,
            BinOp::And => left & right,
            BinOp::Or => left | right,
            BinOp::Xor => left ^ right,
            BinOp::Shl => left << distance?,
            BinOp::Shr => left >> distance?,
            _ => return None,
        };
        (overflow == Overflow::Wrap || self.contains(exact)).then(|| self.wrap(exact))
    }
}

impl From<Int> for IntType {
    fn from(int: Int) -> Self {
        if int.is_signed { Self::signed(int.bits) } else { Self::unsigned(int.bits) }
    }
}
