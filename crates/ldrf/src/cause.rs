//! Why no execution reaches an assertion.

use ldrf_core::{EdgeId, ProcedureId, ThreadId};

/// What keeps executions from an [unreachable](crate::Finding::is_unreachable) assertion. If several
/// ways to it are barred, this is one of the obstacles. Edges are those of
/// [`Report::program`](crate::Report::program).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// No path leads there, whatever the values are. A front end may have removed the code as dead.
    NoPath,
    /// No thread calls the procedure that it is in.
    NeverCalled(ProcedureId),
    /// Nothing spawns the thread that it is in.
    NeverStarted(ThreadId),
    /// This guard never holds.
    FalseCondition(EdgeId),
    /// This earlier assertion always fails, which ends the execution.
    FailedAssertion(EdgeId),
    /// This statement always divides by zero, or the least value of a machine type by -1.
    DivisionByZero(EdgeId),
    /// This statement is always undefined for another reason, such as an overflow.
    Undefined(EdgeId),
    /// This acquire or join waits for ever.
    Deadlock(EdgeId),
    /// This release is of a lock that its thread never holds there.
    NotHeld(EdgeId),
    /// This call never returns.
    NoReturn(EdgeId),
}

impl Cause {
    /// The step that no execution gets past, if there is one.
    pub fn edge(self) -> Option<EdgeId> {
        match self {
            Self::NoPath | Self::NeverCalled(_) | Self::NeverStarted(_) => None,
            Self::FalseCondition(edge)
            | Self::FailedAssertion(edge)
            | Self::DivisionByZero(edge)
            | Self::Undefined(edge)
            | Self::Deadlock(edge)
            | Self::NotHeld(edge)
            | Self::NoReturn(edge) => Some(edge),
        }
    }
}
