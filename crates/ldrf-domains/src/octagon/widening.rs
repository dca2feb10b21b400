//! Widening and narrowing, which depend on the meaning of their operands alone.
//!
//! The usual widening keeps the stable cells of the matrix and must not close the result: closure can
//! restore a dropped limit, a little greater each time. Here every value is closed. The usual step is
//! taken when it passes a *milestone*, of which a rising chain has finitely many. Otherwise only the
//! stable cells of the reduced matrix are kept, as by Bagnara, Hill and Zaffanella, so that fewer
//! constraints are left than before.

use std::sync::Arc;

use ldrf_core::{Constraint, Number, Thresholds, Var};

use super::block::{Block, Vars};
use super::cells::Empty;
use super::kernels::Combination;
use super::lane::Lane;
use super::limit::{Limit, Literal, SumLimit};
use super::partition::Partition;
use super::sum::Sum;

/// Which of the limits that did not grow are kept.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Keep {
    All,
    Irredundant,
}

impl Partition {
    /// The widening by `joined`, which contains `self`.
    pub(super) fn widened(&self, joined: &Self, thresholds: &Thresholds) -> Result<Self, Empty> {
        let usual = self.extrapolated(joined, thresholds, Keep::All)?;
        let passes_milestone = |old: &Block, new: &Block, i: usize, j: usize| {
            let (before, after) = (old.cells.at(i, j), new.cells.at(i, j));
            magnitude(&before) != magnitude(&after)
                || (&before + &old.cells.at(i ^ 1, j ^ 1)).is_zero()
                || threshold(old, i, j, &before, thresholds) <= after
        };
        if self.any_difference(&usual, passes_milestone) {
            return Ok(usual);
        }
        self.extrapolated(joined, thresholds, Keep::Irredundant)
    }

    /// The meet, if it has a finite limit where `self` has none.
    pub(super) fn narrow(&mut self, newer: &Self) -> Result<(), Empty> {
        let mut met = self.clone();
        met.meet(newer)?;
        if met.any_difference(self, |_, old, i, j| !old.cells.at(i, j).is_finite()) {
            *self = met;
        }
        Ok(())
    }

    /// Whether `accept(ours, theirs, i, j)` holds for a cell in which the two differ.
    fn any_difference(
        &self,
        other: &Self,
        accept: impl Fn(&Block, &Block, usize, usize) -> bool,
    ) -> bool {
        self.differences(other).groups.iter().any(|group| {
            let (ours, theirs) = (self.view(group), other.view(group));
            ours.cells.any_difference(&theirs.cells, &mut |i, j| accept(&ours, &theirs, i, j))
        })
    }

    fn extrapolated(
        &self,
        joined: &Self,
        thresholds: &Thresholds,
        keep: Keep,
    ) -> Result<Self, Empty> {
        let found = self.differences(joined);
        let mut result = self.clone();
        result.exceeded_budget |= joined.exceeded_budget || found.exceeded_budget;
        let mut grown = Vars::new();
        for group in &found.groups {
            let (old, new) = (self.view(group), joined.view(group));
            if !new.cells.all_at_most(&old.cells) {
                grown.extend_from_slice(group);
                result.store(Arc::new(extrapolate(&old, &new, thresholds, keep)?));
            }
        }
        grown.sort_unstable();
        for sum in relevant(thresholds.constraints(), &grown).into_iter().filter_map(as_sum_limit) {
            if joined.limit(sum.first, sum.second) <= sum.limit {
                result.add(&sum)?;
            }
        }
        Ok(result)
    }
}

/// Those of the sorted `constraints` that mention one of the sorted `vars`; or, if there are too many
/// to scan at every step, those that start with one.
fn relevant<'a>(constraints: &'a [Constraint], vars: &[Var]) -> Vec<&'a Constraint> {
    const MAX_SCANNED: usize = 256;
    if constraints.len() <= MAX_SCANNED {
        let is_relevant =
            |c: &&Constraint| c.expr().vars().any(|var| vars.binary_search(&var).is_ok());
        return constraints.iter().filter(is_relevant).collect();
    }
    let first = |constraint: &Constraint| constraint.expr().vars().next();
    let starting_with = |&var: &Var| {
        let start = constraints.partition_point(|constraint| first(constraint) < Some(var));
        constraints[start..].iter().take_while(move |constraint| first(constraint) == Some(var))
    };
    vars.iter().flat_map(starting_with).collect()
}

fn as_sum_limit(constraint: &Constraint) -> Option<SumLimit> {
    let expr = constraint.expr();
    (expr.terms().len() <= 2).then(|| Sum::of(expr).as_sum_limit())?
}

fn extrapolate(
    old: &Block,
    new: &Block,
    thresholds: &Thresholds,
    keep: Keep,
) -> Result<Block, Empty> {
    let mut result = match keep {
        Keep::All => old.combined(new, Combination::Stable),
        Keep::Irredundant => old.only(old.reduction().cells()).combined(new, Combination::Stable),
    };
    if !thresholds.constants().is_empty() {
        old.cells.any_difference(&new.cells, &mut |i, j| {
            let limit = new.cells.at(i, j);
            // A threshold on a sum that only its bounds limit would relate unrelated variables.
            if i == j || limit < &new.bound(i) + &new.bound(j) {
                let relaxed = threshold(new, i, j, &limit, thresholds);
                result.cells.set(i, j, &new.rounded(i, j, &relaxed));
            }
            false
        });
    }
    result.close_above(old)?;
    Ok(result)
}

/// The least value for cell `(i, j)`, from `limit` up, that puts its sum or its variable at a threshold.
fn threshold(block: &Block, i: usize, j: usize, limit: &Limit, thresholds: &Thresholds) -> Limit {
    let upper =
        |limit: &Limit| Limit::from(limit.finite().and_then(|n| thresholds.at_least(n)).cloned());
    let lower = |limit: &Limit| {
        Limit::from(limit.finite().and_then(|n| thresholds.at_most(&-n)).map(|n| -n))
    };
    let sides = [i, j].map(|index| Literal::side(block.literal(index)));
    let of_sides = |limit: &Limit| match sides {
        [0, 0] => upper(limit),
        [1, 1] => lower(limit),
        _ => upper(limit).min(lower(limit)),
    };
    if i == j {
        let bound = of_sides(&limit.half());
        &bound + &bound
    } else {
        of_sides(limit)
    }
}

/// The sign and the length in bits: an increasing function with finitely many values.
fn magnitude(limit: &Limit) -> i64 {
    const LONGEST: u64 = 66;
    let of_number = |number: &Number| {
        let whole = number.trunc();
        let bits = if whole.is_zero() { 0 } else { whole.bits().min(LONGEST) as i64 };
        if whole.is_negative() { -bits } else { bits }
    };
    limit.finite().map_or(i64::MAX, of_number)
}
