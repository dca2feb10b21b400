//! Instances that wait for locks and joins for ever.

use std::collections::{BTreeMap, VecDeque};

use ldrf_core::{Action, EdgeId, LockKind, LockMode, Program};

use crate::{Concrete, Instance, Interleaving, State, Step};

/// Instances that wait for each other, or one that waits for a lock whose holder has finished.
///
/// An instance *waits* if each of its steps is an acquire or a join that another instance, or it
/// itself, keeps from happening. A guard that is false is no wait, and nor is an atomic lock.
///
/// ```
/// use ldrf_semantics::{Interleaving, Limits, Semantics};
///
/// let text = "thread t { acquire(m); join(u); } thread u { acquire(m); release(m); }";
/// let program = ldrf_frontend::parse_ldrf("t", text).unwrap();
/// let semantics = Interleaving::new(&program);
/// let reachable = semantics.explore(Limits::new());
/// let deadlock = reachable.states().flat_map(|state| semantics.deadlocks(state)).next().unwrap();
/// assert_eq!(deadlock.steps().len(), 2);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Deadlock {
    steps: Vec<Step>,
}

impl Deadlock {
    /// The steps that are never taken. The instance of each waits for that of the next, and the last
    /// for the first or for one that has finished.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }
}

/// A state, as far as waiting goes.
pub(crate) trait Waiting {
    type Actor: Copy + Ord;

    fn edges(&self, actor: Self::Actor) -> &[EdgeId];

    fn has_finished(&self, actor: Self::Actor) -> bool;

    /// Those who each keep `actor` from taking `edge`, if that is an acquire or a join.
    fn blockers(&self, actor: Self::Actor, edge: EdgeId) -> Vec<Self::Actor>;
}

/// Whether `action` is a wait for, or a release of, something that deadlocks are about.
pub(crate) fn concerns_deadlocks<S>(program: &Program<S>, action: &Action<S>) -> bool {
    action.lock().is_none_or(|lock| program.lock(lock).kind != LockKind::Atomic)
}

/// Those who wait for ever, each with its edges and those who block them for ever.
pub(crate) struct Stuck<Actor>(BTreeMap<Actor, Vec<(EdgeId, Vec<Actor>)>>);

impl<Actor: Copy + Ord> Stuck<Actor> {
    /// Among `pending` and those for whom they wait. It adds the actors that it looks at to `work`.
    pub(crate) fn among(
        state: &impl Waiting<Actor = Actor>,
        mut pending: Vec<Actor>,
        work: &mut u64,
    ) -> Self {
        let mut waits = BTreeMap::<Actor, Vec<(EdgeId, Vec<Actor>)>>::new();
        while let Some(actor) = pending.pop() {
            *work += 1;
            waits.entry(actor).or_insert_with(|| {
                let blocked = |&edge: &EdgeId| {
                    Some((edge, state.blockers(actor, edge))).filter(|it| !it.1.is_empty())
                };
                let all: Vec<_> = state
                    .edges(actor)
                    .iter()
                    .map(blocked)
                    .collect::<Option<_>>()
                    .unwrap_or_default();
                pending.extend(all.iter().flat_map(|it| &it.1));
                all
            });
        }
        loop {
            waits.retain(|_, edges| !edges.is_empty() && edges.iter().all(|it| !it.1.is_empty()));
            let (stuck, mut has_changed) = (Vec::from_iter(waits.keys().copied()), false);
            for (_, blockers) in waits.values_mut().flatten() {
                *work += blockers.len() as u64;
                blockers.retain(|it| stuck.binary_search(it).is_ok() || state.has_finished(*it));
                has_changed |= blockers.is_empty();
            }
            if !has_changed {
                return Self(waits);
            }
        }
    }

    pub(crate) fn steps(&self) -> impl Iterator<Item = (Actor, EdgeId)> {
        self.0.iter().flat_map(|(&actor, edges)| edges.iter().map(move |it| (actor, it.0)))
    }

