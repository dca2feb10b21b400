//! What a pointer may point to.

use smallvec::SmallVec;

use super::memory::ObjectId;

/// The offsets `low`, `low + stride` and so on up to `high`, in one object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Offsets {
    pub low: i64,
    pub high: i64,
    /// 0 if there is only one offset.
    pub stride: i64,
}

pub(super) fn gcd(first: i64, second: i64) -> i64 {
    if second == 0 { first.abs() } else { gcd(second, first % second) }
}

impl Offsets {
    pub(super) fn one(offset: i64) -> Self {
        Self { low: offset, high: offset, stride: 0 }
    }

    /// The offsets from `start` to `end` that differ from `sample` by a multiple of `stride`.
    pub(super) fn between(start: i128, end: i128, sample: i128, stride: i64) -> Option<Self> {
        let (low, high) = match i128::from(stride) {
            0 => (start.max(sample), end.min(sample)),
            step => {
                (start + (sample - start).rem_euclid(step), end - (end - sample).rem_euclid(step))
            }
        };
        (low <= high).then_some(Self {
            low: low as i64,
            high: high as i64,
            stride: if low == high { 0 } else { stride },
        })
    }

    /// Those that lie from `start` to `end`.
    pub(super) fn clipped(self, start: i64, end: i64) -> Option<Self> {
        Self::between(
            start.max(self.low).into(),
            end.min(self.high).into(),
            self.low.into(),
            self.stride,
        )
    }

    pub(super) fn shifted(self, distance: i64) -> Self {
        Self { low: self.low + distance, high: self.high + distance, ..self }
    }

    pub(super) fn is_single(self) -> bool {
        self.low == self.high
    }

    pub(super) fn count(self) -> i64 {
        (self.high - self.low) / self.stride.max(1) + 1
    }

    pub(super) fn iter(self) -> impl Iterator<Item = i64> {
        (self.low..=self.high).step_by(self.stride.max(1) as usize)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Span {
    pub object: ObjectId,
    pub offsets: Offsets,
    /// The start and the end of the array, or else the object, that arithmetic has to stay in.
    pub extent: (i64, i64),
}

impl Span {
    fn join(self, other: Self) -> Self {
        let (first, second) = (self.offsets, other.offsets);
        let stride = gcd(gcd(first.stride, second.stride), first.low - second.low);
        let (low, high) = (first.low.min(second.low), first.high.max(second.high));
        Self { offsets: Offsets { low, high, stride }, ..self }
    }

    /// The span with its offsets continued to both ends of its extent.
    pub(super) fn widened(self) -> Self {
        let Offsets { low, high, stride } = self.offsets;
        let (start, end) = (self.extent.0.min(low), self.extent.1.max(high));
        Self {
            offsets: Offsets::between(start.into(), end.into(), low.into(), stride)
                .unwrap_or(self.offsets),
            ..self
        }
    }
}

/// Which integers other than 0 may have been converted to a pointer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Integers {
    #[default]
    None,
    Int,
    Any,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Targets {
    pub null: bool,
    /// It may never have been given a value.
    pub unset: bool,
    pub integers: Integers,
    /// It may point to any object that has escaped, or to memory that is not the program's.
    pub elsewhere: bool,
    /// One for each object and extent.
    pub spans: SmallVec<[Span; 1]>,
}

impl Targets {
    pub(super) fn null() -> Self {
        Self { null: true, ..Self::default() }
    }

    pub(super) fn unknown() -> Self {
        Self { null: true, integers: Integers::Any, elsewhere: true, ..Self::default() }
    }

    /// Whether it may be anything but null or one of its spans.
    pub(super) fn is_open(&self) -> bool {
        self.elsewhere || self.integers != Integers::None
    }

    /// The only object that it may point into, unless it is null or unset.
    pub(super) fn only_object(&self) -> Option<ObjectId> {
        let object = self.spans.first()?.object;
        (!self.is_open() && self.spans.iter().all(|span| span.object == object)).then_some(object)
    }

    pub(super) fn is_null(&self) -> bool {
        *self == Self::null()
    }

    /// Adds `other`, and tells whether that changed anything.
    pub(super) fn join(&mut self, other: &Self) -> bool {
        let flags =
            |targets: &Self| (targets.null, targets.unset, targets.integers, targets.elsewhere);
        let before = flags(self);
        self.null |= other.null;
        self.unset |= other.unset;
        self.integers = self.integers.max(other.integers);
        self.elsewhere |= other.elsewhere;
        let mut changed = flags(self) != before;
        for span in &other.spans {
            let same =
                |known: &&mut Span| (known.object, known.extent) == (span.object, span.extent);
            match self.spans.iter_mut().find(same) {
                Some(known) => {
                    let joined = known.join(*span);
                    changed |= std::mem::replace(known, joined) != joined;
                }
                None => {
                    self.spans.push(*span);
                    changed = true;
                }
            }
        }
        changed
    }
}
