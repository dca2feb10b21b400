//! Lets `value.initialize(var)` compile without naming a statement type.
//!
//! The shipped domains implement `Transfer` for many statement types, and the arguments of that method
//! do not tell which is meant. These methods are found first, and choose `Stmt`.

use ldrf_core::{Stmt, Transfer, Var};

use crate::{Congruences, Disjunction, Intervals, Octagon, Polyhedron, Product};

macro_rules! initialize {
    ($([$($parameters:tt)*] $type:ty $(where $own:ty)?,)*) => {$(
        impl<$($parameters)*> $type $(where $own: Transfer<Stmt>)? {
            #[doc(hidden)]
            pub fn initialize(&mut self, var: Var) {
                Transfer::<Stmt>::initialize(self, var);
            }
        }
    )*};
}
initialize! {
    [] Intervals,
    [] Octagon,
    [] Polyhedron,
    [] Congruences,
    [A, B, R] Product<A, B, R> where Self,
    [D, const N: usize] Disjunction<D, N> where Self,
}
