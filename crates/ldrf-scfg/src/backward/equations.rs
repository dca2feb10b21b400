//! The equations of a backward analysis, and their solution.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use ldrf_core::{
    Action, CallGraph, EdgeId, Mix, NodeId, ProcedureId, Routine, Statement, Thresholds, Transfer,
};

use super::effects::Effects;
use crate::Solution;

const WIDENING_DELAY: u32 = 3;
const DESCENDING_ROUNDS: usize = 2;

/// When the goal is met. Keeping the two apart lets a caller keep its locals across a call that returns.
#[derive(Clone, Copy, PartialEq)]
enum When {
    BeforeReturn,
    AfterReturn,
}

const BOTH: [When; 2] = [When::BeforeReturn, When::AfterReturn];

struct Equations<'s, 'p, D, S> {
    forward: &'s Solution<'p, D, S>,
    calls: CallGraph,
    effects: Vec<Effects>,
    /// By edge, in increasing order.
    goals: Vec<(EdgeId, D)>,
    /// By node: the forward fact, and a backward one for each `When`.
    reachable: Vec<OnceCell<D>>,
    facts: Vec<[D; 2]>,
}

/// The fact of each node.
pub(super) fn solve<D: Transfer<S> + Mix, S: Statement>(
    forward: &Solution<'_, D, S>,
    mut goals: Vec<(EdgeId, D)>,
) -> Vec<D> {
    let (program, calls) = (forward.program(), CallGraph::of(forward.program()));
    goals.sort_by_key(|(edge, _)| *edge);
    let mut equations = Equations {
        effects: Effects::by_component(program, &calls),
        reachable: vec![OnceCell::new(); program.nodes().len()],
        facts: vec![[D::bottom(), D::bottom()]; program.nodes().len()],
        forward,
        calls,
        goals,
    };
    equations.solve();
    let joined = |[mut fact, later]: [D; 2]| {
        fact.join(&later);
        fact
    };
    equations.facts.into_iter().map(joined).collect()
}

impl<D: Transfer<S> + Mix, S: Statement> Equations<'_, '_, D, S> {
    fn solve(&mut self) {
        let program = self.forward.program();
        let order: Vec<NodeId> =
            program.routines().flat_map(|it| self.calls.nodes(it).iter().rev()).copied().collect();
        let mut rank = vec![None; program.nodes().len()];
        order.iter().enumerate().for_each(|(at, node)| rank[node.index()] = Some(at));
        // Every cycle of equations passes the head of a loop, or an end of a procedure.
        let is_head = |node: NodeId| {
            let mut sources = program.incoming(node).iter().map(|&edge| program.edge(edge).source);
            let routine = program.routine_of(node);
            [program.entry(routine), program.exit(routine)].contains(&node)
                || sources
                    .any(|it| rank[it.index()].is_some() && rank[it.index()] <= rank[node.index()])
        };

        let sources = self.goals.iter().map(|(edge, _)| program.edge(*edge).source);
        let mut pending: BTreeSet<usize> = sources.filter_map(|it| rank[it.index()]).collect();
        let (mut growths, mut at) = (vec![0_u32; order.len()], 0);
        while let Some(&next) = pending.range(at..).next().or(pending.first()) {
            pending.remove(&next);
            at = next + 1;
            let (node, mut has_grown) = (order[next], false);
            for when in BOTH {
                let newer = self.evaluate(node, when);
                let fact = &mut self.facts[node.index()][when as usize];
                if newer.is_bottom() || newer.leq(fact) {
                    continue;
                }
                has_grown = true;
                match is_head(node) {
                    false => *fact = newer,
                    true if growths[next] < WIDENING_DELAY => _ = fact.join(&newer),
                    true => fact.widen(&newer, &Thresholds::NONE),
                }
            }
            if has_grown {
                growths[next] = growths[next].saturating_add(1);
                pending.extend(self.dependents(node).iter().filter_map(|it| rank[it.index()]));
            }
        }

        // What the equations give for sound facts is sound.
        let has_widened = growths.iter().any(|count| *count > WIDENING_DELAY);
        let rounds = if has_widened { DESCENDING_ROUNDS } else { 0 };
        for &node in (0..rounds).flat_map(|_| &order) {
            for when in BOTH {
                let newer = self.evaluate(node, when);
                self.facts[node.index()][when as usize].meet(&newer);
            }
        }
    }

