//! GNU attributes and assembler names.

use super::scope::Entity;
use super::{Parsed, Parser};
use crate::c::Fault;
use crate::c::ast::{DEFAULT_PRIORITY, FunctionId, Phase, Priority, TextId};
use crate::c::types::{Integer, Kind, MAX_SIZE, Real, Type, Unmodelled};
use crate::text;

/// What `aligned` without an argument asks for, and the most that `_Alignof` gives unasked.
pub(super) const BIGGEST_ALIGNMENT: i64 = 16;

/// What the attributes of a declaration change about its meaning.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Attributes<'a> {
    pub mode: Option<&'a str>,
    pub vector_size: Option<i64>,
    pub align: Option<i64>,
    pub is_packed: bool,
    /// Whether `ms_struct` or `gcc_struct` was given.
    pub is_microsoft: Option<bool>,
    pub is_transparent: bool,
    pub is_pure: bool,
    pub never_returns: bool,
    pub returns_twice: bool,
    pub is_gnu_inline: bool,
    pub is_always_inline: bool,
    pub constructor: Option<Priority>,
    pub destructor: Option<Priority>,
    pub cleanup: Option<FunctionId>,
    pub runs_at: Option<Phase>,
    pub is_weak: bool,
    pub is_weak_reference: bool,
    pub assembler_name: Option<TextId>,
    pub alias: Option<TextId>,
    pub resolver: Option<TextId>,
}

fn phase_of(section: &str) -> Option<Phase> {
    match section.split('.').nth(1)? {
        "init_array" | "preinit_array" | "ctors" => Some(Phase::Startup),
        "fini_array" | "dtors" => Some(Phase::Exit),
        _ => None,
    }
}

