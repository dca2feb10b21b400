//! Mutexes, spin locks and condition variables.

use ldrf_core::{Action, BinOp, Comparison, Cond, Expr, LockId, LockKind, Var};

use super::Lowerer;
use super::access::Target;
use super::call::Call;
use super::cells::{Clarity, Holds};
use super::memory::Trait;
use super::order::is;
use super::scalar::Scalar;
use super::value::{Slot, Value};
use crate::c::graph::Role;
use crate::c::types::{Integer, Type};

// The values of Linux.
const EPERM: i128 = 1;
pub(super) const EBUSY: i128 = 16;
const EDEADLK: i128 = 35;
pub(super) const ETIMEDOUT: i128 = 110;
const RECURSIVE: i128 = 1;
const ERROR_CHECKING: i128 = 2;

/// A number that the model of a synchronisation object keeps among the object's own bytes.
#[derive(Clone, Copy)]
pub(super) struct State {
    pub offset: i64,
    pub ty: Integer,
}

/// Only a mutex that may be of another type than the default has this.
pub(super) const MUTEX_TYPE: State = State { offset: 1, ty: Integer::UnsignedChar };

impl State {
    pub(super) fn load(self, lowerer: &mut Lowerer<'_>, object: Target) -> Scalar {
        let value = lowerer.load_at(object.shifted(self.offset), Type::integer(self.ty));
        lowerer.as_integer(value, self.ty)
    }

    pub(super) fn store(self, lowerer: &mut Lowerer<'_>, object: Target, value: Value) {
        lowerer.store_at(object.shifted(self.offset), Type::integer(self.ty), value);
    }

    pub(super) fn compare(
        self,
        lowerer: &mut Lowerer<'_>,
        object: Target,
        comparison: Comparison,
        value: i128,
    ) -> Cond {
        self.load(lowerer, object).compare(comparison, Scalar::constant(value))
    }

    pub(super) fn add(self, lowerer: &mut Lowerer<'_>, object: Target, amount: i128) {
        let op = if amount < 0 { BinOp::Sub } else { BinOp::Add };
        let sum = self.load(lowerer, object).apply(op, Scalar::constant(amount.abs()), self.ty);
        self.store(lowerer, object, Value::Integer(sum));
    }

    fn exists(self, lowerer: &mut Lowerer<'_>, object: Target) -> bool {
        let Target::Object(object, offsets) = object.shifted(self.offset) else { return false };
        lowerer.memory.has_cell(object, offsets, Holds::Integer(self.ty))
    }
}

/// What a thread does about a lock that is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Patience {
    Waits,
    /// It goes on with this error.
    GivesUp(i128),
}

