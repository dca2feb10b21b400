//! The executable meaning of concurrent programs, against which analyses are judged.
//!
//! - [`Concrete`] gives a statement type its meaning, and [`Interleaving`] runs programs of it.
//! - [`ThreadLocal`] is the paper's L-DRF and L-RegDRF, and [`SetFacts`] its analyses over explicit sets.
//! - [`HappensBefore`], [`Race`] and [`ExactOwnership`] follow the paper's definitions.
//! - A [`Conflict`] is a race that is about to happen in a state, and a [`Deadlock`] a wait without end.
//! - [`Search`] finds executions that lead to those or fail an assertion, in programs too large for the
//!   others.
//!
//! ```
//! use ldrf_core::{ProgramBuilder, Stmt};
//! use ldrf_semantics::{Interleaving, Limits, Semantics};
//!
//! let mut builder = ProgramBuilder::new();
//! let (x, unchanged) = (builder.shared("x"), builder.assertion("x == 0"));
//! let (writer, reader) = (builder.thread("writer"), builder.thread("reader"));
//! builder.body(writer, [Stmt::assign(x, 1).into()]);
//! builder.body(reader, [Stmt::assert(unchanged, x.eq(0)).into()]);
//! let program = builder.build()?;
//!
//! let reachable = Interleaving::new(&program).explore(Limits::new());
//! assert_eq!((reachable.cutoff(), reachable.states().len()), (None, 4));
//! assert!(reachable.can_fail(unchanged));
//! # Ok::<(), ldrf_core::BuildError>(())
//! ```

mod choices;
mod concrete;
mod conflict;
mod control;
mod deadlock;
mod env;
mod explore;
mod frames;
mod interleaving;
mod knowledge;
mod members;
mod order;
mod ownership;
mod race;
mod random;
mod search;
mod semantics;
mod set_analysis;
mod thread_local;
mod versioned;

pub use choices::Choices;
pub use concrete::{Concrete, Outcome};
pub use conflict::Conflict;
pub use control::{Control, Instance, Step};
pub use deadlock::Deadlock;
pub use env::Env;
pub use explore::{Cutoff, Exploration, Limits};
pub use interleaving::{Interleaving, State};
pub use order::HappensBefore;
pub use ownership::ExactOwnership;
pub use race::{Race, regions_as_variables};
pub use search::{PendingStep, Search, SearchOutcome, Target, Witness, WitnessStep};
pub use semantics::Semantics;
pub use set_analysis::{SetAnalysis, SetFacts};
pub use thread_local::{LocalState, ThreadLocal};
pub use versioned::VersionedEnv;
