//! The laws that statements, projections and mixes lose no state.

use std::fmt::Debug;

use ldrf_core::{Mix, Transfer, VarSet};
use ldrf_semantics::{Concrete, Env};

use super::history::{after, initial};
use super::{Scene, changed, overwritten};
use crate::failure::{Checked, ensure};

/// The most successors of one state that are tried.
const MAX_SUCCESSORS: usize = 8;

pub(crate) fn transfer<D, S>(scene: &Scene<'_, D, S>) -> Checked
where
    D: Transfer<S> + Mix + Debug,
    S: Concrete + Clone + Debug + 'static,
{
    let start: D = initial(&scene.vars);
    scene.keeps(
        "initialize keeps the initial state",
        "the initial value",
        &start,
        [&Env::new()],
    )?;
    for ((name, value), members) in ["a", "b", "c"].iter().zip(&scene.values).zip(&scene.members) {
        for statement in &scene.case.statements {
            let (whole, mut cases) = (after(value, [statement]), Vec::new());
            value.apply_by_cases(statement, &mut cases);
            for before in members {
                for state in statement.successors(before).iter().take(MAX_SUCCESSORS) {
                    let step =
                        || format!("{statement:?}\nleads from {before:?} in {name} to {state:?}");
                    ensure!(
                        scene.contains(&whole, state),
                        "apply keeps every successor",
                        "{}\nwhich is not in the result, {whole:?}",
                        step()
                    );
                    ensure!(
                        cases.iter().any(|case| scene.contains(case, state)),
                        "apply_by_cases keeps every successor",
                        "{}\nwhich is in none of {cases:?}",
                        step()
                    );
                }
            }
        }
    }
    Ok(())
}

/// States in which each of the two regions is as in one of `sources`, and the rest as in one of `pool`.
pub(super) fn mixtures<V: Clone + Default + PartialEq>(
    sources: &[Env<V>],
    [first, second]: &[VarSet; 2],
    pool: &[Env<V>],
) -> Vec<Env<V>> {
    let partners = |at: usize| [0, 1, sources.len() / 2].map(|step| (at + step) % sources.len());
    let pairs = (0..sources.len()).flat_map(|at| partners(at).map(|other| (at, other)));
    let mixed = pairs.zip(pool.iter().cycle()).filter_map(|((one, other), rest)| {
        let state = overwritten(&overwritten(rest, first, &sources[one]), second, &sources[other]);
        first.iter().all(|var| state.get(var) == sources[one].get(var)).then_some(state)
    });
    mixed.collect()
}

pub(crate) fn mix<D, S>(scene: &Scene<'_, D, S>) -> Checked
where
    D: Transfer<S> + Mix + Debug,
    S: Concrete + Clone + Debug + 'static,
{
    let ([a, b, _], [in_a, in_b, _]) = (&scene.values, &scene.members);
    let [kept, other] = scene.subsets();
    let dropped: VarSet = scene.vars.iter().filter(|var| !kept.contains(*var)).collect();
    let donors = scene.pool.iter().rev().cycle();
    let varied = in_a.iter().zip(donors).map(|(state, donor)| overwritten(state, &dropped, donor));
    let varied: Vec<_> = varied.chain(in_a.iter().cloned()).collect();
    let projections = |value: &D| {
        [
            ("project frees the other variables", value.project(&kept)),
            (
                "retain frees the other variables",
                changed(value, |it| it.retain(|var| kept.contains(var))),
            ),
            ("forget frees its variables", changed(value, |it| it.forget(&dropped))),
        ]
    };
    for (law, projection) in projections(a) {
        scene.keeps(law, format_args!("a, cut down to {kept:?}"), &projection, &varied)?;
    }
    let stays = projections(&D::bottom()).iter().all(|(_, projection)| projection.is_bottom());
    ensure!(stays, "a projection of bottom is bottom");

    let sources = [&in_a[..], in_b].concat();
    for regions in [[kept.clone(), dropped], [kept, other]] {
        let (mixed, states) =
            (D::mix(&[a, b], &regions), mixtures(&sources, &regions, &scene.pool));
        let name = format!("the mix of a and b over {regions:?}");
        scene.keeps("mix keeps every combination of regions", name, &mixed, &states)?;
    }
    Ok(())
}
