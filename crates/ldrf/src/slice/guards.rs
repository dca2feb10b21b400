//! The guards that a step is under.

use ldrf_core::{Action, EdgeId, NodeId, Routine};

use super::Slicer;

/// The search for the guard that two branches share gives up after so many steps.
const MAX_NESTING: usize = 64;
/// The most edges that are looked at for the guards right before a step.
const MAX_LEADING: usize = 48;

/// By node: the last guard on every path to it in its routine, and how many there are.
pub(super) struct Guards(Vec<Option<(EdgeId, u32)>>);

impl Guards {
    pub(super) fn of(slicer: &Slicer<'_>) -> Self {
        let program = slicer.program;
        let mut guards = Self(vec![None; program.nodes().len()]);
        for &node in program.routines().flat_map(|routine| slicer.calls.nodes(routine)) {
            let source = |edge| program.edge(edge).source;
            let position = |node: NodeId| slicer.positions[node.index()];
            let forward =
                program.incoming(node).iter().filter(|&&it| position(source(it)) < position(node));
            let after = forward.map(|&edge| match guards.0[source(edge).index()] {
                outer if slicer.is_guard(edge) => Some((edge, outer.map_or(0, |it| it.1) + 1)),
                outer => outer,
            });
            guards.0[node.index()] = after
                .reduce(|mut a, mut b| {
                    for _ in 0..MAX_NESTING {
                        if a == b {
                            return a;
                        }
                        let deeper = if a?.1 > b?.1 { &mut a } else { &mut b };
                        *deeper = guards.0[source((*deeper)?.0).index()];
                    }
                    None
                })
                .flatten();
        }
        guards
    }
}

impl Slicer<'_> {
    /// The guard that `edge` is under, or else the calls or spawns that start its routine.
    pub(super) fn controllers(&self, edge: EdgeId) -> &[EdgeId] {
        match (&self.guards().0[self.program.edge(edge).source.index()], self.routine(edge)) {
            (Some((guard, _)), _) => std::slice::from_ref(guard),
            (None, Routine::Procedure(procedure)) => self.calls.callers(procedure),
            (None, Routine::Thread(thread)) => &self.spawns[thread.index()],
        }
    }

    /// The guards that lead straight to `edge`, perhaps through calls. They are the condition of an
    /// assertion that is written as a branch to a failure.
    pub(super) fn leading_guards(&self, edge: EdgeId) -> Vec<EdgeId> {
        let program = self.program;
        // Each with whether a guard has been passed on the way back to it.
        let (mut seen, mut next) = (vec![(edge, false)], 0);
        while let Some(&(edge, is_guarded)) = seen.get(next) {
            next += 1;
            let (node, routine) = (program.edge(edge).source, self.routine(edge));
            let calls = match routine {
                Routine::Procedure(it) if node == program.entry(routine) && !is_guarded => {
                    self.calls.callers(it)
                }
                _ => &[],
            };
            for &before in program.incoming(node).iter().chain(calls).take(MAX_LEADING) {
                let is_guard = self.is_guard(before);
                let goes_on = is_guard
                    || !is_guarded
                    || matches!(program.edge(before).action, Action::Skip | Action::Touch(_));
                if goes_on && seen.len() < MAX_LEADING && seen.iter().all(|it| it.0 != before) {
                    seen.push((before, is_guarded || is_guard));
                }
            }
        }
        seen.into_iter().map(|(edge, _)| edge).filter(|&edge| self.is_guard(edge)).collect()
    }
}
