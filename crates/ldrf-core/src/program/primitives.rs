//! Semaphores, condition variables, barriers and channels, made of a mutex and variables of their own.
//!
//! A thread that must wait releases the mutex and tries again, so it never keeps others from going on.

use super::{Action, LockId, NodeId, ProgramBuilder, Role, Scope};
use crate::{Cond, Expr, Sort, Stmt, Var};

/// A count of permits. Each of its methods adds steps from a node, and returns the node after them.
///
/// ```
/// use ldrf_core::{Action, ProgramBuilder, Stmt};
///
/// let mut builder = ProgramBuilder::new();
/// let (x, filled) = (builder.shared("x"), builder.semaphore("filled", 0));
/// let (producer, consumer) = (builder.thread("producer"), builder.thread("consumer"));
/// let [producing, consuming] = [producer, consumer].map(|thread| builder.entry(thread));
///
/// let written = builder.step(producing, Stmt::assign(x, 42).into());
/// let posted = filled.post(&mut builder, written);
/// builder.edge(posted, builder.exit(producer), Action::Skip);
///
/// let woken = filled.wait(&mut builder, consuming);
/// builder.edge(woken, builder.exit(consumer), Stmt::assign(x, 0).into());
/// builder.build()?;
/// # Ok::<(), ldrf_core::BuildError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Semaphore {
    lock: LockId,
    /// The permits beyond the first ones, as every variable starts at 0.
    surplus: Var,
    permits: u32,
}

impl Semaphore {
    /// Waits for a permit, and takes it.
    pub fn wait<S: From<Stmt>>(&self, builder: &mut ProgramBuilder<S>, from: NodeId) -> NodeId {
        let inside = builder.enter_when(from, self.lock, self.surplus.gt(-i64::from(self.permits)));
        let taken = builder.assign(inside, self.surplus, self.surplus - 1);
        builder.step(taken, Action::Release(self.lock))
    }

    /// Adds a permit.
    pub fn post<S: From<Stmt>>(&self, builder: &mut ProgramBuilder<S>, from: NodeId) -> NodeId {
        let inside = builder.step(from, Action::Acquire(self.lock));
        let added = builder.assign(inside, self.surplus, self.surplus + 1);
        builder.step(added, Action::Release(self.lock))
    }
}

/// A place where a fixed number of threads wait for each other, as often as they like.
#[derive(Clone, Debug)]
pub struct Barrier {
    lock: LockId,
    arrivals: Var,
    /// For each instance, the arrivals at which its round is complete.
    awaited: Var,
    /// The arrivals of the rounds that are complete.
    passed: Var,
    parties: u32,
}

impl Barrier {
    /// Adds steps from `from` that wait until all parties have come, and returns the node after them.
    pub fn wait<S: From<Stmt>>(&self, builder: &mut ProgramBuilder<S>, from: NodeId) -> NodeId {
        let Self { lock, arrivals, awaited, passed, parties } = *self;
        let inside = builder.step(from, Action::Acquire(lock));
        let counted = builder.assign(inside, arrivals, arrivals + 1);
        let noted = builder.assign(counted, awaited, passed + i64::from(parties));
        let [is_last, is_early] = builder.branch(noted, arrivals.ge(awaited).into());
        let opened = builder.assign(is_last, passed, awaited);
        builder.edge(opened, is_early, Action::Skip);
        let waiting = builder.step(is_early, Action::Release(lock));
        let through = builder.enter_when(waiting, lock, passed.ge(awaited));
        builder.step(through, Action::Release(lock))
    }
}

/// A queue of integers with a fixed capacity. Each of its methods adds steps from a node, and returns
/// the node after them.
#[derive(Clone, Debug)]
pub struct Channel {
    lock: LockId,
    length: Var,
    /// The oldest message first.
    slots: Vec<Var>,
    /// For each instance, the message in transit. The caller's variables are accessed outside the lock,
    /// which would hide their races.
    message: Var,
}

impl Channel {
    /// The most messages that a channel can be declared to hold.
    pub const MAX_CAPACITY: u32 = 64;

