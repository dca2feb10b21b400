//! A witness as a person reads it: one step for each visit to a source line.

use std::collections::HashMap;

use ldrf::semantics::{Instance, Witness, WitnessStep};
use ldrf::{Action, Number, Program, Scope, Var};

use super::{Place, ThreadNames};

pub(crate) struct Trace {
    /// The thread instances, in the order of their first steps.
    pub(crate) threads: Vec<String>,
    pub(crate) steps: Vec<Step>,
}

/// A variable and its value, which is `?` if it is not modelled.
pub(crate) type Value = (String, String);

pub(crate) struct Step {
    /// An index into [`Trace::threads`].
    pub(crate) thread: usize,
    pub(crate) place: Place,
    /// The last action, for a step whose source text is not at hand.
    pub(crate) action: String,
    pub(crate) reads: Vec<Value>,
    pub(crate) writes: Vec<Value>,
}

impl Trace {
    pub(super) fn of(witness: &Witness, program: &Program, names: &ThreadNames) -> Self {
        let mut trace = Self { threads: Vec::new(), steps: Vec::new() };
        let mut columns = HashMap::<Instance, usize>::new();
        let mut edges_in_step = Vec::new();
        for step in witness.steps() {
            let edge = program.edge(step.edge());
            if matches!(edge.action, Action::Skip) {
                continue;
            }
            let thread = *columns.entry(step.instance()).or_insert_with(|| {
                trace.threads.push(names.of_instance(step.instance()));
                trace.threads.len() - 1
            });
            let place = Place::of(program, edge.location);
            let continues = !edges_in_step.contains(&step.edge())
                && trace.steps.last().is_some_and(|last| last.is_at(thread, &place));
            if !continues {
                edges_in_step.clear();
                let (reads, writes) = (Vec::new(), Vec::new());
                trace.steps.push(Step { thread, place, action: String::new(), reads, writes });
            }
            edges_in_step.push(step.edge());
            if let Some(last) = trace.steps.last_mut() {
                last.absorb(step, program);
            }
        }
        trace
    }
}

impl Step {
    fn is_at(&self, thread: usize, place: &Place) -> bool {
        self.thread == thread && self.place.line == place.line && self.place.header == place.header
    }

    fn absorb(&mut self, step: &WitnessStep, program: &Program) {
        let shown = |(var, value): &(Var, Option<Number>)| {
            let (info, value) = (program.var(*var), value.as_ref());
            let value = value.map_or("?".to_owned(), Number::to_string);
            (!matches!(info.scope, Scope::Temporary(_))).then(|| (info.name.clone(), value))
        };
        for read in step.reads().iter().filter_map(shown) {
            if !self.reads.contains(&read) && !self.writes.contains(&read) {
                self.reads.push(read);
            }
        }
        self.writes.extend(step.writes().iter().filter_map(shown));
        self.action = program.describe(&program.edge(step.edge()).action);
    }

    /// Such as `x = 1, y := 2` for a step that reads `x` and writes `y`.
    pub(crate) fn values(&self) -> String {
        let reads = self.reads.iter().map(|(name, value)| format!("{name} = {value}"));
        let writes = self.writes.iter().map(|(name, value)| format!("{name} := {value}"));
        reads.chain(writes).collect::<Vec<_>>().join(", ")
    }
}
