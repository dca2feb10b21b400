//! Greatest common divisors: of two words, and of all the entries of a row.

use super::digits::{add_product, bits, length, negate_if, scratch, shift_right, twos};

/// One division brings the operands to one size, and the binary method does the rest.
#[inline]
pub(super) fn gcd(a: u64, b: u64) -> u64 {
    let (mut small, large) = (a.min(b), a.max(b));
    if small <= 1 {
        return if small == 0 { large } else { 1 };
    }
    let mut rest = large % small;
    if rest == 0 {
        return small;
    }
    let shift = (small | rest).trailing_zeros();
    small >>= small.trailing_zeros();
    rest >>= rest.trailing_zeros();
    while small != rest {
        let zeros = small.wrapping_sub(rest).trailing_zeros();
        (small, rest) = (small.min(rest), small.abs_diff(rest) >> zeros);
    }
    small << shift
}

/// The inverse of an odd digit modulo 2^64.
#[inline]
fn inverse(odd: u64) -> u64 {
    // Newton's step doubles the correct bits, of which the first guess has five.
    let step = |x: u64, _| x.wrapping_mul(2_u64.wrapping_sub(x.wrapping_mul(odd)));
    (0..4).fold(odd.wrapping_mul(3) ^ 2, step)
}

/// Divides `cells` by their greatest common divisor, in the manner of [`make_coprime`].
#[inline]
pub(super) fn reduce(cells: &mut [i64]) {
    let (mut below_least, mut sum, mut any) = (u64::MAX, 0_u128, 0);
    for size in cells.iter().map(|cell| cell.unsigned_abs()) {
        (below_least, sum, any) =
            (below_least.min(size.wrapping_sub(1)), sum + u128::from(size), any | size);
    }
    if below_least == 0 || any == 0 {
        return;
    }
    let odd = |number: u64| number >> number.trailing_zeros();
    let mut divisor = gcd(odd(below_least + 1), sum.try_into().unwrap_or(0));
    let (shift, mut factor) = (any.trailing_zeros(), 1);
    while divisor > 1 {
        let candidate = inverse(divisor);
        let overflows = |size: &u64| size.wrapping_mul(candidate).checked_mul(divisor).is_none();
        match cells.iter().map(|cell| cell.unsigned_abs()).find(overflows) {
            Some(size) => divisor = gcd(divisor, size),
            None => (divisor, factor) = (1, candidate as i64),
        }
    }
    cells.iter_mut().for_each(|cell| *cell = (*cell >> shift).wrapping_mul(factor));
}

/// Subtracts `quotient * divisor` from `digits`, as far as both go, and returns what is still owed.
#[inline(always)]
fn subtract_multiple(digits: &mut [u64], quotient: u64, divisor: &[u64]) -> u64 {
    digits.iter_mut().zip(divisor).fold(0, |carry, (digit, &other)| {
        let wide = u128::from(quotient) * u128::from(other) + u128::from(carry);
        let (difference, owes) = digit.overflowing_sub(wide as u64);
        *digit = difference;
        (wide >> 64) as u64 + u64::from(owes)
    })
}

/// Hensel's division, from the low end: replaces `number`, which has a leading 0, by one that is less than
/// the odd `divisor`, and has the same common divisors with it.
fn reduce_modulo(number: &mut [u64], divisor: &[u64]) {
    let (steps, inverse, mut borrow) = (number.len() - divisor.len(), inverse(divisor[0]), false);
    for shift in 0..steps {
        let (low, high) = number[shift..].split_at_mut(divisor.len());
        let owed = subtract_multiple(low, low[0].wrapping_mul(inverse), divisor);
        let wide = i128::from(high[0]) - i128::from(owed) - i128::from(borrow);
        (high[0], borrow) = (wide as u64, wide < 0);
    }
    // The digits that were cleared go to the top.
    (0..divisor.len()).for_each(|place| number[place] = std::mem::take(&mut number[steps + place]));
    negate_if(&mut number[..divisor.len()], borrow);
}

/// Removes the factors 2, and returns the length that is left.
fn make_odd(digits: &mut [u64]) -> usize {
    if let Some(distance @ 1..) = twos(digits) {
        shift_right(digits, distance);
    }
    length(digits)
}

