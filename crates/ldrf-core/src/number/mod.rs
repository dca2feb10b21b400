//! Exact rational numbers with a machine-integer fast path.

mod arithmetic;
mod text;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

pub use text::ParseNumberError;

/// An exact rational number of any size.
///
/// Integers of up to 96 bits, and fractions with small denominators, are stored inline; arithmetic moves
/// to the heap only when a result does not fit. There is no `/` operator, because it would have to panic: see
/// [`checked_div`](Self::checked_div).
///
/// ```
/// use ldrf_core::Number;
///
/// let big = Number::from(i64::MAX) + Number::ONE;
/// assert_eq!(big.to_string(), "9223372036854775808");
/// assert_eq!("-7/2".parse::<Number>()?.floor(), Number::from(-4));
/// # Ok::<(), ldrf_core::ParseNumberError>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Number(Repr);

/// Always reduced, and in the first variant that it fits, so equal numbers have equal representations.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small {
        numerator: i64,
        denominator: u32,
    },
    /// For sums of the bounds of 64-bit types. The numerator is `high * 2^64 + low`.
    Medium {
        low: u64,
        high: i32,
        denominator: u16,
    },
    Big(Arc<BigRational>),
}

impl Number {
    /// The number 0.
    pub const ZERO: Self = Self::small(0);
    /// The number 1.
    pub const ONE: Self = Self::small(1);

    #[inline]
    const fn small(numerator: i64) -> Self {
        Self(Repr::Small { numerator, denominator: 1 })
    }

    /// The fraction `numerator / denominator`, or `None` if the denominator is 0.
    pub fn fraction(numerator: i64, denominator: i64) -> Option<Self> {
        (denominator != 0).then(|| Self::reduced(numerator.into(), denominator.into()))
    }

    /// The numerator and the denominator, unless it is on the heap. For any two numbers, the products of
    /// one's numerator and the other's denominator fit `i128`, and so does their sum.
    #[inline]
    fn parts(&self) -> Option<(i128, i128)> {
        match self.0 {
            Repr::Small { numerator, denominator } => Some((numerator.into(), denominator.into())),
            Repr::Medium { low, high, denominator } => {
                Some((i128::from(high) << 64 | i128::from(low), denominator.into()))
            }
            Repr::Big(_) => None,
        }
    }

    /// A fraction in lowest terms, if it fits inline.
    #[inline]
    fn inline(numerator: i128, denominator: i128) -> Option<Self> {
        Some(Self(match i64::try_from(numerator) {
            Ok(numerator) => Repr::Small { numerator, denominator: denominator.try_into().ok()? },
            Err(_) => Repr::Medium {
                low: numerator as u64,
                high: (numerator >> 64).try_into().ok()?,
                denominator: denominator.try_into().ok()?,
            },
        }))
    }

    /// The fraction is in lowest terms.
    #[inline]
    fn from_parts(numerator: i128, denominator: i128) -> Self {
        #[cold]
        fn big(numerator: i128, denominator: i128) -> Number {
            Number(Repr::Big(BigRational::new_raw(numerator.into(), denominator.into()).into()))
        }
        Self::inline(numerator, denominator).unwrap_or_else(|| big(numerator, denominator))
    }

    /// `denominator` is not 0, and if it is negative both can be negated.
    fn reduced(numerator: i128, denominator: i128) -> Self {
        let (numerator, denominator) =
            if denominator < 0 { (-numerator, -denominator) } else { (numerator, denominator) };
        let divisor = match u64::try_from(denominator) {
            Ok(1) => 1,
            Ok(word) => word.gcd(&((numerator.unsigned_abs() % u128::from(word)) as u64)).into(),
            Err(_) => numerator.gcd(&denominator),
        };
        match divisor {
            1 => Self::from_parts(numerator, denominator),
            _ => Self::from_parts(numerator / divisor, denominator / divisor),
        }
    }

    /// 2 to the power `exponent`.
    pub fn power_of_two(exponent: u16) -> Self {
        if exponent < 63 {
            Self::small(1 << exponent)
        } else {
            (BigInt::from(1) << exponent).into()
        }
    }

