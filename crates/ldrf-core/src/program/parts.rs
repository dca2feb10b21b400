//! What a program is made of.

use super::{Action, InlinedCallId, NodeId, ProcedureId, SourceId, ThreadId};
use crate::{Stmt, Var, VarSet};

/// What another thread can come between, in the language that a program was read from.
///
/// The solver and the semantics take each statement as one step. That is right for `Access` too,
/// unless one statement makes several accesses that race. The `ldrf` crate's verifier splits such
/// statements, and its `split_racy_statements` does so for other tools.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Granularity {
    /// Only two statements, as in the `.ldrf` language.
    #[default]
    Statement,
    /// Any two accesses to variables, as in C, where `x++` can lose an update.
    Access,
}

/// Whether a program's actions show all that orders its threads in the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum SyncModel {
    /// They do.
    #[default]
    Complete,
    /// Some synchronisation was left out, such as a lock that could not be identified. The program may
    /// then race although its source does not, so no analysis assumes that it is race free.
    Partial,
}

/// A place in the source. Lines and columns count from 1; a column of 0 is not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Location {
    /// The file.
    pub source: SourceId,
    /// The line.
    pub line: u32,
    /// The column, in characters.
    pub column: u32,
}

impl Location {
    /// The place at this line and column of a file.
    pub const fn new(source: SourceId, line: u32, column: u32) -> Self {
        Self { source, line, column }
    }
}

/// A call that a front end has replaced by a copy of the callee. Reports show it in call stacks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct InlinedCall {
    /// The name of the callee.
    pub callee: String,
    /// Where the call stands.
    pub location: Option<Location>,
    /// The inlined call that it is itself part of.
    pub outer: Option<InlinedCallId>,
}

/// A step of a thread.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Edge<S = Stmt> {
    /// Where the thread is before.
    pub source: NodeId,
    /// Where it is after.
    pub target: NodeId,
    /// What it does.
    pub action: Action<S>,
    /// The code that the step comes from.
    pub location: Option<Location>,
}

/// When a thread starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Start {
    /// One instance runs from the start of the program.
    Initial,
    /// An instance starts at each [`Action::Spawn`].
    Spawned,
}

/// The code of a thread.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Thread {
    /// Its name.
    pub name: String,
    /// When it starts.
    pub start: Start,
    /// Where an instance starts.
    pub entry: NodeId,
    /// Where an instance has finished. No edge leaves it. An instance at any other node without edges
    /// is stuck, which is how `abort` is modelled.
    pub exit: NodeId,
}

/// Code that threads and procedures can [call](Action::Call), itself included. It runs as part of the
/// calling thread: it may release that thread's locks, return with others held, spawn and join.
///
/// Values pass through ordinary statements, so that any statement type can pass them. The caller
/// writes the `parameters` before the call and reads the `results` after it. Both are
/// [`Scope::PerThread`], so a recursive procedure copies its parameters to locals before it writes
/// them for the next call.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Procedure {
    /// Its name.
    pub name: String,
    /// Where a call starts.
    pub entry: NodeId,
    /// Where a call returns. No edge leaves it.
    pub exit: NodeId,
    /// The variables that the caller sets.
    pub parameters: Vec<Var>,
    /// The variables that it sets for the caller.
    pub results: Vec<Var>,
}

/// The code that a node is part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Routine {
    /// The body of a thread.
    Thread(ThreadId),
    /// The body of a procedure.
    Procedure(ProcedureId),
}

/// What holding a lock keeps out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum LockKind {
    /// Other acquires of the same lock. If it is [held shared](Action::AcquireShared), only the
    /// exclusive ones.
    Mutex,
    /// Every step of every other thread: an atomic section.
    Atomic,
    /// One mutex for each value, [chosen](Action::AcquireMember) at run time. It guards the
    /// [elements](super::Element::At) that the same values choose, and no variable.
    Family,
}

/// How a lock is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum LockMode {
    /// By one thread alone.
    Exclusive,
    /// Beside other readers.
    Shared,
}

impl LockMode {
    /// Whether two threads cannot hold one lock in these modes at once.
    pub fn excludes(self, other: Self) -> bool {
        self == Self::Exclusive || other == Self::Exclusive
    }
}

/// A lock.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Lock {
    /// Its name.
    pub name: String,
    /// What holding it keeps out.
    pub kind: LockKind,
}

/// Who can access a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Scope {
    /// Every thread.
    Shared,
    /// One thread; each instance has its own copy.
    Local(ThreadId),
    /// Like `Local`, but made by a tool and so left out of reports.
    Temporary(ThreadId),
    /// All code; each instance of each thread has its own copy, as with C's `_Thread_local`.
    PerThread,
    /// One procedure; each call has its own copy, which starts anew.
    Frame(ProcedureId),
    /// Like `Frame`, but made by a tool and so left out of reports.
    FrameTemporary(ProcedureId),
}

impl Scope {
    /// The thread whose body alone can access the variable, if there is one.
    pub fn thread(self) -> Option<ThreadId> {
        match self {
            Self::Local(thread) | Self::Temporary(thread) => Some(thread),
            _ => None,
        }
    }

    /// The thread or procedure whose body alone can access the variable, if there is one.
    pub fn routine(self) -> Option<Routine> {
        match self {
            Self::Shared | Self::PerThread => None,
            Self::Local(thread) | Self::Temporary(thread) => Some(Routine::Thread(thread)),
            Self::Frame(procedure) | Self::FrameTemporary(procedure) => {
                Some(Routine::Procedure(procedure))
            }
        }
    }
}

/// What a variable stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Role {
    /// Memory of the source program.
    #[default]
    Data,
    /// A model's own state, such as the count of a semaphore. The analyses allow for its races as for
    /// any, but they are no races of the source and the race check never lists them.
    Bookkeeping,
}

/// The declaration of a variable.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct VarInfo {
    /// The variable.
    pub var: Var,
    /// Its name, which other variables may have too.
    pub name: String,
    /// Who can access it.
    pub scope: Scope,
    /// What it stands for.
    pub role: Role,
}

/// Shared variables that the user declares to be accessed as a unit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Region {
    /// Its name.
    pub name: String,
    /// Its members, which are in no other region.
    pub vars: VarSet,
}

/// An assertion in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Assertion {
    /// What it claims, as the user wrote it.
    pub text: String,
    /// Where it stands.
    pub location: Option<Location>,
}
