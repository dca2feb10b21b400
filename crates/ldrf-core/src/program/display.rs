//! A program as text.

use std::collections::BTreeMap;
use std::fmt;

use super::{
    AccessKind, Action, Edge, Element, LockMode, Procedure, Program, Routine, Scope, Start, Touch,
};
use crate::{DisplayWith, Names, Var};

impl<S> Names for Program<S> {
    fn write_name(&self, var: Var, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.vars().get(var.index()).filter(|info| info.var == var) {
            Some(info) => f.write_str(&info.name),
            None => write!(f, "{var}"),
        }
    }
}

impl<S: DisplayWith> Program<S> {
    /// One of this program's actions as text, with the program's names.
    pub fn describe(&self, action: &Action<S>) -> String {
        self.describe_with(action, |statement| statement.display_with(self).to_string())
    }
}

impl<S> Program<S> {
    /// Like [`describe`](Self::describe), with a statement as `text` gives it.
    pub fn describe_with<T>(&self, action: &Action<T>, text: impl FnOnce(&T) -> String) -> String {
        match action {
            Action::Skip => "skip".to_owned(),
            Action::Statement(statement) => text(statement),
            Action::Acquire(lock) => format!("acquire({})", self.lock(*lock).name),
            Action::Release(lock) => format!("release({})", self.lock(*lock).name),
            Action::Busy(lock) => format!("busy({})", self.lock(*lock).name),
            Action::Spawn(thread) => format!("spawn({})", self.thread(*thread).name),
            Action::Join(thread) => format!("join({})", self.thread(*thread).name),
            Action::Call(procedure) => format!("call({})", self.procedure(*procedure).name),
            Action::AcquireShared(lock) => format!("acquire_shared({})", self.lock(*lock).name),
            Action::AcquireMember(family, key, mode) => {
                let verb = if *mode == LockMode::Shared { "acquire_shared" } else { "acquire" };
                format!("{verb}({}[{}])", self.lock(*family).name, self.var(*key).name)
            }
            Action::ReleaseMember(family, key) => {
                format!("release({}[{}])", self.lock(*family).name, self.var(*key).name)
            }
            Action::Touch(touch) => self.describe_touch(touch),
        }
    }

    fn describe_touch(&self, Touch { var, kind, element, guards }: &Touch) -> String {
        let verb = if *kind == AccessKind::Write { "write" } else { "read" };
        let mut text = format!("{verb}({}", self.var(*var).name);
        match element {
            Element::Whole => text += ")",
            Element::Any => text += "[*])",
            Element::At(key) => text += &format!("[{}])", self.var(*key).name),
        }
        for (position, guard) in guards.iter().enumerate() {
            text += if position == 0 { " holding " } else { ", " };
            text += if guard.mode == LockMode::Shared { "shared " } else { "" };
            text += &self.lock(guard.family).name;
        }
        text
    }
}

/// The declarations, then the edges of each thread and procedure, one on a line.
impl<S: DisplayWith> fmt::Display for Program<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shared = self.vars().iter().filter(|info| info.scope == Scope::Shared);
        let shared: Vec<&str> = shared.map(|info| info.name.as_str()).collect();
        if !shared.is_empty() {
            writeln!(f, "shared {}", shared.join(", "))?;
        }
        for region in self.regions() {
            let members: Vec<&str> = region.vars.iter().map(|var| &*self.var(var).name).collect();
            writeln!(f, "region {} {{ {} }}", region.name, members.join(", "))?;
        }
        let mut bodies: BTreeMap<Routine, Vec<&Edge<S>>> = BTreeMap::new();
        for (_, edge) in self.edges() {
            bodies.entry(self.routine_of(edge.source)).or_default().push(edge);
        }
        let mut write_body = |routine, f: &mut fmt::Formatter<'_>| {
            for edge in bodies.remove(&routine).unwrap_or_default() {
                write!(f, "  {} -> {}: {}", edge.source, edge.target, self.describe(&edge.action))?;
                match edge.location {
                    Some(location) => writeln!(f, "  // line {}", location.line)?,
                    None => writeln!(f)?,
                }
            }
            Ok(())
        };
        for (id, thread) in self.threads() {
            let start = if thread.start == Start::Spawned { "spawned " } else { "" };
            writeln!(f, "{start}thread {} from {} to {}", thread.name, thread.entry, thread.exit)?;
            write_body(Routine::Thread(id), f)?;
        }
        for (id, Procedure { name, entry, exit, parameters, results }) in self.procedures() {
            let [parameters, results] = [parameters, results].map(|vars| {
                vars.iter().map(|var| &*self.var(*var).name).collect::<Vec<_>>().join(", ")
            });
            writeln!(f, "procedure {name}({parameters}) -> ({results}) from {entry} to {exit}")?;
            write_body(Routine::Procedure(id), f)?;
        }
        Ok(())
    }
}
