//! One analysis on the verifier's ladder, with its domain hidden behind a pointer.

mod attempt;
mod fold;
mod instances;
mod prepare;
mod sync_cfg;

use std::fmt;
use std::sync::Arc;

use ldrf_core::{DisplayWith, Mix, Numeric, Program, Rename, Stmt, Transfer};
use ldrf_domains::{
    AlignBounds, Congruences, Disjunction, Intervals, NoReduction, Octagon, Polyhedron, Product,
};
use ldrf_scfg::{Analysis, DeadVariables, RacePolicy, Solver};

use crate::Invariants;
pub(crate) use attempt::{Attempt, Goal, Outcome, Terms};
use attempt::{Judge, Probe};
use instances::Instances;
use sync_cfg::SyncCfg;

/// A kind of analysis, in some domain.
trait Method: Send + Sync {
    fn attempt(&self, program: &Program, settings: Settings, judge: Judge<'_>) -> Attempt;
    /// Whether it can tell that two instances are never at two nodes at once.
    fn relates_instances(&self) -> bool;
    /// `None` if the solve stops early, or has no fact for each node.
    fn describe<'p>(&self, solver: &Solver<'p, '_>) -> Option<Box<dyn Description + 'p>>;
}

/// A solution in any domain, to be shown.
pub(crate) trait Description {
    fn invariants(&self, method: &str) -> Invariants;
    fn to_dot(&self) -> String;
}

#[derive(Clone, Copy)]
struct Settings {
    analysis: Analysis,
    widening_delay: u32,
}

impl Settings {
    fn solver<'p, 'a>(self, program: &'p Program, terms: Terms<'a>) -> Solver<'p, 'a> {
        Solver::new(program)
            .with_analysis(
                terms.races.map_or(self.analysis, |it| self.analysis.with_race_policy(it)),
            )
            .with_dead_variables(DeadVariables::Forget)
            .with_widening_delay(self.widening_delay)
            .with_work_limit(terms.work_limit)
            .with_interrupt(terms.should_stop)
    }
}

/// One analysis in one domain, for a [`Verifier`](crate::Verifier) to try.
///
/// ```
/// use ldrf::domains::Congruences;
/// use ldrf::{Rung, Verifier, frontend::parse_ldrf};
///
/// let program = parse_ldrf("even.ldrf", "thread t { while (*) { x := x + 2; } assert(x != 7); }")?;
/// let mut ladder = Rung::default_ladder();
/// ladder.insert(0, Rung::new::<Congruences>("parity"));
/// let report = Verifier::new().with_ladder(ladder).check(&program);
/// assert_eq!(report.findings()[0].method(), Some("parity"));
/// # Ok::<(), ldrf::frontend::Error>(())
/// ```
#[derive(Clone)]
pub struct Rung {
    name: Arc<str>,
    settings: Settings,
    method: Arc<dyn Method>,
}

impl Rung {
    /// The [write counters](Self::counting) in each region, on the default ladder.
    pub const DEFAULT_COUNTERS: usize = 8;

    /// The default analysis in the domain `D`. Reports call it `name`.
    pub fn new<D: Transfer<Stmt> + Mix + DisplayWith + 'static>(name: &str) -> Self {
        Self::plain::<D>(name, |_| false)
    }

