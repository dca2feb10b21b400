//! The reachable states of a semantics.

use std::collections::VecDeque;
use std::hash::Hash;

use indexmap::IndexSet;
use ldrf_core::{Action, AssertionId, NodeId, Program};
use rustc_hash::FxBuildHasher;

use crate::random::Random;
use crate::{Choices, Control, Instance, Outcome, Semantics, Step};

pub(crate) type FxIndexSet<T> = IndexSet<T, FxBuildHasher>;

/// How far an exploration goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    pub(crate) states: usize,
    instances: usize,
    call_depth: usize,
}

impl Limits {
    /// At most 100,000 states, 8 instances of each thread, and 32 nested calls.
    pub const fn new() -> Self {
        Self { states: 100_000, instances: 8, call_depth: 32 }
    }

    /// Sets the most states that are kept.
    pub const fn with_states(mut self, states: usize) -> Self {
        self.states = states;
        self
    }

    /// Sets the most instances of one thread that are started.
    pub const fn with_instances(mut self, instances: usize) -> Self {
        self.instances = instances;
        self
    }

    /// Sets the most calls that one instance has under way.
    pub const fn with_call_depth(mut self, call_depth: usize) -> Self {
        self.call_depth = call_depth;
        self
    }

    /// The limit that `step` would pass.
    fn passed_by<S>(self, program: &Program<S>, control: &Control, step: &Step) -> Option<Cutoff> {
        match program.edge(step.edge()).action {
            Action::Spawn(child) => {
                (control.instances_of(child).len() >= self.instances).then_some(Cutoff::Instances)
            }
            Action::Call(_) if !step.is_return() => (control.calls(step.instance()).len()
                >= self.call_depth)
                .then_some(Cutoff::CallDepth),
            _ => None,
        }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self::new()
    }
}

/// Why a result does not cover every execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Cutoff {
    /// See [`Limits::with_states`].
    #[error("the limit on states was reached")]
    States,
    /// See [`Limits::with_instances`].
    #[error("the limit on thread instances was reached")]
    Instances,
    /// See [`Choices`].
    #[error("not every value of a statement was tried")]
    Values,
    /// See [`Limits::with_call_depth`].
    #[error("the limit on nested calls was reached")]
    CallDepth,
}

/// A graph of reachable states, numbered from the initial state, which is 0.
///
/// Half of the limit on states is spent breadth first and the rest on seeded random descents, so a
/// graph that was cut short has deep states too. Everything in it is really reachable.
#[derive(Clone, Debug)]
pub struct Exploration<State> {
    states: FxIndexSet<State>,
    /// The steps from each state, and where they lead.
    transitions: Vec<Vec<(Step, usize)>>,
    /// For each state but the first, the state and the index of the transition that found it.
    parents: Vec<(usize, usize)>,
    /// The first failure of each assertion: the state before it, and the step.
    failures: Vec<(AssertionId, usize, Step)>,
    cutoff: Option<Cutoff>,
}

/// The longest random descent, so that an endless loop does not take the whole limit.
const DESCENT: usize = 100;

impl<State: Clone + Eq + Hash + AsRef<Control>> Exploration<State> {
    pub(crate) fn of(semantics: &impl Semantics<State = State>, limits: Limits) -> Self {
        let mut graph = Self {
            states: FxIndexSet::from_iter([semantics.initial()]),
            transitions: vec![Vec::new()],
            parents: Vec::new(),
            failures: Vec::new(),
            cutoff: None,
        };
        let mut frontier = VecDeque::from([0]);
        let (mut random, mut fresh, mut expanded) = (Random::default(), 0, 0);
        while graph.cutoff != Some(Cutoff::States) {
            let next = if graph.states.len() <= limits.states / 2 {
                frontier.pop_front()
            } else {
                let among =
                    if fresh > 0 && expanded % DESCENT > 0 { fresh } else { frontier.len() };
                frontier.swap_remove_back(frontier.len() - among + random.below(among))
            };
            let Some(next) = next else { break };
            let known = graph.states.len();
            graph.expand(semantics, next, limits);
            frontier.extend(known..graph.states.len());
            (fresh, expanded) = (graph.states.len() - known, expanded + 1);
        }
        graph
    }

