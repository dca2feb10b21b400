//! The graph in which each context has its own nodes, and calls and returns are edges.
//!
//! A context that several calls share returns to them all, so the graph has more paths than the
//! program. The solver's frame rule and the detours of [`Flow`] win back what matters of that.

use ldrf_core::{
    Action, EdgeId, NodeId, ProcedureId, Program, ProgramBuilder, Routine, Scope, Start, Statement,
    ThreadId, Thresholds, VarSet,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::contexts::{Call, Context, ContextId, Contexts, Entry, Link};
use super::{LockKeys, Sharing};
use crate::structure::{Flow, HeldLocks, Holds};

/// So many inlined calls nest. The next is framed, which keeps its callers' variables out of facts.
const MAX_DEPTH: usize = 32;
/// The sets of locks under which a thread may call a procedure whatever the budget.
const FREE_LOCK_SETS: usize = 3;

/// A statement of the program.
pub(crate) struct Copied<'p, S>(pub(crate) &'p S);

impl<S: Statement> Statement for Copied<'_, S> {
    fn reads(&self) -> VarSet {
        self.0.reads()
    }

    fn writes(&self) -> VarSet {
        self.0.writes()
    }

    fn thresholds(&self) -> Thresholds {
        self.0.thresholds()
    }
}

/// A call whose callee was not copied. While it runs, the thread is at `node`.
pub(crate) struct OpaqueCall {
    pub(crate) node: NodeId,
    pub(crate) callee: ProcedureId,
    /// In the program.
    pub(crate) edge: EdgeId,
}

pub(crate) struct Expansion<'p, S> {
    /// It has the program's variables, locks and threads. Those of procedures are per thread in it.
    pub(crate) flat: Program<Copied<'p, S>>,
    pub(crate) contexts: Contexts,
    /// In it each context follows its first call.
    pub(crate) flow: Flow,
    pub(crate) held: HeldLocks,
    pub(crate) opaque_calls: Vec<OpaqueCall>,
}

impl<'p, S: Statement> Expansion<'p, S> {
    /// `None` once `goes_on`, which is told the number of nodes so far, says no.
    pub(crate) fn new(
        program: &'p Program<S>,
        sharing: &Sharing<'_>,
        mut goes_on: impl FnMut(usize) -> bool,
    ) -> Option<Self> {
        let mut expander = Expander::new(program, sharing);
        while let Some(thread) = expander.unexpanded.pop() {
            expander.begin_thread(thread);
            while let Some(task) = expander.tasks.pop() {
                expander.run(task);
                if !goes_on(expander.held.len()) {
                    return None;
                }
            }
        }
        let Expander { builder, contexts, order, held, opaque_calls, .. } = expander;
        let flat = builder.build().expect("copies of valid edges are valid");
        let mut flow = Flow::in_order(order, flat.nodes().len());
        for call in contexts.calls.iter().filter(|call| call.is_calm) {
            if let Some(after) = call.after {
                flow.add_detour(&flat, call.before, after);
            }
        }
        Some(Self { flat, contexts, flow, held: HeldLocks::given(held), opaque_calls })
    }
}

/// The calls that may share a context: those in one recursion, or all that are past the budget.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Family(u32);

impl Family {
    const COMMON: Self = Self(0);
}

enum Task {
    /// Copies the edges of a context's nodes, from this position on.
    Copy(ContextId, usize),
    Call {
        caller: ContextId,
        edge: EdgeId,
        callee: ProcedureId,
        before: NodeId,
    },
    Place(NodeId),
}

struct Expander<'p, 'a, S> {
    program: &'p Program<S>,
    sharing: &'a Sharing<'a>,
    builder: ProgramBuilder<Copied<'p, S>>,
    contexts: Contexts,
    /// By context: its family, and how many inlined calls lead to it from its host.
    lineage: Vec<(Family, usize)>,
    framed: FxHashMap<(ThreadId, Family, ProcedureId, Holds), ContextId>,
    lock_keys: LockKeys<(ThreadId, Family, ProcedureId)>,
    held: Vec<Option<Holds>>,
    order: Vec<Vec<NodeId>>,
    opaque_calls: Vec<OpaqueCall>,
    /// By component of the call graph: the threads that it may spawn.
    spawned: FxHashMap<usize, Vec<ThreadId>>,
    thread: ThreadId,
    is_started: Vec<bool>,
    unexpanded: Vec<ThreadId>,
    tasks: Vec<Task>,
}

