//! C with pthreads.
//!
//! Source passes through the system [preprocessor](preprocess), the [lexer], the [parser], which
//! resolves names and types, the [lowering](lower), which inlines calls and resolves pointers, and
//! the passes over the resulting [graph].

mod arithmetic;
#[allow(dead_code)]
mod ast;
mod graph;
mod layout;
mod lexer;
mod lower;
mod parser;
mod preprocess;
#[allow(dead_code)]
mod types;

use std::path::{Path, PathBuf};

use self::ast::Unit;
use self::lexer::{Files, Origin};
use crate::translation::{Options, Translation};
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

/// Reads a `.c` file of `size` bytes.
pub(crate) fn load(
    path: &Path,
    name: &str,
    size: usize,
    include_dirs: &[PathBuf],
    defines: &[String],
) -> Result<Translation, Error> {
    let output = preprocess::run(path, name, size, include_dirs, defines)?;
    read(name, &text::decode(&output), Origin::Preprocessor)
}

/// Reads the text of a `.i` file.
pub(crate) fn load_preprocessed(name: &str, text: &str) -> Result<Translation, Error> {
    read(name, text, Origin::File)
}

/// The passes after the first: from the syntax tree to a program.
fn translate(unit: &Unit, files: &Files, _options: &Options) -> Result<Translation, Fault> {
    let (graph, assumptions) = lower::lower(unit)?;
    let program = graph.into_program(&unit.assertions, files)?;
    Ok(Translation { program, assumptions, unknown_functions: Vec::new() })
}

fn read(name: &str, text: &str, origin: Origin) -> Result<Translation, Error> {
    stack::with_large_stack(name, || {
        let mut files = Files::new(name);
        let translation = lexer::tokens(text, origin, &mut files)
            .and_then(|tokens| parser::parse(text, tokens, &files))
            .and_then(|unit| translate(&unit, &files, &Options::default()));
        translation.map_err(|fault| {
            let (pos, message) = *fault.0;
            Error::at(files.name(pos.file), pos.line, 0, message)
        })
    })
}
