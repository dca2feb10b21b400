//! Making one entity of all that the files of a program declare for one symbol.

use std::borrow::Cow;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{ExprKind, FunctionId, Unit};
use super::lexer::Files;
use super::parser::Entity;
use super::{Fault, Pos};
use crate::{limits, text};

/// How firmly a file defines a symbol. The strongest definition counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Strength {
    Declared,
    /// GNU's `extern inline`: a body that stands in for a definition elsewhere.
    Substitute,
    /// C99's `inline`: the same, unless another declaration in the file makes it a definition.
    Inline,
    Weak,
    /// A variable without an initialiser.
    Tentative,
    Strong,
}

/// The symbol that another is defined by.
#[derive(Debug)]
pub(super) enum Target {
    Alias(String),
    WeakReference(String),
    Resolver(String),
}

/// A name with linkage in one file.
#[derive(Debug)]
pub(super) struct Symbol<'a> {
    pub entity: Entity,
    pub name: Cow<'a, str>,
    pub is_external: bool,
    pub is_weak: bool,
    pub strength: Strength,
    pub target: Option<Target>,
    /// It has a declaration with `extern` or without `inline`.
    pub has_external_declaration: bool,
    pub is_always_inline: bool,
    /// Those in its body.
    pub assertions: Range<usize>,
}

impl<'a> Symbol<'a> {
    pub(super) fn new(entity: Entity, name: &'a str, is_external: bool) -> Self {
        Self {
            entity,
            name: name.into(),
            is_external,
            is_weak: false,
            strength: Strength::Declared,
            target: None,
            has_external_declaration: false,
            is_always_inline: false,
            assertions: 0..0,
        }
    }

    /// Whether it has a body for its own file, which does not define the symbol.
    fn is_inline_only(&self) -> bool {
        self.is_external && matches!(self.rank(), Strength::Substitute | Strength::Inline)
    }

    fn rank(&self) -> Strength {
        match self.strength {
            _ if matches!(self.target, Some(Target::WeakReference(_))) => Strength::Declared,
            Strength::Inline if !self.has_external_declaration => Strength::Inline,
            Strength::Inline | Strength::Tentative | Strength::Strong if self.is_weak => {
                Strength::Weak
            }
            Strength::Inline => Strength::Strong,
            strength => strength,
        }
    }
}

/// What linking needs to know of a file.
pub(super) struct Object<'a> {
    pub symbols: Vec<Symbol<'a>>,
    pub assertions: Range<usize>,
    /// The assertions in code that is not part of the program.
    pub withdrawn: Vec<Range<usize>>,
}

/// A symbol's name, with its file unless it is external.
type Key<'s> = (Option<usize>, &'s str);

/// A symbol, and the index of its file.
type Entry<'s, 'a> = (usize, &'s Symbol<'a>);

pub(super) fn link<'a>(
    unit: &mut Unit<'a>,
    objects: &[Object<'a>],
    files: &Files,
) -> Result<(), Fault> {
    let entries = || {
        let files = objects.iter().enumerate();
        files.flat_map(|(file, object)| object.symbols.iter().map(move |symbol| (file, symbol)))
    };
    let mut table = Table { leaders: FxHashMap::default() };
    for entry in entries().filter(|(_, symbol)| !symbol.is_inline_only()) {
        table.add(entry, unit, files)?;
    }
    let mut withdrawn: Vec<_> =
        objects.iter().flat_map(|object| object.withdrawn.clone()).collect();
    let mut merged = FxHashMap::default();
    for (file, symbol) in entries() {
        let leader = table.resolve((file, symbol), unit)?;
        if leader.1.entity == symbol.entity {
            name(unit, symbol, table.resolver(leader, unit)?);
        } else {
            withdrawn.push(symbol.assertions.clone());
            merged.insert(symbol.entity, leader.1.entity);
        }
    }
    for (_, symbol) in entries() {
        if let Some(leader) = merged.get(&symbol.entity) {
            absorb(unit, *leader, symbol);
        }
    }
    let numbers = renumber_assertions(unit, objects, withdrawn);
    redirect(unit, &merged, &numbers);
    Ok(())
}

/// The place of an entity, and whether it is used.
fn describe(unit: &Unit, entity: Entity) -> (Pos, bool) {
    match entity {
        Entity::Variable(id) => (unit[id].pos, unit[id].is_used),
        Entity::Function(id) => (unit[id].pos, unit[id].is_used),
        Entity::Type(_) | Entity::Enumerator(..) => Default::default(),
    }
}

fn are_alike(first: &Symbol, second: &Symbol) -> bool {
    std::mem::discriminant(&first.entity) == std::mem::discriminant(&second.entity)
}

