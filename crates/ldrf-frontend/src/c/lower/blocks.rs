//! Operations on ranges of bytes: clearing, overwriting and copying.
//!
//! Each acts on the cells that are known in the range. A cell that is found later brings another pass.

use super::Lowerer;
use super::access::Target;
use super::cells::{Cell, CellId, Holds};
use super::memory::{Fact, ObjectId, Site};
use super::pointer::Pointer;
use super::scalar::Scalar;
use super::targets::Offsets;
use super::value::Value;
use super::variables::start_of;
use crate::c::ast::ExprId;
use crate::c::types::{MAX_SIZE, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Filling {
    Zero,
    /// What memory holds before it is initialised.
    Indeterminate,
    Unknown,
}

impl Lowerer<'_> {
    /// Fills `size` bytes at `target`, but for the cells that `is_spared` accepts by offset and size.
    pub(super) fn fill_except(
        &mut self,
        target: Target,
        size: i64,
        filling: Filling,
        is_spared: impl Fn(i64, i64) -> bool,
    ) {
        let Target::Object(object, offsets) = target else { return };
        let (start, end) = (offsets.low, offsets.high + size);
        for cell in self.memory.inspect(object, start, end) {
            let Cell { offsets: at, holds, .. } = self.memory.cells[cell];
            if holds == Holds::Lock || is_spared(at.low - start, holds.size()) || !self.spend(1) {
                continue;
            }
            let is_whole = !at.is_single() || start <= at.low && at.low + holds.size() <= end;
            if !is_whole || !offsets.is_single() {
                // Part of a pointer may be left, or all of it.
                self.memory.mix(cell);
            }
            let value = match filling {
                Filling::Zero => Value::constant(0),
                Filling::Indeterminate if holds == Holds::Pointer => {
                    Value::Pointer(Pointer::unset())
                }
                Filling::Indeterminate | Filling::Unknown => Value::Opaque,
            };
            self.write(cell, value);
        }
    }

    pub(super) fn fill_at(&mut self, target: Target, size: i64, filling: Filling) {
        self.fill_except(target, size, filling, |_, _| false);
    }

    pub(super) fn fill(&mut self, pointer: &Pointer, size: i64, filling: Filling) {
        self.for_each_target(pointer, size, |this, target| this.fill_at(target, size, filling));
    }

    /// Overwrites some or all of what lies from `pointer` to the end of its array or object.
    pub(super) fn overwrite_rest(&mut self, pointer: &Pointer) {
        for span in &pointer.targets.spans {
            let start = span.offsets.low;
            self.fill_at(
                Target::Object(span.object, Offsets::one(start)),
                span.extent.1 - start,
                Filling::Unknown,
            );
        }
    }

    /// Overwrites some or all of `size` bytes at `pointer`, or if that is not known, of the rest of its object.
    pub(super) fn overwrite_bytes(&mut self, pointer: &Pointer, size: Option<i64>) {
        match size.filter(|_| self.has_known_layout(pointer)) {
            Some(size) => self.fill(pointer, size, Filling::Unknown),
            None => {
                let mut pointer = pointer.clone();
                for span in &mut pointer.targets.spans {
                    span.extent = self.memory[span.object].extent();
                }
                self.overwrite_rest(&pointer);
            }
        }
    }

    /// Lets the pointers escape that are stored in the objects that `pointer` points into.
    pub(super) fn leak_contents(&mut self, pointer: &Pointer) {
        for span in &pointer.targets.spans {
            self.leak(start_of(span.object), MAX_SIZE);
        }
    }

    /// Gives up on all cells in `size` bytes at `target`, also those that are yet to be found.
    pub(super) fn spoil(&mut self, target: Target, size: i64) {
        if let Target::Object(object, Offsets { low, high, .. }) = target
            && let Some(bytes) = Offsets::between(low.into(), (high + size - 1).into(), 0, 1)
        {
            self.memory.cell(object, bytes, Holds::Bytes(1));
        }
    }

    /// Whether the offsets that we give things in what `pointer` points to are the real ones.
    pub(super) fn has_known_layout(&self, pointer: &Pointer) -> bool {
        pointer.targets.spans.iter().all(|span| !self.memory[span.object].is(Fact::Rearranged))
    }

    /// Copies a struct of type `ty`, for the expression `site`.
    pub(super) fn copy_record(&mut self, to: &Pointer, from: &Pointer, ty: Type, site: ExprId) {
        let size = self.unit.types.size(ty).unwrap_or_default();
        if self.only_target(to, size).is_none() && self.only_target(from, size).is_none() {
            // This makes the cases add up rather than multiply.
            let transit = self.scratch(Site::Transit(site), ty);
            self.copy(&transit, from, size);
            return self.copy(to, &transit, size);
        }
        self.copy(to, from, size);
    }

    pub(super) fn copy(&mut self, to: &Pointer, from: &Pointer, size: i64) {
        self.for_each_target(from, size, |this, source| {
            this.for_each_target(to, size, |this, target| this.copy_at(target, source, size));
        });
    }

    fn copy_at(&mut self, to: Target, from: Target, size: i64) {
        match (to, from) {
            (Target::Object(target, at), Target::Object(source, of))
                if at.is_single() && of.is_single() =>
            {
                self.mirror(target, at.low, source, of.low, size);
                let pairs = self.mirror(source, of.low, target, at.low, size);
                let mut values: Vec<_> =
                    pairs.into_iter().map(|(source, target)| (target, self.read(source))).collect();
                if target == source {
                    values = values
                        .into_iter()
                        .map(|(cell, value)| (cell, self.frozen(value)))
                        .collect();
                }
                values.into_iter().for_each(|(cell, value)| self.write(cell, value));
            }
            (Target::Nowhere, _) => {}
            (_, Target::Nowhere) => self.fill_at(to, size, Filling::Indeterminate),
            _ => {
                self.leak(from, size);
                self.fill_at(to, size, Filling::Unknown);
            }
        }
    }

    /// Lets the pointers in `size` bytes at `target` escape.
    fn leak(&mut self, target: Target, size: i64) {
        let Target::Object(object, offsets) = target else { return };
        for cell in self.memory.inspect(object, offsets.low, offsets.high + size) {
            let contents = self.memory.targets_in(cell);
            self.memory.note_all(&contents, Fact::Escaped);
        }
    }

    /// Gives each cell in `size` bytes of `object` from `start` on its counterpart in `other`.
    fn mirror(
        &mut self,
        object: ObjectId,
        start: i64,
        other: ObjectId,
        other_start: i64,
        size: i64,
    ) -> Vec<(CellId, CellId)> {
        let mut pairs = Vec::new();
        for cell in self.memory.inspect(object, start, start + size) {
            let Cell { offsets, holds, .. } = self.memory.cells[cell];
            if start <= offsets.low && offsets.high + holds.size() <= start + size {
                let twin = self.memory.cell(other, offsets.shifted(other_start - start), holds);
                pairs.extend((holds != Holds::Lock).then_some((cell, twin)));
            } else {
                let (low, high) =
                    (offsets.low.max(start), (offsets.high + holds.size()).min(start + size));
                self.memory.mix(cell);
                self.spoil(
                    Target::Object(other, Offsets::one(low - start + other_start)),
                    high - low,
                );
            }
        }
        pairs
    }

    /// Some value of the bit-field of type `ty` and this `width`.
    pub(super) fn bit_field_value(&self, ty: Type, width: u8) -> Value {
        let values = 1_i128 << width.min(64);
        match ty.as_integer() {
            Some(integer) if width > 32 => Value::Integer(Scalar::unknown(integer.range())),
            Some(integer) if integer.is_signed() => {
                Value::Integer(Scalar::unknown((-values / 2, (values - 1) / 2)))
            }
            Some(_) => Value::Integer(Scalar::unknown((0, values - 1))),
            None => Value::Opaque,
        }
    }

    /// Accounts for a write to a bit-field that lies somewhere in the `size` bytes at `pointer`.
    pub(super) fn write_bit_field(&mut self, pointer: &Pointer, size: i64, value: Value) {
        self.give_away(value);
        self.for_each_target(pointer, size, |this, target| this.spoil(target, size));
    }
}
