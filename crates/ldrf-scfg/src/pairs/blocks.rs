//! Running the block of one instance, and what that adds to views.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use ldrf_core::{Constraint, Mix, Program, Scope, Statement, ThreadId, Transfer, Var, VarSet};
use smallvec::SmallVec;

use super::copies::{MAX_WIDTH, Slot};
use super::counters::Counting;
use super::flags::{Flags, Settings};
use super::places::{PlaceId, Places};
use super::points::{Effect, PointId, Step, initial_threads, is_atomic};
use super::views::Key;
use crate::StopReason;
use crate::solve::Budget;

pub(super) type Metered<T = ()> = Result<T, StopReason>;

/// What is asked of a domain beyond [`Mix`].
pub(super) struct Operations<D> {
    pub(super) rename: fn(&mut D, &[(Var, Var)]),
    pub(super) counting: Option<Counting<D>>,
}

/// An instance about to run its block, in front of some others.
pub(super) struct Scene<D> {
    /// The stage, the locks and the flags, without members.
    pub(super) setting: Key,
    pub(super) actor: PlaceId,
    /// The other instances that `fact` speaks of, apart from pinned ones.
    pub(super) bystanders: SmallVec<[(PlaceId, Slot); MAX_WIDTH]>,
    /// Whether the actor is ranked, and listed before the bystander.
    pub(super) is_senior: bool,
    pub(super) fact: D,
}

impl<D> Scene<D> {
    pub(super) fn new(key: &Key, actor: PlaceId, fact: D) -> Self {
        let setting = Key { members: SmallVec::new(), ..key.clone() };
        let bystanders = key.members.iter().copied().zip((0..).map(Slot::Member)).collect();
        Self { setting, actor, bystanders, is_senior: false, fact }
    }

    /// The places of all instances but the actor.
    pub(super) fn others(&self) -> impl Iterator<Item = PlaceId> {
        let pinned = self.setting.stage.iter().flatten().filter(|&&place| place != self.actor);
        pinned.copied().chain(self.bystanders.iter().map(|(place, _)| *place))
    }
}

/// How far some paths through a block have come. Their facts are joined.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Progress {
    point: PointId,
    spawned: Vec<ThreadId>,
    has_stored: bool,
    flags: Settings,
}

/// An instance that a view may take as a member. A new one has no locals in the fact yet.
type Candidate = (PlaceId, Option<Slot>);
type Members = SmallVec<[Candidate; MAX_WIDTH]>;

pub(super) struct Blocks<'p, S, D> {
    pub(super) program: &'p Program<S>,
    pub(super) places: Places,
    pub(super) flags: Flags,
    pub(super) operations: Operations<D>,
}

