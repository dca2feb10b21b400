//! The names under which one fact holds the locals of several instances.

use ldrf_core::{Program, Var, VarSet};

use super::places::Place;

/// The most members of a view.
pub(super) const MAX_WIDTH: usize = 2;

/// Whose copy of a local is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    /// The instance that runs a block. Statements cannot be renamed, so it has the program's names.
    Actor,
    /// A member of a view, by position.
    Member(usize),
    /// A pinned thread, by position.
    Pinned(usize),
}

#[derive(Debug)]
pub(super) struct Copies {
    /// The locals that are live at some place.
    locals: VarSet,
    /// Those of them that a single thread can access.
    private: VarSet,
    first_unused: usize,
}

impl Copies {
    pub(super) fn new<S>(program: &Program<S>, places: &[Place], first_unused: usize) -> Self {
        let locals: VarSet = places.iter().flat_map(|place| &place.live).collect();
        let private = locals.iter().filter(|&var| program.var(var).scope.thread().is_some());
        Self { private: private.collect(), locals, first_unused }
    }

    /// The copy of `var` in `slot`; or `var`, if no view has a copy of it.
    pub(super) fn name(&self, slot: Slot, var: Var) -> Var {
        let bank = match slot {
            Slot::Member(position) => position,
            Slot::Pinned(position) if !self.private.contains(var) => MAX_WIDTH + position,
            Slot::Pinned(_) | Slot::Actor => return var,
        };
        self.locals.as_slice().binary_search(&var).map_or(var, |position| {
            let index = self.first_unused + bank * self.locals.len() + position;
            Var::new(index as u32, var.sort())
        })
    }

    /// The renaming that moves `live` from one slot to another.
    pub(super) fn moving(
        &self,
        live: &VarSet,
        from: Slot,
        to: Slot,
    ) -> impl Iterator<Item = (Var, Var)> {
        let pairs = live.iter().map(move |var| (self.name(from, var), self.name(to, var)));
        pairs.filter(|(old, new)| old != new)
    }
}
