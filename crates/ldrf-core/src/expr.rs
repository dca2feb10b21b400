//! Arithmetic expressions.

use std::fmt;
use std::ops;

use crate::names::display_unnamed;
use crate::{Bounds, DisplayWith, IntType, LinExpr, Names, Number, Var};

/// An operator on two exact numbers. [`BinOp::apply`] gives its meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum BinOp {
    /// The sum.
    Add,
    /// The difference.
    Sub,
    /// The product.
    Mul,
    /// The quotient, truncated towards 0 as in C. Undefined for a divisor of 0.
    Div,
    /// What `Div` leaves over; it has the sign of the dividend.
    Rem,
    /// The exact quotient. Undefined for a divisor of 0.
    Ratio,
    /// Bitwise and, in two's complement of unbounded width. Undefined on fractions.
    And,
    /// Bitwise or, like `And`.
    Or,
    /// Bitwise exclusive or, like `And`.
    Xor,
    /// The left integer times 2 to the right, which must lie in `0..=`[`BinOp::MAX_SHIFT`].
    Shl,
    /// The left integer over 2 to the right, rounded down; defined where `Shl` is.
    Shr,
}

/// What a cast does with a value outside its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Overflow {
    /// It wraps around, as unsigned arithmetic and conversions do in C.
    Wrap,
    /// It is undefined, as signed arithmetic is in C.
    Undefined,
}

/// Why an expression has no single value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Nondet {
    /// An input: every integer in its bounds can really occur.
    Input,
    /// Something that is not modelled: it is some integer in its bounds. A trace that depends on
    /// which one is no witness.
    Unknown,
}

/// An expression over exact numbers.
///
/// An execution that evaluates an undefined expression goes no further. The operators build trees and
/// simplify nothing; `/` is [`BinOp::Div`] between integer expressions and [`BinOp::Ratio`] otherwise.
/// Its operations recurse, so a program admits expressions up to [`Expr::MAX_DEPTH`] deep.
///
/// ```
/// use ldrf_core::Var;
///
/// let [x, y] = [0, 1].map(Var::integer);
/// assert_eq!(((x + 1) * y % 8).to_string(), "(x0 + 1) * x1 % 8");
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Expr {
    /// A constant.
    Const(Number),
    /// The value of a variable.
    Var(Var),
    /// Some integer within bounds, chosen anew at each evaluation.
    Nondet(Nondet, Box<Bounds>),
    /// An operator and its operands.
    Binary(BinOp, Box<Expr>, Box<Expr>),
    /// An integer, brought into a machine type. Undefined on fractions.
    Cast(IntType, Overflow, Box<Expr>),
}

impl Expr {
    /// The deepest nesting of expressions and conditions that a program may have.
    pub const MAX_DEPTH: usize = 600;

    /// Any integer within `bounds`.
    pub fn input(bounds: Bounds) -> Self {
        Self::Nondet(Nondet::Input, Box::new(bounds.integers()))
    }

    /// An integer within `bounds` that is not modelled.
    pub fn unknown(bounds: Bounds) -> Self {
        Self::Nondet(Nondet::Unknown, Box::new(bounds.integers()))
    }

    /// `left` `op` `right`.
    pub fn binary(op: BinOp, left: impl Into<Expr>, right: impl Into<Expr>) -> Self {
        Self::Binary(op, Box::new(left.into()), Box::new(right.into()))
    }

    /// `self` in the machine type `to`.
    pub fn cast(self, to: IntType, overflow: Overflow) -> Self {
        Self::Cast(to, overflow, Box::new(self))
    }

    /// Whether its form alone shows that its value is an integer.
    pub fn is_integer(&self) -> bool {
        match self {
            Self::Const(value) => value.is_integer(),
            Self::Var(var) => var.is_integer(),
            Self::Binary(BinOp::Ratio, ..) => false,
            Self::Binary(BinOp::Add | BinOp::Sub | BinOp::Mul | BinOp::Rem, left, right) => {
                left.is_integer() && right.is_integer()
            }
            Self::Binary(..) | Self::Nondet(..) | Self::Cast(..) => true,
        }
    }

