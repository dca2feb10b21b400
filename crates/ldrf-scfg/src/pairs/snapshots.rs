//! Whether anything has been stored since an instance began to read.
//!
//! The reader of a sequence lock has either seen no store, and then all it has read is current, or the
//! sequence number has moved on. So a place in a run of reads has a *stale* twin, to which the instances
//! there move when another stores. That is only a ghost, so any choice of places is sound.

use ldrf_core::VarSet;

use super::places::{Place, PlaceId};

/// Adds a twin for each place that lies between two blocks that store nothing, and has one of `loaded`
/// live.
pub(super) fn add_twins(places: &mut Vec<Place>, loaded: &VarSet) {
    let mut follows_read = vec![false; places.len()];
    for (index, place) in places.iter().enumerate().filter(|(_, place)| place.stores.is_empty()) {
        let others = place.successors.iter().filter(|next| next.index() != index);
        others.for_each(|next| follows_read[next.index()] = true);
    }
    for (index, follows_read) in follows_read.into_iter().enumerate() {
        let place = &places[index];
        if follows_read
            && place.stores.is_empty()
            && place.live.iter().any(|it| loaded.contains(it))
        {
            places[index].stale = Some(PlaceId::new(places.len()));
            places.push(places[index].clone());
        }
    }
}
