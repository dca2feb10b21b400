//! Places and traces in a generated program, in words.

use std::fmt::{self, Debug};

use ldrf_core::{DisplayWith, EdgeId, Names, NodeId, Program, Routine, Statement, Stmt, VarSet};
use ldrf_semantics::Step;

/// `Debug` shows variables by index, so this tells their names.
pub(crate) fn legend<S: Statement>(program: &Program<S>) -> String {
    let statements = program.edges().filter_map(|(_, edge)| edge.action.statement());
    let used: VarSet =
        statements.flat_map(|it| Vec::from_iter(it.reads().iter().chain(&it.writes()))).collect();
    let renamed =
        used.iter().map(|var| program.var(var)).filter(|info| info.name != info.var.to_string());
    let pairs: Vec<String> = renamed.map(|info| format!("{} is {}", info.var, info.name)).collect();
    if pairs.is_empty() { String::new() } else { format!("\n({})", pairs.join(", ")) }
}

/// A statement of any type as text.
struct Shown<'a, S>(&'a S);

impl<S: Debug + 'static> DisplayWith for Shown<'_, S> {
    fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0 as &dyn std::any::Any).downcast_ref::<Stmt>() {
            Some(statement) => statement.fmt_with(names, f),
            None => self.0.fmt(f),
        }
    }
}

fn action<S: Debug + 'static>(program: &Program<S>, edge: EdgeId) -> String {
    program
        .describe_with(&program.edge(edge).action, |it| Shown(it).display_with(program).to_string())
}

pub(crate) fn place<S: Debug + 'static>(program: &Program<S>, node: NodeId) -> String {
    let code = match program.routine_of(node) {
        Routine::Thread(thread) => &program.thread(thread).name,
        Routine::Procedure(procedure) => &program.procedure(procedure).name,
    };
    match program.incoming(node).first() {
        Some(&edge) => format!("at {node}, after `{}` in {code}", action(program, edge)),
        None => format!("at {node}, the start of {code}"),
    }
}

pub(crate) fn describe<S: Debug + 'static>(program: &Program<S>, trace: &[Step]) -> String {
    let line = |step: &Step| {
        let (thread, number) = (step.instance().thread(), step.instance().number());
        let (name, action) = (&program.thread(thread).name, action(program, step.edge()));
        format!(
            "  {name}#{number}: {}{action}\n",
            if step.is_return() { "return from " } else { "" }
        )
    };
    trace.iter().map(line).collect()
}
