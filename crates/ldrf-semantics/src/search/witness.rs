//! An execution in which an assertion fails, checked on the reference semantics.

use ldrf_core::{Bounds, EdgeId, Nondet, Number, OnFailure, Stmt, Valuation, Var};
use rustc_hash::FxHashSet;

use super::evaluate::{is_partial, leaves_a_choice};
use crate::interleaving::cell;
use crate::{Instance, Interleaving, Outcome, Semantics, Step};

/// An execution whose last step fails an assertion, whatever the unknown values in it are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    steps: Vec<WitnessStep>,
}

/// A step of a [`Witness`], with its values. A value of `None` comes from a [`Nondet::Unknown`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WitnessStep {
    step: Step,
    reads: Vec<(Var, Option<Number>)>,
    writes: Vec<(Var, Option<Number>)>,
}

impl WitnessStep {
    /// Who moves.
    pub fn instance(&self) -> Instance {
        self.step.instance()
    }

    /// The edge that it takes, which has the action and the place in the source.
    pub fn edge(&self) -> EdgeId {
        self.step.edge()
    }

    /// The variables that it reads, each once and in the order of evaluation, with their values.
    pub fn reads(&self) -> &[(Var, Option<Number>)] {
        &self.reads
    }

    /// The variables that it writes, with their new values.
    pub fn writes(&self) -> &[(Var, Option<Number>)] {
        &self.writes
    }
}

/// Notes what a statement reads.
struct Observer<'a, Load> {
    /// The value of a variable, and whether it is unknown.
    load: Load,
    choices: std::slice::Iter<'a, Number>,
    reads: Vec<(Var, Option<Number>)>,
    met_unknown: bool,
}

impl<Load: Fn(Var) -> (Number, bool)> Valuation for Observer<'_, Load> {
    fn value(&mut self, var: Var) -> Number {
        let (value, is_unknown) = (self.load)(var);
        self.met_unknown |= is_unknown;
        if self.reads.iter().all(|(read, _)| *read != var) {
            self.reads.push((var, (!is_unknown).then(|| value.clone())));
        }
        value
    }

    fn choose(&mut self, origin: Nondet, bounds: &Bounds) -> Option<Number> {
        self.met_unknown |= origin != Nondet::Input && leaves_a_choice(bounds);
        self.choices.next().cloned()
    }
}

impl Witness {
    /// The steps in order.
    pub fn steps(&self) -> &[WitnessStep] {
        &self.steps
    }

    /// The steps as [`Interleaving`] takes them, with some number for each unknown value.
    pub fn trace(&self) -> Vec<Step> {
        self.steps.iter().map(|it| it.step.clone()).collect()
    }

    /// How hard it is to read: its steps, and its switches between instances.
    pub(super) fn intricacy(&self) -> usize {
        let switches = self.steps.windows(2).filter(|it| it[0].instance() != it[1].instance());
        self.steps.len() + 2 * switches.count()
    }

    /// Runs `trace`. It is a witness if it gets to its last step, fails there, and no unknown value has
    /// a say in either.
    pub(super) fn replay(reference: &Interleaving<'_>, trace: Vec<Step>) -> Option<Self> {
        let (program, length) = (reference.program(), trace.len());
        let (mut state, mut unknown) = (reference.initial(), FxHashSet::default());
        let mut steps = Vec::with_capacity(length);
        for step in trace {
            let (by, is_last) = (step.instance(), steps.len() + 1 == length);
            let statement = program.edge(step.edge()).action.statement();
            let load =
                |var| (state.load(program, by, var), unknown.contains(&cell(program, by, var)));
            let choices = step.choices().iter();
            let mut observer = Observer { load, choices, reads: Vec::new(), met_unknown: false };
            let (written, tolerates_unknown) = match statement {
                Some(Stmt::Assign(target, value)) => {
                    let stored = value.eval(&mut observer).filter(|_| !observer.met_unknown);
                    (Some((*target, stored)), !is_partial(*target, value))
                }
                Some(Stmt::Assume(cond) | Stmt::Assert(_, cond, _)) => {
                    cond.eval(&mut observer)?;
                    (
                        None,
                        !is_last
                            && matches!(statement, Some(Stmt::Assert(.., OnFailure::Continue))),
                    )
                }
                _ => (None, false),
            };
            let Observer { reads, met_unknown, .. } = observer;
            let outcome = reference.step(&mut state, &step);
            let is_expected =
                if is_last { matches!(outcome, Outcome::Failed(_)) } else { outcome.continues() };
            if !is_expected || met_unknown && !tolerates_unknown {
                return None;
            }
            match written {
                Some((target, None)) => unknown.insert(cell(program, by, target)),
                Some((target, Some(_))) => unknown.remove(&cell(program, by, target)),
                None => false,
            };
            steps.push(WitnessStep { step, reads, writes: Vec::from_iter(written) });
        }
        Some(Self { steps })
    }
}
