//! What a pass takes for granted about other threads, and checks at its end, when all are known.

use std::ops::Range;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::Lowerer;
use super::cells::{CellId, Writers};
use super::memory::{Fact, ObjectId};
use crate::c::ast::ExprId;

/// The guesses that have turned out wrong.
#[derive(Debug, Default)]
pub(super) struct Lessons {
    /// The last of some operands whose order another thread may notice.
    pub racing: FxHashSet<ExprId>,
    /// The conditions of loops whose counter is changed other than by their step.
    pub irregular: FxHashSet<ExprId>,
}

/// An access to a variable that other code can reach.
#[derive(Clone, Copy, Debug)]
pub(super) enum Access {
    Read(CellId, ObjectId),
    Write(CellId),
}

#[derive(Debug, Default)]
pub(super) struct Guesses {
    pub accesses: Vec<Access>,
    /// Operands that were lowered in one order, by the last of them, with the accesses of each.
    pub orders: Vec<(ExprId, SmallVec<[Range<usize>; 2]>)>,
    /// Loops that were unrolled as if only this thread wrote their counter, by their condition.
    pub counters: Vec<(ExprId, CellId, ObjectId)>,
}

impl Lowerer<'_> {
    fn may_be_written_by_others(&self, cell: CellId, thread: ObjectId) -> bool {
        self.is_shared(cell)
            && match self.memory.cells[cell].writers {
                Writers::None => false,
                Writers::One(writer) => writer != thread || self.memory[thread].is(Fact::Repeated),
                Writers::Several => true,
            }
    }

    fn is_shared(&self, cell: CellId) -> bool {
        let object = &self.memory[self.memory.cells[cell].object];
        self.graph.threads.len() > 1 && (object.owner.is_none() || object.is(Fact::Published))
    }

    /// Adds the wrong guesses of this pass to the lessons.
    pub(super) fn check_guesses(&mut self) {
        let Guesses { accesses, orders, counters } = std::mem::take(&mut self.guesses);
        for (condition, cell, thread) in counters {
            if self.may_be_written_by_others(cell, thread) {
                self.lessons.irregular.insert(condition);
            }
        }
        if orders.is_empty() {
            return;
        }
        let mut contended_before = vec![0_u32];
        for (index, access) in accesses.into_iter().enumerate() {
            let is_contended = match access {
                Access::Read(cell, thread) => self.may_be_written_by_others(cell, thread),
                Access::Write(cell) => self.is_shared(cell),
            };
            contended_before.push(contended_before[index] + u32::from(is_contended));
        }
        for (last, operands) in orders {
            let is_contended =
                |range: &&Range<usize>| contended_before[range.start] < contended_before[range.end];
            if operands.iter().filter(is_contended).count() > 1 {
                self.memory.changed |= self.lessons.racing.insert(last);
            }
        }
    }
}
