//! The orders in which C may evaluate operands.
//!
//! In an expression with a call, each call, read and write is lowered as a fragment of its own. If
//! two of them that C leaves unordered could affect one another, the fragments are run from a loop
//! that picks any whose operands are done. No code is copied, and the splitting of paths then unrolls
//! the loop into the orders themselves.
//!
//! Without a call, only another thread can tell the order. Accesses that end up in one step are left
//! to the program's granularity; others are treated as above once a pass has found that they may race.

use ldrf_core::{Action, Cond, Expr, Var};
use smallvec::SmallVec;

use super::Lowerer;
use super::expression::Usage;
use super::value::Value;
use crate::c::ast::{ExprId, ExprKind};
use crate::c::graph::{Node, Role};

/// How much of a piece of code other pieces can notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Effect {
    None,
    Reads,
    /// It writes, synchronises, asserts, or may not come to its end.
    Acts,
}

#[derive(Clone, Copy, Debug)]
struct Fragment {
    entry: Node,
    exit: Node,
    /// Those from this index up to itself make its operands.
    first: usize,
    effect: Effect,
    /// Its edge, if it is one step that reads and has no operands.
    only_read: Option<usize>,
}

/// The fragments of one expression that others can notice, operands first.
#[derive(Debug, Default)]
pub(super) struct Schedule {
    fragments: Vec<Fragment>,
    /// Another thread may notice the order of two reads.
    races: bool,
    /// Its operands may also assign a local that others of them use.
    has_locals: bool,
}

/// What becomes of the values of some operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Use {
    /// One step reads them all.
    Together,
    InTurn,
    /// They are the parts of an initialiser, which unlike operands may assign what another reads.
    Parts,
    Unseen,
}

pub(super) type Values = SmallVec<[Value; 2]>;

impl Schedule {
    /// Many plain reads have too many orders to tell apart. Repeating any of them at will covers all,
    /// since only the last time counts.
    fn reloads(&self) -> Vec<usize> {
        const FEW: usize = 3;
        let reads: Option<Vec<_>> =
            self.fragments.iter().map(|fragment| fragment.only_read).collect();
        reads.filter(|reads| self.races && reads.len() > FEW).unwrap_or_default()
    }

    fn order_matters(&self) -> bool {
        let first_act = self
            .fragments
            .iter()
            .position(|fragment| fragment.effect == Effect::Acts)
            .unwrap_or(usize::MAX);
        self.fragments.iter().any(|fragment| {
            fragment.first > 0
                && (self.races || fragment.effect == Effect::Acts || first_act < fragment.first)
        })
    }
}

