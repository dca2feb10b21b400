//! C with pthreads.
//!
//! Source is [read] into one syntax tree, [simplified](simplify) into the intermediate language, and
//! completed by the [library]. The [passes](crate::passes) after that know no C.

mod arithmetic;
mod ast;
pub(crate) mod database;
mod dialect;
pub(crate) mod flags;
mod layout;
mod lexer;
mod library;
mod link;
mod parser;
mod preprocess;
mod print;
mod read;
mod simplify;
mod types;

use std::collections::BTreeSet;

use self::ast::Unit;
use self::dialect::Dialect;
use self::lexer::{Files, Origin};
use self::library::Table;
pub(crate) use self::read::{Project, Source};
use self::types::{DataModel, Types};
use crate::ir::{Pos, Remark};
use crate::translation::{Options, Pass, Stop, Translation};
use crate::{Error, passes};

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

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Refused(fault.0.0, fault.0.1)
    }
}

impl From<Stop> for Fault {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Refused(pos, message) => Self::new(pos, message),
            Stop::Interrupted | Stop::Printed(_) => {
                Self::new(Pos::default(), "reading was interrupted")
            }
        }
    }
}

/// Reads a program. Returns also the names of the headers that it includes, but for the system's.
pub(crate) fn load(
    project: &Project,
    options: &Options,
) -> Result<(Translation, Vec<String>), Error> {
    let table = table(options)?;
    project.with_tree(options, |unit, files| {
        Ok((translate(unit, files, &table, options)?, files.headers()))
    })
}

/// What the pass that `options` asks for gives, as text.
pub(crate) fn print(project: &Project, options: &Options) -> Result<String, Error> {
    let table = table(options)?;
    project.with_tree(options, |unit, files| match translate(unit, files, &table, options) {
        Ok(translation) => Ok(translation.program.to_string()),
        Err(Stop::Printed(text)) => Ok(text),
        Err(stop) => Err(stop.into()),
    })
}

fn table(options: &Options) -> Result<Table, Error> {
    Table::new(options.models.iter().map(|file| (file.name.as_str(), file.text.as_str())))
}

/// The passes after the first: from the syntax tree to a program.
fn translate(
    unit: &Unit,
    files: &Files,
    table: &Table,
    options: &Options,
) -> Result<Translation, Stop> {
    options.after(Pass::Parse, unit)?;
    let model = if unit.types.pointer_size() == 4 { DataModel::Ilp32 } else { DataModel::Lp64 };
    let text = library::models(unit, table);
    let (mut module, models, externals) =
        simplify::simplify(unit, &parse_models(&text, model, options)?, options)?;
    options.after(Pass::Simplify, &module)?;
    library::expand(&mut module, &models, &externals, table, options)?;
    options.after(Pass::Library, &module)?;

    let (graph, remarks) = passes::run(module, options)?;
    let assertions =
        unit.assertions.iter().map(|assertion| (assertion.text.as_str(), assertion.pos));
    let program = graph.into_program(assertions, &|file| files.name(file).to_owned());
    let program = program
        .map_err(|error| Fault::new(Pos::default(), format!("cannot be translated: {error}")))?;
    let unknown = remarks.iter().filter_map(|it| {
        if let Remark::CallsUnknown(name) = it { Some(name.to_string()) } else { None }
    });
    let mut assumptions = assumptions(model, program.threads().len(), &remarks);
    assumptions.extend(library::interposed(unit, table));
    Ok(Translation { program, assumptions, unknown_functions: unknown.collect() })
}

fn parse_models<'a>(text: &'a str, model: DataModel, options: &Options) -> Result<Unit<'a>, Fault> {
    let (mut files, mut unit) = (Files::new("models.c"), Unit::new(Types::new(model)));
    let lexed = lexer::tokens(text, Origin::File, 0, &mut files)?;
    let object =
        parser::parse(&lexed, Dialect { model, ..Dialect::default() }, &files, options, &mut unit)?;
    link::link(&mut unit, &[object], &files)?;
    Ok(unit)
}

fn assumptions(model: DataModel, threads: usize, remarks: &BTreeSet<Remark>) -> Vec<String> {
    let general = [
        Some(
            "no undefined behaviour, such as signed overflow, an access out of bounds or unlocking a mutex that is not held",
        ),
        Some(match model {
            DataModel::Lp64 => {
                "the types of x86-64 Linux: 32-bit int, and 64-bit long and pointers"
            }
            DataModel::Ilp32 => "the types of i386 Linux: 32-bit int, long and pointers",
        }),
        Some("an address is not passed through the input and output of characters"),
        (threads > 1)
            .then_some("sequential consistency, also for racy variables and relaxed atomics"),
    ];
    let particular = remarks
        .iter()
        .filter_map(|it| if let Remark::Assumes(phrase) = it { Some(&**phrase) } else { None });
    general.into_iter().flatten().chain(particular).map(str::to_owned).collect()
}
