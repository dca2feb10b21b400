//! The code that runs before the first thread is started, and so races with nothing.

use crate::ir::{Edge, FunctionId, Instr, Module};
use crate::passes::calls::CallGraph;
use crate::passes::groups::Groups;

pub(super) struct Phases {
    /// By function: whether a thread may have been started when it is entered.
    is_entered_late: Vec<bool>,
    /// By function, and there by node: whether it may have started one. Empty if it never does.
    has_started: Vec<Vec<bool>>,
}

impl Phases {
    pub(super) fn of(module: &Module, calls: &CallGraph) -> Self {
        let is_spawn = |edge: &Edge| matches!(edge.instr, Instr::Spawn(_));
        let spawners = module.function_ids().filter(|id| module[*id].edges.iter().any(is_spawn));
        let may_start = calls.callers.reached_from(spawners.map(FunctionId::index));
        let (mut has_started, mut called_late) = (Vec::new(), Vec::new());
        for (function, may) in module.functions.iter().zip(&may_start) {
            if !may {
                has_started.push(Vec::new());
                continue;
            }
            let starts = |edge: &&Edge| {
                is_spawn(edge) || edge.instr.callee().is_some_and(|it| may_start[it.index()])
            };
            let after = function.edges.iter().filter(starts).map(|edge| edge.to.index());
            let is_late = Groups::new(function.nodes, function.arcs()).reached_from(after);
            let late = function.edges.iter().filter(|it| is_late[it.from.index()] || is_spawn(it));
            called_late.extend(late.filter_map(|edge| edge.instr.callee()).map(FunctionId::index));
            has_started.push(is_late);
        }
        Self { is_entered_late: calls.callees.reached_from(called_late), has_started }
    }

    /// Whether other threads may run when `edge` of `function` is taken.
    pub(super) fn is_late(&self, function: FunctionId, edge: &Edge) -> bool {
        self.is_entered_late[function.index()]
            || self.has_started[function.index()].get(edge.from.index()) == Some(&true)
    }
}
