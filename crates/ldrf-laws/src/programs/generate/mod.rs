//! Random programs that mostly keep to a locking discipline.
//!
//! Programs that keep it give an analysis something to claim; those that almost keep it show whether
//! it claims too much. So the generator is careless on purpose: it takes a join in one branch for a join
//! in both, and a thread that is spawned twice for one.

mod calls;
mod protocols;
mod synchronisation;

use ldrf_core::{Expr, OnFailure, Start, Statement, Stmt, Var, VarSet};
use proptest::strategy::{Strategy, ValueTree};

use self::calls::Purpose;
use super::design::{Design, Policy, Theme};
use super::names::{FLAG, PER_THREAD};
use super::random::Random;
use super::syntax::{Item, ProcedureTree, Test, ThreadTree, Tree};
use super::{Features, Statements};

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
    Call,
    Synchronisation,
}

/// What the generator believes at the point where it writes.
#[derive(Default)]
struct Place {
    thread: usize,
    /// The procedures that are being written, each called by the one before.
    callers: Vec<usize>,
    held: Vec<usize>,
    /// The locks that it holds shared.
    read: Vec<usize>,
    /// The other threads that may run.
    running: Vec<usize>,
    has_token: bool,
    has_counted: bool,
    depth: usize,
    /// How many more statements the thread should get.
    fuel: usize,
}

pub(super) struct Generator<'a, S> {
    random: Random<'a>,
    statements: &'a Statements<S>,
    design: Design,
    place: Place,
    features: Features,
    procedures: Vec<ProcedureTree<S>>,
    /// By procedure.
    purposes: Vec<Purpose>,
}

impl<'a, S: Statement + Clone + std::fmt::Debug> Generator<'a, S> {
    pub(super) fn tree(
        mut random: Random<'a>,
        statements: &'a Statements<S>,
        features: Features,
    ) -> Tree<S> {
        let embed = match statements {
            Statements::Numeric(embed) => Some(*embed),
            Statements::Custom(_) => None,
        };
        let mut design = match features.protocols && random.percent(70) {
            true => Design::of_protocol(&mut random),
            false => Design::any(&mut random, embed.is_some()),
        };
        // Deadlocks need two locks.
        if features.synchronisation && design.locks == [0] && random.percent(40) {
            design.locks.push(1);
        }
        let (regions, threads) = (design.regions(&mut random), 0..design.parents.len());
        let (place, procedures, purposes) = (Place::default(), Vec::new(), Vec::new());
        let mut this = Self { random, statements, design, place, features, procedures, purposes };
        let threads = match this.design.theme {
            Theme::Protocol => this.protocol_threads(),
            _ => threads.map(|number| this.thread(number)).collect(),
        };
        Tree {
            threads,
            procedures: this.procedures,
            regions,
            has_family: features.synchronisation,
            embed,
        }
    }

