//! Keeping apart the paths on which a flag has different values.
//!
//! Which locks are held is found from the shape of the graph alone, so the two outcomes of a
//! `trylock` must not meet before they are tested. This pass copies each node once for each
//! combination of known values that reaches it. Every assignment stays, so it may forget a value at
//! any point, and does when the copies grow many.

use ldrf_core::{Action, Comparison, Cond, Expr, Number, Stmt, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fold::{assigned_constant, fold};
use super::{Edge, Graph, Home, Keeper, Kind, Node, Role, RoutineId, for_each_read, written};
use crate::passes::groups::Groups;

/// How many copies a node may have before flags are forgotten there; at twice this, depths are too.
const COPIES: u8 = 64;
/// How many variables are followed at one node.
const FOLLOWED: usize = 12;
/// How far the straight code after a guard or before an assignment is searched for what it tells of.
const NEAR: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Fact {
    Is(i64),
    IsNotZero,
}

/// What is known, in order of variable.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Known(SmallVec<[(Var, Fact); 2]>);

impl Known {
    fn get(&self, var: Var) -> Option<Fact> {
        self.0.iter().find(|(known, _)| *known == var).map(|(_, fact)| *fact)
    }

    fn set(&mut self, var: Var, fact: Option<Fact>) {
        self.0.retain(|(known, _)| *known != var);
        self.0.extend(fact.map(|fact| (var, fact)));
        self.0.sort_unstable();
    }
}

/// Why a variable is followed, the weakest reason first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Interest {
    None,
    /// It tells which way control has just come.
    Flag,
    /// It tells which locks are held or threads are running.
    Outcome,
    Depth,
}

type Live = Vec<SmallVec<[Var; 2]>>;

/// The variable that `action` compares with a constant, how, and the constant.
fn tested(action: &Action) -> Option<(Var, Comparison, i64)> {
    match action.statement()? {
        Stmt::Assume(Cond::Compare(comparison, Expr::Var(var), Expr::Const(value))) => {
            Some((*var, *comparison, value.to_i64()?))
        }
        _ => None,
    }
}

/// The variable that `action` assigns, and the one that it copies.
fn copied(action: &Action) -> Option<(Var, Var)> {
    let Stmt::Assign(target, value) = action.statement()? else { return None };
    match if let Expr::Cast(_, _, operand) = value { operand } else { value } {
        Expr::Var(source) => Some((*target, *source)),
        _ => None,
    }
}

impl Graph {
    pub(super) fn split_paths(&mut self) {
        let (owners, outgoing, incoming) = (self.owners(), self.outgoing(), self.incoming());
        let (keepers, interests) = (self.keepers(&owners), self.interests(&outgoing, &incoming));
        let mut followed: Vec<Var> = (0..interests.len() as u32)
            .map(Var::integer)
            .filter(|it| interests[it.index()] > Interest::None)
            .collect();
        followed.sort_by_key(|var| std::cmp::Reverse(interests[var.index()]));
        let may_follow = |var: Var, routine: Option<RoutineId>| {
            self.variables[var.index()].home != Home::Shared
                || routine.is_some_and(|it| keepers[var.index()] == Keeper::One(it))
        };
        let mut splitter = Splitter {
            graph: self,
            live: self.liveness(&followed, &incoming, |var, node| may_follow(var, owners[node])),
            interests: &interests,
            keepers: &keepers,
            copies: FxHashMap::default(),
            counts: vec![0; self.nodes],
            pending: Vec::new(),
            nodes: self.nodes,
            edges: Vec::with_capacity(self.edges.len()),
        };
        for routine in self.routines.iter().filter(|routine| owners[routine.entry].is_some()) {
            let mut known = Known::default();
            if matches!(routine.kind, Kind::Thread { .. }) {
                splitter.live[routine.entry]
                    .iter()
                    .for_each(|var| known.set(*var, Some(Fact::Is(0))));
            }
            splitter.copy(routine.entry, known);
            while let Some((node, copy, known)) = splitter.pending.pop() {
                outgoing
                    .of(node)
                    .for_each(|edge| splitter.follow(&self.edges[edge], copy, known.clone()));
            }
        }
        (self.nodes, self.edges) = (splitter.nodes, splitter.edges);
    }

