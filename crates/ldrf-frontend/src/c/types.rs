//! The types of C and their layout, as on x86-64 Linux.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::ast::ExprId;

/// No object is larger, so offsets and addresses cannot overflow.
pub(super) const MAX_SIZE: i64 = 1 << 40;

/// An integer type, in order of conversion rank with the unsigned type after the signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Integer {
    Bool,
    Char,
    SignedChar,
    UnsignedChar,
    Short,
    UnsignedShort,
    Int,
    Unsigned,
    Long,
    UnsignedLong,
    LongLong,
    UnsignedLongLong,
}

impl Integer {
    #[rustfmt::skip]
    const ALL: [Self; 12] = [
        Self::Bool, Self::Char, Self::SignedChar, Self::UnsignedChar, Self::Short, Self::UnsignedShort,
        Self::Int, Self::Unsigned, Self::Long, Self::UnsignedLong, Self::LongLong, Self::UnsignedLongLong,
    ];

    /// The type of this size in bytes.
    pub(super) fn sized(size: i64, signed: bool) -> Option<Self> {
        Self::ALL[2..].iter().copied().find(|ty| ty.size() == size && ty.is_signed() == signed)
    }

    pub(super) fn size(self) -> i64 {
        match self {
            Self::Bool | Self::Char | Self::SignedChar | Self::UnsignedChar => 1,
            Self::Short | Self::UnsignedShort => 2,
            Self::Int | Self::Unsigned => 4,
            _ => 8,
        }
    }

    pub(super) fn is_signed(self) -> bool {
        matches!(
            self,
            Self::Char | Self::SignedChar | Self::Short | Self::Int | Self::Long | Self::LongLong
        )
    }

    /// The least and the greatest value.
    pub(super) fn range(self) -> (i128, i128) {
        let values = 1_i128 << (8 * self.size());
        match self {
            Self::Bool => (0, 1),
            _ if self.is_signed() => (-values / 2, values / 2 - 1),
            _ => (0, values - 1),
        }
    }

    pub(super) fn contains(self, value: i128) -> bool {
        let (least, greatest) = self.range();
        (least..=greatest).contains(&value)
    }

    /// `value` converted to this type.
    pub(super) fn wrap(self, value: i128) -> i128 {
        let (least, greatest) = self.range();
        match self {
            Self::Bool => (value != 0).into(),
            _ => (value.wrapping_sub(least) & (greatest - least)) + least,
        }
    }

    pub(super) fn promoted(self) -> Self {
        self.max(Self::Int)
    }

    /// The type of the usual arithmetic conversions.
    pub(super) fn common(self, other: Self) -> Self {
        match (self.min(other), self.max(other)) {
            (Self::UnsignedLong, Self::LongLong) => Self::UnsignedLongLong,
            (_, higher) => higher.promoted(),
        }
    }
}

/// A qualified type: an entry of [`Types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Type {
    index: u32,
    qualifiers: u8,
}

impl Type {
    pub(super) const CONST: u8 = 1;
    pub(super) const VOLATILE: u8 = 2;
    pub(super) const ATOMIC: u8 = 4;

    pub(super) const INT: Self = Self::integer(Integer::Int);
    pub(super) const BOOL: Self = Self::integer(Integer::Bool);
    pub(super) const LONG: Self = Self::integer(Integer::Long);
    pub(super) const SIZE: Self = Self::integer(Integer::UnsignedLong);
    pub(super) const VOID: Self = Self { index: Integer::ALL.len() as u32, qualifiers: 0 };
    pub(super) const VOID_POINTER: Self = Self { index: Self::VOID.index + 1, qualifiers: 0 };

    pub(super) const fn integer(integer: Integer) -> Self {
        Self { index: integer as u32, qualifiers: 0 }
    }

    pub(super) fn as_integer(self) -> Option<Integer> {
        Integer::ALL.get(self.index as usize).copied()
    }

    pub(super) fn qualified(self, qualifiers: u8) -> Self {
        Self { qualifiers: self.qualifiers | qualifiers, ..self }
    }

    pub(super) fn unqualified(self) -> Self {
        Self { qualifiers: 0, ..self }
    }

    pub(super) fn qualifiers(self) -> u8 {
        self.qualifiers
    }

    pub(super) fn is_atomic(self) -> bool {
        self.qualifiers & Self::ATOMIC != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Length {
    Fixed(i64),
    Variable(ExprId),
    Unspecified,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Integer(Integer),
    Void,
    Pointer(Type),
    /// An arithmetic type whose values are not modelled, with its size unless that is 0.
    Unmodelled(i64),
    Array(Type, Length),
    Record(usize),
    /// The parameters are those that a prototype names.
    Function {
        result: Type,
        parameters: Vec<Type>,
    },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub size: i64,
    pub align: i64,
    /// False where attributes or pragmas move things: then only the order of the fields is right.
    pub is_exact: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Field<'a> {
    pub name: Option<&'a str>,
    pub ty: Type,
    pub offset: i64,
    /// The width of a bit-field, which lies somewhere in the `ty` at `offset`.
    pub bits: Option<u8>,
}

#[derive(Debug, Default)]
pub(super) struct Record<'a> {
    pub is_union: bool,
    pub is_mutex: bool,
    pub fields: Vec<Field<'a>>,
    /// The field that has a name, or the anonymous one that holds it.
    pub names: FxHashMap<&'a str, usize>,
    pub layout: Option<Layout>,
}

/// Every type of a translation unit, each once.
#[derive(Debug)]
pub(super) struct Types<'a> {
    kinds: IndexSet<Kind, FxBuildHasher>,
    array_layouts: FxHashMap<u32, Layout>,
    pub records: Vec<Record<'a>>,
}

