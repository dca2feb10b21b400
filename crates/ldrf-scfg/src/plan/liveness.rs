//! Where variables die, so that facts can drop them. Dropping a variable is always sound.

use ldrf_core::{Action, EdgeId, NodeId, Program, Scope, ThreadId, Var, VarInfo};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::DeadVariables;
use crate::calls::{ContextId, Contexts, Entry, Link};
use crate::ownership::FlatOwnership;

/// The nodes that the search may visit for each read of a variable, before it draws on a common pool.
const NODES_PER_READ: usize = 32;
/// Up to this many shared or per-thread variables cost little, and are all kept for the sake of queries.
const FEW_SHARED: usize = 64;

#[derive(Debug, Default)]
pub(crate) struct Liveness {
    /// Each variable with the edges after which it is dead.
    pub(crate) deaths: Vec<(EdgeId, Var)>,
    /// By thread: the locals whose first value matters.
    pub(crate) at_entry: Vec<Vec<Var>>,
    /// The locals that are live at a spawn and written only while their thread runs alone.
    pub(crate) frozen: Vec<Var>,
    /// The variables of procedures whose first value matters.
    pub(crate) read_unset: FxHashSet<Var>,
    /// By framed context: the per-thread variables that are live at its start.
    pub(crate) passed: FxHashMap<ContextId, Vec<Var>>,
}

impl Liveness {
    pub(crate) fn of<S>(
        (program, declared): (&Program<S>, &[VarInfo]),
        (ownership, contexts): (&FlatOwnership, &Contexts),
        dead: DeadVariables,
    ) -> Self {
        let at_entry = vec![Vec::new(); program.threads().len()];
        let mut liveness = Self { at_entry, ..Self::default() };
        let mut search = Search {
            program,
            ownership,
            contexts,
            live_for: vec![None; program.nodes().len()],
            pool: 100_000 + 8 * program.nodes().len(),
        };
        let are_many = |scope| declared.iter().filter(|it| it.scope == scope).count() > FEW_SHARED;
        let per_thread = if are_many(Scope::PerThread) { DeadVariables::Forget } else { dead };
        let forgets_shared = dead == DeadVariables::Forget && are_many(Scope::Shared);
        for &VarInfo { var, scope, .. } in declared {
            match scope {
                Scope::Shared if forgets_shared => liveness.add_shared(&mut search, var),
                Scope::Local(thread) => liveness.add_local(&mut search, var, thread, dead),
                Scope::Temporary(thread) => {
                    liveness.add_local(&mut search, var, thread, DeadVariables::Forget)
                }
                Scope::PerThread => liveness.add_per_thread(&mut search, var, per_thread),
                Scope::Frame(_) => liveness.add_frame(&mut search, var, dead),
                Scope::FrameTemporary(_) => {
                    liveness.add_frame(&mut search, var, DeadVariables::Forget)
                }
                _ => {}
            }
        }
        liveness
    }

    fn add_local<S>(
        &mut self,
        search: &mut Search<'_, S>,
        var: Var,
        thread: ThreadId,
        dead: DeadVariables,
    ) {
        let (program, ownership) = (search.program, search.ownership);
        let (live, entry) = (search.live_nodes(var, Reach::Routine), program.thread(thread).entry);
        if dead == DeadVariables::Keep || live.is_none() || search.is_live(var, entry) {
            self.at_entry[thread.index()].push(var);
        }
        let Some(live) = live else { return };
        if dead == DeadVariables::Forget {
            self.deaths.extend(search.deaths(var, &live, Reach::Routine));
        }
        let may_spawn = |&node: &NodeId| {
            let mut actions = program.outgoing(node).iter().map(|&edge| &program.edge(edge).action);
            actions.any(|action| matches!(action, Action::Spawn(_)))
                || search.contexts.call_at(node).is_some_and(|call| !call.is_calm)
        };
        if ownership.parallel.is_alone(entry)
            && live.iter().any(may_spawn)
            && ownership.concurrent_writes(program, var).next().is_none()
        {
            self.frozen.push(var);
        }
    }

