//! Initialisers, flattened to the offsets that they fill.

use super::{Parsed, Parser};
use crate::c::Fault;
use crate::c::ast::{Content, ExprId, ExprKind, Initializer, Part, VariableId};
use crate::c::lexer;
use crate::c::types::{Kind, Length, MAX_SIZE, Type};
use crate::{limits, text};

/// The length of a string whose encoding is not known.
const OPEN: i64 = i64::MAX;

/// A part of the object that is being initialised.
#[derive(Clone, Copy)]
struct Slot {
    ty: Type,
    offset: i64,
    bits: Option<crate::c::types::BitField>,
}

/// The aggregates from the one in braces down to the current slot, each with the index reached in it.
type Cursor = Vec<(Slot, i64)>;

#[derive(Default)]
struct Parts {
    parts: Initializer,
    /// Everything from here on is still zero.
    end: i64,
}

impl Parts {
    fn add(&mut self, offset: i64, size: i64, content: Content) {
        self.end = self.end.max(offset + size);
        self.parts.push(Part { offset, size, content });
    }
}

impl Parser<'_, '_> {
    /// Reads the initialiser of `variable`, which may complete its type.
    pub(super) fn initialize(&mut self, variable: VariableId) -> Parsed<()> {
        let ty = self.unit[variable].ty;
        let (slot, mut parts) = (Slot { ty, offset: 0, bits: None }, Parts::default());
        let length = if self.peek() == "{" {
            self.braces(slot, &mut parts)?
        } else {
            let value = self.assignment()?;
            self.fill(slot, value, &mut parts)?;
            self.text_length(value).unwrap_or_default()
        };
        if let Kind::Array(element, Length::Unspecified) = *self.unit.types.kind(ty) {
            let length = if length == OPEN { Length::Unspecified } else { Length::Fixed(length) };
            let complete = self.unit.types.intern(Kind::Array(element, length));
            self.unit[variable].ty = complete.qualified(ty.qualifiers());
        }
        if self.unit.types.size(self.unit[variable].ty).is_some_and(|size| parts.end > size) {
            return Err(Fault::unsupported(
                self.pos(),
                "an initialiser for an object of open size",
            ));
        }
        self.unit[variable].initializer = Some(parts.parts);
        self.unit[variable].is_defined = true;
        self.check_size(self.unit[variable].ty)
    }

    fn text_length(&self, value: ExprId) -> Option<i64> {
        match (&self.unit[value].kind, self.unit.types.kind(self.unit[value].ty)) {
            (ExprKind::Text { .. }, Kind::Array(_, Length::Fixed(length))) => Some(*length),
            (ExprKind::Text { .. }, _) => Some(OPEN),
            _ => None,
        }
    }

    /// Whether `value` is for all of `slot`, as opposed to its first element.
    fn fits(&self, slot: Slot, value: ExprId) -> bool {
        match self.unit.types.kind(slot.ty) {
            Kind::Array(element, _) => {
                element.as_integer().is_some() && self.text_length(value).is_some()
            }
            Kind::Record(_) => self.unit[value].ty.unqualified() == slot.ty.unqualified(),
            _ => true,
        }
    }

    fn fill(&mut self, slot: Slot, value: ExprId, parts: &mut Parts) -> Parsed<()> {
        if !self.fits(slot, value) {
            return Err(self.fault("the initialiser does not have the type of the object"));
        }
        let types = &self.unit.types;
        let size = types.size(slot.ty).or(types.size(self.unit[value].ty)).unwrap_or_default();
        let content = if let (Kind::Array(..), ExprKind::Text(text)) =
            (types.kind(slot.ty), &self.unit[value].kind)
        {
            Content::Text(*text)
        } else {
            let value = self.rvalue(value)?;
            let value = self.convert(value, slot.ty)?;
            slot.bits.map_or(Content::Value(value), |bits| Content::BitField(value, bits))
        };
        parts.add(slot.offset, slot.bits.map_or(size, |bits| bits.bytes.into()), content);
        Ok(())
    }

    /// The element or field of `parent` with this index.
    fn child(&self, parent: Slot, index: i64) -> Option<Slot> {
        let types = &self.unit.types;
        let (ty, offset, bits) = match types.kind(parent.ty) {
            Kind::Array(_, Length::Fixed(length)) if index >= *length => return None,
            Kind::Array(element, _) => (*element, types.size(*element)?.checked_mul(index)?, None),
            Kind::Record(record) => {
                let field = types.records[*record].fields.get(index as usize)?;
                (field.ty, field.offset, field.bits)
            }
            _ => return (index == 0).then_some(parent),
        };
        (offset < MAX_SIZE).then(|| Slot { ty, offset: parent.offset + offset, bits })
    }

