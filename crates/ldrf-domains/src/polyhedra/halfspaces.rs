//! A polyhedron as constraints alone, for when its generators are too many.

use smallvec::SmallVec;

use super::budget::{Budget, Budgeted, MAX_BITS, within};
use super::factors::{components, packing};
use super::halfspace::{End, Halfspace};
use super::int::{Fraction, Int};
use super::matrix::Matrix;
use super::row::{Columns, Row, Vector};
use super::shape::Kind;
use super::simplex::{Avoid, Simplex, Step};

/// Constraints over numbered columns. Some may be redundant, but none by the bounds of variables alone.
#[derive(Clone, Debug)]
pub(super) struct Halfspaces {
    /// In [`Halfspace::order`]. No two inequalities have one normal.
    pub(super) rows: Vec<Halfspace>,
    /// Where linear programs start: a point of the closure, unless the budget ran out in looking for one.
    pub(super) start: Vector,
    /// For each column, the bounds that single rows put on it and on its negation.
    ranges: Vec<[Option<Fraction>; 2]>,
}

impl Halfspaces {
    /// `None` if a row without variables fails.
    pub(super) fn new(mut rows: Vec<Halfspace>, start: Vector) -> Option<Self> {
        let holds = |row: &Halfspace| match row.row.cells[0].signum() {
            0 => row.kind != Kind::Positive,
            sign => sign > 0 && row.kind != Kind::Zero,
        };
        rows.iter().filter(|row| row.terms().is_empty()).all(holds).then_some(())?;
        rows.retain(|row| !row.terms().is_empty());
        rows.sort_by(Halfspace::order);
        rows.dedup_by(|later, earlier| {
            let is_parallel = earlier.kind != Kind::Zero && later.order(earlier).is_eq();
            if is_parallel && later.end().compare(&earlier.end()).is_gt() {
                std::mem::swap(later, earlier);
            }
            is_parallel
        });
        let mut ranges = vec![[None, None]; start.cells.len()];
        for row in rows.iter().filter(|row| row.kind != Kind::Zero) {
            if let [(column, _)] = *row.terms() {
                let side = usize::from(row.normal.cells[column as usize] < 0);
                ranges[column as usize][side] = Some(row.end().value);
            }
        }
        let mut all = Self { rows: Vec::new(), start, ranges };
        rows.retain(|row| {
            row.kind == Kind::Zero
                || row.terms().len() == 1
                || all.by_ranges(row).is_none_or(|end| end.compare(&row.end()).is_lt())
        });
        all.rows = rows;
        Some(all)
    }

    /// The points that satisfy `rows`, if there may be any. The inequalities that can only hold as
    /// equalities become so, and the equalities are in echelon form.
    pub(super) fn settled(
        width: usize,
        rows: Vec<Halfspace>,
        budget: &mut Budget,
    ) -> Budgeted<Option<Self>> {
        let digits = rows.iter().map(|row| row.row.row().digits()).fold(1, usize::max);
        within(64 * digits as u64, MAX_BITS)?;
        let found =
            Self::new(rows, Vector::unit(width, 0)).and_then(|all| all.with_interior(budget));
        let Some(Self { mut rows, start, .. }) = found else { return Ok(None) };
        let mut equalities = Matrix::new(width);
        let count = rows.partition_point(|row| row.kind == Kind::Zero);
        rows.drain(..count).for_each(|row| equalities.push(row.row.row()));
        equalities.echelon(&mut { Budget::CONVERSION })?;
        // A variable with one value links no others. Other equalities would make simple rows long.
        for constant in equalities.rows().filter(|row| row.support().count_ones() == 1) {
            let column = constant.support().trailing_zeros() as usize;
            rows.iter_mut().for_each(|row| row.eliminate(constant, column));
        }
        rows.extend(equalities.rows().map(|row| Halfspace::new(row.to_vector(), Kind::Zero)));
        Ok(Self::new(rows, start))
    }

    /// Looks for a point off the borders of all inequalities, and makes equalities of those that leave none.
    fn with_interior(mut self, budget: &mut Budget) -> Option<Self> {
        loop {
            let mut simplex = Simplex::new(&self.rows, None, self.start.row(), Avoid::All);
            let tight = loop {
                match simplex.step(budget) {
                    Ok(Step::Moved) => {}
                    Ok(Step::Optimal) => return Some(Self { start: simplex.into_point(), ..self }),
                    Ok(Step::Infeasible) => return None,
                    Ok(Step::Tight(rows)) => break rows,
                    Err(_) => return Some(self),
                }
            };
            for index in tight {
                (self.rows[index].kind != Kind::Positive).then_some(())?;
                self.rows[index].kind = Kind::Zero;
            }
            self.rows.sort_by(Halfspace::order);
        }
    }

    pub(super) fn width(&self) -> usize {
        self.ranges.len()
    }

    pub(super) fn equalities(&self) -> &[Halfspace] {
        &self.rows[..self.rows.partition_point(|row| row.kind == Kind::Zero)]
    }

    pub(super) fn inequalities(&self) -> &[Halfspace] {
        &self.rows[self.equalities().len()..]
    }

    /// The groups of columns that no row links.
    pub(super) fn components(&self) -> SmallVec<[Columns; 4]> {
        components(self.width(), self.rows.iter().map(|row| row.row.row()))
    }

