//! Declarators and type names.

use rustc_hash::FxHashMap;

use super::attributes::Attributes;
use super::scope::Entity;
use super::specifiers::Specifiers;
use super::{Parsed, Parser};
use crate::c::ast::{ExprId, Storage, VariableId};
use crate::c::types::{Kind, Length, Type};
use crate::c::{Fault, Pos};
use crate::limits;

pub(super) struct Declarator<'a> {
    pub name: Option<&'a str>,
    pub pos: Pos,
    pub ty: Type,
    /// Those of the function that it declares.
    pub parameters: Parameters<'a>,
    /// Those in the brackets of the array that it declares, which is then a parameter.
    array_qualifiers: u8,
    pub attributes: Attributes<'a>,
}

/// A list of parameters, with all that the body of its function inherits from it.
#[derive(Default)]
pub(super) struct Parameters<'a> {
    pub variables: Vec<VariableId>,
    /// They are the names of an old-style definition.
    pub are_names: bool,
    has_prototype: bool,
    is_variadic: bool,
    /// The number of variables before the list.
    pub first_variable: usize,
    pub names: Vec<(&'a str, Entity)>,
    pub tags: Vec<(&'a str, Type)>,
    pub lengths: Vec<ExprId>,
}

/// One step from a type to another.
enum Derivation<'a> {
    Pointer { qualifiers: u8, align: Option<i64> },
    Array { length: Length, qualifiers: u8 },
    Function(Parameters<'a>),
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
            None => Ok(declarator
                .attributes
                .align
                .map_or(declarator.ty, |bytes| declarator.ty.aligned(bytes))),
        }
    }

    /// Reads a declarator, which may be abstract.
    pub(super) fn declarator(&mut self, specifiers: &Specifiers<'a>) -> Parsed<Declarator<'a>> {
        let mut result = Declarator {
            name: None,
            pos: self.pos(),
            ty: specifiers.ty.unwrap_or(Type::INT),
            parameters: Parameters::default(),
            array_qualifiers: 0,
            attributes: specifiers.attributes,
        };
        let mut derivations = Vec::new();
        self.derivations(&mut result, &mut derivations)?;
        self.trailing_attributes(&mut result.attributes)?;
        if derivations.len() > limits::NESTING {
            return Err(Fault::too_deep(result.pos, limits::NESTING));
        }
        let is_plain = derivations.is_empty();
        if let Some(mode) = result.attributes.mode.filter(|_| is_plain) {
            result.ty = self.in_mode(result.ty, mode)?;
        }
        if let Some(size) = result.attributes.vector_size {
            result.ty = self.vector_of(result.ty, size)?;
        }
        for derivation in derivations.into_iter().rev() {
            result.ty = self.derived(derivation, &mut result)?;
            self.check_size(result.ty)?;
        }
        if let Some(mode) = result.attributes.mode.filter(|_| !is_plain) {
            result.ty = self.in_mode(result.ty, mode)?;
        }
        Ok(result)
    }

    /// The type of `result` after one more derivation.
    fn derived(&mut self, derivation: Derivation<'a>, result: &mut Declarator<'a>) -> Parsed<Type> {
        Ok(match derivation {
            Derivation::Pointer { qualifiers, align } => {
                let pointer = self.unit.types.pointer_to(result.ty).qualified(qualifiers);
                align.map_or(pointer, |bytes| pointer.aligned(bytes))
            }
            Derivation::Array { length, qualifiers } => {
                if self.dimensions(result.ty) >= limits::NESTING {
                    return Err(Fault::too_deep(result.pos, limits::NESTING));
                }
                result.array_qualifiers = qualifiers;
                self.unit.types.intern(Kind::Array(result.ty, length))
            }
            Derivation::Function(list) => {
                let named = list.variables.iter().filter(|_| list.has_prototype);
                let kind = Kind::Function {
                    result: result.ty.unqualified(),
                    parameters: named.map(|id| self.unit[*id].ty.unqualified()).collect(),
                    is_variadic: list.is_variadic,
                    has_prototype: list.has_prototype,
                };
                result.parameters = list;
                self.unit.types.intern(kind)
            }
        })
    }

    /// Collects the derivations from the name outwards.
    fn derivations(
        &mut self,
        result: &mut Declarator<'a>,
        steps: &mut Vec<Derivation<'a>>,
    ) -> Parsed<()> {
        let mut pointers = Vec::new();
        self.attributes(&mut result.attributes)?;
        while self.accept("*") {
            // An alignment here is that of the pointer type, not of what is declared.
            let declared = result.attributes.align.take();
            let qualifiers = self.qualifiers(&mut result.attributes)?;
            let align = std::mem::replace(&mut result.attributes.align, declared);
            pointers.push(Derivation::Pointer { qualifiers, align });
        }
        if self.peek() == "(" && !self.opens_parameters()? {
            self.in_parentheses(|parser| parser.derivations(result, steps))?;
        } else if self.at_name() {
            (result.pos, result.name) = (self.pos(), Some(self.advance()));
        }
        loop {
            if self.peek() == "(" {
                let list = self.in_parentheses(|parser| parser.scoped(Self::parameters))?;
                steps.push(Derivation::Function(list));
            } else if self.peek() == "[" && self.at_attribute() {
                self.attributes(&mut result.attributes)?;
            } else if self.accept("[") {
                self.accept("static");
                let qualifiers = self.qualifiers(&mut Attributes::default())?;
                self.accept("static");
                steps.push(Derivation::Array { length: self.nested(Self::length)?, qualifiers });
                self.expect("]")?;
            } else {
                steps.extend(pointers.into_iter().rev());
                return Ok(());
            }
        }
    }

    /// Whether the parenthesis here holds parameters, as opposed to a declarator.
    fn opens_parameters(&mut self) -> Parsed<bool> {
        let open = self.index;
        self.advance();
        self.skip_attributes()?;
        let answer = self.peek() == ")" || self.starts_type(self.index);
        self.index = open;
        Ok(answer)
    }

    fn parameters(&mut self) -> Parsed<Parameters<'a>> {
        let has_prototype = self.starts_type(self.index) || self.at_attribute();
        let (first_variable, first_length) = (self.unit.variables.len(), self.lengths.len());
        let are_names = !has_prototype && self.peek() != ")";
        let mut list =
            Parameters { has_prototype, are_names, first_variable, ..Parameters::default() };
        let (mut has_more, mut ahead) = (self.peek() != ")", FxHashMap::default());
        while has_more {
            if self.accept("...") {
                list.is_variadic = true;
                break;
            }
            let (name, pos, ty) = if has_prototype {
                if !self.starts_type(self.index) && !self.at_attribute() {
                    return Err(self.expected("the type of a parameter"));
                }
                let specifiers = self.specifiers()?;
                let declarator = self.declarator(&specifiers)?;
                (declarator.name.unwrap_or(""), declarator.pos, self.parameter_type(&declarator))
            } else {
                (self.name()?, self.pos(), Type::INT)
            };
            if ty == Type::VOID && name.is_empty() {
                break;
            }
            let variable = ahead
                .remove(name)
                .unwrap_or_else(|| self.new_variable(name, ty, pos, Storage::Automatic));
            if !name.is_empty() {
                self.names.declare(name, Entity::Variable(variable));
            }
            list.variables.push(variable);
            // GNU C can declare parameters ahead, so that the lengths of earlier ones may name them.
            let is_ahead = has_prototype && self.accept(";");
            if is_ahead {
                ahead.extend(list.variables.drain(..).map(|id| (self.unit[id].name, id)));
            }
            has_more = is_ahead || self.accept(",");
        }
        (list.names, list.tags) = (self.names.innermost(), self.tags.innermost());
        list.lengths = self.lengths.split_off(first_length);
        Ok(list)
    }

    /// The type of the parameter that `declarator` declares.
    pub(super) fn parameter_type(&mut self, declarator: &Declarator) -> Type {
        let ty = declarator.ty;
        match *self.unit.types.kind(ty) {
            Kind::Array(element, _) => {
                let pointer = self.unit.types.pointer_to(element.qualified(ty.qualifiers()));
                pointer.qualified(declarator.array_qualifiers)
            }
            Kind::Function { .. } => self.unit.types.pointer_to(ty),
            _ => ty,
        }
    }
}
