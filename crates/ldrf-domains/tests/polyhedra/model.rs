//! A polyhedron as a list of constraints, with Fourier-Motzkin elimination as its only algorithm.

use std::ops::Bound;

use ldrf_core::{Bounds, Constraint, LinExpr, Number, Relation, Var};

/// `expr <= 0` or `expr < 0`, and the given inequalities that it is a sum of.
#[derive(Clone)]
struct Inequality {
    expr: LinExpr,
    is_strict: bool,
    sources: u128,
}

/// The range of `expr` over the rational solutions of `constraints`.
pub(crate) fn range(constraints: &[Constraint], expr: &LinExpr) -> Option<Bounds> {
    let value = Var::rational(u32::MAX - 1);
    let mut rows = Vec::new();
    for constraint in constraints.iter().chain([&value.eq(expr)]) {
        let (expr, is_strict) = (constraint.expr().clone(), constraint.relation() == Relation::Lt);
        if constraint.relation() == Relation::Eq {
            rows.push(Inequality { expr: -expr.clone(), is_strict, sources: 1 << rows.len() });
        }
        rows.push(Inequality { expr, is_strict, sources: 1 << rows.len() });
    }
    let next = |rows: &[Inequality]| rows.iter().flat_map(|r| r.expr.vars()).find(|v| *v != value);
    let mut eliminated = 0;
    while let Some(var) = next(&rows) {
        eliminated += 1;
        rows = eliminate(&rows, var, eliminated);
    }
    let (mut lower, mut upper) = (Vec::new(), Vec::new());
    for Inequality { expr, is_strict, .. } in rows {
        let (factor, constant) = (expr.coefficient(value), expr.constant());
        match (-constant).checked_div(&factor) {
            Some(end) if factor.is_positive() => upper.push((end, !is_strict)),
            Some(end) => lower.push((end, is_strict)),
            None if constant.is_positive() || is_strict && constant.is_zero() => return None,
            None => {}
        }
    }
    let lower = lower.into_iter().max().map(|(end, is_strict)| (end, !is_strict));
    let bounds = Bounds::between(bound(lower), bound(upper.into_iter().min()));
    (!bounds.is_empty()).then_some(bounds)
}

fn bound(end: Option<(Number, bool)>) -> Bound<Number> {
    match end {
        Some((end, true)) => Bound::Included(end),
        Some((end, false)) => Bound::Excluded(end),
        None => Bound::Unbounded,
    }
}

/// After `k` eliminations, a sum of more than `k + 1` given rows is redundant.
fn eliminate(rows: &[Inequality], var: Var, eliminated: u32) -> Vec<Inequality> {
    let with =
        |test: fn(&Number) -> bool| rows.iter().filter(move |r| test(&r.expr.coefficient(var)));
    let mut result: Vec<_> = with(Number::is_zero).cloned().collect();
    for above in with(Number::is_positive) {
        for below in with(Number::is_negative) {
            let sources = above.sources | below.sources;
            if sources.count_ones() <= eliminated + 1 {
                let expr = above.expr.clone() * -below.expr.coefficient(var)
                    + below.expr.clone() * above.expr.coefficient(var);
                let is_strict = above.is_strict || below.is_strict;
                result.push(Inequality { expr, is_strict, sources });
            }
        }
    }
    result
}

pub(crate) fn entails(constraints: &[Constraint], goal: &Constraint) -> bool {
    range(constraints, goal.expr()).is_none_or(|bounds| goal.holds_within(&bounds))
}

/// The least range that contains both.
pub(crate) fn union(left: Option<Bounds>, right: Option<Bounds>) -> Option<Bounds> {
    let (Some(a), Some(b)) = (&left, &right) else { return left.or(right) };
    let end = |end: Bound<&Number>, sign: i64| match end {
        Bound::Included(end) => Some((end * Number::from(sign), true)),
        Bound::Excluded(end) => Some((end * Number::from(sign), false)),
        Bound::Unbounded => None,
    };
    let outer = |a, b, sign| bound(end(a, sign).zip(end(b, sign)).map(|(a, b)| a.max(b)));
    let lower = outer(a.lower(), b.lower(), -1).map(|end| -end);
    Some(Bounds::between(lower, outer(a.upper(), b.upper(), 1)))
}
