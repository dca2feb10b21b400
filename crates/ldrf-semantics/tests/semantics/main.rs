//! The reference semantics against the paper, and the search against the reference semantics.

mod interleaving;
mod procedures;
mod races;
mod search;
mod symbols;
mod synchronisation;
mod theorems;
mod worked_execution;

use ldrf_core::{AssertionId, Number, Program};
use ldrf_semantics::{Exploration, Interleaving, Limits, Semantics, State};

type Reachable = Exploration<State<Number>>;

fn parse(text: &str) -> Program {
    ldrf_frontend::parse_ldrf("test.ldrf", text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn explore(program: &Program) -> Reachable {
    Interleaving::new(program).explore(Limits::new())
}

fn assertions(program: &Program) -> Vec<AssertionId> {
    program.assertions().map(|(id, _)| id).collect()
}

fn require(holds: bool, problem: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem()) }
}
