//! The races and deadlocks that the last move has brought about.

use ldrf_core::{Action, EdgeId, LockId, Number, Var};

use super::{Machine, Made};
use crate::conflict::Access;
use crate::deadlock::{Stuck, Waiting, concerns_deadlocks};
use crate::search::Target;
use crate::search::evaluate::{Certainty, Value};

/// A state that meets a target.
pub(in crate::search) struct Sighting {
    pub(in crate::search) goal: usize,
    pub(in crate::search) target: Target,
    pub(in crate::search) certainty: Certainty,
    /// The actors, and the edges at which they are.
    pub(in crate::search) steps: Vec<(usize, EdgeId)>,
}

/// Says whether a goal still needs a witness.
type Wanted<'a> = &'a dyn Fn(usize) -> bool;

impl Machine<'_> {
    /// What is new since the state before, or all there is in the first state.
    pub(in crate::search) fn sightings(&mut self, is_wanted: Wanted<'_>) -> Vec<Sighting> {
        let (plan, count, mut sightings) = (self.plan, self.actors.len(), Vec::new());
        let (moved, started) = match self.trail.last().filter(|entry| entry.made != Made::Split) {
            _ if plan.watch.is_idle() => return sightings,
            Some(entry) => {
                let spawns = matches!(plan.program.edge(entry.edge).action, Action::Spawn(_));
                (Some(entry.actor as usize), count - usize::from(spawns)..count)
            }
            // A split may decide the key of any actor.
            None => (None, 0..count),
        };
        let mut may_be_stuck = false;
        for actor in moved.into_iter().chain(started) {
            let post = plan.watch.at(self.node(actor));
            if let Some(post) = post.filter(|post| post.goals.iter().any(|&goal| is_wanted(goal))) {
                for &(edge, var) in &post.accesses {
                    self.work += count as u64 / 2;
                    self.add_races((actor, edge), var, &mut sightings);
                }
                self.add_unheld_releases(actor, &mut sightings);
            }
            may_be_stuck =
                may_be_stuck || plan.watch.wants_deadlocks && self.blocks_for_ever(actor);
        }
        if may_be_stuck {
            self.add_deadlocks(is_wanted, &mut sightings);
        }
        sightings.retain(|sighting| is_wanted(sighting.goal));
        sightings
    }

    fn sighting(
        &self,
        target: Target,
        is_certain: bool,
        steps: &[(usize, EdgeId)],
    ) -> Option<Sighting> {
        let certainty = if is_certain { self.certainty } else { Certainty::Doubtful };
        Some(Sighting {
            goal: self.plan.watch.goal(target)?,
            target,
            certainty,
            steps: steps.to_vec(),
        })
    }

    /// `None` until a split has decided its key.
    fn access(&self, (actor, edge): (usize, EdgeId), var: Var) -> Option<Access<Number>> {
        let (program, footprints) = (self.plan.program, self.plan.reference.footprints());
        let key = match program.edge(edge).action.key() {
            Some(key) if self.undecided(actor, key).is_some() => return None,
            Some(key) => self.known(actor, key),
            None => None,
        };
        let members = self.plan.families.iter().flat_map(|&family| {
            let own = self.holds[family.index()].iter().filter(move |hold| hold.actor == actor);
            own.map(move |hold| (family, &hold.member, hold.mode))
        });
        Some(Access::new(program, (edge, &footprints[edge.index()]), var, key, members))
    }

    fn add_races(&self, own: (usize, EdgeId), var: Var, sightings: &mut Vec<Sighting>) {
        let Some(access) = self.access(own, var) else { return };
        for actor in (0..self.actors.len()).filter(|&actor| actor != own.0) {
            let accesses =
                self.plan.watch.at(self.node(actor)).into_iter().flat_map(|it| &it.accesses);
            for &(edge, _) in accesses.filter(|it| it.1 == var) {
                let conflict = self.access((actor, edge), var).and_then(|it| it.conflict(&access));
                let Some(is_certain) = conflict else { continue };
                let targets = [Target::Race(var), Target::RaceBetween(own.1, edge)].into_iter();
                let steps = [(actor, edge), own];
                sightings.extend(targets.filter_map(|it| self.sighting(it, is_certain, &steps)));
            }
        }
    }

    fn add_unheld_releases(&self, actor: usize, sightings: &mut Vec<Sighting>) {
        for &edge in self.edges(actor) {
            let action = &self.plan.program.edge(edge).action;
            if matches!(action, Action::Release(_) | Action::ReleaseMember(..))
                && concerns_deadlocks(self.plan.program, action)
                && let Some((lock, member)) = self.member(actor, action)
                && self.holds(lock, &member).all(|hold| hold.actor != actor)
            {
                sightings.extend(self.sighting(
                    Target::UnheldRelease(edge),
                    true,
                    &[(actor, edge)],
                ));
            }
        }
    }

    fn blocks_for_ever(&mut self, actor: usize) -> bool {
        let is_blocked = |&edge: &EdgeId| !self.blockers(actor, edge).is_empty();
        if !self.edges(actor).first().is_some_and(is_blocked) {
            return self.has_finished(actor) && self.actors[actor].locks_held > 0;
        }
        let mut work = self.actors.len() as u64 / 8;
        let is_stuck = Stuck::among(self, vec![actor], &mut work).steps().any(|it| it.0 == actor);
        self.work += work;
        is_stuck
    }

    fn add_deadlocks(&mut self, is_wanted: Wanted<'_>, sightings: &mut Vec<Sighting>) {
        let mut work = 0;
        let stuck = Stuck::among(self, (0..self.actors.len()).collect(), &mut work);
        for step in stuck.steps() {
            let target = Target::Deadlock(step.1);
            let is_new = |goal| is_wanted(goal) && sightings.iter().all(|it| it.goal != goal);
            if self.plan.watch.goal(target).is_some_and(is_new) {
                let cycle = stuck.cycle(step);
                work += 1 + cycle.as_ref().map_or(0, Vec::len) as u64;
                sightings.extend(cycle.and_then(|steps| self.sighting(target, true, &steps)));
            }
        }
        self.work += 4 * work;
    }

    /// The value of `var`, if it has one that is modelled.
    fn known(&self, actor: usize, var: Var) -> Option<Number> {
        match self.without_symbol(actor, var) {
            Value::Known(value) => Some(value),
            _ => None,
        }
    }

    /// The lock that `action` names, and the member of it, unless that is not known.
    pub(super) fn member(&self, actor: usize, action: &Action) -> Option<(LockId, Number)> {
        Some((
            action.lock()?,
            action.key().map_or(Some(Number::ZERO), |key| self.known(actor, key))?,
        ))
    }
}

impl Waiting for Machine<'_> {
    type Actor = usize;

    fn edges(&self, actor: usize) -> &[EdgeId] {
        self.plan.program.outgoing(self.node(actor))
    }

    fn has_finished(&self, actor: usize) -> bool {
        Machine::has_finished(self, actor)
    }

    fn blockers(&self, actor: usize, edge: EdgeId) -> Vec<usize> {
        let action = &self.plan.program.edge(edge).action;
        if let Action::Join(thread) = *action {
            let runs =
                |&it: &usize| self.actors[it].instance.thread() == thread && !self.has_finished(it);
            return (0..self.actors.len()).filter(runs).collect();
        }
        let acquired = action.acquired().filter(|_| concerns_deadlocks(self.plan.program, action));
        let Some(((_, mode), (lock, member))) =
            acquired.and_then(|it| Some((it, self.member(actor, action)?)))
        else {
            return Vec::new();
        };
        self.holds(lock, &member)
            .filter(|hold| hold.mode.excludes(mode))
            .map(|hold| hold.actor)
            .collect()
    }
}