/// Leaves in `first` the greatest odd common divisor. The operands are equally long,
/// have a leading 0, and are not both 0.
///
/// As in Lehmer's algorithm, the leading bits predict many steps of Euclid's, which then take one pass. A
/// wrong prediction can only make a result negative, which changes no divisor.
fn odd_gcd(first: &mut [u64], second: &mut [u64]) {
    let mut len = first.len() - 1;
    loop {
        while len > 1 && first[len - 1] | second[len - 1] == 0 {
            len -= 1;
        }
        if len == 1 {
            let divisor = gcd(first[0], second[0]);
            return first[0] = divisor >> divisor.trailing_zeros();
        }
        let zeros = (first[len - 1] | second[len - 1]).leading_zeros();
        let leading = |digits: &[u64]| {
            ((u128::from(digits[len - 1]) << 64 | u128::from(digits[len - 2])) << zeros >> 64)
                as u64
        };
        let (x, y) = (leading(first), leading(second));
        let (large, small) =
            if x < y { (&mut *second, &mut *first) } else { (&mut *first, &mut *second) };
        if x.min(y) >> 32 != 0 {
            apply(predict(x.max(y), x.min(y)), &mut large[..len], &mut small[..len]);
            continue;
        }
        let short = make_odd(&mut small[..len]);
        if short == 0 {
            if x < y {
                first[..len].copy_from_slice(&second[..len]);
            }
            make_odd(&mut first[..len]);
            return;
        }
        reduce_modulo(&mut large[..=len], &small[..short]);
    }
}

/// Euclid's steps until half of the bits are gone, as the magnitudes of their matrix. Its rows are in the
/// order in which `p·large - q·small` and `s·small - r·large` are not negative.
#[inline]
fn predict(mut large: u64, mut small: u64) -> [u64; 4] {
    let [mut p, mut q, mut r, mut s] = [1, 0, 0, 1];
    loop {
        let quotient = large / small;
        (large, p, q) = (large % small, p + quotient * r, q + quotient * s);
        if large >> 32 == 0 {
            return [p, q, r, s];
        }
        let quotient = small / large;
        (small, r, s) = (small % large, r + quotient * p, s + quotient * q);
        if small >> 32 == 0 {
            return [p, q, r, s];
        }
    }
}

#[inline]
fn apply([p, q, r, s]: [u64; 4], large: &mut [u64], small: &mut [u64]) {
    let times = |factor: u64, digit: u64| (u128::from(factor) * u128::from(digit)) as i128;
    let (mut upper, mut lower) = (0, 0);
    for (a, b) in large.iter_mut().zip(&mut *small) {
        upper += times(p, *a) - times(q, *b);
        lower += times(s, *b) - times(r, *a);
        (*a, *b) = (upper as u64, lower as u64);
        (upper, lower) = (upper >> 64, lower >> 64);
    }
    for (digits, carry) in [(large, upper), (small, lower)] {
        if carry < 0 {
            negate_if(digits, true);
        }
    }
}

/// Divides `entries` of `stride` digits each by their greatest common divisor. Their sum leaves the top
/// bit free.
///
/// The divisor of the least entry and the sum of all is nearly always that of all, so one is enough.
#[inline(always)]
pub(super) fn make_coprime(entries: &mut [u64], stride: usize) {
    scratch!(buffer, 3 * stride + 2, 26);
    let (divisor, buffer) = buffer.split_at_mut(stride + 1);
    let (other, quotient) = buffer.split_at_mut(stride + 1);
    let quotient = &mut quotient[..stride];
    let (mut least, mut fewest) = (0, usize::MAX);
    for (index, entry) in entries.chunks_exact(stride).enumerate() {
        add_product(&mut other[..stride], entry, &[1]);
        quotient.iter_mut().zip(entry).for_each(|(any, digit)| *any |= digit);
        // One less than none is the most.
        let size = bits(entry).wrapping_sub(1);
        (least, fewest) = if size < fewest { (index, size) } else { (least, fewest) };
    }
    let Some(shift) = twos(quotient).filter(|_| fewest > 0) else { return };
    divisor[..stride].copy_from_slice(&entries[least * stride..][..stride]);
    odd_gcd(divisor, other);
    if shift > 0 {
        entries.chunks_exact_mut(stride).for_each(|entry| shift_right(entry, shift));
    }
    let mut done = 0;
    while let size @ 2.. = bits(&divisor[..stride]) {
        let inverse = inverse(divisor[0]);
        for entry in entries.chunks_exact_mut(stride) {
            quotient.copy_from_slice(entry);
            for place in 0..stride {
                let digit = quotient[place].wrapping_mul(inverse);
                subtract_multiple(&mut quotient[place..], digit, &divisor[..stride]);
                quotient[place] = digit;
            }
            // This is the quotient modulo the length, and so the true one if the product cannot overflow.
            if bits(quotient) + size > 64 * stride {
                break;
            }
            entry.copy_from_slice(quotient);
            done += stride;
        }
        if done == entries.len() {
            return;
        }
        for entry in entries[..done].chunks_exact_mut(stride) {
            quotient.copy_from_slice(entry);
            entry.fill(0);
            add_product(entry, &divisor[..stride], quotient);
        }
        other[..stride].copy_from_slice(&entries[std::mem::take(&mut done)..][..stride]);
        odd_gcd(divisor, other);
    }
}
