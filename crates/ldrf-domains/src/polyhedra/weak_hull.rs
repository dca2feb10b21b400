//! A join that needs no generators.
//!
//! It keeps the equalities of the affine hull, the range of each variable, and the simplest constraints of
//! either side, moved outwards until they hold on both. Of two such constraints that move in opposite ways
//! from one side to the other, it keeps the sum that does not move, as in the inversion join of
//! Sankaranarayanan, Colón, Sipma and Manna.

use ldrf_core::{Number, Var};

use super::Polyhedron;
use super::block::{Description, Vars, moves};
use super::budget::{Budget, Budgeted, MAX_VARIABLES};
use super::elimination::MAX_ROWS;
use super::halfspace::{End, Halfspace};
use super::int::Fraction;
use super::matrix::Matrix;
use super::row::{Row, Vector};
use super::shape::Kind;
use super::view::View;

/// For each column, the most sums of constraints that move in opposite ways.
const MAX_INVERSIONS: usize = 2;

/// A constraint that moves by a longer number than this would give its sums long coefficients.
const MAX_DRIFT_BITS: u64 = 8;

/// A constraint that holds on the first side, and that is `drift` greater on the second.
struct Drifting {
    row: Vector,
    drift: Number,
}

impl Polyhedron {
    /// Joins `other` on `vars`, which are a union of blocks on both sides.
    pub(super) fn weak_hull(&mut self, other: &Self, vars: &[Var]) {
        let before = self.clone();
        self.replace(vars, &[]);
        // Variables too many for one block are joined in runs, each of whole blocks of this side.
        let mut runs = vec![Vars::new()];
        for block in before.blocks_of(vars) {
            match runs.last_mut().filter(|run| run.len() + block.vars.len() <= MAX_VARIABLES) {
                Some(run) => run.extend_from_slice(&block.vars),
                None => runs.push(block.vars.clone()),
            }
        }
        for mut run in runs {
            run.sort_unstable();
            // If some number is too long even for this, nothing is known.
            let _ = self.install_rows(&run, common_rows([&before, other], &run));
        }
    }

    /// Its rows that mention only `vars`, over those.
    fn rows_within(&self, vars: &[Var]) -> Vec<Halfspace> {
        let mut rows = Vec::new();
        for part in &self.view(vars).parts {
            let (block, moves) = (part.block, moves(&part.block.vars, vars));
            let outside = block.columns(|var| vars.binary_search(&var).is_err());
            let inside =
                block.rows().filter(|(row, _)| outside == 0 || row.support() & outside == 0);
            rows.extend(
                inside.map(|(row, kind)| Halfspace::new(row.moved(vars.len() + 1, &moves), kind)),
            );
        }
        rows
    }
}

/// Rows over `vars` that hold on both `sides`.
fn common_rows(sides: [&Polyhedron; 2], vars: &[Var]) -> Vec<Halfspace> {
    let width = vars.len() + 1;
    let own = sides.map(|side| side.rows_within(vars));
    let views = sides.map(|side| side.view(vars));
    views.iter().for_each(|view| view.budget.set(Budget::SIMPLEX));

    let mut rows = affine_hull(&own, width).unwrap_or_default();
    let mut drifting = [Vec::new(), Vec::new()];
    for direction in directions(&own, width) {
        let normal = &direction.normal;
        let ends = match views.each_ref().map(|view| stated(view, normal.row())) {
            [Some(first), Some(second)]
                if direction.terms().len() > 1 && first.compare(&second).is_eq() =>
            {
                Some([first, second])
            }
            _ => views[0]
                .infimum(normal.row())
                .and_then(|first| Some([first, views[1].infimum(normal.row())?])),
        };
        let Some([first, second]) = ends else { continue };
        if let Some(moving) = Drifting::new(normal, &first.value, &second.value) {
            drifting[usize::from(moving.drift.is_negative())].push(moving);
        }
        let (row, kind) = std::cmp::min_by(first, second, End::compare).on(normal);
        rows.push(Halfspace::new(row, kind));
    }
    rows.extend(inversions(&drifting, MAX_INVERSIONS * width));
    rows
}

