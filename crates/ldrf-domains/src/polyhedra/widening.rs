//! Widening and narrowing.
//!
//! A chain of widenings settles because each step that changes the value lowers the first of these
//! that it changes: the number of equalities; the set of thresholds that hold; the number of other
//! facets that do not bound a single variable; the number of facets; the number of excluded faces.

use std::sync::Arc;

use ldrf_core::{Constraint, Lattice, Mix, Numeric, Thresholds, Var};

use super::Polyhedron;
use super::block::{Block, Form};
use super::constrain::Rows;
use super::int::{Fraction, Int};
use super::row::{Row, Vector};
use super::shape::Kind;

/// Narrowing waits for a new bound in a direction whose coefficients are at most this.
const SMALL_COEFFICIENT: i64 = 16;

impl Polyhedron {
    /// Widens a non-empty value by another.
    pub(super) fn extrapolate(&mut self, newer: &Self, thresholds: &Thresholds) {
        let older = self.clone();
        let mut unstable = older.blocks_not_in(newer);
        let loses_equality = unstable.iter().any(|block| {
            let view = newer.view(&block.vars);
            block.shape.constraints.lines.rows().any(|row| !view.entails(row, Kind::Zero))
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
                let rows = block.shape.rows().filter(|(row, _)| view.touches_facet(*row));
                self.add_rows(
                    &block.vars,
                    rows.map(|(row, kind)| (row.to_vector(), kind)).collect(),
                );
            }
        } else {
            unstable.retain(|block| {
                let Some((rows, lost_relation)) = block.stable_rows(newer) else { return false };
                loses_relation |= lost_relation;
                self.replace(&block.vars, &[]);
                self.add_rows(&block.vars, rows);
                true
            });
        }
        if unstable.is_empty() {
            return;
        }
        self.exceeded_budget |= newer.exceeded_budget;
        for &var in unstable.iter().flat_map(|block| &block.vars) {
            for sign in [1, -1] {
                let direction = Vector::from_iter([Int::ZERO, sign.into()]);
                let least = |side: &Self| side.view(&[var]).minimum(direction.row());
                let Some((old, new)) = least(&older).zip(least(newer)) else { continue };
                // Keeping every stable bound would never settle: two can push each other for ever.
                let is_stable = old.compare(&new).is_le();
                let end = match is_stable && loses_relation {
                    true => Some(old),
                    false => threshold(if is_stable { &old } else { &new }, sign, thresholds),
                };
                if let Some(end) = end {
                    self.add_if_new(&[var], direction.at_least(end), Kind::NonNegative);
                }
            }
        }
        self.add_thresholds([&older, newer], &unstable, thresholds.constraints());
    }

    fn add_if_new(&mut self, vars: &[Var], row: Vector, kind: Kind) {
        if !self.view(vars).entails(row.row(), kind) {
            self.add_rows(vars, Rows::from_iter([(row, kind)]));
        }
    }

    /// Adds the `thresholds` that hold in both `operands` and mention a block that was widened.
    fn add_thresholds(
        &mut self,
        operands: [&Self; 2],
        widened: &[&Arc<Block>],
        thresholds: &[Constraint],
    ) {
        let is_widened = |var: Var| {
            let first = operands[0].blocks.get(var).map(|block| block.vars[0]);
            widened.binary_search_by_key(&first, |block| Some(block.vars[0])).is_ok()
        };
        let mut consider = |threshold: &Constraint| {
            if threshold.expr().vars().any(is_widened)
                && let (vars, row, kind) = Form::of_constraint(threshold)
                && operands.iter().all(|side| side.view(&vars).entails(row.row(), kind))
            {
                self.add_if_new(&vars, row, kind);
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
            let (view, own, width) = (self.view(&block.vars), block.view(), block.shape.width());
            let is_gained =
                |row: Row<'_>| view.minimum(row).is_none() && own.minimum(row).is_some();
            let is_small = |row: Row<'_>| {
                row.big.is_none() && row.cells[1..].iter().all(|a| a.abs() <= SMALL_COEFFICIENT)
            };
            block.shape.rows().any(|(row, kind)| match kind {
                Kind::Zero => !view.entails(row, kind),
                _ => is_small(row) && view.minimum(row).is_none(),
            }) || (1..width)
                .map(|column| Vector::unit(width, column))
                .any(|unit| is_gained(unit.row()) || is_gained(unit.row().negated().row()))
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
    Some(Fraction { numerator: Int::of(&end), denominator: Int::of(&end.denominator()) })
}

impl Block {
    /// Unless `newer` satisfies all its rows: those that it does, and whether one of the others is more
    /// than a bound on a variable.
    fn stable_rows(&self, newer: &Polyhedron) -> Option<(Rows, bool)> {
        let view = newer.view(&self.vars);
        let (mut rows, mut is_stable, mut loses_relation) = (Rows::new(), true, false);
        for (row, kind) in self.shape.rows() {
            if !view.entails(row, kind) {
                is_stable = false;
                loses_relation = loses_relation || kind == Kind::NonNegative && !self.is_bound(row);
            } else if kind != Kind::Positive || self.shape.constraints.rays.rows().any(|r| r == row)
            {
                rows.push((row.to_vector(), kind));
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
        row.support().count_ones() == 1 || self.shape.constraints.lines.rows().any(is_parallel)
    }
}
