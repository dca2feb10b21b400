//! Joins of a thread that is created again and again, but only after it has been joined.

use std::collections::VecDeque;

use ldrf_core::{Action, ThreadId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Graph, Groups, Node};

/// How many nodes are visited for one thread before it is taken to have several live instances.
const VISITS: usize = 2000;

/// A join of one instance of a replicated thread.
#[derive(Clone, Copy, Debug)]
pub(in crate::c) struct PartialJoin {
    pub thread: ThreadId,
    pub start: Node,
    /// Where the path starts on which other instances are still running.
    pub bypass: Node,
}

impl Graph {
    /// Makes a join wait for all instances where there can be only one that is not yet joined.
    pub(super) fn complete_joins(&mut self) {
        if self.partial_joins.is_empty() {
            return;
        }
        let (outgoing, owners) = (self.outgoing(), self.owners());
        let joins: FxHashSet<_> =
            self.partial_joins.iter().map(|join| (join.thread, join.start)).collect();
        let mut creators = FxHashMap::default();
        for edge in &self.edges {
            if let (Action::Spawn(thread), Some(creator)) = (&edge.action, owners[edge.from])
                && !self.threads[creator.index()].is_replicated
                && !self.may_repeat(&outgoing, edge.to, |node| joins.contains(&(*thread, node)))
            {
                creators.insert(*thread, creator);
            }
        }
        let is_complete = |join: &&PartialJoin| {
            creators.get(&join.thread).is_some_and(|creator| owners[join.start] == Some(*creator))
        };
        let bypasses: FxHashSet<Node> =
            self.partial_joins.iter().filter(is_complete).map(|join| join.bypass).collect();
        self.edges.retain(|edge| !bypasses.contains(&edge.to));
    }

    /// Whether control may get from `start` back to it without passing a node that `is_join`.
    fn may_repeat(&self, outgoing: &Groups, start: Node, is_join: impl Fn(Node) -> bool) -> bool {
        let (mut pending, mut seen) = (VecDeque::from([start]), FxHashSet::default());
        while let Some(node) = pending.pop_front() {
            if is_join(node) {
                continue;
            }
            for next in outgoing.of(node).map(|edge| self.edges[edge].to) {
                if next == start || seen.len() == VISITS {
                    return true;
                }
                pending.extend(seen.insert(next).then_some(next));
            }
        }
        false
    }
}
