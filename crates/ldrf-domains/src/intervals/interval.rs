//! The range of one variable, in machine words where that is enough.

use std::borrow::Cow;
use std::ops::Bound::{Included, Unbounded};
use std::sync::Arc;

use ldrf_core::{Bounds, Number};

use crate::range::{End, Range};

/// The ends that a range has. It fills a word, because copies of partly filled ones stall the processor.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u64)]
enum Bounded {
    Neither,
    Below,
    Above,
    Both,
}

impl Bounded {
    #[inline]
    const fn from_bits(bits: u64) -> Self {
        match bits & 3 {
            0 => Self::Neither,
            1 => Self::Below,
            2 => Self::Above,
            _ => Self::Both,
        }
    }
}

/// A range whose ends are included words, or absent.
#[derive(Clone, Copy)]
pub(super) struct Words {
    /// An absent end is the least or the greatest word.
    ends: [i64; 2],
    bounded: Bounded,
}

impl Words {
    #[inline]
    pub(super) const fn new(lower: Option<i64>, upper: Option<i64>) -> Self {
        let low = if let Some(low) = lower { low } else { i64::MIN };
        let high = if let Some(high) = upper { high } else { i64::MAX };
        Self {
            ends: [low, high],
            bounded: Bounded::from_bits(lower.is_some() as u64 + 2 * upper.is_some() as u64),
        }
    }

    #[inline]
    fn end(self, side: usize) -> Option<i64> {
        (self.bounded as u64 >> side & 1 != 0).then_some(self.ends[side])
    }

    /// `self + factor * other`, for a factor other than 0, unless that overflows.
    #[inline]
    pub(super) fn plus_scaled(self, factor: i64, other: Self) -> Option<Self> {
        let end = |side: usize| match self.end(side).zip(other.end(side ^ usize::from(factor < 0)))
        {
            Some((own, other)) => own.checked_add(factor.checked_mul(other)?).map(Some),
            None => Some(None),
        };
        Some(Self::new(end(0)?, end(1)?))
    }
}

/// A range that is not empty.
#[derive(Clone)]
pub(super) enum Interval {
    Words(Words),
    General(Arc<Bounds>),
}

impl From<Bounds> for Interval {
    #[inline]
    fn from(bounds: Bounds) -> Self {
        let word = |end: End<'_>| match end {
            Included(end) => end.to_i64().map(Some),
            end => (end == Unbounded).then_some(None),
        };
        match word(bounds.lower()).zip(word(bounds.upper())) {
            Some((lower, upper)) => Self::Words(Words::new(lower, upper)),
            None => Self::General(bounds.into()),
        }
    }
}

impl Interval {
    pub(super) const ALL: Self = Self::Words(Words::new(None, None));

    #[inline]
    pub(super) fn words(&self) -> Option<Words> {
        if let Self::Words(words) = self { Some(*words) } else { None }
    }

    #[inline]
    pub(super) fn bounds(&self) -> Cow<'_, Bounds> {
        match self {
            Self::Words(words) => Cow::Owned(Bounds::closed(
                words.end(0).map(Number::from),
                words.end(1).map(Number::from),
            )),
            Self::General(bounds) => Cow::Borrowed(bounds),
        }
    }

    #[inline]
    pub(super) fn is_all(&self) -> bool {
        self.words().is_some_and(|words| words.bounded == Bounded::Neither)
    }

    #[inline]
    pub(super) fn is_within(&self, other: &Self) -> bool {
        let (Self::Words(a), Self::Words(b)) = (self, other) else {
            return in_general(self, other, Bounds::is_within);
        };
        (a.ends[0] >= b.ends[0])
            & (a.ends[1] <= b.ends[1])
            & (b.bounded as u64 & !(a.bounded as u64) == 0)
    }

    #[inline]
    pub(super) fn hull(&self, other: &Self) -> Self {
        let (Self::Words(a), Self::Words(b)) = (self, other) else {
            return in_general(self, other, Bounds::hull).into();
        };
        Self::Words(Words {
            ends: [a.ends[0].min(b.ends[0]), a.ends[1].max(b.ends[1])],
            bounded: Bounded::from_bits(a.bounded as u64 & b.bounded as u64),
        })
    }

    /// `None` if they have no common member.
    #[inline]
    pub(super) fn intersection(&self, other: &Self) -> Option<Self> {
        let (Self::Words(a), Self::Words(b)) = (self, other) else {
            return in_general(self, other, Bounds::intersection).map(Self::from);
        };
        let ends = [a.ends[0].max(b.ends[0]), a.ends[1].min(b.ends[1])];
        let bounded = Bounded::from_bits(a.bounded as u64 | b.bounded as u64);
        (ends[0] <= ends[1]).then_some(Self::Words(Words { ends, bounded }))
    }

    /// The ends that `newer` does not pass.
    #[inline]
    pub(super) fn stable_ends(&self, newer: &Self) -> Option<Self> {
        let (old, new) = (self.words()?, self.hull(newer).words()?);
        let end = |side: usize| old.end(side).filter(|_| old.end(side) == new.end(side));
        Some(Self::Words(Words::new(end(0), end(1))))
    }
}

#[inline(never)]
fn in_general<R>(left: &Interval, right: &Interval, operation: fn(&Bounds, &Bounds) -> R) -> R {
    operation(&left.bounds(), &right.bounds())
}
