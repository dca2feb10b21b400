//! What the race check is told of each access: where it may be to, and what guards it.
//!
//! An access is left out if no other thread can be at the same bytes: threads do not run yet, its object
//! is private or fresh, or all accesses there have a common guard. The analyses see to the rest, as far as
//! locks that are modelled, the order of threads and values keep them apart.

mod facts;
mod flow;
mod fresh;
mod guard;
mod locations;
mod names;
mod numbering;
mod origins;
mod paths;
mod phases;
mod places;
mod releases;
mod tracker;
mod window;

use ldrf_core::{AccessKind, Element, LockMode};
use rustc_hash::{FxHashMap, FxHashSet};

use self::fresh::Fresh;
pub(super) use self::guard::Guard;
pub(super) use self::locations::LocationId;
use self::locations::Locations;
pub(super) use self::names::Identity;
use self::numbering::Numbering;
use self::origins::{Origins, is_allocated};
use self::phases::Phases;
use self::places::{Key, PlaceId, Places};
use self::releases::Releases;
use self::tracker::Tracker;
use super::calls::CallGraph;
use super::cells::{CellId, Cells, Runners};
use super::parts::PartMap;
use super::pointers::{Others, SetId, Sharing};
use crate::ir::{Access, Expr, FunctionId, Instr, Member, Mode, ObjectId, Pos, Scalar, Storage};

pub(super) type Guards = Vec<(Guard, LockMode)>;

/// An access that may be made while other threads run.
struct Use<'m> {
    function: FunctionId,
    access: &'m Access,
    key: Key,
    mode: Mode,
    pos: Pos,
    /// If its address cannot be followed: it may be to all that is shared at least so far.
    wild: Option<Sharing>,
    /// What it is to is fresh, unless that is static.
    is_private: bool,
    /// The instruction also loads or stores a value.
    has_value: bool,
    guards: Guards,
}

/// An access as one location sees it.
#[derive(Debug, PartialEq)]
pub(super) struct Touch {
    pub location: LocationId,
    pub kind: AccessKind,
    pub element: Element,
    pub guards: Guards,
}

/// The ways of an access that are meant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ways {
    All,
    /// The same, of an access that may not be made at all.
    Perhaps,
    To(CellId),
    /// To none of its cells.
    Elsewhere,
}

/// What all the touches of a location have in common.
#[derive(Clone, Default)]
struct Traffic {
    runners: Runners,
    /// The strongest kind of all, and of those that are not to a part.
    kind: Option<AccessKind>,
    direct_kind: Option<AccessKind>,
    exclusive_guards: Option<Vec<Guard>>,
}

pub(super) struct Accesses<'m> {
    cells: &'m Cells<'m>,
    uses: Vec<Use<'m>>,
    by_access: PartMap<Access, usize>,
    places: Places,
    locations: Locations,
    traffic: Vec<Traffic>,
    /// By location: its name, and the cell whose own loads and stores show all accesses of it, if any.
    names: Vec<Option<(String, Identity)>>,
    shown_by: Vec<Option<CellId>>,
    pub self_showing: FxHashSet<CellId>,
    lock_sets: FxHashMap<Guard, SetId>,
}

/// Visits the loads, stores and touches of `instr`. A store stands for the load of what it replaces.
fn for_each_access<'m>(instr: &'m Instr, visit: &mut dyn FnMut(&'m Access, Mode)) {
    instr.walk(&mut |expr| {
        if let Expr::Load(access) = expr {
            visit(access, Mode::Read);
        }
    });
    match instr {
        Instr::Store(access, _) => visit(access, Mode::Write),
        Instr::Touch(access, mode) => visit(access, *mode),
        _ => {}
    }
}

impl<'m> Use<'m> {
    fn all(cells: &Cells<'m>, phases: &Phases) -> Vec<Self> {
        let mut uses = Vec::new();
        for function in cells.module.function_ids() {
            for edge in
                cells.module[function].edges.iter().filter(|it| phases.is_late(function, it))
            {
                for_each_access(&edge.instr, &mut |access, mode| {
                    let set = cells.pointers.value(&access.address);
                    uses.extend((!access.is_internal()).then(|| Self {
                        key: (set.id, access.ty),
                        pos: edge.pos,
                        wild: set.others.wild_reach().filter(|_| !matches!(mode, Mode::Inspect | Mode::Expose)),
                        is_private: false,
                        has_value: !matches!(&edge.instr, Instr::Touch(it, _) if std::ptr::eq(it, access)),
                        guards: Guards::new(),
                        function,
                        access,
                        mode,
                    }));
                });
            }
        }
        uses
    }

    fn kind(&self) -> AccessKind {
        if matches!(self.mode, Mode::Read | Mode::Inspect) {
            AccessKind::Read
        } else {
            AccessKind::Write
        }
    }