    /// Evaluates `value`, waits for room, and appends it.
    pub fn send<S: From<Stmt>>(
        &self,
        builder: &mut ProgramBuilder<S>,
        from: NodeId,
        value: impl Into<Expr>,
    ) -> NodeId {
        let Self { lock, length, message, .. } = *self;
        let ready = builder.assign(from, message, value);
        let mut choosing = builder.enter_when(ready, lock, length.lt(self.slots.len() as i64));
        let mut ends = Vec::new();
        for (position, &slot) in (0_i64..).zip(&self.slots[..self.slots.len() - 1]) {
            let [is_next, is_taken] = builder.branch(choosing, length.le(position).into());
            ends.push(builder.assign(is_next, slot, message));
            choosing = is_taken;
        }
        let stored = builder.assign(choosing, self.slots[self.slots.len() - 1], message);
        ends.into_iter().for_each(|end| _ = builder.edge(end, stored, Action::Skip));
        let counted = builder.assign(stored, length, length + 1);
        builder.step(counted, Action::Release(lock))
    }

    /// Waits for a message, takes the oldest, and stores it in `target`.
    pub fn receive<S: From<Stmt>>(
        &self,
        builder: &mut ProgramBuilder<S>,
        from: NodeId,
        target: Var,
    ) -> NodeId {
        let Self { lock, length, message, .. } = *self;
        let mut shifting = builder.enter_when(from, lock, length.gt(0));
        for (&to, &slot) in std::iter::once(&message).chain(&self.slots).zip(&self.slots) {
            shifting = builder.assign(shifting, to, slot);
        }
        let counted = builder.assign(shifting, length, length - 1);
        let outside = builder.step(counted, Action::Release(lock));
        builder.assign(outside, target, message)
    }
}

impl<S> ProgramBuilder<S> {
    /// Declares a semaphore that starts with so many permits.
    pub fn semaphore(&mut self, name: &str, permits: u32) -> Semaphore {
        let surplus = self.part(name, "surplus", Scope::Shared);
        Semaphore { lock: self.mutex(name), surplus, permits }
    }

    /// Declares a barrier for so many threads, at least one.
    pub fn barrier(&mut self, name: &str, parties: u32) -> Barrier {
        if parties == 0 {
            self.note_mistake(
                format!("barrier `{name}`"),
                "it must be for at least 1 thread".into(),
            );
        }
        let [arrivals, passed] =
            ["arrivals", "passed"].map(|it| self.part(name, it, Scope::Shared));
        let awaited = self.part(name, "awaited", Scope::PerThread);
        Barrier { lock: self.mutex(name), arrivals, awaited, passed, parties }
    }

    /// Declares a channel that holds from 1 to [`Channel::MAX_CAPACITY`] messages.
    pub fn channel(&mut self, name: &str, capacity: u32) -> Channel {
        let fitting = capacity.clamp(1, Channel::MAX_CAPACITY);
        if fitting != capacity {
            let problem = format!("its capacity must be from 1 to {}", Channel::MAX_CAPACITY);
            self.note_mistake(format!("channel `{name}`"), problem);
        }
        let slots = (0..fitting).map(|it| self.part(name, &format!("slot{it}"), Scope::Shared));
        let slots = slots.collect();
        let length = self.part(name, "length", Scope::Shared);
        let message = self.part(name, "message", Scope::PerThread);
        Channel { lock: self.mutex(name), length, slots, message }
    }

    /// Adds steps from `from` that wait on a condition variable with `mutex`, and returns the node after
    /// them.
    ///
    /// As in POSIX and Java, a waiter may wake without a signal. So a signal or a broadcast changes
    /// nothing that can happen, and needs no step.
    pub fn condition_wait(&mut self, from: NodeId, mutex: LockId) -> NodeId {
        let asleep = self.step(from, Action::Release(mutex));
        self.step(asleep, Action::Acquire(mutex))
    }

    fn part(&mut self, whole: &str, part: &str, scope: Scope) -> Var {
        let var = self.var(format!("{whole}.{part}"), Sort::Integer, scope);
        self.set_role(var, Role::Bookkeeping);
        var
    }
}

impl<S: From<Stmt>> ProgramBuilder<S> {
    fn assign(&mut self, from: NodeId, target: Var, value: impl Into<Expr>) -> NodeId {
        self.step(from, Action::Statement(Stmt::assign(target, value).into()))
    }

    fn branch(&mut self, from: NodeId, cond: Cond) -> [NodeId; 2] {
        [cond.clone(), !cond].map(|it| self.step(from, Action::Statement(Stmt::Assume(it).into())))
    }

    /// The node at which `lock` is held and `cond` holds.
    fn enter_when(&mut self, from: NodeId, lock: LockId, cond: impl Into<Cond>) -> NodeId {
        // A node of its own, since other edges may leave `from`.
        let head = self.step(from, Action::Skip);
        let inside = self.step(head, Action::Acquire(lock));
        let [holds, fails] = self.branch(inside, cond.into());
        self.edge(fails, head, Action::Release(lock));
        holds
    }
}
