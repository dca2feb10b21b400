//! Environments that count the writes to each variable.

use std::fmt;

use ldrf_core::{Program, Var, VarSet};

use crate::env::Sparse;
use crate::semantics::{Footprint, Partition, is_shared};
use crate::{Choices, Concrete, Env, Outcome};

/// A value and a version for every variable. It prints as `{x0: 5^2}`, without the variables that are
/// as they were at first. Locals, which no other thread sees, stay at version 0.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct VersionedEnv<V> {
    values: Env<V>,
    versions: Sparse<Var, u64>,
}

impl<V: Clone + Default + PartialEq> VersionedEnv<V> {
    /// The values alone.
    pub fn values(&self) -> &Env<V> {
        &self.values
    }

    /// The value and the version of `var`.
    pub fn get(&self, var: Var) -> (V, u64) {
        (self.values.get(var), self.versions.get(var))
    }

    /// The paper's *take*: each value of `var` that has the highest version in `envs`, with that version.
    /// In a race-free program there is one.
    pub fn take<'a>(var: Var, envs: impl IntoIterator<Item = &'a Self>) -> Vec<(V, u64)>
    where
        V: 'a,
    {
        let mut newest: Vec<(V, u64)> = Vec::new();
        for entry in envs.into_iter().map(|env| env.get(var)) {
            newest.retain(|(_, version)| *version >= entry.1);
            if newest.iter().all(|other| other.1 == entry.1 && other.0 != entry.0) {
                newest.push(entry);
            }
        }
        newest
    }

    /// The paper's *updEnv*: the environments in which each variable is as [`take`](Self::take) gives it
    /// from `self` and `others`, up to [`Choices::MAX_RUNS`] of them.
    pub fn upd_env(&self, others: &[&Self]) -> Vec<Self> {
        let mut updated = Vec::new();
        Choices::for_each(|choices| updated.push(self.updated(others, choices)));
        updated
    }

    /// One result of [`upd_env`](Self::upd_env). Variables that `others` never wrote, such as the locals
    /// of `self`, stay as they are.
    pub(crate) fn updated(&self, others: &[&Self], choices: &mut Choices) -> Self {
        let written: VarSet =
            others.iter().flat_map(|it| it.versions.iter()).map(|it| it.0).collect();
        let mut updated = self.clone();
        for var in &written {
            let mut newest = Self::take(var, others.iter().copied().chain([self]));
            let chosen = if newest.len() > 1 { choices.pick(newest.len()) } else { 0 };
            updated.extend([(var, newest.swap_remove(chosen))]);
        }
        updated
    }

    /// The variables that are not as they were at first.
    pub(crate) fn vars(&self) -> VarSet {
        let versioned = self.versions.iter().map(|(var, _)| var);
        self.values.iter().map(|(var, _)| var).chain(versioned).collect()
    }

    /// What another thread gets to see of it.
    pub(crate) fn shared<S>(&self, program: &Program<S>) -> Self {
        let values = self.values.restricted(|var| is_shared(program, var));
        Self { values, versions: self.versions.clone() }
    }

    /// Resets the locals that are `unwanted`, and tells what they held.
    pub(crate) fn remove_locals(&mut self, unwanted: impl Fn(Var) -> bool) -> Vec<(Var, V)> {
        self.values.remove_where(unwanted)
    }

    pub(crate) fn set_locals(&mut self, locals: impl IntoIterator<Item = (Var, V)>) {
        self.values.extend(locals);
    }

    /// Runs `statement`. With a `partition`, a write counts for each variable in the part of its target.
    pub(crate) fn execute<S: Concrete<Value = V>>(
        &mut self,
        (program, partition): (&Program<S>, Option<&Partition>),
        (statement, footprint): (&S, &Footprint),
        choices: &mut Choices,
    ) -> Outcome {
        let (outcome, written) = footprint.execute(statement, |var| self.values.get(var), choices);
        if outcome.continues() {
            self.values.extend(footprint.writes.iter().map(|var| (var, written.get(var))));
            let shared = footprint.writes.iter().filter(|var| is_shared(program, *var));
            let counted: VarSet =
                shared.filter_map(|var| Some(partition?.part(var))).flatten().collect();
            counted.iter().for_each(|var| self.versions.set(var, self.versions.get(var) + 1));
        }
        outcome
    }
}

impl<V: Clone + Default + PartialEq> Extend<(Var, (V, u64))> for VersionedEnv<V> {
    fn extend<I: IntoIterator<Item = (Var, (V, u64))>>(&mut self, entries: I) {
        for (var, (value, version)) in entries {
            self.values.set(var, value);
            self.versions.set(var, version);
        }
    }
}

/// From variables, each with a value and a version.
impl<V: Clone + Default + PartialEq> FromIterator<(Var, (V, u64))> for VersionedEnv<V> {
    fn from_iter<I: IntoIterator<Item = (Var, (V, u64))>>(entries: I) -> Self {
        let mut env = Self::default();
        env.extend(entries);
        env
    }
}

impl<V: Clone + Default + PartialEq + fmt::Debug> fmt::Debug for VersionedEnv<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut entries = f.debug_map();
        for var in &self.vars() {
            let (value, version) = self.get(var);
            entries.entry(&var, &format_args!("{value:?}^{version}"));
        }
        entries.finish()
    }
}
