//! Initialisers, flattened to the offsets that they fill.

use super::parts::{Entry, Plan};
use super::{Parsed, Parser};
use crate::c::ast::{Content, ExprId, ExprKind, Part, Storage, VariableId};
use crate::c::types::{BitField, Kind, Length, MAX_SIZE, Type};
use crate::c::{Fault, lexer};
use crate::{limits, text};

/// A part of the object that is being initialised.
#[derive(Clone, Copy)]
struct Slot {
    ty: Type,
    offset: i64,
    bits: Option<BitField>,
}

/// The aggregates from the one in braces down to the current slot, each with the index reached in it.
type Cursor = Vec<(Slot, i64)>;

/// For each range among designators, how many elements before its last it covers, and their size.
type Ranges = Vec<(i64, i64)>;

impl Parser<'_, '_> {
    /// Reads the initialiser of `variable`, which may complete its type.
    pub(super) fn initialize(&mut self, variable: VariableId) -> Parsed<()> {
        self.initialize_by(variable, |parser, slot, plan| {
            if parser.peek() == "{" {
                return parser.braces(slot, plan);
            }
            let value = parser.assignment()?;
            parser.fill(slot, value, plan).map(|()| parser.length_of(value).unwrap_or_default())
        })
    }

    /// Gives `value` to the member of the union `variable` that has its type.
    pub(super) fn initialize_member(&mut self, variable: VariableId, value: ExprId) -> Parsed<()> {
        self.initialize_by(variable, |parser, slot, plan| {
            let member = Slot { ty: parser.unit[value].ty, ..slot };
            if parser.unit.types.size(member.ty) > parser.unit.types.size(slot.ty) {
                return Err(parser.invalid(value, "the union has no member of this type"));
            }
            parser.fill(member, value, plan).map(|()| 0)
        })
    }

    /// `read` returns the number of elements that it gives the object.
    fn initialize_by(
        &mut self,
        variable: VariableId,
        read: impl FnOnce(&mut Self, Slot, &mut Plan) -> Parsed<i64>,
    ) -> Parsed<()> {
        let (ty, mut plan) = (self.unit[variable].ty, Plan::default());
        if self.has_variable_size(ty) {
            return Err(self.fault("an array of variable length cannot have an initialiser"));
        }
        let is_static = self.unit[variable].storage != Storage::Automatic;
        let was_static = std::mem::replace(&mut self.is_in_static_initializer, is_static);
        let length = read(self, Slot { ty, offset: 0, bits: None }, &mut plan);
        self.is_in_static_initializer = was_static;
        let length = Length::Fixed(length?);
        if let Kind::Array(element, Length::Unspecified) = *self.unit.types.kind(ty) {
            let complete = self.unit.types.intern(Kind::Array(element, length));
            self.unit[variable].ty = complete.qualified(ty.qualifiers());
        }
        let parts = plan.into_parts();
        let variable = &mut self.unit[variable];
        variable.size = parts.iter().map(|part| part.offset + part.size).max();
        (variable.initializer, variable.is_defined) = (Some(parts), true);
        let ty = variable.ty;
        self.check_size(ty)
    }

    /// Counts `parts` that the source does not spell out.
    pub(super) fn spend(&mut self, parts: usize) -> Parsed<()> {
        self.repeated = self.repeated.saturating_add(parts);
        if self.repeated <= limits::STEPS {
            return Ok(());
        }
        Err(self.fault(format!(
            "the initialisers are larger than the limit of {} steps",
            limits::STEPS
        )))
    }

    fn length_of(&self, array: ExprId) -> Option<i64> {
        match self.unit.types.kind(self.unit[array].ty) {
            Kind::Array(_, Length::Fixed(length)) => Some(*length),
            _ => None,
        }
    }

