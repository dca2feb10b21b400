//! The grammar of expressions.

use ldrf_core::{BinOp, Comparison};

use super::scope::Entity;
use super::{Kind, Parsed, Parser};
use crate::c::ast::{Content, ExprId, ExprKind, Part, Stmt, Storage, Yields};
use crate::c::types::{self, Integer, Length, Type};
use crate::c::{Fault, Pos};
use crate::text;

#[derive(Clone, Copy)]
enum Operator {
    Or,
    And,
    Compare(Comparison),
    Arithmetic(BinOp),
}

/// The binary operator and its precedence.
fn operator(symbol: &str) -> Option<(Operator, u8)> {
    use Operator::{Arithmetic, Compare};
    Some(match symbol {
        "||" => (Operator::Or, 1),
        "&&" => (Operator::And, 2),
        "|" => (Arithmetic(BinOp::Or), 3),
        "^" => (Arithmetic(BinOp::Xor), 4),
        "&" => (Arithmetic(BinOp::And), 5),
        "==" => (Compare(Comparison::Eq), 6),
        "!=" => (Compare(Comparison::Ne), 6),
        "<=" => (Compare(Comparison::Le), 7),
        ">=" => (Compare(Comparison::Ge), 7),
        "<" => (Compare(Comparison::Lt), 7),
        ">" => (Compare(Comparison::Gt), 7),
        "<<" => (Arithmetic(BinOp::Shl), 8),
        ">>" => (Arithmetic(BinOp::Shr), 8),
        "+" => (Arithmetic(BinOp::Add), 9),
        "-" => (Arithmetic(BinOp::Sub), 9),
        "*" => (Arithmetic(BinOp::Mul), 10),
        "/" => (Arithmetic(BinOp::Div), 10),
        "%" => (Arithmetic(BinOp::Rem), 10),
        _ => return None,
    })
}

impl Parser<'_, '_> {
    pub(super) fn expression(&mut self) -> Parsed<ExprId> {
        let mut left = self.assignment()?;
        while self.accept(",") {
            let (first, second) = (self.rvalue(left)?, self.assignment_value()?);
            left = self.node(
                ExprKind::Comma(first, second),
                self.unit[second].ty,
                self.unit[first].pos,
            )?;
        }
        Ok(left)
    }

    pub(super) fn expression_value(&mut self) -> Parsed<ExprId> {
        let expr = self.expression()?;
        self.rvalue(expr)
    }

    pub(super) fn assignment_value(&mut self) -> Parsed<ExprId> {
        let expr = self.assignment()?;
        self.rvalue(expr)
    }

    pub(super) fn constant(&mut self) -> Parsed<i128> {
        let expr = self.conditional()?;
        let expr = self.rvalue(expr)?;
        let fault = || {
            Fault::unsupported(
                self.unit[expr].pos,
                "a constant expression whose value is not known",
            )
        };
        self.unit.constant(expr).ok_or_else(fault)
    }

    pub(super) fn assignment(&mut self) -> Parsed<ExprId> {
        let target = self.conditional()?;
        let op = match self.peek().strip_suffix('=').map(|symbol| (symbol, operator(symbol))) {
            Some(("", _)) => None,
            Some((_, Some((Operator::Arithmetic(op), _)))) => Some(op),
            _ => return Ok(target),
        };
        self.advance();
        let value = self.nested(Self::assignment_value)?;
        match op {
            Some(op) => self.update(target, op, value, Yields::New),
            None => self.assign(target, value),
        }
    }

    fn conditional(&mut self) -> Parsed<ExprId> {
        let mut arms = Vec::new();
        let mut last = self.binary(0)?;
        while self.accept("?") {
            let condition = self.scalar(last)?;
            let value =
                if self.peek() == ":" { None } else { Some(self.nested(Self::expression_value)?) };
            self.expect(":")?;
            arms.push((condition, value));
            last = self.binary(0)?;
        }
        arms.into_iter().rev().try_fold(last, |otherwise, (condition, value)| {
            let otherwise = self.rvalue(otherwise)?;
            match value {
                Some(value) => self.choice(condition, value, otherwise),
                None => self.value_or(condition, otherwise),
            }
        })
    }

