//! A matrix in whichever lanes its numbers need.

use std::borrow::Cow;

use super::kernels;
use super::lane::Lane;
use super::limit::Limit;
use super::matrix::{Failure, Matrix};

/// There is no state.
#[derive(Clone, Copy, Debug)]
pub(super) struct Empty;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Width {
    Narrow,
    Wide,
    Exact,
}

impl Width {
    pub(super) fn next(self) -> Self {
        if self == Self::Narrow { Self::Wide } else { Self::Exact }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Cells {
    Narrow(Matrix<f32>),
    Wide(Matrix<f64>),
    Exact(Matrix<Limit>),
}

/// Evaluates `$body` on the matrix inside.
macro_rules! with_matrix {
    ($cells:expr, $matrix:ident => $body:expr) => {
        match $cells {
            Cells::Narrow($matrix) => $body,
            Cells::Wide($matrix) => $body,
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

/// How two matrices are combined, cell by cell.
#[derive(Clone, Copy)]
pub(super) enum Combination {
    Maximum,
    Minimum,
    /// The first, or infinity where the second is greater.
    Stable,
}

impl Cells {
    pub(super) fn blank(vars: usize, width: Width) -> Self {
        match width {
            Width::Narrow => Self::Narrow(Matrix::blank(vars)),
            Width::Wide => Self::Wide(Matrix::blank(vars)),
            Width::Exact => Self::Exact(Matrix::blank(vars)),
        }
    }

    pub(super) fn width(&self) -> Width {
        match self {
            Self::Narrow(_) => Width::Narrow,
            Self::Wide(_) => Width::Wide,
            Self::Exact(_) => Width::Exact,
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
            _ => Self::Exact(with_matrix!(self, matrix => matrix.map(Lane::to_limit))),
        }
    }

    /// Moves to the narrowest lanes in which all cells and bounds are tame.
    pub(super) fn narrow(&mut self) {
        fn fits<T: Lane>(limit: &Limit) -> bool {
            T::from_limit(limit).is_some_and(|twice| twice.half().is_tame())
        }
        if let Self::Exact(matrix) = self
            && (0..matrix.literals()).all(|i| fits::<f64>(matrix.at(i, i)))
            && let Some(wide) = matrix.try_map(f64::from_limit)
        {
            *self = Self::Wide(wide);
        }
        let narrowed = |cell: &f64| {
            Some(*cell as f32).filter(|narrow| f64::from(*narrow) == *cell && narrow.is_tame())
        };
        if let Self::Wide(matrix) = self
            && (0..matrix.literals()).all(|i| narrowed(&matrix.at(i, i).half()).is_some())
            && let Some(narrow) = matrix.try_map(narrowed)
        {
            *self = Self::Narrow(narrow);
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

    /// Both, in the wider of their lanes.
    #[inline]
    pub(super) fn aligned<'a>(&'a self, other: &'a Self) -> [Cow<'a, Self>; 2] {
        [self.at_least(other.width()), other.at_least(self.width())]
    }

    pub(super) fn all_at_most(&self, other: &Self) -> bool {
        let [left, right] = self.aligned(other);
        with_matrices!((&*left, &*right), a, b => kernels::all_at_most(a.cells(), b.cells()))
    }

    pub(super) fn combine(&mut self, other: &Self, combination: Combination) {
        if self.width() < other.width() {
            *self = self.widened(other.width());
        }
        let other = other.at_least(self.width());
        with_matrices!((self, &*other), ours, theirs => match combination {
            Combination::Maximum => kernels::maximum(ours.cells_mut(), theirs.cells()),
            Combination::Minimum => kernels::minimum(ours.cells_mut(), theirs.cells()),
            Combination::Stable => kernels::drop_exceeded(ours.cells_mut(), theirs.cells()),
        })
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
