//! C with pthreads.
//!
//! Source passes through the system [preprocessor](preprocess), the [lexer], the [parser], which
//! resolves names and types, the [lowering](lower), which inlines calls and resolves pointers, and
//! the passes over the resulting [graph].

mod arithmetic;
mod ast;
mod graph;
mod lexer;
mod lower;
mod parser;
mod preprocess;
mod types;

use std::path::{Path, PathBuf};

use ldrf_core::Program;

use self::lexer::{Files, Origin};
use crate::{Error, stack, text};

/// A line of one of the [`Files`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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

/// A program, and what verdicts on it assume.
type Translation = (Program, Vec<String>);

/// Reads a `.c` file of `size` bytes.
pub(crate) fn load(
    path: &Path,
    name: &str,
    size: usize,
    include_dirs: &[PathBuf],
    defines: &[String],
) -> Result<Translation, Error> {
    let output = preprocess::run(path, name, size, include_dirs, defines)?;
    translate(name, &text::decode(&output), Origin::Preprocessor)
}

/// Reads the text of a `.i` file.
pub(crate) fn load_preprocessed(name: &str, text: &str) -> Result<Translation, Error> {
    translate(name, text, Origin::File)
}

fn translate(name: &str, text: &str, origin: Origin) -> Result<Translation, Error> {
    stack::with_large_stack(name, || {
        let mut files = Files::new(name);
        let translation = lexer::tokens(text, origin, &mut files)
            .and_then(|tokens| parser::parse(text, tokens, &files))
            .and_then(|unit| {
                let (graph, assumptions) = lower::lower(&unit)?;
                Ok((graph.into_program(&unit.assertions, &files)?, assumptions))
            });
        translation.map_err(|fault| {
            let (pos, message) = *fault.0;
            Error::at(files.name(pos.file), pos.line, 0, message)
        })
    })
}
