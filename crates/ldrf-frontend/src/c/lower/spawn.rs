//! Threads: their creation, their start and their end.

use ldrf_core::{Action, LockId, LockKind, Scope, ThreadId, Var};

use super::call::Call;
use super::memory::{Context, Fact, Nature, Object, ObjectId, Site, Trait};
use super::order::is;
use super::pointer::Pointer;
use super::scalar::Scalar;
use super::targets::Targets;
use super::value::{Slot, Value};
use super::variables::start_of;
use super::{Assumption, Current, Lowerer};
use crate::c::Fault;
use crate::c::ast::{FunctionId, Storage};
use crate::c::graph::{Role, Thread, Variable};
use crate::c::types::{Integer, Type};
use crate::{limits, text};

/// A thread whose code is still to be lowered.
#[derive(Debug)]
pub(super) struct Start {
    object: ObjectId,
    context: Context,
    /// The functions of the threads that lead to it, and last its own.
    lineage: Vec<FunctionId>,
    argument: Pointer,
    mailbox: Option<Mailbox>,
}

/// Hands each instance of a thread an argument of its own. The creator fills it when it is empty, and
/// a new instance empties it first thing; since instances are alike, it does not matter which.
#[derive(Clone, Copy, Debug)]
struct Mailbox {
    lock: LockId,
    is_full: Var,
}

