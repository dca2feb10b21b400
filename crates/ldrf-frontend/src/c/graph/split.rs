//! Keeping apart the paths on which a flag has different values.
//!
//! Which locks are held is found from the shape of the graph alone, so the two outcomes of a
//! `trylock` must not meet before they are tested. This pass copies each node once for each
//! combination of known values that reaches it. Every assignment stays, so it may forget a value at
//! any point, and does when the copies grow many.

use ldrf_core::{Action, Comparison, Cond, Expr, Number, Scope, Stmt, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fold::{assigned_constant, fold};
use super::{Edge, Graph, Groups, Node, Role, for_each_read, written};

/// How many copies a node may have before flags are forgotten there; at twice this, depths are too.
const COPIES: u8 = 64;

/// How many variables are followed at one node.
const FOLLOWED: usize = 12;

/// The values that are known, in order of variable.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Known(SmallVec<[(Var, i64); 2]>);

impl Known {
    fn get(&self, var: Var) -> Option<i64> {
        self.0.iter().find(|(known, _)| *known == var).map(|(_, value)| *value)
    }

    fn set(&mut self, var: Var, value: Option<i64>) {
        self.0.retain(|(known, _)| *known != var);
        self.0.extend(value.map(|value| (var, value)));
        self.0.sort_unstable();
    }
}

type Live = Vec<SmallVec<[Var; 2]>>;

impl Graph {
    pub(super) fn split_paths(&mut self) {
        let followed = self.followed();
        if followed.is_empty() {
            return;
        }
        let (live, outgoing) = (self.liveness(&followed), self.outgoing());
        let mut splitter = Splitter {
            graph: self,
            live,
            copies: FxHashMap::default(),
            counts: vec![0; self.nodes],
            pending: Vec::new(),
            nodes: self.nodes,
            edges: Vec::with_capacity(self.edges.len()),
        };
        for thread in &self.threads {
            let depths =
                splitter.live[thread.entry].iter().filter(|var| self.role(**var) == Role::Depth);
            let mut known = Known::default();
            depths.for_each(|depth| known.set(*depth, Some(0)));
            splitter.copy(thread.entry, known);
            while let Some((node, copy, known)) = splitter.pending.pop() {
                outgoing
                    .of(node)
                    .for_each(|edge| splitter.follow(&self.edges[edge], copy, known.clone()));
            }
        }
        (self.nodes, self.edges) = (splitter.nodes, splitter.edges);
    }

    fn role(&self, var: Var) -> Role {
        self.variables[var.index()].role
    }

    /// The variables to follow, the most important first. No other thread can change them.
    fn followed(&self) -> Vec<Var> {
        let mut roles: Vec<Role> = self.variables.iter().map(|variable| variable.role).collect();
        let owners = self.owners();
        let (mut users, mut is_contended) = (vec![None; roles.len()], vec![false; roles.len()]);
        for edge in &self.edges {
            let Some(thread) = owners[edge.from] else { continue };
            let mut note = |var: Var| {
                let is_second =
                    users[var.index()].replace(thread).is_some_and(|user| user != thread);
                is_contended[var.index()] |= self.variables[var.index()].scope == Scope::Shared
                    && (is_second || self.threads[thread.index()].is_replicated);
            };
            for_each_read(&edge.action, &mut note);
            if let Some(target) = written(&edge.action) {
                note(target);
                let mut is_copy = false;
                for_each_read(&edge.action, &mut |var| {
                    is_copy |= roles[var.index()] == Role::Outcome
                });
                if is_copy
                    && self.variables[target.index()].scope != Scope::Shared
                    && is_plain_copy(&edge.action)
                {
                    roles[target.index()] = Role::Outcome;
                }
            }
        }
        let (roles, users, is_contended) = (&roles, &users, &is_contended);
        let with_role = |role| {
            (0..roles.len()).filter(move |var| {
                roles[*var] == role && users[*var].is_some() && !is_contended[*var]
            })
        };
        [Role::Depth, Role::Outcome, Role::Flag]
            .into_iter()
            .flat_map(with_role)
            .map(|var| Var::integer(var as u32))
            .collect()
    }

    /// The followed variables that may be read from each node on, up to [`FOLLOWED`] of them.
    fn liveness(&self, followed: &[Var]) -> Live {
        let mut reads = Vec::new();
        for edge in &self.edges {
            for_each_read(&edge.action, &mut |var| reads.push((var.index(), edge.from)));
        }
        let (readers, incoming) =
            (Groups::new(self.variables.len(), reads.into_iter()), self.incoming());
        let mut live: Live = vec![SmallVec::new(); self.nodes];
        for &var in followed {
            let mut pending: Vec<Node> = readers.of(var.index()).collect();
            while let Some(node) = pending.pop() {
                if live[node].last() != Some(&var) && live[node].len() < FOLLOWED {
                    live[node].push(var);
                    let edges = incoming.of(node).map(|edge| &self.edges[edge]);
                    pending.extend(
                        edges
                            .filter(|edge| written(&edge.action) != Some(var))
                            .map(|edge| edge.from),
                    );
                }
            }
        }
        live
    }
}

fn is_plain_copy(action: &Action) -> bool {
    match action.statement() {
        Some(Stmt::Assign(_, Expr::Cast(_, _, value))) => matches!(**value, Expr::Var(_)),
        Some(Stmt::Assign(_, value)) => matches!(value, Expr::Var(_)),
        _ => false,
    }
}

struct Splitter<'g> {
    graph: &'g Graph,
    live: Live,
    copies: FxHashMap<(Node, Known), Node>,
    counts: Vec<u8>,
    /// Copies whose edges are still to be made.
    pending: Vec<(Node, Node, Known)>,
    nodes: usize,
    edges: Vec<Edge>,
}

