//! The interval domain.

mod interval;

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::sync::Arc;

use ldrf_core::{
    Bounds, Change, Constraint, Lattice, LinExpr, Mix, Number, Numeric, Relation, Thresholds, Var,
    VarSet,
};
use smallvec::SmallVec;

use crate::range::{End, Range, Side, integers_in};
use crate::var_map::{Merged, Unmatched, VarMap};
use interval::{Interval, Words};

type Ranges = VarMap<Interval, 16>;

/// A lower and an upper bound for each variable, and no relation between variables.
///
/// Bounds are exact numbers. Those of a rational variable may be strict; those of an integer variable
/// are rounded. An operation on k variables takes O(k log n) time, and one on two values takes time in
/// the part that they do not share.
///
/// ```
/// use ldrf_core::{Lattice, Numeric, Var};
/// use ldrf_domains::Intervals;
///
/// let [x, y] = [0, 1].map(Var::integer);
/// let mut value = Intervals::from_constraints(&[x.ge(0), y.ge(1), (x + 2 * y).le(7)]);
/// value.assign(x, &(x + y));
/// assert_eq!(value.to_string(), "x0 >= 1 && x0 <= 8 && x1 >= 1 && x1 <= 3");
/// ```
#[derive(Clone)]
pub struct Intervals {
    /// `None` is bottom. No range is empty or without any bound.
    ranges: Option<Ranges>,
    exceeded_budget: bool,
}

crate::numeric_domain!(Intervals);

static ALL: Interval = Interval::ALL;

#[inline]
fn range_of(ranges: &Ranges, var: Var) -> &Interval {
    ranges.get(var).unwrap_or(&ALL)
}

#[inline]
fn range_of_sum(ranges: &Ranges, expr: &LinExpr) -> Interval {
    let in_words = || {
        let constant = Some(expr.constant().to_i64()?);
        expr.terms().iter().try_fold(Words::new(constant, constant), |sum, (var, factor)| {
            sum.plus_scaled(factor.to_i64()?, range_of(ranges, *var).words()?)
        })
    };
    let add = |sum: Bounds, (var, factor): &(Var, Number)| {
        sum.plus_scaled(factor, &range_of(ranges, *var).bounds())
    };
    let in_general = || expr.terms().iter().fold(Bounds::point(expr.constant()), add).into();
    in_words().map_or_else(in_general, Interval::Words)
}

/// Gives `var` a range. `None` if it holds no value of the variable's sort.
#[inline]
fn store(ranges: &mut Ranges, var: Var, range: Interval) -> Option<()> {
    match range {
        _ if range.is_all() => _ = ranges.remove(var),
        Interval::General(bounds) if var.is_integer() => {
            ranges.insert(var, integers_in(Arc::unwrap_or_clone(bounds))?.into());
        }
        range => ranges.insert(var, range),
    }
    Some(())
}

/// Confines `var` to `range`. `None` if no value is left.
#[inline]
fn confine(ranges: &mut Ranges, var: Var, range: &Interval) -> Option<()> {
    let old = range_of(ranges, var);
    if old.is_within(range) { Some(()) } else { store(ranges, var, old.intersection(range)?) }
}

/// The variable and the range of a constraint such as `x <= 5`, the most common kind.
#[inline]
fn as_plain_bound(constraint: &Constraint) -> Option<(Var, Words)> {
    let [(var, factor)] = constraint.expr().terms() else { return None };
    let sign = factor.to_i64().filter(|factor| factor.unsigned_abs() == 1)?;
    let constant = constraint.expr().constant().to_i64()?;
    let constant = match constraint.relation() {
        Relation::Le | Relation::Eq => constant,
        Relation::Lt if var.is_integer() => constant.checked_add(1)?,
        _ => return None,
    };
    let end = Some(constant.checked_mul(-sign)?);
    let range = match (constraint.relation(), sign) {
        (Relation::Eq, _) => Words::new(end, end),
        (_, 1) => Words::new(None, end),
        _ => Words::new(end, None),
    };
    Some((*var, range))
}

/// Bounds each variable of `expr` by what the others leave for it, if `expr` is to lie in `allowed`.
fn propagate(ranges: &mut Ranges, expr: &LinExpr, allowed: &Bounds) -> Option<()> {
    let Some((_, later_terms)) = expr.terms().split_first() else {
        return allowed.contains(expr.constant()).then_some(());
    };
    let mut later_sums = SmallVec::<[Bounds; 4]>::new();
    let mut later = Bounds::point(expr.constant());
    for (var, factor) in later_terms.iter().rev() {
        let sum = later.plus_scaled(factor, &range_of(ranges, *var).bounds());
        later_sums.push(std::mem::replace(&mut later, sum));
    }
    let (minus_one, mut remaining) = (Number::from(-1), allowed.clone());
    for (var, factor) in expr.terms() {
        let term = remaining.plus_scaled(&minus_one, &later);
        let allowed = match factor.to_i64() {
            Some(1) => term,
            Some(-1) => term.negated(),
            _ => term.scaled(&Number::ONE.checked_div(factor)?),
        };
        confine(ranges, *var, &allowed.into())?;
        let Some(next) = later_sums.pop() else { break };
        later = next;
        remaining = remaining.plus_scaled(&-factor, &range_of(ranges, *var).bounds());
    }
    Some(())
}

