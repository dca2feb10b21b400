//! Arithmetic on [`Number`]: machine integers first, then small fractions, then big ones.

use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use num_integer::Integer;

use super::{Number, Repr};

impl Number {
    #[inline]
    fn small_parts(&self) -> Option<(i128, i128)> {
        match self.0 {
            Repr::Small { numerator, denominator } => Some((numerator.into(), denominator.into())),
            Repr::Big(_) => None,
        }
    }

    /// The exact quotient, or `None` if `divisor` is 0.
    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        (!divisor.is_zero()).then(|| match (self.small_parts(), divisor.small_parts()) {
            (Some((a, b)), Some((c, d))) => Self::reduced(a * d, b * c),
            _ => (self.to_big_rational() / divisor.to_big_rational()).into(),
        })
    }

    /// The greatest integer that is not above it.
    #[inline]
    pub fn floor(&self) -> Self {
        match &self.0 {
            Repr::Small { denominator: 1, .. } => self.clone(),
            Repr::Small { numerator, denominator } => {
                Self::small(numerator.div_euclid((*denominator).into()))
            }
            Repr::Big(big) => big.floor().into(),
        }
    }

    /// The least integer that is not below it.
    pub fn ceil(&self) -> Self {
        if self.is_integer() { self.clone() } else { self.floor() + Self::ONE }
    }

    /// The nearest integer towards 0.
    pub fn trunc(&self) -> Self {
        if self.is_negative() { self.ceil() } else { self.floor() }
    }

    /// The absolute value.
    #[inline]
    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// The greatest number of which both are integer multiples; 0 if both are 0.
    pub fn gcd(&self, other: &Self) -> Self {
        if let (Some(a), Some(b)) = (self.to_i64(), other.to_i64()) {
            return a.unsigned_abs().gcd(&b.unsigned_abs()).into();
        }
        let (a, b) = (self.to_big_rational(), other.to_big_rational());
        num_rational::BigRational::new(a.numer().gcd(b.numer()), a.denom().lcm(b.denom())).into()
    }
}

macro_rules! operator {
    ($trait:ident $method:ident $assign_trait:ident $assign:ident $checked:ident $fraction:expr) => {
        impl $trait<&Number> for &Number {
            type Output = Number;

            #[inline]
            fn $method(self, other: &Number) -> Number {
                #[inline(never)]
                fn general(left: &Number, right: &Number) -> Number {
                    if let (Some((a, b)), Some((c, d))) = (left.small_parts(), right.small_parts())
                    {
                        let fraction: fn(i128, i128, i128, i128) -> i128 = $fraction;
                        return Number::reduced(fraction(a, b, c, d), b * d);
                    }
                    match (left.to_bigint(), right.to_bigint()) {
                        (Some(left), Some(right)) => left.$method(right).into(),
                        _ => left.to_big_rational().$method(right.to_big_rational()).into(),
                    }
                }
                if let (Some(a), Some(b)) = (self.to_i64(), other.to_i64())
                    && let Some(result) = a.$checked(b)
                {
                    return Number::small(result);
                }
                general(self, other)
            }
        }

        impl $trait<Number> for &Number {
            type Output = Number;

            #[inline]
            fn $method(self, other: Number) -> Number {
                self.$method(&other)
            }
        }

        impl $trait<&Number> for Number {
            type Output = Number;

            #[inline]
            fn $method(self, other: &Number) -> Number {
                (&self).$method(other)
            }
        }

        impl $trait for Number {
            type Output = Number;

            #[inline]
            fn $method(self, other: Number) -> Number {
                (&self).$method(&other)
            }
        }

        impl $assign_trait<&Number> for Number {
            #[inline]
            fn $assign(&mut self, other: &Number) {
                *self = (&*self).$method(other);
            }
        }

        impl $assign_trait for Number {
            #[inline]
            fn $assign(&mut self, other: Number) {
                self.$assign(&other);
            }
        }
    };
}
operator!(Add add AddAssign add_assign checked_add |a, b, c, d| a * d + c * b);
operator!(Sub sub SubAssign sub_assign checked_sub |a, b, c, d| a * d - c * b);
operator!(Mul mul MulAssign mul_assign checked_mul |a, _, c, _| a * c);

impl Neg for &Number {
    type Output = Number;

    #[inline]
    fn neg(self) -> Number {
        match self.0 {
            Repr::Small { numerator, denominator } if numerator != i64::MIN => {
                Number(Repr::Small { numerator: -numerator, denominator })
            }
            _ => Number::ZERO - self,
        }
    }
}

impl Neg for Number {
    type Output = Number;

    #[inline]
    fn neg(self) -> Number {
        -&self
    }
}