    /// `value ?: otherwise`, which evaluates `value` once.
    fn value_or(&mut self, value: ExprId, otherwise: ExprId) -> Parsed<ExprId> {
        if self.unit.constant(value).is_some() {
            return self.choice(value, value, otherwise);
        }
        let (ty, pos) = (self.unit[value].ty, self.unit[value].pos);
        let copy = self.new_variable("", ty, pos, Storage::Automatic);
        let size = self.unit.types.size(ty).unwrap_or_default();
        self.unit[copy].initializer =
            Some(vec![Part { offset: 0, size, content: Content::Value(value) }]);
        let place = self.node(ExprKind::Variable(copy), ty, pos)?;
        let (tested, kept) = (self.rvalue(place)?, self.rvalue(place)?);
        let choice = self.choice(tested, kept, otherwise)?;
        let block = ExprKind::Block([Stmt::Declare(copy)].into(), Some(choice));
        let block = self.node(block, self.unit[choice].ty, pos)?;
        self.unit[block].traits.has_labels |= self.unit[value].traits.has_labels;
        Ok(block)
    }

    /// Reads operators that bind more tightly than `context`.
    fn binary(&mut self, context: u8) -> Parsed<ExprId> {
        let mut left = self.unary()?;
        while let Some((operator, precedence)) =
            operator(self.peek()).filter(|found| found.1 > context)
        {
            self.advance();
            let right = self.binary(precedence)?;
            left = match operator {
                Operator::Or => self.logical(left, true, right)?,
                Operator::And => self.logical(left, false, right)?,
                Operator::Compare(comparison) => self.compare(comparison, left, right)?,
                Operator::Arithmetic(op) => self.arithmetic(op, left, right)?,
            };
        }
        Ok(left)
    }

    fn at_parenthesised_type(&self) -> bool {
        self.peek() == "(" && self.starts_type(self.index + 1)
    }

    fn unary(&mut self) -> Parsed<ExprId> {
        while self.accept("__extension__") {}
        let (pos, symbol) = (self.pos(), self.peek());
        match symbol {
            "(" if self.at_parenthesised_type() => {
                let ty = self.in_parentheses(Self::type_name)?;
                if self.peek() == "{" {
                    return self.compound_literal(ty, pos);
                }
                let operand = self.nested(Self::unary)?;
                let operand = self.rvalue(operand)?;
                self.convert(operand, ty)
            }
            "sizeof" | "_Alignof" | "__alignof" | "__alignof__" => self.measure(),
            "&&" => Err(Fault::unsupported(pos, "the address of a label")),
            "__real__" | "__imag__" => Err(Fault::unsupported(pos, "a part of a complex number")),
            "++" | "--" | "&" | "*" | "+" | "-" | "~" | "!" => {
                self.advance();
                let operand = self.nested(Self::unary)?;
                match symbol {
                    "++" | "--" => self.increment(operand, symbol, Yields::New),
                    "&" => self.address(operand),
                    "*" => self.deref(operand),
                    "!" => self.not(operand),
                    _ => self.sign(symbol, operand),
                }
            }
            _ => {
                let primary = self.primary()?;
                self.postfix(primary)
            }
        }
    }

    fn increment(&mut self, target: ExprId, symbol: &str, yields: Yields) -> Parsed<ExprId> {
        let one = self.integer(1, Type::INT, self.unit[target].pos)?;
        self.update(target, if symbol == "++" { BinOp::Add } else { BinOp::Sub }, one, yields)
    }

    /// `sizeof` or `_Alignof`.
    fn measure(&mut self) -> Parsed<ExprId> {
        let (pos, is_size) = (self.pos(), self.advance() == "sizeof");
        let mut operand = None;
        let mut ty = Type::VOID;
        if self.at_parenthesised_type() {
            ty = self.in_parentheses(Self::type_name)?;
            if self.peek() == "{" {
                operand = Some(self.unevaluated(|parser| parser.compound_literal(ty, pos))?);
            }
        } else {
            operand = Some(self.unevaluated(|parser| parser.nested(Self::unary))?);
        }
        let traits = operand.map(|operand| self.unit[operand].traits).unwrap_or_default();
        match self.unit.types.layout(operand.map_or(ty, |operand| self.unit[operand].ty)) {
            Some(layout) if is_size => {
                self.integer(layout.size.into(), Type::integer(Integer::UnsignedLong), pos)
            }
            Some(layout) if operand.is_none() => {
                self.integer(layout.align.into(), Type::integer(Integer::UnsignedLong), pos)
            }
            None if traits.writes || traits.calls => {
                Err(Fault::unsupported(pos, "a side effect in the size of a variable-length array"))
            }
            _ => self.node(ExprKind::Unknown, Type::integer(Integer::UnsignedLong), pos),
        }
    }