    /// The value, if it is an integer that fits `i64`.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Repr::Small { numerator, denominator: 1 } => Some(numerator),
            _ => None,
        }
    }

    /// The value, if it is an integer that fits `i128`.
    #[inline]
    pub fn to_i128(&self) -> Option<i128> {
        match &self.0 {
            Repr::Big(big) => big.is_integer().then(|| big.numer().to_i128())?,
            _ => self.parts().filter(|(_, denominator)| *denominator == 1).map(|parts| parts.0),
        }
    }

    /// The value, if it is an integer.
    pub fn to_bigint(&self) -> Option<BigInt> {
        match &self.0 {
            Repr::Big(big) => big.is_integer().then(|| big.numer().clone()),
            _ => self.to_i128().map(BigInt::from),
        }
    }

    /// The value as a `num-rational` fraction.
    pub fn to_big_rational(&self) -> BigRational {
        self.as_big().into_owned()
    }

    fn as_big(&self) -> Cow<'_, BigRational> {
        self.either(
            |numerator, denominator| {
                Cow::Owned(BigRational::new_raw(numerator.into(), denominator.into()))
            },
            Cow::Borrowed,
        )
    }

    /// Calls `inline` with its [`parts`](Self::parts), or else `big`.
    #[inline]
    fn either<'a, R>(
        &'a self,
        inline: impl FnOnce(i128, i128) -> R,
        big: impl FnOnce(&'a BigRational) -> R,
    ) -> R {
        match (&self.0, self.parts().unwrap_or_default()) {
            (Repr::Big(value), _) => big(value),
            (_, (numerator, denominator)) => inline(numerator, denominator),
        }
    }

    /// The numerator in lowest terms; it carries the sign.
    #[inline]
    pub fn numerator(&self) -> Self {
        self.either(|numerator, _| numerator.into(), |big| big.numer().clone().into())
    }

    /// The denominator in lowest terms; it is positive.
    #[inline]
    pub fn denominator(&self) -> Self {
        self.either(|_, denominator| denominator.into(), |big| big.denom().clone().into())
    }

    /// The number of bits in the longer of numerator and denominator.
    pub fn bits(&self) -> u64 {
        self.either(
            |numerator, denominator| u64::from((numerator.abs() | denominator).ilog2() + 1),
            |big| big.numer().bits().max(big.denom().bits()),
        )
    }

    /// Whether the denominator is 1.
    #[inline]
    pub fn is_integer(&self) -> bool {
        self.either(|_, denominator| denominator == 1, BigRational::is_integer)
    }

    /// Whether it is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small { numerator: 0, .. })
    }

    /// Whether it is below 0.
    #[inline]
    pub fn is_negative(&self) -> bool {
        self.either(|numerator, _| numerator < 0, BigRational::is_negative)
    }

    /// Whether it is above 0.
    #[inline]
    pub fn is_positive(&self) -> bool {
        !self.is_zero() && !self.is_negative()
    }
}

impl Default for Number {
    fn default() -> Self {
        Self::ZERO
    }
}

impl Ord for Number {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (
                Repr::Small { numerator: a, denominator: b },
                Repr::Small { numerator: c, denominator: d },
            ) if b == d => a.cmp(c),
            _ => compare_fractions(self, other),
        }
    }
}

fn compare_fractions(left: &Number, right: &Number) -> Ordering {
    if let (Some((a, b)), Some((c, d))) = (left.parts(), right.parts()) {
        return (a * d).cmp(&(c * b));
    }
    let (left, right) = (left.as_big(), right.as_big());
    if left.denom() == right.denom() {
        return left.numer().cmp(right.numer());
    }
    (left.numer() * right.denom()).cmp(&(right.numer() * left.denom()))
}

impl PartialOrd for Number {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

macro_rules! from_integer {
    ($($type:ty),*) => {$(
        impl From<$type> for Number {
            #[inline]
            fn from(value: $type) -> Self {
                Self::from_parts(value.into(), 1)
            }
        }
    )*};
}
from_integer!(i32, u32, i64, u64, i128);

impl From<BigInt> for Number {
    fn from(value: BigInt) -> Self {
        value.to_i128().map_or_else(|| BigRational::from_integer(value).into(), Self::from)
    }
}

/// The fraction must be in lowest terms, as every constructor but `new_raw` leaves it.
impl From<BigRational> for Number {
    fn from(value: BigRational) -> Self {
        let parts = value.numer().to_i128().zip(value.denom().to_i128());
        let inline =
            parts.and_then(|(numerator, denominator)| Self::inline(numerator, denominator));
        inline.unwrap_or_else(|| Self(Repr::Big(value.into())))
    }
}

impl From<&Number> for Number {
    #[inline]
    fn from(value: &Number) -> Self {
        value.clone()
    }
}
