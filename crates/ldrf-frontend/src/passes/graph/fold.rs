//! Putting known values into a step.

use ldrf_core::{Action, Cond, Expr, Number, Overflow, Stmt, Var};

/// Gives the value of a variable where that is known.
pub(super) type Lookup<'l> = &'l mut dyn FnMut(Var) -> Option<Number>;

fn expr(old: &Expr, lookup: Lookup<'_>) -> Expr {
    match old {
        Expr::Var(var) => lookup(*var).map_or(Expr::Var(*var), Expr::Const),
        Expr::Binary(op, left, right) => match (expr(left, lookup), expr(right, lookup)) {
            (Expr::Const(left), Expr::Const(right)) => {
                op.apply(&left, &right).map_or_else(|| Expr::binary(*op, left, right), Expr::Const)
            }
            (left, right) => Expr::binary(*op, left, right),
        },
        Expr::Cast(to, overflow, operand) => match expr(operand, lookup) {
            Expr::Const(value) if *overflow == Overflow::Wrap || to.contains(&value) => {
                to.wrap(&value).into()
            }
            operand => operand.cast(*to, *overflow),
        },
        other => other.clone(),
    }
}

fn cond(old: &Cond, lookup: Lookup<'_>) -> Cond {
    match old {
        Cond::Compare(comparison, left, right) => match (expr(left, lookup), expr(right, lookup)) {
            (Expr::Const(left), Expr::Const(right)) => comparison.holds(&left, &right).into(),
            (left, right) => Cond::Compare(*comparison, left, right),
        },
        Cond::And(first, second) => match (cond(first, lookup), cond(second, lookup)) {
            (Cond::Const(false), _) => false.into(),
            (Cond::Const(true), other) | (other, Cond::Const(true)) => other,
            (first, second) => first.and(second),
        },
        Cond::Or(first, second) => match (cond(first, lookup), cond(second, lookup)) {
            (Cond::Const(true), _) => true.into(),
            (Cond::Const(false), other) | (other, Cond::Const(false)) => other,
            (first, second) => first.or(second),
        },
        other => other.clone(),
    }
}

/// `action` with the values that `lookup` knows, or `None` if it then cannot be taken.
pub(super) fn fold(action: &Action, lookup: Lookup<'_>) -> Option<Action> {
    Some(match action.statement() {
        Some(Stmt::Assign(target, value)) => Stmt::Assign(*target, expr(value, lookup)).into(),
        Some(Stmt::Assume(old)) => match cond(old, lookup) {
            Cond::Const(holds) => return holds.then_some(Action::Skip),
            new => Stmt::Assume(new).into(),
        },
        Some(Stmt::Assert(id, old, on_failure)) => {
            Stmt::Assert(*id, cond(old, lookup), *on_failure).into()
        }
        _ => action.clone(),
    })
}

/// The value that `action` assigns, if it is a constant.
pub(super) fn assigned_constant(action: &Action) -> Option<&Number> {
    match action.statement() {
        Some(Stmt::Assign(_, Expr::Const(value))) => Some(value),
        _ => None,
    }
}
