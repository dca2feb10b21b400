//! The domain: for each pointer, whether it is null.

use ldrf::Var;
use ldrf::domains::{PerVariable, ValueLattice, ValueTransfer};

use crate::ir::Op;

/// What is known of one pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pointer {
    Null,
    Valid,
    Either,
}

/// What is known of all pointers.
pub(crate) type Nullness = PerVariable<Pointer>;

impl ValueLattice for Pointer {
    fn top() -> Self {
        Self::Either
    }

    fn join(&self, other: &Self) -> Self {
        if self == other { *self } else { Self::Either }
    }

    fn meet(&self, other: &Self) -> Option<Self> {
        match (*self, *other) {
            (Self::Either, known) | (known, Self::Either) => Some(known),
            (one, other) => (one == other).then_some(one),
        }
    }
}

impl ValueTransfer<Op> for Pointer {
    fn apply(state: &mut Nullness, op: &Op) {
        match *op {
            Op::New(p) => state.set(p, Self::Valid),
            Op::Clear(p) => state.set(p, Self::Null),
            Op::Copy(p, q) => state.set(p, state.get(q)),
            Op::IfValid(p) | Op::Use(p) => state.refine(p, &Self::Valid),
            Op::IfNull(p) => state.refine(p, &Self::Null),
        }
    }

    fn initial(_: Var) -> Self {
        Self::Null
    }
}
