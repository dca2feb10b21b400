//! The places of a program, and how views keep track of each thread.

use std::collections::BTreeSet;
use std::ops::Index;
use std::sync::Arc;

use ldrf_core::{EdgeId, Program, Scope, Statement, ThreadId, Var, VarSet};
use rustc_hash::FxHashSet;

use super::copies::Copies;
use super::cuts::Cuts;
use super::flows::Flows;
use super::liveness::Liveness;
use super::points::{Effect, PointId, Points};
use super::{Declined, counters, seniority, snapshots};
use crate::Ownership;
use crate::ownership::FlatOwnership;
use crate::structure::LockSet;

const MAX_PLACES: usize = 256;
/// The most combinations of places of pinned threads, if no other thread is left.
const MAX_COMBINATIONS: usize = 4096;
/// Likewise, if each combination has views of other threads.
const MAX_COMBINATIONS_BESIDE_OTHERS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Pairs,
    Counters,
}

/// Places are numbered in the order of their points, and their stale twins after them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct PlaceId(u16);

impl PlaceId {
    pub(super) fn new(index: usize) -> Self {
        Self(index as u16)
    }

    pub(super) fn index(self) -> usize {
        self.0.into()
    }
}

#[derive(Clone, Debug)]
pub(super) struct Place {
    pub(super) point: PointId,
    pub(super) thread: ThreadId,
    /// The position of its thread among those that are pinned.
    pub(super) pin: Option<usize>,
    pub(super) live: VarSet,
    /// Where its block can end.
    pub(super) successors: BTreeSet<PlaceId>,
    /// The shared variables that its block may write.
    pub(super) stores: VarSet,
    /// The successors at which an instance that has stored something is the junior of all.
    pub(super) draws: Vec<PlaceId>,
    /// Whether the instances here are ordered by seniority.
    pub(super) is_ranked: bool,
    /// Where the instances here are once another has stored, if that is told apart.
    pub(super) stale: Option<PlaceId>,
    /// Whether its block may write a shared variable, spawn, or end with other locks.
    pub(super) interferes: bool,
    /// The thread counter that includes the instances here.
    pub(super) counter: Option<Var>,
}

#[derive(Debug)]
pub(super) struct Places {
    pub(super) points: Points,
    pub(super) cuts: Cuts,
    pub(super) ownership: Ownership,
    pub(super) copies: Copies,
    /// The threads that have at most one instance, and are part of every view.
    pub(super) pinned: Vec<ThreadId>,
    /// The most instances of other threads in one view.
    pub(super) width: usize,
    places: Vec<Place>,
    /// By point.
    ids: Vec<Option<PlaceId>>,
}

impl Index<PlaceId> for Places {
    type Output = Place;

    fn index(&self, id: PlaceId) -> &Place {
        &self.places[id.index()]
    }
}

impl Places {
    pub(super) fn of<S: Statement>(program: &Program<S>, method: Method) -> Result<Self, Declined> {
        if program.procedures().len() > 0 {
            return Err(Declined::Calls);
        }
        let mut points = Points::of(program)?;
        let liveness = Liveness::of(program, &mut points)?;
        let flat = Arc::new(FlatOwnership::of(program));
        let ownership = Ownership::flat(flat.clone());
        let cuts = Cuts::of(program, &ownership, &points);
        let cut: Vec<PointId> = points.ids().filter(|&id| cuts.is_cut(id)).collect();
        if cut.len() > MAX_PLACES {
            return Err(Declined::TooManyPlaces);
        }
        let mut ids = vec![None; points.len()];
        (0..).zip(&cut).for_each(|(number, point)| ids[point.index()] = Some(PlaceId(number)));

        let pinned = threads_to_pin(&flat, &points, &cut);
        let place = |&point: &PointId| {
            let Outline { successors, stores, interferes } = Outline::of(&points, &ids, point);
            let written = stores.iter().filter_map(|&edge| program.edge(edge).action.statement());
            let mut stores: VarSet =
                written.map(S::writes).collect::<Vec<_>>().iter().flatten().collect();
            stores.retain(|var| program.var(var).scope == Scope::Shared);
            let thread = points[point].thread;
            Place {
                point,
                thread,
                pin: pinned.iter().position(|&other| other == thread),
                live: liveness.at(point),
                successors,
                stores,
                draws: Vec::new(),
                is_ranked: false,
                stale: None,
                interferes,
                counter: None,
            }
        };
        let mut places: Vec<Place> = cut.iter().map(place).collect();
        let (width, counters) = match method {
            Method::Pairs => {
                let flows = Flows::of(program, &points);
                seniority::assign(&points, &flows, &mut places);
                let stored: VarSet = places.iter().flat_map(|place| &place.stores).collect();
                snapshots::add_twins(&mut places, &flows.derived(&stored));
                (2, 0)
            }
            Method::Counters => {
                (1, counters::assign(&mut places, &ownership, program.vars().len())?)
            }
        };
        let copies = Copies::new(program, &places, program.vars().len() + counters);
        Ok(Self { points, cuts, ownership, copies, pinned, width, places, ids })
    }

