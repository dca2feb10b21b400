//! Partial-order reduction: where a thread can go on without the others getting a turn.
//!
//! A node is *eager* if its edges commute with all that other instances can do while a thread waits
//! there, disable none of it and are enabled by none of it. Those edges are then a persistent set: any
//! failure that can be reached can also be reached by taking one of them first.
//!
//! This is worked out here and not taken from the analyses, which the search is to check.

use std::collections::BTreeSet;

use ldrf_core::{Action, LockId, NodeId, Program, Start, ThreadId};
use smallvec::SmallVec;

use super::shape::Shape;
use crate::semantics::Footprint;

/// Holding more locks than this is not tracked, which only costs reduction.
const MAX_HELD: usize = 4;
/// Stands for the threads that are never known to have finished.
const UNTRACKED: u64 = 1 << 63;

/// What is certain whenever a thread is at a node.
#[derive(Clone, PartialEq)]
struct Context {
    held: SmallVec<[LockId; MAX_HELD]>,
    /// The other threads that may be running, one bit each. If there is none, no access conflicts.
    running: u64,
}

impl Context {
    fn merge(&mut self, other: &Self) {
        self.held.retain(|lock| other.held.contains(lock));
        self.running |= other.running;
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

    /// Whether none of them can be made by another instance while `thread` stays in `context`.
    fn are_shut_out(&self, context: &Context, thread: ThreadId) -> bool {
        self.0.as_ref().is_none_or(|(common, user)| {
            *user == Some(thread) || common.held.iter().any(|lock| context.held.contains(lock))
        })
    }
}

/// For each node, whether it is eager.
pub(super) fn eager_nodes(program: &Program, shape: &Shape, footprints: &[Footprint]) -> Vec<bool> {
    let contexts = contexts(program, shape);
    let mut writes = vec![Uses::default(); program.vars().len()];
    let mut accesses = writes.clone();
    let mut joins = vec![Uses::default(); program.threads().len()];
    let mut is_polled = vec![false; program.locks().len()];
    for ((_, edge), footprint) in program.edges().zip(footprints) {
        let context = contexts[edge.source.index()].as_ref();
        let Some(context) = context.filter(|context| context.running != 0) else { continue };
        let only = Some(program.thread_of(edge.source)).filter(|it| shape.is_single[it.index()]);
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
        let shut_out = |uses: &Uses| uses.are_shut_out(context, program.thread_of(node));
        let is_safe = |var: ldrf_core::Var, conflicts: &[Uses]| {
            program.var(var).scope.thread().is_some() || shut_out(&conflicts[var.index()])
        };
        let commutes = |&edge: &ldrf_core::EdgeId| match program.edge(edge).action {
            _ if context.running == 0 => true,
            Action::Skip => true,
            Action::Statement(_) => {
                let Footprint { reads, writes: written } = &footprints[edge.index()];
                reads.iter().all(|var| is_safe(var, &writes))
                    && written.iter().all(|var| is_safe(var, &accesses))
            }
            Action::Release(lock) => !is_polled[lock.index()],
            Action::Spawn(child) => shut_out(&joins[child.index()]),
            _ => false,
        };
        !program.outgoing(node).is_empty() && program.outgoing(node).iter().all(commutes)
    };
    program.nodes().map(is_eager).collect()
}

/// For each thread, its bit in [`Context::running`]. One that spawns has none of its own, because
/// joining it says nothing of its children.
fn thread_bits(program: &Program) -> Vec<u64> {
    let own_bit = |index: usize| if index < 63 { 1_u64 << index } else { UNTRACKED };
    let mut bits: Vec<u64> = (0..program.threads().len()).map(own_bit).collect();
    for (_, edge) in program.edges().filter(|(_, edge)| matches!(edge.action, Action::Spawn(_))) {
        bits[program.thread_of(edge.source).index()] = UNTRACKED;
    }
    bits
}

fn contexts(program: &Program, shape: &Shape) -> Vec<Option<Context>> {
    let bits = thread_bits(program);
    let mut rank = vec![0; program.nodes().len()];
    shape.order.iter().enumerate().for_each(|(position, node)| rank[node.index()] = position);
    let initial = program.threads().filter(|(_, thread)| thread.start == Start::Initial).count();
    let (mut contexts, mut pending) = (vec![None; rank.len()], BTreeSet::new());
    for (_, thread) in program.threads() {
        let running = if initial == 1 && thread.start == Start::Initial { 0 } else { UNTRACKED };
        contexts[thread.entry.index()] = Some(Context { held: SmallVec::new(), running });
        pending.insert(rank[thread.entry.index()]);
    }
    while let Some(node) = pending.pop_first().map(|position| shape.order[position]) {
        for edge in program.outgoing(node).iter().map(|&edge| program.edge(edge)) {
            let Some(mut after) = contexts[node.index()].clone() else { continue };
            match edge.action {
                Action::Acquire(lock) if after.held.len() < MAX_HELD => after.held.push(lock),
                Action::Release(lock) => after.held.retain(|held| *held != lock),
                Action::Spawn(child) => after.running |= bits[child.index()],
                Action::Join(child) => after.running &= !bits[child.index()] | UNTRACKED,
                _ => {}
            }
            let known = &mut contexts[edge.target.index()];
            if let Some(mut merged) = known.clone() {
                merged.merge(&after);
                after = merged;
            }
            if known.as_ref() != Some(&after) {
                *known = Some(after);
                pending.insert(rank[edge.target.index()]);
            }
        }
    }
    contexts
}
