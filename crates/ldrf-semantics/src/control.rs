//! Where the threads are and who holds the locks: what all semantics have in common.

use std::fmt;

use ldrf_core::{
    Action, EdgeId, LockId, LockKind, LockMode, NodeId, Number, Program, Start, ThreadId,
};
use smallvec::SmallVec;

/// One running copy of a thread. It prints as `t1#0`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instance {
    thread: ThreadId,
    number: u32,
}

impl Instance {
    /// The instance of `thread` that was started after `number` others.
    pub const fn new(thread: ThreadId, number: usize) -> Self {
        Self { thread, number: number as u32 }
    }

    /// The thread whose code it runs.
    pub const fn thread(self) -> ThreadId {
        self.thread
    }

    /// How many instances of its thread were started before it.
    pub const fn number(self) -> usize {
        self.number as usize
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}#{}", self.thread, self.number)
    }
}

/// One transition: an instance takes an edge. A sequence of them is a trace.
///
/// The edge of a call is taken in two steps: one to the callee's entry, and one that
/// [returns](Self::returning) from its exit.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    instance: Instance,
    edge: EdgeId,
    is_return: bool,
    choices: Vec<Number>,
}

impl Step {
    /// `instance` takes `edge`.
    pub fn new(instance: Instance, edge: EdgeId) -> Self {
        Self { instance, edge, is_return: false, choices: Vec::new() }
    }

    /// `instance` returns from the procedure that it entered by the edge `call`.
    pub fn returning(instance: Instance, call: EdgeId) -> Self {
        Self { is_return: true, ..Self::new(instance, call) }
    }

    /// The same step by another instance.
    pub(crate) fn by(&self, instance: Instance) -> Self {
        Self { instance, ..self.clone() }
    }

    /// Sets the answers to the step's [`Choices`](crate::Choices). Past them, the first is taken.
    pub fn with_choices(mut self, choices: impl IntoIterator<Item = Number>) -> Self {
        self.choices = choices.into_iter().collect();
        self
    }

    /// Who moves.
    pub fn instance(&self) -> Instance {
        self.instance
    }

    /// The edge that it takes.
    pub fn edge(&self) -> EdgeId {
        self.edge
    }

    /// Whether it ends the call on its edge.
    pub fn is_return(&self) -> bool {
        self.is_return
    }

    /// Where the instance is after it.
    pub fn destination<S>(&self, program: &Program<S>) -> NodeId {
        let edge = program.edge(self.edge);
        match edge.action {
            Action::Call(callee) if !self.is_return => program.procedure(callee).entry,
            _ => edge.target,
        }
    }

    /// The answers to its nondeterministic choices, in order.
    pub fn choices(&self) -> &[Number] {
        &self.choices
    }
}

/// The program counter, the call stacks and the lock map.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Control {
    /// Sorted, like `holders` and `readers`.
    instances: Vec<(Instance, NodeId)>,
    holders: SmallVec<[(LockId, Instance); 2]>,
    /// Once for each shared hold.
    readers: Vec<(LockId, Instance)>,
    /// By instance, and then outermost first.
    calls: Vec<(Instance, EdgeId)>,
}

impl Control {
    pub(crate) fn initial<S>(program: &Program<S>) -> Self {
        let initial = program.threads().filter(|(_, thread)| thread.start == Start::Initial);
        let instances = initial.map(|(id, thread)| (Instance::new(id, 0), thread.entry)).collect();
        Self { instances, holders: SmallVec::new(), readers: Vec::new(), calls: Vec::new() }
    }

    /// Every instance that has been started, finished ones too, and where it is.
    pub fn instances(&self) -> &[(Instance, NodeId)] {
        &self.instances
    }

    /// Those of [`instances`](Self::instances) that run `thread`.
    pub fn instances_of(&self, thread: ThreadId) -> &[(Instance, NodeId)] {
        let start = self.instances.partition_point(|(other, _)| other.thread < thread);
        let rest = &self.instances[start..];
        &rest[..rest.partition_point(|(other, _)| other.thread == thread)]
    }

    /// Where `instance` is, if it has been started.
    pub fn node(&self, instance: Instance) -> Option<NodeId> {
        self.position(instance).ok().map(|found| self.instances[found].1)
    }

    /// The edges of the calls that `instance` has yet to return from, outermost first.
    pub fn calls(
        &self,
        instance: Instance,
    ) -> impl ExactSizeIterator<Item = EdgeId> + DoubleEndedIterator {
        let start = self.calls.partition_point(|(caller, _)| *caller < instance);
        self.calls[start..self.stack_end(instance)].iter().map(|(_, call)| *call)
    }

    fn stack_end(&self, instance: Instance) -> usize {
        self.calls.partition_point(|(caller, _)| *caller <= instance)
    }

