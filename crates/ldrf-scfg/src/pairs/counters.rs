//! Thread counters: hidden shared variables that say how many instances are at some places.

use ldrf_core::{Constraint, LinExpr, Numeric, Var};

use super::Declined;
use super::places::Place;
use crate::Ownership;

/// Polyhedra in more dimensions seldom finish.
const MAX_COUNTERS: usize = 12;

/// How a domain keeps thread counters.
pub(super) struct Counting<D> {
    pub(super) assign: fn(&mut D, Var, &LinExpr),
    pub(super) assume: fn(&mut D, &Constraint),
}

impl<D: Numeric> Counting<D> {
    pub(super) fn numeric() -> Self {
        Self { assign: D::assign, assume: D::assume }
    }
}

/// Gives counters, with indices from `first`, to all threads that are not pinned; or, if those are too
/// many, to the replicated ones. Returns how many there are.
pub(super) fn assign(
    places: &mut [Place],
    ownership: &Ownership,
    first: usize,
) -> Result<usize, Declined> {
    let mut count = assign_where(places, first, |place| place.pin.is_none());
    if count > MAX_COUNTERS {
        count = assign_where(places, first, |place| ownership.is_replicated(place.thread));
    }
    if count > MAX_COUNTERS { Err(Declined::TooManyCounters) } else { Ok(count) }
}

/// A place whose block nobody can notice shares the counter of the places that follow it. The places
/// after the last effect need none: nothing would ever test it.
fn assign_where(places: &mut [Place], first: usize, is_counted: impl Fn(&Place) -> bool) -> usize {
    let mut count = 0;
    for index in (0..places.len()).rev() {
        let place = &places[index];
        let others = place.successors.iter().map(|next| next.index()).filter(|&next| next != index);
        let mut counters = others.clone().map(|next| places[next].counter);
        let inherited = counters.next().flatten();
        let can_inherit = !place.interferes
            && others.clone().all(|next| next > index)
            && counters.all(|counter| counter == inherited);
        places[index].counter = match is_counted(place) {
            false => None,
            true if can_inherit => inherited,
            true => {
                count += 1;
                Some(Var::integer((first + count - 1) as u32))
            }
        };
    }
    count
}
