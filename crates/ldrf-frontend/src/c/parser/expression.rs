//! The grammar of expressions.

use ldrf_core::{BinOp, Comparison};

use super::scope::Entity;
use super::{Kind, Parsed, Parser};
use crate::c::ast::{Content, ExprId, ExprKind, Part, Stmt, Storage, VariableId, Yields};
use crate::c::types::Type;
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
            left = self.comma(first, second)?;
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

    pub(super) fn conditional(&mut self) -> Parsed<ExprId> {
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
        if self.unit.constant(value).is_some() || self.is_in_static_initializer {
            // Each such use doubles the work of evaluating it.
            self.spend((1 << self.unit[value].traits.depth.min(24)) >> 4)?;
            return self.choice(value, value, otherwise);
        }
        let (ty, pos) = (self.unit[value].ty, self.unit[value].pos);
        let copy = self.new_variable("", ty, pos, Storage::Automatic);
        let size = self.unit.types.size(ty).unwrap_or_default();
        self.unit[copy].initializer =
            Some(vec![Part { offset: 0, size, content: Content::Value(value) }]);
        let place = self.variable_node(copy, pos)?;
        let (tested, kept) = (self.rvalue(place)?, self.rvalue(place)?);
        self.precisions.extend(self.precisions.get(&value).map(|bits| (kept, *bits)));
        let choice = self.choice(tested, kept, otherwise)?;
        let block = ExprKind::Block([Stmt::Declare(copy)].into(), Some(choice));
        let block = self.node(block, self.unit[choice].ty, pos)?;
        let inner = self.unit[value].traits;
        let traits = &mut self.unit[block].traits;
        (traits.has_labels, traits.writes) =
            (traits.has_labels || inner.has_labels, traits.writes || inner.writes);
        traits.depth = traits.depth.max(inner.depth + 1);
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
                let lengths = self.lengths.len();
                let ty = self.in_parentheses(Self::type_name)?;
                if self.peek() == "{" {
                    return self.compound_literal(ty, lengths, pos);
                }
                let operand = self.nested(Self::unary)?;
                let value = self.cast(operand, ty)?;
                self.after_lengths(lengths, value)
            }
            "sizeof" => self.size_query(),
            "_Alignof" | "__alignof" | "__alignof__" => self.unevaluated(Self::alignment_query),
            "&&" => {
                self.advance();
                let label = self.own_label()?;
                self.definition()?.taken_labels.push(label);
                self.node(ExprKind::LabelAddress(label), Type::VOID_POINTER, pos)
            }
            "__real__" | "__real" | "__imag__" | "__imag" => {
                self.advance();
                let operand = self.nested(Self::unary)?;
                self.complex_part(operand, symbol.starts_with("__imag"))
            }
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

    /// Reads the operand of `sizeof` or `_Alignof`: its type, and itself unless it is only a type.
    fn type_or_operand(&mut self) -> Parsed<(Type, Option<ExprId>)> {
        let (pos, lengths) = (self.pos(), self.lengths.len());
        let operand = if self.at_parenthesised_type() {
            let ty = self.in_parentheses(Self::type_name)?;
            if self.peek() != "{" {
                return Ok((ty, None));
            }
            self.measured(false, |parser| parser.compound_literal(ty, lengths, pos))?
        } else {
            self.measured(false, |parser| parser.nested(Self::unary))?
        };
        Ok((self.unit[operand].ty, Some(operand)))
    }

    fn size_query(&mut self) -> Parsed<ExprId> {
        let (pos, lengths) = (self.pos(), self.lengths.len());
        self.advance();
        let (ty, _) = self.type_or_operand()?;
        if !self.has_variable_size(ty) {
            self.lengths.truncate(lengths);
        }
        let size = self.size_of(ty, pos)?;
        self.after_lengths(lengths, size)
    }

    fn alignment_query(&mut self) -> Parsed<ExprId> {
        let (pos, is_preferred) = (self.pos(), self.advance() != "_Alignof");
        let align = match self.type_or_operand()? {
            (_, Some(object)) => self.alignment_of_object(object)?,
            (ty, None) => self.alignment_of(ty, is_preferred)?,
        };
        self.integer(align.into(), self.size_type(), pos)
    }

    /// Reads the braces of a compound literal, whose type has the lengths from `lengths` on.
    fn compound_literal(&mut self, ty: Type, lengths: usize, pos: Pos) -> Parsed<ExprId> {
        let variable = self.literal_variable(ty, pos);
        self.initialize(variable)?;
        let mut literal = self.literal_node(variable)?;
        if self.lengths.len() > lengths {
            let address = self.address(literal)?;
            let address = self.after_lengths(lengths, address)?;
            literal = self.deref(address)?;
        }
        self.postfix(literal)
    }

    fn literal_variable(&mut self, ty: Type, pos: Pos) -> VariableId {
        let is_static = self.function.is_none() || self.is_in_static_initializer;
        self.new_variable("", ty, pos, if is_static { Storage::Static } else { Storage::Automatic })
    }

    /// A static compound literal has its value from the start, like any static variable.
    fn literal_node(&mut self, variable: VariableId) -> Parsed<ExprId> {
        let literal = &mut self.unit[variable];
        literal.is_used = true;
        let (ty, pos) = (literal.ty, literal.pos);
        match literal.storage {
            Storage::Automatic => self.node(ExprKind::Literal(variable), ty, pos),
            _ => self.variable_node(variable, pos),
        }
    }

    fn cast(&mut self, operand: ExprId, to: Type) -> Parsed<ExprId> {
        let (value, to) = (self.rvalue(operand)?, to.unqualified());
        let (from, pos) = (self.unit[value].ty, self.unit[value].pos);
        if self.precisions.contains_key(&value) && from == to {
            return self.node(ExprKind::Convert(value), to, pos);
        }
        if from == to || !self.unit.types.record(to).is_some_and(|record| record.is_union) {
            return self.convert(value, to);
        }
        let variable = self.literal_variable(to, pos);
        self.initialize_member(variable, value)?;
        let literal = self.literal_node(variable)?;
        self.rvalue(literal)
    }

    fn postfix(&mut self, mut expr: ExprId) -> Parsed<ExprId> {
        loop {
            expr = match self.peek() {
                "(" => self.call(expr)?,
                "[" => {
                    self.advance();
                    let index = self.nested(Self::expression)?;
                    self.expect("]")?;
                    self.subscript(expr, index)?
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
        let mut statements = self.outside_initializer(|parser| parser.scoped(Self::block))?;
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
        if self.peek() == "("
            && let Some(form) = self.special_form(name, pos)?
        {
            return Ok(form);
        }
        let function = match self.names.get(name) {
            Some(Entity::Variable(variable)) => return self.variable_node(variable, pos),
            Some(Entity::Enumerator(value, ty)) => return self.integer(value, ty, pos),
            Some(Entity::Function(function)) => function,
            _ if matches!(name, "__func__" | "__FUNCTION__" | "__PRETTY_FUNCTION__") => {
                return self.function_text(pos);
            }
            _ if self.peek() == "(" || name.starts_with("__builtin_") => {
                self.implicit_function(name, pos)?
            }
            _ => return Err(Fault::new(pos, format!("`{}` is not declared", text::excerpt(name)))),
        };
        self.unit[function].is_used = true;
        self.node(ExprKind::Function(function), self.unit[function].ty, pos)
    }
}
