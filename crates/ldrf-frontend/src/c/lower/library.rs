//! Functions that have no body in the program.

use ldrf_core::{BinOp, Comparison, SyncModel};

use super::blocks::Filling;
use super::call::Call;
use super::catalog::{self, Behaviour};
use super::memory::{Fact, Object, Site, Trait};
use super::mutex::{EBUSY, ETIMEDOUT, Patience};
use super::pointer::Pointer;
use super::scalar::Scalar;
use super::targets::Targets;
use super::value::{Slot, Value};
use super::variables::start_of;
use super::waiting::{Mode, PERMITS, READERS};
use super::{Assumption, Lowerer};
use crate::c::ast::{ExprId, ExprKind, FunctionId};
use crate::c::graph::Role;
use crate::c::types::{Integer, MAX_SIZE, Type};
use crate::text;

impl Lowerer<'_> {
    pub(super) fn pointer_argument(&mut self, call: Call<'_>, index: usize) -> Pointer {
        let pointer = self.as_pointer(call.value(index));
        Pointer { index: self.stable(pointer.index), ..pointer }
    }

    fn constant_argument(&mut self, call: Call<'_>, index: usize) -> Option<i64> {
        let size = self.as_integer(call.value(index), Integer::UnsignedLong);
        self.snapshot(size)
            .as_constant()
            .filter(|size| *size < MAX_SIZE.into())
            .map(|size| size as i64)
    }

    pub(super) fn library(&mut self, id: FunctionId, call: Call<'_>) -> Value {
        for family in ["__sync_", "__atomic_", "__c11_atomic_"] {
            if let Some(operation) = call.name.strip_prefix(family) {
                return self.atomic_builtin(family, operation, call);
            }
        }
        if let Some(suffix) = call.name.strip_prefix("__VERIFIER_nondet_") {
            let declared = self.unit[call.site].ty.as_integer();
            let ty = catalog::nondet_type(suffix)
                .filter(|_| declared == Some(Integer::Int))
                .or(declared);
            return ty.map_or(Value::Opaque, |ty| Value::Integer(Scalar::input(ty.range())));
        }
        let call = Call { name: call.name.strip_prefix("__builtin_").unwrap_or(call.name), ..call };
        let modelled = self.thread_function(call).or_else(|| self.memory_function(call));
        modelled.unwrap_or_else(|| self.other_function(id, call))
    }

    fn thread_function(&mut self, call: Call<'_>) -> Option<Value> {
        let patience = match call.name {
            name if name.contains("_try") => Patience::GivesUp(EBUSY),
            name if name.contains("_timed") || name.contains("_clock") => {
                Patience::GivesUp(ETIMEDOUT)
            }
            _ => Patience::Waits,
        };
        let done = Value::constant(0);
        Some(
            match call
                .name
                .strip_prefix("pthread_")
                .or(call.name.starts_with("sem_").then_some(call.name))?
            {
                "create" => self.create_thread(call),
                "join" => self.join_thread(call),
                "detach" => self.detach_thread(call),
                "self" => Value::Pointer(self.address_of(self.thread.object)),
                "equal" => {
                    let handles =
                        [0, 1].map(|index| Value::Pointer(self.as_pointer(call.value(index))));
                    Value::Integer(
                        self.indicator(
                            self.compare(Comparison::Eq, &handles[0], &handles[1]).into(),
                        ),
                    )
                }
                "exit" => {
                    self.leave_result(call.value(0));
                    self.assume(true.into());
                    self.jump(self.thread.end);
                    Value::Opaque
                }
                "attr_setdetachstate" => {
                    const JOINABLE: i64 = 0;
                    if self.constant_argument(call, 1) != Some(JOINABLE) {
                        self.memory.note_trait(Trait::CreatesDetached);
                    }
                    done
                }
                "once" => self.run_once(call),
                "mutex_init" => self.init_mutex(call),
                "mutexattr_init" => self.set_mutex_type(call, done),
                "mutexattr_settype" => self.set_mutex_type(call, call.value(1)),
                "mutex_lock" | "mutex_trylock" | "mutex_timedlock" | "mutex_clocklock"
                | "spin_lock" | "spin_trylock" => {
                    self.synchronise(call, 0, |this, mutex| this.lock_mutex(mutex, patience))
                }
                "mutex_unlock" | "spin_unlock" => self.synchronise(call, 0, Self::unlock_mutex),
                "cond_wait" | "cond_timedwait" | "cond_clockwait" => {
                    self.wait_for_condition(call, patience)
                }
                "rwlock_unlock" => self.synchronise(call, 0, Self::unlock_shared),
                name if name.starts_with("rwlock_") && name.ends_with("lock") => {
                    let mode = if name.ends_with("rdlock") { Mode::Read } else { Mode::Write };
                    self.synchronise(call, 0, |this, lock| this.lock_shared(lock, mode, patience))
                }
                "sem_wait" | "sem_trywait" | "sem_timedwait" => {
                    self.synchronise(call, 0, |this, semaphore| {
                        this.take_permit(semaphore, patience)
                    })
                }
                "barrier_wait" => self.synchronise(call, 0, Self::wait_at_barrier),
                name @ ("rwlock_init" | "barrier_init" | "sem_init" | "sem_post") => {
                    let count = self.steady(call.value(2));
                    self.synchronise(call, 0, |this, object| {
                        match name {
                            "rwlock_init" => READERS.store(this, object, done.clone()),
                            "barrier_init" => this.init_barrier(object, count.clone()),
                            "sem_init" => PERMITS.store(this, object, count.clone()),
                            _ => this.atomically(|this| PERMITS.add(this, object, 1)),
                        }
                        done.clone()
                    })
                }
                "sem_getvalue" => {
                    let [semaphore, result] =
                        [0, 1].map(|index| self.pointer_argument(call, index));
                    let permits = self.atomic_load(&semaphore, Type::INT);
                    self.store(&result, Type::INT, permits);
                    done
                }
                _ => return None,
            },
        )
    }

    fn memory_function(&mut self, call: Call<'_>) -> Option<Value> {
        Some(Value::Pointer(match call.name {
            "malloc" | "alloca" => {
                let size = self.constant_argument(call, 0);
                self.allocation(call, size, Filling::Indeterminate)
            }
            "calloc" => {
                let sizes = self.constant_argument(call, 0).zip(self.constant_argument(call, 1));
                let size = sizes
                    .and_then(|(count, size)| count.checked_mul(size))
                    .filter(|size| *size < MAX_SIZE);
                self.allocation(call, size, Filling::Zero)
            }
            "memset" | "bzero" => {
                let is_memset = call.name == "memset";
                let (target, size) = (
                    self.pointer_argument(call, 0),
                    self.constant_argument(call, 1 + usize::from(is_memset)),
                );
                let is_zero = !is_memset || self.constant_argument(call, 1) == Some(0);
                match size.filter(|_| self.has_known_layout(&target)) {
                    Some(size) => self.fill(
                        &target,
                        size,
                        if is_zero { Filling::Zero } else { Filling::Unknown },
                    ),
                    None => self.overwrite_bytes(&target, None),
                }
                target
            }
            "memcpy" | "memmove" => {
                let [target, source] = [0, 1].map(|index| self.pointer_argument(call, index));
                let size = self.constant_argument(call, 2);
                match size
                    .filter(|_| self.has_known_layout(&target) && self.has_known_layout(&source))
                {
                    Some(size) => self.copy(&target, &source, size),
                    None => {
                        self.leak_contents(&source);
                        self.overwrite_bytes(&target, None);
                    }
                }
                target
            }
            _ => return None,
        }))
    }

    fn allocation(&mut self, call: Call<'_>, size: Option<i64>, filling: Filling) -> Pointer {
        self.assumptions.insert(Assumption::Allocation);
        let (line, owner, is_zeroed) =
            (self.pos.line, Some(self.thread.object), filling == Filling::Zero);
        let make = || Object {
            name: format!("heap{line}"),
            size,
            owner,
            is_aliased: true,
            is_zeroed,
            ..Object::default()
        };
        let object = self.memory.object(self.context, Site::Allocation(call.site), make);
        self.check_size(object, size);
        if self.cycles > 0 {
            self.memory.note(object, Fact::Repeated);
        }
        self.fill_at(start_of(object), MAX_SIZE, filling);
        self.address_of(object)
    }

    fn other_function(&mut self, id: FunctionId, call: Call<'_>) -> Value {
        let (function, ty) = (&self.unit[id], self.unit[call.site].ty);
        let is_inert = function.is_pure && self.unit.types.pointee(ty).is_none();
        let transfer = catalog::transfer(call.name).filter(|_| function.in_system_header);
        let behaviour =
            catalog::behaviour(call.name).or(transfer).or(is_inert.then_some(Behaviour::Reads));
        match behaviour {
            Some(Behaviour::Refused) => {
                self.refuse(format!("a call of `{}`", text::excerpt(call.name)))
            }
            Some(Behaviour::Absolute) => return self.absolute(call.value(0), ty),
            Some(Behaviour::Sorts) => {
                let Some((comparator, others)) = call.values.split_last() else {
                    return Value::Opaque;
                };
                others.iter().for_each(|value| self.give_away(value.clone()));
                let (comparator, element) =
                    (self.as_pointer(comparator.clone()), Value::Pointer(Pointer::foreign()));
                self.call_back(&comparator, &[element.clone(), element], call.site);
            }
            Some(Behaviour::Prints(format)) if self.may_write_count(call, format) => {
                self.overwrite(call, format + 1..usize::MAX)
            }
            Some(Behaviour::Formats(format)) => {
                self.overwrite(call, 0..1);
                if self.may_write_count(call, format) {
                    self.overwrite(call, format + 1..usize::MAX);
                }
            }
            Some(Behaviour::Writes(first, last)) => {
                self.overwrite(call, first..last.saturating_add(1))
            }
            Some(Behaviour::Sends(buffer)) => {
                let buffer = self.pointer_argument(call, buffer);
                self.leak_contents(&buffer);
                call.values.iter().for_each(|value| self.discard(value.clone()));
            }
            Some(Behaviour::Receives(buffer, factors)) => {
                let size = (buffer + 1..=buffer + factors).try_fold(1_i64, |size, index| {
                    size.checked_mul(self.constant_argument(call, index)?)
                });
                let buffer = self.pointer_argument(call, buffer);
                self.overwrite_bytes(&buffer, size.filter(|size| self.has_room(&buffer, *size)));
                call.values.iter().for_each(|value| self.discard(value.clone()));
            }
            Some(Behaviour::Keeps) | None => {
                call.values.iter().for_each(|value| self.give_away(value.clone()))
            }
            Some(_) => call.values.iter().for_each(|value| self.discard(value.clone())),
        }
        if transfer.is_some() {
            // A pipe or a socket can order two threads.
            self.graph.sync_model = SyncModel::Partial;
        }
        if behaviour.is_none() {
            // It may block, or end the program.
            self.taint();
            if !function.in_system_header {
                self.assumptions.insert(Assumption::NoCallbacks);
                self.memory.note_trait(Trait::Open);
            }
        }
        match behaviour {
            _ if function.never_returns => self.stop(),
            Some(Behaviour::Ends) => self.stop(),
            Some(Behaviour::Succeeds) => return Value::constant(0),
            Some(Behaviour::Random) => {
                return Value::Integer(Scalar::unknown((0, Integer::Int.range().1)));
            }
            Some(Behaviour::Writes(0, 0)) if self.unit.types.pointee(ty).is_some() => {
                // The result points into what was written, if anywhere.
                let first = self.as_pointer(call.value(0));
                let inside = self.offset(first, Scalar::unknown((0, MAX_SIZE.into())), 1);
                let mut targets = Targets { elsewhere: true, ..Targets::null() };
                targets.join(&inside.targets);
                return Value::Pointer(Pointer::vague(targets));
            }
            _ => {}
        }
        Value::Opaque
    }

    /// Whether `size` bytes fit wherever `pointer` points. A read may ask for more than it gets.
    fn has_room(&self, pointer: &Pointer, size: i64) -> bool {
        let mut spans = pointer.targets.spans.iter();
        spans.all(|span| size <= self.memory[span.object].extent().1 - span.offsets.high)
    }

    fn absolute(&mut self, value: Value, ty: Type) -> Value {
        let integer = ty.as_integer().unwrap_or(Integer::Int);
        let value = self.as_integer(value, integer);
        let (value, mut result) = (self.stable(value), Slot::new(ty, Role::Flag));
        self.either(
            value.clone().compare(Comparison::Lt, Scalar::constant(0)),
            |this, is_negative| {
                let op = if is_negative { BinOp::Sub } else { BinOp::Add };
                this.put(
                    &mut result,
                    Value::Integer(Scalar::constant(0).apply(op, value.clone(), integer)),
                );
            },
        );
        self.take(result)
    }

    /// Whether the argument with this index may be a format with `%n`.
    fn may_write_count(&self, call: Call<'_>, format: usize) -> bool {
        let kind = call
            .operands
            .get(format)
            .map(|operand| &self.unit[self.unit.unconverted(*operand)].kind);
        !matches!(kind, Some(ExprKind::Address(text)) if matches!(self.unit[*text].kind, ExprKind::Text(text) if !String::from_utf8_lossy(&self.unit[text]).replace("%%", "").as_bytes().split(|byte| *byte == b'%').skip(1).any(|rest| rest.iter().find(|byte| !b"0123456789$#-+ '.*hlLqjzZtI".contains(byte)) == Some(&b'n'))))
    }

    /// Overwrites what the pointers among these arguments point to.
    fn overwrite(&mut self, call: Call<'_>, arguments: std::ops::Range<usize>) {
        for (index, value) in call.values.iter().enumerate() {
            let (true, Value::Pointer(pointer)) = (arguments.contains(&index), value) else {
                self.discard(value.clone());
                continue;
            };
            match call.operands.get(index).and_then(|operand| self.size_addressed(*operand)) {
                Some(size) => self.fill(pointer, size, Filling::Unknown),
                None => self.overwrite_rest(pointer),
            }
        }
    }

    /// The size of `x`, if `operand` is `&x` or `&s.x`. As a `char *`, that may reach all of `s`.
    fn size_addressed(&self, operand: ExprId) -> Option<i64> {
        let ExprKind::Address(place) = self.unit[self.unit.unconverted(operand)].kind else {
            return None;
        };
        let is_named =
            matches!(self.unit[place].kind, ExprKind::Variable(_) | ExprKind::Member { .. });
        let types = &self.unit.types;
        let is_bytes =
            types.pointee(self.unit[operand].ty).and_then(Type::as_integer) == Some(Integer::Char);
        types.size(self.unit[place].ty).filter(|size| is_named && !is_bytes && *size > 1)
    }
}