impl<'a> Types<'a> {
    pub(super) fn new() -> Self {
        let builtin = Integer::ALL.map(Kind::Integer).into_iter();
        let kinds = builtin.chain([Kind::Void, Kind::Pointer(Type::VOID)]).collect();
        Self { kinds, array_layouts: FxHashMap::default(), records: Vec::new() }
    }

    pub(super) fn intern(&mut self, kind: Kind) -> Type {
        let layout = match kind {
            Kind::Array(element, Length::Fixed(length)) => self.layout(element).map(|element| {
                Layout { size: element.size.saturating_mul(length).min(MAX_SIZE), ..element }
            }),
            _ => None,
        };
        let index = self.kinds.insert_full(kind).0 as u32;
        self.array_layouts.extend(layout.map(|layout| (index, layout)));
        Type { index, qualifiers: 0 }
    }

    pub(super) fn pointer_to(&mut self, target: Type) -> Type {
        self.intern(Kind::Pointer(target))
    }

    pub(super) fn kind(&self, ty: Type) -> &Kind {
        &self.kinds[ty.index as usize]
    }

    pub(super) fn pointee(&self, ty: Type) -> Option<Type> {
        match self.kind(ty) {
            Kind::Pointer(target) => Some(*target),
            _ => None,
        }
    }

    pub(super) fn record(&self, ty: Type) -> Option<&Record<'a>> {
        match self.kind(ty) {
            Kind::Record(index) => Some(&self.records[*index]),
            _ => None,
        }
    }

    pub(super) fn is_aggregate(&self, ty: Type) -> bool {
        matches!(self.kind(ty), Kind::Array(..) | Kind::Record(_))
    }

    /// `None` for a type that is incomplete or of variable size.
    pub(super) fn layout(&self, ty: Type) -> Option<Layout> {
        let scalar = |size| Some(Layout { size, align: size, is_exact: true });
        match self.kind(ty) {
            Kind::Integer(integer) => scalar(integer.size()),
            Kind::Void | Kind::Function { .. } => scalar(1),
            Kind::Pointer(_) => scalar(8),
            Kind::Unmodelled(0) => Some(Layout { size: 64, align: 64, is_exact: false }),
            Kind::Unmodelled(size) => scalar(*size),
            Kind::Array(..) => self.array_layouts.get(&ty.index).copied(),
            Kind::Record(index) => self.records[*index].layout,
        }
    }

    pub(super) fn size(&self, ty: Type) -> Option<i64> {
        self.layout(ty).map(|layout| layout.size)
    }

    /// Gives a record its fields, and these their offsets.
    pub(super) fn complete(&mut self, index: usize, fields: Vec<Field<'a>>, is_exact: bool) {
        let round_up = |value: i64, unit: i64| (value + unit - 1) / unit * unit;
        let mut whole = Layout { size: 0, align: 1, is_exact };
        let (mut placed, mut names) = (Vec::new(), FxHashMap::default());
        let mut next_bit = 0;
        for mut field in fields {
            let layout = self.layout(field.ty).unwrap_or_else(|| self.flexible_layout(field.ty));
            let (unit, start) =
                (8 * layout.align, if self.records[index].is_union { 0 } else { next_bit });
            let (start, width) = match field.bits.map(i64::from) {
                Some(width) if width > 0 && start % unit + width <= unit => (start, width),
                width => (round_up(start, unit), width.unwrap_or(8 * layout.size)),
            };
            next_bit = (start + width).min(8 * MAX_SIZE);
            field.offset = start / unit * layout.align;
            whole.size = whole.size.max(round_up(next_bit, 8) / 8);
            whole.is_exact &=
                layout.is_exact && !(field.ty.is_atomic() && self.is_aggregate(field.ty));
            match (field.name, self.record(field.ty)) {
                (Some(name), _) => drop(names.insert(name, placed.len())),
                (None, Some(inner)) => {
                    names.extend(inner.names.keys().map(|name| (*name, placed.len())))
                }
                (None, None) => continue,
            }
            whole.align = whole.align.max(layout.align);
            placed.push(field);
        }
        whole.size = round_up(whole.size, whole.align);
        let record = &mut self.records[index];
        (record.fields, record.names, record.layout) = (placed, names, Some(whole));
    }

    fn flexible_layout(&self, ty: Type) -> Layout {
        let element = match self.kind(ty) {
            Kind::Array(element, _) => self.layout(*element),
            _ => None,
        };
        Layout { size: 0, ..element.unwrap_or(Layout { size: 0, align: 1, is_exact: false }) }
    }
}
