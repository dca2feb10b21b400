//! Statements.

use ldrf_core::BinOp;

use super::jumps::OpenSwitch;
use super::{Definition, Kind, Parsed, Parser};
use crate::c::Fault;
use crate::c::ast::{
    Arm, Case, Counter, ExprId, ExprKind, FunctionId, LabelId, Loop, Stmt, Switch, VariableId,
};
use crate::c::types::{Integer, Type};

impl Parser<'_, '_> {
    /// Reads statements in braces, in the current scope.
    pub(super) fn block(&mut self) -> Parsed<Vec<Stmt>> {
        self.expect("{")?;
        let mut statements = Vec::new();
        while !self.accept("}") {
            if self.token().kind == Kind::End {
                return Err(self.expected("`}`"));
            }
            self.labels(&mut statements)?;
            while self.accept("__extension__") {}
            if self.accept("__label__") {
                self.declare_labels()?;
            } else if self.at_declaration()? {
                self.declaration(&mut statements)?;
            } else if self.peek() != "}" && !self.accept(";") {
                statements.push(self.statement()?);
            }
        }
        Ok(statements)
    }

    /// Whether a declaration starts here, after any attributes.
    fn at_declaration(&mut self) -> Parsed<bool> {
        let start = self.index;
        self.skip_attributes()?;
        let answer = self.starts_type(self.index) || self.peek() == "_Static_assert";
        self.index = start;
        Ok(answer)
    }

    fn declare_labels(&mut self) -> Parsed<()> {
        loop {
            let (pos, name) = (self.pos(), self.name()?);
            let definition = self.definition()?;
            let label = (definition.id, definition.jumps.add(name, pos));
            self.local_labels.declare(name, label);
            if !self.accept(",") {
                return self.expect(";");
            }
        }
    }

    /// Reads the name of a label that is jumped to. Returns also its function, if that is another.
    fn target_label(&mut self) -> Parsed<(Option<FunctionId>, LabelId)> {
        let (place, pos, name) = (self.index, self.pos(), self.name()?);
        let local = self.local_labels.get(name);
        let outer =
            local.and_then(|(owner, _)| self.enclosing.iter().position(|outer| outer.id == owner));
        let definition = match outer {
            Some(index) => &mut self.enclosing[index],
            None => self.definition()?,
        };
        let label = local.map_or_else(|| definition.jumps.label(name, pos), |(_, label)| label);
        definition.jumps.jump(label, place);
        Ok((outer.map(|_| definition.id), label))
    }

    /// The same for a label that must be in this function.
    pub(super) fn own_label(&mut self) -> Parsed<LabelId> {
        match self.target_label()? {
            (None, label) => Ok(label),
            _ => Err(Fault::unsupported(self.pos(), "the address of a label of another function")),
        }
    }

    fn labels(&mut self, statements: &mut Vec<Stmt>) -> Parsed<()> {
        loop {
            let (place, pos) = (self.index, self.pos());
            self.skip_attributes()?;
            let label = if matches!(self.peek(), "case" | "default") {
                self.case()?
            } else if self.second() == ":" && self.at_name() {
                let name = self.advance();
                let local = self.local_labels.get(name);
                let Definition { id, jumps, .. } = self.definition()?;
                let own = local.filter(|(owner, _)| owner == id);
                let label = own.map_or_else(|| jumps.label(name, pos), |(_, label)| label);
                jumps.place(label, place, pos).map(|()| label)?
            } else {
                self.index = place;
                return Ok(());
            };
            self.expect(":")?;
            statements.push(Stmt::Label(label));
        }
    }

    fn case(&mut self) -> Parsed<LabelId> {
        let (place, pos) = (self.index, self.pos());
        let mut range = None;
        if self.advance() == "case" {
            let low = self.constant()?;
            range = Some((low, if self.accept("...") { self.constant()? } else { low }));
        }
        let jumps = &mut self.definition()?.jumps;
        let mut switch =
            jumps.switches.pop().ok_or_else(|| Fault::new(pos, "a `case` outside a `switch`"))?;
        let label = jumps.case_label(switch.place, place, pos)?;
        match range {
            Some((low, high)) => switch.cases.push(Case {
                low: switch.ty.wrap(low),
                high: switch.ty.wrap(high),
                label,
            }),
            None if switch.default.is_some() => return Err(Fault::new(pos, "a second `default`")),
            None => switch.default = Some(label),
        }
        jumps.switches.push(switch);
        Ok(label)
    }

    /// The body of a branch or a loop.
    fn substatement(&mut self) -> Parsed<Stmt> {
        let mut labelled = Vec::new();
        self.labels(&mut labelled)?;
        let statement = if self.peek() == "{" {
            self.statement()?
        } else {
            self.nested(|parser| parser.scoped(Self::statement))?
        };
        if labelled.is_empty() {
            return Ok(statement);
        }
        labelled.push(statement);
        Ok(Stmt::Block(labelled))
    }

