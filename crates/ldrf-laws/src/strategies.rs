//! Proptest strategies for numbers, expressions, statements and abstract values.
//!
//! They favour what domains get wrong: small constants that collide, constants around 2^31, 2^53 and
//! 2^63, fractions, and assignments that read their target. All shrink towards the simplest form.

use std::fmt::Debug;

use ldrf_core::{
    AssertionId, BinOp, Bounds, Comparison, Cond, Constraint, Expr, IntType, LinExpr, Mix, Number,
    OnFailure, Overflow, Statement, Stmt, Transfer, Var,
};
use ldrf_semantics::Env;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::values::History;

/// Mostly small integers, and some next to a power of two at which machine numbers fail.
pub fn integers() -> BoxedStrategy<Number> {
    let edge = (select(vec![7, 8, 15, 31, 32, 53, 62, 63, 64]), -2..=1, any::<bool>());
    prop_oneof![
        12 => (-3..=3).prop_map(Number::from),
        3 => (-12..=12).prop_map(Number::from),
        2 => edge.prop_map(|(exponent, offset, negative)| {
            let magnitude = Number::power_of_two(exponent) + Number::from(offset);
            if negative { -magnitude } else { magnitude }
        }),
    ]
    .boxed()
}

/// Mostly [`integers`], and some fractions.
pub fn numbers() -> BoxedStrategy<Number> {
    let fraction = (integers(), 2..=4i32).prop_map(|(numerator, denominator)| {
        numerator.checked_div(&denominator.into()).unwrap_or_default()
    });
    prop_oneof![6 => integers(), 1 => fraction].boxed()
}

/// States in which each of `vars` has a value of its sort.
pub fn states(vars: &[Var]) -> BoxedStrategy<Env<Number>> {
    let (integers, numbers) = (integers(), numbers());
    let value = |var: Var| (Just(var), if var.is_integer() { &integers } else { &numbers }.clone());
    vars.iter().copied().map(value).collect::<Vec<_>>().prop_map(Env::from_iter).boxed()
}

/// Sums of up to three of `vars`, mostly with coefficients 1 and -1.
pub fn linear_exprs(vars: &[Var]) -> BoxedStrategy<LinExpr> {
    if vars.is_empty() {
        return numbers().prop_map(LinExpr::from).boxed();
    }
    let factor = prop_oneof![3 => select(vec![1, -1]).prop_map(Number::from), 1 => numbers()];
    let term = (select(vars.to_vec()), factor).boxed();
    let terms = prop_oneof![1 => vec(term.clone(), 0..=3), 3 => vec(term, 1..=2)];
    (terms, numbers()).prop_map(|(terms, constant)| LinExpr::new(terms, constant)).boxed()
}

fn comparisons() -> impl Strategy<Value = Comparison> {
    use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
    select(vec![Le, Ge, Lt, Gt, Eq, Ne])
}

/// Linear constraints over `vars`, of every relation.
pub fn constraints(vars: &[Var]) -> BoxedStrategy<Constraint> {
    (linear_exprs(vars), comparisons())
        .prop_map(|(expr, comparison)| Constraint::compare(expr, comparison, 0.into()))
        .boxed()
}

fn operators() -> impl Strategy<Value = BinOp> {
    use BinOp::{Add, And, Div, Mul, Or, Ratio, Rem, Shl, Shr, Sub, Xor};
    select(vec![Add, Sub, Mul, Div, Div, Rem, Rem, Ratio, And, Or, Xor, Shl, Shr])
}

/// Expressions over `vars` with every operator, casts and nondeterminism.
pub fn exprs(vars: &[Var]) -> BoxedStrategy<Expr> {
    let constant = numbers().prop_map(Expr::from).boxed();
    let variable = match vars.is_empty() {
        true => constant.clone(),
        false => select(vars.to_vec()).prop_map(Expr::from).boxed(),
    };
    let leaf = prop_oneof![3 => constant, 6 => variable, 1 => inputs()];
    leaf.prop_recursive(3, 6, 2, |inner| {
        let widths = [2, 3, 8, 32, 64].into_iter();
        let types = widths.flat_map(|bits| [IntType::unsigned(bits), IntType::signed(bits)]);
        let overflow = select(vec![Overflow::Wrap, Overflow::Wrap, Overflow::Undefined]);
        prop_oneof![
            4 => (operators(), inner.clone(), inner.clone()).prop_map(|(op, a, b)| Expr::binary(op, a, b)),
            1 => (inner, select(types.collect::<Vec<_>>()), overflow)
                .prop_map(|(operand, to, overflow)| operand.cast(to, overflow)),
        ]
    })
    .boxed()
}

