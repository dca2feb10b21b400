//! Atomic sections, and the `__sync`, `__atomic` and `__c11_atomic` builtins. Every memory order is
//! taken as sequentially consistent.

use ldrf_core::{Action, BinOp, Comparison, Cond, Expr, LockId, LockKind, Overflow};

use super::Lowerer;
use super::access::Target;
use super::call::Call;
use super::order::is;
use super::pointer::Pointer;
use super::scalar::Scalar;
use super::value::{Slot, Value};
use crate::c::ast::Yields;
use crate::c::graph::Role;
use crate::c::types::{Integer, Type};

/// A compare-and-swap.
struct Swap<'p> {
    expected: Value,
    desired: Value,
    /// It may fail although the values are equal.
    is_weak: Cond,
    /// Where the value that was found goes on failure.
    report: Option<&'p Pointer>,
    yields_old: bool,
}

impl Lowerer<'_> {
    fn atomic_lock(&mut self) -> LockId {
        let lock = self
            .atomic_lock
            .unwrap_or_else(|| self.new_lock("atomic".to_owned(), LockKind::Atomic));
        *self.atomic_lock.insert(lock)
    }

    /// Sections can nest only if the program has some of its own. Then they are counted.
    pub(super) fn enter_atomic(&mut self) {
        let lock = self.atomic_lock();
        if !self.survey.has_atomic_sections {
            return self.emit(Action::Acquire(lock));
        }
        let depth = self.depth_of(lock);
        self.either(is(depth, 0), |this, is_outermost| {
            if is_outermost {
                this.emit(Action::Acquire(lock));
            }
        });
        self.assign(depth, Expr::from(depth) + 1);
    }

    pub(super) fn leave_atomic(&mut self) {
        let lock = self.atomic_lock();
        if !self.survey.has_atomic_sections {
            return self.emit(Action::Release(lock));
        }
        let depth = self.depth_of(lock);
        self.either(Expr::from(depth).gt(1), |this, is_nested| match is_nested {
            true => this.assign(depth, Expr::from(depth) - 1),
            false => this.leave_all_atomic(),
        });
    }

    /// Ends the section that the current thread is in, if it is in one.
    pub(super) fn leave_all_atomic(&mut self) {
        let Some(lock) = self.atomic_lock else { return };
        let Some(depth) = self.thread.depths.get(&lock).copied() else { return };
        self.either(is(depth, 0), |this, is_outside| {
            if !is_outside {
                this.assign(depth, 0);
                this.emit(Action::Release(lock));
            }
        });
    }

    /// Ends the current path if it is in a section, which then no other thread sees the end of.
    pub(super) fn stop_if_atomic(&mut self) {
        if let Some(&depth) = self.atomic_lock.and_then(|lock| self.thread.depths.get(&lock)) {
            self.assume(is(depth, 0));
        }
    }

    pub(super) fn atomically<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.enter_atomic();
        let result = lower(self);
        self.leave_atomic();
        result
    }

    pub(super) fn atomic_load(&mut self, pointer: &Pointer, ty: Type) -> Value {
        self.access(pointer, ty, |this, target| {
            this.atomically(|this| {
                let value = this.load_at(target, ty);
                this.frozen(value)
            })
        })
    }

    pub(super) fn atomic_store(&mut self, pointer: &Pointer, ty: Type, value: Value) {
        let value = self.convert(value, ty);
        let value = self.steady(value);
        let size = self.holds(ty).size();
        self.for_each_target(pointer, size, |this, target| {
            this.atomically(|this| this.store_at(target, ty, value.clone()))
        });
    }

    /// Lowers the builtin whose name is `operation` after its `family`'s prefix.
    pub(super) fn atomic_builtin(
        &mut self,
        family: &str,
        operation: &str,
        call: Call<'_>,
    ) -> Value {
        if operation == "synchronize"
            || operation.ends_with("_fence")
            || operation.ends_with("_lock_free")
        {
            return Value::Opaque;
        }
        let types = &self.unit.types;
        let ty = call.operands.first().and_then(|operand| types.pointee(self.unit[*operand].ty));
        let is_flag = matches!(operation, "test_and_set" | "clear");
        let ty = match ty.map(Type::unqualified) {
            Some(Type::BOOL) => Type::BOOL,
            _ if is_flag => Type::integer(Integer::UnsignedChar),
            Some(ty) if !types.is_aggregate(ty) && ty != Type::VOID => ty,
            _ => {
                self.refuse(format!("`{}` on what is not a scalar", call.name));
                return Value::Opaque;
            }
        };
        let pointer = self.pointer_argument(call, 0);
        // The generic forms take and give their values through pointers.
        let is_generic = family == "__atomic_"
            && matches!(operation, "load" | "store" | "exchange" | "compare_exchange");
        let operand = |this: &mut Self, index, is_indirect| {
            let value = if is_indirect {
                let source = this.pointer_argument(call, index);
                this.load(&source, ty)
            } else {
                call.value(index)
            };
            let value = this.convert(value, ty);
            this.steady(value)
        };
        let (result, result_index) = match operation {
            "load" | "load_n" => (self.atomic_load(&pointer, ty), 1),
            "store" | "store_n" | "init" | "lock_release" | "clear" => {
                let value = if matches!(operation, "lock_release" | "clear") {
                    Value::constant(0)
                } else {
                    operand(self, 1, is_generic)
                };
                self.atomic_store(&pointer, ty, value);
                return Value::Opaque;
            }
            "exchange" | "exchange_n" | "lock_test_and_set" | "swap" | "test_and_set" => {
                let value = if is_flag { Value::constant(1) } else { operand(self, 1, is_generic) };
                (self.atomic_modify(&pointer, ty, Yields::Old, |_, _| value.clone()), 2)
            }
            "bool_compare_and_swap" | "val_compare_and_swap" => {
                let (expected, desired) = (operand(self, 1, false), operand(self, 2, false));
                let yields_old = operation.starts_with("val");
                return self.swap(
                    &pointer,
                    ty,
                    &Swap { expected, desired, is_weak: false.into(), report: None, yields_old },
                );
            }
            "compare_exchange"
            | "compare_exchange_n"
            | "compare_exchange_strong"
            | "compare_exchange_weak" => {
                let (expected, desired) = (operand(self, 1, true), operand(self, 2, is_generic));
                let is_weak = match family {
                    "__atomic_" => self.steady(call.value(3)).is_true(),
                    _ => operation.ends_with("weak").into(),
                };
                let report = self.pointer_argument(call, 1);
                return self.swap(
                    &pointer,
                    ty,
                    &Swap { expected, desired, is_weak, report: Some(&report), yields_old: false },
                );
            }
            _ => return self.fetch_and_modify(family, operation, call, &pointer, ty),
        };
        if !is_generic {
            return result;
        }
        let target = self.pointer_argument(call, result_index);
        self.store(&target, ty, result);
        Value::Opaque
    }

    fn atomic_modify(
        &mut self,
        pointer: &Pointer,
        ty: Type,
        yields: Yields,
        compute: impl Fn(&mut Self, Value) -> Value,
    ) -> Value {
        self.access(pointer, ty, |this, target| {
            this.atomically(|this| this.modify(target, ty, Some(yields), &compute))
        })
    }

    /// `fetch_add`, `add_and_fetch` and their like.
    fn fetch_and_modify(
        &mut self,
        family: &str,
        operation: &str,
        call: Call<'_>,
        pointer: &Pointer,
        ty: Type,
    ) -> Value {
        let before =
            operation.strip_prefix("fetch_and_").or_else(|| operation.strip_prefix("fetch_"));
        let after =
            operation.strip_suffix("_and_fetch").or_else(|| operation.strip_suffix("_fetch"));
        let name = before.or(after);
        let op = match name {
            Some("add") => BinOp::Add,
            Some("sub") => BinOp::Sub,
            Some("and" | "nand") => BinOp::And,
            Some("or") => BinOp::Or,
            Some("xor") => BinOp::Xor,
            _ => {
                self.refuse(format!("the builtin `{}`", crate::text::excerpt(call.name)));
                return Value::Opaque;
            }
        };
        let integer = ty.as_integer().filter(|integer| *integer != Integer::Bool);
        let operand =
            Value::Integer(self.as_integer(call.value(1), integer.unwrap_or(Integer::Long)));
        let operand = self.steady(operand);
        let element = self.unit.types.pointee(ty).filter(|_| family == "__c11_atomic_");
        let size = element.map_or(Some(1), |element| self.unit.types.size(element));
        let yields = if before.is_some() { Yields::Old } else { Yields::New };
        self.atomic_modify(pointer, ty, yields, |this, old| match (old, operand.clone(), integer) {
            (Value::Integer(old), Value::Integer(operand), Some(integer)) => {
                let mut new = old.exact(op, operand);
                if name == Some("nand") {
                    new = Scalar::constant(-1).exact(BinOp::Sub, new);
                }
                // Atomic arithmetic wraps, also where it is signed.
                Value::Integer(new.cast(integer, Overflow::Wrap))
            }
            (Value::Pointer(old), operand, _) if matches!(op, BinOp::Add | BinOp::Sub) => {
                Value::Pointer(this.advance(
                    old,
                    operand,
                    size.map(|size| if op == BinOp::Sub { -size } else { size }),
                ))
            }
            (old, ..) => {
                this.give_away(old);
                Value::Opaque
            }
        })
    }

    fn swap(&mut self, pointer: &Pointer, ty: Type, swap: &Swap<'_>) -> Value {
        let result = if swap.yields_old { ty } else { Type::BOOL };
        let size = self.holds(ty).size();
        self.split(pointer, size, Slot::new(result, Role::Flag), Role::Plain, |this, target| {
            let mut slot = Slot::new(result, Role::Flag);
            this.any_of([true, false], |this, succeeds| {
                let value = this.attempt_swap(target, ty, swap, succeeds);
                this.put(&mut slot, value);
            });
            this.take(slot)
        })
    }

    fn attempt_swap(&mut self, target: Target, ty: Type, swap: &Swap<'_>, succeeds: bool) -> Value {
        let found = self.atomically(|this| {
            let found = this.load_at(target, ty);
            let is_equal = this.compare(Comparison::Eq, &found, &swap.expected);
            if succeeds {
                this.assume(is_equal);
                this.store_at(target, ty, swap.desired.clone());
                return swap.expected.clone();
            }
            this.assume(match &swap.is_weak {
                Cond::Const(false) => !is_equal,
                Cond::Const(true) => true.into(),
                is_weak => is_weak.clone().or(!is_equal),
            });
            this.frozen(found)
        });
        if let (Some(report), false) = (swap.report, succeeds) {
            self.store(report, ty, found.clone());
        }
        if swap.yields_old { found } else { Value::constant(succeeds.into()) }
    }
}
