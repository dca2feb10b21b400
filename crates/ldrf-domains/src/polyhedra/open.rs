//! The faces that strict inequalities exclude from a closed polyhedron.
//!
//! A face is the set of vertices and rays on it. Its canonical row is the sum of the facets around it.

use std::collections::HashSet;

use smallvec::SmallVec;

use super::bits::{self, BitSet};
use super::budget::{Budget, Budgeted};
use super::int::Int;
use super::matrix::Matrix;
use super::row::{Row, Vector};
use super::shape::Shape;

/// The price of remembering a face, so that the budget on work also bounds their number.
const FACE_COST: usize = 1 << 14;

impl Shape {
    /// The generators on which `row` is 0.
    pub(super) fn face(&self, row: Row<'_>) -> BitSet {
        let mut signs = SmallVec::<[i8; 128]>::from_elem(0, self.generators.rays.len());
        self.generators.rays.signs(row, &mut signs);
        bits::collect(signs.iter().map(|sign| *sign == 0))
    }

    /// Leaves one canonical row for each greatest excluded face.
    pub(super) fn normalize_open(&mut self, budget: &mut Budget) -> Budgeted {
        if self.open.is_empty() {
            return Ok(());
        }
        let points = bits::collect(self.generators.rays.rows().map(Row::is_point));
        let mut faces = Vec::new();
        for row in self.open.rows() {
            budget.spend(
                4 * self.generators.rays.len() * row.width() + self.open.len() * points.len(),
            )?;
            faces.push(self.face(row));
        }
        faces.retain(|face| bits::intersects(face, &points));
        faces.sort_by_key(|face| std::cmp::Reverse(bits::count(face)));
        self.open = Matrix::new(self.width());
        for (index, face) in faces.iter().enumerate() {
            if !faces[..index].iter().any(|greater| bits::is_subset(face, greater)) {
                let row = self.row_of(face, budget)?;
                self.open.push(row.row());
            }
        }
        Ok(())
    }

    /// The inequalities that are 0 on all of `face`.
    pub(super) fn facets_around(&self, face: &[u64]) -> BitSet {
        let mut around = bits::full(self.constraints.rays.len());
        bits::for_each(face, |ray| bits::intersect(&mut around, self.incidence.row(ray)));
        around
    }

    fn row_of(&self, face: &[u64], budget: &mut Budget) -> Budgeted<Vector> {
        let around = self.facets_around(face);
        let mut sum = Vector::zero(self.width());
        bits::for_each(&around, |facet| {
            sum = Vector::sum(&Int::ONE, sum.row(), &Int::ONE, self.constraints.rays.row(facet));
        });
        budget.spend(bits::count(face) * around.len() + bits::count(&around) * sum.row().cost())?;
        sum.row().charge(budget)?;
        Ok(sum.reduced())
    }

    /// Excludes every face whose row `is_reached` rejects, at `cost` for each question. A face within
    /// a rejected one must be rejected too.
    pub(super) fn exclude_unreached(
        &mut self,
        is_reached: impl Fn(Row<'_>) -> bool,
        cost: usize,
        budget: &mut Budget,
    ) -> Budgeted {
        let generators = self.generators.rays.len();
        let (mut reached, mut unreached) =
            (Vec::new(), bits::collect((0..generators).map(|_| false)));
        for index in (0..generators).filter(|index| self.generators.rays.row(*index).is_point()) {
            budget.spend(cost)?;
            let vertex = bits::collect((0..generators).map(|other| other == index));
            if is_reached(self.row_of(&vertex, budget)?.row()) {
                reached.push(index);
            } else {
                bits::insert(&mut unreached, index);
            }
        }
        // Descend from the whole. An excluded face has only unreached vertices, so from a face with a
        // reached one it is enough to follow the facets that leave that vertex out.
        let facets = self.incidence.transposed();
        let (mut pending, mut seen) = (vec![bits::full(generators)], HashSet::new());
        while let Some(face) = pending.pop() {
            budget.spend(cost + facets.words().len())?;
            let witness = reached.iter().find(|vertex| bits::contains(&face, **vertex));
            if witness.is_none() {
                let row = self.row_of(&face, budget)?;
                if !is_reached(row.row()) {
                    self.open.push(row.row());
                    continue;
                }
            }
            for facet in facets.rows() {
                let mut smaller = face.clone();
                bits::intersect(&mut smaller, facet);
                if witness.is_none_or(|vertex| !bits::contains(facet, *vertex))
                    && bits::intersects(&smaller, &unreached)
                    && seen.insert(smaller.clone())
                {
                    budget.spend(FACE_COST)?;
                    pending.push(smaller);
                }
            }
        }
        Ok(())
    }
}
