//! How far an address may be from one that it is made from.

use crate::ir::{Expr, Extent, Scalar, Step};

/// The offsets from `first` to `last`. It matters only within an element of an array, where no array
/// is open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Window {
    first: i64,
    last: i64,
    /// The start and the end of the array that they stay in.
    bounds: Option<(i64, i64)>,
}

impl Window {
    /// The offset, if there is only one.
    pub(super) fn offset(self) -> Option<i64> {
        (self.first == self.last).then_some(self.first)
    }

    /// That of `address`, if this is the window of its [base](Expr::base).
    pub(super) fn after(self, address: &Expr) -> Option<Self> {
        match address {
            Expr::Step(Step::Field(bytes), _) => self.moved(*bytes),
            Expr::Step(Step::Array { size, .. }, _) if self.first == self.last => {
                Some(Self { bounds: Some((self.first, self.first.checked_add(*size)?)), ..self })
            }
            Expr::Step(Step::Array { .. }, _) | Expr::Convert(..) => Some(self),
            Expr::Step(..) => Some(Self { bounds: None, ..self }),
            Expr::Index(scale, operands) => match operands[1].as_const() {
                Some(index) => self.moved(i64::try_from(index).ok()?.checked_mul(*scale)?),
                None => self.roaming(),
            },
            _ => None,
        }
    }

    /// The same offsets, from a base that lies so many `bytes` earlier.
    pub(super) fn rebased(self, bytes: i64) -> Option<Self> {
        let (first, last) = (self.first.checked_add(bytes)?, self.last.checked_add(bytes)?);
        let bounds = self
            .bounds
            .and_then(|(start, end)| start.checked_add(bytes).zip(end.checked_add(bytes)));
        Some(Self { first, last, bounds })
    }

    fn moved(self, bytes: i64) -> Option<Self> {
        let (first, last) = (self.first.checked_add(bytes)?, self.last.checked_add(bytes)?);
        match self.bounds {
            Some(_) if first < last => Some(self),
            bounds => {
                let bounds = bounds.filter(|(start, end)| (start..end).contains(&&first));
                Some(Self { first, last, bounds })
            }
        }
    }

    /// Anywhere in its array.
    fn roaming(self) -> Option<Self> {
        self.bounds.map(|(start, end)| Self { first: start, last: end - 1, ..self })
    }

    pub(super) fn join(self, other: Self) -> Option<Self> {
        match () {
            () if self == other => Some(self),
            () if self.bounds == other.bounds => self.roaming(),
            () => None,
        }
    }

    /// Whether an access of `ty` stays within the first `size` bytes.
    pub(super) fn is_within(self, ty: Scalar, size: i64) -> bool {
        let end = match (ty, self.bounds) {
            (Scalar::Bytes(Extent::String), Some((_, end))) => end,
            (Scalar::Int(_) | Scalar::Bytes(Extent::Exactly(_)), Some((_, end)))
                if self.first < self.last =>
            {
                end
            }
            _ => self.last.saturating_add(ty.max_size()),
        };
        self.first >= 0 && end <= size
    }
}
