//! A case, made ready for the laws.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::fmt;

use ldrf_core::VarSet;
use ldrf_semantics::{Concrete, Env};

use super::{Case, Check, States, Suite, Tested};
use crate::erased::{Domain, Value};
use crate::failure::{Checked, Violation, ensure};

pub(super) const NAMES: [&str; 3] = ["a", "b", "c"];

pub(super) struct Scene<'a, S: Concrete> {
    pub(super) suite: &'a Suite<S>,
    pub(super) domain: &'a Domain<'a, S>,
    pub(super) case: &'a Case<S>,
    /// Every variable that the case mentions.
    pub(super) vars: VarSet,
    /// Called a, b and c in reports.
    pub(super) values: [Value<'a, S>; 3],
    pub(super) pool: States<S>,
    members: [OnceCell<States<S>>; 3],
}

impl<'a, S: Tested> Scene<'a, S> {
    pub(super) fn new(suite: &'a Suite<S>, domain: &'a Domain<'a, S>, case: &'a Case<S>) -> Self {
        let vars = case.vars();
        let values = [0, 1, 2].map(|at| {
            let mut value = case.histories[at].value(domain, &vars);
            value.tag = 1 << at;
            value
        });
        let samples = case.histories.iter().flat_map(|history| history.samples(&case.states));
        let mut pool: Vec<_> =
            samples.chain(case.states.iter().chain(&case.aimed).cloned()).collect();
        for crossing in case.crossings.iter().filter(|_| !vars.is_empty()) {
            let [base, donor, var] = crossing.map(usize::from);
            let var = vars.as_slice()[var % vars.len()];
            let mut state = pool[base % pool.len()].clone();
            state.set(var, pool[donor % pool.len()].get(var));
            pool.push(state);
        }
        let mut dice = case.dice;
        for value in &values[..2] {
            pool.extend((suite.borders)(value, &pool, &mut dice));
        }
        let mut seen = HashSet::new();
        pool.retain(|state| seen.insert(state.clone()));
        Self { suite, domain, case, vars, values, pool, members: Default::default() }
    }

    /// Runs a law, and adds the values that it has used to the report of a violation.
    pub(super) fn check(&self, law: Check<S>) -> Checked {
        self.domain.used.set(0);
        law(self).map_err(|Violation { law, details }| {
            let used = (0..3).filter(|at| self.domain.used.get() >> at & 1 == 1);
            let introduce = |at: usize| {
                let (name, history) = (NAMES[at], &self.case.histories[at]);
                format!("{name} = {:?}\n  built by: {history:?}\n", self.values[at])
            };
            Violation { law, details: used.map(introduce).chain([details]).collect() }
        })
    }

    /// The states of the pool that belong to one of the values.
    pub(super) fn members(&self, at: usize) -> &States<S> {
        let belong = self.pool.iter().filter(|state| self.values[at].contains(state));
        self.members[at].get_or_init(|| belong.cloned().collect())
    }

    /// The states of the pool that belong to a or b.
    pub(super) fn joint_members(&self) -> impl Iterator<Item = &Env<S::Value>> {
        let only_b = self.members(1).iter().filter(|state| !self.members(0).contains(state));
        self.members(0).iter().chain(only_b)
    }

    /// The states of the pool that belong to both a and b.
    pub(super) fn common_members(&self) -> impl Iterator<Item = &Env<S::Value>> {
        self.members(0).iter().filter(|state| self.members(1).contains(state))
    }

    /// Two sets of variables, which may overlap.
    pub(super) fn subsets(&self) -> [VarSet; 2] {
        self.case.masks.map(|mask| {
            let picked = self.vars.iter().enumerate().filter(|(at, _)| mask >> (at % 16) & 1 == 1);
            picked.map(|(_, var)| var).collect()
        })
    }

    /// The variables that are not in `vars`.
    pub(super) fn others(&self, vars: &VarSet) -> VarSet {
        self.vars.iter().filter(|var| !vars.contains(*var)).collect()
    }

    /// The law that `value`, which reports call `name`, contains no state that a lacks.
    pub(super) fn stays_within_a(
        &self,
        law: &'static str,
        name: &str,
        value: &Value<'_, S>,
    ) -> Checked {
        for state in self.pool.iter().filter(|state| !self.members(0).contains(state)) {
            let lack = || self.values[0].lacks(state);
            ensure!(
                !value.contains(state),
                law,
                "{name} = {value:?}\nhas more than a, which {}",
                lack()
            );
        }
        Ok(())
    }
}

/// The law that `value`, which reports call `name`, contains all of `states`.
pub(super) fn keeps<'s, S: Tested>(
    law: &'static str,
    name: impl fmt::Display,
    value: &Value<'_, S>,
    states: impl IntoIterator<Item = &'s Env<S::Value>>,
) -> Checked {
    for state in states {
        ensure!(value.contains(state), law, "{name} = {value:?}\n{}", value.lacks(state));
    }
    Ok(())
}
