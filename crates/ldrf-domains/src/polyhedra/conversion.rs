//! Chernikova's algorithm: adds rows to one description of a cone, and keeps the other in step.
//!
//! It is its own dual. Adding constraints derives generators, and adding generators derives constraints.

use smallvec::SmallVec;

use super::bits::{self, BitMatrix};
use super::budget::{Budget, Budgeted, within};
use super::edges::{Indices, crossing_edges};
use super::matrix::Matrix;
use super::row::{Row, Vector};

/// One description of a cone.
#[derive(Clone, Debug)]
pub(super) struct System {
    /// Equalities or lines; they are linearly independent.
    pub(super) lines: Matrix,
    /// Inequalities, or vertices and rays.
    pub(super) rays: Matrix,
}

impl System {
    pub(super) fn new(width: usize) -> Self {
        Self { lines: Matrix::new(width), rays: Matrix::new(width) }
    }

    /// Clears the pivot of each line from all other rows, which makes every row unique to its meaning.
    pub(super) fn normalize(&mut self, budget: &mut Budget) -> Budgeted {
        self.lines.echelon(budget)?;
        for line in self.lines.rows() {
            if let Some(column) = line.pivot() {
                self.rays.eliminate(line, column, budget)?;
            }
        }
        Ok(())
    }
}

/// Whether a row holds in both directions, as an equality or a line does, or in one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Extent {
    Line,
    Ray,
}

/// A conversion in progress. `derived` is always minimal; `given` is so again after `finish`.
pub(super) struct Conversion<'a> {
    given: &'a mut System,
    derived: &'a mut System,
    /// For each derived ray, the given rays whose product with it is 0.
    incidence: BitMatrix,
    max_derived: usize,
    budget: &'a mut Budget,
    /// Whether some given ray may have become redundant.
    has_cut: bool,
}

impl<'a> Conversion<'a> {
    pub(super) fn new(
        given: &'a mut System,
        derived: &'a mut System,
        incidence: BitMatrix,
        max_derived: usize,
        budget: &'a mut Budget,
    ) -> Self {
        Self { given, derived, incidence, max_derived, budget, has_cut: false }
    }

