//! The marked approximations that an assertion depends on.

use std::collections::VecDeque;

use ldrf_core::{Action, AssertionId, EdgeId, Routine};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Slicer;
use crate::Approximation;

/// The most that are reported for one assertion.
const MAX_REPORTED: usize = 5;
/// The most steps that are looked at for one assertion.
const MAX_VISITED: usize = 2000;

impl Slicer<'_> {
    /// For each of `assertions`, the nearest by data and control dependence first.
    pub(crate) fn approximations(&self, assertions: &[AssertionId]) -> Vec<Vec<Approximation>> {
        let program = self.program;
        let marked = program.edges().filter(|(id, _)| program.approximation(*id).is_some());
        let mut skips = FxHashMap::<Routine, Vec<EdgeId>>::default();
        let mut are_any = false;
        for (id, edge) in marked {
            are_any = true;
            if edge.action == Action::Skip {
                skips.entry(self.routine(id)).or_default().push(id);
            }
        }
        let nearest =
            |&it| if are_any { self.nearest_approximations(it, &skips) } else { Vec::new() };
        assertions.iter().map(nearest).collect()
    }

    /// A marked skip may stand for a synchronisation, so it counts beside an access that may race.
    fn nearest_approximations(
        &self,
        assertion: AssertionId,
        skips: &FxHashMap<Routine, Vec<EdgeId>>,
    ) -> Vec<Approximation> {
        let program = self.program;
        let (mut seen, mut pending) = (FxHashSet::default(), VecDeque::new());
        let mut push = |pending: &mut VecDeque<EdgeId>, edges: &[EdgeId]| {
            let room = MAX_VISITED.saturating_sub(seen.len());
            pending.extend(edges.iter().take(room).filter(|&&edge| seen.insert(edge)));
        };
        push(&mut pending, self.checks(assertion));
        for &check in self.checks(assertion).iter().filter(|&&it| self.reads(it).is_empty()) {
            push(&mut pending, &self.leading_guards(check));
        }
        let (mut found, mut followed) = (Vec::new(), FxHashSet::default());
        while let Some(edge) = pending.pop_front().filter(|_| found.len() < MAX_REPORTED) {
            let location = program.edge(edge).location;
            let here = program
                .approximation(edge)
                .map(|what| Approximation { what: what.to_owned(), location });
            found.extend(here.filter(|here| !found.contains(here)));
            for var in &self.reads(edge) {
                if followed.insert(var) {
                    push(&mut pending, &self.writers[var.index()]);
                }
                if let Some(skips) = skips.get(&self.routine(edge))
                    && !self.ownership().is_race_free(var)
                {
                    push(&mut pending, skips);
                }
            }
            push(&mut pending, self.controllers(edge));
        }
        found
    }
}
