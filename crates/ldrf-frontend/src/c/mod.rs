//! C with pthreads.
//!
//! Source passes through the system [preprocessor](preprocess), the [lexer], the [parser], which
//! resolves names and types, the [lowering](lower), which inlines calls and resolves pointers, and
//! the passes over the resulting [graph].

mod arithmetic;
mod ast;
pub(crate) mod database;
mod dialect;
pub(crate) mod flags;
mod graph;
mod layout;
mod lexer;
mod link;
mod lower;
mod parser;
mod preprocess;
mod print;
mod read;
mod types;

use self::ast::Unit;
use self::lexer::Files;
pub(crate) use self::read::{Project, Source};
use crate::Error;
use crate::translation::{Options, Translation};

/// A line of one of the [`Files`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Pos {
    file: u32,
    line: u32,
}

/// An [`Error`] whose file is not yet looked up.
#[derive(Clone, Debug)]
struct Fault(Box<(Pos, String)>);

impl Fault {
    fn new(pos: Pos, message: impl Into<String>) -> Self {
        Self(Box::new((pos, message.into())))
    }

    fn unsupported(pos: Pos, construct: impl std::fmt::Display) -> Self {
        Self::new(pos, format!("unsupported construct: {construct}"))
    }

    fn too_deep(pos: Pos, limit: usize) -> Self {
        Self::new(pos, format!("nested deeper than the limit of {limit}"))
    }
}

/// Reads a program. Returns also the names of the headers that it includes, but for the system's.
pub(crate) fn load(
    project: &Project,
    options: &Options,
) -> Result<(Translation, Vec<String>), Error> {
    project
        .with_tree(options, |unit, files| Ok((translate(unit, files, options)?, files.headers())))
}

/// The syntax tree of a program, as text.
pub(crate) fn syntax_tree(project: &Project, options: &Options) -> Result<String, Error> {
    project.with_tree(options, |unit, _| Ok(unit.to_string()))
}

/// The passes after the first: from the syntax tree to a program.
fn translate(unit: &Unit, files: &Files, _options: &Options) -> Result<Translation, Fault> {
    let runs_at_exit = unit.functions.iter().filter(|function| function.destructor.is_some());
    let in_sections = unit.variables.iter().filter(|variable| variable.runs_at.is_some());
    if let Some(pos) = runs_at_exit.map(|f| f.pos).chain(in_sections.map(|v| v.pos)).next() {
        return Err(Fault::unsupported(
            pos,
            "the `destructor` attribute, or a section that is run",
        ));
    }
    let (graph, assumptions) = lower::lower(unit)?;
    let program = graph.into_program(&unit.assertions, files)?;
    Ok(Translation { program, assumptions, unknown_functions: Vec::new() })
}
