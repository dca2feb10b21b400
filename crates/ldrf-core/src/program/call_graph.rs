//! Who calls whom.

use super::{Action, Edge, EdgeId, NodeId, ProcedureId, Program, Routine};

/// The calls of a program, and the code that each thread and procedure can reach from its entry. No
/// path leads past a call that cannot return.
///
/// ```
/// use ldrf_core::{Action, CallGraph, ProgramBuilder, Stmt};
///
/// let mut builder = ProgramBuilder::<Stmt>::new();
/// let (spin, main) = (builder.procedure("spin"), builder.thread("main"));
/// builder.procedure_body(spin, [Action::Call(spin)]);
/// builder.body(main, [Action::Call(spin)]);
/// let calls = CallGraph::of(&builder.build()?);
/// assert!(calls.is_recursive(spin) && !calls.can_return(spin));
/// assert_eq!(calls.callers(spin).len(), 2);
/// # Ok::<(), ldrf_core::BuildError>(())
/// ```
#[derive(Clone, Debug)]
pub struct CallGraph {
    /// Of the procedures, then of the threads.
    bodies: Vec<Body>,
    procedures: Vec<Callee>,
    bottom_up: Vec<ProcedureId>,
}

#[derive(Clone, Debug, Default)]
struct Body {
    nodes: Vec<NodeId>,
    calls: Vec<(EdgeId, ProcedureId)>,
}

#[derive(Clone, Debug, Default)]
struct Callee {
    callers: Vec<EdgeId>,
    component: usize,
    can_return: bool,
    is_recursive: bool,
}

impl CallGraph {
    /// Computes it, in time linear in the program.
    pub fn of<S>(program: &Program<S>) -> Self {
        let callee = |can_return| Callee { can_return, ..Callee::default() };
        let procedures = returning(program).into_iter().map(callee).collect();
        let mut graph = Self { bodies: Vec::new(), procedures, bottom_up: Vec::new() };
        let mut seen = vec![false; program.nodes().len()];
        for routine in program.routines() {
            let nodes = graph.reverse_postorder(program, program.entry(routine), &mut seen);
            let mut calls = Vec::new();
            for &edge in nodes.iter().flat_map(|&node| program.outgoing(node)) {
                if let Action::Call(callee) = program.edge(edge).action {
                    calls.push((edge, callee));
                    graph.procedures[callee.index()].callers.push(edge);
                }
            }
            graph.bodies.push(Body { nodes, calls });
        }
        graph.find_components(program);
        graph
    }

    fn reverse_postorder<S>(
        &self,
        program: &Program<S>,
        entry: NodeId,
        seen: &mut [bool],
    ) -> Vec<NodeId> {
        let (mut order, mut stack) = (Vec::new(), vec![(entry, program.outgoing(entry).iter())]);
        seen[entry.index()] = true;
        while let Some((node, edges)) = stack.last_mut() {
            // Last edge first, so that the first branch comes first in the reversed order.
            match edges.next_back().map(|&edge| program.edge(edge)) {
                Some(edge) if !self.passes(edge) => {}
                Some(edge) if std::mem::replace(&mut seen[edge.target.index()], true) => {}
                Some(edge) => stack.push((edge.target, program.outgoing(edge.target).iter())),
                None => {
                    order.push(*node);
                    stack.pop();
                }
            }
        }
        order.reverse();
        order
    }