    /// Whether the straight code from `edge` on, or up to it, opens or closes a section or a thread.
    fn is_near_sync(&self, edge: usize, next: impl Fn(&Edge) -> Option<usize>) -> bool {
        let path = std::iter::successors(Some(edge), |edge| next(&self.edges[*edge])).take(NEAR);
        let balance = path.map(|edge| match self.edges[edge].action {
            Action::Acquire(_) | Action::Spawn(_) => 1,
            Action::Release(_) | Action::Join(_) | Action::Busy(_) => -1,
            _ => 0,
        });
        balance.sum::<i32>() != 0
    }

    fn interests(&self, outgoing: &Groups, incoming: &Groups) -> Vec<Interest> {
        let only = |node: Node, edges: &Groups| {
            edges
                .of(node)
                .next()
                .filter(|_| outgoing.of(node).len() == 1 && incoming.of(node).len() == 1)
        };
        let mut interests: Vec<_> = self
            .variables
            .iter()
            .map(|it| if it.role == Role::Depth { Interest::Depth } else { Interest::None })
            .collect();
        let (mut is_tested, mut counts) =
            (vec![false; interests.len()], vec![false; interests.len()]);
        let mut copies = Vec::new();
        for (index, edge) in self.edges.iter().enumerate() {
            let mut raise =
                |var: Var, interest| interests[var.index()] = interests[var.index()].max(interest);
            if let Some(Stmt::Assume(cond) | Stmt::Assert(_, cond, _)) = edge.action.statement() {
                cond.for_each_var(&mut |var| is_tested[var.index()] = true);
                let is_choice = outgoing.of(edge.from).len() > 1;
                let guard = tested(&edge.action).filter(|(_, it, _)| {
                    is_choice && matches!(it, Comparison::Eq | Comparison::Ne)
                });
                if let Some((var, ..)) =
                    guard.filter(|_| self.is_near_sync(index, |edge| only(edge.to, outgoing)))
                {
                    raise(var, Interest::Outcome);
                }
            }
            let Some(target) = written(&edge.action) else { continue };
            for_each_read(&edge.action, &mut |var| counts[target.index()] |= var == target);
            copies.extend(
                copied(&edge.action).map(|(target, source)| (target.index(), source.index())),
            );
            if assigned_constant(&edge.action).is_some() {
                let joins_next = |edge: &Edge| incoming.of(edge.to).len() > 1;
                let is_branch_end =
                    std::iter::successors(Some(index), |it| only(self.edges[*it].to, outgoing))
                        .take(NEAR)
                        .any(|it| joins_next(&self.edges[it]));
                let starts_at_branch =
                    std::iter::successors(Some(index), |it| only(self.edges[*it].from, incoming))
                        .take(NEAR)
                        .any(|it| outgoing.of(self.edges[it].from).len() > 1);
                if is_branch_end
                    && starts_at_branch
                    && self.is_near_sync(index, |edge| only(edge.from, incoming))
                {
                    raise(target, Interest::Outcome);
                } else if self.variables[target.index()].role == Role::Hidden
                    && self.variables[target.index()].home != Home::Shared
                {
                    raise(target, Interest::Flag);
                }
            }
        }
        // An outcome stays one in its copies, and so is what it is a copy of.
        let outcomes = (0..interests.len()).filter(|var| interests[*var] == Interest::Outcome);
        let both_ways =
            copies.iter().flat_map(|&(target, source)| [(target, source), (source, target)]);
        let both_ways = both_ways.filter(|(from, to)| {
            [from, to].iter().all(|it| self.variables[**it].home != Home::Shared)
        });
        let is_outcome = Groups::new(interests.len(), both_ways).reached_from(outcomes);
        let leads_to_test = Groups::new(interests.len(), copies)
            .reached_from((0..is_tested.len()).filter(|var| is_tested[*var]));
        let interest = |(var, interest): (usize, Interest)| match interest {
            Interest::Depth => interest,
            // Following a loop's counter would unroll the loop.
            Interest::Flag if counts[var] => Interest::None,
            _ if !leads_to_test[var] => Interest::None,
            _ if is_outcome[var] => Interest::Outcome,
            _ => interest,
        };
        interests.into_iter().enumerate().map(interest).collect()
    }