    /// Reads a list in braces, and returns the number of elements that it gives `whole`.
    fn braces(&mut self, whole: Slot, parts: &mut Parts) -> Parsed<i64> {
        let size = self.unit.types.size(whole.ty).unwrap_or_default();
        if whole.offset < parts.end && whole.bits.is_none() {
            parts.add(whole.offset, size, Content::Zero);
        }
        self.expect("{")?;
        let (mut cursor, mut length): (Cursor, i64) = (vec![(whole, 0)], 0);
        while !self.accept("}") {
            let repeats = self.designators(&mut cursor)?;
            if self.current(&cursor).is_err() {
                self.excess_element()?;
                continue;
            }
            let first = parts.parts.len();
            let text = self.nested(|parser| parser.element(&mut cursor, parts))?;
            self.repeat(&mut cursor, repeats, first, parts)?;
            length = length.max(text.unwrap_or(cursor[0].1 + 1));
            self.step(&mut cursor);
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
    fn element(&mut self, cursor: &mut Cursor, parts: &mut Parts) -> Parsed<Option<i64>> {
        if self.peek() == "{" {
            return self.braces(self.current(cursor)?, parts).map(|_| None);
        }
        let value = self.assignment()?;
        if let [(whole, 0)] = cursor[..]
            && matches!(self.unit.types.kind(whole.ty), Kind::Array(..))
            && self.fits(whole, value)
        {
            return self.fill(whole, value, parts).map(|()| self.text_length(value));
        }
        loop {
            let slot = self.current(cursor)?;
            if self.fits(slot, value) {
                return self.fill(slot, value, parts).map(|()| None);
            }
            self.descend(cursor, slot, 0)?;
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

    /// Reads designators if there are any, and returns how many further elements a range covers.
    fn designators(&mut self, cursor: &mut Cursor) -> Parsed<i64> {
        let is_old_style = self.token().kind == lexer::Kind::Name && self.second() == ":";
        if !is_old_style && !matches!(self.peek(), "." | "[") {
            return Ok(0);
        }
        let mut slot = cursor[0].0;
        cursor.clear();
        loop {
            let mut repeats = 0;
            if self.accept("[") {
                let first = self.constant()?;
                let last = if self.accept("...") { self.constant()? } else { first };
                let is_array = matches!(self.unit.types.kind(slot.ty), Kind::Array(..));
                if !is_array || first < 0 || last < first || last >= MAX_SIZE.into() {
                    return Err(self.fault("the designator is not an index of the object"));
                }
                self.expect("]")?;
                self.descend(cursor, slot, first as i64)?;
                repeats = (last - first) as i64;
            } else {
                self.accept(".");
                self.field_designator(cursor, slot)?;
            }
            slot = self.current(cursor)?;
            if !matches!(self.peek(), "." | "[") {
                self.accept(if is_old_style { ":" } else { "=" });
                return Ok(repeats);
            }
            if repeats > 0 {
                return Err(Fault::unsupported(self.pos(), "a designator after a range"));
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

    /// Gives the next `repeats` elements the parts from `first` on.
    fn repeat(
        &mut self,
        cursor: &mut Cursor,
        repeats: i64,
        first: usize,
        parts: &mut Parts,
    ) -> Parsed<()> {
        if repeats == 0 {
            return Ok(());
        }
        let (model, slot) = (parts.parts[first..].to_vec(), self.current(cursor)?);
        let size = self.unit.types.size(slot.ty).unwrap_or_default();
        let is_plain = |part: &Part| match part.content {
            Content::Value(value) | Content::BitField(value, _) => {
                self.unit[value].traits.depth <= 3
                    && !self.unit[value].traits.reads
                    && !self.unit[value].traits.calls
            }
            _ => true,
        };
        let is_array =
            cursor.last().is_some_and(|(parent, _)| self.unit.types.record(parent.ty).is_none());
        if !is_array || !model.iter().all(is_plain) {
            return Err(Fault::unsupported(
                self.pos(),
                "a range of elements whose value is not a constant",
            ));
        }
        self.repeated =
            self.repeated.saturating_add((repeats as usize).saturating_mul(model.len() + 1));
        if self.repeated > limits::STEPS {
            return Err(self.fault(format!(
                "the initialisers are larger than the limit of {} steps",
                limits::STEPS
            )));
        }
        cursor.last_mut().into_iter().for_each(|(_, index)| *index += repeats);
        self.current(cursor)?;
        for shift in (1..=repeats).map(|count| count * size) {
            if slot.offset + shift < parts.end {
                parts.add(slot.offset + shift, size, Content::Zero);
            }
            model.iter().for_each(|part| parts.add(part.offset + shift, part.size, part.content));
        }
        Ok(())
    }
}
