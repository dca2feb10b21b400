//! The expressions and conditions of the `.ldrf` language.

use ldrf_core::{BinOp, Bounds, Comparison, Cond, Expr, IntType, Number, Overflow};

use super::Parser;
use super::lexer::{Kind, Token};
use crate::{Error, limits, text};

/// Parentheses serve numbers and conditions alike, so one grammar reads both.
enum Value {
    Number(Expr),
    Truth(Cond),
}

struct Term<'a> {
    value: Value,
    depth: usize,
    first: Token<'a>,
}

#[derive(Clone, Copy)]
enum Operator {
    Or,
    And,
    Compare(Comparison),
    Divide,
    Arithmetic(BinOp),
}

/// The operator and its precedence.
fn operator(symbol: &str) -> Option<(Operator, u8)> {
    use Operator::{Arithmetic, Compare};
    Some(match symbol {
        "||" => (Operator::Or, 1),
        "&&" => (Operator::And, 2),
        "==" | "=" => (Compare(Comparison::Eq), 3),
        "!=" | "≠" => (Compare(Comparison::Ne), 3),
        "<=" | "≤" => (Compare(Comparison::Le), 3),
        ">=" | "≥" => (Compare(Comparison::Ge), 3),
        "<" => (Compare(Comparison::Lt), 3),
        ">" => (Compare(Comparison::Gt), 3),
        "|" => (Arithmetic(BinOp::Or), 4),
        "^" => (Arithmetic(BinOp::Xor), 5),
        "&" => (Arithmetic(BinOp::And), 6),
        "<<" => (Arithmetic(BinOp::Shl), 7),
        ">>" => (Arithmetic(BinOp::Shr), 7),
        "+" => (Arithmetic(BinOp::Add), 8),
        "-" => (Arithmetic(BinOp::Sub), 8),
        "*" => (Arithmetic(BinOp::Mul), 9),
        "%" => (Arithmetic(BinOp::Rem), 9),
        "/" => (Operator::Divide, 9),
        _ => return None,
    })
}

pub(super) fn is_operator(symbol: &str) -> bool {
    operator(symbol).is_some()
}

/// The cast that a name such as `wrap_u8` stands for.
fn cast(name: &str) -> Option<(IntType, Overflow)> {
    let (overflow, to) = match name.split_once('_')? {
        ("wrap", to) => (Overflow::Wrap, to),
        ("exact", to) => (Overflow::Undefined, to),
        _ => return None,
    };
    let (sign, bits) = to.split_at_checked(1)?;
    let bits = bits.parse().ok().filter(|bits| *bits > 0)?;
    match sign {
        "i" => Some((IntType::signed(bits), overflow)),
        "u" => Some((IntType::unsigned(bits), overflow)),
        _ => None,
    }
}

/// Whether `name(…)` is an expression.
pub(super) fn is_function(name: &str) -> bool {
    matches!(name, "nondet" | "unknown" | "div" | "ratio") || cast(name).is_some()
}