    fn expand(&mut self, semantics: &impl Semantics<State = State>, from: usize, limits: Limits) {
        let (program, state) = (semantics.program(), self.states[from].clone());
        let control = state.as_ref();
        let mut unchanged = None;
        for step in candidates(program, control) {
            let (instance, edge) = (step.instance(), step.edge());
            let action = &program.edge(edge).action;
            if let Some(cutoff) = limits.passed_by(program, control, &step) {
                self.cutoff.get_or_insert(cutoff);
                continue;
            }
            let complete = Choices::for_each(|choices| {
                let mut next = unchanged.take().unwrap_or_else(|| state.clone());
                let outcome = semantics.perform(&mut next, instance, edge, choices);
                let step = step.clone().with_choices(choices.answers());
                if let Outcome::Failed(_) = outcome
                    && let Some(failed) =
                        action.statement().and_then(ldrf_core::Statement::assertion)
                    && !self.can_fail(failed)
                {
                    self.failures.push((failed, from, step.clone()));
                }
                match outcome.continues() {
                    true => self.add(from, step, next, limits),
                    false => unchanged = Some(next),
                }
            });
            if !complete {
                self.cutoff.get_or_insert(Cutoff::Values);
            }
        }
    }

    fn add(&mut self, from: usize, step: Step, next: State, limits: Limits) {
        if self.states.len() >= limits.states && !self.states.contains(&next) {
            self.cutoff = Some(Cutoff::States);
            return;
        }
        let (to, is_new) = self.states.insert_full(next);
        if is_new {
            self.parents.push((from, self.transitions[from].len()));
            self.transitions.push(Vec::new());
        }
        self.transitions[from].push((step, to));
    }

    /// Each time that an instance is at a node of `program`, with the number of the state. It is at its
    /// exit only in the state where it arrives, since whoever joins it takes over what it owned.
    pub fn positions<S>(
        &self,
        program: &Program<S>,
    ) -> impl Iterator<Item = (usize, Instance, NodeId)> {
        let is_exit = |it: Instance, node| program.thread(it.thread()).exit == node;
        self.states.iter().zip(&self.transitions).enumerate().flat_map(
            move |(number, (state, steps))| {
                let present =
                    state.as_ref().instances().iter().map(move |&(it, node)| (number, it, node));
                let moved =
                    steps.iter().map(|(it, to)| (*to, it.instance(), it.destination(program)));
                let running = present.filter(move |&(_, it, node)| !is_exit(it, node));
                running.chain(moved.filter(move |&(_, it, node)| is_exit(it, node)))
            },
        )
    }

    /// Whether `state` was reached. O(size of a state).
    pub fn contains(&self, state: &State) -> bool {
        self.states.contains(state)
    }
}

pub(crate) fn candidates<S>(program: &Program<S>, control: &Control) -> impl Iterator<Item = Step> {
    let steps = control.instances().iter().flat_map(|&(instance, node)| {
        let onward = program.outgoing(node).iter().map(move |&edge| Step::new(instance, edge));
        let back = control.returning_from(program, instance);
        onward.chain(back.map(|call| Step::returning(instance, call)))
    });
    steps.filter(|step| control.allows(program, step.instance(), step.edge()))
}

impl<State> Exploration<State> {
    /// Why some executions are missing, or `None` if the graph is complete.
    pub fn cutoff(&self) -> Option<Cutoff> {
        self.cutoff
    }

    /// The states, in the order of their numbers.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &State> {
        self.states.iter()
    }

    /// The state with this number.
    pub fn state(&self, number: usize) -> &State {
        &self.states[number]
    }

    /// The steps from a state, each with the number of the state that it leads to.
    pub fn transitions(&self, from: usize) -> &[(Step, usize)] {
        &self.transitions[from]
    }

    /// A trace from the initial state to the state with this number.
    pub fn trace_to(&self, mut state: usize) -> Vec<Step> {
        let mut trace = Vec::new();
        while state > 0 {
            let (parent, transition) = self.parents[state - 1];
            trace.push(self.transitions[parent][transition].0.clone());
            state = parent;
        }
        trace.reverse();
        trace
    }

    /// Whether `assertion` was seen to fail.
    pub fn can_fail(&self, assertion: AssertionId) -> bool {
        self.failures.iter().any(|(failed, ..)| *failed == assertion)
    }

    /// A trace whose last step fails `assertion`, if one was seen.
    pub fn failure(&self, assertion: AssertionId) -> Option<Vec<Step>> {
        let (_, state, step) = self.failures.iter().find(|(failed, ..)| *failed == assertion)?;
        let mut trace = self.trace_to(*state);
        trace.push(step.clone());
        Some(trace)
    }
}
