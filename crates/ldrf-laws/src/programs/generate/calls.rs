//! Procedures, each written at its first call and then called from anywhere.
//!
//! A later caller mostly holds the locks that the first one held, but may be another thread.

use ldrf_core::{Action, Expr, Statement};

use super::{Generator, Place};
use crate::programs::names::Code;
use crate::programs::syntax::{Call, Item, ProcedureTree, Test};

const MAX_PROCEDURES: usize = 5;

/// What a procedure is for.
#[derive(Clone, PartialEq)]
pub(super) enum Purpose {
    /// Any code, written for a caller that holds these locks.
    Work(Vec<usize>),
    Acquire(usize),
    AcquireShared(usize),
    Release(usize),
    Spawn(usize),
    Join(usize),
    Protocol,
}

impl<S: Statement + Clone + std::fmt::Debug> Generator<'_, S> {
    /// Whether to move some code into a procedure. It draws nothing unless procedures are wanted.
    pub(super) fn wants_procedure(&mut self, chance: usize) -> bool {
        self.features.procedures && self.random.percent(chance)
    }

    /// `item`, or at times a call that does it.
    pub(super) fn wrapped(&mut self, item: Item<S>) -> Item<S> {
        if self.wants_procedure(30) { self.wrapper(item) } else { item }
    }

    /// A call of the procedure that acquires, releases, spawns or joins as `item` does.
    pub(super) fn wrapper(&mut self, item: Item<S>) -> Item<S> {
        let purpose = match item {
            Item::Acquire(lock) => Purpose::Acquire(lock),
            Item::Action(Action::AcquireShared(lock)) => Purpose::AcquireShared(lock.index()),
            Item::Release(lock) => Purpose::Release(lock),
            Item::Spawn(thread) => Purpose::Spawn(thread),
            Item::Join(thread) => Purpose::Join(thread),
            _ => return item,
        };
        if let Some(known) = self.purposes.iter().position(|it| *it == purpose) {
            return self.call_of(known);
        } else if self.procedures.len() >= MAX_PROCEDURES {
            return item;
        }
        let number = self.procedure(purpose, 0, |this, body| {
            if !matches!(item, Item::Acquire(_)) && this.random.percent(35) {
                this.statement(body);
            }
            let taken = if let Item::Acquire(lock) = item { Some(lock) } else { None };
            body.push(item);
            if taken.is_some() && this.random.percent(35) {
                body.extend(this.block(taken));
            }
        });
        self.call_of(number)
    }

    /// A call of a new procedure or of a known one, which may be among the callers.
    pub(super) fn call(&mut self, block: &mut Vec<Item<S>>) {
        self.place.fuel = self.place.fuel.saturating_sub(1);
        let (fitting, is_careless) =
            (Purpose::Work(self.place.held.clone()), self.random.percent(12));
        let known =
            (0..self.purposes.len()).filter(|it| is_careless || self.purposes[*it] == fitting);
        let known: Vec<usize> = known.collect();
        let is_full = self.procedures.len() >= MAX_PROCEDURES;
        if known.is_empty() && is_full {
            return self.statement(block);
        }
        let callee = match !known.is_empty() && (is_full || self.random.percent(65)) {
            true => self.random.pick(&known),
            false => self.worker(fitting),
        };
        let call = self.call_of(callee);
        block.push(match self.place.callers.contains(&callee) {
            true => Item::If(self.test(), vec![call], Vec::new()),
            false => call,
        });
    }

    fn worker(&mut self, purpose: Purpose) -> usize {
        let is_recursive = self.random.percent(25);
        let parameters = match self.is_numeric() {
            true => self.random.pick(&[0, 1, 1, 2]).max(is_recursive.into()),
            false => 0,
        };
        let number = self.procedures.len();
        self.procedure(purpose, parameters, |this, body| {
            this.procedures[number].result =
                (this.is_numeric() && this.random.percent(55)).then(|| 0.into());
            this.place.fuel = this.random.pick(&[1, 1, 2]);
            body.extend(this.block(None));
            if is_recursive {
                this.recurse(number, body);
            }
            if this.random.percent(25) {
                this.assertion(body);
            }
            if this.procedures[number].result.is_some() {
                let (readable, _) = this.accessible();
                this.procedures[number].result = Some(this.random.value(this.local(0), &readable));
            }
        })
    }

    /// Mostly with a first argument that counts down, and with work left for after the return.
    fn recurse(&mut self, number: usize, body: &mut Vec<Item<S>>) {
        let (mut call, mut test) = (self.call_of(number), Test::Any);
        if let Item::Call(Call { arguments, .. }) = &mut call
            && let Some(first) = arguments.first_mut().filter(|_| self.random.percent(85))
        {
            let depth = self.local(0);
            (*first, test) = ((depth - 1).into(), Test::Holds(depth.gt(0).into()));
        }
        let mut then = vec![call];
        if self.random.percent(60) {
            self.statement(&mut then);
        }
        let position = if self.random.percent(50) { 0 } else { body.len() };
        body.insert(position, Item::If(test, then, Vec::new()));
    }

    /// Declares a procedure, and lets `write` fill its body.
    pub(super) fn procedure(
        &mut self,
        purpose: Purpose,
        parameters: usize,
        write: impl FnOnce(&mut Self, &mut Vec<Item<S>>),
    ) -> usize {
        let (number, mut body) = (self.procedures.len(), Vec::new());
        self.procedures.push(ProcedureTree { number, parameters, body: Vec::new(), result: None });
        self.purposes.push(purpose);
        let Place { fuel, has_counted, .. } = self.place;
        self.place.callers.push(number);
        (self.place.fuel, self.place.has_counted) = (0, false);
        write(self, &mut body);
        self.place.callers.pop();
        (self.place.fuel, self.place.has_counted) = (fuel, has_counted);
        self.procedures[number].body = body;
        number
    }

    pub(super) fn call_of(&mut self, procedure: usize) -> Item<S> {
        let (readable, writable) = self.accessible();
        let ProcedureTree { parameters, result, .. } = &self.procedures[procedure];
        let argument = |_| match self.random.percent(60) {
            true => Expr::from(self.random.pick(&[1, 1, 2, 0])),
            false => self.random.pick(&readable).into(),
        };
        let arguments = (0..*parameters).map(argument).collect();
        let target =
            (result.is_some() && self.random.percent(85)).then(|| self.random.pick(&writable));
        Item::Call(Call { procedure, arguments, target })
    }

    /// The code that is being written.
    pub(super) fn code(&self) -> Code {
        self.place.callers.last().map_or(Code::Thread(self.place.thread), |it| Code::Procedure(*it))
    }
}
