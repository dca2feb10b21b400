//! Declarations and function definitions.

use super::declarator::Declarator;
use super::jumps::Jumps;
use super::scope::Entity;
use super::specifiers::{Class, Specifiers};
use super::{Definition, Parsed, Parser};
use crate::c::ast::{
    Body, Claim, Content, Function, FunctionId, Part, Stmt, Storage, Variable, VariableId,
};
use crate::c::types::{Kind, Type};
use crate::c::{Fault, Pos};
use crate::text;

impl<'a> Parser<'a, '_> {
    pub(super) fn external_declaration(&mut self) -> Parsed<()> {
        while self.accept("__extension__") {}
        if matches!(self.peek(), "asm" | "__asm" | "__asm__") {
            return Err(Fault::unsupported(self.pos(), "assembly outside a function"));
        }
        if self.accept(";") { Ok(()) } else { self.declaration(&mut Vec::new()) }
    }

    /// Reads a `_Static_assert` if there is one. The compiler checks those.
    pub(super) fn static_assertion(&mut self) -> Parsed<bool> {
        let found = self.accept("_Static_assert");
        if found {
            self.skip_brackets()?;
            self.expect(";")?;
        }
        Ok(found)
    }

    /// Reads a declaration, and adds to `statements` what has to be done where it stands.
    pub(super) fn declaration(&mut self, statements: &mut Vec<Stmt>) -> Parsed<()> {
        if self.static_assertion()? {
            return Ok(());
        }
        let specifiers = self.specifiers()?;
        if self.accept(";") {
            return Ok(());
        }
        loop {
            let declarator = self.declarator(&specifiers)?;
            let name = declarator.name.ok_or_else(|| self.expected("a declaration"))?;
            if self.at_name() && !self.starts_type(self.index) && self.pos() == declarator.pos {
                return Err(self.fault(format!("unknown type `{}`", text::excerpt(name))));
            }
            if specifiers.class == Class::Typedef {
                self.typedef(name, &declarator);
            } else if let Kind::Function { result, .. } = *self.unit.types.kind(declarator.ty) {
                let function = self.declare_function(name, &declarator)?;
                let is_old_style = self.starts_type(self.index)
                    && self.function.is_none()
                    && !declarator.parameters.is_empty();
                if self.peek() == "{" || is_old_style {
                    return self.define_function(function, result, declarator.parameters);
                }
            } else {
                statements.extend(self.variable(name, &declarator, &specifiers)?);
            }
            if !self.accept(",") {
                return self.expect(";");
            }
        }
    }

    fn typedef(&mut self, name: &'a str, declarator: &Declarator<'a>) {
        let types = &mut self.unit.types;
        let mut ty = declarator.ty;
        match (name, types.kind(ty)) {
            // A handle points to its thread, so that the analysis of pointers follows it.
            ("pthread_t", Kind::Integer(integer)) if integer.size() == 8 => ty = Type::VOID_POINTER,
            _ => {}
        }
        self.names.declare(name, Entity::Type(ty));
    }

    pub(super) fn new_variable(
        &mut self,
        name: &'a str,
        ty: Type,
        pos: Pos,
        storage: Storage,
    ) -> VariableId {
        self.unit.variables.push(Variable {
            name,
            symbol: name.into(),
            ty,
            pos,
            storage,
            is_external: false,
            is_defined: true,
            in_system_header: self.files.is_system(pos)
                || matches!(name, "stdin" | "stdout" | "stderr"),
            is_used: false,
            is_address_taken: false,
            is_bypassed: false,
            assignments: 0,
            subscripts: 0,
            initializer: None,
            size: None,
            is_weak: false,
            is_captured: false,
            cleanup: None,
            runs_at: None,
        });
        VariableId(self.unit.variables.len() as u32 - 1)
    }

    fn variable(
        &mut self,
        name: &'a str,
        declarator: &Declarator<'a>,
        specifiers: &Specifiers,
    ) -> Parsed<Option<Stmt>> {
        let Declarator { pos, ty, attributes, .. } = *declarator;
        let has_linkage = self.function.is_none() || specifiers.class == Class::Extern;
        let storage = match specifiers.class {
            _ if specifiers.is_thread_local => Storage::ThreadLocal,
            Class::Plain if !has_linkage => Storage::Automatic,
            _ => Storage::Static,
        };
        let id = match self.linked.get(name).filter(|_| has_linkage) {
            Some(Entity::Variable(id)) => *id,
            Some(_) => return Err(redeclared(name, pos)),
            None if !has_linkage && self.names.get_innermost(name).is_some() => {
                return Err(redeclared(name, pos));
            }
            None => {
                let id = self.new_variable(name, ty, pos, storage);
                self.unit[id].is_external = has_linkage && specifiers.class != Class::Static;
                self.unit[id].is_defined = false;
                self.linked.extend(has_linkage.then_some((name, Entity::Variable(id))));
                id
            }
        };
        if self.unit.types.layout(self.unit[id].ty).is_none() {
            self.unit[id].ty = ty;
        }
        let variable = &mut self.unit[id];
        variable.is_defined |= specifiers.class != Class::Extern;
        variable.is_weak |= attributes.unsupported.is_some() || attributes.is_renamed;
        if specifiers.ty.is_none() {
            self.inferred_initializer(id)?;
        }
        self.names.declare(name, Entity::Variable(id));
        if self.accept("=") {
            if self.unit[id].initializer.is_some() {
                return Err(redeclared(name, pos));
            }
            self.initialize(id)?;
        }
        if storage != Storage::Automatic {
            return Ok(None);
        }
        let place = self.index;
        self.definition()?.jumps.declare(id, place);
        Ok(Some(Stmt::Declare(id)))
    }

    /// Reads the value of a variable declared with `__auto_type`.
    fn inferred_initializer(&mut self, id: VariableId) -> Parsed<()> {
        self.expect("=")?;
        let value = self.assignment_value()?;
        let ty = self.unit[value].ty;
        let size = self.unit.types.size(ty).unwrap_or_default();
        self.unit[id].ty = ty;
        self.unit[id].initializer =
            Some(vec![Part { offset: 0, size, content: Content::Value(value) }]);
        Ok(())
    }

    pub(super) fn new_function(&mut self, name: &'a str, ty: Type, pos: Pos) -> FunctionId {
        self.unit.functions.push(Function {
            name,
            symbol: name.into(),
            ty,
            pos,
            body: None,
            in_system_header: name.starts_with("__builtin_"),
            is_pure: false,
            is_used: false,
            never_returns: false,
            is_external: true,
            is_weak: false,
            returns_twice: false,
            wraps: false,
            constructor: None,
            destructor: None,
            resolver: None,
            parent: None,
        });
        let id = FunctionId(self.unit.functions.len() as u32 - 1);
        self.linked.insert(name, Entity::Function(id));
        id
    }

    fn declare_function(
        &mut self,
        name: &'a str,
        declarator: &Declarator<'a>,
    ) -> Parsed<FunctionId> {
        let Declarator { pos, ty, attributes, .. } = *declarator;
        let id = match self.linked.get(name) {
            Some(Entity::Function(id)) => *id,
            Some(_) => return Err(redeclared(name, pos)),
            None => self.new_function(name, ty, pos),
        };
        self.names.declare(name, Entity::Function(id));
        let is_prototype = |ty| matches!(self.unit.types.kind(ty), Kind::Function { parameters, .. } if !parameters.is_empty());
        if is_prototype(ty) || !is_prototype(self.unit[id].ty) {
            self.unit[id].ty = ty;
        }
        let function = &mut self.unit[id];
        function.in_system_header |= self.files.is_system(pos);
        function.is_pure |= attributes.is_pure;
        function.never_returns |= attributes.never_returns;
        function.constructor = function
            .constructor
            .or(attributes.is_constructor.then_some(crate::c::ast::DEFAULT_PRIORITY));
        // The C library renames functions to other versions of themselves.
        let is_renamed =
            attributes.is_renamed && !function.in_system_header && !name.contains("scanf");
        function.is_weak |= attributes.unsupported.is_some() || is_renamed;
        Ok(id)
    }

    fn define_function(
        &mut self,
        id: FunctionId,
        result: Type,
        parameters: Vec<VariableId>,
    ) -> Parsed<()> {
        let (start, pos, name) = (self.index, self.pos(), self.unit[id].name);
        if self.function.is_some() {
            return Err(Fault::unsupported(pos, "a nested function"));
        }
        if self.unit[id].body.is_some() {
            return Err(Fault::new(pos, format!("`{}` is defined twice", text::excerpt(name))));
        }
        self.unit[id].pos = pos;
        if Claim::of(name).is_some() && self.peek() == "{" {
            // The verdict belongs to each call, so what is asserted in here is not reported.
            return self.skip_brackets();
        }
        self.function = Some(Definition { result, callees: Vec::new(), jumps: Jumps::default() });
        let statements = self.scoped(|parser| {
            for parameter in &parameters {
                parser.names.declare(parser.unit[*parameter].name, Entity::Variable(*parameter));
            }
            parser.old_style_parameters()?;
            parser.block()
        });
        let Some(Definition { callees, jumps, .. }) = self.function.take() else { return Ok(()) };
        let statements = match statements {
            Err(_) if self.files.is_system(pos) => {
                // Headers hold code for every extension, and a program uses little of it.
                self.unit[id].is_weak = true;
                self.index = start;
                return self.skip_brackets();
            }
            statements => statements?,
        };
        jumps.check()?;
        let (jumps_back, bypassed) = (jumps.jumps_back(), jumps.bypassed());
        bypassed.iter().for_each(|variable| self.unit[*variable].is_bypassed = true);
        self.unit[id].body = Some(Body {
            parameters,
            statements,
            bypassed,
            callees,
            jumps_back,
            taken_labels: Vec::new(),
        });
        Ok(())
    }

    fn old_style_parameters(&mut self) -> Parsed<()> {
        while self.starts_type(self.index) {
            let specifiers = self.specifiers()?;
            loop {
                let declarator = self.declarator(&specifiers)?;
                match declarator.name.and_then(|name| self.names.get_innermost(name)) {
                    Some(Entity::Variable(id)) => {
                        self.unit[id].ty = self.parameter_type(declarator.ty)
                    }
                    _ => {
                        return Err(Fault::new(
                            declarator.pos,
                            "syntax error: expected `;` or `{` before this",
                        ));
                    }
                }
                if !self.accept(",") {
                    break;
                }
            }
            self.expect(";")?;
        }
        Ok(())
    }
}

fn redeclared(name: &str, pos: Pos) -> Fault {
    Fault::new(pos, format!("`{}` is declared twice", text::excerpt(name)))
}
