//! Who holds which locks, in a form that can be undone.

use ldrf_core::{LockId, LockKind, LockMode, Number};

use super::Machine;
use crate::search::fingerprint::Fingerprint;

#[derive(Clone)]
pub(super) struct Hold {
    pub(super) actor: usize,
    pub(super) mode: LockMode,
    /// The value that chose the member of a family, and 0 for any other lock.
    pub(super) member: Number,
}

impl Machine<'_> {
    pub(super) fn holds<'m>(
        &'m self,
        lock: LockId,
        member: &'m Number,
    ) -> impl Iterator<Item = &'m Hold> {
        self.holds[lock.index()].iter().filter(move |hold| hold.member == *member)
    }

    pub(super) fn acquire(&mut self, lock: LockId, hold: Hold) {
        self.insert(lock, self.holds[lock.index()].len(), hold);
    }

    pub(super) fn undo_acquire(&mut self, lock: LockId) {
        self.remove(lock, self.holds[lock.index()].len() - 1);
    }

    pub(super) fn release(&mut self, lock: LockId, actor: usize, member: &Number) {
        let mut holds = self.holds[lock.index()].iter();
        if let Some(position) =
            holds.rposition(|hold| hold.actor == actor && hold.member == *member)
        {
            let hold = self.remove(lock, position);
            self.released.push((position, hold));
        }
    }

    pub(super) fn undo_release(&mut self, lock: LockId) {
        if let Some((position, hold)) = self.released.pop() {
            self.insert(lock, position, hold);
        }
    }

    fn insert(&mut self, lock: LockId, position: usize, hold: Hold) {
        let holder = &mut self.actors[hold.actor];
        holder.locks_held += 1;
        holder.fingerprint += Fingerprint::of_hold(lock, hold.mode, &hold.member);
        self.atomic.extend(self.is_atomic(lock).then_some(hold.actor));
        self.holds[lock.index()].insert(position, hold);
    }

    fn remove(&mut self, lock: LockId, position: usize) -> Hold {
        let hold = self.holds[lock.index()].remove(position);
        let holder = &mut self.actors[hold.actor];
        holder.locks_held -= 1;
        holder.fingerprint -= Fingerprint::of_hold(lock, hold.mode, &hold.member);
        self.atomic.truncate(self.atomic.len() - usize::from(self.is_atomic(lock)));
        hold
    }

    fn is_atomic(&self, lock: LockId) -> bool {
        self.plan.program.lock(lock).kind == LockKind::Atomic
    }
}
