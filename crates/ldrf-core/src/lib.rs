//! The vocabulary that all ldrf crates share.
//!
//! - Domains implement [`Lattice`], [`Transfer`] and [`Mix`]; numeric ones add [`Numeric`].
//! - A [`Program`] is a set of threads and procedures over any [`Statement`] type. [`Stmt`] is the built-in
//!   one, over [`Expr`] and [`Cond`], and [`ToStmt`] gives a type of your own its meaning.
//! - [`Number`] is an exact rational, and [`LinExpr`] and [`Constraint`] are written with operators.
//!
//! ```
//! use ldrf_core::{ProgramBuilder, Action, Stmt};
//!
//! let mut builder = ProgramBuilder::new();
//! let (x, m) = (builder.shared("x"), builder.mutex("m"));
//! let worker = builder.thread("worker");
//! builder.body(worker, [Action::Acquire(m), Stmt::assign(x, x + 1).into(), Action::Release(m)]);
//! let program = builder.build()?;
//! assert!(program.to_string().contains("x := x + 1"));
//! # Ok::<(), ldrf_core::BuildError>(())
//! ```

mod blocking;
mod bounds;
mod cond;
mod constraint;
mod eval;
mod expr;
mod int_type;
mod lattice;
mod linear;
mod names;
mod nonlinear;
mod number;
mod numeric;
mod program;
mod proves;
mod rename;
mod stmt;
#[cfg(feature = "serde")]
mod stored;
mod thresholds;
mod to_stmt;
mod var;

pub use bounds::Bounds;
pub use cond::{Comparison, Cond};
pub use constraint::{Constraint, Relation};
pub use eval::Valuation;
pub use expr::{BinOp, Expr, Nondet, Overflow};
pub use int_type::IntType;
pub use lattice::{Change, Lattice, Mix, Transfer};
pub use linear::LinExpr;
pub use names::{DisplayWith, Names, Unnamed};
pub use number::{Number, ParseNumberError};
pub use numeric::Numeric;
pub use program::{
    AccessKind, Action, Assertion, AssertionId, Barrier, BuildError, CallGraph, Channel, Edge,
    EdgeId, Element, Granularity, Guard, Inlined, InlinedCall, InlinedCallId, Location, Lock,
    LockId, LockKind, LockMode, NodeId, Procedure, ProcedureId, Program, ProgramBuilder, Region,
    Role, Routine, Scope, Semaphore, SourceId, Start, SyncModel, Thread, ThreadId, Touch, VarInfo,
};
pub use proves::Proves;
pub use rename::Rename;
pub use stmt::{OnFailure, Statement, Stmt};
pub use thresholds::Thresholds;
pub use to_stmt::ToStmt;
pub use var::{Sort, Var, VarSet};