    pub(super) fn len(&self) -> usize {
        self.places.len()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (PlaceId, &Place)> {
        (0..).map(PlaceId).zip(&self.places)
    }

    pub(super) fn at(&self, point: PointId) -> Option<PlaceId> {
        self.ids[point.index()]
    }

    pub(super) fn entry(&self, thread: ThreadId) -> PlaceId {
        let entry = self.points.entry(thread).and_then(|point| self.at(point));
        entry.expect("a thread that is started has been unfolded, and cut at its entry")
    }

    /// Where the instances at `place` are after a store by another.
    pub(super) fn outdated(&self, place: PlaceId) -> PlaceId {
        self[place].stale.unwrap_or(place)
    }

    /// The place of which `place` is the stale twin, or else itself.
    pub(super) fn original(&self, place: PlaceId) -> PlaceId {
        self.at(self[place].point).unwrap_or(place)
    }

    pub(super) fn held(&self, place: PlaceId) -> &LockSet {
        &self.points[self[place].point].held
    }

    /// Whether views speak of the instances at `place`. Those that have no step left need none.
    pub(super) fn is_tracked(&self, place: PlaceId) -> bool {
        self[place].pin.is_some() || !self.points[self[place].point].steps.is_empty()
    }

    /// Whether a view of instances at these places lists them by seniority, rather than by place.
    pub(super) fn are_ranked(&self, first: PlaceId, second: PlaceId) -> bool {
        self[first].is_ranked && self[second].is_ranked
    }

    /// Whether the block of `place` can change the views that its instance has no part in.
    pub(super) fn is_visible(&self, place: PlaceId) -> bool {
        let Place { interferes, successors, counter, .. } = &self[place];
        *interferes || successors.iter().any(|&next| self[next].counter != *counter)
    }

    /// The places at which a block that has come to `point` can end.
    pub(super) fn ends_from(&self, point: PointId) -> BTreeSet<PlaceId> {
        Outline::of(&self.points, &self.ids, point).successors
    }
}

/// What the code from some point to the next places may do.
#[derive(Default)]
struct Outline {
    successors: BTreeSet<PlaceId>,
    stores: Vec<EdgeId>,
    interferes: bool,
}

impl Outline {
    fn of(points: &Points, ids: &[Option<PlaceId>], start: PointId) -> Self {
        let (mut outline, mut seen, mut pending) =
            (Self::default(), FxHashSet::default(), vec![start]);
        while let Some(point) = pending.pop() {
            for step in &points[point].steps {
                outline.stores.extend((step.effect == Effect::Store).then_some(step.edge));
                outline.interferes |= matches!(step.effect, Effect::Store | Effect::Spawn(_));
                if let Some(end) = ids[step.target.index()] {
                    outline.successors.insert(end);
                    outline.interferes |= points[step.target].held != points[start].held;
                } else if seen.insert(step.target) {
                    pending.push(step.target);
                }
            }
        }
        outline
    }
}

/// All threads with a single instance if that is affordable, and otherwise some that spawn: their locals
/// tend to say how many others there are.
fn threads_to_pin(ownership: &FlatOwnership, points: &Points, cut: &[PointId]) -> Vec<ThreadId> {
    let by_thread = cut.chunk_by(|&a, &b| points[a].thread == points[b].thread);
    let (single, repeated): (Vec<_>, Vec<_>) = by_thread
        .map(|places| (points[places[0]].thread, places.len()))
        .partition(|&(thread, _)| !ownership.parallel.restarts(thread));
    let limit = if repeated.is_empty() { MAX_COMBINATIONS } else { MAX_COMBINATIONS_BESIDE_OTHERS };
    if single.iter().fold(1, |product: usize, (_, size)| product.saturating_mul(*size)) <= limit {
        return single.into_iter().map(|(thread, _)| thread).collect();
    }
    let spawns = points.steps().filter(|(_, step)| matches!(step.effect, Effect::Spawn(_)));
    let spawners: BTreeSet<ThreadId> = spawns.map(|(point, _)| point.thread).collect();
    let (mut pinned, mut combinations) = (Vec::new(), 1);
    for (thread, size) in single {
        if spawners.contains(&thread) && combinations * size <= MAX_COMBINATIONS_BESIDE_OTHERS {
            combinations *= size;
            pinned.push(thread);
        }
    }
    pinned
}