    fn add_frame<S>(&mut self, search: &mut Search<'_, S>, var: Var, dead: DeadVariables) {
        let live = if dead == DeadVariables::Forget {
            search.live_nodes(var, Reach::Routine)
        } else {
            None
        };
        let Some(live) = live else {
            self.read_unset.insert(var);
            return;
        };
        self.deaths.extend(search.deaths(var, &live, Reach::Routine));
        let mut entering = live.iter().flat_map(|&node| search.program.incoming(node));
        if entering.any(|&edge| matches!(search.contexts.link(edge), Some(Link::Begin(_)))) {
            self.read_unset.insert(var);
        }
    }

    fn add_per_thread<S>(&mut self, search: &mut Search<'_, S>, var: Var, dead: DeadVariables) {
        let (program, contexts) = (search.program, search.contexts);
        let live = search.live_nodes(var, Reach::Thread);
        for thread in search.ownership.threads_accessing(program, var) {
            let is_read = live.is_none() || search.is_live(var, program.thread(thread).entry);
            if is_read || dead == DeadVariables::Keep {
                self.at_entry[thread.index()].push(var);
            }
        }
        let Some(live) = live else { return };
        if dead == DeadVariables::Forget {
            self.deaths.extend(search.deaths(var, &live, Reach::Thread));
        }
        for node in live.into_iter().filter(|_| !contexts.calls().is_empty()) {
            let context = contexts.of_node(node);
            if matches!(contexts.get(context).entry, Entry::Framed { start, .. } if start == node) {
                self.passed.entry(context).or_default().push(var);
            }
        }
    }

    /// A shared variable dies like a local if a single instance of a thread is all that uses it.
    fn add_shared<S>(&mut self, search: &mut Search<'_, S>, var: Var) {
        let (program, ownership) = (search.program, search.ownership);
        let mut users =
            ownership.accesses.edges(var).map(|edge| program.thread_of(program.edge(edge).source));
        if users.next().is_some_and(|user| {
            !ownership.parallel.restarts(user) && users.all(|other| other == user)
        }) && let Some(live) = search.live_nodes(var, Reach::Thread)
        {
            self.deaths.extend(search.deaths(var, &live, Reach::Thread));
        }
    }
}

/// The code that can access a variable.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    /// One body, so that calls can be stepped over.
    Routine,
    Thread,
}

struct Search<'a, S> {
    contexts: &'a Contexts,
    program: &'a Program<S>,
    ownership: &'a FlatOwnership,
    live_for: Vec<Option<Var>>,
    pool: usize,
}

impl<S> Search<'_, S> {
    /// Valid until the next search.
    fn is_live(&self, var: Var, node: NodeId) -> bool {
        self.live_for[node.index()] == Some(var)
    }

    fn deaths(
        &self,
        var: Var,
        live: &[NodeId],
        reach: Reach,
    ) -> impl Iterator<Item = (EdgeId, Var)> {
        // What is live at a call comes back with the caller's fact, so it dies at the return.
        let leaving = live.iter().flat_map(move |&node| {
            match self.contexts.call_at(node).filter(|call| call.before == node) {
                Some(_) if reach == Reach::Routine => &[],
                Some(call) => call.after.map_or(&[][..], |after| self.program.incoming(after)),
                None => self.program.outgoing(node),
            }
        });
        let edges = leaving.chain(self.ownership.accesses.writers(var));
        let last = edges.filter(move |&&edge| !self.is_live(var, self.program.edge(edge).target));
        last.map(move |&edge| (edge, var))
    }

    /// The nodes at which `var` is live, or `None` if there are too many to list.
    fn live_nodes(&mut self, var: Var, reach: Reach) -> Option<Vec<NodeId>> {
        let (program, accesses) = (self.program, &self.ownership.accesses);
        let allowance = NODES_PER_READ * accesses.readers(var).len();
        let source = |edge| program.edge(edge).source;
        let mut pending: Vec<NodeId> = accesses.readers(var).iter().copied().map(source).collect();
        let mut live = Vec::new();
        while let Some(node) = pending.pop() {
            if self.live_for[node.index()].replace(var) == Some(var) {
                continue;
            }
            live.push(node);
            if live.len() > allowance {
                self.pool = self.pool.checked_sub(1)?;
            }
            for edge in self.ownership.flow.incoming(program, node) {
                if reach == Reach::Routine && self.contexts.link(edge).is_some() {
                    pending.extend(self.contexts.call_at(node).map(|call| call.before));
                } else if !accesses.writes(edge).contains(var) {
                    pending.push(source(edge));
                }
            }
        }
        Some(live)
    }
}
