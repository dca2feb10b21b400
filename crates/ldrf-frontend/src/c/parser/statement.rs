//! Statements.

use super::jumps::OpenSwitch;
use super::{Definition, Kind, Parsed, Parser};
use crate::c::Fault;
use crate::c::ast::{Arm, Case, ExprId, FunctionId, LabelId, Loop, Stmt, Switch};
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
            "continue" if jumps.loops > 0 => Ok(Stmt::Continue(pos)),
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
            let condition =
                if self.accept("if") { Some(self.in_parentheses(Self::condition)?) } else { None };
            let body = self.substatement()?;
            arms.push(Arm { condition, body });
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
        self.definition()?.jumps.loops += 1;
        let body = self.substatement()?;
        self.definition()?.jumps.loops -= 1;
        Ok(Box::new(Loop { condition, step, body, tests_first: true }))
    }

    fn while_loop(&mut self) -> Parsed<Stmt> {
        self.advance();
        let condition = self.in_parentheses(Self::condition)?;
        Ok(Stmt::Loop(self.loop_body(condition, None)?))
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
        statements.push(Stmt::Loop(self.loop_body(condition, step)?));
        Ok(Stmt::Block(statements))
    }
}
