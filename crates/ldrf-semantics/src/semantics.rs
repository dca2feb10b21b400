//! What the interleaving and the thread-local semantics have in common.

use std::fmt::Debug;
use std::hash::Hash;

use ldrf_core::{EdgeId, Program, Scope, Statement, Var, VarSet};

use crate::{Choices, Concrete, Control, Env, Exploration, Instance, Limits, Outcome, Step};

/// A program as a labelled transition system.
pub trait Semantics: Sized {
    /// The statement type of the program.
    type Statement: Concrete;

    /// A state of the whole program.
    type State: Clone + Eq + Hash + Debug + AsRef<Control>;

    /// The program.
    fn program(&self) -> &Program<Self::Statement>;

    /// The state in which every execution starts.
    fn initial(&self) -> Self::State;

    /// Lets `instance` take `edge`. At the exit of a procedure, taking the edge of its call returns.
    /// Unless the thread [continues](Outcome::continues), the state stays as it was.
    fn perform(
        &self,
        state: &mut Self::State,
        instance: Instance,
        edge: EdgeId,
        choices: &mut Choices,
    ) -> Outcome;

    /// Like [`perform`](Self::perform), with the choices that `step` has recorded.
    fn step(&self, state: &mut Self::State, step: &Step) -> Outcome {
        let pending = state.as_ref().returning_from(self.program(), step.instance());
        if step.is_return() != pending.is_some() {
            return Outcome::Blocked;
        }
        self.perform(state, step.instance(), step.edge(), &mut Choices::scripted(step.choices()))
    }

    /// The state after `trace`, or `None` if one of its steps cannot be taken.
    fn run(&self, trace: &[Step]) -> Option<Self::State> {
        let mut state = self.initial();
        trace.iter().all(|step| self.step(&mut state, step).continues()).then_some(state)
    }

    /// The collecting analysis: the reachable states and the steps between them, within `limits`.
    fn explore(&self, limits: Limits) -> Exploration<Self::State> {
        Exploration::of(self, limits)
    }
}

/// The variables whose values an edge reads and writes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Footprint {
    pub(crate) reads: VarSet,
    pub(crate) writes: VarSet,
}

impl Footprint {
    pub(crate) fn of<S: Statement>(program: &Program<S>, edge: EdgeId) -> Self {
        let of = |statement: &S| Self { reads: statement.reads(), writes: statement.writes() };
        let action = &program.edge(edge).action;
        let keyed = || Self { reads: action.key().into_iter().collect(), writes: VarSet::new() };
        action.statement().map_or_else(keyed, of)
    }

    pub(crate) fn of_all<S: Statement>(program: &Program<S>) -> Vec<Self> {
        program.edges().map(|(edge, _)| Self::of(program, edge)).collect()
    }

    /// Runs `statement` on the values that `load` gives. The result holds its writes.
    pub(crate) fn execute<S: Concrete>(
        &self,
        statement: &S,
        load: impl Fn(Var) -> S::Value,
        choices: &mut Choices,
    ) -> (Outcome, Env<S::Value>) {
        let mut env = self.reads.iter().map(|var| (var, load(var))).collect();
        (statement.execute(&mut env, choices), env)
    }
}

pub(crate) fn is_shared<S>(program: &Program<S>, var: Var) -> bool {
    program.var(var).scope == Scope::Shared
}

pub(crate) fn shared_vars<S>(program: &Program<S>) -> impl Iterator<Item = Var> {
    program.vars().iter().map(|info| info.var).filter(|var| is_shared(program, *var))
}

/// For each variable, those that count as one with it.
#[derive(Clone, Debug)]
pub(crate) struct Partition {
    parts: Vec<VarSet>,
    part_of: Vec<usize>,
}

impl Partition {
    pub(crate) fn of_variables<S>(program: &Program<S>) -> Self {
        let parts: Vec<VarSet> = program.vars().iter().map(|info| [info.var].into()).collect();
        Self { part_of: (0..parts.len()).collect(), parts }
    }

    pub(crate) fn of_regions<S>(program: &Program<S>) -> Self {
        let mut partition = Self::of_variables(program);
        for region in program.regions() {
            region
                .vars
                .iter()
                .for_each(|var| partition.part_of[var.index()] = partition.parts.len());
            partition.parts.push(region.vars.clone());
        }
        partition
    }

    pub(crate) fn part(&self, var: Var) -> &VarSet {
        &self.parts[self.part_of[var.index()]]
    }

    /// The part of `var`, if that is its first member; so each part is given once.
    pub(crate) fn led_by(&self, var: Var) -> Option<&VarSet> {
        Some(self.part(var)).filter(|part| part.iter().next() == Some(var))
    }
}
