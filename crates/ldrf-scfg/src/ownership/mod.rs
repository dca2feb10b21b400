//! Ownership and possible races, from must-held locks and spawn and join order.

mod flat;
mod places;

use std::sync::Arc;

use ldrf_core::{EdgeId, LockId, NodeId, Program, Statement, ThreadId, Var};

pub(crate) use self::flat::FlatOwnership;
use self::places::Places;
use crate::structure::{Holds, Sites};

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
    /// A thread that takes each of the two steps while others run.
    pub threads: [ThreadId; 2],
}

/// Which variables a thread can rely on at each node, and which may race.
///
/// A variable is *owned* at a node if no write to it can run in parallel with that node without a
/// common lock that one of the two holds exclusively. The answers are sound and incomplete: they look at no value, so a hand-off through a
/// flag counts as a race. An answer about a node of a procedure covers all its calls.
///
/// Only statements count here. [`Candidates`](crate::Candidates) is the race check for reports.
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
pub struct Ownership(Tables);

#[derive(Clone, Debug)]
enum Tables {
    Flat(Arc<FlatOwnership>),
    WithCalls(Arc<Places>),
}

impl Ownership {
    /// Computes it, in time near linear in the program.
    pub fn of<S: Statement>(program: &Program<S>) -> Self {
        match program.procedures().len() {
            0 => Self::flat(Arc::new(FlatOwnership::of(program))),
            _ => Self(Tables::WithCalls(Arc::new(Places::of(program)))),
        }
    }

    pub(crate) fn flat(flat: Arc<FlatOwnership>) -> Self {
        Self(Tables::Flat(flat))
    }

    /// Whether the thread at `node` owns `var`. It owns the locals of the code that it is in and its
    /// per-thread variables, and nothing at a node that no path reaches.
    pub fn owns(&self, node: NodeId, var: Var) -> bool {
        match &self.0 {
            Tables::Flat(flat) => flat.owns(node, var),
            Tables::WithCalls(places) => places.owns(node, var),
        }
    }

    /// Whether `var` is owned at each of its accesses.
    pub fn is_race_free(&self, var: Var) -> bool {
        self.races().binary_search_by_key(&var, |race| race.var).is_err()
    }

    /// One possible race for each variable that is not shown to be race free, by variable.
    pub fn races(&self) -> &[Race] {
        match &self.0 {
            Tables::Flat(flat) => flat.races(),
            Tables::WithCalls(places) => &places.races,
        }
    }

    /// The locks that the thread holds exclusively whenever it is at `node`, in increasing order.
    pub fn held_locks(&self, node: NodeId) -> &[LockId] {
        self.always_held(node).map_or(&[], Holds::exclusive)
    }

    /// Sets of locks, each in increasing order, such that a thread at `node` holds all of one of them
    /// exclusively, or runs alone. There can be several in a procedure that is called under different
    /// locks.
    pub fn lock_sets(&self, node: NodeId) -> impl Iterator<Item = &[LockId]> {
        self.holds(node).map(Holds::exclusive)
    }

    /// The locks on whose shared holds ownership at `node` may rest: those that a thread there surely
    /// holds in some of its calls, but perhaps not exclusively. One may be listed twice.
    pub fn shared_locks(&self, node: NodeId) -> impl Iterator<Item = LockId> {
        self.always_held(node).into_iter().chain(self.holds(node)).flat_map(Holds::shared)
    }

    pub(crate) fn always_held(&self, node: NodeId) -> Option<&Holds> {
        match &self.0 {
            Tables::Flat(flat) => Some(flat.held.at(node)),
            Tables::WithCalls(places) => places.always_held(node),
        }
    }

    fn holds(&self, node: NodeId) -> impl Iterator<Item = &Holds> {
        let (flat, with_calls) = match &self.0 {
            Tables::Flat(flat) => (flat.is_concurrent(node).then(|| flat.held.at(node)), None),
            Tables::WithCalls(places) => (None, Some(places.holds(node))),
        };
        flat.into_iter().chain(with_calls.into_iter().flatten())
    }

    /// Whether several instances of `thread` may run at once.
    pub fn is_replicated(&self, thread: ThreadId) -> bool {
        match &self.0 {
            Tables::Flat(flat) => flat.is_replicated(thread),
            Tables::WithCalls(places) => places.is_replicated(thread),
        }
    }

    /// Whether another thread may be running while one is at `node`.
    pub fn is_concurrent(&self, node: NodeId) -> bool {
        self.lock_sets(node).next().is_some()
    }
}

/// The writes to a variable while other threads run.
#[derive(Clone, Debug, Default)]
struct Writes {
    by_locks: Vec<(Holds, Sites)>,
    always_held: Holds,
}

impl Writes {
    fn new(mut all: Vec<(Holds, Sites)>) -> Self {
        /// A write is compared with so many of those with the fewest locks.
        const COMPARED: usize = 16;
        // One that has more locks than another at the same sites changes no answer.
        all.sort_by_key(|(held, _)| held.iter().count());
        let mut by_locks: Vec<(Holds, Sites)> = Vec::new();
        for (held, sites) in all {
            let mut weaker = by_locks.iter().take(COMPARED);
            if !weaker.any(|(fewer, same)| *same == sites && fewer.common(&held) == *fewer) {
                by_locks.push((held, sites));
            }
        }
        let all = by_locks.iter().map(|(held, _)| held.clone());
        let always_held = all.reduce(|all, held| all.common(&held)).unwrap_or_default();
        Self { by_locks, always_held }
    }

    /// Whether one that `locks` do not keep out is at sites that `are_parallel`.
    fn reach(&self, locks: &Holds, are_parallel: impl Fn(&Sites) -> bool) -> bool {
        !self.always_held.excludes(locks)
            && self.by_locks.iter().any(|(held, at)| !held.excludes(locks) && are_parallel(at))
    }
}
