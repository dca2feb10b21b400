//! Declaration specifiers, with the definitions of structs, unions and enums.

use super::attributes::Attributes;
use super::scope::Entity;
use super::{Parsed, Parser};
use crate::c::Fault;
use crate::c::layout::{Declared, Packing};
use crate::c::types::{Integer, Kind, Length, MAX_SIZE, Real, Record, Type, Unmodelled};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Class {
    #[default]
    Plain,
    Typedef,
    Extern,
    Static,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Specifiers {
    /// `None` for `__auto_type`.
    pub ty: Option<Type>,
    pub class: Class,
    pub is_thread_local: bool,
    pub attributes: Attributes,
}

/// The role of a keyword among specifiers.
#[derive(Clone, Copy)]
enum Word {
    Class(Class),
    ThreadLocal,
    Qualifier(u8),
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
    Unmodelled(i64),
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
        "auto" | "register" | "inline" | "__inline" | "__inline__" | "restrict" | "__restrict"
        | "__restrict__" | "_Nullable" | "_Nonnull" | "_Null_unspecified" => Word::Qualifier(0),
        "_Noreturn" => Word::NoReturn,
        "_Alignas" => Word::Alignment,
        "__attribute__" | "__attribute" => Word::Attribute,
        "signed" | "__signed" | "__signed__" => Word::Signed,
        "unsigned" => Word::Unsigned,
        "short" => Word::Short,
        "long" => Word::Long,
        "int" => Word::Int,
        "char" => Word::Char,
        "_Complex" | "__complex__" => Word::Complex,
        "void" => Word::Basic(Type::VOID),
        "_Bool" => Word::Basic(Type::BOOL),
        "float" => Word::Unmodelled(4),
        "double" => Word::Unmodelled(8),
        "__int128" => Word::Unmodelled(16),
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
    unmodelled: Option<i64>,
}

fn unmodelled(size: i64) -> Kind {
    Kind::Unmodelled(Unmodelled::Real(match size {
        2 => Real::Float16,
        4 => Real::Float,
        8 => Real::Double,
        _ => Real::LongDouble,
    }))
}

impl Arithmetic {
    fn kind(&self) -> Kind {
        let pick = |signed, unsigned| if self.is_signed == Some(false) { unsigned } else { signed };
        Kind::Integer(match self.unmodelled {
            _ if self.is_complex => return unmodelled(16),
            Some(size) => return unmodelled(if self.longs > 0 { 16 } else { size }),
            None if self.is_char && self.is_signed.is_none() => Integer::Char,
            None if self.is_char => pick(Integer::SignedChar, Integer::UnsignedChar),
            None if self.is_short => pick(Integer::Short, Integer::UnsignedShort),
            None if self.longs == 0 => pick(Integer::Int, Integer::Unsigned),
            None if self.longs == 1 => pick(Integer::Long, Integer::UnsignedLong),
            None => pick(Integer::LongLong, Integer::UnsignedLongLong),
        })
    }
}

impl<'a> Parser<'a, '_> {
    pub(super) fn declare_builtin_types(&mut self) {
        #[rustfmt::skip]
        const UNMODELLED: [(&str, i64); 13] = [
            ("_Float16", 2), ("__bf16", 2), ("_Float32", 4), ("_Float64", 8), ("_Float32x", 8),
            ("_Float64x", 16), ("_Float128", 16), ("__float128", 16), ("__float80", 16),
            ("__int128_t", 16), ("__uint128_t", 16), ("__builtin_va_list", 0), ("__builtin_ms_va_list", 0),
        ];
        // These are keywords since C23. Older programs may declare them.
        self.names.declare("bool", Entity::Type(Type::BOOL));
        self.names.declare("false", Entity::Enumerator(0, Type::BOOL));
        self.names.declare("true", Entity::Enumerator(1, Type::BOOL));
        for (name, size) in UNMODELLED {
            self.names.declare(name, Entity::Type(self.unit.types.intern(unmodelled(size))));
        }
    }

    /// Whether the token at `index` can start a type.
    pub(super) fn starts_type(&self, index: usize) -> bool {
        let text = self.text_at(index);
        self.tokens.get(index).is_some_and(|token| token.kind == super::Kind::Name)
            && (word(text).is_some() || matches!(self.names.get(text), Some(Entity::Type(_))))
    }

    /// Reads the qualifiers and attributes after a `*`.
    pub(super) fn qualifiers(&mut self, attributes: &mut Attributes) -> Parsed<u8> {
        let mut qualifiers = 0;
        loop {
            self.attributes(attributes)?;
            let Some(Word::Qualifier(more)) = word(self.peek()) else { return Ok(qualifiers) };
            qualifiers |= more;
            self.advance();
        }
    }

    /// Reads specifiers. With none for the type, it is `int`.
    pub(super) fn specifiers(&mut self) -> Parsed<Specifiers> {
        let mut result = Specifiers::default();
        let (mut arithmetic, mut named, mut qualifiers) = (Arithmetic::default(), None, 0);
        let mut is_inferred = false;
        loop {
            self.attributes(&mut result.attributes)?;
            if self.accept("__extension__") {
                continue;
            }
            let Some(word) = word(self.peek()) else {
                let is_open = named.is_none() && !is_inferred && !arithmetic.is_given;
                match self.names.get(self.peek()) {
                    Some(Entity::Type(ty)) if is_open => named = Some(ty),
                    Some(Entity::Type(_))
                        if arithmetic.is_complex && self.peek().starts_with("_Float") => {}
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
                Word::Qualifier(more) => qualifiers |= more,
                Word::NoReturn => result.attributes.never_returns = true,
                Word::Alignment => {
                    result.attributes.is_aligned = true;
                    self.skip_brackets()?;
                }
                Word::Basic(ty) => named = Some(ty),
                Word::Record => {
                    named = Some(self.nested(|parser| parser.record(keyword == "union"))?)
                }
                Word::Enum => named = Some(self.nested(Self::enumeration)?),
                Word::TypeOf => named = Some(self.in_parentheses(Self::type_of)?),
                Word::Inferred => is_inferred = true,
                word => {
                    arithmetic.is_given = true;
                    match word {
                        Word::Signed | Word::Unsigned => {
                            arithmetic.is_signed = Some(keyword != "unsigned")
                        }
                        Word::Short => arithmetic.is_short = true,
                        Word::Long => arithmetic.longs += 1,
                        Word::Char => arithmetic.is_char = true,
                        Word::Complex => arithmetic.is_complex = true,
                        Word::Unmodelled(size) => arithmetic.unmodelled = Some(size),
                        _ => {}
                    }
                }
            }
        }
        if named.is_some() && arithmetic.is_given {
            return Err(self.fault("syntax error: two types in one declaration"));
        }
        let ty = named.unwrap_or_else(|| self.unit.types.intern(arithmetic.kind()));
        result.ty =
            (!is_inferred).then(|| self.resized(ty.qualified(qualifiers), &result.attributes));
        Ok(result)
    }

    fn type_of(&mut self) -> Parsed<Type> {
        if self.starts_type(self.index) {
            return self.type_name();
        }
        let expr = self.unevaluated(Self::expression)?;
        Ok(self.unit[expr].ty)
    }

    fn tag(&mut self, attributes: &mut Attributes) -> Parsed<Option<&'a str>> {
        self.attributes(attributes)?;
        if self.peek() == "{" { Ok(None) } else { self.name().map(Some) }
    }

    fn record(&mut self, is_union: bool) -> Parsed<Type> {
        let mut attributes = Attributes::default();
        let tag = self.tag(&mut attributes)?;
        let known = tag.and_then(|tag| match self.peek() {
            "{" | ";" => self.tags.get_innermost(tag),
            _ => self.tags.get(tag),
        });
        let ty = known.unwrap_or_else(|| {
            let index = self.unit.types.records.len();
            self.unit.types.records.push(Record { is_union, ..Record::default() });
            self.unit.types.intern(Kind::Record(index))
        });
        if let (Some(tag), None) = (tag, known) {
            self.tags.declare(tag, ty);
        }
        if !self.accept("{") {
            return Ok(ty);
        }
        let mut fields = Vec::new();
        while !self.accept("}") {
            self.fields(&mut fields, &mut attributes)?;
        }
        self.attributes(&mut attributes)?;
        let packing = Packing { is_packed: attributes.is_packed, ..Packing::default() };
        match *self.unit.types.kind(ty) {
            Kind::Record(index) if self.unit.types.layout(ty).is_none() => {
                self.unit.types.complete(index, &fields, packing);
            }
            _ => return Err(self.fault("the tag of this struct or union is already defined")),
        }
        self.check_size(ty).map(|()| ty)
    }

    pub(super) fn check_size(&self, ty: Type) -> Parsed<()> {
        match self.unit.types.size(ty) {
            Some(MAX_SIZE..) => Err(self.fault("the type is larger than the limit of 1 TiB")),
            _ => Ok(()),
        }
    }

    /// Reads one declaration in a struct or union. `outer` learns of attributes that move fields.
    fn fields(&mut self, fields: &mut Vec<Declared<'a>>, outer: &mut Attributes) -> Parsed<()> {
        while self.accept("__extension__") {}
        if self.accept(";") || self.static_assertion()? {
            return Ok(());
        }
        if !self.starts_type(self.index) {
            return Err(self.expected("the type of a field"));
        }
        let defines_anonymous = (self.index..self.index + 4).any(|index| {
            matches!(self.text_at(index), "struct" | "union")
                && matches!(self.text_at(index + 1), "{" | "__attribute__")
        });
        let specifiers = self.specifiers()?;
        if self.accept(";") {
            let ty = specifiers.ty.filter(|_| defines_anonymous);
            fields.extend(ty.map(|ty| Declared {
                name: None,
                ty,
                width: None,
                is_packed: false,
                align: None,
            }));
            return Ok(());
        }
        loop {
            let mut declarator = self.declarator(&specifiers)?;
            let bits =
                if self.accept(":") { Some(self.constant()?.clamp(0, 128) as u8) } else { None };
            self.attributes(&mut declarator.attributes)?;
            outer.is_aligned |= declarator.attributes.is_aligned;
            let (types, ty) = (&self.unit.types, declarator.ty);
            if types.layout(ty).is_none()
                && !matches!(types.kind(ty), Kind::Array(_, Length::Unspecified))
            {
                return Err(Fault::unsupported(
                    self.pos(),
                    "a field whose size is not a known constant",
                ));
            }
            fields.push(Declared {
                name: declarator.name,
                ty,
                width: bits,
                is_packed: declarator.attributes.is_packed,
                align: None,
            });
            if !self.accept(",") {
                return if self.peek() == "}" { Ok(()) } else { self.expect(";") };
            }
        }
    }

    fn enumeration(&mut self) -> Parsed<Type> {
        let mut attributes = Attributes::default();
        let tag = self.tag(&mut attributes)?;
        if !self.accept("{") {
            return Ok(tag
                .and_then(|tag| self.tags.get(tag))
                .unwrap_or(Type::integer(Integer::Unsigned)));
        }
        let (mut next, mut least, mut greatest) = (0, 0, 0);
        let mut wide = Vec::new();
        while !self.accept("}") {
            let name = self.name()?;
            self.attributes(&mut Attributes::default())?;
            let value = if self.accept("=") { self.constant()? } else { next };
            (next, least, greatest) = (value + 1, value.min(least), value.max(greatest));
            let ty = [Integer::Int, Integer::Unsigned, Integer::Long]
                .into_iter()
                .find(|ty| ty.contains(value));
            self.names.declare(
                name,
                Entity::Enumerator(
                    value,
                    ty.map_or(Type::integer(Integer::UnsignedLong), Type::integer),
                ),
            );
            wide.extend((ty != Some(Integer::Int)).then_some((name, value)));
            if self.peek() != "}" {
                self.expect(",")?;
            }
        }
        self.attributes(&mut attributes)?;
        let sizes = [1, 2, 4, 8].into_iter().filter(|size| attributes.is_packed || *size >= 4);
        let mut candidates = sizes.filter_map(|size| Integer::sized(size, least < 0));
        let fitting = candidates.find(|ty| ty.contains(least) && ty.contains(greatest));
        let ty = Type::integer(
            fitting.ok_or_else(|| self.fault("no type holds all values of this enum"))?,
        );
        let ty = self.resized(ty, &attributes);
        wide.into_iter()
            .for_each(|(name, value)| self.names.declare(name, Entity::Enumerator(value, ty)));
        tag.into_iter().for_each(|tag| self.tags.declare(tag, ty));
        Ok(ty)
    }
}