    /// Like [`new`](Self::new), and reports say if the domain [gave up precision](Numeric::exceeded_budget).
    pub fn numeric<D: Transfer<Stmt> + Numeric + DisplayWith + 'static>(name: &str) -> Self {
        Self::plain(name, D::exceeded_budget)
    }

    /// Like [`numeric`](Self::numeric), with up to `per_region`
    /// [write counters](Solver::solve_with_counters) in each region.
    pub fn counting<D>(name: &str, per_region: usize) -> Self
    where
        D: Transfer<Stmt> + Numeric + DisplayWith + 'static,
    {
        Self::of(
            name,
            SyncCfg::new(move |it| it.solve_with_counters(per_region), D::exceeded_budget),
        )
    }

    /// The [analysis of pairs of threads](Solver::solve_pairs) in the domain `D`. It inlines calls, folds
    /// threads with the same code into one, and has no use for an [`Analysis`].
    pub fn pairs<D: Transfer<Stmt> + Rename + DisplayWith + 'static>(name: &str) -> Self {
        Self::probed_pairs::<D>(name, |_| false)
    }

    /// Like [`pairs`](Self::pairs), for the
    /// [analysis with thread counters](Solver::solve_with_thread_counters).
    pub fn thread_counters<D: Transfer<Stmt> + Numeric + DisplayWith + 'static>(
        name: &str,
    ) -> Self {
        Self::of(
            name,
            Instances { solve: |it| it.solve_with_thread_counters(), probe: D::exceeded_budget },
        )
    }

    fn plain<D: Transfer<Stmt> + Mix + DisplayWith + 'static>(name: &str, probe: Probe<D>) -> Self {
        Self::of(name, SyncCfg::new(|it| it.solve(), probe))
    }

    fn probed_pairs<D: Transfer<Stmt> + Rename + DisplayWith + 'static>(
        name: &str,
        probe: Probe<D>,
    ) -> Self {
        Self::of(name, Instances { solve: |it| it.solve_pairs(), probe })
    }

    fn of(name: &str, method: impl Method + 'static) -> Self {
        let settings = Settings { analysis: Analysis::default(), widening_delay: 2 };
        Self { name: name.into(), settings, method: Arc::new(method) }
    }

    /// Sets what crosses a synchronisation.
    #[must_use]
    pub fn with_analysis(mut self, analysis: Analysis) -> Self {
        self.settings.analysis = analysis;
        self
    }

    /// Sets the [widening delay](Solver::with_widening_delay).
    #[must_use]
    pub fn with_widening_delay(mut self, joins: u32) -> Self {
        self.settings.widening_delay = joins;
        self
    }

    /// What reports call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The rungs of [`Verifier::new`](crate::Verifier::new), the cheapest first. Later releases may
    /// change them.
    pub fn default_ladder() -> Vec<Self> {
        type Strided<R> = Product<Octagon, Congruences, R>;
        type Octagons = Disjunction<Octagon, 16>;
        type Polyhedra = Disjunction<Polyhedron, 4>;
        let cheap = [
            Self::new::<Intervals>("intervals")
                .with_analysis(Analysis::default().with_region_limit(1)),
            Self::numeric::<Octagon>("octagons"),
        ];
        let convex = [
            Self::counting::<Octagon>("octagons with write counters", Self::DEFAULT_COUNTERS),
            Self::numeric::<Polyhedron>("polyhedra"),
            Self::counting::<Polyhedron>("polyhedra with write counters", Self::DEFAULT_COUNTERS),
            Self::numeric::<Strided<AlignBounds>>("octagons with congruences"),
            Self::probed_pairs("pairs of threads", Strided::<NoReduction>::exceeded_budget)
                .with_widening_delay(3),
            Self::thread_counters::<Polyhedron>("thread counters"),
        ];
        let counting = |cases| format!("disjunctions of {cases} with write counters");
        let disjunctive = [
            Self::numeric::<Octagons>("disjunctions of octagons"),
            Self::numeric::<Polyhedra>("disjunctions of polyhedra"),
            Self::counting::<Octagons>(&counting("octagons"), Self::DEFAULT_COUNTERS),
            Self::counting::<Polyhedra>(&counting("polyhedra"), Self::DEFAULT_COUNTERS),
        ];
        let last = [
            Self::thread_counters::<Polyhedra>("thread counters in disjunctions")
                .with_widening_delay(1),
            Self::probed_pairs("pairs of threads in polyhedra", Polyhedron::exceeded_budget),
            Self::probed_pairs(
                "pairs of threads in disjunctions",
                Disjunction::<Octagon, 4>::exceeded_budget,
            ),
        ];
        let relational = Analysis::default().with_race_policy(RacePolicy::LockAll);
        let strong = convex.into_iter().chain(disjunctive.map(|rung| rung.with_widening_delay(4)));
        cheap
            .into_iter()
            .chain(strong.map(|rung| rung.with_analysis(relational)))
            .chain(last)
            .collect()
    }

    pub(crate) fn race_policy(&self) -> RacePolicy {
        self.settings.analysis.race_policy()
    }

    pub(crate) fn relates_instances(&self) -> bool {
        self.method.relates_instances()
    }

    /// Tries to prove `goals`. Only if it `wants_facts` does it say what is known where that fails.
    pub(crate) fn attempt(
        &self,
        program: &Program,
        goals: &[Goal],
        terms: Terms<'_>,
        wants_facts: bool,
    ) -> Attempt {
        self.method.attempt(program, self.settings, Judge { goals, terms, wants_facts })
    }

    /// Solves all of `program`. `None` if that stops early, or gives no fact for each node.
    pub(crate) fn describe<'p>(
        &self,
        program: &'p Program,
        terms: Terms<'_>,
    ) -> Option<Box<dyn Description + 'p>> {
        self.method.describe(&self.settings.solver(program, terms))
    }
}

impl fmt::Debug for Rung {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rung = f.debug_struct("Rung");
        rung.field("name", &self.name)
            .field("analysis", &self.settings.analysis)
            .finish_non_exhaustive()
    }
}
