//! The laws of a domain that has an abstraction function, called alpha in reports.

use ldrf_semantics::Env;

use super::scene::keeps;
use super::soundness::mixtures;
use super::{Scene, Tested};
use crate::erased::{Make, Update};
use crate::failure::{Checked, ensure};

/// The most states abstracted at once; a hull of many is slow and shows no more.
const MAX_STATES: usize = 4;

fn few<T>(states: &[T]) -> &[T] {
    &states[..states.len().min(MAX_STATES)]
}

pub(super) fn galois<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    const ADJOINT: &str = "alpha(X) is below a value exactly if the value contains X";
    let alpha = |states: &[Env<_>]| scene.domain.make(Make::Abstraction(states, &scene.vars));
    let ([a, b, c], in_a) = (&scene.values, scene.members(0));
    ensure!(alpha(&[]).is_bottom(), "alpha of no state is bottom");
    for states in [few(in_a), few(scene.members(1)), few(&scene.pool)] {
        let best = alpha(states);
        keeps("alpha(X) contains X", format_args!("alpha({states:?})"), &best, states)?;
        let contained = states.iter().all(|state| in_a.contains(state));
        ensure!(best.leq(a) == contained, ADJOINT, "the value is a\nalpha({states:?}) = {best:?}");
        let (first, second) = states.split_at(states.len() / 2);
        let joined = alpha(first).join(&alpha(second));
        ensure!(
            joined.equivalent(&best),
            "alpha turns unions into joins",
            "alpha({states:?}) = {best:?}\nbut the join for its halves is {joined:?}"
        );
    }
    let both = a.join(b);
    ensure!(both.equivalent(&b.join(a)), "the join is commutative");
    ensure!(both.leq(&c.join(b).join(a)), "the join is the least upper bound");
    Ok(())
}

pub(super) fn consistency<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let alpha = |states: &[Env<_>]| scene.domain.make(Make::Abstraction(states, &scene.vars));
    ensure!(
        alpha(&[Env::new()]).leq(&scene.domain.initial(&scene.vars)),
        "alpha of the initial state is below the initial value"
    );

    let states = few(&scene.pool);
    let before = alpha(states);
    for statement in &scene.case.statements {
        let successors: Vec<_> = states.iter().flat_map(|it| statement.successors(it)).collect();
        let (concrete, result) = (alpha(few(&successors)), before.with(Update::Apply(statement)));
        ensure!(
            concrete.leq(&result),
            "alpha(step(X)) is below apply(alpha(X))",
            "X = {states:?}\n{statement:?}\nalpha(step(X)) = {concrete:?}\napply(alpha(X)) = {result:?}"
        );
    }

    let [first, _] = scene.subsets();
    let regions = [first.clone(), scene.others(&first)];
    let concrete = alpha(few(&mixtures(states, &regions, states)));
    let result = scene.domain.make(Make::Mix(&[before.slot()], &regions));
    ensure!(
        concrete.leq(&result),
        "alpha(mix(X)) is below mix(alpha(X))",
        "X = {states:?} over {regions:?}\nalpha(mix(X)) = {concrete:?}\nmix(alpha(X)) = {result:?}"
    );
    Ok(())
}
