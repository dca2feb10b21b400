//! Exact integers and fractions for the products of rows.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Neg};

use ldrf_core::Number;
use num_bigint::{BigInt, Sign};
use num_traits::ToPrimitive;

/// An integer; `Small` exactly if its magnitude is below 2^127.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Int {
    Small(i128),
    Big(Box<BigInt>),
}

impl Int {
    pub(super) const ZERO: Self = Self::Small(0);
    pub(super) const ONE: Self = Self::Small(1);

    /// The numerator of `number`.
    pub(super) fn of(number: &Number) -> Self {
        match number.to_i64() {
            Some(small) => small.into(),
            None => number.to_big_rational().into_raw().0.into(),
        }
    }

    /// Its value, if its magnitude is below 2^63.
    #[inline]
    pub(super) fn to_word(&self) -> Option<i64> {
        match self {
            Self::Small(small) => word(*small),
            Self::Big(_) => None,
        }
    }

    pub(super) fn to_big(&self) -> BigInt {
        match self {
            Self::Small(small) => (*small).into(),
            Self::Big(big) => BigInt::clone(big),
        }
    }

    pub(super) fn into_big(self) -> BigInt {
        match self {
            Self::Small(small) => small.into(),
            Self::Big(big) => *big,
        }
    }

    pub(super) fn to_number(&self) -> Number {
        match self {
            Self::Small(small) => (*small).into(),
            Self::Big(_) => self.to_big().into(),
        }
    }

    #[inline]
    pub(super) fn signum(&self) -> i64 {
        match self {
            Self::Small(small) => small.signum() as i64,
            Self::Big(big) => signum(big),
        }
    }

    #[inline]
    pub(super) fn is_zero(&self) -> bool {
        matches!(self, Self::Small(0))
    }

    #[inline]
    pub(super) fn abs(self) -> Self {
        if self.signum() < 0 { -self } else { self }
    }
}

/// `value`, if its magnitude is below 2^63, so that it can be negated.
#[inline]
pub(super) fn word(value: i128) -> Option<i64> {
    i64::try_from(value).ok().filter(|word| *word != i64::MIN)
}

pub(super) fn signum(value: &BigInt) -> i64 {
    match value.sign() {
        Sign::Minus => -1,
        Sign::NoSign => 0,
        Sign::Plus => 1,
    }
}

impl From<i64> for Int {
    #[inline]
    fn from(value: i64) -> Self {
        Self::Small(value.into())
    }
}

impl From<BigInt> for Int {
    fn from(value: BigInt) -> Self {
        let small = value.to_i128().filter(|small| *small != i128::MIN);
        small.map_or_else(|| Self::Big(value.into()), Self::Small)
    }
}

impl Neg for Int {
    type Output = Int;

    #[inline]
    fn neg(self) -> Int {
        match self {
            Self::Small(small) => Self::Small(-small),
            Self::Big(big) => Self::Big((-*big).into()),
        }
    }
}

impl Add for &Int {
    type Output = Int;

    #[inline]
    fn add(self, other: &Int) -> Int {
        if let (Int::Small(a), Int::Small(b)) = (self, other)
            && let Some(sum) = a.checked_add(*b).filter(|sum| *sum != i128::MIN)
        {
            return Int::Small(sum);
        }
        (self.to_big() + other.to_big()).into()
    }
}

impl Mul for &Int {
    type Output = Int;

    #[inline]
    fn mul(self, other: &Int) -> Int {
        match (self.to_word(), other.to_word()) {
            (Some(a), Some(b)) => Int::Small(i128::from(a) * i128::from(b)),
            _ => wide_product(self, other),
        }
    }
}

fn wide_product(left: &Int, right: &Int) -> Int {
    if let (Int::Small(a), Int::Small(b)) = (left, right)
        && let Some(product) = a.checked_mul(*b).filter(|product| *product != i128::MIN)
    {
        return Int::Small(product);
    }
    (left.to_big() * right.to_big()).into()
}

/// A fraction with a positive denominator, not reduced: most are only compared.
#[derive(Clone, Debug)]
pub(super) struct Fraction {
    pub(super) numerator: Int,
    pub(super) denominator: Int,
}

impl Fraction {
    pub(super) fn whole(numerator: Int) -> Self {
        Self { numerator, denominator: Int::ONE }
    }

    #[inline]
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        match (&self.numerator * &other.denominator, &other.numerator * &self.denominator) {
            (Int::Small(left), Int::Small(right)) => left.cmp(&right),
            (left, right) => left.into_big().cmp(&right.into_big()),
        }
    }

    pub(super) fn plus(&self, other: &Self) -> Self {
        if self.denominator == other.denominator {
            return Self { numerator: &self.numerator + &other.numerator, ..self.clone() };
        }
        Self {
            numerator: &(&self.numerator * &other.denominator)
                + &(&other.numerator * &self.denominator),
            denominator: &self.denominator * &other.denominator,
        }
    }

    pub(super) fn to_number(&self) -> Number {
        let numerator = self.numerator.to_number();
        if self.denominator == Int::ONE {
            return numerator;
        }
        numerator.checked_div(&self.denominator.to_number()).expect("denominators are positive")
    }
}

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
        let difference = small.abs_diff(rest);
        small = small.min(rest);
        rest = difference >> difference.trailing_zeros();
    }
    small << shift
}

pub(super) fn wide_gcd(a: u128, b: u128) -> u128 {
    let (mut small, large) = (a.min(b), a.max(b));
    let mut rest = match large.checked_rem(small) {
        None => return large,
        Some(0) => return small,
        Some(rest) => rest,
    };
    let shift = (small | rest).trailing_zeros();
    small >>= small.trailing_zeros();
    while (small | rest) >> 64 != 0 && rest != 0 {
        rest >>= rest.trailing_zeros();
        (small, rest) = (small.min(rest), small.abs_diff(rest));
    }
    (if rest == 0 { small } else { gcd(small as u64, rest as u64).into() }) << shift
}