    /// A linear expression that has the same value wherever `self` is defined, if its form gives one.
    pub fn to_linear(&self) -> Option<LinExpr> {
        match self {
            Self::Const(value) => Some(value.into()),
            Self::Var(var) => Some((*var).into()),
            Self::Nondet(..) => None,
            Self::Cast(_, Overflow::Undefined, operand) => operand.to_linear(),
            Self::Cast(to, Overflow::Wrap, operand) => {
                Some(to.wrap(operand.to_linear()?.as_constant()?).into())
            }
            Self::Binary(op, left, right) => {
                let (left, right) = (left.to_linear()?, right.to_linear()?);
                match (op, left.as_constant().cloned(), right.as_constant().cloned()) {
                    (_, Some(a), Some(b)) => op.apply(&a, &b).map(LinExpr::from),
                    (BinOp::Add, ..) => Some(left + right),
                    (BinOp::Sub, ..) => Some(left - right),
                    (BinOp::Mul, Some(factor), _) => Some(right * factor),
                    (BinOp::Mul | BinOp::Ratio | BinOp::Shl, _, Some(operand)) => {
                        Some(left * op.apply(&Number::ONE, &operand)?)
                    }
                    _ => None,
                }
            }
        }
    }

    /// Calls `visit` on `self` and on every expression inside it, operands last and left to right.
    pub fn for_each_part<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        match self {
            Self::Binary(_, left, right) => {
                left.for_each_part(visit);
                right.for_each_part(visit);
            }
            Self::Cast(_, _, operand) => operand.for_each_part(visit),
            Self::Const(_) | Self::Var(_) | Self::Nondet(..) => {}
        }
    }

    /// Calls `visit` on each occurrence of a variable, left to right.
    pub fn for_each_var(&self, visit: &mut impl FnMut(Var)) {
        self.for_each_part(&mut |part| {
            if let Self::Var(var) = part {
                visit(*var);
            }
        });
    }

    /// The expression with each occurrence of a variable replaced, left to right.
    pub fn substitute(&self, replacement: &mut impl FnMut(Var) -> Expr) -> Self {
        match self {
            Self::Var(var) => replacement(*var),
            Self::Binary(op, left, right) => {
                Self::binary(*op, left.substitute(replacement), right.substitute(replacement))
            }
            Self::Cast(to, overflow, operand) => {
                operand.substitute(replacement).cast(*to, *overflow)
            }
            Self::Const(_) | Self::Nondet(..) => self.clone(),
        }
    }

    pub(crate) fn fits_depth(&self, depth: usize) -> bool {
        let Some(depth) = depth.checked_sub(1) else { return false };
        match self {
            Self::Binary(_, left, right) => left.fits_depth(depth) && right.fits_depth(depth),
            Self::Cast(_, _, operand) => operand.fits_depth(depth),
            Self::Const(_) | Self::Var(_) | Self::Nondet(..) => true,
        }
    }

    /// The operator that `/` stands for between these operands.
    fn division(left: &Expr, right: &Expr) -> BinOp {
        if left.is_integer() && right.is_integer() { BinOp::Div } else { BinOp::Ratio }
    }

    /// A chain for a short sum, so that it prints without parentheses; a balanced tree for a long one.
    fn sum(terms: &[(Var, Number)]) -> Option<Self> {
        let term = |var: Var, factor: Number| match factor == Number::ONE {
            true => Self::Var(var),
            false => Self::Const(factor) * var,
        };
        if terms.len() > 32 {
            let (left, right) = terms.split_at(terms.len() / 2);
            return Some(Self::sum(left)? + Self::sum(right)?);
        }
        let ((var, factor), rest) = terms.split_first()?;
        Some(rest.iter().fold(term(*var, factor.clone()), |sum, (var, factor)| {
            Self::binary(add_or_subtract(factor), sum, term(*var, factor.abs()))
        }))
    }

    /// Writes `self` in `.ldrf` syntax, in parentheses if it binds more loosely than `context`.
    fn write(&self, context: u8, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Const(value) if value.is_integer() => write!(f, "{value}"),
            Self::Const(value) => {
                write!(f, "ratio({}, {})", value.numerator(), value.denominator())
            }
            Self::Var(var) => names.write_name(*var, f),
            Self::Nondet(origin, bounds) => {
                let name = if *origin == Nondet::Input { "nondet" } else { "unknown" };
                let end = |end: Option<&Number>| end.map_or("_".to_owned(), Number::to_string);
                match bounds.integers() {
                    bounds if bounds == Bounds::ALL => write!(f, "{name}()"),
                    bounds => {
                        write!(f, "{name}({}, {})", end(bounds.infimum()), end(bounds.supremum()))
                    }
                }
            }
            Self::Cast(to, overflow, operand) => {
                let name = if *overflow == Overflow::Wrap { "wrap" } else { "exact" };
                write!(f, "{name}_{to}({})", operand.display_with(names))
            }
            Self::Binary(op @ (BinOp::Div | BinOp::Ratio), left, right)
                if *op != Self::division(left, right) =>
            {
                let name = if *op == BinOp::Div { "div" } else { "ratio" };
                write!(f, "{name}({}, {})", left.display_with(names), right.display_with(names))
            }
            Self::Binary(op, left, right) => {
                let (symbol, precedence) = op.syntax();
                let (open, close) = if precedence < context { ("(", ")") } else { ("", "") };
                f.write_str(open)?;
                left.write(precedence, names, f)?;
                write!(f, " {symbol} ")?;
                right.write(precedence + 1, names, f)?;
                f.write_str(close)
            }
        }
    }

    /// Writes one side of a comparison. Bit operators get parentheses, as they need in C.
    pub(crate) fn write_compared(
        &self,
        names: &dyn Names,
        f: &mut fmt::Formatter<'_>,
    ) -> fmt::Result {
        self.write(BinOp::Shl.syntax().1, names, f)
    }
}

