//! The laws of order, join and meet.

use ldrf_core::Thresholds;

use super::scene::keeps;
use super::{Scene, Tested};
use crate::failure::{Checked, ensure};

pub(super) fn extremes<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let (top, bottom) = (scene.domain.top(), scene.domain.bottom());
    keeps("top has every state", "top", &top, &scene.pool)?;
    for state in &scene.pool {
        ensure!(!bottom.contains(state), "bottom has no state", "it has {state:?}");
    }
    ensure!(bottom.is_bottom() && !top.is_bottom(), "is_bottom tells bottom from top");
    Ok(())
}

pub(super) fn between_extremes<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let (top, bottom, a) = (scene.domain.top(), scene.domain.bottom(), &scene.values[0]);
    if let Some(state) = scene.members(0).first() {
        ensure!(!a.is_bottom(), "is_bottom implies no state", "a is bottom, but has {state:?}");
    }
    ensure!(bottom.leq(a) && a.leq(&top), "every value lies between bottom and top");
    ensure!(a.leq(&a.clone()), "leq is reflexive");
    let joined = bottom.join(a);
    keeps(
        "the join keeps every state",
        "bottom.join(a)",
        &joined,
        scene.members(0).iter().take(4),
    )?;
    ensure!(joined.equivalent(a), "bottom is the unit of the join", "bottom.join(a) = {joined:?}");
    Ok(())
}

pub(super) fn inclusion<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let [a, b, _] = &scene.values;
    let (is_below, is_above) = (a.leq(b), b.leq(a));
    ensure!(a.equivalent(b) == (is_below && is_above), "equivalent is leq both ways");
    let only_in = |one, other| {
        scene.members(one).iter().filter(move |state| !scene.members(other).contains(state))
    };
    keeps("leq implies inclusion", "a.leq(b), but b", b, only_in(0, 1).filter(|_| is_below))?;
    keeps("leq implies inclusion", "b.leq(a), but a", a, only_in(1, 0).filter(|_| is_above))
}

pub(super) fn join<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let [a, b, _] = &scene.values;
    let mut joined = a.clone();
    let change = joined.join_in_place(b);
    keeps("the join keeps every state", "a.join(b)", &joined, scene.joint_members())?;
    let report = || format!("a.join(b) = {joined:?}, reported as {change:?}");
    ensure!(a.leq(&joined) && b.leq(&joined), "the join is an upper bound", "{}", report());
    ensure!(change.is_changed() != b.leq(a), "join reports change truthfully", "{}", report());
    ensure!(change.is_changed() || joined.leq(a), "join reports change truthfully", "{}", report());
    let again = joined.clone().join_in_place(b);
    ensure!(!again.is_changed(), "the join is idempotent", "{}", report());
    Ok(())
}

pub(super) fn meet<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let met = scene.values[0].meet(&scene.values[1]);
    keeps("the meet keeps the common states", "a.meet(b)", &met, scene.common_members())?;
    scene.stays_within_a("the meet adds no state", "a.meet(b)", &met)
}

pub(super) fn transitivity<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let [a, b, c] = &scene.values;
    ensure!(!a.leq(b) || !b.leq(c) || a.leq(c), "leq is transitive", "a.leq(b) and b.leq(c)");
    let joined = a.join(b);
    ensure!(a.leq(&joined.join(c)), "leq is transitive", "a is not below a.join(b).join(c)");
    if joined.leq(c) {
        let outside = scene.joint_members().filter(|state| !scene.members(2).contains(state));
        keeps("leq implies inclusion", "a.join(b).leq(c), but c", c, outside)?;
    }
    Ok(())
}

/// Compares a, which has been cloned and queried, with a twin that nothing has touched.
pub(super) fn use_changes_nothing<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    const LAW: &str = "clones and queries change no value";
    let ([a, b, _], members) = (&scene.values, scene.members(0));
    let untouched = scene.case.histories[0].value(scene.domain, &scene.vars);
    a.after(&scene.case.statements).forget(&scene.vars);
    a.narrow(b);
    let [used, fresh] = [a, &untouched].map(|a| a.widen(b, &Thresholds::NONE));
    ensure!(a.equivalent(&untouched), LAW, "a was {untouched:?}");
    ensure!(used.equivalent(&fresh), LAW, "a.widen(b) was {fresh:?} and now is {used:?}");
    keeps(LAW, "a", a, members.iter().take(4))
}
