//! Ownership in a graph without calls.

use std::collections::BTreeMap;

use ldrf_core::{EdgeId, LockId, NodeId, Program, Scope, Statement, ThreadId, Var, VarInfo};

use super::{Race, Writes};
use crate::structure::{Accesses, Flow, HeldLocks, Holds, Parallel};

#[derive(Debug)]
pub(crate) struct FlatOwnership {
    pub(crate) flow: Flow,
    pub(crate) parallel: Parallel,
    pub(crate) held: HeldLocks,
    pub(crate) accesses: Accesses,
    scopes: Vec<(Var, Scope)>,
    writes: Vec<Writes>,
    races: Vec<Race>,
}

impl FlatOwnership {
    pub(crate) fn of<S: Statement>(program: &Program<S>) -> Self {
        let flow = Flow::of(program);
        let held = HeldLocks::of(program, &flow);
        Self::given(program, flow, held)
    }

    pub(crate) fn given<S: Statement>(program: &Program<S>, flow: Flow, held: HeldLocks) -> Self {
        let mut ownership = Self {
            parallel: Parallel::of(program, &flow),
            accesses: Accesses::of(program, &flow),
            scopes: program.vars().iter().map(|info| (info.var, info.scope)).collect(),
            writes: Vec::new(),
            races: Vec::new(),
            flow,
            held,
        };
        let vars = program.vars().iter();
        ownership.writes = vars.clone().map(|info| ownership.summarise(program, info)).collect();
        ownership.races = vars.filter_map(|info| ownership.find_race(program, info.var)).collect();
        ownership
    }

    fn summarise<S>(&self, program: &Program<S>, info: &VarInfo) -> Writes {
        if info.scope != Scope::Shared {
            return Writes::default();
        }
        let mut nodes = BTreeMap::<&Holds, Vec<NodeId>>::new();
        for node in self.concurrent_writes(program, info.var).map(|(_, node)| node) {
            nodes.entry(self.held.at(node)).or_default().push(node);
        }
        let summary = |(locks, nodes): (&Holds, Vec<NodeId>)| {
            (locks.clone(), self.parallel.sites(nodes.iter().copied()))
        };
        Writes::new(nodes.into_iter().map(summary).collect())
    }

    fn find_race<S>(&self, program: &Program<S>, var: Var) -> Option<Race> {
        let source = |edge| program.edge(edge).source;
        let exposed =
            |edge: &EdgeId| self.is_exposed(source(*edge), var, self.held.at(source(*edge)));
        let other = self.accesses.edges(var).find(exposed)?;
        let (write, _) = self.concurrent_writes(program, var).find(|&(_, node)| {
            !self.held.at(node).excludes(self.held.at(source(other)))
                && self.parallel.overlaps(source(other), &self.parallel.sites([node].into_iter()))
        })?;
        let threads = [write, other].map(|edge| program.thread_of(source(edge)));
        Some(Race { var, write, other, threads })
    }

    /// The edges that write `var` while other threads may run, with their sources.
    pub(crate) fn concurrent_writes<'a, S>(
        &'a self,
        program: &'a Program<S>,
        var: Var,
    ) -> impl Iterator<Item = (EdgeId, NodeId)> + Clone {
        let writes =
            self.accesses.writers(var).iter().map(|&edge| (edge, program.edge(edge).source));
        writes.filter(|&(_, node)| !self.parallel.is_alone(node))
    }

    /// The threads that access `var`, each once.
    pub(crate) fn threads_accessing<S>(&self, program: &Program<S>, var: Var) -> Vec<ThreadId> {
        let sources = self.accesses.edges(var).map(|edge| program.edge(edge).source);
        let mut threads: Vec<_> = sources.map(|node| program.thread_of(node)).collect();
        threads.sort_unstable();
        threads.dedup();
        threads
    }

    /// Whether `var` is written while other threads may run, and always with `lock` held exclusively then.
    pub(crate) fn is_written_under(&self, var: Var, lock: LockId) -> bool {
        self.writes[var.index()].always_held.exclusive().contains(&lock)
    }

    /// Whether a write to `var` that `locks` do not keep out may run in parallel with `node`.
    pub(crate) fn is_exposed(&self, node: NodeId, var: Var, locks: &Holds) -> bool {
        self.writes[var.index()].reach(locks, |sites| self.parallel.overlaps(node, sites))
    }

    /// Whether the thread at `node` owns `var`. It owns its own locals, and nothing at a node that no
    /// path reaches.
    pub(crate) fn owns(&self, node: NodeId, var: Var) -> bool {
        let declared = self.scopes.get(var.index()).filter(|(declared, _)| *declared == var);
        self.flow.reaches(node)
            && declared.is_some_and(|(_, scope)| match scope.thread() {
                Some(thread) => thread == self.parallel.thread_of(node),
                None => !self.is_exposed(node, var, self.held.at(node)),
            })
    }

    /// Whether `var` is owned at each of its accesses.
    pub(crate) fn is_race_free(&self, var: Var) -> bool {
        self.races.binary_search_by_key(&var, |race| race.var).is_err()
    }

    /// One possible race for each variable that is not shown to be race free, by variable.
    pub(crate) fn races(&self) -> &[Race] {
        &self.races
    }

    /// Whether several instances of `thread` may run at once.
    pub(crate) fn is_replicated(&self, thread: ThreadId) -> bool {
        self.parallel.is_replicated(thread)
    }

    /// Whether another thread may be running while one is at `node`.
    pub(crate) fn is_concurrent(&self, node: NodeId) -> bool {
        self.flow.reaches(node) && !self.parallel.is_alone(node)
    }
}