    /// The nodes whose equations mention `node`.
    fn dependents(&self, node: NodeId) -> Vec<NodeId> {
        let (program, mut nodes) = (self.forward.program(), Vec::new());
        for edge in program.incoming(node).iter().map(|&edge| program.edge(edge)) {
            nodes.push(edge.source);
            if let Action::Call(callee) = edge.action {
                nodes.push(program.procedure(callee).exit);
            }
        }
        if let Routine::Procedure(procedure) = program.routine_of(node)
            && node == program.procedure(procedure).entry
        {
            nodes.extend(self.calls.callers(procedure).iter().map(|&it| program.edge(it).source));
        }
        nodes
    }

    fn fact(&self, node: NodeId, when: When) -> &D {
        &self.facts[node.index()][when as usize]
    }

    fn evaluate(&self, node: NodeId, when: When) -> D {
        let (program, mut fact) = (self.forward.program(), D::bottom());
        let mut add = |mut part: D| {
            if !part.is_bottom() {
                part.meet(self.reachable[node.index()].get_or_init(|| self.forward.fact(node)));
                part.retain(|var| {
                    var.index() < program.vars().len() && self.forward.ownership().owns(node, var)
                });
                fact.join(&part);
            }
        };
        for &edge in program.outgoing(node) {
            add(self.before(edge, when));
            if when == When::BeforeReturn {
                let from = self.goals.partition_point(|(other, _)| *other < edge);
                let goals = self.goals[from..].iter().take_while(|(other, _)| *other == edge);
                goals.for_each(|(_, goal)| add(goal.clone()));
                if let Action::Call(callee) = program.edge(edge).action {
                    add(self.at_call(callee, When::BeforeReturn));
                }
            }
        }
        if let (Routine::Procedure(procedure), When::AfterReturn) = (program.routine_of(node), when)
            && node == program.procedure(procedure).exit
        {
            for &call in self.calls.callers(procedure) {
                let resumed = BOTH.map(|when| self.fact(program.edge(call).target, when));
                resumed.into_iter().for_each(|fact| add(self.without_locals(fact)));
            }
        }
        fact
    }

    /// The states from which `edge` leads into the fact of its target.
    fn before(&self, id: EdgeId, when: When) -> D {
        let program = self.forward.program();
        let edge = program.edge(id);
        let mut fact = self.fact(edge.target, when).clone();
        match &edge.action {
            _ if fact.is_bottom() => {}
            Action::Statement(statement) if statement.writes().is_empty() => {
                fact.meet(&self.forward.operands(id));
                fact.apply(statement);
            }
            Action::Statement(statement) => {
                let mut unwritten = fact.clone();
                unwritten.forget(&statement.writes());
                fact.apply_backward(statement);
                fact.meet(&unwritten);
                fact.meet(&self.forward.operands(id));
            }
            Action::Call(callee) => {
                let effects = &self.effects[self.calls.component(*callee)];
                fact.retain(|var| effects.spare(program.var(var)));
                fact.meet(&self.at_call(*callee, When::AfterReturn));
            }
            _ => {}
        }
        fact
    }

    fn at_call(&self, callee: ProcedureId, when: When) -> D {
        self.without_locals(self.fact(self.forward.program().procedure(callee).entry, when))
    }

    /// In a recursion, the locals on the two sides of a call are other variables under the same names.
    fn without_locals(&self, fact: &D) -> D {
        let mut fact = fact.clone();
        fact.retain(|var| self.forward.program().var(var).scope.routine().is_none());
        fact
    }
}
