//! Loops. A short counted one is unrolled where its threads or array elements must be told apart.

use ldrf_core::{Action, Comparison, Expr, Stmt as Step, Var};

use super::Lowerer;
use super::access::CASES;
use super::cells::{CellId, Writers};
use super::condition::Test;
use super::memory::{ObjectId, Site};
use super::order::Effect;
use super::value::Value;
use super::variables::{Binding, start_of};
use crate::c::arithmetic;
use crate::c::ast::{Counter, ExprId, Loop, VariableId};
use crate::c::graph::Node;
use crate::c::types::Integer;

/// A loop that creates or joins threads is unrolled up to this many trips.
const THREADS: usize = 16;

/// Nested loops are unrolled up to this many trips in all.
const NESTED: usize = 64;

/// What decides how often a counted loop runs. Two loops with the same run equally often.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Trips {
    start: i128,
    comparison: Comparison,
    bound: Expr,
    /// The variables in the bound, with the number of assignments to each before the loop.
    versions: Vec<(Var, u32)>,
}

/// A loop that counts in steps of one, is not unrolled, and is in no other.
#[derive(Debug)]
pub(super) struct Counted {
    pub variable: VariableId,
    pub trips: Trips,
    /// The value of [`Lowerer::guards`] in what every trip reaches, if `continue` skips nothing.
    pub guards: Option<usize>,
    /// The pools of which each trip joins one thread.
    pub joined: Vec<ObjectId>,
}

/// The counter of an unrolled loop, where it is global or its address is taken.
#[derive(Clone, Copy, Debug)]
pub(super) struct SharedCounter {
    pub condition: ExprId,
    pub cell: CellId,
    pub value: i128,
}

