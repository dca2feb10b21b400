//! The effect of statements on congruences.

use ldrf_core::{
    BinOp, Comparison, Cond, Expr, Lattice, Mix, Number, Overflow, Statement, Stmt, ToStmt, Var,
};

use super::class::divides;
use super::{Congruence, Congruences, class_of, confine, store};
use crate::transfer::assumed;
use crate::{ValueLattice, ValueTransfer};

impl<S: ToStmt> ValueTransfer<S> for Congruence {
    fn apply(state: &mut Congruences, statement: &S) {
        apply(state, &statement.as_stmt());
    }

    fn initial(var: Var) -> Self {
        if var.is_integer() { Self::exactly(0) } else { Self::top() }
    }
}

fn apply(state: &mut Congruences, statement: &Stmt) {
    match (statement, assumed(statement)) {
        (Stmt::Assign(target, value), _) => store(state, *target, evaluate(state, value)),
        (_, Some(cond)) => assume(state, cond),
        _ => state.forget(&statement.writes()),
    }
}

/// A class that has every value of `expr`, or `None` if that may be any fraction.
fn evaluate(state: &Congruences, expr: &Expr) -> Option<Congruence> {
    let class = match expr {
        Expr::Const(value) => Some(Congruence::point(value.clone())),
        Expr::Var(var) => class_of(state, *var),
        Expr::Nondet(_, bounds) => bounds.as_point().cloned().map(Congruence::point),
        Expr::Cast(_, Overflow::Undefined, operand) => evaluate(state, operand),
        Expr::Cast(to, Overflow::Wrap, operand) => {
            evaluate(state, operand).map(|class| match class.as_point() {
                Some(value) => Congruence::point(to.wrap(value)),
                None => class.modulo(&to.modulus()),
            })
        }
        Expr::Binary(op, left, right) => {
            let operands = evaluate(state, left).zip(evaluate(state, right));
            operands.and_then(|(left, right)| binary(*op, &left, &right))
        }
        _ => None,
    };
    class.or_else(|| expr.is_integer().then(Congruence::top))
}

fn binary(op: BinOp, left: &Congruence, right: &Congruence) -> Option<Congruence> {
    let constant = right.as_point();
    if let Some((left, right)) = left.as_point().zip(constant) {
        return op.apply(left, right).map(Congruence::point);
    }
    let exact_quotient = |divisor: &Number| {
        let inverse = Number::ONE.checked_div(divisor)?;
        divides(divisor, &left.divisor()).then(|| left.scaled(&inverse))
    };
    match op {
        BinOp::Add => Some(left.plus(right)),
        BinOp::Sub => Some(left.plus(&right.negated())),
        BinOp::Mul => Some(left.times(right)),
        BinOp::Ratio | BinOp::Shl => Some(left.scaled(&op.apply(&Number::ONE, constant?)?)),
        BinOp::Div => exact_quotient(constant?),
        BinOp::Shr => exact_quotient(&BinOp::Shl.apply(&Number::ONE, constant?)?),
        BinOp::Rem if constant.and_then(exact_quotient).is_some() => Some(Congruence::exactly(0)),
        BinOp::Rem => Some(left.modulo(&right.divisor())),
        BinOp::And => {
            let period = period_of_mask(constant?)?;
            let low_bits = left.modulo(&period);
            let is_known = *low_bits.modulus() == period;
            Some(if is_known { Congruence::point(low_bits.residue().clone()) } else { low_bits })
        }
        _ => None,
    }
}

/// 2^k, if `mask` is 2^k - 1.
fn period_of_mask(mask: &Number) -> Option<Number> {
    let period = u64::try_from(mask.to_i64()?).ok()? + 1;
    period.is_power_of_two().then(|| period.into())
}

fn assume(state: &mut Congruences, cond: &Cond) {
    match cond {
        Cond::Const(false) => *state = Congruences::bottom(),
        Cond::Compare(comparison, left, right) => compare(state, *comparison, left, right),
        Cond::And(first, second) => [first, second].into_iter().for_each(|it| assume(state, it)),
        Cond::Or(first, second) => {
            let mut other_case = state.clone();
            assume(&mut other_case, second);
            assume(state, first);
            state.join(&other_case);
        }
        _ => {}
    }
}

fn compare(state: &mut Congruences, comparison: Comparison, left: &Expr, right: &Expr) {
    let (Some(ours), Some(theirs)) = (evaluate(state, left), evaluate(state, right)) else {
        return;
    };
    if let Some((ours, theirs)) = ours.as_point().zip(theirs.as_point()) {
        if !comparison.holds(ours, theirs) {
            *state = Congruences::bottom();
        }
    } else if comparison == Comparison::Eq {
        match ours.meet(&theirs) {
            Some(common) => [left, right].into_iter().for_each(|it| require(state, it, &common)),
            None => *state = Congruences::bottom(),
        }
    } else if comparison == Comparison::Ne && theirs == Congruence::exactly(0) && is_parity(left) {
        require(state, left, &Congruence::reduced(Number::ONE, 2.into()));
    }
}

/// Whether it is `e % 2` or `e & 1` for an integer `e`, and so is odd unless it is 0.
fn is_parity(expr: &Expr) -> bool {
    match expr {
        Expr::Cast(_, Overflow::Undefined, operand) => is_parity(operand),
        Expr::Binary(BinOp::Rem, left, right) => left.is_integer() && **right == Expr::from(2),
        Expr::Binary(BinOp::And, _, right) => **right == Expr::from(1),
        _ => false,
    }
}

/// Keeps the states in which the value of `expr` is in `class`.
fn require(state: &mut Congruences, expr: &Expr, class: &Congruence) {
    match expr {
        Expr::Var(var) => confine(state, *var, class),
        Expr::Cast(_, Overflow::Undefined, operand) => require(state, operand, class),
        Expr::Cast(to, Overflow::Wrap, operand) => {
            require(state, operand, &class.modulo(&to.modulus()));
        }
        Expr::Binary(op, left, right) => {
            if let Some(class) = evaluate(state, right).and_then(|it| left_operand(*op, class, &it))
            {
                require(state, left, &class);
            }
        }
        _ => {}
    }
}

/// A class with every left operand that can give one of `result`.
fn left_operand(op: BinOp, result: &Congruence, right: &Congruence) -> Option<Congruence> {
    match op {
        BinOp::Add => Some(result.plus(&right.negated())),
        BinOp::Sub => Some(result.plus(right)),
        BinOp::Mul => Some(result.scaled(&Number::ONE.checked_div(right.as_point()?)?)),
        BinOp::Rem => Some(result.modulo(&right.divisor())),
        BinOp::And => Some(result.modulo(&period_of_mask(right.as_point()?)?)),
        _ => None,
    }
}
