//! The values of registers that are known while code is copied.

use std::rc::Rc;

use crate::ir::{Expr, Reg};

/// How many registers are known at one place, and the size of what each stands for.
const CAPACITY: usize = 64;
const SIZE: usize = 12;

/// Registers with a repeatable expression that they equal, the oldest first.
#[derive(Clone, Default)]
pub(super) struct Known(Rc<Vec<(Reg, Rc<Expr>)>>);

impl Known {
    pub(super) fn get(&self, reg: Reg) -> Option<&Expr> {
        self.0.iter().rev().find(|(known, _)| *known == reg).map(|(_, value)| &**value)
    }

    fn retain(&mut self, keep: impl Fn(Reg, &Expr) -> bool) {
        if !self.0.iter().all(|(reg, value)| keep(*reg, value)) {
            Rc::make_mut(&mut self.0).retain(|(reg, value)| keep(*reg, value));
        }
    }

    /// Forgets the registers that will not be read again.
    pub(super) fn drop_dead(&mut self, is_dead: impl Fn(Reg) -> bool) {
        self.retain(|reg, _| !is_dead(reg));
    }

    /// Forgets all that rests on a register which `changes`.
    pub(super) fn forget(&mut self, changes: impl Fn(Reg) -> bool) {
        self.retain(|reg, value| {
            !changes(reg) && !value.contains(|part| matches!(part, Expr::Reg(it) if changes(*it)))
        });
    }

    /// `reg` must have been forgotten. To make room, a register that `is_temporary` goes first.
    pub(super) fn learn(&mut self, reg: Reg, value: &Expr, is_temporary: impl Fn(Reg) -> bool) {
        let (mut size, mut is_circular) = (0, false);
        value.walk(&mut |part| {
            (size, is_circular) = (size + 1, is_circular || *part == Expr::Reg(reg))
        });
        let branches = || value.contains(|part| matches!(part, Expr::Truth(_) | Expr::Choice(..)));
        if size > SIZE || is_circular || !value.is_repeatable() || branches() {
            return;
        }
        let known = Rc::make_mut(&mut self.0);
        if known.len() == CAPACITY {
            known.remove(known.iter().position(|(reg, _)| is_temporary(*reg)).unwrap_or(0));
        }
        known.push((reg, Rc::new(value.clone())));
    }

    /// Keeps what `other` knows too.
    pub(super) fn meet(&mut self, other: &Self) {
        if !Rc::ptr_eq(&self.0, &other.0) {
            self.retain(|reg, value| other.get(reg) == Some(value));
        }
    }
}