    fn statement(&mut self) -> Parsed<Stmt> {
        self.skip_attributes()?;
        let statement = match self.peek() {
            "{" => return self.nested(|parser| parser.scoped(Self::block)).map(Stmt::Block),
            "if" => return self.scoped(Self::branches),
            "switch" => return self.scoped(Self::switch),
            "for" => return self.scoped(Self::for_loop),
            "while" => return self.scoped(Self::while_loop),
            "do" => self.scoped(Self::do_loop)?,
            ";" => Stmt::Block(Vec::new()),
            "goto" | "break" | "continue" | "return" => self.jump()?,
            _ if self.at_assembly() => self.assembly()?,
            _ => Stmt::Expr(self.expression_value()?),
        };
        self.expect(";").map(|()| statement)
    }

    fn condition(&mut self) -> Parsed<ExprId> {
        let condition = self.expression()?;
        self.scalar(condition)
    }

    fn jump(&mut self) -> Parsed<Stmt> {
        let (pos, keyword) = (self.pos(), self.advance());
        let definition = self.definition()?;
        let (result, jumps) = (definition.result, &mut definition.jumps);
        match keyword {
            "break" if jumps.loops + jumps.switches.len() > 0 => Ok(Stmt::Break(pos)),
            "continue" if jumps.loops > 0 => {
                jumps.continues += 1;
                Ok(Stmt::Continue(pos))
            }
            "break" | "continue" => Err(Fault::new(pos, format!("a `{keyword}` outside a loop"))),
            "goto" => match self.accept("*") {
                true => {
                    let address = self.expression_value()?;
                    Ok(Stmt::ComputedGoto(self.convert(address, Type::VOID_POINTER)?, pos))
                }
                false => Ok(match self.target_label()? {
                    (Some(function), label) => Stmt::NonLocalGoto(function, label, pos),
                    (None, label) => Stmt::Goto(label, pos),
                }),
            },
            _ if self.peek() == ";" => Ok(Stmt::Return(None, pos)),
            _ => {
                let value = self.expression_value()?;
                Ok(Stmt::Return(Some(self.convert(value, result)?), pos))
            }
        }
    }

    fn branches(&mut self) -> Parsed<Stmt> {
        let mut arms = Vec::new();
        loop {
            let labels = self.definition()?.jumps.placed;
            let condition =
                if self.accept("if") { Some(self.in_parentheses(Self::condition)?) } else { None };
            let body = self.substatement()?;
            arms.push(Arm {
                condition,
                body,
                has_labels: self.definition()?.jumps.placed > labels,
            });
            if condition.is_none() || !self.accept("else") {
                return Ok(Stmt::If(arms));
            }
        }
    }

    fn switch(&mut self) -> Parsed<Stmt> {
        self.advance();
        let value = self.in_parentheses(Self::condition)?;
        if !self.is_integral(self.unit[value].ty) {
            return Err(self.invalid(value, "the value of a `switch` is not an integer"));
        }
        // A 128-bit value is unknown, whatever it is converted to.
        let ty = self.promoted_type(value)?.as_integer().unwrap_or(Integer::LongLong);
        let (value, place, pos) =
            (self.convert(value, Type::integer(ty))?, self.index, self.unit[value].pos);
        self.definition()?.jumps.switches.push(OpenSwitch {
            place,
            ty,
            cases: Vec::new(),
            default: None,
        });
        let body = self.substatement()?;
        let switch = self.definition()?.jumps.switches.pop();
        let (mut cases, default) =
            switch.map(|switch| (switch.cases, switch.default)).unwrap_or_default();
        // No jump from outside the statement leads to these.
        self.definition()?.jumps.placed -= cases.len() + usize::from(default.is_some());
        cases.retain(|case| case.low <= case.high);
        cases.sort_by_key(|case| case.low);
        if cases.windows(2).any(|pair| pair[0].high >= pair[1].low) {
            return Err(Fault::new(pos, "two cases of this `switch` have the same value"));
        }
        Ok(Stmt::Switch(Box::new(Switch { value, cases, default, body })))
    }

    fn loop_body(&mut self, condition: ExprId, step: Option<ExprId>) -> Parsed<Box<Loop>> {
        let definition = self.definition()?;
        definition.jumps.loops += 1;
        let first_callee = definition.callees.len();
        let body = self.substatement()?;
        let definition = self.definition()?;
        definition.jumps.loops -= 1;
        let callees = first_callee..definition.callees.len();
        Ok(Box::new(Loop { condition, step, body, tests_first: true, counter: None, callees }))
    }

