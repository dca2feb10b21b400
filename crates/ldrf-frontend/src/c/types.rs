//! The types of C and their sizes, as GCC has them on x86 Linux.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::ast::VariableId;

/// No object is larger, so offsets and addresses cannot overflow.
pub(super) const MAX_SIZE: i64 = 1 << 40;

/// The sizes of `long` and of pointers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum DataModel {
    /// i386.
    Ilp32,
    /// x86-64.
    #[default]
    Lp64,
}

/// An integer type, in order of conversion rank with the unsigned type after the signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Integer {
    Bool,
    Char,
    /// Plain `char` under `-funsigned-char`.
    CharUnsigned,
    SignedChar,
    UnsignedChar,
    Short,
    UnsignedShort,
    Int,
    Unsigned,
    /// `long` under `-m32`.
    Long32,
    UnsignedLong32,
    Long,
    UnsignedLong,
    LongLong,
    UnsignedLongLong,
}

impl Integer {
    #[rustfmt::skip]
    const ALL: [Self; 15] = [
        Self::Bool, Self::Char, Self::CharUnsigned, Self::SignedChar, Self::UnsignedChar,
        Self::Short, Self::UnsignedShort, Self::Int, Self::Unsigned, Self::Long32, Self::UnsignedLong32,
        Self::Long, Self::UnsignedLong, Self::LongLong, Self::UnsignedLongLong,
    ];

    /// The type of this size in bytes.
    pub(super) fn sized(size: i64, signed: bool) -> Option<Self> {
        Self::ALL[3..].iter().copied().find(|ty| ty.size() == size && ty.is_signed() == signed)
    }

    pub(super) fn size(self) -> i64 {
        match self {
            Self::Bool
            | Self::Char
            | Self::CharUnsigned
            | Self::SignedChar
            | Self::UnsignedChar => 1,
            Self::Short | Self::UnsignedShort => 2,
            Self::Int | Self::Unsigned | Self::Long32 | Self::UnsignedLong32 => 4,
            _ => 8,
        }
    }

    pub(super) fn is_signed(self) -> bool {
        matches!(
            self,
            Self::Char
                | Self::SignedChar
                | Self::Short
                | Self::Int
                | Self::Long32
                | Self::Long
                | Self::LongLong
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
            (Self::Unsigned, Self::Long32) => Self::UnsignedLong32,
            (Self::UnsignedLong, Self::LongLong) => Self::UnsignedLongLong,
            (_, higher) => higher.promoted(),
        }
    }
}

/// A floating type, in order of conversion rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Real {
    Float16,
    Float,
    Float32,
    Float32x,
    Double,
    Float64,
    Float64x,
    LongDouble,
    Float128,
    Decimal32,
    Decimal64,
    Decimal128,
}

/// An arithmetic type whose values are not modelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Unmodelled {
    Real(Real),
    Int128,
    UnsignedInt128,
    /// With the type of each part.
    Complex(Type),
    /// With the type of each element, and the size of the whole in bytes.
    Vector(Type, i64),
}

/// A qualified type: an entry of [`Types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Type {
    index: u32,
    qualifiers: u8,
    /// One more than the logarithm of the alignment that a typedef gives it, or 0.
    alignment: u8,
    /// Tells an enumeration from its integer type and from others, unless it is 0.
    enumeration: u16,
}

impl Type {
    pub(super) const CONST: u8 = 1;
    pub(super) const VOLATILE: u8 = 2;
    pub(super) const ATOMIC: u8 = 4;
    pub(super) const RESTRICT: u8 = 8;

    pub(super) const INT: Self = Self::integer(Integer::Int);
    pub(super) const BOOL: Self = Self::integer(Integer::Bool);
    pub(super) const VOID: Self = Self::at(Integer::ALL.len() as u32);
    pub(super) const VOID_POINTER: Self = Self::at(Self::VOID.index + 1);

    const fn at(index: u32) -> Self {
        Self { index, qualifiers: 0, alignment: 0, enumeration: 0 }
    }

    pub(super) const fn integer(integer: Integer) -> Self {
        Self::at(integer as u32)
    }

    pub(super) fn as_integer(self) -> Option<Integer> {
        Integer::ALL.get(self.index as usize).copied()
    }

    pub(super) fn qualified(self, qualifiers: u8) -> Self {
        Self { qualifiers: self.qualifiers | qualifiers, ..self }
    }

