//! Widening and narrowing.
//!
//! A chain of widenings settles because each step that changes the value lowers the first of these
//! that it changes: the number of equalities; the set of thresholds that hold; the number of other
//! facets that do not bound a single variable; the number of facets; the number of excluded faces.

use std::sync::Arc;

use ldrf_core::{Constraint, Lattice, Mix, Numeric, Thresholds, Var};

use super::Polyhedron;
use super::block::Block;
use super::budget::Budget;
use super::constrain::Rows;
use super::form::Form;
use super::int::Fraction;
use super::row::{Row, Vector};
use super::shape::Kind;

/// Narrowing waits for a new bound in a direction whose coefficients are at most this.
const SMALL_COEFFICIENT: i64 = 16;

impl Polyhedron {
    /// Widens a non-empty value by another.
    pub(super) fn extrapolate(&mut self, newer: &Self, thresholds: &Thresholds) {
        let (older, budget) = (self.clone(), &mut { Budget::WIDENING });
        let mut unstable = older.blocks_not_in(newer);
        let loses_equality = unstable.iter().any(|block| {
            let view = newer.view(&block.vars);
            block.equalities().any(|row| !view.entails(row, Kind::Zero))
        });
        let mut loses_relation = loses_equality;
        if loses_equality {
            // A facet has many rows modulo the lost equality. The hull tells which of them holds.
            let mut hull = older.clone();
            hull.join(newer);
            self.exceeded_budget |= hull.exceeded_budget;
            unstable = older.blocks_not_in(&hull);
            unstable.iter().for_each(|block| self.replace(&block.vars, &[]));
            for block in hull.blocks_not_in(&older) {
                let view = older.view(&block.vars);
                let rows = block.rows().filter(|(row, _)| view.touches_facet(*row));
                self.add_rows(
                    &block.vars,
                    rows.map(|(row, kind)| (row.to_vector(), kind)).collect(),
                    budget,
                );
            }
        } else {
            unstable.retain(|block| {
                let Some((rows, lost_relation)) = block.stable_rows(newer) else { return false };
                loses_relation |= lost_relation;
                self.replace(&block.vars, &[]);
                self.add_rows(&block.vars, rows, budget);
                true
            });
        }
        if unstable.is_empty() {
            return;
        }
        self.inherit(newer);
        if loses_relation || !thresholds.constants().is_empty() {
            for block in &unstable {
                let mut views = [&older, newer, &*self].map(|side| side.view(&block.vars));
                views.iter_mut().for_each(|view| view.budget = Budget::SIMPLEX.into());
                let bounds = Vector::axes(block.width()).filter_map(|direction| {
                    let old = views[0].minimum(direction.row())?;
                    let new = views[1].minimum(direction.row())?;
                    // Keeping every stable bound would never settle: two can push each other for ever.
                    let (is_stable, sign) =
                        (old.compare(&new).is_le(), direction.cells.iter().sum());
                    let end = match is_stable && loses_relation {
                        true => old,
                        false => threshold(if is_stable { &old } else { &new }, sign, thresholds)?,
                    };
                    Some((direction.at_least(end), Kind::NonNegative))
                });
                let missing: Rows =
                    bounds.filter(|(row, kind)| !views[2].entails(row.row(), *kind)).collect();
                drop(views);
                self.add_bounds(&block.vars, missing, budget);
            }
        }
        self.add_thresholds([&older, newer], &unstable, thresholds.constraints(), budget);
    }

    /// Adds `bounds`, each on one of `vars`, to each block at once. So it forms no product.
    fn add_bounds(&mut self, vars: &[Var], mut bounds: Rows, budget: &mut Budget) {
        while let Some((first, _)) = bounds.first() {
            let var = |row: &Vector| vars[row.row().pivot().unwrap_or(1) - 1];
            let related = self.related(&[var(first)]);
            let own;
            (own, bounds) = bounds.into_iter().partition(|(row, _)| related.contains(&var(row)));
            self.add_rows(vars, own, budget);
        }
    }

