//! All that the search works out about a program before it runs it.

use ldrf_core::{EdgeId, Expr, Program, Stmt, Var};
use smallvec::SmallVec;

use super::inputs::Inputs;
use super::reduction::eager_nodes;
use super::shape::Shape;
use crate::semantics::{Footprint, is_shared};

/// A program with more edges does not fit a processor's cache, and each step takes longer.
const CACHED_EDGES: usize = 1 << 14;

pub(super) struct Plan<'p> {
    pub(super) program: &'p Program,
    pub(super) footprints: Vec<Footprint>,
    /// By variable: its position among the shared ones, or among the locals of its thread.
    pub(super) slots: Vec<usize>,
    pub(super) shared_count: usize,
    /// By thread.
    pub(super) local_counts: Vec<usize>,
    /// By node: see [`eager_nodes`].
    pub(super) is_eager: Vec<bool>,
    /// By node.
    pub(super) is_loop_head: Vec<bool>,
    /// By edge: the locals that are not read again after it. Clearing them merges states.
    pub(super) dying: Vec<SmallVec<[Var; 2]>>,
    /// By edge: what trying it takes from the budget.
    pub(super) costs: Vec<u64>,
    pub(super) inputs: Inputs,
}

impl<'p> Plan<'p> {
    pub(super) fn of(program: &'p Program) -> Self {
        let (shape, footprints) = (Shape::of(program), Footprint::of_all(program));
        let (mut shared_count, mut local_counts) = (0, vec![0; program.threads().len()]);
        let allot = |info: &ldrf_core::VarInfo| {
            let count =
                info.scope.thread().map_or(&mut shared_count, |it| &mut local_counts[it.index()]);
            std::mem::replace(count, *count + 1)
        };
        let base_cost = if footprints.len() > CACHED_EDGES { 6 } else { 1 };
        let cost = |(_, edge): (EdgeId, &ldrf_core::Edge)| {
            let mut size = 0;
            edge.action.statement().inspect(|it| for_each_part(it, &mut |_| size += 1));
            base_cost + size / 6
        };
        Self {
            program,
            slots: program.vars().iter().map(allot).collect(),
            shared_count,
            local_counts,
            is_eager: eager_nodes(program, &shape, &footprints),
            is_loop_head: shape.is_loop_head,
            dying: dying_locals(program, &footprints),
            costs: program.edges().map(cost).collect(),
            inputs: Inputs::of(program, &footprints),
            footprints,
        }
    }
}

/// Calls `visit` on every expression in `statement`.
pub(super) fn for_each_part<'a>(statement: &'a Stmt, visit: &mut impl FnMut(&'a Expr)) {
    match statement {
        Stmt::Assign(_, value) => value.for_each_part(visit),
        Stmt::Assume(cond) | Stmt::Assert(_, cond, _) => {
            cond.for_each_comparison(&mut |_, left, right| {
                left.for_each_part(visit);
                right.for_each_part(visit);
            });
        }
        _ => {}
    }
}

/// Liveness, one variable at a time. It gives up on the rest after a multiple of the program's size.
fn dying_locals(program: &Program, footprints: &[Footprint]) -> Vec<SmallVec<[Var; 2]>> {
    let mut uses = vec![Vec::new(); program.vars().len()];
    for ((id, _), footprint) in program.edges().zip(footprints) {
        footprint.reads.iter().chain(&footprint.writes).for_each(|var| uses[var.index()].push(id));
    }
    let mut dying = vec![SmallVec::new(); footprints.len()];
    let mut live_for = vec![None; program.nodes().len()];
    let mut allowance = 100_000 + 16 * footprints.len();
    for var in program.vars().iter().map(|info| info.var).filter(|var| !is_shared(program, *var)) {
        let reads = |edge: &&EdgeId| footprints[edge.index()].reads.contains(var);
        let keeps = |edge: &&EdgeId| !footprints[edge.index()].writes.contains(var);
        let mut carrying = uses[var.index()].clone();
        let mut pending: Vec<EdgeId> = carrying.iter().filter(reads).copied().collect();
        while let Some(node) = pending.pop().map(|edge| program.edge(edge).source) {
            if live_for[node.index()].replace(var) != Some(var) {
                pending.extend(program.incoming(node).iter().filter(keeps));
                carrying.extend(program.outgoing(node));
            }
        }
        for edge in &carrying {
            let dies = live_for[program.edge(*edge).target.index()] != Some(var);
            if dies && dying[edge.index()].last() != Some(&var) {
                dying[edge.index()].push(var);
            }
        }
        let Some(left) = allowance.checked_sub(carrying.len()) else { break };
        allowance = left;
    }
    dying
}
