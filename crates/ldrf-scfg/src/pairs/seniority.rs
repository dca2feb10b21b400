//! Which of two instances drew its value first.
//!
//! Two tickets differ, which no convex domain can say. But the one drawn first is the smaller. So
//! instances are ordered by when they last *drew*: changed a shared variable and kept a local that
//! comes from it. A view of two such instances lists the senior first. The order is only a ghost, so any
//! rule for it is sound.

use super::flows::Flows;
use super::places::{Place, PlaceId};
use super::points::Points;

/// Finds the blocks that draw, and ranks the places that follow them.
pub(super) fn assign(points: &Points, flows: &Flows, places: &mut [Place]) {
    let mut pending: Vec<PlaceId> = Vec::new();
    for index in 0..places.len() {
        if places[index].pin.is_none() {
            let drawn = flows.derived(&places[index].stores);
            let keeps =
                |next: &PlaceId| places[next.index()].live.iter().any(|it| drawn.contains(it));
            places[index].draws = places[index].successors.iter().copied().filter(keeps).collect();
            pending.extend(&places[index].draws);
        }
    }
    while let Some(id) = pending.pop() {
        let place = &mut places[id.index()];
        // Instances that are spawned together have no order.
        if points.entry(place.thread) != Some(place.point)
            && !std::mem::replace(&mut place.is_ranked, true)
        {
            pending.extend(&place.successors);
        }
    }
}
