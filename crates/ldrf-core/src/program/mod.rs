//! The program graph.

mod action;
mod builder;
mod call_graph;
mod display;
mod ids;
mod inline;
mod parts;
mod primitives;
#[cfg(feature = "serde")]
mod stored;
mod touch;
mod validate;

pub use action::Action;
pub use builder::ProgramBuilder;
pub use call_graph::CallGraph;
pub use ids::{
    AssertionId, EdgeId, InlinedCallId, LockId, NodeId, ProcedureId, SourceId, ThreadId,
};
pub use inline::Inlined;
pub use parts::{
    Assertion, Edge, Granularity, InlinedCall, Location, Lock, LockKind, LockMode, Procedure,
    Region, Role, Routine, Scope, Start, SyncModel, Thread, VarInfo,
};
pub use primitives::{Barrier, Channel, Semaphore};
pub use touch::{AccessKind, Element, Guard, Touch};
pub use validate::BuildError;

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::{Stmt, Var};

/// A valid concurrent program: one control-flow graph for each thread and procedure, over statements of type `S`.
///
/// Make one with a [`ProgramBuilder`]. Identifiers are indices into the program that gave them out,
/// and looking up one that is out of range panics, as with a slice.
///
/// With the feature `serde` it can be stored whole, if `S` can. The form has a version, and what is read
/// is checked like what is built.
#[derive(Clone, Debug)]
pub struct Program<S = Stmt> {
    declarations: Declarations,
    edges: Vec<Edge<S>>,
    outgoing: Adjacency,
    incoming: Adjacency,
    /// By procedure.
    first_callers: Vec<ThreadId>,
}

/// Everything in a program that does not depend on its statement type.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Declarations {
    vars: Vec<VarInfo>,
    locks: Vec<Lock>,
    threads: Vec<Thread>,
    procedures: Vec<Procedure>,
    regions: Vec<Region>,
    assertions: Vec<Assertion>,
    sources: Vec<String>,
    node_routines: Vec<Routine>,
    approximations: BTreeMap<EdgeId, Arc<str>>,
    inlined_calls: Vec<InlinedCall>,
    /// By edge, up to the last one that is part of one.
    inlined_at: Vec<Option<InlinedCallId>>,
    granularity: Granularity,
    sync_model: SyncModel,
}

/// The edges of each node, in one allocation.
#[derive(Clone, Debug)]
struct Adjacency {
    starts: Vec<u32>,
    edges: Vec<EdgeId>,
}

impl Adjacency {
    fn new<S>(nodes: usize, edges: &[Edge<S>], end: impl Fn(&Edge<S>) -> NodeId) -> Self {
        let mut starts = vec![0; nodes + 1];
        edges.iter().for_each(|edge| starts[end(edge).index()] += 1);
        (1..=nodes).for_each(|node| starts[node] += starts[node - 1]);
        let mut sorted = vec![EdgeId::new(0); edges.len()];
        for (index, edge) in edges.iter().enumerate().rev() {
            let start = &mut starts[end(edge).index()];
            *start -= 1;
            sorted[*start as usize] = EdgeId::new(index);
        }
        Self { starts, edges: sorted }
    }

    fn of(&self, node: NodeId) -> &[EdgeId] {
        &self.edges[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }
}

/// For each procedure the first thread that may call it, or the first of all if none does.
fn first_callers<S>(declarations: &Declarations, edges: &[Edge<S>]) -> Vec<ThreadId> {
    let mut callees: BTreeMap<Routine, Vec<ProcedureId>> = BTreeMap::new();
    for edge in edges {
        if let Action::Call(callee) = edge.action {
            let caller = declarations.node_routines[edge.source.index()];
            callees.entry(caller).or_default().push(callee);
        }
    }
    let mut callers = vec![ThreadId::new(0); declarations.procedures.len()];
    let mut is_called = vec![false; callers.len()];
    for thread in (0..declarations.threads.len()).map(ThreadId::new) {
        let mut pending = callees.remove(&Routine::Thread(thread)).unwrap_or_default();
        while let Some(callee) = pending.pop() {
            if !std::mem::replace(&mut is_called[callee.index()], true) {
                callers[callee.index()] = thread;
                pending.extend(callees.remove(&Routine::Procedure(callee)).unwrap_or_default());
            }
        }
    }
    callers
}

fn with_ids<T, Id>(items: &[T], id: fn(usize) -> Id) -> impl ExactSizeIterator<Item = (Id, &T)> {
    items.iter().enumerate().map(move |(index, item)| (id(index), item))
}

impl<S> Program<S> {
    /// The declarations of all variables, by index.
    pub fn vars(&self) -> &[VarInfo] {
        &self.declarations.vars
    }

    /// The declaration of `var`.
    pub fn var(&self, var: Var) -> &VarInfo {
        &self.declarations.vars[var.index()]
    }

    /// The first variable with this name. O(n).
    pub fn find_var(&self, name: &str) -> Option<Var> {
        self.vars().iter().find(|info| info.name == name).map(|info| info.var)
    }

    /// All locks.
    pub fn locks(&self) -> impl ExactSizeIterator<Item = (LockId, &Lock)> {
        with_ids(&self.declarations.locks, LockId::new)
    }

    /// One lock.
    pub fn lock(&self, lock: LockId) -> &Lock {
        &self.declarations.locks[lock.index()]
    }

    /// All threads.
    pub fn threads(&self) -> impl ExactSizeIterator<Item = (ThreadId, &Thread)> {
        with_ids(&self.declarations.threads, ThreadId::new)
    }

