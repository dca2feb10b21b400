//! Products of shapes, and the splitting of a shape into independent factors. Neither converts.

use smallvec::SmallVec;

use super::bits::{self, BitMatrix, BitSet};
use super::budget::{Budget, Budgeted, MAX_CONSTRAINTS, MAX_GENERATORS, MAX_PRODUCT, within};
use super::conversion::{System, minimize};
use super::matrix::Matrix;
use super::row::{Columns, Row, Vector, members};
use super::shape::Shape;

/// Pairs of an old and a new column, the first of which is `(0, 0)`.
pub(super) type Moves = SmallVec<[(u32, u32); 10]>;

/// The moves that pack the constant and `columns` to the left.
pub(super) fn packing(columns: Columns) -> Moves {
    members(columns | 1).zip(0..).map(|(from, to)| (from as u32, to)).collect()
}

/// The groups of columns that none of `rows` links. A column that is in no row is in no group.
pub(super) fn components<'a>(
    width: usize,
    rows: impl Iterator<Item = Row<'a>>,
) -> SmallVec<[Columns; 4]> {
    let all = Columns::MAX >> (128 - width) & !1;
    let mut components = SmallVec::<[Columns; 4]>::new();
    for support in rows.map(Row::support) {
        if components.iter().any(|component| support & !component == 0) {
            continue;
        }
        let mut merged = support;
        components.retain(|component| {
            let linked = *component & support != 0;
            merged |= if linked { *component } else { 0 };
            !linked
        });
        components.push(merged);
        if merged == all {
            break;
        }
    }
    components
}

/// A shape, and the columns that it takes in a product.
pub(super) struct Factor<'a> {
    pub(super) shape: &'a Shape,
    pub(super) moves: Moves,
}

/// Sets the bits from `offset` on as in `own`, leaving out bit `skipped`.
#[inline]
fn place(target: &mut [u64], own: &[u64], offset: usize, skipped: usize) {
    bits::for_each(own, |bit| {
        if bit != skipped {
            bits::insert(target, offset + bit - usize::from(bit > skipped));
        }
    });
}

