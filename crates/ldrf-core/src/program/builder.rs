//! Building a program step by step.

use std::sync::Arc;

use super::{
    Action, Adjacency, Assertion, AssertionId, BuildError, Declarations, Edge, EdgeId, Granularity,
    InlinedCall, InlinedCallId, Location, Lock, LockId, LockKind, NodeId, Procedure, ProcedureId,
    Program, Region, Role, Routine, Scope, SourceId, Start, SyncModel, Thread, ThreadId, VarInfo,
    first_callers, validate,
};
use crate::{Expr, Sort, Statement, Stmt, Var, VarSet};

/// Collects the parts of a [`Program`]. Mistakes are reported by [`build`](Self::build).
///
/// ```
/// use ldrf_core::{ProgramBuilder, Stmt};
///
/// let mut builder = ProgramBuilder::new();
/// let main = builder.thread("main");
/// let i = builder.local(main, "i");
/// let head = builder.entry(main);
/// builder.path(head, head, [Stmt::assume(i.lt(10)).into(), Stmt::assign(i, i + 1).into()]);
/// builder.edge(head, builder.exit(main), Stmt::assume(i.ge(10)).into());
/// assert_eq!(builder.build()?.edges().len(), 3);
/// # Ok::<(), ldrf_core::BuildError>(())
/// ```
#[derive(Clone, Debug)]
pub struct ProgramBuilder<S = Stmt> {
    pub(super) declarations: Declarations,
    pub(super) edges: Vec<Edge<S>>,
    location: Option<Location>,
    inlined_call: Option<InlinedCallId>,
    /// The first mistake that no part records: where it is, and what.
    mistake: Option<(String, String)>,
}

/// Stands in where a method is given an identifier from elsewhere, so that `build` reports it.
const MISSING: usize = u32::MAX as usize;

impl<S> Default for ProgramBuilder<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> ProgramBuilder<S> {
    /// A builder with nothing in it.
    pub fn new() -> Self {
        Self::from_parts(Declarations::default(), Vec::new())
    }

    pub(super) fn from_parts(declarations: Declarations, edges: Vec<Edge<S>>) -> Self {
        Self { declarations, edges, location: None, inlined_call: None, mistake: None }
    }

    /// Declares a variable.
    pub fn var(&mut self, name: impl Into<String>, sort: Sort, scope: Scope) -> Var {
        let var = Var::new(self.declarations.vars.len() as u32, sort);
        self.declarations.vars.push(VarInfo { var, name: name.into(), scope, role: Role::Data });
        var
    }

    /// Declares a shared integer variable.
    pub fn shared(&mut self, name: impl Into<String>) -> Var {
        self.var(name, Sort::Integer, Scope::Shared)
    }

    /// Declares an integer variable of which each instance of `thread` has its own copy.
    pub fn local(&mut self, thread: ThreadId, name: impl Into<String>) -> Var {
        self.var(name, Sort::Integer, Scope::Local(thread))
    }

    /// Sets what `var` stands for; at first it is [`Role::Data`].
    pub fn set_role(&mut self, var: Var, role: Role) {
        match self.declarations.vars.get_mut(var.index()).filter(|info| info.var == var) {
            Some(info) => info.role = role,
            None => self.note_undeclared("variable", var),
        }
    }

    /// Declares a lock.
    pub fn lock(&mut self, name: impl Into<String>, kind: LockKind) -> LockId {
        self.declarations.locks.push(Lock { name: name.into(), kind });
        LockId::new(self.declarations.locks.len() - 1)
    }

    /// Declares a lock of the ordinary kind.
    pub fn mutex(&mut self, name: impl Into<String>) -> LockId {
        self.lock(name, LockKind::Mutex)
    }

    /// Declares a [family](LockKind::Family) of locks.
    pub fn family(&mut self, name: impl Into<String>) -> LockId {
        self.lock(name, LockKind::Family)
    }

    /// Declares a thread that runs from the start of the program.
    pub fn thread(&mut self, name: impl Into<String>) -> ThreadId {
        self.add_thread(name.into(), Start::Initial)
    }

    /// Declares a thread that runs when it is spawned.
    pub fn spawned_thread(&mut self, name: impl Into<String>) -> ThreadId {
        self.add_thread(name.into(), Start::Spawned)
    }

