//! The bytes that each access may be to, and who writes them once threads run.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Use;
use super::origins::is_allocated;
use super::phases::Phases;
use crate::ir::{Access, Content, Instr, Mode, Object, ObjectId, Reach, Scalar, indices};
use crate::passes::cells::Cells;
use crate::passes::pointers::{Reached, SetId, Sharing};
use crate::passes::region::{Region, RegionMap};

indices! {
    PlaceId,
}

/// The set of an address, and a type.
pub(super) type Key = (SetId, Scalar);

pub(super) struct Place {
    pub object: ObjectId,
    pub region: Region,
    /// How many instructions may write it, and how many of them once others can reach it.
    stores: usize,
    public_stores: usize,
}

/// What the accesses with one key may be to.
#[derive(Default)]
struct Extent {
    /// As the pointer analysis has it.
    regions: Vec<(ObjectId, Region)>,
    /// With a small array divided as its cells are. Each says whether all of an element is accessed.
    places: Vec<(PlaceId, bool)>,
}

pub(super) struct Places {
    pub list: Vec<Place>,
    by_object: Vec<RegionMap<PlaceId>>,
    extents: FxHashMap<Key, Extent>,
    /// The objects in which an access has fewer places than cells.
    pub narrowed: FxHashSet<ObjectId>,
    /// Outside code, and stores that cannot be followed, may write all that is shared at least so far.
    wild_stores: Option<Sharing>,
}

impl Places {
    pub(super) fn key(cells: &Cells<'_>, access: &Access) -> Key {
        (cells.pointers.value(&access.address).id, access.ty)
    }

    pub(super) fn of(cells: &Cells<'_>, phases: &Phases, uses: &[Use<'_>]) -> Self {
        let module = cells.module;
        let late = module
            .function_ids()
            .flat_map(|id| module[id].edges.iter().filter(move |it| phases.is_late(id, it)));
        let clobbered = late.filter_map(|edge| match edge.instr {
            Instr::Clobber(Reach::Exported, _) => Some(Sharing::Exported),
            Instr::Clobber(Reach::Escaped, _) => Some(Sharing::Escaped),
            _ => None,
        });
        let mut places = Self {
            list: Vec::new(),
            by_object: cells.module.objects.iter().map(|_| RegionMap::default()).collect(),
            extents: FxHashMap::default(),
            narrowed: FxHashSet::default(),
            wild_stores: clobbered.min(),
        };
        for it in uses {
            if !places.extents.contains_key(&it.key) {
                let extent = places.extent(cells, it.access);
                places.extents.insert(it.key, extent);
            }
            if matches!(it.mode, Mode::Write | Mode::Expose) {
                places.wild_stores = places.wild_stores.into_iter().chain(it.wild).min();
                for (place, _) in &places.extents[&it.key].places {
                    let place = &mut places.list[place.index()];
                    place.stores += 1;
                    place.public_stores += usize::from(
                        !it.is_private || !is_allocated(cells.module[place.object].storage),
                    );
                }
            }
        }
        places
    }

    fn extent(&mut self, cells: &Cells<'_>, access: &Access) -> Extent {
        let mut extent = Extent::default();
        for target in cells.pointers.value(&access.address).targets() {
            let object = target.object;
            let narrowed = target.reach_in_field(access.ty, &cells.module[object]);
            let reached = narrowed.or_else(|| target.reach(access.ty, &cells.module[object]));
            let Some(Reached { region, is_element }) = reached else { continue };
            self.narrowed.extend(narrowed.and(Some(object)));
            extent.regions.push((object, region));
            if is_element && region.count > 1 && cells.is_divided(object, region) {
                extent.places.extend(region.elements().map(|it| (self.place(object, it), true)));
            } else if self.by_object[object.index()].is_crowded_for(region) {
                let all = Region::single(0, cells.module[object].size.unwrap_or(Object::MAX_SIZE));
                extent.places.push((self.place(object, all), false));
            } else {
                extent.places.push((self.place(object, region), is_element));
            }
        }
        extent.places.sort_unstable();
        extent.places.dedup_by_key(|(place, _)| *place);
        extent
    }

    fn place(&mut self, object: ObjectId, region: Region) -> PlaceId {
        self.by_object[object.index()].get(region).unwrap_or_else(|| {
            let id = PlaceId::new(self.list.len());
            self.list.push(Place { object, region, stores: 0, public_stores: 0 });
            self.by_object[object.index()].insert(region, id);
            id
        })
    }

    /// Each with whether all of one of its elements is accessed.
    pub(super) fn of_key(&self, key: Key) -> &[(PlaceId, bool)] {
        self.extents.get(&key).map_or(&[], |extent| &extent.places)
    }

    /// It is among them.
    pub(super) fn overlapping(&self, id: PlaceId) -> impl Iterator<Item = PlaceId> {
        self.by_object[self[id].object.index()].overlapping(self[id].region)
    }

    fn is_out_of_sight(&self, cells: &Cells<'_>, object: ObjectId) -> bool {
        matches!(cells.module[object].content, Content::Volatile)
            || cells.pointers.is_lent(object)
            || self.wild_stores.is_some_and(|least| cells.pointers.sharing(object) >= least)
    }

    /// Whether what `access` loads is written only before threads run, or while it is fresh.
    pub(super) fn is_unchanging(&self, cells: &Cells<'_>, access: &Access) -> bool {
        let stays = |&(id, _): &(PlaceId, bool)| {
            !self.is_out_of_sight(cells, self[id].object)
                && self.overlapping(id).all(|it| self[it].public_stores == 0)
        };
        !access.is_internal()
            && !cells.pointers.value(&access.address).others.is_open()
            && self
                .extents
                .get(&Self::key(cells, access))
                .is_some_and(|it| it.places.iter().all(stays))
    }

    /// The regions of a store, if nothing else writes them once threads run.
    pub(super) fn written_only_by(&self, cells: &Cells<'_>, store: Key) -> Vec<(ObjectId, Region)> {
        let is_alone = |&(id, _): &(PlaceId, bool)| {
            !self.is_out_of_sight(cells, self[id].object)
                && self.overlapping(id).map(|it| self[it].stores).sum::<usize>() == 1
        };
        let extent = self.extents.get(&store).filter(|it| it.places.iter().all(is_alone));
        extent.map(|it| it.regions.clone()).unwrap_or_default()
    }
}

impl std::ops::Index<PlaceId> for Places {
    type Output = Place;

    fn index(&self, id: PlaceId) -> &Place {
        &self.list[id.index()]
    }
}
