//! Waits that have a way around them in the graph, but perhaps none in the source.

use ldrf_core::{Action, Stmt};

use super::{Edge, Graph, Mark};
use crate::passes::emit::unsure;

impl Graph {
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
