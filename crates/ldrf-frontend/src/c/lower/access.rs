//! Reading and writing through pointers.

use ldrf_core::{Action, Overflow, Scope, Var};

use super::Lowerer;
use super::cells::{Cell, CellId, Clarity, Holds};
use super::guesses::Access;
use super::memory::{Fact, Nature, ObjectId};
use super::order::Effect;
use super::pointer::{Pointer, range_of};
use super::scalar::{Range, Scalar};
use super::targets::Offsets;
use super::value::{Slot, Value};
use crate::c::graph::{Node, Role, Variable};
use crate::c::types::{Kind, Type};

/// An access is split into at most this many cases. An array with more elements is blurred.
pub(super) const CASES: i64 = 32;

/// Where a pointer points on one path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    Object(ObjectId, Offsets),
    /// Memory that is not tracked.
    Elsewhere,
    /// Out of bounds. That is undefined, but the path goes on, lest an overflow hide what follows.
    Nowhere,
}

impl Target {
    pub(super) fn shifted(self, distance: i64) -> Self {
        match self {
            Self::Object(object, offsets) => Self::Object(object, offsets.shifted(distance)),
            other => other,
        }
    }
}

/// The targets of a pointer, by how they are told apart.
#[derive(Default)]
struct Cases {
    /// Each with the value of the pointer's index that leads to it.
    exact: Vec<(i128, Target)>,
    /// The ranges of those values, one for each span.
    ranges: Vec<Range>,
    /// Any of these may be meant by any other value.
    others: Vec<Target>,
}

