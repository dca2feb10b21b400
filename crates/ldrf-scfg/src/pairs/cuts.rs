//! Where threads need to be interleaved.
//!
//! An access to what a thread owns commutes with every step of another thread. An acquire can be put
//! off, and a release or a spawn brought forward. So acquires, then one racy access or atomic section,
//! then releases, with owned accesses anywhere between, can be taken as one step (Lipton's reduction).
//! Once others can see an effect of the block, the rest of it must be sure to finish.

use std::collections::BTreeSet;

use ldrf_core::{Action, Program, Scope, Statement, ThreadId, Var};
use rustc_hash::FxHashMap;

use super::points::{Effect, Point, PointId, Points, Step, is_atomic};
use crate::Ownership;

/// How far a block has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Phase {
    /// All its steps so far can be put off.
    Gathering,
    /// It has looked at what others may change, and shown them nothing.
    Observed,
    /// Others may have seen its effects.
    Committed,
}

/// How a step commutes with those of other threads.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mover {
    Both,
    Right,
    Left,
    RacyRead,
    RacyWrite,
}

#[derive(Debug)]
pub(super) struct Cuts {
    /// By point.
    is_cut: Vec<bool>,
    /// By point: the furthest phase in which a block leaves it.
    phases: Vec<Option<Phase>>,
}

impl Cuts {
    pub(super) fn of<S: Statement>(
        program: &Program<S>,
        ownership: &Ownership,
        points: &Points,
    ) -> Self {
        let movers = Movers { program, ownership, contested: contested_threads(ownership, points) };
        let is_end = |id: PointId| {
            let Point { node, thread, .. } = points[id];
            points.entry(thread) == Some(id) || program.thread(thread).exit == node
        };
        let is_cut = points.ids().map(is_end).collect();
        let mut cuts = Self { is_cut, phases: vec![None; points.len()] };
        cuts.propagate(&movers, points);
        cuts.cut_cycles(points);
        cuts.propagate(&movers, points);
        cuts
    }

    pub(super) fn is_cut(&self, point: PointId) -> bool {
        self.is_cut[point.index()]
    }

    pub(super) fn phase(&self, point: PointId) -> Phase {
        self.phases[point.index()].unwrap_or(Phase::Gathering)
    }

    /// Follows all blocks, and cuts each as late as it can.
    fn propagate<S: Statement>(&mut self, movers: &Movers<'_, S>, points: &Points) {
        self.phases.fill(None);
        let mut pending: BTreeSet<PointId> = points.ids().filter(|&id| self.is_cut(id)).collect();
        while let Some(id) = pending.pop_first() {
            let point = &points[id];
            if self.is_cut(id) || !movers.may_go_on(point, self.phase(id)) {
                self.is_cut[id.index()] = true;
                // Others wait for the end of an atomic section, and so they can see it.
                let first = if point.is_atomic { Phase::Committed } else { Phase::Gathering };
                self.phases[id.index()] = Some(first);
            }
            for step in &point.steps {
                let after = Some(self.phase(id).max(movers.least_phase_after(point, step)));
                if !self.is_cut(step.target) && self.phases[step.target.index()] < after {
                    self.phases[step.target.index()] = after;
                    pending.insert(step.target);
                }
            }
        }
    }

    /// Cuts the heads of the loops that are still within one block.
    fn cut_cycles(&mut self, points: &Points) {
        let (mut is_seen, mut is_open) = (vec![false; points.len()], vec![false; points.len()]);
        for root in points.ids() {
            if std::mem::replace(&mut is_seen[root.index()], true) {
                continue;
            }
            is_open[root.index()] = true;
            let mut stack = vec![(root, points[root].steps.iter())];
            while let Some((id, steps)) = stack.last_mut() {
                match steps.next().map(|step| step.target) {
                    Some(next) if self.is_cut(next) => {}
                    Some(next) if is_open[next.index()] => self.is_cut[next.index()] = true,
                    Some(next) if std::mem::replace(&mut is_seen[next.index()], true) => {}
                    Some(next) => {
                        is_open[next.index()] = true;
                        stack.push((next, points[next].steps.iter()));
                    }
                    None => {
                        is_open[id.index()] = false;
                        stack.pop();
                    }
                }
            }
        }
    }
}

