//! The declarations and definitions of functions.

use super::declaration::redeclared;
use super::declarator::{Declarator, Parameters};
use super::jumps::Jumps;
use super::scope::Entity;
use super::specifiers::{Class, Specifiers};
use super::unused::HeaderBody;
use super::{Definition, Parsed, Parser};
use crate::c::ast::{Body, Content, Function, FunctionId, Part, Stmt, Storage, VariableId};
use crate::c::link::Strength;
use crate::c::types::{Kind, Type};
use crate::c::{Fault, Pos};
use crate::text;

impl<'a> Parser<'a, '_> {
    pub(super) fn new_function(&mut self, name: &'a str, ty: Type, pos: Pos) -> FunctionId {
        let plain = name.strip_prefix("__builtin_").unwrap_or(name);
        let is_builtin =
            ["__builtin_", "__sync_", "__atomic_"].iter().any(|start| name.starts_with(start));
        self.unit.functions.push(Function {
            name,
            symbol: name.into(),
            ty,
            pos,
            body: None,
            is_external: false,
            is_weak: false,
            in_system_header: is_builtin,
            is_pure: false,
            is_used: false,
            never_returns: is_builtin
                && matches!(plain, "trap" | "unreachable" | "abort" | "longjmp"),
            // GCC knows these by their names.
            returns_twice: matches!(
                plain.trim_start_matches('_'),
                "setjmp" | "sigsetjmp" | "vfork" | "getcontext"
            ),
            wraps: false,
            constructor: None,
            destructor: None,
            resolver: None,
            parent: None,
        });
        FunctionId(self.unit.functions.len() as u32 - 1)
    }

    /// Declares a function, and reads its body if it has one. Returns whether it has.
    pub(super) fn function_declaration(
        &mut self,
        name: &'a str,
        declarator: Declarator<'a>,
        specifiers: &Specifiers<'a>,
    ) -> Parsed<bool> {
        let is_old_style = declarator.parameters.are_names && self.starts_type(self.index);
        let is_definition = self.peek() == "{" || is_old_style;
        let is_nested =
            self.function.is_some() && (is_definition || specifiers.class == Class::Auto);
        let is_first = !self.linked.contains_key(name);
        let id = self.declare_function(name, &declarator, specifiers, is_nested)?;
        if !is_definition {
            return Ok(false);
        }
        let pos = self.pos();
        let symbol = self.linked.get(name).copied().filter(|_| !is_nested);
        let attributes = declarator.attributes;
        let is_gnu_inline = attributes.is_gnu_inline || self.dialect.inlines_as_gnu();
        let is_substitute =
            specifiers.is_inline && is_gnu_inline && specifiers.class == Class::Extern;
        if is_substitute && self.unit[id].is_external && self.peek() == "{" {
            // The C library's headers offer faster or checked versions of its functions. Only an
            // intrinsic has no other definition.
            let is_intrinsic = is_first && attributes.is_always_inline;
            if self.files.is_system(pos) && !is_intrinsic || self.unit[id].body.is_some() {
                return self.skip_brackets().map(|()| true);
            }
        }
        match symbol.map(|index| &mut self.symbols[index]) {
            Some(symbol) if symbol.strength == Strength::Substitute => {
                self.withdrawn.push(symbol.assertions.clone());
                self.replaced_bodies.insert(id);
            }
            _ if self.unit[id].body.is_some() => {
                return Err(Fault::new(pos, format!("`{}` is defined twice", text::excerpt(name))));
            }
            _ => {}
        }
        let (first_assertion, first_expr) = (self.unit.assertions.len(), self.unit.exprs.len());
        self.define_function(id, declarator)?;
        if self.files.is_system(pos) && (is_substitute || !self.unit[id].is_external) {
            let exprs = first_expr..self.unit.exprs.len();
            self.header_bodies.extend(symbol.map(|symbol| HeaderBody {
                function: id,
                symbol,
                exprs,
            }));
        }
        if let Some(symbol) =
            symbol.filter(|_| self.unit[id].body.is_some()).map(|index| &mut self.symbols[index])
        {
            symbol.assertions = first_assertion..self.unit.assertions.len();
            symbol.is_always_inline |= attributes.is_always_inline;
            symbol.strength = match specifiers.is_inline {
                _ if is_substitute => Strength::Substitute,
                true if !is_gnu_inline => Strength::Inline,
                _ => Strength::Strong,
            };
        }
        Ok(true)
    }

    fn declare_function(
        &mut self,
        name: &'a str,
        declarator: &Declarator<'a>,
        specifiers: &Specifiers<'a>,
        is_nested: bool,
    ) -> Parsed<FunctionId> {
        let Declarator { pos, ty, attributes, .. } = *declarator;
        let known = match is_nested {
            true => self.names.get_innermost(name),
            false => self.linked.get(name).map(|index| self.symbols[*index].entity),
        };
        let id = match known {
            Some(Entity::Function(id)) if self.unit[id].parent.is_some() == is_nested => id,
            Some(_) => return Err(redeclared(name, pos)),
            None => self.new_function(name, ty, pos),
        };
        self.names.declare(name, Entity::Function(id));
        if is_nested {
            self.unit[id].parent = self.function.as_ref().map(|definition| definition.id);
        } else {
            let symbol = self.link(name, Entity::Function(id), specifiers.class != Class::Static);
            self.symbols[symbol].has_external_declaration |= self.function.is_none()
                && (!specifiers.is_inline || specifiers.class == Class::Extern);
            self.apply_linkage(symbol, &attributes);
        }
        let has_prototype =
            |ty| matches!(self.unit.types.kind(ty), Kind::Function { has_prototype: true, .. });
        if has_prototype(ty) || !has_prototype(self.unit[id].ty) {
            self.unit[id].ty = ty.unqualified();
        }
        let function = &mut self.unit[id];
        function.in_system_header |= self.files.is_system(pos);
        function.is_pure |= attributes.is_pure;
        function.never_returns |= attributes.never_returns;
        function.returns_twice |= attributes.returns_twice;
        function.constructor = function.constructor.or(attributes.constructor);
        function.destructor = function.destructor.or(attributes.destructor);
        Ok(id)
    }

    fn define_function(&mut self, id: FunctionId, declarator: Declarator<'a>) -> Parsed<()> {
        let (start, pos, first_assertion) = (self.index, self.pos(), self.unit.assertions.len());
        let Kind::Function { result, .. } = *self.unit.types.kind(declarator.ty) else {
            return Ok(());
        };
        let parameters = declarator.parameters;
        let definition = Definition {
            id,
            result,
            first_variable: parameters.first_variable,
            parameters: parameters.variables.clone(),
            taken_labels: Vec::new(),
            jumps: Jumps::default(),
        };
        self.enclosing.extend(self.function.replace(definition));
        let lengths = std::mem::take(&mut self.lengths);
        let statements = self.nested(|parser| parser.scoped(|parser| parser.body(parameters)));
        self.lengths = lengths;
        let definition = std::mem::replace(&mut self.function, self.enclosing.pop());
        let Some(Definition { jumps, parameters, mut taken_labels, .. }) = definition else {
            return Ok(());
        };
        let statements = match statements {
            Err(_)
                if self.files.is_system(pos) && self.unit.assertions.len() == first_assertion =>
            {
                // Headers hold code for every extension, and a program uses little of it. Without its
                // body, the function is an unknown one.
                self.index = start;
                return self.skip_brackets();
            }
            statements => statements?,
        };
        jumps.check()?;
        taken_labels.sort_unstable();
        taken_labels.dedup();
        let bypassed = jumps.bypassed();
        let function = &mut self.unit[id];
        (function.pos, function.wraps) = (pos, self.dialect.wraps);
        function.body = Some(Body { parameters, statements, taken_labels, bypassed });
        Ok(())
    }

    fn body(&mut self, parameters: Parameters<'a>) -> Parsed<Vec<Stmt>> {
        parameters.names.into_iter().for_each(|(name, entity)| self.names.declare(name, entity));
        parameters.tags.into_iter().for_each(|(tag, ty)| self.tags.declare(tag, ty));
        self.lengths = parameters.lengths;
        self.old_style_parameters()?;
        let mut statements = Vec::new();
        for (index, parameter) in parameters.variables.into_iter().enumerate() {
            if let Some(passed) = self.unpacked(parameter)? {
                self.definition()?.parameters[index] = passed;
                statements.push(Stmt::Declare(parameter));
            }
        }
        self.compute_lengths(0, &mut statements)?;
        statements.append(&mut self.block()?);
        Ok(statements)
    }

    /// If `parameter` is a transparent union, the hidden parameter that it gets its value from.
    fn unpacked(&mut self, parameter: VariableId) -> Parsed<Option<VariableId>> {
        let Some(ty) = self.transparent_member(self.unit[parameter].ty) else { return Ok(None) };
        let pos = self.unit[parameter].pos;
        let passed = self.new_variable("", ty, pos, Storage::Automatic);
        let place = self.variable_node(passed, pos)?;
        let (content, size) =
            (Content::Value(self.rvalue(place)?), self.unit.types.size(ty).unwrap_or_default());
        self.unit[parameter].initializer = Some(vec![Part { offset: 0, size, content }]);
        Ok(Some(passed))
    }

    fn old_style_parameters(&mut self) -> Parsed<()> {
        while self.starts_type(self.index) {
            let specifiers = self.specifiers()?;
            while self.peek() != ";" {
                let declarator = self.declarator(&specifiers)?;
                let Some(Entity::Variable(id)) =
                    declarator.name.and_then(|name| self.names.get_innermost(name))
                else {
                    return Err(Fault::new(
                        declarator.pos,
                        "syntax error: expected `;` or `{` before this",
                    ));
                };
                self.unit[id].ty = self.parameter_type(&declarator);
                if !self.accept(",") {
                    break;
                }
            }
            self.expect(";")?;
        }
        Ok(())
    }
}