    /// A shortest cycle of waits that starts with this one, or it alone if who blocks it has finished.
    /// `None` if it merely waits behind a deadlock.
    pub(crate) fn cycle(&self, first: (Actor, EdgeId)) -> Option<Vec<(Actor, EdgeId)>> {
        let (_, blockers) = self.0.get(&first.0)?.iter().find(|it| it.0 == first.1)?;
        if blockers.iter().any(|it| !self.0.contains_key(it)) {
            return Some(vec![first]);
        }
        let mut awaited_by = BTreeMap::new();
        let mut pending: VecDeque<_> = blockers.iter().map(|&it| (first, it)).collect();
        while let Some((wait, actor)) = pending.pop_front() {
            if actor == first.0 {
                let before = |it: &(Actor, EdgeId)| awaited_by.get(&it.0).copied();
                let mut cycle: Vec<_> = std::iter::successors(Some(wait), before).collect();
                cycle.reverse();
                return Some(cycle);
            }
            awaited_by.entry(actor).or_insert_with(|| {
                for (edge, blockers) in self.0.get(&actor).into_iter().flatten() {
                    pending.extend(blockers.iter().map(|&it| ((actor, *edge), it)));
                }
                wait
            });
        }
        None
    }
}

impl<S: Concrete> Waiting for (&Program<S>, &State<S::Value>) {
    type Actor = Instance;

    fn edges(&self, instance: Instance) -> &[EdgeId] {
        self.1.control().node(instance).map_or(&[], |node| self.0.outgoing(node))
    }

    fn has_finished(&self, instance: Instance) -> bool {
        self.1.control().node(instance) == Some(self.0.thread(instance.thread()).exit)
    }

    fn blockers(&self, instance: Instance, edge: EdgeId) -> Vec<Instance> {
        let ((program, state), control) = (*self, self.1.control());
        match program.edge(edge).action {
            ref action if !concerns_deadlocks(program, action) => Vec::new(),
            Action::Acquire(lock) => {
                control.holder(lock).into_iter().chain(control.readers(lock)).collect()
            }
            Action::AcquireShared(lock) => control.holder(lock).into_iter().collect(),
            Action::AcquireMember(family, key, mode) => {
                let member = state.load(program, instance, key);
                let holders = state.members.holders(family, &member);
                holders.filter(|(_, held)| LockMode::excludes(*held, mode)).map(|it| it.0).collect()
            }
            Action::Join(thread) => {
                let instances = control.instances_of(thread).iter().map(|it| it.0);
                instances.filter(|&it| !self.has_finished(it)).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl<S: Concrete> Interleaving<'_, S> {
    /// The deadlocks in `state`: one for each step that is part of any, which comes first in it.
    pub fn deadlocks(&self, state: &State<S::Value>) -> Vec<Deadlock> {
        let all = state.control().instances().iter().map(|it| it.0).collect();
        let stuck = Stuck::among(&(self.program, state), all, &mut 0);
        stuck.steps().filter_map(|step| stuck.cycle(step)).map(deadlock).collect()
    }

    pub(crate) fn deadlock_at(&self, state: &State<S::Value>, step: &Step) -> Option<Deadlock> {
        let stuck = Stuck::among(&(self.program, state), vec![step.instance()], &mut 0);
        stuck.cycle((step.instance(), step.edge())).map(deadlock)
    }

    /// The steps in `state` that would release a lock, or a member, that their instance does not hold.
    /// Atomic locks are left out.
    pub fn unheld_releases(&self, state: &State<S::Value>) -> Vec<Step> {
        let (program, control) = (self.program, state.control());
        let is_unheld = |step: &Step| match program.edge(step.edge()).action {
            ref action if !concerns_deadlocks(program, action) => false,
            Action::Release(lock) => control.mode(lock, step.instance()).is_none(),
            Action::ReleaseMember(family, key) => {
                let member = state.load(program, step.instance(), key);
                state.members.holders(family, &member).all(|it| it.0 != step.instance())
            }
            _ => false,
        };
        let steps = control.instances().iter().flat_map(|&(instance, node)| {
            program.outgoing(node).iter().map(move |&edge| Step::new(instance, edge))
        });
        steps.filter(is_unheld).collect()
    }
}

fn deadlock(cycle: Vec<(Instance, EdgeId)>) -> Deadlock {
    Deadlock {
        steps: cycle.into_iter().map(|(instance, edge)| Step::new(instance, edge)).collect(),
    }
}