    fn compound_literal(&mut self, ty: Type, pos: Pos) -> Parsed<ExprId> {
        let storage = if self.function.is_some() { Storage::Automatic } else { Storage::Static };
        let variable = self.new_variable("", ty, pos, storage);
        self.initialize(variable)?;
        let literal = self.node(ExprKind::Literal(variable), self.unit[variable].ty, pos)?;
        self.postfix(literal)
    }

    fn postfix(&mut self, mut expr: ExprId) -> Parsed<ExprId> {
        loop {
            expr = match self.peek() {
                "(" => self.call(expr)?,
                "[" => {
                    self.advance();
                    let index = self.nested(Self::expression)?;
                    self.expect("]")?;
                    let element = self.arithmetic(BinOp::Add, expr, index)?;
                    self.deref(element)?
                }
                "." | "->" => {
                    let base = if self.advance() == "." { expr } else { self.deref(expr)? };
                    let name = self.name()?;
                    self.member(base, name)?
                }
                "++" | "--" => {
                    let symbol = self.advance();
                    self.increment(expr, symbol, Yields::Old)?
                }
                _ => return Ok(expr),
            };
        }
    }

    fn primary(&mut self) -> Parsed<ExprId> {
        match self.token().kind {
            Kind::Number => self.number(),
            Kind::Character => self.character(),
            Kind::String => self.string(),
            Kind::Name if self.at_name() => self.identifier(),
            _ if self.peek() == "(" && self.second() == "{" => {
                self.in_parentheses(Self::statement_expression)
            }
            _ if self.peek() == "(" => self.in_parentheses(Self::expression),
            _ => Err(self.expected("an expression")),
        }
    }

    fn statement_expression(&mut self) -> Parsed<ExprId> {
        let (pos, labels) = (self.pos(), self.definition()?.jumps.placed);
        let mut statements = self.scoped(Self::block)?;
        if let Some(Stmt::Block(labelled)) = statements.last_mut()
            && let [Stmt::Label(_), .., Stmt::Expr(_)] = labelled[..]
        {
            let last = labelled.pop();
            statements.extend(last);
        }
        let value = match statements.last() {
            Some(Stmt::Expr(value)) => Some(*value),
            _ => None,
        };
        statements.truncate(statements.len() - usize::from(value.is_some()));
        let ty = value.map_or(Type::VOID, |value| self.unit[value].ty);
        let block = self.node(ExprKind::Block(statements.into(), value), ty, pos)?;
        self.unit[block].traits.has_labels |= self.definition()?.jumps.placed > labels;
        Ok(block)
    }

    fn identifier(&mut self) -> Parsed<ExprId> {
        let (pos, name) = (self.pos(), self.peek());
        if matches!(self.names.get(name), Some(Entity::Type(_))) {
            return Err(self.expected("an expression"));
        }
        self.advance();
        let function = match self.names.get(name) {
            Some(Entity::Variable(variable)) => {
                self.unit[variable].is_used = true;
                return self.node(ExprKind::Variable(variable), self.unit[variable].ty, pos);
            }
            Some(Entity::Enumerator(value, ty)) => return self.integer(value, ty, pos),
            Some(Entity::Function(function)) => function,
            _ if matches!(name, "__func__" | "__FUNCTION__" | "__PRETTY_FUNCTION__") => {
                let array = types::Kind::Array(Type::integer(Integer::Char), Length::Unspecified);
                let ty = self.unit.types.intern(array);
                return self.text_node(Vec::new(), ty, pos);
            }
            _ if self.peek() == "(" => match self.special_form(name, pos)? {
                Some(expr) => return Ok(expr),
                None => self.implicit_function(name, pos)?,
            },
            _ => return Err(Fault::new(pos, format!("`{}` is not declared", text::excerpt(name)))),
        };
        self.unit[function].is_used = true;
        self.function.iter_mut().for_each(|definition| definition.callees.push(function));
        self.node(ExprKind::Function(function), self.unit[function].ty, pos)
    }
}
