//! The order of loads, where another thread or a call can tell it.
//!
//! Loads that end up in one step are left to the program's granularity. Others are made ahead, one
//! after the other, and may then be repeated at will. That covers every order, since only the last
//! time counts.

use ldrf_core::Action;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Emitter;
use super::term::Term;
use super::value::Comparability;
use crate::ir::{Access, Cond, Expr, Instr, Reg};
use crate::passes::cells::{CellId, Runners, Tracking};
use crate::passes::pointers::{Others, Sharing};

/// A condition of more comparisons is not one step.
const COMPARISONS: usize = 64;

impl Emitter<'_, '_> {
    /// Whether another thread may write `cell`.
    pub(super) fn is_contended(&self, cell: CellId) -> bool {
        let (cell, runners) =
            (&self.cells[cell], self.cells.census.functions[self.function.index()].runners);
        let is_own =
            cell.writers == Runners::None || cell.writers == runners && runners != Runners::Several;
        cell.is_variable() && !is_own && self.cells.pointers.sharing(cell.object) > Sharing::Private
    }

    pub(super) fn may_race(&self, access: &Access) -> bool {
        self.cells.footprint(access).cases.iter().any(|case| self.is_contended(case.cell))
    }

    /// Whether the value of `expr` takes no step of its own.
    pub(super) fn is_direct(&self, expr: &Expr) -> bool {
        let takes_steps = |part: &Expr| match part {
            Expr::Load(access) => {
                let footprint = self.cells.footprint(access);
                let is_plain = |cell: CellId| {
                    matches!(self.cells[cell].tracking, Tracking::Exact | Tracking::Constant(_))
                };
                !matches!(footprint.cases[..], [only] if is_plain(only.cell))
                    || footprint.others.is_open()
                    || footprint.others.any_of(Others::NULL)
                    || footprint.is_indexed
                    || !access.address.is_repeatable()
            }
            Expr::Either(reg, _) => self.peeks.contains(reg),
            Expr::Truth(_) | Expr::Choice(..) | Expr::Then(_) | Expr::Difference(..) => true,
            Expr::Unknown(unknown) => !unknown.operands.iter().all(Expr::is_repeatable),
            Expr::Binary(.., operands) => {
                operands.iter().any(|it| self.cells.pointers.value(it).may_be_object())
            }
            Expr::Convert(from, to, value) => {
                to.bits < from.bits && self.cells.pointers.value(value).may_be_object()
            }
            _ => false,
        };
        let mut size = 0;
        expr.walk(&mut |_| size += 1);
        size <= 64 && !expr.contains(takes_steps)
    }

    /// Whether all of `cond` can be one guard.
    pub(super) fn is_one_step(&self, cond: &Cond) -> bool {
        let (mut pending, mut count) = (vec![cond], 0);
        while let Some(cond) = pending.pop() {
            match cond {
                Cond::Const(_) => {}
                Cond::And(parts) | Cond::Or(parts) => pending.extend(&**parts),
                Cond::Compare(comparison, int, operands) => {
                    if !operands.iter().all(|it| self.is_direct(it))
                        || self.comparability(*comparison, *int, operands) != Comparability::Exact
                    {
                        return false;
                    }
                }
            }
            count += 1;
            if count > 2 * COMPARISONS {
                return false;
            }
        }
        true
    }

