//! The result of a solve.

use std::fmt;
use std::sync::OnceLock;

use ldrf_core::{
    EdgeId, LockId, Mix, NodeId, Program, Region, Routine, Scope, Statement, Stmt, ThreadId,
    Transfer, Var, VarSet,
};

use crate::calls::{ContextId, Entry};
use crate::plan::Route;
use crate::solve::{Code, Equations};
use crate::{Ownership, StopReason};

/// The calls of a procedure that are analysed together, or the body of a thread.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Context {
    /// The thread that makes the calls.
    pub thread: ThreadId,
    /// Locks that it holds exclusively at each, in increasing order.
    pub locks: Vec<LockId>,
    /// Further locks that it holds at each, perhaps only shared, in increasing order.
    pub shared_locks: Vec<LockId>,
    /// The call string: the last calls that lead to each of them, the outermost first, up to 32.
    pub calls: Vec<EdgeId>,
    /// Whether the call string starts in the thread's body. It does not in a recursion, or past the
    /// [budget](crate::Solver::with_context_budget).
    pub is_complete: bool,
}

const MAX_CALL_STRING: usize = 32;

/// The facts that a [`Solver`](crate::Solver) found.
///
/// If the solve stopped early, every fact is top. Facts are kept at a few nodes and replayed from
/// there, so a query costs up to 16 steps of the domain in each [`Context`].
pub struct Solution<'p, D, S = Stmt> {
    pub(crate) equations: Equations<'p, S, D>,
    pub(crate) stop_reason: StopReason,
    work: u64,
    ownership: OnceLock<Ownership>,
    find_ownership: fn(&Program<S>) -> Ownership,
}

impl<'p, D, S> Solution<'p, D, S> {
    pub(crate) fn new(equations: Equations<'p, S, D>, stop_reason: StopReason, work: u64) -> Self
    where
        S: Statement,
    {
        Self {
            equations,
            stop_reason,
            work,
            ownership: OnceLock::new(),
            find_ownership: Ownership::of,
        }
    }

    /// Why the solve ended.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }

    /// The number of operations on facts, each counted by its [weight](ldrf_core::Lattice::weight),
    /// and some for each node in each context of a program with procedures.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// The program that was solved.
    pub fn program(&self) -> &'p Program<S> {
        self.equations.program
    }

    /// The ownership on which the facts rest.
    pub fn ownership(&self) -> &Ownership {
        self.ownership.get_or_init(|| match self.equations.code {
            Code::Flat(_) => Ownership::flat(self.equations.plan.views.ownership.clone()),
            Code::Expanded(_) => (self.find_ownership)(self.program()),
        })
    }

    /// The groups of shared variables that crossed synchronisations together. Each shared variable
    /// that is accessed is in exactly one.
    pub fn regions(&self) -> impl Iterator<Item = &VarSet> {
        let regions = self.equations.plan.views.regions.iter().map(|(_, region)| &region.vars);
        regions.filter(|vars| vars.iter().all(|var| self.program().var(var).scope == Scope::Shared))
    }

    /// The declared regions that were not used, because writes to their members may race.
    pub fn rejected_regions(&self) -> impl Iterator<Item = &'p Region> {
        let positions = self.equations.plan.views.regions.rejected.iter();
        positions.map(|&position| &self.program().regions()[position])
    }

    /// The nodes of the solved graph that stand for `node`.
    fn copies(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let Equations { code, contexts, program, .. } = &self.equations;
        let all = contexts.of_routine(program.routine_of(node)).iter();
        let itself = matches!(code, Code::Flat(_)).then_some(node);
        all.filter_map(move |&context| contexts.copy(context, node)).chain(itself)
    }

    fn context_of(&self, copy: NodeId) -> Context {
        let Equations { code, contexts, plan, .. } = &self.equations;
        let thread = plan.views.thread_of(copy);
        let mut context = Context {
            thread,
            locks: Vec::new(),
            shared_locks: Vec::new(),
            calls: Vec::new(),
            is_complete: true,
        };
        if let Code::Expanded(_) = code {
            let mut outermost: ContextId = contexts.of_node(copy);
            context.locks = contexts.get(outermost).locks.exclusive().to_vec();
            context.shared_locks = contexts.get(outermost).locks.shared().collect();
            while let Some((caller, call)) = contexts.get(outermost).caller
                && context.calls.len() < MAX_CALL_STRING
            {
                context.calls.push(call);
                outermost = caller;
            }
            context.calls.reverse();
            context.is_complete = contexts.get(outermost).entry == Entry::Thread;
        }
        context
    }

    /// Whether the raw fact at `node` of the solved graph is right about `var`, and `var` is in scope.
    fn is_current(&self, node: NodeId, var: Var) -> bool {
        let (program, views) = (self.program(), &self.equations.plan.views);
        let Some(info) = program.vars().get(var.index()) else { return false };
        let Equations { code, contexts, .. } = &self.equations;
        if let (Code::Expanded(_), Some(owner)) = (code, info.scope.routine()) {
            return owner == contexts.get(contexts.of_node(node)).routine;
        }
        let (Scope::Shared, Some(region)) = (info.scope, views.regions.of(var)) else {
            return views.ownership.owns(node, var);
        };
        let is_accessed = |&edge| views.ownership.accesses.vars(edge).any(|other| other == var);
        match views.regions.get(region).route {
            Route::Direct => !views.is_stale(node, var, region),
            Route::Flood => {
                views.ownership.owns(node, var) || code.outgoing(node).iter().any(is_accessed)
            }
        }
    }
}

