//! Waiting for threads.
//!
//! A join in the graph waits for all instances of a thread. That is what `pthread_join` does only if
//! there is one instance, or at the end of a loop that has joined as many as were created.

use ldrf_core::Action;

use super::Lowerer;
use super::access::Target;
use super::call::Call;
use super::memory::{Context, Fact, Nature, Object, ObjectId, Site, Trait};
use super::pointer::Pointer;
use super::value::{Slot, Value};
use super::variables::start_of;
use crate::c::ast::{ExprId, ExprKind, VariableId};
use crate::c::graph::{PartialJoin, Role};
use crate::c::types::Type;

/// Where a join stores the result of its thread, and as what.
struct Destination {
    pointer: Pointer,
    ty: Type,
}

impl Lowerer<'_> {
    pub(super) fn join_thread(&mut self, call: Call<'_>) -> Value {
        // A handle that is only ever given one thread need not be read.
        let mut handle = self.as_pointer(call.value(0));
        let result =
            Destination { pointer: self.pointer_argument(call, 1), ty: self.result_type(call) };
        if let Some(thread) = handle.targets.only_object() {
            handle = self.address_of(thread);
            self.note_pool_join(thread, call);
        } else {
            self.mark_outcome(&handle.index);
        }
        let (is_open, is_certain) =
            (handle.targets.is_open(), handle.targets.only_object().is_some());
        // What is null or unset belongs to no thread, so it is the case that is left over.
        handle.targets.elsewhere |= handle.targets.null || handle.targets.unset;
        let status = Slot::new(Type::INT, Role::Flag);

        self.split(&handle, 1, status, Role::Outcome, |this, target| match target {
            Target::Object(thread, _) if this.memory[thread].nature == Nature::Thread => {
                if !is_certain && this.memory[thread].is(Fact::Repeated) {
                    // The handles of instances have no value, so it may have been another thread's.
                    this.taint();
                }
                this.join(thread, &result)
            }
            _ => {
                this.taint();
                if !is_open {
                    return Value::Opaque;
                }
                this.take_result(&result, |this| {
                    this.memory.note_trait(Trait::JoinsAny);
                    Value::Opaque
                });
                Value::Opaque
            }
        })
    }

    /// A result that is stored in a `long` through a cast keeps that variable an integer.
    fn result_type(&self, call: Call<'_>) -> Type {
        let written =
            call.operands.get(1).map(|operand| self.unit[self.unit.unconverted(*operand)].ty);
        let ty = written.and_then(|ty| self.unit.types.pointee(ty));
        let integer = ty.and_then(Type::as_integer).filter(|integer| integer.size() == 8);
        integer.map_or(Type::VOID_POINTER, Type::integer)
    }

    fn may_be_detached(&self, thread: ObjectId) -> bool {
        let may_be_found = self.memory.is(Trait::DetachesAny) || self.memory.is(Trait::Open);
        self.memory[thread].is(Fact::Detached)
            || self.memory[thread].is(Fact::Escaped) && may_be_found
    }

    fn join(&mut self, thread: ObjectId, result: &Destination) -> Value {
        let id = self.thread_id(thread);
        let may_fail = self.may_be_detached(thread) || thread == self.thread.object;
        if may_fail || self.memory[thread].is(Fact::Repeated) {
            // Waiting for all is something that can really happen; going on at once covers the rest.
            let start = self.here;
            self.any_of([true, false], |this, waits| {
                if !waits && !may_fail {
                    let join = PartialJoin { thread: id, start, bypass: this.here };
                    this.graph.partial_joins.push(join);
                }
                if waits { this.emit(Action::Join(id)) } else { this.taint() }
            });
        } else {
            self.emit(Action::Join(id));
        }
        self.take_result(result, |this| {
            let holder = this.result_holder(thread);
            let value = this.load_at(start_of(holder), Type::VOID_POINTER);
            if may_fail {
                this.give_away(value);
                return Value::Opaque;
            }
            value
        });
        if may_fail { Value::Opaque } else { Value::constant(0) }
    }

    /// Stores what `value` gives through `result`, unless that is null.
    fn take_result(&mut self, result: &Destination, mut value: impl FnMut(&mut Self) -> Value) {
        let Destination { pointer: result, ty } = result;
        if !result.targets.is_null() {
            self.either(result.is_not_null(), |this, is_wanted| {
                if is_wanted {
                    let value = value(this);
                    this.store(result, *ty, value);
                }
            });
        }
    }

    fn result_holder(&mut self, thread: ObjectId) -> ObjectId {
        let name = format!("{}.result", self.memory[thread].name);
        let make = || Object {
            name,
            ty: Some(Type::VOID_POINTER),
            size: Some(8),
            is_aliased: true,
            ..Object::default()
        };
        // The thread's code may have been lowered already, without storing its result.
        self.memory.changed |= self.memory.find(Context::default(), Site::Result(thread)).is_none();
        let holder = self.memory.object(Context::default(), Site::Result(thread), make);
        if self.memory[thread].is(Fact::Repeated) {
            self.memory.note(holder, Fact::Repeated);
        }
        holder
    }

    pub(super) fn detach_thread(&mut self, call: Call<'_>) -> Value {
        let handle = self.pointer_argument(call, 0);
        self.memory.note_all(&handle.targets, Fact::Detached);
        if handle.targets.is_open() {
            self.memory.note_trait(Trait::DetachesAny);
        }
        Value::constant(0)
    }

    /// Remembers `thread` as a pool if each trip of the current loop creates at most one instance,
    /// under a handle of its own, and nothing else creates any.
    pub(super) fn note_pool(&mut self, thread: ObjectId, call: Call<'_>) {
        if let Some(counted) = &self.counted
            && self.cycles == 1
            && !self.is_replicated()
            && call
                .operands
                .first()
                .is_some_and(|handle| self.is_indexed_by(*handle, counted.variable))
        {
            self.pools.insert(thread, (self.thread.object, counted.trips.clone()));
        }
    }

    /// Notes that the current loop joins all of a pool if it runs as often as the loop that created
    /// it, and each trip joins a handle of its own. Joining a thread twice is undefined.
    fn note_pool_join(&mut self, thread: ObjectId, call: Call<'_>) {
        let covers = self.counted.as_ref().is_some_and(|counted| {
            self.cycles == 1
                && counted.guards == Some(self.guards)
                && self.pools.get(&thread).is_some_and(|(creator, trips)| {
                    *creator == self.thread.object && *trips == counted.trips
                })
                && call
                    .operands
                    .first()
                    .is_some_and(|handle| self.is_indexed_by(*handle, counted.variable))
                && !self.may_be_detached(thread)
        });
        if let Some(counted) = self.counted.as_mut().filter(|_| covers) {
            counted.joined.push(thread);
            self.memory.note_trait(Trait::JoinsPool);
        }
    }

    /// Whether `expr` is `array[counter]`, a part of that, or the address of either.
    fn is_indexed_by(&self, mut expr: ExprId, counter: VariableId) -> bool {
        loop {
            expr = match self.unit[expr].kind {
                ExprKind::Offset { index, .. } => return self.unit.loaded(index) == Some(counter),
                ExprKind::Member { base: inner, .. }
                | ExprKind::Load(inner)
                | ExprKind::Deref(inner)
                | ExprKind::Address(inner)
                | ExprKind::Convert(inner) => inner,
                _ => return false,
            };
        }
    }
}
