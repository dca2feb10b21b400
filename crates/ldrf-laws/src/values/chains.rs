//! The laws of widening and narrowing.

use ldrf_core::{Statement, Thresholds};

use super::scene::keeps;
use super::{Scene, Tested};
use crate::erased::{Update, Value};
use crate::failure::{Checked, MAX_STEPS, ensure};

const COVERS: &str = "widening covers both operands";
const SETTLES: &str = "widening settles";

/// No thresholds, and those of `statements`.
pub(super) fn thresholds_of<'a, S: Statement + 'a>(
    statements: impl IntoIterator<Item = &'a S>,
) -> [Thresholds; 2] {
    [
        Thresholds::NONE,
        Thresholds::union(&Vec::from_iter(statements.into_iter().map(S::thresholds))),
    ]
}

fn thresholds<S: Tested>(scene: &Scene<'_, S>) -> [Thresholds; 2] {
    thresholds_of(scene.case.statements.iter().chain(scene.case.histories[1].statements().take(2)))
}

fn with(thresholds: &Thresholds) -> String {
    match *thresholds == Thresholds::NONE {
        true => String::new(),
        false => format!("with {thresholds:?}\n"),
    }
}

pub(super) fn widening_covers<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let [a, b, _] = &scene.values;
    for thresholds in &thresholds(scene) {
        let (widened, name) = (a.widen(b, thresholds), with(thresholds) + "a.widen(b)");
        keeps(COVERS, &name, &widened, scene.joint_members())?;
        ensure!(a.leq(&widened) && b.leq(&widened), COVERS, "{name} = {widened:?}");
    }
    Ok(())
}

pub(super) fn widening_settles<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let (a, body) = (&scene.values[0], &scene.case.statements);
    for thresholds in &thresholds(scene) {
        loop_settles("a", a, body, thresholds)?;
        walk_settles("a", a, body, thresholds)?;
    }
    Ok(())
}

/// Widens `start` until the loop `body` adds nothing to it.
pub(super) fn loop_settles<S: Tested>(
    name: &str,
    start: &Value<'_, S>,
    body: &[S],
    thresholds: &Thresholds,
) -> Checked {
    // A round takes each statement alone, then all in a row.
    let paths: Vec<_> =
        body.chunks(1).chain([body].into_iter().filter(|_| body.len() > 1)).collect();
    let (mut head, mut steps) = (start.clone(), 0);
    loop {
        let before = steps;
        for path in &paths {
            let next = head.after(path);
            if !next.leq(&head) {
                head.update(Update::Widen(next.slot(), thresholds));
                steps += 1;
            }
        }
        if steps == before {
            let name = || format!("{}{name}, widened over {body:?}", with(thresholds));
            ensure!(start.leq(&head), COVERS, "{} = {head:?}", name());
            return Ok(());
        }
        ensure!(
            steps < MAX_STEPS,
            SETTLES,
            "{}a loop over {body:?} from {name} still grows after {steps} steps, at {head:?}",
            with(thresholds)
        );
    }
}

/// Widens by each value on the way round and round `body`, after a first round of joins.
///
/// Each step then moves only a few constraints, and the others stay. A widening that closes its result
/// gets back from those what it has just given up, and never settles.
pub(super) fn walk_settles<S: Tested>(
    name: &str,
    start: &Value<'_, S>,
    body: &[S],
    thresholds: &Thresholds,
) -> Checked {
    let (mut head, mut walker) = (start.clone(), start.clone());
    for statement in body {
        walker.update(Update::Apply(statement));
        head.join_in_place(&walker);
    }
    let (mut steps, mut calm) = (0, 0);
    for statement in body.iter().cycle() {
        walker.update(Update::Apply(statement));
        calm += 1;
        if !walker.leq(&head) {
            head.update(Update::Widen(walker.slot(), thresholds));
            (steps, calm) = (steps + 1, 0);
        }
        if calm >= 2 * body.len() {
            break;
        }
        ensure!(
            steps < MAX_STEPS,
            SETTLES,
            "{}{name}, widened after each of {body:?} in turn, still grows after {steps} steps, at \
             {head:?}",
            with(thresholds)
        );
    }
    Ok(())
}

pub(super) fn narrowing_lies_between<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let narrowed = scene.values[0].narrow(&scene.values[1]);
    keeps("narrowing keeps the common states", "a.narrow(b)", &narrowed, scene.common_members())?;
    scene.stays_within_a("narrowing adds no state", "a.narrow(b)", &narrowed)
}

pub(super) fn narrowing_settles<S: Tested>(scene: &Scene<'_, S>) -> Checked {
    let body = &scene.case.statements;
    let mut paths = body.chunks(1).chain([&body[..]]);
    paths.try_for_each(|path| descent_settles("a", &scene.values[0], path))
}

pub(super) fn descent_settles<S: Tested>(name: &str, start: &Value<'_, S>, path: &[S]) -> Checked {
    let mut head = start.clone();
    let settles = (0..MAX_STEPS).any(|_| {
        let narrowed = head.narrow(&head.after(path));
        std::mem::replace(&mut head, narrowed).leq(&head)
    });
    ensure!(
        settles,
        "narrowing settles",
        "{name}, narrowed by {path:?}, still shrinks after {MAX_STEPS} steps, at {head:?}"
    );
    Ok(())
}
