//! Who runs which code under which locks, without a copy of each procedure for each thread.
//!
//! Only the procedures that spawn or join are copied, into a *skeleton* that tells what runs in
//! parallel. The others are visited once for each set of locks, so many threads cost little.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Index;

use ldrf_core::{EdgeId, NodeId, ProcedureId, Program, Routine, Statement};
use rustc_hash::FxHashMap;

use super::{ContextId, Expansion, LockKeys, Opaque, Sharing, Summaries};
use crate::structure::{Holds, Parallel, Presence, RankSet};

/// The sets of locks under which a procedure may be called whatever the budget.
const FREE_LOCK_SETS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ActivationId(u32);

impl ActivationId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A call that an activation makes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CallSite {
    pub(crate) caller: ActivationId,
    pub(crate) edge: EdgeId,
    /// Where the thread is in the skeleton, if the caller is part of it.
    pub(crate) copy: Option<NodeId>,
}

/// The body of a thread or a procedure, as some of its calls run it.
#[derive(Debug)]
pub(crate) struct Activation {
    pub(crate) routine: Routine,
    /// The locks held at its entry.
    pub(crate) locks: Holds,
    /// Its copy in the skeleton, if it has one.
    context: Option<ContextId>,
    /// Following the first of each leads to the body of a thread.
    pub(crate) callers: Vec<CallSite>,
    callees: Vec<(CallSite, ActivationId)>,
}

pub(crate) struct Activations<'p, S> {
    pub(crate) program: &'p Program<S>,
    pub(crate) summaries: Summaries,
    pub(crate) skeleton: Expansion<'p, S>,
    /// Of the skeleton.
    pub(crate) parallel: Parallel,
    /// The skeleton's contexts come first, in their order.
    list: Vec<Activation>,
    of_routine: FxHashMap<Routine, Vec<ActivationId>>,
}

impl<S> Index<ActivationId> for Activations<'_, S> {
    type Output = Activation;

    fn index(&self, id: ActivationId) -> &Activation {
        &self.list[id.index()]
    }
}

impl<'p, S: Statement> Activations<'p, S> {
    pub(crate) fn of(program: &'p Program<S>) -> Self {
        let summaries = Summaries::of(program);
        let skeleton = skeleton(program, &summaries);
        let parallel = Parallel::of(&skeleton.flat, &skeleton.flow);
        let (list, of_routine) = Default::default();
        let mut activations = Self { program, summaries, skeleton, parallel, list, of_routine };
        activations.add_skeleton();
        activations.add_opaque_callees();
        activations
    }
}

