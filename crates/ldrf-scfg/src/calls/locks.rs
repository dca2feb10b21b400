//! The locks held at a node, as a function of those held when its procedure was called.

use std::collections::BTreeSet;
use std::hash::Hash;

use ldrf_core::{Action, CallGraph, LockId, NodeId, Program, Routine};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::structure::{LockSet, MAX_HELD};

/// Code that may release more of its caller's locks is taken to release them all.
const MAX_RELEASED: usize = 128;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Effect {
    /// The caller's locks that may have been released. `None` stands for all.
    released: Option<LockSet>,
    /// The locks that have surely been taken since the call, and are still held.
    acquired: LockSet,
}

impl Effect {
    fn nothing() -> Self {
        Self { released: Some(LockSet::new()), acquired: LockSet::new() }
    }

    fn acquire(&mut self, lock: LockId) {
        if self.acquired.len() < MAX_HELD {
            insert(&mut self.acquired, lock);
        }
    }

    /// A lock that was taken since the call is not the caller's, or has been released before.
    fn release(&mut self, lock: LockId) {
        match self.acquired.binary_search(&lock) {
            Ok(position) => _ = self.acquired.remove(position),
            Err(_) => self.may_have_released(lock),
        }
    }

    fn may_have_released(&mut self, lock: LockId) {
        self.released.iter_mut().for_each(|released| insert(released, lock));
        self.released.take_if(|released| released.len() > MAX_RELEASED);
    }

    fn call(&mut self, callee: &Self) {
        match &callee.released {
            Some(locks) => locks.iter().for_each(|&lock| self.release(lock)),
            None => (self.released, self.acquired) = (None, LockSet::new()),
        }
        callee.acquired.iter().for_each(|&lock| self.acquire(lock));
    }

    fn merge(&mut self, other: &Self) {
        self.acquired.retain(|lock| other.acquired.contains(lock));
        match &other.released {
            Some(locks) => locks.iter().for_each(|&lock| self.may_have_released(lock)),
            None => self.released = None,
        }
    }
}

fn insert(locks: &mut LockSet, lock: LockId) {
    if let Err(position) = locks.binary_search(&lock) {
        locks.insert(position, lock);
    }
}

/// Nodes of one routine with the same identifier hold the same locks in each context.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct EffectId(u32);

pub(crate) struct LockEffects {
    effects: Vec<Effect>,
    ids: FxHashMap<Effect, EffectId>,
    of_node: Vec<Option<EffectId>>,
}

impl LockEffects {
    pub(crate) fn of<S>(program: &Program<S>, graph: &CallGraph) -> Self {
        let of_node = vec![None; program.nodes().len()];
        let mut effects = Self { effects: Vec::new(), ids: FxHashMap::default(), of_node };
        for component in
            graph.bottom_up().chunk_by(|a, b| graph.component(*a) == graph.component(*b))
        {
            let mut pending: BTreeSet<_> = component.iter().copied().collect();
            // In rounds, so that a caller sees the changes of many callees at once.
            while !pending.is_empty() {
                for procedure in std::mem::take(&mut pending) {
                    let exit = program.procedure(procedure).exit;
                    let before = effects.at(exit);
                    effects.propagate(program, graph, Routine::Procedure(procedure));
                    if effects.at(exit) == before {
                        continue;
                    }
                    for &call in graph.callers(procedure) {
                        if let Routine::Procedure(caller) =
                            program.routine_of(program.edge(call).source)
                            && graph.component(caller) == graph.component(procedure)
                        {
                            pending.insert(caller);
                        }
                    }
                }
            }
        }
        for (thread, _) in program.threads() {
            effects.propagate(program, graph, Routine::Thread(thread));
        }
        effects
    }

