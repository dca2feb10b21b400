//! Which locks need guards, as the program's own locks do not show them, and what may release one.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{FunctionId, Instr, Lock, LockOp, Module, ObjectId};
use crate::passes::calls::CallGraph;
use crate::passes::cells::{Cells, LockCase, LockKey};
use crate::passes::pointers::{SetId, Sharing};
use crate::passes::region::Region;

/// What a lock operation may be on.
struct Candidates {
    regions: Vec<(ObjectId, Region)>,
    is_wild: bool,
    may_be_escaped: bool,
    needs_guard: bool,
}

pub(super) struct Releases<'a> {
    cells: &'a Cells<'a>,
    calls: &'a CallGraph,
    candidates: FxHashMap<SetId, Candidates>,
    /// The operations that let go of a lock, or make it unreliable; `None` is outside code.
    sites: Vec<(FunctionId, Option<SetId>)>,
    spoiled: Vec<SetId>,
    /// For a lock: by function, whether a call of it may release that lock.
    releasers: FxHashMap<SetId, Vec<bool>>,
}

fn operations(module: &Module) -> impl Iterator<Item = (FunctionId, &Instr)> {
    module.function_ids().flat_map(|id| module[id].edges.iter().map(move |edge| (id, &edge.instr)))
}

impl<'a> Releases<'a> {
    pub(super) fn of(cells: &'a Cells<'a>, calls: &'a CallGraph) -> Self {
        let (mut sets, mut sites, mut spoiled) = (FxHashMap::default(), Vec::new(), Vec::new());
        for (function, instr) in operations(cells.module) {
            match instr {
                Instr::Lock(lock) if lock.op != LockOp::Probe => {
                    let set = cells.pointers.value(&lock.address);
                    sets.insert(set.id, set.others);
                    sites.extend(lock.op.lets_go().then_some((function, Some(set.id))));
                    spoiled.extend(
                        (lock.op == LockOp::Spoil || lock.is_in_interrupt).then_some(set.id),
                    );
                }
                Instr::Clobber(..) => sites.push((function, None)),
                _ => {}
            }
        }
        sites.sort_unstable();
        sites.dedup();

        // The analyses lose track of a lock that is one of several, and of a depth across calls.
        let has_procedures = cells.census.functions.iter().any(|it| !it.is_thread);
        let mut obscure = FxHashSet::<LockKey>::default();
        for (set, others) in &sets {
            let cases = cells.locks.cases(*set);
            let is_ambiguous = cases.len() > 1 || others.is_open();
            obscure.extend(cases.into_iter().filter_map(|case| match case {
                LockCase::Plain(key) if is_ambiguous => Some(key),
                LockCase::Counted(key) if is_ambiguous || has_procedures => Some(key),
                _ => None,
            }));
        }
        let mut candidates = FxHashMap::default();
        for (set, others) in sets {
            let is_shown = |case: &LockCase| case.key().is_some_and(|key| !obscure.contains(&key));
            let cases = cells.locks.cases(set);
            let regions: Vec<_> = cases.iter().map(|case| case.region()).collect();
            let is_escaped = |(object, _): &(ObjectId, Region)| {
                cells.pointers.sharing(*object) == Sharing::Escaped
            };
            let of_set = Candidates {
                is_wild: others.is_open(),
                may_be_escaped: others.is_open() || regions.iter().any(is_escaped),
                needs_guard: others.is_open() || !cases.iter().all(is_shown),
                regions,
            };
            candidates.insert(set, of_set);
        }
        Self { cells, calls, candidates, sites, spoiled, releasers: FxHashMap::default() }
    }

    pub(super) fn any_needs_guard(&self) -> bool {
        self.candidates.values().any(|it| it.needs_guard)
    }

    /// The set of `lock`, if it takes a lock that gives a guard.
    pub(super) fn guarded(&self, lock: &Lock) -> Option<SetId> {
        let set = self.cells.pointers.value(&lock.address).id;
        (matches!(lock.op, LockOp::Acquire | LockOp::Share)
            && self.candidates[&set].needs_guard
            && !self.spoiled.iter().any(|it| self.may_be_same(set, Some(*it))))
        .then_some(set)
    }

    fn may_be_same(&self, held: SetId, released: Option<SetId>) -> bool {
        let held = &self.candidates[&held];
        let Some(released) = released.map(|it| &self.candidates[&it]) else {
            return held.may_be_escaped;
        };
        let is_among = |(object, region): &(ObjectId, Region)| {
            let first = released.regions.partition_point(|it| it.0 < *object);
            released.regions[first..]
                .iter()
                .take_while(|it| it.0 == *object)
                .any(|it| it.1.overlaps(*region))
        };
        held.is_wild && released.may_be_escaped
            || released.is_wild && held.may_be_escaped
            || held.regions.iter().any(is_among)
    }

    /// Whether `instr` may release a lock that is one of `held`.
    pub(super) fn may_release(&mut self, instr: &Instr, held: SetId) -> bool {
        match (instr, instr.callee()) {
            (Instr::Lock(lock), _) => {
                lock.op.lets_go()
                    && self.may_be_same(held, Some(self.cells.pointers.value(&lock.address).id))
            }
            (Instr::Clobber(..), _) => self.may_be_same(held, None),
            (Instr::Call(_), Some(callee)) => {
                if !self.releasers.contains_key(&held) {
                    let sites =
                        self.sites.iter().filter(|(_, released)| self.may_be_same(held, *released));
                    let is_releaser =
                        self.calls.callers_by_call.reached_from(sites.map(|it| it.0.index()));
                    self.releasers.insert(held, is_releaser);
                }
                self.releasers[&held][callee.index()]
            }
            _ => false,
        }
    }
}
