//! The passes from the [intermediate language](crate::ir) to a program. None knows a source language.

mod accesses;
mod calls;
mod cells;
mod emit;
mod graph;
mod groups;
mod inline;
mod loops;
mod parts;
mod pointers;
mod region;
mod resolve;

use std::collections::BTreeSet;

pub(crate) use self::graph::Graph;
pub(crate) use self::groups::Groups;
use self::pointers::Pointers;
use crate::ir::{Module, Remark};
use crate::translation::{Options, Pass, Stop};

/// The graph of `module`, and the remarks in the code that it can reach.
pub(crate) fn run(
    mut module: Module,
    options: &Options,
) -> Result<(Graph, BTreeSet<Remark>), Stop> {
    let calls = resolve::Calls::of(&module, &Pointers::of(&module, options)?);
    calls.make_direct(&mut module);
    options.after(Pass::Resolve, &module)?;

    let module = inline::inline(module, options)?;
    options.after(Pass::Inline, &module)?;

    let pointers = Pointers::of(&module, options)?;
    options.after(Pass::Pointers, &pointers)?;

    let cells = cells::Cells::of(&module, &pointers);
    options.after(Pass::Cells, &cells)?;

    let accesses = accesses::Accesses::of(&cells);
    options.after(Pass::Accesses, &accesses)?;

    let (mut graph, remarks) = emit::emit(&cells, &accesses, options)?;
    options.after(Pass::Emit, &graph)?;
    graph.tidy();
    if remarks.contains(&Remark::EndsProcess) {
        graph.end_before_abandoning_locks();
    }
    Ok((graph, remarks))
}
