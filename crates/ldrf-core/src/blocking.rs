//! Which statements surely let their thread go on, judged by their form.

use crate::{BinOp, Cond, Expr, Number, OnFailure, Overflow, Stmt};

/// Only so many alternatives are searched for a guard and its negation.
const MAX_GUARDS: usize = 8;

pub(crate) fn never_blocks(alternatives: &[&Stmt]) -> bool {
    let guards = alternatives.iter().take(MAX_GUARDS).filter_map(|statement| match statement {
        Stmt::Assume(cond) => Some(cond),
        _ => None,
    });
    let has_negation = |cond: &Cond| {
        let negation = !cond.clone();
        guards.clone().any(|other| *other == negation)
    };
    alternatives.iter().any(|statement| always_passes(statement))
        || guards.clone().any(|cond| is_decided(cond) && has_negation(cond))
}

fn always_passes(statement: &Stmt) -> bool {
    match statement {
        Stmt::Assign(target, value) => {
            is_defined(value) && (value.is_integer() || !target.is_integer())
        }
        Stmt::Assert(_, cond, OnFailure::Continue) => is_decided(cond),
        Stmt::Assume(cond) | Stmt::Assert(_, cond, OnFailure::Stop) => *cond == Cond::Const(true),
    }
}

fn is_decided(cond: &Cond) -> bool {
    let mut all = true;
    cond.for_each_comparison(&mut |_, left, right| all &= is_defined(left) && is_defined(right));
    all
}

fn is_defined(expr: &Expr) -> bool {
    match expr {
        Expr::Const(_) | Expr::Var(_) => true,
        Expr::Nondet(_, bounds) => !bounds.integers().is_empty(),
        Expr::Cast(_, overflow, operand) => {
            *overflow == Overflow::Wrap && operand.is_integer() && is_defined(operand)
        }
        Expr::Binary(op, left, right) => {
            let takes_constant =
                || matches!(&**right, Expr::Const(it) if op.apply(&Number::ONE, it).is_some());
            let takes_operands = match op {
                BinOp::Add | BinOp::Sub | BinOp::Mul => true,
                BinOp::And | BinOp::Or | BinOp::Xor => left.is_integer() && right.is_integer(),
                BinOp::Div | BinOp::Rem | BinOp::Ratio => takes_constant(),
                BinOp::Shl | BinOp::Shr => left.is_integer() && takes_constant(),
            };
            takes_operands && is_defined(left) && is_defined(right)
        }
    }
}