    /// The factor on `columns`, a union of components.
    pub(super) fn factor(&self, columns: Columns) -> Option<Self> {
        let moves = packing(columns);
        let packed = |row: Row<'_>| row.moved(moves.len(), &moves);
        let inside = self.rows.iter().filter(|row| row.columns().any(|at| columns >> at & 1 != 0));
        let rows = inside.map(|row| Halfspace::new(packed(row.row.row()), row.kind));
        Self::new(rows.collect(), packed(self.start.row()).reduced())
    }

    /// The most generators that so many rows can have, by McMullen's upper bound theorem.
    pub(super) fn most_generators(&self) -> f64 {
        let dimension = (self.width() - 1).saturating_sub(self.equalities().len());
        // One more facet closes what is unbounded.
        let facets = self.inequalities().len() + 1;
        let dimension = dimension.min(facets - 1);
        let choose =
            |n: usize, k: usize| (0..k).map(|i| (n - i) as f64 / (k - i) as f64).product::<f64>();
        let (low, high) = (dimension / 2, dimension.div_ceil(2));
        choose(facets - high, low) + choose(facets - low - 1, high.saturating_sub(1))
    }

    /// The bound on the normal of `goal` that the ranges of its variables give.
    fn by_ranges(&self, goal: &Halfspace) -> Option<End> {
        let sum = goal.columns().try_fold(Fraction::whole(Int::ZERO), |sum, column| {
            let factor = goal.normal.row().get(column);
            let end = self.ranges[column][usize::from(factor.signum() < 0)].as_ref()?;
            Some(sum.plus(&end.times(&Fraction::whole(factor.abs()))))
        });
        sum.map(End::weak)
    }

    /// The bound that an inequality with the same normal gives.
    pub(super) fn stated(&self, goal: &Halfspace) -> Option<End> {
        let rows = self.inequalities();
        rows.binary_search_by(|row| row.order_normals(goal)).ok().map(|index| rows[index].end())
    }

    /// The value of the normal of `goal`, if the equalities leave it only one.
    pub(super) fn fixed(&self, goal: &Halfspace) -> Option<Fraction> {
        let (mut rest, mut denominator) = (goal.normal.clone(), Int::ONE);
        for equality in self.equalities() {
            let (row, pivot) = (equality.row.row(), equality.columns().last()?);
            if rest.cells[pivot] != 0 {
                let (on_row, on_rest) = (row.get(pivot), rest.row().get(pivot));
                let on_rest = if on_row.signum() > 0 { -on_rest } else { on_rest };
                let on_row = on_row.abs();
                rest = Vector::sum(&on_row, rest.row(), &on_rest, row);
                denominator = &denominator * &on_row;
            }
        }
        rest.row().pivot().is_none().then(|| Fraction { numerator: rest.row().get(0), denominator })
    }

    /// The infimum of the normal of `goal`, or a lower bound if `budget` runs out.
    pub(super) fn infimum(&self, goal: &Halfspace, budget: &mut Budget) -> Option<End> {
        if let Some(value) = self.fixed(goal) {
            return Some(End::weak(value));
        }
        let found = self.solve(goal, None, |_| false, budget);
        [found, self.stated(goal), self.by_ranges(goal)].into_iter().flatten().max_by(End::compare)
    }

    /// Whether every point satisfies `goal`. If `budget` runs out, the answer may be a wrong no.
    pub(super) fn entails(&self, goal: &Halfspace, budget: &mut Budget) -> bool {
        let wanted = goal.end();
        let suffices = |end: &End| end.compare(&wanted).is_ge();
        if goal.kind != Kind::Zero
            && [Self::stated, Self::by_ranges]
                .iter()
                .any(|quick| quick(self, goal).as_ref().is_some_and(suffices))
        {
            return true;
        }
        match self.fixed(goal) {
            Some(value) if goal.kind == Kind::Zero => value.compare(&wanted.value).is_eq(),
            Some(value) => suffices(&End::weak(value)),
            None => {
                goal.kind != Kind::Zero
                    && goal.row.row().sparse_sign(self.start.row(), &goal.pairs) >= 0
                    && self.solve(goal, None, suffices, budget).as_ref().is_some_and(suffices)
            }
        }
    }

    /// Raises a bound on the normal of `goal`, without row `left_out`, until it is the best or `suffices`.
    fn solve(
        &self,
        goal: &Halfspace,
        left_out: Option<usize>,
        suffices: impl Fn(&End) -> bool,
        budget: &mut Budget,
    ) -> Option<End> {
        budget.spend(80 * self.width()).ok()?;
        let mut simplex = Simplex::new(&self.rows, Some(goal), self.start.row(), Avoid::Strict);
        left_out.into_iter().for_each(|row| simplex.leave_out(row));
        loop {
            let has_moved = matches!(simplex.step(budget), Ok(Step::Moved));
            let bound = simplex.bound();
            if !has_moved || bound.as_ref().is_some_and(&suffices) {
                return bound;
            }
        }
    }

    /// Drops the inequalities that the others imply, from the least simple on, while `budget` lasts.
    pub(super) fn pruned(mut self, budget: &mut Budget) -> Self {
        for index in (self.equalities().len()..self.rows.len()).rev() {
            let (row, wanted) = (&self.rows[index], self.rows[index].end());
            let suffices = |end: &End| end.compare(&wanted).is_ge();
            if self.solve(row, Some(index), suffices, budget).as_ref().is_some_and(suffices) {
                self.rows.remove(index);
            }
        }
        self
    }
}