/// The variables and the simplest normals of either side, each once.
fn directions(own: &[Vec<Halfspace>; 2], width: usize) -> Vec<Halfspace> {
    let direction = |normal: Vector| Halfspace::new(normal, Kind::NonNegative);
    let mut directions: Vec<_> = Vector::axes(width).map(direction).collect();
    for row in own.iter().flatten().filter(|row| !row.is_heavy && row.terms().len() > 1) {
        directions.push(direction(row.normal.clone()));
        if row.kind == Kind::Zero {
            directions.push(direction(row.normal.row().negated()));
        }
    }
    directions.sort_by(Halfspace::order);
    directions.dedup_by(|later, earlier| later.order(earlier).is_eq());
    directions.truncate((MAX_ROWS - MAX_INVERSIONS) * width);
    directions
}

/// The bound on `normal` that a row of a block without generators states, which takes no linear program.
fn stated(view: &View<'_>, normal: Row<'_>) -> Option<End> {
    let mut parts = view.parts.iter().filter(|part| part.occurs_in(normal));
    let (Some(part), None, []) = (parts.next(), parts.next(), &*view.free) else { return None };
    match &part.block.description {
        Description::Constraints(halfspaces) => {
            halfspaces.stated(&part.goal(normal, Kind::NonNegative))
        }
        Description::Double(_) => None,
    }
}

impl Drifting {
    /// `None` unless the least values of `normal` on the two sides differ, by a little.
    fn new(normal: &Vector, first: &Fraction, second: &Fraction) -> Option<Self> {
        let (first, second) = (first.to_number(), second.to_number());
        let drift = second - &first;
        (!drift.is_zero() && drift.bits() <= MAX_DRIFT_BITS).then(|| Self {
            row: normal.at_least(Fraction::of(&first)),
            drift: drift * first.denominator(),
        })
    }

    /// The sum that does not move, if it is worth keeping.
    fn cancelled_by(&self, other: &Self) -> Option<Halfspace> {
        let ratio = Fraction::of(&self.drift.checked_div(&other.drift)?);
        let sum =
            Vector::cancel(self.row.row(), ratio.numerator, other.row.row(), ratio.denominator);
        Some(Halfspace::new(sum, Kind::NonNegative))
            .filter(|sum| sum.terms().len() > 1 && !sum.is_heavy)
    }
}

/// About `count` sums of a constraint that rises and one that falls, the simplest pairs first.
fn inversions([rising, falling]: &[Vec<Drifting>; 2], count: usize) -> Vec<Halfspace> {
    let mut sums = Vec::new();
    for rank in 0..(rising.len() + falling.len()).min(count) {
        if sums.len() < count {
            sums.extend(
                (0..=rank).filter_map(|i| rising.get(i)?.cancelled_by(falling.get(rank - i)?)),
            );
        }
    }
    sums
}

/// The equalities that follow from those of each side, by Zassenhaus's intersection of two spans.
fn affine_hull(own: &[Vec<Halfspace>; 2], width: usize) -> Budgeted<Vec<Halfspace>> {
    let shifted = |by: usize| (0..width as u32).map(move |column| (column, column + by as u32));
    let mut pending = Matrix::new(2 * width);
    for (side, copies) in own.iter().zip([2, 1]) {
        let moves: Vec<_> = (0..copies).flat_map(|copy| shifted(copy * width)).collect();
        let equalities = side.iter().filter(|row| row.kind == Kind::Zero);
        equalities.for_each(|row| pending.push_moved(row.row.row(), &moves));
    }
    let back: Vec<_> = shifted(width).map(|(to, from)| (from, to)).collect();
    let (mut common, budget) = (Vec::new(), &mut { Budget::SIMPLEX });
    while let Some(last) = pending.len().checked_sub(1) {
        let row = pending.row(last).to_vector();
        pending.swap_remove(last);
        match row.cells[..width].iter().rposition(|cell| *cell != 0) {
            Some(column) => pending.eliminate(row.row(), column, budget)?,
            None => {
                common.push(Halfspace::new(row.row().moved(width, &back).reduced(), Kind::Zero))
            }
        }
    }
    Ok(common)
}