    /// Whether `value` is for all of `slot`, as opposed to its first element.
    fn fits(&self, slot: Slot, value: ExprId) -> bool {
        let (types, ty) = (&self.unit.types, self.unit[value].ty);
        match (types.kind(slot.ty), types.kind(ty), &self.unit[value].kind) {
            (Kind::Array(element, _), Kind::Array(given, _), ExprKind::Text(_)) => {
                element.as_integer().is_some() && types.size(*element) == types.size(*given)
            }
            (Kind::Array(element, _), Kind::Array(given, _), ExprKind::Variable(literal)) => {
                self.unit[*literal].name.is_empty()
                    && element.unqualified() == given.unqualified()
                    && self.is_in_static_initializer
            }
            (Kind::Array(..), ..) => false,
            (Kind::Record(_), ..) => ty.unqualified() == slot.ty.unqualified(),
            // The result of a builtin of unknown type counts as a vector.
            _ if self.lanes_of(slot.ty).is_some() => {
                self.lanes_of(ty).is_some() || self.is_integral(ty) && ty.as_integer().is_none()
            }
            _ => true,
        }
    }

    fn fill(&mut self, slot: Slot, value: ExprId, plan: &mut Plan) -> Parsed<()> {
        if !self.fits(slot, value) {
            return Err(self.fault("the initialiser does not have the type of the object"));
        }
        let types = &self.unit.types;
        let (offset, is_aggregate) = (slot.offset, types.is_aggregate(slot.ty));
        let size = types.size(slot.ty).or(types.size(self.unit[value].ty)).unwrap_or_default();
        let size = slot.bits.map_or(size, |bits| bits.bytes.into());
        if let (true, ExprKind::Text(text)) = (is_aggregate, &self.unit[value].kind) {
            plan.push(Entry::Part(Part { offset, size, content: Content::Text(*text) }));
            return Ok(());
        }
        if self.is_in_static_initializer && is_aggregate {
            plan.push(Entry::Clear { offset, size });
            plan.push(Entry::Copied { offset, ty: slot.ty.unqualified() });
            for part in
                self.copied_parts(value)?.into_iter().filter(|part| part.offset + part.size <= size)
            {
                plan.push(Entry::Part(Part { offset: offset + part.offset, ..part }));
            }
            return Ok(());
        }
        let value = self.rvalue(value)?;
        let mut value = self.convert(value, slot.ty)?;
        if self.is_in_static_initializer {
            value = match self.parts_of(slot.ty) {
                Some(_) => {
                    self.node(ExprKind::Unknown, self.unit[value].ty, self.unit[value].pos)?
                }
                None => self.settled(value)?,
            };
        }
        let content =
            slot.bits.map_or(Content::Value(value), |bits| Content::BitField(value, bits));
        let part = Part { offset, size, content };
        plan.push(if self.has_effects(value) { Entry::Effect(part) } else { Entry::Part(part) });
        if is_aggregate {
            plan.push(Entry::Whole { offset, ty: slot.ty.unqualified() });
        }
        Ok(())
    }

    /// The element or field of `parent` with this index.
    fn child(&self, parent: Slot, index: i64) -> Option<Slot> {
        let types = &self.unit.types;
        let element = |ty: Type| Some((ty, types.size(ty)?.checked_mul(index)?, None));
        let (ty, offset, bits) = match (types.kind(parent.ty), self.lanes_of(parent.ty)) {
            (Kind::Array(_, Length::Fixed(length)), _) if index >= *length => return None,
            (Kind::Array(ty, _), _) => element(*ty)?,
            (Kind::Record(record), _) => {
                let field = types.records[*record].fields.get(index as usize)?;
                (field.ty, field.offset, field.bits)
            }
            (_, Some((ty, lanes))) => element(ty).filter(|_| index < lanes)?,
            _ => return (index == 0).then_some(parent),
        };
        (offset < MAX_SIZE - parent.offset).then(|| Slot {
            ty,
            offset: parent.offset + offset,
            bits,
        })
    }

