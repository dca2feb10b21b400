//! Declaring and initialising variables.

use rustc_hash::FxHashSet;

use super::Lowerer;
use super::access::Target;
use super::blocks::Filling;
use super::cells::Holds;
use super::memory::{Context, Fact, Object, ObjectId, Site, Trait};
use super::mutex::MUTEX_TYPE;
use super::order::Use;
use super::pointer::Pointer;
use super::targets::Offsets;
use super::value::Value;
use crate::c::ast::{Content, ExprId, Part, Storage, VariableId};
use crate::c::types::{Integer, Kind, Length, MAX_SIZE, Type};
use crate::text;

/// A table with more entries is not tracked.
const ENTRIES: usize = 256;

/// What a variable stands for at the current point. There is no recursion, so one is enough.
#[derive(Clone, Debug)]
pub(super) enum Binding {
    /// It is static, or has no value yet.
    None,
    Object(ObjectId),
    Constant(Box<Value>),
}

pub(super) fn start_of(object: ObjectId) -> Target {
    Target::Object(object, Offsets::one(0))
}

impl Lowerer<'_> {
    pub(super) fn binding(&mut self, id: VariableId) -> &mut Binding {
        let variable = &self.unit[id];
        if variable.cleanup.is_some() || variable.is_weak || variable.is_captured {
            self.refuse(format!(
                "`{}` is declared with an attribute that is not modelled",
                text::excerpt(self.unit[id].name)
            ));
        }
        &mut self.bindings[id.0 as usize]
    }

    /// Whether anything but the program's own assignments by name can change the variable.
    fn is_exposed(&self, id: VariableId) -> bool {
        let variable = &self.unit[id];
        !variable.is_defined
            || variable.is_external
                && self.memory.is(Trait::Open)
                && variable.ty.qualifiers() & Type::CONST == 0
    }

    /// Whether the variable keeps the value that it starts with.
    fn is_fixed(&self, id: VariableId) -> bool {
        let variable = &self.unit[id];
        let is_scalar =
            matches!(self.unit.types.kind(variable.ty), Kind::Integer(_) | Kind::Pointer(_));
        is_scalar
            && !variable.name.is_empty()
            && variable.assignments == 0
            && !variable.is_address_taken
            && !variable.is_bypassed
            && !self.is_exposed(id)
    }

    pub(super) fn object_of(&mut self, id: VariableId) -> ObjectId {
        if let Binding::Object(object) = *self.binding(id) {
            return object;
        }
        let variable = &self.unit[id];
        let (context, owner) = match variable.storage {
            Storage::Automatic => (self.context, Some(self.thread.object)),
            Storage::ThreadLocal => (self.thread.context, Some(self.thread.object)),
            Storage::Static => (Context::default(), None),
        };
        let (size, types) = (self.size_now(variable.ty), &self.unit.types);
        let object = self.memory.object(context, Site::Variable(id), || Object {
            name: variable.name.chars().take(200).collect(),
            ty: Some(variable.ty),
            size,
            owner,
            is_aliased: !variable.is_private(),
            is_zeroed: variable.storage != Storage::Automatic
                && (variable.initializer.is_none() || types.is_aggregate(variable.ty)),
            ..Object::default()
        });
        self.check_size(object, size);
        if !variable.is_defined && !variable.in_system_header && variable.ty.as_integer().is_none()
        {
            // Another translation unit may have put the address of any external variable in it.
            self.memory.note_trait(Trait::Open);
        }
        // What a constant points to can be changed by anyone who can name the constant.
        if self.is_exposed(id)
            || variable.is_external
                && self.memory.is(Trait::Open)
                && variable.ty.as_integer().is_none()
        {
            self.memory.note(object, Fact::Escaped);
        }
        if variable.storage != Storage::ThreadLocal {
            *self.binding(id) = Binding::Object(object);
        }
        object
    }

    /// A size that was a constant in an earlier pass may have turned out not to be one.
    pub(super) fn check_size(&mut self, object: ObjectId, size: Option<i64>) {
        if self.memory[object].size != size {
            self.memory.note(object, Fact::Escaped);
        }
    }

    /// The size of `ty`, also where it has a variable length that is constant here.
    fn size_now(&mut self, ty: Type) -> Option<i64> {
        let Kind::Array(element, Length::Variable(length)) = *self.unit.types.kind(ty) else {
            return self.unit.types.size(ty);
        };
        let Binding::Constant(value) = self.binding(length) else { return None };
        let value = (**value).clone();
        let length = self.as_integer(value, Integer::Long).as_constant()?;
        let size = length * i128::from(self.unit.types.size(element)?);
        (0..MAX_SIZE.into()).contains(&size).then_some(size as i64)
    }

    /// Starts the life of an automatic variable without a value.
    pub(super) fn allocate(&mut self, id: VariableId) {
        self.unbind(id);
        let object = self.object_of(id);
        self.fill_at(start_of(object), MAX_SIZE, Filling::Indeterminate);
    }

    /// Forgets what the variable stood for the last time that its code was lowered.
    fn unbind(&mut self, id: VariableId) {
        if !self.unit[id].is_bypassed || !self.frame.has_started {
            *self.binding(id) = Binding::None;
        }
    }

    pub(super) fn declare(&mut self, id: VariableId) {
        self.pos = self.unit[id].pos;
        match &self.unit[id].initializer {
            Some(parts) => {
                self.unbind(id);
                self.initialize(id, parts);
            }
            None => self.allocate(id),
        }
        if self.cycles > 0 && self.unit[id].is_address_taken {
            // One lock cannot stand for a new mutex in each trip: the last may have been left locked.
            let object = self.object_of(id);
            for cell in self.memory.inspect(object, 0, MAX_SIZE) {
                if self.memory.cells[cell].holds == Holds::Lock {
                    self.memory.mix(cell);
                }
            }
        }
    }

    /// Starts the life of a parameter. `site` is the call.
    pub(super) fn pass(&mut self, id: VariableId, value: Value, site: Option<ExprId>) {
        self.unbind(id);
        match self.unit[id].is_used {
            true => self.set(id, value, site),
            false => self.discard(value),
        }
    }

    /// Gives a whole variable its first value.
    fn set(&mut self, id: VariableId, value: Value, site: Option<ExprId>) {
        let variable = &self.unit[id];
        let value = self.convert(value, variable.ty);
        let is_shown = variable.is_external
            && self.memory.is(Trait::Open)
            && variable.ty.as_integer().is_none();
        if value.is_constant()
            && self.is_fixed(id)
            && variable.storage != Storage::ThreadLocal
            && !is_shown
        {
            *self.binding(id) = Binding::Constant(Box::new(value));
            return;
        }
        let object = self.object_of(id);
        let is_zero = matches!(&value, Value::Integer(scalar) if scalar.as_constant() == Some(0));
        if !is_zero || variable.storage == Storage::Automatic {
            self.set_part(self.address_of(object), variable.ty, value, site);
        }
    }

    fn set_part(&mut self, place: Pointer, ty: Type, value: Value, site: Option<ExprId>) {
        match (value, site) {
            (Value::Record(source), Some(site)) => self.copy_record(&place, &source, ty, site),
            (Value::Record(_), None) => self.escape(&place),
            (value, _) => self.store(&place, ty, value),
        }
    }

    fn initialize(&mut self, id: VariableId, parts: &[Part]) {
        let (unit, variable) = (self.unit, &self.unit[id]);
        let whole = match parts {
            [] if !unit.types.is_aggregate(variable.ty) => Some((Value::constant(0), None)),
            [Part { content: Content::Value(value), .. }]
                if unit[*value].ty == variable.ty.unqualified() =>
            {
                Some((self.value(*value), Some(*value)))
            }
            _ => None,
        };
        if let Some((value, site)) = whole {
            self.pos = variable.pos;
            return self.set(id, value, site);
        }
        let object = self.object_of(id);
        if parts.len() > ENTRIES {
            self.memory.note(object, Fact::Escaped);
        }
        // Zeros need no step of their own, and so make no cell, unless they replace an earlier part.
        let mut end = 0;
        let is_needed = |part: &&Part| {
            let is_zero = matches!(part.content, Content::Value(value) if unit.constant(unit.unconverted(value)) == Some(0));
            let overrides = part.offset < end;
            end = end.max(part.offset + part.size);
            !is_zero || overrides
        };
        let parts: Vec<&Part> = parts.iter().filter(is_needed).collect();
        if variable.storage == Storage::Automatic {
            let values = parts.iter().filter(|part| matches!(part.content, Content::Value(_)));
            let given: FxHashSet<(i64, i64)> =
                values.map(|part| (part.offset, part.size)).collect();
            self.fill_except(start_of(object), MAX_SIZE, Filling::Zero, |offset, size| {
                given.contains(&(offset, size))
            });
        }
        let operands: Vec<ExprId> = parts.iter().filter_map(|part| part.value()).collect();
        let mut values = self.values(&operands, Use::Parts).into_iter();
        for part in parts {
            let value = part.value().and_then(|_| values.next()).unwrap_or(Value::Opaque);
            match mutex_of(unit, variable.ty, part) {
                Some(offset) => MUTEX_TYPE.store(self, start_of(object).shifted(offset), value),
                None => self.initialize_part(object, part, value),
            }
        }
    }

    fn initialize_part(&mut self, object: ObjectId, part: &Part, value: Value) {
        let place = self.field_of(self.address_of(object), part.offset);
        match part.content {
            Content::Value(site) => self.set_part(place, self.unit[site].ty, value, Some(site)),
            Content::BitField(..) => self.write_bit_field(&place, part.size, value),
            Content::Zero => self.fill(&place, part.size, Filling::Zero),
            Content::Text(_) => self.fill(&place, part.size, Filling::Unknown),
        }
    }

    /// Gives the variables with this storage their first values, where these are not zero.
    pub(super) fn initialize_all(&mut self, storage: Storage) {
        let (unit, survey) = (self.unit, self.survey);
        for &id in if storage == Storage::Static { &survey.statics } else { &survey.thread_locals }
        {
            let variable = &unit[id];
            if (variable.is_used
                || variable.name.is_empty()
                || variable.is_external && self.memory.is(Trait::Open))
                && variable.is_defined
                && self.spend(1)
            {
                self.pos = variable.pos;
                self.initialize(id, variable.initializer.as_deref().unwrap_or_default());
            }
        }
    }
}

/// Where the mutex starts whose type `part` of an object of type `ty` gives.
pub(super) fn mutex_of(unit: &crate::c::ast::Unit, mut ty: Type, part: &Part) -> Option<i64> {
    unit.constant(part.value()?).filter(|kind| *kind != 0)?;
    let mut offset = part.offset;
    loop {
        ty = unit.types.innermost(ty);
        offset = offset.checked_rem(unit.types.size(ty)?)?;
        let fields = &unit.types.record(ty)?.fields;
        let field = fields.iter().find(|field| {
            (0..unit.types.size(field.ty).unwrap_or(0)).contains(&(offset - field.offset))
        })?;
        if field.name == Some("__kind") {
            return Some(part.offset - offset);
        }
        (ty, offset) = (field.ty, offset - field.offset);
    }
}
