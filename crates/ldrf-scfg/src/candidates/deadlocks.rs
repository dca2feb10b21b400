//! Waits for locks and joins that may never end.

use std::collections::{BTreeMap, BTreeSet};

use ldrf_core::{Action, EdgeId, LockId, LockKind, LockMode, NodeId, Program, Routine, ThreadId};
use rustc_hash::FxHashMap;

use super::Site;
use super::cycles::{self, Found, Holder, Resource};
use super::may_hold::MayHold;
use super::standpoints::{Interner, Standpoint, Survey, Visit, edges_of};
use crate::structure::{Holds, RankSet};

/// How threads may get stuck.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum DeadlockKind {
    /// Each site waits for a lock that the next holds, or joins its thread, and the last waits for the
    /// first. A single site joins its own thread.
    Cycle,
    /// A thread acquires a lock that it holds.
    Relock(LockId),
    /// A thread acquires a member of a family while it holds one: perhaps the same, or one that another
    /// thread takes first.
    NestedMembers(LockId),
    /// A thread waits for a lock with which an instance of this thread has finished.
    Abandoned(LockId, ThreadId),
    /// A thread releases a lock or a member that it does not hold.
    UnheldRelease(LockId),
    /// The sites form more cycles than could be listed or ruled out. It stands for all that are left.
    Tangle,
}

/// Steps at which threads may be stuck for good.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeadlockCandidate {
    /// Why.
    pub kind: DeadlockKind,
    /// One for each instance of a cycle, several for a tangle, and otherwise one.
    pub sites: Vec<Site>,
}

enum Hazard {
    Waits(Resource, LockMode),
    Releases(LockId),
    ReleasesUnheldMember(LockId),
}

/// What the visits of one class have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Wait {
    wanted: (Resource, LockMode),
    standpoint: u32,
    may_hold: Vec<(LockId, LockMode)>,
    runners: RankSet,
    /// The threads of which an instance may have finished.
    finished: RankSet,
}

/// The visits that have a hazard, by class.
struct Waits<'a, 'p, S> {
    survey: &'a Survey<'p, S>,
    standpoints: Vec<Standpoint>,
    classes: Vec<(Wait, Vec<Visit>)>,
}

/// For candidates with one site: its visits, and for the first a thread and its locks.
type Singles = BTreeMap<(DeadlockKind, Option<EdgeId>), (Vec<Visit>, Option<ThreadId>, Holds)>;

pub(super) fn find<S>(survey: &Survey<'_, S>) -> Vec<DeadlockCandidate> {
    let may_hold = MayHold::of(&survey.activations);
    let mut singles = Singles::new();
    let waits = Waits::of(survey, &may_hold, &mut singles);
    waits.add_singles(&abandoned(survey, &may_hold), &mut singles);
    let single = |((kind, _), (visits, thread, locks)): ((_, _), (Vec<Visit>, Option<_>, _))| {
        let thread =
            thread.or_else(|| survey.activations.parallel.any_of(&survey.runners(visits[0])))?;
        let site = survey.site((visits[0], edges_of(visits)), thread, &locks, None);
        Some(DeadlockCandidate { kind, sites: vec![site] })
    };
    let mut candidates = waits.cycles();
    candidates.extend(singles.into_iter().filter_map(single));
    candidates
}

/// The lock or the thread that `action` may wait for. Atomic locks do not count.
fn awaited<S>(program: &Program<S>, action: &Action<S>) -> Option<(Resource, LockMode)> {
    if let Action::Join(thread) = action {
        return Some((Resource::Thread(*thread), LockMode::Exclusive));
    }
    let (lock, mode) = action.acquired()?;
    (program.lock(lock).kind != LockKind::Atomic).then_some((Resource::Lock(lock), mode))
}

