//! The steps of a thread.

use super::{Element, LockId, LockMode, ProcedureId, ThreadId, Touch};
use crate::{Stmt, Var};

/// What a thread does along an edge.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Action<S = Stmt> {
    /// Nothing.
    Skip,
    /// One indivisible step on variables.
    Statement(S),
    /// Waits until no thread holds the lock, this one included, and takes it.
    Acquire(LockId),
    /// Gives up the exclusive hold of the lock, or one shared hold. A thread that has neither goes no
    /// further.
    Release(LockId),
    /// Passes only while some thread holds the lock, in either mode: the failing branch of a
    /// try-lock. It orders nothing.
    Busy(LockId),
    /// Starts a new instance of a thread, with locals of its own.
    Spawn(ThreadId),
    /// Waits until every instance of a thread that has been started is at its exit; if there is none,
    /// it passes at once.
    Join(ThreadId),
    /// Runs a [`Procedure`](super::Procedure) with locals of its own, and arrives at the edge's target when that is at
    /// its exit.
    Call(ProcedureId),
    /// Waits until no thread holds a [mutex](super::LockKind::Mutex) exclusively, this one included, and
    /// holds it beside other readers. A thread may do so several times, and releases each hold.
    AcquireShared(LockId),
    /// Acquires the member of a [family](super::LockKind::Family) that the variable's value chooses.
    /// The variable is not shared.
    AcquireMember(LockId, Var, LockMode),
    /// Releases the member of a family that the variable's value chooses now.
    ReleaseMember(LockId, Var),
    /// Accesses memory whose value is not modelled. It changes nothing.
    Touch(Touch),
}

impl<S> Action<S> {
    /// The statement, if it is one.
    pub fn statement(&self) -> Option<&S> {
        match self {
            Self::Statement(statement) => Some(statement),
            _ => None,
        }
    }

    /// The same action, with a statement replaced by what `replace` makes of it.
    pub fn map<T>(&self, replace: impl FnOnce(&S) -> Action<T>) -> Action<T> {
        match self {
            Self::Skip => Action::Skip,
            Self::Statement(statement) => replace(statement),
            Self::Acquire(lock) => Action::Acquire(*lock),
            Self::Release(lock) => Action::Release(*lock),
            Self::Busy(lock) => Action::Busy(*lock),
            Self::Spawn(thread) => Action::Spawn(*thread),
            Self::Join(thread) => Action::Join(*thread),
            Self::Call(procedure) => Action::Call(*procedure),
            Self::AcquireShared(lock) => Action::AcquireShared(*lock),
            Self::AcquireMember(family, key, mode) => Action::AcquireMember(*family, *key, *mode),
            Self::ReleaseMember(family, key) => Action::ReleaseMember(*family, *key),
            Self::Touch(touch) => Action::Touch(touch.clone()),
        }
    }

    /// The lock or family that it acquires, releases or tests.
    pub fn lock(&self) -> Option<LockId> {
        match *self {
            Self::Acquire(lock)
            | Self::AcquireShared(lock)
            | Self::Release(lock)
            | Self::Busy(lock)
            | Self::AcquireMember(lock, ..)
            | Self::ReleaseMember(lock, _) => Some(lock),
            _ => None,
        }
    }

    /// The lock or family that it acquires, and how.
    pub fn acquired(&self) -> Option<(LockId, LockMode)> {
        match *self {
            Self::Acquire(lock) => Some((lock, LockMode::Exclusive)),
            Self::AcquireShared(lock) => Some((lock, LockMode::Shared)),
            Self::AcquireMember(family, _, mode) => Some((family, mode)),
            _ => None,
        }
    }

    /// The variable that it reads to choose a member or an element.
    pub fn key(&self) -> Option<Var> {
        match *self {
            Self::AcquireMember(_, key, _)
            | Self::ReleaseMember(_, key)
            | Self::Touch(Touch { element: Element::At(key), .. }) => Some(key),
            _ => None,
        }
    }

    /// Replaces the variables and locks that it names. A statement stays as it is.
    pub fn rename(
        &mut self,
        mut new_var: impl FnMut(Var) -> Var,
        mut new_lock: impl FnMut(LockId) -> LockId,
    ) {
        match self {
            Self::Skip | Self::Statement(_) | Self::Spawn(_) | Self::Join(_) | Self::Call(_) => {}
            Self::Acquire(lock)
            | Self::AcquireShared(lock)
            | Self::Release(lock)
            | Self::Busy(lock) => *lock = new_lock(*lock),
            Self::AcquireMember(family, key, _) | Self::ReleaseMember(family, key) => {
                (*family, *key) = (new_lock(*family), new_var(*key));
            }
            Self::Touch(touch) => {
                touch.var = new_var(touch.var);
                if let Element::At(key) = &mut touch.element {
                    *key = new_var(*key);
                }
                touch.guards.iter_mut().for_each(|guard| guard.family = new_lock(guard.family));
            }
        }
    }
}

impl<S> From<Touch> for Action<S> {
    fn from(touch: Touch) -> Self {
        Self::Touch(touch)
    }
}

impl<S: crate::ToStmt> From<S> for Action<S> {
    fn from(statement: S) -> Self {
        Self::Statement(statement)
    }
}
