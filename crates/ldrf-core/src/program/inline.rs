//! Replacing each call by a copy of its callee.

use std::collections::{HashMap, HashSet};

use super::{
    Action, CallGraph, Declarations, EdgeId, NodeId, ProcedureId, Program, ProgramBuilder, Routine,
    Scope, ThreadId,
};
use crate::{Statement, Stmt, Var};

/// A program without procedures that has the executions of one with them; see [`Program::inline`].
#[derive(Clone, Debug)]
pub struct Inlined {
    program: Program,
    origins: Vec<Option<EdgeId>>,
}

impl Inlined {
    /// The program. Its threads, locks, assertions and variables keep their identifiers, but each
    /// thread uses new [local](Scope::Local) variables in place of those of procedures and the
    /// [per-thread](Scope::PerThread) ones.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The edge that `edge` is a copy of. `None` for the steps that begin and end a call.
    pub fn origin(&self, edge: EdgeId) -> Option<EdgeId> {
        self.origins[edge.index()]
    }
}

impl Program {
    /// The program with each call replaced by a copy of its callee. `None` if a thread can reach a
    /// recursion, or if the result would have more than `max_edges` edges.
    ///
    /// ```
    /// use ldrf_core::{Action, ProgramBuilder, Stmt};
    ///
    /// let mut builder = ProgramBuilder::new();
    /// let (bump, main, x) = (builder.procedure("bump"), builder.thread("main"), builder.shared("x"));
    /// builder.procedure_body(bump, [Stmt::assign(x, x + 1).into()]);
    /// builder.body(main, [Action::Call(bump), Action::Call(bump)]);
    /// let inlined = builder.build()?.inline(100).expect("it is small");
    /// assert_eq!(inlined.program().to_string().matches("x := x + 1").count(), 2);
    /// # Ok::<(), ldrf_core::BuildError>(())
    /// ```
    pub fn inline(&self, max_edges: usize) -> Option<Inlined> {
        let mut inliner = Inliner::new(self);
        for (thread, declared) in self.threads() {
            let ends = [declared.entry, declared.exit].map(|_| inliner.builder.node(thread));
            let copy = &mut inliner.builder.declarations.threads[thread.index()];
            [copy.entry, copy.exit] = ends;
            let mut pending = vec![(Routine::Thread(thread), ends)];
            while let Some((routine, ends)) = pending.pop() {
                inliner.copy(thread, routine, ends, &mut pending)?;
                if inliner.origins.len() > max_edges {
                    return None;
                }
            }
        }
        let program = inliner.builder.build().ok()?;
        Some(Inlined { program, origins: inliner.origins })
    }
}

struct Inliner<'p> {
    program: &'p Program,
    calls: CallGraph,
    builder: ProgramBuilder,
    origins: Vec<Option<EdgeId>>,
    locals: HashMap<(ThreadId, Var), Var>,
    /// By procedure: its variables that may be read before they are written.
    unset: Vec<Vec<Var>>,
}

impl<'p> Inliner<'p> {
    fn new(program: &'p Program) -> Self {
        let mut declarations = Declarations {
            procedures: Vec::new(),
            node_routines: Vec::new(),
            approximations: Default::default(),
            ..program.declarations.clone()
        };
        for info in &mut declarations.vars {
            if let Scope::Frame(_) | Scope::FrameTemporary(_) = info.scope {
                info.scope = Scope::PerThread;
            }
        }
        Self {
            calls: CallGraph::of(program),
            builder: ProgramBuilder::from_parts(declarations, Vec::new()),
            origins: Vec::new(),
            locals: HashMap::new(),
            unset: unset_at_entry(program),
            program,
        }
    }