    /// Reads a `while` loop. One whose last statement is the step of its counter becomes a `for` loop.
    fn while_loop(&mut self) -> Parsed<Stmt> {
        self.advance();
        let condition = self.in_parentheses(Self::condition)?;
        let variable = match self.unit[condition].kind {
            ExprKind::Compare(_, left, _) => self.unit.loaded(self.unit.unconverted(left)),
            _ => None,
        };
        let before = variable.map(|variable| self.uses(variable)).transpose()?;
        let mut repetition = self.loop_body(condition, None)?;
        if let Stmt::Block(statements) = &mut repetition.body
            && let Some(&Stmt::Expr(step)) = statements.last()
            && let Some((counter, before)) = self.counter(condition, step).zip(before)
        {
            let after = self.uses(counter.variable)?;
            if (after.assignments, after.labels, after.continues)
                == (before.assignments + 1, before.labels, before.continues)
            {
                statements.pop();
                let is_subscript = after.subscripts > before.subscripts;
                repetition.counter = Some(Counter { is_subscript, ..counter });
                repetition.step = Some(step);
            }
        }
        Ok(Stmt::Loop(repetition))
    }

    fn do_loop(&mut self) -> Parsed<Stmt> {
        self.advance();
        let unread = self.integer(1, Type::INT, self.pos())?;
        let mut repetition = self.loop_body(unread, None)?;
        self.expect("while")?;
        (repetition.condition, repetition.tests_first) =
            (self.in_parentheses(Self::condition)?, false);
        Ok(Stmt::Loop(repetition))
    }

    fn for_loop(&mut self) -> Parsed<Stmt> {
        let pos = self.pos();
        self.advance();
        self.expect("(")?;
        let mut statements = Vec::new();
        while self.accept("__extension__") {}
        if self.at_declaration()? {
            self.declaration(&mut statements)?;
        } else if !self.accept(";") {
            statements.push(Stmt::Expr(self.expression_value()?));
            self.expect(";")?;
        }
        let condition =
            if self.peek() == ";" { self.integer(1, Type::INT, pos)? } else { self.condition()? };
        self.expect(";")?;
        let step = if self.peek() == ")" { None } else { Some(self.expression_value()?) };
        self.expect(")")?;

        let counter = step.and_then(|step| self.counter(condition, step));
        let before = counter.map(|counter| self.uses(counter.variable)).transpose()?;
        let mut repetition = self.loop_body(condition, step)?;
        if let Some((counter, before)) = counter.zip(before) {
            let after = self.uses(counter.variable)?;
            let (is_subscript, has_continue) =
                (after.subscripts > before.subscripts, after.continues > before.continues);
            let is_regular =
                after.assignments == before.assignments && after.labels == before.labels;
            repetition.counter =
                is_regular.then_some(Counter { is_subscript, has_continue, ..counter });
        }
        statements.push(Stmt::Loop(repetition));
        Ok(Stmt::Block(statements))
    }

    fn uses(&mut self, variable: VariableId) -> Parsed<Uses> {
        let (assignments, subscripts) =
            (self.unit[variable].assignments, self.unit[variable].subscripts);
        let jumps = &self.definition()?.jumps;
        Ok(Uses { assignments, subscripts, labels: jumps.placed, continues: jumps.continues })
    }

    /// The counter of a loop with this head, if its body turns out to leave it alone.
    fn counter(&self, condition: ExprId, step: ExprId) -> Option<Counter> {
        let unit = &self.unit;
        let ExprKind::Compare(comparison, left, bound) = unit[condition].kind else { return None };
        let variable = unit.loaded(unit.unconverted(left))?;
        let (target, op, amount) = match unit[step].kind {
            ExprKind::Update(update) => (update.target, update.op, update.operand),
            ExprKind::Assign(target, value) => match unit[value].kind {
                ExprKind::Binary(op, old, amount) if unit.loaded(old) == Some(variable) => {
                    (target, op, amount)
                }
                _ => return None,
            },
            _ => return None,
        };
        let stride = match op {
            BinOp::Add => unit.constant(amount)?,
            BinOp::Sub => -unit.constant(amount)?,
            _ => return None,
        };
        let is_direct = match unit[left].kind {
            ExprKind::Convert(inner) => unit.loaded(inner).is_some(),
            _ => true,
        };
        let is_pure = !unit[bound].traits.writes && !unit[bound].traits.calls;
        (is_direct && is_pure && unit.named(target) == Some(variable)).then_some(Counter {
            variable,
            comparison,
            bound,
            stride,
            is_subscript: false,
            has_continue: false,
        })
    }
}

/// Running totals, whose change over a loop's body tells what is in it.
struct Uses {
    assignments: u32,
    subscripts: u32,
    labels: usize,
    continues: usize,
}
