//! Exact integers and fractions for the products of rows.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Neg};

use ldrf_core::Number;
use num_bigint::{BigInt, Sign};
use num_rational::BigRational;

use super::digits::{self, scratch};
use super::row::Vector;

/// An integer; `Small` exactly if its magnitude is below 2^127.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Int {
    Small(i128),
    /// The digits have no leading 0.
    Big {
        is_negative: bool,
        digits: Box<[u64]>,
    },
}

impl Int {
    pub(super) const ZERO: Self = Self::Small(0);
    pub(super) const ONE: Self = Self::Small(1);

    /// The numerator of `number`.
    #[inline]
    pub(super) fn of(number: &Number) -> Self {
        number.to_i64().map_or_else(|| Self::of_long(number), Self::from)
    }

    fn of_long(number: &Number) -> Self {
        match number.numerator().to_i128().filter(|small| *small != i128::MIN) {
            Some(small) => Self::Small(small),
            None => {
                let (sign, digits) = number.to_big_rational().numer().to_u64_digits();
                Self::from_digits(sign == Sign::Minus, &digits)
            }
        }
    }

    #[inline]
    pub(super) fn from_digits(is_negative: bool, digits: &[u64]) -> Self {
        let magnitude = match digits[..digits::length(digits)] {
            [] => 0,
            [low] => low.into(),
            [low, high] if high >> 63 == 0 => i128::from(high) << 64 | i128::from(low),
            ref digits => return Self::Big { is_negative, digits: digits.into() },
        };
        Self::Small(if is_negative { -magnitude } else { magnitude })
    }

    /// Its magnitude without leading zeros, for which `buffer` is room.
    #[inline]
    pub(super) fn digits<'a>(&'a self, buffer: &'a mut [u64; 2]) -> &'a [u64] {
        match self {
            Self::Small(small) => {
                *buffer = [small.unsigned_abs() as u64, (small.unsigned_abs() >> 64) as u64];
                &buffer[..digits::length(buffer)]
            }
            Self::Big { digits, .. } => digits,
        }
    }

    /// Its value, if its magnitude is below 2^63.
    #[inline]
    pub(super) fn to_word(&self) -> Option<i64> {
        match self {
            Self::Small(small) => word(*small),
            Self::Big { .. } => None,
        }
    }

    /// A float near it, or an infinity.
    #[inline]
    pub(super) fn estimate(&self) -> f64 {
        match self.to_word() {
            Some(word) => word as f64,
            None => digits::estimate(self.digits(&mut [0; 2])).copysign(self.signum() as f64),
        }
    }

    fn to_big(&self) -> BigInt {
        match self {
            Self::Small(small) => (*small).into(),
            Self::Big { is_negative, digits } => {
                let halves = digits.iter().flat_map(|digit| [*digit as u32, (digit >> 32) as u32]);
                BigInt::new(if *is_negative { Sign::Minus } else { Sign::Plus }, halves.collect())
            }
        }
    }

    pub(super) fn to_number(&self) -> Number {
        match self {
            Self::Small(small) => (*small).into(),
            Self::Big { .. } => self.to_big().into(),
        }
    }

    #[inline]
    pub(super) fn signum(&self) -> i64 {
        match self {
            Self::Small(small) => small.signum() as i64,
            Self::Big { is_negative, .. } => 1 - 2 * i64::from(*is_negative),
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

    /// `a·x + b·y`, at any size.
    fn sum_of_products([a, x]: [&Self; 2], [b, y]: [&Self; 2]) -> Self {
        let [first, second, third, fourth] = &mut [[0; 2]; 4];
        let products = [
            (a.signum() != x.signum(), a.digits(first), x.digits(second)),
            (b.signum() != y.signum(), b.digits(third), y.digits(fourth)),
        ];
        let [left, right] = products.map(|(_, left, right)| left.len() + right.len());
        let len = left.max(right) + 1;
        scratch!(both, 2 * len, 24);
        let (total, factor) = both.split_at_mut(len);
        for (is_negative, left, right) in products {
            digits::load(factor, is_negative, left);
            digits::add_product(total, factor, right);
        }
        Self::from_digits(digits::take_sign(total), total)
    }
}

/// `value`, if its magnitude is below 2^63, so that it can be negated.
#[inline]
pub(super) fn word(value: i128) -> Option<i64> {
    i64::try_from(value).ok().filter(|word| *word != i64::MIN)
}

impl From<i64> for Int {
    #[inline]
    fn from(value: i64) -> Self {
        Self::Small(value.into())
    }
}

impl Neg for Int {
    type Output = Int;

    #[inline]
    fn neg(self) -> Int {
        match self {
            Self::Small(small) => Self::Small(-small),
            Self::Big { is_negative, digits } => Self::Big { is_negative: !is_negative, digits },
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
        Int::sum_of_products([self, &Int::ONE], [other, &Int::ONE])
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
    Int::sum_of_products([left, right], [&Int::ZERO; 2])
}

/// A fraction with a positive denominator, not reduced: most are only compared.
#[derive(Clone, Debug)]
pub(super) struct Fraction {
    pub(super) numerator: Int,
    pub(super) denominator: Int,
}

impl Fraction {
    pub(super) fn of(number: &Number) -> Self {
        Self { numerator: Int::of(number), denominator: Int::of(&number.denominator()) }
    }

    pub(super) fn whole(numerator: Int) -> Self {
        Self { numerator, denominator: Int::ONE }
    }

    #[inline]
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        match (&self.numerator * &other.denominator, &other.numerator * &self.denominator) {
            (Int::Small(left), Int::Small(right)) => left.cmp(&right),
            (left, right) => (&left + &-right).signum().cmp(&0),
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

    pub(super) fn times(&self, other: &Self) -> Self {
        Self {
            numerator: &self.numerator * &other.numerator,
            denominator: &self.denominator * &other.denominator,
        }
    }

    pub(super) fn to_number(&self) -> Number {
        if self.denominator == Int::ONE {
            return self.numerator.to_number();
        }
        let words = self.numerator.to_word().zip(self.denominator.to_word());
        words.and_then(|(top, bottom)| Number::fraction(top, bottom)).unwrap_or_else(|| {
            let both = Vector::from_iter([self.numerator.clone(), self.denominator.clone()]);
            let both = both.reduced();
            BigRational::new_raw(both.row().get(0).to_big(), both.row().get(1).to_big()).into()
        })
    }
}
