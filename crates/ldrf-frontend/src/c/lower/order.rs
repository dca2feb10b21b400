//! The orders in which C may evaluate operands.
//!
//! In an expression with a call, each call, read and write is lowered as a fragment of its own. If
//! two of them that C leaves unordered could affect one another, the fragments are run from a loop
//! that picks any whose operands are done. No code is copied, and the splitting of paths then unrolls
//! the loop into the orders themselves.

use ldrf_core::{Action, Cond, Expr, Var};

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
}

/// The fragments of one expression that others can notice, operands first.
#[derive(Debug, Default)]
pub(super) struct Schedule(Vec<Fragment>);

impl Schedule {
    fn order_matters(&self) -> bool {
        let first_act = self
            .0
            .iter()
            .position(|fragment| fragment.effect == Effect::Acts)
            .unwrap_or(usize::MAX);
        self.0.iter().any(|fragment| {
            fragment.first > 0 && (fragment.effect == Effect::Acts || first_act < fragment.first)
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
            ExprKind::Load(place) if self.is_private(place) => self.operator(expr, usage),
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
    pub(super) fn values(&mut self, operands: &[ExprId]) -> Vec<Value> {
        let traits = operands.iter().map(|operand| self.unit[*operand].traits);
        let is_open = traits.clone().any(|traits| traits.calls)
            && traits.filter(|traits| traits.calls || traits.reads || traits.writes).count() > 1;
        let lower = |this: &mut Self| operands.iter().map(|operand| this.value(*operand)).collect();
        if is_open && self.schedule.is_none() { self.scheduled(lower) } else { lower(self) }
    }

    /// Lowers `expr` apart from the code around it. Its value is fixed at its end.
    fn fragment(&mut self, expr: ExprId, lower: impl FnOnce(&mut Self) -> Value) -> Value {
        let (outer, entry) = (self.here, self.graph.node());
        let outer_effect = std::mem::replace(&mut self.effect, Effect::None);
        let first = self.schedule.as_ref().map_or(0, |schedule| schedule.0.len());
        self.here = entry;
        let value = match lower(self) {
            record @ Value::Record(_) => {
                let mut slot = self.slot(self.unit[expr].ty, expr);
                self.put(&mut slot, record);
                self.take(slot)
            }
            value if self.effect == Effect::None => value,
            value => self.steady(value),
        };
        let fragment = Fragment {
            entry,
            exit: self.here,
            first,
            effect: std::mem::replace(&mut self.effect, outer_effect),
        };
        match self.schedule.as_mut().filter(|_| fragment.effect != Effect::None) {
            Some(schedule) => {
                schedule.0.push(fragment);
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
        if schedule.order_matters() {
            self.any_order(&schedule.0);
        } else {
            for fragment in &schedule.0 {
                self.arrive(fragment.entry);
                self.here = fragment.exit;
            }
        }
        self.effect =
            schedule.0.iter().fold(self.effect, |effect, fragment| effect.max(fragment.effect));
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
