//! Where variables die, so that facts can drop them. Dropping a variable is always sound.

use ldrf_core::{Action, EdgeId, NodeId, Program, Scope, ThreadId, Var, VarInfo};

use crate::{DeadVariables, Ownership};

/// The nodes that the search may visit for each read of a variable, before it draws on a common pool.
const NODES_PER_READ: usize = 32;
/// Up to this many shared variables cost little, and are all kept for the sake of queries.
const FEW_SHARED: usize = 64;

#[derive(Debug)]
pub(crate) struct Liveness {
    /// Each variable with the edges after which it is dead.
    pub(crate) deaths: Vec<(EdgeId, Var)>,
    /// By thread: the locals whose first value matters.
    pub(crate) at_entry: Vec<Vec<Var>>,
    /// The locals that are live at a spawn and written only while their thread runs alone.
    pub(crate) frozen: Vec<Var>,
}

impl Liveness {
    pub(crate) fn of<S>(program: &Program<S>, ownership: &Ownership, dead: DeadVariables) -> Self {
        let at_entry = vec![Vec::new(); program.threads().len()];
        let mut liveness = Self { deaths: Vec::new(), at_entry, frozen: Vec::new() };
        let mut search = Search {
            program,
            ownership,
            live_for: vec![None; program.nodes().len()],
            pool: 100_000 + 8 * program.nodes().len(),
        };
        let shared = program.vars().iter().filter(|info| info.scope == Scope::Shared);
        let forgets_shared = dead == DeadVariables::Forget && shared.count() > FEW_SHARED;
        for &VarInfo { var, scope, .. } in program.vars() {
            match scope {
                Scope::Shared if forgets_shared => liveness.add_shared(&mut search, var),
                Scope::Local(thread) => liveness.add_local(&mut search, var, thread, dead),
                Scope::Temporary(thread) => {
                    liveness.add_local(&mut search, var, thread, DeadVariables::Forget)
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
        let (live, entry) = (search.live_nodes(var), program.thread(thread).entry);
        if dead == DeadVariables::Keep || live.is_none() || search.is_live(var, entry) {
            self.at_entry[thread.index()].push(var);
        }
        let Some(live) = live else { return };
        if dead == DeadVariables::Forget {
            self.deaths.extend(search.deaths(var, &live));
        }
        let mut leaving = live.iter().flat_map(|&node| program.outgoing(node));
        if ownership.parallel.is_alone(entry)
            && leaving.any(|&edge| matches!(program.edge(edge).action, Action::Spawn(_)))
            && ownership.concurrent_writes(program, var).next().is_none()
        {
            self.frozen.push(var);
        }
    }

    /// A shared variable dies like a local if a single instance of a thread is all that uses it.
    fn add_shared<S>(&mut self, search: &mut Search<'_, S>, var: Var) {
        let (program, ownership) = (search.program, search.ownership);
        let mut users =
            ownership.accesses.edges(var).map(|edge| program.thread_of(program.edge(edge).source));
        if users.next().is_some_and(|user| {
            !ownership.parallel.restarts(user) && users.all(|other| other == user)
        }) && let Some(live) = search.live_nodes(var)
        {
            self.deaths.extend(search.deaths(var, &live));
        }
    }
}

struct Search<'a, S> {
    program: &'a Program<S>,
    ownership: &'a Ownership,
    live_for: Vec<Option<Var>>,
    pool: usize,
}

impl<S> Search<'_, S> {
    /// Valid until the next search.
    fn is_live(&self, var: Var, node: NodeId) -> bool {
        self.live_for[node.index()] == Some(var)
    }

    fn deaths(&self, var: Var, live: &[NodeId]) -> impl Iterator<Item = (EdgeId, Var)> {
        let leaving = live.iter().flat_map(|&node| self.program.outgoing(node));
        let edges = leaving.chain(self.ownership.accesses.writers(var));
        let last = edges.filter(move |&&edge| !self.is_live(var, self.program.edge(edge).target));
        last.map(move |&edge| (edge, var))
    }

    /// The nodes at which `var` is live, or `None` if there are too many to list.
    fn live_nodes(&mut self, var: Var) -> Option<Vec<NodeId>> {
        let (program, accesses) = (self.program, &self.ownership.accesses);
        let allowance = NODES_PER_READ * accesses.readers(var).len();
        let mut pending: Vec<EdgeId> = accesses.readers(var).to_vec();
        let mut live = Vec::new();
        while let Some(edge) = pending.pop() {
            let node = program.edge(edge).source;
            if self.live_for[node.index()].replace(var) == Some(var) {
                continue;
            }
            live.push(node);
            if live.len() > allowance {
                self.pool = self.pool.checked_sub(1)?;
            }
            let incoming = self.ownership.flow.incoming(program, node);
            pending.extend(incoming.filter(|&edge| !accesses.writes(edge).contains(var)));
        }
        Some(live)
    }
}