    /// The type without its qualifiers, and without the alignment of a typedef.
    pub(super) fn unqualified(self) -> Self {
        Self { qualifiers: 0, alignment: 0, ..self }
    }

    pub(super) fn qualifiers(self) -> u8 {
        self.qualifiers
    }

    pub(super) fn is_atomic(self) -> bool {
        self.qualifiers & Self::ATOMIC != 0
    }

    /// The type with an alignment of `bytes`, which is a power of two.
    pub(super) fn aligned(self, bytes: i64) -> Self {
        Self { alignment: bytes.trailing_zeros() as u8 + 1, ..self }
    }

    /// The enumeration with this number, whose values have this type.
    pub(super) fn enumerated(self, number: usize) -> Self {
        Self { enumeration: (number % usize::from(u16::MAX)) as u16 + 1, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Length {
    Fixed(i64),
    /// The hidden variable, a `size_t`, that is given the length where the type is written.
    Variable(VariableId),
    Unspecified,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Integer(Integer),
    Void,
    Pointer(Type),
    Unmodelled(Unmodelled),
    Array(Type, Length),
    Record(usize),
    /// The parameters are those that a prototype names.
    Function {
        result: Type,
        parameters: Vec<Type>,
        is_variadic: bool,
        has_prototype: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub size: i64,
    /// The alignment as a field.
    pub align: i64,
    /// An attribute or `_Alignas` asks for the alignment.
    pub is_requested: bool,
}

/// Where a bit-field lies, from the first byte that holds any of its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BitField {
    pub width: u8,
    /// The number of bits below it in its first byte.
    pub shift: u8,
    /// The number of bytes that hold its bits, lowest first.
    pub bytes: u8,
}

impl BitField {
    /// Its bits, if its first byte is at `offset`.
    pub(super) fn bits_from(self, offset: i64) -> std::ops::Range<i64> {
        let start = 8 * offset + i64::from(self.shift);
        start..start + i64::from(self.width)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Field<'a> {
    /// `None` for an anonymous struct or union.
    pub name: Option<&'a str>,
    pub ty: Type,
    pub offset: i64,
    pub bits: Option<BitField>,
    /// What `__alignof__` gives for it.
    pub align: i64,
}

/// A named field: see [`Types::field`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct FieldId {
    pub record: u32,
    pub index: u32,
}

#[derive(Debug, Default)]
pub(super) struct Record<'a> {
    pub tag: Option<&'a str>,
    pub is_union: bool,
    /// As a parameter, it takes a value of any of its members.
    pub is_transparent: bool,
    /// In order, without the bit-fields that have no name.
    pub fields: Vec<Field<'a>>,
    /// The field that has a name, or the anonymous one that holds it.
    pub names: FxHashMap<&'a str, usize>,
    pub layout: Option<Layout>,
}

/// Every type of a program, each once. Each file has records of its own.
#[derive(Debug)]
pub(super) struct Types<'a> {
    model: DataModel,
    kinds: IndexSet<Kind, FxBuildHasher>,
    array_layouts: FxHashMap<u32, Layout>,
    pub records: Vec<Record<'a>>,
}

impl<'a> Types<'a> {
    pub(super) fn new(model: DataModel) -> Self {
        let builtin = Integer::ALL.map(Kind::Integer).into_iter();
        let kinds = builtin.chain([Kind::Void, Kind::Pointer(Type::VOID)]).collect();
        Self { model, kinds, array_layouts: FxHashMap::default(), records: Vec::new() }
    }

    fn by_model<T>(&self, ilp32: T, lp64: T) -> T {
        if self.model == DataModel::Ilp32 { ilp32 } else { lp64 }
    }

    pub(super) fn pointer_size(&self) -> i64 {
        self.by_model(4, 8)
    }

    pub(super) fn long(&self) -> Integer {
        self.by_model(Integer::Long32, Integer::Long)
    }

    pub(super) fn unsigned_long(&self) -> Integer {
        self.by_model(Integer::UnsignedLong32, Integer::UnsignedLong)
    }

    /// `size_t`, which is also `uintptr_t`.
    pub(super) fn size_type(&self) -> Integer {
        self.by_model(Integer::Unsigned, Integer::UnsignedLong)
    }

    /// `ptrdiff_t`, which is also `intptr_t`.
    pub(super) fn difference_type(&self) -> Integer {
        self.by_model(Integer::Int, Integer::Long)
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
        Type::at(index)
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

    pub(super) fn field(&self, id: FieldId) -> &Field<'a> {
        &self.records[id.record as usize].fields[id.index as usize]
    }

