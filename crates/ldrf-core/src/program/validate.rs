//! What makes a program valid.

use super::{
    Action, Declarations, Edge, EdgeId, Location, Lock, LockId, LockKind, NodeId, Routine, Scope,
    Start, ThreadId, Touch, VarInfo,
};
use crate::{Statement, Var};

/// A mistake in the parts given to a [`ProgramBuilder`](super::ProgramBuilder).
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{part}: {problem}")]
pub struct BuildError {
    part: String,
    problem: String,
    location: Option<Location>,
}

impl BuildError {
    /// What is wrong, without the part that has the mistake.
    pub fn problem(&self) -> &str {
        &self.problem
    }

    /// The place in the source, if the part has one.
    pub fn location(&self) -> Option<Location> {
        self.location
    }
}

pub(super) fn check<S: Statement>(
    declarations: &Declarations,
    edges: &[Edge<S>],
    noted: Option<(String, String)>,
) -> Result<(), BuildError> {
    let error = |part, problem, location| BuildError { part, problem, location };
    if let Some((part, problem)) = noted {
        return Err(error(part, problem, None));
    }
    for (index, routine) in declarations.node_routines.iter().enumerate() {
        let part = || format!("node {}", NodeId::new(index));
        declarations.check_routine(*routine).map_err(|problem| error(part(), problem, None))?;
    }
    for info in &declarations.vars {
        let problem =
            info.scope.routine().and_then(|routine| declarations.check_routine(routine).err());
        if let Some(problem) = problem {
            return Err(error(format!("variable `{}`", info.name), problem, None));
        }
    }
    let mut in_region = vec![false; declarations.vars.len()];
    for region in &declarations.regions {
        let checked =
            region.vars.iter().try_for_each(|var| declarations.enrol(var, &mut in_region));
        checked.map_err(|problem| error(format!("region `{}`", region.name), problem, None))?;
    }
    for (index, edge) in edges.iter().enumerate() {
        declarations.check_edge(edge).map_err(|problem| {
            let line = edge.location.map_or(String::new(), |at| format!(" at line {}", at.line));
            error(format!("edge {}{line}", EdgeId::new(index)), problem, edge.location)
        })?;
    }
    Ok(())
}

pub(super) fn undeclared(kind: &str, id: impl std::fmt::Display) -> String {
    format!("{kind} {id} was not declared with this builder")
}

fn require(holds: bool, problem: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem()) }
}

impl Declarations {
    fn check_thread(&self, thread: ThreadId) -> Result<(), String> {
        require(thread.index() < self.threads.len(), || undeclared("thread", thread))
    }

    fn check_routine(&self, routine: Routine) -> Result<(), String> {
        match routine {
            Routine::Thread(thread) => self.check_thread(thread),
            Routine::Procedure(id) => {
                require(id.index() < self.procedures.len(), || undeclared("procedure", id))
            }
        }
    }

    fn describe(&self, routine: Routine) -> String {
        match routine {
            Routine::Thread(id) => format!("thread `{}`", self.threads[id.index()].name),
            Routine::Procedure(id) => format!("procedure `{}`", self.procedures[id.index()].name),
        }
    }

    pub(super) fn exit(&self, routine: Routine) -> NodeId {
        match routine {
            Routine::Thread(id) => self.threads[id.index()].exit,
            Routine::Procedure(id) => self.procedures[id.index()].exit,
        }
    }

    fn declaration(&self, var: Var) -> Result<&VarInfo, String> {
        let info = self.vars.get(var.index()).filter(|info| info.var == var);
        info.ok_or_else(|| undeclared("variable", var))
    }

    fn enrol(&self, var: Var, in_region: &mut [bool]) -> Result<(), String> {
        let VarInfo { name, scope, .. } = self.declaration(var)?;
        require(*scope == Scope::Shared, || format!("`{name}` is not shared"))?;
        let taken = std::mem::replace(&mut in_region[var.index()], true);
        require(!taken, || format!("`{name}` is already in another region"))
    }

