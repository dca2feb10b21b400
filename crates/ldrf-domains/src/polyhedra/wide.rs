//! Big-number loops that work in place on digits, because `num-bigint` would allocate at each step.

use std::cmp::Ordering;

use num_bigint::{BigInt, BigUint, Sign};
use num_traits::{ToPrimitive, Zero};
use smallvec::SmallVec;

use super::int::{Int, wide_gcd};

/// A magnitude, least significant digit first.
type Digits = SmallVec<[u64; 16]>;

fn trim(digits: &mut Digits) {
    digits.truncate(digits.iter().rposition(|digit| *digit != 0).map_or(0, |last| last + 1));
}

fn to_big(digits: &[u64]) -> BigUint {
    let halves = digits.iter().flat_map(|digit| [*digit as u32, (digit >> 32) as u32]);
    BigUint::from_slice(&halves.collect::<SmallVec<[u32; 32]>>())
}

/// A signed factor of a product.
#[derive(Clone, Copy)]
pub(super) enum Operand<'a> {
    Word(i64),
    Big(&'a BigInt),
}

impl Operand<'_> {
    #[inline]
    fn load(self, digits: &mut Digits) -> bool {
        digits.clear();
        match self {
            Self::Word(word) => {
                digits.push(word.unsigned_abs());
                word < 0
            }
            Self::Big(big) => {
                big.iter_u64_digits().for_each(|digit| digits.push(digit));
                big.sign() == Sign::Minus
            }
        }
    }
}

/// A sum of products, as the sums of the positive and of the negative ones.
#[derive(Default)]
pub(super) struct Sum {
    parts: [Digits; 2],
    factors: [Digits; 2],
}

impl Sum {
    pub(super) fn add_product(&mut self, left: Operand<'_>, right: Operand<'_>) {
        let [a, b] = &mut self.factors;
        let part = &mut self.parts[usize::from(left.load(a) != right.load(b))];
        // The spare digit takes the carries of any number of products.
        if part.len() <= a.len() + b.len() {
            part.resize(a.len() + b.len() + 1, 0);
        }
        let (part, b) = (part.as_mut_slice(), b.as_slice());
        for (shift, &a) in a.iter().enumerate() {
            let (low, high) = part[shift..].split_at_mut(b.len());
            let mut carry = 0;
            for (digit, &b) in low.iter_mut().zip(b) {
                let wide = u128::from(a) * u128::from(b) + u128::from(*digit) + u128::from(carry);
                (*digit, carry) = (wide as u64, (wide >> 64) as u64);
            }
            for digit in high {
                let overflows;
                (*digit, overflows) = digit.overflowing_add(carry);
                carry = overflows.into();
            }
        }
    }

    pub(super) fn sign(&mut self) -> Ordering {
        self.parts.iter_mut().for_each(trim);
        let [positive, negative] = &self.parts;
        let by_digits = || positive.iter().rev().cmp(negative.iter().rev());
        positive.len().cmp(&negative.len()).then_with(by_digits)
    }

    /// Its value; it is 0 afterwards.
    pub(super) fn take(&mut self) -> Int {
        let is_negative = self.sign().is_lt();
        let [positive, negative] = &mut self.parts;
        let (larger, smaller) =
            if is_negative { (negative, positive) } else { (positive, negative) };
        smaller.resize(larger.len(), 0);
        let mut borrow = 0;
        for (digit, other) in larger.iter_mut().zip(&*smaller) {
            let difference = i128::from(*digit) - i128::from(*other) + borrow;
            (*digit, borrow) = (difference as u64, difference >> 64);
        }
        trim(larger);
        let magnitude = match **larger {
            [] => Int::ZERO,
            [low] => Int::Small(low.into()),
            [low, high] if high >> 63 == 0 => Int::Small(i128::from(high) << 64 | i128::from(low)),
            _ => BigInt::from(to_big(larger)).into(),
        };
        self.parts.iter_mut().for_each(Digits::clear);
        if is_negative { -magnitude } else { magnitude }
    }
}

