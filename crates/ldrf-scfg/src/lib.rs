//! Thread-local analysis of concurrent programs, for any statement type and domain.
//!
//! Each thread is analysed like a sequential program. Facts cross threads only from a release to an
//! acquire, from a spawn to the new thread and from a thread's exit to a join; the control-flow
//! graphs with those edges are the *sync-CFG*.
//!
//! - [`Ownership`] tells which variables a thread can rely on at a node, and which may race.
//! - [`Candidates`] are the races and deadlocks that locks and thread order do not rule out.
//! - [`Analysis`] chooses what crosses a synchronisation.
//! - [`Solver`] computes a [`Solution`]: a fact for each node.
//! - [`Preconditions`] tell from which states a thread can get somewhere, or fail an assertion.
//!
//! ```
//! use ldrf_core::{Action, Numeric, ProgramBuilder, Stmt};
//! use ldrf_domains::Intervals;
//! use ldrf_scfg::Solver;
//!
//! let mut builder = ProgramBuilder::new();
//! let (x, m) = (builder.shared("x"), builder.mutex("m"));
//! let (writer, reader) = (builder.thread("writer"), builder.thread("reader"));
//! builder.body(writer, [Action::Acquire(m), Stmt::assign(x, x + 1).into(), Action::Release(m)]);
//! let seen = builder.local(reader, "seen");
//! builder.body(reader, [Action::Acquire(m), Stmt::assign(seen, x).into(), Action::Release(m)]);
//! let program = builder.build()?;
//!
//! let solution = Solver::new(&program).solve::<Intervals>();
//! assert!(solution.fact(program.thread(reader).exit).entails(&seen.le(1)));
//! # Ok::<(), ldrf_core::BuildError>(())
//! ```

mod analysis;
mod backward;
mod calls;
mod candidates;
mod dot;
mod ownership;
mod pairs;
mod plan;
mod solution;
mod solve;
mod solver;
mod structure;

pub use analysis::{Analysis, RacePolicy, Recency};
pub use backward::Preconditions;
pub use candidates::{Candidates, DeadlockCandidate, DeadlockKind, RaceCandidate, Site};
pub use ownership::{Ownership, Race};
pub use pairs::{Declined, PairSolution};
pub use solution::{Context, Solution};
pub use solver::{DeadVariables, Solver, StopReason};
