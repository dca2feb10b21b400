//! Other ways to write a numeric value.

use ldrf_core::{Constraint, LinExpr, Stmt};

use super::Scene;
use crate::erased::NumericUpdate;
use crate::failure::{Checked, ensure};
use crate::values::precision::{SAME_RESULTS, equivalent_inputs, twins};
use crate::values::{History, Twins};

/// Each variable and each difference of two.
fn directions(scene: &Scene<'_>) -> Vec<LinExpr> {
    let vars = &scene.vars.as_slice()[..scene.vars.len().min(5)];
    let later = |at: usize| vars[at + 1..].iter().map(move |&other| vars[at] - other);
    vars.iter().map(|&var| var.into()).chain((0..vars.len()).flat_map(later)).collect()
}

/// The value a, with constraints that it already implies.
pub(super) fn rewritings<'a>(scene: &super::Scene<'a>) -> Twins<'a, Stmt> {
    let a = &scene.values[0];
    let mut own = a.constraints();
    own.reverse();
    let ends = |expr: LinExpr| {
        let bounds = a.bounds(&expr);
        let upper = bounds.as_ref().and_then(|it| Some(expr.clone().le(it.supremum()?)));
        upper.into_iter().chain(bounds.and_then(|it| Some(expr.ge(it.infimum()?))))
    };
    let implied: Vec<Constraint> = directions(scene).into_iter().flat_map(ends).collect();
    vec![
        ("from_constraints(a.constraints()).meet(a)".to_owned(), scene.domain.import(&own).meet(a)),
        ("a with its own bounds assumed".to_owned(), a.numeric(NumericUpdate::AssumeAll(&implied))),
    ]
}

pub(super) fn same_bounds(scene: &Scene<'_>) -> Checked {
    let twins = twins(scene);
    for expr in directions(scene).iter().chain(&scene.case.exprs) {
        let expected = scene.values[0].bounds(expr);
        for (origin, twin) in &twins {
            let bounds = twin.bounds(expr);
            ensure!(
                bounds == expected,
                SAME_RESULTS,
                "twin = {origin} = {twin:?}\na.bounds({expr}) = {expected:?}\n\
                 twin.bounds({expr}) = {bounds:?}"
            );
        }
    }
    Ok(())
}

/// The precision laws on a value with a bound that only a closure finds, as histories rarely give.
pub(super) fn implied_bound(scene: &Scene<'_>) -> Checked {
    let (mut case, mut dice) = (scene.case.clone(), scene.case.dice);
    let (&[x, y, z, ..], 0) = (&scene.case.palette[..], dice.below(8)) else { return Ok(()) };
    let meet = |first: Constraint, second: Constraint| {
        History::meet_of(Stmt::assume(first), Stmt::assume(second))
    };
    case.histories[0] = meet((x - y).le(1), (y - z).le(2));
    case.histories[1] = meet((x - z).le(4), z.le(5));
    let checked = Scene::new(scene.suite, scene.domain, &case).check(equivalent_inputs);
    // The report has its own a and b already.
    scene.domain.used.set(0);
    checked
}