    /// Adds the `thresholds` that hold in both `operands` and mention a block that was widened.
    fn add_thresholds(
        &mut self,
        operands: [&Self; 2],
        widened: &[&Arc<Block>],
        thresholds: &[Constraint],
        budget: &mut Budget,
    ) {
        let is_widened = |var: Var| {
            let first = operands[0].blocks.get(var).map(|block| block.vars[0]);
            widened.binary_search_by_key(&first, |block| Some(block.vars[0])).is_ok()
        };
        let mut queries = Budget::QUERIES;
        let mut consider = |threshold: &Constraint| {
            if !threshold.expr().vars().any(is_widened) {
                return;
            }
            let (vars, row, kind) = Form::of_constraint(threshold);
            let mut holds = |side: &Self| {
                let view = side.view(&vars);
                view.budget.set(queries);
                let holds = view.entails(row.row(), kind);
                queries = view.budget.get();
                holds
            };
            if operands.into_iter().all(&mut holds) && !holds(self) {
                self.add_rows(&vars, Rows::from_iter([(row, kind)]), budget);
            }
        };
        if thresholds.len() <= operands[0].blocks.len() {
            return thresholds.iter().for_each(consider);
        }
        // They are sorted by their first variable, and one that holds has no free variable.
        let first = |threshold: &Constraint| threshold.expr().vars().next();
        for var in operands[0].blocks.keys().map(Some) {
            let later = &thresholds[thresholds.partition_point(|other| first(other) < var)..];
            later.iter().take_while(|other| first(other) == var).for_each(&mut consider);
        }
    }

    /// Meets `newer` if that gains an equality, or a bound in one of finitely many directions.
    pub(super) fn interpolate(&mut self, newer: &Self) {
        let gains = |block: &&Arc<Block>| {
            let (view, own, width) = (self.view(&block.vars), block.view(), block.width());
            let is_gained =
                |row: Row<'_>| view.minimum(row).is_none() && own.minimum(row).is_some();
            let is_small = |row: Row<'_>| {
                row.big.is_none() && row.cells[1..].iter().all(|a| a.abs() <= SMALL_COEFFICIENT)
            };
            let gains_bound = block.rows().any(|(row, kind)| {
                kind != Kind::Zero && is_small(row) && view.minimum(row).is_none()
            }) || Vector::axes(width).any(|direction| is_gained(direction.row()));
            // A bound that was not found in time may be missed again after the meet.
            gains_bound && !view.budget.get().is_spent()
                || block.equalities().any(|row| !view.entails(row, Kind::Zero))
        };
        if newer.is_bottom || newer.blocks_not_in(self).iter().any(gains) {
            let mut met = Self { exceeded_budget: false, ..self.clone() };
            met.meet(&Self { exceeded_budget: false, ..newer.clone() });
            // An approximate meet might lack the gain, and then a chain need not settle.
            if met.exceeded_budget() {
                self.exceeded_budget = true;
            } else {
                let exceeded_budget = self.exceeded_budget || newer.exceeded_budget;
                *self = Self { exceeded_budget: exceeded_budget && !met.is_bottom, ..met };
            }
        }
    }
}

/// The nearest threshold for a variable such that `sign * variable >= least`, as such a lower end.
fn threshold(least: &Fraction, sign: i64, thresholds: &Thresholds) -> Option<Fraction> {
    let end = match thresholds.constants() {
        [] => return None,
        _ if sign > 0 => thresholds.at_most(&least.to_number())?.clone(),
        _ => -thresholds.at_least(&-least.to_number())?,
    };
    Some(Fraction::of(&end))
}

impl Block {
    /// Unless `newer` satisfies all its rows: those that it does, and whether one of the others is more
    /// than a bound on a variable.
    fn stable_rows(&self, newer: &Polyhedron) -> Option<(Rows, bool)> {
        let view = newer.view(&self.vars);
        let (mut rows, mut is_stable, mut loses_relation) = (Rows::new(), true, false);
        for (row, kind) in self.rows() {
            let is_facet = || {
                self.shape()
                    .map_or(true, |shape| shape.constraints.rays.rows().any(|facet| facet == row))
            };
            if view.entails(row, kind) {
                if kind != Kind::Positive || is_facet() {
                    rows.push((row.to_vector(), kind));
                }
                continue;
            }
            is_stable = false;
            // With generators, the closure of a strict inequality is a row of its own.
            let stands_alone = kind == Kind::Positive && self.shape().is_err();
            if stands_alone && view.entails(row, Kind::NonNegative) {
                rows.push((row.to_vector(), Kind::NonNegative));
            } else if kind == Kind::NonNegative || stands_alone {
                loses_relation = loses_relation || !self.is_bound(row);
            }
        }
        (!is_stable).then_some((rows, loses_relation))
    }

    /// Whether, given the equalities, the facet `row` bounds a single variable.
    fn is_bound(&self, row: Row<'_>) -> bool {
        let Some(column) = row.pivot() else { return true };
        let is_parallel = |equality: Row<'_>| {
            equality.cells[column] != 0 && {
                let rest = Vector::cancel(equality, equality.get(column), row, row.get(column));
                rest.row().support().count_ones() == 1
            }
        };
        row.support().count_ones() == 1 || self.equalities().any(is_parallel)
    }
}
