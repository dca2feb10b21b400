//! Statements other than loops.

use ldrf_core::{Action, Comparison, Cond, Expr, OnFailure, Stmt as Step};

use super::Lowerer;
use super::order::Effect;
use crate::c::ast::{Arm, ExprId, LabelId, Stmt, Switch};
use crate::c::graph::{Node, Role};
use crate::c::types::Integer;

impl Lowerer<'_> {
    pub(super) fn statement(&mut self, statement: &Stmt) {
        self.nested(|this| match statement {
            Stmt::Expr(expr) => this.effect(*expr),
            Stmt::Declare(variable) => this.declare(*variable),
            Stmt::Block(statements) => {
                statements.iter().for_each(|statement| this.statement(statement))
            }
            Stmt::If(arms) => this.branches(arms),
            Stmt::Loop(repetition) => this.repetition(repetition),
            Stmt::Switch(switch) => this.switch(switch),
            Stmt::Label(label) => {
                let node = this.label(*label);
                this.arrive(node);
            }
            Stmt::Goto(label, pos) => {
                let node = this.label(*label);
                this.pos = *pos;
                this.leave(Some(node));
            }
            Stmt::Asm(asm) if asm.is_inert && asm.outputs.is_empty() && asm.inputs.is_empty() => {}
            Stmt::Asm(asm) => {
                this.pos = asm.pos;
                this.refuse("inline assembly");
            }
            Stmt::ComputedGoto(_, pos) | Stmt::NonLocalGoto(_, _, pos) => {
                this.pos = *pos;
                this.refuse("a computed `goto`");
            }
            Stmt::Break(pos) => {
                this.pos = *pos;
                this.leave(this.frame.on_break);
            }
            Stmt::Continue(pos) => {
                this.pos = *pos;
                this.leave(this.frame.on_continue);
            }
            Stmt::Return(value, pos) => this.give_back(*value, *pos),
        });
    }

    /// Jumps to `target`, which may be outside the expression that the statement is in.
    pub(super) fn leave(&mut self, target: Option<Node>) {
        if self.frame.blocks > 0 {
            self.effect = Effect::Acts;
        }
        match target {
            Some(target) => self.jump(target),
            None => self.refuse("a jump out of the head of a loop"),
        }
    }

    fn label(&mut self, label: LabelId) -> Node {
        *self.frame.labels.entry(label).or_insert_with(|| self.graph.node())
    }

    fn branches(&mut self, arms: &[Arm]) {
        if let Some((condition, index, fails_if)) = self.as_assertion(arms) {
            let test = self.test(condition);
            return self.assert(index, if fails_if { !test } else { test }, OnFailure::Stop);
        }
        let (end, guards) = (self.graph.node(), self.guards);
        let mut is_reached = true;
        for arm in arms {
            if !is_reached && !arm.has_labels {
                continue;
            }
            let (openings, closings) = (self.openings, self.closings);
            let test =
                arm.condition.map_or(Cond::Const(true).into(), |condition| self.test(condition));
            let first_edge = self.graph.edges.len();
            let (constant, (holds, fails)) = (test.as_constant(), self.branch(test));
            self.guards = guards + 1;
            if constant != Some(false) || arm.has_labels {
                self.here = holds;
                self.statement(&arm.body);
                if self.openings - openings > self.closings - closings && constant.is_none() {
                    self.mark_telltales(first_edge);
                }
                self.edge(self.here, end, Action::Skip);
            }
            // A jump into a condition's statement expression may bring control back to life.
            is_reached = (is_reached || arm.has_labels) && constant != Some(true);
            self.here = fails;
        }
        self.guards = guards;
        self.arrive(end);
    }

    /// Keeps paths apart by what tells of a short branch that takes a lock or starts a thread: the
    /// variable that its first edge tests, and the flags that it sets.
    fn mark_telltales(&mut self, first_edge: usize) {
        const SHORT: usize = 24;
        let edges = self.graph.edges.get(first_edge..).unwrap_or_default();
        for (index, edge) in edges.iter().enumerate().filter(|_| edges.len() <= SHORT) {
            let var = match edge.action.statement() {
                Some(Step::Assume(Cond::Compare(
                    Comparison::Eq | Comparison::Ne,
                    Expr::Var(var),
                    Expr::Const(_),
                ))) if index == 0 => var,
                Some(Step::Assign(var, Expr::Const(_))) => var,
                _ => continue,
            };
            let variable = &mut self.graph.variables[var.index()];
            if variable.role == Role::Plain {
                variable.role = Role::Outcome;
            }
        }
    }

    /// For `if (c) fail();` and `if (c) ; else fail();`, as `assert` expands to: the condition, the
    /// assertion, and the value of the condition at which it fails.
    fn as_assertion(&self, arms: &[Arm]) -> Option<(ExprId, u32, bool)> {
        let (condition, failing) = match arms {
            [only] => (only.condition?, only),
            [
                first @ Arm { body: Stmt::Block(nothing), .. },
                second @ Arm { condition: None, .. },
            ] if nothing.is_empty() => (first.condition?, second),
            _ => return None,
        };
        let index = self.failure_at_start(&failing.body).filter(|_| !failing.has_labels)?;
        Some((condition, index, arms.len() == 1))
    }

    fn switch(&mut self, switch: &Switch) {
        let value = self
            .integer(switch.value, self.unit[switch.value].ty.as_integer().unwrap_or(Integer::Int));
        let (value, end) = (self.stable(value), self.graph.node());
        let default = switch.default.map_or(end, |label| self.label(label));
        let mut ways: Vec<_> = switch
            .cases
            .iter()
            .map(|case| (value.within((case.low, case.high)), self.label(case.label)))
            .collect();
        let gaps = value.outside(switch.cases.iter().map(|case| (case.low, case.high)));
        ways.extend(gaps.into_iter().map(|gap| (Some(gap), default)));
        self.spend(ways.len());
        for (cond, target) in ways {
            let node = self.provided(self.here, cond.unwrap_or(false.into()));
            self.edge(node, target, Action::Skip);
        }
        self.here = self.graph.node();
        let outer = self.frame.on_break.replace(end);
        self.guarded(|this| this.statement(&switch.body));
        self.frame.on_break = outer;
        // The next trip of an unrolled loop needs labels of its own.
        for label in switch.cases.iter().map(|case| case.label).chain(switch.default) {
            self.frame.labels.remove(&label);
        }
        self.arrive(end);
    }
}
