//! A closed matrix over named variables.

use ldrf_core::{Number, Sort, Var};
use smallvec::SmallVec;

use super::cells::{Cells, Empty, Width, with_matrices, with_matrix, with_room};
use super::kernels::Combination;
use super::lane::Lane;
use super::limit::{Limit, Literal, SumLimit};
use super::load::Load;
use super::matrix::{Matrix, Positions};
use super::reduction::Reduction;

/// Variables in increasing order.
pub(super) type Vars = SmallVec<[Var; 8]>;

/// The upper bounds of a variable and of its negation.
pub(super) type Range = [Limit; 2];

pub(super) const UNBOUNDED: Range = [Limit::Infinite, Limit::Infinite];

/// Where [`Block::gather`] finds a variable.
#[derive(Clone, Copy)]
pub(super) enum Origin<'a> {
    Range(&'a Range),
    Block(&'a Block),
}

/// The matrix is closed over the rationals, and among the integer variables it is tight.
#[derive(Clone, Debug)]
pub(super) struct Block {
    vars: Vars,
    pub(super) cells: Cells,
}

type Moves = SmallVec<[(usize, usize); 16]>;

impl Block {
    /// What independent `origins`, one for each of `vars`, say of them together.
    pub(super) fn gather(vars: &[Var], origins: &[Origin]) -> Self {
        let mut sources: SmallVec<[(&Block, Moves); 2]> = SmallVec::new();
        let mut ranges: SmallVec<[(usize, &Range); 4]> = SmallVec::new();
        for (to, (var, origin)) in vars.iter().zip(origins).enumerate() {
            match *origin {
                Origin::Range(range) => ranges.push((to, range)),
                Origin::Block(block) => {
                    let known = sources.iter().rposition(|source| std::ptr::eq(source.0, block));
                    let source = known.unwrap_or_else(|| {
                        sources.push((block, Moves::new()));
                        sources.len() - 1
                    });
                    let moves = &mut sources[source].1;
                    let mut from = moves.last().map_or(0, |last| last.1 + 1);
                    while block.vars[from] != *var {
                        from += 1;
                    }
                    moves.push((to, from));
                }
            }
        }
        let widest = sources.iter().map(|(block, _)| block.cells.width()).max();
        let mut width = widest.unwrap_or(Width::Narrow);
        let mut cells = loop {
            let mut cells = Cells::blank(vars.len(), width);
            if with_matrix!(&mut cells, matrix => fill_from_bounds(matrix, &sources, &ranges))
                .is_some()
            {
                break cells;
            }
            width = width.next();
        };
        for (block, moves) in &sources {
            let source = block.cells.at_least(width);
            with_matrices!((&mut cells, &*source), target, source => target.copy_from(source, moves));
        }
        Self { vars: Vars::from_slice(vars), cells }
    }

    /// The projection on the variables at `positions`, which increase.
    pub(super) fn select(&self, positions: &[usize]) -> Self {
        let moves: Moves = positions.iter().copied().enumerate().collect();
        let mut cells = Cells::blank(positions.len(), self.cells.width());
        with_matrices!((&mut cells, &self.cells), target, source => target.copy_from(source, &moves));
        Self { vars: positions.iter().map(|&position| self.vars[position]).collect(), cells }
    }

    /// Of two blocks on the same variables. Only a maximum is closed.
    pub(super) fn combined(&self, other: &Self, combination: Combination) -> Self {
        Self {
            vars: Vars::from_slice(&self.vars),
            cells: self.cells.combined(&other.cells, combination),
        }
    }

    /// A block with no limits but those in `cells`. It has yet to be closed.
    pub(super) fn only(&self, cells: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut block = Self::gather(&self.vars, &vec![Origin::Range(&UNBOUNDED); self.vars.len()]);
        cells.for_each(|(i, j)| block.cells.set(i, j, &self.cells.at(i, j)));
        block
    }

    #[inline]
    pub(super) fn vars(&self) -> &[Var] {
        &self.vars
    }

    pub(super) fn contains(&self, var: Var) -> bool {
        self.vars.binary_search(&var).is_ok()
    }

    /// The row of a literal of one of its variables.
    #[inline]
    pub(super) fn index(&self, literal: Literal) -> usize {
        2 * self.vars.partition_point(|var| *var < literal.var) + literal.side()
    }

    pub(super) fn literal(&self, index: usize) -> Literal {
        Literal::both(self.vars[index / 2])[index % 2]
    }

    #[inline]
    pub(super) fn bound(&self, index: usize) -> Limit {
        with_matrix!(&self.cells, matrix => matrix.at(index, index).half().to_limit())
    }

    pub(super) fn range(&self, position: usize) -> Range {
        [self.bound(2 * position), self.bound(2 * position + 1)]
    }

    pub(super) fn load(&self) -> Load {
        let pairs = self.vars.len().pow(2) as u64;
        let per_pass = match self.cells.width() {
            Width::Narrow => pairs / 64,
            Width::Wide => pairs / 32,
            Width::Long => pairs / 4,
            Width::Exact => pairs * 4,
        };
        Load::of_block(6 + per_pass)
    }

    pub(super) fn components(&self) -> Option<Vec<Positions>> {
        self.cells.inspect(|cells| with_matrix!(cells, matrix => matrix.components()))
    }

    pub(super) fn reduction(&self) -> Reduction {
        self.cells.inspect(|cells| with_matrix!(cells, matrix => matrix.reduction()))
    }

    /// `Integer` if all variables are.
    pub(super) fn sort(&self) -> Sort {
        if self.vars.iter().all(|var| var.is_integer()) { Sort::Integer } else { Sort::Rational }
    }

    pub(super) fn add(&mut self, sum: &SumLimit) -> Result<(), Empty> {
        let (a, b, sort) = (self.index(sum.first), self.index(sum.second), self.sort());
        self.add_cell(a, b, &sum.limit, sort)?;
        self.round_mixed(sort)
    }

    fn add_cell(&mut self, a: usize, b: usize, limit: &Limit, sort: Sort) -> Result<(), Empty> {
        with_room!(self.cells, matrix => matrix.add(a, b, limit, sort))
    }

    /// Adds many constraints with one closure.
    pub(super) fn add_all(&mut self, sums: &[SumLimit]) -> Result<(), Empty> {
        let closed = self.cells.clone();
        for sum in sums {
            let (i, j) = (self.index(sum.first), self.index(sum.second));
            if sum.limit < self.cells.at(i, j) {
                self.cells.set(i, j, &sum.limit);
            }
        }
        self.close_since(&closed)
    }

    /// `target := source + offset`, where the sum is an integer if `target` is.
    pub(super) fn copy(
        &mut self,
        target: Var,
        source: Literal,
        offset: &Number,
    ) -> Result<(), Empty> {
        let (target, source) = (self.index(Literal::both(target)[0]) / 2, self.index(source));
        let offsets = [offset.clone(), -offset].map(Limit::Finite);
        with_room!(self.cells, matrix => matrix.copy(target, source, &offsets))
    }

    /// Closes the matrix, in time that grows with how much it differs from `closed`.
    pub(super) fn close_since(&mut self, closed: &Cells) -> Result<(), Empty> {
        let [new, old] = self.cells.aligned(closed);
        let stale = with_matrices!((&*new, &*old), new, old => new.stale_since(old));
        let sort = self.sort();
        with_room!(self.cells, matrix => matrix.close(&stale, sort))?;
        self.round_mixed(sort)
    }

    /// Makes the integer variables tight in a block that also has rational ones. Once all their binary
    /// limits have been rounded, integer constraints describe them, so rounding their bounds is enough.
    fn round_mixed(&mut self, sort: Sort) -> Result<(), Empty> {
        if sort == Sort::Integer || !self.vars.iter().any(|var| var.is_integer()) {
            return Ok(());
        }
        let integers: Positions =
            (0..2 * self.vars.len()).filter(|index| self.vars[index / 2].is_integer()).collect();
        let binary = integers.iter().flat_map(|&i| integers.iter().map(move |&j| (i, j)));
        for (i, j) in binary.filter(|(i, j)| i / 2 < j / 2).chain(integers.iter().map(|&i| (i, i)))
        {
            let limit = self.cells.at(i, j);
            let rounded = self.rounded(i, j, &limit);
            if rounded < limit {
                self.add_cell(i, j, &rounded, sort)?;
            }
        }
        Ok(())
    }

    /// The least limit for cell `(i, j)` that allows the same states as `limit`.
    pub(super) fn rounded(&self, i: usize, j: usize, limit: &Limit) -> Limit {
        match i == j {
            true => SumLimit::unary(self.literal(i), limit.half()).limit,
            false => SumLimit::binary(self.literal(i), self.literal(j), limit.clone()).limit,
        }
    }
}

/// Sets each cell of a blank matrix to the sum of two bounds. `None` if a bound is not tame.
fn fill_from_bounds<T: Lane>(
    matrix: &mut Matrix<T>,
    sources: &[(&Block, Moves)],
    ranges: &[(usize, &Range)],
) -> Option<()> {
    let is_bounded = |range: &Range| range.iter().any(Limit::is_finite);
    if sources.len() > 1 || ranges.iter().any(|(_, range)| is_bounded(range)) {
        let mut bounds = matrix.blank_row();
        for side in 0..2 {
            for (to, range) in ranges {
                bounds[2 * to + side] = T::from_limit(&range[side])?;
            }
            for (block, moves) in sources {
                for (to, from) in moves {
                    bounds[2 * to + side] = T::from_limit(&block.bound(2 * from + side))?;
                }
            }
        }
        matrix.lower([(&bounds, &bounds)]);
    }
    ranges.iter().for_each(|(to, _)| matrix.set(2 * to, 2 * to + 1, T::ZERO));
    Some(())
}
