//! Random programs that mostly keep to a locking discipline.
//!
//! Programs that keep it give an analysis something to claim; those that almost keep it show whether
//! it claims too much. So the generator is careless on purpose: it takes a join in one branch for a join
//! in both, and a thread that is spawned twice for one.

use ldrf_core::{Expr, OnFailure, Start, Statement, Stmt, Var, VarSet};
use proptest::strategy::{Strategy, ValueTree};

use super::Statements;
use super::design::{Design, Policy, Theme};
use super::dice::Dice;
use super::syntax::{Item, SHARED, Test, ThreadTree, Tree, local};

const FLAG: Var = Var::integer(SHARED.len() as u32 - 1);
const MAX_DEPTH: usize = 3;

#[derive(Clone, Copy)]
enum Shape {
    Statement,
    Assertion,
    Section,
    Branch,
    Loop,
    TryLock,
    Unstructured,
    Threading,
}

/// What the generator believes at the point where it writes.
#[derive(Default)]
struct Place {
    thread: usize,
    held: Vec<usize>,
    /// The other threads that may run.
    running: Vec<usize>,
    has_token: bool,
    has_counted: bool,
    depth: usize,
    /// How many more statements the thread should get.
    fuel: usize,
}

pub(super) struct Generator<'a, S> {
    dice: Dice<'a>,
    statements: &'a Statements<S>,
    design: Design,
    place: Place,
}

impl<'a, S: Statement + Clone + std::fmt::Debug> Generator<'a, S> {
    pub(super) fn tree(mut dice: Dice<'a>, statements: &'a Statements<S>) -> Tree<S> {
        let embed = match statements {
            Statements::Numeric(embed) => Some(*embed),
            Statements::Custom(_) => None,
        };
        let design = Design::any(&mut dice, embed.is_some());
        let (regions, threads) = (design.regions(&mut dice), 0..design.parents.len());
        let mut this = Self { dice, statements, design, place: Place::default() };
        Tree { threads: threads.map(|number| this.thread(number)).collect(), regions, embed }
    }

    fn is_numeric(&self) -> bool {
        matches!(self.statements, Statements::Numeric(_))
    }

    fn thread(&mut self, number: usize) -> ThreadTree<S> {
        let threads = 0..self.design.parents.len();
        let children: Vec<usize> =
            threads.clone().filter(|it| self.design.parents[*it] == Some(number)).collect();
        let others = threads.filter(|it| *it != number);
        let running =
            others.filter(|it| number > 0 || self.design.parents[*it].is_none()).collect();
        let hand_off = self.design.hand_off();
        let has_token = hand_off.is_some_and(|(sender, _)| sender == number);
        let fuel = 2 + self.dice.below(9 - self.design.parents.len());
        self.place = Place { thread: number, running, has_token, fuel, ..Place::default() };

        let mut body = Vec::new();
        if !children.is_empty() {
            (0..self.dice.below(3)).for_each(|_| self.statement(&mut body));
            self.place.fuel = if self.design.theme == Theme::Pool { 0 } else { fuel / 2 + 1 };
        }
        for &child in &children {
            self.spawn(child, &mut body);
            if self.dice.percent(25) {
                self.item(&mut body);
            }
        }
        if let Some((sender, receiver)) = hand_off {
            self.pass_token(sender, receiver, &mut body);
        }
        while self.place.fuel > 0 {
            self.item(&mut body);
        }
        for &child in &children {
            if self.dice.percent(75) {
                self.join(child, &mut body);
            }
        }
        if !children.is_empty() {
            self.place.fuel = 2;
            self.item(&mut body);
            self.assertion(&mut body);
        }
        let start =
            if self.design.parents[number].is_some() { Start::Spawned } else { Start::Initial };
        ThreadTree { number, start, body }
    }

    fn pass_token(&mut self, sender: usize, receiver: usize, block: &mut Vec<Item<S>>) {
        let (lock, seen) = (self.design.locks[0], local(self.place.thread, 1));
        let locked = |statement| Item::Locked(lock, vec![Item::Numeric(statement)]);
        if self.place.thread == sender {
            (0..2).for_each(|_| self.statement(block));
            block.push(locked(Stmt::assign(FLAG, 1)));
            self.place.has_token = false;
        } else if self.place.thread == receiver {
            let look = locked(Stmt::assign(seen, FLAG));
            match self.dice.percent(50) {
                true => block.push(Item::While(Test::Holds(seen.eq(0).into()), vec![look])),
                false => block.extend([look, Item::Numeric(Stmt::assume(seen.eq(1)))]),
            }
            self.place.has_token = true;
        }
    }

