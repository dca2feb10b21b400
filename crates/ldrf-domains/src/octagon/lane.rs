//! The types of matrix cells.
//!
//! Floats serve as fixed-point numbers with a built-in infinity, and are never rounded: an operation
//! first checks that its operands are *tame*, which leaves room to add eight of them and to halve the
//! sum. If one is not, the operation is run again on wider lanes.

use ldrf_core::Number;

use super::kernels::{self, Rows, Term};
use super::limit::{Limit, quotient};

pub(super) trait Lane: Clone + PartialOrd + 'static {
    const ZERO: Self;
    const INFINITE: Self;

    fn plus(&self, other: &Self) -> Self;
    fn half(&self) -> Self;
    /// Of a tame value, or of a sum of tame values.
    fn floor(&self) -> Self;
    fn is_tame(&self) -> bool;
    /// `None` unless the result is tame.
    fn from_limit(limit: &Limit) -> Option<Self>;
    fn to_limit(&self) -> Limit;

    #[inline(always)]
    fn lower_to(&mut self, other: Self) {
        if other < *self {
            *self = other;
        }
    }

    /// The fastest form of [`kernels::lower_plain`] on this processor.
    fn lower<const K: usize>(cells: &mut [Self], terms: [Term<Self>; K]) {
        kernels::lower_plain(cells, terms);
    }

    /// Likewise of [`kernels::relations_plain`].
    fn relations(rows: Rows<Self>, bounds: &[Self]) -> u64 {
        kernels::relations_plain(rows, bounds)
    }
}

macro_rules! float_lane {
    ($float:ident, $fraction_bits:literal, $lower:ident, $relations:ident) => {
        impl Lane for $float {
            const ZERO: Self = 0.0;
            const INFINITE: Self = $float::INFINITY;

            #[inline(always)]
            fn plus(&self, other: &Self) -> Self {
                self + other
            }

            #[inline(always)]
            fn half(&self) -> Self {
                self * 0.5
            }

            #[inline(always)]
            fn floor(&self) -> Self {
                // Beside this number a float has no bits left for a fraction.
                const ROUNDER: $float = (3u64 << ($float::MANTISSA_DIGITS - 2)) as $float;
                let nearest = (self + ROUNDER) - ROUNDER;
                if nearest > *self { nearest - 1.0 } else { nearest }
            }

            #[inline(always)]
            fn is_tame(&self) -> bool {
                const WHOLE_BITS: u32 = $float::MANTISSA_DIGITS - $fraction_bits;
                const LARGEST: $float = (1u64 << (WHOLE_BITS - 4)) as $float;
                const ROUNDER: $float = (3u64 << (WHOLE_BITS - 2)) as $float;
                ((self.abs() <= LARGEST) | (*self == Self::INFINITE))
                    & ((self + ROUNDER) - ROUNDER == *self)
            }

            #[inline]
            fn from_limit(limit: &Limit) -> Option<Self> {
                const SCALE: i64 = 1 << $fraction_bits;
                let Limit::Finite(number) = limit else { return Some(Self::INFINITE) };
                let (whole, unit) = match number.to_i64() {
                    Some(whole) => (whole, 1.0),
                    None if number.bits() > 64 => return None,
                    None => ((number * Number::from(SCALE)).to_i64()?, 1.0 / SCALE as $float),
                };
                // The cast rounds only numbers that are far too large to be tame.
                Some(whole as $float * unit).filter(Self::is_tame)
            }

            #[inline]
            fn to_limit(&self) -> Limit {
                const SCALE: i64 = 4 << $fraction_bits;
                if *self == Self::INFINITE {
                    Limit::Infinite
                } else if (*self as i64) as $float == *self {
                    Limit::Finite((*self as i64).into())
                } else {
                    Number::fraction((self * SCALE as $float) as i64, SCALE).into()
                }
            }

            #[inline(always)]
            fn lower_to(&mut self, other: Self) {
                *self = if other < *self { other } else { *self };
            }

            #[inline]
            fn lower<const K: usize>(cells: &mut [Self], terms: [Term<Self>; K]) {
                kernels::$lower(cells, terms);
            }

            #[inline]
            fn relations(rows: Rows<Self>, bounds: &[Self]) -> u64 {
                kernels::$relations(rows, bounds)
            }
        }
    };
}
// Tame: multiples of 1/8 up to 2^17, and multiples of 1/256 up to 2^41.
float_lane!(f32, 3, lower_f32, relations_f32);
float_lane!(f64, 8, lower_f64, relations_f64);

