//! The graph of direct calls and spawns.

use super::groups::Groups;
use super::loops::Loops;
use crate::ir::{Function, FunctionId, Instr, Module};

pub(super) struct CallGraph {
    /// Each has an entry for each call.
    pub callees: Groups,
    pub callers: Groups,
    /// The same without spawns.
    pub callers_by_call: Groups,
    loops: Loops,
}

impl CallGraph {
    pub(super) fn of(module: &Module) -> Self {
        let count = module.functions.len();
        let calls = |(caller, function): (usize, &Function)| {
            let callees = function.edges.iter().filter_map(|edge| edge.instr.callee());
            callees.map(|callee| (caller, callee.index())).collect::<Vec<_>>()
        };
        let callees = Groups::new(count, module.functions.iter().enumerate().flat_map(calls));
        let loops = Loops::new(&callees, [module.root.index()]);
        let callers = loops
            .order
            .iter()
            .flat_map(|&caller| callees.of(caller).map(move |callee| (callee, caller)));
        let by_call = module.functions.iter().enumerate().flat_map(|(caller, function)| {
            let calls = function.edges.iter().filter(|edge| matches!(edge.instr, Instr::Call(_)));
            calls.filter_map(move |edge| Some((edge.instr.callee()?.index(), caller)))
        });
        let (callers, callers_by_call) = (Groups::new(count, callers), Groups::new(count, by_call));
        Self { callees, callers, callers_by_call, loops }
    }

    /// The functions that the root can reach. A caller comes before its callees, recursion aside.
    pub(super) fn top_down(&self) -> impl DoubleEndedIterator<Item = FunctionId> {
        self.loops.order.iter().map(|function| FunctionId::new(*function))
    }

    pub(super) fn is_recursive(&self, function: FunctionId) -> bool {
        self.loops.is_in_loop(function.index())
    }

    /// For each function, whether a call of it may end by unwinding.
    pub(super) fn may_unwind(&self, module: &Module) -> Vec<bool> {
        let mut may_unwind = vec![false; module.functions.len()];
        let mut is_pending = vec![true; module.functions.len()];
        // Functions that only an interrupt calls come first.
        let uncalled = module.function_ids().filter(|it| self.loops.position(it.index()).is_none());
        let mut pending: std::collections::VecDeque<_> =
            uncalled.chain(self.top_down().rev()).collect();
        while let Some(id) = pending.pop_front() {
            is_pending[id.index()] = false;
            let function = &module[id];
            let arcs = function.edges.iter().flat_map(|edge| {
                let is_possible = !matches!(edge.instr, Instr::Call(_))
                    || edge.instr.callee().is_some_and(|it| may_unwind[it.index()]);
                edge.targets()
                    .take(1 + usize::from(is_possible))
                    .map(|to| (edge.from.index(), to.index()))
            });
            if !function.edges.is_empty()
                && Groups::new(function.nodes, arcs).reached_from([Function::ENTRY.index()])
                    [Function::UNWIND.index()]
            {
                may_unwind[id.index()] = true;
                for caller in self.callers.of(id.index()) {
                    if !may_unwind[caller] && !std::mem::replace(&mut is_pending[caller], true) {
                        pending.push_back(FunctionId::new(caller));
                    }
                }
            }
        }
        may_unwind
    }
}
