//! How a value was built. A history shrinks well, and can be run on concrete states too.

use std::fmt::{self, Debug};

use ldrf_core::{Mix, Statement, Transfer, Var, VarSet};
use ldrf_semantics::Env;
use proptest::collection::vec;
use proptest::prelude::*;

use super::Tested;
use super::builder::{Builder, Typed};
use crate::erased::{Domain, Value};

/// The most concrete states that follow one history.
const MAX_SAMPLES: usize = 6;

#[derive(Clone, Copy, Debug)]
enum Start {
    Top,
    Initial,
    Bottom,
}

#[derive(Clone, Debug)]
enum Step<S> {
    Apply(S),
    /// Joins the results of two paths.
    Join(Vec<S>, Vec<S>),
    /// Meets the results of two statements.
    Meet(S, S),
    /// Widens by the result of a statement.
    Widen(S),
    /// Forgets what a statement writes.
    ForgetWrites(S),
}

#[derive(Clone)]
pub(crate) struct History<S> {
    start: Start,
    steps: Vec<Step<S>>,
}

pub(super) fn vars_of(statement: &impl Statement) -> Vec<Var> {
    statement.reads().iter().chain(&statement.writes()).collect()
}

impl<S: Statement + Clone + Debug + 'static> History<S> {
    pub(crate) fn strategy(statements: BoxedStrategy<S>) -> BoxedStrategy<Self> {
        let one = || statements.clone();
        let start = prop_oneof![
            10 => Just(Start::Top),
            14 => Just(Start::Initial),
            1 => Just(Start::Bottom),
        ];
        let step = prop_oneof![
            10 => one().prop_map(Step::Apply),
            5 => (vec(one(), 0..3), vec(one(), 1..3)).prop_map(|(a, b)| Step::Join(a, b)),
            1 => (one(), one()).prop_map(|(a, b)| Step::Meet(a, b)),
            1 => one().prop_map(Step::Widen),
            1 => one().prop_map(Step::ForgetWrites),
        ];
        (start, vec(step, 0..6)).prop_map(|(start, steps)| Self { start, steps }).boxed()
    }

    /// The meet of what two statements make of top.
    pub(super) fn meet_of(first: S, second: S) -> Self {
        Self { start: Start::Top, steps: vec![Step::Meet(first, second)] }
    }

    pub(super) fn followed_by(&self, statement: S) -> Self {
        let mut longer = self.clone();
        longer.steps.push(Step::Apply(statement));
        longer
    }

    pub(super) fn followed_by_start_of(&self, other: &Self) -> Self {
        let mut longer = self.clone();
        longer.steps.extend(other.steps.iter().take(2).cloned());
        longer
    }

    pub(super) fn statements(&self) -> impl Iterator<Item = &S> {
        self.steps.iter().flat_map(|step| match step {
            Step::Apply(one) | Step::Widen(one) | Step::ForgetWrites(one) => vec![one],
            Step::Join(first, second) => first.iter().chain(second).collect(),
            Step::Meet(first, second) => vec![first, second],
        })
    }

    pub(crate) fn vars(&self) -> impl Iterator<Item = Var> {
        self.statements().flat_map(vars_of)
    }

    /// The value at its end. A step that would give bottom is left out, or most values would be bottom.
    fn build<B: Builder<S>>(&self, start: impl FnOnce(Start) -> B) -> B {
        let mut value = start(self.start);
        let after = |value: &B, path: &[S]| {
            let mut value = value.clone();
            path.iter().for_each(|statement| value.apply(statement));
            value
        };
        for step in &self.steps {
            let (mut next, one) = (value.clone(), std::slice::from_ref);
            match step {
                Step::Apply(statement) => next.apply(statement),
                Step::Join(first, second) => {
                    first.iter().for_each(|statement| next.apply(statement));
                    next.join(&after(&value, second));
                }
                Step::Meet(first, second) => {
                    next.apply(first);
                    next.meet(&after(&value, one(second)));
                }
                Step::Widen(body) => next.widen(&after(&value, one(body))),
                Step::ForgetWrites(statement) => next.forget(&statement.writes()),
            }
            if !next.is_bottom() {
                value = next;
            }
        }
        value
    }

    /// Its value in `D` itself.
    pub(crate) fn typed_value<D: Transfer<S> + Mix>(&self) -> D {
        let start = |start| match start {
            Start::Top => D::top(),
            Start::Bottom => D::bottom(),
            Start::Initial => {
                let mut value = D::top();
                VarSet::from_iter(self.vars()).iter().for_each(|var| value.initialize(var));
                value
            }
        };
        self.build(|it| Typed(start(it))).0
    }
}

impl<S: Tested> History<S> {
    pub(super) fn value<'a>(&self, domain: &'a Domain<'a, S>, vars: &VarSet) -> Value<'a, S> {
        self.build(|start| match start {
            Start::Top => domain.top(),
            Start::Initial => domain.initial(vars),
            Start::Bottom => domain.bottom(),
        })
    }

    /// States that are likely to belong to its value, often on the boundary. From top it starts in
    /// `arbitrary`.
    pub(super) fn samples(&self, arbitrary: &[Env<S::Value>]) -> Vec<Env<S::Value>> {
        let mut states = vec![Env::new()];
        if matches!(self.start, Start::Top) {
            states.extend_from_slice(arbitrary);
        }
        let run = |states: &[Env<S::Value>], path: &[S]| {
            path.iter().fold(states.to_vec(), |states, statement| {
                let successors = states.iter().flat_map(|state| statement.successors(state));
                thinned(successors.collect(), MAX_SAMPLES)
            })
        };
        for step in &self.steps {
            let one = std::slice::from_ref;
            let next = match step {
                Step::Apply(statement) | Step::Meet(statement, _) => run(&states, one(statement)),
                Step::Join(first, second) => [run(&states, first), run(&states, second)].concat(),
                Step::Widen(statement) | Step::ForgetWrites(statement) => {
                    [run(&states, one(statement)), states.clone()].concat()
                }
            };
            if !next.is_empty() {
                states = next;
            }
        }
        thinned(states, MAX_SAMPLES)
    }
}

/// At most `limit` of `states`, evenly spaced from the first to the last. `limit` is at least 2.
pub(super) fn thinned<T: Clone>(states: Vec<T>, limit: usize) -> Vec<T> {
    if states.len() <= limit {
        return states;
    }
    (0..limit).map(|i| states[i * (states.len() - 1) / (limit - 1)].clone()).collect()
}

impl<S: Debug> Debug for History<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{:?}", self.start).to_lowercase())?;
        self.steps.iter().try_for_each(|step| match step {
            Step::Apply(statement) => write!(f, "; {statement:?}"),
            Step::Join(first, second) => write!(f, "; join of {first:?} and {second:?}"),
            Step::Meet(first, second) => write!(f, "; meet of [{first:?}] and [{second:?}]"),
            Step::Widen(body) => write!(f, "; widen by [{body:?}]"),
            Step::ForgetWrites(statement) => write!(f, "; forget what [{statement:?}] writes"),
        })
    }
}
