//! What an analysis claims of a node, against what threads see there.

use std::collections::HashSet;
use std::fmt::Debug;

use ldrf_core::{DisplayWith, EdgeId, Program, ThreadId};
use ldrf_scfg::Context;
use ldrf_semantics::{Concrete, Env, Exploration, State};

use crate::programs::explain::{describe, legend, place};

/// When a fact must hold.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Query {
    /// Whenever a thread is at the node.
    Node,
    /// Whenever it can also take a step there.
    Operands,
}

pub(crate) enum Claim<F> {
    Always(Query, F),
    /// One of the facts holds whose context fits the thread and its calls.
    ByContext(Query, Vec<(Context, F)>),
}

fn fits(context: &Context, thread: ThreadId, calls: &[EdgeId]) -> bool {
    context.thread == thread
        && calls.ends_with(&context.calls)
        && (!context.is_complete || calls.len() == context.calls.len())
}

/// Whether all `claims` about each node contain all that a thread sees there.
pub(crate) fn judge<S: Concrete + Debug + 'static, F: Debug>(
    program: &Program<S>,
    reachable: &Exploration<State<S::Value>>,
    claims: &[Vec<Claim<F>>],
    contains: impl Fn(&F, &Env<S::Value>) -> bool,
) -> Result<(), String> {
    let mut judged = HashSet::new();
    for (number, instance, node) in reachable.positions(program) {
        let (state, thread) = (reachable.state(number), instance.thread());
        let (view, can_move) =
            (state.view(instance), !state.control().is_shut_out(program, instance));
        let calls = Vec::from_iter(state.control().calls(instance));
        if !judged.insert((node, can_move, calls.clone(), view.clone())) {
            continue;
        }
        let wrong = claims[node.index()].iter().find_map(|claim| match claim {
            Claim::Always(Query::Operands, _) | Claim::ByContext(Query::Operands, _)
                if !can_move =>
            {
                None
            }
            Claim::Always(query, fact) => {
                (!contains(fact, &view)).then(|| (query, format!("{fact:?}")))
            }
            Claim::ByContext(query, facts) => {
                let fitting = || facts.iter().filter(|(context, _)| fits(context, thread, &calls));
                let shown = || format!("{:?} in the contexts that fit", Vec::from_iter(fitting()));
                (!fitting().any(|(_, fact)| contains(fact, &view))).then(|| (query, shown()))
            }
        });
        if let Some((query, fact)) = wrong {
            let kind = if *query == Query::Node { "the fact" } else { "the fact on operands" };
            return Err(format!(
                "{kind} {} is {fact}{}\nbut the thread sees {} after:\n{}",
                place(program, node),
                legend(program),
                view.display_with(program),
                describe(program, &reachable.trace_to(number)),
            ));
        }
    }
    Ok(())
}
