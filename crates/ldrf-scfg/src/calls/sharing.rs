//! Which calls get a copy of their callee, and which share one.

use ldrf_core::{ProcedureId, Program, Routine};

use super::Summaries;

/// A procedure of up to this many nodes, its callees included, is copied for each call in any case.
const SMALL: usize = 32;

/// The calls whose callees are not copied at all, which is enough to tell what runs in parallel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Opaque {
    None,
    /// Those that neither spawn nor join.
    Calm,
    CalmOrRecursive,
    All,
}

pub(crate) struct Sharing<'a> {
    pub(crate) summaries: &'a Summaries,
    pub(super) budget: usize,
    opaque: Opaque,
    /// By procedure: whether a call from outside its recursion, if any, gets a copy of its own.
    private: Vec<bool>,
    /// By procedure: the nodes of a copy, with the private copies that it brings.
    costs: Vec<usize>,
}

impl<'a> Sharing<'a> {
    /// The budget that suits `program`.
    pub(crate) fn default_budget<S>(program: &Program<S>) -> usize {
        20_000 + 2 * program.nodes().len()
    }

    pub(crate) fn new<S>(
        program: &Program<S>,
        summaries: &'a Summaries,
        budget: usize,
        opaque: Opaque,
    ) -> Self {
        let (graph, count) = (&summaries.graph, program.procedures().len());
        let mut sharing =
            Self { summaries, budget, opaque, private: vec![true; count], costs: vec![0; count] };
        let components =
            || graph.bottom_up().chunk_by(|a, b| graph.component(*a) == graph.component(*b));
        for members in components() {
            let costs = members.iter().map(|&member| sharing.cost_of(Routine::Procedure(member)));
            let total = costs.fold(0, usize::saturating_add);
            members.iter().for_each(|member| sharing.costs[member.index()] = total);
        }
        let threads = program.threads().map(|(thread, _)| sharing.cost_of(Routine::Thread(thread)));
        if threads.fold(0, usize::saturating_add) <= budget {
            return sharing;
        }
        sharing.private.fill(false);
        for &procedure in graph.bottom_up() {
            let cost = sharing.cost_of(Routine::Procedure(procedure));
            sharing.costs[procedure.index()] = cost;
            // Leaves only: small procedures that call shared ones would multiply those calls.
            let mut calls = graph.calls(Routine::Procedure(procedure)).iter();
            let is_small = cost <= SMALL.min(budget) && calls.all(|it| !sharing.is_shared(it.1));
            sharing.private[procedure.index()] = !graph.is_recursive(procedure)
                && (is_small || budget > 0 && graph.callers(procedure).len() == 1);
        }
        sharing
    }

    fn cost_of(&self, routine: Routine) -> usize {
        let graph = &self.summaries.graph;
        let callees = graph.calls(routine).iter().map(|&(_, callee)| callee);
        let copied = callees.filter(|&callee| self.is_private(callee) && !self.is_opaque(callee));
        copied
            .map(|callee| self.cost(callee))
            .fold(graph.nodes(routine).len(), usize::saturating_add)
    }

    fn is_shared(&self, callee: ProcedureId) -> bool {
        !self.is_private(callee) && !self.is_opaque(callee)
    }

    pub(super) fn is_private(&self, callee: ProcedureId) -> bool {
        self.private[callee.index()]
    }

    pub(super) fn cost(&self, callee: ProcedureId) -> usize {
        self.costs[callee.index()]
    }

    pub(super) fn is_opaque(&self, callee: ProcedureId) -> bool {
        match self.opaque {
            Opaque::None => false,
            Opaque::Calm => self.summaries.is_calm(callee),
            Opaque::CalmOrRecursive => {
                self.summaries.is_calm(callee) || self.summaries.graph.is_recursive(callee)
            }
            Opaque::All => true,
        }
    }
}