fn assume(ranges: &mut Ranges, constraint: &Constraint) -> Option<()> {
    if let Some((var, range)) = as_plain_bound(constraint) {
        return confine(ranges, var, &Interval::Words(range));
    }
    let expr = constraint.expr();
    let allowed = match constraint.relation() {
        Relation::Eq => Bounds::point(0),
        Relation::Le => Bounds::new(..=0),
        Relation::Lt => Bounds::new(..0),
        // A box has no holes, so only an end can be cut off.
        Relation::Ne => match range_of_sum(ranges, expr).bounds() {
            range if range.is_non_negative() => Bounds::between(Excluded(Number::ZERO), Unbounded),
            range if range.is_non_positive() => Bounds::new(..0),
            _ => return Some(()),
        },
    };
    propagate(ranges, expr, &allowed)
}

/// The tightest threshold for `var` that admits `end`.
fn threshold(thresholds: &Thresholds, var: Var, side: Side, end: End<'_>) -> Bound<Number> {
    let (Included(value) | Excluded(value)) = end else { return Unbounded };
    let (constant, sign) = match side {
        Side::Lower => (thresholds.at_most(value), Number::from(-1)),
        Side::Upper => (thresholds.at_least(value), Number::ONE),
    };
    // The constraints are sorted, so those on one side of one variable are adjacent.
    let (term, all) = ([(var, sign.clone())], thresholds.constraints());
    let own = all[all.partition_point(|constraint| constraint.expr().terms() < &term[..])..]
        .iter()
        .take_while(|constraint| constraint.expr().terms() == term)
        .map(|constraint| {
            let limit = -(constraint.expr().constant() * &sign);
            if constraint.relation() == Relation::Lt { Excluded(limit) } else { Included(limit) }
        });
    own.chain(constant.cloned().map(Included))
        .filter(|limit| side.compare(end, limit.as_ref()).is_le())
        .min_by(|a, b| side.compare(a.as_ref(), b.as_ref()))
        .unwrap_or(Unbounded)
}

impl Intervals {
    /// Runs an operation that gives `None` when no state is left.
    #[inline]
    fn update(&mut self, operation: impl FnOnce(&mut Ranges) -> Option<()>) {
        if self.ranges.as_mut().is_some_and(|ranges| operation(ranges).is_none()) {
            *self = Self::bottom();
        }
    }

    /// Replaces each range that does not contain its counterpart by what `grown` gives.
    fn grow(
        &mut self,
        other: &Self,
        grown: impl Fn(Var, &Interval, &Interval) -> Interval,
    ) -> Change {
        let (Some(ours), Some(theirs)) = (&mut self.ranges, &other.ranges) else {
            let grows = other.ranges.is_some();
            if grows {
                self.clone_from(other);
            }
            return Change::when(grows);
        };
        let change = ours.merge(
            theirs,
            Unmatched::Remove,
            #[inline(always)]
            |var, ours, theirs| {
                if theirs.is_within(ours) {
                    return Merged::Keep;
                }
                let range = grown(var, ours, theirs);
                if range.is_all() { Merged::Remove } else { Merged::Replace(range) }
            },
        );
        self.exceeded_budget |= other.exceeded_budget && change.is_changed();
        change
    }

    /// Replaces each range that is not within its counterpart by what `shrunk` gives.
    fn shrink(&mut self, other: &Self, shrunk: impl Fn(&Interval, &Interval) -> Option<Interval>) {
        let both = self.ranges.take().zip(other.ranges.as_ref());
        self.ranges =
            both.and_then(|(ours, theirs)| ours.shrunk(theirs, Interval::is_within, shrunk));
        self.exceeded_budget =
            (self.exceeded_budget || other.exceeded_budget) && self.ranges.is_some();
    }
}

impl Lattice for Intervals {
    fn bottom() -> Self {
        Self { ranges: None, exceeded_budget: false }
    }

    fn top() -> Self {
        Self { ranges: Some(VarMap::new()), exceeded_budget: false }
    }

    fn is_bottom(&self) -> bool {
        self.ranges.is_none()
    }

    fn leq(&self, other: &Self) -> bool {
        match (&self.ranges, &other.ranges) {
            (Some(ours), Some(theirs)) => ours.covers(theirs, Interval::is_within),
            (ours, _) => ours.is_none(),
        }
    }