impl<'a> Parser<'a, '_> {
    pub(super) fn at_attribute(&self) -> bool {
        matches!(self.peek(), "__attribute__" | "__attribute")
            || self.peek() == "[" && self.second() == "["
    }

    /// Passes any number of attribute lists without reading them.
    pub(super) fn skip_attributes(&mut self) -> Parsed<()> {
        while self.at_attribute() {
            self.index += usize::from(self.peek() != "[");
            self.skip_brackets()?;
        }
        Ok(())
    }

    /// Reads any number of attribute lists.
    pub(super) fn attributes(&mut self, attributes: &mut Attributes<'a>) -> Parsed<()> {
        while self.at_attribute() {
            let (open, close) = if self.peek() == "[" { ("[", "]") } else { ("(", ")") };
            self.index += usize::from(open == "(");
            self.expect(open)?;
            self.expect(open)?;
            while !self.accept(close) {
                // GCC takes its own attributes in square brackets only after `gnu::`.
                let is_scoped = self.second() == ":";
                let is_ours = open == "(" || is_scoped && self.peek().trim_matches('_') == "gnu";
                if is_scoped {
                    self.advance();
                    self.expect(":")?;
                    self.expect(":")?;
                }
                if matches!(self.peek(), "" | "(" | ")" | "]" | ";") {
                    return Err(self.expected("an attribute"));
                }
                let name = self.advance().trim_matches('_');
                if is_ours {
                    self.attribute(name, attributes)?;
                }
                if self.peek() == "(" {
                    self.skip_brackets()?;
                }
            }
            self.expect(close)?;
        }
        Ok(())
    }

    /// Reads the attributes and the assembler name that may follow a declarator.
    pub(super) fn trailing_attributes(&mut self, attributes: &mut Attributes<'a>) -> Parsed<()> {
        self.attributes(attributes)?;
        if self.at_assembly() {
            self.advance();
            attributes.assembler_name = Some(self.in_parentheses(Self::text)?);
        }
        self.attributes(attributes)
    }

    /// Reads the argument of an attribute, if it has one.
    fn argument<T>(&mut self, read: fn(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        let is_given = self.peek() == "(" && self.second() != ")";
        is_given.then(|| self.in_parentheses(read)).transpose()
    }

    fn priority(&mut self) -> Parsed<Option<Priority>> {
        let priority = self.argument(Self::constant)?;
        Ok(Some(priority.and_then(|value| value.try_into().ok()).unwrap_or(DEFAULT_PRIORITY)))
    }

    /// Reads an alignment in bytes. That of 0 asks for nothing.
    pub(super) fn alignment(&mut self) -> Parsed<Option<i64>> {
        match self.constant()? {
            0 => Ok(None),
            bytes @ 1..=0x1000_0000 if bytes.count_ones() == 1 => Ok(Some(bytes as i64)),
            _ => Err(self.fault("the alignment is not a power of two up to 2^28")),
        }
    }

    fn function_name(&mut self) -> Parsed<FunctionId> {
        match self.name().map(|name| self.names.get(name))? {
            Some(Entity::Function(function)) => Ok(function),
            _ => Err(self.fault("the argument of this attribute must be a function")),
        }
    }

    fn attribute(&mut self, name: &str, attributes: &mut Attributes<'a>) -> Parsed<()> {
        match name {
            "mode" => {
                attributes.mode = self.argument(Self::name)?.map(|mode| mode.trim_matches('_'))
            }
            "vector_size" => {
                let size = self.argument(Self::constant)?;
                attributes.vector_size = size.map(|size| size.clamp(0, MAX_SIZE.into()) as i64);
            }
            "aligned" => {
                let align = self.argument(Self::alignment)?.unwrap_or(Some(BIGGEST_ALIGNMENT));
                attributes.align = attributes.align.max(align);
            }
            "packed" => attributes.is_packed = true,
            "ms_struct" | "gcc_struct" => attributes.is_microsoft = Some(name == "ms_struct"),
            "transparent_union" => attributes.is_transparent = true,
            "pure" | "const" => attributes.is_pure = true,
            "noreturn" => attributes.never_returns = true,
            "returns_twice" => attributes.returns_twice = true,
            "gnu_inline" => attributes.is_gnu_inline = true,
            "always_inline" => attributes.is_always_inline = true,
            "constructor" => attributes.constructor = self.priority()?,
            "destructor" => attributes.destructor = self.priority()?,
            "cleanup" => attributes.cleanup = self.argument(Self::function_name)?,
            "weak" => attributes.is_weak = true,
            "weakref" => {
                attributes.is_weak_reference = true;
                attributes.alias = self.argument(Self::text)?.or(attributes.alias);
            }
            "alias" => attributes.alias = self.argument(Self::text)?,
            "ifunc" => attributes.resolver = self.argument(Self::text)?,
            "section" => {
                let section = self.argument(Self::text)?;
                attributes.runs_at = section.and_then(|name| phase_of(&self.spelling(name)));
            }
            "copy" => {
                if let Some(model) = self.argument(Self::function_name)?.map(|id| &self.unit[id]) {
                    attributes.never_returns |= model.never_returns;
                    attributes.returns_twice |= model.returns_twice;
                    attributes.constructor = attributes.constructor.or(model.constructor);
                    attributes.destructor = attributes.destructor.or(model.destructor);
                }
            }
            "optimize" => {
                // The option may also be spelled `-fwrapv`, or be one of a list.
                let start = self.index;
                if self.peek() == "(" {
                    self.skip_brackets()?;
                }
                self.dialect.wraps |=
                    (start..self.index).any(|at| self.text_at(at).contains("wrapv"));
            }
            "scalar_storage_order" if self.second() != "\"little-endian\"" => {
                return Err(Fault::unsupported(self.pos(), "big-endian storage"));
            }
            "ext_vector_type" => return Err(Fault::unsupported(self.pos(), "an OpenCL vector")),
            _ => {}
        }
        Ok(())
    }

    /// The vector of `size` bytes whose elements have the type `element`.
    pub(super) fn vector_of(&mut self, element: Type, size: i64) -> Parsed<Type> {
        let is_number = self.is_number(element) && self.parts_of(element).is_none();
        match self.unit.types.size(element) {
            Some(each)
                if is_number && size % each == 0 && size.count_ones() == 1 && size < 1 << 28 =>
            {
                let vector = Unmodelled::Vector(element.unqualified(), size);
                Ok(self.unmodelled(vector).qualified(element.qualifiers()))
            }
            _ => Err(self.fault("a vector must hold a power of two of numbers")),
        }
    }

    /// `ty` in the machine mode with this name.
    pub(super) fn in_mode(&mut self, ty: Type, mode: &str) -> Parsed<Type> {
        let scalar = mode.strip_prefix('V').map(|rest| rest.trim_start_matches(char::is_numeric));
        let lanes =
            scalar.and_then(|scalar| mode[1..mode.len() - scalar.len()].parse::<u16>().ok());
        let is_signed = match *self.unit.types.kind(ty) {
            Kind::Integer(integer) => integer.is_signed(),
            Kind::Unmodelled(kind) => kind != Unmodelled::UnsignedInt128,
            _ if matches!(mode, "pointer" | "word") => return Ok(ty),
            _ => return Err(Fault::unsupported(self.pos(), "the `mode` attribute on this type")),
        };
        let name = scalar.unwrap_or(mode);
        let real = match name {
            "HF" | "HC" => Some(Real::Float16),
            "SF" | "SC" => Some(Real::Float),
            "DF" | "DC" => Some(Real::Double),
            "XF" | "XC" => Some(Real::LongDouble),
            "TF" | "TC" => Some(Real::Float128),
            _ => None,
        };
        let size = match name {
            "QI" | "byte" => 1,
            "HI" => 2,
            "SI" => 4,
            "DI" => 8,
            "word" | "pointer" | "unwind_word" => self.unit.types.pointer_size(),
            _ => 0,
        };
        let mut result = match (real, self.sized(size, is_signed)) {
            (Some(real), _) => self.real(real),
            (_, Some(integer)) => Type::integer(integer),
            _ if name == "TI" && is_signed => self.unmodelled(Unmodelled::Int128),
            _ if name == "TI" => self.unmodelled(Unmodelled::UnsignedInt128),
            _ => {
                let construct = format!("the mode `{}`", text::excerpt(mode));
                return Err(Fault::unsupported(self.pos(), construct));
            }
        };
        if name.ends_with('C') {
            result = self.unmodelled(Unmodelled::Complex(result));
        }
        if let Some((lanes, each)) = lanes.zip(self.unit.types.size(result)) {
            result = self.vector_of(result, i64::from(lanes) * each)?;
        }
        Ok(result.qualified(ty.qualifiers()))
    }

    /// The integer type that GCC picks for a size in bytes.
    pub(super) fn sized(&self, size: i64, is_signed: bool) -> Option<Integer> {
        match Integer::sized(size, is_signed)? {
            Integer::Long if self.unit.types.pointer_size() < size => Some(Integer::LongLong),
            Integer::UnsignedLong if self.unit.types.pointer_size() < size => {
                Some(Integer::UnsignedLongLong)
            }
            integer => Some(integer),
        }
    }
}