/// Inputs from a short range, or from one that lacks an end.
fn inputs() -> impl Strategy<Value = Expr> {
    (integers(), 0..=5, 0..6).prop_map(|(low, span, shape)| {
        let high = &low + Number::from(span);
        Expr::input(Bounds::closed((shape != 4).then_some(low), (shape != 5).then_some(high)))
    })
}

/// Conditions over `vars`: mostly linear comparisons, some joined by `&&` and `||`.
pub fn conds(vars: &[Var]) -> BoxedStrategy<Cond> {
    let exprs = exprs(vars);
    let general = (comparisons(), exprs.clone(), exprs)
        .prop_map(|(comparison, left, right)| Cond::Compare(comparison, left, right));
    let atom = prop_oneof![3 => constraints(vars).prop_map(Cond::from), 1 => general].boxed();
    let compound = atom.clone().prop_recursive(2, 4, 2, |inner| {
        (inner.clone(), inner, any::<bool>())
            .prop_map(|(first, second, or)| if or { first.or(second) } else { first.and(second) })
    });
    prop_oneof![2 => atom, 1 => compound].boxed()
}

/// Assignments, assumptions and assertions over `vars`. Every assertion has the identifier 0.
pub fn stmts(vars: &[Var]) -> BoxedStrategy<Stmt> {
    let conds = conds(vars);
    let assume = conds.clone().prop_map(Stmt::Assume);
    let assert = (conds, select(vec![OnFailure::Stop, OnFailure::Continue]))
        .prop_map(|(cond, on_failure)| Stmt::Assert(AssertionId::new(0), cond, on_failure));
    if vars.is_empty() {
        return prop_oneof![assume, assert].boxed();
    }
    let target = || select(vars.to_vec());
    let operand = prop_oneof![target().prop_map(Expr::from), integers().prop_map(Expr::from)];
    let operation = (operators(), target(), operand).prop_map(|(op, a, b)| Expr::binary(op, a, b));
    prop_oneof![
        2 => (target(), integers()).prop_map(|(var, value)| Stmt::assign(var, value)),
        3 => (target(), integers()).prop_map(|(var, step)| Stmt::assign(var, var + step)),
        3 => (target(), linear_exprs(vars)).prop_map(|(var, value)| Stmt::assign(var, value)),
        6 => assume,
        1 => (target(), inputs()).prop_map(|(var, value)| Stmt::assign(var, value)),
        3 => (target(), operation).prop_map(|(var, value)| Stmt::assign(var, value)),
        3 => (target(), exprs(vars)).prop_map(|(var, value)| Stmt::assign(var, value)),
        1 => assert,
    ]
    .boxed()
}

/// Statements that a weakly relational domain keeps exactly, on constants so few that its bounds often
/// coincide: guards on a variable, or on the difference or sum of two, and copies with an offset.
pub(crate) fn simple_stmts(vars: &[Var]) -> BoxedStrategy<Stmt> {
    if vars.is_empty() {
        return stmts(vars);
    }
    let var = || select(vars.to_vec());
    let constant = prop_oneof![8 => (-2..=2).prop_map(Number::from), 1 => numbers()].boxed();
    let side = (var(), var(), 0..8).prop_map(|(x, y, shape)| match shape {
        3..7 if x != y => x - y,
        7 => x + y,
        _ => x.into(),
    });
    let comparison = prop_oneof![
        2 => select(vec![Comparison::Le, Comparison::Ge, Comparison::Lt, Comparison::Gt]),
        1 => comparisons(),
    ];
    let guard = (side, comparison, constant.clone()).prop_map(|(side, comparison, constant)| {
        Stmt::assume(Constraint::compare(side, comparison, constant.into()))
    });
    let assignment = (var(), var(), constant, 0..8).prop_map(|(x, y, offset, shape)| match shape {
        0..2 => Stmt::assign(x, offset),
        2..4 => Stmt::assign(x, x + offset),
        4..7 => Stmt::assign(x, y + offset),
        _ => Stmt::assign(x, offset - y),
    });
    prop_oneof![3 => guard, 2 => assignment].boxed()
}

/// Values of any domain, built as an analysis builds them: by `statements`, joins, meets, widenings
/// and projections.
pub fn values<D, S>(statements: impl Strategy<Value = S> + 'static) -> impl Strategy<Value = D>
where
    D: Transfer<S> + Mix + Debug,
    S: Statement + Clone + Debug + 'static,
{
    History::strategy(statements.boxed()).prop_map(|history| history.typed_value())
}
