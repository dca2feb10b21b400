//! What the reports say of a race or a deadlock.

use std::collections::HashSet;

use ldrf_core::{EdgeId, Program, Statement, ThreadId, Var};

use super::{Place, Trace, Tracer};
use crate::Report;

/// A race or a deadlock.
#[derive(Clone, Debug)]
pub(crate) struct Hazard {
    /// The variable of a race, or the kind of a deadlock.
    pub(crate) subject: String,
    /// Such as "data race on `x`".
    pub(crate) what: String,
    pub(crate) parties: Vec<Party>,
    /// If it is confirmed.
    pub(crate) trace: Option<Trace>,
}

/// A thread at one of the steps of a hazard.
#[derive(Clone, Debug)]
pub(crate) struct Party {
    pub(crate) place: Place,
    pub(crate) thread: String,
    /// `read`, `write`, `acquire`, `release` or `join`.
    pub(crate) kind: &'static str,
    /// The lock or the thread that it waits for or releases.
    pub(crate) object: Option<String>,
    /// The step, for one whose source text is not at hand.
    pub(crate) action: String,
    /// The calls under way, the innermost first.
    pub(crate) calls: Vec<Call>,
    pub(crate) locks: Vec<HeldLock>,
}

#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub(crate) place: Place,
    pub(crate) procedure: String,
}

#[derive(Clone, Debug)]
pub(crate) struct HeldLock {
    pub(crate) name: String,
    pub(crate) is_shared: bool,
}

impl Hazard {
    pub(crate) fn verdict(&self) -> &'static str {
        if self.trace.is_some() { "confirmed" } else { "possible" }
    }

    pub(crate) fn describe(&self) -> String {
        let parties = Vec::from_iter(self.parties.iter().map(Party::describe)).join(", ");
        format!("{} {}: {parties}", self.verdict(), self.what)
    }
}

impl Party {
    /// Such as `write`, or "acquire of `m`".
    pub(crate) fn step(&self) -> String {
        match &self.object {
            Some(object) => format!("{} of `{object}`", self.kind),
            None => self.kind.to_owned(),
        }
    }

    fn describe(&self) -> String {
        format!("{}{} in {}", self.step(), self.place.at(), self.thread)
    }

    /// Such as "write in worker, holding `m`".
    pub(crate) fn label(&self) -> String {
        format!("{} in {}, holding {}", self.step(), self.thread, self.describe_locks())
    }

    pub(crate) fn describe_locks(&self) -> String {
        let lock =
            |it: &HeldLock| format!("`{}`{}", it.name, if it.is_shared { " (shared)" } else { "" });
        match self.locks.as_slice() {
            [] => "no lock".to_owned(),
            locks => Vec::from_iter(locks.iter().map(lock)).join(", "),
        }
    }
}

impl Call {
    pub(crate) fn describe(&self) -> String {
        let comma = if self.place.is_known() { ", called" } else { "" };
        format!("in `{}`{comma}{}", self.procedure, self.place.at())
    }
}

pub(super) fn races(report: &Report<'_>, _: &Tracer<'_>) -> Vec<Hazard> {
    let program = report.program();
    // The variables that stand for one cell of the source have its name, and race together.
    let mut reported = HashSet::new();
    let races = report.races().iter().filter(|race| {
        reported.insert((&program.var(race.var).name, program.edge(race.write).location))
    });
    let races = races.map(|race| Hazard {
        subject: program.var(race.var).name.clone(),
        what: format!("data race on `{}`", program.var(race.var).name),
        parties: [(race.write, race.threads[0]), (race.other, race.threads[1])]
            .map(|(edge, thread)| access(program, thread, edge, race.var))
            .into(),
        trace: None,
    });
    races.collect()
}

fn access(program: &Program, thread: ThreadId, edge: EdgeId, var: Var) -> Party {
    let action = &program.edge(edge).action;
    let writes = action.statement().is_some_and(|statement| statement.writes().contains(var));
    Party {
        place: Place::of_edge(program, edge),
        thread: program.thread(thread).name.clone(),
        kind: if writes { "write" } else { "read" },
        object: None,
        action: program.describe(action),
        calls: Vec::new(),
        locks: Vec::new(),
    }
}
