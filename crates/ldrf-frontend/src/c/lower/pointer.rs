//! Pointer values: a number, as for integers, together with what it may point to.

use ldrf_core::{BinOp, Comparison, Cond, Overflow};
use smallvec::smallvec;

use super::Lowerer;
use super::memory::{FIRST_ADDRESS, Fact, Object, ObjectId};
use super::scalar::{Range, Scalar};
use super::targets::{Integers, Offsets, Span, Targets, gcd};
use crate::c::types::Integer;

/// Its number is `base + scale * index`, kept apart so that cases can be split on the index.
#[derive(Clone, Debug)]
pub(super) struct Pointer {
    pub base: i128,
    pub scale: i64,
    pub index: Scalar,
    pub targets: Targets,
}

/// The numbers that a pointer with these targets may have.
pub(super) fn range_of(targets: &Targets) -> Range {
    let points = targets.elsewhere || !targets.spans.is_empty();
    match targets.integers {
        _ if targets.unset => Integer::Long.range(),
        Integers::None => ((!targets.null).into(), i64::MAX.into()),
        Integers::Int if !points => Integer::Int.range(),
        _ => Integer::Long.range(),
    }
}

impl Pointer {
    pub(super) fn new(number: Scalar, targets: Targets) -> Self {
        match number.as_constant() {
            Some(base) => Self { base, scale: 1, index: Scalar::constant(0), targets },
            None => Self { base: 0, scale: 1, index: number, targets },
        }
    }

    /// A pointer of which only the targets are known.
    pub(super) fn vague(targets: Targets) -> Self {
        Self::new(Scalar::unknown(range_of(&targets)), targets)
    }

    /// A pointer that is not null, to memory that is not tracked.
    pub(super) fn foreign() -> Self {
        Self::vague(Targets { elsewhere: true, ..Targets::default() })
    }

    /// A pointer that was never given a value.
    pub(super) fn unset() -> Self {
        Self::vague(Targets { unset: true, ..Targets::default() })
    }

    pub(super) fn from_integer(value: Scalar) -> Self {
        let value = value.cast(Integer::Long, Overflow::Wrap);
        let integers = match value.range {
            (0, 0) => Integers::None,
            _ if value.fits(Integer::Int) => Integers::Int,
            _ => Integers::Any,
        };
        let null = value.range.0 <= 0 && 0 <= value.range.1;
        Self::new(value, Targets { null, integers, ..Targets::default() })
    }

    pub(super) fn is_constant(&self) -> bool {
        self.index.as_constant().is_some()
    }

    pub(super) fn number(&self) -> Scalar {
        let scaled = match self.index.as_constant() {
            Some(index) => Scalar::constant(index * i128::from(self.scale)),
            None => self.index.clone().exact(BinOp::Mul, Scalar::constant(self.scale.into())),
        };
        scaled.exact(BinOp::Add, Scalar::constant(self.base))
    }

    pub(super) fn is_not_null(&self) -> Cond {
        match self.targets.null || self.targets.unset {
            true => self.number().compare(Comparison::Ne, Scalar::constant(0)),
            false => true.into(),
        }
    }

