//! Assignments, compound assignments, increments and decrements.

use ldrf_core::BinOp;

use super::Lowerer;
use super::access::Target;
use super::expression::{Usage, pair};
use super::order::Use;
use super::pointer::Pointer;
use super::value::Value;
use crate::c::ast::{ExprId, Update, Yields};
use crate::c::types::Type;

impl Lowerer<'_> {
    pub(super) fn assignment(
        &mut self,
        site: ExprId,
        target: ExprId,
        value: ExprId,
        usage: Usage,
    ) -> Value {
        let operands = self.unordered(&[target, value], Use::InTurn, |this, index| match index {
            0 => Value::Pointer(this.place(target)),
            _ => this.value(value),
        });
        let (pointer, mut value) = pair(operands);
        let (ty, pointer) = (self.unit[target].ty, self.as_pointer(pointer));
        self.pos = self.unit[site].pos;
        if let Some(bits) = self.unit.bits(target) {
            self.write_bit_field(&pointer, bits.bytes.into(), value);
            return self.bit_field_value(ty, bits.width);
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

    pub(super) fn update(&mut self, update: Update, usage: Usage) -> Value {
        let ty = self.unit[update.target].ty;
        if self.lessons.racing.contains(&update.operand) && self.is_plain(update) {
            return self.racing_update(update);
        }
        let (operands, steps, mut middle) =
            ([update.target, update.operand], self.visible_steps, 0);
        let (pointer, mut operand) = pair(self.unordered(&operands, Use::InTurn, |this, index| {
            middle = this.guesses.accesses.len();
            if index == 0 {
                Value::Pointer(this.place(update.target))
            } else {
                this.value(update.operand)
            }
        }));
        let (pointer, end) = (self.as_pointer(pointer), self.guesses.accesses.len());
        self.pos = self.unit[update.target].pos;
        if let Some(bits) = self.unit.bits(update.target) {
            self.write_bit_field(&pointer, bits.bytes.into(), operand);
            return self.bit_field_value(ty, bits.width);
        }
        if ty.is_atomic() || self.only_target(&pointer, self.holds(ty).size()).is_none() {
            operand = self.steady(operand);
        }
        let yields = (usage == Usage::Value).then_some(update.yields);
        let compute = |this: &mut Self, old| this.updated(update, old, operand.clone());
        let is_one_step = self.visible_steps == steps;
        let result = self.access(&pointer, ty, |this, target| match ty.is_atomic() {
            true => this.atomically(|this| this.modify(target, ty, yields, compute)),
            false => this.modify(target, ty, yields, compute),
        });
        if !is_one_step && middle < end && self.is_plain(update) {
            let accesses = [middle..end, end..self.guesses.accesses.len()];
            self.guesses.orders.push((update.operand, accesses.into()));
        }
        result
    }

    /// Whether the read and the write of an update are as unordered as those of an assignment.
    fn is_plain(&self, Update { target, operand, .. }: Update) -> bool {
        !self.unit[target].ty.is_atomic()
            && self.unit.bits(target).is_none()
            && !self.unit[operand].traits.calls
    }

    /// A compound assignment whose target may be read before or after its operand.
    fn racing_update(&mut self, update: Update) -> Value {
        let (ty, mut pointer) = (self.unit[update.target].ty, Pointer::unset());
        let lower = |this: &mut Self| {
            this.note_race();
            let old = this.fragment(update.target, |this| {
                let place = this.place(update.target);
                pointer = Pointer { index: this.stable(place.index), ..place };
                this.load(&pointer, ty)
            });
            (old, this.value(update.operand))
        };
        let (old, operand) = self.in_schedule(lower);
        self.pos = self.unit[update.target].pos;
        let new = self.updated(update, old, operand);
        let new = self.convert(new, ty);
        let new = self.frozen(new);
        self.store(&pointer, ty, new.clone());
        new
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
