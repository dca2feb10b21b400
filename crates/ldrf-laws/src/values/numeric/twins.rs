//! Other ways to write a numeric value.

use ldrf_core::{Constraint, LinExpr, Stmt};

use super::Scene;
use crate::erased::NumericUpdate;
use crate::failure::{Checked, ensure};
use crate::values::Twins;
use crate::values::precision::{SAME_RESULTS, twins};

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
