//! Iteration until no view grows.
//!
//! The views of one stage are solved in rounds, and the earliest stage that has news goes first. What
//! comes from an earlier stage is only joined: if a stage changed for ever, the first such would get
//! nothing from earlier ones in the end, and its widenings would settle.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use ldrf_core::{Constraint, Mix, Statement, Thresholds, Transfer, Var};

use super::blocks::{Blocks, Metered};
use super::copies::Slot;
use super::places::PlaceId;
use super::views::{Key, Stage, View, Views, overlaps};
use crate::solve::Budget;

/// After this many widenings of one view, thresholds are no longer tried.
const THRESHOLD_WIDENINGS: u32 = 12;
/// Thresholds come from so many statements at most.
const MAX_THRESHOLD_STATEMENTS: usize = 128;
/// The work of looking up a view.
const LOOKUP: u64 = 2;

/// What has been found for a view and not yet taken in.
struct News<D> {
    from_earlier: D,
    from_loop: D,
}

#[derive(Clone, Copy, Default)]
struct History {
    /// How often news from a loop has made the view grow.
    growths: u32,
    /// The time up to which its scenes have been played.
    played_at: u64,
}

struct Fixpoint<'a, 'p, S, D> {
    blocks: &'a Blocks<'p, S, D>,
    thresholds: Thresholds,
    /// The places from which an instance can interfere with a full view.
    outsiders: Vec<PlaceId>,
    views: Views<D>,
    news: BTreeMap<Key, News<D>>,
    histories: BTreeMap<Key, History>,
    time: u64,
}

pub(super) fn solve<S: Statement, D: Transfer<S> + Mix>(
    blocks: &Blocks<'_, S, D>,
    budget: &mut Budget<'_>,
) -> Metered<Views<D>> {
    let places = &blocks.places;
    let unpinned = places.iter().filter(|(_, place)| place.pin.is_none()).map(|(id, _)| id);
    let mut fixpoint = Fixpoint {
        blocks,
        thresholds: thresholds(blocks, &budget.settings.thresholds),
        outsiders: unpinned.filter(|&id| places.is_visible(id)).collect(),
        views: Views::new(),
        news: BTreeMap::new(),
        histories: BTreeMap::new(),
        time: 0,
    };
    let initial = blocks.initial(budget)?;
    fixpoint.report(&Stage::new(), initial, budget)?;
    while let Some(stage) = fixpoint.news.keys().next().map(|key| key.stage.clone()) {
        while fixpoint.round(&stage, budget)? {}
    }
    Ok(fixpoint.views)
}

impl<S: Statement, D: Transfer<S> + Mix> Fixpoint<'_, '_, S, D> {
    /// Visits the views of `stage` in order, and returns whether another round is needed.
    fn round(&mut self, stage: &Stage, budget: &mut Budget<'_>) -> Metered<bool> {
        let (started, first) = (self.time, Key { stage: stage.clone(), ..Key::default() });
        let mut next = self.histories.range(first..).next();
        while let Some((key, &(mut history))) = next.filter(|(key, _)| key.stage == *stage) {
            let key = key.clone();
            self.take_in(&key, &mut history.growths, budget)?;
            self.play(&key, history.played_at, budget)?;
            self.histories.insert(key.clone(), History { played_at: self.time, ..history });
            next = self.histories.range((Excluded(key), Unbounded)).next();
        }
        Ok(self.time > started)
    }

    fn take_in(&mut self, key: &Key, growths: &mut u32, budget: &mut Budget<'_>) -> Metered {
        let Some(News { from_earlier, from_loop }) = self.news.remove(key) else { return Ok(()) };
        let mut fact = self.views.get(key).map_or_else(D::bottom, |view| view.fact().clone());
        fact.join(&from_earlier);
        if fact.is_bottom() {
            fact = from_loop;
        } else if !from_loop.leq(&fact) {
            match growths.checked_sub(budget.settings.widening_delay) {
                None => _ = fact.join(&from_loop),
                Some(0..THRESHOLD_WIDENINGS) => fact.widen(&from_loop, &self.thresholds),
                Some(_) => fact.widen(&from_loop, &Thresholds::NONE),
            }
            *growths = growths.saturating_add(1);
            budget.spend_on_growth(&fact)?;
        }
        budget.spend_on(&fact)?;
        self.time += 1;
        self.views.insert(key.clone(), View::new(fact, self.time));
        Ok(())
    }