    /// The places at which it may meet another thread.
    fn places<'a>(
        &'a self,
        cells: &'a Cells<'_>,
        places: &'a Places,
    ) -> impl Iterator<Item = (PlaceId, bool)> {
        places.of_key(self.key).iter().copied().filter(|(place, _)| {
            let id = places[*place].object;
            let object = &cells.module[id];
            let is_hidden = self.is_private && is_allocated(object.storage)
                || object.is_constant
                || object.is_internal;
            cells.pointers.sharing(id) > Sharing::Private && !is_hidden
        })
    }
}

impl<'m> Accesses<'m> {
    pub(super) fn of(cells: &'m Cells<'m>) -> Self {
        let calls = CallGraph::of(cells.module);
        let phases = Phases::of(cells.module, &calls);
        let mut uses = Use::all(cells, &phases);
        let (places, lock_sets) = Self::find_guards(cells, &calls, &phases, &mut uses);
        uses.retain(|it| {
            it.wild.is_some()
                || it.places(cells, &places).next().is_some()
                || it.writes_foreign(cells)
        });
        let locations = Locations::of(cells, &places, &uses);
        let mut accesses = Self {
            by_access: uses
                .iter()
                .zip(0..)
                .map(|(it, index)| (std::ptr::from_ref(it.access), index))
                .collect(),
            traffic: vec![Traffic::default(); locations.count],
            names: Vec::new(),
            shown_by: Vec::new(),
            self_showing: FxHashSet::default(),
            cells,
            uses,
            places,
            locations,
            lock_sets,
        };
        accesses.survey();
        accesses.name_locations();
        accesses
    }

