//! Declarators and type names.

use super::attributes::Attributes;
use super::scope::Entity;
use super::specifiers::Specifiers;
use super::{Parsed, Parser};
use crate::c::ast::{Storage, VariableId};
use crate::c::types::{Kind, Length, MAX_SIZE, Type};
use crate::c::{Fault, Pos};

pub(super) struct Declarator<'a> {
    pub name: Option<&'a str>,
    pub pos: Pos,
    pub ty: Type,
    /// Those of the function that it declares.
    pub parameters: Vec<VariableId>,
    pub attributes: Attributes,
}

/// One step from a type to another.
enum Derivation {
    Pointer(u8),
    Array(Length),
    Prototype(Vec<VariableId>),
    /// The names of an old-style definition.
    Names(Vec<VariableId>),
}

impl<'a> Parser<'a, '_> {
    pub(super) fn type_name(&mut self) -> Parsed<Type> {
        if !self.starts_type(self.index) {
            return Err(self.expected("a type"));
        }
        let specifiers = self.specifiers()?;
        let declarator = self.declarator(&specifiers)?;
        match declarator.name {
            Some(_) => Err(Fault::new(declarator.pos, "syntax error: a name in a type")),
            None => Ok(declarator.ty),
        }
    }

    /// Reads a declarator, which may be abstract.
    pub(super) fn declarator(&mut self, specifiers: &Specifiers) -> Parsed<Declarator<'a>> {
        let mut result = Declarator {
            name: None,
            pos: self.pos(),
            ty: specifiers.ty.unwrap_or(Type::INT),
            parameters: Vec::new(),
            attributes: specifiers.attributes,
        };
        let mut derivations = Vec::new();
        self.derivations(&mut result, &mut derivations)?;
        self.trailing_attributes(&mut result.attributes)?;
        result.ty = self.resized(result.ty, &result.attributes);
        for derivation in derivations.into_iter().rev() {
            let (kind, qualifiers) = match derivation {
                Derivation::Pointer(qualifiers) => (Kind::Pointer(result.ty), qualifiers),
                Derivation::Array(length) => (Kind::Array(result.ty, length), 0),
                Derivation::Prototype(variables) => {
                    let parameters =
                        variables.iter().map(|id| self.unit[*id].ty.unqualified()).collect();
                    result.parameters = variables;
                    (
                        Kind::Function {
                            result: result.ty.unqualified(),
                            parameters,
                            is_variadic: false,
                            has_prototype: true,
                        },
                        0,
                    )
                }
                Derivation::Names(variables) => {
                    result.parameters = variables;
                    (
                        Kind::Function {
                            result: result.ty.unqualified(),
                            parameters: Vec::new(),
                            is_variadic: false,
                            has_prototype: false,
                        },
                        0,
                    )
                }
            };
            result.ty = self.unit.types.intern(kind).qualified(qualifiers);
            self.check_size(result.ty)?;
        }
        Ok(result)
    }

    /// Collects the derivations from the name outwards.
    fn derivations(
        &mut self,
        result: &mut Declarator<'a>,
        steps: &mut Vec<Derivation>,
    ) -> Parsed<()> {
        let mut pointers = Vec::new();
        self.attributes(&mut result.attributes)?;
        while self.accept("*") {
            pointers.push(Derivation::Pointer(self.qualifiers(&mut result.attributes)?));
        }
        let opens_parameters = self.second() == ")"
            || self.starts_type(self.index + 1) && !self.second().starts_with("__attribute");
        if self.peek() == "(" && !opens_parameters {
            self.in_parentheses(|parser| parser.derivations(result, steps))?;
        } else if self.at_name() {
            (result.pos, result.name) = (self.pos(), Some(self.advance()));
        }
        loop {
            if self.peek() == "(" {
                steps.push(self.in_parentheses(|parser| parser.scoped(Self::parameters))?);
            } else if !self.at_attribute() && self.accept("[") {
                steps.push(Derivation::Array(self.nested(Self::length)?));
                self.expect("]")?;
            } else {
                steps.extend(pointers.into_iter().rev());
                return Ok(());
            }
        }
    }

    fn length(&mut self) -> Parsed<Length> {
        self.accept("static");
        self.qualifiers(&mut Attributes::default())?;
        self.accept("static");
        if self.peek() == "]" || self.second() == "]" && self.accept("*") {
            return Ok(Length::Unspecified);
        }
        let length = self.assignment_value()?;
        let traits = self.unit[length].traits;
        match self.unit.constant(length) {
            Some(..0) => Err(self.fault("the length of an array is negative")),
            Some(length) => Ok(Length::Fixed(length.min(MAX_SIZE.into()) as i64)),
            None if traits.writes || traits.calls => {
                Err(Fault::unsupported(self.pos(), "a side effect in the length of an array"))
            }
            None => Ok(Length::Unspecified),
        }
    }

    fn parameters(&mut self) -> Parsed<Derivation> {
        let mut variables = Vec::new();
        if self.peek() == ")" || self.second() == ")" && self.accept("void") {
            return Ok(Derivation::Prototype(variables));
        }
        let is_prototype = self.starts_type(self.index) || self.at_attribute();
        while !self.accept("...") {
            let (name, pos, ty) = if is_prototype {
                if !self.starts_type(self.index) && !self.at_attribute() {
                    return Err(self.expected("the type of a parameter"));
                }
                let specifiers = self.specifiers()?;
                let declarator = self.declarator(&specifiers)?;
                (declarator.name.unwrap_or(""), declarator.pos, self.parameter_type(declarator.ty))
            } else {
                (self.name()?, self.pos(), Type::INT)
            };
            let variable = self.new_variable(name, ty, pos, Storage::Automatic);
            if !name.is_empty() {
                self.names.declare(name, Entity::Variable(variable));
            }
            variables.push(variable);
            if !self.accept(",") {
                break;
            }
        }
        Ok(if is_prototype {
            Derivation::Prototype(variables)
        } else {
            Derivation::Names(variables)
        })
    }

    /// The type of a parameter that is declared as `ty`.
    pub(super) fn parameter_type(&mut self, ty: Type) -> Type {
        match *self.unit.types.kind(ty) {
            Kind::Array(element, _) => {
                self.unit.types.pointer_to(element.qualified(ty.qualifiers()))
            }
            Kind::Function { .. } => self.unit.types.pointer_to(ty),
            _ => ty,
        }
    }
}