    /// The innermost call of `instance`, if it is at that procedure's exit.
    pub(crate) fn returning_from<S>(
        &self,
        program: &Program<S>,
        instance: Instance,
    ) -> Option<EdgeId> {
        let call = self.calls(instance).next_back()?;
        let Action::Call(callee) = program.edge(call).action else { return None };
        (self.node(instance) == Some(program.procedure(callee).exit)).then_some(call)
    }

    /// The step in which `instance` takes `edge` from here.
    pub(crate) fn step<S>(&self, program: &Program<S>, instance: Instance, edge: EdgeId) -> Step {
        let is_return = self.returning_from(program, instance).is_some();
        Step { is_return, ..Step::new(instance, edge) }
    }

    /// Who holds `lock` exclusively.
    pub fn holder(&self, lock: LockId) -> Option<Instance> {
        self.holders.iter().find(|(held, _)| *held == lock).map(|(_, holder)| *holder)
    }

    /// Who holds `lock` shared, once for each hold.
    pub fn readers(&self, lock: LockId) -> impl Iterator<Item = Instance> {
        self.readers.iter().filter(move |(held, _)| *held == lock).map(|(_, reader)| *reader)
    }

    /// How `instance` holds `lock`, which is no family, if it does.
    pub fn mode(&self, lock: LockId, instance: Instance) -> Option<LockMode> {
        match self.holder(lock) == Some(instance) {
            true => Some(LockMode::Exclusive),
            false => self.readers.contains(&(lock, instance)).then_some(LockMode::Shared),
        }
    }

    fn is_held(&self, lock: LockId) -> bool {
        self.holder(lock).is_some() || self.readers(lock).next().is_some()
    }

    /// Whether another instance is in an atomic section, so that `instance` can take no step.
    pub fn is_shut_out<S>(&self, program: &Program<S>, instance: Instance) -> bool {
        let is_atomic = |lock| program.lock(lock).kind == LockKind::Atomic;
        self.holders.iter().any(|&(lock, holder)| holder != instance && is_atomic(lock))
    }

    /// The instance that the next spawn of `thread` starts.
    pub(crate) fn next_instance(&self, thread: ThreadId) -> Instance {
        Instance::new(thread, self.instances_of(thread).len())
    }

    fn position(&self, instance: Instance) -> Result<usize, usize> {
        self.instances.binary_search_by_key(&instance, |(instance, _)| *instance)
    }

    /// Whether `instance` can take `edge`, as far as the values of variables have no say.
    pub(crate) fn allows<S>(&self, program: &Program<S>, instance: Instance, edge: EdgeId) -> bool {
        let is_next = self.node(instance) == Some(program.edge(edge).source)
            || self.returning_from(program, instance) == Some(edge);
        if !is_next || self.is_shut_out(program, instance) {
            return false;
        }
        match program.edge(edge).action {
            Action::Acquire(lock) => !self.is_held(lock),
            Action::AcquireShared(lock) => self.holder(lock).is_none(),
            Action::Release(lock) => self.mode(lock, instance).is_some(),
            Action::Busy(lock) => self.is_held(lock),
            Action::Join(thread) => {
                let exit = program.thread(thread).exit;
                self.instances_of(thread).iter().all(|(_, node)| *node == exit)
            }
            _ => true,
        }
    }

    /// Takes an edge that [`allows`](Self::allows) accepts.
    pub(crate) fn advance<S>(&mut self, program: &Program<S>, instance: Instance, edge: EdgeId) {
        let step = self.step(program, instance, edge);
        self.place(instance, step.destination(program));
        match program.edge(edge).action {
            Action::Call(_) if step.is_return => {
                _ = self.calls.remove(self.stack_end(instance) - 1)
            }
            Action::Call(_) => self.calls.insert(self.stack_end(instance), (instance, edge)),
            Action::Acquire(lock) => {
                let vacancy = self.holders.partition_point(|(held, _)| *held < lock);
                self.holders.insert(vacancy, (lock, instance));
            }
            Action::AcquireShared(lock) => {
                let vacancy = self.readers.partition_point(|hold| *hold < (lock, instance));
                self.readers.insert(vacancy, (lock, instance));
            }
            Action::Release(lock) => match self.readers.binary_search(&(lock, instance)) {
                Ok(found) => _ = self.readers.remove(found),
                Err(_) => self.holders.retain(|(held, _)| *held != lock),
            },
            Action::Spawn(child) => {
                self.place(self.next_instance(child), program.thread(child).entry);
            }
            _ => {}
        }
    }

    fn place(&mut self, instance: Instance, node: NodeId) {
        match self.position(instance) {
            Ok(found) => self.instances[found].1 = node,
            Err(vacancy) => self.instances.insert(vacancy, (instance, node)),
        }
    }
}
