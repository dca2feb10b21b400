//! Procedures: a copy of each for each context, so that the other layers see one graph for a thread.

mod activations;
mod contexts;
mod expansion;
mod locks;
mod sharing;
mod summary;

use ldrf_core::{Action, CallGraph, ProcedureId, Program, Routine};

pub(crate) use activations::{ActivationId, Activations, CallSite};
pub(crate) use contexts::{ContextId, Contexts, Entry, Link};
pub(crate) use expansion::{Copied, Expansion};
pub(crate) use locks::{EffectId, LockEffects, LockKeys};
pub(crate) use sharing::{Opaque, Sharing};
pub(crate) use summary::{Summary, summarise};

/// What holds of each procedure in every context.
pub(crate) struct Summaries {
    pub(crate) graph: CallGraph,
    pub(crate) locks: LockEffects,
    /// By procedure: whether neither it nor a callee spawns or joins.
    calm: Vec<bool>,
}

impl Summaries {
    pub(crate) fn of<S>(program: &Program<S>) -> Self {
        let graph = CallGraph::of(program);
        let mut calm = vec![true; program.procedures().len()];
        let edges = program.edges().map(|(_, edge)| edge);
        let restless = edges.filter(|it| matches!(it.action, Action::Spawn(_) | Action::Join(_)));
        let mut pending: Vec<_> = restless.map(|edge| edge.source).collect();
        while let Some(node) = pending.pop() {
            if let Routine::Procedure(procedure) = program.routine_of(node)
                && std::mem::take(&mut calm[procedure.index()])
            {
                pending.extend(graph.callers(procedure).iter().map(|&it| program.edge(it).source));
            }
        }
        Self { locks: LockEffects::of(program, &graph), graph, calm }
    }

    pub(crate) fn is_calm(&self, procedure: ProcedureId) -> bool {
        self.calm[procedure.index()]
    }
}