impl<'p, 'a, S> Expander<'p, 'a, S> {
    fn new(program: &'p Program<S>, sharing: &'a Sharing<'a>) -> Self {
        let builder = declare(program);
        let ends = 2 * program.threads().len();
        let mut contexts = Contexts {
            of_node: vec![(ContextId(0), None); ends],
            offsets: vec![None; program.nodes().len()],
            ..Contexts::default()
        };
        for routine in program.routines() {
            for (offset, node) in sharing.summaries.graph.nodes(routine).iter().enumerate() {
                contexts.offsets[node.index()] = Some(offset as u32);
            }
        }
        let is_started: Vec<_> = program.threads().map(|it| it.1.start == Start::Initial).collect();
        let initial = program.threads().map(|it| it.0).filter(|it| is_started[it.index()]);
        Self {
            unexpanded: initial.collect(),
            lineage: Vec::new(),
            framed: FxHashMap::default(),
            lock_keys: LockKeys::new(FREE_LOCK_SETS.min(sharing.budget), sharing.budget),
            held: vec![None; ends],
            order: vec![Vec::new(); program.threads().len()],
            opaque_calls: Vec::new(),
            spawned: FxHashMap::default(),
            thread: ThreadId::new(0),
            tasks: Vec::new(),
            is_started,
            program,
            sharing,
            builder,
            contexts,
        }
    }

    fn begin_thread(&mut self, thread: ThreadId) {
        self.thread = thread;
        self.builder.set_location(None);
        let routine = Routine::Thread(thread);
        let root = self.add_context(routine, Holds::default(), None, (Family::COMMON, 0));
        let (entry, exit) = (self.builder.entry(thread), self.builder.exit(thread));
        self.contexts.of_node[entry.index()].0 = root;
        self.contexts.of_node[exit.index()].0 = root;
        self.order[thread.index()].push(entry);
        let (first, last) = self.ends(root);
        self.edge(entry, first, Action::Skip, None);
        if let Some(last) = last {
            self.edge(last, exit, Action::Skip, None);
            self.tasks.push(Task::Place(exit));
        }
        self.tasks.push(Task::Copy(root, 0));
    }

    fn run(&mut self, task: Task) {
        match task {
            Task::Copy(context, position) => self.copy_edges(context, position),
            Task::Call { caller, edge, callee, before } => self.call(caller, edge, callee, before),
            Task::Place(node) => self.order[self.thread.index()].push(node),
        }
    }

    fn copy_edges(&mut self, context: ContextId, position: usize) {
        let Context { routine, first_node, .. } = *self.contexts.get(context);
        let Some(&node) = self.sharing.summaries.graph.nodes(routine).get(position) else { return };
        let (program, source) = (self.program, NodeId::new(first_node + position));
        self.order[self.thread.index()].push(source);
        self.tasks.push(Task::Copy(context, position + 1));
        for &id in program.outgoing(node) {
            let edge = program.edge(id);
            self.builder.set_location(edge.location);
            if let Action::Call(callee) = edge.action {
                let before = self.node(context, self.held_at(source));
                self.edge(source, before, Action::Skip, None);
                self.tasks.push(Task::Call { caller: context, edge: id, callee, before });
            } else if let Some(target) = self.contexts.copy(context, edge.target) {
                let action = match &edge.action {
                    Action::Statement(statement) => Action::Statement(Copied(statement)),
                    other => other.map(|_| Action::Skip),
                };
                self.edge(source, target, action, None);
            }
        }
    }