    fn add_thread(&mut self, name: String, start: Start) -> ThreadId {
        let thread = ThreadId::new(self.declarations.threads.len());
        let (entry, exit) = (self.node(thread), self.node(thread));
        self.declarations.threads.push(Thread { name, start, entry, exit });
        thread
    }

    /// Declares a procedure.
    ///
    /// ```
    /// use ldrf_core::{Action, ProgramBuilder, Sort, Stmt};
    ///
    /// let mut builder = ProgramBuilder::new();
    /// let next = builder.procedure("next");
    /// let n = builder.parameter(next, "n", Sort::Integer);
    /// let result = builder.result(next, "result", Sort::Integer);
    /// builder.procedure_body(next, [Stmt::assign(result, n + 1).into()]);
    ///
    /// let (main, x) = (builder.thread("main"), builder.shared("x"));
    /// builder.body(main, [Stmt::assign(n, x).into(), Action::Call(next), Stmt::assign(x, result).into()]);
    /// assert!(builder.build()?.to_string().contains("call(next)"));
    /// # Ok::<(), ldrf_core::BuildError>(())
    /// ```
    pub fn procedure(&mut self, name: impl Into<String>) -> ProcedureId {
        let procedure = ProcedureId::new(self.declarations.procedures.len());
        let [entry, exit] = [(); 2].map(|()| self.node_in(Routine::Procedure(procedure)));
        let (name, parameters, results) = (name.into(), Vec::new(), Vec::new());
        self.declarations.procedures.push(Procedure { name, entry, exit, parameters, results });
        procedure
    }

    /// Declares the next variable that the callers of `procedure` set.
    pub fn parameter(
        &mut self,
        procedure: ProcedureId,
        name: impl Into<String>,
        sort: Sort,
    ) -> Var {
        let var = self.var(name, sort, Scope::PerThread);
        self.with_procedure(procedure, |procedure| procedure.parameters.push(var));
        var
    }

    /// Declares the next variable that `procedure` sets for its callers.
    pub fn result(&mut self, procedure: ProcedureId, name: impl Into<String>, sort: Sort) -> Var {
        let var = self.var(name, sort, Scope::PerThread);
        self.with_procedure(procedure, |procedure| procedure.results.push(var));
        var
    }

    fn with_procedure(&mut self, procedure: ProcedureId, change: impl FnOnce(&mut Procedure)) {
        match self.declarations.procedures.get_mut(procedure.index()) {
            Some(declared) => change(declared),
            None => self.note_undeclared("procedure", procedure),
        }
    }

    fn note_undeclared(&mut self, kind: &'static str, id: impl std::fmt::Display) {
        self.note_mistake(format!("{kind} {id}"), validate::undeclared(kind, id));
    }

    pub(super) fn note_mistake(&mut self, part: String, problem: String) {
        self.mistake.get_or_insert((part, problem));
    }

    /// Declares that `vars` are accessed as a unit.
    pub fn region(&mut self, name: impl Into<String>, vars: impl Into<VarSet>) {
        self.declarations.regions.push(Region { name: name.into(), vars: vars.into() });
    }

    /// Declares an assertion at the current [location](Self::set_location).
    pub fn assertion(&mut self, text: impl Into<String>) -> AssertionId {
        self.declarations.assertions.push(Assertion { text: text.into(), location: self.location });
        AssertionId::new(self.declarations.assertions.len() - 1)
    }

    /// Names a source file. The first is [`SourceId::MAIN`].
    pub fn source(&mut self, name: impl Into<String>) -> SourceId {
        self.declarations.sources.push(name.into());
        SourceId::new(self.declarations.sources.len() - 1)
    }

    /// Sets the location of the edges and assertions that are added from now on.
    pub fn set_location(&mut self, location: Option<Location>) {
        self.location = location;
    }