    fn spawn(&mut self, child: usize, block: &mut Vec<Item<S>>) {
        let spawn = || Item::Spawn(child);
        let form = match self.design.theme {
            Theme::Pool => self.dice.pick(&[17, 17, 19, 21]),
            _ => self.dice.below(24),
        };
        match form {
            0..=14 => block.push(spawn()),
            15 | 16 => block.push(Item::If(self.test(), vec![spawn()], Vec::new())),
            17 | 18 => block.extend([spawn(), spawn()]),
            19 => self.repeat(vec![spawn()], block),
            20 => block.push(Item::Locked(self.dice.pick(&self.design.locks), vec![spawn()])),
            21 => {
                let mut round = vec![spawn(), Item::Join(child)];
                self.statement(&mut round);
                return self.repeat(round, block);
            }
            _ => {
                block.extend([spawn(), Item::Join(child)]);
                self.statement(block);
                block.push(spawn());
            }
        }
        self.place.running.push(child);
        let grandchildren =
            (0..self.design.parents.len()).filter(|it| self.design.parents[*it] == Some(child));
        self.place.running.extend(grandchildren);
    }

    fn join(&mut self, thread: usize, block: &mut Vec<Item<S>>) {
        block.push(match self.dice.percent(8) {
            true => Item::If(self.test(), vec![Item::Join(thread)], Vec::new()),
            false => Item::Join(thread),
        });
        self.place.running.retain(|it| *it != thread && self.design.parents[*it] != Some(thread));
    }

    fn repeat(&mut self, mut body: Vec<Item<S>>, block: &mut Vec<Item<S>>) {
        let counter = local(self.place.thread, 2);
        if !self.is_numeric() || self.dice.percent(12) {
            return block.push(Item::While(Test::Any, body));
        }
        if self.dice.percent(15) {
            return block.push(Item::While(self.test(), body));
        }
        if std::mem::replace(&mut self.place.has_counted, true) && self.dice.percent(50) {
            block.push(Item::Numeric(Stmt::assign(counter, 0)));
        }
        body.push(Item::Numeric(Stmt::assign(counter, counter + 1)));
        block.push(Item::While(Test::Holds(counter.lt(self.dice.pick(&[2, 2, 3])).into()), body));
    }

    /// The variables that may be read here, and those that may be written. Shared ones are listed
    /// several times, so that they are picked more often.
    fn accessible(&mut self) -> (Vec<Var>, Vec<Var>) {
        let Place { thread, ref held, ref running, has_token, .. } = self.place;
        let anything = running.is_empty() || self.dice.percent(self.design.sloppiness);
        let locals = vec![local(thread, 0), local(thread, 0), local(thread, 1)];
        let (mut readable, mut writable) = (locals.clone(), locals);
        for (index, policy) in self.design.policies.iter().enumerate() {
            let holds = |lock| held.contains(&lock);
            let (read, write) = match *policy {
                Policy::Lock(lock) => (false, holds(lock)),
                Policy::BothLocks => (holds(0) || holds(1), holds(0) && holds(1)),
                Policy::Published(by, lock) => {
                    (by == thread || holds(lock), by == thread && holds(lock))
                }
                Policy::Private(by) => {
                    let lent = self.design.parents[by] == Some(thread) && !running.contains(&by);
                    (false, by == thread || lent)
                }
                Policy::Constant => (true, false),
                Policy::HandedOff(..) => (false, has_token),
                Policy::Free => (true, true),
            };
            let var = Var::integer(index as u32);
            readable.extend([var; 3].into_iter().filter(|_| read || write || anything));
            writable.extend([var; 5].into_iter().filter(|_| write || anything));
        }
        (readable, writable)
    }

    fn statement(&mut self, block: &mut Vec<Item<S>>) {
        self.place.fuel = self.place.fuel.saturating_sub(1);
        let (readable, writable) = self.accessible();
        let Statements::Custom(strategy) = self.statements else {
            let (target, other) = (self.dice.pick(&writable), self.dice.pick(&writable));
            let assign = |target, value: Expr| Item::Numeric(Stmt::Assign(target, value));
            match self.dice.below(20) {
                _ if self.dice.percent(self.design.constancy) => {
                    block.push(assign(target, self.dice.pick(&[1, 1, 2, 3, -1]).into()));
                }
                // Two variables that move in step have a relation to keep or to lose.
                16..=18 if other != target => {
                    let step = self.dice.pick(&[1, 1, -1]);
                    block.push(assign(target, (target + 1).into()));
                    block.push(assign(other, (other + step).into()));
                }
                19 if self.dice.percent(40) => {
                    block.push(Item::Numeric(Stmt::Assume(self.dice.cond(&readable))));
                }
                _ => block.push(assign(target, self.dice.value(target, &readable))),
            }
            return;
        };
        let readable: VarSet = readable.into_iter().collect();
        let (strategy, wanted) = (strategy(readable.as_slice()), self.dice.pick(&writable));
        let drawn = (0..4).filter_map(|_| Some(strategy.new_tree(self.dice.0).ok()?.current()));
        let allowed = drawn.filter(|statement: &S| {
            statement.reads().iter().all(|var| readable.contains(var))
                && statement.writes().iter().all(|var| writable.contains(&var))
                && statement.assertion().is_none()
        });
        block.extend(allowed.min_by_key(|it| !it.writes().contains(wanted)).map(Item::Custom));
    }

