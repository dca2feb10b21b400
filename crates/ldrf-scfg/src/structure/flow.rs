//! The reachable part of each thread's graph, in reverse postorder.

use ldrf_core::{Action, CallGraph, Edge, EdgeId, NodeId, Program, Routine, Start, ThreadId};
use rustc_hash::FxHashMap;

const UNREACHABLE: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub(crate) struct Flow {
    /// Empty for a thread that nothing starts.
    nodes: Vec<Vec<NodeId>>,
    positions: Vec<u32>,
    detours: FxHashMap<EdgeId, Detour>,
}

/// An edge of a call that has no bearing on which threads run.
#[derive(Clone, Copy, Debug)]
enum Detour {
    /// What holds before it also holds at this node, where the call returns.
    Starts(NodeId),
    Ends,
}

impl Flow {
    pub(crate) fn of<S>(program: &Program<S>) -> Self {
        let (graph, mut nodes) =
            (CallGraph::of(program), vec![Vec::new(); program.threads().len()]);
        let initial = program.threads().filter(|(_, thread)| thread.start == Start::Initial);
        let mut started: Vec<ThreadId> = initial.map(|(id, _)| id).collect();
        while let Some(thread) = started.pop() {
            if !nodes[thread.index()].is_empty() {
                continue;
            }
            nodes[thread.index()] = graph.nodes(Routine::Thread(thread)).to_vec();
            for &edge in nodes[thread.index()].iter().flat_map(|&node| program.outgoing(node)) {
                if let Action::Spawn(child) = program.edge(edge).action {
                    started.push(child);
                }
            }
        }
        Self::in_order(nodes, program.nodes().len())
    }

    /// The flow in which each thread has these nodes, in this order.
    pub(crate) fn in_order(nodes: Vec<Vec<NodeId>>, node_count: usize) -> Self {
        let mut positions = vec![UNREACHABLE; node_count];
        for (position, node) in nodes.iter().flat_map(|nodes| nodes.iter().enumerate()) {
            positions[node.index()] = position as u32;
        }
        Self { nodes, positions, detours: FxHashMap::default() }
    }

    /// Makes [`propagate`](Self::propagate) carry the state at `before` to `after`, in place of what the
    /// call between them returns.
    pub(crate) fn add_detour<S>(&mut self, program: &Program<S>, before: NodeId, after: NodeId) {
        self.detours.insert(program.outgoing(before)[0], Detour::Starts(after));
        self.detours.insert(program.incoming(after)[0], Detour::Ends);
    }

    /// Whether `first` comes before `second`, which is of the same thread.
    pub(crate) fn precedes(&self, first: NodeId, second: NodeId) -> bool {
        self.positions[first.index()] < self.positions[second.index()]
    }

    pub(crate) fn reaches(&self, node: NodeId) -> bool {
        self.positions[node.index()] != UNREACHABLE
    }

    pub(crate) fn nodes(&self, thread: ThreadId) -> &[NodeId] {
        &self.nodes[thread.index()]
    }

    pub(crate) fn edges<'a, S>(
        &'a self,
        program: &'a Program<S>,
        thread: ThreadId,
    ) -> impl Iterator<Item = (EdgeId, &'a Edge<S>)> {
        let edges = self.nodes(thread).iter().flat_map(|&node| program.outgoing(node));
        edges.map(|&edge| (edge, program.edge(edge)))
    }

    pub(crate) fn all_edges<'a, S>(
        &'a self,
        program: &'a Program<S>,
    ) -> impl Iterator<Item = (EdgeId, &'a Edge<S>)> {
        program.threads().flat_map(|(thread, _)| self.edges(program, thread))
    }

    /// The edges into `node` whose source is reachable.
    pub(crate) fn incoming<'a, S>(
        &'a self,
        program: &'a Program<S>,
        node: NodeId,
    ) -> impl Iterator<Item = EdgeId> {
        let edges = program.incoming(node).iter().copied();
        edges.filter(|&edge| self.reaches(program.edge(edge).source))
    }

    /// Solves a forward problem of finite height on one thread, into `states`, which is indexed by
    /// node. It takes one pass for each level of loop nesting, and one more.
    pub(crate) fn propagate<S, T: PartialEq>(
        &self,
        program: &Program<S>,
        (thread, at_entry): (ThreadId, T),
        states: &mut [Option<T>],
        mut step: impl FnMut(&T, EdgeId) -> T,
        merge: impl Fn(&T, &T) -> T,
    ) {
        let Some(entry) = self.nodes(thread).first() else { return };
        states[entry.index()] = Some(at_entry);
        let mut pending = vec![true; self.nodes(thread).len()];
        while pending.contains(&true) {
            for (position, &node) in self.nodes(thread).iter().enumerate() {
                if !std::mem::take(&mut pending[position]) {
                    continue;
                }
                for &edge in program.outgoing(node) {
                    let target = Some(program.edge(edge).target);
                    let targets = match self.detours.get(&edge) {
                        None => [target, None],
                        Some(&Detour::Starts(after)) => [target, Some(after)],
                        Some(Detour::Ends) => continue,
                    };
                    for target in targets.into_iter().flatten().map(NodeId::index) {
                        let Some(before) = &states[node.index()] else { continue };
                        let after = step(before, edge);
                        let merged = states[target].as_ref().map(|old| merge(old, &after));
                        let merged = Some(merged.unwrap_or(after));
                        if merged != states[target] {
                            states[target] = merged;
                            pending[self.positions[target] as usize] = true;
                        }
                    }
                }
            }
        }
    }
}