/// The threads that one instance may spawn while another joins them.
fn contested_threads(ownership: &Ownership, points: &Points) -> BTreeSet<ThreadId> {
    let mut users = FxHashMap::<ThreadId, [BTreeSet<ThreadId>; 2]>::default();
    for (point, step) in points.steps() {
        match step.effect {
            Effect::Spawn(thread) => users.entry(thread).or_default()[0].insert(point.thread),
            Effect::Join(thread) => users.entry(thread).or_default()[1].insert(point.thread),
            _ => continue,
        };
    }
    let is_contested = |[spawners, joiners]: &[BTreeSet<ThreadId>; 2]| {
        let has_rival = |spawner: &ThreadId| {
            joiners.iter().any(|joiner| joiner != spawner || ownership.is_replicated(*joiner))
        };
        spawners.iter().any(has_rival)
    };
    users.iter().filter(|(_, users)| is_contested(users)).map(|(thread, _)| *thread).collect()
}

struct Movers<'a, S> {
    program: &'a Program<S>,
    ownership: &'a Ownership,
    contested: BTreeSet<ThreadId>,
}

impl<S: Statement> Movers<'_, S> {
    fn statement(&self, step: &Step) -> Option<&S> {
        self.program.edge(step.edge).action.statement()
    }

    fn mover(&self, point: &Point, step: &Step) -> Mover {
        match step.effect {
            Effect::Acquire(lock) if is_atomic(self.program, lock) => Mover::RacyRead,
            Effect::Acquire(_) | Effect::AcquireShared(_) => Mover::Right,
            Effect::Release(lock) if is_atomic(self.program, lock) => Mover::Both,
            Effect::Release(_) => Mover::Left,
            Effect::Spawn(child) if self.contested.contains(&child) => Mover::RacyWrite,
            Effect::Spawn(_) => Mover::Left,
            Effect::Join(other) if self.contested.contains(&other) => Mover::RacyRead,
            Effect::Join(_) => Mover::Right,
            Effect::Store if point.is_atomic => Mover::RacyWrite,
            // It commutes with everything, but it is where one asks who else can be there.
            Effect::Nothing if self.is_concurrent_touch(point, step) => Mover::RacyRead,
            Effect::Nothing | Effect::Compute | Effect::Store => self.access(point, step),
        }
    }

    fn is_concurrent_touch(&self, point: &Point, step: &Step) -> bool {
        matches!(self.program.edge(step.edge).action, Action::Touch(_))
            && self.ownership.is_concurrent(point.node)
    }

    fn access(&self, point: &Point, step: &Step) -> Mover {
        let ownership = self.ownership;
        let statement = self.statement(step).filter(|_| ownership.is_concurrent(point.node));
        let Some(statement) = statement else { return Mover::Both };
        let is_shared = |var: &Var| self.program.var(*var).scope == Scope::Shared;
        if !statement.writes().iter().filter(is_shared).all(|var| ownership.is_race_free(var)) {
            Mover::RacyWrite
        } else if statement
            .reads()
            .iter()
            .filter(is_shared)
            .all(|it| ownership.owns(point.node, it))
        {
            Mover::Both
        } else {
            Mover::RacyRead
        }
    }

    fn least_phase_after(&self, point: &Point, step: &Step) -> Phase {
        match self.mover(point, step) {
            Mover::Both | Mover::Right => Phase::Gathering,
            Mover::RacyRead => Phase::Observed,
            Mover::Left | Mover::RacyWrite => Phase::Committed,
        }
    }

    /// Whether a block that gets to `point` in `phase` can take in the steps from there.
    fn may_go_on(&self, point: &Point, phase: Phase) -> bool {
        let moves_left = |step| matches!(self.mover(point, step), Mover::Both | Mover::Left);
        match phase {
            _ if point.is_atomic => true,
            Phase::Gathering => true,
            Phase::Observed => point.steps.iter().all(moves_left),
            Phase::Committed => point.steps.iter().all(moves_left) && self.never_blocks(point),
        }
    }

    fn never_blocks(&self, point: &Point) -> bool {
        let statements: Vec<&S> = point.steps.iter().filter_map(|it| self.statement(it)).collect();
        statements.len() < point.steps.len() || S::never_blocks(&statements)
    }
}
