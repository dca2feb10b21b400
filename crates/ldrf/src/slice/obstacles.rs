//! What keeps executions from an assertion, given nodes that none reaches.

use std::collections::VecDeque;

use ldrf_core::{
    Action, AssertionId, BinOp, Cond, EdgeId, Expr, NodeId, OnFailure, Overflow, Routine,
    Statement, Stmt,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Slicer;
use crate::Cause;

/// The most nodes that are looked at for one assertion.
const MAX_VISITED: usize = 4096;

/// Unlike the slicer's tables, these have the edges that no path leads to.
pub(crate) struct Obstacles<'a> {
    slicer: &'a Slicer<'a>,
    /// The calls or spawns of each routine.
    starts: FxHashMap<Routine, Vec<EdgeId>>,
    checks: FxHashMap<AssertionId, Vec<NodeId>>,
}

impl Slicer<'_> {
    pub(crate) fn obstacles(&self) -> Obstacles<'_> {
        let (mut starts, mut checks) = <(FxHashMap<_, Vec<_>>, FxHashMap<_, Vec<_>>)>::default();
        for (id, edge) in self.program.edges() {
            if let Some(assertion) = edge.action.statement().and_then(Statement::assertion) {
                checks.entry(assertion).or_default().push(edge.source);
            }
            let started = match edge.action {
                Action::Call(callee) => Routine::Procedure(callee),
                Action::Spawn(child) => Routine::Thread(child),
                _ => continue,
            };
            starts.entry(started).or_default().push(id);
        }
        Obstacles { slicer: self, starts, checks }
    }
}

impl Obstacles<'_> {
    fn checks(&self, assertion: AssertionId) -> &[NodeId] {
        self.checks.get(&assertion).map_or(&[], Vec::as_slice)
    }

    /// The calls or spawns that lead to `node`, if it is an entry.
    fn starts(&self, node: NodeId) -> &[EdgeId] {
        let routine = self.slicer.program.routine_of(node);
        let starts =
            self.starts.get(&routine).filter(|_| self.slicer.program.entry(routine) == node);
        starts.map_or(&[], Vec::as_slice)
    }

    fn is_on_no_path(&self, node: NodeId) -> bool {
        self.slicer.positions[node.index()] == u32::MAX
    }

    /// Up to `most` nodes from which a path leads to one of `assertions`, the nearest first. Each has a step.
    pub(crate) fn nodes_before(
        &self,
        assertions: impl Iterator<Item = AssertionId>,
        most: usize,
    ) -> Vec<NodeId> {
        let program = self.slicer.program;
        let mut pending = VecDeque::from_iter(assertions.flat_map(|it| self.checks(it)).copied());
        let (mut seen, mut nodes) = (FxHashSet::from_iter(pending.iter().copied()), Vec::new());
        while let Some(node) = pending.pop_front().filter(|_| nodes.len() < most) {
            nodes.extend((!program.outgoing(node).is_empty()).then_some(node));
            let incoming = program.incoming(node).iter().map(|&edge| program.edge(edge));
            let returns = incoming.clone().filter_map(|edge| match edge.action {
                Action::Call(callee) => Some(program.procedure(callee).exit),
                _ => None,
            });
            let starts = self.starts(node).iter().map(|&edge| program.edge(edge));
            let before = incoming.chain(starts).map(|edge| edge.source).chain(returns);
            pending.extend(before.filter(|&node| seen.insert(node)));
        }
        nodes
    }

    /// Walks back from `assertion`, which is unreachable, through the nodes that are known to be `dead`.
    /// Of the steps into those, it gives the one that says most.
    pub(crate) fn cause(&self, assertion: AssertionId, dead: &FxHashSet<NodeId>) -> Option<Cause> {
        let program = self.slicer.program;
        let is_dead = |node: NodeId| dead.contains(&node) || self.is_on_no_path(node);
        let mut pending = VecDeque::from_iter(self.checks(assertion).iter().copied());
        let (mut seen, mut causes) = (FxHashSet::from_iter(pending.iter().copied()), Vec::new());
        let mut is_cut_off = true;
        while let Some(node) = pending.pop_front().filter(|_| seen.len() < MAX_VISITED) {
            let (routine, mut before) = (program.routine_of(node), Vec::new());
            is_cut_off &= self.is_on_no_path(node);
            if node == program.entry(routine) && self.starts(node).is_empty() {
                causes.push(match routine {
                    Routine::Procedure(procedure) => Cause::NeverCalled(procedure),
                    Routine::Thread(thread) => Cause::NeverStarted(thread),
                });
            }
            let starts = self.starts(node).iter().map(|&edge| program.edge(edge).source);
            before.extend(starts.filter(|&source| is_dead(source)));
            for &id in program.incoming(node) {
                let edge = program.edge(id);
                if is_dead(edge.source) {
                    before.push(edge.source);
                    continue;
                }
                causes.extend(obstacle(id, &edge.action));
                if let Action::Call(callee) = edge.action {
                    let mut calls = self.starts(program.procedure(callee).entry).iter();
                    let never_returns =
                        calls.all(|&it| it == id || is_dead(program.edge(it).target));
                    before.extend(never_returns.then_some(program.procedure(callee).exit));
                }
            }
            pending.extend(before.into_iter().filter(|&node| seen.insert(node)));
        }
        let rank = |cause: &Cause| match cause {
            Cause::NeverCalled(_) | Cause::NeverStarted(_) => 3,
            Cause::FalseCondition(_) => 2,
            Cause::NoReturn(_) => 1,
            _ => 0,
        };
        causes.into_iter().min_by_key(rank).or(is_cut_off.then_some(Cause::NoPath))
    }
}