    /// The followed variables that may be read from each node on, up to [`FOLLOWED`] of them.
    fn liveness(
        &self,
        followed: &[Var],
        incoming: &Groups,
        may_follow: impl Fn(Var, Node) -> bool,
    ) -> Live {
        let mut reads = Vec::new();
        for edge in &self.edges {
            for_each_read(&edge.action, &mut |var| reads.push((var.index(), edge.from)));
        }
        let readers = Groups::new(self.variables.len(), reads);
        let mut live: Live = vec![SmallVec::new(); self.nodes];
        for &var in followed {
            let mut pending: Vec<Node> =
                readers.of(var.index()).filter(|node| may_follow(var, *node)).collect();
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

struct Splitter<'g> {
    graph: &'g Graph,
    live: Live,
    interests: &'g [Interest],
    keepers: &'g [Keeper],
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
        let is_large = self.nodes > self.graph.nodes + self.graph.edges.len() + 20_000;
        let mut key = (node, known);
        for limit in [COPIES, 2 * COPIES] {
            if let Some(copy) = self.copies.get(&key) {
                return *copy;
            }
            if self.counts[node] >= limit || is_large && self.counts[node] >= limit / COPIES {
                key.1.0.retain(|(var, _)| {
                    limit == COPIES && self.interests[var.index()] == Interest::Depth
                });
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
        let mut value = |var| {
            if let Some(Fact::Is(value)) = known.get(var) {
                Some(Number::from(value))
            } else {
                None
            }
        };
        let Some(mut action) = fold(&edge.action, &mut value) else { return };
        if let Some(target) = written(&action) {
            // Following a loop's counter would unroll the loop.
            let mut counts = false;
            for_each_read(&edge.action, &mut |var| {
                counts |= var == target && self.interests[var.index()] != Interest::Depth
            });
            let constant = assigned_constant(&action)
                .and_then(Number::to_i64)
                .filter(|_| !counts)
                .map(Fact::Is);
            let is_exact = matches!(action.statement(), Some(Stmt::Assign(_, Expr::Var(_))));
            known.set(
                target,
                constant.or_else(|| known.get(copied(&action).filter(|_| is_exact)?.1)),
            );
        } else if let Action::Call(_) = action {
            known.0.retain(|(var, _)| self.keepers[var.index()] != Keeper::Several);
        }
        match tested(&action)
            .map(|(var, comparison, value)| (var, comparison, value, known.get(var)))
        {
            Some((_, Comparison::Eq, 0, Some(Fact::IsNotZero))) => return,
            Some((_, Comparison::Ne, 0, Some(Fact::IsNotZero))) => action = Action::Skip,
            Some((var, Comparison::Eq, value, _))
                if self.interests[var.index()] > Interest::Flag =>
            {
                known.set(var, Some(Fact::Is(value)))
            }
            Some((var, Comparison::Ne, 0, _)) if self.interests[var.index()] > Interest::Flag => {
                known.set(var, Some(Fact::IsNotZero))
            }
            _ => {}
        }
        let to = self.copy(edge.to, known);
        self.edges.push(Edge { from, to, action, note: edge.note.clone(), ..*edge });
    }
}