    /// One thread.
    pub fn thread(&self, thread: ThreadId) -> &Thread {
        &self.declarations.threads[thread.index()]
    }

    /// All procedures.
    pub fn procedures(&self) -> impl ExactSizeIterator<Item = (ProcedureId, &Procedure)> {
        with_ids(&self.declarations.procedures, ProcedureId::new)
    }

    /// One procedure.
    pub fn procedure(&self, procedure: ProcedureId) -> &Procedure {
        &self.declarations.procedures[procedure.index()]
    }

    /// All procedures, then all threads.
    pub fn routines(&self) -> impl Iterator<Item = Routine> {
        let procedures = self.procedures().map(|(id, _)| Routine::Procedure(id));
        procedures.chain(self.threads().map(|(id, _)| Routine::Thread(id)))
    }

    /// The node where a thread or a call starts.
    pub fn entry(&self, routine: Routine) -> NodeId {
        match routine {
            Routine::Thread(id) => self.thread(id).entry,
            Routine::Procedure(id) => self.procedure(id).entry,
        }
    }

    /// The node where a thread has finished or a call returns.
    pub fn exit(&self, routine: Routine) -> NodeId {
        self.declarations.exit(routine)
    }

    /// What `edge` stands in for, if it [over-approximates](ProgramBuilder::approximate) its source.
    pub fn approximation(&self, edge: EdgeId) -> Option<&str> {
        self.declarations.approximations.get(&edge).map(|what| &**what)
    }

    /// The innermost [inlined call](ProgramBuilder::inlined_call) that `edge` is part of.
    pub fn inlined_at(&self, edge: EdgeId) -> Option<InlinedCallId> {
        self.declarations.inlined_at.get(edge.index()).copied().flatten()
    }

    /// All of those, the innermost first.
    pub fn inlined_calls(&self, edge: EdgeId) -> impl Iterator<Item = &InlinedCall> {
        let call = |id: InlinedCallId| &self.declarations.inlined_calls[id.index()];
        std::iter::successors(self.inlined_at(edge).map(call), move |inner| inner.outer.map(call))
    }

    /// The regions that the user declared.
    pub fn regions(&self) -> &[Region] {
        &self.declarations.regions
    }

    /// All assertions.
    pub fn assertions(&self) -> impl ExactSizeIterator<Item = (AssertionId, &Assertion)> {
        with_ids(&self.declarations.assertions, AssertionId::new)
    }

    /// One assertion.
    pub fn assertion(&self, assertion: AssertionId) -> &Assertion {
        &self.declarations.assertions[assertion.index()]
    }

    /// The name of a source file, if the builder was told it.
    pub fn source_name(&self, source: SourceId) -> Option<&str> {
        self.declarations.sources.get(source.index()).map(String::as_str)
    }

    /// What another thread can come between.
    pub fn granularity(&self) -> Granularity {
        self.declarations.granularity
    }

    /// Whether its actions show all that orders its threads.
    pub fn sync_model(&self) -> SyncModel {
        self.declarations.sync_model
    }

    /// The nodes of all threads and procedures.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + use<S> {
        (0..self.declarations.node_routines.len()).map(NodeId::new)
    }

    /// The thread or procedure that `node` belongs to.
    pub fn routine_of(&self, node: NodeId) -> Routine {
        self.declarations.node_routines[node.index()]
    }

    /// The thread that `node` belongs to. Many threads may run a node of a procedure, and this is the
    /// first of them; see [`routine_of`](Self::routine_of).
    pub fn thread_of(&self, node: NodeId) -> ThreadId {
        match self.routine_of(node) {
            Routine::Thread(thread) => thread,
            Routine::Procedure(procedure) => self.first_callers[procedure.index()],
        }
    }

    /// The edges of all threads and procedures.
    pub fn edges(&self) -> impl ExactSizeIterator<Item = (EdgeId, &Edge<S>)> {
        with_ids(&self.edges, EdgeId::new)
    }

    /// One edge.
    pub fn edge(&self, edge: EdgeId) -> &Edge<S> {
        &self.edges[edge.index()]
    }

    /// The edges that leave `node`, in the order in which they were added. A thread takes any one
    /// that is enabled.
    pub fn outgoing(&self, node: NodeId) -> &[EdgeId] {
        self.outgoing.of(node)
    }

    /// The edges that enter `node`, in the order in which they were added.
    pub fn incoming(&self, node: NodeId) -> &[EdgeId] {
        self.incoming.of(node)
    }

    /// A builder that holds this program, under the same identifiers, with each statement replaced by
    /// what `replace` makes of it.
    pub fn rewrite<T>(
        &self,
        mut replace: impl FnMut(EdgeId, &S) -> Action<T>,
    ) -> ProgramBuilder<T> {
        let edges = self.edges().map(|(id, edge)| Edge {
            source: edge.source,
            target: edge.target,
            action: edge.action.map(|statement| replace(id, statement)),
            location: edge.location,
        });
        ProgramBuilder::from_parts(self.declarations.clone(), edges.collect())
    }
}

impl<S: crate::ToStmt> Program<S> {
    /// The same program over [`Stmt`], for the verifier, the witness search and whatever else takes only
    /// those. All identifiers stay, so their answers are about this program too. O(size of the program).
    pub fn to_stmts(&self) -> Program {
        let meaning = |_, statement: &S| statement.to_stmt().into();
        self.rewrite(meaning).build().expect("a statement was validated by its meaning")
    }
}
