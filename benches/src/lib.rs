//! Traces of domain operations, and a register machine that replays them through the public API.
//!
//! `benches/README.md` describes the format.

mod machine;
mod parse;
mod trace;

pub use machine::Answer;
pub use parse::ParseError;
pub use trace::Trace;
