//! Inclusion, join and meet. Each looks only at the parts that its operands do not share.

use std::sync::Arc;

use ldrf_core::Var;
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::block::{Block, UNBOUNDED, Vars};
use super::cells::Empty;
use super::kernels::Combination;
use super::limit::Literal;
use super::partition::{MAX_BLOCK, Partition, Slot};

/// Up to this many variables are as quickly visited as avoided.
const FEW: usize = 8;

/// Disjoint sets of variables, each a union of parts of one octagon.
#[derive(Default)]
pub(super) struct Groups {
    pub(super) groups: SmallVec<[Vars; 4]>,
    /// A group was too large for a block, and its parts are listed instead.
    pub(super) exceeded_budget: bool,
}

/// The ways in which finite bounds differ between two octagons.
#[derive(Clone, Copy, Default)]
struct Drift {
    rises: bool,
    falls: bool,
}

impl Partition {
    pub(super) fn leq(&self, other: &Self) -> bool {
        self.slots().len() >= other.slots().len()
            && other.slots().all_unshared(self.slots(), &mut |var, theirs, ours| {
                ours.is_some_and(|ours| ours.is(theirs) || self.entails_slot(var, theirs))
            })
    }

    fn entails_slot(&self, var: Var, slot: &Slot) -> bool {
        match slot {
            Slot::Alone(range) => {
                self.range(var).iter().zip(range).all(|(ours, theirs)| ours <= theirs)
            }
            Slot::Leader(block) => self.view(block.vars()).cells.all_at_most(&block.cells),
            Slot::Member(_) => true,
        }
    }

    /// The variables of `self` on which the two may differ, in the least groups that are independent
    /// in both.
    pub(super) fn differences(&self, other: &Self) -> Groups {
        let mut found = Groups::default();
        let mut seen = FxHashSet::default();
        self.slots().all_unshared(other.slots(), &mut |var, ours, theirs| {
            match (ours, theirs) {
                (_, Some(theirs)) if ours.is(theirs) => {}
                (Slot::Alone(_), None | Some(Slot::Alone(_))) => found.groups.push(smallvec![var]),
                (Slot::Leader(ours), Some(Slot::Leader(theirs)))
                    if ours.vars() == theirs.vars() =>
                {
                    found.groups.push(Vars::from_slice(ours.vars()));
                }
                _ => self.flood(other, var, &mut seen, &mut found),
            }
            true
        });
        found
    }

    /// Adds the group of `start`, unless its blocks have been seen.
    fn flood(
        &self,
        other: &Self,
        start: Var,
        seen: &mut FxHashSet<*const Block>,
        found: &mut Groups,
    ) {
        let (start, mut group) = ([start], Vars::new());
        let mut pending: SmallVec<[(&[Var], &Self); 4]> = SmallVec::new();
        pending.extend([(&start[..], self), (&start[..], other)]);
        while let Some((vars, side)) = pending.pop() {
            // The rest of the block that was met last saves most look-ups.
            let mut rest: &[Var] = &[];
            for var in vars {
                rest = &rest[rest.iter().take_while(|other| *other < var).count()..];
                if rest.first() == Some(var) {
                    continue;
                }
                let is_ours = std::ptr::eq(side, self);
                match side.slots().get(*var).map(|slot| side.block_in(slot)) {
                    Some(Some(block)) => {
                        rest = block.vars();
                        if seen.insert(Arc::as_ptr(block)) {
                            group.extend_from_slice(if is_ours { block.vars() } else { &[] });
                            pending.push((block.vars(), if is_ours { other } else { self }));
                        }
                    }
                    // It is alone on our side, and in one of their blocks unless it is the start.
                    Some(None) if is_ours && !std::ptr::eq(vars, &start[..]) => group.push(*var),
                    _ => {}
                }
            }
        }
        group.sort_unstable();
        if group.len() > MAX_BLOCK {
            found.exceeded_budget = true;
            found.groups.extend(group.iter().filter_map(|&var| match self.slots().get(var)? {
                Slot::Alone(_) => Some(smallvec![var]),
                Slot::Leader(block) => Some(Vars::from_slice(block.vars())),
                Slot::Member(_) => None,
            }));
        } else if !group.is_empty() {
            found.groups.push(group);
        }
    }

