//! Arithmetic on [`Number`]: machine integers first, then small fractions, then big ones.

use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use num_integer::Integer;

use super::{Number, Repr};

impl Number {
    /// The exact quotient, or `None` if `divisor` is 0.
    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        (!divisor.is_zero()).then(|| match (self.parts(), divisor.parts()) {
            (Some((a, b)), Some((c, d))) => Self::reduced(a * d, b * c),
            _ => (&*self.as_big() / &*divisor.as_big()).into(),
        })
    }

    /// The greatest integer that is not above it.
    #[inline]
    pub fn floor(&self) -> Self {
        if self.is_integer() {
            return self.clone();
        }
        self.either(|top, bottom| top.div_euclid(bottom).into(), |big| big.floor().into())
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
        let (a, b) = (self.as_big(), other.as_big());
        num_rational::BigRational::new(a.numer().gcd(b.numer()), a.denom().lcm(b.denom())).into()
    }
}

/// `a/b + c/d`, of two numbers that are stored inline.
#[inline]
fn sum((a, b): (i128, i128), (c, d): (i128, i128)) -> Number {
    match (b, d) {
        // Adding an integer leaves a fraction in lowest terms.
        (1, _) | (_, 1) => Number::from_parts(a * d + c * b, b * d),
        _ if b == d => Number::reduced(a + c, b),
        _ => Number::reduced(a * d + c * b, b * d),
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
                    let fraction: fn((i128, i128), (i128, i128)) -> Option<Number> = $fraction;
                    if let Some(result) =
                        left.parts().zip(right.parts()).and_then(|(x, y)| fraction(x, y))
                    {
                        return result;
                    }
                    let (left, right) = (left.as_big(), right.as_big());
                    match left.is_integer() && right.is_integer() {
                        true => left.numer().$method(right.numer()).into(),
                        false => (&*left).$method(&*right).into(),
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
operator!(Add add AddAssign add_assign checked_add |x, y| Some(sum(x, y)));
operator!(Sub sub SubAssign sub_assign checked_sub |x, (c, d)| Some(sum(x, (-c, d))));
operator!(Mul mul MulAssign mul_assign checked_mul |(a, b), (c, d)| {
    Some(Number::reduced(a.checked_mul(c)?, b * d))
});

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
