//! Expressions over machine words, which is what nearly all steps come to.
//!
//! `None` means only that the general evaluation must decide.

use ldrf_core::{BinOp, Comparison, Cond, Expr, IntType, Overflow, Var};

pub(super) fn value(expr: &Expr, load: &impl Fn(Var) -> Option<i64>) -> Option<i64> {
    match expr {
        Expr::Const(constant) => constant.to_i64(),
        Expr::Var(var) => load(*var),
        Expr::Binary(op, left, right) => apply(*op, value(left, load)?, value(right, load)?),
        Expr::Cast(to, overflow, operand) => {
            let operand = value(operand, load)?;
            wrap(*to, operand).filter(|wrapped| *wrapped == operand || *overflow == Overflow::Wrap)
        }
        _ => None,
    }
}

pub(super) fn holds(cond: &Cond, load: &impl Fn(Var) -> Option<i64>) -> Option<bool> {
    Some(match cond {
        Cond::Const(holds) => *holds,
        Cond::Compare(comparison, left, right) => {
            accepts(*comparison, value(left, load)?.cmp(&value(right, load)?))
        }
        Cond::And(first, second) => holds(first, load)? && holds(second, load)?,
        Cond::Or(first, second) => holds(first, load)? || holds(second, load)?,
        _ => return None,
    })
}

pub(super) fn accepts(comparison: Comparison, order: std::cmp::Ordering) -> bool {
    match comparison {
        Comparison::Eq => order.is_eq(),
        Comparison::Ne => order.is_ne(),
        Comparison::Le => order.is_le(),
        Comparison::Lt => order.is_lt(),
        Comparison::Ge => order.is_ge(),
        Comparison::Gt => order.is_gt(),
    }
}

fn apply(op: BinOp, left: i64, right: i64) -> Option<i64> {
    let distance = || Some(right).filter(|it| (0..63).contains(it));
    match op {
        BinOp::Add => left.checked_add(right),
        BinOp::Sub => left.checked_sub(right),
        BinOp::Mul => left.checked_mul(right),
        BinOp::Div => left.checked_div(right),
        BinOp::Rem => left.checked_rem(right),
        BinOp::And => Some(left & right),
        BinOp::Or => Some(left | right),
        BinOp::Xor => Some(left ^ right),
        BinOp::Shl => left.checked_mul(1 << distance()?),
        BinOp::Shr => Some(left >> distance()?),
        _ => None,
    }
}

fn wrap(to: IntType, value: i64) -> Option<i64> {
    let spare = 64_u8.saturating_sub(to.bits());
    match to.is_signed() {
        true => Some(value << spare >> spare),
        false => i64::try_from((value as u64) << spare >> spare).ok(),
    }
}

#[cfg(test)]
mod tests {
    use ldrf_core::Number;

    use super::*;

    #[test]
    fn it_agrees_with_the_general_evaluation() {
        use BinOp::{Add, And, Div, Mul, Or, Ratio, Rem, Shl, Shr, Sub, Xor};
        let edges = [0, 1, 2, 7, 62, 63, 64, 127, 128, 255, 1 << 31, 1 << 32, 1 << 62, i64::MAX];
        let samples = Vec::from_iter(edges.into_iter().flat_map(|it| [it, -it, -it - 1]));
        let check = |expr: Expr| {
            let small = value(&expr, &|_| None).map(Number::from);
            assert!(small.is_none() || small == expr.eval(&mut |_| Number::ZERO), "{expr}");
        };
        for left in samples.iter().map(|it| Expr::Const(Number::from(*it))) {
            for op in [Add, Sub, Mul, Div, Rem, Ratio, And, Or, Xor, Shl, Shr] {
                samples
                    .iter()
                    .for_each(|it| check(Expr::binary(op, left.clone(), Number::from(*it))));
            }
            for bits in [1, 8, 32, 63, 64, 65, 128] {
                for to in [IntType::signed(bits), IntType::unsigned(bits)] {
                    check(left.clone().cast(to, Overflow::Wrap));
                    check(left.clone().cast(to, Overflow::Undefined));
                }
            }
        }
    }
}
