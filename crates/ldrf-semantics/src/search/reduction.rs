//! Partial-order reduction: where a thread can go on without the others getting a turn.
//!
//! A node is *eager* if its edges commute with all that other instances can do while a thread waits
//! there, disable none of it and are enabled by none of it. Those edges are then a persistent set: any
//! failure that can be reached can also be reached by taking one of them first.
//!
//! This is worked out here and not taken from the analyses, which the search is to check.

use std::collections::BTreeSet;

use ldrf_core::{Action, LockId, NodeId, ProcedureId, Program, Routine, Start, ThreadId};
use smallvec::SmallVec;

use super::calls::Calls;
use super::shape::Shape;
use crate::semantics::{Footprint, is_shared};

/// Holding more locks than this is not tracked, which only costs reduction.
const MAX_HELD: usize = 4;
/// Stands for the threads that are never known to have finished.
const UNTRACKED: u64 = 1 << 63;
/// With more visits than this for each edge, nothing is taken as certain anywhere.
const MAX_ROUNDS: usize = 8;

/// What is certain whenever a thread is at a node.
#[derive(Clone, PartialEq)]
struct Context {
    /// Exclusively.
    held: SmallVec<[LockId; MAX_HELD]>,
    /// The other threads that may be running, one bit each. If there is none, no access conflicts.
    running: u64,
}

impl Context {
    fn merge(&mut self, other: &Self) {
        self.held.retain(|lock| other.held.contains(lock));
        self.running = (self.running | other.running).min(UNTRACKED);
    }
}

/// What some accesses, or some joins, have in common.
#[derive(Clone, Default)]
struct Uses(Option<(Context, Option<ThreadId>)>);

impl Uses {
    /// `only` is the thread that makes the use, if it has one instance.
    fn add(&mut self, context: &Context, only: Option<ThreadId>) {
        let (common, user) = self.0.get_or_insert_with(|| (context.clone(), only));
        common.merge(context);
        *user = user.filter(|_| *user == only);
    }

    /// Whether none of them can be made by another instance while one stays in `context`. That one runs
    /// `thread`, if no other thread gets there.
    fn are_shut_out(&self, context: &Context, thread: Option<ThreadId>) -> bool {
        self.0.as_ref().is_none_or(|(common, user)| {
            user.is_some() && *user == thread
                || common.held.iter().any(|lock| context.held.contains(lock))
        })
    }
}

/// For each node, whether it is eager.
pub(super) fn eager_nodes(
    program: &Program,
    shape: &Shape,
    calls: &Calls<'_>,
    footprints: &[Footprint],
) -> Vec<bool> {
    let anywhere = || Some(Context { held: SmallVec::new(), running: UNTRACKED });
    let contexts =
        contexts(program, shape, calls).unwrap_or_else(|| vec![anywhere(); program.nodes().len()]);
    let mut writes = vec![Uses::default(); program.vars().len()];
    let mut accesses = writes.clone();
    let mut joins = vec![Uses::default(); program.threads().len()];
    let mut is_polled = vec![false; program.locks().len()];
    for ((_, edge), footprint) in program.edges().zip(footprints) {
        let context = contexts[edge.source.index()].as_ref();
        let Some(context) = context.filter(|context| context.running != 0) else { continue };
        let only = calls.sole_thread(edge.source).filter(|it| shape.is_single[it.index()]);
        footprint.writes.iter().for_each(|var| writes[var.index()].add(context, only));
        let accessed = footprint.reads.iter().chain(&footprint.writes);
        accessed.for_each(|var| accesses[var.index()].add(context, only));
        match edge.action {
            Action::Join(thread) => joins[thread.index()].add(context, only),
            Action::Busy(lock) => is_polled[lock.index()] = true,
            _ => {}
        }
    }
    let is_eager = |node: NodeId| {
        let Some(context) = &contexts[node.index()] else { return false };
        let shut_out = |uses: &Uses| uses.are_shut_out(context, calls.sole_thread(node));
        let is_safe = |var: ldrf_core::Var, conflicts: &[Uses]| {
            !is_shared(program, var) || shut_out(&conflicts[var.index()])
        };
        let commutes = |&edge: &ldrf_core::EdgeId| match program.edge(edge).action {
            _ if context.running == 0 => true,
            Action::Skip | Action::Call(_) | Action::ReleaseMember(..) => true,
            Action::Statement(_) | Action::Touch(_) => {
                let Footprint { reads, writes: written } = &footprints[edge.index()];
                reads.iter().all(|var| is_safe(var, &writes))
                    && written.iter().all(|var| is_safe(var, &accesses))
            }
            Action::Release(lock) => !is_polled[lock.index()],
            Action::Spawn(child) => shut_out(&joins[child.index()]),
            _ => false,
        };
        match program.outgoing(node) {
            [] => !calls.leaving(node).is_empty(),
            edges => edges.iter().all(commutes),
        }
    };
    program.nodes().map(is_eager).collect()
}

