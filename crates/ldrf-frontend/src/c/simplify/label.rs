//! How the source writes an access through a pointer.

use std::rc::Rc;

use super::Simplifier;
use crate::c::ast::{ExprId, ExprKind, Update};
use crate::c::types::{FieldId, Kind, Type};
use crate::ir::{Label, Member, RecordId};

/// An access path is followed this far.
const DEPTH: usize = 8;

impl Simplifier<'_, '_> {
    pub(super) fn label(&self, place: ExprId) -> Option<Rc<Label>> {
        let mut label = Label::default();
        if self.symbols.is_models() {
            // The models mark their own state as volatile.
            let ExprKind::Member { field: Some(field), .. } = self.unit[place].kind else {
                return None;
            };
            let field = self.unit.types.field(field);
            label.is_internal = field.ty.qualifiers() & Type::VOLATILE != 0;
            label.tail = format!(".{}", field.name?);
            return label.is_internal.then(|| Rc::new(label));
        }
        if self.unit.named(place).is_some() {
            return None;
        }
        self.write_place(place, DEPTH, &mut label)?;
        Some(Rc::new(Label { member: self.member(place), ..label }))
    }

    fn member(&self, mut place: ExprId) -> Option<Member> {
        // The array that `pointer` is the start of.
        let array = |mut pointer: ExprId| {
            if let ExprKind::Offset { pointer: base, .. } = self.unit[pointer].kind {
                pointer = base;
            }
            if let ExprKind::Address(array) = self.unit[pointer].kind { Some(array) } else { None }
        };
        loop {
            place = match self.unit[place].kind {
                ExprKind::Deref(pointer) => array(pointer).filter(|it| {
                    matches!(self.unit.types.kind(self.unit[*it].ty), Kind::Array { .. })
                })?,
                ExprKind::Member { base, bits, field, .. } => match self.unit[base].kind {
                    ExprKind::Deref(pointer) if array(pointer).is_none() => {
                        let is_struct = !self.unit.types.record(self.unit[base].ty)?.is_union;
                        let FieldId { record, index } =
                            field.filter(|_| is_struct && bits.is_none())?;
                        let is_direct = matches!(self.unit.types.kind(self.unit[base].ty), Kind::Record(it) if *it == record as usize);
                        return is_direct
                            .then_some(Member { record: RecordId(record), field: index });
                    }
                    _ => base,
                },
                _ => return None,
            };
        }
    }

    /// The same for what `pointer` leads to.
    pub(super) fn pointee_label(&self, pointer: ExprId) -> Option<Rc<Label>> {
        let mut label = Label::default();
        let mut pointer =
            Some(self.unit.unconverted(pointer)).filter(|_| !self.symbols.is_models())?;
        while let ExprKind::Offset { pointer: base, .. } = self.unit[pointer].kind {
            pointer = self.unit.unconverted(base);
        }
        if !matches!(self.unit[pointer].kind, ExprKind::Address(_)) {
            label.push("*");
        }
        self.write_pointer(pointer, DEPTH, &mut label)?;
        Some(Rc::new(label))
    }

    /// Returns the offset of the place from where its last pointer leads.
    fn write_place(&self, place: ExprId, depth: usize, label: &mut Label) -> Option<i64> {
        let depth = depth.checked_sub(1)?;
        match self.unit[place].kind {
            ExprKind::Variable(variable) => label.push(self.unit[variable].name),
            ExprKind::Member { base, offset, field, .. } => {
                let name =
                    field.and_then(|field| self.unit.types.field(field).name).unwrap_or_default();
                let start = match self.unit[base].kind {
                    ExprKind::Deref(pointer) if !self.is_subscript(pointer) => {
                        let start = self.write_pointer(pointer, depth, label)?;
                        label.push("->");
                        start
                    }
                    _ => {
                        let start = self.write_place(base, depth, label)?;
                        label.push(".");
                        start
                    }
                };
                label.push(name);
                return Some(start + offset);
            }
            ExprKind::Deref(pointer) => {
                let ExprKind::Offset { pointer, scale, .. } = self.unit[pointer].kind else {
                    label.push("*");
                    return self.write_pointer(pointer, depth, label);
                };
                let start = self.write_pointer(pointer, depth, label)?;
                label.close_subscript();
                label.subscript = Some((start, scale));
                return Some(start);
            }
            _ => return None,
        }
        Some(0)
    }

    fn is_subscript(&self, pointer: ExprId) -> bool {
        matches!(self.unit[pointer].kind, ExprKind::Offset { .. })
    }

    fn write_pointer(&self, pointer: ExprId, depth: usize, label: &mut Label) -> Option<i64> {
        match self.unit[self.unit.unconverted(pointer)].kind {
            ExprKind::Address(place) => self.write_place(place, depth, label),
            ExprKind::Load(place) | ExprKind::Update(Update { target: place, .. }) => {
                self.write_place(place, depth, label)?;
                label.close_subscript();
                Some(0)
            }
            ExprKind::Call { callee, .. } => {
                let ExprKind::Address(function) = self.unit[self.unit.unconverted(callee)].kind
                else {
                    return None;
                };
                let ExprKind::Function(function) = self.unit[function].kind else { return None };
                label.push(&format!("{}()", self.unit[function].name));
                Some(0)
            }
            _ => None,
        }
    }
}

impl Label {
    fn push(&mut self, text: &str) {
        if self.subscript.is_some() { &mut self.tail } else { &mut self.head }.push_str(text);
    }

    /// Makes the last subscript part of the head, as one of any index.
    fn close_subscript(&mut self) {
        if self.subscript.take().is_some() {
            self.head = format!("{}[*]{}", self.head, std::mem::take(&mut self.tail));
        }
    }
}