    /// Copies `routine` between `entry` and `exit`, and leaves its callees in `pending`.
    fn copy(
        &mut self,
        thread: ThreadId,
        routine: Routine,
        [entry, exit]: [NodeId; 2],
        pending: &mut Vec<(Routine, [NodeId; 2])>,
    ) -> Option<()> {
        let program = self.program;
        let mut copies =
            HashMap::from([(program.entry(routine), entry), (program.exit(routine), exit)]);
        for node in self.calls.nodes(routine).to_vec() {
            for &id in program.outgoing(node) {
                let edge = program.edge(id);
                let [source, target] = [edge.source, edge.target]
                    .map(|node| *copies.entry(node).or_insert_with(|| self.builder.node(thread)));
                self.builder.set_location(edge.location);
                if let Action::Call(callee) = edge.action {
                    if self.calls.is_recursive(callee) {
                        return None;
                    }
                    let ends = self.call(thread, callee, source, target);
                    pending.push((Routine::Procedure(callee), ends));
                    continue;
                }
                let mut action = edge.action.map(|statement| self.rename(thread, statement).into());
                action.rename(|var| self.local(thread, var), |lock| lock);
                let copy = self.builder.edge(source, target, action);
                self.origins.push(Some(id));
                if let Some(what) = program.declarations.approximations.get(&id) {
                    self.builder.approximate(copy, what.clone());
                }
            }
        }
        Some(())
    }

    /// Adds the steps around a copy of `callee`, and returns the nodes for its entry and exit.
    fn call(
        &mut self,
        thread: ThreadId,
        callee: ProcedureId,
        from: NodeId,
        to: NodeId,
    ) -> [NodeId; 2] {
        let [entry, exit] = [(); 2].map(|()| self.builder.node(thread));
        let unset = self.unset[callee.index()].clone().into_iter();
        let resets: Vec<_> = unset.map(|v| Stmt::assign(self.local(thread, v), 0).into()).collect();
        self.builder.path(from, entry, resets);
        self.builder.edge(exit, to, Action::Skip);
        self.origins.resize(self.builder.edges.len(), None);
        [entry, exit]
    }

    fn local(&mut self, thread: ThreadId, var: Var) -> Var {
        let info = self.program.var(var);
        let scope = match info.scope {
            Scope::Shared | Scope::Local(_) | Scope::Temporary(_) => return var,
            Scope::PerThread | Scope::Frame(_) => Scope::Local(thread),
            Scope::FrameTemporary(_) => Scope::Temporary(thread),
        };
        let declare = || self.builder.var(&info.name, var.sort(), scope);
        *self.locals.entry((thread, var)).or_insert_with(declare)
    }

    fn rename(&mut self, thread: ThreadId, statement: &Stmt) -> Stmt {
        statement.rename(&mut |var| self.local(thread, var))
    }
}

/// By procedure: its variables that some path may read before it writes them.
fn unset_at_entry(program: &Program) -> Vec<Vec<Var>> {
    /// A longer search gives up, and takes the variable for unset.
    const NODES_PER_READ: usize = 64;

    let mut readers = vec![Vec::new(); program.vars().len()];
    for (_, edge) in program.edges() {
        let reads = edge.action.statement().map(Stmt::reads).unwrap_or_default();
        reads
            .iter()
            .chain(edge.action.key())
            .for_each(|var| readers[var.index()].push(edge.source));
    }
    let mut unset = vec![Vec::new(); program.procedures().len()];
    for (info, mut pending) in program.vars().iter().zip(readers) {
        let Some(Routine::Procedure(owner)) = info.scope.routine() else { continue };
        let (mut live, allowance) = (HashSet::new(), NODES_PER_READ * pending.len());
        while let Some(node) = pending.pop() {
            if node == program.procedure(owner).entry || live.len() > allowance {
                unset[owner.index()].push(info.var);
                break;
            }
            if live.insert(node) {
                let before = program.incoming(node).iter().map(|&edge| program.edge(edge));
                let sets = |statement: &Stmt| statement.writes().contains(info.var);
                let keeping = before.filter(|edge| !edge.action.statement().is_some_and(sets));
                pending.extend(keeping.map(|edge| edge.source));
            }
        }
    }
    unset
}
