//! A trace, with its operands already in the library's types.

use ldrf_core::{Constraint, LinExpr, Var, VarSet};

/// A program for a register machine whose registers hold abstract values. Get one with `parse`.
#[derive(Debug)]
pub struct Trace {
    pub(crate) domain: String,
    pub(crate) registers: usize,
    pub(crate) steps: Vec<Step>,
}

impl Trace {
    /// The domain that the header names.
    pub fn domain(&self) -> &str {
        &self.domain
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Register(pub(crate) usize);

/// An instruction and the register that it names first.
#[derive(Debug)]
pub(crate) struct Step {
    pub(crate) register: Register,
    pub(crate) operation: Operation,
}

#[derive(Debug)]
pub(crate) enum Operation {
    Top,
    Copy(Register),
    /// A run of consecutive `assume` lines.
    Assume(Vec<Constraint>),
    Assign(Var, LinExpr),
    Forget(VarSet),
    Join(Register),
    Meet(Register),
    Widen(Register, Register),
    Leq(Register),
    Empty,
    Bounds(LinExpr),
}
