//! Removing the steps that emission adds for its own convenience.

use ldrf_core::{Action, BinOp, Expr, Nondet, Stmt};

use super::{Edge, Graph, Home, Mark, Node, Role, Variable, for_each_read, written};
use crate::passes::groups::Groups;

impl Graph {
    /// Removes each skip that is the only way out of its source or the only way into its target, and
    /// what is out of reach.
    pub(super) fn drop_skips(&mut self) {
        let outgoing = self.outgoing();
        let ends = self.ends_of_skips(|node| self.only_skip(outgoing.of(node)).map(|edge| edge.to));
        self.edges.iter_mut().for_each(|edge| edge.to = ends[edge.to]);
        let owners = self.owners();
        self.edges.retain(|edge| owners[edge.from].is_some());

        let incoming = self.incoming();
        let is_exit = |node: Node| {
            owners[node].is_some_and(|routine| self.routines[routine.index()].exit == node)
        };
        let starts = self.ends_of_skips(|node| {
            self.only_skip(incoming.of(node)).filter(|_| !is_exit(node)).map(|edge| edge.from)
        });
        self.edges.retain(|edge| starts[edge.to] == edge.to);
        self.edges.iter_mut().for_each(|edge| edge.from = starts[edge.from]);
    }

    fn only_skip(&self, mut edges: impl ExactSizeIterator<Item = usize>) -> Option<&Edge> {
        edges.next().map(|edge| &self.edges[edge]).filter(|edge| {
            edges.len() == 0 && edge.action == Action::Skip && edge.mark == Mark::None
        })
    }

    /// For each node, where following `next` from it ends.
    fn ends_of_skips(&self, next: impl Fn(Node) -> Option<Node>) -> Vec<Node> {
        const OPEN: Node = Node::MAX;
        let (mut ends, mut chain) = (vec![OPEN; self.nodes], Vec::new());
        for mut node in 0..self.nodes {
            // A node is its own end while it is on the chain, so a cycle ends too.
            while ends[node] == OPEN {
                ends[node] = node;
                chain.push(node);
                node = next(node).unwrap_or(node);
            }
            let end = ends[node];
            chain.drain(..).for_each(|node| ends[node] = end);
        }
        ends
    }

    fn read_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.variables.len()];
        self.edges
            .iter()
            .for_each(|edge| for_each_read(&edge.action, &mut |var| counts[var.index()] += 1));
        counts
    }

    /// Turns into skips the assignments that nothing reads and the user did not write.
    pub(super) fn drop_dead_stores(&mut self) {
        let mut reads = self.read_counts();
        let stores = self.edges.iter().enumerate();
        let stores =
            stores.filter_map(|(index, edge)| Some((written(&edge.action)?.index(), index)));
        let stores = Groups::new(self.variables.len(), stores);
        let mut unread: Vec<usize> = (0..reads.len()).filter(|var| reads[*var] == 0).collect();
        while let Some(var) = unread.pop() {
            for edge in stores.of(var) {
                if self.is_needless(&self.edges[edge].action) {
                    self.edges[edge].note = None;
                    let action = std::mem::replace(&mut self.edges[edge].action, Action::Skip);
                    for_each_read(&action, &mut |var| {
                        reads[var.index()] -= 1;
                        unread.extend((reads[var.index()] == 0).then_some(var.index()));
                    });
                }
            }
        }
    }

    /// Does the same for each such assignment to a local that is written again before it is read.
    pub(super) fn drop_overwritten_stores(&mut self) {
        /// How many nodes may be visited in all, for each edge.
        const VISITS: usize = 64;
        let mut reads = Vec::new();
        for edge in &self.edges {
            for_each_read(&edge.action, &mut |var| reads.push((var.index(), edge.from)));
        }
        let (readers, incoming) = (Groups::new(self.variables.len(), reads), self.incoming());
        let (mut visits, mut last_seen_for) =
            (VISITS * self.edges.len(), vec![usize::MAX; self.nodes]);
        let (mut is_read, mut is_surveyed) =
            (vec![false; self.edges.len()], vec![false; self.variables.len()]);
        for var in (0..self.variables.len())
            .filter(|it| matches!(self.variables[*it].home, Home::Frame(_)))
        {
            let mut pending: Vec<Node> = readers.of(var).collect();
            while let Some(node) = pending.pop_if(|_| visits > 0) {
                if std::mem::replace(&mut last_seen_for[node], var) != var {
                    visits -= 1;
                    for edge in incoming.of(node) {
                        match written(&self.edges[edge].action) {
                            Some(target) if target.index() == var => is_read[edge] = true,
                            _ => pending.push(self.edges[edge].from),
                        }
                    }
                }
            }
            is_surveyed[var] = pending.is_empty();
        }
        for edge in (0..self.edges.len()).filter(|edge| !is_read[*edge]) {
            let action = &self.edges[edge].action;
            if written(action).is_some_and(|var| is_surveyed[var.index()])
                && self.is_needless(action)
            {
                (self.edges[edge].action, self.edges[edge].note) = (Action::Skip, None);
            }
        }
    }

    /// Whether an assignment to a variable that is never read has no other effect.
    fn is_needless(&self, action: &Action) -> bool {
        let Some(Stmt::Assign(target, value)) = action.statement() else { return false };
        let target = &self.variables[target.index()];
        let mut is_needless = target.role != Role::Named
            || target.home != Home::Shared && matches!(value, Expr::Nondet(Nondet::Unknown, _));
        value.for_each_part(&mut |part| match part {
            // A read may be one half of a race, and a division may end the program.
            Expr::Var(var) => is_needless &= !self.memory.contains(var),
            Expr::Binary(BinOp::Div | BinOp::Rem, ..) => is_needless = false,
            _ => {}
        });
        is_needless
    }

    /// Turns `t := e; x := t` into `x := e` where that is the only read of the temporary `t`.
    pub(super) fn drop_copies(&mut self) {
        let (reads, incoming, outgoing) = (self.read_counts(), self.incoming(), self.outgoing());
        for copy in 0..self.edges.len() {
            let Some(Stmt::Assign(target, Expr::Var(temporary))) =
                self.edges[copy].action.statement()
            else {
                continue;
            };
            let (target, temporary, node) = (*target, *temporary, self.edges[copy].from);
            let mut stores = incoming.of(node);
            if reads[temporary.index()] == 1
                && matches!(
                    self.variables[temporary.index()],
                    Variable { home: Home::Frame(_), role: Role::Hidden, .. }
                )
                && outgoing.of(node).len() == 1
                && stores.len() > 0
                && stores.all(|store| written(&self.edges[store].action) == Some(temporary))
            {
                let pos = self.edges[copy].pos;
                for store in incoming.of(node) {
                    let edge = &mut self.edges[store];
                    if let Action::Statement(Stmt::Assign(old, _)) = &mut edge.action {
                        (*old, edge.pos) = (target, pos);
                    }
                }
                self.edges[copy].action = Action::Skip;
            }
        }
    }
}
