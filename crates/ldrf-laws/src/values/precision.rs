//! The laws that a result depends on what its operands mean, and not on how they were built.

use std::fmt::Display;

use super::{Scene, Tested, Twins};
use crate::erased::{Update, Value};
use crate::failure::{Checked, ensure};

pub(super) const SAME_RESULTS: &str = "equivalent inputs give equivalent results";

/// Values with the states of a.
pub(super) fn twins<'a, S: Tested>(scene: &Scene<'a, S>) -> Twins<'a, S> {
    let a = &scene.values[0];
    let mut twins = (scene.suite.rewritings)(scene);
    twins.push(("top.meet(a)".to_owned(), scene.domain.top().meet(a)));
    twins.push(("a.join(a)".to_owned(), a.join(a)));
    twins
}

pub(super) fn equivalent_inputs<'a, S: Tested>(scene: &Scene<'a, S>) -> Checked {
    let ([a, b, _], twins) = (&scene.values, twins(scene));
    for (origin, twin) in &twins {
        let law = "values with the same states are equivalent";
        ensure!(a.equivalent(twin), law, "{origin} = {twin:?}\nis not equivalent to a");
    }
    let same = |name: &dyn Display, operation: &dyn Fn(&Value<'a, S>) -> Value<'a, S>| {
        let expected = operation(a);
        for (origin, twin) in &twins {
            let result = operation(twin);
            ensure!(
                result.equivalent(&expected),
                SAME_RESULTS,
                "twin = {origin} = {twin:?}\na.{name} = {expected:?}\ntwin.{name} = {result:?}"
            );
        }
        Ok(())
    };
    let [kept, _] = scene.subsets();
    same(&format_args!("retain({kept:?})"), &|it| it.with(Update::Retain(&kept)))?;
    same(&format_args!("project({kept:?})"), &|it| it.project(&kept))?;
    for var in &scene.vars {
        same(&format_args!("forget({{{var}}})"), &|it| it.forget(&[var].into()))?;
    }
    for statement in &scene.case.statements {
        same(&format_args!("apply({statement:?})"), &|it| it.with(Update::Apply(statement)))?;
    }
    same(&"join(b)", &|it| it.join(b))?;
    same(&"meet(b)", &|it| it.meet(b))
}

pub(super) fn commutativity<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let [a, b, _] = &scene.values;
    for (name, one, other) in [("join", a.join(b), b.join(a)), ("meet", a.meet(b), b.meet(a))] {
        ensure!(
            one.equivalent(&other),
            "join and meet are commutative",
            "a.{name}(b) = {one:?}\nb.{name}(a) = {other:?}"
        );
    }
    Ok(())
}