    /// Reads a list in braces, and returns the number of elements that it gives `whole`.
    fn braces(&mut self, whole: Slot, plan: &mut Plan) -> Parsed<i64> {
        self.expect("{")?;
        if whole.bits.is_none() {
            let size = self.unit.types.size(whole.ty).unwrap_or_default();
            plan.push(Entry::Clear { offset: whole.offset, size });
        }
        let (mut cursor, mut length): (Cursor, i64) = (vec![(whole, 0)], 0);
        while !self.accept("}") {
            let ranges = self.designators(&mut cursor)?;
            if self.current(&cursor).is_err() {
                self.excess_element()?;
                continue;
            }
            let first = plan.len();
            let text = self.nested(|parser| parser.element(&mut cursor, plan))?;
            self.repeat(&ranges, first, plan)?;
            length = length.max(text.unwrap_or(cursor[0].1 + 1));
            match text {
                Some(_) => cursor[0].1 = MAX_SIZE,
                None => self.step(&mut cursor),
            }
            if self.peek() != "}" {
                self.expect(",")?;
            }
        }
        Ok(length)
    }

    /// Reads an element for which the object has no room. Compilers warn of it and leave it out.
    fn excess_element(&mut self) -> Parsed<()> {
        if self.peek() == "{" {
            self.skip_brackets()?
        } else {
            self.unevaluated(Self::assignment).map(drop)?
        }
        if self.peek() == "}" { Ok(()) } else { self.expect(",") }
    }

    /// Reads the value for the slot at `cursor`, going down where braces are left out. Returns the
    /// length of a string that fills the whole array.
    fn element(&mut self, cursor: &mut Cursor, plan: &mut Plan) -> Parsed<Option<i64>> {
        if self.peek() == "{" {
            self.enter(cursor, plan);
            return self.braces(self.current(cursor)?, plan).map(|_| None);
        }
        let value = self.assignment()?;
        if let [(whole, 0)] = cursor[..]
            && matches!(self.unit[value].kind, ExprKind::Text(_))
            && matches!(self.unit.types.kind(whole.ty), Kind::Array(..))
            && self.fits(whole, value)
        {
            return self.fill(whole, value, plan).map(|()| self.length_of(value));
        }
        // An empty aggregate swallows the value that is meant for it.
        while let Ok(slot) = self.current(cursor) {
            if self.fits(slot, value) {
                self.enter(cursor, plan);
                return self.fill(slot, value, plan).map(|()| None);
            }
            self.descend(cursor, slot, 0)?;
        }
        Ok(None)
    }

    /// Notes the aggregates that a value at `cursor` goes into.
    fn enter(&self, cursor: &Cursor, plan: &mut Plan) {
        for &(Slot { ty, offset, .. }, index) in cursor {
            if let Some(record) = self.unit.types.record(ty) {
                let (size, member) = (
                    self.unit.types.size(ty).unwrap_or_default(),
                    record.is_union.then_some(index),
                );
                plan.enter(offset, size, ty.unqualified(), member);
            }
        }
    }

    fn current(&self, cursor: &Cursor) -> Parsed<Slot> {
        let slot = cursor.last().and_then(|(parent, index)| self.child(*parent, *index));
        slot.ok_or_else(|| self.fault("the initialiser has more elements than the object"))
    }

    fn descend(&self, cursor: &mut Cursor, slot: Slot, index: i64) -> Parsed<()> {
        cursor.push((slot, index));
        if cursor.len() > limits::NESTING {
            Err(Fault::too_deep(self.pos(), limits::NESTING))
        } else {
            Ok(())
        }
    }

    /// Moves to the next slot, leaving the aggregates without braces that are full.
    fn step(&self, cursor: &mut Cursor) {
        while let Some((parent, index)) = cursor.pop() {
            let is_union = self.unit.types.record(parent.ty).is_some_and(|record| record.is_union);
            let next = if is_union { MAX_SIZE } else { index + 1 };
            if cursor.is_empty() || self.child(parent, next).is_some() {
                return cursor.push((parent, next));
            }
        }
    }

