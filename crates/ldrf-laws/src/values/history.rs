//! How a value was built. A history shrinks well, and can be run on concrete states too.

use std::fmt::{self, Debug};

use ldrf_core::{Mix, Statement, Thresholds, Transfer, Var, VarSet};
use ldrf_semantics::{Concrete, Env};
use proptest::collection::vec;
use proptest::prelude::*;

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

/// The value in which all of `vars` are as a program starts.
pub(super) fn initial<D: Transfer<S>, S>(vars: &VarSet) -> D {
    let mut value = D::top();
    vars.iter().for_each(|var| value.initialize(var));
    value
}

/// `value` after all of `path`.
pub(super) fn after<'a, D: Transfer<S>, S: 'a>(
    value: &D,
    path: impl IntoIterator<Item = &'a S>,
) -> D {
    let mut value = value.clone();
    path.into_iter().for_each(|statement| value.apply(statement));
    value
}

pub(super) fn vars_of(statement: &impl Statement) -> Vec<Var> {
    statement.reads().iter().chain(&statement.writes()).collect()
}

impl<S: Statement + Clone + Debug + 'static> History<S> {
    pub(crate) fn strategy(statements: BoxedStrategy<S>) -> impl Strategy<Value = Self> {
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
        (start, vec(step, 0..6)).prop_map(|(start, steps)| Self { start, steps })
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
    pub(crate) fn value<D: Transfer<S> + Mix>(&self, vars: &VarSet) -> D {
        let mut value = match self.start {
            Start::Top => D::top(),
            Start::Initial => initial(vars),
            Start::Bottom => D::bottom(),
        };
        for step in &self.steps {
            let mut next = value.clone();
            match step {
                Step::Apply(statement) => next.apply(statement),
                Step::Join(first, second) => {
                    next = after(&value, first);
                    next.join(&after(&value, second));
                }
                Step::Meet(first, second) => {
                    next.apply(first);
                    next.meet(&after(&value, [second]));
                }
                Step::Widen(body) => next.widen(&after(&value, [body]), &Thresholds::NONE),
                Step::ForgetWrites(statement) => next.forget(&statement.writes()),
            }
            if !next.is_bottom() {
                value = next;
            }
        }
        value
    }
}

impl<S: Concrete> History<S> {
    /// States that are likely to belong to its value, often on the boundary. From top it starts in
    /// `arbitrary`.
    pub(super) fn samples(&self, arbitrary: &[Env<S::Value>]) -> Vec<Env<S::Value>> {
        let mut states = vec![Env::new()];
        if matches!(self.start, Start::Top) {
            states.extend_from_slice(arbitrary);
        }
        let run = |states: &[Env<S::Value>], path: &[S]| {
            path.iter().fold(states.to_vec(), |states, statement| {
                thinned(states.iter().flat_map(|state| statement.successors(state)).collect())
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
        thinned(states)
    }
}

/// At most [`MAX_SAMPLES`] of `states`, evenly spaced from the first to the last.
fn thinned<T: Clone>(states: Vec<T>) -> Vec<T> {
    if states.len() <= MAX_SAMPLES {
        return states;
    }
    (0..MAX_SAMPLES).map(|i| states[i * (states.len() - 1) / (MAX_SAMPLES - 1)].clone()).collect()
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
