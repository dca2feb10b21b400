//! Ownership as the paper defines it.

use ldrf_core::{NodeId, Program, Statement, Var, VarSet};

use crate::knowledge::{Direction, Knowledge};
use crate::semantics::{Footprint, shared_vars};
use crate::{Exploration, State, Step};

/// Which variables a thread owns where: those that it could read there without a race.
///
/// If the exploration was [cut off](Exploration::cutoff), a variable that is reported as not owned
/// really is not, but one that is reported as owned may not be.
#[derive(Clone, Debug)]
pub struct ExactOwnership<'p, S> {
    program: &'p Program<S>,
    /// For each node, the shared variables of which a read there would race.
    contested: Vec<VarSet>,
}

impl<'p, S: Statement> ExactOwnership<'p, S> {
    /// The ownership in `reachable`, the interleavings of `program`.
    pub fn of<V>(program: &'p Program<S>, reachable: &Exploration<State<V>>) -> Self {
        let (knowledge, footprints) =
            (Knowledge::of(program, reachable), Footprint::of_all(program));
        let mut contested = vec![VarSet::new(); program.nodes().len()];
        for var in shared_vars(program) {
            for direction in [Direction::Forward, Direction::Backward] {
                let writes = |step: &Step| footprints[step.edge().index()].writes.contains(var);
                for visit in knowledge.follow(direction, writes) {
                    // An added read is ordered the same way wherever it is scheduled, so it is put right
                    // after the step that leads to its node.
                    for step in knowledge.unordered_steps(&visit, direction) {
                        contested[step.destination(program).index()].insert(var);
                    }
                    // No step of its own leads an instance to its entry.
                    for &(instance, node) in reachable.state(visit.state).as_ref().instances() {
                        let is_entry = node == program.thread(instance.thread()).entry;
                        if is_entry && !knowledge.is_ordered(&visit, instance) {
                            contested[node.index()].insert(var);
                        }
                    }
                }
            }
        }
        Self { program, contested }
    }

    /// Whether the thread of `node` owns `var` there. In a procedure, every thread that gets
    /// there must. It always owns the per-thread variables and the locals of the node's own thread or
    /// procedure, and never other locals; at an unreachable node it owns every shared variable.
    pub fn owns(&self, node: NodeId, var: Var) -> bool {
        match self.program.var(var).scope.routine() {
            Some(routine) => routine == self.program.routine_of(node),
            None => !self.contested[node.index()].contains(var),
        }
    }
}