    pub(super) fn add_all(&mut self, rows: &[(Row<'_>, Extent)]) -> Budgeted {
        let start = *self.budget;
        (1..).zip(rows).try_for_each(|(done, &(row, extent))| {
            self.add(row, extent)?;
            self.budget.forecast(start, done, rows.len())
        })
    }

    fn add(&mut self, row: Row<'_>, extent: Extent) -> Budgeted {
        row.charge(self.budget)?;
        let crossing = self.derived.lines.rows().position(|line| line.sign(row) != 0);
        match crossing {
            Some(line) => self.cut_line(row, extent, line),
            None => self.cut_rays(row, extent),
        }
    }

    /// Slides everything along the line that crosses `row` until it lies on `row`.
    fn cut_line(&mut self, row: Row<'_>, extent: Extent, index: usize) -> Budgeted {
        let line = self.derived.lines.row(index);
        let line = if line.sign(row) < 0 { line.negated() } else { line.to_vector() };
        let on_line = line.row().dot(row);
        self.derived.lines.swap_remove(index);
        self.budget.spend((self.derived.lines.len() + self.derived.rays.len()) * row.cost())?;
        for matrix in [&mut self.derived.lines, &mut self.derived.rays] {
            matrix.update(self.budget, |other| {
                let on_other = other.dot(row);
                (!on_other.is_zero())
                    .then(|| Vector::cancel(other, on_other, line.row(), on_line.clone()))
            })?;
        }
        if extent == Extent::Line {
            self.given.lines.push(row);
            return Ok(());
        }
        self.derived.rays.push(line.row());
        self.incidence.push(&bits::full(self.given.rays.len()));
        self.push_given_ray(row, 0..self.derived.rays.len() - 1);
        Ok(())
    }

    /// Drops the rays on the wrong side of `row`, and adds one where each edge crosses it.
    fn cut_rays(&mut self, row: Row<'_>, extent: Extent) -> Budgeted {
        let (mut below, mut on) = (Indices::new(), Indices::new());
        let mut signs = SmallVec::<[i8; 128]>::from_elem(0, self.derived.rays.len());
        let signs = signs.as_mut_slice();
        self.budget.spend(self.derived.rays.signs(row, signs))?;
        for (index, sign) in (0..).zip(&*signs).filter(|(_, sign)| **sign <= 0) {
            if *sign == 0 { on.push(index) } else { below.push(index) }
        }
        let with_sign = |accept: fn(i8) -> bool| -> Indices {
            (0..).zip(&*signs).filter(|(_, sign)| accept(**sign)).map(|(index, _)| index).collect()
        };
        let above = signs.len() - below.len() - on.len();
        if below.is_empty() && (extent == Extent::Ray || above == 0) {
            return Ok(());
        }
        self.has_cut = true;
        if below.len() <= above {
            self.cross_edges(row, &below, signs)?;
        } else {
            self.cross_edges(row, &with_sign(|sign| sign > 0), signs)?;
        }
        if extent == Extent::Line {
            self.given.lines.push(row);
            below = with_sign(|sign| sign != 0);
        } else {
            let crossings = signs.len()..self.derived.rays.len();
            self.push_given_ray(row, on.iter().map(|index| *index as usize).chain(crossings));
        }
        for &index in below.iter().rev() {
            self.derived.rays.swap_remove(index as usize);
            self.incidence.swap_remove(index as usize);
        }
        within(self.derived.rays.len(), self.max_derived)
    }

    fn push_given_ray(&mut self, row: Row<'_>, on: impl Iterator<Item = usize>) {
        self.given.rays.push(row);
        let column = self.incidence.push_column();
        on.for_each(|index| bits::insert(self.incidence.row_mut(index), column));
    }

    /// Appends the crossing of `row` with each edge from one of `starts` to a ray of the opposite sign.
    fn cross_edges(&mut self, row: Row<'_>, starts: &[u32], signs: &[i8]) -> Budgeted {
        let (dimension, rays) = (self.dimension(), &mut self.derived.rays);
        let edges = crossing_edges(
            &self.incidence,
            dimension,
            starts,
            signs,
            self.max_derived,
            self.budget,
        )?;
        rays.reserve(edges.len());
        // Several edges may have one end, and a product of big rows is worth remembering.
        let is_big = row.big.is_some() || rays.words().is_none();
        let mut on_ends =
            vec![None; if is_big && signs.len() < 16 * edges.len() { signs.len() } else { 0 }];
        for edges in edges.chunk_by(|a, b| a.0 == b.0) {
            let start = edges[0].0 as usize;
            let on_start = rays.row(start).dot(row).abs();
            for end in edges.iter().map(|edge| edge.1 as usize) {
                let mut fresh = None;
                let on_end = on_ends.get_mut(end).unwrap_or(&mut fresh);
                let on_end = on_end.get_or_insert_with(|| rays.row(end).dot(row).abs());
                let crossing =
                    Vector::combination(&on_start, rays.row(end), on_end, rays.row(start));
                crossing.row().charge(self.budget)?;
                rays.push(crossing.row());
                self.incidence.push_common(start, end);
            }
        }
        Ok(())
    }

    /// The dimension of the cone without its lines, or more if some given rays are lines in disguise.
    fn dimension(&self) -> usize {
        let lines = self.given.lines.len() + self.derived.lines.len();
        self.given.rays.width().saturating_sub(lines)
    }

    /// Makes `given` minimal, and returns the given rays on each derived ray.
    pub(super) fn finish(mut self) -> Budgeted<BitMatrix> {
        if self.has_cut {
            let faces = minimize(self.given, self.derived, &self.incidence, self.budget)?;
            if faces.len() != self.incidence.columns() {
                self.incidence = faces.transposed();
            }
        }
        Ok(self.incidence)
    }

    /// Makes `given` minimal, and returns the derived rays on each given ray.
    pub(super) fn finish_transposed(self) -> Budgeted<BitMatrix> {
        if self.has_cut {
            minimize(self.given, self.derived, &self.incidence, self.budget)
        } else {
            Ok(self.incidence.transposed())
        }
    }
}

/// Removes the redundant rays of `given`, and turns those that hold in both directions into lines.
/// `incidence` has a row for each derived ray; the result has one for each given ray that is left.
pub(super) fn minimize(
    given: &mut System,
    derived: &System,
    incidence: &BitMatrix,
    budget: &mut Budget,
) -> Budgeted<BitMatrix> {
    let mut faces = incidence.transposed();
    let sizes: Indices = faces.rows().map(|face| bits::count(face) as u32).collect();
    let whole = derived.rays.len() as u32;
    if sizes.contains(&whole) {
        let lines = given.rays.rows().zip(&sizes).filter(|(_, size)| **size == whole);
        lines.for_each(|(row, _)| given.lines.push(row));
        given.lines.echelon(budget)?;
    }
    let lines = given.lines.len() + derived.lines.len();
    let fewest = given.rays.width().saturating_sub(lines + 1) as u32;
    let mut kept = bits::collect(sizes.iter().map(|size| (fewest..whole).contains(size)));
    let mut covering = kept.clone();
    let (kept, covering) = (kept.as_mut_slice(), covering.as_mut_slice());
    budget.spend(sizes.iter().sum::<u32>() as usize * kept.len())?;
    for index in (0..sizes.len()).rev() {
        if bits::contains(kept, index) {
            kept[index / 64] ^= 1 << (index % 64);
            covering.copy_from_slice(kept);
            bits::for_each(faces.row(index), |ray| bits::intersect(covering, incidence.row(ray)));
            if covering.iter().all(|word| *word == 0) {
                bits::insert(kept, index);
                continue;
            }
        }
        given.rays.swap_remove(index);
        faces.swap_remove(index);
    }
    Ok(faces)
}
