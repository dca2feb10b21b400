//! What the reports say of a race or a deadlock.

use std::collections::{BTreeSet, HashSet};
use std::hash::Hash;
use std::mem::discriminant;

use ldrf_core::{AccessKind, Action, EdgeId, InlinedCall, LockMode, Program};
use ldrf_scfg::{DeadlockCandidate, DeadlockKind, RaceCandidate, Site};
use ldrf_semantics::Witness;

use super::{Place, Trace, Tracer};
use crate::Report;

/// The most steps of a tangle that are shown.
const MAX_TANGLED: usize = 8;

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
    /// The trace ends with what each party would do `next`, and the parties get its names for them.
    fn with_witness(
        mut self,
        witness: Option<&Witness>,
        tracer: &Tracer<'_>,
        next: impl Fn(&Party) -> String,
    ) -> Self {
        let Some(witness) = witness else { return self };
        for (party, step) in self.parties.iter_mut().zip(witness.pending()) {
            party.thread = tracer.name(step.instance);
        }
        self.trace = Some(tracer.trace(witness, &Vec::from_iter(self.parties.iter().map(next))));
        self
    }

    pub(crate) fn verdict(&self) -> &'static str {
        if self.trace.is_some() { "confirmed" } else { "possible" }
    }

    pub(crate) fn describe(&self) -> String {
        let parties = Vec::from_iter(self.parties.iter().map(Party::describe)).join(", ");
        format!("{} {}: {parties}", self.verdict(), self.what)
    }
}

impl Party {
    fn of(program: &Program, site: &Site) -> Self {
        let action = &program.edge(site.edge).action;
        let (kind, object) = match (action, action.lock()) {
            (Action::Join(thread), _) => ("join", Some(&program.thread(*thread).name)),
            (_, lock) => {
                let kind = if action.acquired().is_some() { "acquire" } else { "release" };
                (kind, lock.map(|lock| &program.lock(lock).name))
            }
        };
        let call = |&edge: &EdgeId| match program.edge(edge).action {
            Action::Call(callee) => Some(Call {
                place: Place::of_edge(program, edge),
                procedure: program.procedure(callee).name.clone(),
            }),
            _ => None,
        };
        let inlined = |edge| {
            let call = |it: &InlinedCall| Call {
                place: Place::of(program, it.location),
                procedure: it.callee.clone(),
            };
            program.inlined_calls(edge).map(call)
        };
        let held = |&(lock, mode)| HeldLock {
            name: program.lock(lock).name.clone(),
            is_shared: mode == LockMode::Shared,
        };
        // A front end may vouch for one lock in several ways, and for ownership without a name.
        let (mut locks, mut seen) = (Vec::from_iter(site.locks.iter().map(held)), HashSet::new());
        locks.retain(|lock| !lock.name.is_empty() && seen.insert(lock.name.clone()));
        Self {
            place: Place::of_edge(program, site.edge),
            thread: program.thread(site.thread).name.clone(),
            kind,
            object: object.cloned(),
            action: program.describe(action),
            calls: inlined(site.edge)
                .chain(
                    site.calls.iter().rev().flat_map(|it| call(it).into_iter().chain(inlined(*it))),
                )
                .collect(),
            locks,
        }
    }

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

/// One for each memory location, the confirmed ones first and otherwise in the order of the source.
pub(super) fn races(report: &Report<'_>, tracer: &Tracer<'_>) -> Vec<Hazard> {
    let program = report.program();
    // The variables that stand for one cell of the source have its name.
    let name = |race: &RaceCandidate| &program.var(race.var).name;
    let describe = |found: &crate::Hazard<RaceCandidate>| {
        let race = found.candidate();
        let other_kind = if race.other_kind == AccessKind::Write { "write" } else { "read" };
        let sides = [(&race.write, "write"), (&race.other, other_kind)];
        let parties = sides.map(|(site, kind)| Party { kind, ..Party::of(program, site) });
        let (subject, what) = (name(race).clone(), format!("data race on `{}`", name(race)));
        let next = |party: &Party| format!("{} {}", party.kind, name(race));
        Hazard { subject, what, parties: parties.into(), trace: None }.with_witness(
            found.witness(),
            tracer,
            next,
        )
    };
    in_order(distinct(report.race_hazards(), name).into_iter().map(describe))
}

/// One for all that have the same kind and lines, in the order of [`races`].
pub(super) fn deadlocks(report: &Report<'_>, tracer: &Tracer<'_>) -> Vec<Hazard> {
    let program = report.program();
    let key = |deadlock: &DeadlockCandidate| {
        let party = |site: &Site| {
            let edge = program.edge(site.edge);
            (edge.location.ok_or(site.edge), edge.action.lock())
        };
        (discriminant(&deadlock.kind), BTreeSet::from_iter(deadlock.sites.iter().map(party)))
    };
    let describe = |found: &crate::Hazard<DeadlockCandidate>| {
        let DeadlockCandidate { kind, sites, .. } = found.candidate();
        let (subject, what) = kind_of_deadlock(*kind, program);
        let shown = if *kind == DeadlockKind::Tangle { MAX_TANGLED } else { sites.len() };
        let parties = sites.iter().take(shown).map(|site| Party::of(program, site)).collect();
        let next = |party: &Party| {
            format!("{} {}", party.kind, party.object.as_deref().unwrap_or_default())
        };
        Hazard { subject: subject.to_owned(), what, parties, trace: None }.with_witness(
            found.witness(),
            tracer,
            next,
        )
    };
    in_order(distinct(report.deadlocks(), key).into_iter().map(describe))
}

/// One of `hazards` for each key; if it can be, a confirmed one.
fn distinct<C, K: Eq + Hash>(
    hazards: &[crate::Hazard<C>],
    key: impl Fn(&C) -> K,
) -> Vec<&crate::Hazard<C>> {
    let (mut hazards, mut seen) = (Vec::from_iter(hazards), HashSet::new());
    hazards.sort_by_key(|hazard| !hazard.is_confirmed());
    hazards.retain(|hazard| seen.insert(key(hazard.candidate())));
    hazards
}

fn in_order(hazards: impl Iterator<Item = Hazard>) -> Vec<Hazard> {
    let mut hazards = Vec::from_iter(hazards);
    hazards.sort_by_cached_key(|it| {
        (it.trace.is_none(), it.parties.first().map(|it| it.place.clone()))
    });
    hazards
}

/// Its name for programs, and for people.
fn kind_of_deadlock(kind: DeadlockKind, program: &Program) -> (&'static str, String) {
    let name = |lock| &program.lock(lock).name;
    match kind {
        DeadlockKind::Cycle => ("cycle", "deadlock in a cycle of waits".to_owned()),
        DeadlockKind::Relock(lock) => {
            ("relock", format!("deadlock on `{}`, which the thread already holds", name(lock)))
        }
        DeadlockKind::NestedMembers(family) => {
            ("nested-members", format!("deadlock between the locks of `{}`", name(family)))
        }
        DeadlockKind::Abandoned(lock, thread) => {
            let (lock, thread) = (name(lock), &program.thread(thread).name);
            ("abandoned", format!("deadlock on `{lock}`, which {thread} holds as it ends"))
        }
        DeadlockKind::UnheldRelease(lock) => (
            "unheld-release",
            format!("release of `{}` by a thread that does not hold it", name(lock)),
        ),
        _ => ("tangle", "deadlock in one of more cycles than can be listed".to_owned()),
    }
}
