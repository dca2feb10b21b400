//! Statements.

use ldrf_core::{AssertionId, BinOp, Comparison, OnFailure};

use super::Simplifier;
use super::place::Place;
use crate::c::ast::{Arm, ExprId, ExprKind, Loop, Stmt, Switch, VariableId};
use crate::ir::{Cond, CountedLoop, Expr, Instr, Node, Sort};

/// What an arm of a choice does.
#[derive(Clone, Copy)]
pub(super) enum Outcome {
    Nothing,
    /// It is the call of a function such as `__assert_fail`.
    Fails(ExprId, AssertionId),
    Other,
}

impl Simplifier<'_, '_> {
    /// Translates a scope, whose value `last` gives.
    pub(super) fn block<T>(&mut self, statements: &[Stmt], last: impl FnOnce(&mut Self) -> T) -> T {
        let depth = self.jumps.cleanups.len();
        if statements
            .iter()
            .any(|it| matches!(it, Stmt::Declare(id) if self.unit[*id].cleanup.is_some()))
        {
            self.note_scopes(statements, depth);
        }
        statements.iter().for_each(|statement| self.statement(statement));
        let value = last(self);
        self.clean_up(depth);
        self.jumps.cleanups.truncate(depth);
        value
    }

    fn statement(&mut self, statement: &Stmt) {
        if let Stmt::Goto(_, pos)
        | Stmt::ComputedGoto(_, pos)
        | Stmt::NonLocalGoto(.., pos)
        | Stmt::Break(pos)
        | Stmt::Continue(pos)
        | Stmt::Return(_, pos) = statement
        {
            self.code.pos = *pos;
        }
        match statement {
            Stmt::Expr(expr) => self.perform(*expr),
            Stmt::Declare(variable) => self.declare(*variable),
            Stmt::Block(statements) => self.block(statements, |_| {}),
            Stmt::If(arms) => self.arms(arms),
            Stmt::Loop(repeat) => self.repeat(repeat),
            Stmt::Switch(switch) => self.switch(switch),
            Stmt::Label(label) => {
                let node = self.label_node(*label);
                self.code.arrive(node);
            }
            Stmt::Goto(label, _) => self.goto(*label),
            Stmt::ComputedGoto(address, _) => self.computed_goto(*address),
            Stmt::NonLocalGoto(function, label, _) => self.goto_parent(*function, *label),
            Stmt::Asm(asm) => self.assembly(asm),
            Stmt::Break(_) => self.leave(self.jumps.breaks.last().copied()),
            Stmt::Continue(_) => self.leave(self.jumps.continues.last().copied()),
            Stmt::Return(value, _) => {
                match value {
                    Some(value) => self.return_value(*value),
                    None => self.return_nothing(),
                }
                self.leave(Some((self.jumps.end, 0)));
            }
        }
    }

    fn return_value(&mut self, expr: ExprId) {
        let ty = self.unit[expr].ty.unqualified();
        let place = self.result_address.map(|reg| Place::at(Expr::Reg(reg)));
        match place.or(self.code.function.result.map(Place::Register)) {
            Some(place) => {
                let value = self.full_value(expr);
                self.store(place, ty, value);
            }
            None => self.perform(expr),
        }
    }

    pub(super) fn return_nothing(&mut self) {
        let Some(result) = self.code.function.result else { return };
        let is_main = self.source.is_some_and(|it| self.unit[it].name == "main");
        let unset =
            self.code.unset(self.code.function.sort(result), "a result that is not returned");
        self.code.set(result, if is_main { Expr::Const(0) } else { unset });
    }

    fn arms(&mut self, arms: &[Arm]) {
        let outcomes = match arms {
            [Arm { condition: Some(condition), body }] => {
                Some((*condition, [self.outcome(body), Outcome::Nothing]))
            }
            [Arm { condition: Some(condition), body }, Arm { condition: None, body: other }] => {
                Some((*condition, [body, other].map(|it| self.outcome(it))))
            }
            _ => None,
        };
        if outcomes.is_some_and(|(condition, outcomes)| self.guarded_failure(condition, outcomes)) {
            return;
        }
        let end = self.code.node();
        for arm in arms {
            let [yes, no] = [(); 2].map(|()| self.code.node());
            match arm.condition {
                Some(condition) => self.branch(condition, yes, no),
                None => self.code.jump(yes),
            }
            self.code.here = yes;
            self.statement(&arm.body);
            self.code.arrive(end);
            self.code.here = no;
        }
        self.code.arrive(end);
    }

    fn outcome(&self, statement: &Stmt) -> Outcome {
        match statement {
            Stmt::Expr(expr) => self.outcome_of(*expr),
            Stmt::Block(statements) => match &statements[..] {
                [] => Outcome::Nothing,
                [only] => self.outcome(only),
                _ => Outcome::Other,
            },
            _ => Outcome::Other,
        }
    }

    pub(super) fn outcome_of(&self, expr: ExprId) -> Outcome {
        let expr = self.unit.unconverted(expr);
        match self.unit[expr].kind {
            ExprKind::Integer(_) => Outcome::Nothing,
            ExprKind::Assert { index, condition: None, then_calls: None, .. } => {
                Outcome::Fails(expr, AssertionId::new(index as usize))
            }
            _ => Outcome::Other,
        }
    }