impl<S: Statement, D: Transfer<S> + Mix> Blocks<'_, S, D> {
    /// The views with which every execution starts.
    pub(super) fn initial(&self, budget: &mut Budget<'_>) -> Metered<Vec<(Key, D)>> {
        let statements = self.places.points.steps().filter_map(|(_, step)| self.statement(step));
        let read: Vec<VarSet> = statements.map(S::reads).collect();
        let mut fact = D::top();
        for var in &read.iter().flatten().collect::<VarSet>() {
            if self.program.var(var).scope == Scope::Shared {
                fact.initialize(var);
            }
        }
        if let Some(counting) = &self.operations.counting {
            let counters = self.places.iter().filter_map(|(_, place)| place.counter);
            counters.for_each(|counter| (counting.assign)(&mut fact, counter, &0.into()));
        }
        let threads: Vec<ThreadId> = initial_threads(self.program).collect();
        threads.iter().for_each(|&thread| self.count(&mut fact, self.places.entry(thread), 1));
        let stage = self.places.pinned.iter().map(|_| None).collect();
        let (mut setting, mut views) = (Key { stage, ..Key::default() }, Vec::new());
        let newcomers = self.start(&mut setting, &mut fact, &threads, budget)?;
        for members in self.selections(&[], &newcomers) {
            views.push(self.view((&setting, &fact), &members, None, budget)?);
        }
        views.push((setting, fact));
        Ok(views)
    }

    pub(super) fn statement(&self, step: &Step) -> Option<&S> {
        self.program.edge(step.edge).action.statement()
    }

    /// Whether another instance is in an atomic section.
    pub(super) fn is_shut_out(&self, key: &Key, actor: PlaceId) -> bool {
        let held = self.places.held(actor);
        key.locks.iter().any(|lock| is_atomic(self.program, *lock) && !held.contains(lock))
    }

    /// Runs the actor's block, shows `visit` the fact before each point's steps, and returns the ends.
    pub(super) fn run(
        &self,
        scene: &Scene<D>,
        budget: &mut Budget<'_>,
        mut visit: impl FnMut(PointId, &D, &mut Budget<'_>) -> Metered,
    ) -> Metered<BTreeMap<Progress, D>> {
        let point = self.places[scene.actor].point;
        let mut fact = scene.fact.clone();
        if let Some(counter) = self.places[scene.actor].counter {
            let alike = scene.others().filter(|&other| self.places[other].counter == Some(counter));
            self.assume(&mut fact, &counter.ge(1 + alike.count() as i64));
            budget.spend_on(&fact)?;
        }
        let (mut pending, mut ends) = (BTreeMap::new(), BTreeMap::new());
        if !fact.is_bottom() {
            pending.insert(
                Progress {
                    point,
                    spawned: Vec::new(),
                    has_stored: false,
                    flags: scene.setting.flags,
                },
                fact,
            );
        }
        while let Some((progress, fact)) = pending.pop_first() {
            visit(progress.point, &fact, budget)?;
            let steps = &self.places.points[progress.point].steps;
            // The last step takes the value itself, which it can then change in place.
            for (step, mut fact) in steps.iter().zip(std::iter::repeat_n(fact, steps.len())) {
                let mut progress = Progress { point: step.target, ..progress.clone() };
                self.take(scene, step, &mut progress, &mut fact, budget)?;
                if fact.is_bottom() {
                    continue;
                }
                let is_end = self.places.at(step.target).is_some();
                match if is_end { &mut ends } else { &mut pending }.entry(progress) {
                    Entry::Vacant(entry) => _ = entry.insert(fact),
                    Entry::Occupied(mut entry) => {
                        entry.get_mut().join(&fact);
                        budget.spend_on(entry.get())?;
                    }
                }
            }
        }
        Ok(ends)
    }

    fn take(
        &self,
        scene: &Scene<D>,
        step: &Step,
        progress: &mut Progress,
        fact: &mut D,
        budget: &mut Budget<'_>,
    ) -> Metered {
        let is_taken = |lock| {
            scene.setting.locks.contains(lock) && !self.places.held(scene.actor).contains(lock)
        };
        // Views do not count the readers, so only those that they speak of keep a writer out.
        let is_read = |lock| {
            scene.others().any(|it| self.places.points[self.places[it].point].shared.contains(lock))
        };
        match step.effect {
            Effect::Acquire(lock) if is_taken(&lock) || is_read(&lock) => *fact = D::bottom(),
            Effect::AcquireShared(lock) if is_taken(&lock) => *fact = D::bottom(),
            Effect::Nothing
            | Effect::Acquire(_)
            | Effect::AcquireShared(_)
            | Effect::Release(_) => {}
            Effect::Compute | Effect::Store => {
                self.statement(step).into_iter().for_each(|statement| fact.apply(statement));
                if step.effect == Effect::Store {
                    progress.has_stored = true;
                    self.flags.note(step.edge, &mut progress.flags);
                }
                budget.spend_on(fact)?;
            }
            Effect::Spawn(child) => {
                progress.spawned.push(child);
                self.count(fact, self.places.entry(child), 1);
                budget.spend_on(fact)?;
            }
            Effect::Join(thread) => {
                self.join(scene, thread, &progress.spawned, fact);
                budget.spend_on(fact)?;
            }
        }
        if !step.dying.is_empty() {
            fact.forget(&step.dying);
            budget.spend_on(fact)?;
        }
        budget.spend(1 + progress.spawned.len() as u64 / 8)
    }

    /// Keeps the states in which every instance of `thread` has finished.
    fn join(&self, scene: &Scene<D>, thread: ThreadId, spawned: &[ThreadId], fact: &mut D) {
        let is_running = |place: PlaceId| {
            let point = &self.places.points[self.places[place].point];
            point.thread == thread && point.node != self.program.thread(thread).exit
        };
        let new = spawned.iter().map(|&child| self.places.entry(child));
        if scene.others().chain([scene.actor]).chain(new).any(is_running) {
            return *fact = D::bottom();
        }
        let places = self.places.iter().filter(|(_, place)| place.thread == thread);
        for counter in &places.filter_map(|(_, place)| place.counter).collect::<VarSet>() {
            self.assume(fact, &counter.eq(0));
        }
    }

    /// Runs the actor's block, and returns what must be added to the views that have all bystanders.
    pub(super) fn advance(
        &self,
        scene: &Scene<D>,
        budget: &mut Budget<'_>,
    ) -> Metered<Vec<(Key, D)>> {
        let (mut views, from) = (Vec::new(), scene.actor);
        for (end, mut fact) in self.run(scene, budget, |_, _, _| Ok(()))? {
            let Some(mut to) = self.places.at(end.point) else { continue };
            let has_drawn = end.has_stored && self.places[from].draws.contains(&to);
            if self.places.original(from) != from {
                to = self.places.outdated(to);
            }
            let after = |place| if end.has_stored { self.places.outdated(place) } else { place };
            let stays: Members =
                scene.bystanders.iter().map(|&(place, slot)| (after(place), Some(slot))).collect();
            let mut setting = Key { flags: end.flags, ..scene.setting.clone() };
            setting.stage.iter_mut().flatten().for_each(|place| *place = after(*place));
            setting.locks.retain(|lock| !self.places.held(from).contains(lock));
            setting.locks.extend_from_slice(self.places.held(to));
            setting.locks.sort_unstable();
            let is_recounted = self.places[from].counter != self.places[to].counter;
            if is_recounted {
                self.count(&mut fact, from, -1);
                self.count(&mut fact, to, 1);
                budget.spend_on(&fact)?;
            }
            let mut optional = Vec::new();
            if let Some(pin) = self.places[to].pin {
                setting.stage[pin] = Some(to);
                self.relocate(&mut fact, [(to, Slot::Actor, Slot::Pinned(pin))], budget)?;
            } else if self.places.is_tracked(to) {
                optional.push((to, Some(Slot::Actor)));
            }
            optional.extend(self.start(&mut setting, &mut fact, &end.spawned, budget)?);
            let is_noticed = end.has_stored
                || is_recounted
                || !end.spawned.is_empty()
                || setting != scene.setting
                || self.places[to].pin.is_some();
            let mut selections = self.selections(&stays, &optional);
            if scene.is_senior && !has_drawn {
                // Newcomers are not ranked, so two ranked members are the bystander and the actor.
                let with_bystander = |members: &&mut Members| matches!(members[..], [(a, _), (b, _)] if self.places.are_ranked(a, b));
                selections.iter_mut().filter(with_bystander).for_each(|members| members.reverse());
            }
            if let [(a, _), (b, _)] = scene.bystanders[..]
                && a != b
                && self.are_alike(stays[0].0, stays[1].0)
            {
                selections.push([stays[1], stays[0]].into());
            }
            selections.extend(is_noticed.then_some(stays));
            let actor = self.places[to].pin.is_none().then_some(to);
            for members in selections {
                views.push(self.view((&setting, &fact), &members, actor, budget)?);
            }
        }
        Ok(views)
    }

    /// Starts the pinned ones of `threads`, and returns the instances of the others.
    fn start(
        &self,
        setting: &mut Key,
        fact: &mut D,
        threads: &[ThreadId],
        budget: &mut Budget<'_>,
    ) -> Metered<Vec<Candidate>> {
        let mut newcomers = Vec::new();
        for entry in threads.iter().map(|&thread| self.places.entry(thread)) {
            if let Some(pin) = self.places[entry].pin {
                setting.stage[pin] = Some(entry);
                self.initialize(fact, entry, Slot::Pinned(pin), budget)?;
            } else if self.places.is_tracked(entry)
                && newcomers.iter().filter(|(other, _)| *other == entry).count() < MAX_WIDTH
            {
                newcomers.push((entry, None));
            }
        }
        Ok(newcomers)
    }

    /// The members of the views that have all that `stay`, and then one or more of the `optional`.
    fn selections(&self, stay: &[Candidate], optional: &[Candidate]) -> Vec<Members> {
        let (room, mut selections) = (self.places.width - stay.len(), Vec::new());
        for (index, first) in optional.iter().enumerate().filter(|_| room > 0) {
            let seconds = optional[index + 1..].iter().filter(|_| room > 1).map(Some);
            for second in seconds.chain([None]) {
                let members: Members = stay.iter().chain([first]).chain(second).copied().collect();
                if let [a, b] = members[..]
                    && self.are_alike(a.0, b.0)
                {
                    selections.push([b, a].into());
                }
                selections.push(members);
            }
        }
        selections
    }

    /// Whether a view of two instances at these places must speak of them in either order.
    fn are_alike(&self, first: PlaceId, second: PlaceId) -> bool {
        first == second && !self.places[first].is_ranked && !self.places[first].live.is_empty()
    }

    /// The view of `members`. The `actor` is forgotten unless it is one of them.
    fn view(
        &self,
        (setting, fact): (&Key, &D),
        members: &[Candidate],
        actor: Option<PlaceId>,
        budget: &mut Budget<'_>,
    ) -> Metered<(Key, D)> {
        let (mut members, mut fact) = (Members::from(members), fact.clone());
        if !matches!(members[..], [(a, _), (b, _)] if self.places.are_ranked(a, b)) {
            members.sort_by_key(|(place, _)| *place);
        }
        if let Some(actor) = actor.filter(|&it| !members.contains(&(it, Some(Slot::Actor)))) {
            fact.forget(&self.places[actor].live);
        }
        budget.spend_on(&fact)?;
        let slotted = members.iter().zip((0..).map(Slot::Member));
        let moves = slotted.clone().filter_map(|(&(place, from), to)| Some((place, from?, to)));
        self.relocate(&mut fact, moves, budget)?;
        for (&(entry, _), slot) in slotted.filter(|((_, from), _)| from.is_none()) {
            self.initialize(&mut fact, entry, slot, budget)?;
        }
        let members = members.iter().map(|(place, _)| *place).collect();
        Ok((Key { members, ..setting.clone() }, fact))
    }

    /// Moves the locals of instances at some places from one slot to another, all at once.
    pub(super) fn relocate(
        &self,
        fact: &mut D,
        moves: impl IntoIterator<Item = (PlaceId, Slot, Slot)>,
        budget: &mut Budget<'_>,
    ) -> Metered {
        let moving =
            |(place, from, to)| self.places.copies.moving(&self.places[place].live, from, to);
        let pairs: SmallVec<[(Var, Var); 8]> = moves.into_iter().flat_map(moving).collect();
        if !pairs.is_empty() {
            budget.spend(fact.weight().saturating_mul(2 * pairs.len() as u64))?;
            (self.operations.rename)(fact, &pairs);
        }
        Ok(())
    }

    /// Gives a new instance its locals.
    fn initialize(
        &self,
        fact: &mut D,
        entry: PlaceId,
        slot: Slot,
        budget: &mut Budget<'_>,
    ) -> Metered {
        if !self.places[entry].live.is_empty() {
            let mut locals = D::top();
            self.places[entry].live.iter().for_each(|var| locals.initialize(var));
            self.relocate(&mut locals, [(entry, Slot::Actor, slot)], budget)?;
            fact.meet(&locals);
        }
        budget.spend_on(fact)
    }

    fn count(&self, fact: &mut D, place: PlaceId, change: i64) {
        if let (Some(counting), Some(counter)) =
            (&self.operations.counting, self.places[place].counter)
        {
            (counting.assign)(fact, counter, &(counter + change));
        }
    }

    fn assume(&self, fact: &mut D, constraint: &Constraint) {
        self.operations.counting.iter().for_each(|counting| (counting.assume)(fact, constraint));
    }
}
