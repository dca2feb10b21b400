//! Ownership and possible races, from must-held locks and spawn and join order.

use std::collections::BTreeMap;

use ldrf_core::{EdgeId, LockId, NodeId, Program, Scope, Statement, ThreadId, Var, VarInfo};

use crate::structure::{Accesses, Flow, HeldLocks, LockSet, Parallel, Sites};

/// Two accesses to a variable that may run in parallel without a common lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Race {
    /// The variable.
    pub var: Var,
    /// A step that writes it.
    pub write: EdgeId,
    /// A step that reads or writes it: perhaps the same one, in another instance of the thread.
    pub other: EdgeId,
}

/// The writes to a variable while other threads run.
#[derive(Clone, Debug, Default)]
struct Writes {
    by_locks: Vec<(LockSet, Sites)>,
    always_held: LockSet,
}

/// Which variables a thread can rely on at each node, and which may race.
///
/// A variable is *owned* at a node if no write to it can run in parallel with that node without a
/// common lock. The answers are sound and incomplete: they look at no value, so a hand-off through a
/// flag counts as a race.
///
/// ```
/// use ldrf_core::{Action, ProgramBuilder, Stmt};
/// use ldrf_scfg::Ownership;
///
/// let mut builder = ProgramBuilder::new();
/// let x = builder.shared("x");
/// let (main, worker) = (builder.thread("main"), builder.spawned_thread("worker"));
/// builder.body(worker, [Stmt::assign(x, 1).into()]);
/// let running = builder.step(builder.entry(main), Action::Spawn(worker));
/// let joined = builder.step(running, Action::Join(worker));
/// let ownership = Ownership::of(&builder.build()?);
/// assert!(!ownership.owns(running, x) && ownership.owns(joined, x));
/// # Ok::<(), ldrf_core::BuildError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ownership {
    pub(crate) flow: Flow,
    pub(crate) parallel: Parallel,
    pub(crate) held: HeldLocks,
    pub(crate) accesses: Accesses,
    scopes: Vec<(Var, Scope)>,
    writes: Vec<Writes>,
    races: Vec<Race>,
}

impl Ownership {
    /// Computes it, in time near linear in the program.
    pub fn of<S: Statement>(program: &Program<S>) -> Self {
        let flow = Flow::of(program);
        let mut ownership = Self {
            parallel: Parallel::of(program, &flow),
            held: HeldLocks::of(program, &flow),
            accesses: Accesses::of(program, &flow),
            scopes: program.vars().iter().map(|info| (info.var, info.scope)).collect(),
            writes: Vec::new(),
            races: Vec::new(),
            flow,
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
        let mut nodes = BTreeMap::<&[LockId], Vec<NodeId>>::new();
        for node in self.concurrent_writes(program, info.var).map(|(_, node)| node) {
            nodes.entry(self.held.at(node)).or_default().push(node);
        }
        let mut always_held = LockSet::from(nodes.keys().next().copied().unwrap_or_default());
        always_held.retain(|lock| nodes.keys().all(|locks| locks.contains(lock)));
        let summary = |(locks, nodes): (&[LockId], Vec<NodeId>)| {
            (locks.into(), self.parallel.sites(nodes.iter().copied()))
        };
        Writes { by_locks: nodes.into_iter().map(summary).collect(), always_held }
    }

    fn find_race<S>(&self, program: &Program<S>, var: Var) -> Option<Race> {
        let source = |edge| program.edge(edge).source;
        let exposed =
            |edge: &EdgeId| self.is_exposed(source(*edge), var, self.held.at(source(*edge)));
        let other = self.accesses.edges(var).find(exposed)?;
        let (write, _) = self.concurrent_writes(program, var).find(|&(_, node)| {
            !share_a_lock(self.held.at(node), self.held.at(source(other)))
                && self.parallel.overlaps(source(other), &self.parallel.sites([node].into_iter()))
        })?;
        Some(Race { var, write, other })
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

    /// Whether a write to `var` that holds none of `locks` may run in parallel with `node`.
    pub(crate) fn is_exposed(&self, node: NodeId, var: Var, locks: &[LockId]) -> bool {
        let writes = &self.writes[var.index()];
        !share_a_lock(&writes.always_held, locks)
            && writes.by_locks.iter().any(|(held, sites)| {
                !share_a_lock(held, locks) && self.parallel.overlaps(node, sites)
            })
    }

    /// Whether the thread at `node` owns `var`. It owns its own locals, and nothing at a node that no
    /// path reaches.
    pub fn owns(&self, node: NodeId, var: Var) -> bool {
        let declared = self.scopes.get(var.index()).filter(|(declared, _)| *declared == var);
        self.flow.reaches(node)
            && declared.is_some_and(|(_, scope)| match scope.thread() {
                Some(thread) => thread == self.parallel.thread_of(node),
                None => !self.is_exposed(node, var, self.held.at(node)),
            })
    }

    /// Whether `var` is owned at each of its accesses.
    pub fn is_race_free(&self, var: Var) -> bool {
        self.races.binary_search_by_key(&var, |race| race.var).is_err()
    }

    /// One possible race for each variable that is not shown to be race free, by variable.
    pub fn races(&self) -> &[Race] {
        &self.races
    }

    /// The locks that the thread holds whenever it is at `node`, in increasing order.
    pub fn held_locks(&self, node: NodeId) -> &[LockId] {
        self.held.at(node)
    }

    /// Whether several instances of `thread` may run at once.
    pub fn is_replicated(&self, thread: ThreadId) -> bool {
        self.parallel.is_replicated(thread)
    }

    /// Whether another thread may be running while one is at `node`.
    pub fn is_concurrent(&self, node: NodeId) -> bool {
        self.flow.reaches(node) && !self.parallel.is_alone(node)
    }
}

fn share_a_lock(a: &[LockId], b: &[LockId]) -> bool {
    a.iter().any(|lock| b.contains(lock))
}
