//! C's operators on integer constants.

use ldrf_core::{BinOp, Comparison};

use super::types::Integer;

/// `left op right` in the type `ty`, or `None` where it is undefined. As in GCC, a shift to the left
/// wraps also when it is signed.
pub(super) fn fold(op: BinOp, ty: Integer, left: i128, right: i128) -> Option<i128> {
    let exact = exact(op, ty, left, right)?;
    (!ty.is_signed() || op == BinOp::Shl || ty.contains(exact)).then(|| ty.wrap(exact))
}

/// The same where signed arithmetic wraps.
pub(super) fn fold_wrapping(op: BinOp, ty: Integer, left: i128, right: i128) -> Option<i128> {
    exact(op, ty, left, right).map(|exact| ty.wrap(exact))
}

fn exact(op: BinOp, ty: Integer, left: i128, right: i128) -> Option<i128> {
    let is_too_far = matches!(op, BinOp::Shl | BinOp::Shr) && right >= 8 * i128::from(ty.size());
    if is_too_far { None } else { fold_128(op, false, left, right) }
}

/// `left op right` on the bits of two 128-bit integers.
pub(super) fn fold_128(op: BinOp, is_unsigned: bool, left: i128, right: i128) -> Option<i128> {
    let distance = u32::try_from(right).ok();
    match op {
        BinOp::Add => Some(left.wrapping_add(right)),
        BinOp::Sub => Some(left.wrapping_sub(right)),
        BinOp::Mul => Some(left.wrapping_mul(right)),
        BinOp::Div if is_unsigned => Some((left as u128).checked_div(right as u128)? as i128),
        BinOp::Rem if is_unsigned => Some((left as u128).checked_rem(right as u128)? as i128),
        BinOp::Shr if is_unsigned => Some((left as u128).checked_shr(distance?)? as i128),
        BinOp::Div => left.checked_div(right),
        BinOp::Rem => left.checked_rem(right),
        BinOp::Shr => left.checked_shr(distance?),
        BinOp::Shl => left.checked_shl(distance?),
        BinOp::And => Some(left & right),
        BinOp::Or => Some(left | right),
        BinOp::Xor => Some(left ^ right),
        _ => None,
    }
}

pub(super) fn compare(comparison: Comparison, left: i128, right: i128) -> bool {
    comparison.holds(&left.into(), &right.into())
}
