//! Declaration specifiers.

use super::attributes::Attributes;
use super::scope::Entity;
use super::{Parsed, Parser};
use crate::c::layout::{Declared, Packing};
use crate::c::types::{Integer, Kind, Length, Real, Type, Unmodelled};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Class {
    #[default]
    Plain,
    Typedef,
    Extern,
    Static,
    Auto,
    Register,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Specifiers<'a> {
    /// `None` for `__auto_type`.
    pub ty: Option<Type>,
    pub qualifiers: u8,
    pub class: Class,
    pub is_thread_local: bool,
    pub is_inline: bool,
    /// The type is written with `struct` or `union`.
    pub has_record_keyword: bool,
    /// What `_Alignas` asks for.
    pub align: Option<i64>,
    pub attributes: Attributes<'a>,
}

/// The role of a keyword among specifiers.
#[derive(Clone, Copy)]
enum Word {
    Class(Class),
    ThreadLocal,
    Qualifier(u8),
    Inline,
    NoReturn,
    Alignment,
    Attribute,
    Signed,
    Unsigned,
    Short,
    Long,
    Int,
    Char,
    Complex,
    Basic(Type),
    Real(Real),
    Int128,
    Record,
    Enum,
    TypeOf,
    Inferred,
}

fn word(text: &str) -> Option<Word> {
    Some(match text {
        "typedef" => Word::Class(Class::Typedef),
        "extern" => Word::Class(Class::Extern),
        "static" => Word::Class(Class::Static),
        "_Thread_local" | "__thread" => Word::ThreadLocal,
        "const" | "__const" | "__const__" => Word::Qualifier(Type::CONST),
        "volatile" | "__volatile" | "__volatile__" => Word::Qualifier(Type::VOLATILE),
        "_Atomic" => Word::Qualifier(Type::ATOMIC),
        "restrict" | "__restrict" | "__restrict__" => Word::Qualifier(Type::RESTRICT),
        "_Nullable" | "_Nonnull" | "_Null_unspecified" | "__seg_fs" | "__seg_gs" => {
            Word::Qualifier(0)
        }
        "auto" => Word::Class(Class::Auto),
        "register" => Word::Class(Class::Register),
        "inline" | "__inline" | "__inline__" => Word::Inline,
        "_Noreturn" => Word::NoReturn,
        "_Alignas" => Word::Alignment,
        "__attribute__" | "__attribute" => Word::Attribute,
        "signed" | "__signed" | "__signed__" => Word::Signed,
        "unsigned" => Word::Unsigned,
        "short" => Word::Short,
        "long" => Word::Long,
        "int" => Word::Int,
        "char" => Word::Char,
        "_Complex" | "__complex" | "__complex__" => Word::Complex,
        "void" => Word::Basic(Type::VOID),
        "_Bool" => Word::Basic(Type::BOOL),
        "float" => Word::Real(Real::Float),
        "double" => Word::Real(Real::Double),
        "__int128" | "__int128__" => Word::Int128,
        "struct" | "union" => Word::Record,
        "enum" => Word::Enum,
        "typeof" | "__typeof" | "__typeof__" => Word::TypeOf,
        "__auto_type" => Word::Inferred,
        _ => return None,
    })
}

pub(super) fn is_keyword(text: &str) -> bool {
    word(text).is_some()
        || matches!(
            text,
            "if" | "else"
                | "while"
                | "do"
                | "for"
                | "switch"
                | "case"
                | "default"
                | "break"
                | "continue"
                | "goto"
                | "return"
                | "sizeof"
                | "__asm"
                | "__asm__"
                | "__extension__"
        )
}

/// The keywords that together name an arithmetic type.
#[derive(Default)]
struct Arithmetic {
    is_given: bool,
    is_signed: Option<bool>,
    is_char: bool,
    is_short: bool,
    is_complex: bool,
    longs: usize,
    is_128: bool,
    real: Option<Real>,
}

