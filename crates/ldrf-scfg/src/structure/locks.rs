//! The locks that a thread must hold at each node.

use ldrf_core::{Action, LockId, NodeId, Program};
use smallvec::SmallVec;

use super::Flow;

/// Locks taken while this many are held are overlooked, which is sound and bounds the cost per node.
pub(crate) const MAX_HELD: usize = 32;

/// Sorted.
pub(crate) type LockSet = SmallVec<[LockId; 4]>;

#[derive(Clone, Debug)]
pub(crate) struct HeldLocks(Vec<Option<LockSet>>);

impl HeldLocks {
    pub(crate) fn of<S>(program: &Program<S>, flow: &Flow) -> Self {
        let mut held = vec![None; program.nodes().len()];
        let step = |before: &LockSet, edge| {
            let mut after = before.clone();
            match program.edge(edge).action {
                Action::Acquire(lock) if after.len() < MAX_HELD => {
                    if let Err(position) = after.binary_search(&lock) {
                        after.insert(position, lock);
                    }
                }
                Action::Release(lock) => after.retain(|other| *other != lock),
                _ => {}
            }
            after
        };
        let common =
            |a: &LockSet, b: &LockSet| a.iter().copied().filter(|l| b.contains(l)).collect();
        for (thread, _) in program.threads() {
            flow.propagate(program, (thread, LockSet::new()), &mut held, step, common);
        }
        Self(held)
    }

    pub(crate) fn given(by_node: Vec<Option<LockSet>>) -> Self {
        Self(by_node)
    }

    pub(crate) fn at(&self, node: NodeId) -> &[LockId] {
        self.0[node.index()].as_deref().unwrap_or_default()
    }
}
