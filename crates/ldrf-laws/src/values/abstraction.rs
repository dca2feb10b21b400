//! The laws of a domain that has an abstraction function, called alpha in reports.

use std::fmt::Debug;

use ldrf_core::{Mix, Transfer, VarSet};
use ldrf_semantics::{Concrete, Env};

use super::history::{after, initial};
use super::soundness::mixtures;
use super::{Scene, changed};
use crate::failure::{Checked, ensure};

/// The most states abstracted at once; a hull of many is slow and shows no more.
const MAX_STATES: usize = 4;

fn few<T>(states: &[T]) -> &[T] {
    &states[..states.len().min(MAX_STATES)]
}

pub(crate) fn galois<D, S>(scene: &Scene<'_, D, S>) -> Checked
where
    D: Transfer<S> + Mix + Debug,
    S: Concrete + Clone + Debug + 'static,
{
    const ADJOINT: &str = "alpha(X) is below a value exactly if the value contains X";
    let Some(abstraction) = &scene.laws.abstraction else { return Ok(()) };
    let alpha = |states: &[Env<S::Value>]| abstraction(states, &scene.vars);
    let ([a, b, c], [in_a, in_b, _]) = (&scene.values, &scene.members);
    ensure!(alpha(&[]).is_bottom(), "alpha of no state is bottom");
    for states in [few(in_a), few(in_b), few(&scene.pool)] {
        let best = alpha(states);
        scene.keeps("alpha(X) contains X", format_args!("alpha({states:?})"), &best, states)?;
        let contained = states.iter().all(|state| in_a.contains(state));
        ensure!(best.leq(a) == contained, ADJOINT, "the value is a\nalpha({states:?}) = {best:?}");
        let (first, second) = states.split_at(states.len() / 2);
        let joined = changed(&alpha(first), |first| first.join(&alpha(second)));
        ensure!(
            joined.equivalent(&best),
            "alpha turns unions into joins",
            "alpha({states:?}) = {best:?}\nbut the join for its halves is {joined:?}"
        );
    }
    let join = |left: &D, right: &D| changed(left, |left| left.join(right));
    let both = join(a, b);
    ensure!(both.equivalent(&join(b, a)), "the join is commutative");
    ensure!(both.leq(&join(&join(c, b), a)), "the join is the least upper bound");
    Ok(())
}

pub(crate) fn consistency<D, S>(scene: &Scene<'_, D, S>) -> Checked
where
    D: Transfer<S> + Mix + Debug,
    S: Concrete + Clone + Debug + 'static,
{
    let Some(abstraction) = &scene.laws.abstraction else { return Ok(()) };
    let alpha = |states: &[Env<S::Value>]| abstraction(states, &scene.vars);
    let start = alpha(&[Env::new()]);
    ensure!(
        start.leq(&initial(&scene.vars)),
        "alpha of the initial state is below the initial value"
    );

    let states = few(&scene.pool);
    let before = alpha(states);
    for statement in &scene.case.statements {
        let successors: Vec<_> = states.iter().flat_map(|it| statement.successors(it)).collect();
        let (concrete, result) = (alpha(few(&successors)), after(&before, [statement]));
        ensure!(
            concrete.leq(&result),
            "alpha(step(X)) is below apply(alpha(X))",
            "X = {states:?}\n{statement:?}\nalpha(step(X)) = {concrete:?}\napply(alpha(X)) = {result:?}"
        );
    }

    let [first, _] = scene.subsets();
    let rest: VarSet = scene.vars.iter().filter(|var| !first.contains(*var)).collect();
    let regions = [first, rest];
    let concrete = alpha(few(&mixtures(states, &regions, states)));
    let result = D::mix(&[&before], &regions);
    ensure!(
        concrete.leq(&result),
        "alpha(mix(X)) is below mix(alpha(X))",
        "X = {states:?} over {regions:?}\nalpha(mix(X)) = {concrete:?}\nmix(alpha(X)) = {result:?}"
    );
    Ok(())
}