    /// Kosaraju's algorithm.
    fn find_components<S>(&mut self, program: &Program<S>) {
        let (mut finished, mut seen) = (Vec::new(), vec![false; self.procedures.len()]);
        for (root, _) in program.procedures() {
            let (mut stack, mut next) = (Vec::new(), Some(root));
            loop {
                if let Some(new) = next.filter(|p| !std::mem::replace(&mut seen[p.index()], true)) {
                    stack.push((new, self.callers(new).iter()));
                }
                let Some((procedure, callers)) = stack.last_mut() else { break };
                next =
                    callers.find_map(|&call| match program.routine_of(program.edge(call).source) {
                        Routine::Procedure(caller) => Some(caller),
                        Routine::Thread(_) => None,
                    });
                if next.is_none() {
                    finished.push(*procedure);
                    stack.pop();
                }
            }
        }
        seen.fill(false);
        for root in finished.into_iter().rev() {
            let (component, mut pending) = (self.bottom_up.len(), vec![root]);
            while let Some(member) = pending.pop() {
                if !std::mem::replace(&mut seen[member.index()], true) {
                    self.procedures[member.index()].component = component;
                    self.bottom_up.push(member);
                    pending.extend(self.bodies[member.index()].calls.iter().map(|call| call.1));
                }
            }
        }
        for (caller, _) in program.procedures() {
            let mut calls = self.calls(Routine::Procedure(caller)).iter();
            self.procedures[caller.index()].is_recursive =
                calls.any(|&(_, callee)| self.component(callee) == self.component(caller));
        }
    }

    fn body(&self, routine: Routine) -> &Body {
        match routine {
            Routine::Procedure(procedure) => &self.bodies[procedure.index()],
            Routine::Thread(thread) => &self.bodies[self.procedures.len() + thread.index()],
        }
    }

    /// The nodes of `routine` that a path from its entry reaches, in reverse postorder.
    pub fn nodes(&self, routine: Routine) -> &[NodeId] {
        &self.body(routine).nodes
    }

    /// The calls that leave those nodes, each with its callee.
    pub fn calls(&self, routine: Routine) -> &[(EdgeId, ProcedureId)] {
        &self.body(routine).calls
    }

    /// Those of all [`calls`](Self::calls) that call `procedure`.
    pub fn callers(&self, procedure: ProcedureId) -> &[EdgeId] {
        &self.procedures[procedure.index()].callers
    }

    /// Whether a path leads from the entry of `procedure` to its exit.
    pub fn can_return(&self, procedure: ProcedureId) -> bool {
        self.procedures[procedure.index()].can_return
    }

    /// Whether `edge` is anything but a call that cannot return.
    pub fn passes<S>(&self, edge: &Edge<S>) -> bool {
        !matches!(edge.action, Action::Call(callee) if !self.can_return(callee))
    }

    /// Whether `procedure` can call itself, directly or not.
    pub fn is_recursive(&self, procedure: ProcedureId) -> bool {
        self.procedures[procedure.index()].is_recursive
    }

    /// A number, below the number of procedures, that is the same for two procedures exactly if each
    /// can call the other. Other callees have smaller numbers than their callers.
    pub fn component(&self, procedure: ProcedureId) -> usize {
        self.procedures[procedure.index()].component
    }

    /// All procedures, by increasing [`component`](Self::component).
    pub fn bottom_up(&self) -> &[ProcedureId] {
        &self.bottom_up
    }
}

/// For each procedure, whether a path reaches its exit.
fn returning<S>(program: &Program<S>) -> Vec<bool> {
    let mut returns = vec![false; program.procedures().len()];
    let mut waiting = vec![Vec::new(); returns.len()];
    let mut seen = vec![false; program.nodes().len()];
    let mut pending: Vec<NodeId> = program.procedures().map(|(_, it)| it.entry).collect();
    while let Some(node) = pending.pop() {
        if std::mem::replace(&mut seen[node.index()], true) {
            continue;
        }
        if let Routine::Procedure(procedure) = program.routine_of(node)
            && node == program.procedure(procedure).exit
        {
            returns[procedure.index()] = true;
            pending.append(&mut waiting[procedure.index()]);
        }
        for edge in program.outgoing(node).iter().map(|&edge| program.edge(edge)) {
            match edge.action {
                Action::Call(callee) if !returns[callee.index()] => &mut waiting[callee.index()],
                _ => &mut pending,
            }
            .push(edge.target);
        }
    }
    returns
}
