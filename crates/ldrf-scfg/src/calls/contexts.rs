//! How the graph of an expansion relates to the program.

use ldrf_core::{EdgeId, NodeId, ProcedureId, Routine};
use rustc_hash::FxHashMap;

use crate::structure::Holds;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ContextId(pub(super) u32);

impl ContextId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// How facts get into a context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Entry {
    /// It is the body of a thread.
    Thread,
    /// From one call, whose whole fact passes through.
    Inlined,
    /// From any number of calls, each of which keeps what the callee cannot change.
    Framed {
        /// Where the calls meet.
        start: NodeId,
        /// Where the returns part, if there are any.
        done: Option<NodeId>,
    },
}

/// A copy of the body of a thread or a procedure.
#[derive(Debug)]
pub(crate) struct Context {
    pub(crate) routine: Routine,
    /// The locks held at its entry.
    pub(crate) locks: Holds,
    pub(crate) entry: Entry,
    /// Its only caller, and the program's edge there. `None` if it has several, or is a thread's.
    pub(crate) caller: Option<(ContextId, EdgeId)>,
    /// The innermost context around it, itself included, that is not inlined.
    pub(crate) host: ContextId,
    /// The copies of the routine's nodes are numbered from here, in reverse postorder.
    pub(super) first_node: usize,
    pub(super) node_count: usize,
}

impl Context {
    pub(crate) fn nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        (self.first_node..self.first_node + self.node_count).map(NodeId::new)
    }

    pub(crate) fn procedure(&self) -> Option<ProcedureId> {
        match self.routine {
            Routine::Procedure(procedure) => Some(procedure),
            Routine::Thread(_) => None,
        }
    }
}

/// A call in one context. Only one edge leaves `before`, and only one enters `after`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Call {
    pub(crate) caller: ContextId,
    pub(crate) callee: ContextId,
    /// In the program.
    pub(crate) edge: EdgeId,
    pub(crate) before: NodeId,
    /// `None` if the callee cannot return.
    pub(crate) after: Option<NodeId>,
    /// Whether the callee neither spawns nor joins.
    pub(crate) is_calm: bool,
}

/// The part of an edge in a call. An inlined call has only `Begin` and `End`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Link {
    Enter(ContextId),
    Begin(ContextId),
    End(ContextId),
    Leave { callee: ContextId, before: NodeId },
}

/// Empty for a program without procedures.
#[derive(Debug, Default)]
pub(crate) struct Contexts {
    pub(super) list: Vec<Context>,
    pub(super) calls: Vec<Call>,
    /// By edge of the expansion.
    pub(super) links: Vec<Option<Link>>,
    /// By node of the expansion: its context, and the call that it is `before` or `after`.
    pub(super) of_node: Vec<(ContextId, Option<u32>)>,
    pub(super) of_routine: FxHashMap<Routine, Vec<ContextId>>,
    /// By node of the program: its place in its routine, if a path leads there.
    pub(super) offsets: Vec<Option<u32>>,
}

impl Contexts {
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = (ContextId, &Context)> {
        self.list.iter().enumerate().map(|(index, context)| (ContextId(index as u32), context))
    }

    pub(crate) fn get(&self, context: ContextId) -> &Context {
        &self.list[context.index()]
    }

    pub(crate) fn calls(&self) -> &[Call] {
        &self.calls
    }

    pub(crate) fn link(&self, edge: EdgeId) -> Option<Link> {
        *self.links.get(edge.index())?
    }

    pub(crate) fn of_node(&self, node: NodeId) -> ContextId {
        self.of_node[node.index()].0
    }

    /// The call that `node` is before or after.
    pub(crate) fn call_at(&self, node: NodeId) -> Option<&Call> {
        Some(&self.calls[self.of_node.get(node.index())?.1? as usize])
    }

    pub(crate) fn of_routine(&self, routine: Routine) -> &[ContextId] {
        self.of_routine.get(&routine).map_or(&[], Vec::as_slice)
    }

    /// The copy of the program's `node`. Its edges are the copies of the node's, in the same order.
    pub(crate) fn copy(&self, context: ContextId, node: NodeId) -> Option<NodeId> {
        Some(NodeId::new(self.get(context).first_node + self.offsets[node.index()]? as usize))
    }
}
