//! The laws of widening and narrowing.

use std::fmt::Debug;

use ldrf_core::{Mix, Statement, Thresholds, Transfer};
use ldrf_semantics::Concrete;

use super::history::after;
use super::{Scene, changed};
use crate::failure::{Checked, Violation, ensure};

/// A chain that still moves after this many steps is taken never to settle.
const MAX_STEPS: usize = 300;

fn thresholds_of<'a, S: Statement + 'a>(statements: impl Iterator<Item = &'a S>) -> Thresholds {
    let all: Vec<_> = statements.map(S::thresholds).collect();
    Thresholds::new(
        all.iter().flat_map(Thresholds::constants).cloned(),
        all.iter().flat_map(Thresholds::constraints).cloned(),
    )
}

/// Widens `start` until the loop `body` adds nothing to it.
fn invariant<D: Transfer<S> + Debug, S: Debug>(
    start: &D,
    body: &[S],
    thresholds: &Thresholds,
) -> Result<D, Violation> {
    let mut head = start.clone();
    // A round takes each statement alone, then all in a row.
    let paths: Vec<_> = body.chunks(1).chain([body]).collect();
    let mut steps = 0;
    loop {
        let before = steps;
        for path in &paths {
            let next = after(&head, *path);
            if !next.leq(&head) {
                head = changed(&head, |head| head.widen(&next, thresholds));
                steps += 1;
            }
        }
        if steps == before {
            return Ok(head);
        }
        ensure!(
            steps < MAX_STEPS,
            "widening settles",
            "a loop over {body:?} from a still grows after {steps} steps, at {head:?}"
        );
    }
}

pub(crate) fn widening<D, S>(scene: &Scene<'_, D, S>) -> Checked
where
    D: Transfer<S> + Mix + Debug,
    S: Concrete + Clone + Debug + 'static,
{
    const COVERS: &str = "widening covers both operands";
    let ([a, b, _], [in_a, in_b, _]) = (&scene.values, &scene.members);
    let body = &scene.case.statements;
    let likely = thresholds_of(body.iter().chain(scene.case.histories[1].statements().take(2)));
    for thresholds in [&Thresholds::NONE, &likely] {
        let widened = changed(a, |a| a.widen(b, thresholds));
        let name = format!("with {thresholds:?}\na.widen(b)");
        scene.keeps(COVERS, &name, &widened, in_a.iter().chain(in_b))?;
        ensure!(a.leq(&widened) && b.leq(&widened), COVERS, "{name} = {widened:?}");
        scene.keeps(
            COVERS,
            format_args!("a, widened over {body:?}"),
            &invariant(a, body, thresholds)?,
            in_a,
        )?;
    }
    Ok(())
}

pub(crate) fn narrowing<D, S>(scene: &Scene<'_, D, S>) -> Checked
where
    D: Transfer<S> + Mix + Debug,
    S: Concrete + Clone + Debug + 'static,
{
    let [a, b, _] = &scene.values;
    let narrowed = changed(a, |a| a.narrow(b));
    let common = scene.common_members();
    scene.keeps("narrowing keeps the common states", "a.narrow(b)", &narrowed, common)?;
    scene.stays_within_a("narrowing adds no state", "a.narrow(b)", &narrowed)?;

    let body = &scene.case.statements;
    for path in body.chunks(1).chain([&body[..]]) {
        let mut head = a.clone();
        let settles = (0..MAX_STEPS).any(|_| {
            let before = head.clone();
            head.narrow(&after(&before, path));
            before.leq(&head)
        });
        ensure!(
            settles,
            "narrowing settles",
            "a, narrowed by {path:?}, still shrinks after {MAX_STEPS} steps, at {head:?}"
        );
    }
    Ok(())
}
