//! Declarations of types and variables, and the linkage of names.

use super::attributes::Attributes;
use super::declarator::Declarator;
use super::scope::Entity;
use super::specifiers::{Class, Specifiers};
use super::{Parsed, Parser};
use crate::c::ast::{Content, Part, Stmt, Storage, Variable, VariableId};
use crate::c::link::{Strength, Symbol, Target};
use crate::c::types::{Kind, Length, Type};
use crate::c::{Fault, Pos};
use crate::text;

impl<'a> Parser<'a, '_> {
    pub(super) fn external_declaration(&mut self) -> Parsed<()> {
        while self.accept("__extension__") {}
        if self.at_assembly() {
            // What it defines is unknown to the program, like the code of a library.
            self.advance();
            self.skip_brackets()?;
            return self.expect(";");
        }
        if self.accept(";") { Ok(()) } else { self.declaration(&mut Vec::new()) }
    }

    /// Reads a `_Static_assert` if there is one.
    pub(super) fn static_assertion(&mut self) -> Parsed<bool> {
        if !self.accept("_Static_assert") {
            return Ok(false);
        }
        let open = self.index;
        self.expect("(")?;
        let condition = self.nested(|parser| parser.unevaluated(Self::assignment_value))?;
        if self.integer_constant(condition) == Some(0) {
            let claim = self.source_text(open + 1, self.index);
            return Err(Fault::new(
                self.tokens[open].pos,
                format!("the static assertion `{claim}` fails"),
            ));
        }
        if self.accept(",") {
            self.text()?;
        }
        self.expect(")")?;
        self.expect(";").map(|()| true)
    }

    /// Reads a declaration, and adds to `statements` what has to be done where it stands.
    pub(super) fn declaration(&mut self, statements: &mut Vec<Stmt>) -> Parsed<()> {
        if self.static_assertion()? {
            return Ok(());
        }
        let lengths = self.lengths.len();
        let specifiers = self.specifiers()?;
        self.compute_lengths(lengths, statements)?;
        if self.accept(";") {
            return Ok(());
        }
        loop {
            let declarator = self.declarator(&specifiers)?;
            let name = declarator.name.ok_or_else(|| self.expected("a declaration"))?;
            if self.at_name() && !self.starts_type(self.index) && self.pos() == declarator.pos {
                return Err(self.fault(format!("unknown type `{}`", text::excerpt(name))));
            }
            self.compute_lengths(lengths, statements)?;
            if specifiers.class == Class::Typedef {
                self.typedef(name, &declarator);
            } else if let Kind::Function { .. } = self.unit.types.kind(declarator.ty) {
                if self.function_declaration(name, declarator, &specifiers)? {
                    return Ok(());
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
        let Declarator { ty, attributes, .. } = *declarator;
        if let Kind::Record(index) = *self.unit.types.kind(ty) {
            self.unit.types.records[index].is_transparent |= attributes.is_transparent;
        }
        self.names
            .declare(name, Entity::Type(attributes.align.map_or(ty, |bytes| ty.aligned(bytes))));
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
            size: None,
            pos,
            storage,
            is_external: false,
            is_defined: true,
            is_weak: false,
            in_system_header: self.files.is_system(pos),
            is_used: false,
            is_address_taken: false,
            is_captured: false,
            cleanup: None,
            runs_at: None,
            initializer: None,
        });
        VariableId(self.unit.variables.len() as u32 - 1)
    }

    /// The index of the symbol for `name`, which is made if this is its first declaration.
    pub(super) fn link(&mut self, name: &'a str, entity: Entity, is_external: bool) -> usize {
        if let Some(index) = self.linked.get(name) {
            return *index;
        }
        let renamed = self.pragmas.assembler_names.get(name).filter(|_| is_external);
        let mut symbol = Symbol::new(entity, renamed.copied().unwrap_or(name), is_external);
        symbol.is_weak = self.pragmas.weak.contains(name);
        self.symbols.push(symbol);
        self.linked.insert(name, self.symbols.len() - 1);
        match entity {
            Entity::Variable(id) => self.unit[id].is_external = is_external,
            Entity::Function(id) => self.unit[id].is_external = is_external,
            Entity::Type(_) | Entity::Enumerator(..) => {}
        }
        self.symbols.len() - 1
    }

    pub(super) fn apply_linkage(&mut self, index: usize, attributes: &Attributes) {
        let [name, alias, resolver] =
            [attributes.assembler_name, attributes.alias, attributes.resolver]
                .map(|text| text.map(|text| self.spelling(text)));
        let symbol = &mut self.symbols[index];
        symbol.is_weak |= attributes.is_weak;
        if let Some(name) = name {
            symbol.name = name.trim_start_matches('*').to_owned().into();
        }
        let alias = alias.map(if attributes.is_weak_reference {
            Target::WeakReference
        } else {
            Target::Alias
        });
        if let Some(target) = alias.or(resolver.map(Target::Resolver)) {
            (symbol.target, symbol.strength) = (Some(target), Strength::Strong);
        }
    }

    fn variable(
        &mut self,
        name: &'a str,
        declarator: &Declarator<'a>,
        specifiers: &Specifiers<'a>,
    ) -> Parsed<Option<Stmt>> {
        let Declarator { pos, ty, attributes, .. } = *declarator;
        let has_linkage = self.function.is_none() || specifiers.class == Class::Extern;
        let storage = match specifiers.class {
            _ if specifiers.is_thread_local => Storage::ThreadLocal,
            Class::Plain | Class::Auto | Class::Register if !has_linkage => Storage::Automatic,
            _ => Storage::Static,
        };
        let id = match self
            .linked
            .get(name)
            .filter(|_| has_linkage)
            .map(|at| self.symbols[*at].entity)
        {
            Some(Entity::Variable(id)) => id,
            Some(_) => return Err(redeclared(name, pos)),
            None if !has_linkage && self.names.get_innermost(name).is_some() => {
                return Err(redeclared(name, pos));
            }
            None => {
                let id = self.new_variable(name, ty, pos, storage);
                self.unit[id].is_defined = false;
                id
            }
        };
        if self.unit.types.layout(self.unit[id].ty).is_none() {
            self.unit[id].ty = ty;
        }
        if let Some(align) = attributes.align.max(specifiers.align) {
            self.alignments
                .entry(id)
                .and_modify(|known| *known = align.max(*known))
                .or_insert(align);
        }
        // A global in a register has whatever value the machine gives it.
        let is_register = has_linkage && specifiers.class == Class::Register;
        let is_definition = specifiers.class != Class::Extern && !is_register || self.peek() == "=";
        let variable = &mut self.unit[id];
        if is_definition && variable.initializer.is_none() {
            (variable.is_defined, variable.pos) = (true, pos);
        }
        variable.in_system_header |= self.files.is_system(pos)
            || has_linkage && matches!(name, "stdin" | "stdout" | "stderr");
        variable.runs_at = variable.runs_at.or(attributes.runs_at);
        variable.is_used |= variable.runs_at.is_some();
        if has_linkage {
            let index = self.link(name, Entity::Variable(id), specifiers.class != Class::Static);
            let is_strong = self.peek() == "=" || self.dialect.forbids_common;
            let symbol = &mut self.symbols[index];
            if is_definition {
                symbol.strength = symbol.strength.max(if is_strong {
                    Strength::Strong
                } else {
                    Strength::Tentative
                });
            }
            self.apply_linkage(index, &attributes);
            self.unit[id].is_weak = self.symbols[index].is_weak;
        }
        if specifiers.ty.is_none() {
            self.inferred_initializer(id, specifiers.qualifiers)?;
        }
        self.names.declare(name, Entity::Variable(id));
        if self.accept("=") {
            if self.unit[id].initializer.is_some() {
                return Err(Fault::new(pos, format!("`{}` is defined twice", text::excerpt(name))));
            }
            self.initialize(id)?;
        }
        if storage != Storage::Automatic {
            return Ok(None);
        }
        let ty = self.unit[id].ty;
        if self.unit.types.size(ty).is_none() && !self.has_variable_size(ty) {
            return Err(Fault::new(
                pos,
                format!("the type of `{}` is incomplete", text::excerpt(name)),
            ));
        }
        if let Some(cleanup) = attributes.cleanup {
            self.unit[cleanup].is_used = true;
            let variable = &mut self.unit[id];
            (variable.cleanup, variable.is_used, variable.is_address_taken) =
                (Some(cleanup), true, true);
        }
        let place = self.index;
        self.definition()?.jumps.declare(id, place);
        Ok(Some(Stmt::Declare(id)))
    }

    /// Reads the value of a variable declared with `__auto_type`.
    fn inferred_initializer(&mut self, id: VariableId, qualifiers: u8) -> Parsed<()> {
        self.expect("=")?;
        let (start, is_static) = (self.index, self.unit[id].storage != Storage::Automatic);
        let value = if is_static {
            self.unevaluated(Self::assignment_value)?
        } else {
            self.assignment_value()?
        };
        let ty = self.unit[value].ty;
        self.unit[id].ty = ty.qualified(qualifiers);
        if is_static {
            self.spend(self.index - start)?;
            self.index = start;
            return self.initialize(id);
        }
        let size = self.unit.types.size(ty).unwrap_or_default();
        self.unit[id].initializer =
            Some(vec![Part { offset: 0, size, content: Content::Value(value) }]);
        Ok(())
    }

    /// Does what waits for the end of the file, for the variables from `first` on.
    pub(super) fn finish_declarations(&mut self, first: usize) {
        for id in (first..self.unit.variables.len()).map(|index| VariableId(index as u32)) {
            let ty = self.unit[id].ty;
            if let Kind::Array(element, Length::Unspecified) = *self.unit.types.kind(ty)
                && self.unit[id].is_defined
            {
                let array = self.unit.types.intern(Kind::Array(element, Length::Fixed(1)));
                self.unit[id].ty = array.qualified(ty.qualifiers());
            }
            self.unit[id].size = self.unit.types.size(self.unit[id].ty).max(self.unit[id].size);
        }
        for (name, target) in std::mem::take(&mut self.pragmas.aliases) {
            let Some(model) = self.linked.get(target).map(|index| self.symbols[*index].entity)
            else {
                continue;
            };
            let entity = match model {
                _ if self.linked.contains_key(name) => model,
                Entity::Function(id) => {
                    Entity::Function(self.new_function(name, self.unit[id].ty, self.unit[id].pos))
                }
                Entity::Variable(id) => {
                    let Variable { ty, pos, storage, .. } = self.unit[id];
                    Entity::Variable(self.new_variable(name, ty, pos, storage))
                }
                Entity::Type(_) | Entity::Enumerator(..) => continue,
            };
            let index = self.link(name, entity, true);
            let target = Target::Alias(self.symbols[self.linked[target]].name.to_string());
            (self.symbols[index].target, self.symbols[index].strength) =
                (Some(target), Strength::Strong);
        }
    }
}

pub(super) fn redeclared(name: &str, pos: Pos) -> Fault {
    Fault::new(pos, format!("`{}` is declared twice", text::excerpt(name)))
}
