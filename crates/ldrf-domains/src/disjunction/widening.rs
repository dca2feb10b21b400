//! The widening of a disjunction.
//!
//! Each case lives in a slot, and each slot is a widening chain of the base domain. Slots are opened a
//! bounded number of times and otherwise only merge, so from some step on there is a fixed set of
//! chains, which all settle. One more chain, the envelope, widens the hull of everything; cutting each
//! slot down to it keeps the bounds that the base domain alone would have kept.

use ldrf_core::{Mix, Thresholds};

use super::closeness::Closeness;
use super::{hull, insert};

/// How many slots may be opened along one chain, as a multiple of the bound on cases.
const OPENINGS_PER_CASE: usize = 3;

/// What a widened value remembers for the next widening.
#[derive(Clone)]
pub(super) struct Chain<D> {
    slots: Vec<D>,
    envelope: D,
    limit: usize,
    openings_left: usize,
}

impl<D: Mix> Chain<D> {
    pub(super) fn new(cases: &[D], limit: usize) -> Self {
        let openings_left = limit.saturating_mul(OPENINGS_PER_CASE);
        Self { slots: cases.to_vec(), envelope: hull(cases), limit, openings_left }
    }

    /// Takes in `newer`, and gives cases that cover those of `older` and `newer`.
    pub(super) fn widen(&mut self, older: &[D], newer: &[D], thresholds: &Thresholds) -> Vec<D> {
        self.envelope.widen(&hull(newer), thresholds);
        for case in newer {
            if !self.slots.iter().any(|slot| case.leq(slot)) {
                self.take_in(case, thresholds);
            }
        }
        let mut cases = Vec::new();
        for slot in &self.slots {
            let mut cut = slot.clone();
            cut.meet(&self.envelope);
            // Where `leq` is incomplete it may not see that the cut still covers a case.
            let covers = older.iter().chain(newer).all(|case| case.leq(&cut) || !case.leq(slot));
            insert(&mut cases, if covers { cut } else { slot.clone() });
        }
        cases
    }

    fn take_in(&mut self, case: &D, thresholds: &Thresholds) {
        let mut group: Vec<bool> = self.slots.iter().map(|slot| slot.leq(case)).collect();
        if !group.contains(&true) {
            match self.nearest_or_room(case) {
                Some(nearest) => group = nearest,
                None => {
                    self.openings_left = self.openings_left.saturating_sub(1);
                    return insert(&mut self.slots, case.clone());
                }
            }
        }
        // Joining the whole group first keeps the bounds that are stable across it.
        let mut in_group = group.into_iter();
        let members: Vec<D> =
            self.slots.extract_if(.., |_| in_group.next() == Some(true)).collect();
        let mut widened = hull(&members);
        widened.widen(case, thresholds);
        insert(&mut self.slots, widened);
    }

    /// Which slots are nearest to `case`; or `None` if there is now room for it in a slot of its own.
    fn nearest_or_room(&mut self, case: &D) -> Option<Vec<bool>> {
        let (count, may_open) = (self.slots.len(), self.openings_left > 0);
        if count == 0 || may_open && count < self.limit {
            return None;
        }
        let all = [&self.slots[..], std::slice::from_ref(case)].concat();
        let closeness = Closeness::new(&all);
        let distances: Vec<u64> = (0..count).map(|slot| closeness.distance(slot, count)).collect();
        let least = distances.iter().copied().min()?;
        let closest_slots = may_open.then(|| closeness.pairs(|_, b| b < count).next()).flatten();
        if let Some((_, first, second)) = closest_slots.filter(|(distance, ..)| *distance < least) {
            let merged = self.slots.remove(second);
            self.slots[first].join(&merged);
            return None;
        }
        Some(distances.into_iter().map(|distance| distance == least).collect())
    }
}
