//! Which locals may be computed from which variables, in any order of the statements.

use std::collections::BTreeSet;

use ldrf_core::{Program, Scope, Statement, Var, VarSet};
use rustc_hash::FxHashMap;

use super::points::Points;

/// For each variable, the locals that a statement which reads it writes.
pub(super) struct Flows(FxHashMap<Var, Vec<Var>>);

impl Flows {
    pub(super) fn of<S: Statement>(program: &Program<S>, points: &Points) -> Self {
        let mut flows = FxHashMap::<Var, Vec<Var>>::default();
        for (_, step) in points.steps() {
            let Some(statement) = program.edge(step.edge).action.statement() else { continue };
            let mut locals = statement.writes();
            locals.retain(|var| program.var(var).scope != Scope::Shared);
            statement.reads().iter().for_each(|var| flows.entry(var).or_default().extend(&locals));
        }
        Self(flows)
    }

    /// The locals that may be computed from `sources`.
    pub(super) fn derived(&self, sources: impl IntoIterator<Item = Var>) -> VarSet {
        let (mut found, mut pending) = (BTreeSet::new(), Vec::from_iter(sources));
        while let Some(var) = pending.pop() {
            pending.extend(self.0.get(&var).into_iter().flatten().filter(|&&it| found.insert(it)));
        }
        found.into_iter().collect()
    }
}
