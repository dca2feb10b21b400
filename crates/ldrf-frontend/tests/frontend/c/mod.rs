//! C with pthreads.

mod differential;
mod generator;
mod input;
mod layout;
mod meaning;
mod passes;
mod project;
mod races;
mod shape;
mod syntax;

use ldrf_core::Program;
use ldrf_frontend::{Error, Loaded, Loader};
use ldrf_semantics::Search;

/// Loads `text` from a file with this name.
fn load_as(name: &str, text: impl AsRef<[u8]>) -> Result<Loaded, Error> {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join(name);
    std::fs::write(&path, text).unwrap();
    Loader::new().load(path)
}

/// What running a program in every way shows of an assertion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Finding {
    Holds,
    Fails,
    /// It fails only for some value that is not modelled, or the search was cut short.
    Open,
}

/// How many searches are made.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    ForAll,
    /// One more for each assertion that stays open.
    ForEach,
}

/// The line of each assertion, and what is found of it.
fn findings(program: &Program, effort: Effort) -> Vec<(u32, Finding)> {
    let ids: Vec<_> = program.assertions().map(|(id, _)| id).collect();
    let search = || Search::new().with_budget(300_000);
    let together = search().run(program, &ids);
    let finding = |id| match together.witness(id) {
        Some(_) => Finding::Fails,
        None if together.is_exhaustive() => Finding::Holds,
        None if effort == Effort::ForEach && search().run(program, &[id]).is_exhaustive() => {
            Finding::Holds
        }
        None => Finding::Open,
    };
    program
        .assertions()
        .map(|(id, assertion)| (assertion.location.unwrap().line, finding(id)))
        .collect()
}
