//! Conditions, and the assertions about them.

use ldrf_core::{Action, AssertionId, Comparison, Cond, OnFailure, Stmt as Step};

use super::Lowerer;
use super::expression::Usage;
use super::order::Use;
use super::scalar::Scalar;
use super::value::{Slot, Value};
use crate::c::ast::{ExprId, ExprKind, Stmt};
use crate::c::graph::{Node, Role};
use crate::c::types::{Integer, Type};

/// More comparisons than this are not put in one step.
const COMPARISONS: usize = 100;

/// A condition that has been lowered.
pub(super) enum Test {
    /// One that is still to be evaluated at the current node, with its number of comparisons.
    Pure(Cond, usize),
    /// The nodes that control has reached if it holds, and if not.
    Branched(Node, Node),
}

impl From<Cond> for Test {
    fn from(cond: Cond) -> Self {
        Self::Pure(cond, 1)
    }
}

impl std::ops::Not for Test {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Pure(cond, size) => Self::Pure(!cond, size),
            Self::Branched(holds, fails) => Self::Branched(fails, holds),
        }
    }
}

impl Test {
    pub(super) fn as_constant(&self) -> Option<bool> {
        if let Self::Pure(Cond::Const(holds), _) = self { Some(*holds) } else { None }
    }
}

impl Lowerer<'_> {
    pub(super) fn test(&mut self, expr: ExprId) -> Test {
        let (unit, kind) = (self.unit, &self.unit[expr].kind);
        let test = self.nested(|this| match *kind {
            _ if this.schedule.is_some() && kind.is_sequenced() => {
                this.value(expr).is_true().into()
            }
            ExprKind::Convert(operand) if keeps_truth(unit[operand].ty, unit[expr].ty) => {
                this.test(operand)
            }
            ExprKind::Comma(first, second) => {
                this.effect(first);
                this.test(second)
            }
            ExprKind::Not(_) | ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Compare(..) => {
                this.test_operator(expr)
            }
            _ => this.value(expr).is_true().into(),
        });
        test.unwrap_or(Cond::Const(false).into())
    }

    /// Lowers the comparison or logical operator at the top of `expr`.
    pub(super) fn test_operator(&mut self, expr: ExprId) -> Test {
        match self.unit[expr].kind {
            ExprKind::Not(operand) => !self.test(operand),
            ExprKind::And(first, second) => {
                let first = self.test(first);
                self.both(first, second, Self::test)
            }
            ExprKind::Or(first, second) => {
                let first = !self.test(first);
                !self.both(first, second, |this, second| !this.test(second))
            }
            ExprKind::Compare(comparison, left, right) => {
                let values = self.values(&[left, right], Use::Together);
                self.pos = self.unit[expr].pos;
                self.compare(comparison, &values[0], &values[1]).into()
            }
            _ => self.test(expr),
        }
    }

    pub(super) fn compare(&self, comparison: Comparison, left: &Value, right: &Value) -> Cond {
        match (left, right) {
            (Value::Integer(left), Value::Integer(right)) => {
                left.clone().compare(comparison, right.clone())
            }
            (Value::Pointer(left), Value::Pointer(right)) => {
                self.compare_pointers(comparison, left, right)
            }
            _ => Value::Opaque.is_true(),
        }
    }

    /// `first`, and then what `lower` makes of `second`.
    fn both(
        &mut self,
        first: Test,
        second: ExprId,
        lower: impl FnOnce(&mut Self, ExprId) -> Test,
    ) -> Test {
        match first.as_constant() {
            Some(true) => return lower(self, second),
            Some(false) if !self.unit[second].traits.has_labels => return first,
            _ => {}
        }
        let (start, middle) = (self.here, self.graph.node());
        self.here = middle;
        let second = self.guarded(|this| lower(this, second));
        match (first, second) {
            (Test::Pure(first, size), Test::Pure(second, more))
                if self.here == middle && size + more <= COMPARISONS =>
            {
                self.here = start;
                Test::Pure(
                    if second == Cond::Const(true) { first } else { first.and(second) },
                    size + more,
                )
            }
            (first, second) => {
                let (holds, fails_late) = self.branch(second);
                self.here = start;
                let (goes_on, fails) = self.branch(first);
                self.edge(goes_on, middle, Action::Skip);
                self.edge(fails_late, fails, Action::Skip);
                Test::Branched(holds, fails)
            }
        }
    }

    /// The nodes that control reaches if `test` holds, and if not.
    pub(super) fn branch(&mut self, test: Test) -> (Node, Node) {
        match test {
            Test::Pure(cond, _) => {
                (self.provided(self.here, cond.clone()), self.provided(self.here, !cond))
            }
            Test::Branched(holds, fails) => (holds, fails),
        }
    }

    /// 1 if `test` holds, and otherwise 0.
    pub(super) fn indicator(&mut self, test: Test) -> Scalar {
        if let Some(holds) = test.as_constant() {
            return Scalar::constant(holds.into());
        }
        let ((holds, fails), mut slot) = (self.branch(test), Slot::new(Type::INT, Role::Flag));
        self.paths([(holds, 1), (fails, 0)], |this, value| {
            this.put(&mut slot, Value::constant(value))
        });
        let value = self.take(slot);
        self.as_integer(value, Integer::Int)
    }

    pub(super) fn choice(
        &mut self,
        site: ExprId,
        condition: ExprId,
        arms: [ExprId; 2],
        usage: Usage,
    ) -> Value {
        let unit = self.unit;
        let test = self.test(condition);
        if let (true, Some(index)) = (self.does_nothing(arms[0]), self.failure_in(arms[1])) {
            self.assert(index, test, OnFailure::Stop);
            return Value::Opaque;
        }
        if let Some(holds) = test.as_constant().filter(|_| !unit[site].traits.has_labels) {
            return self.evaluate(arms[usize::from(!holds)], usage);
        }
        let mut slot =
            self.slot(if usage == Usage::Value { unit[site].ty } else { Type::VOID }, site);
        let (holds, fails) = self.branch(test);
        self.paths([(holds, arms[0]), (fails, arms[1])], |this, arm| {
            let value = this.evaluate(arm, usage);
            this.put(&mut slot, value);
        });
        self.take(slot)
    }

    fn does_nothing(&self, expr: ExprId) -> bool {
        self.unit[expr].ty == Type::VOID
            && self.unit.constant(self.unit.unconverted(expr)).is_some()
    }

    /// The assertion that fails whenever `expr` is evaluated.
    fn failure_in(&self, expr: ExprId) -> Option<u32> {
        match self.unit[self.unit.unconverted(expr)].kind {
            ExprKind::Assert { index, condition: None, .. } => Some(index),
            _ => None,
        }
    }

    /// The assertion that fails as the first thing that `statement` does.
    pub(super) fn failure_at_start(&self, mut statement: &Stmt) -> Option<u32> {
        loop {
            match statement {
                Stmt::Block(statements) => statement = statements.first()?,
                Stmt::Expr(expr) => return self.failure_in(*expr),
                _ => return None,
            }
        }
    }

    pub(super) fn assert(&mut self, index: u32, test: Test, on_failure: OnFailure) {
        let assert = |cond| Step::Assert(AssertionId::new(index as usize), cond, on_failure);
        self.pos =
            self.unit.assertions.get(index as usize).map_or(self.pos, |assertion| assertion.pos);
        match test {
            Test::Pure(cond, _) => {
                let always_stops = cond == Cond::Const(false) && on_failure == OnFailure::Stop;
                self.emit(assert(cond));
                if always_stops {
                    self.stop();
                }
            }
            Test::Branched(holds, fails) => {
                self.paths([(holds, true), (fails, false)], |this, holds| {
                    this.assert(index, Cond::Const(holds).into(), on_failure);
                })
            }
        }
    }
}

/// Whether converting between these types leaves zero, and only zero, zero.
fn keeps_truth(from: Type, to: Type) -> bool {
    to == Type::BOOL
        || from.as_integer().zip(to.as_integer()).is_some_and(|(from, to)| from.size() <= to.size())
}
