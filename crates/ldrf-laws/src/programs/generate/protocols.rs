//! Replicated threads that keep out of each other's way by the values of shared variables.
//!
//! Each protocol is one that people write. Now and then a step that must be atomic is not, or a guard
//! is a little off, so that an analysis which claims too much meets the execution that shows it.

use ldrf_core::{Cond, Expr, OnFailure, Start, Statement, Stmt, Var};

use super::calls::Purpose;
use super::{Generator, Place};
use crate::programs::names::ATOMIC;
use crate::programs::syntax::{Item, Test, ThreadTree};

/// Counts the instances between entering and leaving.
const INSIDE: Var = Var::integer(0);
const WORD: Var = Var::integer(2);
const SECOND_WORD: Var = Var::integer(3);

#[derive(Clone, Copy)]
enum Protocol {
    /// Waits until the word is 0, and sets it.
    Flag,
    /// Swaps 1 into the word until it gets 0 back.
    Exchange,
    /// Reads the word, and raises it if it is still that.
    CompareAndSwap,
    /// Draws a number, and waits until that is served.
    Tickets,
    /// Admits up to so many.
    Semaphore(i32),
    /// Only the first to arrive goes on.
    Election,
}

fn assign<S>(target: Var, value: impl Into<Expr>) -> Item<S> {
    Item::Numeric(Stmt::assign(target, value))
}

fn wait<S>(cond: impl Into<Cond>) -> Item<S> {
    Item::Numeric(Stmt::assume(cond))
}

impl<S: Statement + Clone + std::fmt::Debug> Generator<'_, S> {
    /// A first thread, and the workers that it spawns.
    pub(super) fn protocol_threads(&mut self) -> Vec<ThreadTree<S>> {
        use Protocol::{CompareAndSwap, Election, Exchange, Flag, Semaphore, Tickets};
        let all = [Flag, Exchange, CompareAndSwap, Tickets, Semaphore(1), Semaphore(2), Election];
        let protocol = self.random.pick(&all);
        let threads = 0..self.design.parents.len();
        let thread = |number| {
            let running = threads.clone().collect();
            self.place = Place { thread: number, running, ..Place::default() };
            let (start, body) = match number {
                0 => (Start::Initial, self.parent(protocol)),
                _ => (Start::Spawned, self.visit(protocol)),
            };
            ThreadTree { number, start, body }
        };
        threads.clone().map(thread).collect()
    }

    fn parent(&mut self, protocol: Protocol) -> Vec<Item<S>> {
        let (mut body, workers) = (Vec::new(), 1..self.design.parents.len());
        for worker in workers.clone() {
            let spawn = self.wrapped(Item::Spawn(worker));
            match self.random.below(if worker == 1 { 4 } else { 2 }) {
                0 | 1 if worker > 1 => body.push(spawn),
                0 => body.push(Item::While(Test::Any, vec![spawn])),
                1 if workers.len() == 1 => body.extend(vec![spawn; 3]),
                _ => body.extend(vec![spawn; 2]),
            }
        }
        match self.random.below(4) {
            0 => self.assertion(&mut body),
            1 if workers.len() == 1 => body.extend(self.visit(protocol)),
            _ => {}
        }
        if self.random.percent(50) {
            workers.for_each(|worker| self.join(worker, &mut body));
            self.assertion(&mut body);
        }
        body
    }

    /// Enters, works, and leaves.
    fn visit(&mut self, protocol: Protocol) -> Vec<Item<S>> {
        let mut body = self.outlined(|this| this.enter(protocol));
        let counts = self.random.percent(65);
        body.extend(counts.then(|| assign(INSIDE, INSIDE + 1)));
        if !counts || self.random.percent(30) {
            self.statement(&mut body);
        }
        match counts && self.random.percent(75) {
            true => body.push(Item::Assert(INSIDE.le(1).into(), OnFailure::Continue)),
            false => self.assertion(&mut body),
        }
        body.extend(counts.then(|| assign(INSIDE, INSIDE - 1)));
        body.extend(self.outlined(|this| this.leave(protocol)));
        if self.random.percent(20) { vec![Item::While(Test::Any, body)] } else { body }
    }

    fn outlined(&mut self, write: impl FnOnce(&mut Self) -> Vec<Item<S>>) -> Vec<Item<S>> {
        if !self.wants_procedure(50) {
            return write(self);
        }
        let number = self.procedure(Purpose::Protocol, 0, |this, body| *body = write(this));
        vec![self.call_of(number)]
    }

    fn atomic(&mut self, steps: Vec<Item<S>>) -> Vec<Item<S>> {
        match self.random.percent(12) {
            true => steps,
            false => vec![Item::Locked(self.random.pick(&self.design.locks), steps)],
        }
    }

    fn enter(&mut self, protocol: Protocol) -> Vec<Item<S>> {
        let (seen, slack) = (self.local(1), i32::from(self.random.percent(10)));
        // A thread that waits inside an atomic section would stop all the others.
        let retried = |this: &mut Self, open: Cond, step: Item<S>| {
            let attempt = Item::If(Test::Holds(open), vec![step, assign(seen, 1)], Vec::new());
            vec![
                assign(seen, 0),
                Item::While(Test::Holds(seen.eq(0).into()), this.atomic(vec![attempt])),
            ]
        };
        match protocol {
            Protocol::Flag if self.random.percent(50) => {
                self.atomic(vec![wait(WORD.le(slack)), assign(WORD, 1)])
            }
            Protocol::Flag => retried(self, WORD.le(slack).into(), assign(WORD, 1)),
            Protocol::Exchange => {
                let swap = self.atomic(vec![assign(seen, WORD), assign(WORD, 1)]);
                vec![assign(seen, 2), Item::While(Test::Holds(seen.gt(slack).into()), swap)]
            }
            Protocol::CompareAndSwap => {
                let swap = self.atomic(vec![wait(WORD.le(seen + slack)), assign(WORD, seen + 1)]);
                [vec![assign(seen, WORD), wait(seen.eq(SECOND_WORD))], swap].concat()
            }
            Protocol::Tickets => {
                let draw = self.atomic(vec![assign(seen, WORD), assign(WORD, WORD + 1)]);
                [draw, vec![wait(seen.le(SECOND_WORD + slack))]].concat()
            }
            Protocol::Semaphore(room) => {
                retried(self, WORD.lt(room + slack).into(), assign(WORD, WORD + 1))
            }
            Protocol::Election => {
                let draw = self.atomic(vec![assign(seen, WORD), assign(WORD, WORD + 1)]);
                [draw, vec![wait(seen.le(slack))]].concat()
            }
        }
    }

    fn leave(&mut self, protocol: Protocol) -> Vec<Item<S>> {
        match protocol {
            Protocol::Flag | Protocol::Exchange => vec![assign(WORD, 0)],
            Protocol::CompareAndSwap | Protocol::Tickets => {
                vec![assign(SECOND_WORD, SECOND_WORD + 1)]
            }
            Protocol::Semaphore(_) => vec![Item::Locked(ATOMIC, vec![assign(WORD, WORD - 1)])],
            Protocol::Election => Vec::new(),
        }
    }
}