    fn assertion(&mut self, block: &mut Vec<Item<S>>) {
        if self.is_numeric() {
            let (readable, _) = self.accessible();
            let on_failure = self.dice.weighted(&[(7, OnFailure::Continue), (1, OnFailure::Stop)]);
            block.push(Item::Assert(self.dice.cond(&readable), on_failure));
        }
    }

    fn test(&mut self) -> Test {
        let (readable, _) = self.accessible();
        match self.is_numeric() && self.dice.percent(70) {
            true => Test::Holds(self.dice.cond(&readable)),
            false => Test::Any,
        }
    }

    /// A nested block, in which `lock` is held too.
    fn block(&mut self, lock: Option<usize>) -> Vec<Item<S>> {
        let (mut block, held) = (Vec::new(), self.place.held.len());
        self.place.held.extend(lock);
        self.place.depth += 1;
        self.item(&mut block);
        while self.place.fuel > 0 && self.dice.percent(if lock.is_some() { 55 } else { 25 }) {
            self.item(&mut block);
        }
        self.place.depth -= 1;
        self.place.held.truncate(held);
        block
    }

    fn item(&mut self, block: &mut Vec<Item<S>>) {
        let free: Vec<usize> =
            self.design.locks.iter().copied().filter(|it| !self.place.held.contains(it)).collect();
        let nests = usize::from(self.place.depth < MAX_DEPTH);
        let locks = if free.is_empty() { 0 } else { nests };
        let sections = if self.place.held.is_empty() && self.design.theme != Theme::ForkJoin {
            55
        } else {
            12
        };
        let shape = self.dice.weighted(&[
            (if sections > 12 { 20 } else { 60 }, Shape::Statement),
            (if self.place.held.is_empty() { 5 } else { 14 }, Shape::Assertion),
            (locks * sections, Shape::Section),
            (nests * 9, Shape::Branch),
            (nests * if self.place.depth == 0 { 10 } else { 2 }, Shape::Loop),
            (locks * 4, Shape::TryLock),
            (nests * 4, Shape::Unstructured),
            (3, Shape::Threading),
        ]);
        let lock = self.dice.pick(if free.is_empty() { &self.design.locks } else { &free });
        match shape {
            Shape::Statement => self.statement(block),
            Shape::Assertion => self.assertion(block),
            Shape::Section => block.push(Item::Locked(lock, self.block(Some(lock)))),
            Shape::Branch => {
                let (test, then) = (self.test(), self.block(None));
                let otherwise = if self.dice.percent(35) { self.block(None) } else { Vec::new() };
                block.push(Item::If(test, then, otherwise));
            }
            Shape::Loop => {
                let body = self.block(None);
                self.repeat(body, block);
            }
            Shape::TryLock => {
                let mut then = self.block(Some(lock));
                then.push(Item::Release(lock));
                let otherwise = if self.dice.percent(50) { self.block(None) } else { Vec::new() };
                block.push(Item::If(Test::TryAcquire(lock), then, otherwise));
            }
            Shape::Unstructured => self.unstructured(lock, block),
            Shape::Threading => self.threading(block),
        }
    }

    /// Locking that does not nest.
    fn unstructured(&mut self, lock: usize, block: &mut Vec<Item<S>>) {
        let other = self.dice.pick(&self.design.locks);
        match (self.place.held.last().copied(), self.dice.below(8)) {
            // As in a wait on a condition variable.
            (Some(held), 0..=6) => block.extend([Item::Release(held), Item::Acquire(held)]),
            (None, 0..=4) if other != lock => {
                block.push(Item::Acquire(lock));
                block.extend(self.block(Some(lock)));
                block.extend([Item::Acquire(other), Item::Release(lock)]);
                block.extend(self.block(Some(other)));
                block.push(Item::Release(other));
            }
            // A lock that is held on some paths only.
            (None, 0..=5) => {
                let test = self.test();
                block.push(Item::If(test.clone(), vec![Item::Acquire(lock)], Vec::new()));
                block.extend(self.block(Some(lock)));
                block.push(Item::If(test, vec![Item::Release(lock)], Vec::new()));
            }
            // A lock that is taken twice, never released, or released without being held.
            _ => {
                let stray = if self.dice.percent(30) { Item::Release } else { Item::Acquire };
                block.push(Item::If(Test::Any, vec![stray(other)], Vec::new()));
            }
        }
    }

    /// A spawn or a join by any thread, of any thread.
    fn threading(&mut self, block: &mut Vec<Item<S>>) {
        let thread = self.dice.below(self.design.parents.len());
        let allowed = thread > self.place.thread || self.dice.percent(15);
        if self.design.parents[thread].is_some() && allowed && self.dice.percent(35) {
            block.push(Item::Spawn(thread));
            self.place.running.push(thread);
        } else if thread != self.place.thread {
            self.join(thread, block);
        }
    }
}