    fn join(&mut self, other: &Self) -> Change {
        self.grow(other, |_, ours, theirs| ours.hull(theirs))
    }

    fn widen(&mut self, newer: &Self, thresholds: &Thresholds) {
        let has_none = thresholds.constants().is_empty() && thresholds.constraints().is_empty();
        self.grow(newer, |var, old, new| {
            if has_none && let Some(stable) = old.stable_ends(new) {
                return stable;
            }
            let (old, new) = (old.bounds(), new.bounds());
            let end = |side: Side, old: End<'_>, new| match side.compare(new, old).is_le() {
                true => old.cloned(),
                false => threshold(thresholds, var, side, new),
            };
            let range = Bounds::between(
                end(Side::Lower, old.lower(), new.lower()),
                end(Side::Upper, old.upper(), new.upper()),
            );
            Interval::from(if var.is_integer() { range.integers() } else { range })
        });
    }

    /// Takes from `newer` only the bounds that are missing.
    fn narrow(&mut self, newer: &Self) {
        self.shrink(newer, |old, new| {
            let end = |old: End<'_>, new: End<'_>| {
                if old == Unbounded { new.cloned() } else { old.cloned() }
            };
            old.intersection(new)?;
            let (old, new) = (old.bounds(), new.bounds());
            Some(
                Bounds::between(end(old.lower(), new.lower()), end(old.upper(), new.upper()))
                    .into(),
            )
        });
    }

    fn weight(&self) -> u64 {
        self.ranges.as_ref().map_or(1, VarMap::weight)
    }
}

impl Mix for Intervals {
    fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        if let Some(ranges) = &mut self.ranges {
            ranges.retain(|var, _| keep(var));
        }
    }

    fn meet(&mut self, other: &Self) {
        self.shrink(other, Interval::intersection);
    }

    fn project(&self, vars: &VarSet) -> Self {
        Self { ranges: self.ranges.as_ref().map(|ranges| ranges.project(vars)), ..*self }
    }

    fn forget(&mut self, vars: &VarSet) {
        if let Some(ranges) = &mut self.ranges {
            ranges.remove_all(vars);
        }
    }
}

impl Numeric for Intervals {
    fn assume(&mut self, constraint: &Constraint) {
        // Rounding a whole sum of integers can tell more than rounding each bound.
        if constraint.expr().terms().len() > 1 && constraint.expr().vars().all(Var::is_integer) {
            self.update(|ranges| assume(ranges, &constraint.tightened()));
        } else {
            self.update(|ranges| assume(ranges, constraint));
        }
    }

    /// Takes the plain bounds first, so that the other constraints can use them.
    fn assume_all(&mut self, constraints: &[Constraint]) {
        let is_bound = |c: &&Constraint| c.expr().terms().len() < 2 && c.relation() != Relation::Ne;
        let others = constraints.iter().filter(|constraint| !is_bound(constraint));
        constraints.iter().filter(is_bound).chain(others).for_each(|next| self.assume(next));
    }

    fn assign(&mut self, target: Var, value: &LinExpr) {
        self.update(|ranges| store(ranges, target, range_of_sum(ranges, value)));
    }

    fn assign_parallel(&mut self, assignments: &[(Var, LinExpr)]) {
        self.update(|ranges| {
            let before = ranges.clone();
            assignments.iter().try_for_each(|(target, value)| {
                store(ranges, *target, range_of_sum(&before, value))
            })
        });
    }

    fn assign_backward(&mut self, target: Var, value: &LinExpr) {
        self.update(|ranges| {
            let after = ranges.remove(target).unwrap_or(Interval::ALL);
            propagate(ranges, value, &after.bounds())
        });
    }

    fn bounds(&self, expr: &LinExpr) -> Option<Bounds> {
        self.ranges.as_ref().map(|ranges| range_of_sum(ranges, expr).bounds().into_owned())
    }

    fn constraints(&self) -> Vec<Constraint> {
        let Some(ranges) = &self.ranges else { return vec![Constraint::constant(false)] };
        ranges
            .iter()
            .flat_map(|(var, range)| crate::range::confining(var.into(), &range.bounds()))
            .collect()
    }

    fn vars(&self) -> VarSet {
        self.ranges.iter().flat_map(VarMap::keys).collect()
    }

    fn approximating(other: &impl Numeric) -> Self {
        let mut value = if other.is_bottom() { Self::bottom() } else { Self::top() };
        for var in &other.vars() {
            value.update(|ranges| store(ranges, var, other.bounds(&var.into())?.into()));
        }
        if other.exceeded_budget() {
            value.mark_exceeded_budget();
        }
        value
    }

    fn exceeded_budget(&self) -> bool {
        self.exceeded_budget
    }

    fn mark_exceeded_budget(&mut self) {
        self.exceeded_budget = self.ranges.is_some();
    }
}
