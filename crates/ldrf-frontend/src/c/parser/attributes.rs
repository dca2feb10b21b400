//! GNU attributes and assembler names.

use super::{Parsed, Parser};
use crate::c::Fault;
use crate::c::types::{Integer, Kind, Type};

/// What the attributes of a declaration change about its meaning.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Attributes {
    /// The size in bytes that `mode` or `vector_size` asks for; 0 for one that is not modelled.
    pub size: Option<i64>,
    pub is_packed: bool,
    pub is_aligned: bool,
    pub is_pure: bool,
    pub never_returns: bool,
    pub is_constructor: bool,
    /// The name that the linker knows it by is not its own.
    pub is_renamed: bool,
    /// What it is declared with, if that means that it cannot be used.
    pub unsupported: Option<&'static str>,
}

impl Parser<'_, '_> {
    pub(super) fn at_attribute(&self) -> bool {
        matches!(self.peek(), "__attribute__" | "__attribute")
            || self.peek() == "[" && self.second() == "["
    }

    /// Reads any number of attribute lists.
    pub(super) fn attributes(&mut self, attributes: &mut Attributes) -> Parsed<()> {
        while self.at_attribute() {
            let (open, close) = if self.peek() == "[" { ("[", "]") } else { ("(", ")") };
            self.index += usize::from(open == "(");
            self.expect(open)?;
            self.expect(open)?;
            while !self.accept(close) {
                self.attribute(attributes)?;
            }
            self.expect(close)?;
        }
        Ok(())
    }

    /// Reads the attributes and the assembler name that may follow a declarator.
    pub(super) fn trailing_attributes(&mut self, attributes: &mut Attributes) -> Parsed<()> {
        self.attributes(attributes)?;
        if matches!(self.peek(), "asm" | "__asm" | "__asm__") {
            self.advance();
            self.skip_brackets()?;
            attributes.is_renamed = true;
        }
        self.attributes(attributes)
    }

    fn attribute(&mut self, attributes: &mut Attributes) -> Parsed<()> {
        if matches!(self.peek(), "" | "(" | ")" | "]" | ";") {
            return Err(self.expected("an attribute"));
        }
        let name = self.advance().trim_matches('_');
        let argument = self.second().trim_matches('_');
        let runs_code =
            ["init", "fini", "ctors", "dtors"].iter().any(|part| argument.contains(part));
        match name {
            "mode" => {
                attributes.size = Some(match argument {
                    "QI" | "byte" => 1,
                    "HI" => 2,
                    "SI" => 4,
                    "DI" | "word" | "pointer" => 8,
                    _ => 0,
                });
            }
            "vector_size" | "ext_vector_type" => attributes.size = Some(0),
            "packed" | "ms_struct" => attributes.is_packed = true,
            "aligned" => attributes.is_aligned = true,
            "pure" | "const" => attributes.is_pure = true,
            "noreturn" => attributes.never_returns = true,
            "constructor" => attributes.is_constructor = true,
            "cleanup" => attributes.unsupported = Some("the `cleanup` attribute"),
            "alias" | "weakref" | "ifunc" => {
                attributes.unsupported = Some("an attribute that makes it an alias")
            }
            "weak" => attributes.unsupported = Some("the `weak` attribute"),
            "returns_twice" => attributes.unsupported = Some("the `returns_twice` attribute"),
            "destructor" | "scalar_storage_order" | "copy" => {
                return Err(Fault::unsupported(self.pos(), format!("the `{name}` attribute")));
            }
            "section" if runs_code => {
                return Err(Fault::unsupported(
                    self.pos(),
                    "a section that is run at start or exit",
                ));
            }
            _ => {}
        }
        if self.peek() == "(" { self.skip_brackets() } else { Ok(()) }
    }

    /// `ty` with the size that its attributes give it.
    pub(super) fn resized(&mut self, ty: Type, attributes: &Attributes) -> Type {
        let Some(size) = attributes.size else { return ty };
        let resized = match (ty.as_integer(), self.unit.types.kind(ty)) {
            (Some(integer), _) => Integer::sized(size, integer.is_signed()).map(Type::integer),
            (None, Kind::Unmodelled(_)) => None,
            (None, _) => return ty,
        };
        resized
            .unwrap_or_else(|| {
                self.unit.types.intern(Kind::Unmodelled(crate::c::types::Unmodelled::Real(
                    crate::c::types::Real::Double,
                )))
            })
            .qualified(ty.qualifiers())
    }
}
