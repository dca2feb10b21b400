//! The locations at which accesses are compared: two that may overlap have one in common.
//!
//! Each place has a location. An access also counts, as a [part](super::Guard::Part), at those of the
//! wider places around it. The places of an access that may be to very many form a *cloud*, whose
//! location is around all of them. So does all that has escaped, for addresses that cannot be followed.

use rustc_hash::FxHashMap;

use super::Use;
use super::places::{Key, PlaceId, Places};
use crate::ir::{Member, indices};
use crate::passes::cells::Cells;
use crate::passes::groups::Partition;

indices! {
    /// That of a place has its index. The others follow.
    LocationId,
}

/// A place with more wider ones around it makes them one location.
const HOSTS: usize = 3;
/// The most locations of one access: at best, and however large the program is.
const WIDTHS: (usize, usize) = (256, 4);
/// All accesses together may have so many for each, and so many more.
const TOTAL: (usize, usize) = (2, 20_000);

pub(super) struct Locations {
    /// By place: its own, and the others around it. `None` if no access of it can race.
    of_places: Vec<Option<(LocationId, Vec<LocationId>)>>,
    /// By place: whether its location is that of no other, and of one element.
    is_exact: Vec<bool>,
    clouds: FxHashMap<Key, LocationId>,
    /// Where accesses count whose address cannot be followed.
    pub wild: LocationId,
    /// Their own for each field.
    members: FxHashMap<Member, LocationId>,
    pub count: usize,
}

impl Locations {
    pub(super) fn of(cells: &Cells<'_>, places: &Places, uses: &[Use<'_>]) -> Self {
        let count = places.list.len();
        let mut is_shown = vec![false; count];
        let mut frequencies = FxHashMap::<Key, usize>::default();
        for it in uses {
            it.places(cells, places).for_each(|(place, _)| is_shown[place.index()] = true);
            *frequencies.entry(it.key).or_default() += 1;
        }
        let shown = || (0..count).filter(|it| is_shown[*it]).map(PlaceId::new);
        let width =
            |id: PlaceId| (places[id].region.size.saturating_mul(places[id].region.count), id);
        let is_around =
            |id: PlaceId, other: &PlaceId| is_shown[other.index()] && width(*other) > width(id);
        let mut classes = Partition::new(count + 1 + frequencies.len());
        let mut hosts: Vec<Vec<usize>> = vec![Vec::new(); count];
        for id in shown() {
            let around = &mut hosts[id.index()];
            around
                .extend(places.overlapping(id).filter(|it| is_around(id, it)).map(PlaceId::index));
            // Any character of an array, and the string in it.
            let (region, is_dense) = (
                places[id].region,
                width(id).0 == places[id].region.end() - places[id].region.first,
            );
            let has_same_bytes = |host: &&usize| {
                let other = places.list[**host].region;
                is_dense && (other.first, other.end()) == (region.first, region.end())
            };
            around.iter().filter(has_same_bytes).for_each(|host| classes.merge(*host, id.index()));
            if around.len() > HOSTS {
                around.iter().for_each(|host| classes.merge(around[0], *host));
                around.truncate(1);
            }
        }

        let members =
            |key: Key| places.of_key(key).iter().map(|it| it.0).filter(|it| is_shown[it.index()]);
        let mut widths: Vec<_> = (frequencies.iter())
            .map(|(key, times)| {
                (members(*key).map(|it| 1 + hosts[it.index()].len()).sum::<usize>(), *times, *key)
            })
            .collect();
        widths.sort_unstable_by_key(|(width, times, key)| {
            (*width, *times, members(*key).next(), key.0)
        });
        let total = |most: usize| {
            widths.iter().filter(|it| it.0 <= most).map(|it| it.0 * it.1).sum::<usize>()
        };
        let mut limits = std::iter::successors(Some(WIDTHS.0), |most| Some(most / 2))
            .take_while(|it| *it > WIDTHS.1);
        let most =
            limits.find(|it| total(*it) <= TOTAL.0 * uses.len() + TOTAL.1).unwrap_or(WIDTHS.1);

        let (wild, mut cloud_of) = (count, vec![None; count]);
        let mut cover = |place: PlaceId, cloud: usize| {
            classes.merge(*cloud_of[place.index()].get_or_insert(cloud), cloud)
        };
        if let Some(least) = uses.iter().filter_map(|it| it.wild).min() {
            let escaped = shown().filter(|it| cells.pointers.sharing(places[*it].object) >= least);
            escaped.for_each(|place| cover(place, wild));
        }
        let wide: Vec<_> =
            widths.iter().filter(|it| it.0 > most).map(|it| it.2).zip(wild + 1..).collect();
        let mut is_member = vec![false; count];
        for &(key, cloud) in &wide {
            for member in members(key) {
                cover(member, cloud);
                if !std::mem::replace(&mut is_member[member.index()], true) {
                    places.overlapping(member).for_each(|other| cover(other, cloud));
                }
            }
        }

        let mut location = |index: usize| LocationId::new(classes.find(index));
        let mut of_places = vec![None; count];
        let mut is_exact: Vec<_> = places.list.iter().map(|it| it.region.count == 1).collect();
        for id in shown().map(PlaceId::index) {
            let own = location(id);
            is_exact[own.index()] &= own.index() == id;
            let mut around: Vec<_> =
                hosts[id].iter().chain(&cloud_of[id]).map(|it| location(*it)).collect();
            around.sort_unstable();
            around.dedup();
            around.retain(|it| *it != own);
            of_places[id] = Some((own, around));
        }
        let clouds = wide.iter().map(|(key, cloud)| (*key, location(*cloud))).collect();
        let (first_member, mut members) = (wild + 1 + wide.len(), FxHashMap::default());
        for member in uses.iter().filter_map(|it| it.wild.and(it.member())) {
            let next = LocationId::new(first_member + members.len());
            members.entry(member).or_insert(next);
        }
        let count = first_member + members.len();
        Self { of_places, is_exact, clouds, wild: location(wild), members, count }
    }

    /// The location of `place`, and those around it.
    pub(super) fn of_place(&self, place: PlaceId) -> Option<(LocationId, &[LocationId])> {
        self.of_places[place.index()].as_ref().map(|(own, around)| (*own, &around[..]))
    }

    /// Whether all accesses that count there wholly are to the same bytes of their objects.
    pub(super) fn is_exact(&self, location: LocationId) -> bool {
        self.is_exact.get(location.index()) == Some(&true)
    }

    /// Where the accesses of this field count too, if their address cannot be followed.
    pub(super) fn of_member(&self, member: Member) -> LocationId {
        self.members[&member]
    }

    pub(super) fn is_wild(&self, location: LocationId) -> bool {
        location == self.wild || location.index() >= self.count - self.members.len()
    }

    /// The only location of the accesses with this key, if they may be to very many places.
    pub(super) fn cloud(&self, key: Key) -> Option<LocationId> {
        self.clouds.get(&key).copied()
    }
}