    /// Translates a choice between failing and nothing, which is what the `assert` macro gives, as the
    /// claim that it is. Returns whether it is one.
    pub(super) fn guarded_failure(&mut self, condition: ExprId, outcomes: [Outcome; 2]) -> bool {
        let (failure, id, must_hold) = match outcomes {
            [Outcome::Nothing, Outcome::Fails(failure, id)] => (failure, id, true),
            [Outcome::Fails(failure, id), Outcome::Nothing] => (failure, id, false),
            _ => return false,
        };
        let value = self.full_value(condition);
        let cond = self.truth(value, self.sort_of(condition));
        self.code.pos = self.unit[failure].pos;
        self.code.push(Instr::Assert(id, if must_hold { cond } else { !cond }, OnFailure::Stop));
        true
    }

    fn repeat(&mut self, repeat: &Loop) {
        let [head, body, step, end] = [(); 4].map(|()| self.code.node());
        let (depth, subscripts) = (self.jumps.cleanups.len(), self.subscripts.len());
        self.code.jump(if repeat.tests_first { head } else { body });
        self.code.here = head;
        self.branch(repeat.condition, body, end);

        self.code.here = body;
        self.jumps.breaks.push((end, depth));
        self.jumps.continues.push((step, depth));
        self.statement(&repeat.body);
        self.jumps.breaks.pop();
        self.jumps.continues.pop();
        self.code.arrive(step);
        repeat.step.into_iter().for_each(|step| self.perform(step));
        self.code.jump(head);

        let counted = self.counted(repeat, head, subscripts);
        self.code.function.loops.extend(counted);
        self.code.here = end;
    }

    /// How the loop seems to count. The indices in it are those from `subscripts` on.
    fn counted(&mut self, repeat: &Loop, head: Node, subscripts: usize) -> Option<CountedLoop> {
        let unit = self.unit;
        let ExprKind::Compare(comparison, left, right) = unit[repeat.condition].kind else {
            return None;
        };
        if !repeat.tests_first || !self.is_tree(repeat.condition) {
            return None;
        }
        let mut last = &repeat.body;
        while let Stmt::Block(statements) = last {
            let Some(inner) = statements.last() else { break };
            last = inner;
        }
        let step = repeat.step.or(if let Stmt::Expr(step) = last { Some(*step) } else { None })?;
        let sides = [(left, comparison, right), (right, comparison.mirrored(), left)];
        sides.into_iter().find_map(|(counter, comparison, bound)| {
            let variable = unit.loaded(unit.unconverted(counter))?;
            Some(CountedLoop {
                head,
                stride: self.stride(step, variable)?,
                is_subscript: self.subscripts[subscripts..].contains(&variable),
                counter: self.value(counter),
                comparison,
                bound: self.value(bound),
            })
        })
    }

    /// The constant that `step` adds to `counter`.
    fn stride(&self, step: ExprId, counter: VariableId) -> Option<i128> {
        let unit = self.unit;
        let (target, op, amount) = match unit[unit.unconverted(step)].kind {
            ExprKind::Comma(first, second) => {
                return self.stride(first, counter).or_else(|| self.stride(second, counter));
            }
            ExprKind::Update(update) => (update.target, update.op, update.operand),
            ExprKind::Assign(target, value) => match unit[unit.unconverted(value)].kind {
                ExprKind::Binary(op, old, amount)
                    if unit.loaded(unit.unconverted(old)) == Some(counter) =>
                {
                    (target, op, amount)
                }
                _ => return None,
            },
            _ => return None,
        };
        let amount = unit.constant(amount).filter(|_| unit.named(target) == Some(counter))?;
        match op {
            BinOp::Add => Some(amount),
            BinOp::Sub => Some(-amount),
            _ => None,
        }
    }

    fn switch(&mut self, switch: &Switch) {
        let (mut value, sort, int) =
            (self.full_value(switch.value), self.sort_of(switch.value), self.int_of(switch.value));
        if sort == Sort::Opaque {
            value = self.code.coerce(value, sort, Sort::Number(int));
        }
        if !matches!(value, Expr::Reg(_)) {
            value = self.code.snapshot(value, Sort::Number(int));
        }
        let (start, end) = (self.code.here, self.code.node());
        let default = switch.default.map_or(end, |label| self.label_node(label));
        let mut cases: Vec<_> = switch
            .cases
            .iter()
            .map(|case| (case.low, case.high, self.label_node(case.label)))
            .collect();
        cases.sort_unstable();
        let (mut gaps, mut next) = (Vec::new(), int.range().0);
        for &(low, high, _) in cases.iter().filter(|(low, high, _)| low <= high) {
            gaps.push((next, low - 1, default));
            next = next.max(high + 1);
        }
        gaps.push((next, int.range().1, default));
        for (low, high, target) in
            cases.into_iter().chain(gaps).filter(|(low, high, _)| low <= high)
        {
            let is =
                |comparison, end| Cond::compare(comparison, int, value.clone(), Expr::Const(end));
            let within = match (low == int.range().0, high == int.range().1) {
                _ if sort == Sort::Opaque => Cond::unknown("a 128-bit integer"),
                _ if low == high => is(Comparison::Eq, low),
                (true, true) => Cond::Const(true),
                (true, false) => is(Comparison::Le, high),
                (false, true) => is(Comparison::Ge, low),
                (false, false) => is(Comparison::Ge, low).and(is(Comparison::Le, high)),
            };
            self.code.edge(start, target, None, Instr::Branch(within));
        }
        self.code.stop();
        self.jumps.breaks.push((end, self.jumps.cleanups.len()));
        self.statement(&switch.body);
        self.jumps.breaks.pop();
        self.code.arrive(end);
    }
}