impl Lowerer<'_> {
    pub(super) fn program(&mut self, main: FunctionId) {
        let object = self.thread_object(Context::default(), Site::Call(None, main), main);
        self.thread_code(object, Context::default(), vec![main], |this| {
            this.initialize_all(Storage::Static);
            this.initialize_all(Storage::ThreadLocal);
            this.constructors();
            this.pos = this.unit[main].pos;
            let count = Value::Integer(Scalar::input((1, Integer::Int.range().1)));
            this.inline(main, &[count, Value::Pointer(Pointer::foreign())], None);
            // The other threads could have taken their steps before this one, so they need not be
            // stopped. But one that joins `main` must not get past that.
            if this.survey.has_own_handles {
                this.stop();
            }
            this.stop_if_atomic();
        });
        while let Some(Start { object, context, lineage, argument, mailbox }) =
            self.starts.pop_front()
        {
            let function = lineage.last().copied().unwrap_or(main);
            self.thread_code(object, context, lineage, |this| {
                let argument = this.receive(argument, mailbox);
                this.initialize_all(Storage::ThreadLocal);
                this.pos = this.unit[function].pos;
                let result = this.inline(function, &[argument], None);
                this.leave_result(result);
            });
        }
        self.spend(0);
    }

    fn constructors(&mut self) {
        let functions = self.unit.functions.iter().enumerate();
        for (count, (index, function)) in
            functions.filter(|(_, function)| function.constructor.is_some()).enumerate()
        {
            self.pos = function.pos;
            if count > 0 || function.body.is_none() {
                self.refuse("a constructor whose order or body is not known");
            }
            self.inline(FunctionId(index as u32), &[], None);
        }
    }

    fn thread_object(&mut self, context: Context, site: Site, function: FunctionId) -> ObjectId {
        let name = self.unit[function].name;
        let make = || Object {
            nature: Nature::Thread,
            name: name.chars().take(200).collect(),
            size: Some(1),
            ..Object::default()
        };
        self.memory.object(context, site, make)
    }

    pub(super) fn thread_id(&mut self, object: ObjectId) -> ThreadId {
        *self.threads.entry(object).or_insert_with(|| {
            let (entry, exit) = (self.graph.node(), self.graph.node());
            let (name, is_replicated) =
                (self.memory[object].name.clone(), self.memory[object].is(Fact::Repeated));
            self.graph.threads.push(Thread { name, entry, exit, is_replicated });
            ThreadId::new(self.graph.threads.len() - 1)
        })
    }

    fn thread_code(
        &mut self,
        object: ObjectId,
        context: Context,
        lineage: Vec<FunctionId>,
        lower: impl FnOnce(&mut Self),
    ) {
        let (index, end) = (self.thread_id(object).index(), self.graph.node());
        self.pos = lineage.last().map_or(self.pos, |function| self.unit[*function].pos);
        self.thread = Current { object, index, context, end, lineage, ..Current::default() };
        self.context = context;
        self.cycles = 0;
        self.here = self.step(self.graph.threads[index].entry, Action::Skip);
        lower(self);
        self.arrive(end);
        self.leave_all_atomic();
        self.arrive(self.graph.threads[index].exit);
    }

    /// Stores what the current thread returns, if some join asks for it.
    pub(super) fn leave_result(&mut self, result: Value) {
        if let (true, Value::Pointer(result)) = (self.memory.is(Trait::JoinsAny), &result) {
            self.escape(result);
        }
        match self.memory.find(Context::default(), Site::Result(self.thread.object)) {
            Some(holder) => self.store_at(start_of(holder), Type::VOID_POINTER, result),
            None => self.discard(result),
        }
    }

    pub(super) fn create_thread(&mut self, call: Call<'_>) -> Value {
        self.assumptions.extend([Assumption::Consistency, Assumption::Creation]);
        let [handle, attributes, function, argument] =
            [0, 1, 2, 3].map(|index| self.pointer_argument(call, index));
        self.for_each_function(&function, Slot::default(), |this, function| {
            let site = Site::Call(Some(call.site), function);
            let object = this.thread_object(this.context, site, function);
            if this.cycles > 0 || this.is_replicated() {
                this.memory.note(object, Fact::Repeated);
            }
            if !attributes.targets.is_null()
                && (this.memory.is(Trait::CreatesDetached) || this.memory.is(Trait::Open))
            {
                this.memory.note(object, Fact::Detached);
            }
            this.note_pool(object, call);
            // The new thread may read its handle, so that is stored first.
            let thread = this.thread_id(object);
            if !handle.targets.is_null() {
                this.store(&handle, Type::VOID_POINTER, Value::Pointer(this.address_of(object)));
            }
            this.enqueue(object, site, function, argument.clone());
            this.emit(Action::Spawn(thread));
            Value::Opaque
        });
        Value::constant(0)
    }

    pub(super) fn is_replicated(&self) -> bool {
        self.memory[self.thread.object].is(Fact::Repeated)
    }

    fn enqueue(
        &mut self,
        object: ObjectId,
        site: Site,
        function: FunctionId,
        mut argument: Pointer,
    ) {
        let (name, lineage) = (text::excerpt(self.unit[function].name), &self.thread.lineage);
        if lineage.contains(&function) {
            return self.fail(Fault::unsupported(
                self.pos,
                format!("recursion: the thread `{name}` creates itself"),
            ));
        }
        if lineage.len() == limits::NESTING {
            return self.fail(Fault::too_deep(self.pos, limits::NESTING));
        }
        let lineage = [&lineage[..], &[function]].concat();
        self.spend(16 + lineage.len());
        let Some(body) = self.unit[function].body.as_ref() else {
            return self.refuse(format!("a thread that runs `{name}`, whose code is not known"));
        };
        self.memory.note_all(&argument.targets, Fact::Published);
        let mut mailbox = None;
        if !body.parameters.first().is_some_and(|parameter| self.unit[*parameter].is_used) {
            argument = Pointer::unset();
        } else if let Some(address) = self.memory.only_address(&argument.targets) {
            argument = Pointer::new(
                Scalar::constant(address),
                Targets { unset: false, ..argument.targets },
            );
        } else if !argument.is_constant() {
            mailbox = self.send(object, &mut argument);
        }
        let context = self.memory.context(self.context, site);
        self.starts.push_back(Start { object, context, lineage, argument, mailbox });
    }

    /// Leaves `argument` where the new thread finds it, and makes it refer to that.
    fn send(&mut self, thread: ObjectId, argument: &mut Pointer) -> Option<Mailbox> {
        let is_replicated = self.memory[thread].is(Fact::Repeated);
        let is_vague =
            argument.targets.spans.iter().any(|span| self.memory.is_summary(span.object));
        // In an atomic section, the mailbox would never be emptied.
        if is_vague || is_replicated && self.survey.has_atomic_sections {
            argument.index = Scalar::unknown(argument.index.range);
            return None;
        }
        let name = format!("{}.arg", self.memory[thread].name);
        let mut shared = |name| {
            self.variable(Variable {
                name,
                scope: Scope::Shared,
                role: Role::Address,
                is_aliased: true,
            })
        };
        let (content, is_full) = (shared(name.clone()), shared(format!("{name}.full")));
        let mailbox =
            is_replicated.then(|| Mailbox { lock: self.new_lock(name, LockKind::Mutex), is_full });
        let received = Scalar::variable(content, argument.index.range);
        let sent = std::mem::replace(&mut argument.index, received);
        self.exchange(mailbox, 0, |this| this.assign(content, sent.expr));
        mailbox
    }

    fn receive(&mut self, argument: Pointer, mailbox: Option<Mailbox>) -> Value {
        self.exchange(mailbox, 1, |this| this.frozen(Value::Pointer(argument)))
    }

    /// Runs `transfer` when `mailbox` holds `count` arguments, and fills or empties it.
    fn exchange<T>(
        &mut self,
        mailbox: Option<Mailbox>,
        count: i32,
        transfer: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let Some(Mailbox { lock, is_full }) = mailbox else { return transfer(self) };
        self.emit(Action::Acquire(lock));
        self.assume(is(is_full, count));
        let result = transfer(self);
        self.assign(is_full, 1 - count);
        self.emit(Action::Release(lock));
        result
    }
}
