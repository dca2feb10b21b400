//! What a call may change.

use fixedbitset::FixedBitSet;
use ldrf_core::{Action, CallGraph, Program, Routine, Scope, Statement, VarInfo};

#[derive(Clone, Default)]
pub(super) struct Effects {
    /// By index. Locals are left out.
    writes: FixedBitSet,
    synchronises: bool,
}

impl Effects {
    /// The effects of each [component](CallGraph::component), with those of its callees.
    pub(super) fn by_component<S: Statement>(program: &Program<S>, calls: &CallGraph) -> Vec<Self> {
        let mut all = vec![Self::default(); program.procedures().len()];
        for &procedure in calls.bottom_up() {
            let mut effects = std::mem::take(&mut all[calls.component(procedure)]);
            let nodes = calls.nodes(Routine::Procedure(procedure));
            for &edge in nodes.iter().flat_map(|&node| program.outgoing(node)) {
                match &program.edge(edge).action {
                    Action::Skip | Action::Touch(_) => {}
                    Action::Statement(statement) => {
                        let mut writes = statement.writes();
                        writes.retain(|var| program.var(var).scope.routine().is_none());
                        effects.writes.extend(writes.iter().map(|var| var.index()));
                    }
                    Action::Call(callee) => {
                        let inner = &all[calls.component(*callee)];
                        effects.writes.union_with(&inner.writes);
                        effects.synchronises |= inner.synchronises;
                    }
                    _ => effects.synchronises = true,
                }
            }
            all[calls.component(procedure)] = effects;
        }
        all
    }

    /// Whether a variable that the caller owns after the call had the same value before. A callee that
    /// synchronises may let other threads write a shared one.
    pub(super) fn spare(&self, info: &VarInfo) -> bool {
        let is_exposed = info.scope == Scope::Shared && self.synchronises;
        !is_exposed && !self.writes.contains(info.var.index())
    }
}
