//! The laws that statements, projections and mixes lose no state.

use std::collections::HashSet;

use ldrf_core::VarSet;
use ldrf_semantics::Env;

use super::history::thinned;
use super::scene::{NAMES, keeps};
use super::{Scene, Tested, overwritten};
use crate::erased::{Make, Update, Value};
use crate::failure::{Checked, ensure};

/// The most successors of one state that are tried.
const MAX_SUCCESSORS: usize = 4;

pub(super) fn initialize<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let start = scene.domain.initial(&scene.vars);
    keeps("initialize keeps the initial state", "the initial value", &start, [&Env::new()])
}

/// A state and one of its successors.
type Step<'s, V> = (&'s Env<V>, Env<V>);

/// The steps of `statement` from `states`, one for each state that they lead to.
fn steps<'s, S: Tested>(statement: &S, states: &'s [Env<S::Value>]) -> Vec<Step<'s, S::Value>> {
    let (mut seen, mut steps) = (HashSet::new(), Vec::new());
    for before in states {
        let successors = thinned(statement.successors(before), MAX_SUCCESSORS);
        let new = successors.into_iter().filter(|after| seen.insert(after.clone()));
        steps.extend(new.map(|after| (before, after)));
    }
    steps
}

/// The law that `statement` loses no successor of `states`, which belong to `value`.
pub(super) fn keeps_successors<S: Tested>(
    name: &str,
    value: &Value<'_, S>,
    statement: &S,
    states: &[Env<S::Value>],
) -> Checked {
    let (whole, cases) = (value.with(Update::Apply(statement)), value.after_by_cases(statement));
    let is_alike = matches!(&cases[..], [only] if only.equivalent(&whole));
    for (before, after) in steps(statement, states) {
        ensure!(
            whole.contains(&after),
            "apply keeps every successor",
            "{name} has {before:?}\n{name}.apply({statement:?}) = {whole:?}\n{}",
            whole.lacks(&after)
        );
        ensure!(
            is_alike || cases.iter().any(|case| case.contains(&after)),
            "apply_by_cases keeps every successor",
            "{name} has {before:?}\n{name}.apply_by_cases({statement:?}) = {cases:?}\nlacks {after:?}"
        );
    }
    Ok(())
}

pub(super) fn apply<S: Tested>(scene: &Scene<'_, S>, at: usize) -> Checked {
    let (value, members) = (&scene.values[at], scene.members(at));
    scene.case.statements.iter().try_for_each(|it| keeps_successors(NAMES[at], value, it, members))
}

pub(super) fn apply_backward<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let Some(statement) = scene.case.statements.last() else { return Ok(()) };
    let goal = scene.values[0].with(Update::Apply(statement));
    let sources = goal.with(Update::ApplyBackward(statement));
    for (before, after) in steps(statement, &thinned(scene.pool.clone(), 12)) {
        ensure!(
            sources.contains(before) || !goal.contains(&after),
            "apply_backward keeps every source",
            "goal = {goal:?}\nhas {after:?}\ngoal.apply_backward({statement:?}) = {sources:?}\n{}",
            sources.lacks(before)
        );
    }
    Ok(())
}

pub(super) fn projections<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let [kept, _] = scene.subsets();
    let (dropped, members) = (scene.others(&kept), scene.members(0));
    let donors = scene.pool.iter().rev();
    let varied = members.iter().zip(donors).map(|(state, it)| overwritten(state, &dropped, it));
    let varied: Vec<_> = varied.chain(members.iter().take(2).cloned()).collect();
    let [of_a, of_bottom] = [&scene.values[0], &scene.domain.bottom()].map(|value| {
        [value.with(Update::Retain(&kept)), value.project(&kept), value.forget(&dropped)]
    });
    let laws = [
        ("retain frees the other variables", "retain", &kept),
        ("project frees the other variables", "project", &kept),
        ("forget frees its variables", "forget", &dropped),
    ];
    for ((law, name, vars), projection) in laws.into_iter().zip(&of_a) {
        keeps(law, format_args!("a.{name}({vars:?})"), projection, &varied)?;
    }
    scene.domain.used.set(0);
    ensure!(of_bottom.iter().all(Value::is_bottom), "a projection of bottom is bottom");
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

pub(super) fn mix<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let ([a, b, _], [kept, other]) = (&scene.values, scene.subsets());
    let sources = thinned(scene.joint_members().cloned().collect(), 8);
    for regions in [[kept.clone(), scene.others(&kept)], [kept, other]] {
        let mixed = scene.domain.make(Make::Mix(&[a.slot(), b.slot()], &regions));
        keeps(
            "mix keeps every combination of regions",
            format_args!("the mix of a and b over {regions:?}"),
            &mixed,
            &mixtures(&sources, &regions, &scene.pool),
        )?;
    }
    Ok(())
}