    /// The least upper bound.
    pub(super) fn join(&mut self, other: &Self) {
        if self.slots().len() > 2 * other.slots().len() + FEW {
            *self = self.project(&other.slots().keys().collect());
        }
        let mut found = self.differences(other);
        if found.groups.len() > 1 {
            self.merge_drifting(other, &mut found);
        }
        self.exceeded_budget |= other.exceeded_budget || found.exceeded_budget;
        for group in &found.groups {
            if let [var] = **group {
                let ([a, b], [c, d]) = (self.range(var), other.range(var));
                self.set_range(var, [a.max(c), b.max(d)]);
                continue;
            }
            let (common, lost): (Vars, Vars) = match other.block_of(group[0]) {
                Some(block) if block.vars() == &group[..] => (group.clone(), Vars::new()),
                _ => group.iter().copied().partition(|var| other.knows(*var)),
            };
            let joined =
                (!common.is_empty()).then(|| hull(self.view(&common), other.view(&common)));
            lost.iter().for_each(|var| self.set_range(*var, UNBOUNDED));
            joined.into_iter().for_each(|joined| self.store(joined));
        }
    }

    /// If one bound rises from `self` to `other` while another falls, the join limits their sum by less
    /// than the sum of their joined bounds. In no other case does it relate two groups.
    fn merge_drifting(&self, other: &Self, found: &mut Groups) {
        let drifts: SmallVec<[Drift; 8]> =
            found.groups.iter().map(|group| self.drift(other, group)).collect();
        if !drifts.iter().any(|drift| drift.rises) || !drifts.iter().any(|drift| drift.falls) {
            return;
        }
        let (mut merged, mut apart) = (Vars::new(), SmallVec::new());
        for (group, drift) in found.groups.iter().zip(drifts) {
            match drift.rises || drift.falls {
                true => merged.extend_from_slice(group),
                false => apart.push(group.clone()),
            }
        }
        if merged.len() > MAX_BLOCK {
            found.exceeded_budget = true;
        } else {
            merged.sort();
            apart.push(merged);
            found.groups = apart;
        }
    }

    fn drift(&self, other: &Self, group: &[Var]) -> Drift {
        let mut drift = Drift::default();
        for &var in group {
            for (ours, theirs) in self.range(var).iter().zip(&other.range(var)) {
                drift.rises |= ours < theirs && theirs.is_finite();
                drift.falls |= theirs < ours && ours.is_finite();
            }
            if drift.rises && drift.falls {
                break;
            }
        }
        drift
    }

    pub(super) fn meet(&mut self, other: &Self) -> Result<(), Empty> {
        if self.slots().is_empty() || other.slots().len() > 2 * self.slots().len() + FEW {
            let smaller = std::mem::replace(self, other.clone());
            return self.meet_parts(&smaller);
        }
        self.meet_parts(other)
    }

    /// Takes time in the parts of `other`.
    fn meet_parts(&mut self, other: &Self) -> Result<(), Empty> {
        self.exceeded_budget |= other.exceeded_budget;
        let mut parts = SmallVec::<[(Var, &Slot); 8]>::new();
        other.slots().all_unshared(self.slots(), &mut |var, theirs, ours| {
            if !matches!(theirs, Slot::Member(_)) && !ours.is_some_and(|ours| ours.is(theirs)) {
                parts.push((var, theirs));
            }
            true
        });
        for (var, slot) in parts {
            match slot {
                Slot::Alone(range) if !self.knows(var) => self.set_range(var, range.clone()),
                Slot::Alone(range) => {
                    for (literal, bound) in Literal::both(var).into_iter().zip(range) {
                        self.add_bound(literal, bound.clone())?;
                    }
                }
                Slot::Leader(block) => self.meet_block(block)?,
                Slot::Member(_) => {}
            }
        }
        Ok(())
    }

    fn meet_block(&mut self, theirs: &Arc<Block>) -> Result<(), Empty> {
        if !theirs.vars().iter().any(|var| self.knows(*var)) {
            self.set_block(Arc::clone(theirs));
            return Ok(());
        }
        let vars = self.with_relatives(theirs.vars().iter().copied());
        if vars.len() > MAX_BLOCK {
            return theirs.limits().iter().try_for_each(|sum| self.add(sum));
        }
        let ours = self.view(&vars);
        let theirs = if vars.len() == theirs.vars().len() {
            Arc::clone(theirs)
        } else {
            let mut alone = Self::default();
            alone.set_block(Arc::clone(theirs));
            alone.view(&vars)
        };
        if ours.cells.all_at_most(&theirs.cells) {
            return Ok(());
        }
        let mut met = theirs;
        if !met.cells.all_at_most(&ours.cells) {
            let mut block = met.combined(&ours, Combination::Minimum);
            block.close_since(&ours.cells)?;
            met = Arc::new(block);
        }
        self.store(met);
        Ok(())
    }
}

/// The join of two blocks on the same variables; one of them, still shared, if it contains the other.
fn hull(left: Arc<Block>, right: Arc<Block>) -> Arc<Block> {
    if right.cells.all_at_most(&left.cells) {
        left
    } else if left.cells.all_at_most(&right.cells) {
        right
    } else {
        Arc::new(left.combined(&right, Combination::Maximum))
    }
}