/// The symbol that counts for each name.
struct Table<'s, 'a> {
    leaders: FxHashMap<Key<'s>, Entry<'s, 'a>>,
}

impl<'s, 'a> Table<'s, 'a> {
    fn key((file, symbol): Entry<'s, 'a>) -> Key<'s> {
        ((!symbol.is_external).then_some(file), &symbol.name)
    }

    fn add(&mut self, entry: Entry<'s, 'a>, unit: &Unit, files: &Files) -> Result<(), Fault> {
        let leader = self.leaders.entry(Self::key(entry)).or_insert(entry);
        let (old, new) = (leader.1, entry.1);
        let claim = |symbol: &Symbol| (symbol.rank(), describe(unit, symbol.entity).1);
        let matters = |symbol| claim(symbol) != (Strength::Declared, false);
        let conflict = if old.rank() == Strength::Strong && new.rank() == Strength::Strong {
            Some("is defined twice: also at")
        } else {
            (!are_alike(old, new) && matters(old) && matters(new))
                .then_some("is both a function and a variable: see also")
        };
        if let Some(conflict) = conflict.filter(|_| old.entity != new.entity) {
            let (first, name) = (describe(unit, old.entity).0, text::excerpt(&new.name));
            let message = format!("`{name}` {conflict} {}:{}", files.name(first.file), first.line);
            return Err(Fault::new(describe(unit, new.entity).0, message));
        }
        if new.rank() > old.rank() || new.rank() == Strength::Declared && claim(new) > claim(old) {
            *leader = entry;
        }
        Ok(())
    }

    /// What `name` means in `file`.
    fn find(&self, file: usize, name: &'s str) -> Option<Entry<'s, 'a>> {
        self.leaders.get(&(Some(file), name)).or_else(|| self.leaders.get(&(None, name))).copied()
    }

    /// The symbol whose entity `entry` stands for.
    fn resolve(&self, entry: Entry<'s, 'a>, unit: &Unit) -> Result<Entry<'s, 'a>, Fault> {
        let symbol = entry.1;
        let counts = |leader: &Entry| {
            !symbol.is_inline_only()
                || !symbol.is_always_inline && leader.1.rank() > Strength::Declared
        };
        let Some(mut leader) = self.leaders.get(&Self::key(entry)).copied().filter(counts) else {
            return Ok(entry);
        };
        let fault = |cause| {
            Fault::new(
                describe(unit, symbol.entity).0,
                format!("`{}` {cause}", text::excerpt(&symbol.name)),
            )
        };
        for _ in 0..limits::NESTING {
            let next = match &leader.1.target {
                Some(Target::Alias(target)) => Some(
                    self.find(leader.0, target)
                        .ok_or_else(|| fault("is an alias of an undeclared symbol"))?,
                ),
                Some(Target::WeakReference(target)) => self.find(leader.0, target),
                Some(Target::Resolver(_)) | None => None,
            };
            match next {
                Some(next) => leader = next,
                None => return Ok(if are_alike(symbol, leader.1) { leader } else { entry }),
            }
        }
        Err(fault("is an alias of itself"))
    }

    fn resolver(
        &self,
        (file, symbol): Entry<'s, 'a>,
        unit: &Unit,
    ) -> Result<Option<FunctionId>, Fault> {
        let Some(Target::Resolver(name)) = &symbol.target else { return Ok(None) };
        match self.find(file, name).map(|entry| entry.1.entity) {
            Some(Entity::Function(resolver)) => Ok(Some(resolver)),
            _ => {
                let message = format!("the resolver `{}` is not a function", text::excerpt(name));
                Err(Fault::new(describe(unit, symbol.entity).0, message))
            }
        }
    }
}

/// Gives the entity of a symbol that counts its name and linkage.
fn name<'a>(unit: &mut Unit<'a>, symbol: &Symbol<'a>, resolver: Option<FunctionId>) {
    let (name, is_weak, is_external) = match &symbol.target {
        Some(Target::WeakReference(target)) => (target.clone().into(), true, true),
        _ => (symbol.name.clone(), symbol.is_weak, symbol.is_external && !symbol.is_inline_only()),
    };
    match symbol.entity {
        Entity::Variable(id) => {
            let variable = &mut unit[id];
            (variable.symbol, variable.is_weak, variable.is_external) =
                (name, is_weak, is_external);
        }
        Entity::Function(id) => {
            let function = &mut unit[id];
            (function.symbol, function.is_weak, function.is_external) =
                (name, is_weak, is_external);
            function.resolver = resolver;
            resolver.into_iter().for_each(|resolver| unit[resolver].is_used = true);
        }
        Entity::Type(_) | Entity::Enumerator(..) => {}
    }
}

