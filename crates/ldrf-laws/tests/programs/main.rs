//! The program generators, and the laws on whole programs.

mod backward;
mod broken_analyses;
mod generators;
mod own_statements;
mod printing;
mod solver;
mod solver_calls;
mod synchronisation;

use ldrf_core::Program;

fn parse(text: &str) -> Program {
    ldrf_frontend::parse_ldrf("test.ldrf", text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}
