//! The laws that a statement's `reads` and `writes` tell the truth. No domain takes part.

use std::collections::HashSet;

use ldrf_core::{Var, VarSet};
use ldrf_semantics::{Choices, Env, Outcome};

use super::{Scene, Tested};
use crate::failure::{Checked, Violation, ensure};

/// The states from which each statement is run.
const STATES: usize = 4;

pub(super) fn footprints<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let mut dice = scene.case.dice;
    let vars: VarSet = scene.vars.iter().chain(scene.case.palette.iter().copied()).collect();
    let held = Vec::from_iter(scene.pool.iter().flat_map(Env::iter));
    for statement in &scene.case.statements {
        for _ in 0..STATES {
            let Some(state) = dice.pick(&scene.pool) else { continue };
            writes_are_listed(statement, state)?;
            let unread = vars.iter().filter(|var| !statement.reads().contains(*var));
            let changes = unread.map(|var| {
                let donor = dice.pick(&held).filter(|(other, _)| other.sort() == var.sort());
                let value = donor.map(|(_, value)| (*value).clone());
                (var, value.filter(|value| *value != state.get(var)).unwrap_or_default())
            });
            reads_are_listed(statement, state, changes.collect())?;
        }
    }
    Ok(())
}

fn writes_are_listed<S: Tested>(statement: &S, before: &Env<S::Value>) -> Checked {
    let writes = statement.writes();
    for after in statement.successors(before) {
        for (var, _) in before.iter().chain(after.iter()) {
            ensure!(
                writes.contains(var) || before.get(var) == after.get(var),
                "writes lists all that a statement changes",
                "{statement:?} writes {writes:?}\nbut changes {var}, from {before:?} to {after:?}"
            );
        }
    }
    Ok(())
}

/// How its first run ends, and the values that its runs leave in the variables that it writes.
fn behaviour<S: Tested>(statement: &S, state: &Env<S::Value>) -> (Outcome, HashSet<Env<S::Value>>) {
    let (writes, successors) = (statement.writes(), statement.successors(state));
    let results = successors.iter().map(|after| after.restricted(|var| writes.contains(var)));
    (statement.execute(&mut state.clone(), &mut Choices::default()), results.collect())
}

/// `changes` are to variables that the statement claims not to read.
fn reads_are_listed<S: Tested>(
    statement: &S,
    state: &Env<S::Value>,
    changes: Vec<(Var, S::Value)>,
) -> Checked {
    let expected = behaviour(statement, state);
    let mut varied = state.clone();
    varied.extend(changes.iter().cloned());
    if behaviour(statement, &varied) == expected {
        return Ok(());
    }
    // One change at a time finds the variable.
    let mut before = state.clone();
    for (var, value) in changes {
        let mut varied = before.clone();
        varied.set(var, value);
        if behaviour(statement, &varied) != expected {
            let run = |state: &Env<S::Value>| {
                let outcome = behaviour(statement, state).0;
                format!("from {state:?}: {outcome:?}, {:?}", statement.successors(state))
            };
            let (reads, one, other) = (statement.reads(), run(&before), run(&varied));
            return Err(Violation {
                law: "reads lists all that a statement depends on",
                details: format!(
                    "{statement:?} reads {reads:?}\nbut depends on {var}\n{one}\n{other}"
                ),
            });
        }
        before = varied;
    }
    Ok(())
}
