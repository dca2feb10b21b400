//! Adding steps and variables to the graph.

use ldrf_core::{Action, Cond, Expr, LockId, LockKind, Scope, Stmt, SyncModel, ThreadId, Var};

use super::Lowerer;
use super::order::Effect;
use super::scalar::Scalar;
use crate::c::graph::{Edge, Node, Role, Variable, for_each_read};
use crate::limits;

impl Lowerer<'_> {
    pub(super) fn edge(&mut self, from: Node, to: Node, action: Action) {
        match &action {
            Action::Statement(Stmt::Assign(target, _)) => self.stores[target.index()] += 1,
            Action::Acquire(_) | Action::Spawn(_) => self.openings += 1,
            Action::Release(_) | Action::Join(_) => self.closings += 1,
            _ => {}
        }
        for_each_read(&action, &mut |var| {
            self.visible_steps += usize::from(self.graph.variables[var.index()].is_aliased)
        });
        if !matches!(action, Action::Skip | Action::Statement(Stmt::Assign(..) | Stmt::Assume(_))) {
            self.effect = Effect::Acts;
        }
        self.steps += usize::from(action != Action::Skip);
        if self.steps > limits::STEPS {
            return self.fail_on_size(limits::STEPS, "steps");
        }
        self.graph.edges.push(Edge { from, to, action, pos: self.pos });
    }

    /// Adds a step from `from` to a new node.
    pub(super) fn step(&mut self, from: Node, action: impl Into<Action>) -> Node {
        let to = self.graph.node();
        self.edge(from, to, action.into());
        to
    }

    pub(super) fn emit(&mut self, action: impl Into<Action>) {
        self.here = self.step(self.here, action);
    }

    pub(super) fn assign(&mut self, target: Var, value: impl Into<Expr>) {
        self.emit(Stmt::assign(target, value));
    }

    /// A node that control reaches from `from` if `cond` holds.
    pub(super) fn provided(&mut self, from: Node, cond: Cond) -> Node {
        match cond {
            Cond::Const(true) => self.step(from, Action::Skip),
            Cond::Const(false) => self.graph.node(),
            cond => self.step(from, Stmt::Assume(cond)),
        }
    }

    /// Goes on only if `cond` holds.
    pub(super) fn assume(&mut self, cond: Cond) {
        self.effect = Effect::Acts;
        self.here = self.provided(self.here, cond);
    }

    /// Marks the current path as one that the real program may not have, so that it is no witness.
    /// The real one may wait here for another thread.
    pub(super) fn taint(&mut self) {
        self.graph.sync_model = SyncModel::Partial;
        self.assume(Scalar::unknown((0, 1)).expr.eq(1));
    }

    /// Ends the current path.
    pub(super) fn stop(&mut self) {
        self.assume(false.into());
    }

    /// Leads the current path to `target`. What follows is out of reach.
    pub(super) fn jump(&mut self, target: Node) {
        self.edge(self.here, target, Action::Skip);
        self.here = self.graph.node();
    }

    /// Leads the current path to `target` and goes on from there.
    pub(super) fn arrive(&mut self, target: Node) {
        self.edge(self.here, target, Action::Skip);
        self.here = target;
    }

    /// Lowers one path from each of `starts`, and lets them meet.
    pub(super) fn paths<T>(
        &mut self,
        starts: impl IntoIterator<Item = (Node, T)>,
        mut lower: impl FnMut(&mut Self, T),
    ) {
        let end = self.graph.node();
        for (start, case) in starts {
            self.here = start;
            self.guarded(|this| lower(this, case));
            self.edge(self.here, end, Action::Skip);
        }
        self.here = end;
    }

    /// Lowers a path for when `cond` holds and one for when it does not.
    pub(super) fn either(&mut self, cond: Cond, lower: impl FnMut(&mut Self, bool)) {
        let starts = [
            (self.provided(self.here, cond.clone()), true),
            (self.provided(self.here, !cond), false),
        ];
        self.paths(starts, lower);
    }

    /// Lowers a path for each of `cases`, any of which may be taken.
    pub(super) fn any_of<T>(
        &mut self,
        cases: impl IntoIterator<Item = T>,
        lower: impl FnMut(&mut Self, T),
    ) {
        let starts: Vec<_> =
            cases.into_iter().map(|case| (self.step(self.here, Action::Skip), case)).collect();
        self.paths(starts, lower);
    }

    pub(super) fn variable(&mut self, variable: Variable) -> Var {
        self.graph.variables.push(variable);
        self.stores.push(0);
        Var::integer(self.stores.len() as u32 - 1)
    }

    pub(super) fn temporary(&mut self, role: Role) -> Var {
        let (name, scope) = (
            format!("tmp{}", self.stores.len()),
            Scope::Temporary(ThreadId::new(self.thread.index)),
        );
        self.variable(Variable { name, scope, role, is_aliased: false })
    }

    pub(super) fn new_lock(&mut self, name: String, kind: LockKind) -> LockId {
        self.graph.locks.push((name, kind));
        LockId::new(self.graph.locks.len() - 1)
    }

    /// The value that `scalar` has now, in a variable that nothing else assigns.
    pub(super) fn snapshot(&mut self, scalar: Scalar) -> Scalar {
        if scalar.as_constant().is_some() {
            return scalar;
        }
        let temporary = self.temporary(Role::Plain);
        self.assign(temporary, scalar.expr);
        Scalar::variable(temporary, scalar.range)
    }

    /// `scalar` in a form that may be evaluated later and more than once.
    pub(super) fn stable(&mut self, scalar: Scalar) -> Scalar {
        const SMALL: u16 = 8;
        let mut is_stable = scalar.size <= SMALL;
        scalar.expr.for_each_part(&mut |part| match part {
            Expr::Var(var) => is_stable &= !self.graph.variables[var.index()].is_aliased,
            Expr::Nondet(..) => is_stable = false,
            _ => {}
        });
        if is_stable { scalar } else { self.snapshot(scalar) }
    }

    /// Asks for paths to be kept apart by the value of `scalar`, if it is a variable.
    pub(super) fn mark_outcome(&mut self, scalar: &Scalar) {
        if let Expr::Var(var) = scalar.expr {
            self.graph.variables[var.index()].role = Role::Outcome;
        }
    }
}