fn hazard<S>(survey: &Survey<'_, S>, node: NodeId, action: &Action<S>) -> Option<Hazard> {
    let program = survey.activations.program;
    match *action {
        Action::Release(lock) => {
            (program.lock(lock).kind != LockKind::Atomic).then_some(Hazard::Releases(lock))
        }
        Action::ReleaseMember(family, key) => {
            let is_held = survey.members.chosen_by(node, key).any(|(held, _)| held == family);
            (!is_held).then_some(Hazard::ReleasesUnheldMember(family))
        }
        _ => {
            let (resource, mode) = awaited(program, action)?;
            let mut ways = program.outgoing(node).iter().map(|&edge| &program.edge(edge).action);
            ways.all(|way| awaited(program, way).is_some()).then_some(Hazard::Waits(resource, mode))
        }
    }
}

/// By lock: the threads that may finish with it.
type Abandoned = FxHashMap<LockId, Vec<(ThreadId, LockMode)>>;

fn abandoned<S>(survey: &Survey<'_, S>, may_hold: &MayHold) -> Abandoned {
    let mut abandoned = Abandoned::default();
    for (id, thread) in survey.activations.program.threads() {
        for &body in survey.activations.of_routine(Routine::Thread(id)) {
            for (lock, mode) in may_hold.at(body, thread.exit) {
                abandoned.entry(lock).or_default().push((id, mode));
            }
        }
    }
    abandoned
}

impl<'a, 'p, S> Waits<'a, 'p, S> {
    fn of(survey: &'a Survey<'p, S>, may_hold: &MayHold, singles: &mut Singles) -> Self {
        let activations = &survey.activations;
        let finished = activations.gather(|copy| activations.parallel.may_have_finished(copy));
        let (mut standpoints, mut waits) = (Interner::new(), Interner::new());
        let mut visits = Vec::<Vec<Visit>>::new();
        let note = |visit: Visit, standpoint, hazard: &Hazard| {
            let (id, node) = (visit.activation, activations.program.edge(visit.edge).source);
            match *hazard {
                Hazard::Releases(lock) if activations.held(id, node).contains(lock) => {}
                Hazard::Releases(lock) | Hazard::ReleasesUnheldMember(lock) => {
                    let (kind, held) =
                        (DeadlockKind::UnheldRelease(lock), activations.held(id, node));
                    add_single(singles, kind, &[visit], None, held);
                }
                Hazard::Waits(resource, mode) => {
                    let number = waits.number(Wait {
                        wanted: (resource, mode),
                        standpoint,
                        may_hold: may_hold.at(id, node),
                        runners: survey.runners(visit),
                        finished: match activations.copy(id, node) {
                            Some(copy) => activations.parallel.may_have_finished(copy),
                            None => finished[id.index()].clone(),
                        },
                    });
                    visits.resize_with(waits.values.len(), Vec::new);
                    visits[number as usize].push(visit);
                }
            }
        };
        survey.visit_all(&mut standpoints, |node, action| hazard(survey, node, action), note);
        let classes = waits.values.into_iter().zip(visits).collect();
        Self { survey, standpoints: standpoints.values, classes }
    }

    fn standpoint(&self, wait: &Wait) -> &Standpoint {
        &self.standpoints[wait.standpoint as usize]
    }

    /// Adds the waits that need no other thread to be waiting.
    fn add_singles(&self, abandoned: &Abandoned, singles: &mut Singles) {
        let (program, tree) =
            (self.survey.activations.program, &self.survey.activations.parallel.tree);
        for (wait, visits) in &self.classes {
            let holds = &self.standpoint(wait).holds;
            let (lock, mode) = match wait.wanted {
                (Resource::Lock(lock), mode) => (lock, mode),
                (Resource::Thread(thread), _) => {
                    if tree.starts(thread) && wait.runners.contains(tree.rank(thread)) {
                        add_single(
                            singles,
                            DeadlockKind::Cycle,
                            visits,
                            Some(thread),
                            holds.clone(),
                        );
                    }
                    continue;
                }
            };
            if let Some(&own) = wait.may_hold.iter().find(|it| it.0 == lock && it.1.excludes(mode))
            {
                let kind = match program.lock(lock).kind {
                    LockKind::Family => DeadlockKind::NestedMembers(lock),
                    _ => DeadlockKind::Relock(lock),
                };
                add_single(singles, kind, visits, None, holds.iter().chain([own]).collect());
            }
            for &(thread, held) in abandoned.get(&lock).into_iter().flatten() {
                if held.excludes(mode) && wait.finished.contains(tree.rank(thread)) {
                    let kind = DeadlockKind::Abandoned(lock, thread);
                    add_single(singles, kind, visits, None, holds.clone());
                }
            }
        }
    }

