//! Facts about a few instances, and the scenes in which one more instance acts.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use ldrf_core::{Mix, Statement, Transfer};
use smallvec::{SmallVec, smallvec};

use super::blocks::{Blocks, Metered, Scene};
use super::copies::{MAX_WIDTH, Slot};
use super::flags::Settings;
use super::places::{PlaceId, Places};
use crate::solve::Budget;
use crate::structure::LockSet;

/// Where each pinned thread is, if it has been started.
pub(super) type Stage = SmallVec<[Option<PlaceId>; 4]>;

/// What a view speaks of. Its fact holds in every state that has this stage, locks and flags, of
/// any distinct instances that are at the places of its members.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key {
    pub(super) stage: Stage,
    /// Those that anybody holds, whether a member or not.
    pub(super) locks: LockSet,
    pub(super) flags: Settings,
    /// By seniority if both places are ranked, and otherwise sorted.
    pub(super) members: SmallVec<[PlaceId; MAX_WIDTH]>,
}

pub(super) struct View<D> {
    fact: D,
    /// When it last grew, counted in growths of all views.
    pub(super) grown_at: u64,
    /// The fact with one member as the actor, by its position and by the slot of the other member.
    turned: [[OnceLock<D>; MAX_WIDTH]; MAX_WIDTH],
}

impl<D> View<D> {
    pub(super) fn new(fact: D, grown_at: u64) -> Self {
        Self { fact, grown_at, turned: Default::default() }
    }

    pub(super) fn fact(&self) -> &D {
        &self.fact
    }
}

/// None is bottom.
pub(super) type Views<D> = BTreeMap<Key, View<D>>;

/// An instance that is part of a view: a member, at its position, or a pinned thread.
#[derive(Clone, Copy)]
pub(super) struct Insider {
    pub(super) place: PlaceId,
    position: Option<usize>,
}

/// A view of an outsider and all but one of the members of a full view.
pub(super) struct Overlap<'a, D> {
    key: &'a Key,
    pub(super) view: &'a View<D>,
    /// The outsider's position in it.
    position: usize,
}

impl<D> Clone for Overlap<'_, D> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

/// One for each member of the full view, by the member that it has.
pub(super) type Overlaps<'a, D> = SmallVec<[Overlap<'a, D>; MAX_WIDTH]>;

/// The ways in which an instance at `outsider` can be beside the members of `key`: one for each
/// seniority that it can have.
pub(super) fn overlaps<'a, D>(
    places: &Places,
    views: &'a Views<D>,
    key: &Key,
    outsider: PlaceId,
) -> SmallVec<[Overlaps<'a, D>; 1]> {
    let find = |members: &[PlaceId], position| {
        let (key, view) = views.get_key_value(&Key { members: members.into(), ..key.clone() })?;
        Some(Overlap { key, view, position })
    };
    let beside = |member: PlaceId| -> Overlaps<'a, D> {
        let is_ranked = places.are_ranked(member, outsider);
        let ahead = (is_ranked || outsider <= member).then(|| find(&[outsider, member], 0));
        let behind = (is_ranked || outsider > member).then(|| find(&[member, outsider], 1));
        ahead.into_iter().chain(behind).flatten().collect()
    };
    let [first, second] = key.members[..] else {
        return find(&[outsider], 0).into_iter().map(|only| smallvec![only]).collect();
    };
    let is_ordered = places.are_ranked(first, second) && places[outsider].is_ranked;
    let mut ways = SmallVec::new();
    for with_first in beside(first) {
        for with_second in beside(second) {
            // It cannot be senior to the senior member and junior to the junior one.
            if !is_ordered || with_first.position >= with_second.position {
                ways.push(smallvec![with_first.clone(), with_second]);
            }
        }
    }
    ways
}

impl<S: Statement, D: Transfer<S> + Mix> Blocks<'_, S, D> {
    /// The instances that act within a view. Of two that it does not tell apart, one is enough.
    pub(super) fn insiders(&self, key: &Key) -> SmallVec<[Insider; 6]> {
        let pinned = key.stage.iter().flatten().map(|&place| Insider { place, position: None });
        let members =
            key.members.iter().zip(0..).map(|(&place, at)| Insider { place, position: Some(at) });
        let mut insiders: SmallVec<[Insider; 6]> = pinned.chain(members).collect();
        insiders.dedup_by(|a, b| a.place == b.place && !self.places[a.place].is_ranked);
        insiders
    }

    /// The scene in which one of the [`insiders`](Self::insiders) acts.
    pub(super) fn inside(
        &self,
        (key, view): (&Key, &View<D>),
        Insider { place, position }: Insider,
        budget: &mut Budget<'_>,
    ) -> Metered<Scene<D>> {
        let mut scene = Scene::new(key, place, view.fact.clone());
        if let Some(position) = position {
            scene.bystanders.remove(position);
            scene.is_senior = position == 0 && self.places[place].is_ranked;
            let own = Overlap { key, view, position };
            scene.fact = self.turned(&own, MAX_WIDTH - 1 - position, budget)?.clone();
        } else if let Some(pin) = self.places[place].pin {
            self.relocate(&mut scene.fact, [(place, Slot::Pinned(pin), Slot::Actor)], budget)?;
        }
        Ok(scene)
    }

    /// The scene in which a further instance acts. All that is known of it is what the `overlaps` say.
    pub(super) fn outside(
        &self,
        (key, view): (&Key, &View<D>),
        actor: PlaceId,
        overlaps: &Overlaps<'_, D>,
        budget: &mut Budget<'_>,
    ) -> Metered<Scene<D>> {
        let mut scene = Scene::new(key, actor, view.fact.clone());
        for (member, overlap) in overlaps.iter().enumerate() {
            let known = self.turned(overlap, member, budget)?;
            budget.spend_on(known)?;
            scene.fact.meet(known);
            budget.spend_on(&scene.fact)?;
        }
        Ok(scene)
    }

    /// The fact of a view with the member at some position as the actor, and any other in `other_slot`.
    fn turned<'v>(
        &self,
        &Overlap { key, view, position: acting }: &Overlap<'v, D>,
        other_slot: usize,
        budget: &mut Budget<'_>,
    ) -> Metered<&'v D> {
        let cell = &view.turned[acting][other_slot];
        if let Some(fact) = cell.get() {
            return Ok(fact);
        }
        let moves = key.members.iter().enumerate().map(|(position, &place)| {
            let slot = if position == acting { Slot::Actor } else { Slot::Member(other_slot) };
            (place, Slot::Member(position), slot)
        });
        let mut fact = view.fact.clone();
        self.relocate(&mut fact, moves, budget)?;
        Ok(cell.get_or_init(|| fact))
    }
}
