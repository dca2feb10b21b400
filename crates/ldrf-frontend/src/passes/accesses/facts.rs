//! What is known at a node of the values of registers, the locks held, and the counters of spawns.

use ldrf_core::LockMode;

use super::flow::{self, Must};
use super::paths::{Path, PathId, Paths};
use super::window::Window;
use crate::ir::{Reg, Scalar};
use crate::passes::pointers::SetId;

/// A value that an address is made from, within the same object.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Anchor {
    pub path: PathId,
    /// Its offset in the object, and the stride of which any multiple may be added to that.
    pub position: Option<(i64, i64)>,
    /// Where the address is from there.
    pub window: Option<Window>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct HeldLock {
    pub address: PathId,
    pub hold: LockMode,
    /// It is in one of these.
    pub sets: Vec<SetId>,
}

/// A store of a counter's current value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stamp {
    pub counter: Reg,
    pub anchor: PathId,
    pub store: (SetId, Scalar),
}

/// Each list is short: the oldest of its facts make room for new ones.
#[derive(Clone, Default)]
pub(super) struct Facts {
    pub values: Vec<(Reg, PathId)>,
    pub anchors: Vec<(Reg, Anchor)>,
    pub locks: Vec<HeldLock>,
    /// By index: the counters that have moved since their spawn last ran, if it has.
    pub unspent: Vec<usize>,
    pub stamps: Vec<Stamp>,
}

impl Facts {
    pub(super) const CAPACITY: usize = 24;

    /// Forgets all that rests on a part which `has_changed`.
    pub(super) fn forget(&mut self, paths: &Paths, has_changed: impl Fn(Path) -> bool) {
        let stays = |reg: Option<Reg>, path: PathId| {
            !reg.map(Path::Reg).is_some_and(&has_changed) && !paths.contains(path, &has_changed)
        };
        self.values.retain(|(reg, path)| stays(Some(*reg), *path));
        self.anchors.retain(|(reg, anchor)| stays(Some(*reg), anchor.path));
        self.locks.retain(|lock| stays(None, lock.address));
        self.stamps.retain(|stamp| stays(Some(stamp.counter), stamp.anchor));
    }
}

impl Must for Facts {
    fn meet(&mut self, other: &Self) -> bool {
        flow::intersect(&mut self.values, &other.values)
            | flow::intersect(&mut self.anchors, &other.anchors)
            | meet_locks(&mut self.locks, &other.locks)
            | flow::intersect(&mut self.unspent, &other.unspent)
            | flow::intersect(&mut self.stamps, &other.stamps)
    }
}

/// Keeps the `locks` that are among the `others` too, and returns whether that changes them.
pub(super) fn meet_locks(locks: &mut Vec<HeldLock>, others: &[HeldLock]) -> bool {
    let before = locks.clone();
    locks.retain_mut(|lock| {
        let Some(other) = others.iter().find(|it| it.address == lock.address) else { return false };
        lock.hold = lock.hold.max(other.hold);
        other.sets.iter().for_each(|set| flow::remember(&mut lock.sets, *set, usize::MAX));
        lock.sets.len() <= Facts::CAPACITY
    });
    *locks != before
}
