//! The concrete meaning of statements.

use std::fmt::Debug;
use std::hash::Hash;

use ldrf_core::{Bounds, Nondet, Number, OnFailure, Statement, Stmt, Valuation, Var};

use crate::{Choices, Env};

/// How one run of a statement or step ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// It was carried out.
    Done,
    /// It cannot be carried out: a guard is false, a lock is taken or a value is undefined.
    Blocked,
    /// Its assertion failed.
    Failed(OnFailure),
}

impl Outcome {
    /// Whether the thread goes on.
    pub fn continues(self) -> bool {
        matches!(self, Self::Done | Self::Failed(OnFailure::Continue))
    }
}

/// A statement type with a concrete meaning.
///
/// ```
/// use ldrf_core::{Statement, Var, VarSet};
/// use ldrf_semantics::{Choices, Concrete, Env, Outcome};
///
/// /// An allocation that may fail.
/// struct Malloc(Var);
/// # impl Statement for Malloc {
/// #     fn reads(&self) -> VarSet { VarSet::new() }
/// #     fn writes(&self) -> VarSet { [self.0].into() }
/// # }
///
/// impl Concrete for Malloc {
///     type Value = bool; // whether the pointer is valid
///
///     fn execute(&self, env: &mut Env<bool>, choices: &mut Choices) -> Outcome {
///         env.set(self.0, choices.pick(2) == 1);
///         Outcome::Done
///     }
/// }
/// assert_eq!(Malloc(Var::integer(0)).successors(&Env::new()).len(), 2);
/// ```
pub trait Concrete: Statement {
    /// What a variable holds. Every variable starts with the default.
    type Value: Clone + Default + Eq + Hash + Debug;

    /// Runs the statement once, asking `choices` wherever it is nondeterministic. It may depend only
    /// on its [`reads`](Statement::reads), and change only its [`writes`](Statement::writes).
    fn execute(&self, env: &mut Env<Self::Value>, choices: &mut Choices) -> Outcome;

    /// The environments in which a thread can go on after running the statement in `env`, within the
    /// bounds of [`Choices`].
    fn successors(&self, env: &Env<Self::Value>) -> Vec<Env<Self::Value>> {
        let mut successors = Vec::new();
        Choices::for_each(|choices| {
            let mut after = env.clone();
            if self.execute(&mut after, choices).continues() && !successors.contains(&after) {
                successors.push(after);
            }
        });
        successors
    }
}

/// The longest number that a [`Stmt`] stores, so that squaring in a loop ends.
pub(crate) const MAX_BITS: u64 = 4096;

struct Reader<'a> {
    env: &'a Env<Number>,
    choices: &'a mut Choices,
}

impl Valuation for Reader<'_> {
    fn value(&mut self, var: Var) -> Number {
        self.env.get(var)
    }

    fn choose(&mut self, _: Nondet, bounds: &Bounds) -> Option<Number> {
        self.choices.integer(bounds)
    }
}

/// Inputs and unknown values alike take any integer in their bounds. A run that would store a number
/// of more than 4,096 bits is left out, and the exploration counts as incomplete.
impl Concrete for Stmt {
    type Value = Number;

    fn execute(&self, env: &mut Env<Number>, choices: &mut Choices) -> Outcome {
        let mut reader = Reader { env, choices };
        let (cond, otherwise) = match self {
            Self::Assume(cond) => (cond, Outcome::Blocked),
            Self::Assert(_, cond, on_failure) => (cond, Outcome::Failed(*on_failure)),
            Self::Assign(target, value) => {
                let value = value.eval(&mut reader);
                return value.map_or(Outcome::Blocked, |value| store(*target, value, env, choices));
            }
            _ => {
                choices.mark_incomplete();
                return Outcome::Blocked;
            }
        };
        match cond.eval(&mut reader) {
            Some(true) => Outcome::Done,
            Some(false) => otherwise,
            None => Outcome::Blocked,
        }
    }
}

fn store(target: Var, value: Number, env: &mut Env<Number>, choices: &mut Choices) -> Outcome {
    if value.bits() > MAX_BITS {
        choices.mark_incomplete();
        return Outcome::Blocked;
    }
    if target.is_integer() && !value.is_integer() {
        return Outcome::Blocked;
    }
    env.set(target, value);
    Outcome::Done
}