impl Splitter<'_> {
    /// The copy of `node` for what is `known`. The first copy is the node itself.
    fn copy(&mut self, node: Node, mut known: Known) -> Node {
        if self.live[node].is_empty() {
            if std::mem::replace(&mut self.counts[node], 1) == 0 {
                self.pending.push((node, node, Known::default()));
            }
            return node;
        }
        known.0.retain(|(var, _)| self.live[node].contains(var));
        let is_large = self.edges.len() > 3 * self.graph.edges.len() + 20_000;
        let mut key = (node, known);
        for limit in [COPIES, 2 * COPIES] {
            if let Some(copy) = self.copies.get(&key) {
                return *copy;
            }
            if self.counts[node] >= limit || is_large && self.counts[node] >= limit / COPIES {
                key.1.0.retain(|(var, _)| limit == COPIES && self.graph.role(*var) == Role::Depth);
            }
        }
        *self.copies.entry(key).or_insert_with_key(|(_, known)| {
            let copy = if self.counts[node] == 0 { node } else { self.nodes };
            self.nodes = self.nodes.max(copy + 1);
            self.counts[node] += 1;
            self.pending.push((node, copy, known.clone()));
            copy
        })
    }

    fn follow(&mut self, edge: &Edge, from: Node, mut known: Known) {
        let Some(action) = fold(&edge.action, &mut |var| known.get(var).map(Number::from)) else {
            return;
        };
        if let Some(target) = written(&action) {
            // Following a loop's counter would unroll the loop.
            let mut counts = false;
            for_each_read(&edge.action, &mut |var| {
                counts |= var == target && self.graph.role(var) != Role::Depth
            });
            known.set(
                target,
                assigned_constant(&action).and_then(Number::to_i64).filter(|_| !counts),
            );
        } else if let Some(Stmt::Assume(Cond::Compare(
            Comparison::Eq,
            Expr::Var(var),
            Expr::Const(value),
        ))) = action.statement()
        {
            known.set(*var, value.to_i64());
        }
        let to = self.copy(edge.to, known);
        self.edges.push(Edge { from, to, action, pos: edge.pos });
    }
}
