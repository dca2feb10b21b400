//! The result of a solve.

use std::fmt;

use ldrf_core::{EdgeId, Mix, NodeId, Program, Region, Scope, Stmt, Transfer, Var, VarSet};

use crate::plan::Route;
use crate::solve::Equations;
use crate::{Ownership, StopReason};

/// The facts that a [`Solver`](crate::Solver) found.
///
/// If the solve stopped early, every fact is top. Facts are kept at a few nodes and replayed from
/// there, so a query costs up to 16 steps of the domain.
pub struct Solution<'p, D, S = Stmt> {
    pub(crate) equations: Equations<'p, S, D>,
    pub(crate) stop_reason: StopReason,
    pub(crate) work: u64,
}

impl<'p, D, S> Solution<'p, D, S> {
    /// Why the solve ended.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }

    /// The number of operations on facts, each counted by its [weight](ldrf_core::Lattice::weight).
    pub fn work(&self) -> u64 {
        self.work
    }

    /// The program that was solved.
    pub fn program(&self) -> &'p Program<S> {
        self.equations.program
    }

    /// The ownership on which the facts rest.
    pub fn ownership(&self) -> &Ownership {
        &self.equations.plan.views.ownership
    }

    /// The groups of shared variables that crossed synchronisations together. Each shared variable
    /// that is accessed is in exactly one.
    pub fn regions(&self) -> impl Iterator<Item = &VarSet> {
        let regions = self.equations.plan.views.regions.iter().map(|(_, region)| &region.vars);
        regions.filter(|vars| vars.iter().all(|var| self.program().var(var).scope == Scope::Shared))
    }

    /// The declared regions that were not used, because writes to their members may race.
    pub fn rejected_regions(&self) -> impl Iterator<Item = &'p Region> {
        let positions = self.equations.plan.views.regions.rejected.iter();
        positions.map(|&position| &self.program().regions()[position])
    }

    /// Whether the raw fact at `node` is right about `var`.
    fn is_current(&self, node: NodeId, var: Var) -> bool {
        let (program, views) = (self.program(), &self.equations.plan.views);
        let Some(info) = program.vars().get(var.index()) else { return false };
        let (Scope::Shared, Some(region)) = (info.scope, views.regions.of(var)) else {
            return views.ownership.owns(node, var);
        };
        let is_accessed = |&edge| views.ownership.accesses.vars(edge).any(|other| other == var);
        match views.regions.get(region).route {
            Route::Direct => !views.is_stale(node, var, region),
            Route::Flood => {
                views.ownership.owns(node, var) || program.outgoing(node).iter().any(is_accessed)
            }
        }
    }
}

impl<D: Transfer<S> + Mix, S> Solution<'_, D, S> {
    /// What holds whenever a thread is at `node`, of variables that it owns there. Bottom if no
    /// execution gets there.
    ///
    /// It leaves out the shared variables that the thread has no use for, and those behind a lock
    /// whose current section does not touch their region.
    pub fn fact(&self, node: NodeId) -> D {
        let mut fact = self.unsound_raw_fact(node);
        fact.retain(|var| self.is_current(node, var));
        fact
    }

    /// What holds of the variables that the statement on `edge` reads, whenever it reads them.
    ///
    /// This is the query with which to check a statement. Unlike [`fact`](Self::fact) it covers
    /// variables that race, and its cost does not grow with the other variables.
    pub fn operands(&self, edge: EdgeId) -> D {
        match self.stop_reason {
            StopReason::Converged => {
                self.equations.before_action(edge).project(self.ownership().accesses.reads(edge))
            }
            _ => D::top(),
        }
    }

    /// The fact at `node` as the solver has it, for debugging. It may be **wrong** about variables
    /// that [`fact`](Self::fact) leaves out, and may mention write counters.
    pub fn unsound_raw_fact(&self, node: NodeId) -> D {
        match self.stop_reason {
            StopReason::Converged => self.equations.at_node(node),
            _ => D::top(),
        }
    }
}

impl<D, S> fmt::Debug for Solution<'_, D, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut solution = f.debug_struct("Solution");
        solution.field("stop_reason", &self.stop_reason).field("work", &self.work);
        solution.finish_non_exhaustive()
    }
}
