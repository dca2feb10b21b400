//! The control-flow graph between emission and the finished program, and the passes that tidy it.

mod build;
mod clean;
mod constants;
mod fold;
mod joins;
mod pools;
mod split;
mod waits;

use std::fmt;

use ldrf_core::{Action, LockId, LockKind, Stmt, SyncModel, Var};
use rustc_hash::FxHashSet;

use super::groups::Groups;
use super::loops::Loops;
use crate::ir::{Name, Pos, indices};

indices! {
    /// A thread or a procedure. In the graph's actions, it is also their identifier.
    RoutineId,
}

pub(super) type Node = usize;

#[derive(Clone, Debug)]
pub(super) struct Edge {
    pub from: Node,
    pub to: Node,
    pub action: Action,
    pub pos: Pos,
    /// What it over-approximates.
    pub note: Option<Name>,
    pub mark: Mark,
}

/// What an edge means for the joins of a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mark {
    None,
    Detach(RoutineId),
    /// A join fails, which it can only if the thread is detached.
    FailedJoin(RoutineId),
    /// A join of one instance ends while others still run.
    PartialJoin {
        thread: RoutineId,
        is_indexed: bool,
    },
}

/// Who has a copy of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Home {
    Shared,
    Thread,
    Frame(RoutineId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// It is in the source.
    Named,
    Hidden,
    /// A parameter or the result of a procedure.
    Passed,
    /// How often a thread holds a lock.
    Depth,
}

#[derive(Debug)]
pub(super) struct Variable {
    pub name: String,
    pub home: Home,
    pub role: Role,
}

#[derive(Debug)]
pub(super) enum Kind {
    Thread { is_replicated: bool },
    Procedure { parameters: Vec<Var>, result: Option<Var> },
}

#[derive(Debug)]
pub(super) struct Routine {
    pub name: String,
    pub entry: Node,
    pub exit: Node,
    pub kind: Kind,
}

/// Its identifiers are indices into its tables. The first routine is the first thread, and a thread
/// comes after the routine that spawns it.
#[derive(Debug, Default)]
pub(crate) struct Graph {
    pub(super) nodes: usize,
    pub(super) edges: Vec<Edge>,
    pub(super) variables: Vec<Variable>,
    /// The shared variables whose races are those of the source.
    pub(super) memory: FxHashSet<Var>,
    locks: Vec<(String, LockKind)>,
    pub(super) routines: Vec<Routine>,
    pub(super) sync_model: SyncModel,
    pub(super) inlined_calls: Vec<(Name, Pos)>,
}

fn for_each_read(action: &Action, visit: &mut impl FnMut(Var)) {
    match action.statement() {
        Some(Stmt::Assign(_, value)) => value.for_each_var(visit),
        Some(Stmt::Assume(cond) | Stmt::Assert(_, cond, _)) => cond.for_each_var(visit),
        _ => {}
    }
}

fn written(action: &Action) -> Option<Var> {
    match action.statement() {
        Some(Stmt::Assign(target, _)) => Some(*target),
        _ => None,
    }
}

/// The routine that `action` starts.
fn started(action: &Action) -> Option<RoutineId> {
    match action {
        Action::Spawn(thread) => Some(RoutineId::new(thread.index())),
        Action::Call(procedure) => Some(RoutineId::new(procedure.index())),
        _ => None,
    }
}

impl Graph {
    pub(super) fn node(&mut self) -> Node {
        self.nodes += 1;
        self.nodes - 1
    }

    pub(super) fn variable(&mut self, variable: Variable) -> Var {
        self.variables.push(variable);
        Var::integer(self.variables.len() as u32 - 1)
    }

    pub(super) fn lock(&mut self, name: String, kind: LockKind) -> LockId {
        self.locks.push((name, kind));
        LockId::new(self.locks.len() - 1)
    }

    pub(super) fn routine(&mut self, name: String, kind: Kind) -> RoutineId {
        let (entry, exit) = (self.node(), self.node());
        self.routines.push(Routine { name, entry, exit, kind });
        RoutineId::new(self.routines.len() - 1)
    }