/// Moves what is known of the entity of `symbol` to `leader`.
fn absorb(unit: &mut Unit, leader: Entity, symbol: &Symbol) {
    let is_weak = symbol.is_weak || matches!(symbol.target, Some(Target::WeakReference(_)));
    match (leader, symbol.entity) {
        (Entity::Variable(leader), Entity::Variable(id)) => {
            let Ok([leader, other]) =
                unit.variables.get_disjoint_mut([leader.0 as usize, id.0 as usize])
            else {
                return;
            };
            if symbol.rank() == Strength::Tentative && other.size > leader.size
                || leader.size.is_none()
            {
                (leader.ty, leader.size) = (other.ty, other.size);
            }
            leader.is_weak |= is_weak;
            leader.is_external |= symbol.is_external;
            leader.in_system_header |= other.in_system_header;
            leader.is_used |= std::mem::take(&mut other.is_used);
            leader.is_address_taken |= std::mem::take(&mut other.is_address_taken);
            (other.name, other.symbol, other.initializer, other.runs_at) = Default::default();
            (other.is_external, other.is_defined) = (false, false);
        }
        (Entity::Function(leader), Entity::Function(id)) => {
            let Ok([leader, other]) =
                unit.functions.get_disjoint_mut([leader.0 as usize, id.0 as usize])
            else {
                return;
            };
            // A promise is about the calls that see it: glibc declares `error` under a second name
            // that never returns, for the calls with a status.
            leader.is_pure &= other.is_pure;
            leader.never_returns &= other.never_returns;
            leader.is_weak |= is_weak;
            leader.is_external |= symbol.is_external;
            leader.in_system_header |= other.in_system_header;
            leader.returns_twice |= other.returns_twice;
            leader.is_used |= std::mem::take(&mut other.is_used);
            let (constructor, destructor) = (other.constructor.take(), other.destructor.take());
            if other.body.is_some() || symbol.target.is_some() {
                leader.constructor = leader.constructor.or(constructor);
                leader.destructor = leader.destructor.or(destructor);
            }
            (other.name, other.symbol, other.body, other.is_external) = Default::default();
        }
        _ => {}
    }
}

/// Drops the assertions that are `withdrawn`, and makes one of those that several files have from one
/// header. Returns the new index of each.
fn renumber_assertions(
    unit: &mut Unit,
    objects: &[Object],
    withdrawn: Vec<Range<usize>>,
) -> Vec<Option<u32>> {
    let withdrawn: FxHashSet<usize> = withdrawn.into_iter().flatten().collect();
    let mut all = std::mem::take(&mut unit.assertions).into_iter().enumerate();
    let (mut numbers, mut known) = (Vec::new(), FxHashMap::default());
    for object in objects {
        let mut repeats = FxHashMap::default();
        for (index, assertion) in all.by_ref().take(object.assertions.len()) {
            numbers.push((!withdrawn.contains(&index)).then(|| {
                let key = (assertion.pos, assertion.text.clone());
                let repeat =
                    *repeats.entry(key.clone()).and_modify(|count| *count += 1).or_insert(0);
                *known.entry((key, repeat)).or_insert_with(|| {
                    unit.assertions.push(assertion);
                    unit.assertions.len() as u32 - 1
                })
            }));
        }
    }
    numbers
}

/// Makes all references name the entities and assertions that remain.
fn redirect(unit: &mut Unit, merged: &FxHashMap<Entity, Entity>, numbers: &[Option<u32>]) {
    let leader_of = |id| match merged.get(&Entity::Function(id)) {
        Some(Entity::Function(leader)) => *leader,
        _ => id,
    };
    for expr in &mut unit.exprs {
        match &mut expr.kind {
            ExprKind::Function(id) => *id = leader_of(*id),
            ExprKind::Variable(id) => {
                if let Some(Entity::Variable(leader)) = merged.get(&Entity::Variable(*id)) {
                    *id = *leader;
                }
            }
            ExprKind::Assert { index, then_calls, .. } => match numbers[*index as usize] {
                Some(number) => {
                    *index = number;
                    *then_calls = then_calls
                        .map(leader_of)
                        .filter(|id| unit.functions[id.0 as usize].body.is_some());
                }
                None => expr.kind = ExprKind::Unknown,
            },
            _ => {}
        }
    }
    for variable in &mut unit.variables {
        variable.cleanup = variable.cleanup.map(leader_of);
    }
    for function in &mut unit.functions {
        function.resolver = function.resolver.map(leader_of);
    }
}