    /// Records a call of `callee` at the current location, within the current inlined call, that has been
    /// replaced by a copy of its code.
    ///
    /// ```
    /// use ldrf_core::{Action, ProgramBuilder, Stmt};
    ///
    /// let mut builder = ProgramBuilder::<Stmt>::new();
    /// let main = builder.thread("main");
    /// let call = builder.inlined_call("helper");
    /// builder.set_inlined_call(Some(call));
    /// let step = builder.edge(builder.entry(main), builder.exit(main), Action::Skip);
    /// assert!(builder.build()?.inlined_calls(step).map(|call| &call.callee).eq(["helper"]));
    /// # Ok::<(), ldrf_core::BuildError>(())
    /// ```
    pub fn inlined_call(&mut self, callee: impl Into<String>) -> InlinedCallId {
        let call = InlinedCall {
            callee: callee.into(),
            location: self.location,
            outer: self.inlined_call,
        };
        self.declarations.inlined_calls.push(call);
        InlinedCallId::new(self.declarations.inlined_calls.len() - 1)
    }

    /// Sets the inlined call that the edges and inlined calls which are added from now on are part of.
    pub fn set_inlined_call(&mut self, call: Option<InlinedCallId>) {
        match call.filter(|call| call.index() >= self.declarations.inlined_calls.len()) {
            Some(call) => self.note_undeclared("inlined call", call),
            None => self.inlined_call = call,
        }
    }

    /// Sets what another thread can come between.
    pub fn set_granularity(&mut self, granularity: Granularity) {
        self.declarations.granularity = granularity;
    }

    /// Sets whether the actions show all that orders the threads.
    pub fn set_sync_model(&mut self, model: SyncModel) {
        self.declarations.sync_model = model;
    }

    /// The node where `thread` starts.
    pub fn entry(&self, thread: ThreadId) -> NodeId {
        self.declarations.threads.get(thread.index()).map_or(NodeId::new(MISSING), |t| t.entry)
    }

    /// The node where `thread` has finished.
    pub fn exit(&self, thread: ThreadId) -> NodeId {
        self.declarations.threads.get(thread.index()).map_or(NodeId::new(MISSING), |t| t.exit)
    }

    /// The node where a call of `procedure` starts.
    pub fn procedure_entry(&self, procedure: ProcedureId) -> NodeId {
        let declared = self.declarations.procedures.get(procedure.index());
        declared.map_or(NodeId::new(MISSING), |procedure| procedure.entry)
    }

    /// The node where a call of `procedure` returns.
    pub fn procedure_exit(&self, procedure: ProcedureId) -> NodeId {
        let declared = self.declarations.procedures.get(procedure.index());
        declared.map_or(NodeId::new(MISSING), |procedure| procedure.exit)
    }

    /// Adds a node to `thread`.
    pub fn node(&mut self, thread: ThreadId) -> NodeId {
        self.node_in(Routine::Thread(thread))
    }

    /// Adds a node to a thread or a procedure.
    pub fn node_in(&mut self, routine: Routine) -> NodeId {
        self.declarations.node_routines.push(routine);
        NodeId::new(self.declarations.node_routines.len() - 1)
    }

    /// Adds a step between two nodes of one thread or procedure.
    pub fn edge(&mut self, source: NodeId, target: NodeId, action: Action<S>) -> EdgeId {
        if self.inlined_call.is_some() {
            self.declarations.inlined_at.resize(self.edges.len(), None);
            self.declarations.inlined_at.push(self.inlined_call);
        }
        self.edges.push(Edge { source, target, action, location: self.location });
        EdgeId::new(self.edges.len() - 1)
    }

    /// Adds a step from `source` to a new node, and returns that node.
    pub fn step(&mut self, source: NodeId, action: Action<S>) -> NodeId {
        let routine = self.declarations.node_routines.get(source.index()).copied();
        let target = routine.map_or(source, |routine| self.node_in(routine));
        self.edge(source, target, action);
        target
    }

    /// Adds steps that lead from `source` to `target` through `actions` in order.
    pub fn path(
        &mut self,
        mut source: NodeId,
        target: NodeId,
        actions: impl IntoIterator<Item = Action<S>>,
    ) {
        let mut actions = actions.into_iter();
        let mut current = actions.next().unwrap_or(Action::Skip);
        for next in actions {
            source = self.step(source, std::mem::replace(&mut current, next));
        }
        self.edge(source, target, current);
    }

