//! What an analysis claims of a node, against what threads see there.

use std::collections::HashSet;
use std::fmt::Debug;

use ldrf_core::{Constraint, DisplayWith, EdgeId, Mix, Program, Routine, ThreadId, Transfer};
use ldrf_scfg::{Context, Solution};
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

/// A question about a fact and a state.
pub(crate) type Inquiry<'a, F, V, Answer> = &'a dyn Fn(&F, &Env<V>) -> Answer;

/// All that `solution` claims, by node.
pub(crate) fn claims_of<D: Transfer<S> + Mix, S>(
    solution: &Solution<'_, D, S>,
) -> Vec<Vec<Claim<D>>> {
    let program = solution.program();
    let claims_at = |node| {
        let edges = program.outgoing(node).iter();
        let statements = edges.filter(|it| program.edge(**it).action.statement().is_some());
        let operands = statements.clone().map(|it| solution.operands(*it));
        let mut claims = vec![Claim::Always(Query::Node, solution.fact(node))];
        claims.extend(operands.map(|fact| Claim::Always(Query::Operands, fact)));
        if let Routine::Procedure(_) = program.routine_of(node) {
            let operands = statements.map(|it| solution.operands_by_context(*it).collect());
            claims.push(Claim::ByContext(Query::Node, solution.facts_by_context(node)));
            claims.extend(operands.map(|facts| Claim::ByContext(Query::Operands, facts)));
        }
        claims
    };
    program.nodes().map(claims_at).collect()
}

fn fits(context: &Context, thread: ThreadId, calls: &[EdgeId]) -> bool {
    context.thread == thread
        && calls.ends_with(&context.calls)
        && (!context.is_complete || calls.len() == context.calls.len())
}

/// Whether all `claims` about each node contain all that a thread sees there. States come nearest
/// first, so the last step of the trace in a report is the one that lost the state.
pub(crate) fn judge<S: Concrete + Debug + 'static, F: Debug>(
    program: &Program<S>,
    reachable: &Exploration<State<S::Value>>,
    claims: &[Vec<Claim<F>>],
    contains: Inquiry<'_, F, S::Value, bool>,
    objection: Inquiry<'_, F, S::Value, Option<Constraint>>,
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
            Claim::Always(query, fact) => (!contains(fact, &view))
                .then(|| (query, format!("{fact:?}"), objection(fact, &view))),
            Claim::ByContext(query, facts) => {
                let fitting = || facts.iter().filter(|(context, _)| fits(context, thread, &calls));
                let shown = || format!("{:?} in the contexts that fit", Vec::from_iter(fitting()));
                (!fitting().any(|(_, fact)| contains(fact, &view))).then(|| (query, shown(), None))
            }
        });
        if let Some((query, fact, broken)) = wrong {
            let broken =
                broken.map(|it| format!(", in which `{}` fails,", it.display_with(program)));
            let kind = if *query == Query::Node { "the fact" } else { "the fact on operands" };
            return Err(format!(
                "{kind} {} is {fact}{}\nbut the thread sees {}{} after:\n{}",
                place(program, node),
                legend(program),
                view.display_with(program),
                broken.unwrap_or_default(),
                describe(program, &reachable.trace_to(number)),
            ));
        }
    }
    Ok(())
}
