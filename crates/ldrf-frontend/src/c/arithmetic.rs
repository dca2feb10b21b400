//! C's operators on integer constants.

use ldrf_core::{BinOp, Comparison};

use super::types::Integer;

/// `left op right` in the type `ty`, or `None` where it is undefined. As in GCC, a shift to the left
/// wraps also when it is signed.
pub(super) fn fold(op: BinOp, ty: Integer, left: i128, right: i128) -> Option<i128> {
    let distance = (0..8 * i128::from(ty.size())).contains(&right).then_some(right);
    let exact = match op {
        BinOp::Add => left + right,
        BinOp::Sub => left - right,
        BinOp::Mul => left.wrapping_mul(right),
        BinOp::Div => left.checked_div(right)?,
        BinOp::Rem => left.checked_rem(right)?,
        BinOp::And => left & right,
        BinOp::Or => left | right,
        BinOp::Xor => left ^ right,
        BinOp::Shl => return Some(ty.wrap(left << distance?)),
        BinOp::Shr => left >> distance?,
        _ => return None,
    };
    (!ty.is_signed() || ty.contains(exact)).then(|| ty.wrap(exact))
}

pub(super) fn compare(comparison: Comparison, left: i128, right: i128) -> bool {
    comparison.holds(&left.into(), &right.into())
}
