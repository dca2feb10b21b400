//! Locks held across a spawn: a child that has since taken the lock waited for its parent's release.

use ldrf_core::{Action, EdgeId, LockId, NodeId};
use rustc_hash::FxHashMap;

use crate::calls::{ActivationId, Activations, CallSite, Summary, summarise};
use crate::structure::{Presence, RankSet};

/// Further locks that are held across a spawn order nothing.
const MAX_GATES: usize = u64::BITS as usize;

/// What a thread has done with the locks that some thread holds across a spawn, its *gates*.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Passage {
    /// The gates that it has surely taken since it started, one bit each.
    passed: u64,
    /// The gates that it holds exclusively, each with its descendants that may have been running when
    /// it took the gate.
    closed: Vec<(usize, RankSet)>,
}

impl Passage {
    fn merge(&self, other: &Self) -> Self {
        let in_both = |(gate, early): &(usize, RankSet)| {
            let (_, also) = other.closed.iter().find(|(same, _)| same == gate)?;
            Some((*gate, early.union(also)))
        };
        Self {
            passed: self.passed & other.passed,
            closed: self.closed.iter().filter_map(in_both).collect(),
        }
    }

    /// `who`, without the descendants that cannot have got as far as `other` says. `None` if all can.
    pub(super) fn narrow(&self, who: &Presence, other: &Self) -> Option<Presence> {
        let passed = self.closed.iter().filter(|(gate, _)| other.passed >> gate & 1 == 1);
        passed.fold(None, |narrow, (_, early)| Some(narrow.as_ref().unwrap_or(who).beside(early)))
    }
}

/// Empty for a program that holds no lock across a spawn.
#[derive(Default)]
pub(super) struct Gates {
    locks: Vec<LockId>,
    /// By node of the program: the gates passed since the entry of its routine.
    passed: Vec<Option<u64>>,
    /// By node of the skeleton, with nothing as passed.
    of_copy: Vec<Option<Passage>>,
    /// By activation.
    at_entry: Vec<Passage>,
}

impl Gates {
    pub(super) fn of<S>(activations: &Activations<'_, S>) -> Self {
        let skeleton = &activations.skeleton;
        let edges = skeleton.flow.all_edges(&skeleton.flat).map(|(_, edge)| edge);
        let spawns = edges.filter(|edge| matches!(edge.action, Action::Spawn(_)));
        let mut gates = Self::default();
        for &lock in spawns.flat_map(|edge| skeleton.held.at(edge.source).exclusive()) {
            if gates.locks.len() < MAX_GATES && !gates.locks.contains(&lock) {
                gates.locks.push(lock);
            }
        }
        if !gates.locks.is_empty() {
            gates.passed = summarise(activations.program, &activations.summaries.graph, &mut gates);
            gates.of_copy = gates.close_in_skeleton(activations);
            let pass = |site: &CallSite, at_entry: &Passage| {
                let node = activations.program.edge(site.edge).source;
                gates.given(activations, at_entry, node, site.copy)
            };
            let merge = |all: &[Passage]| all.iter().fold(all[0].clone(), |a, b| a.merge(b));
            gates.at_entry = activations.spread(pass, merge);
        }
        gates
    }

    fn close_in_skeleton<S>(&self, activations: &Activations<'_, S>) -> Vec<Option<Passage>> {
        let Activations { program, skeleton, parallel, summaries, .. } = activations;
        let opaque = skeleton.opaque_calls.iter();
        let exits: FxHashMap<_, _> =
            opaque.map(|call| (call.node, program.procedure(call.callee).exit)).collect();
        let step = |before: &Passage, edge: EdgeId| {
            let edge = skeleton.flat.edge(edge);
            // The spawns of an opaque call are loops on its node, and the callee's locks are seen to later.
            let returns_from = exits.get(&edge.source).filter(|_| edge.source != edge.target);
            let close = |&lock: &LockId| {
                let gate = self.locks.iter().position(|&it| it == lock)?;
                let is_kept = returns_from.is_none_or(|&exit| summaries.locks.keeps(exit, lock));
                let kept = before.closed.iter().find(|it| it.0 == gate && is_kept).cloned();
                Some(kept.unwrap_or_else(|| (gate, parallel.may_run(edge.target))))
            };
            let held = skeleton.held.at(edge.target).exclusive().iter();
            Passage { passed: 0, closed: held.filter_map(close).collect() }
        };
        let mut of_copy = vec![None; skeleton.flat.nodes().len()];
        for (thread, _) in program.threads() {
            let start = (thread, Passage::default());
            skeleton.flow.propagate(&skeleton.flat, start, &mut of_copy, step, Passage::merge);
        }
        of_copy
    }

    pub(super) fn passed_since_entry(&self, node: NodeId) -> u64 {
        self.passed.get(node.index()).copied().flatten().unwrap_or(0)
    }

    pub(super) fn at<S>(
        &self,
        activations: &Activations<'_, S>,
        id: ActivationId,
        node: NodeId,
    ) -> Passage {
        let given = |at_entry| self.given(activations, at_entry, node, activations.copy(id, node));
        self.at_entry.get(id.index()).map(given).unwrap_or_default()
    }

    fn given<S>(
        &self,
        activations: &Activations<'_, S>,
        at_entry: &Passage,
        node: NodeId,
        copy: Option<NodeId>,
    ) -> Passage {
        let mut passage = match copy {
            Some(copy) => self.of_copy[copy.index()].clone().unwrap_or_default(),
            None => at_entry.clone(),
        };
        let locks = &activations.summaries.locks;
        passage.closed.retain(|(gate, _)| copy.is_some() || locks.keeps(node, self.locks[*gate]));
        passage.passed = at_entry.passed | self.passed_since_entry(node);
        passage
    }
}

impl<S> Summary<S> for Gates {
    type State = u64;

    fn at_entry(&mut self) -> u64 {
        0
    }

    fn after(&mut self, before: &u64, action: &Action<S>) -> u64 {
        let gate = action.acquired().and_then(|it| self.locks.iter().position(|&l| l == it.0));
        before | gate.map_or(0, |gate| 1 << gate)
    }

    fn after_call(&mut self, before: &u64, at_exit: &u64) -> u64 {
        before | at_exit
    }

    fn merge(&mut self, old: &u64, new: &u64) -> u64 {
        old & new
    }
}