    fn local(&self, which: usize) -> Var {
        self.code().local(which)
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
        let fuel = 2 + self.random.below(9 - self.design.parents.len());
        // Calls take steps of their own, and the interleavings must stay few enough to explore.
        let fuel = if self.features.procedures { 1 + fuel / 2 } else { fuel };
        self.place = Place { thread: number, running, has_token, fuel, ..Place::default() };

        let mut body = Vec::new();
        if self.design.parents[number].is_some() && self.wants_synchronisation(20) {
            body.push(Item::Locked(self.design.locks[0], Vec::new()));
            self.place.running.clear();
        }
        if !children.is_empty() {
            (0..self.random.below(3)).for_each(|_| self.statement(&mut body));
            self.place.fuel = if self.design.theme == Theme::Pool { 0 } else { fuel / 2 + 1 };
        }
        for &child in &children {
            self.spawn(child, &mut body);
            if self.random.percent(25) {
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
            if self.random.percent(75) {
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
        let (lock, seen) = (self.design.locks[0], self.local(1));
        let locked = |statement| Item::Locked(lock, vec![Item::Numeric(statement)]);
        if self.place.thread == sender {
            (0..2).for_each(|_| self.statement(block));
            block.push(locked(Stmt::assign(FLAG, 1)));
            self.place.has_token = false;
        } else if self.place.thread == receiver {
            let look = locked(Stmt::assign(seen, FLAG));
            match self.random.percent(50) {
                true => block.push(Item::While(Test::Holds(seen.eq(0).into()), vec![look])),
                false => block.extend([look, Item::Numeric(Stmt::assume(seen.eq(1)))]),
            }
            self.place.has_token = true;
        }
    }

    fn spawn(&mut self, child: usize, block: &mut Vec<Item<S>>) {
        let item = self.wrapped(Item::Spawn(child));
        let spawn = || item.clone();
        let form = match self.design.theme {
            Theme::Pool => self.random.pick(&[17, 17, 19, 21]),
            _ => self.random.below(24),
        };
        match form {
            _ if self.wants_synchronisation(20) => self.spawn_behind_gate(spawn(), block),
            0..=14 => block.push(spawn()),
            15 | 16 => block.push(Item::If(self.test(), vec![spawn()], Vec::new())),
            17 | 18 => block.extend([spawn(), spawn()]),
            19 => self.repeat(vec![spawn()], block),
            20 => block.push(Item::Locked(self.random.pick(&self.design.locks), vec![spawn()])),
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
        let join = self.wrapped(Item::Join(thread));
        block.push(match self.random.percent(8) {
            true => Item::If(self.test(), vec![join], Vec::new()),
            false => join,
        });
        self.place.running.retain(|it| *it != thread && self.design.parents[*it] != Some(thread));
    }

    fn repeat(&mut self, mut body: Vec<Item<S>>, block: &mut Vec<Item<S>>) {
        let counter = self.local(2);
        if !self.is_numeric() || self.random.percent(12) {
            return block.push(Item::While(Test::Any, body));
        }
        if self.random.percent(15) {
            return block.push(Item::While(self.test(), body));
        }
        if std::mem::replace(&mut self.place.has_counted, true) && self.random.percent(50) {
            block.push(Item::Numeric(Stmt::assign(counter, 0)));
        }
        body.push(Item::Numeric(Stmt::assign(counter, counter + 1)));
        block.push(Item::While(Test::Holds(counter.lt(self.random.pick(&[2, 2, 3])).into()), body));
    }

    /// The variables that may be read here, and those that may be written. Shared ones are listed
    /// several times, so that they are picked more often.
    fn accessible(&mut self) -> (Vec<Var>, Vec<Var>) {
        let Place { thread, ref held, ref running, has_token, .. } = self.place;
        let anything = running.is_empty() || self.random.percent(self.design.sloppiness);
        let mut locals = vec![self.local(0), self.local(0), self.local(1)];
        locals.extend(self.features.procedures.then_some(PER_THREAD));
        let (mut readable, mut writable) = (locals.clone(), locals);
        for (index, policy) in self.design.policies.iter().enumerate() {
            let holds = |lock| held.contains(&lock);
            let reads = |lock| holds(lock) || self.place.read.contains(&lock);
            let (read, write) = match *policy {
                Policy::Lock(lock) => (reads(lock), holds(lock)),
                Policy::BothLocks => (reads(0) || reads(1), holds(0) && holds(1)),
                Policy::Published(by, lock) => {
                    (by == thread || reads(lock), by == thread && holds(lock))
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
            let (target, other) = (self.random.pick(&writable), self.random.pick(&writable));
            let assign = |target, value: Expr| Item::Numeric(Stmt::Assign(target, value));
            match self.random.below(20) {
                _ if self.random.percent(self.design.constancy) => {
                    block.push(assign(target, self.random.pick(&[1, 1, 2, 3, -1]).into()));
                }
                // Two variables that move in step have a relation to keep or to lose.
                16..=18 if other != target => {
                    let step = self.random.pick(&[1, 1, -1]);
                    block.push(assign(target, (target + 1).into()));
                    block.push(assign(other, (other + step).into()));
                }
                19 if self.random.percent(40) => {
                    block.push(Item::Numeric(Stmt::Assume(self.random.cond(&readable))));
                }
                _ => block.push(assign(target, self.random.value(target, &readable))),
            }
            return;
        };
        let readable: VarSet = readable.into_iter().collect();
        let (strategy, wanted) = (strategy(readable.as_slice()), self.random.pick(&writable));
        let drawn = (0..4).filter_map(|_| Some(strategy.new_tree(self.random.0).ok()?.current()));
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
            let on_failure =
                self.random.weighted(&[(7, OnFailure::Continue), (1, OnFailure::Stop)]);
            block.push(Item::Assert(self.random.cond(&readable), on_failure));
        }
    }

    fn test(&mut self) -> Test {
        let (readable, _) = self.accessible();
        match self.is_numeric() && self.random.percent(70) {
            true => Test::Holds(self.random.cond(&readable)),
            false => Test::Any,
        }
    }

    /// A nested block, in which `lock` is held too.
    fn block(&mut self, lock: Option<usize>) -> Vec<Item<S>> {
        let (mut block, held) = (Vec::new(), self.place.held.len());
        self.place.held.extend(lock);
        self.place.depth += 1;
        self.item(&mut block);
        while self.place.fuel > 0 && self.random.percent(if lock.is_some() { 55 } else { 25 }) {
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
        let calls = match self.place.callers.len() {
            _ if !self.features.procedures => 0,
            0 => 36,
            _ => nests * 10,
        };
        let shape = self.random.weighted(&[
            (if sections > 12 { 20 } else { 60 }, Shape::Statement),
            (if self.place.held.is_empty() { 5 } else { 14 }, Shape::Assertion),
            (locks * sections, Shape::Section),
            (nests * 9, Shape::Branch),
            (nests * if self.place.depth == 0 { 10 } else { 2 }, Shape::Loop),
            (locks * 4, Shape::TryLock),
            (nests * 4, Shape::Unstructured),
            (if self.features.synchronisation { 6 } else { 3 }, Shape::Threading),
            (calls, Shape::Call),
            (usize::from(self.features.synchronisation) * nests * 55, Shape::Synchronisation),
        ]);
        let lock = self.random.pick(if free.is_empty() { &self.design.locks } else { &free });
        match shape {
            Shape::Statement if self.wants_synchronisation(15) => self.touch(None, block),
            Shape::Statement => self.statement(block),
            Shape::Assertion => self.assertion(block),
            Shape::Section if self.wants_procedure(30) => self.split_section(lock, block),
            Shape::Section => block.push(Item::Locked(lock, self.block(Some(lock)))),
            Shape::Branch => {
                let (test, then) = (self.test(), self.block(None));
                let otherwise = if self.random.percent(35) { self.block(None) } else { Vec::new() };
                block.push(Item::If(test, then, otherwise));
            }
            Shape::Loop => {
                let body = self.block(None);
                self.repeat(body, block);
            }
            Shape::TryLock => {
                let mut then = self.block(Some(lock));
                then.push(Item::Release(lock));
                let otherwise = if self.random.percent(50) { self.block(None) } else { Vec::new() };
                block.push(Item::If(Test::TryAcquire(lock), then, otherwise));
            }
            Shape::Unstructured => self.unstructured(lock, block),
            Shape::Threading => self.threading(block),
            Shape::Call => self.call(block),
            Shape::Synchronisation => self.synchronisation(lock, block),
        }
    }

    /// A section of which one end, or both, are in procedures.
    fn split_section(&mut self, lock: usize, block: &mut Vec<Item<S>>) {
        let ends = self.random.below(4);
        block.push(if ends != 0 { self.wrapper(Item::Acquire(lock)) } else { Item::Acquire(lock) });
        block.extend(self.block(Some(lock)));
        self.place.held.push(lock);
        block.push(if ends != 1 { self.wrapper(Item::Release(lock)) } else { Item::Release(lock) });
        self.place.held.pop();
    }

    /// Locking that does not nest.
    fn unstructured(&mut self, lock: usize, block: &mut Vec<Item<S>>) {
        let other = self.random.pick(&self.design.locks);
        match (self.place.held.last().copied(), self.random.below(8)) {
            // As in a wait on a condition variable.
            (Some(held), 0..=6) => {
                block.extend([Item::Release(held), Item::Acquire(held)].map(|it| self.wrapped(it)));
            }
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
                let stray = if self.random.percent(30) { Item::Release } else { Item::Acquire };
                block.push(Item::If(Test::Any, vec![stray(other)], Vec::new()));
            }
        }
    }

    /// A spawn or a join by any thread, of any thread.
    fn threading(&mut self, block: &mut Vec<Item<S>>) {
        let thread = self.random.below(self.design.parents.len());
        let allowed = thread > self.place.thread || self.random.percent(15);
        if self.design.parents[thread].is_some() && allowed && self.random.percent(35) {
            block.push(Item::Spawn(thread));
            self.place.running.push(thread);
        } else if thread != self.place.thread {
            self.join(thread, block);
        }
    }
}
