//! The order, joins, widening and projections of zones.

use std::borrow::Cow;

use ldrf_core::{Change, Lattice, Mix, Number, Thresholds, Var, VarSet};

use super::Zone;
use super::bug::Bug;
use super::matrix::{Limit, Matrix};

impl Zone {
    pub(super) fn closed(&self) -> Option<Cow<'_, Matrix>> {
        self.0.as_ref()?.closed()
    }

    /// Closes it, unless `bug` is planted.
    fn close_unless(&mut self, bug: Bug) {
        if !bug.is_planted() || self.is_bottom() {
            self.close();
        }
    }

    pub(super) fn close(&mut self) {
        if self.0.as_ref().is_some_and(|matrix| !matrix.is_closed) {
            self.0 = self.closed().map(Cow::into_owned);
        }
    }
}

impl Lattice for Zone {
    fn bottom() -> Self {
        Self(None)
    }

    fn top() -> Self {
        Self(Some(Matrix::new()))
    }

    fn is_bottom(&self) -> bool {
        self.closed().is_none()
    }

    fn leq(&self, other: &Self) -> bool {
        let Some(ours) = self.closed() else { return true };
        let Some(theirs) = &other.0 else { return false };
        theirs.entries().into_iter().all(|(plus, minus, limit)| {
            let own = ours.get(plus, minus);
            own <= limit
                || Bug::InclusionIgnoresStrictness.is_planted() && own.value() == limit.value()
                || Bug::InclusionSkipsUnknownVariables.is_planted() && ours.find(plus).is_none()
        })
    }

    fn join(&mut self, other: &Self) -> Change {
        let Some(theirs) = other.closed().filter(|_| !other.leq(self)) else {
            return Change::Unchanged;
        };
        self.close_unless(Bug::NoClosureBeforeJoin);
        let Some(ours) = &mut self.0 else {
            *self = other.clone();
            return Change::Changed;
        };
        let mut has_moved = false;
        ours.replace(|plus, minus, own| {
            let limit = theirs.get(plus, minus);
            let (is_tied, is_unknown) = (own.value() == limit.value(), theirs.find(plus).is_none());
            has_moved |= own < limit && limit.value().is_some();
            match () {
                _ if is_tied && Bug::JoinKeepsItsOwnStrictness.is_planted() => own,
                _ if is_tied && Bug::JoinPrefersStrictBounds.is_planted() => own.min(limit),
                _ if is_unknown && Bug::JoinKeepsOneSidedVariables.is_planted() => own,
                _ => own.max(limit),
            }
            .clone()
        });
        Change::when(has_moved || !Bug::JoinHidesALostBound.is_planted())
    }

    fn widen(&mut self, newer: &Self, thresholds: &Thresholds) {
        let Some(theirs) = newer.closed() else { return };
        if self.is_bottom() {
            return *self = newer.clone();
        }
        if Bug::WideningClosesItsFirstOperand.is_planted() {
            self.close();
        }
        let Some(ours) = &mut self.0 else { return };
        ours.is_closed = false;
        ours.replace(|plus, minus, own| {
            let limit = theirs.get(plus, minus);
            let Some((new, old)) = limit.value().zip(own.value()) else { return Limit::None };
            if limit <= own || new == old && Bug::WideningIgnoresStrictness.is_planted() {
                return own.clone();
            }
            let joins = Bug::WideningJoinsLowerBounds.is_planted() && plus.is_none()
                || Bug::WideningJoinsDifferences.is_planted() && plus.and(minus).is_some()
                || Bug::WideningJoinsSmallSteps.is_planted() && new - old < Number::ONE;
            let threshold = match Bug::WideningTakesTheThresholdBelow.is_planted() {
                true => thresholds.at_most(new).filter(|threshold| *threshold > old),
                false => thresholds.at_least(new),
            };
            if joins {
                limit.clone()
            } else {
                threshold.cloned().map_or(Limit::None, Limit::at_most)
            }
        });
        if Bug::WideningClosesItsResult.is_planted() {
            self.close();
        }
    }

    fn narrow(&mut self, newer: &Self) {
        self.close();
        let Some((ours, theirs)) = self.0.as_mut().zip(newer.closed()) else {
            return self.0 = None;
        };
        for (plus, minus, limit) in theirs.entries() {
            if ours.get(plus, minus).value().is_none() || Bug::NarrowingIsAMeet.is_planted() {
                ours.tighten(plus, minus, limit.clone());
            }
        }
        self.close();
    }
}

impl Mix for Zone {
    fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        self.close_unless(Bug::NoClosureBeforeForget);
        let Some(matrix) = &mut self.0 else { return };
        let bit = |var: Var| 1_u64.wrapping_shl(var.index() as u32);
        let kept = matrix.terms.iter().flatten().filter(|var| keep(**var));
        let mask = kept.fold(0, |mask, var| mask | bit(*var));
        match Bug::RetainUsesAMaskOf64Bits.is_planted() {
            true => matrix.retain(|var| mask & bit(var) != 0),
            false => matrix.retain(keep),
        }
    }

    fn forget(&mut self, vars: &VarSet) {
        let is_skipped = |var: Var| Bug::ForgetSkipsHighIndices.is_planted() && var.index() >= 64;
        self.retain(|var| !vars.contains(var) || is_skipped(var));
    }

    /// It leaves the closure to whoever needs it.
    fn meet(&mut self, other: &Self) {
        let Some((ours, theirs)) = self.0.as_mut().zip(other.0.as_ref()) else {
            return self.0 = None;
        };
        let was_closed = ours.is_closed;
        for (plus, minus, limit) in theirs.entries() {
            let mut limit = limit.clone();
            let is_tied = limit == *ours.get(plus, minus);
            if let Limit::At { is_reached, .. } = &mut limit {
                *is_reached &= !(is_tied && Bug::MeetMakesEqualBoundsStrict.is_planted());
            }
            ours.tighten(plus, minus, limit);
        }
        ours.is_closed |= was_closed && Bug::MeetLeavesTheClosedFlag.is_planted();
    }

    fn mix(facts: &[&Self], regions: &[VarSet]) -> Self {
        let mut joined = Self::bottom();
        facts.iter().for_each(|fact| _ = joined.join(fact));
        if Bug::MixIsAJoin.is_planted() {
            return joined.project(&regions.iter().flatten().collect());
        }
        let mut mixed = joined.project(&VarSet::new());
        regions.iter().for_each(|region| mixed.meet(&joined.project(region)));
        mixed
    }
}
