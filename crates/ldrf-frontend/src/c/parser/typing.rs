//! Building expressions: objects, their values, and conversions.

use smallvec::{SmallVec, smallvec};

use super::{Parsed, Parser};
use crate::c::ast::{Content, Expr, ExprId, ExprKind, Part, Storage, Traits, Update, VariableId};
use crate::c::types::{Field, FieldId, Integer, Kind, Type};
use crate::c::{Fault, Pos};
use crate::{limits, text};

impl<'a> Parser<'a, '_> {
    pub(super) fn node(&mut self, kind: ExprKind, ty: Type, pos: Pos) -> Parsed<ExprId> {
        let traits = self.traits(&kind);
        if usize::from(traits.depth) > limits::INLINED_NESTING {
            return Err(Fault::too_deep(pos, limits::INLINED_NESTING));
        }
        if self.unit.exprs.len() == limits::OPERATORS {
            let message =
                format!("the program has more than the limit of {} operators", limits::OPERATORS);
            return Err(Fault::new(pos, message));
        }
        let id = ExprId(self.unit.exprs.len() as u32);
        if id.0.is_multiple_of(4096) {
            self.check_time()?;
        }
        let precision = match kind {
            ExprKind::Load(place)
            | ExprKind::Assign(place, _)
            | ExprKind::Update(Update { target: place, .. }) => self
                .unit
                .bits(place)
                .map(|bits| bits.width)
                .filter(|width| (33..64).contains(width)),
            ExprKind::Comma(_, value) | ExprKind::Block(_, Some(value)) => {
                self.precisions.get(&value).copied()
            }
            _ => None,
        };
        self.precisions.extend(precision.map(|precision| (id, precision)));
        self.unit.exprs.push(Expr { kind, ty, pos, traits });
        Ok(id)
    }

    pub(super) fn variable_node(&mut self, id: VariableId, pos: Pos) -> Parsed<ExprId> {
        let is_outer =
            self.function.as_ref().is_some_and(|own| (id.0 as usize) < own.first_variable);
        let variable = &mut self.unit[id];
        variable.is_used = true;
        variable.is_captured |= is_outer && variable.storage == Storage::Automatic;
        self.node(ExprKind::Variable(id), self.unit[id].ty, pos)
    }

    pub(super) fn comma(&mut self, first: ExprId, second: ExprId) -> Parsed<ExprId> {
        self.node(ExprKind::Comma(first, second), self.unit[second].ty, self.unit[first].pos)
    }

    pub(super) fn has_effects(&self, expr: ExprId) -> bool {
        self.unit[expr].traits.writes || self.unit[expr].traits.calls
    }

    fn traits(&self, kind: &ExprKind) -> Traits {
        use ExprKind::*;
        let operands: SmallVec<[ExprId; 4]> = match *kind {
            Deref(a)
            | Member { base: a, .. }
            | Load(a)
            | Address(a)
            | Convert(a)
            | Not(a)
            | VaArg(a) => {
                smallvec![a]
            }
            Binary(_, a, b)
            | Compare(_, a, b)
            | And(a, b)
            | Or(a, b)
            | Comma(a, b)
            | Assign(a, b) => smallvec![a, b],
            Offset { pointer: a, index: b, .. } | Difference { left: a, right: b, .. } => {
                smallvec![a, b]
            }
            Update(update) => smallvec![update.target, update.operand],
            Choice(a, b, c) => smallvec![a, b, c],
            Call { callee, ref arguments } => arguments.iter().copied().chain([callee]).collect(),
            Opaque(ref operands) => operands.iter().copied().collect(),
            Assert { condition: value, .. } | Block(_, value) => value.into_iter().collect(),
            Literal(variable) => {
                self.unit[variable].initializer.iter().flatten().filter_map(Part::value).collect()
            }
            _ => SmallVec::new(),
        };
        let mut traits = Traits::default();
        for operand in operands.iter().map(|operand| self.unit[*operand].traits) {
            traits.depth = traits.depth.max(operand.depth);
            traits.reads |= operand.reads;
            traits.writes |= operand.writes;
            traits.calls |= operand.calls;
            traits.has_labels |= operand.has_labels;
        }
        traits.depth += 1;
        match *kind {
            Load(place) | Assign(place, _) | Update(self::Update { target: place, .. }) => {
                traits.reads = true;
                traits.writes |= !matches!(kind, Load(_));
                traits.calls |= self.unit[place].ty.is_atomic();
            }
            Call { .. } | Assert { .. } | Block(..) | VaArg(_) => traits.calls = true,
            _ => {}
        }
        traits
    }

    pub(super) fn integer(&mut self, value: i128, ty: Type, pos: Pos) -> Parsed<ExprId> {
        self.node(ExprKind::Integer(value), ty, pos)
    }

    pub(super) fn invalid(&self, expr: ExprId, message: &str) -> Fault {
        Fault::new(self.unit[expr].pos, message)
    }

    pub(super) fn is_place(&self, expr: ExprId) -> bool {
        use ExprKind::{Deref, Function, Literal, Member, Text, Variable};
        matches!(
            self.unit[expr].kind,
            Text { .. } | Variable(_) | Function(_) | Literal(_) | Deref(_) | Member { .. }
        )
    }

    /// The variable that `place` is a part of.
    pub(super) fn root(&self, mut place: ExprId) -> Option<VariableId> {
        loop {
            match self.unit[place].kind {
                ExprKind::Member { base, .. } => place = base,
                ExprKind::Variable(variable) | ExprKind::Literal(variable) => {
                    return Some(variable);
                }
                _ => return None,
            }
        }
    }

    /// The value of `expr`: what an object holds, or where an array or a function is.
    pub(super) fn rvalue(&mut self, expr: ExprId) -> Parsed<ExprId> {
        if !self.is_place(expr) {
            return Ok(expr);
        }
        let (ty, pos) = (self.unit[expr].ty, self.unit[expr].pos);
        match *self.unit.types.kind(ty) {
            Kind::Array(element, _) => self.pointer_into(expr, element.qualified(ty.qualifiers())),
            Kind::Function { .. } => self.address(expr),
            Kind::Void => {
                let address = self.address(expr)?;
                self.convert(address, Type::VOID)
            }
            _ => match self.named_constant(expr) {
                Some(value) => self.integer(value, ty.unqualified(), pos),
                None => self.node(ExprKind::Load(expr), self.value_type(expr), pos),
            },
        }
    }

    /// The type of what `place` holds. That of a bit-field follows from its width, however it is declared.
    pub(super) fn value_type(&self, place: ExprId) -> Type {
        let declared = self.unit[place].ty.unqualified();
        match (self.unit.bits(place).map(|bits| bits.width), declared.as_integer()) {
            (Some(..32), Some(_)) => Type::INT,
            (Some(32), Some(integer)) if integer.size() > 4 => {
                Type::integer(if integer.is_signed() { Integer::Int } else { Integer::Unsigned })
            }
            _ => declared,
        }
    }

    fn named_constant(&self, place: ExprId) -> Option<i128> {
        let variable = &self.unit[self.unit.named(place)?];
        let is_fixed = variable.ty.qualifiers() == Type::CONST && !variable.is_weak;
        match variable.initializer.as_deref()? {
            [Part { content: Content::Value(value), .. }]
                if is_fixed && variable.ty.as_integer().is_some() =>
            {
                self.unit.constant(*value)
            }
            _ => None,
        }
    }

    /// The value of `expr`, which is to be tested.
    pub(super) fn scalar(&mut self, expr: ExprId) -> Parsed<ExprId> {
        let value = self.rvalue(expr)?;
        match self.unit.types.kind(self.unit[value].ty) {
            Kind::Integer(_) | Kind::Pointer(_) | Kind::Unmodelled(_) => Ok(value),
            _ => Err(self.invalid(expr, "the operand is neither a number nor a pointer")),
        }
    }

    pub(super) fn convert(&mut self, value: ExprId, to: Type) -> Parsed<ExprId> {
        let (from, to, pos) = (self.unit[value].ty, to.unqualified(), self.unit[value].pos);
        if from == to {
            return Ok(value);
        }
        if to != Type::VOID {
            self.scalar(value)?;
            if !matches!(
                self.unit.types.kind(to),
                Kind::Integer(_) | Kind::Pointer(_) | Kind::Unmodelled(_)
            ) {
                return Err(self.invalid(value, "the value cannot be converted to this type"));
            }
        }
        match self.unit.constant(value).zip(to.as_integer()) {
            Some((constant, integer)) => self.integer(integer.wrap(constant), to, pos),
            None => {
                let converted = self.node(ExprKind::Convert(value), to, pos)?;
                if from.as_integer().is_some() { Ok(converted) } else { self.folded(converted) }
            }
        }
    }

    pub(super) fn address(&mut self, place: ExprId) -> Parsed<ExprId> {
        if !self.is_place(place) || self.unit.bits(place).is_some() {
            return Err(self.invalid(place, "the operand of `&` has no address"));
        }
        self.pointer_into(place, self.unit[place].ty)
    }

    fn pointer_into(&mut self, place: ExprId, target: Type) -> Parsed<ExprId> {
        if let Some(variable) = self.root(place) {
            self.unit[variable].is_address_taken = true;
        }
        let ty = self.unit.types.pointer_to(target);
        self.node(ExprKind::Address(place), ty, self.unit[place].pos)
    }

    pub(super) fn deref(&mut self, pointer: ExprId) -> Parsed<ExprId> {
        let pointer = self.rvalue(pointer)?;
        let target = self.unit.types.pointee(self.unit[pointer].ty);
        let target = target
            .ok_or_else(|| self.invalid(pointer, "the operand is not a pointer or an array"))?;
        self.node(ExprKind::Deref(pointer), target, self.unit[pointer].pos)
    }

    /// The field `name` of `ty`, with its offset from the start of that.
    pub(super) fn field(&self, mut ty: Type, name: &str) -> Parsed<(Field<'a>, FieldId)> {
        let (types, mut offset) = (&self.unit.types, 0);
        loop {
            let id = match *types.kind(ty) {
                Kind::Record(record) => (types.records[record].names.get(name))
                    .map(|index| FieldId { record: record as u32, index: *index as u32 }),
                _ => None,
            };
            let id = id.ok_or_else(|| {
                self.fault(format!("there is no field `{}`", text::excerpt(name)))
            })?;
            let field = *types.field(id);
            (offset, ty) = (offset + field.offset, field.ty.qualified(ty.qualifiers()));
            if field.name.is_some() {
                return Ok((Field { offset, ty, ..field }, id));
            }
        }
    }

    pub(super) fn member(&mut self, base: ExprId, name: &str) -> Parsed<ExprId> {
        let (Field { ty, offset, bits, .. }, field) = self.field(self.unit[base].ty, name)?;
        self.node(
            ExprKind::Member { base, offset, bits, field: Some(field) },
            ty,
            self.unit[base].pos,
        )
    }
}
