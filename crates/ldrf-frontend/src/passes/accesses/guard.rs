//! What keeps two accesses from being to the same bytes at the same time.

use super::paths::PathId;
use crate::ir::{FunctionId, RecordId, Reg};

/// The values that a counter has at the spawns of one function, which are all different.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::passes) struct Series {
    pub spawn: FunctionId,
    pub counter: Reg,
}

/// The elements of `scale` bytes from `start` in an object, of which each instance of a spawn has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::passes) struct Slot {
    pub series: Series,
    pub start: i64,
    pub scale: i64,
}

/// Two accesses by different threads that have the same guard do not race, unless both only share it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::passes) enum Guard {
    /// It is to an object that the thread has allocated.
    Own,
    /// To a fresh one that the thread was given when it was spawned.
    Given,
    /// To the element with the number of this instance, or of the next one to be spawned.
    Element(Slot),
    /// The thread holds the lock at this address, which is the same for all.
    Lock(PathId),
    /// It holds the lock at this function of a pointer. The pointer is at `offset` in the accessed object,
    /// or at the start of the accessed one of the elements that lie `stride` apart from there.
    LockOfPointer { lock: PathId, offset: i64, stride: i64 },
    /// It holds the lock at this function of the index of the accessed element.
    LockOfIndex { lock: PathId, start: i64, scale: i64 },
    /// It is to a field of a struct of this type, and is compared with its like at a location of that field.
    Field(RecordId),
    /// It is to a part of the location only, and is compared with its like at a location of that part.
    Part,
}

impl Guard {
    /// Whether it says something only of objects that threads allocate.
    pub(super) fn needs_allocation(self) -> bool {
        matches!(self, Self::Own | Self::Given)
    }

    pub(super) fn holds_anywhere(self) -> bool {
        matches!(self, Self::Lock(_))
    }
}
