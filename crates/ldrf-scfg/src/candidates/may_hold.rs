//! The locks that a thread may hold, as upper bounds on the number of its holds.

use std::rc::Rc;

use ldrf_core::{Action, LockId, LockKind, LockMode, NodeId};

use crate::calls::{ActivationId, Activations, CallSite, Summary, summarise};

/// So many holds stand for any number.
const MANY: i8 = 4;
/// With changes to more locks, those that only release are overlooked.
const MAX_CHANGES: usize = 256;

/// A bound `n` becomes the greater of `n + added` and `floor`.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Change {
    /// `None` if the earlier holds do not matter.
    added: Option<i8>,
    floor: i8,
}

fn add(a: i8, b: i8) -> i8 {
    if a == MANY || b == MANY { MANY } else { (a + b).clamp(-MANY, MANY) }
}

impl Change {
    const NONE: Self = Self::by(0);

    const fn by(added: i8) -> Self {
        Self { added: Some(added), floor: if added > 0 { added } else { 0 } }
    }

    const fn to(floor: i8) -> Self {
        Self { added: None, floor }
    }

    fn then(self, next: Self) -> Self {
        Self {
            added: self.added.zip(next.added).map(|(a, b)| add(a, b)),
            floor: next.added.map_or(0, |added| add(self.floor, added)).max(next.floor),
        }
    }

    fn or(self, other: Self) -> Self {
        Self { added: self.added.max(other.added), floor: self.floor.max(other.floor) }
    }
}

type Hold = (LockId, LockMode);

/// Sorted, without those that change nothing.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Changes(Rc<[(Hold, Change)]>);

impl Changes {
    fn get(&self, hold: Hold) -> Change {
        self.0.binary_search_by_key(&hold, |it| it.0).map_or(Change::NONE, |found| self.0[found].1)
    }

    fn combine(&self, other: &Self, both: fn(Change, Change) -> Change) -> Self {
        let mut holds: Vec<Hold> = self.0.iter().chain(&*other.0).map(|it| it.0).collect();
        holds.sort();
        holds.dedup();
        let is_crowded = holds.len() > MAX_CHANGES;
        let matters = |(_, change): &(Hold, Change)| match is_crowded {
            true => change.or(Change::NONE) != Change::NONE,
            false => *change != Change::NONE,
        };
        let changes = holds.into_iter().map(|hold| (hold, both(self.get(hold), other.get(hold))));
        Self(changes.filter(matters).collect())
    }

    fn then(&self, next: &Self) -> Self {
        if next.0.is_empty() { self.clone() } else { self.combine(next, Change::then) }
    }

    /// What they come to for a thread that held nothing before.
    fn settled(&self) -> Self {
        let held = self.0.iter().filter(|(_, change)| change.floor > 0);
        Self(held.map(|&(hold, change)| (hold, Change::by(change.floor))).collect())
    }
}

/// Atomic locks are left out. A family that is ever taken exclusively counts as always so.
pub(super) struct MayHold {
    /// By lock: its kind, and whether it is ever taken exclusively, and ever shared.
    uses: Vec<(LockKind, bool, bool)>,
    /// By node, since the entry of its routine.
    changes: Vec<Option<Changes>>,
    /// By activation.
    at_entry: Vec<Changes>,
}

impl MayHold {
    pub(super) fn of<S>(activations: &Activations<'_, S>) -> Self {
        let program = activations.program;
        let mut uses: Vec<_> = program.locks().map(|(_, lock)| (lock.kind, false, false)).collect();
        for (lock, mode) in program.edges().filter_map(|(_, edge)| edge.action.acquired()) {
            let (_, exclusively, shared) = &mut uses[lock.index()];
            *if mode == LockMode::Shared { shared } else { exclusively } = true;
        }
        let mut may_hold = Self { uses, changes: Vec::new(), at_entry: Vec::new() };
        may_hold.changes = summarise(program, &activations.summaries.graph, &mut may_hold);
        let pass = |site: &CallSite, at_entry: &Changes| {
            may_hold.given(at_entry, program.edge(site.edge).source)
        };
        let merge =
            |all: &[Changes]| all[1..].iter().fold(all[0].clone(), |a, b| a.combine(b, Change::or));
        may_hold.at_entry = activations.spread(pass, merge);
        may_hold
    }

    fn given(&self, at_entry: &Changes, node: NodeId) -> Changes {
        let changes = self.changes[node.index()].as_ref();
        changes.map(|changes| at_entry.then(changes).settled()).unwrap_or_default()
    }

    pub(super) fn at(&self, id: ActivationId, node: NodeId) -> Vec<Hold> {
        self.given(&self.at_entry[id.index()], node).0.iter().map(|it| it.0).collect()
    }
}

impl<S> Summary<S> for MayHold {
    type State = Changes;

    fn at_entry(&mut self) -> Changes {
        Changes::default()
    }

    fn after(&mut self, before: &Changes, action: &Action<S>) -> Changes {
        let Some(lock) = action.lock() else { return before.clone() };
        let (kind, is_exclusive, is_shared) = self.uses[lock.index()];
        let [exclusive, shared] = match action {
            _ if kind == LockKind::Atomic => return before.clone(),
            Action::Acquire(_) => [Change::to(1), Change::to(0)],
            Action::AcquireShared(_) => [Change::to(0), Change::by(1)],
            Action::Release(_) => [Change::to(0), Change::by(-1)],
            Action::AcquireMember(..) => [Change::by(1); 2],
            Action::ReleaseMember(..) => [Change::by(-1); 2],
            _ => return before.clone(),
        };
        let is_shared = is_shared && !(kind == LockKind::Family && is_exclusive);
        let changes = [
            is_exclusive.then_some(((lock, LockMode::Exclusive), exclusive)),
            is_shared.then_some(((lock, LockMode::Shared), shared)),
        ];
        before.then(&Changes(changes.into_iter().flatten().collect()))
    }

    fn after_call(&mut self, before: &Changes, at_exit: &Changes) -> Changes {
        before.then(at_exit)
    }

    fn merge(&mut self, old: &Changes, new: &Changes) -> Changes {
        old.combine(new, Change::or)
    }
}
