//! Assertions at the edge of what a program can do.
//!
//! A random assertion is nearly always far from true or far from false. One that only the most extreme
//! execution breaks is "proved" by an analysis that misses just that execution.

use ldrf_core::{Cond, LinExpr, Number, OnFailure, Program, Statement, Stmt};
use ldrf_semantics::{Env, Interleaving, Limits, Semantics};

use super::random::Random;
use super::syntax::{Item, Tree};

/// Replaces the condition of each reachable `check`, over the same variables. As a `check` stops
/// nothing, the executions and the races stay the same.
pub(super) fn sharpen(
    tree: &mut Tree<Stmt>,
    program: &Program,
    limits: Limits,
    random: &mut Random<'_>,
) {
    let reachable = Interleaving::new(program).explore(limits);
    let mut views = vec![Vec::new(); program.assertions().len()];
    for state in reachable.states() {
        for &(instance, node) in state.control().instances() {
            for &edge in program.outgoing(node) {
                if let Some(Stmt::Assert(id, ..)) = program.edge(edge).action.statement() {
                    views[id.index()].push(state.view(instance));
                }
            }
        }
    }
    let mut views = views.into_iter();
    let mut pending: Vec<_> = tree.bodies_mut().flatten().rev().collect();
    while let Some(item) = pending.pop() {
        match item {
            Item::Assert(cond, on_failure) => {
                let views = views.next().unwrap_or_default();
                if *on_failure == OnFailure::Continue
                    && let Some(sharper) = at_the_edge(cond, &views, random)
                {
                    *cond = sharper;
                }
            }
            _ => pending.extend(item.blocks_mut().into_iter().flatten().rev()),
        }
    }
}

fn at_the_edge(cond: &Cond, views: &[Env<Number>], random: &mut Random<'_>) -> Option<Cond> {
    let vars = Stmt::Assume(cond.clone()).reads();
    let expr = LinExpr::new(vars.iter().map(|var| (var, random.pick(&[1, -1]).into())), 0);
    let values: Vec<Number> = views.iter().map(|view| expr.eval(|var| view.get(var))).collect();
    let (greatest, latest) = (values.iter().max()?, values.last()?);
    Some(Cond::from(match random.below(6) {
        0..=2 => expr.lt(greatest),
        3 | 4 => expr.ne(latest),
        _ => expr.le(greatest),
    }))
}