    fn find_guards(
        cells: &Cells<'m>,
        calls: &CallGraph,
        phases: &Phases,
        uses: &mut [Use<'m>],
    ) -> (Places, FxHashMap<Guard, SetId>) {
        let (module, releases) = (cells.module, Releases::of(cells, calls));
        let is_handed = |it: ObjectId| {
            is_allocated(module[it].storage)
                && !module[it].is_internal
                && cells.pointers.sharing(it) > Sharing::Private
        };
        let is_replicated = cells.census.functions.iter().any(|it| it.is_thread && it.runs > 1);
        if uses.is_empty()
            || !(is_replicated || releases.any_needs_guard() || module.object_ids().any(is_handed))
        {
            return (Places::of(cells, phases, uses), FxHashMap::default());
        }
        let (fresh, unnumbered) = (&Fresh::of(cells.pointers), Numbering::default());
        let origins = &Origins::of(cells, calls, fresh, &unnumbered);
        uses.iter_mut().for_each(|it| it.is_private = origins.is_private(it.function, it.access));
        let places = Places::of(cells, phases, uses);
        let mut tracked = Tracker {
            cells,
            phases,
            fresh,
            places: &places,
            origins,
            releases,
            paths: Default::default(),
        }
        .run(calls);
        let numbered = (!tracked.numbering.is_empty())
            .then(|| Origins::of(cells, calls, fresh, &tracked.numbering));
        for it in uses {
            it.guards = tracked.guards.remove(&std::ptr::from_ref(it.access)).unwrap_or_default();
            let of_origins = [Some(origins), numbered.as_ref()]
                .map(|origins| origins?.guard(it.function, it.access));
            it.guards
                .extend(of_origins.into_iter().flatten().map(|guard| (guard, LockMode::Exclusive)));
            it.guards.sort_unstable();
            it.guards.dedup_by_key(|(guard, _)| *guard);
        }
        (places, tracked.locks)
    }

    /// Visits the touches of `it` at all its locations, each with the place that it is for.
    fn for_each_touch(
        &self,
        it: &Use<'_>,
        ways: Ways,
        visit: &mut dyn FnMut(Touch, Option<PlaceId>),
    ) {
        let (cells, kind) = (self.cells, it.kind());
        let guards = |keep: &dyn Fn(Guard) -> bool| {
            it.guards.iter().copied().filter(|it| keep(it.0)).collect()
        };
        let is_allocated =
            |place: PlaceId| is_allocated(cells.module[self.places[place].object].storage);
        let places = || it.places(cells, &self.places);
        if it.wild.is_some() && !matches!(ways, Ways::To(_)) {
            let mut guards: Guards = guards(&Guard::holds_anywhere);
            if let Some(member) = it.member() {
                let location = self.locations.of_member(member);
                visit(
                    Touch { location, kind, element: Element::Any, guards: guards.clone() },
                    None,
                );
                guards.push((Guard::Field(member.record), LockMode::Exclusive));
            }
            visit(
                Touch { location: self.locations.wild, kind, element: Element::Any, guards },
                None,
            );
        }
        if let Some(location) = self.locations.cloud(it.key).filter(|_| places().next().is_some()) {
            let guards =
                guards(&|guard| !guard.needs_allocation() || places().all(|it| is_allocated(it.0)));
            return visit(Touch { location, kind, element: Element::Any, guards }, None);
        }
        let is_only = self.places.of_key(it.key).len() == 1
            && !cells.pointers.value(&it.access.address).others.is_open();
        for (id, is_element) in places() {
            let place = &self.places[id];
            let is_certain = match ways {
                Ways::All => is_only,
                Ways::Perhaps => false,
                Ways::To(cell)
                    if cells[cell].object == place.object
                        && cells[cell].region.overlaps(place.region) =>
                {
                    is_only || cells[cell].region == place.region
                }
                Ways::To(_) | Ways::Elsewhere => continue,
            };
            let Some((own, around)) = self.locations.of_place(id) else { continue };
            let is_exact = is_certain
                && (is_element || it.mode == Mode::Free)
                && place.region.count == 1
                && cells.census.objects[place.object.index()].is_unique;
            let element = |location| {
                if is_exact && self.locations.is_exact(location) {
                    Element::Whole
                } else {
                    Element::Any
                }
            };
            let guards: Guards = guards(&|guard| !guard.needs_allocation() || is_allocated(id));
            for &location in around {
                let guards =
                    guards.iter().copied().chain([(Guard::Part, LockMode::Exclusive)]).collect();
                visit(Touch { location, kind, element: element(location), guards }, Some(id));
            }
            visit(Touch { location: own, kind, element: element(own), guards }, Some(id));
        }
    }

    fn survey(&mut self) {
        let mut traffic = std::mem::take(&mut self.traffic);
        let mut is_plain = vec![true; self.locations.count];
        for it in &self.uses {
            let runners = self.cells.census.functions[it.function.index()].runners;
            self.for_each_touch(it, Ways::All, &mut |touch, place| {
                let traffic = &mut traffic[touch.location.index()];
                traffic.runners.add(runners);
                traffic.kind = traffic.kind.max(Some(touch.kind));
                traffic.direct_kind =
                    traffic.direct_kind.max((!touch.is_to_part()).then_some(touch.kind));
                let exclusive =
                    || touch.guards.iter().filter(|it| it.1 == LockMode::Exclusive).map(|it| it.0);
                let common = traffic.exclusive_guards.get_or_insert_with(|| exclusive().collect());
                common.retain(|guard| exclusive().any(|it| it == *guard));
                let is_number = it.has_value && matches!(it.access.ty, Scalar::Int(_));
                is_plain[touch.location.index()] &=
                    is_number && touch.guards.is_empty() && place.is_some();
            });
        }
        self.traffic = traffic;

        let clobbered: FxHashSet<_> = self.cells.clobbered.iter().collect();
        let shown_by = |index: usize| {
            let (place, location) = (self.places.list.get(index)?, LocationId::new(index));
            let cell = self.cells.exact_cell(place.object, place.region)?;
            (is_plain[index]
                && self.locations.is_exact(location)
                && self.locations.of_place(PlaceId::new(index)) == Some((location, &[]))
                && self.cells.module[place.object].storage == Storage::Static
                && !self.places.narrowed.contains(&place.object)
                && !clobbered.contains(&cell))
            .then_some(cell)
        };
        self.shown_by = (0..self.locations.count).map(shown_by).collect();
        self.self_showing = self.shown_by.iter().flatten().copied().collect();
    }

    /// Whether `touch` may be half of a race, which no load or store shows.
    fn matters(&self, touch: &Touch) -> bool {
        let traffic = &self.traffic[touch.location.index()];
        let other = if touch.is_to_part() { traffic.direct_kind } else { traffic.kind };
        traffic.runners == Runners::Several
            && other.is_some_and(|other| other.max(touch.kind) == AccessKind::Write)
            && traffic.exclusive_guards.as_ref().is_some_and(Vec::is_empty)
            && self.shown_by[touch.location.index()].is_none()
    }

    /// What the program needs to show of `access`, which must be part of the module.
    pub(super) fn touches(&self, access: &Access, ways: Ways) -> Vec<Touch> {
        let mut touches = Vec::new();
        if let Some(index) = self.by_access.get(&std::ptr::from_ref(access)) {
            self.for_each_touch(&self.uses[*index], ways, &mut |touch, _| {
                if self.matters(&touch) && !touches.contains(&touch) {
                    touches.push(touch);
                }
            });
        }
        touches
    }

    /// Whether it takes the numbers of threads to be different.
    pub(super) fn trusts_numbers(&self) -> bool {
        self.uses
            .iter()
            .flat_map(|it| &it.guards)
            .any(|(guard, _)| matches!(guard, Guard::Element(_)))
    }

    /// Whether a thread may write memory that is not the program's, whose races are not looked for.
    pub(super) fn writes_foreign(&self) -> bool {
        self.uses.iter().any(|it| it.writes_foreign(self.cells))
    }
}

impl Use<'_> {
    fn member(&self) -> Option<Member> {
        self.access.label.as_ref()?.member
    }

    fn writes_foreign(&self, cells: &Cells<'_>) -> bool {
        self.mode == Mode::Write
            && cells.pointers.value(&self.access.address).others.any_of(Others::FOREIGN)
    }
}

impl Touch {
    fn is_to_part(&self) -> bool {
        self.guards.last().is_some_and(|(guard, _)| *guard == Guard::Part)
    }
}