impl<D: Transfer<S> + Mix, S> Solution<'_, D, S> {
    /// What holds whenever a thread is at `node`, of variables that it owns there. Bottom if no
    /// execution gets there. In a procedure it is the join over all contexts.
    ///
    /// It leaves out the shared variables that the thread has no use for, and those behind a lock
    /// whose current section does not touch their region.
    pub fn fact(&self, node: NodeId) -> D {
        self.join(self.copies(node).map(|copy| self.fact_of_copy(copy)))
    }

    /// The [`fact`](Self::fact) at `node` in each context in which a path leads there. Each time that
    /// a thread is at `node`, one of them holds. If the solve stopped early, there is one for each thread.
    ///
    /// ```
    /// use ldrf_core::{Numeric, ProgramBuilder, Sort};
    /// use ldrf_domains::Intervals;
    /// use ldrf_scfg::Solver;
    ///
    /// let mut builder = ProgramBuilder::new();
    /// let (show, main) = (builder.procedure("show"), builder.thread("main"));
    /// let n = builder.parameter(show, "n", Sort::Integer);
    /// builder.procedure_body(show, []);
    /// let calls = [1, 5].map(|value| builder.call(show, [value.into()], []));
    /// builder.body(main, calls.concat());
    /// let program = builder.build()?;
    ///
    /// let solution = Solver::new(&program).solve::<Intervals>();
    /// let facts = solution.facts_by_context(program.procedure(show).entry);
    /// assert!(facts[0].1.entails(&n.eq(1)) && facts[1].1.entails(&n.eq(5)));
    /// # Ok::<(), ldrf_core::BuildError>(())
    /// ```
    pub fn facts_by_context(&self, node: NodeId) -> Vec<(Context, D)> {
        if self.stop_reason == StopReason::Converged {
            return self
                .copies(node)
                .map(|it| (self.context_of(it), self.fact_of_copy(it)))
                .collect();
        }
        let routine = self.program().routine_of(node);
        let is_complete = matches!(routine, Routine::Thread(_));
        let threads = self.program().threads().map(|(thread, _)| thread);
        let possible = threads.filter(|&thread| !is_complete || routine == Routine::Thread(thread));
        let context = |thread| Context {
            thread,
            locks: Vec::new(),
            shared_locks: Vec::new(),
            calls: Vec::new(),
            is_complete,
        };
        possible.map(|thread| (context(thread), D::top())).collect()
    }

    pub(crate) fn fact_of_copy(&self, copy: NodeId) -> D {
        if self.stop_reason != StopReason::Converged {
            return D::top();
        }
        let mut fact = self.equations.at_node(copy);
        fact.retain(|var| self.is_current(copy, var));
        fact
    }

    fn join(&self, mut facts: impl Iterator<Item = D>) -> D {
        if self.stop_reason != StopReason::Converged {
            return D::top();
        }
        let mut joined = facts.next().unwrap_or_else(D::bottom);
        facts.for_each(|fact| _ = joined.join(&fact));
        joined
    }

    /// What holds of the variables that the statement on `edge` reads, whenever it reads them.
    ///
    /// This is the query with which to check a statement. Unlike [`fact`](Self::fact) it covers
    /// variables that race, and its cost does not grow with the other variables.
    pub fn operands(&self, edge: EdgeId) -> D {
        self.join(self.operands_by_context(edge).map(|(_, fact)| fact))
    }

    /// The [`operands`](Self::operands) of `edge` in each context, before they are joined. A check that
    /// passes on each of them may fail on their join.
    pub fn operands_by_context(&self, edge: EdgeId) -> impl Iterator<Item = (Context, D)> {
        let Equations { program, code, plan, .. } = &self.equations;
        let source = program.edge(edge).source;
        let position = program.outgoing(source).partition_point(|&other| other < edge);
        let has_converged = self.stop_reason == StopReason::Converged;
        let copies = self.copies(source).filter(move |_| has_converged);
        let facts = copies.map(move |copy| {
            let edge = code.outgoing(copy)[position];
            let operands = plan.views.ownership.accesses.reads(edge);
            (self.context_of(copy), self.equations.before_action(edge).project(operands))
        });
        facts.chain(if has_converged { Vec::new() } else { self.facts_by_context(source) })
    }

    /// The fact at `node` as the solver has it, for debugging. It may be **wrong** about variables
    /// that [`fact`](Self::fact) leaves out, and may mention hidden variables.
    pub fn unsound_raw_fact(&self, node: NodeId) -> D {
        self.join(self.copies(node).map(|copy| self.equations.at_node(copy)))
    }
}

impl<D, S> fmt::Debug for Solution<'_, D, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut solution = f.debug_struct("Solution");
        solution.field("stop_reason", &self.stop_reason).field("work", &self.work);
        solution.finish_non_exhaustive()
    }
}
