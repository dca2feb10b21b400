//! Setting up and running a solve.

use std::fmt;
use std::time::{Duration, Instant};

use ldrf_core::{LinExpr, Mix, Numeric, Program, Statement, Stmt, SyncModel, Thresholds, Transfer};

use crate::calls::{Contexts, Expansion, Opaque, Sharing, Summaries};
use crate::ownership::FlatOwnership;
use crate::plan::{HiddenLimits, Plan};
use crate::solve::{Budget, Code, Equations, Fixpoint, Graph, Hidden};
use crate::{Analysis, RacePolicy, Solution};

/// The work that is charged for copying and planning a node of a program with procedures.
const WORK_PER_COPY: u64 = 8;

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
    context_budget: Option<usize>,
    entry_copies: usize,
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
            context_budget: None,
            entry_copies: 8,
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

    /// Sets how many nodes the copies of procedures may have. If there is room for all, each call has
    /// a [context](crate::Context) of its own, except within a recursion. Otherwise only the calls of
    /// small procedures and the only call of a procedure do, and with 0 none does.
    ///
    /// The default is 20,000 and twice the nodes of the program.
    #[must_use]
    pub fn with_context_budget(mut self, nodes: usize) -> Self {
        self.settings.context_budget = Some(nodes);
        self
    }

    /// Sets the most entry copies that [`solve_with_counters`](Self::solve_with_counters) keeps in a
    /// context that calls share. The default is 8.
    ///
    /// An entry copy is a hidden variable with the value that a parameter, or a shared variable that the
    /// callee changes, had at the call. With them the callee's last fact relates before and after.
    #[must_use]
    pub fn with_entry_copies(mut self, per_context: usize) -> Self {
        self.settings.entry_copies = per_context;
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
    /// program. A procedure counts once for each of its contexts, so at least once for each thread that
    /// calls it.
    pub fn solve<D: Transfer<S> + Mix>(&self) -> Solution<'p, D, S> {
        let hidden = Hidden { reset: |_, _| {}, increment: |_, _| {}, copy: |_, _, _| {} };
        self.run(HiddenLimits::default(), hidden)
    }

    /// Solves in a numeric domain, with up to `per_region` write counters in each region, and with
    /// [entry copies](Self::with_entry_copies).
    ///
    /// A write counter is a hidden variable that counts how often a thread has passed a write. With
    /// them a relational domain can tell that two threads which each add 1 once have added 2, where
    /// it would otherwise see them feed each other for ever. Replicated threads get none.
    pub fn solve_with_counters<D: Transfer<S> + Numeric>(
        &self,
        per_region: usize,
    ) -> Solution<'p, D, S> {
        let hidden = Hidden::<D> {
            reset: |fact, counter| fact.assign(counter, &LinExpr::from(0)),
            increment: |fact, counter| fact.assign(counter, &(counter + 1)),
            copy: |fact, copy, original| fact.assign(copy, &original.into()),
        };
        let copies_per_context = self.settings.entry_copies;
        self.run(HiddenLimits { counters_per_region: per_region, copies_per_context }, hidden)
    }

    fn run<D: Transfer<S> + Mix>(
        &self,
        limits: HiddenLimits,
        hidden: Hidden<D>,
    ) -> Solution<'p, D, S> {
        let (program, mut budget) = (self.program, Budget::new(&self.settings, Instant::now()));
        let (code, contexts, (plan, graph)) = if program.procedures().len() == 0 {
            let (ownership, contexts) = (FlatOwnership::of(program), Contexts::default());
            let planned = self.plan(program, ownership, &contexts, limits, &mut budget);
            (Code::Flat(program), contexts, planned)
        } else {
            let Expansion { flat, contexts, flow, held, .. } = self.expand(&mut budget);
            let planned = self.plan(
                &flat,
                FlatOwnership::given(&flat, flow, held),
                &contexts,
                limits,
                &mut budget,
            );
            (Code::Expanded(Box::new(flat)), contexts, planned)
        };
        let facts = vec![D::bottom(); graph.points.len()];
        let mut equations = Equations { program, code, contexts, plan, graph, hidden, facts };
        let (stop_reason, work) = match budget.stopped {
            Some(reason) => (reason, budget.work),
            None => Fixpoint::run(&mut equations, budget),
        };
        Solution::new(equations, stop_reason, work)
    }

    /// If a limit stops it, the result has the threads' own code only.
    fn expand(&self, budget: &mut Budget<'_>) -> Expansion<'p, S> {
        let (program, settings, summaries) =
            (self.program, &self.settings, Summaries::of(self.program));
        let room = settings.context_budget.unwrap_or(Sharing::default_budget(program));
        let sharing = |opaque| Sharing::new(program, &summaries, room, opaque);
        let mut charged = 0;
        let goes_on = |nodes: usize| {
            let new = nodes - std::mem::replace(&mut charged, nodes);
            budget.spend(new as u64 * WORK_PER_COPY).is_ok()
        };
        Expansion::new(program, &sharing(Opaque::None), goes_on)
            .or_else(|| Expansion::new(program, &sharing(Opaque::All), |_| true))
            .expect("nothing stops the second expansion")
    }

    fn plan<T: Statement>(
        &self,
        flat: &Program<T>,
        ownership: FlatOwnership,
        contexts: &Contexts,
        limits: HiddenLimits,
        budget: &mut Budget<'_>,
    ) -> (Plan, Graph) {
        let Settings { analysis, dead_variables, .. } = self.settings;
        let analysis = match (analysis.races, self.program.sync_model()) {
            (RacePolicy::AssumeRaceFree, model) if model != SyncModel::Complete => {
                analysis.with_race_policy(RacePolicy::LockAll)
            }
            _ => analysis,
        };
        let code = (flat, self.program.vars());
        let plan =
            Plan::new(code, (ownership, contexts), &analysis, dead_variables, limits, |work| {
                budget.spend(work).is_ok()
            });
        let graph = Graph::new(flat, &plan, contexts);
        (plan, graph)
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
