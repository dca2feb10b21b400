//! Building expressions: their types, their implicit conversions, and their values if constant.

use ldrf_core::{BinOp, Comparison};
use smallvec::{SmallVec, smallvec};

use super::{Parsed, Parser};
use crate::c::ast::{Content, Expr, ExprId, ExprKind, Part, Traits, Update, VariableId, Yields};
use crate::c::types::{Field, Integer, Kind, Type};
use crate::c::{Fault, Pos, arithmetic};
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
        self.unit.exprs.push(Expr { kind, ty, pos, traits });
        Ok(ExprId(self.unit.exprs.len() as u32 - 1))
    }

    fn traits(&self, kind: &ExprKind) -> Traits {
        use ExprKind::*;
        let operands: SmallVec<[ExprId; 4]> = match *kind {
            Deref(a) | Member { base: a, .. } | Load(a) | Address(a) | Convert(a) | Not(a) => {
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
            Assert { condition: value, .. } | Block(_, value) => value.into_iter().collect(),
            Literal(variable) => {
                self.unit[variable].initializer.iter().flatten().filter_map(Part::value).collect()
            }
            _ => SmallVec::new(),
        };
        let (mut traits, mut active) = (Traits::default(), 0);
        for operand in operands.iter().map(|operand| self.unit[*operand].traits) {
            active += usize::from(operand.reads || operand.writes || operand.calls);
            traits.depth = traits.depth.max(operand.depth);
            traits.reads |= operand.reads;
            traits.writes |= operand.writes;
            traits.calls |= operand.calls;
            traits.is_unsequenced |= operand.is_unsequenced;
            traits.has_labels |= operand.has_labels;
        }
        traits.depth += 1;
        traits.is_unsequenced =
            !kind.is_sequenced() && (traits.is_unsequenced || traits.calls && active > 1);
        match *kind {
            Load(place) | Assign(place, _) | Update(self::Update { target: place, .. }) => {
                traits.reads = true;
                traits.writes |= !matches!(kind, Load(_));
                traits.calls |= self.unit[place].ty.is_atomic();
            }
            Call { .. } | Assert { .. } | Block(..) => traits.calls = true,
            _ => {}
        }
        traits
    }

    pub(super) fn integer(&mut self, value: i128, ty: Type, pos: Pos) -> Parsed<ExprId> {
        self.node(ExprKind::Integer(value), ty, pos)
    }

    fn invalid(&self, expr: ExprId, message: &str) -> Fault {
        Fault::new(self.unit[expr].pos, message)
    }

    fn is_place(&self, expr: ExprId) -> bool {
        use ExprKind::{Deref, Function, Literal, Member, Text, Variable};
        matches!(
            self.unit[expr].kind,
            Text { .. } | Variable(_) | Function(_) | Literal(_) | Deref(_) | Member { .. }
        )
    }

    /// The variable that `place` is a part of.
    fn root(&self, mut place: ExprId) -> Option<VariableId> {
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
            _ => match self.named_constant(expr) {
                Some(value) => self.integer(value, ty.unqualified(), pos),
                None => self.node(ExprKind::Load(expr), self.value_type(expr), pos),
            },
        }
    }

    /// The type of what `place` holds. A narrow bit-field holds an `int`, however it is declared.
    fn value_type(&self, place: ExprId) -> Type {
        if let Some(..32) = self.unit.bits(place) {
            Type::INT
        } else {
            self.unit[place].ty.unqualified()
        }
    }

    fn named_constant(&self, place: ExprId) -> Option<i128> {
        let variable = &self.unit[self.unit.named(place)?];
        let is_fixed = variable.ty.qualifiers() == Type::CONST && variable.unsupported.is_none();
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
            None => self.node(ExprKind::Convert(value), to, pos),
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
    pub(super) fn field(&self, mut ty: Type, name: &str) -> Parsed<Field<'a>> {
        let mut offset = 0;
        loop {
            let field = self
                .unit
                .types
                .record(ty)
                .and_then(|record| Some(record.fields[*record.names.get(name)?]));
            let field = field.ok_or_else(|| {
                self.fault(format!("there is no field `{}`", text::excerpt(name)))
            })?;
            (offset, ty) = (offset + field.offset, field.ty.qualified(ty.qualifiers()));
            if field.name.is_some() {
                return Ok(Field { offset, ty, ..field });
            }
        }
    }

    pub(super) fn member(&mut self, base: ExprId, name: &str) -> Parsed<ExprId> {
        let Field { ty, offset, bits, .. } = self.field(self.unit[base].ty, name)?;
        self.node(ExprKind::Member { base, offset, bits }, ty, self.unit[base].pos)
    }

    pub(super) fn not(&mut self, operand: ExprId) -> Parsed<ExprId> {
        let (operand, pos) = (self.scalar(operand)?, self.unit[operand].pos);
        match self.unit.constant(operand) {
            Some(value) => self.integer((value == 0).into(), Type::INT, pos),
            None => self.node(ExprKind::Not(operand), Type::INT, pos),
        }
    }

    /// `+`, `-` or `~` before `operand`.
    pub(super) fn sign(&mut self, symbol: &str, operand: ExprId) -> Parsed<ExprId> {
        let operand = self.scalar(operand)?;
        let ty = self.common_type(self.unit[operand].ty, Type::INT);
        let operand = self.convert(operand, ty)?;
        let minuend = match symbol {
            "+" => return Ok(operand),
            "-" => 0,
            _ => -1,
        };
        let minuend = self.integer(minuend, Type::INT, self.unit[operand].pos)?;
        self.arithmetic(BinOp::Sub, minuend, operand)
    }

    /// `||` if the left operand decides when it is `decisive`, which is true, and otherwise `&&`.
    pub(super) fn logical(
        &mut self,
        left: ExprId,
        decisive: bool,
        right: ExprId,
    ) -> Parsed<ExprId> {
        let (left, right, pos) = (self.scalar(left)?, self.scalar(right)?, self.unit[left].pos);
        let [first, second] =
            [left, right].map(|operand| self.unit.constant(operand).map(|value| value != 0));
        match (first, second) {
            (Some(first), _) if first == decisive && !self.unit[right].traits.has_labels => {
                self.integer(first.into(), Type::INT, pos)
            }
            (Some(_), Some(second)) => self.integer(second.into(), Type::INT, pos),
            _ if decisive => self.node(ExprKind::Or(left, right), Type::INT, pos),
            _ => self.node(ExprKind::And(left, right), Type::INT, pos),
        }
    }

    /// The type of the usual arithmetic conversions. A thread's handle counts as an integer.
    pub(super) fn common_type(&self, left: Type, right: Type) -> Type {
        let rank = |ty: Type| match self.unit.types.kind(ty) {
            Kind::Unmodelled(size) => Some(*size),
            _ => None,
        };
        let integer = |ty: Type| ty.as_integer().unwrap_or(Integer::UnsignedLong);
        match (rank(left), rank(right)) {
            (None, None) => Type::integer(integer(left).common(integer(right))),
            (first, second) => if first >= second { left } else { right }.unqualified(),
        }
    }

    fn operation_type(&self, op: BinOp, left: Type, right: Type) -> Type {
        self.common_type(
            left,
            if matches!(op, BinOp::Shl | BinOp::Shr) { Type::INT } else { right },
        )
    }

    /// The right operand of `op`, converted for an operation in `ty`.
    fn right_operand(&mut self, op: BinOp, operand: ExprId, ty: Type) -> Parsed<ExprId> {
        let is_distance =
            matches!(op, BinOp::Shl | BinOp::Shr) && self.unit[operand].ty.as_integer().is_some();
        if is_distance { Ok(operand) } else { self.convert(operand, ty) }
    }

    pub(super) fn arithmetic(&mut self, op: BinOp, left: ExprId, right: ExprId) -> Parsed<ExprId> {
        let (left, right, pos) = (self.scalar(left)?, self.scalar(right)?, self.unit[left].pos);
        let [first, second] =
            [left, right].map(|operand| self.unit.types.pointee(self.unit[operand].ty));
        match (op, first, second) {
            (BinOp::Add | BinOp::Sub, Some(target), None) => {
                return self.offset(left, op, right, target);
            }
            (BinOp::Add, None, Some(target)) => return self.offset(right, op, left, target),
            (BinOp::Sub, Some(target), Some(_)) => {
                let scale = self.unit.types.size(target);
                return self.node(ExprKind::Difference { left, right, scale }, Type::LONG, pos);
            }
            _ => {}
        }
        let ty = self.operation_type(op, self.unit[left].ty, self.unit[right].ty);
        let (left, right) = (self.convert(left, ty)?, self.right_operand(op, right, ty)?);
        let operands = self.unit.constant(left).zip(self.unit.constant(right)).zip(ty.as_integer());
        match operands.and_then(|((left, right), ty)| arithmetic::fold(op, ty, left, right)) {
            Some(value) => self.integer(value, ty, pos),
            None => self.node(ExprKind::Binary(op, left, right), ty, pos),
        }
    }

    fn offset(
        &mut self,
        pointer: ExprId,
        op: BinOp,
        index: ExprId,
        target: Type,
    ) -> Parsed<ExprId> {
        self.note_subscript(index);
        let scale =
            self.unit.types.size(target).map(|size| if op == BinOp::Sub { -size } else { size });
        self.node(
            ExprKind::Offset { pointer, index, scale },
            self.unit[pointer].ty,
            self.unit[pointer].pos,
        )
    }

    fn note_subscript(&mut self, index: ExprId) {
        let mut parts: SmallVec<[ExprId; 4]> = smallvec![index];
        while let Some(part) = parts.pop().map(|part| self.unit.unconverted(part)) {
            if let ExprKind::Binary(_, left, right) = self.unit[part].kind {
                parts.extend([left, right]);
            } else if let Some(variable) = self.unit.loaded(part) {
                self.unit[variable].subscripts += 1;
            }
        }
    }

    /// The type in which two values are compared or chosen between.
    fn shared_type(&self, left: ExprId, right: ExprId) -> Type {
        let (first, second) = (self.unit[left].ty, self.unit[right].ty);
        let is_null = |expr| self.unit.constant(self.unit.unconverted(expr)) == Some(0);
        match (self.unit.types.pointee(first), self.unit.types.pointee(second)) {
            (None, None) => self.common_type(first, second),
            (Some(_), Some(_)) if is_null(left) && first == Type::VOID_POINTER => second,
            (Some(_), Some(target)) if target.unqualified() == Type::VOID && !is_null(right) => {
                second
            }
            (Some(_), _) => first,
            (None, Some(_)) => second,
        }
    }

    pub(super) fn compare(
        &mut self,
        comparison: Comparison,
        left: ExprId,
        right: ExprId,
    ) -> Parsed<ExprId> {
        let (left, right, pos) = (self.scalar(left)?, self.scalar(right)?, self.unit[left].pos);
        let ty = self.shared_type(left, right);
        let (left, right) = (self.convert(left, ty)?, self.convert(right, ty)?);
        match self.unit.constant(left).zip(self.unit.constant(right)) {
            Some((left, right)) => {
                self.integer(arithmetic::compare(comparison, left, right).into(), Type::INT, pos)
            }
            None => self.node(ExprKind::Compare(comparison, left, right), Type::INT, pos),
        }
    }

    pub(super) fn choice(
        &mut self,
        condition: ExprId,
        first: ExprId,
        second: ExprId,
    ) -> Parsed<ExprId> {
        let ty = match (self.unit[first].ty, self.unit[second].ty) {
            (Type::VOID, _) | (_, Type::VOID) => Type::VOID,
            (ty, _) if self.unit.types.is_aggregate(ty) => ty,
            _ => self.shared_type(first, second),
        };
        let (first, second) = (self.convert(first, ty)?, self.convert(second, ty)?);
        let has_labels = self.unit[first].traits.has_labels || self.unit[second].traits.has_labels;
        match self.unit.constant(condition) {
            Some(value) if !has_labels => Ok(if value != 0 { first } else { second }),
            _ => {
                self.node(ExprKind::Choice(condition, first, second), ty, self.unit[condition].pos)
            }
        }
    }

    fn note_assignment(&mut self, target: ExprId) -> Parsed<()> {
        let kind = self.unit.types.kind(self.unit[target].ty);
        if !self.is_place(target)
            || matches!(kind, Kind::Array(..) | Kind::Function { .. } | Kind::Void)
        {
            return Err(self.invalid(target, "the left side cannot be assigned to"));
        }
        if let Some(variable) = self.root(target) {
            self.unit[variable].assignments += 1;
        }
        Ok(())
    }

    pub(super) fn assign(&mut self, target: ExprId, value: ExprId) -> Parsed<ExprId> {
        self.note_assignment(target)?;
        let value = self.convert(value, self.unit[target].ty)?;
        self.node(ExprKind::Assign(target, value), self.value_type(target), self.unit[target].pos)
    }

    pub(super) fn update(
        &mut self,
        target: ExprId,
        op: BinOp,
        operand: ExprId,
        yields: Yields,
    ) -> Parsed<ExprId> {
        self.note_assignment(target)?;
        let (ty, operand) = (self.value_type(target), self.scalar(operand)?);
        if self.unit.types.is_aggregate(ty) {
            return Err(self.invalid(target, "the operand is neither a number nor a pointer"));
        }
        let (via, operand) =
            if self.unit.types.pointee(ty).is_some() && matches!(op, BinOp::Add | BinOp::Sub) {
                (ty, operand)
            } else {
                let via = self.operation_type(op, ty, self.unit[operand].ty);
                (via, self.right_operand(op, operand, via)?)
            };
        self.node(
            ExprKind::Update(Update { target, operand, op, via, yields }),
            ty,
            self.unit[target].pos,
        )
    }
}
