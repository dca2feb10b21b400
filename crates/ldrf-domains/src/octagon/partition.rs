//! An octagon that is not empty, as independent parts.

use std::sync::Arc;

use ldrf_core::{Number, Var, VarSet};
use smallvec::SmallVec;

use super::block::{Block, Origin, Range, UNBOUNDED, Vars};
use super::cells::Empty;
use super::limit::{Limit, Literal};
use super::load::Load;
use super::matrix::Positions;
use crate::var_map::VarMap;

/// The most variables in a block, which then takes 16 MiB in narrow lanes.
pub(super) const MAX_BLOCK: usize = 1024;

/// What is known of a variable. One of which nothing is known has no slot.
#[derive(Clone, Debug)]
pub(super) enum Slot {
    /// It is related to no other.
    Alone(Range),
    /// It is the least variable of this block.
    Leader(Arc<Block>),
    /// It is in the block of this leader.
    Member(Var),
}

impl Slot {
    /// Whether they are the same at a glance. Equal blocks may be told apart.
    pub(super) fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Alone(left), Self::Alone(right)) => left == right,
            (Self::Leader(left), Self::Leader(right)) => Arc::ptr_eq(left, right),
            (Self::Member(left), Self::Member(right)) => left == right,
            _ => false,
        }
    }

    fn load(&self) -> Load {
        if let Self::Leader(block) = self { block.load() } else { Load::NONE }
    }
}

/// Two variables share a block exactly if a chain of limits that their bounds do not imply links them.
/// So the parts, like the matrices, follow from the meaning alone.
#[derive(Clone, Debug, Default)]
pub(super) struct Partition {
    slots: VarMap<Slot>,
    load: Load,
    /// Relations were dropped to keep within [`MAX_BLOCK`].
    pub(super) exceeded_budget: bool,
}

/// What a change to a block does to the relations between its variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Relations {
    Remain,
    MayVanish,
}

static ANYTHING: Range = UNBOUNDED;

impl Partition {
    pub(super) fn slots(&self) -> &VarMap<Slot> {
        &self.slots
    }

    pub(super) fn weight(&self) -> u64 {
        2 + self.load.typical()
    }

    #[inline]
    pub(super) fn knows(&self, var: Var) -> bool {
        self.slots.get(var).is_some()
    }

    #[inline]
    pub(super) fn block_in<'a>(&'a self, slot: &'a Slot) -> Option<&'a Arc<Block>> {
        let slot = if let Slot::Member(leader) = slot { self.slots.get(*leader)? } else { slot };
        if let Slot::Leader(block) = slot { Some(block) } else { None }
    }

    #[inline]
    pub(super) fn block_of(&self, var: Var) -> Option<&Arc<Block>> {
        self.block_in(self.slots.get(var)?)
    }