/// The bit of `thread` in [`Context::running`]. One that spawns has none of its own, because joining it
/// says nothing of its children.
fn thread_bit(calls: &Calls<'_>, thread: ThreadId) -> u64 {
    let is_tracked = thread.index() < 63 && !calls.effects(Routine::Thread(thread)).spawns;
    if is_tracked { 1 << thread.index() } else { UNTRACKED }
}

/// All calls of a procedure share `at_exit`, so the caller keeps what the callee cannot change.
fn after_call(
    calls: &Calls<'_>,
    callee: ProcedureId,
    before: &Context,
    at_exit: &Context,
) -> Context {
    let (effects, mut after) = (calls.effects(Routine::Procedure(callee)), at_exit.clone());
    let kept =
        before.held.iter().filter(|it| !effects.may_release(**it) && !at_exit.held.contains(it));
    after.held.extend(kept.copied().take(MAX_HELD - at_exit.held.len()));
    if !effects.spawns {
        after.running =
            if effects.joins { before.running.min(at_exit.running) } else { before.running };
    }
    after
}

/// By node, with `None` where no thread gets. It gives up if they do not settle soon.
fn contexts(program: &Program, shape: &Shape, calls: &Calls<'_>) -> Option<Vec<Option<Context>>> {
    let mut rank = vec![0; program.nodes().len()];
    shape.order.iter().enumerate().for_each(|(position, node)| rank[node.index()] = position);
    let initial = program.threads().filter(|(_, thread)| thread.start == Start::Initial).count();
    let (mut contexts, mut pending) = (vec![None; rank.len()], BTreeSet::new());
    for (_, thread) in program.threads() {
        let running = if initial == 1 && thread.start == Start::Initial { 0 } else { UNTRACKED };
        contexts[thread.entry.index()] = Some(Context { held: SmallVec::new(), running });
        pending.insert(rank[thread.entry.index()]);
    }
    let mut allowance = 10_000 + MAX_ROUNDS * program.edges().len();
    while let Some(node) = pending.pop_first().map(|position| shape.order[position]) {
        let (edges, returns) = (program.outgoing(node), calls.leaving(node));
        allowance = allowance.checked_sub(edges.len() + returns.len())?;
        for edge in edges.iter().chain(returns).map(|&edge| program.edge(edge)) {
            let Some(mut after) = contexts[edge.source.index()].clone() else { continue };
            match edge.action {
                Action::Acquire(lock) if after.held.len() < MAX_HELD => after.held.push(lock),
                Action::Release(lock) => after.held.retain(|held| *held != lock),
                Action::Spawn(child) => after.running |= thread_bit(calls, child),
                Action::Join(child) => after.running &= !thread_bit(calls, child) | UNTRACKED,
                Action::Call(callee) => {
                    let procedure = program.procedure(callee);
                    if merge_into(&mut contexts[procedure.entry.index()], after.clone()) {
                        pending.insert(rank[procedure.entry.index()]);
                    }
                    let Some(at_exit) = &contexts[procedure.exit.index()] else { continue };
                    after = after_call(calls, callee, &after, at_exit);
                }
                _ => {}
            }
            if merge_into(&mut contexts[edge.target.index()], after) {
                pending.insert(rank[edge.target.index()]);
            }
        }
    }
    Some(contexts)
}

/// Tells whether `known` changed.
fn merge_into(known: &mut Option<Context>, new: Context) -> bool {
    let old = known.clone();
    known.get_or_insert_with(|| new.clone()).merge(&new);
    *known != old
}
