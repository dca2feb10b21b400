//! The laws that the operations of a numeric domain lose no state.

use ldrf_core::{LinExpr, Number, Var};

use super::{Scene, State, holds};
use crate::erased::NumericUpdate::{
    Assign, AssignBackward, AssignParallel, Assume, AssumeAll, Convert, Expand, Fold, Rename,
};
use crate::failure::{Checked, ensure};
use crate::values::history::thinned;
use crate::values::overwritten;
use crate::values::scene::keeps;
use crate::values::soundness::keeps_successors;

/// The most states on which an operation that is built from others is judged.
const FEW: usize = 6;

/// Two of the variables, perhaps the same.
fn targets(scene: &Scene<'_>) -> Option<[Var; 2]> {
    let (mut dice, palette) = (scene.case.dice, &scene.case.palette);
    Some([*dice.pick(palette)?, *dice.pick(palette)?])
}

/// `state` after a parallel assignment, unless that stores a fraction in an integer.
fn assigned(state: &State, assignments: &[(Var, LinExpr)]) -> Option<State> {
    assignments.iter().try_fold(state.clone(), |mut next, (target, expr)| {
        let value = expr.eval(|var| state.get(var));
        (value.is_integer() || !target.is_integer()).then(|| next.set(*target, value))?;
        Some(next)
    })
}

pub(super) fn queries(scene: &Scene<'_>) -> Checked {
    let (a, members, guard) = (&scene.values[0], scene.members(0), &scene.case.constraints[0]);
    for constraint in a.constraints() {
        if let Some(state) = members.iter().find(|state| !holds(&constraint, state)) {
            ensure!(false, "the exported constraints hold", "`{constraint}` fails in {state:?}");
        }
    }
    for expr in scene.case.exprs.iter().chain([guard.expr()]) {
        let bounds = a.bounds(expr);
        for state in members {
            let value = expr.eval(|var| state.get(var));
            ensure!(
                bounds.as_ref().is_some_and(|bounds| bounds.contains(&value)),
                "bounds contain every value",
                "a.bounds({expr}) = {bounds:?}, but it is {value} in {state:?}"
            );
        }
    }
    let known = a.vars();
    let (free, pairs) = (scene.others(&known), members.iter().zip(scene.pool.iter().rev()));
    let varied = pairs.take(FEW).map(|(state, donor)| overwritten(state, &free, donor));
    let name = format!("a.vars() = {known:?}, but a");
    keeps("vars lists all that is constrained", name, a, &Vec::from_iter(varied))
}

pub(super) fn assume(scene: &Scene<'_>) -> Checked {
    const LAW: &str = "assume keeps the states that pass";
    let both @ [first, second] = &scene.case.constraints;
    let (a, members) = (&scene.values[0], scene.members(0));
    let passing = members.iter().filter(|state| holds(first, state));
    keeps(LAW, format_args!("a.assume({first})"), &a.numeric(Assume(first)), passing.clone())?;
    let passing = passing.filter(|state| holds(second, state));
    keeps(LAW, format_args!("a.assume_all({both:?})"), &a.numeric(AssumeAll(both)), passing)?;
    if let Some(state) = members.iter().find(|state| !holds(first, state)) {
        let law = "what is entailed holds";
        ensure!(!a.entails(first), law, "a entails `{first}`, which fails in {state:?}");
    }
    Ok(())
}

pub(super) fn assign(scene: &Scene<'_>) -> Checked {
    let Some([target, _]) = targets(scene) else { return Ok(()) };
    let pair @ [(_, expr)] = &[(target, scene.case.exprs[0].clone())];
    let results = Vec::from_iter(scene.members(0).iter().filter_map(|state| assigned(state, pair)));
    let result = scene.values[0].numeric(Assign(target, expr));
    keeps(
        "assign keeps every result",
        format_args!("a.assign({target}, {expr})"),
        &result,
        &results,
    )
}

pub(super) fn import(scene: &Scene<'_>) -> Checked {
    let (a, members) = (&scene.values[0], thinned(scene.members(0).clone(), FEW));
    let imported = scene.domain.import(&a.constraints());
    keeps("import keeps every state", "from_constraints(a.constraints())", &imported, &members)?;
    keeps("conversion keeps every state", "a.convert()", &a.numeric(Convert), &members)
}