impl Lowerer<'_> {
    /// Runs `lower` on code that decides its own order.
    pub(super) fn in_order<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let schedule = self.schedule.take();
        let result = lower(self);
        self.schedule = schedule;
        result
    }

    pub(super) fn in_some_order(&mut self, expr: ExprId, usage: Usage) -> Value {
        let node = &self.unit[expr];
        if self.schedule.is_none() {
            return match node.traits.is_unsequenced {
                true => self.scheduled(|this| this.operator(expr, usage)),
                false => self.operator(expr, usage),
            };
        }
        match node.kind {
            ExprKind::Load(place) if self.is_private(place) && !self.orders_locals() => {
                self.operator(expr, usage)
            }
            ExprKind::Load(_)
            | ExprKind::Call { .. }
            | ExprKind::Assign(..)
            | ExprKind::Update(_) => self.fragment(expr, |this| this.operator(expr, usage)),
            _ if node.kind.is_sequenced() => {
                self.fragment(expr, |this| this.in_order(|this| this.operator(expr, usage)))
            }
            _ => self.operator(expr, usage),
        }
    }

    /// The values of operands that may be evaluated in any order.
    pub(super) fn values(&mut self, operands: &[ExprId], usage: Use) -> Values {
        self.unordered(operands, usage, |this, index| this.value(operands[index]))
    }

    /// What `lower` makes of the index of each of `operands`, which may be evaluated in any order.
    pub(super) fn unordered(
        &mut self,
        operands: &[ExprId],
        usage: Use,
        mut lower: impl FnMut(&mut Self, usize) -> Value,
    ) -> Values {
        let unit = self.unit;
        let mut traits = operands.iter().map(|operand| unit[*operand].traits);
        let active = traits.clone().filter(|traits| traits.calls || traits.reads || traits.writes);
        let (2.., Some(&last)) = (active.count(), operands.last()) else {
            return (0..operands.len()).map(|index| lower(self, index)).collect();
        };
        let has_locals = usage == Use::Parts && traits.clone().any(|traits| traits.writes);
        let races = self.lessons.racing.contains(&last);
        let is_open = races || has_locals || traits.any(|traits| traits.calls);
        let mut lower_all = |this: &mut Self| {
            if let Some(schedule) = &mut this.schedule {
                schedule.races |= races;
                schedule.has_locals |= has_locals;
            }
            let (mut accesses, steps) = (SmallVec::<[_; 2]>::new(), this.visible_steps);
            let mut values = Values::new();
            for index in 0..operands.len() {
                let range = this.guesses.accesses.len();
                values.push(lower(this, index));
                let range = range..this.guesses.accesses.len();
                accesses.extend((!range.is_empty()).then_some(range));
            }
            let is_one_step = usage == Use::Together && this.visible_steps == steps;
            if accesses.len() > 1 && !is_one_step && usage != Use::Unseen && !races {
                this.guesses.orders.push((last, accesses));
            }
            values
        };
        if is_open { self.in_schedule(lower_all) } else { lower_all(self) }
    }

    /// Runs `lower` in the current schedule, or else in one of its own.
    pub(super) fn in_schedule<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        if self.schedule.is_none() { self.scheduled(lower) } else { lower(self) }
    }

    /// Notes that another thread may notice the order of the reads in the current schedule.
    pub(super) fn note_race(&mut self) {
        self.schedule.iter_mut().for_each(|schedule| schedule.races = true);
    }

    fn orders_locals(&self) -> bool {
        self.schedule.as_ref().is_some_and(|schedule| schedule.has_locals)
    }

    /// Lowers `expr` apart from the code around it. Its value is fixed at its end.
    pub(super) fn fragment(
        &mut self,
        expr: ExprId,
        lower: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let (outer, entry) = (self.here, self.graph.node());
        let outer_effect = std::mem::replace(&mut self.effect, Effect::None);
        let first = self.schedule.as_ref().map_or(0, |schedule| schedule.fragments.len());
        let edge = self.graph.edges.len();
        self.here = entry;
        let value = match lower(self) {
            record @ Value::Record(_) => {
                let mut slot = self.slot(self.unit[expr].ty, expr);
                self.put(&mut slot, record);
                self.take(slot)
            }
            value if self.orders_locals() => {
                self.effect = Effect::Acts;
                self.frozen(value)
            }
            value if self.effect == Effect::None => value,
            value => self.steady(value),
        };
        let is_one_read = self.effect == Effect::Reads
            && matches!(&self.graph.edges[edge..], [only] if (only.from, only.to) == (entry, self.here))
            && self.schedule.as_ref().is_some_and(|schedule| schedule.fragments.len() == first);
        let fragment = Fragment {
            only_read: is_one_read.then_some(edge),
            entry,
            exit: self.here,
            first,
            effect: std::mem::replace(&mut self.effect, outer_effect),
        };
        match self.schedule.as_mut().filter(|_| fragment.effect != Effect::None) {
            Some(schedule) => {
                schedule.fragments.push(fragment);
                self.here = outer;
            }
            // Nothing can tell when it runs, so it runs as part of what uses it.
            None => self.edge(outer, entry, Action::Skip),
        }
        value
    }

    /// Runs `lower`, and puts the fragments that it makes before the rest of its steps.
    fn scheduled<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let (start, rest) = (self.here, self.graph.node());
        (self.here, self.schedule) = (rest, Some(Schedule::default()));
        let result = lower(self);
        let (end, schedule) = (self.here, self.schedule.take().unwrap_or_default());
        self.here = start;
        let reloads = schedule.reloads();
        if schedule.order_matters() && reloads.is_empty() {
            self.any_order(&schedule.fragments);
        } else {
            for fragment in &schedule.fragments {
                self.arrive(fragment.entry);
                self.here = fragment.exit;
            }
            for edge in reloads {
                self.edge(self.here, self.here, self.graph.edges[edge].action.clone());
            }
        }
        self.effect = schedule
            .fragments
            .iter()
            .fold(self.effect, |effect, fragment| effect.max(fragment.effect));
        self.arrive(rest);
        self.here = end;
        result
    }

    fn any_order(&mut self, fragments: &[Fragment]) {
        let done: Vec<Var> = fragments.iter().map(|_| self.temporary(Role::Flag)).collect();
        done.iter().for_each(|flag| self.assign(*flag, 0));
        let head = self.here;
        // Waits for the fragments that end the range from `first` up to `end`, and so for all in it.
        let after = |this: &mut Self, mut node: Node, first: usize, mut end: usize| {
            while end > first {
                node = this.provided(node, is(done[end - 1], 1));
                end = fragments[end - 1].first;
            }
            node
        };
        for (index, fragment) in fragments.iter().enumerate() {
            let undone = self.provided(head, is(done[index], 0));
            let ready = after(self, undone, fragment.first, index);
            self.edge(ready, fragment.entry, Action::Skip);
            self.here = fragment.exit;
            self.assign(done[index], 1);
            self.arrive(head);
        }
        self.here = after(self, head, 0, fragments.len());
    }
}

pub(super) fn is(var: Var, value: i32) -> Cond {
    Expr::from(var).eq(value)
}
