//! Making the waits that never end in the graph those that never end in the source.

use ldrf_core::{Action, LockId, Stmt};
use rustc_hash::FxHashSet;

use super::{Edge, Graph, Kind, Mark, RoutineId};
use crate::passes::emit::unsure;
use crate::passes::groups::Groups;

/// With more locks, the first thread is taken to end with one.
const FOLLOWED_LOCKS: usize = 32;

impl Graph {
    /// Stops the first thread short of its exit if it may hold a lock there. Nobody waits for that lock,
    /// since the program has ended.
    pub(in crate::passes) fn end_before_abandoning_locks(&mut self) {
        let (owners, first) = (self.owners(), RoutineId::new(0));
        let (mut locks, mut is_in_procedure) = (FxHashSet::default(), false);
        for edge in &self.edges {
            let Some(((lock, _), owner)) = edge.action.acquired().zip(owners[edge.from]) else {
                continue;
            };
            locks.extend((owner == first).then_some(lock));
            is_in_procedure |= matches!(self.routines[owner.index()].kind, Kind::Procedure { .. });
        }
        let exit = self.routines[first.index()].exit;
        let may_be_held = |lock: &LockId| {
            let own = || self.edges.iter().filter(|edge| owners[edge.from] == Some(first));
            let keeping = own().filter(|edge| edge.action != Action::Release(*lock));
            let taking =
                own().filter(|edge| edge.action.acquired().is_some_and(|it| it.0 == *lock));
            let arcs = Groups::new(self.nodes, keeping.map(|edge| (edge.from, edge.to)));
            arcs.reached_from(taking.map(|edge| edge.to))[exit]
        };
        if is_in_procedure || locks.len() > FOLLOWED_LOCKS || locks.iter().any(may_be_held) {
            let end = self.node();
            self.edges.iter_mut().filter(|edge| edge.to == exit).for_each(|edge| edge.to = end);
        }
    }

    /// Gives each such wait a node without another way on, so that a deadlock can be found there. The way
    /// around is a cancellation, say, or a join of one of several instances.
    pub(super) fn expose_waits(&mut self) {
        let outgoing = self.outgoing();
        for index in 0..self.edges.len() {
            let (wait, mut ways) = (&self.edges[index], outgoing.of(self.edges[index].from));
            let is_join = matches!(wait.action, Action::Join(_));
            let is_wait = is_join || wait.action.acquired().is_some();
            if !is_wait
                || ways.len() == 1
                || ways.any(|it| matches!(self.edges[it].action, Action::Busy(_)))
            {
                continue;
            }
            let (wait, node) = (wait.clone(), self.node());
            let choice = Edge { to: node, action: Action::Skip, mark: Mark::None, ..wait.clone() };
            if is_join {
                // The join of the source may wait for less, so a trace that goes this way is no witness.
                let note = Some("a join that may wait for fewer threads".into());
                self.edges.push(Edge { action: Stmt::Assume(unsure()).into(), note, ..choice });
            } else {
                self.edges[index] = choice;
            }
            self.edges.push(Edge { from: node, ..wait });
        }
    }
}
