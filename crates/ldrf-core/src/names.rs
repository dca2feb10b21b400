//! Printing with the user's names for variables.

use std::fmt;

use crate::Var;

/// Gives variables their names. A [`Program`](crate::Program) does, and so does a closure.
pub trait Names {
    /// Writes the name of `var`.
    fn write_name(&self, var: Var, f: &mut fmt::Formatter<'_>) -> fmt::Result;
}

/// The names that variables have by themselves: `x0`, `q1`, ….
#[derive(Clone, Copy, Debug, Default)]
pub struct Unnamed;

impl Names for Unnamed {
    fn write_name(&self, var: Var, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{var}")
    }
}

impl<F: Fn(Var) -> T, T: fmt::Display> Names for F {
    fn write_name(&self, var: Var, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self(var))
    }
}

/// Like [`Display`](fmt::Display), for things that mention variables.
///
/// ```
/// use ldrf_core::{DisplayWith, Var};
///
/// let [x, y] = [0, 1].map(Var::integer);
/// let names = |var: Var| ["used", "free"][var.index()];
/// assert_eq!((x + y).le(8).display_with(&names).to_string(), "used + free <= 8");
/// ```
pub trait DisplayWith {
    /// Writes `self`, calling each variable what `names` calls it.
    fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result;

    /// `self` with these names, ready for `format!`.
    fn display_with<'a>(&'a self, names: &'a dyn Names) -> impl fmt::Display + 'a {
        Named { value: self, names }
    }
}

struct Named<'a, T: ?Sized> {
    value: &'a T,
    names: &'a dyn Names,
}

impl<T: DisplayWith + ?Sized> fmt::Display for Named<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt_with(self.names, f)
    }
}

impl DisplayWith for Var {
    fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        names.write_name(*self, f)
    }
}

/// Implements `Display` and `Debug` through [`DisplayWith`], so failing tests read like programs.
macro_rules! display_unnamed {
    ($type:ty) => {
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                $crate::DisplayWith::fmt_with(self, &$crate::Unnamed, f)
            }
        }

        impl std::fmt::Debug for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(self, f)
            }
        }
    };
}
pub(crate) use display_unnamed;
