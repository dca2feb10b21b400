//! A witness as a person reads it: one step for each visit to a source line.

use std::collections::{HashMap, HashSet};

use ldrf_core::{Action, EdgeId, Number, Program, Var};
use ldrf_semantics::{Instance, Witness, WitnessStep};

use super::{Place, fold};
use crate::invariants::is_temporary;
use crate::reporting::Reporter;

/// Calls that are nested deeper than this are not indented further.
const MAX_INDENT: usize = 8;
/// The most values that the line of one step lists.
const MAX_VALUES: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct Trace {
    /// The thread instances, in the order of their first steps.
    pub(crate) threads: Vec<String>,
    /// Those that are shown.
    pub(crate) steps: Vec<Step>,
    hint: &'static str,
}

/// A variable and its value, which is `?` if it is not modelled.
pub(crate) type Value = (String, String);

#[derive(Clone, Debug)]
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
    /// For a step at which its thread stands in the end: what it would do.
    pub(crate) next: Option<String>,
}

/// The steps that one instance takes in a row on one line.
struct Visit<'w> {
    steps: &'w [WitnessStep],
    depth: usize,
}

/// Makes the traces of one program.
pub(super) struct Tracer<'p> {
    program: &'p Program,
    /// The most steps that each shows.
    limit: usize,
    hint: &'static str,
}

impl<'p> Tracer<'p> {
    pub(super) fn new(program: &'p Program, reporter: &Reporter, traces: usize) -> Self {
        let hint = reporter.hint(", which --trace-steps can show");
        Self { program, limit: fold::limit(reporter, traces), hint }
    }

    /// Later instances of one thread are `worker.2`, `worker.3`, ….
    pub(super) fn name(&self, instance: Instance) -> String {
        let thread = &self.program.thread(instance.thread()).name;
        match instance.number() {
            0 => thread.clone(),
            earlier => format!("{thread}.{}", earlier + 1),
        }
    }

    /// `next` has what to say of each pending step of `witness`.
    pub(super) fn trace(&self, witness: &Witness, next: &[String]) -> Trace {
        let (program, pending) = (self.program, witness.pending());
        let (visits, depths) = visits(witness.steps(), program);
        let first_steps = visits.iter().map(|visit| &visit.steps[0]);
        let mut keys: Vec<_> = first_steps.map(|step| (step.instance(), step.edge())).collect();
        keys.extend(pending.iter().map(|step| (step.instance, step.edge)));
        let mut shown = fold::shown(&keys, self.limit);
        shown.extend(visits.len()..keys.len());
        let mut trace = Trace { threads: Vec::new(), steps: Vec::new(), hint: self.hint };
        let mut columns = HashMap::<Instance, usize>::new();
        for index in shown {
            let (instance, edge) = keys[index];
            let thread = *columns.entry(instance).or_insert_with(|| {
                trace.threads.push(self.name(instance));
                trace.threads.len() - 1
            });
            let omitted = index - trace.steps.last().map_or(0, |last| last.number);
            let step = match visits.get(index) {
                Some(visit) => Step::of(visit, program),
                None => Step {
                    next: next.get(index - visits.len()).cloned(),
                    ..Step::bare(program, edge, depths.get(&instance).copied().unwrap_or(0))
                },
            };
            trace.steps.push(Step { number: index + 1, omitted, thread, ..step });
        }
        trace
    }
}

impl Trace {
    /// What stands in for the steps before `step`, if some are not shown.
    pub(crate) fn gap(&self, step: &Step) -> Option<String> {
        let noun = if step.omitted == 1 { "step" } else { "steps" };
        (step.omitted > 0).then(|| format!("… {} more {noun}{} …", step.omitted, self.hint))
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

/// Also gives the calls that each instance has under way in the end.
fn visits<'w>(
    steps: &'w [WitnessStep],
    program: &Program,
) -> (Vec<Visit<'w>>, HashMap<Instance, usize>) {
    let (mut visits, mut depths) = (Vec::<Visit<'w>>::new(), HashMap::<Instance, usize>::new());
    // Where the last visit starts and who is at which line in it, unless it has ended in a call.
    let mut open = None;
    let has_lines = steps.iter().any(|step| program.edge(step.edge()).location.is_some());
    let mut edges_in_visit = HashSet::<EdgeId>::new();
    for (position, step) in steps.iter().enumerate().filter(|(_, step)| is_shown(step, program)) {
        let edge = program.edge(step.edge());
        let here = (step.instance(), edge.location.map(|at| (at.source, at.line)));
        let is_call = matches!(edge.action, Action::Call(_)) && !step.is_return();
        let start = open.filter(|(_, there)| has_lines && *there == here && !step.is_return());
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
    (visits, depths)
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
            (!is_temporary(program, *var))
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
            returns_from: callee(first).filter(|_| first.is_return()),
            calls: callee(last).filter(|_| !last.is_return()),
            action: program.describe(&program.edge(last.edge()).action),
            reads,
            writes,
            ..Self::bare(program, first.edge(), visit.depth)
        }
    }

    fn bare(program: &Program, edge: EdgeId, depth: usize) -> Self {
        Self {
            number: 0,
            omitted: 0,
            thread: 0,
            place: Place::of_edge(program, edge),
            depth,
            returns_from: None,
            calls: None,
            action: program.describe(&program.edge(edge).action),
            reads: Vec::new(),
            writes: Vec::new(),
            next: None,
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
        parts.extend(self.next.as_ref().map(|it| format!("next: {it}")));
        parts.join(", ")
    }

    pub(crate) fn indent(&self) -> usize {
        self.depth.min(MAX_INDENT)
    }
}
