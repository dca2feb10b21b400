//! The operators that lead from variables and linear expressions to an [`Expr`].

use std::ops::{Add, Div, Mul, Rem, Sub};

use crate::{Expr, LinExpr, Number, Var};

macro_rules! operators {
    ($($left:ty: $($trait:ident $method:ident $right:ty),*;)*) => {$($(
        impl $trait<$right> for $left {
            type Output = Expr;

            fn $method(self, right: $right) -> Expr {
                Expr::from(self).$method(right)
            }
        }
    )*)*};
}
operators! {
    Var: Mul mul Var, Mul mul LinExpr, Mul mul Expr, Add add Expr, Sub sub Expr;
    LinExpr: Mul mul Var, Mul mul LinExpr, Mul mul Expr, Add add Expr, Sub sub Expr;
    i64: Mul mul Expr, Add add Expr, Sub sub Expr;
    Number: Mul mul Expr, Add add Expr, Sub sub Expr;
}

macro_rules! divisions {
    ($($left:ty: $trait:ident $method:ident,)*) => {$(
        impl<T: Into<Expr>> $trait<T> for $left {
            type Output = Expr;

            fn $method(self, divisor: T) -> Expr {
                Expr::from(self).$method(divisor)
            }
        }
    )*};
}
divisions!(Var: Div div, Var: Rem rem, LinExpr: Div div, LinExpr: Rem rem,);
