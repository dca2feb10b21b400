//! Expressions: where they are, what they give and what they change.

use ldrf_core::BinOp;

use super::Lowerer;
use super::access::Target;
use super::memory::{Context, Fact, Nature, Object, Site};
use super::pointer::Pointer;
use super::scalar::Scalar;
use super::value::Value;
use super::variables::Binding;
use crate::c::ast::{ExprId, ExprKind, FunctionId, Storage, Update, Yields};
use crate::c::types::{Integer, Kind, Length, Type};

/// Whether anything looks at the value of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Usage {
    Value,
    Effect,
}

impl Lowerer<'_> {
    pub(super) fn value(&mut self, expr: ExprId) -> Value {
        self.evaluate(expr, Usage::Value)
    }

    pub(super) fn integer(&mut self, expr: ExprId, ty: Integer) -> Scalar {
        let value = self.value(expr);
        self.as_integer(value, ty)
    }

    pub(super) fn pointer(&mut self, expr: ExprId) -> Pointer {
        let value = self.value(expr);
        self.as_pointer(value)
    }

    pub(super) fn effect(&mut self, expr: ExprId) {
        let value = self.evaluate(expr, Usage::Effect);
        self.discard(value);
    }

    pub(super) fn evaluate(&mut self, expr: ExprId, usage: Usage) -> Value {
        let value = self.nested(|this| this.in_some_order(expr, usage));
        value.unwrap_or(Value::Opaque)
    }

    /// Lowers the operator at the top of `expr`.
    pub(super) fn operator(&mut self, expr: ExprId, usage: Usage) -> Value {
        let (unit, ty) = (self.unit, self.unit[expr].ty);
        self.pos = unit[expr].pos;
        match unit[expr].kind {
            ExprKind::Integer(value) => Value::constant(value),
            ExprKind::Unknown => self.convert(Value::Opaque, ty),
            ExprKind::Unsupported(construct) => {
                self.refuse(construct);
                Value::Opaque
            }
            ExprKind::Load(place) => self.load_from(place, expr),
            ExprKind::Address(place) => Value::Pointer(self.address(place, ty)),
            ExprKind::Convert(operand) => {
                let value = self
                    .evaluate(operand, if ty == Type::VOID { Usage::Effect } else { Usage::Value });
                self.convert(value, ty)
            }
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                self.operate(op, left, right, ty)
            }
            ExprKind::Offset { pointer, index, scale } => {
                let (pointer, index) = (self.pointer(pointer), self.value(index));
                Value::Pointer(self.advance(pointer, index, scale))
            }
            ExprKind::Difference { left, right, scale } => {
                let (left, right) = (self.pointer(left), self.pointer(right));
                Value::Integer(self.difference(&left, &right, scale))
            }
            ExprKind::Compare(..) | ExprKind::Not(_) | ExprKind::And(..) | ExprKind::Or(..) => {
                let test = self.test_operator(expr);
                Value::Integer(self.indicator(test))
            }
            ExprKind::Choice(condition, first, second) => {
                self.choice(expr, condition, [first, second], usage)
            }
            ExprKind::Comma(first, second) => {
                self.effect(first);
                self.evaluate(second, usage)
            }
            ExprKind::Assign(target, value) => self.assignment(expr, target, value, usage),
            ExprKind::Update(update) => self.update(update, usage),
            ExprKind::Call { callee, ref arguments } => self.call(expr, callee, arguments),
            ExprKind::Assert { index, condition, on_failure } => {
                let test = condition
                    .map_or(ldrf_core::Cond::Const(false).into(), |condition| self.test(condition));
                self.assert(index, test, on_failure);
                Value::Opaque
            }
            ExprKind::Block(ref statements, value) => {
                self.frame.blocks += 1;
                statements.iter().for_each(|statement| self.statement(statement));
                self.frame.blocks -= 1;
                value.map_or(Value::Opaque, |value| self.evaluate(value, usage))
            }
            ExprKind::Text { .. }
            | ExprKind::Variable(_)
            | ExprKind::Function(_)
            | ExprKind::Literal(_)
            | ExprKind::Deref(_)
            | ExprKind::Member { .. } => Value::Record(self.place(expr)),
        }
    }

    /// `left op right` in the type `ty`, which both have but for the distance of a shift.
    pub(super) fn operate(&mut self, op: BinOp, left: Value, right: Value, ty: Type) -> Value {
        match (left, right, ty.as_integer()) {
            (Value::Integer(left), Value::Integer(right), Some(ty)) => {
                Value::Integer(self.bounded(left.apply(op, right, ty)))
            }
            (left, right, _) => {
                self.give_away(left);
                self.give_away(right);
                self.convert(Value::Opaque, ty)
            }
        }
    }

    /// `pointer` moved by `index` elements of `scale` bytes.
    pub(super) fn advance(
        &mut self,
        pointer: Pointer,
        index: Value,
        scale: Option<i64>,
    ) -> Pointer {
        match (index, scale) {
            (Value::Integer(index), Some(scale)) => self.offset(pointer, index, scale),
            (index, _) => {
                self.give_away(index);
                self.offset(pointer, Scalar::unknown(Integer::Long.range()), 1)
            }
        }
    }

    pub(super) fn function_address(&mut self, function: FunctionId) -> Pointer {
        let nature = if self.unit[function].body.is_some() {
            Nature::Code(function)
        } else {
            Nature::Declared(function)
        };
        let make = || Object { nature, size: Some(1), ..Object::default() };
        let object = self.memory.object(Context::default(), Site::Function(function), make);
        self.address_of(object)
    }

    /// Where the object or function that `expr` designates is.
    fn place(&mut self, expr: ExprId) -> Pointer {
        match self.unit[expr].kind {
            ExprKind::Text { .. } => Pointer::foreign(),
            ExprKind::Function(function) => self.function_address(function),
            ExprKind::Variable(variable) | ExprKind::Literal(variable) => {
                if matches!(self.unit[expr].kind, ExprKind::Literal(_))
                    && self.unit[variable].storage == Storage::Automatic
                {
                    self.in_order(|this| this.nested(|this| this.declare(variable)));
                }
                let object = self.object_of(variable);
                self.address_of(object)
            }
            ExprKind::Deref(pointer) => {
                let mut pointer = self.pointer(pointer);
                // A pointer may be just past its array, but not where it is dereferenced.
                for span in &mut pointer.targets.spans {
                    span.offsets =
                        span.offsets.clipped(i64::MIN, span.extent.1 - 1).unwrap_or(span.offsets);
                }
                pointer
            }
            ExprKind::Member { base, offset, .. } => {
                let record = self.nested(|this| this.place(base)).unwrap_or_else(Pointer::foreign);
                if self.unit.types.layout(self.unit[base].ty).is_some_and(|layout| !layout.is_exact)
                {
                    self.memory.note_all(&record.targets, Fact::Rearranged);
                }
                self.field_of(record, offset)
            }
            _ => match self.value(expr) {
                Value::Record(record) => record,
                _ => Pointer::foreign(),
            },
        }
    }

    /// The address of `place`, as a value of type `ty`.
    fn address(&mut self, place: ExprId, ty: Type) -> Pointer {
        let (types, place_type) = (&self.unit.types, self.unit[place].ty);
        if let ExprKind::Deref(pointer) = self.unit[place].kind {
            return self.pointer(pointer);
        }
        let pointer = self.place(place);
        // A shorter array at the end of a struct is the old way to write a flexible one.
        if let (Kind::Array(_, Length::Fixed(2..)), Some(size)) =
            (types.kind(place_type), types.size(place_type))
            && types.pointee(ty) != Some(place_type)
        {
            return Self::confined(pointer, size);
        }
        pointer
    }

    /// The value in `place`, for the expression `site`.
    fn load_from(&mut self, place: ExprId, site: ExprId) -> Value {
        let ty = self.unit[place].ty;
        if let Some(variable) = self.unit.named(place) {
            let is_automatic = self.unit[variable].storage == Storage::Automatic;
            match self.binding(variable) {
                Binding::Constant(value) => return (**value).clone(),
                Binding::None if is_automatic => return self.convert(Value::Opaque, ty),
                _ => {}
            }
        }
        let pointer = self.place(place);
        self.pos = self.unit[site].pos;
        match self.unit.bits(place) {
            Some(width) => self.bit_field_value(ty, width),
            None if self.unit.types.is_aggregate(ty) => self.record_at(pointer, ty),
            None if ty.is_atomic() => self.atomic_load(&pointer, ty),
            None => self.load(&pointer, ty),
        }
    }

    fn record_at(&mut self, pointer: Pointer, ty: Type) -> Value {
        if ty.is_atomic() {
            self.refuse("an atomic struct");
        }
        Value::Record(pointer)
    }

    fn assignment(&mut self, site: ExprId, target: ExprId, value: ExprId, usage: Usage) -> Value {
        let (ty, pointer, mut value) =
            (self.unit[target].ty, self.place(target), self.value(value));
        self.pos = self.unit[site].pos;
        if let Some(width) = self.unit.bits(target) {
            self.write_bit_field(&pointer, self.holds(ty).size(), value);
            return self.bit_field_value(ty, width);
        }
        if self.unit.types.is_aggregate(ty) {
            let Value::Record(source) = self.convert(value, ty) else { return Value::Opaque };
            let pointer = Pointer { index: self.stable(pointer.index), ..pointer };
            self.copy_record(&pointer, &source, ty, site);
            return self.record_at(pointer, ty);
        }
        let is_private = self.is_private(target);
        if usage == Usage::Value && !is_private {
            value = self.frozen(value);
        }
        if ty.is_atomic() {
            self.atomic_store(&pointer, ty, value.clone());
        } else {
            self.store(&pointer, ty, value.clone());
        }
        match usage {
            Usage::Effect => Value::Opaque,
            Usage::Value if is_private && !value.is_constant() => self.load(&pointer, ty),
            Usage::Value => value,
        }
    }

    pub(super) fn is_private(&self, place: ExprId) -> bool {
        self.unit.named(place).is_some_and(|variable| self.unit[variable].is_private())
    }

    fn update(&mut self, update: Update, usage: Usage) -> Value {
        let ty = self.unit[update.target].ty;
        let (pointer, mut operand) = (self.place(update.target), self.value(update.operand));
        self.pos = self.unit[update.target].pos;
        if let Some(width) = self.unit.bits(update.target) {
            self.write_bit_field(&pointer, self.holds(ty).size(), operand);
            return self.bit_field_value(ty, width);
        }
        if ty.is_atomic() || self.only_target(&pointer, self.holds(ty).size()).is_none() {
            operand = self.steady(operand);
        }
        let yields = (usage == Usage::Value).then_some(update.yields);
        let compute = |this: &mut Self, old| this.updated(update, old, operand.clone());
        self.access(&pointer, ty, |this, target| match ty.is_atomic() {
            true => this.atomically(|this| this.modify(target, ty, yields, compute)),
            false => this.modify(target, ty, yields, compute),
        })
    }

    fn updated(&mut self, Update { op, via, .. }: Update, old: Value, operand: Value) -> Value {
        match self.unit.types.pointee(via) {
            Some(element) => {
                let scale = self
                    .unit
                    .types
                    .size(element)
                    .map(|size| if op == BinOp::Sub { -size } else { size });
                let old = self.as_pointer(old);
                Value::Pointer(self.advance(old, operand, scale))
            }
            None => {
                let old = self.convert(old, via);
                self.operate(op, old, operand, via)
            }
        }
    }

    /// Replaces the value at `target` by what `compute` makes of it. It is read once.
    pub(super) fn modify(
        &mut self,
        target: Target,
        ty: Type,
        yields: Option<Yields>,
        compute: impl FnOnce(&mut Self, Value) -> Value,
    ) -> Value {
        let mut value = self.load_at(target, ty);
        let mut result = Value::constant(0);
        if yields == Some(Yields::Old) {
            value = self.frozen(value);
            result = value.clone();
        }
        value = compute(self, value);
        value = self.convert(value, ty);
        if yields == Some(Yields::New) {
            value = self.frozen(value);
            result = value.clone();
        }
        self.store_at(target, ty, value);
        result
    }
}