impl Lowerer<'_> {
    /// Lowers `operate` for each object that the argument with this index may point to. It gives a
    /// status, which later code may test to know what it holds.
    pub(super) fn synchronise(
        &mut self,
        call: Call<'_>,
        index: usize,
        operate: impl FnMut(&mut Self, Target) -> Value,
    ) -> Value {
        let pointer = self.pointer_argument(call, index);
        if pointer.targets.unset && pointer.targets.spans.is_empty() && !pointer.targets.is_open() {
            self.refuse(format!("`{}` through a pointer that is never set", call.name));
        }
        self.split(&pointer, 1, Slot::new(Type::INT, Role::Outcome), Role::Outcome, operate)
    }

    /// The lock at `target`, if every operation on it is known to be on it. Any other excludes
    /// nobody, which allows all that the real one does.
    pub(super) fn lock_at(&mut self, target: Target) -> Option<LockId> {
        let cell = self.cell_at(target, Holds::Lock)?;
        if self.memory.clarity(cell) != Clarity::Clear
            || self.memory.has_replicated_owner(self.memory.cells[cell].object)
        {
            return None;
        }
        let lock = self
            .locks
            .get(&cell)
            .copied()
            .unwrap_or_else(|| self.new_lock(self.cell_name(cell), LockKind::Mutex));
        self.locks.insert(cell, lock);
        Some(lock)
    }

    /// The variable that counts how often the current thread holds `lock`.
    pub(super) fn depth_of(&mut self, lock: LockId) -> Var {
        let depth =
            self.thread.depths.get(&lock).copied().unwrap_or_else(|| self.temporary(Role::Depth));
        self.thread.depths.insert(lock, depth);
        depth
    }

    /// Lowers a path for each of `cases`, from which `lower` gives a status.
    pub(super) fn status_of<T>(
        &mut self,
        cases: impl IntoIterator<Item = T>,
        mut lower: impl FnMut(&mut Self, T) -> Value,
    ) -> Value {
        let mut status = Slot::new(Type::INT, Role::Outcome);
        self.any_of(cases, |this, case| {
            let value = lower(this, case);
            this.put(&mut status, value);
        });
        self.take(status)
    }

    fn may_have_mutex_types(&self) -> bool {
        self.survey.has_mutex_types || self.memory.is(Trait::Open)
    }

    /// The status of taking a lock that is not modelled.
    pub(super) fn pretend_to_lock(&mut self, patience: Patience) -> Value {
        self.taint();
        match patience {
            Patience::Waits if !self.may_have_mutex_types() => Value::constant(0),
            _ => Value::Integer(Scalar::unknown((0, ETIMEDOUT))),
        }
    }

    /// Takes `lock`, and runs `on_success` if it got it.
    fn acquire(
        &mut self,
        lock: LockId,
        patience: Patience,
        on_success: impl Fn(&mut Self),
    ) -> Value {
        let mut attempt = |this: &mut Self, status| {
            this.emit(if status == 0 { Action::Acquire(lock) } else { Action::Busy(lock) });
            if status == 0 {
                on_success(this);
            }
            Value::constant(status)
        };
        match patience {
            Patience::Waits => attempt(self, 0),
            Patience::GivesUp(error) => self.status_of([0, error], &mut attempt),
        }
    }

    pub(super) fn lock_mutex(&mut self, mutex: Target, patience: Patience) -> Value {
        if mutex == Target::Nowhere {
            // Going on without a lock would make all that an array of them protects look racy.
            self.stop();
        }
        let Some(lock) = self.lock_at(mutex) else { return self.pretend_to_lock(patience) };
        if !MUTEX_TYPE.exists(self, mutex) {
            return self.acquire(lock, patience, |_| {});
        }
        let depth = self.depth_of(lock);
        self.status_of([None, Some(RECURSIVE), Some(ERROR_CHECKING), Some(0)], |this, relocked| {
            let Some(ty) = relocked else {
                this.assume(is(depth, 0));
                return this.acquire(lock, patience, |this| this.assign(depth, 1));
            };
            this.assume(!is(depth, 0));
            let is_type = match ty {
                0 => {
                    let is_not_recursive =
                        MUTEX_TYPE.compare(this, mutex, Comparison::Ne, RECURSIVE);
                    is_not_recursive.and(MUTEX_TYPE.compare(
                        this,
                        mutex,
                        Comparison::Ne,
                        ERROR_CHECKING,
                    ))
                }
                _ => MUTEX_TYPE.compare(this, mutex, Comparison::Eq, ty),
            };
            this.assume(is_type);
            Value::constant(match (ty, patience) {
                (RECURSIVE, _) => {
                    this.assign(depth, Expr::from(depth) + 1);
                    0
                }
                (ERROR_CHECKING, Patience::Waits | Patience::GivesUp(ETIMEDOUT)) => EDEADLK,
                (_, Patience::GivesUp(error)) => error,
                (_, Patience::Waits) => {
                    this.stop();
                    0
                }
            })
        })
    }

    pub(super) fn unlock_mutex(&mut self, mutex: Target) -> Value {
        let Some(lock) = self.lock_at(mutex) else {
            return if self.may_have_mutex_types() {
                Value::Integer(Scalar::unknown((0, EPERM)))
            } else {
                Value::constant(0)
            };
        };
        if !MUTEX_TYPE.exists(self, mutex) {
            self.emit(Action::Release(lock));
            return Value::constant(0);
        }
        let depth = self.depth_of(lock);
        self.status_of([Comparison::Lt, Comparison::Eq, Comparison::Gt], |this, comparison| {
            this.assume(Cond::Compare(comparison, depth.into(), 1.into()));
            if comparison == Comparison::Lt {
                return Value::constant(EPERM);
            }
            this.assign(depth, Expr::from(depth) - 1);
            if comparison == Comparison::Eq {
                this.emit(Action::Release(lock));
            }
            Value::constant(0)
        })
    }

    /// A wait may end at any time, signalled or not, so it only lets go of the mutex for a while.
    pub(super) fn wait_for_condition(&mut self, call: Call<'_>, patience: Patience) -> Value {
        let released = self.synchronise(call, 1, |this, mutex| {
            let released = this.unlock_mutex(mutex);
            let released = this.steady(released);
            this.either(released.is_true(), |this, has_failed| {
                if !has_failed {
                    this.lock_mutex(mutex, Patience::Waits);
                }
            });
            released
        });
        match patience {
            Patience::GivesUp(error) if released.is_constant() => {
                self.status_of([0, error], |_, status| Value::constant(status))
            }
            Patience::GivesUp(error) => Value::Integer(Scalar::unknown((0, error))),
            Patience::Waits => released,
        }
    }

    pub(super) fn init_mutex(&mut self, call: Call<'_>) -> Value {
        let attributes = self.pointer_argument(call, 1);
        let mut ty = Slot::new(Type::INT, Role::Flag);
        let has_attributes =
            if self.may_have_mutex_types() { attributes.is_not_null() } else { false.into() };
        let is_typed = has_attributes != Cond::Const(false);
        self.either(has_attributes, |this, has_attributes| {
            let value = if has_attributes && is_typed {
                this.load(&attributes, Type::INT)
            } else {
                Value::constant(0)
            };
            this.put(&mut ty, value);
        });
        let (ty, mutex) = (self.take(ty), self.pointer_argument(call, 0));
        self.for_each_target(&mutex, 1, |this, mutex| {
            if is_typed || MUTEX_TYPE.exists(this, mutex) {
                MUTEX_TYPE.store(this, mutex, ty.clone());
            }
        });
        Value::constant(0)
    }

    pub(super) fn set_mutex_type(&mut self, call: Call<'_>, ty: Value) -> Value {
        let attributes = self.pointer_argument(call, 0);
        self.store(&attributes, Type::INT, ty);
        Value::constant(0)
    }
}
