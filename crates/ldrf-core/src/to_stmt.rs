//! Statement types that have a numeric meaning.

use std::borrow::Cow;

use crate::{AssertionId, Statement, Stmt, Thresholds, VarSet};

/// A statement type of your own, with the [`Stmt`] that each statement means.
///
/// This one method makes the type a [`Statement`] and gives every shipped domain its
/// [`Transfer`](crate::Transfer). [`Program::to_stmts`](crate::Program::to_stmts) then hands a program to
/// the verifier or the witness search.
///
/// ```
/// use ldrf_core::{Bounds, Expr, Statement, Stmt, ToStmt, Var};
///
/// enum Op {
///     Increment(Var),
///     Receive(Var),
/// }
///
/// impl ToStmt for Op {
///     fn to_stmt(&self) -> Stmt {
///         match *self {
///             Op::Increment(x) => Stmt::assign(x, x + 1),
///             Op::Receive(x) => Stmt::assign(x, Expr::input(Bounds::new(0..=255))),
///         }
///     }
/// }
/// let x = Var::integer(0);
/// assert_eq!(Op::Increment(x).writes(), [x].into());
/// ```
pub trait ToStmt {
    /// What it does, or more: [`Expr::unknown`](crate::Expr::unknown) stands for a value that is not
    /// modelled. The result must mention every variable that the statement reads or writes.
    fn to_stmt(&self) -> Stmt;

    /// The same as [`to_stmt`](Self::to_stmt). A type that holds a `Stmt` can lend it, and save the copy.
    fn as_stmt(&self) -> Cow<'_, Stmt> {
        Cow::Owned(self.to_stmt())
    }
}

impl ToStmt for Stmt {
    fn to_stmt(&self) -> Stmt {
        self.clone()
    }

    #[inline]
    fn as_stmt(&self) -> Cow<'_, Stmt> {
        Cow::Borrowed(self)
    }
}

#[diagnostic::do_not_recommend]
impl<S: ToStmt> Statement for S {
    fn reads(&self) -> VarSet {
        self.as_stmt().operands()
    }

    fn writes(&self) -> VarSet {
        match *self.as_stmt() {
            Stmt::Assign(target, _) => VarSet::from([target]),
            Stmt::Assume(_) | Stmt::Assert(..) => VarSet::new(),
        }
    }

    fn thresholds(&self) -> Thresholds {
        self.as_stmt().likely_bounds()
    }

    fn assertion(&self) -> Option<AssertionId> {
        match *self.as_stmt() {
            Stmt::Assert(assertion, ..) => Some(assertion),
            Stmt::Assign(..) | Stmt::Assume(_) => None,
        }
    }

    fn never_blocks(alternatives: &[&Self]) -> bool {
        let meanings = Vec::from_iter(alternatives.iter().map(|statement| statement.as_stmt()));
        crate::blocking::never_blocks(&Vec::from_iter(meanings.iter().map(Cow::as_ref)))
    }

    fn validate(&self) -> Result<(), String> {
        self.as_stmt().check_depth()
    }
}
