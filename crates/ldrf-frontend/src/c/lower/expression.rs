//! Expressions: where they are, what they give and what they change.

use ldrf_core::BinOp;

use super::Lowerer;
use super::memory::{Context, Nature, Object, Site};
use super::order::{Use, Values};
use super::pointer::Pointer;
use super::scalar::Scalar;
use super::value::Value;
use super::variables::Binding;
use crate::c::ast::{ExprId, ExprKind, FunctionId, Storage};
use crate::c::types::{Integer, Kind, Length, Type};

/// Whether anything looks at the value of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Usage {
    Value,
    Effect,
}

pub(super) fn pair(values: Values) -> (Value, Value) {
    let mut values = values.into_iter();
    let mut next = || values.next().unwrap_or(Value::Opaque);
    (next(), next())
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
            ExprKind::Opaque(_) | ExprKind::LabelAddress(_) => {
                self.refuse("an operation that is not modelled");
                Value::Opaque
            }
            ExprKind::VaArg(list) => {
                self.value(list);
                self.convert(Value::Opaque, ty)
            }
            ExprKind::Load(place) => self.load_from(place, expr),
            ExprKind::Address(place) => Value::Pointer(self.address(place, ty)),
            ExprKind::Convert(operand) => {
                let value = self
                    .evaluate(operand, if ty == Type::VOID { Usage::Effect } else { Usage::Value });
                self.convert(value, ty)
            }
            ExprKind::Binary(op, left, right) => {
                let (left, right) = self.both_values(left, right);
                self.operate(op, left, right, ty)
            }
            ExprKind::Offset { pointer, index, scale } => {
                let (pointer, index) = self.both_values(pointer, index);
                let pointer = self.as_pointer(pointer);
                Value::Pointer(self.advance(pointer, index, Some(scale)))
            }
            ExprKind::Difference { left, right, scale } => {
                let (left, right) = self.both_values(left, right);
                let (left, right) = (self.as_pointer(left), self.as_pointer(right));
                Value::Integer(self.difference(&left, &right, Some(scale)))
            }
            ExprKind::Compare(..) | ExprKind::Not(_) | ExprKind::And(..) | ExprKind::Or(..) => {
                let (openings, test) = (self.openings, self.test_operator(expr));
                let truth = self.indicator(test);
                if self.openings > openings {
                    self.mark_outcome(&truth);
                }
                Value::Integer(truth)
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
            ExprKind::Assert { index, condition, on_failure, .. } => {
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

    fn both_values(&mut self, left: ExprId, right: ExprId) -> (Value, Value) {
        pair(self.values(&[left, right], Use::Together))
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
    pub(super) fn place(&mut self, expr: ExprId) -> Pointer {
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
        let is_handle = self.survey.joined.contains(&site);
        let ty = if is_handle { Type::VOID_POINTER } else { self.unit[place].ty };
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
            Some(bits) => self.bit_field_value(ty, bits.width),
            None if self.unit.types.is_aggregate(ty) => self.record_at(pointer, ty),
            None if ty.is_atomic() => self.atomic_load(&pointer, ty),
            None => self.load(&pointer, ty),
        }
    }

    pub(super) fn record_at(&mut self, pointer: Pointer, ty: Type) -> Value {
        if ty.is_atomic() {
            self.refuse("an atomic struct");
        }
        Value::Record(pointer)
    }
}
