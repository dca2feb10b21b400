//! Instructions.

use std::rc::Rc;

use ldrf_core::{AssertionId, OnFailure};

use super::{
    Access, Cond, Expr, Extent, FunctionId, Label, Name, ObjectId, Reg, Scalar, Shape, Sort,
    Substitution,
};

#[derive(Clone, Debug)]
pub(crate) enum Instr {
    Skip,
    /// No value reads a register that another sets.
    Let(Vec<(Reg, Expr)>),
    /// Evaluates what a later [`Expr::Either`] may have been by now. It always goes on.
    Peek(Reg, Expr),
    Store(Access, Expr),
    /// An access that neither uses nor changes a value.
    Touch(Access, Mode),
    /// Goes to the edge's target if the condition holds, and else to its other one, if any.
    Branch(Cond),
    Assert(AssertionId, Cond, OnFailure),
    /// Starts the life of an object, whose size may only now be known.
    Allocate(ObjectId, Option<Expr>, Fill),
    Call(Box<Call>),
    /// From now on, code outside the program can reach what the value leads to.
    Escape(Expr),
    /// From now on, a library may write the objects that the value leads to at any time.
    Lend(Expr),
    /// Outside code writes anything that it can reach. The text says which code.
    Clobber(Reach, Name),
    /// Outside code calls the functions that it can reach, now and later in threads of its own.
    CallBack,
    Lock(Box<Lock>),
    Spawn(Box<Spawn>),
    /// Waits for the thread with this handle. The register is set to 0, or to 1 if that failed.
    Join(Expr, Reg),
    /// A join of the thread with this handle may fail from now on.
    Detach(Expr),
    Remark(Remark),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Read,
    Write,
    /// It ends the life of its object.
    Free,
    /// Unknown code may read it, or write it too. That code's own memory does not count.
    Inspect,
    Expose,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fill {
    Zero,
    Unknown,
}

/// What outside code can reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reach {
    /// What has escaped.
    Escaped,
    /// Also the exported objects.
    Exported,
}

#[derive(Clone, Debug)]
pub(crate) enum Callee {
    Direct(FunctionId),
    Pointer(Expr),
}

#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub callee: Callee,
    pub arguments: Vec<Argument>,
    pub result: Option<Reg>,
}

#[derive(Clone, Debug)]
pub(crate) struct Argument {
    pub value: Expr,
    pub sort: Sort,
    /// What the source takes it to point to.
    pub pointee: Option<Rc<Shape>>,
    /// How the source would write that.
    pub label: Option<Rc<Label>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Lock {
    pub op: LockOp,
    pub address: Expr,
    pub relock: Relock,
    /// How the source writes the lock.
    pub label: Option<Rc<Label>>,
    /// The thread that is interrupted for it may hold the lock.
    pub is_in_interrupt: bool,
    /// It is set to one of the constants of this type.
    pub status: Reg,
}

impl Lock {
    pub(crate) const DONE: i128 = 0;
    /// An attempt has found the lock taken.
    pub(crate) const BUSY: i128 = 1;
    /// The thread holds a lock that refuses to be taken again, or does not hold what it releases.
    pub(crate) const REFUSED: i128 = 2;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LockOp {
    Acquire,
    Attempt,
    Release,
    /// The same three, for a hold beside other readers.
    Share,
    AttemptShare,
    Unshare,
    /// May find the lock taken, and leaves it as it is.
    Probe,
    /// Releases it however often it is held, if at all.
    Abandon,
    /// From now on, the lock is used in ways that are not modelled.
    Spoil,
}

impl LockOp {
    pub(crate) fn lets_go(self) -> bool {
        matches!(self, Self::Release | Self::Unshare | Self::Abandon)
    }
}

/// What happens when a thread takes a lock that it holds.
#[derive(Clone, Debug)]
pub(crate) enum Relock {
    Blocks,
    Counts,
    IsRefused,
    /// As this load says: 1 counts, 2 is refused, and any other value blocks.
    AsStored(Expr),
}

#[derive(Clone, Debug)]
pub(crate) struct Spawn {
    /// The address of a [thread](super::Storage::Thread) that has just been allocated.
    pub handle: Expr,
    pub function: FunctionId,
    pub arguments: Vec<Expr>,
}

/// A fact about the whole program, which holds if the instruction can be reached.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Remark {
    /// Verdicts rest on this phrase, which can follow "assuming".
    Assumes(Name),
    /// It calls this function, of which nothing is known.
    CallsUnknown(Name),
    /// Threads may be ordered by something that is not modelled.
    Synchronises,
    /// The whole program ends when the first thread does.
    EndsProcess,
    /// The lock in this object keeps out every step of every other thread.
    AtomicLock(ObjectId),
    /// The function runs on the thread that it interrupts. If it may unwind, so may `jump` anywhere.
    Interrupts { handler: FunctionId, jump: Option<FunctionId> },
}

impl Argument {
    pub(crate) fn new(value: Expr, sort: Sort) -> Self {
        Self { value, sort, pointee: None, label: None }
    }

    /// An access of what it points to.
    pub(crate) fn bytes(&self, extent: Extent) -> Access {
        Access { address: self.value.clone(), ty: Scalar::Bytes(extent), label: self.label.clone() }
    }
}

impl Instr {
    pub(crate) fn set(reg: Reg, value: Expr) -> Self {
        Self::Let(vec![(reg, value)])
    }