    fn check_edge<S: Statement>(&self, edge: &Edge<S>) -> Result<(), String> {
        let routine_of = |node: NodeId| {
            self.node_routines.get(node.index()).copied().ok_or_else(|| undeclared("node", node))
        };
        let name = |thread: ThreadId| &self.threads[thread.index()].name;
        let (routine, other) = (routine_of(edge.source)?, routine_of(edge.target)?);
        require(routine == other, || {
            format!("it leads from {} to {}", self.describe(routine), self.describe(other))
        })?;
        require(edge.source != self.exit(routine), || {
            format!("it leaves the exit of {}", self.describe(routine))
        })?;
        edge.action.key().into_iter().try_for_each(|key| self.check_key(key, routine))?;
        match &edge.action {
            Action::Skip => Ok(()),
            Action::Statement(statement) => self.check_statement(statement, routine),
            Action::Acquire(lock) | Action::Release(lock) | Action::Busy(lock) => {
                self.single_lock(*lock).map(drop)
            }
            Action::AcquireShared(lock) => {
                let Lock { name, kind } = self.single_lock(*lock)?;
                require(*kind == LockKind::Mutex, || {
                    format!("the atomic lock `{name}` cannot be held shared")
                })
            }
            Action::AcquireMember(family, ..) | Action::ReleaseMember(family, _) => {
                self.check_family(*family)
            }
            Action::Touch(Touch { var, guards, .. }) => {
                let VarInfo { name, scope, .. } = self.declaration(*var)?;
                require(*scope == Scope::Shared, || format!("`{name}` is not shared"))?;
                guards.iter().try_for_each(|guard| self.check_family(guard.family))
            }
            Action::Call(callee) => self.check_routine(Routine::Procedure(*callee)),
            Action::Join(other) => self.check_thread(*other),
            Action::Spawn(child) => {
                self.check_thread(*child)?;
                require(self.threads[child.index()].start == Start::Spawned, || {
                    format!("thread `{}` runs from the start and cannot be spawned", name(*child))
                })
            }
        }
    }

    fn check_statement(&self, statement: &impl Statement, routine: Routine) -> Result<(), String> {
        statement.validate()?;
        if let Some(assertion) = statement.assertion() {
            require(assertion.index() < self.assertions.len(), || {
                undeclared("assertion", assertion)
            })?;
        }
        let (reads, writes) = (statement.reads(), statement.writes());
        reads.iter().chain(&writes).try_for_each(|var| self.check_visible(var, routine))
    }

    fn check_visible(&self, var: Var, routine: Routine) -> Result<(), String> {
        let info = self.declaration(var)?;
        let owner = info.scope.routine().unwrap_or(routine);
        require(owner == routine, || {
            format!("`{}` is local to {}", info.name, self.describe(owner))
        })
    }

    fn check_key(&self, key: Var, routine: Routine) -> Result<(), String> {
        self.check_visible(key, routine)?;
        let VarInfo { name, scope, .. } = self.declaration(key)?;
        require(*scope != Scope::Shared, || {
            format!("the key `{name}` is shared; copy it to a local first")
        })
    }

    fn lock(&self, lock: LockId) -> Result<&Lock, String> {
        self.locks.get(lock.index()).ok_or_else(|| undeclared("lock", lock))
    }

    fn single_lock(&self, lock: LockId) -> Result<&Lock, String> {
        let lock = self.lock(lock)?;
        require(lock.kind != LockKind::Family, || {
            format!("`{}` is a family of locks, so a key must choose a member", lock.name)
        })?;
        Ok(lock)
    }

    fn check_family(&self, family: LockId) -> Result<(), String> {
        let Lock { name, kind } = self.lock(family)?;
        require(*kind == LockKind::Family, || format!("`{name}` is not a family of locks"))
    }
}
