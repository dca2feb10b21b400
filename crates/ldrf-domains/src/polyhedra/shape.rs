//! A non-empty polyhedron over numbered columns, in both of its minimal descriptions.

use smallvec::SmallVec;

use super::bits::BitMatrix;
use super::budget::{Budget, Budgeted, MAX_CONSTRAINTS, MAX_GENERATORS, within};
use super::conversion::{Conversion, Extent, System};
use super::int::Int;
use super::matrix::Matrix;
use super::row::{Columns, Row, Vector, members};

/// How the product of a constraint's row with `(1, x1, x2, …)` compares with 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Zero,
    NonNegative,
    Positive,
}

/// A closed polyhedron, held as the cone over it, less some of its faces.
#[derive(Clone, Debug)]
pub(super) struct Shape {
    /// The inequalities include `1 >= 0` if that is a facet of the cone.
    pub(super) constraints: System,
    pub(super) generators: System,
    /// For each vertex and ray, the inequalities that it lies on.
    pub(super) incidence: BitMatrix,
    /// Strict inequalities that hold weakly on the closure; each excludes the face on which it is 0.
    pub(super) open: Matrix,
}

impl Shape {
    /// The whole space of `width - 1` variables.
    pub(super) fn universe(width: usize) -> Self {
        let (mut constraints, mut generators) = (System::new(width), System::new(width));
        let origin = Vector::unit(width, 0);
        constraints.rays.push(origin.row());
        generators.rays.push(origin.row());
        (1..width).for_each(|column| generators.lines.push(Vector::unit(width, column).row()));
        Self { constraints, generators, incidence: BitMatrix::zero(1, 1), open: Matrix::new(width) }
    }

    /// The one point `numerator / denominator` in one variable; the fraction is in lowest terms.
    pub(super) fn point(numerator: Int, denominator: Int) -> Self {
        let (mut constraints, mut generators) = (System::new(2), System::new(2));
        constraints.rays.push(Vector::unit(2, 0).row());
        constraints.lines.push(Vector::from_iter([-numerator.clone(), denominator.clone()]).row());
        generators.rays.push(Vector::from_iter([denominator, numerator]).row());
        Self { constraints, generators, incidence: BitMatrix::zero(1, 1), open: Matrix::new(2) }
    }

    #[inline]
    pub(super) fn width(&self) -> usize {
        self.open.width()
    }

    /// The number of vertices.
    pub(super) fn points(&self) -> usize {
        self.generators.rays.rows().filter(|generator| generator.is_point()).count()
    }

    /// The number of rows in both descriptions.
    pub(super) fn size(&self) -> usize {
        let rows = |system: &System| system.lines.len() + system.rays.len();
        rows(&self.constraints) + rows(&self.generators)
    }

    /// The equalities, the facets and the strict inequalities. A facet that is excluded comes twice.
    pub(super) fn rows(&self) -> impl Iterator<Item = (Row<'_>, Kind)> + Clone {
        let facets = self.constraints.rays.rows().filter(|row| row.pivot().is_some());
        (self.constraints.lines.rows().map(|row| (row, Kind::Zero)))
            .chain(facets.map(|row| (row, Kind::NonNegative)))
            .chain(self.open.rows().map(|row| (row, Kind::Positive)))
    }

    /// Whether two normalized shapes are the same set.
    pub(super) fn same_as(&self, other: &Self) -> bool {
        self.generators.rays.len() == other.generators.rays.len()
            && self.constraints.lines.same_rows(&other.constraints.lines)
            && self.constraints.rays.same_rows(&other.constraints.rays)
            && self.open.same_rows(&other.open)
    }

    /// Makes every row unique to its meaning, as comparing and splitting need.
    pub(super) fn normalize(&mut self, budget: &mut Budget) -> Budgeted {
        self.constraints.normalize(budget)?;
        self.generators.normalize(budget)?;
        self.normalize_open(budget)
    }

    /// The part that satisfies `rows`, if there is any.
    pub(super) fn constrained(
        mut self,
        rows: &[(Vector, Kind)],
        budget: &mut Budget,
    ) -> Budgeted<Option<Self>> {
        let (given, derived) = (&mut self.constraints, &mut self.generators);
        let mut conversion =
            Conversion::new(given, derived, self.incidence, MAX_GENERATORS, budget);
        let extent = |kind| if kind == Kind::Zero { Extent::Line } else { Extent::Ray };
        let mut ordered: SmallVec<[_; 16]> =
            rows.iter().map(|(row, kind)| (row.row(), extent(*kind))).collect();
        // Equalities first: each takes a dimension from all later steps. Then the simplest rows, which tend
        // to cut deepest, and so leave fewer vertices for the others to undo.
        ordered.sort_by_cached_key(|(row, extent)| {
            let size: f64 = (1..row.width()).map(|column| row.float(column).abs()).sum();
            (*extent == Extent::Ray).then(|| (row.support().count_ones(), size.to_bits()))
        });
        conversion.add_all(&ordered)?;
        let strict = rows.iter().filter(|(_, kind)| *kind == Kind::Positive);
        strict.for_each(|(row, _)| self.open.push(row.row()));
        self.incidence = conversion.finish()?;
        within(self.constraints.rays.len(), MAX_CONSTRAINTS)?;
        let generators = self.generators.rays.rows();
        let excludes_all = |open: Row<'_>| generators.clone().all(|ray| ray.sign(open) == 0);
        let is_empty = !generators.clone().any(Row::is_point) || self.open.rows().any(excludes_all);
        drop(generators);
        Ok((!is_empty).then_some(self))
    }

