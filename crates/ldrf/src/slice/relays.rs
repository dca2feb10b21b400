//! Merging the procedures that are in a slice only because they call others.
//!
//! In a large program thousands of them lie between the threads and a few statements. Those that the
//! same threads run become one, which makes any of their calls any number of times.

use ldrf_core::{ProcedureId, Routine};

use super::{RoutineSet, Slicer};

/// Procedures that are merged. It is a hash of the threads that run them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Class(u64);

/// By procedure. `None` for one whose order of calls decides which threads run.
pub(super) struct Relays(Vec<Option<Class>>);

impl Relays {
    pub(super) fn of(slicer: &Slicer<'_>) -> Self {
        let (program, calls) = (slicer.program, &slicer.calls);
        let mut runners = vec![0; program.procedures().len()];
        for &procedure in calls.bottom_up().iter().rev() {
            for &caller in &slicer.callers[procedure.index()] {
                runners[calls.component(procedure)] |= match caller {
                    Routine::Thread(thread) => 1 << (thread.index() % 64),
                    Routine::Procedure(caller) => runners[calls.component(caller)],
                };
            }
        }
        let mut ordering = RoutineSet::new(program);
        for &edge in slicer.spawns.iter().chain(&slicer.joins).flatten() {
            slicer.add_with_callers(slicer.routine(edge), &mut ordering, |_| {});
        }
        let class = |(procedure, _)| {
            let may_merge =
                calls.is_recursive(procedure) || !ordering.contains(Routine::Procedure(procedure));
            may_merge.then(|| Class(runners[calls.component(procedure)]))
        };
        Self(program.procedures().map(class).collect())
    }

    pub(super) fn class(&self, procedure: ProcedureId) -> Option<Class> {
        self.0[procedure.index()]
    }
}