    pub(super) fn is_aggregate(&self, ty: Type) -> bool {
        matches!(self.kind(ty), Kind::Array(..) | Kind::Record(_))
    }

    /// `None` for a type that is incomplete or of variable size.
    pub(super) fn layout(&self, ty: Type) -> Option<Layout> {
        let plain = |size, align| Layout { size, align, is_requested: false };
        let scalar = |size: i64| plain(size, size.min(self.pointer_size()));
        let mut layout = match *self.kind(ty) {
            Kind::Integer(integer) => scalar(integer.size()),
            Kind::Void | Kind::Function { .. } => scalar(1),
            Kind::Pointer(_) => scalar(self.pointer_size()),
            Kind::Unmodelled(Unmodelled::Real(real)) => match real {
                Real::Float16 => scalar(2),
                Real::Float | Real::Float32 | Real::Decimal32 => scalar(4),
                Real::Double | Real::Float64 | Real::Float32x => scalar(8),
                Real::Decimal64 => plain(8, 8),
                Real::LongDouble | Real::Float64x => self.by_model(plain(12, 4), plain(16, 16)),
                Real::Float128 | Real::Decimal128 => plain(16, 16),
            },
            Kind::Unmodelled(Unmodelled::Int128 | Unmodelled::UnsignedInt128) => plain(16, 16),
            Kind::Unmodelled(Unmodelled::Complex(part)) => {
                self.layout(part).map(|part| plain(2 * part.size, part.align))?
            }
            // Without MMX, such a vector is laid out as a `long long`.
            Kind::Unmodelled(Unmodelled::Vector(element, 8)) if element.as_integer().is_some() => {
                scalar(8)
            }
            Kind::Unmodelled(Unmodelled::Vector(_, size)) => plain(size, size),
            Kind::Array(..) => *self.array_layouts.get(&ty.index)?,
            Kind::Record(index) => self.records[index].layout?,
        };
        if ty.alignment > 0 {
            (layout.align, layout.is_requested) = (1 << (ty.alignment - 1), true);
        } else if ty.is_atomic() && matches!(layout.size, 2 | 4 | 8 | 16) {
            layout.align = layout.align.max(layout.size);
        }
        Some(layout)
    }

    pub(super) fn size(&self, ty: Type) -> Option<i64> {
        self.layout(ty).map(|layout| layout.size)
    }

    /// The type of the elements of `ty`, through all its dimensions.
    pub(super) fn innermost(&self, mut ty: Type) -> Type {
        while let Kind::Array(element, _) = *self.kind(ty) {
            ty = element.qualified(ty.qualifiers);
        }
        ty
    }

    /// Whether two types are compatible in the sense of C. It gives up past `budget` comparisons.
    pub(super) fn are_compatible(&self, left: Type, right: Type, budget: &mut usize) -> bool {
        if *budget == 0 {
            return false;
        }
        *budget -= 1;
        let mut agree = |left, right| self.are_compatible(left, right, budget);
        match (self.kind(left), self.kind(right)) {
            (Kind::Array(first, length), Kind::Array(second, other)) => {
                !matches!((length, other), (Length::Fixed(a), Length::Fixed(b)) if a != b)
                    && agree(first.qualified(left.qualifiers), second.qualified(right.qualifiers))
            }
            _ if left.qualifiers != right.qualifiers => false,
            _ if left.index == right.index => {
                left.enumeration == right.enumeration
                    || left.enumeration.min(right.enumeration) == 0
            }
            (Kind::Pointer(first), Kind::Pointer(second)) => agree(*first, *second),
            (
                Kind::Function { result, parameters, is_variadic, has_prototype },
                Kind::Function {
                    result: other,
                    parameters: others,
                    is_variadic: is_open,
                    has_prototype: is_known,
                },
            ) => {
                let mut all = parameters.iter().chain(others);
                agree(*result, *other)
                    && is_variadic == is_open
                    && if *has_prototype && *is_known {
                        parameters.len() == others.len()
                            && parameters.iter().zip(others).all(|(a, b)| agree(*a, *b))
                    } else {
                        all.all(|ty| match self.kind(*ty) {
                            Kind::Integer(integer) => *integer >= Integer::Int,
                            kind => *kind != Kind::Unmodelled(Unmodelled::Real(Real::Float)),
                        })
                    }
            }
            _ => false,
        }
    }
}
