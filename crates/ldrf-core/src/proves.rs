//! Asking a fact about a condition.

use crate::{Cond, Stmt, Transfer};

/// Lets any fact over [`Stmt`] be asked about a [`Cond`]. Unlike
/// [`Numeric::entails`](crate::Numeric::entails) it takes `&&`, `||` and every operator.
pub trait Proves: Transfer<Stmt> {
    /// Whether `cond` is known to be false in no state. A state in which it is undefined does not count,
    /// as at an assertion.
    fn proves(&self, cond: impl Into<Cond>) -> bool {
        let mut failing = self.clone();
        failing.apply(&Stmt::Assume(!cond.into()));
        failing.is_bottom()
    }
}

impl<D: Transfer<Stmt>> Proves for D {}