impl Lowerer<'_> {
    fn cases(&self, pointer: &Pointer, size: i64) -> Cases {
        let (mut cases, mut may_miss) = (Cases::default(), pointer.targets.spans.is_empty());
        let mut elsewhere = pointer.targets.is_open();
        for span in &pointer.targets.spans {
            let object = &self.memory[span.object];
            let offsets = span.offsets.clipped(0, object.extent().1 - size);
            let is_escaped = object.is(Fact::Escaped) && object.nature != Nature::Thread;
            may_miss |= offsets.is_none_or(|offsets| !offsets.is_single());
            match offsets {
                _ if is_escaped => elsewhere = true,
                Some(offsets) if self.memory.is_summary(span.object) || offsets.count() > CASES => {
                    cases.others.push(Target::Object(span.object, offsets));
                }
                Some(offsets) => {
                    let first = cases.exact.len();
                    for offset in offsets.iter() {
                        let (distance, scale) = (
                            object.address + i128::from(offset) - pointer.base,
                            i128::from(pointer.scale),
                        );
                        let target = Target::Object(span.object, Offsets::one(offset));
                        cases
                            .exact
                            .extend((distance % scale == 0).then_some((distance / scale, target)));
                    }
                    let ends = cases.exact.get(first).zip(cases.exact.last());
                    cases.ranges.extend(
                        ends.map(|(first, last)| (first.0.min(last.0), first.0.max(last.0))),
                    );
                }
                None => {}
            }
        }
        if cases.others.iter().any(
            |other| matches!(other, Target::Object(object, _) if !self.memory.is_summary(*object)),
        ) {
            // A blurred array may lie between the exact targets in its object.
            cases.ranges = cases.exact.iter().map(|(value, _)| (*value, *value)).collect();
        }
        cases.others.extend(elsewhere.then_some(Target::Elsewhere));
        if cases.others.is_empty() && (may_miss || cases.exact.is_empty()) {
            cases.others.push(Target::Nowhere);
        }
        cases.ranges.sort_unstable();
        cases
    }

    /// The one target that an access of `size` bytes through `pointer` can have.
    pub(super) fn only_target(&self, pointer: &Pointer, size: i64) -> Option<Target> {
        let cases = self.cases(pointer, size);
        match (&cases.exact[..], &cases.others[..]) {
            ([(_, target)], []) | ([], [target]) => Some(*target),
            _ => None,
        }
    }

    /// Lowers `access` once for each target of `pointer`, and gives the value of the one that is taken.
    /// If `selector` is [`Role::Outcome`], the paths stay apart while the pointer's index is in use.
    pub(super) fn split(
        &mut self,
        pointer: &Pointer,
        size: i64,
        mut result: Slot,
        selector: Role,
        mut access: impl FnMut(&mut Self, Target) -> Value,
    ) -> Value {
        for span in &pointer.targets.spans {
            // Undefined, but as when a join stores a pointer in an `int`, it does change the object.
            let end = self.memory[span.object].extent().1;
            if span.offsets.low < end && end < span.offsets.low + size {
                self.memory.note(span.object, Fact::Escaped);
            }
        }
        if let Some(target) = self.only_target(pointer, size) {
            if pointer.targets.null && target != Target::Elsewhere {
                // A field's offset is in the base, and the index alone is what may be null.
                let number =
                    if pointer.is_constant() { pointer.number() } else { pointer.index.clone() };
                let is_summary =
                    matches!(target, Target::Object(object, _) if self.memory.is_summary(object));
                if !is_summary && pointer.scale == 1 {
                    self.here = self.provided(self.here, Value::Integer(number).is_true());
                }
            }
            return access(self, target);
        }
        let Cases { exact, ranges, others } = self.cases(pointer, size);
        let index = self.stable(pointer.index.clone());
        if selector == Role::Outcome {
            self.mark_outcome(&index);
        }
        let mut starts: Vec<(Node, Target)> = Vec::new();
        for (value, target) in exact {
            starts.extend(
                index.within((value, value)).map(|cond| (self.provided(self.here, cond), target)),
            );
        }
        if !others.is_empty() {
            let rest = self.graph.node();
            for gap in index.outside(ranges) {
                let node = self.provided(self.here, gap);
                self.edge(node, rest, Action::Skip);
            }
            starts.extend(others.into_iter().map(|target| (self.step(rest, Action::Skip), target)));
        }
        self.paths(starts, |this, target| {
            if this.spend(8) {
                let value = access(this, target);
                this.put(&mut result, value);
            }
        });
        self.take(result)
    }

    /// Like [`split`](Self::split), for an access to a scalar of type `ty` that gives one.
    pub(super) fn access(
        &mut self,
        pointer: &Pointer,
        ty: Type,
        access: impl FnMut(&mut Self, Target) -> Value,
    ) -> Value {
        self.split(pointer, self.holds(ty).size(), Slot::new(ty, Role::Flag), Role::Plain, access)
    }

    /// Like [`split`](Self::split), for an access that gives nothing.
    pub(super) fn for_each_target(
        &mut self,
        pointer: &Pointer,
        size: i64,
        mut access: impl FnMut(&mut Self, Target),
    ) {
        self.split(pointer, size, Slot::default(), Role::Plain, |this, target| {
            access(this, target);
            Value::Opaque
        });
    }

    pub(super) fn holds(&self, ty: Type) -> Holds {
        match self.unit.types.kind(ty) {
            Kind::Integer(integer) => Holds::Integer(*integer),
            Kind::Pointer(_) => Holds::Pointer,
            Kind::Unmodelled(_) => Holds::Bytes(self.unit.types.size(ty).unwrap_or(64)),
            _ => Holds::Bytes(1),
        }
    }

    /// The cell at `target`, if that is within an object.
    pub(super) fn cell_at(&mut self, target: Target, holds: Holds) -> Option<CellId> {
        let Target::Object(object, offsets) = target else { return None };
        let offsets = offsets.clipped(0, self.memory[object].extent().1 - holds.size())?;
        Some(self.memory.cell(object, offsets, holds))
    }

    pub(super) fn load(&mut self, pointer: &Pointer, ty: Type) -> Value {
        self.access(pointer, ty, |this, target| this.load_at(target, ty))
    }

    pub(super) fn store(&mut self, pointer: &Pointer, ty: Type, value: Value) {
        let size = self.holds(ty).size();
        let value =
            if self.only_target(pointer, size).is_some() { value } else { self.steady(value) };
        self.for_each_target(pointer, size, |this, target| {
            this.store_at(target, ty, value.clone())
        });
    }

    pub(super) fn load_at(&mut self, target: Target, ty: Type) -> Value {
        let value = match self.cell_at(target, self.holds(ty)) {
            Some(cell) => self.read(cell),
            // What an undefined read gives is not followed, and so need not spoil what it is stored in.
            None if target == Target::Nowhere && self.holds(ty) == Holds::Pointer => {
                Value::Pointer(Pointer::unset())
            }
            None => Value::Opaque,
        };
        self.convert(value, ty)
    }

    pub(super) fn store_at(&mut self, target: Target, ty: Type, value: Value) {
        let value = self.convert(value, ty);
        match self.cell_at(target, self.holds(ty)) {
            Some(cell) => self.write(cell, value),
            None if target == Target::Nowhere => self.discard(value),
            None => self.give_away(value),
        }
    }

    pub(super) fn read(&mut self, cell: CellId) -> Value {
        let Cell { object, holds, .. } = self.memory.cells[cell];
        if let Some(counter) = self.counters.iter().find(|counter| counter.cell == cell) {
            return Value::constant(counter.value);
        }
        if self.memory[object].is_aliased {
            self.effect = self.effect.max(Effect::Reads);
            self.guesses.accesses.push(Access::Read(cell, self.thread.object));
        }
        match (holds, self.memory.clarity(cell)) {
            (Holds::Integer(integer), Clarity::Clear) => {
                Value::Integer(Scalar::variable(self.var(cell), integer.range()))
            }
            (Holds::Pointer, clarity @ (Clarity::Clear | Clarity::Blurred)) => {
                let targets = self.memory.targets_in(cell);
                let pointer = self.pointer_to(targets);
                self.work += pointer.targets.spans.len();
                Value::Pointer(match clarity == Clarity::Clear && !pointer.is_constant() {
                    true => Pointer::new(
                        Scalar::variable(self.var(cell), range_of(&pointer.targets)),
                        pointer.targets,
                    ),
                    false => pointer,
                })
            }
            _ => Value::Opaque,
        }
    }

    pub(super) fn write(&mut self, cell: CellId, value: Value) {
        let Cell { object, holds, .. } = self.memory.cells[cell];
        if self.memory[object].is_aliased {
            self.effect = Effect::Acts;
            self.guesses.accesses.push(Access::Write(cell));
            self.visible_steps += 1;
        }
        let disturbed = self.counters.iter().filter(|counter| counter.cell == cell);
        self.lessons.irregular.extend(disturbed.map(|counter| counter.condition));
        let number = match holds {
            Holds::Integer(integer) => {
                self.as_integer(value, integer).cast(integer, Overflow::Wrap)
            }
            Holds::Pointer => {
                let pointer = self.as_pointer(value);
                self.memory.put(cell, &pointer.targets);
                pointer.number()
            }
            Holds::Lock | Holds::Bytes(_) => return self.give_away(value),
        };
        if self.memory.clarity(cell) == Clarity::Clear {
            self.memory.note_writer(cell, self.thread.object);
            let var = self.var(cell);
            self.assign(var, number.expr);
        } else {
            self.snapshot(number);
        }
    }

    /// The variable for a cell that is tracked.
    fn var(&mut self, cell: CellId) -> Var {
        if let Some(var) = self.vars.get(&cell) {
            return *var;
        }
        let Cell { object, holds, .. } = self.memory.cells[cell];
        let (name, object) = (self.cell_name(cell), &self.memory[object]);
        let (is_aliased, is_hidden) =
            (object.is_aliased, object.name.is_empty() || object.name.starts_with("__"));
        let scope = match object.owner.filter(|_| !object.is(Fact::Published)) {
            None => Scope::Shared,
            Some(owner) if is_hidden => Scope::Temporary(self.thread_id(owner)),
            Some(owner) => Scope::Local(self.thread_id(owner)),
        };
        let role = if holds == Holds::Pointer { Role::Address } else { Role::Plain };
        let var = self.variable(Variable { name, scope, role, is_aliased });
        self.vars.insert(cell, var);
        self.cells.insert(var, cell);
        var
    }

    /// What the user would call `cell`, such as `queue.items[2]`.
    pub(super) fn cell_name(&self, cell: CellId) -> String {
        const LENGTH: usize = 100;
        let Cell { object, offsets, holds, .. } = self.memory.cells[cell];
        let (object, types) = (&self.memory[object], &self.unit.types);
        let mut name = if object.name.is_empty() {
            format!("tmp{}", self.stores.len())
        } else {
            object.name.clone()
        };
        let (mut ty, mut offset) = (object.ty, offsets.low);
        while let Some(outer) = ty.take().filter(|_| name.len() < LENGTH) {
            match types.kind(outer) {
                Kind::Array(element, _) => {
                    let size = types.size(*element).unwrap_or(1).max(1);
                    name += &format!("[{}]", offset / size);
                    (ty, offset) = (Some(*element), offset % size);
                }
                Kind::Record(index) if !types.records[*index].is_union => {
                    let fields = &types.records[*index].fields;
                    let Some(field) =
                        fields[..fields.partition_point(|field| field.offset <= offset)].last()
                    else {
                        break;
                    };
                    name.extend([".", field.name.unwrap_or("_")].concat().chars().take(LENGTH));
                    (ty, offset) = (Some(field.ty), offset - field.offset);
                }
                _ => {}
            }
        }
        if offset > 0 || holds != Holds::Lock && object.ty.is_none() {
            format!("{name}@{offset}")
        } else {
            name
        }
    }
}
