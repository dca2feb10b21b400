//! Property tests for abstract domains and analyses of concurrent programs.

mod programs;
mod whole_program;

pub use programs::{Programs, Races, TestProgram};
pub use whole_program::{ProgramFailure, ProgramLaws};