    /// For each pair of a resource that is held and one that is wanted, who may do so.
    fn order(&self) -> BTreeMap<(Resource, Resource), Vec<Holder>> {
        let parallel = &self.survey.activations.parallel;
        let joined = self.classes.iter().filter_map(|(wait, _)| match wait.wanted.0 {
            Resource::Thread(thread) if parallel.tree.starts(thread) => {
                Some(parallel.tree.rank(thread))
            }
            _ => None,
        });
        let joined: RankSet = joined.map(|rank| rank..rank + 1).collect();
        let mut order = BTreeMap::<_, Vec<Holder>>::new();
        for (class, (wait, _)) in self.classes.iter().enumerate() {
            let ((wanted, wants), here) = (wait.wanted, self.standpoint(wait));
            let locks = wait.may_hold.iter().map(|&(lock, mode)| (Resource::Lock(lock), mode));
            let threads = here.who.threads().intersection(&joined);
            let threads =
                threads.ranges().flatten().map(|rank| parallel.tree.preorder()[rank as usize]);
            let threads = threads.map(|thread| (Resource::Thread(thread), LockMode::Exclusive));
            for (held, holds) in locks.chain(threads).filter(|it| it.0 != wanted) {
                let holder = (!here.who.is_nobody()).then_some(Holder { class, holds, wants });
                holder.into_iter().for_each(|it| order.entry((held, wanted)).or_default().push(it));
            }
        }
        order
    }

    /// The standpoint of a class, for those in it that have `held`.
    fn holding(&self, held: Resource, holder: &Holder) -> Standpoint {
        let mut standpoint = self.standpoint(&self.classes[holder.class].0).clone();
        if let Resource::Thread(thread) = held {
            standpoint.who = self.survey.activations.parallel.narrow(&standpoint.who, thread);
        }
        standpoint
    }

    fn cycles(&self) -> Vec<DeadlockCandidate> {
        let found = cycles::find(self.order(), &|held, holder| self.holding(held, holder));
        found.into_iter().map(|found| self.describe(found)).collect()
    }

    fn describe(&self, Found { kind, links }: Found) -> DeadlockCandidate {
        let examples: Vec<_> =
            links.iter().map(|(held, all)| self.holding(*held, &all[0])).collect();
        let site = |(position, (held, holders)): (usize, &(Resource, Vec<Holder>))| {
            let (here, next) = (&examples[position], &examples[(position + 1) % examples.len()]);
            let parallel = &self.survey.activations.parallel;
            let thread = match here.may_coincide(next) {
                true => self.survey.meeting(here, next)[0],
                false => parallel.any_of(here.who.threads())?,
            };
            let mut locks = here.holds.clone();
            if let Resource::Lock(lock) = *held {
                locks.insert(lock, holders[0].holds);
            }
            let classes: BTreeSet<usize> = holders.iter().map(|it| it.class).collect();
            let edges = edges_of(classes.into_iter().flat_map(|it| &self.classes[it].1).copied());
            let first = self.classes[holders[0].class].1[0];
            Some(self.survey.site((first, edges), thread, &locks, Some(&next.who)))
        };
        DeadlockCandidate { kind, sites: links.iter().enumerate().filter_map(site).collect() }
    }
}

/// All who wait for an abandoned lock are one candidate. Otherwise each step is a mistake of its own.
fn add_single(
    singles: &mut Singles,
    kind: DeadlockKind,
    visits: &[Visit],
    thread: Option<ThreadId>,
    locks: Holds,
) {
    for &visit in visits {
        let edge = (!matches!(kind, DeadlockKind::Abandoned(..))).then_some(visit.edge);
        let (all, ..) =
            singles.entry((kind, edge)).or_insert_with(|| (Vec::new(), thread, locks.clone()));
        all.push(visit);
    }
}