    /// Reads designators if there are any. A range leaves the cursor at its last element.
    fn designators(&mut self, cursor: &mut Cursor) -> Parsed<Ranges> {
        let (mut ranges, mut slot) = (Ranges::new(), cursor[0].0);
        let is_old_style = self.token().kind == lexer::Kind::Name && self.second() == ":";
        if !is_old_style && !matches!(self.peek(), "." | "[") {
            return Ok(ranges);
        }
        cursor.clear();
        loop {
            if self.accept("[") {
                let first = self.constant()?;
                let last = if self.accept("...") { self.constant()? } else { first };
                let is_array = matches!(self.unit.types.kind(slot.ty), Kind::Array(..));
                if !is_array || first < 0 || last < first || last >= MAX_SIZE.into() {
                    return Err(self.fault("the designator is not an index of the object"));
                }
                self.expect("]")?;
                self.descend(cursor, slot, last as i64)?;
                let size = self.unit.types.size(self.current(cursor)?.ty).unwrap_or_default();
                ranges.extend((last > first).then_some(((last - first) as i64, size)));
            } else {
                self.accept(".");
                self.field_designator(cursor, slot)?;
            }
            slot = self.current(cursor)?;
            if !matches!(self.peek(), "." | "[") {
                self.accept(if is_old_style { ":" } else { "=" });
                return Ok(ranges);
            }
        }
    }

    fn field_designator(&mut self, cursor: &mut Cursor, mut slot: Slot) -> Parsed<()> {
        let name = self.name()?;
        loop {
            let record = self.unit.types.record(slot.ty);
            let Some((record, index)) =
                record.and_then(|record| Some((record, *record.names.get(name)?)))
            else {
                return Err(self.fault(format!("there is no field `{}`", text::excerpt(name))));
            };
            self.descend(cursor, slot, index as i64)?;
            if record.fields[index].name.is_some() {
                return Ok(());
            }
            slot = self.current(cursor)?;
        }
    }

    /// Gives all elements of `ranges` the entries from `first` on, whose values are computed once.
    fn repeat(&mut self, ranges: &Ranges, first: usize, plan: &mut Plan) -> Parsed<()> {
        if ranges.is_empty() {
            return Ok(());
        }
        let mut model = Vec::new();
        for entry in plan.entries_from(first) {
            let (once, again) = self.computed_once(*entry)?;
            *entry = once;
            model.push(again);
        }
        for &(repeats, size) in ranges.iter().rev() {
            self.spend((repeats as usize).saturating_mul(model.len().max(1)))?;
            let known = model.len();
            for count in 1..=repeats {
                for index in 0..known {
                    // The aggregates around the range stay where they are.
                    let Some(entry) = model[index].moved_back(count * size, size) else { continue };
                    plan.push(entry);
                    model.push(entry);
                }
            }
        }
        Ok(())
    }

    /// An entry that also keeps its value in a hidden variable, and one that takes it from there.
    fn computed_once(&mut self, entry: Entry) -> Parsed<(Entry, Entry)> {
        let (Entry::Part(part) | Entry::Effect(part)) = entry else { return Ok((entry, entry)) };
        let is_computed =
            |value: &ExprId| self.has_effects(*value) || self.unit[*value].traits.reads;
        let Some(value) = part.value().filter(is_computed) else { return Ok((entry, entry)) };
        let pos = self.unit[value].pos;
        let copy = self.new_variable("", self.unit[value].ty, pos, Storage::Automatic);
        let (written, read) = (self.variable_node(copy, pos)?, self.variable_node(copy, pos)?);
        let with = |value| {
            let content = match part.content {
                Content::BitField(_, bits) => Content::BitField(value, bits),
                _ => Content::Value(value),
            };
            Entry::Part(Part { content, ..part })
        };
        Ok((with(self.assign(written, value)?), with(self.rvalue(read)?)))
    }
}
