//! The serialised form of a statement. Its expressions are flat lists, operands first, so a deep one
//! neither meets a format's limit on nesting nor overflows the stack of who reads it.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{
    AssertionId, BinOp, Bounds, Comparison, Cond, Expr, IntType, Nondet, Number, OnFailure,
    Overflow, Stmt, Var,
};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Item {
    Const(Number),
    Var(Var),
    Nondet(Nondet, Option<Number>, Option<Number>),
    Binary(BinOp),
    Cast { signed: bool, bits: std::num::NonZeroU8, overflow: Overflow },
    Truth(bool),
    Compare(Comparison),
    And,
    Or,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stored {
    Assign(Var, Vec<Item>),
    Assume(Vec<Item>),
    Assert(AssertionId, Vec<Item>, OnFailure),
}

fn flatten_expr(expr: &Expr, items: &mut Vec<Item>) {
    let item = match expr {
        Expr::Const(value) => Item::Const(value.clone()),
        Expr::Var(var) => Item::Var(*var),
        Expr::Nondet(origin, bounds) => match bounds.integers() {
            bounds if bounds.is_empty() => {
                Item::Nondet(*origin, Some(Number::ONE), Some(Number::ZERO))
            }
            bounds => Item::Nondet(*origin, bounds.infimum().cloned(), bounds.supremum().cloned()),
        },
        Expr::Binary(op, left, right) => {
            [left, right].into_iter().for_each(|operand| flatten_expr(operand, items));
            Item::Binary(*op)
        }
        Expr::Cast(to, overflow, operand) => {
            flatten_expr(operand, items);
            let bits = to.bits().try_into().unwrap_or(std::num::NonZeroU8::MIN);
            Item::Cast { signed: to.is_signed(), bits, overflow: *overflow }
        }
    };
    items.push(item);
}

fn flatten_cond(cond: &Cond, items: &mut Vec<Item>) {
    let item = match cond {
        Cond::Const(holds) => Item::Truth(*holds),
        Cond::Compare(comparison, left, right) => {
            [left, right].into_iter().for_each(|side| flatten_expr(side, items));
            Item::Compare(*comparison)
        }
        Cond::And(first, second) | Cond::Or(first, second) => {
            [first, second].into_iter().for_each(|part| flatten_cond(part, items));
            if let Cond::And(..) = cond { Item::And } else { Item::Or }
        }
    };
    items.push(item);
}

enum Term {
    Number(Expr),
    Truth(Cond),
}

/// `None` unless the items are one term, no deeper than a program may have it.
fn assemble(items: Vec<Item>) -> Option<Term> {
    use Term::{Number, Truth};
    let mut stack = Vec::<(Term, usize)>::new();
    for item in items {
        let mut depth = 1;
        let mut pop = || stack.pop().map(|(term, below)| (depth = depth.max(below + 1), term).1);
        let term = match item {
            Item::Const(value) => Number(value.into()),
            Item::Var(var) => Number(var.into()),
            Item::Nondet(origin, least, most) => {
                Number(Expr::Nondet(origin, Box::new(Bounds::closed(least, most).integers())))
            }
            Item::Truth(holds) => Truth(holds.into()),
            Item::Cast { signed, bits, overflow } => {
                let Number(operand) = pop()? else { return None };
                let to = if signed { IntType::signed } else { IntType::unsigned };
                Number(operand.cast(to(bits.get()), overflow))
            }
            operator => match (operator, pop()?, pop()?) {
                (Item::Binary(op), Number(right), Number(left)) => {
                    Number(Expr::binary(op, left, right))
                }
                (Item::Compare(how), Number(right), Number(left)) => {
                    Truth(Cond::Compare(how, left, right))
                }
                (Item::And, Truth(second), Truth(first)) => Truth(first.and(second)),
                (Item::Or, Truth(second), Truth(first)) => Truth(first.or(second)),
                _ => return None,
            },
        };
        stack.push((depth <= Expr::MAX_DEPTH).then_some((term, depth))?);
    }
    stack.pop().filter(|_| stack.is_empty()).map(|(term, _)| term)
}

/// It has no version of its own, and is meant to be stored in a [`Program`](crate::Program).
impl Serialize for Stmt {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut items = Vec::new();
        match self {
            Self::Assign(_, value) => flatten_expr(value, &mut items),
            Self::Assume(cond) | Self::Assert(_, cond, _) => flatten_cond(cond, &mut items),
        }
        let stored = match *self {
            Self::Assign(target, _) => Stored::Assign(target, items),
            Self::Assume(_) => Stored::Assume(items),
            Self::Assert(assertion, _, on_failure) => Stored::Assert(assertion, items, on_failure),
        };
        stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Stmt {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let malformed = |what: &str| {
            D::Error::custom(format_args!(
                "a statement needs one {what}, nested at most {} deep",
                Expr::MAX_DEPTH
            ))
        };
        let cond = |items| match assemble(items) {
            Some(Term::Truth(cond)) => Ok(cond),
            _ => Err(malformed("condition")),
        };
        match Stored::deserialize(deserializer)? {
            Stored::Assign(target, items) => match assemble(items) {
                Some(Term::Number(value)) => Ok(Self::Assign(target, value)),
                _ => Err(malformed("expression")),
            },
            Stored::Assume(items) => cond(items).map(Self::Assume),
            Stored::Assert(id, items, on_failure) => Ok(Self::Assert(id, cond(items)?, on_failure)),
        }
    }
}
