//! Loads, assignments and updates of lvalues, atomic or not.

use ldrf_core::{BinOp, Overflow};

use super::Simplifier;
use super::place::Place;
use crate::c::ast::{ExprId, ExprKind, Update, Yields};
use crate::c::types::Type;
use crate::ir::{Expr, Provenance, Sort};

/// What is wanted of an expression.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Usage {
    Value,
    Effect,
}

impl Simplifier<'_, '_> {
    pub(super) fn load(&mut self, target: ExprId) -> Expr {
        let (mut place, ty) = (self.place(target), self.unit[target].ty);
        if let (true, Sort::Number(int)) = (self.is_inside_lock(target), self.sort(ty)) {
            return Expr::unknown(int.range(), "the inner state of a lock", Provenance::None);
        }
        if !ty.is_atomic() {
            return self.read(&place, ty);
        }
        self.code.settle(place.address_mut());
        self.atomically(|this| this.snapshot_of(&place, ty))
    }

    /// Whether `place` is within the field in which the library keeps the state of a lock.
    fn is_inside_lock(&self, place: ExprId) -> bool {
        let ExprKind::Member { base, field: Some(field), .. } = self.unit[place].kind else {
            return false;
        };
        self.unit.types.field(field).name == Some("__data") || self.is_inside_lock(base)
    }

    /// The value that is in `place` now.
    pub(super) fn snapshot_of(&mut self, place: &Place, ty: Type) -> Expr {
        let value = self.read(place, ty);
        match self.unit.types.is_aggregate(ty) {
            true => self.copy_of(value, ty),
            false => self.code.snapshot(value, self.sort(ty)),
        }
    }

    pub(super) fn assign(&mut self, target: ExprId, source: ExprId, usage: Usage) -> Expr {
        let (mut place, mut value, ty) =
            (self.place(target), self.value(source), self.unit[target].ty);
        if let Place::Register(reg) = place {
            self.code.set(reg, value);
            return Expr::Reg(reg);
        }
        if usage == Usage::Value || ty.is_atomic() {
            self.code.settle(place.address_mut().into_iter().chain([(&mut value, self.sort(ty))]));
        }
        let stored = match usage {
            Usage::Value => self.steady_content(&place, value.clone(), ty),
            Usage::Effect => Expr::Const(0),
        };
        if ty.is_atomic() {
            self.atomically(|this| this.store(place, ty, value));
        } else {
            self.store(place, ty, value);
        }
        stored
    }

    /// What `place` holds once the repeatable `value` is stored in it.
    fn steady_content(&mut self, place: &Place, value: Expr, ty: Type) -> Expr {
        let mut content = self.content(place, value);
        self.code.settle([(&mut content, self.sort(ty))]);
        content
    }

    pub(super) fn update(&mut self, update: Update, usage: Usage) -> Expr {
        let (mut place, mut operand) = (self.place(update.target), self.value(update.operand));
        let ty = self.unit[update.target].ty;
        if usage == Usage::Effect && !ty.is_atomic() {
            let old = match place {
                Place::Register(reg) => Expr::Reg(reg),
                Place::Memory { .. } => self.content(&place, Expr::Old),
            };
            let new = self.updated(update, old, operand);
            self.store(place, ty, new);
            return Expr::Const(0);
        }
        if let (Place::Register(reg), Yields::New) = (&place, update.yields) {
            let new = self.updated(update, Expr::Reg(*reg), operand);
            self.code.set(*reg, new);
            return Expr::Reg(*reg);
        }
        let operand_sort = self.sort_of(update.operand);
        if ty.is_atomic() || operand.is_repeatable() {
            self.code.settle(place.address_mut().into_iter().chain([(&mut operand, operand_sort)]));
        } else {
            self.code.settle(place.address_mut());
        }
        let modify = |this: &mut Self| {
            let mut old = this.read(&place, ty);
            match place {
                Place::Register(_) => old = this.code.snapshot(old, this.sort(ty)),
                _ => this.code.settle([(&mut old, this.sort(ty)), (&mut operand, operand_sort)]),
            }
            let mut new = this.updated(update, old.clone(), operand);
            this.code.settle([(&mut new, this.sort(ty))]);
            let result = if update.yields == Yields::Old {
                old
            } else {
                this.steady_content(&place, new.clone(), ty)
            };
            this.store(place, ty, new);
            result
        };
        if ty.is_atomic() { self.atomically(modify) } else { modify(self) }
    }

    fn updated(&mut self, update: Update, old: Expr, operand: Expr) -> Expr {
        let Update { op, via, scale, .. } = update;
        let ty = self.unit[update.target].ty;
        if self.sort(via) == Sort::Address {
            let index = self.as_index(operand, update.operand);
            return old.index(index, if op == BinOp::Sub { -scale } else { scale });
        }
        let overflow = if ty.is_atomic() { Overflow::Wrap } else { self.overflow(op, via) };
        let old = self.convert(old, ty, via);
        let new = self.arithmetic(op, via, overflow, old, operand);
        self.convert(new, via, ty)
    }
}
