//! The executable meaning of concurrent programs, against which analyses are judged.
//!
//! - [`Concrete`] gives a statement type its meaning, and [`Interleaving`] runs programs of it.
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
mod control;
mod env;
mod explore;
mod interleaving;
mod knowledge;
mod order;
mod ownership;
mod race;
mod random;
mod semantics;

pub use choices::Choices;
pub use concrete::{Concrete, Outcome};
pub use control::{Control, Instance, Step};
pub use env::Env;
pub use explore::{Cutoff, Exploration, Limits};
pub use interleaving::{Interleaving, State};
pub use order::HappensBefore;
pub use ownership::ExactOwnership;
pub use race::{Race, regions_as_variables};
pub use semantics::Semantics;