    /// Plays the scenes of a view that depend on what has grown after `since`.
    fn play(&mut self, key: &Key, since: u64, budget: &mut Budget<'_>) -> Metered {
        let (blocks, mut found) = (self.blocks, Vec::new());
        budget.spend(4 * LOOKUP)?;
        let Some(view) = self.views.get(key) else { return Ok(()) };
        let (has_grown, places) = (view.grown_at > since, &blocks.places);
        let may_act = |&place: &PlaceId| {
            !places[place].successors.is_empty() && !blocks.is_shut_out(key, place)
        };
        for actor in blocks.insiders(key).into_iter().filter(|it| has_grown && may_act(&it.place)) {
            found.extend(blocks.advance(&blocks.inside((key, view), actor, budget)?, budget)?);
        }
        let is_full = key.members.len() == places.width;
        for actor in self.outsiders.iter().copied().filter(|it| is_full && may_act(it)) {
            budget.spend(2 * LOOKUP)?;
            for overlaps in overlaps(places, &self.views, key, actor) {
                if has_grown || overlaps.iter().any(|overlap| overlap.view.grown_at > since) {
                    let scene = blocks.outside((key, view), actor, &overlaps, budget)?;
                    found.extend(blocks.advance(&scene, budget)?);
                }
            }
        }
        self.report(&key.stage, found, budget)
    }

    /// Keeps as news what a scene of `stage` has found and the views lack.
    fn report(&mut self, stage: &Stage, found: Vec<(Key, D)>, budget: &mut Budget<'_>) -> Metered {
        for (key, fact) in found {
            budget.spend(LOOKUP + fact.weight())?;
            if fact.is_bottom() || self.views.get(&key).is_some_and(|view| fact.leq(view.fact())) {
                continue;
            }
            let is_forward = *stage < key.stage;
            self.histories.entry(key.clone()).or_default();
            let nothing = || News { from_earlier: D::bottom(), from_loop: D::bottom() };
            let news = self.news.entry(key).or_insert_with(nothing);
            let gathered = if is_forward { &mut news.from_earlier } else { &mut news.from_loop };
            gathered.join(&fact);
            budget.spend_on(gathered)?;
        }
        Ok(())
    }
}

/// Those of the statements, for each copy of their locals, and the bounds of flags and counters.
fn thresholds<S: Statement, D: Transfer<S> + Mix>(
    blocks: &Blocks<'_, S, D>,
    extra: &Thresholds,
) -> Thresholds {
    let places = &blocks.places;
    let counters = places.iter().filter_map(|(_, place)| place.counter);
    let mut parts = vec![Thresholds::new([-1, 0, 1].map(Into::into), counters.map(|it| it.ge(0)))];
    let statements =
        places.points.steps().filter_map(|(at, step)| Some((at, blocks.statement(step)?)));
    for (point, statement) in statements.take(MAX_THRESHOLD_STATEMENTS) {
        let slots = match places[places.entry(point.thread)].pin {
            Some(pin) => vec![Slot::Pinned(pin)],
            None => (0..places.width).map(Slot::Member).collect(),
        };
        let own = statement.thresholds();
        let copied = |&slot: &Slot| {
            let name = move |var: Var| places.copies.name(slot, var).into();
            own.constraints().iter().map(move |it: &Constraint| it.substitute(name))
        };
        parts.push(Thresholds::new(own.constants().iter().cloned(), slots.iter().flat_map(copied)));
    }
    Thresholds::union(parts.iter().chain([extra]))
}
