//! Linear constraints.

use std::fmt;
use std::ops::{Bound, Not};

use crate::names::display_unnamed;
use crate::{Bounds, Comparison, DisplayWith, LinExpr, Names, Number, Var};

/// How the expression of a [`Constraint`] compares with 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Relation {
    /// `== 0`
    Eq,
    /// `<= 0`
    Le,
    /// `< 0`
    Lt,
    /// `!= 0`
    Ne,
}

/// A linear expression compared with 0. `!constraint` is its negation.
///
/// ```
/// use ldrf_core::Var;
///
/// let [x, y] = [0, 1].map(Var::integer);
/// assert_eq!((x + 2 * y).le(7).to_string(), "x0 + 2*x1 <= 7");
/// assert_eq!((!x.le(y)).to_string(), "x1 < x0");
/// assert_eq!((2 * x).lt(7).tightened(), x.le(3));
/// ```
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Constraint {
    expr: LinExpr,
    relation: Relation,
}

impl Constraint {
    /// The constraint `expr` `relation` 0.
    #[inline]
    pub fn new(expr: LinExpr, relation: Relation) -> Self {
        Self { expr, relation }
    }

    /// The constraint that always holds, or the one that never does.
    pub fn constant(holds: bool) -> Self {
        Self::new(i32::from(!holds).into(), Relation::Le)
    }

    /// The constraint `left` `comparison` `right`.
    pub fn compare(left: LinExpr, comparison: Comparison, right: LinExpr) -> Self {
        match comparison {
            Comparison::Eq => Self::new(left - right, Relation::Eq),
            Comparison::Ne => Self::new(left - right, Relation::Ne),
            Comparison::Le => Self::new(left - right, Relation::Le),
            Comparison::Lt => Self::new(left - right, Relation::Lt),
            Comparison::Ge => Self::new(right - left, Relation::Le),
            Comparison::Gt => Self::new(right - left, Relation::Lt),
        }
    }

    /// The expression that is compared with 0.
    #[inline]
    pub fn expr(&self) -> &LinExpr {
        &self.expr
    }

    /// How the expression compares with 0.
    #[inline]
    pub fn relation(&self) -> Relation {
        self.relation
    }

    /// Whether it holds where each variable has the value that `value_of` gives.
    pub fn holds(&self, value_of: impl FnMut(Var) -> Number) -> bool {
        self.comparison().holds(&self.expr.eval(value_of), &Number::ZERO)
    }

    /// Whether it holds, if it has no variables.
    pub fn as_constant(&self) -> Option<bool> {
        self.expr.as_constant().map(|value| self.comparison().holds(value, &Number::ZERO))
    }

    /// Whether it holds whenever its expression lies in `bounds`.
    pub fn holds_within(&self, bounds: &Bounds) -> bool {
        let at_most_zero = bounds.supremum().is_some_and(|upper| !upper.is_positive());
        match self.relation {
            Relation::Eq => bounds.as_point().is_some_and(Number::is_zero),
            Relation::Le => at_most_zero,
            Relation::Lt => at_most_zero && bounds.upper() != Bound::Included(&Number::ZERO),
            Relation::Ne => !bounds.contains(&Number::ZERO),
        }
    }

    /// The constraint with each variable replaced by what `replacement` gives, all at once.
    pub fn substitute(&self, replacement: impl FnMut(Var) -> LinExpr) -> Self {
        Self::new(self.expr.substitute(replacement), self.relation)
    }

    /// An equivalent constraint with coprime integer coefficients. If all its variables are integers,
    /// the constant is rounded as well and `<` becomes `<=`.
    pub fn tightened(&self) -> Self {
        let divisor =
            self.expr.terms().iter().fold(Number::ZERO, |gcd, (_, factor)| gcd.gcd(factor));
        let expr = if divisor == Number::ONE {
            self.expr.clone()
        } else if let Some(scale) = Number::ONE.checked_div(&divisor) {
            self.expr.clone() * scale
        } else {
            return Self::constant(self.as_constant() == Some(true));
        };
        if !expr.vars().all(Var::is_integer) {
            return Self::new(expr, self.relation);
        }
        let constant = expr.constant().clone();
        match self.relation {
            Relation::Le => Self::new(expr + (constant.ceil() - constant), Relation::Le),
            Relation::Lt => {
                Self::new(expr + (constant.floor() + Number::ONE - constant), Relation::Le)
            }
            relation if constant.is_integer() => Self::new(expr, relation),
            relation => Self::constant(relation == Relation::Ne),
        }
    }

    fn comparison(&self) -> Comparison {
        match self.relation {
            Relation::Eq => Comparison::Eq,
            Relation::Le => Comparison::Le,
            Relation::Lt => Comparison::Lt,
            Relation::Ne => Comparison::Ne,
        }
    }

    /// Two sides without negative coefficients, with a variable on the left if there is one.
    pub(crate) fn sides(&self) -> (LinExpr, Comparison, LinExpr) {
        let part = |keep: fn(&Number) -> bool| {
            let terms = self.expr.terms().iter().filter(|(_, factor)| keep(factor));
            LinExpr::new(terms.map(|(var, factor)| (*var, factor.abs())), 0)
        };
        let (positive, negative) = (part(Number::is_positive), part(Number::is_negative));
        if positive.terms().is_empty() && !negative.terms().is_empty() {
            (negative, self.comparison().mirrored(), self.expr.constant().into())
        } else {
            (positive, self.comparison(), negative - self.expr.constant())
        }
    }
}

impl Not for Constraint {
    type Output = Self;

    fn not(self) -> Self {
        match self.relation {
            Relation::Eq => Self::new(self.expr, Relation::Ne),
            Relation::Ne => Self::new(self.expr, Relation::Eq),
            Relation::Le => Self::new(-self.expr, Relation::Lt),
            Relation::Lt => Self::new(-self.expr, Relation::Le),
        }
    }
}

macro_rules! comparisons {
    ($($method:ident $comparison:ident $symbol:literal,)*) => {
        impl LinExpr {$(
            #[doc = concat!("The constraint `self ", $symbol, " other`.")]
            pub fn $method(self, other: impl Into<LinExpr>) -> Constraint {
                Constraint::compare(self, Comparison::$comparison, other.into())
            }
        )*}

        impl Var {$(
            #[doc = concat!("The constraint `self ", $symbol, " other`.")]
            pub fn $method(self, other: impl Into<LinExpr>) -> Constraint {
                LinExpr::from(self).$method(other)
            }
        )*}
    };
}
comparisons!(eq Eq "==", ne Ne "!=", le Le "<=", lt Lt "<", ge Ge ">=", gt Gt ">",);

impl DisplayWith for Constraint {
    fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(holds) = self.as_constant() {
            return write!(f, "{holds}");
        }
        let (left, comparison, right) = self.sides();
        write!(f, "{} {comparison} {}", left.display_with(names), right.display_with(names))
    }
}
display_unnamed!(Constraint);

/// A conjunction: `x >= 0 && x <= y`, or `true` if there is no constraint.
impl DisplayWith for [Constraint] {
    fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((first, rest)) = self.split_first() else { return f.write_str("true") };
        first.fmt_with(names, f)?;
        rest.iter().try_for_each(|constraint| write!(f, " && {}", constraint.display_with(names)))
    }
}
