//! A witness as a person reads it: one step for each visit to a source line.

use std::collections::{HashMap, HashSet};

use ldrf::semantics::{Instance, Witness, WitnessStep};
use ldrf::{Action, EdgeId, Number, Program, Scope, Var};

use super::{Place, ThreadNames, fold};

/// The most values that the line of one step lists.
const MAX_VALUES: usize = 32;

pub(crate) struct Trace {
    /// The thread instances, in the order of their first steps.
    pub(crate) threads: Vec<String>,
    /// Those that are shown.
    pub(crate) steps: Vec<Step>,
}

/// A variable and its value, which is `?` if it is not modelled.
pub(crate) type Value = (String, String);

pub(crate) struct Step {
    /// Its position in the whole trace, from 1.
    pub(crate) number: usize,
    /// How many steps right before it are not shown.
    pub(crate) omitted: usize,
    /// An index into [`Trace::threads`].
    pub(crate) thread: usize,
    pub(crate) place: Place,
    /// The number of calls under way.
    pub(crate) depth: usize,
    /// The procedure from which it returns at its start, and the one that it calls at its end.
    pub(crate) returns_from: Option<String>,
    pub(crate) calls: Option<String>,
    /// The last action, for a step whose source text is not at hand.
    pub(crate) action: String,
    pub(crate) reads: Vec<Value>,
    pub(crate) writes: Vec<Value>,
}

/// The steps that one instance takes in a row on one line.
struct Visit<'w> {
    steps: &'w [WitnessStep],
    depth: usize,
}

impl Trace {
    /// It shows at most `limit` steps.
    pub(super) fn of(
        witness: &Witness,
        program: &Program,
        names: &ThreadNames,
        limit: usize,
    ) -> Self {
        let visits = visits(witness.steps(), program);
        let first_steps = visits.iter().map(|visit| &visit.steps[0]);
        let keys: Vec<_> = first_steps.map(|step| (step.instance(), step.edge())).collect();
        let mut trace = Self { threads: Vec::new(), steps: Vec::new() };
        let mut columns = HashMap::<Instance, usize>::new();
        for index in fold::shown(&keys, limit) {
            let (instance, _) = keys[index];
            let thread = *columns.entry(instance).or_insert_with(|| {
                trace.threads.push(names.of_instance(instance));
                trace.threads.len() - 1
            });
            let omitted = index - trace.steps.last().map_or(0, |last| last.number);
            let step = Step::of(&visits[index], program);
            trace.steps.push(Step { number: index + 1, omitted, thread, ..step });
        }
        trace
    }
}

/// Whether a step is of interest. A call without a place is none that the source makes.
fn is_shown(step: &WitnessStep, program: &Program) -> bool {
    let edge = program.edge(step.edge());
    match edge.action {
        Action::Skip => false,
        Action::Call(_) => edge.location.is_some(),
        _ => true,
    }
}

fn visits<'w>(steps: &'w [WitnessStep], program: &Program) -> Vec<Visit<'w>> {
    let (mut visits, mut depths) = (Vec::<Visit<'w>>::new(), HashMap::<Instance, usize>::new());
    // Where the last visit starts and who is at which line in it, unless it has ended in a call.
    let mut open = None;
    let mut edges_in_visit = HashSet::<EdgeId>::new();
    for (position, step) in steps.iter().enumerate().filter(|(_, step)| is_shown(step, program)) {
        let edge = program.edge(step.edge());
        let here = (step.instance(), edge.location.map(|at| (at.source, at.line)));
        let is_call = matches!(edge.action, Action::Call(_)) && !step.is_return();
        let start = open.filter(|(_, there)| *there == here && !step.is_return());
        match (start, visits.last_mut()) {
            (Some((start, _)), Some(last)) if edges_in_visit.insert(step.edge()) => {
                last.steps = &steps[start..=position];
            }
            _ => {
                let depth = depths.entry(step.instance()).or_default();
                *depth -= usize::from(step.is_return());
                visits.push(Visit { steps: &steps[position..=position], depth: *depth });
                open = Some((position, here));
                edges_in_visit.clear();
                edges_in_visit.shrink_to(MAX_VALUES);
                edges_in_visit.insert(step.edge());
            }
        }
        if is_call {
            *depths.entry(step.instance()).or_default() += 1;
            open = None;
        }
    }
    visits
}

impl Step {
    fn of(visit: &Visit<'_>, program: &Program) -> Self {
        let (first, last) = (&visit.steps[0], &visit.steps[visit.steps.len() - 1]);
        let callee = |step: &WitnessStep| match program.edge(step.edge()).action {
            Action::Call(callee) => Some(program.procedure(callee).name.clone()),
            _ => None,
        };
        let shown = |(var, value): &(Var, Option<Number>)| {
            let (info, value) = (program.var(*var), value.as_ref());
            let is_temporary = matches!(info.scope, Scope::Temporary(_) | Scope::FrameTemporary(_));
            (!is_temporary)
                .then(|| (info.name.clone(), value.map_or("?".to_owned(), Number::to_string)))
        };
        let (mut reads, mut writes, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        for step in visit.steps {
            reads
                .extend(step.reads().iter().filter_map(shown).filter(|it| seen.insert(it.clone())));
            for written in step.writes().iter().filter_map(shown) {
                seen.insert(written.clone());
                writes.push(written);
            }
        }
        Self {
            number: 0,
            omitted: 0,
            thread: 0,
            place: Place::of(program, program.edge(first.edge()).location),
            depth: visit.depth,
            returns_from: callee(first).filter(|_| first.is_return()),
            calls: callee(last).filter(|_| !last.is_return()),
            action: program.describe(&program.edge(last.edge()).action),
            reads,
            writes,
        }
    }

    /// Such as `x = 1, y := 2, call f` for a step that reads `x`, writes `y` and calls `f`.
    pub(crate) fn effects(&self) -> String {
        let reads = self.reads.iter().map(|(name, value)| format!("{name} = {value}"));
        let writes = self.writes.iter().map(|(name, value)| format!("{name} := {value}"));
        let more = (self.reads.len() + self.writes.len()).saturating_sub(MAX_VALUES);
        let mut parts =
            Vec::from_iter(self.returns_from.as_ref().map(|it| format!("return from {it}")));
        parts.extend(reads.chain(writes).take(MAX_VALUES));
        parts.extend((more > 0).then(|| format!("… {more} more")));
        parts.extend(self.calls.as_ref().map(|it| format!("call {it}")));
        parts.join(", ")
    }

    /// What stands in for the steps before it, if some are not shown.
    pub(crate) fn gap(&self) -> Option<String> {
        let noun = if self.omitted == 1 { "step" } else { "steps" };
        (self.omitted > 0)
            .then(|| format!("… {} more {noun}, which --trace-steps can show …", self.omitted))
    }
}
