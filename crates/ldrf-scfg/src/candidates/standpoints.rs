//! What decides whether two instances can be at two steps at once.

use std::hash::Hash;
use std::sync::Arc;

use ldrf_core::{Action, EdgeId, LockKind, NodeId, Program, Routine, Statement, ThreadId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Site;
use super::gates::{Gates, Passage};
use super::members::HeldMembers;
use crate::calls::{ActivationId, Activations, CallSite};
use crate::structure::{Holds, Presence, RankSet};

/// Numbers values in the order in which they first come.
pub(super) struct Interner<T> {
    pub(super) values: Vec<T>,
    numbers: FxHashMap<T, u32>,
}

impl<T: Clone + Eq + Hash> Interner<T> {
    pub(super) fn new() -> Self {
        Self { values: Vec::new(), numbers: FxHashMap::default() }
    }

    pub(super) fn number(&mut self, value: T) -> u32 {
        *self.numbers.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Standpoint {
    pub(super) holds: Holds,
    /// Whether one of those keeps out all other threads.
    pub(super) is_atomic: bool,
    pub(super) passage: Passage,
    pub(super) who: Presence,
}

impl Standpoint {
    /// Whether one instance may be here while another is at `other`.
    pub(super) fn may_coincide(&self, other: &Self) -> bool {
        !(self.is_atomic && other.is_atomic || self.holds.excludes(&other.holds))
            && self.facing(other, |ours, theirs| ours.overlaps(&theirs.sites))
    }

    /// Shows `look` who can be at each of the two while somebody is at the other.
    fn facing<T>(&self, other: &Self, look: impl FnOnce(&Presence, &Presence) -> T) -> T {
        let ours = self.passage.narrow(&self.who, &other.passage);
        let theirs = other.passage.narrow(&other.who, &self.passage);
        look(ours.as_ref().unwrap_or(&self.who), theirs.as_ref().unwrap_or(&other.who))
    }
}

/// A step as one activation takes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Visit {
    pub(super) edge: EdgeId,
    pub(super) activation: ActivationId,
}

/// The edges of some visits, each once.
pub(super) fn edges_of(visits: impl IntoIterator<Item = Visit>) -> Arc<[EdgeId]> {
    let mut edges: Vec<_> = visits.into_iter().map(|visit| visit.edge).collect();
    edges.sort_unstable();
    edges.dedup();
    edges.into()
}

/// What races and deadlocks both need to know of a program.
pub(super) struct Survey<'p, S> {
    pub(super) activations: Activations<'p, S>,
    pub(super) members: HeldMembers,
    gates: Gates,
    /// By activation outside the skeleton: who runs it while others run, and who runs it at all.
    presences: Vec<Presence>,
    runners: Vec<RankSet>,
}

impl<'p, S: Statement> Survey<'p, S> {
    pub(super) fn of(program: &'p Program<S>) -> Self {
        let activations = Activations::of(program);
        Self {
            members: HeldMembers::of(program, &activations.summaries.graph),
            gates: Gates::of(&activations),
            presences: activations.presences(),
            runners: activations.gather(|copy| activations.parallel.runner(copy)),
            activations,
        }
    }
}

impl<S> Survey<'_, S> {
    /// Shows `note` each visit of an edge for which `describe` has something to say, with the number
    /// of its standpoint among `standpoints`.
    pub(super) fn visit_all<T>(
        &self,
        standpoints: &mut Interner<Standpoint>,
        mut describe: impl FnMut(NodeId, &Action<S>) -> Option<T>,
        mut note: impl FnMut(Visit, u32, &T),
    ) {
        let Activations { program, summaries, .. } = &self.activations;
        for routine in program.routines() {
            let running = self.activations.of_routine(routine);
            let nodes = summaries.graph.nodes(routine).iter().filter(|_| !running.is_empty());
            let described = nodes.flat_map(|&node| program.outgoing(node)).filter_map(|&id| {
                let edge = program.edge(id);
                Some((id, edge.source, describe(edge.source, &edge.action)?))
            });
            let described: Vec<_> = described.collect();
            for &activation in running {
                let mut known = FxHashMap::default();
                for &(edge, node, ref description) in &described {
                    let mut number = || standpoints.number(self.standpoint(activation, node));
                    let number = if self.activations.is_copied(activation) {
                        number()
                    } else {
                        let key = (summaries.locks.at(node), self.gates.passed_since_entry(node));
                        *known.entry(key).or_insert_with(number)
                    };
                    note(Visit { edge, activation }, number, description);
                }
            }
        }
    }

    fn standpoint(&self, id: ActivationId, node: NodeId) -> Standpoint {
        let Activations { program, parallel, .. } = &self.activations;
        let holds = self.activations.held(id, node);
        let is_atomic =
            holds.exclusive().iter().any(|&it| program.lock(it).kind == LockKind::Atomic);
        let who = match self.activations.copy(id, node) {
            Some(copy) => parallel.presence(copy),
            None => self.presences[id.index()].clone(),
        };
        Standpoint { holds, is_atomic, passage: self.gates.at(&self.activations, id, node), who }
    }

    /// The threads that make `visit`, alone or not.
    pub(super) fn runners(&self, Visit { edge, activation }: Visit) -> RankSet {
        match self.activations.copy(activation, self.activations.program.edge(edge).source) {
            Some(copy) => self.activations.parallel.runner(copy),
            None => self.runners[activation.index()].clone(),
        }
    }

    /// A thread for each of two standpoints that may coincide.
    pub(super) fn meeting(&self, first: &Standpoint, second: &Standpoint) -> [ThreadId; 2] {
        let meeting = first.facing(second, |a, b| self.activations.parallel.meeting(a, b));
        meeting.expect("presences that overlap have a meeting")
    }

    /// Describes `visit` as `thread` makes it, if possible by calls during which `beside` can be there.
    pub(super) fn site(
        &self,
        (visit, edges): (Visit, Arc<[EdgeId]>),
        thread: ThreadId,
        locks: &Holds,
        beside: Option<&Presence>,
    ) -> Site {
        let parallel = &self.activations.parallel;
        let is_by_thread = |site: &CallSite| match site.copy {
            Some(copy) => parallel.thread_of(copy) == thread,
            None => self.runners[site.caller.index()].contains(parallel.tree.rank(thread)),
        };
        let is_parallel = |site: &CallSite, other: &Presence| match site.copy {
            Some(copy) => parallel.overlaps(copy, &other.sites),
            None => {
                parallel.narrow(&self.presences[site.caller.index()], thread).overlaps(&other.sites)
            }
        };
        let calls_where = |fits: &dyn Fn(&CallSite) -> bool| self.calls(visit.activation, fits);
        let calls = beside
            .and_then(|other| calls_where(&|site| is_by_thread(site) && is_parallel(site, other)))
            .or_else(|| calls_where(&is_by_thread))
            .unwrap_or_default();
        Site { edge: visit.edge, edges, thread, locks: locks.iter().collect(), calls }
    }

    /// A call stack for `id`, the outermost call first. Outside the skeleton each call `fits`.
    fn calls(&self, id: ActivationId, fits: &dyn Fn(&CallSite) -> bool) -> Option<Vec<EdgeId>> {
        let activations = &self.activations;
        let mut seen = FxHashSet::from_iter([id]);
        let mut path = vec![(id, activations[id].callers.iter(), None)];
        loop {
            let (callee, callers, _) = path.last_mut()?;
            if let Routine::Thread(_) = activations[*callee].routine {
                return Some(path.iter().rev().filter_map(|(.., call)| *call).collect());
            }
            let is_copied = activations.is_copied(*callee);
            match callers.find(|site| (is_copied || fits(site)) && seen.insert(site.caller)) {
                Some(&CallSite { caller, edge, .. }) => {
                    path.push((caller, activations[caller].callers.iter(), Some(edge)));
                }
                None => _ = path.pop(),
            }
        }
    }
}