    fn call(&mut self, caller: ContextId, edge: EdgeId, procedure: ProcedureId, before: NodeId) {
        let summaries = self.sharing.summaries;
        self.builder.set_location(self.program.edge(edge).location);
        self.order[self.thread.index()].push(before);
        let target = self.contexts.copy(caller, self.program.edge(edge).target);
        let target = target.filter(|_| summaries.graph.can_return(procedure));
        if self.sharing.is_opaque(procedure) {
            return self.call_opaque(edge, procedure, before, target);
        }
        let unplaced = self.tasks.len();
        let callee = self.context_for(caller, edge, procedure, self.held_at(before));
        // Locks that the callee may not count on are as if released and taken again around the call.
        self.held[before.index()] = Some(self.contexts.get(callee).locks.clone());
        let (first, last) = self.ends(callee);
        let after = last.map(|last| self.node(caller, self.held_at(last)));
        let (descent, ascent) = match self.contexts.get(callee).entry {
            Entry::Framed { start, done } => {
                ((start, Link::Enter(callee)), done.map(|it| (it, Link::Leave { callee, before })))
            }
            _ => ((first, Link::Begin(callee)), last.map(|it| (it, Link::End(callee)))),
        };
        self.edge(before, descent.0, Action::Skip, Some(descent.1));
        let call = Some(self.contexts.calls.len() as u32);
        self.contexts.of_node[before.index()].1 = call;
        if let (Some((from, link)), Some(after), Some(target)) = (ascent, after, target) {
            self.edge(from, after, Action::Skip, Some(link));
            self.edge(after, target, Action::Skip, None);
            self.contexts.of_node[after.index()].1 = call;
            self.tasks.insert(unplaced, Task::Place(after));
        }
        let is_calm = summaries.is_calm(procedure);
        self.contexts.calls.push(Call { caller, callee, edge, before, after, is_calm });
    }

    /// Finds the context of a call, or adds it with the tasks that fill it.
    fn context_for(
        &mut self,
        caller: ContextId,
        edge: EdgeId,
        procedure: ProcedureId,
        held: Holds,
    ) -> ContextId {
        let (graph, routine) = (&self.sharing.summaries.graph, Routine::Procedure(procedure));
        let (family, depth) = self.lineage[caller.index()];
        let calling = self.contexts.get(caller).procedure();
        let family = if calling.is_some_and(|it| graph.component(it) == graph.component(procedure))
        {
            family
        } else if !self.sharing.is_private(procedure) {
            Family::COMMON
        } else if graph.is_recursive(procedure) || depth == MAX_DEPTH {
            Family(self.contexts.list.len() as u32)
        } else {
            let inlined =
                self.add_context(routine, held, Some((caller, edge)), (family, depth + 1));
            let host = self.contexts.get(caller).host;
            let context = &mut self.contexts.list[inlined.index()];
            (context.entry, context.host) = (Entry::Inlined, host);
            self.tasks.push(Task::Copy(inlined, 0));
            return inlined;
        };
        let cost = self.sharing.cost(procedure);
        let locks = self.lock_keys.choose((self.thread, family, procedure), held, cost);
        let key = (self.thread, family, procedure, locks);
        if let Some(&known) = self.framed.get(&key) {
            self.contexts.list[known.index()].caller = None;
            return known;
        }
        let context = self.add_context(routine, key.3.clone(), Some((caller, edge)), (family, 0));
        self.framed.insert(key, context);
        self.frame(context);
        context
    }

    fn frame(&mut self, context: ContextId) {
        let (first, last) = self.ends(context);
        let start = self.node(context, self.held_at(first));
        self.edge(start, first, Action::Skip, Some(Link::Begin(context)));
        self.held[start.index()] = Some(self.contexts.get(context).locks.clone());
        let done = last.map(|last| {
            let done = self.node(context, self.held_at(last));
            self.edge(last, done, Action::Skip, Some(Link::End(context)));
            done
        });
        self.contexts.list[context.index()].entry = Entry::Framed { start, done };
        self.tasks.extend(done.map(Task::Place));
        self.tasks.extend([Task::Copy(context, 0), Task::Place(start)]);
    }

