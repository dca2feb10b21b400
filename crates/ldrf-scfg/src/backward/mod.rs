//! Backward analysis of a thread: from which states can it get somewhere?
//!
//! A fact speaks only of variables that the thread owns at its node. No other thread changes those while
//! it is there, so the steps of other threads need no equations.

mod effects;
mod equations;

use ldrf_core::{AssertionId, EdgeId, Mix, NodeId, Statement, Stmt, ToStmt, Transfer};

use crate::Solution;

/// For each node, the states from which a thread that is there may go on to a goal.
///
/// It is a necessary condition: from any other state that thread cannot, whatever the others do.
#[derive(Clone, Debug)]
pub struct Preconditions<D> {
    by_node: Vec<D>,
}

impl<D> Preconditions<D> {
    /// What holds whenever a thread is at `node` and later meets the goal itself, of variables that it
    /// owns there. Bottom if none does. In a procedure it covers all calls.
    pub fn at(&self, node: NodeId) -> &D {
        &self.by_node[node.index()]
    }
}

impl<D: Transfer<S> + Mix, S: Statement> Solution<'_, D, S> {
    /// The states from which a thread may go on to take one of these edges, in a state of the value that
    /// comes with the edge. What the threads that it spawns do is not counted.
    ///
    /// It steps backward by [`Transfer::apply_backward`], keeps within this solution's facts, and widens
    /// in loops. A procedure has one fact for all its calls. The solver's limits do not apply.
    pub fn preconditions(&self, goals: impl IntoIterator<Item = (EdgeId, D)>) -> Preconditions<D> {
        Preconditions { by_node: equations::solve(self, goals.into_iter().collect()) }
    }
}

impl<D: Transfer<S> + Transfer<Stmt> + Mix, S: ToStmt> Solution<'_, D, S> {
    /// The [states from which](Self::preconditions) a thread may go on to fail `assertion`.
    ///
    /// ```
    /// use ldrf_core::{Bounds, Expr, Numeric, ProgramBuilder, Stmt};
    /// use ldrf_domains::Intervals;
    /// use ldrf_scfg::Solver;
    ///
    /// let mut builder = ProgramBuilder::new();
    /// let (main, fits) = (builder.thread("main"), builder.assertion("it fits in a byte"));
    /// let n = builder.local(main, "n");
    /// let input = Stmt::assign(n, Expr::input(Bounds::new(0..=255)));
    /// let read = builder.step(builder.entry(main), input.into());
    /// let rest = [Stmt::assign(n, n + 10), Stmt::assert(fits, n.le(255))];
    /// builder.path(read, builder.exit(main), rest.map(Into::into));
    /// let program = builder.build()?;
    ///
    /// let failing = Solver::new(&program).solve::<Intervals>().preconditions_of_failure(fits);
    /// assert_eq!(failing.at(read).bounds(&n.into()), Some(Bounds::new(246..=255)));
    /// # Ok::<(), ldrf_core::BuildError>(())
    /// ```
    pub fn preconditions_of_failure(&self, assertion: AssertionId) -> Preconditions<D> {
        self.preconditions(self.program().edges().filter_map(|(id, edge)| {
            let statement = edge.action.statement()?.as_stmt();
            let Stmt::Assert(checked, claim, _) = &*statement else { return None };
            (*checked == assertion).then(|| {
                let mut failing = self.operands(id);
                Transfer::<Stmt>::apply(&mut failing, &Stmt::Assume(!claim.clone()));
                (id, failing)
            })
        }))
    }
}
