//! Memory.

use std::rc::Rc;

use super::{Expr, Extent, FunctionId, Int, Name, Scalar};

/// How many of an object there are, and when.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    /// One, from the start.
    Static,
    /// One for each thread, from its start.
    PerThread,
    /// One for each call of the only function that names it.
    Stack,
    /// One for each time that it is allocated. Its address is that of the latest.
    Heap,
    /// Like `Heap`, and its address is the handle of a thread.
    Thread,
    /// Any number, from the start: nothing that is stored replaces what was there.
    Pool,
    Code(FunctionId),
}

/// What an object holds before the program writes it, and who else does.
#[derive(Clone, Debug)]
pub(crate) enum Content {
    /// Zero, but for these values at these offsets, which are sorted and do not overlap.
    Parts(Rc<[(i64, Scalar, Expr)]>),
    /// The characters of a string literal.
    Text(Rc<[u8]>),
    /// Whatever code outside the program has put there before it starts.
    Input,
    /// A library or another process may change it at any time.
    Volatile,
}

#[derive(Clone, Debug)]
pub(crate) struct Object {
    /// Empty if the source does not name it.
    pub name: Name,
    pub storage: Storage,
    pub size: Option<i64>,
    pub shape: Option<Rc<Shape>>,
    pub content: Content,
    /// Code outside the program can name it.
    pub is_exported: bool,
    /// Writing it is undefined.
    pub is_constant: bool,
    /// It may take the place of an object that is freed for it.
    pub is_moved: bool,
    /// It is part of a library model, and not of the source.
    pub is_internal: bool,
}

impl Object {
    /// No object is larger, so that offsets cannot overflow.
    pub(crate) const MAX_SIZE: i64 = 1 << 40;

    pub(crate) fn new(name: impl Into<Name>, storage: Storage, size: Option<i64>) -> Self {
        Self {
            name: name.into(),
            storage,
            size,
            shape: None,
            content: Content::Parts(Rc::new([])),
            is_exported: false,
            is_constant: false,
            is_moved: false,
            is_internal: false,
        }
    }

    /// The first values that overlap the bytes from `start` up to `end`.
    pub(crate) fn parts_in(&self, start: i64, end: i64) -> &[(i64, Scalar, Expr)] {
        let Content::Parts(parts) = &self.content else { return &[] };
        let first = parts.partition_point(|(offset, ty, _)| offset + ty.max_size() <= start);
        let rest = &parts[first..];
        &rest[..rest.partition_point(|(offset, ..)| *offset < end)]
    }

    /// The first value of the `ty` at `offset`, if it is a constant or an address.
    pub(crate) fn first_value(&self, offset: i64, ty: Int) -> Option<Expr> {
        let Content::Parts(_) = self.content else { return None };
        match self.parts_in(offset, offset + ty.size()) {
            [] => Some(Expr::Const(0)),
            [(at, Scalar::Int(stored), value)] if (*at, stored.size()) == (offset, ty.size()) => {
                match value {
                    Expr::Const(value) => Some(Expr::Const(ty.wrap(*value))),
                    address => address.as_address().map(|_| address.clone()),
                }
            }
            _ => None,
        }
    }
}

/// The parts of a piece of memory, for naming and copying them.
#[derive(Debug)]
pub(crate) enum Shape {
    Scalar(Scalar),
    Array {
        element: Rc<Shape>,
        length: Option<i64>,
    },
    /// In order of offset. Those of a union overlap.
    Record {
        fields: Vec<Field>,
        size: i64,
    },
}

#[derive(Debug)]
pub(crate) struct Field {
    /// `None` if its own fields count as those of the record.
    pub name: Option<Name>,
    pub offset: i64,
    pub shape: Rc<Shape>,
}

impl Shape {
    /// A copy has at most this many parts of its own type; the rest is copied as bytes.
    const COPIED_PARTS: usize = 64;

    pub(crate) fn size(&self) -> i64 {
        let (mut shape, mut count) = (self, 1_i64);
        while let Self::Array { element, length } = shape {
            (shape, count) = (element, count.saturating_mul(length.unwrap_or(0)));
        }
        match shape {
            Self::Scalar(scalar) => scalar.max_size(),
            Self::Record { size, .. } => *size,
            Self::Array { .. } => 0,
        }
        .saturating_mul(count)
        .min(Object::MAX_SIZE)
    }

    /// Parts that cover `size` bytes of consecutive values of this shape, padding included.
    pub(crate) fn cover(&self, size: i64) -> Vec<(i64, Scalar)> {
        let mut scalars = Vec::new();
        let stride = self.size().max(1);
        if size / stride <= Self::COPIED_PARTS as i64 {
            (0..size / stride).for_each(|index| self.scalars(index * stride, 0, &mut scalars));
        }
        let bytes = |start, end| (start, Scalar::Bytes(Extent::Exactly(end - start)));
        let (mut parts, mut covered) = (Vec::new(), 0);
        for (offset, scalar) in scalars {
            if offset >= covered && offset + scalar.max_size() <= size {
                parts.extend((offset > covered).then(|| bytes(covered, offset)));
                parts.push((offset, scalar));
                covered = offset + scalar.max_size();
            }
        }
        parts.extend((covered < size).then(|| bytes(covered, size)));
        parts
    }

    fn scalars(&self, offset: i64, depth: usize, scalars: &mut Vec<(i64, Scalar)>) {
        if scalars.len() >= Self::COPIED_PARTS || depth > 16 || self.size() == 0 {
            return;
        }
        match self {
            Self::Scalar(scalar) => scalars.push((offset, *scalar)),
            Self::Array { element, length: Some(length @ ..=32) } if element.size() > 1 => {
                for index in 0..*length {
                    element.scalars(offset + index * element.size(), depth + 1, scalars);
                }
            }
            Self::Array { .. } => {
                scalars.push((offset, Scalar::Bytes(Extent::Exactly(self.size()))));
            }
            Self::Record { fields, .. } => {
                for field in fields {
                    field.shape.scalars(offset + field.offset, depth + 1, scalars);
                }
            }
        }
    }
}
