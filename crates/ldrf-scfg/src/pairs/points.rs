//! The graphs of the threads, unfolded so that each point knows exactly which locks are held.

use std::ops::{Index, IndexMut};

use ldrf_core::{
    Action, EdgeId, LockId, LockKind, NodeId, Program, Scope, Start, Statement, ThreadId, VarSet,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Declined;
use crate::structure::LockSet;

const MAX_STEPS: usize = 20_000;
/// A longer section is not examined for whether it is idle.
const MAX_IDLE_NODES: usize = 64;
/// A loop can take shared holds without end.
const MAX_SHARED_HOLDS: usize = 16;

/// Within a thread, points are numbered in reverse postorder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct PointId(u32);

impl PointId {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    /// A skip; or what is taken for one, which only adds executions.
    Nothing,
    Compute,
    /// A statement that writes a shared variable.
    Store,
    Acquire(LockId),
    AcquireShared(LockId),
    Release(LockId),
    Spawn(ThreadId),
    Join(ThreadId),
}

#[derive(Debug)]
pub(super) struct Step {
    pub(super) edge: EdgeId,
    pub(super) effect: Effect,
    pub(super) target: PointId,
    /// The locals that are not read again.
    pub(super) dying: VarSet,
}

#[derive(Debug)]
pub(super) struct Point {
    pub(super) node: NodeId,
    pub(super) thread: ThreadId,
    /// Exclusively.
    pub(super) held: LockSet,
    /// Once for each shared hold.
    pub(super) shared: LockSet,
    /// Whether one of `held` keeps out all other threads.
    pub(super) is_atomic: bool,
    pub(super) steps: Vec<Step>,
}

#[derive(Debug)]
pub(super) struct Points {
    points: Vec<Point>,
    /// By thread; `None` if nothing starts it.
    entries: Vec<Option<PointId>>,
}

impl Index<PointId> for Points {
    type Output = Point;

    fn index(&self, id: PointId) -> &Point {
        &self.points[id.index()]
    }
}

impl IndexMut<PointId> for Points {
    fn index_mut(&mut self, id: PointId) -> &mut Point {
        &mut self.points[id.index()]
    }
}

impl Points {
    pub(super) fn of<S: Statement>(program: &Program<S>) -> Result<Self, Declined> {
        let mut points = Self { points: Vec::new(), entries: vec![None; program.threads().len()] };
        let mut steps_left = MAX_STEPS;
        let mut started: Vec<ThreadId> = initial_threads(program).collect();
        while let Some(thread) = started.pop() {
            if points.entries[thread.index()].is_some() {
                continue;
            }
            let first = points.len();
            points.entries[thread.index()] = Some(PointId(first as u32));
            points.points.extend(unfold(program, thread, first, &mut steps_left)?);
            for step in points.points[first..].iter().flat_map(|point| &point.steps) {
                if let Effect::Spawn(child) = step.effect {
                    started.push(child);
                }
            }
        }
        Ok(points)
    }

    pub(super) fn len(&self) -> usize {
        self.points.len()
    }

    pub(super) fn ids(&self) -> impl DoubleEndedIterator<Item = PointId> + use<> {
        (0..self.points.len() as u32).map(PointId)
    }

    pub(super) fn entry(&self, thread: ThreadId) -> Option<PointId> {
        self.entries[thread.index()]
    }

    pub(super) fn steps(&self) -> impl Iterator<Item = (&Point, &Step)> {
        self.points.iter().flat_map(|point| point.steps.iter().map(move |step| (point, step)))
    }
}

pub(super) fn initial_threads<S>(program: &Program<S>) -> impl Iterator<Item = ThreadId> {
    program.threads().filter(|(_, thread)| thread.start == Start::Initial).map(|(id, _)| id)
}

/// A node, the locks held exclusively and shared, and the lock of the idle section that it is in.
type Position = (NodeId, LockSet, LockSet, Option<LockId>);

/// The points of `thread`, numbered from `first`.
fn unfold<S: Statement>(
    program: &Program<S>,
    thread: ThreadId,
    first: usize,
    steps_left: &mut usize,
) -> Result<Vec<Point>, Declined> {
    let entry: Position = (program.thread(thread).entry, LockSet::new(), LockSet::new(), None);
    let mut found = FxHashMap::from_iter([(entry.clone(), 0)]);
    let mut stack = vec![(0, program.outgoing(entry.0).iter(), entry, Vec::new())];
    let mut finished = Vec::new();
    while let Some((_, edges, position, steps)) = stack.last_mut() {
        // Last edge first, so that the first branch comes first in the reversed order.
        let Some(&edge) = edges.next_back() else {
            finished.extend(stack.pop());
            continue;
        };
        *steps_left = steps_left.checked_sub(1).ok_or(Declined::TooLarge)?;
        let Some((effect, next)) = take(program, edge, position)? else { continue };
        let fresh = found.len();
        let number = *found.entry(next.clone()).or_insert(fresh);
        steps.push((edge, effect, number));
        if number == fresh {
            stack.push((number, program.outgoing(next.0).iter(), next, Vec::new()));
        }
    }
    finished.reverse();
    let mut ids = vec![PointId(0); finished.len()];
    for (offset, (number, ..)) in finished.iter().enumerate() {
        ids[*number] = PointId((first + offset) as u32);
    }
    let step = |(edge, effect, number): (EdgeId, Effect, usize)| Step {
        edge,
        effect,
        target: ids[number],
        dying: VarSet::new(),
    };
    let points = finished.into_iter().map(|(_, _, (node, held, shared, _), steps)| Point {
        node,
        thread,
        is_atomic: held.iter().any(|&lock| is_atomic(program, lock)),
        held,
        shared,
        steps: steps.into_iter().rev().map(step).collect(),
    });
    Ok(points.collect())
}

pub(super) fn is_atomic<S>(program: &Program<S>, lock: LockId) -> bool {
    program.lock(lock).kind == LockKind::Atomic
}

/// What `edge` does and where it leads, or `None` if the thread is stuck for good.
fn take<S: Statement>(
    program: &Program<S>,
    edge: EdgeId,
    (_, held, shared, idle): &Position,
) -> Result<Option<(Effect, Position)>, Declined> {
    let (edge, mut held, mut idle) = (program.edge(edge), held.clone(), *idle);
    let mut shared = shared.clone();
    let effect = match edge.action {
        Action::Skip
        | Action::Busy(_)
        | Action::Touch(_)
        | Action::AcquireMember(..)
        | Action::ReleaseMember(..) => Effect::Nothing,
        Action::Statement(ref statement) if has_shared(program, &statement.writes()) => {
            Effect::Store
        }
        Action::Statement(_) => Effect::Compute,
        Action::AcquireShared(lock) if held.contains(&lock) => return Ok(None),
        Action::AcquireShared(_) if shared.len() == MAX_SHARED_HOLDS => {
            return Err(Declined::TooLarge);
        }
        Action::AcquireShared(lock) => {
            shared.insert(shared.partition_point(|&it| it < lock), lock);
            Effect::AcquireShared(lock)
        }
        Action::Acquire(lock) if shared.contains(&lock) => return Ok(None),
        Action::Acquire(lock) => match held.binary_search(&lock) {
            Ok(_) => return Ok(None),
            Err(_) if is_idle(program, edge.target, lock) => {
                idle = Some(lock);
                Effect::Nothing
            }
            Err(vacancy) => {
                held.insert(vacancy, lock);
                Effect::Acquire(lock)
            }
        },
        Action::Release(lock) if idle == Some(lock) => {
            idle = None;
            Effect::Nothing
        }
        Action::Release(lock) => {
            let holds = if held.contains(&lock) { &mut held } else { &mut shared };
            let Ok(position) = holds.binary_search(&lock) else { return Ok(None) };
            holds.remove(position);
            Effect::Release(lock)
        }
        Action::Spawn(child) => Effect::Spawn(child),
        Action::Join(other) => Effect::Join(other),
        _ => return Err(Declined::Calls),
    };
    Ok(Some((effect, (edge.target, held, shared, idle))))
}

fn has_shared<S>(program: &Program<S>, vars: &VarSet) -> bool {
    vars.iter().any(|var| program.var(var).scope == Scope::Shared)
}

/// Whether the section of `lock` that begins at `start` does nothing but compute on locals, as most do
/// in a slice. Leaving out its lock then saves a place.
fn is_idle<S: Statement>(program: &Program<S>, start: NodeId, lock: LockId) -> bool {
    let (mut seen, mut pending) = (FxHashSet::from_iter([start]), vec![start]);
    while let Some(node) = pending.pop() {
        if seen.len() > MAX_IDLE_NODES || program.outgoing(node).is_empty() {
            return false;
        }
        for edge in program.outgoing(node).iter().map(|&edge| program.edge(edge)) {
            match &edge.action {
                Action::Release(released) if *released == lock => continue,
                Action::Skip => {}
                Action::Statement(it)
                    if !has_shared(program, &it.reads()) && !has_shared(program, &it.writes()) => {}
                _ => return false,
            }
            pending.extend(seen.insert(edge.target).then_some(edge.target));
        }
    }
    true
}
