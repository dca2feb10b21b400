//! Where in an object an address may lead.

use std::fmt;

use crate::ir::{Extent, Object, ObjectId, Scalar, Step};
use crate::passes::region::{Region, gcd};

const WHOLE: (i64, i64) = (0, Object::MAX_SIZE);

/// A location set in the sense of Wilson and Lam, kept within an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::passes) struct Target {
    pub object: ObjectId,
    pub offset: i64,
    /// Unless this is 0, any multiple of it may be added.
    pub stride: i64,
    /// The start and the end of the array that it stays in.
    bounds: (i64, i64),
    /// Unless this is 0, it is anywhere in an array of so many characters that starts there.
    width: i64,
    /// The array in a field that it stays in, which its own stride may not show.
    field: Option<Field>,
}

/// `size` bytes from `offset`, or from any multiple of `stride` away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Field {
    offset: i64,
    size: i64,
    stride: i64,
}

/// How an address is made from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Shift {
    Step(Step),
    /// An index of so many bytes.
    Constant(i64),
    /// An index of any multiple of so many bytes.
    Variable(i64),
    /// Arithmetic on integers.
    Anywhere,
}

/// The bytes that an access may touch.
#[derive(Clone, Copy, Debug)]
pub(in crate::passes) struct Reached {
    pub region: Region,
    /// It touches all of one element, and nothing else.
    pub is_element: bool,
}

impl Target {
    pub(super) fn start_of(object: ObjectId) -> Self {
        Self { object, offset: 0, stride: 0, bounds: WHOLE, width: 0, field: None }
    }

    /// Its offset and its stride, unless it may lie between those.
    pub(super) fn position(self) -> Option<(i64, i64)> {
        (self.width == 0).then_some((self.offset, self.stride))
    }

    fn anywhere(self) -> Self {
        Self { stride: 1, ..Self::start_of(self.object) }
    }

    /// It, or any multiple of `stride` away.
    pub(super) fn spread(self, stride: i64) -> Self {
        match gcd(self.stride, stride) {
            0 => self,
            stride if stride < self.width => self.anywhere(),
            stride => Self { offset: self.offset.rem_euclid(stride), stride, ..self },
        }
    }

    fn moved(self, bytes: i64) -> Self {
        let Some(offset) =
            self.offset.checked_add(bytes).filter(|it| it.unsigned_abs() < Object::MAX_SIZE as u64)
        else {
            return self.anywhere();
        };
        let stays = self.stride > 0 || (self.bounds.0..=self.bounds.1).contains(&offset);
        let field = self.field.filter(|field| (0..=field.size).contains(&bytes));
        Self { offset, bounds: if stays { self.bounds } else { WHOLE }, field, ..self }.spread(0)
    }

    pub(super) fn shifted(self, shift: Shift) -> Self {
        match shift {
            Shift::Variable(1) if self.width > 0 => self,
            Shift::Constant(bytes) if bytes.unsigned_abs() < self.width as u64 => self,
            _ if self.width > 0 => self.anywhere(),
            // Subtracting an offset leads from a member back to its struct.
            Shift::Anywhere | Shift::Variable(-1) => self.anywhere(),
            Shift::Constant(bytes) | Shift::Step(Step::Field(bytes)) => self.moved(bytes),
            Shift::Variable(scale) => self.spread(scale),
            Shift::Step(Step::Cast) => Self { bounds: WHOLE, field: None, ..self },
            Shift::Step(Step::Array { size, is_open, .. }) if self.stride == 0 => Self {
                bounds: (self.offset, if is_open { WHOLE.1 } else { self.offset + size }),
                ..self
            },
            Shift::Step(Step::Array { size, element: 1, .. })
                if (2..=self.stride).contains(&size) =>
            {
                Self { width: size, ..self }
            }
            Shift::Step(Step::Array { size, .. })
                if self.field.is_none() && (1..self.stride).contains(&size) =>
            {
                Self {
                    field: Some(Field { offset: self.offset, size, stride: self.stride }),
                    ..self
                }
            }
            Shift::Step(Step::Array { .. }) => self,
        }
    }

    /// Like [`reach`](Self::reach), if the array in a field that it stays in says more than that.
    pub(in crate::passes) fn reach_in_field(self, ty: Scalar, object: &Object) -> Option<Reached> {
        let Field { offset, size, stride } =
            self.field.filter(|it| self.stride < it.stride && self.width == 0)?;
        let is_whole = matches!(ty, Scalar::Int(_) | Scalar::Bytes(Extent::Exactly(_)));
        let fields = Self { offset, stride, width: size, ..self };
        fields.reach(ty, object).filter(|_| is_whole && ty.max_size() <= size)
    }

    /// `None` if the access would be out of bounds.
    pub(in crate::passes) fn reach(self, ty: Scalar, object: &Object) -> Option<Reached> {
        let object_end = object.size.unwrap_or(Object::MAX_SIZE);
        let (array_start, array_end) = (self.bounds.0.max(0), self.bounds.1.min(object_end));
        let is_whole = matches!(ty, Scalar::Int(_) | Scalar::Bytes(Extent::Exactly(_)));
        let is_string = ty == Scalar::Bytes(Extent::String);
        let block = |start: i64, end: i64| {
            (start < end)
                .then(|| Reached { region: Region::single(start, end - start), is_element: false })
        };
        let mut size = ty.max_size();
        if self.stride == 0 {
            if is_whole && self.offset >= 0 && size > 0 && self.offset + size <= object_end {
                return Some(Reached {
                    region: Region::single(self.offset, size),
                    is_element: true,
                });
            }
            // A string at the very end of an array belongs to what follows.
            let end = if is_string && self.offset < array_end { array_end } else { object_end };
            return block(self.offset.max(0), end.min(self.offset + size));
        }
        let first = array_start + (self.offset - array_start).rem_euclid(self.stride);
        if self.width > 0 && (is_string || size <= self.width) {
            size = self.width;
        } else if self.width > 0 || size > self.stride {
            return block(
                first,
                if is_string { array_end } else { object_end.min(array_end + size) },
            );
        }
        let last = if is_whole { array_end - size } else { array_end - 1 };
        let region = Region::spaced(first, last, size, self.stride);
        (first <= last && size > 0)
            .then_some(Reached { region, is_element: is_whole && self.width == 0 })
    }
}

/// What it adds to the start of its object.
impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.offset != 0 {
            write!(f, "{:+}", self.offset)?;
        }
        if self.stride > 0 {
            write!(f, "+{}k", self.stride)?;
        }
        if self.width > 0 {
            write!(f, "+(0..{})", self.width)?;
        }
        match self.bounds {
            WHOLE => Ok(()),
            (start, Object::MAX_SIZE) => write!(f, " in {start}.."),
            (start, end) => write!(f, " in {start}..{end}"),
        }
    }
}
