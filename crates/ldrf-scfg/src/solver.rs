//! Setting up and running a solve.

use std::fmt;
use std::time::{Duration, Instant};

use ldrf_core::{LinExpr, Mix, Numeric, Program, Statement, Stmt, SyncModel, Thresholds, Transfer};

use crate::plan::Plan;
use crate::solve::{Counting, Equations, Fixpoint, Graph};
use crate::{Analysis, RacePolicy, Solution};

/// Why a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StopReason {
    /// It reached a fixed point. Only then do its facts say anything.
    Converged,
    /// It did more work than [`Solver::with_work_limit`] allows.
    WorkLimit,
    /// It ran longer than [`Solver::with_time_limit`] allows.
    TimeLimit,
    /// The function given to [`Solver::with_interrupt`] asked it to stop.
    Interrupted,
}

/// What facts do with a variable that their thread will not read. Temporaries are always forgotten.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DeadVariables {
    /// They keep it, so that a thread can be asked about all its locals, and about what its children
    /// have written.
    Keep,
    /// They forget it, which makes relational domains much faster.
    Forget,
}

#[derive(Clone)]
pub(crate) struct Settings<'a> {
    analysis: Analysis,
    dead_variables: DeadVariables,
    pub(crate) widening_delay: u32,
    pub(crate) descending_steps: u32,
    pub(crate) thresholds: Thresholds,
    pub(crate) work_limit: u64,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) interrupt: Option<&'a (dyn Fn() -> bool + Sync)>,
}

/// Computes a fact for each node of a program, in any domain.
///
/// ```
/// use ldrf_core::{Numeric, ProgramBuilder, Stmt};
/// use ldrf_domains::Intervals;
/// use ldrf_scfg::{Solver, StopReason};
///
/// let mut builder = ProgramBuilder::new();
/// let main = builder.thread("main");
/// let (i, head, exit) = (builder.local(main, "i"), builder.entry(main), builder.exit(main));
/// builder.path(head, head, [Stmt::assume(i.lt(10)).into(), Stmt::assign(i, i + 1).into()]);
/// builder.edge(head, exit, Stmt::assume(i.ge(10)).into());
/// let program = builder.build()?;
///
/// let solution = Solver::new(&program).with_work_limit(1000).solve::<Intervals>();
/// assert_eq!(solution.stop_reason(), StopReason::Converged);
/// assert!(solution.fact(exit).entails(&i.eq(10)));
/// # Ok::<(), ldrf_core::BuildError>(())
/// ```
pub struct Solver<'p, 'a, S = Stmt> {
    pub(crate) program: &'p Program<S>,
    pub(crate) settings: Settings<'a>,
}

impl<'p, 'a, S: Statement> Solver<'p, 'a, S> {
    /// A solver for `program` with the default analysis and no limits.
    pub fn new(program: &'p Program<S>) -> Self {
        let settings = Settings {
            analysis: Analysis::default(),
            dead_variables: DeadVariables::Keep,
            widening_delay: 2,
            descending_steps: 2,
            thresholds: Thresholds::NONE,
            work_limit: u64::MAX,
            time_limit: None,
            interrupt: None,
        };
        Self { program, settings }
    }

    /// Sets what crosses a synchronisation.
    #[must_use]
    pub fn with_analysis(mut self, analysis: Analysis) -> Self {
        self.settings.analysis = analysis;
        self
    }

    /// Sets what becomes of variables that a thread will not read. The default is to keep them.
    #[must_use]
    pub fn with_dead_variables(mut self, dead_variables: DeadVariables) -> Self {
        self.settings.dead_variables = dead_variables;
        self
    }

    /// Sets how often a loop head or hub grows by a join before it is widened. The default is 2.
    #[must_use]
    pub fn with_widening_delay(mut self, joins: u32) -> Self {
        self.settings.widening_delay = joins;
        self
    }

    /// Sets the most rounds in which facts may shrink again after widening. The default is 2.
    #[must_use]
    pub fn with_descending_steps(mut self, steps: u32) -> Self {
        self.settings.descending_steps = steps;
        self
    }

    /// Sets thresholds to try at every widening, besides those of the statements near it.
    #[must_use]
    pub fn with_thresholds(mut self, thresholds: Thresholds) -> Self {
        self.settings.thresholds = thresholds;
        self
    }

    /// Stops a solve after this much [work](Solution::work). It stops at the same step on any machine.
    #[must_use]
    pub fn with_work_limit(mut self, work: u64) -> Self {
        self.settings.work_limit = work;
        self
    }

    /// Stops a solve after this much time.
    #[must_use]
    pub fn with_time_limit(mut self, limit: Duration) -> Self {
        self.settings.time_limit = Some(limit);
        self
    }

    /// Stops a solve once `should_stop`, which is asked now and then, returns `true`.
    #[must_use]
    pub fn with_interrupt(mut self, should_stop: &'a (dyn Fn() -> bool + Sync)) -> Self {
        self.settings.interrupt = Some(should_stop);
        self
    }

    /// Solves in the domain `D`.
    ///
    /// With the default analysis, each round takes a number of domain operations that is linear in the
    /// program.
    pub fn solve<D: Transfer<S> + Mix>(&self) -> Solution<'p, D, S> {
        self.run(0, Counting { reset: |_, _| {}, increment: |_, _| {} })
    }

    /// Solves in a numeric domain, with up to `per_region` write counters in each region.
    ///
    /// A write counter is a hidden variable that counts how often a thread has passed a write. With
    /// them a relational domain can tell that two threads which each add 1 once have added 2, where
    /// it would otherwise see them feed each other for ever. Replicated threads get none.
    pub fn solve_with_counters<D: Transfer<S> + Numeric>(
        &self,
        per_region: usize,
    ) -> Solution<'p, D, S> {
        let counting = Counting::<D> {
            reset: |fact, counter| fact.assign(counter, &LinExpr::from(0)),
            increment: |fact, counter| fact.assign(counter, &(counter + 1)),
        };
        self.run(per_region, counting)
    }

    fn run<D: Transfer<S> + Mix>(
        &self,
        counters: usize,
        counting: Counting<D>,
    ) -> Solution<'p, D, S> {
        let (program, settings, started) = (self.program, &self.settings, Instant::now());
        let analysis = match (settings.analysis.races, program.sync_model()) {
            (RacePolicy::AssumeRaceFree, model) if model != SyncModel::Complete => {
                settings.analysis.with_race_policy(RacePolicy::LockAll)
            }
            _ => settings.analysis,
        };
        let plan = Plan::new(program, &analysis, settings.dead_variables, counters);
        let graph = Graph::new(program, &plan);
        let facts = vec![D::bottom(); graph.points.len()];
        let mut equations = Equations { program, plan, graph, counting, facts };
        let (stop_reason, work) = Fixpoint::run(&mut equations, settings, started);
        Solution { equations, stop_reason, work }
    }
}

impl<S> Clone for Solver<'_, '_, S> {
    fn clone(&self) -> Self {
        Self { program: self.program, settings: self.settings.clone() }
    }
}

impl<S> fmt::Debug for Solver<'_, '_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver").field("analysis", &self.settings.analysis).finish_non_exhaustive()
    }
}
