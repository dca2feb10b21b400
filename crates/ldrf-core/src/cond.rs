//! Conditions.

use std::fmt;
use std::ops::Not;

use crate::names::display_unnamed;
use crate::{Constraint, DisplayWith, Expr, Names, Number, Var};

/// A comparison of two numbers. `!comparison` is its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Comparison {
    /// `==`
    Eq,
    /// `!=`
    Ne,
    /// `<=`
    Le,
    /// `<`
    Lt,
    /// `>=`
    Ge,
    /// `>`
    Gt,
}

impl Comparison {
    /// Whether `left` and `right` compare like this.
    #[inline]
    pub fn holds(self, left: &Number, right: &Number) -> bool {
        let order = left.cmp(right);
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Le => order.is_le(),
            Self::Lt => order.is_lt(),
            Self::Ge => order.is_ge(),
            Self::Gt => order.is_gt(),
        }
    }

    /// The comparison that says the same of swapped operands.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Eq | Self::Ne => self,
            Self::Le => Self::Ge,
            Self::Lt => Self::Gt,
            Self::Ge => Self::Le,
            Self::Gt => Self::Lt,
        }
    }
}

impl Not for Comparison {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Le => Self::Gt,
            Self::Lt => Self::Ge,
            Self::Ge => Self::Lt,
            Self::Gt => Self::Le,
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Eq => "==",
            Self::Ne => "!=",
            Self::Le => "<=",
            Self::Lt => "<",
            Self::Ge => ">=",
            Self::Gt => ">",
        })
    }
}

/// A condition. There is no variant for negation: `!cond` pushes it down to the comparisons.
///
/// ```
/// use ldrf_core::{Cond, Var};
///
/// let [x, y] = [0, 1].map(Var::integer);
/// let inside = Cond::from(x.ge(0)).and(x.lt(y));
/// assert_eq!((!inside).to_string(), "x0 < 0 || x0 >= x1");
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cond {
    /// `true` or `false`.
    Const(bool),
    /// A comparison of two expressions.
    Compare(Comparison, Expr, Expr),
    /// Both hold. The second is evaluated only if the first holds.
    And(Box<Cond>, Box<Cond>),
    /// One holds. The second is evaluated only if the first does not.
    Or(Box<Cond>, Box<Cond>),
}

impl Cond {
    /// `self && other`.
    pub fn and(self, other: impl Into<Cond>) -> Self {
        Self::And(Box::new(self), Box::new(other.into()))
    }

    /// `self || other`.
    pub fn or(self, other: impl Into<Cond>) -> Self {
        Self::Or(Box::new(self), Box::new(other.into()))
    }

    /// Calls `visit` on each comparison and its operands, left to right.
    pub fn for_each_comparison<'a>(
        &'a self,
        visit: &mut impl FnMut(Comparison, &'a Expr, &'a Expr),
    ) {
        match self {
            Self::Const(_) => {}
            Self::Compare(comparison, left, right) => visit(*comparison, left, right),
            Self::And(first, second) | Self::Or(first, second) => {
                first.for_each_comparison(visit);
                second.for_each_comparison(visit);
            }
        }
    }

    /// Calls `visit` on each occurrence of a variable, left to right.
    pub fn for_each_var(&self, visit: &mut impl FnMut(Var)) {
        self.for_each_comparison(&mut |_, left, right| {
            left.for_each_var(visit);
            right.for_each_var(visit);
        });
    }

    /// The condition with each occurrence of a variable replaced, left to right.
    pub fn substitute(&self, replacement: &mut impl FnMut(Var) -> Expr) -> Self {
        match self {
            Self::Const(holds) => Self::Const(*holds),
            Self::Compare(comparison, left, right) => Self::Compare(
                *comparison,
                left.substitute(replacement),
                right.substitute(replacement),
            ),
            Self::And(first, second) => {
                first.substitute(replacement).and(second.substitute(replacement))
            }
            Self::Or(first, second) => {
                first.substitute(replacement).or(second.substitute(replacement))
            }
        }
    }

    pub(crate) fn fits_depth(&self, depth: usize) -> bool {
        let Some(depth) = depth.checked_sub(1) else { return false };
        match self {
            Self::Const(_) => true,
            Self::Compare(_, left, right) => left.fits_depth(depth) && right.fits_depth(depth),
            Self::And(first, second) | Self::Or(first, second) => {
                first.fits_depth(depth) && second.fits_depth(depth)
            }
        }
    }

    fn write(&self, context: u8, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, symbol, precedence, second) = match self {
            Self::Const(holds) => return write!(f, "{holds}"),
            Self::Compare(comparison, left, right) => {
                left.write_compared(names, f)?;
                write!(f, " {comparison} ")?;
                return right.write_compared(names, f);
            }
            Self::Or(first, second) => (first, "||", 1, second),
            Self::And(first, second) => (first, "&&", 2, second),
        };
        let (open, close) = if precedence < context { ("(", ")") } else { ("", "") };
        f.write_str(open)?;
        first.write(precedence, names, f)?;
        write!(f, " {symbol} ")?;
        second.write(precedence + 1, names, f)?;
        f.write_str(close)
    }
}

impl Not for Cond {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Const(holds) => Self::Const(!holds),
            Self::Compare(comparison, left, right) => Self::Compare(!comparison, left, right),
            Self::And(first, second) => (!*first).or(!*second),
            Self::Or(first, second) => (!*first).and(!*second),
        }
    }
}

impl From<bool> for Cond {
    fn from(holds: bool) -> Self {
        Self::Const(holds)
    }
}

impl From<&Cond> for Cond {
    fn from(cond: &Cond) -> Self {
        cond.clone()
    }
}

impl From<Constraint> for Cond {
    fn from(constraint: Constraint) -> Self {
        let (left, comparison, right) = constraint.sides();
        Self::Compare(comparison, left.into(), right.into())
    }
}

macro_rules! comparisons {
    ($($method:ident $comparison:ident $symbol:literal,)*) => {
        impl Expr {$(
            #[doc = concat!("The condition `self ", $symbol, " other`.")]
            pub fn $method(self, other: impl Into<Expr>) -> Cond {
                Cond::Compare(Comparison::$comparison, self, other.into())
            }
        )*}
    };
}
comparisons!(eq Eq "==", ne Ne "!=", le Le "<=", lt Lt "<", ge Ge ">=", gt Gt ">",);

impl DisplayWith for Cond {
    fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(0, names, f)
    }
}
display_unnamed!(Cond);
