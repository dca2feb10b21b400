//! The slice with all data and control dependence.

use ldrf_core::{Action, EdgeId, NodeId, Routine, VarSet};

use super::{RoutineSet, Slice, Slicer};
use crate::claim::Focus;

/// After this many rounds of finding branches that matter, the slice has all variables.
const MAX_ROUNDS: usize = 12;

struct Needed {
    vars: Vec<bool>,
    /// Those whose operands are needed.
    edges: Vec<bool>,
    /// Those that run a write to one of the variables, an edge in focus, or a spawn of such a thread.
    acting: RoutineSet,
    /// Those, and the ones that run a needed guard.
    mattering: RoutineSet,
}

impl Slicer<'_> {
    /// It keeps all locks.
    pub(crate) fn full_slice(&self, focus: &Focus) -> Slice {
        let program = self.program;
        let mut needed = Needed {
            vars: vec![false; program.vars().len()],
            edges: vec![false; program.edges().len()],
            acting: RoutineSet::new(program),
            mattering: RoutineSet::new(program),
        };
        let mut pending = focus.checks.clone();
        for &edge in &focus.watched {
            self.add_acting(&mut needed, edge, &mut pending);
        }
        for _ in 0..MAX_ROUNDS {
            self.add_data_dependence(&mut needed, pending);
            pending = self.deciding_guards(&needed, focus);
            if pending.is_empty() {
                break;
            }
        }
        let is_whole = !pending.is_empty();
        let vars = program.vars().iter().map(|info| info.var);
        let threads = program.threads().map(|(thread, _)| thread);
        Slice {
            vars: vars.filter(|var| is_whole || needed.vars[var.index()]).collect::<VarSet>(),
            threads: threads
                .filter(|&it| is_whole || needed.acting.contains(Routine::Thread(it)))
                .collect(),
            locks: None,
        }
    }

    /// Like [`full_slice`](Self::full_slice), with only the locks that are held at its accesses.
    pub(crate) fn full_slice_with_own_locks(&self, focus: &Focus) -> Slice {
        let slice = self.full_slice(focus);
        Slice { locks: Some(self.locks_of(&slice.vars, focus)), ..slice }
    }

    /// Adds the routines that run `edge`, and leaves the spawns of their threads `pending`.
    fn add_acting(&self, needed: &mut Needed, edge: EdgeId, pending: &mut Vec<EdgeId>) {
        self.add_with_callers(self.routine(edge), &mut needed.mattering, |_| {});
        self.add_with_callers(self.routine(edge), &mut needed.acting, |routine| {
            if let Routine::Thread(thread) = routine {
                pending.extend(&self.spawns[thread.index()]);
            }
        });
    }

    fn add_data_dependence(&self, needed: &mut Needed, mut pending: Vec<EdgeId>) {
        while let Some(edge) = pending.pop() {
            needed.edges[edge.index()] = true;
            match self.is_guard(edge) {
                true => self.add_with_callers(self.routine(edge), &mut needed.mattering, |_| {}),
                false => self.add_acting(needed, edge, &mut pending),
            }
            for var in &self.reads(edge) {
                if !std::mem::replace(&mut needed.vars[var.index()], true) {
                    pending.extend(&self.writers[var.index()]);
                }
            }
        }
    }

    /// The guards, not yet needed, that block or that choose between paths which differ in what is.
    fn deciding_guards(&self, needed: &Needed, focus: &Focus) -> Vec<EdgeId> {
        let program = self.program;
        let matters = |id: EdgeId| match program.edge(id).action {
            Action::Join(thread) => needed.acting.contains(Routine::Thread(thread)),
            Action::Call(callee) => needed.mattering.contains(Routine::Procedure(callee)),
            _ => needed.edges[id.index()],
        };
        let matters = |id: EdgeId| matters(id) || focus.watched.binary_search(&id).is_ok();
        // For each node, the first node after it at which something matters.
        let mut next: Vec<NodeId> = program.nodes().collect();
        let (mut guards, mut seen) = (Vec::new(), RoutineSet::new(program));
        let threads = program.threads().map(|(thread, _)| Routine::Thread(thread));
        let mut pending: Vec<_> = threads.filter(|&it| needed.acting.contains(it)).collect();
        while let Some(routine) = pending.pop() {
            pending.extend(self.callees(routine).filter(|&callee| seen.insert(callee)));
            if !needed.mattering.contains(routine) && !self.may_block(routine) {
                continue;
            }
            for &node in self.calls.nodes(routine).iter().rev() {
                let edges = program.outgoing(node);
                let mut targets = edges.iter().map(|&id| program.edge(id)).map(|edge| {
                    if self.calls.passes(edge) { next[edge.target.index()] } else { node }
                });
                let Some(first) = targets.next() else { continue };
                if self.blocks(edges)
                    || !targets.all(|it| it == first)
                    || edges.iter().any(|&id| matters(id))
                {
                    let new =
                        edges.iter().filter(|&&id| self.is_guard(id) && !needed.edges[id.index()]);
                    guards.extend(new);
                } else {
                    next[node.index()] = first;
                }
            }
        }
        guards
    }

    pub(super) fn blocks(&self, alternatives: &[EdgeId]) -> bool {
        matches!(*alternatives, [only] if self.is_guard(only))
    }

    /// Whether `routine` has a guard without an alternative, or a dead end.
    fn may_block(&self, routine: Routine) -> bool {
        self.calls.nodes(routine).iter().any(|&node| {
            let edges = self.program.outgoing(node);
            let goes_on = edges.iter().any(|&edge| self.calls.passes(self.program.edge(edge)));
            self.blocks(edges) || !goes_on && node != self.program.exit(routine)
        })
    }
}
