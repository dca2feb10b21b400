//! What an analysis inferred, by source line.

use std::collections::BTreeMap;

use ldrf_core::{
    DisplayWith, Edge, EdgeId, Location, Mix, Program, Scope, Statement, Stmt, ThreadId, Transfer,
    Var, VarSet,
};
use ldrf_scfg::{Context, Solution};

/// In a program with more variables, a line's invariant speaks only of those that the line reads.
const MAX_VARS_IN_FULL: usize = 400;

/// What holds when a thread gets to a line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Invariant {
    /// The line. Its column is 0.
    pub location: Location,
    /// The thread.
    pub thread: ThreadId,
    /// The fact as text, on the variables that the thread owns there and will still use.
    pub fact: String,
}

/// The invariants and regions that one analysis inferred.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Invariants {
    /// The [name](crate::Rung::name) of the analysis.
    pub method: String,
    /// By line, then by thread.
    pub lines: Vec<Invariant>,
    /// The groups of shared variables whose relations cross synchronisations.
    pub regions: Vec<VarSet>,
}

impl Invariants {
    pub(crate) fn of<D>(solution: &Solution<'_, D>, method: &str) -> Self
    where
        D: Transfer<Stmt> + Mix + DisplayWith,
    {
        let program = solution.program();
        let mut facts = BTreeMap::<(Location, ThreadId), D>::new();
        for (id, edge) in program.edges() {
            let Some(line) = line_of(edge).filter(|_| starts_line(program, edge)) else { continue };
            for (context, mut fact) in facts_before(solution, id) {
                fact.retain(|var| !is_temporary(program, var));
                let key = (line, context.thread);
                facts.entry(key).and_modify(|known| _ = known.join(&fact)).or_insert(fact);
            }
        }
        let describe = |((location, thread), fact): ((Location, ThreadId), D)| Invariant {
            location,
            thread,
            fact: fact.display_with(program).to_string(),
        };
        Self {
            method: method.to_owned(),
            lines: facts.into_iter().map(describe).collect(),
            regions: solution.regions().cloned().collect(),
        }
    }
}

pub(crate) fn is_temporary(program: &Program, var: Var) -> bool {
    matches!(program.var(var).scope, Scope::Temporary(_) | Scope::FrameTemporary(_))
}

fn facts_before<D: Transfer<Stmt> + Mix>(
    solution: &Solution<'_, D>,
    id: EdgeId,
) -> Vec<(Context, D)> {
    let (program, edge) = (solution.program(), solution.program().edge(id));
    if program.vars().len() <= MAX_VARS_IN_FULL {
        return solution.facts_by_context(edge.source);
    }
    let reads = edge.action.statement().map(Statement::reads).unwrap_or_default();
    let is_owned = reads.iter().all(|var| solution.ownership().owns(edge.source, var));
    if is_owned && !reads.is_empty() {
        solution.operands_by_context(id).collect()
    } else {
        Vec::new()
    }
}

fn line_of(edge: &Edge) -> Option<Location> {
    edge.location.map(|at| Location::new(at.source, at.line, 0))
}

/// Whether control can come to `edge` from another line.
fn starts_line(program: &Program, edge: &Edge) -> bool {
    let mut before = program.incoming(edge.source).iter().map(|&before| program.edge(before));
    edge.source == program.entry(program.routine_of(edge.source))
        || before.any(|before| line_of(before) != line_of(edge))
}
