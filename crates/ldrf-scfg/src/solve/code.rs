//! The graph that is solved.

use ldrf_core::{Action, EdgeId, Location, NodeId, Program, Thread, ThreadId};

use crate::calls::Copied;

pub(crate) enum Code<'p, S> {
    /// A program without procedures.
    Flat(&'p Program<S>),
    Expanded(Box<Program<Copied<'p, S>>>),
}

/// Evaluates an expression on either kind of program.
macro_rules! either {
    ($code:expr, $program:ident => $value:expr) => {
        match $code {
            Code::Flat($program) => $value,
            Code::Expanded($program) => $value,
        }
    };
}

impl<'p, S> Code<'p, S> {
    pub(crate) fn source(&self, edge: EdgeId) -> NodeId {
        either!(self, program => program.edge(edge).source)
    }

    pub(crate) fn target(&self, edge: EdgeId) -> NodeId {
        either!(self, program => program.edge(edge).target)
    }

    pub(crate) fn location(&self, edge: EdgeId) -> Option<Location> {
        either!(self, program => program.edge(edge).location)
    }

    /// The action of `edge`, with a skip for a statement.
    pub(crate) fn synchronisation(&self, edge: EdgeId) -> Action<S> {
        either!(self, program => program.edge(edge).action.map(|_| Action::Skip))
    }

    pub(crate) fn statement(&self, edge: EdgeId) -> Option<&'p S> {
        match self {
            Self::Flat(program) => program.edge(edge).action.statement(),
            Self::Expanded(program) => program.edge(edge).action.statement().map(|copied| copied.0),
        }
    }

    pub(crate) fn outgoing(&self, node: NodeId) -> &[EdgeId] {
        either!(self, program => program.outgoing(node))
    }

    pub(crate) fn incoming(&self, node: NodeId) -> &[EdgeId] {
        either!(self, program => program.incoming(node))
    }

    pub(crate) fn thread(&self, thread: ThreadId) -> &Thread {
        either!(self, program => program.thread(thread))
    }
}
