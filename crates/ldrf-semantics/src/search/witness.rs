//! An execution that fails an assertion or ends in a race or a deadlock, checked on the reference semantics.

use std::sync::Arc;

use ldrf_core::{
    Action, Bounds, EdgeId, LockId, LockMode, Nondet, Number, OnFailure, Stmt, Valuation, Var,
};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Target;
use super::evaluate::{is_exact, is_partial};
use super::plan::{Plan, Slot};
use crate::{Instance, Outcome, Semantics, State, Step};

/// An execution whose last step fails an assertion, whatever the unknown values in it are. If it
/// branches on one, the assertion fails after each of the other branches too. Clones share their steps.
///
/// The witness of a [`Target`] fails no assertion at its end, but leads to its [`pending`](Self::pending)
/// steps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    steps: Arc<Vec<WitnessStep>>,
    pending: Vec<PendingStep>,
}

/// A step that an instance is about to take at the end of a [`Witness`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PendingStep {
    /// Who is there.
    pub instance: Instance,
    /// The access, the wait or the release.
    pub edge: EdgeId,
    /// The calls that it has under way, the outermost first.
    pub calls: Vec<EdgeId>,
    /// The locks that it holds, and a family for each member that it holds.
    pub locks: Vec<(LockId, LockMode)>,
}

/// What say unknown values may have in a witness.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unknowns {
    /// They may be stored and computed with.
    Idle,
    /// Any, as the assertion was seen to fail in each case.
    Covered,
}

/// A step of a [`Witness`], with its values. A value of `None` comes from a [`Nondet::Unknown`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WitnessStep {
    step: Step,
    /// What it reads, and then what it writes.
    values: Box<[(Var, Option<Number>)]>,
    reads: u32,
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

    /// Whether it ends the call on its edge. A call is one step into the procedure, and one back.
    pub fn is_return(&self) -> bool {
        self.step.is_return()
    }

    /// The variables that it reads, each once and in the order of evaluation, with their values.
    pub fn reads(&self) -> &[(Var, Option<Number>)] {
        &self.values[..self.reads as usize]
    }

    /// The variables that it writes, with their new values.
    pub fn writes(&self) -> &[(Var, Option<Number>)] {
        &self.values[self.reads as usize..]
    }
}

/// Notes what a statement reads.
struct Observer<'a, Load> {
    /// The value of a variable, and whether it is unknown.
    load: Load,
    choices: std::slice::Iter<'a, Number>,
    reads: SmallVec<[(Var, Option<Number>); 4]>,
    is_exact: bool,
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

    fn choose(&mut self, origin: Nondet, _: &Bounds) -> Option<Number> {
        self.met_unknown |= origin != Nondet::Input && !self.is_exact;
        self.choices.next().cloned()
    }
}

impl Witness {
    /// The steps in order.
    pub fn steps(&self) -> &[WitnessStep] {
        &self.steps
    }

    /// The two accesses of a race, a write first; the [steps](crate::Deadlock::steps) of a deadlock; or
    /// the release of what is not held. None for an assertion.
    pub fn pending(&self) -> &[PendingStep] {
        &self.pending
    }

    /// The steps as [`Interleaving`](crate::Interleaving) takes them, with some number for each unknown value.
    pub fn trace(&self) -> Vec<Step> {
        self.steps.iter().map(|it| it.step.clone()).collect()
    }

    /// How hard it is to read: its steps, and its switches between instances.
    pub(super) fn intricacy(&self) -> usize {
        let switches = self.steps.windows(2).filter(|it| it[0].instance() != it[1].instance());
        self.steps.len() + 2 * switches.count()
    }