/// The value of `12` or `0.25`.
fn literal(text: &str) -> Option<Number> {
    if let Ok(small) = text.parse::<i64>() {
        return Some(small.into());
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits = [whole, fraction].concat();
    let is_plain = digits.bytes().all(|digit| digit.is_ascii_digit()) && !text.ends_with('.');
    let scale = "0".repeat(fraction.len());
    is_plain.then(|| format!("{digits}/1{scale}").parse().ok())?
}

/// A fraction in lowest terms is a constant, as which it is printed.
fn ratio(left: Expr, right: Expr) -> Expr {
    if let (Expr::Const(top), Expr::Const(bottom)) = (&left, &right)
        && let Some(value) = top.checked_div(bottom)
        && !value.is_integer()
        && value.denominator() == *bottom
    {
        return Expr::Const(value);
    }
    Expr::binary(BinOp::Ratio, left, right)
}

fn truth(term: Term<'_>) -> Cond {
    match term.value {
        Value::Number(number) => number.ne(0),
        Value::Truth(cond) => cond,
    }
}

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Result<Expr, Error> {
        let term = self.term(0)?;
        self.number(term)
    }

    pub(super) fn condition(&mut self) -> Result<Cond, Error> {
        self.term(0).map(truth)
    }

    fn number(&self, term: Term<'_>) -> Result<Expr, Error> {
        match term.value {
            Value::Number(number) => Ok(number),
            Value::Truth(_) => {
                Err(self.tokens.error(term.first, "expected a number, found a condition"))
            }
        }
    }

    /// Reads operators that bind more tightly than `context`.
    fn term(&mut self, context: u8) -> Result<Term<'a>, Error> {
        let mut left = self.nested(Expr::MAX_DEPTH + limits::NESTING, Self::operand)?;
        while let Some((operator, precedence)) = operator(self.tokens.next.text) {
            if precedence <= context {
                break;
            }
            self.tokens.advance()?;
            let right = self.term(precedence)?;
            let (first, depth) = (left.first, left.depth.max(right.depth) + 1);
            if depth > Expr::MAX_DEPTH {
                return Err(self.too_deep(Expr::MAX_DEPTH));
            }
            self.count_operator()?;
            let value = match operator {
                Operator::Or => Value::Truth(truth(left).or(truth(right))),
                Operator::And => Value::Truth(truth(left).and(truth(right))),
                Operator::Compare(comparison) => {
                    Value::Truth(Cond::Compare(comparison, self.number(left)?, self.number(right)?))
                }
                Operator::Divide => Value::Number(self.number(left)? / self.number(right)?),
                Operator::Arithmetic(op) => {
                    Value::Number(Expr::binary(op, self.number(left)?, self.number(right)?))
                }
            };
            left = Term { value, depth, first };
        }
        Ok(left)
    }

    pub(super) fn count_operator(&mut self) -> Result<(), Error> {
        self.operators += 1;
        if self.operators <= limits::OPERATORS {
            return Ok(());
        }
        let message =
            format!("the program has more than the limit of {} operators", limits::OPERATORS);
        Err(self.tokens.error(self.tokens.next, message))
    }

    fn operand(&mut self) -> Result<Term<'a>, Error> {
        let first = self.tokens.next;
        if first.kind != Kind::Name
            && first.kind != Kind::Number
            && !matches!(first.text, "(" | "-" | "!")
        {
            return Err(self.tokens.expected("an expression"));
        }
        self.tokens.advance()?;
        let (value, depth) = match first.text {
            "(" => {
                let inner = self.term(0)?;
                self.tokens.expect(")")?;
                (inner.value, inner.depth)
            }
            "-" | "!" => {
                let inner = self.term(u8::MAX)?;
                let depth = inner.depth + 1;
                self.count_operator()?;
                match first.text {
                    "-" => (Value::Number(-self.number(inner)?), depth),
                    _ => (Value::Truth(!truth(inner)), depth),
                }
            }
            "true" | "false" => (Value::Truth(Cond::Const(first.text == "true")), 1),
            digits if first.kind == Kind::Number => {
                let invalid = || format!("`{}` is not a number", text::excerpt(digits));
                let number = literal(digits).ok_or_else(|| self.tokens.error(first, invalid()))?;
                (Value::Number(number.into()), 1)
            }
            _ if self.tokens.accept("(")? => {
                let (number, depth) = self.function(first)?;
                self.tokens.expect(")")?;
                (Value::Number(number), depth)
            }
            name => (Value::Number(self.variable(name).into()), 1),
        };
        Ok(Term { value, depth, first })
    }

    /// The value and depth of a call, from its arguments.
    fn function(&mut self, name: Token<'_>) -> Result<(Expr, usize), Error> {
        self.count_operator()?;
        match name.text {
            "nondet" => Ok((Expr::input(self.bounds()?), 1)),
            "unknown" => Ok((Expr::unknown(self.bounds()?), 1)),
            "div" | "ratio" => {
                let left = self.term(0)?;
                self.tokens.expect(",")?;
                let right = self.term(0)?;
                let depth = left.depth.max(right.depth) + 1;
                let (left, right) = (self.number(left)?, self.number(right)?);
                match name.text {
                    "div" => Ok((Expr::binary(BinOp::Div, left, right), depth)),
                    _ => Ok((ratio(left, right), depth)),
                }
            }
            other => {
                let missing = || match (text::excerpt(other), self.procedures.contains_key(other)) {
                    (name, true) => format!("a call is a statement of its own: `x := {name}(…);`"),
                    (name, false) => format!("there is no function `{name}`"),
                };
                let (to, overflow) =
                    cast(other).ok_or_else(|| self.tokens.error(name, missing()))?;
                let operand = self.term(0)?;
                let depth = operand.depth + 1;
                Ok((self.number(operand)?.cast(to, overflow), depth))
            }
        }
    }

    fn bounds(&mut self) -> Result<Bounds, Error> {
        if self.tokens.next.text == ")" {
            return Ok(Bounds::ALL);
        }
        let lower = self.bound()?;
        self.tokens.expect(",")?;
        Ok(Bounds::closed(lower, self.bound()?))
    }

    fn bound(&mut self) -> Result<Option<Number>, Error> {
        if self.tokens.accept("_")? {
            return Ok(None);
        }
        let first = self.tokens.next;
        match self.expression()? {
            Expr::Const(end) => Ok(Some(end)),
            _ => Err(self.tokens.error(first, "a bound must be a number or `_`")),
        }
    }
}
