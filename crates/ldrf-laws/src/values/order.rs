//! The laws of order, join and meet.

use std::fmt::Debug;

use ldrf_core::{Mix, Thresholds, Transfer};
use ldrf_semantics::Concrete;

use super::history::after;
use super::{Scene, changed};
use crate::failure::{Checked, ensure};

pub(crate) fn lattice<D, S>(scene: &Scene<'_, D, S>) -> Checked
where
    D: Transfer<S> + Mix + Debug,
    S: Concrete + Clone + Debug + 'static,
{
    let ([a, b, c], [in_a, in_b, _]) = (&scene.values, &scene.members);
    let (top, bottom) = (D::top(), D::bottom());
    scene.keeps("top has every state", "top", &top, &scene.pool)?;
    for state in &scene.pool {
        ensure!(!scene.contains(&bottom, state), "bottom has no state", "it has {state:?}");
    }
    ensure!(bottom.is_bottom() && !top.is_bottom(), "is_bottom tells bottom from top");
    ensure!(!a.is_bottom() || in_a.is_empty(), "is_bottom implies no state", "a has {in_a:?}");
    ensure!(bottom.leq(a) && a.leq(&top), "every value lies between bottom and top");
    ensure!(a.leq(&a.clone()), "leq is reflexive");
    ensure!(a.equivalent(b) == (a.leq(b) && b.leq(a)), "equivalent is leq both ways");
    if a.leq(b) {
        scene.keeps("leq implies inclusion", "a.leq(b), but b", b, in_a)?;
        ensure!(!b.leq(c) || a.leq(c), "leq is transitive");
    }

    let mut joined = a.clone();
    let change = joined.join(b);
    scene.keeps("the join keeps every state", "a.join(b)", &joined, in_a.iter().chain(in_b))?;
    let report = || format!("a.join(b) = {joined:?}, reported as {change:?}");
    ensure!(a.leq(&joined) && b.leq(&joined), "the join is an upper bound", "{}", report());
    ensure!(change.is_changed() != b.leq(a), "join reports change truthfully", "{}", report());
    ensure!(change.is_changed() || joined.leq(a), "join reports change truthfully", "{}", report());
    ensure!(!joined.clone().join(b).is_changed(), "the join is idempotent", "{}", report());
    ensure!(a.leq(&changed(&joined, |all| all.join(c))), "leq is transitive", "{}", report());
    ensure!(changed(&bottom, |it| it.join(a)).equivalent(a), "bottom is the unit of the join");
    if joined.leq(c) {
        scene.keeps("leq implies inclusion", "a.join(b).leq(c), but c", c, in_a)?;
    }

    let met = changed(a, |a| a.meet(b));
    scene.keeps("the meet keeps the common states", "a.meet(b)", &met, scene.common_members())?;
    scene.stays_within_a("the meet adds no state", "a.meet(b)", &met)?;
    use_changes_nothing(scene)
}

/// Compares a, which has been cloned and queried, with a twin that nothing has touched.
fn use_changes_nothing<D, S>(scene: &Scene<'_, D, S>) -> Checked
where
    D: Transfer<S> + Mix + Debug,
    S: Concrete + Clone + Debug + 'static,
{
    const LAW: &str = "clones and queries change no value";
    let ([a, b, _], statements) = (&scene.values, &scene.case.statements);
    let untouched: D = scene.case.histories[0].value(&scene.vars);
    changed(&after(a, statements), |copy| copy.forget(&scene.vars));
    changed(a, |copy| copy.narrow(b));
    let [used, fresh] = [a, &untouched].map(|a| changed(a, |a| a.widen(b, &Thresholds::NONE)));
    ensure!(a.equivalent(&untouched), LAW, "a was {untouched:?}");
    ensure!(used.equivalent(&fresh), LAW, "a.widen(b) was {fresh:?} and now is {used:?}");
    scene.keeps(LAW, "a", a, &scene.members[0])
}