fn add_or_subtract(summand: &Number) -> BinOp {
    if summand.is_negative() { BinOp::Sub } else { BinOp::Add }
}

impl BinOp {
    fn syntax(self) -> (&'static str, u8) {
        match self {
            Self::Or => ("|", 1),
            Self::Xor => ("^", 2),
            Self::And => ("&", 3),
            Self::Shl => ("<<", 4),
            Self::Shr => (">>", 4),
            Self::Add => ("+", 5),
            Self::Sub => ("-", 5),
            Self::Mul => ("*", 6),
            Self::Div | Self::Ratio => ("/", 6),
            Self::Rem => ("%", 6),
        }
    }
}

impl DisplayWith for Expr {
    fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(0, names, f)
    }
}
display_unnamed!(Expr);

impl From<Var> for Expr {
    fn from(var: Var) -> Self {
        Self::Var(var)
    }
}

impl From<LinExpr> for Expr {
    fn from(linear: LinExpr) -> Self {
        let constant = linear.constant();
        match Self::sum(linear.terms()) {
            None => Self::Const(constant.clone()),
            Some(sum) if constant.is_zero() => sum,
            Some(sum) => Self::binary(add_or_subtract(constant), sum, constant.abs()),
        }
    }
}

macro_rules! from_constant {
    ($($type:ty),*) => {$(
        impl From<$type> for Expr {
            fn from(value: $type) -> Self {
                Self::Const(value.into())
            }
        }
    )*};
}
from_constant!(i32, u32, i64, u64, i128, Number);

macro_rules! operators {
    ($($trait:ident $method:ident $op:ident,)*) => {$(
        impl<T: Into<Expr>> ops::$trait<T> for Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                Self::binary(BinOp::$op, self, other)
            }
        }
    )*};
}
operators! {
    Add add Add, Sub sub Sub, Mul mul Mul, Rem rem Rem, BitAnd bitand And, BitOr bitor Or,
    BitXor bitxor Xor, Shl shl Shl, Shr shr Shr,
}

impl<T: Into<Expr>> ops::Div<T> for Expr {
    type Output = Expr;

    fn div(self, divisor: T) -> Expr {
        let divisor = divisor.into();
        Self::binary(Self::division(&self, &divisor), self, divisor)
    }
}

impl ops::Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        match self {
            Self::Const(value) => Self::Const(-value),
            operand => Self::binary(BinOp::Sub, 0, operand),
        }
    }
}
