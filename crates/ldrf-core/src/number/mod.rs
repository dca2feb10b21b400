//! Exact rational numbers with a machine-integer fast path.

mod arithmetic;
mod text;

use std::cmp::Ordering;
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

pub use text::ParseNumberError;

/// An exact rational number of any size.
///
/// Integers that fit `i64`, and small fractions, are stored inline; arithmetic moves to the heap only
/// when a result does not fit. There is no `/` operator, because it would have to panic: see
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

/// Always reduced, and `Small` whenever it fits, so equal numbers have equal representations.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small { numerator: i64, denominator: u32 },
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

    /// Both arguments are far from the ends of `i128`, and `denominator` is not 0.
    fn reduced(numerator: i128, denominator: i128) -> Self {
        let (numerator, denominator) = (numerator * denominator.signum(), denominator.abs());
        let (numerator, denominator) = match (i64::try_from(numerator), i64::try_from(denominator))
        {
            (Ok(n), Ok(d)) => {
                let divisor = n.unsigned_abs().gcd(&d.unsigned_abs()) as i64;
                ((n / divisor).into(), (d / divisor).into())
            }
            _ => {
                let divisor = numerator.gcd(&denominator);
                (numerator / divisor, denominator / divisor)
            }
        };
        match (i64::try_from(numerator), u32::try_from(denominator)) {
            (Ok(numerator), Ok(denominator)) => Self(Repr::Small { numerator, denominator }),
            _ => Self(Repr::Big(BigRational::new_raw(numerator.into(), denominator.into()).into())),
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

    /// The value, if it is an integer.
    pub fn to_bigint(&self) -> Option<BigInt> {
        match &self.0 {
            Repr::Small { numerator, denominator } => {
                (*denominator == 1).then(|| (*numerator).into())
            }
            Repr::Big(big) => big.is_integer().then(|| big.numer().clone()),
        }
    }

    /// The value as a `num-rational` fraction.
    pub fn to_big_rational(&self) -> BigRational {
        match &self.0 {
            Repr::Small { numerator, denominator } => {
                BigRational::new_raw((*numerator).into(), (*denominator).into())
            }
            Repr::Big(big) => BigRational::clone(big),
        }
    }

    /// The numerator in lowest terms; it carries the sign.
    #[inline]
    pub fn numerator(&self) -> Self {
        match &self.0 {
            Repr::Small { numerator, .. } => Self::small(*numerator),
            Repr::Big(big) => big.numer().clone().into(),
        }
    }

    /// The denominator in lowest terms; it is positive.
    #[inline]
    pub fn denominator(&self) -> Self {
        match &self.0 {
            Repr::Small { denominator, .. } => (*denominator).into(),
            Repr::Big(big) => big.denom().clone().into(),
        }
    }

    /// The number of bits in the longer of numerator and denominator.
    pub fn bits(&self) -> u64 {
        match &self.0 {
            Repr::Small { numerator, denominator } => {
                (64 - (numerator.unsigned_abs() | u64::from(*denominator)).leading_zeros()).into()
            }
            Repr::Big(big) => big.numer().bits().max(big.denom().bits()),
        }
    }

    /// Whether the denominator is 1.
    #[inline]
    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Repr::Small { denominator, .. } => *denominator == 1,
            Repr::Big(big) => big.is_integer(),
        }
    }

    /// Whether it is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small { numerator: 0, .. })
    }

    /// Whether it is below 0.
    #[inline]
    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Repr::Small { numerator, .. } => *numerator < 0,
            Repr::Big(big) => big.is_negative(),
        }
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
            ) => {
                if b == d {
                    a.cmp(c)
                } else {
                    (i128::from(*a) * i128::from(*d)).cmp(&(i128::from(*c) * i128::from(*b)))
                }
            }
            _ => compare_big(self, other),
        }
    }
}

#[cold]
fn compare_big(left: &Number, right: &Number) -> Ordering {
    let (left, right) = (left.to_big_rational(), right.to_big_rational());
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
                i64::try_from(value).map_or_else(|_| BigInt::from(value).into(), Self::small)
            }
        }
    )*};
}
from_integer!(i32, u32, i64, u64, i128);

impl From<BigInt> for Number {
    fn from(value: BigInt) -> Self {
        BigRational::from_integer(value).into()
    }
}

/// The fraction must be in lowest terms, as every constructor but `new_raw` leaves it.
impl From<BigRational> for Number {
    fn from(value: BigRational) -> Self {
        Self(match (value.numer().to_i64(), value.denom().to_u32()) {
            (Some(numerator), Some(denominator)) => Repr::Small { numerator, denominator },
            _ => Repr::Big(value.into()),
        })
    }
}

impl From<&Number> for Number {
    #[inline]
    fn from(value: &Number) -> Self {
        value.clone()
    }
}
