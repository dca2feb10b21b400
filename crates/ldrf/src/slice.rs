//! The part of a program that some assertions depend on.
//!
//! A slice skips statements and spawns. It keeps every write to a variable that it reads, so it has at
//! least the executions of the program, as far as its variables go.

use ldrf_core::{Action, AssertionId, EdgeId, NodeId, Program, Statement, Stmt, ThreadId, Var};

/// After this many rounds of finding branches that matter, the slice is the whole program.
const MAX_ROUNDS: usize = 12;

/// Tables from which the slices of one program are cut.
pub(crate) struct Slicer<'p> {
    program: &'p Program,
    /// By variable.
    writers: Vec<Vec<EdgeId>>,
    /// By thread.
    spawns: Vec<Vec<EdgeId>>,
    postorders: Vec<Vec<NodeId>>,
    /// By assertion.
    checks: Vec<Vec<EdgeId>>,
}

/// The variables and threads that matter.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Slice {
    vars: Vec<bool>,
    threads: Vec<bool>,
}

impl<'p> Slicer<'p> {
    pub(crate) fn new(program: &'p Program) -> Self {
        let mut writers = vec![Vec::new(); program.vars().len()];
        let mut spawns = vec![Vec::new(); program.threads().len()];
        let mut checks = vec![Vec::new(); program.assertions().len()];
        for (id, edge) in program.edges() {
            match &edge.action {
                Action::Spawn(child) => spawns[child.index()].push(id),
                Action::Statement(statement) => {
                    statement.writes().iter().for_each(|var| writers[var.index()].push(id));
                    statement.assertion().into_iter().for_each(|a| checks[a.index()].push(id));
                }
                _ => {}
            }
        }
        let mut seen = vec![false; program.nodes().len()];
        let postorders = program.threads().map(|(_, t)| postorder(program, t.entry, &mut seen));
        Self { program, writers, spawns, postorders: postorders.collect(), checks }
    }

    /// The edges that check `assertion`.
    pub(crate) fn checks(&self, assertion: AssertionId) -> &[EdgeId] {
        &self.checks[assertion.index()]
    }

    pub(crate) fn slice(&self, assertions: &[AssertionId]) -> Slice {
        let program = self.program;
        let mut slice = Slice {
            vars: vec![false; self.writers.len()],
            threads: vec![false; self.spawns.len()],
        };
        let mut needed = vec![false; program.edges().len()];
        let mut pending: Vec<EdgeId> =
            assertions.iter().flat_map(|&a| self.checks(a)).copied().collect();
        for _ in 0..MAX_ROUNDS {
            while let Some(id) = pending.pop() {
                let (edge, thread) = (program.edge(id), program.thread_of(program.edge(id).source));
                needed[id.index()] = true;
                if !std::mem::replace(&mut slice.threads[thread.index()], true) {
                    pending.extend(&self.spawns[thread.index()]);
                }
                for var in &edge.action.statement().map(Statement::reads).unwrap_or_default() {
                    if !std::mem::replace(&mut slice.vars[var.index()], true) {
                        pending.extend(&self.writers[var.index()]);
                    }
                }
            }
            pending = self.deciding_guards(&slice, &needed);
            if pending.is_empty() {
                return slice;
            }
        }
        Slice { vars: vec![true; self.writers.len()], threads: vec![true; self.spawns.len()] }
    }

    /// The guards, not yet needed, that block or that choose between paths which differ in what is.
    fn deciding_guards(&self, slice: &Slice, needed: &[bool]) -> Vec<EdgeId> {
        let program = self.program;
        let matters = |id: EdgeId| match program.edge(id).action {
            Action::Join(thread) => slice.has_thread(thread),
            _ => needed[id.index()],
        };
        let is_guard =
            |id: &EdgeId| matches!(program.edge(*id).action, Action::Statement(Stmt::Assume(_)));
        // For each node, the first node after it at which something matters.
        let mut next: Vec<NodeId> = program.nodes().collect();
        let mut guards = Vec::new();
        let threads = program.threads().filter(|(thread, _)| slice.has_thread(*thread));
        for &node in threads.flat_map(|(thread, _)| &self.postorders[thread.index()]) {
            let edges = program.outgoing(node);
            let mut targets = edges.iter().map(|&id| next[program.edge(id).target.index()]);
            let Some(first) = targets.next() else { continue };
            let blocks = matches!(edges, [only] if is_guard(only));
            if blocks
                || !targets.all(|target| target == first)
                || edges.iter().any(|&id| matters(id))
            {
                guards.extend(
                    edges.iter().copied().filter(is_guard).filter(|id| !needed[id.index()]),
                );
            } else {
                next[node.index()] = first;
            }
        }
        guards
    }

    /// The program under the same identifiers, with a skip for each step outside `slice`.
    pub(crate) fn cut(&self, slice: &Slice) -> Program {
        let mut builder = self.program.rewrite(|_, statement| {
            let is_inside = statement.writes().iter().all(|var| slice.has_var(var))
                && statement.reads().iter().all(|var| slice.has_var(var));
            if is_inside { statement.clone().into() } else { Action::Skip }
        });
        for (id, edge) in self.program.edges() {
            if matches!(edge.action, Action::Spawn(t) | Action::Join(t) if !slice.has_thread(t)) {
                builder.replace_edge(id, edge.target, Action::Skip);
            }
        }
        builder.build().expect("skipping steps keeps a program valid")
    }
}

impl Slice {
    /// An analysis that trusts in race freedom follows every synchronisation, and a thread that has no
    /// part in the slice may still be what orders two accesses.
    pub(crate) fn keep_all_threads(&mut self) {
        self.threads.fill(true);
    }

    fn has_var(&self, var: Var) -> bool {
        self.vars[var.index()]
    }

    fn has_thread(&self, thread: ThreadId) -> bool {
        self.threads[thread.index()]
    }
}

fn postorder(program: &Program, entry: NodeId, seen: &mut [bool]) -> Vec<NodeId> {
    let (mut order, mut stack) = (Vec::new(), vec![(entry, program.outgoing(entry).iter())]);
    seen[entry.index()] = true;
    while let Some((node, edges)) = stack.last_mut() {
        match edges.next().map(|&edge| program.edge(edge).target) {
            Some(next) if std::mem::replace(&mut seen[next.index()], true) => {}
            Some(next) => stack.push((next, program.outgoing(next).iter())),
            None => {
                order.push(*node);
                stack.pop();
            }
        }
    }
    order
}
