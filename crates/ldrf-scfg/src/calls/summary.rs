//! Forward problems whose state at a node is relative to the entry of its routine.

use std::collections::BTreeSet;

use ldrf_core::{Action, CallGraph, NodeId, Program, Routine};

/// A problem of finite height.
pub(crate) trait Summary<S> {
    type State: Clone + PartialEq;

    fn at_entry(&mut self) -> Self::State;

    /// The state after an action that is no call.
    fn after(&mut self, before: &Self::State, action: &Action<S>) -> Self::State;

    fn after_call(&mut self, before: &Self::State, at_exit: &Self::State) -> Self::State;

    fn merge(&mut self, old: &Self::State, new: &Self::State) -> Self::State;
}

/// The state at each node to which a path leads, callees first.
pub(crate) fn summarise<S, P: Summary<S>>(
    program: &Program<S>,
    graph: &CallGraph,
    problem: &mut P,
) -> Vec<Option<P::State>> {
    let mut states = vec![None; program.nodes().len()];
    for component in graph.bottom_up().chunk_by(|a, b| graph.component(*a) == graph.component(*b)) {
        let mut pending: BTreeSet<_> = component.iter().copied().collect();
        // In rounds, so that a caller sees the changes of many callees at once.
        while !pending.is_empty() {
            for procedure in std::mem::take(&mut pending) {
                let exit = program.procedure(procedure).exit.index();
                let before = states[exit].clone();
                propagate((program, graph), Routine::Procedure(procedure), problem, &mut states);
                if states[exit] == before {
                    continue;
                }
                for &call in graph.callers(procedure) {
                    if let Routine::Procedure(caller) =
                        program.routine_of(program.edge(call).source)
                        && graph.component(caller) == graph.component(procedure)
                    {
                        pending.insert(caller);
                    }
                }
            }
        }
    }
    for (thread, _) in program.threads() {
        propagate((program, graph), Routine::Thread(thread), problem, &mut states);
    }
    states
}

fn propagate<S, P: Summary<S>>(
    (program, graph): (&Program<S>, &CallGraph),
    routine: Routine,
    problem: &mut P,
    states: &mut [Option<P::State>],
) {
    let at_entry = problem.at_entry();
    merge_into(problem, states, program.entry(routine), at_entry);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &node in graph.nodes(routine) {
            let Some(before) = states[node.index()].clone() else { continue };
            for edge in program.outgoing(node).iter().map(|&edge| program.edge(edge)) {
                let after = match &edge.action {
                    Action::Call(callee) => {
                        match &states[program.procedure(*callee).exit.index()] {
                            Some(at_exit) => problem.after_call(&before, at_exit),
                            None => continue,
                        }
                    }
                    action => problem.after(&before, action),
                };
                changed |= merge_into(problem, states, edge.target, after);
            }
        }
    }
}

/// Tells whether an earlier state has changed.
fn merge_into<S, P: Summary<S>>(
    problem: &mut P,
    states: &mut [Option<P::State>],
    node: NodeId,
    new: P::State,
) -> bool {
    match &mut states[node.index()] {
        Some(old) if *old != new => {
            let merged = problem.merge(old, &new);
            std::mem::replace(old, merged) != *old
        }
        known => {
            *known = Some(new);
            false
        }
    }
}
