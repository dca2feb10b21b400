//! The laws on values. One case is three values, a few statements and a pool of concrete states.

mod abstraction;
mod chains;
mod history;
mod numeric;
mod order;
mod soundness;

use std::fmt::{self, Debug};

use ldrf_core::{Mix, Transfer, VarSet};
use ldrf_semantics::{Concrete, Env};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::failure::{Checked, Violation, ensure};
use crate::{Failure, Group, Laws};
pub(crate) use abstraction::{consistency, galois};
pub(crate) use chains::{narrowing, widening};
pub(crate) use history::History;
pub(crate) use numeric::check_numeric;
pub(crate) use order::lattice;
pub(crate) use soundness::{mix, transfer};

/// What is drawn at random.
struct Case<S: Concrete> {
    histories: [History<S>; 3],
    statements: Vec<S>,
    states: Vec<Env<S::Value>>,
    /// Each makes a further state: one of the pool, with one variable as in another.
    crossings: Vec<[u8; 3]>,
    /// Each picks a subset of the variables.
    masks: [u16; 2],
}

impl<S: Concrete + Debug> Debug for Case<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [a, b, c] = &self.histories;
        write!(f, "a is built by: {a:?}\nb is built by: {b:?}\nc is built by: {c:?}")
    }
}

fn cases<D, S>(laws: &Laws<D, S>) -> impl Strategy<Value = Case<S>> + use<D, S>
where
    S: Concrete + Clone + Debug + 'static,
{
    let histories = [(); 3].map(|()| History::strategy(laws.statements.clone()));
    let (statements, states) = (vec(laws.statements.clone(), 1..5), vec(laws.states.clone(), 0..8));
    (histories, statements, states, vec(any::<[u8; 3]>(), 0..16), any::<[u16; 2]>()).prop_map(
        |(histories, statements, states, crossings, masks)| Case {
            histories,
            statements,
            states,
            crossings,
            masks,
        },
    )
}

/// A case, made ready for the laws.
pub(crate) struct Scene<'a, D, S: Concrete> {
    laws: &'a Laws<D, S>,
    case: &'a Case<S>,
    /// Every variable that the case mentions.
    vars: VarSet,
    /// Called a, b and c in reports.
    values: [D; 3],
    pool: Vec<Env<S::Value>>,
    /// The states of the pool that belong to each value.
    members: [Vec<Env<S::Value>>; 3],
}

impl<'a, D, S> Scene<'a, D, S>
where
    D: Transfer<S> + Mix + Debug,
    S: Concrete + Clone + Debug + 'static,
{
    fn new(laws: &'a Laws<D, S>, case: &'a Case<S>) -> Self {
        let mut vars: VarSet = case.histories.iter().flat_map(History::vars).collect();
        vars.extend(case.statements.iter().flat_map(history::vars_of));
        vars.extend(case.states.iter().flat_map(|state| state.iter().map(|(var, _)| var)));
        let samples = case.histories.iter().flat_map(|history| history.samples(&case.states));
        let mut found: Vec<_> = samples.chain(case.states.iter().cloned()).collect();
        for crossing in case.crossings.iter().filter(|_| !vars.is_empty()) {
            let [base, donor, var] = crossing.map(usize::from);
            let var = vars.as_slice()[var % vars.len()];
            let mut state = found[base % found.len()].clone();
            state.set(var, found[donor % found.len()].get(var));
            found.push(state);
        }
        let mut seen = std::collections::HashSet::new();
        let pool: Vec<_> = found.iter().filter(|state| seen.insert(*state)).cloned().collect();
        let values = case.histories.each_ref().map(|history| history.value(&vars));
        let members = values.each_ref().map(|value| {
            pool.iter().filter(|state| (laws.contains)(value, state)).cloned().collect()
        });
        Self { laws, case, vars, values, pool, members }
    }

    /// Runs `laws`, and adds the values to the report of a violation.
    fn check(&self, laws: impl FnOnce(&Self) -> Checked) -> Checked {
        laws(self).map_err(|Violation { law, details }| {
            let [a, b, c] = &self.values;
            Violation { law, details: format!("a = {a:?}\nb = {b:?}\nc = {c:?}\n{details}") }
        })
    }

    fn contains(&self, value: &D, state: &Env<S::Value>) -> bool {
        (self.laws.contains)(value, state)
    }

    /// Two sets of variables, which may overlap.
    fn subsets(&self) -> [VarSet; 2] {
        self.case.masks.map(|mask| {
            let picked = self.vars.iter().enumerate().filter(|(at, _)| mask >> (at % 16) & 1 == 1);
            picked.map(|(_, var)| var).collect()
        })
    }

    /// The states of the pool that belong to both a and b.
    fn common_members(&self) -> impl Iterator<Item = &Env<S::Value>> {
        self.members[0].iter().filter(|state| self.members[1].contains(state))
    }

    /// The law that `value`, which reports call `name`, contains all of `states`.
    fn keeps<'s>(
        &self,
        law: &'static str,
        name: impl fmt::Display,
        value: &D,
        states: impl IntoIterator<Item = &'s Env<S::Value>>,
    ) -> Checked {
        for state in states {
            ensure!(self.contains(value, state), law, "{name} = {value:?}\nlacks {state:?}");
        }
        Ok(())
    }

    /// The law that `value`, which reports call `name`, contains no state that a lacks.
    fn stays_within_a(&self, law: &'static str, name: &str, value: &D) -> Checked {
        for state in self.pool.iter().filter(|state| !self.members[0].contains(state)) {
            ensure!(!self.contains(value, state), law, "{name} = {value:?}\nhas {state:?}");
        }
        Ok(())
    }
}

pub(crate) fn check<D, S>(
    suite: &Laws<D, S>,
    group: Group,
    laws: fn(&Scene<'_, D, S>) -> Checked,
) -> Result<(), Failure>
where
    D: Transfer<S> + Mix + Debug,
    S: Concrete + Clone + Debug + 'static,
{
    suite.trials.run(group, cases(suite), |case| Scene::new(suite, case).check(laws))
}

/// `base` with the values that `donor` has for `vars`.
fn overwritten<V: Clone + Default + PartialEq>(
    base: &Env<V>,
    vars: impl IntoIterator<Item = ldrf_core::Var>,
    donor: &Env<V>,
) -> Env<V> {
    let mut state = base.clone();
    state.extend(vars.into_iter().map(|var| (var, donor.get(var))));
    state
}

/// A changed copy of `value`.
fn changed<D: Clone, T>(value: &D, change: impl FnOnce(&mut D) -> T) -> D {
    let mut value = value.clone();
    change(&mut value);
    value
}
