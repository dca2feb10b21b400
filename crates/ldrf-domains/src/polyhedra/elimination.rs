//! Projection of constraints alone: by substitution, and by the method of Fourier and Motzkin.

use super::budget::Budget;
use super::halfspace::Halfspace;
use super::halfspaces::Halfspaces;
use super::row::{Columns, Vector, members};
use super::shape::Kind;

/// Rows for each column: past this many, a step looks for the redundant ones;
const CROWDED: usize = 4;
/// it leaves at most this many, unless there were more before;
pub(super) const MAX_ROWS: usize = 10;
/// and it forms at most about this many sums.
const MAX_SUMS: usize = 16;

/// Whether a result is the exact one, or contains it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Precision {
    Exact,
    Approximate,
}

impl Halfspaces {
    /// The rows of its projection along `columns`.
    pub(super) fn without(&self, columns: Columns) -> (Vec<Halfspace>, Precision) {
        let kept = Columns::MAX >> (128 - self.width()) & !columns & !1;
        let budget = &mut { Budget::SIMPLEX };
        if kept.count_ones() == 1 {
            let rows = self.ranges_of(kept, budget);
            return (
                rows,
                if budget.is_spent() { Precision::Approximate } else { Precision::Exact },
            );
        }
        let (mut rest, mut left, mut precision) = (self.clone(), columns, Precision::Exact);
        while let Some(column) = members(left).min_by_key(|column| rest.growth(*column)) {
            left &= !(1 << column);
            let (before, start) = (rest.rows.len(), rest.start.clone());
            let rows = rest.eliminated(column, &mut precision);
            let Some(next) = Self::new(rows, start) else {
                return (
                    vec![Halfspace::new(Vector::zero(self.width()), Kind::Positive)],
                    precision,
                );
            };
            let is_crowded = next.rows.len() > before.max(CROWDED * self.width());
            rest = if is_crowded { next.pruned(budget) } else { next };
            let most = before.max(MAX_ROWS * self.width());
            if rest.rows.len() > most {
                rest.rows.truncate(most);
                precision = Precision::Approximate;
            }
        }
        if precision == Precision::Approximate {
            rest.rows.extend(self.ranges_of(kept, &mut { Budget::SIMPLEX }));
        }
        (rest.rows, precision)
    }

    /// The bounds of the variables in `columns`.
    fn ranges_of(&self, columns: Columns, budget: &mut Budget) -> Vec<Halfspace> {
        let units = members(columns).map(|column| Vector::unit(self.width(), column));
        let bound = |direction: Vector| {
            let goal = Halfspace::new(direction, Kind::NonNegative);
            let (row, kind) = self.infimum(&goal, budget)?.on(&goal.normal);
            Some(Halfspace::new(row, kind))
        };
        units.flat_map(|unit| [unit.row().negated(), unit]).filter_map(bound).collect()
    }

    /// The number of rows that eliminating `column` forms; none, if an equality has it.
    fn growth(&self, column: usize) -> usize {
        let count = |rows: &[Halfspace], sign: i64| {
            rows.iter().filter(|row| row.row.cells[column].signum() == sign).count()
        };
        let is_solved = count(self.equalities(), 0) < self.equalities().len();
        if is_solved { 0 } else { count(&self.rows, 1) * count(&self.rows, -1) }
    }

    fn eliminated(self, column: usize, precision: &mut Precision) -> Vec<Halfspace> {
        let most = MAX_SUMS * self.width();
        let (mut with, mut rows): (Vec<_>, Vec<_>) =
            self.rows.into_iter().partition(|row| row.row.cells[column] != 0);
        if let [equality, others @ ..] = &mut *with
            && equality.kind == Kind::Zero
        {
            others.iter_mut().for_each(|row| row.eliminate(equality.row.row(), column));
            rows.extend(with.drain(1..));
            return rows;
        }
        let (lower, upper): (Vec<_>, Vec<_>) =
            with.iter().partition(|row| row.row.cells[column] > 0);
        let fits = lower.len() * upper.len() <= most;
        if !fits {
            *precision = Precision::Approximate;
        }
        // Both lists start with the simplest, and the simpler a row, the more partners it gets.
        for (rank, low) in (1..).zip(lower) {
            for high in upper.iter().take(if fits { upper.len() } else { most / 4 / rank }) {
                let (x, y) = (low.row.row(), high.row.row());
                let sum = Vector::cancel(x, x.get(column), y, y.get(column));
                rows.push(Halfspace::new(sum, low.kind.max(high.kind)));
            }
        }
        rows
    }
}