impl Shape {
    /// The product of `factors`; a column that none of them takes is free.
    pub(super) fn product(
        width: usize,
        factors: &[Factor<'_>],
        budget: &mut Budget,
    ) -> Budgeted<Self> {
        let points = factors.iter().map(|factor| factor.shape.points());
        within(points.fold(1, usize::saturating_mul), MAX_PRODUCT)?;
        Self::assemble(width, factors, None, budget)
    }

    /// The intersection of `factors` that share only column `level`, their last, in which each of their
    /// vertices has 0 or 1 and each of their rays has 0.
    pub(super) fn product_by_level(
        width: usize,
        factors: &[Factor<'_>],
        level: usize,
        budget: &mut Budget,
    ) -> Budgeted<Self> {
        let mut shape = Self::assemble(width, factors, Some(level), budget)?;
        let faces = minimize(&mut shape.constraints, &shape.generators, &shape.incidence, budget)?;
        shape.incidence = faces.transposed();
        Ok(shape)
    }

    fn assemble(
        width: usize,
        factors: &[Factor<'_>],
        level: Option<usize>,
        budget: &mut Budget,
    ) -> Budgeted<Self> {
        if factors.is_empty() {
            return Ok(Self::universe(width));
        }
        let (mut constraints, mut generators) = (System::new(width), System::new(width));
        let mut open = Matrix::new(width);
        let mut free: Columns = Columns::MAX >> (128 - width);
        // For each factor, the index of its first inequality in the product, and its own of `1 >= 0`.
        let mut layout = SmallVec::<[(usize, usize); 4]>::new();
        for Factor { shape, moves } in factors {
            let embed = |source: &Matrix, target: &mut Matrix, skipped: usize| {
                target.reserve(source.len());
                let rows = source.rows().enumerate().filter(|(index, _)| *index != skipped);
                rows.for_each(|(_, row)| target.push_moved(row, moves));
            };
            let trivial = shape.constraints.rays.rows().position(|row| row.pivot().is_none());
            let skipped = trivial.unwrap_or(usize::MAX);
            layout.push((constraints.rays.len(), skipped));
            embed(&shape.constraints.rays, &mut constraints.rays, skipped);
            embed(&shape.constraints.lines, &mut constraints.lines, usize::MAX);
            embed(&shape.generators.lines, &mut generators.lines, usize::MAX);
            embed(&shape.open, &mut open, usize::MAX);
            moves.iter().for_each(|(_, column)| free &= !(1 << column));
        }
        members(free).for_each(|column| generators.lines.push(Vector::unit(width, column).row()));
        if layout.iter().all(|(_, skipped)| *skipped != usize::MAX) {
            constraints.rays.push(Vector::unit(width, 0).row());
        }
        let facets = constraints.rays.len();
        within(facets, MAX_CONSTRAINTS)?;

        let mut incidence = BitMatrix::zero(0, facets);
        for (index, (factor, &(offset, skipped))) in factors.iter().zip(&layout).enumerate() {
            let Factor { shape, moves } = factor;
            let own = shape.generators.rays.rows().zip(shape.incidence.rows());
            let own = own.filter(|(generator, _)| generator.is_point());
            let expected = generators.rays.len().max(1) * shape.generators.rays.len();
            let mut points = (
                Matrix::with_capacity(width, expected.min(MAX_GENERATORS)),
                BitMatrix::zero(0, facets),
            );
            for (point, on) in own {
                if index == 0 {
                    points.0.push_moved(point, moves);
                    place(points.1.push_zero(), on, offset, skipped);
                    continue;
                }
                let private = &moves[1..moves.len() - usize::from(level.is_some())];
                let (part, denominator) = (point.moved(width, private), point.get(0));
                let raised = point.cells[point.width() - 1] != 0;
                let mut placed = BitSet::from_elem(0, incidence.stride());
                place(&mut placed, on, offset, skipped);
                for (earlier, earlier_on) in generators.rays.rows().zip(incidence.rows()) {
                    if level.is_none_or(|level| (earlier.cells[level] != 0) == raised) {
                        points.0.push_combination(
                            &denominator,
                            earlier,
                            &earlier.get(0),
                            part.row(),
                            budget,
                        )?;
                        bits::unite(points.1.push(earlier_on), &placed);
                    }
                }
                within(points.0.len(), MAX_GENERATORS)?;
            }
            (generators.rays, incidence) = points;
        }
        for (Factor { shape, moves }, &(offset, skipped)) in factors.iter().zip(&layout) {
            let own = shape.generators.rays.rows().zip(shape.incidence.rows());
            let end = offset + shape.constraints.rays.len() - usize::from(skipped != usize::MAX);
            for (ray, on) in own.filter(|(generator, _)| !generator.is_point()) {
                generators.rays.push_moved(ray, moves);
                let target = incidence.push_zero();
                (0..offset).chain(end..facets).for_each(|other| bits::insert(target, other));
                place(target, on, offset, skipped);
            }
        }
        within(generators.rays.len(), MAX_GENERATORS)?;
        Ok(Self { constraints, generators, incidence, open })
    }

    /// The groups of columns that no constraint of this normalized shape links. Free columns are in none.
    pub(super) fn components(&self) -> SmallVec<[Columns; 4]> {
        components(self.width(), self.rows().map(|(row, _)| row))
    }

    /// The factor on `columns`, a union of components of this normalized shape. It is normalized too.
    pub(super) fn factor(&self, columns: Columns) -> Self {
        let moves = packing(columns);
        let width = moves.len();
        let is_inside = |row: Row<'_>| row.pivot().is_some_and(|pivot| columns >> pivot & 1 != 0);
        let restrict = |matrix: &Matrix| {
            let mut part = Matrix::new(width);
            let rows = matrix.rows().filter(|row| is_inside(*row));
            rows.for_each(|row| part.push_moved(row, &moves));
            part
        };
        let lines = restrict(&self.constraints.lines);
        let mut constraints = System { lines, rays: restrict(&self.constraints.rays) };
        let lines = restrict(&self.generators.lines);
        let mut generators = System { lines, rays: Matrix::new(width) };

        let inside = bits::collect(self.constraints.rays.rows().map(is_inside));
        let mut positions = SmallVec::<[u32; 32]>::from_elem(u32::MAX, self.constraints.rays.len());
        let mut next = 0..;
        bits::for_each(&inside, |facet| positions[facet] = next.next().unwrap_or_default());
        // Each vertex of the factor is part of exactly one vertex that agrees with `anchor` elsewhere.
        let own = self.generators.rays.rows().zip(self.incidence.rows());
        let anchor = own.clone().find(|(row, _)| row.is_point()).expect("a shape has a vertex").1;
        let agrees = |on: &[u64]| (0..on.len()).all(|i| (on[i] ^ anchor[i]) & !inside[i] == 0);
        let own = own.filter(|(row, on)| if row.is_point() { agrees(on) } else { is_inside(*row) });

        let mut on_all_rays = inside.clone();
        let rays = own.clone().filter(|(row, _)| !row.is_point());
        rays.for_each(|(_, on)| bits::intersect(&mut on_all_rays, on));
        let trivial = on_all_rays.iter().all(|word| *word == 0).then(|| {
            constraints.rays.push(Vector::unit(width, 0).row());
            constraints.rays.len() - 1
        });
        let mut incidence = BitMatrix::zero(0, constraints.rays.len());
        for (row, on) in own {
            generators.rays.push_moved(row, &moves);
            generators.rays.reduce_last();
            let target = incidence.push_zero();
            bits::for_each(on, |facet| {
                if positions[facet] != u32::MAX {
                    bits::insert(target, positions[facet] as usize);
                }
            });
            if let Some(trivial) = trivial.filter(|_| !row.is_point()) {
                bits::insert(target, trivial);
            }
        }
        Self { constraints, generators, incidence, open: restrict(&self.open) }
    }
}