    /// Runs `trace`. It is a witness if it gets to its last step, fails there, and unknown values have
    /// no more say than they may. With a target, so many steps at its end are not taken but must meet
    /// that. What large states cost is added to `work`.
    pub(super) fn replay(
        plan: &Plan<'_>,
        mut trace: Vec<Step>,
        target: Option<(Target, usize)>,
        unknowns: Unknowns,
        work: &mut u64,
    ) -> Option<Self> {
        let pending = trace.split_off(trace.len() - target.map_or(0, |(_, count)| count));
        let (program, reference, length) = (plan.program, &plan.reference, trace.len());
        let (mut state, mut unknown) = (reference.initial(), Taint::default());
        let mut steps = Vec::with_capacity(length);
        for step in trace {
            let (by, is_last) = (step.instance(), target.is_none() && steps.len() + 1 == length);
            let action = &program.edge(step.edge()).action;
            let statement = action.statement();
            let (depth, size) = (state.control().calls(by).len(), state.size());
            let cell = |var: Var| match plan.slots[var.index()] {
                Slot::Shared(_) => (None, var),
                Slot::PerThread(_) => (Some((by, 0)), var),
                Slot::Local(_) => (Some((by, depth)), var),
            };
            let load = |var| (state.load(program, by, var), unknown.contains(cell(var)));
            let (choices, is_exact) = (step.choices().iter(), is_exact(program, step.edge()));
            let mut observer =
                Observer { load, choices, reads: SmallVec::new(), is_exact, met_unknown: false };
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
                _ => {
                    action.key().into_iter().for_each(|key| _ = observer.value(key));
                    (None, matches!(action, Action::Touch(_)))
                }
            };
            let Observer { reads: mut values, met_unknown, .. } = observer;
            let outcome = reference.step(&mut state, &step);
            let is_expected =
                if is_last { matches!(outcome, Outcome::Failed(_)) } else { outcome.continues() };
            if !is_expected || met_unknown && !tolerates_unknown && unknowns == Unknowns::Idle {
                return None;
            }
            match &written {
                Some((target, None)) => unknown.insert(cell(*target)),
                Some((target, Some(_))) => unknown.remove(cell(*target)),
                None if step.is_return() => unknown.remove_frame(by, depth),
                None => {}
            }
            *work += if state.size() == size { 0 } else { size as u64 / 256 };
            let reads = values.len() as u32;
            values.extend(written);
            steps.push(WitnessStep { step, values: values.as_slice().into(), reads });
        }
        let pending = match target {
            Some((target, _)) => meeting(plan, &state, target, &pending)?,
            None => Vec::new(),
        };
        let pending = pending.iter().map(|step| describe(plan, &state, step)).collect();
        Some(Self { steps: Arc::new(steps), pending })
    }
}

/// The steps by which `state` meets `target`, if it does so where the search has `seen` it.
fn meeting(
    plan: &Plan<'_>,
    state: &State<Number>,
    target: Target,
    seen: &[Step],
) -> Option<Vec<Step>> {
    let reference = &plan.reference;
    match (target, seen) {
        (Target::Race(_) | Target::RaceBetween(..), [first, second]) => {
            let mut conflicts = reference.conflicts_between(state, [first, second]);
            let is_other = |var| matches!(target, Target::Race(wanted) if wanted != var);
            conflicts
                .find(|it| it.is_certain() && !is_other(it.var()))
                .map(|it| it.steps().to_vec())
        }
        (Target::Deadlock(_), [first, ..]) => {
            Some(reference.deadlock_at(state, first)?.steps().to_vec())
        }
        (Target::UnheldRelease(_), [step]) => {
            reference.unheld_releases(state).contains(step).then(|| seen.to_vec())
        }
        _ => None,
    }
}

fn describe(plan: &Plan<'_>, state: &State<Number>, step: &Step) -> PendingStep {
    let (instance, control) = (step.instance(), state.control());
    let locks =
        plan.program.locks().filter_map(|(lock, _)| Some((lock, control.mode(lock, instance)?)));
    let members = state.members.iter().filter(|it| it.0 == instance).map(|it| (it.1, it.3));
    let (calls, locks) = (control.calls(instance).collect(), locks.chain(members).collect());
    PendingStep { instance, edge: step.edge(), calls, locks }
}

/// A variable, with the instance and the depth of the call whose copy is meant.
type Cell = (Option<(Instance, usize)>, Var);

/// The cells that hold unknown values.
#[derive(Default)]
struct Taint(FxHashMap<Option<(Instance, usize)>, FxHashSet<Var>>);

impl Taint {
    fn contains(&self, (frame, var): Cell) -> bool {
        self.0.get(&frame).is_some_and(|vars| vars.contains(&var))
    }

    fn insert(&mut self, (frame, var): Cell) {
        self.0.entry(frame).or_default().insert(var);
    }

    fn remove(&mut self, (frame, var): Cell) {
        self.0.entry(frame).and_modify(|vars| _ = vars.remove(&var));
    }

    fn remove_frame(&mut self, instance: Instance, depth: usize) {
        self.0.remove(&Some((instance, depth)));
    }
}