/// Arithmetic on bounds shows its faults where every variable is bounded, which histories rarely give.
pub(super) fn statements_on_tight_values(scene: &Scene<'_>) -> Checked {
    let point = |state: &State| {
        scene.domain.import(&Vec::from_iter(scene.vars.iter().map(|var| var.eq(state.get(var)))))
    };
    let states = &scene.case.states;
    for ends in states.chunks(1).take(3).chain(states.chunks_exact(2).take(2)) {
        let mut hull = scene.domain.bottom();
        ends.iter().for_each(|state| _ = hull.join_in_place(&point(state)));
        keeps("a join of points has them", format_args!("the join of {ends:?}"), &hull, ends)?;
        for statement in &scene.case.statements {
            keeps_successors("hull", &hull, statement, ends).map_err(|mut violation| {
                violation.details.insert_str(0, &format!("hull = {hull:?}\n"));
                violation
            })?;
        }
    }
    Ok(())
}

pub(super) fn derived_assignments(scene: &Scene<'_>) -> Checked {
    let Some(targets) = targets(scene) else { return Ok(()) };
    let (a, members) = (&scene.values[0], thinned(scene.members(0).clone(), FEW));
    let pairs = [0, 1].map(|at| (targets[at], scene.case.exprs[at].clone()));
    let results = Vec::from_iter(members.iter().filter_map(|state| assigned(state, &pairs)));
    keeps(
        "assign_parallel keeps every result",
        format_args!("a.assign_parallel({pairs:?})"),
        &a.numeric(AssignParallel(&pairs)),
        &results,
    )?;

    let (single, (target, expr)) = (&pairs[..1], &pairs[0]);
    let forward = a.numeric(Assign(*target, expr));
    let sources = [members, thinned(scene.pool.clone(), FEW)].concat();
    for goal in [a, &forward] {
        let arrives = |state: &&State| assigned(state, single).is_some_and(|it| goal.contains(&it));
        keeps(
            "assign_backward keeps every source",
            format_args!("goal = {goal:?}\ngoal.assign_backward({target}, {expr})"),
            &goal.numeric(AssignBackward(*target, expr)),
            sources.iter().filter(arrives),
        )?;
    }
    Ok(())
}

/// The laws of rename, expand and fold, for two distinct variables of one sort.
pub(super) fn dimensions(scene: &Scene<'_>) -> Checked {
    let Some([x, y]) = targets(scene).filter(|[x, y]| x != y && x.sort() == y.sort()) else {
        return Ok(());
    };
    let (a, members) = (&scene.values[0], thinned(scene.members(0).clone(), FEW));
    let (swap, other) = ([(x, y), (y, x)], [y].into());
    let [swapped, moved, expanded, folded] =
        [Rename(&swap), Rename(&swap[..1]), Expand(x, &other), Fold(x, &other)]
            .map(|operation| a.numeric(operation));
    for (state, donor) in members.iter().zip(scene.pool.iter().rev()) {
        let with = |at_x: &Number, at_y: &Number| {
            let mut state = state.clone();
            state.extend([(x, at_x.clone()), (y, at_y.clone())]);
            state
        };
        let ([old_x, old_y], [any_x, any_y]) =
            ([x, y].map(|it| state.get(it)), [x, y].map(|it| donor.get(it)));
        let law = "rename keeps every state";
        keeps(law, format_args!("a.rename({swap:?})"), &swapped, [&with(&old_y, &old_x)])?;
        keeps(law, format_args!("a.rename([({x}, {y})])"), &moved, [&with(&any_x, &old_x)])?;

        let summaries = [with(&old_x, &any_y), with(&old_y, &any_y)];
        keeps("fold keeps every state", format_args!("a.fold({x}, {y})"), &folded, &summaries)?;

        // The copy may have any value that the original can have beside the other variables.
        let others = members.iter().take(4).map(|other| other.get(x)).chain([old_x.clone()]);
        let possible = others.filter(|other| a.contains(&with(other, &old_y)));
        let copies: Vec<_> = possible.map(|other| with(&old_x, &other)).collect();
        keeps("expand keeps every state", format_args!("a.expand({x}, {y})"), &expanded, &copies)?;
    }
    Ok(())
}
