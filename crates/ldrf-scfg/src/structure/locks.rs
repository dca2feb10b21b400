//! The locks that a thread must hold at each node.

use ldrf_core::{Action, LockId, LockMode, NodeId, Program};
use smallvec::SmallVec;

use super::Flow;

/// Locks taken while this many are held are overlooked, which is sound and bounds the cost per node.
const MAX_HELD: usize = 32;
/// Further shared holds of one lock are overlooked too.
const MAX_NESTING: usize = 3;

/// Sorted.
pub(crate) type LockSet = SmallVec<[LockId; 4]>;

/// Locks that are surely held. Members of families are not among them.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Holds {
    exclusive: LockSet,
    /// Once for each shared hold. A lock that is listed once may also be held exclusively.
    shared: LockSet,
}

impl Holds {
    pub(crate) fn exclusive(&self) -> &[LockId] {
        &self.exclusive
    }

    /// The other locks, each once.
    pub(crate) fn shared(&self) -> impl Iterator<Item = LockId> {
        self.shared.chunk_by(|a, b| a == b).map(|same| same[0])
    }

    /// Each lock once.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (LockId, LockMode)> {
        let shared = self.shared().map(|lock| (lock, LockMode::Shared));
        self.exclusive.iter().map(|&lock| (lock, LockMode::Exclusive)).chain(shared)
    }

    /// Each lock, once for each hold.
    pub(crate) fn each_hold(&self) -> impl Iterator<Item = (LockId, LockMode)> {
        let shared = self.shared.iter().map(|&lock| (lock, LockMode::Shared));
        self.exclusive.iter().map(|&lock| (lock, LockMode::Exclusive)).chain(shared)
    }

    pub(crate) fn mode(&self, lock: LockId) -> Option<LockMode> {
        match self.exclusive.contains(&lock) {
            true => Some(LockMode::Exclusive),
            false => self.shared.contains(&lock).then_some(LockMode::Shared),
        }
    }

    pub(crate) fn contains(&self, lock: LockId) -> bool {
        self.mode(lock).is_some()
    }

    fn count(&self, lock: LockId) -> usize {
        self.exclusive.iter().chain(&self.shared).filter(|&&held| held == lock).count()
    }

    pub(crate) fn acquire(&mut self, lock: LockId, mode: LockMode) {
        if self.exclusive.len() + self.shared.len() < MAX_HELD {
            self.insert(lock, mode);
        }
    }

    /// Like [`acquire`](Self::acquire), however many locks are held.
    pub(crate) fn insert(&mut self, lock: LockId, mode: LockMode) {
        let insert = |set: &mut LockSet| set.insert(set.partition_point(|&it| it < lock), lock);
        match mode {
            _ if self.exclusive.contains(&lock) => {}
            LockMode::Exclusive => {
                self.shared.retain(|held| *held != lock);
                insert(&mut self.exclusive);
            }
            LockMode::Shared if self.count(lock) < MAX_NESTING => insert(&mut self.shared),
            LockMode::Shared => {}
        }
    }

    /// Gives up one hold, and tells which it was.
    pub(crate) fn release(&mut self, lock: LockId) -> Option<LockMode> {
        let mode = self.mode(lock)?;
        let set = if mode == LockMode::Shared { &mut self.shared } else { &mut self.exclusive };
        set.remove(set.partition_point(|&it| it < lock));
        Some(mode)
    }

    /// What is held both here and in `other`.
    pub(crate) fn common(&self, other: &Self) -> Self {
        let mut common = Self::default();
        for (lock, mode) in self.iter() {
            if mode == LockMode::Exclusive && other.exclusive.contains(&lock) {
                common.exclusive.push(lock);
            } else {
                common.shared.extend((0..self.count(lock).min(other.count(lock))).map(|_| lock));
            }
        }
        common.shared.sort_unstable();
        common
    }

    /// Whether two threads cannot hold these and `other` at once.
    pub(crate) fn excludes(&self, other: &Self) -> bool {
        self.exclusive.iter().any(|&lock| other.contains(lock))
            || self.shared.iter().any(|lock| other.exclusive.contains(lock))
    }
}

impl FromIterator<(LockId, LockMode)> for Holds {
    fn from_iter<I: IntoIterator<Item = (LockId, LockMode)>>(locks: I) -> Self {
        let mut holds = Self::default();
        locks.into_iter().for_each(|(lock, mode)| holds.insert(lock, mode));
        holds
    }
}

#[derive(Clone, Debug)]
pub(crate) struct HeldLocks {
    by_node: Vec<Option<Holds>>,
    nothing: Holds,
}

impl HeldLocks {
    pub(crate) fn of<S>(program: &Program<S>, flow: &Flow) -> Self {
        let mut held = vec![None; program.nodes().len()];
        let step = |before: &Holds, edge| {
            let mut after = before.clone();
            match program.edge(edge).action {
                Action::Acquire(lock) => after.acquire(lock, LockMode::Exclusive),
                Action::AcquireShared(lock) => after.acquire(lock, LockMode::Shared),
                Action::Release(lock) => _ = after.release(lock),
                _ => {}
            }
            after
        };
        for (thread, _) in program.threads() {
            flow.propagate(program, (thread, Holds::default()), &mut held, step, Holds::common);
        }
        Self::given(held)
    }

    pub(crate) fn given(by_node: Vec<Option<Holds>>) -> Self {
        Self { by_node, nothing: Holds::default() }
    }

    pub(crate) fn at(&self, node: NodeId) -> &Holds {
        self.by_node[node.index()].as_ref().unwrap_or(&self.nothing)
    }
}