/// Lehmer's algorithm: the leading bits predict many steps of Euclid's, which then take one pass.
pub(super) fn big_gcd(first: &BigUint, second: &BigUint) -> BigUint {
    if second.is_zero() {
        return first.clone();
    }
    let rest = first % second;
    if rest.is_zero() {
        return second.clone();
    }
    if let Some((a, b)) = second.to_u128().zip(rest.to_u128()) {
        return wide_gcd(a, b).into();
    }
    let [mut a, mut b]: [Digits; 2] = [second, &rest].map(|big| big.iter_u64_digits().collect());
    while b.len() > 1 {
        b.resize(a.len(), 0);
        let leading = |digits: &[u64]| {
            let top =
                u128::from(digits[digits.len() - 1]) << 64 | u128::from(digits[digits.len() - 2]);
            (top << a[a.len() - 1].leading_zeros() >> 66) as i64
        };
        let [p, q, r, s] = predict(leading(&a), leading(&b)).map(i128::from);
        if q == 0 {
            let rest = (to_big(&a) % to_big(&b)).iter_u64_digits().collect();
            a = std::mem::replace(&mut b, rest);
        } else {
            let (mut upper, mut lower) = (0, 0);
            for (a, b) in a.iter_mut().zip(&mut b) {
                upper += p * i128::from(*a) + q * i128::from(*b);
                lower += r * i128::from(*a) + s * i128::from(*b);
                (*a, *b) = (upper as u64, lower as u64);
                (upper, lower) = (upper >> 64, lower >> 64);
            }
        }
        trim(&mut a);
        trim(&mut b);
    }
    let Some(last) = b.first().map(|last| u128::from(*last)) else { return to_big(&a) };
    let rest = a.iter().rev().fold(0, |rest, digit| (rest << 64 | u128::from(*digit)) % last);
    wide_gcd(last, rest).into()
}

/// The matrix of those steps of Euclid's algorithm that the bits after `a` and `b` cannot change.
fn predict(mut a: i64, mut b: i64) -> [i64; 4] {
    let [mut p, mut q, mut r, mut s] = [1, 0, 0, 1];
    while b + r != 0 && b + s != 0 {
        let quotient = (a + p) / (b + r);
        if quotient != (a + q) / (b + s) {
            break;
        }
        (p, q, r, s) = (r, s, p - quotient * r, q - quotient * s);
        (a, b) = (b, a - quotient * b);
    }
    [p, q, r, s]
}

#[cfg(test)]
mod tests {
    use num_integer::Integer;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn big() -> impl Strategy<Value = BigInt> {
        let digit = prop_oneof![Just(0), Just(1), Just(u64::MAX), Just(1 << 63), any::<u64>()];
        let sign = prop_oneof![Just(Sign::Plus), Just(Sign::Minus)];
        (sign, prop::collection::vec(digit, 0..6))
            .prop_map(|(sign, digits)| BigInt::from_biguint(sign, to_big(&digits)))
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 5000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn gcd_agrees_with_num_bigint(a in big(), b in big(), common in big()) {
            let [a, b] = [a, b].map(|factor| (factor * &common).into_parts().1);
            prop_assert_eq!(big_gcd(&a, &b), a.gcd(&b));
        }

        #[test]
        fn sums_agree_with_num_bigint(terms in prop::collection::vec((big(), big(), any::<i64>()), 0..5)) {
            let (mut sum, mut expected) = (Sum::default(), BigInt::ZERO);
            for (a, b, word) in &terms {
                sum.add_product(Operand::Big(a), Operand::Big(b));
                sum.add_product(Operand::Word(*word), Operand::Big(b));
                expected += (a + word) * b;
            }
            prop_assert_eq!(sum.sign(), expected.cmp(&BigInt::ZERO));
            prop_assert_eq!(sum.take(), Int::from(expected));
            prop_assert_eq!(sum.take(), Int::ZERO);
        }
    }
}
