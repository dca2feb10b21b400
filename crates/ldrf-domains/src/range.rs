//! Interval arithmetic on [`Bounds`].

use std::cmp::Ordering;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use ldrf_core::{Bounds, Constraint, LinExpr, Number};

/// One end of a range.
pub(crate) type End<'a> = Bound<&'a Number>;

/// Which end of a range.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Lower,
    Upper,
}

impl Side {
    /// Orders two ends by how much they admit.
    #[inline]
    pub(crate) fn compare(self, left: End<'_>, right: End<'_>) -> Ordering {
        match (left, right) {
            (Unbounded, Unbounded) => Ordering::Equal,
            (Unbounded, _) => Ordering::Greater,
            (_, Unbounded) => Ordering::Less,
            (Included(a) | Excluded(a), Included(b) | Excluded(b)) => {
                let order = if self == Self::Upper { a.cmp(b) } else { b.cmp(a) };
                order.then(matches!(left, Included(_)).cmp(&matches!(right, Included(_))))
            }
        }
    }

    #[inline]
    fn looser(self, left: End<'_>, right: End<'_>) -> Bound<Number> {
        if self.compare(left, right).is_ge() { left.cloned() } else { right.cloned() }
    }

    #[inline]
    fn tighter(self, left: End<'_>, right: End<'_>) -> Bound<Number> {
        if self.compare(left, right).is_le() { left.cloned() } else { right.cloned() }
    }
}

/// Combines two ends into one that is included only if both are.
#[inline]
fn combine(
    left: End<'_>,
    right: End<'_>,
    operation: impl Fn(&Number, &Number) -> Number,
) -> Bound<Number> {
    match (left, right) {
        (Unbounded, _) | (_, Unbounded) => Unbounded,
        (Included(a), Included(b)) => Included(operation(a, b)),
        (Included(a) | Excluded(a), Included(b) | Excluded(b)) => Excluded(operation(a, b)),
    }
}

/// Set operations and arithmetic. Operands of arithmetic are not empty.
pub(crate) trait Range: Sized {
    fn is_all(&self) -> bool;
    fn is_within(&self, other: &Self) -> bool;
    fn is_non_negative(&self) -> bool;
    fn is_non_positive(&self) -> bool;
    fn hull(&self, other: &Self) -> Self;
    /// `None` if they have no common member.
    fn intersection(&self, other: &Self) -> Option<Self>;
    /// `self + factor * other`, where `factor` is not 0.
    fn plus_scaled(&self, factor: &Number, other: &Self) -> Self;
    fn plus(&self, other: &Self) -> Self;
    fn scaled(&self, factor: &Number) -> Self;
    fn negated(&self) -> Self;
    fn times(&self, other: &Self) -> Self;
    /// The reciprocals of a range of positive numbers.
    fn reciprocal(&self) -> Self;
}

impl Range for Bounds {
    #[inline]
    fn is_all(&self) -> bool {
        matches!((self.lower(), self.upper()), (Unbounded, Unbounded))
    }

    #[inline]
    fn is_within(&self, other: &Self) -> bool {
        Side::Lower.compare(self.lower(), other.lower()).is_le()
            && Side::Upper.compare(self.upper(), other.upper()).is_le()
    }

    fn is_non_negative(&self) -> bool {
        self.infimum().is_some_and(|end| !end.is_negative())
    }

    fn is_non_positive(&self) -> bool {
        self.supremum().is_some_and(|end| !end.is_positive())
    }

    #[inline]
    fn hull(&self, other: &Self) -> Self {
        Self::between(
            Side::Lower.looser(self.lower(), other.lower()),
            Side::Upper.looser(self.upper(), other.upper()),
        )
    }

    #[inline]
    fn intersection(&self, other: &Self) -> Option<Self> {
        let common = Self::between(
            Side::Lower.tighter(self.lower(), other.lower()),
            Side::Upper.tighter(self.upper(), other.upper()),
        );
        (!common.is_empty()).then_some(common)
    }

    #[inline]
    fn plus_scaled(&self, factor: &Number, other: &Self) -> Self {
        let (low, high) = match factor.is_negative() {
            true => (other.upper(), other.lower()),
            false => (other.lower(), other.upper()),
        };
        let add = |sum: &Number, end: &Number| sum + factor * end;
        Self::between(combine(self.lower(), low, add), combine(self.upper(), high, add))
    }

    fn plus(&self, other: &Self) -> Self {
        self.plus_scaled(&Number::ONE, other)
    }

    fn scaled(&self, factor: &Number) -> Self {
        let zero = Self::point(0);
        if factor.is_zero() { zero } else { zero.plus_scaled(factor, self) }
    }

    fn negated(&self) -> Self {
        self.scaled(&Number::from(-1))
    }

    fn times(&self, other: &Self) -> Self {
        // The product of the magnitudes of two ranges of non-negative numbers.
        let product = |left: &Self, right: &Self| {
            let end = |a: End<'_>, b: End<'_>| match [a, b].contains(&Included(&Number::ZERO)) {
                true => Included(Number::ZERO),
                false => combine(a, b, |a, b| a * b),
            };
            Self::between(end(left.lower(), right.lower()), end(left.upper(), right.upper()))
        };
        let halves = |range: &Self| {
            [range.clone(), range.negated()].map(|half| half.intersection(&Self::new(0..)))
        };
        let (left, right) = (halves(self), halves(other));
        let parts = [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().filter_map(|(i, j)| {
            let magnitude = product(left[i].as_ref()?, right[j].as_ref()?);
            Some(if i == j { magnitude } else { magnitude.negated() })
        });
        parts.reduce(|hull, part| hull.hull(&part)).unwrap_or(Self::ALL)
    }

    fn reciprocal(&self) -> Self {
        let invert = |end: End<'_>| match end {
            Unbounded => Excluded(Number::ZERO),
            Included(end) => Number::ONE.checked_div(end).map_or(Unbounded, Included),
            Excluded(end) => Number::ONE.checked_div(end).map_or(Unbounded, Excluded),
        };
        Self::between(invert(self.upper()), invert(self.lower()))
    }
}

/// The integer members of `range`, unless it has none.
#[inline]
pub(crate) fn integers_in(range: Bounds) -> Option<Bounds> {
    let is_round = |end: End<'_>| match end {
        Included(end) => end.is_integer(),
        Excluded(_) => false,
        Unbounded => true,
    };
    let round = is_round(range.lower()) && is_round(range.upper());
    Some(if round { range } else { range.integers() }).filter(|range| !range.is_empty())
}

/// The constraints that put `expr` within `range`.
pub(crate) fn confining(expr: LinExpr, range: &Bounds) -> impl Iterator<Item = Constraint> + use<> {
    if let Some(point) = range.as_point() {
        return [Some(expr.eq(point)), None].into_iter().flatten();
    }
    let lower = match range.lower() {
        Included(end) => Some(expr.clone().ge(end)),
        Excluded(end) => Some(expr.clone().gt(end)),
        Unbounded => None,
    };
    let upper = match range.upper() {
        Included(end) => Some(expr.le(end)),
        Excluded(end) => Some(expr.lt(end)),
        Unbounded => None,
    };
    [lower, upper].into_iter().flatten()
}
