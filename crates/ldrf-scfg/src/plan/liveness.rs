//! Where locals die, so that facts can drop them. Dropping a variable is always sound.

use ldrf_core::{Action, EdgeId, NodeId, Program, Scope, Var, VarInfo};

use crate::{DeadLocals, Ownership};

/// The nodes that the search may visit for each read of a variable, before it draws on a common pool.
const NODES_PER_READ: usize = 32;

#[derive(Debug)]
pub(crate) struct Liveness {
    /// Each local with the edges after which it is dead.
    pub(crate) deaths: Vec<(EdgeId, Var)>,
    /// By thread: the locals whose first value matters.
    pub(crate) at_entry: Vec<Vec<Var>>,
    /// The locals that are live at a spawn and written only while their thread runs alone.
    pub(crate) frozen: Vec<Var>,
}

impl Liveness {
    pub(crate) fn of<S>(program: &Program<S>, ownership: &Ownership, dead: DeadLocals) -> Self {
        let at_entry = vec![Vec::new(); program.threads().len()];
        let mut liveness = Self { deaths: Vec::new(), at_entry, frozen: Vec::new() };
        let mut search = Search {
            program,
            ownership,
            live_for: vec![None; program.nodes().len()],
            pool: 100_000 + 8 * program.nodes().len(),
        };
        for &VarInfo { var, scope, .. } in program.vars() {
            let Some(thread) = scope.thread() else { continue };
            let live = search.live_nodes(var);
            let is_live = |node: NodeId| search.live_for[node.index()] == Some(var);
            let kept = dead == DeadLocals::Keep && !matches!(scope, Scope::Temporary(_));
            if kept || live.is_none() || is_live(program.thread(thread).entry) {
                liveness.at_entry[thread.index()].push(var);
            }
            let Some(live) = live else { continue };
            let leaving = || live.iter().flat_map(|&node| program.outgoing(node));
            if !kept {
                let edges = leaving().chain(ownership.accesses.writers(var));
                let last = edges.filter(|&&edge| !is_live(program.edge(edge).target));
                liveness.deaths.extend(last.map(|&edge| (edge, var)));
            }
            if ownership.parallel.is_alone(program.thread(thread).entry)
                && leaving().any(|&edge| matches!(program.edge(edge).action, Action::Spawn(_)))
                && ownership.concurrent_writes(program, var).next().is_none()
            {
                liveness.frozen.push(var);
            }
        }
        liveness
    }
}

struct Search<'a, S> {
    program: &'a Program<S>,
    ownership: &'a Ownership,
    live_for: Vec<Option<Var>>,
    pool: usize,
}

impl<S> Search<'_, S> {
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