    /// The callee may spawn its threads any number of times, and its joins do not count.
    fn call_opaque(
        &mut self,
        edge: EdgeId,
        callee: ProcedureId,
        node: NodeId,
        target: Option<NodeId>,
    ) {
        let summaries = self.sharing.summaries;
        if !summaries.is_calm(callee) {
            let spawned = self.spawned.entry(summaries.graph.component(callee));
            for child in
                spawned.or_insert_with(|| spawned_by(self.program, self.sharing, callee)).clone()
            {
                self.edge(node, node, Action::Spawn(child), None);
            }
        }
        if let Some(target) = target {
            self.edge(node, target, Action::Skip, None);
        }
        self.opaque_calls.push(OpaqueCall { node, callee, edge });
    }

    fn add_context(
        &mut self,
        routine: Routine,
        locks: Holds,
        caller: Option<(ContextId, EdgeId)>,
        lineage: (Family, usize),
    ) -> ContextId {
        let (summaries, id) = (self.sharing.summaries, ContextId(self.contexts.list.len() as u32));
        let (first_node, nodes) = (self.held.len(), summaries.graph.nodes(routine));
        nodes.iter().for_each(|&node| _ = self.node(id, summaries.locks.held(node, &locks)));
        self.contexts.list.push(Context {
            entry: Entry::Thread,
            host: id,
            node_count: nodes.len(),
            routine,
            locks,
            caller,
            first_node,
        });
        self.contexts.of_routine.entry(routine).or_default().push(id);
        self.lineage.push(lineage);
        id
    }

    /// The copies of a context's entry, and of its exit if a path leads there.
    fn ends(&self, id: ContextId) -> (NodeId, Option<NodeId>) {
        let context = self.contexts.get(id);
        (
            NodeId::new(context.first_node),
            self.contexts.copy(id, self.program.exit(context.routine)),
        )
    }

    fn held_at(&self, node: NodeId) -> Holds {
        self.held[node.index()].clone().unwrap_or_default()
    }

    fn node(&mut self, context: ContextId, held: Holds) -> NodeId {
        self.contexts.of_node.push((context, None));
        self.held.push(Some(held));
        self.builder.node(self.thread)
    }

    fn edge(
        &mut self,
        from: NodeId,
        to: NodeId,
        action: Action<Copied<'p, S>>,
        link: Option<Link>,
    ) {
        if let Action::Spawn(child) = action
            && !std::mem::replace(&mut self.is_started[child.index()], true)
        {
            self.unexpanded.push(child);
        }
        self.contexts.links.push(link);
        self.builder.edge(from, to, action);
    }
}

/// A builder with the variables, locks, threads and regions of `program`, without their names.
fn declare<S, T>(program: &Program<S>) -> ProgramBuilder<T> {
    let mut builder = ProgramBuilder::new();
    for info in program.vars() {
        let in_procedure = matches!(info.scope.routine(), Some(Routine::Procedure(_)));
        builder.var("", info.var.sort(), if in_procedure { Scope::PerThread } else { info.scope });
    }
    program.locks().for_each(|(_, lock)| _ = builder.lock("", lock.kind));
    for (_, thread) in program.threads() {
        match thread.start {
            Start::Initial => builder.thread(""),
            _ => builder.spawned_thread(""),
        };
    }
    program.regions().iter().for_each(|region| builder.region("", region.vars.clone()));
    builder
}

/// The threads that `root` or one of its callees spawns.
fn spawned_by<S>(program: &Program<S>, sharing: &Sharing<'_>, root: ProcedureId) -> Vec<ThreadId> {
    let summaries = sharing.summaries;
    let (mut spawned, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![root]);
    while let Some(procedure) = pending.pop() {
        if summaries.is_calm(procedure) || !seen.insert(procedure) {
            continue;
        }
        let nodes = summaries.graph.nodes(Routine::Procedure(procedure)).iter();
        for &edge in nodes.flat_map(|&node| program.outgoing(node)) {
            match program.edge(edge).action {
                Action::Spawn(child) => spawned.push(child),
                Action::Call(callee) => pending.push(callee),
                _ => {}
            }
        }
    }
    spawned.sort_unstable();
    spawned.dedup();
    spawned
}
