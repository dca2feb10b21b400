//! The locks held at a node, as a function of those held when its procedure was called.

use std::hash::Hash;

use ldrf_core::{Action, CallGraph, LockId, LockMode, NodeId, Program};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Summary, summarise};
use crate::structure::{Holds, LockSet};

/// Code that may release more of its caller's locks is taken to release them all.
const MAX_RELEASED: usize = 256;
/// A lock that is released this often may be released any number of times.
const MANY: usize = 2;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Effect {
    /// The caller's holds that may have been released, each lock up to [`MANY`] times. `None` stands
    /// for all.
    released: Option<LockSet>,
    /// The locks that have surely been taken since the call, and are still held.
    acquired: Holds,
}

impl Effect {
    fn nothing() -> Self {
        Self { released: Some(LockSet::new()), acquired: Holds::default() }
    }

    fn releases(&self, lock: LockId) -> usize {
        self.released.as_ref().map_or(MANY, |locks| {
            locks.partition_point(|&it| it <= lock) - locks.partition_point(|&it| it < lock)
        })
    }

    fn release(&mut self, lock: LockId) {
        if self.acquired.release(lock).is_none() {
            self.may_have_released(lock, self.releases(lock) + 1);
        }
    }

    /// A lock that was taken exclusively since the call is not the caller's, or has been released before.
    fn release_all(&mut self, lock: LockId) {
        if self.acquired.release(lock) != Some(LockMode::Exclusive) {
            while self.acquired.release(lock).is_some() {}
            self.may_have_released(lock, MANY);
        }
    }

    fn may_have_released(&mut self, lock: LockId, times: usize) {
        let more = times.min(MANY).saturating_sub(self.releases(lock));
        if let Some(locks) = &mut self.released {
            locks.insert_many(locks.partition_point(|&it| it < lock), (0..more).map(|_| lock));
        }
        self.released.take_if(|released| released.len() > MAX_RELEASED);
    }

    fn call(&mut self, callee: &Self) {
        match &callee.released {
            Some(locks) => locks.chunk_by(|a, b| a == b).for_each(|same| match same {
                [lock] => self.release(*lock),
                _ => self.release_all(same[0]),
            }),
            None => (self.released, self.acquired) = (None, Holds::default()),
        }
        callee.acquired.each_hold().for_each(|(lock, mode)| self.acquired.acquire(lock, mode));
    }

    fn merge(&mut self, other: &Self) {
        self.acquired = self.acquired.common(&other.acquired);
        match &other.released {
            Some(locks) => {
                locks.iter().for_each(|&it| self.may_have_released(it, other.releases(it)))
            }
            None => self.released = None,
        }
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
        let (effects, ids, of_node) = Default::default();
        let mut effects = Self { effects, ids, of_node };
        effects.of_node = summarise(program, graph, &mut effects);
        effects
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

    /// Whether a hold of `lock` from before the call has lasted until `node` without a break.
    pub(crate) fn keeps(&self, node: NodeId, lock: LockId) -> bool {
        self.at(node).is_some_and(|effect| self.effects[effect.0 as usize].releases(lock) == 0)
    }

    /// The locks surely held at `node` in a call that started with `at_entry`.
    pub(crate) fn held(&self, node: NodeId, at_entry: &Holds) -> Holds {
        let Some(effect) = self.at(node) else { return Holds::default() };
        let effect = &self.effects[effect.0 as usize];
        let mut kept = at_entry.clone();
        for (lock, _) in at_entry.iter() {
            match effect.releases(lock) {
                0 => {}
                1 => _ = kept.release(lock),
                _ => while kept.release(lock).is_some() {},
            }
        }
        let mut held = effect.acquired.clone();
        kept.each_hold().for_each(|(lock, mode)| held.acquire(lock, mode));
        held
    }
}

impl<S> Summary<S> for LockEffects {
    type State = EffectId;

    fn at_entry(&mut self) -> EffectId {
        self.intern(Effect::nothing())
    }

    fn after(&mut self, &before: &EffectId, action: &Action<S>) -> EffectId {
        let (lock, mode) = match *action {
            Action::Acquire(lock) => (lock, LockMode::Exclusive),
            Action::AcquireShared(lock) => (lock, LockMode::Shared),
            Action::Release(lock) => return self.derive(before, |effect, _| effect.release(lock)),
            _ => return before,
        };
        self.derive(before, |effect, _| effect.acquired.acquire(lock, mode))
    }

    fn after_call(&mut self, before: &EffectId, at_exit: &EffectId) -> EffectId {
        self.derive(*before, |effect, all| effect.call(&all[at_exit.0 as usize]))
    }

    fn merge(&mut self, old: &EffectId, new: &EffectId) -> EffectId {
        self.derive(*old, |old, all| old.merge(&all[new.0 as usize]))
    }
}

/// Chooses the locks that a callee may count on, so that it has few contexts. Past the budget, the
/// calls of one group count on the locks that they have in common.
pub(crate) struct LockKeys<Group> {
    known: FxHashSet<(Group, Holds)>,
    groups: FxHashMap<Group, (usize, Option<Holds>)>,
    /// The sets of locks that each group may have beyond the budget.
    free: usize,
    budget: usize,
}

impl<Group: Copy + Eq + Hash> LockKeys<Group> {
    pub(crate) fn new(free: usize, budget: usize) -> Self {
        Self { known: FxHashSet::default(), groups: FxHashMap::default(), free, budget }
    }

    /// A subset of `held`. A new one takes `cost` from the budget.
    pub(crate) fn choose(&mut self, group: Group, held: Holds, cost: usize) -> Holds {
        let key = (group, held);
        if self.known.contains(&key) {
            return key.1;
        }
        let (count, common) = self.groups.entry(group).or_default();
        if *count >= self.free {
            let Some(left) = self.budget.checked_sub(cost) else {
                let common = common.get_or_insert_with(|| key.1.clone());
                *common = common.common(&key.1);
                return common.clone();
            };
            self.budget = left;
        }
        *count += 1;
        self.known.insert(key.clone());
        key.1
    }
}
