//! A matrix in whichever lanes its numbers need.

use std::borrow::Cow;

use super::folded::Folded;
use super::kernels::{self, Combination};
use super::lane::{Fixed, Lane};
use super::limit::Limit;
use super::matrix::{Failure, Matrix};

/// There is no state.
#[derive(Clone, Copy, Debug)]
pub(super) struct Empty;

/// Each holds all that those before it hold, except that some `Wide` numbers are not `Folded` ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Width {
    Narrow,
    Wide,
    Folded,
    Long,
    Exact,
}

impl Width {
    pub(super) fn next(self) -> Self {
        match self {
            Self::Narrow => Self::Wide,
            Self::Wide => Self::Folded,
            Self::Folded => Self::Long,
            Self::Long | Self::Exact => Self::Exact,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Cells {
    Narrow(Matrix<f32>),
    Wide(Matrix<f64>),
    Folded(Matrix<Folded>),
    Long(Matrix<Fixed>),
    Exact(Matrix<Limit>),
}

/// Evaluates `$body` on the matrix inside.
macro_rules! with_matrix {
    ($cells:expr, $matrix:ident => $body:expr) => {
        match $cells {
            Cells::Narrow($matrix) => $body,
            Cells::Wide($matrix) => $body,
            Cells::Folded($matrix) => $body,
            Cells::Long($matrix) => $body,
            Cells::Exact($matrix) => $body,
        }
    };
}
pub(super) use with_matrix;

/// Evaluates `$body` on two matrices of one width.
macro_rules! with_matrices {
    ($pair:expr, $left:ident, $right:ident => $body:expr) => {
        match $pair {
            (Cells::Narrow($left), Cells::Narrow($right)) => $body,
            (Cells::Wide($left), Cells::Wide($right)) => $body,
            (Cells::Folded($left), Cells::Folded($right)) => $body,
            (Cells::Long($left), Cells::Long($right)) => $body,
            (Cells::Exact($left), Cells::Exact($right)) => $body,
            _ => unreachable!("the widths were made equal"),
        }
    };
}
pub(super) use with_matrices;

/// Evaluates `$body`, which may fail with a [`Failure`], and widens the lanes until it has room.
macro_rules! with_room {
    ($cells:expr, $matrix:ident => $body:expr) => {
        $cells.retrying(|cells| with_matrix!(cells, $matrix => $body))
    };
}
pub(super) use with_room;

macro_rules! cells_from {
    ($($variant:ident($lane:ty)),*) => {$(
        impl From<Matrix<$lane>> for Cells {
            fn from(matrix: Matrix<$lane>) -> Self {
                Self::$variant(matrix)
            }
        }
    )*};
}
cells_from!(Narrow(f32), Wide(f64), Folded(Folded), Long(Fixed), Exact(Limit));

impl Cells {
    pub(super) fn blank(vars: usize, width: Width) -> Self {
        match width {
            Width::Narrow => Self::Narrow(Matrix::blank(vars)),
            Width::Wide => Self::Wide(Matrix::blank(vars)),
            Width::Folded => Self::Folded(Matrix::blank(vars)),
            Width::Long => Self::Long(Matrix::blank(vars)),
            Width::Exact => Self::Exact(Matrix::blank(vars)),
        }
    }

    pub(super) fn width(&self) -> Width {
        match self {
            Self::Narrow(_) => Width::Narrow,
            Self::Wide(_) => Width::Wide,
            Self::Folded(_) => Width::Folded,
            Self::Long(_) => Width::Long,
            Self::Exact(_) => Width::Exact,
        }
    }

    /// The time of one pass over it, in the units of a weight.
    #[inline]
    pub(super) fn cost(&self) -> u64 {
        let pairs = with_matrix!(self, matrix => matrix.vars()).pow(2) as u64;
        match self.width() {
            Width::Narrow => pairs / 64,
            Width::Wide | Width::Folded => pairs / 32,
            Width::Long => pairs / 4,
            // Past the inline size, each sum allocates. One row is a fair sample.
            Width::Exact => {
                let literals = with_matrix!(self, matrix => matrix.literals());
                let bits = (0..literals).filter_map(|j| Some(self.at(0, j).finite()?.bits())).max();
                pairs * bits.filter(|bits| *bits > 95).map_or(1, |bits| 16 + bits / 64).min(256)
            }
        }
    }

    #[inline]
    pub(super) fn at(&self, i: usize, j: usize) -> Limit {
        with_matrix!(self, matrix => matrix.at(i, j).to_limit())
    }

    /// The same numbers, in lanes of at least this width.
    #[inline]
    pub(super) fn at_least(&self, width: Width) -> Cow<'_, Self> {
        if self.width() >= width { Cow::Borrowed(self) } else { Cow::Owned(self.widened(width)) }
    }

    fn widened(&self, width: Width) -> Self {
        match (self, width) {
            (Self::Narrow(matrix), Width::Wide) => Self::Wide(matrix.map(|cell| f64::from(*cell))),
            (Self::Narrow(matrix), Width::Long) => {
                Self::Long(matrix.map(|cell| f64::from(*cell).into()))
            }
            (Self::Narrow(matrix), Width::Folded) => {
                Self::Folded(matrix.map(|cell| Folded::plain(f64::from(*cell))))
            }
            (Self::Wide(matrix), Width::Folded)
                if matrix.cells().iter().fold(true, |all, cell| all & Folded::is_plain(*cell)) =>
            {
                Self::Folded(matrix.map(|cell| Folded::plain(*cell)))
            }
            (Self::Wide(matrix), Width::Folded | Width::Long) => {
                Self::Long(matrix.map(|cell| (*cell).into()))
            }
            (Self::Folded(matrix), Width::Long) => Self::Long(matrix.map(|cell| cell.unfold())),
            _ => Self::Exact(with_matrix!(self, matrix => matrix.map(Lane::to_limit))),
        }
    }

    /// Moves to the narrowest lanes in which all cells and bounds are tame.
    #[inline]
    pub(super) fn narrow(&mut self) {
        /// The diagonal goes first, because that is where most attempts fail.
        fn narrowed<T: Lane, U: Lane>(
            matrix: &Matrix<T>,
            convert: impl Fn(&T) -> Option<U>,
        ) -> Option<Cells>
        where
            Cells: From<Matrix<U>>,
        {
            let convert = |cell: &T| convert(cell).filter(U::is_tame);
            let fits = |i| convert(matrix.at(i, i)).is_some_and(|twice| twice.half().is_tame());
            (0..matrix.literals()).all(fits).then(|| matrix.try_map(convert))?.map(Cells::from)
        }
        while let Some(cells) = match self {
            Self::Narrow(_) => None,
            Self::Wide(matrix) => {
                narrowed(matrix, |x| Some(*x as f32).filter(|y| f64::from(*y) == *x))
            }
            Self::Folded(matrix) => {
                narrowed(matrix, |x| Some(f64::from(*x)).filter(|x| Folded::is_plain(*x)))
            }
            Self::Long(matrix) => {
                narrowed(matrix, |x| x.to_f64()).or_else(|| narrowed(matrix, |x| Folded::fold(*x)))
            }
            Self::Exact(matrix) => narrowed(matrix, Fixed::from_limit),
        } {
            *self = cells;
        }
    }

    #[inline]
    pub(super) fn retrying<R>(
        &mut self,
        mut operation: impl FnMut(&mut Self) -> Result<R, Failure>,
    ) -> Result<R, Empty> {
        loop {
            match operation(self) {
                Ok(result) => return Ok(result),
                Err(Failure::Empty) => return Err(Empty),
                Err(Failure::Overflow) => *self = self.widened(self.width().next()),
            }
        }
    }

    /// Runs a query whose only failure is overflow, on a wider copy if need be.
    #[inline]
    pub(super) fn inspect<R>(&self, query: impl Fn(&Self) -> Result<R, Failure>) -> R {
        let mut cells = Cow::Borrowed(self);
        loop {
            match query(&cells) {
                Ok(result) => return result,
                Err(_) => cells = Cow::Owned(cells.widened(cells.width().next())),
            }
        }
    }

    /// Sets one cell and its mirror image, without closing.
    pub(super) fn set(&mut self, i: usize, j: usize, limit: &Limit) {
        while with_matrix!(self, m => Lane::from_limit(limit).map(|cell| m.set(i, j, cell)).is_none())
        {
            *self = self.widened(self.width().next());
        }
    }

    /// Both, in lanes of one width.
    #[inline]
    pub(super) fn aligned<'a>(&'a self, other: &'a Self) -> [Cow<'a, Self>; 2] {
        let (ours, theirs) = (self.at_least(other.width()), other.at_least(self.width()));
        match ours.width() == theirs.width() {
            true => [ours, theirs],
            false => [self, other].map(|cells| cells.at_least(Width::Long)),
        }
    }

    pub(super) fn all_at_most(&self, other: &Self) -> bool {
        let [left, right] = self.aligned(other);
        with_matrices!((&*left, &*right), a, b => kernels::all_at_most(a.cells(), b.cells()))
    }

    pub(super) fn combined(&self, other: &Self, combination: Combination) -> Self {
        let [left, right] = self.aligned(other);
        with_matrices!((&*left, &*right), a, b => a.combined(b, combination).into())
    }

    /// Whether `accept` holds for some cell `(i, j)`, `i <= j`, in which the two differ.
    pub(super) fn any_difference(
        &self,
        other: &Self,
        accept: &mut dyn FnMut(usize, usize) -> bool,
    ) -> bool {
        let [left, right] = self.aligned(other);
        with_matrices!((&*left, &*right), a, b => a.any_difference(b, accept))
    }
}
