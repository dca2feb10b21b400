//! A small pointer language, and what it means.

use ldrf::semantics::{Choices, Concrete, Env, Outcome};
use ldrf::{Statement, Var, VarSet};

/// A statement on pointers. Every pointer starts out null.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    /// `p = new()`
    New(Var),
    /// `p = null`
    Clear(Var),
    /// `p = q`
    Copy(Var, Var),
    /// The branch that is taken if `p != null`.
    IfValid(Var),
    /// The branch that is taken if `p == null`.
    IfNull(Var),
    /// `*p`, which crashes if `p` is null.
    Use(Var),
}

/// All that the solver needs to know of a statement.
impl Statement for Op {
    fn reads(&self) -> VarSet {
        match *self {
            Op::New(_) | Op::Clear(_) => VarSet::new(),
            Op::Copy(_, p) | Op::IfValid(p) | Op::IfNull(p) | Op::Use(p) => [p].into(),
        }
    }

    fn writes(&self) -> VarSet {
        match *self {
            Op::New(p) | Op::Clear(p) | Op::Copy(p, _) => [p].into(),
            Op::IfValid(_) | Op::IfNull(_) | Op::Use(_) => VarSet::new(),
        }
    }
}

/// Only the laws need this. A pointer's value is whether it is valid.
impl Concrete for Op {
    type Value = bool;

    fn execute(&self, env: &mut Env<bool>, _: &mut Choices) -> Outcome {
        match *self {
            Op::New(p) => env.set(p, true),
            Op::Clear(p) => env.set(p, false),
            Op::Copy(p, q) => env.set(p, env.get(q)),
            Op::IfValid(p) | Op::Use(p) if !env.get(p) => return Outcome::Blocked,
            Op::IfNull(p) if env.get(p) => return Outcome::Blocked,
            Op::IfValid(_) | Op::IfNull(_) | Op::Use(_) => {}
        }
        Outcome::Done
    }
}