/// What it means that no execution gets past `edge`. `None` if its action cannot be the reason.
fn obstacle(edge: EdgeId, action: &Action) -> Option<Cause> {
    Some(match action {
        Action::Statement(statement) if Stmt::never_blocks(&[statement]) => return None,
        Action::Statement(statement) if divides_by_zero(statement) => Cause::DivisionByZero(edge),
        Action::Statement(Stmt::Assume(_)) | Action::Busy(_) => Cause::FalseCondition(edge),
        Action::Statement(Stmt::Assert(.., OnFailure::Stop)) => Cause::FailedAssertion(edge),
        Action::Statement(_) => Cause::Undefined(edge),
        Action::Release(_) | Action::ReleaseMember(..) => Cause::NotHeld(edge),
        Action::Call(_) => Cause::NoReturn(edge),
        Action::Join(_) => Cause::Deadlock(edge),
        other => return other.acquired().map(|_| Cause::Deadlock(edge)),
    })
}

/// Whether `statement`, which never completes, has a divisor of 0 or can be undefined in no other way.
fn divides_by_zero(statement: &Stmt) -> bool {
    let (mut has_zero, mut has_division, mut has_other) = (false, false, false);
    let mut look = |part: &Expr| match part {
        Expr::Binary(BinOp::Div | BinOp::Rem | BinOp::Ratio, _, divisor) => match &**divisor {
            Expr::Const(divisor) => has_zero |= divisor.is_zero(),
            _ => has_division = true,
        },
        // Of all quotients in a type, only that of its least value and -1 overflows.
        Expr::Cast(_, _, operand) if matches!(**operand, Expr::Binary(BinOp::Div, ..)) => {}
        Expr::Cast(_, Overflow::Undefined, _) | Expr::Binary(BinOp::Shl | BinOp::Shr, ..) => {
            has_other = true;
        }
        _ => {}
    };
    match statement {
        Stmt::Assign(_, value) => {
            value.for_each_part(&mut look);
            has_zero || has_division && !has_other && value.is_integer()
        }
        Stmt::Assume(Cond::Compare(_, left, right))
        | Stmt::Assert(_, Cond::Compare(_, left, right), _) => {
            [left, right].iter().for_each(|side| side.for_each_part(&mut look));
            has_zero
        }
        _ => false,
    }
}