    pub(super) fn tidy(&mut self) {
        self.drop_skips();
        self.propagate_constants();
        self.drop_failed_joins();
        self.drop_dead_stores();
        self.drop_skips();
        self.complete_joins();
        self.join_pools();
        if self.edges.iter().any(|edge| edge.mark != Mark::None) {
            self.sync_model = SyncModel::Partial;
        }
        self.drop_copies();
        self.split_paths();
        self.drop_overwritten_stores();
        self.drop_dead_stores();
        self.drop_skips();
        self.drop_copies();
        self.drop_skips();
        self.expose_waits();
    }

    fn outgoing(&self) -> Groups {
        Groups::new(
            self.nodes,
            self.edges.iter().enumerate().map(|(index, edge)| (edge.from, index)),
        )
    }

    fn incoming(&self) -> Groups {
        Groups::new(self.nodes, self.edges.iter().enumerate().map(|(index, edge)| (edge.to, index)))
    }

    /// The routines in their order, and the nodes of each in a weak topological one.
    fn loops(&self) -> Loops {
        let successors =
            Groups::new(self.nodes, self.edges.iter().map(|edge| (edge.from, edge.to)));
        Loops::new(&successors, self.routines.iter().map(|routine| routine.entry))
    }

    /// The routine of each node that the first thread can lead to.
    fn owners(&self) -> Vec<Option<RoutineId>> {
        let (outgoing, mut owners) = (self.outgoing(), vec![None; self.nodes]);
        let start = |routine: RoutineId| (self.routines[routine.index()].entry, routine);
        let mut pending = vec![start(RoutineId::new(0))];
        while let Some((node, routine)) = pending.pop() {
            if owners[node].replace(routine).is_none() {
                for edge in outgoing.of(node).map(|edge| &self.edges[edge]) {
                    pending.extend(
                        started(&edge.action).map(start).into_iter().chain([(edge.to, routine)]),
                    );
                }
            }
        }
        owners
    }

    /// Whether `routine` is a thread of which only one instance ever runs.
    fn runs_once(&self, routine: RoutineId) -> bool {
        matches!(self.routines[routine.index()].kind, Kind::Thread { is_replicated: false })
    }

    /// For each variable, the routine whose own steps alone change what it reads there, if any.
    fn keepers(&self, owners: &[Option<RoutineId>]) -> Vec<Keeper> {
        let mut keepers = vec![Keeper::Nobody; self.variables.len()];
        for (var, owner) in
            self.edges.iter().filter_map(|edge| written(&edge.action).zip(owners[edge.from]))
        {
            let is_alone = match self.variables[var.index()].home {
                Home::Frame(_) => true,
                Home::Thread => matches!(self.routines[owner.index()].kind, Kind::Thread { .. }),
                Home::Shared => self.runs_once(owner),
            };
            let keeper = &mut keepers[var.index()];
            *keeper = if is_alone && [Keeper::Nobody, Keeper::One(owner)].contains(keeper) {
                Keeper::One(owner)
            } else {
                Keeper::Several
            };
        }
        keepers
    }
}

/// Who writes a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Keeper {
    Nobody,
    /// One run of this routine.
    One(RoutineId),
    Several,
}

impl ldrf_core::Names for Graph {
    fn write_name(&self, var: Var, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.variables[var.index()].name)
    }
}

/// The edges that can be reached, each on a line.
impl fmt::Display for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use ldrf_core::DisplayWith;
        let owners = self.owners();
        let owned = self
            .edges
            .iter()
            .enumerate()
            .filter_map(|(index, edge)| Some((owners[edge.from]?.index(), index)));
        let bodies = Groups::new(self.routines.len(), owned);
        for (index, Routine { name, entry, exit, kind }) in self.routines.iter().enumerate() {
            let kind = if matches!(kind, Kind::Thread { .. }) { "thread" } else { "procedure" };
            writeln!(f, "{kind} {name}#{index} from {entry} to {exit}")?;
            for Edge { from, to, action, pos, .. } in bodies.of(index).map(|edge| &self.edges[edge])
            {
                match action.statement() {
                    Some(statement) => {
                        write!(f, "  {from} -> {to}: {}", statement.display_with(self))?
                    }
                    None => match action {
                        Action::Touch(it) => write!(
                            f,
                            "  {from} -> {to}: {:?} {}",
                            it.kind,
                            self.variables[it.var.index()].name
                        )?,
                        _ => write!(f, "  {from} -> {to}: {action:?}")?,
                    },
                }
                writeln!(f, "  // line {}", pos.line)?;
            }
        }
        Ok(())
    }
}