impl Lowerer<'_> {
    pub(super) fn repetition(&mut self, repetition: &Loop) {
        let outer = (self.frame.on_break, self.frame.on_continue);
        let end = self.graph.node();
        let counter =
            repetition.counter.filter(|_| !self.lessons.irregular.contains(&repetition.condition));
        let start = counter.and_then(|counter| Some((counter, self.start_value(counter)?)));
        match start.and_then(|(counter, (cell, start))| {
            Some((counter, cell, self.short_run(repetition, counter, start)?))
        }) {
            Some((counter, cell, values)) => self.unroll(repetition, counter, cell, &values, end),
            None => {
                let start = start.filter(|(counter, _)| self.unit[counter.variable].is_private());
                self.roll(repetition, start.map(|(counter, (_, start))| (counter, start)), end)
            }
        }
        (self.frame.on_break, self.frame.on_continue) = outer;
        self.here = end;
    }

    /// The cell of the counter, and the constant that the last run of assignments gave it.
    fn start_value(&mut self, counter: Counter) -> Option<(CellId, i128)> {
        const INSPECTED: usize = 64;
        let Binding::Object(object) = *self.binding(counter.variable) else { return None };
        let mut node = self.here;
        for edge in self.graph.edges.iter().rev().take(INSPECTED) {
            let (true, Some(Step::Assign(target, value))) =
                (edge.to == node, edge.action.statement())
            else {
                return None;
            };
            let cell = self.cells.get(target).copied();
            if let Some(cell) = cell.filter(|cell| self.memory.cells[*cell].object == object) {
                let Expr::Const(start) = value else { return None };
                let holds = self.holds(self.unit[counter.variable].ty);
                return (self.memory.cells[cell].holds == holds)
                    .then_some((cell, start.to_i64()?.into()));
            }
            node = edge.from;
        }
        None
    }

    /// The values of the counter, the last being the one that ends the loop, if it is to be unrolled.
    fn short_run(&mut self, repetition: &Loop, counter: Counter, start: i128) -> Option<Vec<i128>> {
        let callees = self
            .frame
            .function
            .and_then(|function| self.unit[function].body.as_ref())
            .map(|body| &body.callees)?;
        self.work += repetition.callees.len() / 8;
        let manages_threads = callees[repetition.callees.clone()]
            .iter()
            .any(|callee| self.survey.manages_threads[callee.0 as usize]);
        let limit = match (manages_threads, counter.is_subscript) {
            (true, _) => THREADS,
            (false, true) if self.unit[counter.variable].is_private() => CASES as usize,
            (false, _) => return None,
        };
        let (ty, compared) = (
            self.unit[counter.variable].ty.as_integer()?,
            self.unit[counter.bound].ty.as_integer()?,
        );
        let bound = self.aside(|this| this.integer(counter.bound, compared).as_constant())?;
        let (mut values, mut value) = (vec![start], start);
        while arithmetic::compare(counter.comparison, compared.wrap(value), bound) {
            value += counter.stride;
            if !ty.contains(value) || values.len() > limit.min(NESTED / self.unrolled) {
                return None;
            }
            values.push(value);
        }
        Some(values)
    }

    /// Runs `lower` for its result alone: no path leads to the steps that it makes.
    fn aside<T>(&mut self, lower: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let (here, aside) = (self.here, self.graph.node());
        self.here = aside;
        let result = lower(self);
        let made_steps = std::mem::replace(&mut self.here, here) != aside;
        result.filter(|_| !made_steps)
    }

    fn unroll(
        &mut self,
        repetition: &Loop,
        counter: Counter,
        cell: CellId,
        values: &[i128],
        end: Node,
    ) {
        let (context, unrolled, object) =
            (self.context, self.unrolled, self.object_of(counter.variable));
        let binding = self.binding(counter.variable).clone();
        let (condition, is_private) =
            (repetition.condition, self.unit[counter.variable].is_private());
        self.guesses.counters.extend((!is_private).then_some((
            condition,
            cell,
            self.thread.object,
        )));
        self.unrolled *= (values.len() - 1).max(1);
        for (trip, pair) in values.windows(2).enumerate() {
            self.context =
                self.memory.context(context, Site::Trip(repetition.condition, trip as u32));
            if is_private {
                *self.binding(counter.variable) =
                    Binding::Constant(Box::new(Value::constant(pair[0])));
                self.body(repetition, end);
            } else {
                self.counters.push(SharedCounter { condition, cell, value: pair[0] });
                self.body(repetition, end);
                self.counters.pop();
            }
            self.pos = self.unit[repetition.condition].pos;
            self.store_at(
                start_of(object),
                self.unit[counter.variable].ty,
                Value::constant(pair[1]),
            );
        }
        (self.context, self.unrolled, *self.binding(counter.variable)) =
            (context, unrolled, binding);
        self.arrive(end);
    }

    fn body(&mut self, repetition: &Loop, end: Node) {
        let next = self.graph.node();
        (self.frame.on_break, self.frame.on_continue) = (Some(end), Some(next));
        self.guarded(|this| this.statement(&repetition.body));
        (self.frame.on_break, self.frame.on_continue) = (None, None);
        self.arrive(next);
    }

    fn roll(&mut self, repetition: &Loop, counter: Option<(Counter, i128)>, end: Node) {
        let repeats = repetition.tests_first || self.unit.constant(repetition.condition) != Some(0);
        let counted = counter
            .filter(|_| self.cycles == 0)
            .and_then(|(counter, start)| self.counted_loop(counter, start));
        let outer = if repeats { std::mem::replace(&mut self.counted, counted) } else { None };
        if repeats {
            (self.cycles, self.effect) = (self.cycles + 1, Effect::Acts);
        }
        let head = self.graph.node();
        self.arrive(head);
        (self.frame.on_break, self.frame.on_continue) = (None, None);
        if !repetition.tests_first {
            self.body(repetition, end);
        }
        let test: Test = self.test(repetition.condition);
        let (holds, fails) = self.branch(test);
        self.here = holds;
        if repetition.tests_first {
            self.body(repetition, end);
            repetition.step.into_iter().for_each(|step| self.guarded(|this| this.effect(step)));
        }
        self.arrive(head);
        self.here = fails;
        if repeats {
            self.cycles -= 1;
            let counted = std::mem::replace(&mut self.counted, outer);
            for pool in counted
                .filter(|counted| self.is_unchanged(&counted.trips))
                .into_iter()
                .flat_map(|counted| counted.joined)
            {
                let thread = self.thread_id(pool);
                self.emit(Action::Join(thread));
            }
        }
        self.arrive(end);
    }

    fn counted_loop(&mut self, counter: Counter, start: i128) -> Option<Counted> {
        let (ty, compared) = (
            self.unit[counter.variable].ty.as_integer()?,
            self.unit[counter.bound].ty.as_integer()?,
        );
        let bound = self.aside(|this| Some(this.integer(counter.bound, compared).expr))?;
        let (mut versions, mut is_definite) = (Vec::new(), true);
        bound.for_each_part(&mut |part| match part {
            Expr::Var(var) => versions.push((*var, self.stores[var.index()])),
            Expr::Nondet(..) => is_definite = false,
            _ => {}
        });
        let counts_up = counter.stride == 1 && start >= 0 && ty >= Integer::Int;
        let is_bounded = matches!(counter.comparison, Comparison::Lt | Comparison::Le);
        (is_definite && counts_up && is_bounded).then(|| Counted {
            variable: counter.variable,
            trips: Trips { start, comparison: counter.comparison, bound, versions },
            guards: (!counter.has_continue).then_some(self.guards + 1),
            joined: Vec::new(),
        })
    }

    /// Whether no step since the start of the loop, and no other thread, can have changed its bound.
    fn is_unchanged(&self, trips: &Trips) -> bool {
        trips.versions.iter().all(|(var, version)| {
            let writers = self.cells.get(var).map(|cell| self.memory.cells[*cell].writers);
            self.stores[var.index()] == *version
                && writers == Some(Writers::One(self.thread.object))
        })
    }
}
