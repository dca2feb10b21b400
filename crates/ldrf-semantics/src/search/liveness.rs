//! Where the variables of a thread die. Clearing them there merges states.

use ldrf_core::{Action, EdgeId, NodeId, Program, Routine, Scope, Var};
use smallvec::SmallVec;

use super::calls::Calls;
use crate::semantics::Footprint;

/// The most edges that are visited for all variables together. The rest then stay as they are.
const MAX_VISITS: usize = 2_000_000;
/// A per-thread variable may be live in the whole program, so each gets only so many for each use.
const VISITS_PER_USE: usize = 256;

pub(super) struct Deaths {
    /// By edge: the variables that are not read again after it, or after the call on it has begun.
    pub(super) on_edge: Vec<SmallVec<[Var; 2]>>,
    /// By edge: the per-thread variables that are not read again after the call on it has returned.
    pub(super) on_return: Vec<SmallVec<[Var; 2]>>,
    /// By procedure: the locals that may still hold something at its exit.
    pub(super) at_exit: Vec<Vec<Var>>,
}

impl Deaths {
    pub(super) fn of(program: &Program, calls: &Calls<'_>, footprints: &[Footprint]) -> Self {
        let mut uses = vec![SmallVec::<[EdgeId; 4]>::new(); program.vars().len()];
        for ((id, _), Footprint { reads, writes }) in program.edges().zip(footprints) {
            reads.iter().chain(writes).for_each(|var| uses[var.index()].push(id));
        }
        let returns = if program.procedures().len() > 0 { footprints.len() } else { 0 };
        let mut deaths = Self {
            on_edge: vec![SmallVec::new(); footprints.len()],
            on_return: vec![SmallVec::new(); returns],
            at_exit: vec![Vec::new(); program.procedures().len()],
        };
        let (live_for, live) = (vec![None; program.nodes().len()], Vec::new());
        let mut range = LiveRange { program, calls, footprints, live_for, live };
        let mut allowance = MAX_VISITS.min(100_000 + 16 * footprints.len());
        for info in program.vars().iter().filter(|info| info.scope != Scope::Shared) {
            let uses = &uses[info.var.index()];
            let granted = match info.scope {
                Scope::PerThread => allowance.min(VISITS_PER_USE * uses.len()),
                _ => allowance,
            };
            let visits = range.trace(info.var, uses, granted);
            allowance -= visits.unwrap_or(granted);
            match (visits, info.scope.routine()) {
                (Some(_), _) => deaths.add(info.var, uses, &range),
                (None, Some(Routine::Procedure(it))) => deaths.at_exit[it.index()].push(info.var),
                (None, _) => {}
            }
        }
        deaths
    }

    fn add(&mut self, var: Var, uses: &[EdgeId], range: &LiveRange<'_>) {
        let LiveRange { program, calls, live, .. } = range;
        let is_per_thread = program.var(var).scope == Scope::PerThread;
        let note = |dying: &mut SmallVec<[Var; 2]>, next: NodeId| {
            if range.live_for[next.index()] != Some(var) && dying.last() != Some(&var) {
                dying.push(var);
            }
        };
        for &id in uses.iter().chain(live.iter().flat_map(|node| program.outgoing(*node))) {
            let next = match program.edge(id).action {
                Action::Call(callee) if is_per_thread => program.procedure(callee).entry,
                _ => program.edge(id).target,
            };
            note(&mut self.on_edge[id.index()], next);
        }
        for &call in live.iter().flat_map(|node| calls.leaving(*node)) {
            note(&mut self.on_return[call.index()], program.edge(call).target);
        }
    }
}

/// The nodes at which one variable is live. All calls of a procedure count as one.
struct LiveRange<'a> {
    program: &'a Program,
    calls: &'a Calls<'a>,
    footprints: &'a [Footprint],
    /// By node: the last variable that was found live there.
    live_for: Vec<Option<Var>>,
    live: Vec<NodeId>,
}

impl LiveRange<'_> {
    /// Tells how many edges it visited, unless `allowance` was not enough.
    fn trace(&mut self, var: Var, uses: &[EdgeId], allowance: usize) -> Option<usize> {
        let (program, footprints) = (self.program, self.footprints);
        let is_per_thread = program.var(var).scope == Scope::PerThread;
        let source = |edge: &EdgeId| program.edge(*edge).source;
        let reads = uses.iter().filter(|edge| footprints[edge.index()].reads.contains(var));
        let (mut pending, mut visits) = (Vec::from_iter(reads.map(source)), 0);
        self.live.clear();
        while let Some(node) = pending.pop() {
            if self.live_for[node.index()].replace(var) == Some(var) {
                continue;
            }
            self.live.push(node);
            let entering = if is_per_thread { self.calls.entering(node) } else { &[] };
            visits += program.incoming(node).len() + program.outgoing(node).len();
            visits += entering.len() + self.calls.leaving(node).len();
            if visits > allowance {
                return None;
            }
            pending.extend(entering.iter().map(source));
            for edge in program.incoming(node) {
                match program.edge(*edge).action {
                    Action::Call(callee) if is_per_thread => {
                        pending.push(program.procedure(callee).exit);
                    }
                    _ if footprints[edge.index()].writes.contains(var) => {}
                    _ => pending.push(source(edge)),
                }
            }
        }
        Some(visits)
    }
}
