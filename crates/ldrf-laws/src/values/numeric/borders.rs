//! Guards and states on a value's own borders, where `<` and `<=` differ.

use ldrf_core::{Comparison, Constraint, LinExpr, Number, Stmt};

use super::{Scene, State, Value, holds};
use crate::erased::{Domain, NumericUpdate};
use crate::failure::Checked;
use crate::values::case::{Case, Dice, Kinship};
use crate::values::scene::keeps;

/// The borders of one value that get states.
const BORDERS: usize = 2;
/// The most constraints that a state is moved to satisfy, or to slide along.
const MAX_CORRECTIONS: usize = 6;

/// Makes a and b parts of c that differ only at one of its borders, and the first statement and the first
/// constraint guards on that border.
pub(super) fn aim<'a>(case: &mut Case<Stmt>, domain: &'a Domain<'a, Stmt>) {
    use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
    if case.kinship != Kinship::Border {
        return;
    }
    let (whole, mut dice) = (case.histories[2].clone(), case.dice);
    let constraints = borders_of(&whole.value(domain, &case.vars()));
    let Some(border) = dice.pick(&constraints) else { return };
    for sample in whole.samples(&case.states).into_iter().rev().take(2) {
        let start = moved_inside(sample, &constraints, &mut dice);
        case.aimed
            .extend(across(border.expr(), &start, &constraints, &mut dice).into_iter().flatten());
    }
    let guard = |comparison| Constraint::compare(border.expr().clone(), comparison, 0.into());
    let pairs = [[Lt, Le], [Le, Lt], [Lt, Eq], [Eq, Lt], [Lt, Le], [Le, Lt], [Le, Ge], [Ne, Le]];
    for (history, comparison) in case.histories.iter_mut().zip(pairs[dice.below(pairs.len())]) {
        *history = whole.followed_by(Stmt::assume(guard(comparison)));
    }
    let comparisons = [Ne, Ne, Lt, Le, Eq, Ge, Gt];
    case.constraints[0] = guard(comparisons[dice.below(comparisons.len())]);
    case.statements.insert(0, Stmt::assume(case.constraints[0].clone()));
}

/// The law that cutting a border off a keeps the states just inside it.
pub(super) fn guards(scene: &Scene<'_>) -> Checked {
    let (a, mut dice) = (&scene.values[0], scene.case.dice);
    let constraints = borders_of(a);
    let Some((border, start)) = dice.pick(&constraints).zip(dice.pick(scene.members(0))) else {
        return Ok(());
    };
    let mut near = across(border.expr(), start, &constraints, &mut dice).unwrap_or_default();
    near.retain(|state| a.contains(state));
    for guard in [border.expr().clone().ne(0), border.expr().clone().lt(0)] {
        keeps(
            "assume keeps the states that pass",
            format_args!("a.assume({guard})"),
            &a.numeric(NumericUpdate::Assume(&guard)),
            near.iter().filter(|state| holds(&guard, state)),
        )?;
    }
    Ok(())
}

fn borders_of(value: &Value<'_>) -> Vec<Constraint> {
    let mut constraints = value.constraints();
    constraints.retain(|constraint| constraint.as_constant().is_none());
    constraints
}

/// States on some borders of `value`, just inside them and just outside. They are only guesses: the
/// membership test judges them like any other.
pub(super) fn states(value: &Value<'_>, pool: &[State], dice: &mut Dice) -> Vec<State> {
    let (constraints, mut found) = (borders_of(value), Vec::new());
    let is_inside = |state: &&State| constraints.iter().all(|it| holds(it, state));
    for _ in 0..BORDERS.min(constraints.len()) {
        let border = constraints[dice.below(constraints.len())].expr();
        let (earlier, later) = pool.split_at(dice.below(pool.len()));
        let start = later.iter().chain(earlier).find(is_inside).cloned();
        let start = start.unwrap_or_else(|| moved_inside(later[0].clone(), &constraints, dice));
        found.extend(across(border, &start, &constraints, dice).into_iter().flatten());
    }
    found
}

fn moved_inside(mut state: State, constraints: &[Constraint], dice: &mut Dice) -> State {
    for _ in 0..MAX_CORRECTIONS {
        let Some(broken) = constraints.iter().find(|it| !holds(it, &state)) else { break };
        let near = across(broken.expr(), &state, &[], dice).into_iter().flatten();
        state = near.into_iter().find(|state| holds(broken, state)).unwrap_or(state);
    }
    state
}

/// States on a line through `start`, at and around the point where `border` is 0.
fn across(
    border: &LinExpr,
    start: &State,
    constraints: &[Constraint],
    dice: &mut Dice,
) -> Option<Vec<State>> {
    let slope = |expr: &LinExpr, way: &State| expr.eval(|var| way.get(var)) - expr.constant();
    let distance =
        |way: &State| (-border.eval(|var| start.get(var))).checked_div(&slope(border, way));
    let moved = |way: &State, by: &Number| {
        let mut state = start.clone();
        state.extend(way.iter().map(|(var, pace)| (var, start.get(var) + pace * by)));
        state
    };
    let mut way = State::from_iter([(dice.pick(border.terms())?.0, Number::ONE)]);
    // Where another constraint is in the way, a further variable moves so as to slide along it.
    for _ in 0..MAX_CORRECTIONS {
        let end = moved(&way, &distance(&way)?);
        let mut obstacles = constraints.iter().filter(|it| it.expr() != border && !holds(it, &end));
        let detour = obstacles.find_map(|obstacle| {
            let mut terms = obstacle.expr().terms().iter();
            let (var, factor) = terms.find(|(var, _)| way.get(*var).is_zero())?;
            let mut wider = way.clone();
            wider.set(*var, (-slope(obstacle.expr(), &way)).checked_div(factor)?);
            distance(&wider).map(|_| wider)
        });
        let Some(wider) = detour else { break };
        way = wider;
    }
    let (middle, step) = match way.iter().any(|(var, _)| var.is_integer()) {
        true => (distance(&way)?.floor(), Number::ONE),
        false => (distance(&way)?, Number::fraction(1, [3, 1 << 20][dice.below(2)])?),
    };
    let mut states =
        Vec::from([&middle - &step, &middle + &step, middle].map(|by| moved(&way, &by)));
    states.retain(|state| state.iter().all(|(var, value)| value.is_integer() || !var.is_integer()));
    states.reverse();
    Some(states)
}