    /// Adds the parts of `expr` whose moment another thread can tell, operands first. Returns how many
    /// of them wait for no other.
    fn racy_parts<'e>(&self, expr: &'e Expr, parts: &mut Vec<&'e Expr>) -> usize {
        let is_racy = |part: &Expr| matches!(part, Expr::Load(access) if self.may_race(access));
        let is_sequenced = match expr {
            _ if self.ahead.contains_key(&std::ptr::from_ref(expr)) => return 0,
            Expr::Unknown(_) => return 0,
            Expr::Truth(cond) => !matches!(**cond, Cond::Compare(..)),
            Expr::Choice(..) | Expr::Then(_) => true,
            _ => false,
        };
        let mut independent = 0;
        if !is_sequenced {
            expr.for_each_operand(&mut |operand| independent += self.racy_parts(operand, parts));
        }
        if is_racy(expr) || is_sequenced && expr.contains(is_racy) {
            parts.push(expr);
            independent = independent.max(1);
        }
        independent
    }

    /// Prepares unordered `operands` that one step will use.
    pub(super) fn evaluate_ahead(&mut self, operands: &[&Expr]) {
        if !operands.iter().all(|operand| self.is_direct(operand)) {
            self.evaluate_apart(operands);
        }
    }

    /// Prepares unordered `operands` that are used by steps of their own.
    pub(super) fn evaluate_apart(&mut self, operands: &[&Expr]) {
        self.evaluate_with(operands, None::<fn(&mut Self)>);
    }

    /// `last` is one more racy load, which follows the loads in the first operand.
    pub(super) fn evaluate_with(
        &mut self,
        operands: &[&Expr],
        mut last: Option<impl FnMut(&mut Self)>,
    ) -> bool {
        let (mut parts, mut independent, mut before_last) = (Vec::new(), 0, 0);
        for (index, operand) in operands.iter().enumerate() {
            independent += self.racy_parts(operand, &mut parts);
            if index == 0 && last.is_some() {
                (before_last, independent) = (parts.len(), independent.max(1));
            }
        }
        if independent < 2 {
            return false;
        }
        let temporaries: Vec<_> = parts.iter().map(|_| self.temporary()).collect();
        let load = |this: &mut Self, index: usize| {
            let key = std::ptr::from_ref(parts[index]);
            this.ahead.remove(&key);
            let term = this.value(parts[index]);
            this.assign(temporaries[index], term.expr);
            this.ahead.insert(key, Term::variable(temporaries[index], term.range));
        };
        (0..parts.len()).for_each(|index| load(self, index));
        last.iter_mut().for_each(|last| last(self));
        let head = self.node();
        self.arrive(head);
        for index in 0..parts.len() + usize::from(last.is_some()) {
            if index < parts.len() {
                load(self, index);
            }
            if index < before_last || index == parts.len() {
                last.iter_mut().for_each(|last| last(self));
            }
            self.arrive(head);
        }
        self.step(Action::Skip);
        true
    }

    /// The registers of the peeks that may see another value than the loads after them.
    pub(super) fn telling_peeks(&self) -> FxHashSet<Reg> {
        let mut telling = FxHashSet::default();
        // The edges are in order, so what lies between two instructions lies between their indices.
        let (mut peeked_at, mut written_at, mut called_at) =
            (FxHashMap::default(), FxHashMap::default(), None);
        for (index, instr) in self.code().edges.iter().map(|edge| &edge.instr).enumerate() {
            instr.walk(&mut |expr| {
                let Expr::Either(reg, value) = expr else { return };
                let Some(start) = peeked_at.get(reg).copied() else { return };
                let may_change = |cell: CellId| {
                    let is_written = self.cells[cell].is_variable() && self.cells[cell].writers != Runners::None;
                    self.is_contended(cell) || is_written && called_at.max(written_at.get(&cell).copied()) > Some(start)
                };
                let is_telling = |part: &Expr| matches!(part, Expr::Load(it) if self.cells.footprint(it).cases.iter().any(|case| may_change(case.cell)));
                telling.extend(value.contains(is_telling).then_some(*reg));
                if !matches!(instr, Instr::Peek(..)) {
                    peeked_at.remove(reg);
                }
            });
            match instr {
                Instr::Peek(reg, _) => _ = peeked_at.entry(*reg).or_insert(index),
                Instr::Call(_) | Instr::Clobber(..) => called_at = Some(index),
                Instr::Store(access, _) if !peeked_at.is_empty() => {
                    for case in &self.cells.footprint(access).cases {
                        written_at.extend(
                            self.cells[case.cell]
                                .overlaps
                                .iter()
                                .chain([&case.cell])
                                .map(|cell| (*cell, index)),
                        );
                    }
                }
                _ => {}
            }
        }
        telling
    }
}
