//! Replacing a read by the constant that it must find.
//!
//! This resolves the cases that lowering had to split: which thread a reused handle stands for, or
//! which lock a thread picks by the index that its creator left for it.

use ldrf_core::{Action, Number, Scope, ThreadId, Var};

use super::dominators::Dominators;
use super::fold::{assigned_constant, fold};
use super::{Graph, Groups, Node, for_each_read, written};

/// Each round can use that the one before has cut edges.
const ROUNDS: usize = 3;

/// Where the assignments stand in the graph of all threads, linked by their spawns.
struct Survey {
    dominators: Dominators,
    /// The place of each node in reverse postorder.
    ranks: Vec<usize>,
    owners: Vec<Option<ThreadId>>,
    /// The assignments to each variable, by the rank of their target.
    stores: Vec<Vec<usize>>,
    /// Whether the assignments to a variable are made by one thread and in that order.
    is_orderly: Vec<bool>,
}

impl Graph {
    pub(super) fn propagate_constants(&mut self) {
        for _ in 0..ROUNDS {
            let (survey, outgoing) = (self.survey(), self.outgoing());
            let mut is_kept = vec![false; self.edges.len()];
            let mut has_cut = false;
            for &node in &survey.dominators.order {
                for edge in outgoing.of(node) {
                    let (action, mut is_affected) = (&self.edges[edge].action, false);
                    for_each_read(action, &mut |var| {
                        is_affected |= self.constant_at(&survey, node, var).is_some()
                    });
                    is_kept[edge] = true;
                    if is_affected {
                        match fold(action, &mut |var| self.constant_at(&survey, node, var)) {
                            Some(action) => self.edges[edge].action = action,
                            None => (is_kept[edge], has_cut) = (false, true),
                        }
                    }
                }
            }
            let mut is_kept = is_kept.into_iter();
            self.edges.retain(|_| is_kept.next().unwrap_or_default());
            if !has_cut {
                return;
            }
        }
    }

    fn constant_at(&self, survey: &Survey, node: Node, var: Var) -> Option<Number> {
        let stores = survey.is_orderly[var.index()].then_some(&survey.stores[var.index()])?;
        let Some(last) = stores.last().map(|edge| &self.edges[*edge]) else {
            return Some(Number::ZERO);
        };
        // For another thread, all assignments must be over before it starts.
        let store = if survey.owners[last.to] == survey.owners[node] {
            let earlier = stores
                .partition_point(|edge| survey.ranks[self.edges[*edge].to] <= survey.ranks[node]);
            &self.edges[*stores[..earlier].last()?]
        } else {
            last
        };
        assigned_constant(&store.action)
            .filter(|_| survey.dominators.dominates(store.to, node))
            .cloned()
    }

    fn survey(&self) -> Survey {
        let mut arcs = Vec::with_capacity(self.edges.len());
        for edge in &self.edges {
            arcs.push((edge.from, edge.to));
            if let Action::Spawn(thread) = edge.action {
                arcs.push((edge.from, self.threads[thread.index()].entry));
            }
        }
        let dominators = Dominators::new(self.nodes, self.threads[0].entry, &arcs);
        let mut ranks = vec![usize::MAX; self.nodes];
        dominators.order.iter().enumerate().for_each(|(rank, node)| ranks[*node] = rank);
        arcs.retain(|(from, _)| ranks[*from] != usize::MAX);

        // A cycle lies within the stretches of the order that its backward edges span.
        let mut cycles = vec![0_i32; dominators.order.len() + 1];
        for (from, to) in arcs.iter().filter(|(from, to)| ranks[*to] <= ranks[*from]) {
            cycles[ranks[*to]] += 1;
            cycles[ranks[*from] + 1] -= 1;
        }
        (1..cycles.len()).for_each(|rank| cycles[rank] += cycles[rank - 1]);

        let (owners, incoming) = (self.owners(), self.incoming());
        let entering = Groups::new(self.nodes, arcs.iter().map(|(from, to)| (*to, *from)));
        let mut stores = vec![Vec::new(); self.variables.len()];
        for edge in dominators.order.iter().flat_map(|node| incoming.of(*node)) {
            let var = written(&self.edges[edge].action)
                .filter(|_| ranks[self.edges[edge].from] != usize::MAX);
            var.into_iter().for_each(|var| stores[var.index()].push(edge));
        }
        let is_orderly = |(var, stores): (usize, &Vec<usize>)| {
            stores.iter().map(|edge| self.edges[*edge].to).all(|node| {
                let has_rivals = self.variables[var].scope == Scope::Shared
                    && owners[node].is_none_or(|thread| self.threads[thread.index()].is_replicated);
                // An only assignment may be repeated, as it is only used if it is of a constant.
                let is_in_order =
                    owners[node] == owners[self.edges[stores[0]].to] && cycles[ranks[node]] == 0;
                entering.of(node).len() == 1 && !has_rivals && (stores.len() == 1 || is_in_order)
            })
        };
        let is_orderly = stores.iter().enumerate().map(is_orderly).collect();
        Survey { dominators, ranks, owners, stores, is_orderly }
    }
}
