//! The thresholds for each place where the solver widens.
//!
//! They come from the statements near that place only: each one can cost a round, and the work must
//! not grow with the rest of the program.

use ldrf_core::{EdgeId, Statement, Thresholds, Var};

use super::graph::PointId;
use super::transfer::Equations;

const MAX_OWN_EDGES: usize = 64;
const MAX_VARS: usize = 32;
const MAX_EDGES_PER_VAR: usize = 12;

/// The thresholds for `head`, in a component with these `members`.
pub(super) fn near<S: Statement, D>(
    equations: &Equations<'_, S, D>,
    head: PointId,
    members: &[PointId],
    extra: &Thresholds,
) -> Thresholds {
    let Equations { program, code, contexts, plan, graph, .. } = equations;
    let accesses = &plan.views.ownership.accesses;
    let mut edges: Vec<EdgeId> = Vec::new();
    let mut vars: Vec<Var> = match plan.steps.hubs.get(head.index()) {
        Some(hub) => hub.vars.iter().filter(|var| var.index() < program.vars().len()).collect(),
        None => {
            let inputs = members.iter().flat_map(|point| &graph.points[point.index()].inputs);
            let (callee, most) = (graph.relayed(head), 4 * MAX_OWN_EDGES);
            let own: Vec<&EdgeId> = match callee {
                Some(it) => {
                    contexts.get(it).nodes().flat_map(|it| code.outgoing(it)).take(most).collect()
                }
                None => inputs.flat_map(|input| graph.edges(input)).take(most).collect(),
            };
            let statements = own.into_iter().filter(|&&edge| code.statement(edge).is_some());
            edges.extend(statements.take(MAX_OWN_EDGES));
            let touched = callee.into_iter().flat_map(|it| plan.frames.get(it).touched.listed());
            let touched = touched.copied().filter(|var| var.index() < program.vars().len());
            edges.iter().flat_map(|&edge| accesses.vars(edge)).chain(touched).collect()
        }
    };
    vars.sort_unstable();
    vars.dedup();
    vars.truncate(MAX_VARS);
    for &var in &vars {
        edges.extend(spread(accesses.readers(var)).chain(spread(accesses.writers(var))));
    }
    edges.sort_unstable();
    edges.dedup();

    let statements = edges.iter().filter_map(|&edge| code.statement(edge));
    let mut parts: Vec<Thresholds> = statements.map(Statement::thresholds).collect();
    let regions = plan.views.regions.direct(vars).into_iter();
    parts
        .extend(regions.map(|region| plan.views.counters.thresholds(region).into_iter().collect()));
    Thresholds::union(parts.iter().chain([extra]))
}

/// The first few of `edges` and the last few, where set-up and final checks tend to be.
fn spread(edges: &[EdgeId]) -> impl Iterator<Item = EdgeId> {
    let first = edges.iter().take(MAX_EDGES_PER_VAR);
    first.chain(edges.iter().rev().take(MAX_EDGES_PER_VAR / 2)).copied()
}