    pub(crate) fn call(callee: FunctionId, arguments: Vec<Argument>, result: Option<Reg>) -> Self {
        Self::Call(Box::new(Call { callee: Callee::Direct(callee), arguments, result }))
    }

    /// The function that it calls by name, or starts a thread on.
    pub(crate) fn callee(&self) -> Option<FunctionId> {
        match self {
            Self::Call(call) => match call.callee {
                Callee::Direct(function) => Some(function),
                Callee::Pointer(_) => None,
            },
            Self::Spawn(spawn) => Some(spawn.function),
            _ => None,
        }
    }

    pub(crate) fn for_each_operand<'e>(&'e self, visit: &mut dyn FnMut(&'e Expr)) {
        match self {
            Self::Skip | Self::Clobber(..) | Self::CallBack | Self::Remark(_) => {}
            Self::Let(values) => values.iter().for_each(|(_, value)| visit(value)),
            Self::Peek(_, value)
            | Self::Escape(value)
            | Self::Lend(value)
            | Self::Join(value, _)
            | Self::Detach(value) => {
                visit(value);
            }
            Self::Store(access, value) => [&access.address, value].into_iter().for_each(visit),
            Self::Touch(access, _) => visit(&access.address),
            Self::Branch(cond) | Self::Assert(_, cond, _) => cond.for_each_operand(visit),
            Self::Allocate(_, size, _) => size.iter().for_each(visit),
            Self::Call(call) => {
                if let Callee::Pointer(pointer) = &call.callee {
                    visit(pointer);
                }
                call.arguments.iter().for_each(|argument| visit(&argument.value));
            }
            Self::Lock(lock) => {
                visit(&lock.address);
                if let Relock::AsStored(load) = &lock.relock {
                    visit(load);
                }
            }
            Self::Spawn(spawn) => {
                [&spawn.handle].into_iter().chain(&spawn.arguments).for_each(visit)
            }
        }
    }

    /// Visits all expressions in it, operands first.
    pub(crate) fn walk<'e>(&'e self, visit: &mut dyn FnMut(&'e Expr)) {
        self.for_each_operand(&mut |operand| operand.walk(visit));
    }

    pub(crate) fn for_each_set(&self, mut visit: impl FnMut(Reg)) {
        match self {
            Self::Let(values) => values.iter().for_each(|(reg, _)| visit(*reg)),
            Self::Peek(reg, _) | Self::Join(_, reg) => visit(*reg),
            Self::Call(call) => call.result.into_iter().for_each(visit),
            Self::Lock(lock) => visit(lock.status),
            _ => {}
        }
    }

    pub(crate) fn substitute(&self, with: &mut dyn Substitution) -> Self {
        match self {
            Self::Skip | Self::Clobber(..) | Self::CallBack | Self::Remark(_) => self.clone(),
            Self::Let(values) => Self::Let(
                values.iter().map(|(reg, it)| (with.register(*reg), it.substitute(with))).collect(),
            ),
            Self::Peek(reg, value) => Self::Peek(with.register(*reg), value.substitute(with)),
            Self::Store(access, value) => {
                Self::Store(access.substitute(with), value.substitute(with))
            }
            Self::Touch(access, mode) => Self::Touch(access.substitute(with), *mode),
            Self::Branch(cond) => Self::Branch(cond.substitute(with)),
            Self::Assert(id, cond, then) => Self::Assert(*id, cond.substitute(with), *then),
            Self::Allocate(object, size, fill) => {
                let size = size.as_ref().map(|size| size.substitute(with));
                Self::Allocate(with.object(*object), size, *fill)
            }
            Self::Call(call) => Self::Call(Box::new(Call {
                callee: match &call.callee {
                    Callee::Pointer(pointer) => Callee::Pointer(pointer.substitute(with)),
                    direct => direct.clone(),
                },
                arguments: (call.arguments.iter())
                    .map(|it| Argument {
                        value: it.value.substitute(with),
                        sort: it.sort,
                        pointee: it.pointee.clone(),
                        label: it.label.clone(),
                    })
                    .collect(),
                result: call.result.map(|reg| with.register(reg)),
            })),
            Self::Escape(value) => Self::Escape(value.substitute(with)),
            Self::Lend(value) => Self::Lend(value.substitute(with)),
            Self::Lock(lock) => Self::Lock(Box::new(Lock {
                op: lock.op,
                label: lock.label.clone(),
                is_in_interrupt: lock.is_in_interrupt,
                address: lock.address.substitute(with),
                relock: match &lock.relock {
                    Relock::AsStored(load) => Relock::AsStored(load.substitute(with)),
                    fixed => fixed.clone(),
                },
                status: with.register(lock.status),
            })),
            Self::Spawn(spawn) => Self::Spawn(Box::new(Spawn {
                handle: spawn.handle.substitute(with),
                function: spawn.function,
                arguments: spawn.arguments.iter().map(|it| it.substitute(with)).collect(),
            })),
            Self::Join(handle, status) => {
                Self::Join(handle.substitute(with), with.register(*status))
            }
            Self::Detach(handle) => Self::Detach(handle.substitute(with)),
        }
    }
}
