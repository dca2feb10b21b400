//! What makes a program valid.

use super::{Action, Declarations, Edge, EdgeId, Location, NodeId, Start, ThreadId, VarInfo};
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
    unknown_edge: Option<EdgeId>,
) -> Result<(), BuildError> {
    let error = |part, problem, location| BuildError { part, problem, location };
    if let Some(edge) = unknown_edge {
        return Err(error(format!("edge {edge}"), undeclared("edge", edge), None));
    }
    for (index, thread) in declarations.node_threads.iter().enumerate() {
        let part = || format!("node {}", NodeId::new(index));
        declarations.check_thread(*thread).map_err(|problem| error(part(), problem, None))?;
    }
    for info in &declarations.vars {
        let problem =
            info.scope.thread().and_then(|thread| declarations.check_thread(thread).err());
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

fn undeclared(kind: &str, id: impl std::fmt::Display) -> String {
    format!("{kind} {id} was not declared with this builder")
}

fn require(holds: bool, problem: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem()) }
}

impl Declarations {
    fn check_thread(&self, thread: ThreadId) -> Result<(), String> {
        require(thread.index() < self.threads.len(), || undeclared("thread", thread))
    }

    fn declaration(&self, var: Var) -> Result<&VarInfo, String> {
        let info = self.vars.get(var.index()).filter(|info| info.var == var);
        info.ok_or_else(|| undeclared("variable", var))
    }

    fn enrol(&self, var: Var, in_region: &mut [bool]) -> Result<(), String> {
        let VarInfo { name, scope, .. } = self.declaration(var)?;
        require(scope.thread().is_none(), || format!("`{name}` is not shared"))?;
        let taken = std::mem::replace(&mut in_region[var.index()], true);
        require(!taken, || format!("`{name}` is already in another region"))
    }

    fn check_edge<S: Statement>(&self, edge: &Edge<S>) -> Result<(), String> {
        let thread_of = |node: NodeId| {
            self.node_threads.get(node.index()).copied().ok_or_else(|| undeclared("node", node))
        };
        let name = |thread: ThreadId| &self.threads[thread.index()].name;
        let (thread, target_thread) = (thread_of(edge.source)?, thread_of(edge.target)?);
        require(thread == target_thread, || {
            format!("it leads from thread `{}` to thread `{}`", name(thread), name(target_thread))
        })?;
        require(edge.source != self.threads[thread.index()].exit, || {
            format!("it leaves the exit of thread `{}`", name(thread))
        })?;
        match &edge.action {
            Action::Skip => Ok(()),
            Action::Statement(statement) => self.check_statement(statement, thread),
            Action::Acquire(lock) | Action::Release(lock) | Action::Busy(lock) => {
                require(lock.index() < self.locks.len(), || undeclared("lock", lock))
            }
            Action::Join(other) => self.check_thread(*other),
            Action::Spawn(child) => {
                self.check_thread(*child)?;
                require(self.threads[child.index()].start == Start::Spawned, || {
                    format!("thread `{}` runs from the start and cannot be spawned", name(*child))
                })
            }
        }
    }

    fn check_statement(&self, statement: &impl Statement, thread: ThreadId) -> Result<(), String> {
        statement.validate()?;
        if let Some(assertion) = statement.assertion() {
            require(assertion.index() < self.assertions.len(), || {
                undeclared("assertion", assertion)
            })?;
        }
        statement.reads().iter().chain(&statement.writes()).try_for_each(|var| {
            let info = self.declaration(var)?;
            let owner = info.scope.thread().unwrap_or(thread);
            require(owner == thread, || {
                format!("`{}` is local to thread `{}`", info.name, self.threads[owner.index()].name)
            })
        })
    }
}
