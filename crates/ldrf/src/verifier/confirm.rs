//! What the search is asked about a candidate, and what its witnesses make of one.

use ldrf_core::{AccessKind, Action, EdgeId, LockId, Program, Statement, ThreadId};
use ldrf_scfg::{DeadlockCandidate, DeadlockKind, RaceCandidate, Site};
use ldrf_semantics::{Instance, PendingStep, SearchOutcome, Target, Witness};
use rustc_hash::FxHashMap;

use crate::Hazard;

/// The race that `witness` leads to, on the variable of `candidates`.
pub(super) fn race(
    program: &Program,
    candidates: &[RaceCandidate],
    witness: &Witness,
) -> Option<Hazard<RaceCandidate>> {
    let ([write, other], mut race) =
        (witness.pending().first_chunk()?, candidates.first()?.clone());
    let sites = candidates.iter().flat_map(|it| [&it.write, &it.other]);
    (race.write, race.other) = (site(write, sites.clone())?, site(other, sites)?);
    race.other_kind = match &program.edge(other.edge).action {
        Action::Touch(touch) => touch.kind,
        Action::Statement(it) if it.writes().contains(race.var) => AccessKind::Write,
        _ => AccessKind::Read,
    };
    Some(Hazard { candidate: race, witness: Some(witness.clone()) })
}

/// Where `step` stands, in the class of the first of `sites` that has it. `None` if there is no site.
fn site<'a>(step: &PendingStep, sites: impl Iterator<Item = &'a Site> + Clone) -> Option<Site> {
    let class = sites.clone().find(|site| has(site, step.edge));
    let mut site = class.or(sites.clone().next())?.clone();
    if class.is_none() {
        site.edges = [step.edge].into();
    }
    (site.edge, site.thread) = (step.edge, step.instance.thread());
    (site.calls, site.locks) = (step.calls.clone(), step.locks.clone());
    Some(site)
}

fn has(site: &Site, edge: EdgeId) -> bool {
    site.edges.binary_search(&edge).is_ok()
}

fn targets_at(kind: DeadlockKind, site: &Site) -> impl Iterator<Item = Target> {
    site.edges.iter().map(move |&edge| match kind {
        DeadlockKind::UnheldRelease(_) => Target::UnheldRelease(edge),
        _ => Target::Deadlock(edge),
    })
}

pub(super) fn targets(deadlock: &DeadlockCandidate) -> impl Iterator<Item = Target> {
    deadlock.sites.iter().flat_map(|site| targets_at(deadlock.kind, site))
}

/// Whether a search for its [`targets`] has shown that `deadlock` never happens.
pub(super) fn is_refuted(deadlock: &DeadlockCandidate, outcome: &SearchOutcome) -> bool {
    let is_free = |site| targets_at(deadlock.kind, site).all(|it| outcome.witness_of(it).is_none());
    outcome.is_exhaustive()
        && match deadlock.kind {
            DeadlockKind::Tangle => deadlock.sites.iter().all(is_free),
            _ => deadlock.sites.iter().any(is_free),
        }
}

/// Whether the deadlock that `witness` leads to is the one that `candidate` describes. A step can be
/// part of several.
pub(super) fn fits(program: &Program, candidate: &DeadlockCandidate, witness: &Witness) -> bool {
    let (sites, steps) = (&candidate.sites, witness.pending());
    let is_at_sites = steps.iter().all(|step| sites.iter().any(|site| has(site, step.edge)))
        && sites.iter().all(|site| steps.iter().any(|step| has(site, step.edge)));
    is_at_sites
        && match (candidate.kind, steps) {
            (DeadlockKind::Cycle, [step]) => {
                program.edge(step.edge).action == Action::Join(step.instance.thread())
            }
            (DeadlockKind::Cycle, _) => sites.len() > 1,
            (DeadlockKind::Relock(lock) | DeadlockKind::NestedMembers(lock), [step]) => {
                step.locks.iter().any(|(held, _)| *held == lock)
            }
            (DeadlockKind::Abandoned(lock, thread), [_]) => {
                abandons(program, witness, thread, lock)
            }
            (DeadlockKind::NestedMembers(_) | DeadlockKind::UnheldRelease(_), _) => true,
            _ => false,
        }
}

/// Whether an instance of `thread` has finished with `lock` at the end of `witness`.
fn abandons(program: &Program, witness: &Witness, thread: ThreadId, lock: LockId) -> bool {
    let mut holds = FxHashMap::<Instance, isize>::default();
    let mut steps = witness.steps().iter().filter(|step| step.instance().thread() == thread);
    steps.any(|step| {
        let (edge, holds) = (program.edge(step.edge()), holds.entry(step.instance()).or_default());
        match edge.action {
            Action::Busy(_) => {}
            Action::Call(_) if !step.is_return() => return false,
            ref action if action.lock() != Some(lock) => {}
            ref action => *holds += if action.acquired().is_some() { 1 } else { -1 },
        }
        *holds > 0 && edge.target == program.thread(thread).exit
    })
}

/// `candidate` with the sites at which `witness` ends.
pub(super) fn deadlock(
    candidate: &DeadlockCandidate,
    witness: &Witness,
) -> Hazard<DeadlockCandidate> {
    let mut found = candidate.clone();
    found.sites =
        witness.pending().iter().filter_map(|it| site(it, candidate.sites.iter())).collect();
    Hazard { candidate: found, witness: Some(witness.clone()) }
}
