//! Starting threads and waiting for them.
//!
//! A join in the graph waits for all instances of a thread. For a thread with several, going on at
//! once covers the rest; the graph drops that way where it can show that only one is left.

use ldrf_core::{self as core, Action, LockId, LockKind, Stmt, ThreadId, Var};
use rustc_hash::FxHashSet;

use super::Emitter;
use crate::ir::{Expr, FunctionId, Instr, ObjectId, Reg, Remark, Spawn, Storage};
use crate::passes::cells::Runners;
use crate::passes::graph::{Home, Mark, Role, RoutineId, Variable};
use crate::passes::pointers::{FIRST_ADDRESS, Others, Sharing};

/// Where a new thread finds its arguments.
#[derive(Clone)]
pub(super) struct Mailbox {
    /// `None` for an argument that does not matter, or cannot be passed.
    arguments: Vec<Option<Var>>,
    /// For a thread with several instances: a lock, and whether the mailbox is full. The creator fills
    /// it when it is empty, and a new instance empties it first thing. Instances are alike, so it does
    /// not matter which.
    turns: Option<(LockId, Var)>,
}

impl Emitter<'_, '_> {
    fn mailbox(&mut self, thread: FunctionId) -> Mailbox {
        if let Some(mailbox) = self.symbols.mailboxes.get(&thread) {
            return mailbox.clone();
        }
        let (function, is_replicated) =
            (&self.cells.module[thread], self.cells.census.functions[thread.index()].runs > 1);
        // In an atomic section, the mailbox would never be emptied.
        let is_possible = !is_replicated
            || !self
                .cells
                .locks
                .has_counted(|object| self.symbols.remarks.contains(&Remark::AtomicLock(object)));
        let is_passed: Vec<_> = function
            .parameters
            .iter()
            .map(|reg| is_possible && self.symbols.live[thread.index()][reg.index()])
            .collect();
        let (name, graph) = (format!("{}.arg", function.name), &mut self.symbols.graph);
        let lock = (is_replicated && is_passed.contains(&true))
            .then(|| graph.lock(name.clone(), LockKind::Mutex));
        let mut shared =
            |name| graph.variable(Variable { name, home: Home::Shared, role: Role::Hidden });
        let mailbox = Mailbox {
            arguments: is_passed
                .into_iter()
                .map(|is_passed| is_passed.then(|| shared(name.clone())))
                .collect(),
            turns: lock.map(|lock| (lock, shared(format!("{name}.full")))),
        };
        self.symbols.mailboxes.insert(thread, mailbox.clone());
        mailbox
    }

    /// Runs `transfer` when `mailbox` holds `count` messages, and fills or empties it.
    fn exchange(&mut self, mailbox: &Mailbox, count: i32, transfer: impl FnOnce(&mut Self)) {
        let Some((lock, is_full)) = mailbox.turns else { return transfer(self) };
        self.step(Action::Acquire(lock));
        self.assume(core::Expr::from(is_full).eq(count));
        transfer(self);
        self.assign(is_full, 1 - count);
        self.step(Action::Release(lock));
    }

    pub(super) fn spawn(&mut self, spawn: &Spawn) {
        let mailbox = self.mailbox(spawn.function);
        let mut message = Vec::new();
        for (argument, slot) in spawn.arguments.iter().zip(&mailbox.arguments) {
            match slot {
                Some(slot) => {
                    let term = self.value(argument);
                    message.push((*slot, self.steady(term)));
                }
                None => self.discard(argument),
            }
        }
        self.exchange(&mailbox, 0, |this| {
            message.into_iter().for_each(|(slot, term)| this.assign(slot, term.expr))
        });
        self.step(Action::Spawn(ThreadId::new(spawn.function.index())));
    }

    pub(super) fn receive(&mut self) {
        let mailbox = self.mailbox(self.function);
        self.exchange(&mailbox, 1, |this| {
            for (reg, slot) in this.code().parameters.iter().zip(&mailbox.arguments) {
                let any = this.unknown(
                    this.cells.module.word.range(),
                    "the argument of a thread in a program with atomic sections",
                );
                this.set(*reg, slot.map_or(any.expr, Into::into));
            }
        });
    }

