//! Property tests for abstract domains: anyone's, over any statement type.
//!
//! [`Laws`] builds values of a domain from random statements, and checks each [`Group`] of laws against
//! concrete states. All it needs is a test of whether a state belongs to a value. [`ProgramLaws`] judges
//! whole analyses against all interleavings of random [`Programs`].
//!
//! ```
//! use ldrf_domains::Intervals;
//! use ldrf_laws::{Laws, satisfies};
//!
//! Laws::numeric(satisfies::<Intervals>).with_cases(16).check();
//! ```

mod claims;
mod erased;
mod failure;
mod programs;
mod settling;
pub mod strategies;
mod suite;
mod synchronisation;
mod values;
mod watchdog;
mod whole_program;

pub use failure::Failure;
pub use programs::{Programs, Races, TestProgram};
pub use suite::{Group, Laws, satisfies};
pub use whole_program::{ProgramFailure, ProgramLaws};