    fn propagate<S>(&mut self, program: &Program<S>, graph: &CallGraph, routine: Routine) {
        let nothing = self.intern(Effect::nothing());
        self.lower(program.entry(routine), nothing);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &node in graph.nodes(routine) {
                let Some(before) = self.at(node) else { continue };
                for edge in program.outgoing(node).iter().map(|&edge| program.edge(edge)) {
                    if let Some(after) = self.after(program, before, &edge.action) {
                        changed |= self.lower(edge.target, after);
                    }
                }
            }
        }
    }

    /// `None` for a call that is not yet known to return.
    fn after<S>(
        &mut self,
        program: &Program<S>,
        before: EffectId,
        action: &Action<S>,
    ) -> Option<EffectId> {
        Some(match *action {
            Action::Acquire(lock) => self.derive(before, |effect, _| effect.acquire(lock)),
            Action::Release(lock) => self.derive(before, |effect, _| effect.release(lock)),
            Action::Call(callee) => {
                let callee = self.at(program.procedure(callee).exit)?;
                self.derive(before, |effect, all| effect.call(&all[callee.0 as usize]))
            }
            _ => before,
        })
    }

    /// Merges `effect` into that of `node`, and tells whether an earlier one has changed.
    fn lower(&mut self, node: NodeId, effect: EffectId) -> bool {
        let old = *self.of_node[node.index()].get_or_insert(effect);
        if old == effect {
            return false;
        }
        let merged = self.derive(old, |old, all| old.merge(&all[effect.0 as usize]));
        self.of_node[node.index()] = Some(merged);
        merged != old
    }

    fn derive(&mut self, from: EffectId, change: impl FnOnce(&mut Effect, &[Effect])) -> EffectId {
        let mut effect = self.effects[from.0 as usize].clone();
        change(&mut effect, &self.effects);
        self.intern(effect)
    }

    fn intern(&mut self, effect: Effect) -> EffectId {
        *self.ids.entry(effect).or_insert_with_key(|effect| {
            self.effects.push(effect.clone());
            EffectId(self.effects.len() as u32 - 1)
        })
    }

    /// `None` if no path leads to `node`.
    pub(crate) fn at(&self, node: NodeId) -> Option<EffectId> {
        self.of_node[node.index()]
    }

    /// The locks surely held at `node` in a call that started with `at_entry`.
    pub(crate) fn held(&self, node: NodeId, at_entry: &[LockId]) -> LockSet {
        let Some(effect) = self.at(node) else { return LockSet::new() };
        let Effect { released, acquired } = &self.effects[effect.0 as usize];
        let mut held = acquired.clone();
        for lock in at_entry {
            if held.len() < MAX_HELD
                && released.as_ref().is_some_and(|it| it.binary_search(lock).is_err())
            {
                insert(&mut held, *lock);
            }
        }
        held
    }
}

/// Chooses the locks that a callee may count on, so that it has few contexts. Past the budget, the
/// calls of one group count on the locks that they have in common.
pub(crate) struct LockKeys<Group> {
    known: FxHashSet<(Group, LockSet)>,
    groups: FxHashMap<Group, (usize, Option<LockSet>)>,
    /// The sets of locks that each group may have beyond the budget.
    free: usize,
    budget: usize,
}

impl<Group: Copy + Eq + Hash> LockKeys<Group> {
    pub(crate) fn new(free: usize, budget: usize) -> Self {
        Self { known: FxHashSet::default(), groups: FxHashMap::default(), free, budget }
    }

    /// A subset of `held`. A new one takes `cost` from the budget.
    pub(crate) fn choose(&mut self, group: Group, held: LockSet, cost: usize) -> LockSet {
        let key = (group, held);
        if self.known.contains(&key) {
            return key.1;
        }
        let (count, common) = self.groups.entry(group).or_default();
        if *count >= self.free {
            let Some(left) = self.budget.checked_sub(cost) else {
                let common = common.get_or_insert_with(|| key.1.clone());
                common.retain(|lock| key.1.contains(lock));
                return common.clone();
            };
            self.budget = left;
        }
        *count += 1;
        self.known.insert(key.clone());
        key.1
    }
}
