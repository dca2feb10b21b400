//! A closed matrix over named variables.

use std::any::Any;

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

/// From this [cost](Cells::cost) on, a closure in cubic time is worth avoiding,
const LARGE: u64 = 1024;
/// unless no more than this many variables take part in it.
const FEW_STALE: usize = 16;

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
        let cells = loop {
            match assemble(vars.len(), width, &sources, &ranges) {
                Some(cells) => break cells,
                None => width = width.next(),
            }
        };
        Self { vars: Vars::from_slice(vars), cells }
    }

    /// A block of which nothing is known.
    fn top(vars: &[Var]) -> Self {
        Self::gather(vars, &vec![Origin::Range(&UNBOUNDED); vars.len()])
    }

    /// The closure of `sums`, in quadratic time if they are few.
    pub(super) fn of_sparse(vars: &[Var], sums: &[SumLimit]) -> Result<Self, Empty> {
        let mut block = Self::top(vars);
        block.lower_cells(sums);
        block.close_sparse()?;
        Ok(block)
    }

    /// A few limits that imply all.
    pub(super) fn limits(&self) -> Vec<SumLimit> {
        let limit = |(i, j)| SumLimit {
            first: self.literal(i),
            second: self.literal(j),
            limit: self.cells.at(i, j),
        };
        self.reduction().cells().map(limit).collect()
    }

    /// The projection on the variables at `positions`, in that order.
    pub(super) fn select(&self, positions: &[usize]) -> Self {
        let moves: Moves = positions.iter().copied().enumerate().collect();
        let mut cells = Cells::blank(positions.len(), self.cells.width());
        with_matrices!((&mut cells, &self.cells), target, source => target.copy_from(source, &moves));
        Self { vars: positions.iter().map(|&position| self.vars[position]).collect(), cells }
    }

    pub(super) fn relabelled(&self, name: &dyn Fn(Var) -> Var) -> Self {
        let mut names: SmallVec<[(Var, usize); 16]> =
            self.vars.iter().map(|var| name(*var)).zip(0..).collect();
        names.sort_unstable();
        let positions: Positions = names.iter().map(|pair| pair.1).collect();
        Self { vars: names.iter().map(|pair| pair.0).collect(), ..self.select(&positions) }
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
        let mut block = Self::top(&self.vars);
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
        Load::of_block(6 + self.cells.cost())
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
        self.lower_cells(sums);
        self.close_since(&closed)
    }

    fn lower_cells(&mut self, sums: &[SumLimit]) {
        for sum in sums {
            let (i, j) = (self.index(sum.first), self.index(sum.second));
            if sum.limit < self.cells.at(i, j) {
                self.cells.set(i, j, &sum.limit);
            }
        }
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
        let stale = self.stale_since(closed);
        let sort = self.sort();
        with_room!(self.cells, matrix => matrix.close(&stale, sort))?;
        self.round_mixed(sort)
    }

    fn stale_since(&self, closed: &Cells) -> Positions {
        let [new, old] = self.cells.aligned(closed);
        with_matrices!((&*new, &*old), new, old => new.stale_since(old))
    }

    /// Closes the matrix, in time that grows with the number of its finite cells.
    fn close_sparse(&mut self) -> Result<(), Empty> {
        let sort = self.sort();
        with_room!(self.cells, matrix => matrix.close_sparse(sort))?;
        self.round_mixed(sort)
    }

    /// Like [`close_since`](Self::close_since), for a matrix that is nowhere below `closed`. If a large
    /// one differs much, the few cells that describe `closed` are likely to describe most of it too.
    pub(super) fn close_above(&mut self, closed: &Self) -> Result<(), Empty> {
        if self.cells.cost() < LARGE || self.stale_since(&closed.cells).len() <= FEW_STALE {
            return self.close_since(&closed.cells);
        }
        let [new, old] = self.cells.aligned(&closed.cells);
        if !with_matrices!((&*new, &*old), new, old => new.has_detour_to_loose_cell(old)) {
            let sort = self.sort();
            with_room!(self.cells, matrix => matrix.close(&[], sort))?;
            return self.round_mixed(sort);
        }
        let bounds = (0..2 * self.vars.len()).map(|i| (i, i));
        let mut core = self.only(closed.reduction().cells().chain(bounds));
        core.close_sparse()?;
        *self = self.combined(&core, Combination::Minimum);
        self.close_since(&core.cells)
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

/// The cells of `sources`, and elsewhere sums of two bounds. `None` if they do not fit lanes of this width.
fn assemble(
    vars: usize,
    width: Width,
    sources: &[(&Block, Moves)],
    ranges: &[(usize, &Range)],
) -> Option<Cells> {
    let mut cells = Cells::blank(0, width);
    with_matrix!(&mut cells, matrix => *matrix = from_bounds(vars, sources, ranges)?);
    for (block, moves) in sources {
        let source = Some(block.cells.at_least(width)).filter(|source| source.width() == width)?;
        with_matrices!((&mut cells, &*source), target, source => target.copy_from(source, moves));
    }
    Some(cells)
}

/// `None` if a bound is not tame.
fn from_bounds<T: Lane>(
    vars: usize,
    sources: &[(&Block, Moves)],
    ranges: &[(usize, &Range)],
) -> Option<Matrix<T>> {
    let mut bounds = Matrix::row_for(vars);
    let pairs = bounds.as_chunks_mut::<2>().0;
    for (to, range) in ranges {
        pairs[*to] = [T::from_limit(&range[0])?, T::from_limit(&range[1])?];
    }
    let is_needed = sources.len() > 1 || pairs.iter().flatten().any(|bound| *bound != T::INFINITE);
    for (block, moves) in sources.iter().filter(|_| is_needed) {
        let same_lanes =
            with_matrix!(&block.cells, matrix => (matrix as &dyn Any).downcast_ref::<Matrix<T>>());
        for (side, &(to, from)) in moves.iter().flat_map(|pair| [(0, pair), (1, pair)]) {
            let index = 2 * from + side;
            pairs[to][side] = match same_lanes {
                Some(matrix) => Some(matrix.at(index, index).half()).filter(T::is_tame)?,
                None => T::from_limit(&block.bound(index))?,
            };
        }
    }
    let mut matrix = Matrix::of_bounds(vars, &bounds);
    ranges.iter().for_each(|(to, _)| matrix.set(2 * to, 2 * to + 1, T::ZERO));
    Some(matrix)
}