/// A count of 1024ths. Tame: multiples of 1/256 up to 2^110.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) struct Fixed(i128);

impl Fixed {
    pub(super) const FRACTION_BITS: u32 = 10;
    const ONE: i64 = 1 << Self::FRACTION_BITS;

    #[inline]
    pub(super) fn from_units(units: i128) -> Self {
        Self(units)
    }

    #[inline]
    pub(super) fn units(self) -> Option<i128> {
        (self != Self::INFINITE).then_some(self.0)
    }

    #[inline]
    fn map(self, function: impl FnOnce(i128) -> i128) -> Self {
        if self == Self::INFINITE { self } else { Self(function(self.0)) }
    }

    /// `None` if it might be rounded.
    pub(super) fn to_f64(self) -> Option<f64> {
        if self == Self::INFINITE {
            return Some(f64::INFINITY);
        }
        let is_exact = self.0.unsigned_abs() < 1 << f64::MANTISSA_DIGITS;
        is_exact.then(|| self.0 as i64 as f64 / Self::ONE as f64)
    }
}

/// Exact for any cell of a matrix of floats.
impl From<f64> for Fixed {
    fn from(cell: f64) -> Self {
        if cell.is_finite() {
            Self(((cell * Self::ONE as f64) as i64).into())
        } else {
            Self::INFINITE
        }
    }
}

impl Lane for Fixed {
    const ZERO: Self = Self(0);
    const INFINITE: Self = Self(i128::MAX);

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        if *other == Self::INFINITE { *other } else { self.map(|units| units + other.0) }
    }

    #[inline]
    fn half(&self) -> Self {
        self.map(|units| units >> 1)
    }

    fn floor(&self) -> Self {
        self.map(|units| units & -i128::from(Self::ONE))
    }

    #[inline]
    fn is_tame(&self) -> bool {
        *self == Self::INFINITE || (self.0 % 4 == 0 && self.0.unsigned_abs() <= 1 << 120)
    }

    fn from_limit(limit: &Limit) -> Option<Self> {
        let Limit::Finite(number) = limit else { return Some(Self::INFINITE) };
        let units = match number.to_i128() {
            Some(whole) => whole.checked_mul(Self::ONE.into())?,
            None => {
                let denominator = number.denominator().to_i64().filter(|d| Self::ONE % d == 0)?;
                number.numerator().to_i128()?.checked_mul((Self::ONE / denominator).into())?
            }
        };
        Some(Self(units)).filter(Self::is_tame)
    }

    fn to_limit(&self) -> Limit {
        if *self == Self::INFINITE {
            Limit::Infinite
        } else if self.floor() == *self {
            Limit::Finite((self.0 >> Self::FRACTION_BITS).into())
        } else {
            Limit::Finite(quotient(&self.0.into(), &Self::ONE.into()))
        }
    }
}

impl Lane for Limit {
    const ZERO: Self = Self::Finite(Number::ZERO);
    const INFINITE: Self = Self::Infinite;

    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    fn half(&self) -> Self {
        self.map(|number| match number.to_i64() {
            Some(whole) if whole % 2 == 0 => (whole / 2).into(),
            _ => quotient(number, &2.into()),
        })
    }

    fn floor(&self) -> Self {
        self.map(Number::floor)
    }

    fn is_tame(&self) -> bool {
        true
    }

    fn from_limit(limit: &Limit) -> Option<Self> {
        Some(limit.clone())
    }

    fn to_limit(&self) -> Limit {
        self.clone()
    }
}
