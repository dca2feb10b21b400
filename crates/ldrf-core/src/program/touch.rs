//! Accesses to memory whose value is not modelled.

use super::{LockId, LockMode};
use crate::Var;

/// Whether an access changes the memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum AccessKind {
    /// It does not.
    Read,
    /// It may.
    Write,
}

/// Which part of the memory a [`Touch`] accesses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Element {
    /// Exactly the one location that the variable names, with all its elements.
    Whole,
    /// Some element, and nobody knows which. A race on it is never confirmed.
    Any,
    /// The element that this variable's value chooses. The variable is not shared. The member of a
    /// [family](super::LockKind::Family) that the same value chose guards it.
    At(Var),
}

/// A front end's promise that a [`Touch`] holds the member of a family that belongs to the element it
/// touches: a mutex in the same object, say, or sole ownership of the object. Nothing checks it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Guard {
    /// A lock of the kind [`Family`](super::LockKind::Family).
    pub family: LockId,
    /// How the member is held.
    pub mode: LockMode,
}

/// An access without a value. Only the race check sees it; to every other analysis it is a skip.
///
/// Two touches of a variable conflict if one writes, their elements may be the same, and they have no
/// common [`Guard`] that is exclusive in one of them. A touch of [`Element::Whole`] or [`Element::Any`]
/// conflicts with statements on the variable too.
///
/// ```
/// use ldrf_core::{Action, Element, LockMode, ProgramBuilder, Stmt, Touch};
///
/// let mut builder = ProgramBuilder::<Stmt>::new();
/// let (hits, locks) = (builder.shared("hits"), builder.family("locks"));
/// let worker = builder.thread("worker");
/// let i = builder.local(worker, "i");
/// builder.body(worker, [
///     Action::AcquireMember(locks, i, LockMode::Exclusive),
///     Touch::write(hits, Element::At(i)).into(),
///     Action::ReleaseMember(locks, i),
/// ]);
/// assert!(builder.build()?.to_string().contains("write(hits[i])"));
/// # Ok::<(), ldrf_core::BuildError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Touch {
    /// The shared variable that names the memory.
    pub var: Var,
    /// Whether it reads or writes.
    pub kind: AccessKind,
    /// Which part of the memory.
    pub element: Element,
    /// What the front end vouches for.
    pub guards: Vec<Guard>,
}

impl Touch {
    /// An access without guards.
    pub fn new(var: Var, kind: AccessKind, element: Element) -> Self {
        Self { var, kind, element, guards: Vec::new() }
    }

    /// A read without guards.
    pub fn read(var: Var, element: Element) -> Self {
        Self::new(var, AccessKind::Read, element)
    }

    /// A write without guards.
    pub fn write(var: Var, element: Element) -> Self {
        Self::new(var, AccessKind::Write, element)
    }

    /// The same access with one more [`Guard`].
    #[must_use]
    pub fn guarded_by(mut self, family: LockId, mode: LockMode) -> Self {
        self.guards.push(Guard { family, mode });
        self
    }
}