    /// Adds steps that lead from the entry of `thread` to its exit through `actions` in order.
    pub fn body(&mut self, thread: ThreadId, actions: impl IntoIterator<Item = Action<S>>) {
        self.path(self.entry(thread), self.exit(thread), actions);
    }

    /// Adds steps that lead from the entry of `procedure` to its exit through `actions` in order.
    pub fn procedure_body(
        &mut self,
        procedure: ProcedureId,
        actions: impl IntoIterator<Item = Action<S>>,
    ) {
        self.path(self.procedure_entry(procedure), self.procedure_exit(procedure), actions);
    }

    /// Records that `edge` over-approximates its source, and `what` it stands in for, such as "the
    /// result of `getenv`". Reports name it where an open verdict rests on it.
    pub fn approximate(&mut self, edge: EdgeId, what: impl Into<Arc<str>>) {
        if edge.index() >= self.edges.len() {
            return self.note_undeclared("edge", edge);
        }
        self.declarations.approximations.insert(edge, what.into());
    }

    /// Gives an edge a new target and action. It keeps its identifier, source and location.
    pub fn replace_edge(&mut self, edge: EdgeId, target: NodeId, action: Action<S>) {
        match self.edges.get_mut(edge.index()) {
            Some(old) => (old.target, old.action) = (target, action),
            None => self.note_undeclared("edge", edge),
        }
    }
}

impl ProgramBuilder {
    /// The steps of a call that passes `arguments` to the parameters of `procedure`, and stores its
    /// results in `targets`. Results beyond the targets are dropped.
    ///
    /// The parameters are set one after another, so an argument should not read one of them.
    ///
    /// ```
    /// use ldrf_core::{ProgramBuilder, Sort, Stmt};
    ///
    /// let mut builder = ProgramBuilder::new();
    /// let next = builder.procedure("next");
    /// let n = builder.parameter(next, "n", Sort::Integer);
    /// let result = builder.result(next, "result", Sort::Integer);
    /// builder.procedure_body(next, [Stmt::assign(result, n + 1).into()]);
    ///
    /// let (main, x) = (builder.thread("main"), builder.shared("x"));
    /// let steps = builder.call(next, [x.into()], [x]);
    /// builder.body(main, steps);
    /// assert!(builder.build()?.to_string().contains("x := result"));
    /// # Ok::<(), ldrf_core::BuildError>(())
    /// ```
    pub fn call(
        &mut self,
        procedure: ProcedureId,
        arguments: impl IntoIterator<Item = Expr>,
        targets: impl IntoIterator<Item = Var>,
    ) -> Vec<Action> {
        let Some(callee) = self.declarations.procedures.get(procedure.index()) else {
            return vec![Action::Call(procedure)];
        };
        let (arguments, targets) = (Vec::from_iter(arguments), Vec::from_iter(targets));
        let (takes, gives) = (callee.parameters.len(), callee.results.len());
        if arguments.len() != takes || targets.len() > gives {
            let problem = format!(
                "it has {takes} parameters and {gives} results, but a call has {} arguments and {} targets",
                arguments.len(),
                targets.len()
            );
            self.mistake.get_or_insert((format!("procedure `{}`", callee.name), problem));
        }
        let passes = callee.parameters.iter().zip(arguments).map(|(&to, it)| Stmt::Assign(to, it));
        let stores = targets.into_iter().zip(&callee.results).map(|(to, &it)| Stmt::assign(to, it));
        let call = passes.map(Action::from).chain([Action::Call(procedure)]);
        call.chain(stores.map(Action::from)).collect()
    }
}

impl<S: Statement> ProgramBuilder<S> {
    /// Checks the parts and makes the program. O(size of the program).
    ///
    /// # Errors
    /// The first mistake found, with the part that has it.
    pub fn build(self) -> Result<Program<S>, BuildError> {
        let Self { declarations, edges, mistake, .. } = self;
        validate::check(&declarations, &edges, mistake)?;
        let nodes = declarations.node_routines.len();
        let outgoing = Adjacency::new(nodes, &edges, |edge| edge.source);
        let incoming = Adjacency::new(nodes, &edges, |edge| edge.target);
        let first_callers = first_callers(&declarations, &edges);
        Ok(Program { declarations, edges, outgoing, incoming, first_callers })
    }
}
