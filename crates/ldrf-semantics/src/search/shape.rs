//! The loops of a program, and which threads have one instance.

use ldrf_core::{Action, NodeId, Program, Routine, Start};

use super::calls::{routine_at, routine_count, routine_index};

pub(super) struct Shape {
    /// The nodes that control can reach from an entry, in reverse postorder.
    pub(super) order: Vec<NodeId>,
    /// By node. Every cycle has one.
    pub(super) is_loop_head: Vec<bool>,
    /// By routine: no execution starts it twice.
    pub(super) is_single: Vec<bool>,
}

impl Shape {
    pub(super) fn of(program: &Program) -> Self {
        let order = reverse_postorder(program);
        let mut rank = vec![0; program.nodes().len()];
        order.iter().enumerate().for_each(|(position, node)| rank[node.index()] = position);
        let mut is_loop_head = vec![false; rank.len()];
        for &node in &order {
            for &edge in program.outgoing(node) {
                let target = program.edge(edge).target.index();
                is_loop_head[target] |= rank[target] <= rank[node.index()];
            }
        }
        Self { is_single: single_routines(program, &order), order, is_loop_head }
    }
}

fn reverse_postorder(program: &Program) -> Vec<NodeId> {
    let (mut order, mut seen) = (Vec::new(), vec![false; program.nodes().len()]);
    let threads = program.threads().map(|(_, thread)| thread.entry);
    for entry in program.procedures().map(|(_, procedure)| procedure.entry).chain(threads) {
        seen[entry.index()] = true;
        let mut path = vec![(entry, program.outgoing(entry).iter())];
        while let Some((node, edges)) = path.last_mut() {
            let Some(&edge) = edges.next() else {
                order.push(*node);
                path.pop();
                continue;
            };
            let target = program.edge(edge).target;
            if !std::mem::replace(&mut seen[target.index()], true) {
                path.push((target, program.outgoing(target).iter()));
            }
        }
    }
    order.reverse();
    order
}

/// For each node, a representative of its strongly connected component (Kosaraju). Nodes that control
/// cannot reach may be put in any.
fn components(program: &Program, order: &[NodeId]) -> Vec<Option<NodeId>> {
    let mut component = vec![None; program.nodes().len()];
    for &root in order {
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            if component[node.index()].is_none() {
                component[node.index()] = Some(root);
                pending.extend(program.incoming(node).iter().map(|&it| program.edge(it).source));
            }
        }
    }
    component
}

/// Initial threads, and what has one spawn or call, outside any loop, in a single routine.
fn single_routines(program: &Program, order: &[NodeId]) -> Vec<bool> {
    let component = components(program, order);
    let mut starts = vec![0_usize; routine_count(program)];
    let mut children = vec![Vec::new(); starts.len()];
    for (_, edge) in program.edges() {
        let child = match edge.action {
            Action::Spawn(child) => routine_index(program, Routine::Thread(child)),
            Action::Call(callee) => routine_index(program, Routine::Procedure(callee)),
            _ => continue,
        };
        let repeats = component[edge.source.index()] == component[edge.target.index()];
        starts[child] += 1 + usize::from(repeats);
        children[routine_at(program, edge.source)].push(child);
    }
    let initial = program.threads().filter(|(_, thread)| thread.start == Start::Initial);
    let mut pending: Vec<usize> = initial.map(|(id, _)| id.index()).collect();
    let mut is_single = vec![false; starts.len()];
    while let Some(routine) = pending.pop() {
        is_single[routine] = true;
        pending.extend(children[routine].iter().filter(|it| starts[**it] == 1));
    }
    is_single
}
