//! Integers as slices of digits, the least significant first, on which nothing allocates.
//!
//! The functions are inlined and seldom branch on digits, so that at a constant length they unroll.

/// Declares `$name` as `$len` digits of 0, which are on the stack if there are at most `$inline`.
macro_rules! scratch {
    ($name:ident, $len:expr, $inline:literal) => {
        let (mut stack, mut heap);
        let $name: &mut [u64] = match $len {
            len @ ..=$inline => {
                stack = [0; $inline];
                &mut stack[..len]
            }
            len => {
                heap = vec![0; len];
                &mut heap
            }
        };
    };
}
pub(super) use scratch;

/// The number of digits without leading zeros.
#[inline(always)]
pub(super) fn length(digits: &[u64]) -> usize {
    (1..).zip(digits).fold(0, |len, (place, digit)| if *digit != 0 { place } else { len })
}

/// The number of bits without leading zeros.
#[inline(always)]
pub(super) fn bits(digits: &[u64]) -> usize {
    let len = length(digits).max(1);
    64 * len - digits[len - 1].leading_zeros() as usize
}

/// The magnitude rounded down to a float, or infinity. There is at least one digit.
#[inline(always)]
pub(super) fn estimate(digits: &[u64]) -> f64 {
    let last = length(digits).max(1) - 1;
    let below = digits[last.saturating_sub(1)] * u64::from(last > 0);
    let zeros = digits[last].leading_zeros();
    let top = ((u128::from(digits[last]) << 64 | u128::from(below)) << (zeros % 64) >> 64) as u64;
    match 64 * (last as u64 + 1) - u64::from(zeros) {
        0 => 0.0,
        bits @ ..=1024 => f64::from_bits((bits + 1022) << 52 | top << 1 >> 12),
        _ => f64::INFINITY,
    }
}

/// Stores a signed number in two's complement, modulo the length of `target`.
#[inline(always)]
pub(super) fn load(target: &mut [u64], is_negative: bool, magnitude: &[u64]) {
    for (place, digit) in target.iter_mut().enumerate() {
        *digit = magnitude.get(place).copied().unwrap_or(0);
    }
    negate_if(target, is_negative);
}

/// Adds `factor * magnitude` to `total`, modulo the length that `total` and `factor` have.
#[inline(always)]
pub(super) fn add_product(total: &mut [u64], factor: &[u64], magnitude: &[u64]) {
    for shift in 0..total.len() {
        let Some(&multiplier) = magnitude.get(shift) else { break };
        let mut carry = 0;
        for (digit, &other) in total[shift..].iter_mut().zip(factor) {
            let wide =
                u128::from(multiplier) * u128::from(other) + u128::from(*digit) + u128::from(carry);
            (*digit, carry) = (wide as u64, (wide >> 64) as u64);
        }
    }
}

#[inline(always)]
pub(super) fn negate_if(digits: &mut [u64], negate: bool) {
    let (flip, mut carry) = (u64::from(negate).wrapping_neg(), negate);
    for digit in digits {
        (*digit, carry) = (*digit ^ flip).overflowing_add(carry.into());
    }
}

/// Turns a number in two's complement into its magnitude, and tells whether it was negative.
#[inline(always)]
pub(super) fn take_sign(total: &mut [u64]) -> bool {
    let is_negative = total.last().is_some_and(|top| top >> 63 != 0);
    negate_if(total, is_negative);
    is_negative
}

/// The number of factors 2, unless it is 0.
#[inline(always)]
pub(super) fn twos(digits: &[u64]) -> Option<usize> {
    let place = digits.iter().position(|digit| *digit != 0)?;
    Some(64 * place + digits[place].trailing_zeros() as usize)
}

#[inline(always)]
pub(super) fn shift_right(digits: &mut [u64], distance: usize) {
    let (places, bits, len) = (distance / 64, distance % 64, digits.len());
    if places > 0 {
        digits.copy_within(places.., 0);
        digits[len - places..].fill(0);
    }
    let mut above = 0;
    for digit in digits.iter_mut().rev() {
        let shifted = ((u128::from(above) << 64 | u128::from(*digit)) >> bits) as u64;
        above = std::mem::replace(digit, shifted);
    }
}