    /// The least closed shape that contains it and `generators`.
    pub(super) fn extended<'a>(
        mut self,
        generators: impl Iterator<Item = (Row<'a>, Extent)>,
        budget: &mut Budget,
    ) -> Budgeted<Self> {
        self.open = Matrix::new(self.width());
        let (given, derived) = (&mut self.generators, &mut self.constraints);
        let incidence = self.incidence.transposed();
        let mut conversion = Conversion::new(given, derived, incidence, MAX_CONSTRAINTS, budget);
        conversion.add_all(&generators.collect::<SmallVec<[_; 16]>>())?;
        self.incidence = conversion.finish_transposed()?;
        within(self.generators.rays.len(), MAX_GENERATORS)?;
        Ok(self)
    }

    /// The closed convex hull.
    pub(super) fn hull(self, other: Self, budget: &mut Budget) -> Budgeted<Self> {
        let rank = |shape: &Self| (shape.constraints.lines.len(), usize::MAX - shape.size());
        let (base, added) = if rank(&self) <= rank(&other) { (self, other) } else { (other, self) };
        let lines = added.generators.lines.rows().map(|line| (line, Extent::Line));
        let mut rays: SmallVec<[Row<'_>; 16]> = added.generators.rays.rows().collect();
        // Rays first, then vertices with small denominators in lexicographic order: fewer facets come and go.
        rays.sort_by_key(|ray| ray.cells);
        base.extended(lines.chain(rays.into_iter().map(|ray| (ray, Extent::Ray))), budget)
    }

    /// The closure, with any value in each of `columns`.
    pub(super) fn freed(self, columns: Columns, budget: &mut Budget) -> Budgeted<Self> {
        let mut lines = Matrix::new(self.width());
        // A variable of an equality goes by substitution, so those come first.
        let solved = self.constraints.lines.rows().fold(0, |all, row| all | row.support());
        for column in members(columns & solved).chain(members(columns & !solved)) {
            lines.push(Vector::unit(self.width(), column).row());
        }
        self.extended(lines.rows().map(|line| (line, Extent::Line)), budget)
    }

    /// The map is one to one, so both descriptions are rewritten row by row, and the incidence stays.
    pub(super) fn transform(
        &mut self,
        substitution: &Substitution,
        budget: &mut Budget,
    ) -> Budgeted {
        for matrix in [&mut self.generators.lines, &mut self.generators.rays] {
            matrix.update(budget, |row| substitution.generator(row))?;
        }
        for matrix in [&mut self.constraints.lines, &mut self.constraints.rays, &mut self.open] {
            matrix.update(budget, |row| substitution.constraint(row))?;
        }
        Ok(())
    }
}

/// Stores `value / divisor` in a column that occurs in `value`. It gives the image of each row that changes.
pub(super) struct Substitution {
    column: usize,
    /// The coefficient of the column in the value.
    factor: Int,
    divisor: Int,
    unit: Vector,
    /// The new value less the old, times the divisor.
    change: Vector,
    combine: fn(&Int, Row<'_>, &Int, Row<'_>) -> Vector,
}

impl Substitution {
    pub(super) fn new(column: usize, value: Row<'_>, divisor: &Int) -> Self {
        let (factor, unit) = (value.get(column), Vector::unit(value.width(), column));
        let change = Vector::sum(&Int::ONE, value, &-divisor.clone(), unit.row());
        // A map of determinant ±1 keeps the entries of a row coprime.
        let unimodular = factor.clone().abs() == Int::ONE && *divisor == Int::ONE;
        let combine = if unimodular { Vector::sum } else { Vector::combination };
        Self { column, factor, divisor: divisor.clone(), unit, change, combine }
    }

    #[inline]
    fn generator(&self, row: Row<'_>) -> Option<Vector> {
        let shift = row.dot(self.change.row());
        (!shift.is_zero()).then(|| (self.combine)(&self.divisor, row, &shift, self.unit.row()))
    }

    #[inline]
    pub(super) fn constraint(&self, row: Row<'_>) -> Option<Vector> {
        (row.cells[self.column] != 0).then(|| {
            let own = row.get(self.column);
            let shift = if self.factor.signum() > 0 { -own } else { own };
            (self.combine)(&self.factor.clone().abs(), row, &shift, self.change.row())
        })
    }
}
