//! Joins that surely wait: of a thread that is never detached, or that has one live instance at a time.

use std::collections::VecDeque;

use ldrf_core::Action;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Graph, Mark, Node, RoutineId};
use crate::passes::groups::Groups;

/// How many nodes are visited for one thread before it is taken to have several live instances.
const VISITS: usize = 2000;

impl Graph {
    pub(super) fn drop_failed_joins(&mut self) {
        let detached = self
            .edges
            .iter()
            .filter_map(|edge| if let Mark::Detach(it) = edge.mark { Some(it) } else { None });
        let detached: FxHashSet<RoutineId> = detached.collect();
        self.edges.retain(
            |edge| !matches!(edge.mark, Mark::FailedJoin(thread) if !detached.contains(&thread)),
        );
        for edge in self.edges.iter_mut().filter(|edge| matches!(edge.mark, Mark::Detach(_))) {
            edge.mark = Mark::None;
        }
    }

    /// The edge that alone spawns each thread, if a thread that runs once has it.
    pub(super) fn sole_spawns(&self, owners: &[Option<RoutineId>]) -> FxHashMap<RoutineId, usize> {
        let mut spawns = FxHashMap::default();
        for (index, edge) in self.edges.iter().enumerate() {
            if let Action::Spawn(thread) = edge.action {
                let spawn = Some(index)
                    .filter(|_| owners[edge.from].is_some_and(|owner| self.runs_once(owner)));
                spawns
                    .entry(RoutineId::new(thread.index()))
                    .and_modify(|second| *second = None)
                    .or_insert(spawn);
            }
        }
        spawns.into_iter().filter_map(|(thread, spawn)| Some((thread, spawn?))).collect()
    }

    /// Whether every way on from `node` is a join of one instance of `thread`.
    pub(super) fn is_join(&self, outgoing: &Groups, node: Node, thread: RoutineId) -> bool {
        let joins = |edge: &super::Edge| match edge.mark {
            Mark::PartialJoin { thread: joined, .. } => joined == thread,
            _ => matches!(edge.action, Action::Join(joined) if joined.index() == thread.index()),
        };
        outgoing.of(node).len() > 0 && outgoing.of(node).all(|edge| joins(&self.edges[edge]))
    }

    /// Makes a join wait for all instances where there can be only one that is not yet joined.
    pub(super) fn complete_joins(&mut self) {
        if self.edges.iter().all(|edge| edge.mark == Mark::None) {
            return;
        }
        let (outgoing, owners) = (self.outgoing(), self.owners());
        let mut creators = self.sole_spawns(&owners);
        creators.retain(|thread, spawn| !self.may_repeat(&outgoing, *spawn, *thread));
        let creators: FxHashMap<_, _> = creators
            .into_iter()
            .map(|(thread, spawn)| (thread, owners[self.edges[spawn].from]))
            .collect();
        self.edges.retain(|edge| !matches!(edge.mark, Mark::PartialJoin { thread, .. } if creators.get(&thread) == Some(&owners[edge.from])));
    }

    /// Whether control may come back to the edge `spawn` without a join of `thread`.
    fn may_repeat(&self, outgoing: &Groups, spawn: usize, thread: RoutineId) -> bool {
        let (mut pending, mut seen) =
            (VecDeque::from([self.edges[spawn].to]), FxHashSet::default());
        while let Some(node) = pending.pop_front() {
            for edge in outgoing.of(node).filter(|_| !self.is_join(outgoing, node, thread)) {
                if edge == spawn || seen.len() == VISITS {
                    return true;
                }
                pending.extend(Some(self.edges[edge].to).filter(|next| seen.insert(*next)));
            }
        }
        false
    }
}
