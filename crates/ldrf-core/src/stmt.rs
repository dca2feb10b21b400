//! What the solver needs of a statement type, and the built-in one.

use std::fmt;

use crate::names::display_unnamed;
use crate::{AssertionId, Cond, Constraint, DisplayWith, Expr, Names, Thresholds, Var, VarSet};

/// A step of one thread that does not synchronise. It runs as one indivisible step.
///
/// A type with a numeric meaning implements [`ToStmt`](crate::ToStmt) instead, and gets this trait from it.
pub trait Statement {
    /// Every variable that can influence it, and every variable in [`writes`](Self::writes) that it
    /// may also leave unchanged.
    fn reads(&self) -> VarSet;

    /// Every variable that it may change.
    fn writes(&self) -> VarSet;

    /// The constants and constraints in it that are likely bounds of a loop. They only guide widening.
    fn thresholds(&self) -> Thresholds {
        Thresholds::NONE
    }

    /// The assertion that it checks, if any.
    fn assertion(&self) -> Option<AssertionId> {
        None
    }

    /// Whether, in every state, at least one of `alternatives` lets its thread go on: an assignment
    /// that is always defined, say, or a guard and its negation. The default, `false`, is always sound;
    /// `true` lets the analyses of pairs of threads keep a branch with the access before it.
    fn never_blocks(alternatives: &[&Self]) -> bool
    where
        Self: Sized,
    {
        let _ = alternatives;
        false
    }

    /// Checks it for [`ProgramBuilder::build`](crate::ProgramBuilder::build).
    ///
    /// # Errors
    /// Why it cannot be part of a program.
    fn validate(&self) -> Result<(), String> {
        Ok(())
    }
}

/// What follows an assertion that fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum OnFailure {
    /// The execution ends, as with C's `assert`.
    Stop,
    /// The execution goes on.
    Continue,
}

/// The built-in numeric statement. Every variable is 0 at first.
#[derive(Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stmt {
    /// Stores a value. Storing a fraction in an integer variable is undefined.
    Assign(Var, Expr),
    /// Goes on only if the condition holds.
    Assume(Cond),
    /// Claims that the condition holds. Several statements may share one assertion.
    Assert(AssertionId, Cond, OnFailure),
}

impl Stmt {
    /// `target := value`.
    pub fn assign(target: Var, value: impl Into<Expr>) -> Self {
        Self::Assign(target, value.into())
    }

    /// `assume(cond)`.
    pub fn assume(cond: impl Into<Cond>) -> Self {
        Self::Assume(cond.into())
    }

    /// `assert(cond)`, which ends the execution if it fails.
    pub fn assert(assertion: AssertionId, cond: impl Into<Cond>) -> Self {
        Self::Assert(assertion, cond.into(), OnFailure::Stop)
    }

    /// The same statement on other variables.
    pub fn rename(&self, new_name: &mut impl FnMut(Var) -> Var) -> Self {
        let mut operand = |var| Expr::from(new_name(var));
        match self {
            Self::Assign(target, value) => {
                let value = value.substitute(&mut operand);
                Self::Assign(new_name(*target), value)
            }
            Self::Assume(cond) => Self::Assume(cond.substitute(&mut operand)),
            Self::Assert(id, cond, then) => Self::Assert(*id, cond.substitute(&mut operand), *then),
        }
    }

    pub(crate) fn operands(&self) -> VarSet {
        let mut vars = smallvec::SmallVec::<[Var; 8]>::new();
        let mut add = |var| vars.push(var);
        match self {
            Self::Assign(_, value) => value.for_each_var(&mut add),
            Self::Assume(cond) | Self::Assert(_, cond, _) => cond.for_each_var(&mut add),
        }
        vars.into_iter().collect()
    }

    pub(crate) fn likely_bounds(&self) -> Thresholds {
        let mut sides = Vec::new();
        match self {
            Self::Assign(target, value) => {
                let constant = value.to_linear().filter(|value| value.as_constant().is_some());
                sides.extend(constant.map(|constant| *target - constant));
            }
            Self::Assume(cond) | Self::Assert(_, cond, _) => {
                cond.for_each_comparison(&mut |_, left, right| {
                    sides.extend(left.to_linear().zip(right.to_linear()).map(|(a, b)| a - b));
                });
            }
        }
        let around = |side: crate::LinExpr| -> [Constraint; 4] {
            [side.clone().le(0), side.clone().lt(0), side.clone().ge(0), side.gt(0)]
        };
        sides.into_iter().flat_map(around).collect()
    }

    pub(crate) fn check_depth(&self) -> Result<(), String> {
        let fits = match self {
            Self::Assign(_, value) => value.fits_depth(Expr::MAX_DEPTH),
            Self::Assume(cond) | Self::Assert(_, cond, _) => cond.fits_depth(Expr::MAX_DEPTH),
        };
        if fits { Ok(()) } else { Err(format!("it is nested more than {} deep", Expr::MAX_DEPTH)) }
    }
}

impl DisplayWith for Stmt {
    fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (keyword, cond) = match self {
            Self::Assign(target, value) => {
                return write!(
                    f,
                    "{} := {}",
                    target.display_with(names),
                    value.display_with(names)
                );
            }
            Self::Assume(cond) => ("assume", cond),
            Self::Assert(_, cond, OnFailure::Stop) => ("assert", cond),
            Self::Assert(_, cond, OnFailure::Continue) => ("check", cond),
        };
        write!(f, "{keyword}({})", cond.display_with(names))
    }
}
display_unnamed!(Stmt);
