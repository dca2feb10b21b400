//! Linear expressions and their operators.

use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};

use smallvec::{SmallVec, smallvec};

use crate::names::display_unnamed;
use crate::{DisplayWith, Names, Number, Var};

/// A sum of variables with exact coefficients, plus a constant.
///
/// ```
/// use ldrf_core::Var;
///
/// let [x, y] = [0, 1].map(Var::integer);
/// assert_eq!((2 * (x - y) + y + 3).to_string(), "2*x0 - x1 + 3");
/// ```
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinExpr {
    terms: SmallVec<[(Var, Number); 2]>,
    constant: Number,
}

impl LinExpr {
    /// The sum of `terms` and `constant`. A variable may occur in several terms.
    pub fn new(
        terms: impl IntoIterator<Item = (Var, Number)>,
        constant: impl Into<Number>,
    ) -> Self {
        let mut terms: SmallVec<[(Var, Number); 2]> = terms.into_iter().collect();
        terms.sort_by_key(|(var, _)| *var);
        terms.dedup_by(|later, earlier| {
            let same = later.0 == earlier.0;
            if same {
                earlier.1 += &later.1;
            }
            same
        });
        terms.retain(|(_, coefficient)| !coefficient.is_zero());
        Self { terms, constant: constant.into() }
    }

    /// The variables in increasing order, each with its coefficient, which is not 0.
    #[inline]
    pub fn terms(&self) -> &[(Var, Number)] {
        &self.terms
    }

    /// The constant summand.
    #[inline]
    pub fn constant(&self) -> &Number {
        &self.constant
    }

    /// The variables in increasing order.
    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.terms.iter().map(|(var, _)| *var)
    }

    /// The coefficient of `var`; 0 if it does not occur.
    pub fn coefficient(&self, var: Var) -> Number {
        let position = self.terms.binary_search_by_key(&var, |(var, _)| *var);
        position.map_or(Number::ZERO, |position| self.terms[position].1.clone())
    }

    /// Its value, if it has no variables.
    pub fn as_constant(&self) -> Option<&Number> {
        self.terms.is_empty().then_some(&self.constant)
    }

    /// Whether its variables, coefficients and constant are all integers.
    pub fn is_integer(&self) -> bool {
        self.constant.is_integer()
            && self.terms.iter().all(|(var, factor)| var.is_integer() && factor.is_integer())
    }

    /// Its value where each variable has the value that `value_of` gives.
    pub fn eval(&self, mut value_of: impl FnMut(Var) -> Number) -> Number {
        let add = |sum, (var, factor): &(Var, Number)| sum + factor * value_of(*var);
        self.terms.iter().fold(self.constant.clone(), add)
    }

    /// The expression with each variable replaced by what `replacement` gives, all at once.
    pub fn substitute(&self, mut replacement: impl FnMut(Var) -> LinExpr) -> Self {
        let (mut terms, mut constant) = (Vec::new(), self.constant.clone());
        for (var, factor) in &self.terms {
            let scaled = replacement(*var) * factor;
            terms.extend(scaled.terms);
            constant += scaled.constant;
        }
        Self::new(terms, constant)
    }
}

impl From<Var> for LinExpr {
    #[inline]
    fn from(var: Var) -> Self {
        Self { terms: smallvec![(var, Number::ONE)], constant: Number::ZERO }
    }
}

impl From<&LinExpr> for LinExpr {
    fn from(expr: &LinExpr) -> Self {
        expr.clone()
    }
}

macro_rules! from_constant {
    ($($type:ty),*) => {$(
        impl From<$type> for LinExpr {
            #[inline]
            fn from(constant: $type) -> Self {
                Self { terms: SmallVec::new(), constant: constant.into() }
            }
        }
    )*};
}
from_constant!(i32, u32, i64, u64, i128, Number, &Number);

impl<T: Into<LinExpr>> Add<T> for LinExpr {
    type Output = LinExpr;

    fn add(self, other: T) -> LinExpr {
        let other = other.into();
        let constant = self.constant + other.constant;
        if other.terms.is_empty() {
            return Self { terms: self.terms, constant };
        }
        Self::new(self.terms.into_iter().chain(other.terms), constant)
    }
}

impl<T: Into<LinExpr>> Sub<T> for LinExpr {
    type Output = LinExpr;

    fn sub(self, other: T) -> LinExpr {
        self.add(-other.into())
    }
}

impl<T: Into<Number>> Mul<T> for LinExpr {
    type Output = LinExpr;

    fn mul(mut self, factor: T) -> LinExpr {
        let factor = factor.into();
        if factor.is_zero() {
            return Self::default();
        }
        self.terms.iter_mut().for_each(|(_, coefficient)| *coefficient *= &factor);
        self.constant *= factor;
        self
    }
}

impl Neg for LinExpr {
    type Output = LinExpr;

    fn neg(self) -> LinExpr {
        self * -1
    }
}

impl<T: Into<LinExpr>> Add<T> for Var {
    type Output = LinExpr;

    fn add(self, other: T) -> LinExpr {
        LinExpr::from(self) + other
    }
}

impl<T: Into<LinExpr>> Sub<T> for Var {
    type Output = LinExpr;

    fn sub(self, other: T) -> LinExpr {
        LinExpr::from(self) - other
    }
}

impl<T: Into<Number>> Mul<T> for Var {
    type Output = LinExpr;

    fn mul(self, factor: T) -> LinExpr {
        LinExpr::from(self) * factor
    }
}

impl Neg for Var {
    type Output = LinExpr;

    fn neg(self) -> LinExpr {
        -LinExpr::from(self)
    }
}

// One integer type only, so that the type of `2 * x` is inferred.
macro_rules! constant_on_the_left {
    ($($constant:ty, $right:ty;)*) => {$(
        impl Mul<$right> for $constant {
            type Output = LinExpr;

            fn mul(self, right: $right) -> LinExpr {
                right * self
            }
        }

        impl Add<$right> for $constant {
            type Output = LinExpr;

            fn add(self, right: $right) -> LinExpr {
                right + self
            }
        }

        impl Sub<$right> for $constant {
            type Output = LinExpr;

            fn sub(self, right: $right) -> LinExpr {
                LinExpr::from(self) - right
            }
        }
    )*};
}
constant_on_the_left!(i64, Var; i64, LinExpr; Number, Var; Number, LinExpr;);

impl DisplayWith for LinExpr {
    fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = |number: &Number| if number.is_negative() { " - " } else { " + " };
        if self.terms.is_empty() {
            return write!(f, "{}", self.constant);
        }
        for (position, (var, factor)) in self.terms.iter().enumerate() {
            if position > 0 {
                f.write_str(sign(factor))?;
            } else if factor.is_negative() {
                f.write_str("-")?;
            }
            if factor.abs() != Number::ONE {
                write!(f, "{}*", factor.abs())?;
            }
            names.write_name(*var, f)?;
        }
        if self.constant.is_zero() {
            return Ok(());
        }
        write!(f, "{}{}", sign(&self.constant), self.constant.abs())
    }
}
display_unnamed!(LinExpr);

#[cfg(feature = "serde")]
mod stored {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{LinExpr, Number, Var};

    #[derive(Serialize, Deserialize)]
    struct Stored {
        terms: Vec<(Var, Number)>,
        constant: Number,
    }

    impl Serialize for LinExpr {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            Stored { terms: self.terms.to_vec(), constant: self.constant.clone() }
                .serialize(serializer)
        }
    }

    impl<'de> Deserialize<'de> for LinExpr {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            Stored::deserialize(deserializer).map(|stored| Self::new(stored.terms, stored.constant))
        }
    }
}