/// The floating types that some compilers have as keywords, and for which others need a typedef.
const REALS: [(&str, Real); 11] = [
    ("_Float16", Real::Float16),
    ("_Float32", Real::Float32),
    ("_Float64", Real::Float64),
    ("_Float32x", Real::Float32x),
    ("_Float64x", Real::Float64x),
    ("_Float128", Real::Float128),
    ("__float128", Real::Float128),
    ("__float80", Real::LongDouble),
    ("_Decimal32", Real::Decimal32),
    ("_Decimal64", Real::Decimal64),
    ("_Decimal128", Real::Decimal128),
];

impl<'a> Parser<'a, '_> {
    /// The type that `words` name, but for `_Complex`.
    fn arithmetic_type(&mut self, words: &Arithmetic) -> Type {
        let is_unsigned = words.is_signed == Some(false);
        let pick = |signed, unsigned| if is_unsigned { unsigned } else { signed };
        Type::integer(match words.real {
            Some(real) => return self.real(if words.longs > 0 { Real::LongDouble } else { real }),
            None if words.is_complex && !words.is_given => return self.real(Real::Double),
            None if words.is_128 && is_unsigned => {
                return self.unmodelled(Unmodelled::UnsignedInt128);
            }
            None if words.is_128 => return self.unmodelled(Unmodelled::Int128),
            None if words.is_char && words.is_signed.is_none() => self.dialect.char(),
            None if words.is_char => pick(Integer::SignedChar, Integer::UnsignedChar),
            None if words.is_short => pick(Integer::Short, Integer::UnsignedShort),
            None if words.longs == 0 => pick(Integer::Int, Integer::Unsigned),
            None if words.longs == 1 => {
                pick(self.unit.types.long(), self.unit.types.unsigned_long())
            }
            None => pick(Integer::LongLong, Integer::UnsignedLongLong),
        })
    }

    /// The type of `va_list` on x86-64.
    fn argument_list_type(&mut self) -> Type {
        let (index, record) = self.new_record(Some("__va_list_tag"), false);
        let unsigned = Type::integer(Integer::Unsigned);
        let fields = [
            ("gp_offset", unsigned),
            ("fp_offset", unsigned),
            ("overflow_arg_area", Type::VOID_POINTER),
            ("reg_save_area", Type::VOID_POINTER),
        ];
        let fields = fields.map(|(name, ty)| Declared {
            name: Some(name),
            ty,
            width: None,
            is_packed: false,
            align: None,
        });
        let packing = Packing { limit: self.dialect.field_alignment, ..Packing::default() };
        self.unit.types.complete(index, &fields, packing);
        self.unit.types.intern(Kind::Array(record, Length::Fixed(1)))
    }

    pub(super) fn declare_builtin_types(&mut self) {
        // These are keywords since C23. Older programs may declare them.
        self.names.declare("bool", Entity::Type(Type::BOOL));
        self.names.declare("false", Entity::Enumerator(0, Type::BOOL));
        self.names.declare("true", Entity::Enumerator(1, Type::BOOL));
        let text = self.unit.types.pointer_to(Type::integer(self.dialect.char()));
        let list =
            if self.unit.types.pointer_size() == 4 { text } else { self.argument_list_type() };
        let others = [
            ("__builtin_va_list", list),
            ("__builtin_sysv_va_list", list),
            ("__builtin_ms_va_list", text),
            ("__int128_t", self.unmodelled(Unmodelled::Int128)),
            ("__uint128_t", self.unmodelled(Unmodelled::UnsignedInt128)),
        ];
        for (name, ty) in
            REALS.map(|(name, real)| (name, self.real(real))).into_iter().chain(others)
        {
            self.names.declare(name, Entity::Type(ty));
        }
    }

    fn word_at(&self, index: usize) -> Option<Word> {
        let text = self.text_at(index);
        word(text).filter(|_| !self.dialect.frees(text))
    }

    /// Whether the token at `index` can start a type.
    pub(super) fn starts_type(&self, index: usize) -> bool {
        self.tokens.get(index).is_some_and(|token| token.kind == super::Kind::Name)
            && (self.word_at(index).is_some()
                || matches!(self.names.get(self.text_at(index)), Some(Entity::Type(_))))
    }

    /// Reads the qualifiers and attributes after a `*`.
    pub(super) fn qualifiers(&mut self, attributes: &mut Attributes<'a>) -> Parsed<u8> {
        let mut qualifiers = 0;
        loop {
            self.attributes(attributes)?;
            let Some(Word::Qualifier(more)) = self.word_at(self.index) else {
                return Ok(qualifiers);
            };
            qualifiers |= more;
            self.advance();
        }
    }

    /// Reads specifiers. With none for the type, it is `int`.
    pub(super) fn specifiers(&mut self) -> Parsed<Specifiers<'a>> {
        let mut result = Specifiers::default();
        let (mut arithmetic, mut named, mut is_inferred) = (Arithmetic::default(), None, false);
        loop {
            self.attributes(&mut result.attributes)?;
            if self.accept("__extension__") {
                continue;
            }
            let Some(word) = self.word_at(self.index) else {
                let is_open = named.is_none()
                    && !is_inferred
                    && !arithmetic.is_given
                    && (!arithmetic.is_complex || self.peek().starts_with("_Float"));
                match self.names.get(self.peek()) {
                    Some(Entity::Type(ty)) if is_open => named = Some(ty),
                    _ => break,
                }
                self.advance();
                continue;
            };
            let keyword = self.advance();
            match word {
                Word::Class(class) => result.class = class,
                Word::ThreadLocal => result.is_thread_local = true,
                Word::Qualifier(Type::ATOMIC) if self.peek() == "(" => {
                    named = Some(self.in_parentheses(Self::type_name)?.qualified(Type::ATOMIC));
                }
                Word::Qualifier(more) => result.qualifiers |= more,
                Word::Inline => result.is_inline = true,
                Word::NoReturn => result.attributes.never_returns = true,
                Word::Alignment => {
                    result.align = result.align.max(self.in_parentheses(Self::align_as)?)
                }
                Word::Basic(ty) => named = Some(ty),
                Word::Record => {
                    result.has_record_keyword = true;
                    named = Some(self.nested(|parser| parser.record(keyword == "union"))?)
                }
                Word::Enum => named = Some(self.nested(Self::enumeration)?),
                Word::TypeOf => named = Some(self.in_parentheses(Self::type_of)?),
                Word::Inferred => is_inferred = true,
                Word::Complex => arithmetic.is_complex = true,
                word => {
                    arithmetic.is_given = true;
                    match word {
                        Word::Signed | Word::Unsigned => {
                            arithmetic.is_signed = Some(keyword != "unsigned")
                        }
                        Word::Short => arithmetic.is_short = true,
                        Word::Long => arithmetic.longs += 1,
                        Word::Char => arithmetic.is_char = true,
                        Word::Int128 => arithmetic.is_128 = true,
                        Word::Real(real) => arithmetic.real = Some(real),
                        _ => {}
                    }
                }
            }
        }
        let mut ty = named.unwrap_or_else(|| self.arithmetic_type(&arithmetic));
        let is_part = self.is_number(ty) && self.parts_of(ty).is_none();
        if named.is_some() && arithmetic.is_given || arithmetic.is_complex && !is_part {
            return Err(self.fault("syntax error: two types in one declaration"));
        }
        if arithmetic.is_complex {
            ty = self.unmodelled(Unmodelled::Complex(ty.unqualified()));
        }
        result.ty = (!is_inferred).then_some(ty.qualified(result.qualifiers));
        Ok(result)
    }

    fn align_as(&mut self) -> Parsed<Option<i64>> {
        if !self.starts_type(self.index) {
            return self.alignment();
        }
        let ty = self.unevaluated(Self::type_name)?;
        self.alignment_of(ty, false).map(Some)
    }

    fn type_of(&mut self) -> Parsed<Type> {
        if self.starts_type(self.index) {
            return self.type_name();
        }
        let expr = self.measured(true, Self::expression)?;
        Ok(self.unit[expr].ty)
    }
}