    /// The threads that `handle` may stand for, and whether it may be something else but null.
    fn threads_of(&self, handle: &Expr) -> (Vec<(ObjectId, FunctionId)>, bool) {
        let (module, set) = (self.cells.module, self.cells.pointers.value(handle));
        let is_thread = |object: &ObjectId| module[*object].storage == Storage::Thread;
        let mut objects: Vec<_> = set.targets().map(|target| target.object).collect();
        let is_open = set.others.is_open() || !objects.iter().all(is_thread) || objects.is_empty();
        objects.retain(is_thread);
        objects.sort_unstable();
        objects.dedup();
        let function = |object| self.symbols.threads.get(&object).copied().unwrap_or(module.root);
        (objects.into_iter().map(|object| (object, function(object))).collect(), is_open)
    }

    pub(super) fn detach(&mut self, handle: &Expr) {
        self.discard(handle);
        for (_, thread) in self.threads_of(handle).0 {
            self.marked_step(Action::Skip, Mark::Detach(RoutineId::new(thread.index())));
        }
    }

    pub(super) fn join(&mut self, handle: &Expr, status: Reg) {
        const NOTE: &str = "a join of a thread that cannot be identified";
        let (threads, is_open) = self.threads_of(handle);
        if let ([(object, thread)], false) = (&threads[..], is_open) {
            self.discard(handle);
            return self.join_one(*object, *thread, handle, status);
        }
        let value = self.value(handle);
        let value = self.steady(value);
        let may_be_none =
            self.cells.pointers.value(handle).others.any_of(Others::NULL | Others::SMALL);
        self.any_of(
            threads.into_iter().map(Some).chain((is_open || may_be_none).then_some(None)),
            |this, thread| {
                let Some((object, thread)) = thread else {
                    this.assume(if is_open {
                        true.into()
                    } else {
                        value.within((i128::MIN, FIRST_ADDRESS - 1))
                    });
                    this.symbols.remarks.extend(is_open.then_some(Remark::Synchronises));
                    this.approximate(NOTE);
                    let any = this.unknown((0, 1), NOTE);
                    return this.set(status, any.expr);
                };
                let address = this.symbols.address(object, 0);
                this.assume(value.within((address, address)));
                this.join_one(object, thread, handle, status);
            },
        );
    }

    fn join_one(&mut self, object: ObjectId, thread: FunctionId, handle: &Expr, status: Reg) {
        let (census, routine) = (&self.cells.census, RoutineId::new(thread.index()));
        let is_replicated = census.functions[thread.index()].runs > 1;
        let may_be_own = match census.functions[self.function.index()] {
            own if own.is_thread => self.function == thread,
            own => own.runners == Runners::One(thread) || own.runners == Runners::Several,
        };
        let may_fail = may_be_own || self.cells.pointers.sharing(object) == Sharing::Escaped;
        let failure = if may_fail { Mark::None } else { Mark::FailedJoin(routine) };
        let partial = Mark::PartialJoin { thread: routine, is_indexed: self.is_from_array(handle) };
        let ways = [
            Some((Mark::None, None)),
            Some((failure, Some(1))),
            is_replicated.then_some((partial, Some(0))),
        ];
        self.symbols.remarks.extend(may_fail.then_some(Remark::Synchronises));
        self.any_of(ways.into_iter().flatten(), |this, (mark, passes_with)| {
            let action = match passes_with {
                None => Action::Join(ThreadId::new(thread.index())),
                Some(0) => {
                    Stmt::Assume(this.unsure("a join of one of several instances of a thread"))
                        .into()
                }
                Some(_) => {
                    Stmt::Assume(this.unsure("a join of a thread that may be detached")).into()
                }
            };
            this.marked_step(action, mark);
            this.set(status, passes_with.unwrap_or(0));
        });
    }

    /// Whether `handle` comes from an element that is chosen at run time.
    fn is_from_array(&mut self, handle: &Expr) -> bool {
        let (cells, function) = (self.cells, self.code());
        let indexed = self.indexed.get_or_insert_with(|| {
            let mut indexed = FxHashSet::default();
            for (reg, value) in function
                .edges
                .iter()
                .filter_map(
                    |edge| if let Instr::Let(values) = &edge.instr { Some(values) } else { None },
                )
                .flatten()
            {
                let varies = |part: &Expr| match part {
                    Expr::Load(access) => cells.footprint(access).is_indexed,
                    Expr::Reg(reg) => indexed.contains(reg),
                    _ => false,
                };
                if value.contains(varies) {
                    indexed.insert(*reg);
                }
            }
            indexed
        });
        handle.contains(|part| matches!(part, Expr::Reg(reg) if indexed.contains(reg)))
    }
}
