//! Shared holds, members of families, touches, locks held across spawns, and the primitives that wait.

use ldrf_core::{
    AccessKind, Action, Bounds, Element, Expr, LockId, LockMode, Statement, Stmt, Touch, Var,
};

use super::Generator;
use crate::programs::names::{ATOMIC, FAMILY, PER_THREAD};
use crate::programs::syntax::{Item, Operation, Test};

impl<S: Statement + Clone + std::fmt::Debug> Generator<'_, S> {
    /// Whether to use something of this module. It draws nothing unless that is wanted.
    pub(super) fn wants_synchronisation(&mut self, chance: usize) -> bool {
        self.features.synchronisation && self.random.percent(chance)
    }

    pub(super) fn synchronisation(&mut self, lock: usize, block: &mut Vec<Item<S>>) {
        let is_nested = !self.place.read.is_empty();
        match self.random.below(20) {
            0..=9 if lock != ATOMIC && (!is_nested || self.random.percent(50)) => {
                self.reading(lock, block)
            }
            10..=14 => self.member(block),
            15..=17 if self.is_numeric() => self.operation(block),
            _ => self.touch(None, block),
        }
    }

    fn reading(&mut self, lock: usize, block: &mut Vec<Item<S>>) {
        let acquire = Action::AcquireShared(LockId::new(lock));
        self.place.read.push(lock);
        let mut body = self.block(None);
        // Some readers write, which only the holders of the exclusive lock are safe from.
        if self.random.percent(20) {
            self.place.held.push(lock);
            self.statement(&mut body);
            self.place.held.pop();
        }
        self.place.read.pop();
        let first = match self.random.below(10) {
            0 => {
                let [shared, exclusive] = [Item::Action(acquire), Item::Acquire(lock)];
                let mut writing = vec![exclusive];
                writing.extend(self.block(Some(lock)));
                Item::If(Test::Any, vec![shared], writing)
            }
            _ if self.wants_procedure(35) => self.wrapper(Item::Action(acquire)),
            _ => {
                return block
                    .push(Item::Between([acquire, Action::Release(LockId::new(lock))], body));
            }
        };
        block.push(first);
        block.extend(body);
        block.push(self.wrapped(Item::Release(lock)));
    }

    fn key(&mut self) -> Var {
        let own = if self.features.procedures { PER_THREAD } else { self.local(0) };
        self.random.pick(&[self.local(0), self.local(0), self.local(0), self.local(1), own])
    }

    fn mode(&mut self) -> LockMode {
        self.random.weighted(&[(3, LockMode::Exclusive), (1, LockMode::Shared)])
    }

    fn member(&mut self, block: &mut Vec<Item<S>>) {
        let (family, key) = (LockId::new(FAMILY), self.key());
        let choose = Item::Numeric(Stmt::Assign(key, Expr::input(Bounds::new(0..=1))));
        block.extend((self.is_numeric() && self.random.percent(50)).then(|| choose.clone()));
        let mut body = if self.random.percent(35) { self.block(None) } else { Vec::new() };
        match self.random.below(12) {
            0 if self.is_numeric() => body.push(choose),
            1 => body.push(Item::Action(Action::ReleaseMember(family, self.key()))),
            _ => {}
        }
        self.touch(Some(key), &mut body);
        let acquire = Action::AcquireMember(family, key, self.mode());
        block.push(Item::Between([acquire, Action::ReleaseMember(family, key)], body));
    }

    /// Mostly of the element that `key` chooses, or else of a variable that may be accessed here.
    pub(super) fn touch(&mut self, key: Option<Var>, block: &mut Vec<Item<S>>) {
        self.place.fuel = self.place.fuel.saturating_sub(1);
        let kind = self.random.pick(&[AccessKind::Read, AccessKind::Write, AccessKind::Write]);
        let (readable, writable) = self.accessible();
        let mut vars = if kind == AccessKind::Read { readable } else { writable };
        vars.retain(|var| key.is_none() && var.index() < self.design.policies.len());
        vars.push(Var::integer(0));
        let any_key = Element::At(self.key());
        let element = match key.filter(|_| self.random.percent(90)) {
            Some(key) => Element::At(key),
            None => self.random.pick(&[Element::Whole, Element::Whole, Element::Any, any_key]),
        };
        let mut touch = Touch::new(self.random.pick(&vars), kind, element);
        if self.random.percent(12) {
            touch = touch.guarded_by(LockId::new(FAMILY), self.mode());
        }
        block.push(Item::Action(touch.into()));
    }

    fn operation(&mut self, block: &mut Vec<Item<S>>) {
        let (readable, writable) = self.accessible();
        let operation = match (self.random.below(8), self.place.held.last()) {
            (0..=3, Some(&lock)) if lock != ATOMIC => Operation::Sleep(lock),
            (0 | 1, _) => Operation::Post,
            (2 | 3, _) => Operation::Wait,
            (4, _) => Operation::Meet,
            (5 | 6, _) => Operation::Send(self.random.pick(&readable)),
            _ => Operation::Receive(self.random.pick(&writable)),
        };
        block.push(Item::Operation(operation));
        self.statement(block);
    }

    /// A parent that holds a lock across `spawn`, and goes on as if it were still alone.
    pub(super) fn spawn_behind_gate(&mut self, spawn: Item<S>, block: &mut Vec<Item<S>>) {
        let (lock, mut body) = (self.design.locks[0], vec![spawn]);
        body.extend(self.block(Some(lock)));
        block.push(Item::Locked(lock, body));
    }
}