    /// Accounts for arithmetic on what may be no address.
    fn move_integers(&mut self) {
        let targets = &mut self.targets;
        if targets.integers != Integers::None || targets.null && targets.spans.is_empty() {
            (targets.integers, targets.null) = (Integers::Any, true);
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn address_of(&self, object: ObjectId) -> Pointer {
        let span = Span { object, offsets: Offsets::one(0), extent: self.memory[object].extent() };
        self.pointer_to(Targets { spans: smallvec![span], ..Targets::default() })
    }

    /// A pointer with these targets, exact if they leave it one value.
    pub(super) fn pointer_to(&self, targets: Targets) -> Pointer {
        match self.memory.only_address(&targets).filter(|_| !targets.unset) {
            Some(address) => Pointer::new(Scalar::constant(address), targets),
            None => Pointer::vague(targets),
        }
    }

    pub(super) fn escape(&mut self, pointer: &Pointer) {
        self.memory.note_all(&pointer.targets, Fact::Escaped);
        self.spend(0);
    }

    /// Replaces each span by what `map` makes of it, or where that is nothing gives up its object.
    fn map_spans(&mut self, pointer: &mut Pointer, map: impl Fn(Span, &Object) -> Option<Span>) {
        for span in std::mem::take(&mut pointer.targets.spans) {
            match map(span, &self.memory[span.object]) {
                Some(span) => pointer.targets.spans.push(span),
                None => {
                    self.memory.note(span.object, Fact::Escaped);
                    pointer.targets.elsewhere = true;
                }
            }
        }
    }

    /// The address of the field at `offset` from `pointer`.
    pub(super) fn field_of(&mut self, mut pointer: Pointer, offset: i64) -> Pointer {
        pointer.base += i128::from(offset);
        if offset != 0 {
            pointer.move_integers();
        }
        self.map_spans(&mut pointer, |span, object| {
            let extent = object.extent();
            Some(Span {
                offsets: span.offsets.shifted(offset).clipped(extent.0, extent.1)?,
                extent,
                ..span
            })
        });
        pointer
    }

    /// Confines `pointer`, the address of an array of `size` bytes, to that array.
    pub(super) fn confined(mut pointer: Pointer, size: i64) -> Pointer {
        /// The arrays in this many elements of another are told apart.
        const ARRAYS: i64 = 8;
        let confine = |span: Span, offsets: Offsets| Span {
            offsets,
            extent: (offsets.low, span.extent.1.min(offsets.high + size)),
            ..span
        };
        for span in std::mem::take(&mut pointer.targets.spans) {
            let spans = &mut pointer.targets.spans;
            if span.offsets.count() + spans.len() as i64 <= ARRAYS {
                spans.extend(span.offsets.iter().map(|offset| confine(span, Offsets::one(offset))));
            } else {
                spans.push(confine(span, span.offsets));
            }
        }
        pointer
    }

    /// `pointer` plus `index` times `scale` bytes.
    pub(super) fn offset(&mut self, mut pointer: Pointer, index: Scalar, scale: i64) -> Pointer {
        // Adding a huge unsigned index moves a pointer back.
        let index = index.cast(Integer::Long, Overflow::Wrap);
        let ends = [index.range.0, index.range.1].map(|end| end * i128::from(scale));
        let (least, greatest) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        if (least, greatest) == (0, 0) {
            return pointer;
        }
        pointer.move_integers();
        let is_bytewise = scale.abs() == 1;
        self.map_spans(&mut pointer, |span, object| {
            if is_bytewise && object.is(Fact::Rearranged) {
                return None;
            }
            let (low, high) =
                (i128::from(span.offsets.low) + least, i128::from(span.offsets.high) + greatest);
            let stride = if least == greatest {
                span.offsets.stride
            } else {
                gcd(span.offsets.stride, scale)
            };
            let within = |extent: (i64, i64)| {
                let offsets = Offsets::between(
                    low.max(extent.0.into()),
                    high.min(extent.1.into()),
                    low,
                    stride,
                )?;
                Some(Span { offsets, extent, ..span })
            };
            // Counting bytes backwards is how one gets from a field to its struct.
            let may_leave_array = is_bytewise && greatest < 0;
            within(span.extent).filter(|_| !may_leave_array).or_else(|| within(object.extent()))
        });
        let is_number = pointer.targets.integers == Integers::Any;
        let moved = match index.as_constant() {
            Some(_) => Pointer { base: pointer.base + least, ..pointer },
            None if pointer.is_constant() => {
                Pointer { base: pointer.number().range.0, scale, index, ..pointer }
            }
            None => {
                let distance = index.exact(BinOp::Mul, Scalar::constant(scale.into()));
                let number = self.bounded(pointer.number().exact(BinOp::Add, distance));
                Pointer::new(number, pointer.targets)
            }
        };
        match is_number {
            true => Pointer::new(
                self.bounded(moved.number().cast(Integer::Long, Overflow::Wrap)),
                moved.targets,
            ),
            false => moved,
        }
    }

    /// Whether the numbers of two pointers are in the order and at the distance of the real ones.
    fn are_comparable(&self, left: &Pointer, right: &Pointer) -> bool {
        let object = left.targets.only_object();
        object == right.targets.only_object()
            && object.is_some_and(|object| !self.memory.is_summary(object))
    }

    pub(super) fn difference(
        &mut self,
        left: &Pointer,
        right: &Pointer,
        scale: Option<i64>,
    ) -> Scalar {
        match scale.filter(|scale| *scale > 0 && self.are_comparable(left, right)) {
            Some(scale)
                if left
                    .targets
                    .spans
                    .iter()
                    .all(|span| !self.memory[span.object].is(Fact::Rearranged)) =>
            {
                let bytes = left.number().apply(BinOp::Sub, right.number(), Integer::Long);
                self.bounded(bytes.apply(BinOp::Div, Scalar::constant(scale.into()), Integer::Long))
            }
            _ => {
                // Adding the difference to one of them may lead to the other.
                if left.targets.only_object() != right.targets.only_object() {
                    self.escape(left);
                    self.escape(right);
                }
                Scalar::unknown(Integer::Long.range())
            }
        }
    }

    pub(super) fn compare_pointers(
        &self,
        comparison: Comparison,
        left: &Pointer,
        right: &Pointer,
    ) -> Cond {
        let is_equality = matches!(comparison, Comparison::Eq | Comparison::Ne);
        for (pointer, other) in [(left, right), (right, left)] {
            if is_equality && other.targets.is_null() {
                return if comparison == Comparison::Ne {
                    pointer.is_not_null()
                } else {
                    !pointer.is_not_null()
                };
            }
        }
        // An integer must not be mistaken for an address that we made up.
        let may_collide = |pointer: &Pointer, other: &Pointer| {
            pointer.targets.integers != Integers::None
                && pointer.number().range.1 >= FIRST_ADDRESS
                && !other.targets.spans.is_empty()
        };
        if self.are_comparable(left, right)
            || is_equality && !may_collide(left, right) && !may_collide(right, left)
        {
            left.number().compare(comparison, right.number())
        } else {
            Scalar::unknown((0, 1)).expr.eq(1)
        }
    }

    /// The integer that `pointer` converts to.
    pub(super) fn pointer_as_integer(&mut self, pointer: &Pointer) -> Scalar {
        self.escape(pointer);
        match pointer.targets.spans.is_empty() && !pointer.targets.elsewhere {
            true => pointer.number(),
            false => Scalar::unknown(Integer::Long.range()),
        }
    }
}
