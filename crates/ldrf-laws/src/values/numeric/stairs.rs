//! Chains in which a few variables take turns to move, as random statements rarely do.

use ldrf_core::{Constraint, LinExpr, Number, Stmt, Var};

use super::Scene;
use crate::failure::Checked;
use crate::values::case::Dice;
use crate::values::chains::{descent_settles, loop_settles, thresholds_of, walk_settles};

/// Up to three of the variables, and a step for each.
fn stairs(scene: &Scene<'_>, dice: &mut Dice) -> (Vec<Var>, Vec<Stmt>) {
    let palette = &scene.case.palette;
    let from_any = palette.iter().cycle().skip(dice.below(palette.len().max(1)));
    let vars = Vec::from_iter(from_any.take(palette.len().min(2 + dice.below(2))).copied());
    let pace = [1, 1, -1, -1, 2, -3][dice.below(6)];
    let half = Number::fraction(1, 2).unwrap_or_default();
    let step = |&var: &Var| match dice.below(12) {
        0 => Stmt::assign(var, var - pace),
        1 => Stmt::assign(var, var * 2 + pace),
        2 => Stmt::assign(var, var),
        3 | 4 if !var.is_integer() => Stmt::assign(var, var * &half + pace),
        _ => Stmt::assign(var, var + pace),
    };
    let body = vars.iter().map(step).collect();
    (vars, body)
}

/// Each of `vars` against 0, or each against the next.
fn offsets(vars: &[Var], dice: &mut Dice) -> Vec<LinExpr> {
    match dice.below(3) {
        0 => vars.windows(2).map(|pair| pair[0] - pair[1]).collect(),
        _ => vars.iter().map(|&var| var.into()).collect(),
    }
}

pub(super) fn widening_settles(scene: &Scene<'_>) -> Checked {
    let mut dice = scene.case.dice;
    let (vars, body) = stairs(scene, &mut dice);
    let equalities = Vec::from_iter(offsets(&vars, &mut dice).into_iter().map(|it| it.eq(0)));
    let start = scene.domain.import(&equalities);
    let name = format!("{start:?}");
    let thresholds = &thresholds_of(&scene.case.statements)[dice.below(2)];
    walk_settles(&name, &start, &body, thresholds)?;
    loop_settles(&name, &start, &body, thresholds)
}

pub(super) fn narrowing_settles(scene: &Scene<'_>) -> Checked {
    let mut dice = scene.case.dice;
    let (vars, body) = stairs(scene, &mut dice);
    let sign = [1, -1][dice.below(2)];
    let bounds: Vec<Constraint> =
        offsets(&vars, &mut dice).into_iter().map(|it| (it * sign).le(0)).collect();
    let start = scene.domain.import(&bounds);
    let name = format!("{start:?}");
    body.chunks(1).chain([&body[..]]).try_for_each(|path| descent_settles(&name, &start, path))
}