    #[inline]
    pub(super) fn origin(&self, var: Var) -> Origin<'_> {
        match self.slots.get(var) {
            Some(Slot::Alone(range)) => Origin::Range(range),
            slot => match slot.and_then(|slot| self.block_in(slot)) {
                Some(block) => Origin::Block(block),
                None => Origin::Range(&ANYTHING),
            },
        }
    }

    /// The upper bound of a literal.
    pub(super) fn bound(&self, literal: Literal) -> Limit {
        match self.origin(literal.var) {
            Origin::Range(range) => range[literal.side()].clone(),
            Origin::Block(block) => block.bound(block.index(literal)),
        }
    }

    pub(super) fn range(&self, var: Var) -> Range {
        match self.origin(var) {
            Origin::Range(range) => range.clone(),
            Origin::Block(block) => block.range(block.index(Literal::both(var)[0]) / 2),
        }
    }

    /// The upper bound of a sum.
    pub(super) fn limit(&self, first: Literal, second: Literal) -> Limit {
        match self.block_of(first.var) {
            Some(block) if block.contains(second.var) => {
                block.cells.at(block.index(first), block.index(second))
            }
            _ if first == !second => Limit::Finite(Number::ZERO),
            _ => &self.bound(first) + &self.bound(second),
        }
    }

    /// The value of `var`, if it has only one. Such a variable is never in a block.
    pub(super) fn constant(&self, var: Var) -> Option<&Number> {
        match self.slots.get(var)? {
            Slot::Alone([upper, lower]) if (upper + lower).is_zero() => upper.finite(),
            _ => None,
        }
    }

    /// `vars`, and all that share a block with one of them.
    pub(super) fn with_relatives(&self, vars: impl IntoIterator<Item = Var>) -> Vars {
        let (mut all, mut leaders) = (Vars::new(), Vars::new());
        for var in vars {
            match self.block_of(var) {
                Some(block) if leaders.contains(&block.vars()[0]) => {}
                Some(block) => {
                    leaders.push(block.vars()[0]);
                    all.extend_from_slice(block.vars());
                }
                None => all.push(var),
            }
        }
        all.sort();
        all.dedup();
        all
    }

    /// The projection on `vars`, which increase, as one matrix.
    pub(super) fn gather(&self, vars: &[Var]) -> Block {
        let mut origins = SmallVec::<[Origin; 16]>::with_capacity(vars.len());
        // The rest of the block that was met last saves most look-ups.
        let mut last: Option<(&Block, &[Var])> = None;
        for &var in vars {
            if let Some((block, rest)) = &mut last
                && rest.first() == Some(&var)
            {
                *rest = &rest[1..];
                origins.push(Origin::Block(block));
                continue;
            }
            let origin = self.origin(var);
            if let Origin::Block(block) = origin {
                last = Some((block, &block.vars()[block.index(Literal::both(var)[0]) / 2 + 1..]));
            }
            origins.push(origin);
        }
        Block::gather(vars, &origins)
    }

    /// Like [`gather`](Self::gather), but shares a block that has exactly these variables.
    pub(super) fn view(&self, vars: &[Var]) -> Arc<Block> {
        match self.slots.get(vars[0]) {
            Some(Slot::Leader(block)) if block.vars() == vars => Arc::clone(block),
            _ => Arc::new(self.gather(vars)),
        }
    }

    fn set(&mut self, var: Var, slot: Slot) {
        let old = self.slots.get(var);
        if !old.is_some_and(|old| old.is(&slot)) {
            self.load += slot.load();
            self.load -= old.map_or(Load::NONE, Slot::load);
            self.slots.insert(var, slot);
        }
    }

    /// Overwrites one slot. If `var` was in a block, the caller overwrites the other slots too.
    pub(super) fn set_range(&mut self, var: Var, range: Range) {
        if range != UNBOUNDED {
            self.set(var, Slot::Alone(range));
        } else if let Some(old) = self.slots.remove(var) {
            self.load -= old.load();
        }
    }

    /// Overwrites the slots of a block that does not fall apart.
    pub(super) fn set_block(&mut self, mut block: Arc<Block>) {
        if let Some(block) = Arc::get_mut(&mut block) {
            block.cells.narrow();
        }
        let leader = block.vars()[0];
        // Those that the leader had before are in place.
        let mut settled = match self.slots.get(leader) {
            Some(Slot::Leader(old)) => old.vars(),
            _ => &[],
        }
        .iter()
        .peekable();
        let mut newcomers = Vars::new();
        for member in &block.vars()[1..] {
            while settled.next_if(|old| *old < member).is_some() {}
            if settled.next_if_eq(&member).is_none() {
                newcomers.push(*member);
            }
        }
        newcomers.into_iter().for_each(|member| self.set(member, Slot::Member(leader)));
        self.set(leader, Slot::Leader(block));
    }

    /// Overwrites the slots of the variables of `block` with its independent parts.
    pub(super) fn store(&mut self, block: Arc<Block>) {
        if let [var] = *block.vars() {
            return self.set_range(var, block.range(0));
        }
        // A block that is shared comes from a partition, and so does not fall apart.
        match (Arc::strong_count(&block) == 1).then(|| block.components()).flatten() {
            None => self.set_block(block),
            Some(components) => self.store_components(&block, &components),
        }
    }

    fn store_components(&mut self, block: &Block, components: &[Positions]) {
        for component in components {
            match **component {
                [position] => self.set_range(block.vars()[position], block.range(position)),
                _ => self.set_block(Arc::new(block.select(component))),
            }
        }
    }

    /// Changes the block of `leader`, in place if it is not shared.
    pub(super) fn update_block(
        &mut self,
        leader: Var,
        relations: Relations,
        change: impl FnOnce(&mut Block) -> Result<(), Empty>,
    ) -> Result<(), Empty> {
        let Some(Slot::Leader(shared)) = self.slots.get_mut(leader) else { return Ok(()) };
        let block = Arc::make_mut(shared);
        self.load -= block.load();
        change(block)?;
        block.cells.narrow();
        self.load += block.load();
        if relations == Relations::MayVanish
            && let Some(components) = block.components()
        {
            let block = Arc::clone(shared);
            self.store_components(&block, &components);
        }
        Ok(())
    }

    /// Stores the projection of `block` on the variables that `keep` accepts.
    fn store_projection(&mut self, block: &Arc<Block>, keep: impl Fn(Var) -> bool) {
        let vars = block.vars();
        let kept: Positions = (0..vars.len()).filter(|position| keep(vars[*position])).collect();
        match *kept {
            [] => {}
            [position] => self.set_range(vars[position], block.range(position)),
            _ if kept.len() == vars.len() => self.set_block(Arc::clone(block)),
            _ => self.store(Arc::new(block.select(&kept))),
        }
    }

    /// Replaces what is known of `var` by a range.
    pub(super) fn isolate(&mut self, var: Var, range: Range) {
        if let Some(block) = self.block_of(var).cloned() {
            self.store_projection(&block, |other| other != var);
        }
        self.set_range(var, range);
    }

    /// Gives `vars` new names, which are free or among `vars`.
    pub(super) fn relabel(&mut self, vars: &VarSet, name: &dyn Fn(Var) -> Var) {
        let (before, affected) = (self.slots.clone(), self.with_relatives(vars));
        affected.iter().for_each(|var| self.set_range(*var, UNBOUNDED));
        for var in affected {
            match before.get(var) {
                Some(Slot::Alone(range)) => self.set_range(name(var), range.clone()),
                Some(Slot::Leader(block)) => self.set_block(Arc::new(block.relabelled(name))),
                _ => {}
            }
        }
    }

    pub(super) fn forget(&mut self, vars: &VarSet) {
        if let [var] = *vars.as_slice() {
            return self.isolate(var, UNBOUNDED);
        }
        let before = self.slots.clone();
        self.slots.remove_all(vars);
        if self.load != Load::NONE && self.slots.len() < before.len() {
            if self.slots.len() < before.len() / 2 {
                self.load = Load::NONE;
                self.repair_after_projection(&before);
            } else {
                self.repair_after_removal(&before, vars);
            }
        }
    }

    pub(super) fn project(&self, vars: &VarSet) -> Self {
        let slots = self.slots.project(vars);
        if slots.len() == self.slots.len() || self.load == Load::NONE {
            return Self { slots, ..*self };
        }
        let mut projection = Self { slots, load: Load::NONE, ..*self };
        projection.repair_after_projection(&self.slots);
        projection
    }

    /// Mends the blocks that have lost slots, and finds the load, in time that grows with what is left.
    fn repair_after_projection(&mut self, before: &VarMap<Slot>) {
        let mut leaders = Vars::new();
        for (var, slot) in self.slots.iter() {
            self.load += slot.load();
            leaders.extend(leader_of(var, slot).filter(|leader| leaders.last() != Some(leader)));
        }
        self.repair(before, leaders);
    }

    /// Mends the blocks that have lost slots, in time that grows with what is gone.
    fn repair_after_removal(&mut self, before: &VarMap<Slot>, removed: &VarSet) {
        let mut leaders = Vars::new();
        for (var, slot) in before.project(removed).iter() {
            self.load -= slot.load();
            leaders.extend(leader_of(var, slot).filter(|leader| leaders.last() != Some(leader)));
        }
        self.repair(before, leaders);
    }

    fn repair(&mut self, before: &VarMap<Slot>, mut leaders: Vars) {
        leaders.sort_unstable();
        leaders.dedup();
        for leader in leaders {
            if let Some(Slot::Leader(block)) = before.get(leader) {
                let kept: Vars =
                    block.vars().iter().copied().filter(|var| self.knows(*var)).collect();
                if kept.len() < block.vars().len() {
                    self.store_projection(block, |var| kept.binary_search(&var).is_ok());
                }
            }
        }
    }
}

fn leader_of(var: Var, slot: &Slot) -> Option<Var> {
    match slot {
        Slot::Alone(_) => None,
        Slot::Leader(_) => Some(var),
        Slot::Member(leader) => Some(*leader),
    }
}