impl<S> Activations<'_, S> {
    fn add(&mut self, routine: Routine, locks: Holds, context: Option<ContextId>) -> ActivationId {
        let id = ActivationId(self.list.len() as u32);
        let (callers, callees) = Default::default();
        self.list.push(Activation { routine, locks, context, callers, callees });
        self.of_routine.entry(routine).or_default().push(id);
        id
    }

    fn link(&mut self, site: CallSite, callee: ActivationId) {
        self.list[site.caller.index()].callees.push((site, callee));
        self.list[callee.index()].callers.push(site);
    }

    fn add_skeleton(&mut self) {
        let contexts = self.skeleton.contexts.iter();
        let contexts: Vec<_> =
            contexts.map(|(id, it)| (it.routine, it.locks.clone(), id)).collect();
        for (routine, locks, context) in contexts {
            self.add(routine, locks, Some(context));
        }
        for call in self.skeleton.contexts.calls().to_vec() {
            let (caller, copy) = (ActivationId(call.caller.0), Some(call.before));
            self.link(CallSite { caller, edge: call.edge, copy }, ActivationId(call.callee.0));
        }
    }

    fn add_opaque_callees(&mut self) {
        let mut keys = LockKeys::new(FREE_LOCK_SETS, Sharing::default_budget(self.program));
        let mut known = FxHashMap::<(ProcedureId, Holds), ActivationId>::default();
        let opaque = self.skeleton.opaque_calls.iter().map(|call| {
            let caller = ActivationId(self.skeleton.contexts.of_node(call.node).0);
            (CallSite { caller, edge: call.edge, copy: Some(call.node) }, call.callee)
        });
        let (mut calls, mut pending) = (Vec::from_iter(opaque), BTreeSet::new());
        loop {
            for (site, procedure) in calls.drain(..) {
                let routine = Routine::Procedure(procedure);
                let held = self.held(site.caller, self.program.edge(site.edge).source);
                let locks = keys.choose(procedure, held, self.summaries.graph.nodes(routine).len());
                let callee = *known.entry((procedure, locks)).or_insert_with_key(|(_, locks)| {
                    let callee = self.add(routine, locks.clone(), None);
                    pending.insert((self.urgency(callee), callee));
                    callee
                });
                self.link(site, callee);
            }
            let Some((_, caller)) = pending.pop_first() else { break };
            let made = self.summaries.graph.calls(self[caller].routine).iter();
            calls.extend(made.map(|&(edge, it)| (CallSite { caller, edge, copy: None }, it)));
        }
    }

    /// Callers come before callees.
    fn urgency(&self, id: ActivationId) -> Reverse<usize> {
        Reverse(match self[id].routine {
            Routine::Procedure(procedure) => self.summaries.graph.component(procedure),
            Routine::Thread(_) => usize::MAX,
        })
    }

    pub(crate) fn of_routine(&self, routine: Routine) -> &[ActivationId] {
        self.of_routine.get(&routine).map_or(&[], Vec::as_slice)
    }

    /// The copy of `node` in the skeleton, if the activation is part of that.
    pub(crate) fn copy(&self, id: ActivationId, node: NodeId) -> Option<NodeId> {
        self.skeleton.contexts.copy(self[id].context?, node)
    }

    pub(crate) fn is_copied(&self, id: ActivationId) -> bool {
        self[id].context.is_some()
    }

    /// The locks surely held at `node`.
    pub(crate) fn held(&self, id: ActivationId, node: NodeId) -> Holds {
        self.summaries.locks.held(node, &self[id].locks)
    }

    /// Solves a problem of finite height from the threads down to their callees, and gives the value
    /// at the entry of each activation. `pass` is told a call and the value at its caller's entry.
    pub(crate) fn spread<T: Clone + Default + PartialEq>(
        &self,
        mut pass: impl FnMut(&CallSite, &T) -> T,
        merge: impl Fn(&[T]) -> T,
    ) -> Vec<T> {
        let mut values: Vec<Option<T>> = vec![None; self.list.len()];
        let mut arrivals = vec![Vec::new(); self.list.len()];
        // First come first within a recursion.
        let (mut pending, mut clock) = (BTreeSet::new(), 0);
        let threads = self.program.threads().map(|(thread, _)| Routine::Thread(thread));
        for &root in threads.flat_map(|thread| self.of_routine(thread)) {
            arrivals[root.index()].push(T::default());
            pending.insert((self.urgency(root), clock, root));
        }
        while let Some((_, _, id)) = pending.pop_first() {
            let mut all = std::mem::take(&mut arrivals[id.index()]);
            all.extend(values[id.index()].clone());
            let value = merge(&all);
            if values[id.index()].as_ref() == Some(&value) {
                continue;
            }
            for (site, callee) in &self[id].callees {
                let (passed, waiting) = (pass(site, &value), &mut arrivals[callee.index()]);
                if waiting.is_empty() {
                    clock += 1;
                    pending.insert((self.urgency(*callee), clock, *callee));
                }
                if waiting.last() != Some(&passed) {
                    waiting.push(passed);
                }
            }
            values[id.index()] = Some(value);
        }
        values.into_iter().map(Option::unwrap_or_default).collect()
    }

    /// By activation outside the skeleton: the union of `threads` over the nodes there that call it.
    pub(crate) fn gather(&self, threads: impl Fn(NodeId) -> RankSet) -> Vec<RankSet> {
        let pass = |site: &CallSite, all: &RankSet| site.copy.map_or_else(|| all.clone(), &threads);
        self.spread(pass, |all| all.iter().flat_map(RankSet::ranges).collect())
    }

    /// By activation outside the skeleton: who runs it while others run.
    pub(crate) fn presences(&self) -> Vec<Presence> {
        let pass = |site: &CallSite, who: &Presence| match site.copy {
            Some(copy) => self.parallel.presence(copy),
            None => who.clone(),
        };
        self.spread(pass, |all| Presence::union(all.iter()))
    }
}

/// The most exact expansion of the code that spawns and joins whose size is linear in the program.
fn skeleton<'p, S: Statement>(program: &'p Program<S>, summaries: &Summaries) -> Expansion<'p, S> {
    let budget = Sharing::default_budget(program);
    let expand = |opaque| {
        let limit = if opaque == Opaque::All { usize::MAX } else { 4 * budget };
        // Sharing a recursion costs no more than a copy for each thread, which adds up.
        let limit = if opaque == Opaque::Calm { limit.min(200_000) } else { limit };
        let sharing = Sharing::new(program, summaries, budget, opaque);
        Expansion::new(program, &sharing, |nodes| nodes <= limit)
    };
    let mut attempts = [Opaque::Calm, Opaque::CalmOrRecursive, Opaque::All].into_iter();
    attempts.find_map(expand).expect("the last attempt has no limit")
}
