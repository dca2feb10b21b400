//! The laws that the operations of a numeric domain lose no state.

use std::fmt::Debug;

use ldrf_core::{Constraint, LinExpr, Number, Numeric, Stmt, Transfer, Var};
use ldrf_semantics::{Concrete, Env};
use proptest::prelude::*;

use super::{Case, Scene, cases, changed, overwritten};
use crate::failure::{Checked, ensure};
use crate::{Failure, Group, Laws, strategies};

type State = Env<Number>;

/// The operands of one case.
#[derive(Debug)]
struct Operands {
    constraints: [Constraint; 2],
    exprs: [LinExpr; 2],
    /// Positions among the variables of the case.
    targets: [usize; 2],
}

struct NumericCase(Case<Stmt>, Operands);

impl Debug for NumericCase {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

pub(crate) fn check_numeric<D: Numeric + Transfer<Stmt> + Debug>(
    suite: &Laws<D>,
    vars: &[Var],
) -> Result<(), Failure> {
    let (constraints, exprs) = (strategies::constraints(vars), strategies::linear_exprs(vars));
    let operands =
        ([constraints.clone(), constraints], [exprs.clone(), exprs], [0..64usize, 0..64]);
    let strategy = (cases(suite), operands).prop_map(|(case, (constraints, exprs, targets))| {
        NumericCase(case, Operands { constraints, exprs, targets })
    });
    suite.trials.run(Group::Numeric, strategy, |NumericCase(case, operands)| {
        Scene::new(suite, case).check(|scene| {
            queries(scene, operands)?;
            statements_on_tight_values(scene)?;
            if vars.is_empty() {
                return Ok(());
            }
            let [first, second] = operands.targets.map(|at| vars[at % vars.len()]);
            assignments(scene, [first, second], &operands.exprs)?;
            let alike = first != second && first.sort() == second.sort();
            if alike { dimensions(scene, first, second) } else { Ok(()) }
        })
    })
}

fn holds(constraint: &Constraint, state: &State) -> bool {
    constraint.holds(|var| state.get(var))
}

/// `state` after a parallel assignment, unless that stores a fraction in an integer.
fn assigned(state: &State, assignments: &[(Var, LinExpr)]) -> Option<State> {
    assignments.iter().try_fold(state.clone(), |mut next, (target, expr)| {
        let value = expr.eval(|var| state.get(var));
        (value.is_integer() || !target.is_integer()).then(|| next.set(*target, value))?;
        Some(next)
    })
}

fn queries<D>(scene: &Scene<'_, D, Stmt>, Operands { constraints, exprs, .. }: &Operands) -> Checked
where
    D: Numeric + Transfer<Stmt> + Debug,
{
    let (a, in_a) = (&scene.values[0], &scene.members[0]);
    let exported = a.constraints();
    let (bounds, entailed) = (a.bounds(&exprs[0]), a.entails(&constraints[0]));
    for state in in_a {
        let value = exprs[0].eval(|var| state.get(var));
        ensure!(
            bounds.as_ref().is_some_and(|bounds| bounds.contains(&value)),
            "bounds contain every value",
            "a.bounds({}) = {bounds:?}, but it is {value} in {state:?}",
            exprs[0]
        );
        ensure!(
            !entailed || holds(&constraints[0], state),
            "what is entailed holds",
            "a entails {}, which fails in {state:?}",
            constraints[0]
        );
        ensure!(
            exported.iter().all(|constraint| holds(constraint, state)),
            "the exported constraints hold",
            "{exported:?} fail in {state:?}"
        );
    }
    scene.keeps(
        "import keeps every state",
        "a, imported again",
        &D::from_constraints(&exported),
        in_a,
    )?;
    scene.keeps("conversion keeps every state", "a, converted", &a.convert::<D>(), in_a)?;

    let known = a.vars();
    let free = || scene.vars.iter().filter(|var| !known.contains(*var));
    let varied = in_a.iter().zip(scene.pool.iter().rev());
    let varied: Vec<_> = varied.map(|(state, donor)| overwritten(state, free(), donor)).collect();
    scene.keeps(
        "vars lists all that is constrained",
        format_args!("with {known:?}, a"),
        a,
        &varied,
    )?;

    let one = changed(a, |a| a.assume(&constraints[0]));
    let passing: Vec<_> = in_a.iter().filter(|state| holds(&constraints[0], state)).collect();
    let name = format!("a.assume({})", constraints[0]);
    scene.keeps("assume keeps the states that pass", name, &one, passing.iter().copied())?;
    let both = changed(a, |a| a.assume_all(constraints));
    let passing = passing.into_iter().filter(|state| holds(&constraints[1], state));
    let name = format!("a.assume_all({constraints:?})");
    scene.keeps("assume keeps the states that pass", name, &both, passing)
}

/// Arithmetic on bounds shows its faults where every variable is bounded, which histories rarely give.
fn statements_on_tight_values<D>(scene: &Scene<'_, D, Stmt>) -> Checked
where
    D: Numeric + Transfer<Stmt> + Debug,
{
    let point = |state: &State| {
        D::from_constraints(&Vec::from_iter(scene.vars.iter().map(|var| var.eq(state.get(var)))))
    };
    let states = &scene.case.states;
    for ends in states.chunks(1).chain(states.chunks_exact(2)).take(6) {
        let mut before = D::bottom();
        ends.iter().for_each(|state| _ = before.join(&point(state)));
        for statement in &scene.case.statements {
            let result = changed(&before, |value| value.apply(statement));
            let successors: Vec<_> = ends.iter().flat_map(|it| statement.successors(it)).collect();
            scene.keeps(
                "apply keeps every successor",
                format_args!("{before:?}, after {statement}"),
                &result,
                &successors,
            )?;
        }
    }
    Ok(())
}

fn assignments<D>(scene: &Scene<'_, D, Stmt>, targets: [Var; 2], exprs: &[LinExpr; 2]) -> Checked
where
    D: Numeric + Transfer<Stmt> + Debug,
{
    let (a, in_a) = (&scene.values[0], &scene.members[0]);
    let pairs = [0, 1].map(|at| (targets[at], exprs[at].clone()));
    let (single, (target, expr)) = (&pairs[..1], &pairs[0]);
    let results =
        |pairs| in_a.iter().filter_map(|state| assigned(state, pairs)).collect::<Vec<_>>();

    let forward = changed(a, |a| a.assign(*target, expr));
    let name = format!("a.assign({target}, {expr})");
    scene.keeps("assign keeps every result", name, &forward, &results(single))?;

    let parallel = changed(a, |a| a.assign_parallel(&pairs));
    let name = format!("a.assign_parallel({pairs:?})");
    scene.keeps("assign_parallel keeps every result", name, &parallel, &results(&pairs))?;

    for (name, goal) in [("a", a), ("the result of that assignment in a", &forward)] {
        let backward = changed(goal, |goal| goal.assign_backward(*target, expr));
        let arrives =
            |state: &&State| assigned(state, single).is_some_and(|it| scene.contains(goal, &it));
        let name = format!("{target} := {expr}, backward from {name}");
        scene.keeps(
            "assign_backward keeps every source",
            name,
            &backward,
            scene.pool.iter().filter(arrives),
        )?;
    }
    Ok(())
}

/// The laws of rename, expand and fold, for two distinct variables of one sort.
fn dimensions<D>(scene: &Scene<'_, D, Stmt>, x: Var, y: Var) -> Checked
where
    D: Numeric + Transfer<Stmt> + Debug,
{
    let (a, in_a) = (&scene.values[0], &scene.members[0]);
    let [swapped, moved, expanded, folded] = [
        changed(a, |a| a.rename(&[(x, y), (y, x)])),
        changed(a, |a| a.rename(&[(x, y)])),
        changed(a, |a| a.expand(x, &[y].into())),
        changed(a, |a| a.fold(x, &[y].into())),
    ];
    for (state, donor) in in_a.iter().zip(scene.pool.iter().rev()) {
        let with =
            |at_x: Number, at_y: Number| changed(state, |it| it.extend([(x, at_x), (y, at_y)]));
        let (old_x, old_y) = (state.get(x), state.get(y));
        let law = "rename keeps every state";
        let name = format!("a with {x} and {y} swapped");
        scene.keeps(law, name, &swapped, [&with(old_y.clone(), old_x.clone())])?;
        scene.keeps(
            law,
            format_args!("a with {x} renamed to {y}"),
            &moved,
            [&with(donor.get(x), old_x.clone())],
        )?;

        let summaries = [with(old_x.clone(), donor.get(y)), with(old_y.clone(), donor.get(y))];
        scene.keeps(
            "fold keeps every state",
            format_args!("a.fold({x}, {y})"),
            &folded,
            &summaries,
        )?;

        // The copy may have any value that the original can have beside the other variables.
        let others = scene.pool.iter().take(8).map(|other| other.get(x)).chain([old_x.clone()]);
        let possible =
            others.filter(|other| scene.contains(a, &with(other.clone(), old_y.clone())));
        let copies: Vec<_> = possible.map(|other| with(old_x.clone(), other)).collect();
        scene.keeps(
            "expand keeps every state",
            format_args!("a.expand({x}, {y})"),
            &expanded,
            &copies,
        )?;
    }
    Ok(())
}
