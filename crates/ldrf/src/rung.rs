//! One analysis on the verifier's ladder, with its domain hidden behind a pointer.

use std::fmt;
use std::sync::Arc;

use ldrf_core::{DisplayWith, EdgeId, Mix, Numeric, Program, Region, Stmt, Transfer};
use ldrf_domains::{Congruences, Disjunction, Intervals, Octagon, Polyhedron, Product};
use ldrf_scfg::{Analysis, DeadVariables, Race, RacePolicy, Solution, Solver, StopReason};

use crate::Invariants;

/// The write counters in each region, on the default ladder.
const COUNTERS: usize = 8;

/// A solution in any domain.
pub(crate) trait Solved {
    fn stop_reason(&self) -> StopReason;
    fn work(&self) -> u64;
    fn races(&self) -> &[Race];
    fn rejected_regions(&self) -> Vec<Region>;
    /// Whether the assertion on `edge` holds, or else what is known of its operands.
    fn check(&self, edge: EdgeId) -> Result<(), String>;
    fn invariants(&self, method: &str) -> Invariants;
    fn to_dot(&self) -> String;
}

impl<D: Transfer<Stmt> + Mix + DisplayWith> Solved for Solution<'_, D> {
    fn stop_reason(&self) -> StopReason {
        self.stop_reason()
    }

    fn work(&self) -> u64 {
        self.work()
    }

    fn races(&self) -> &[Race] {
        self.ownership().races()
    }

    fn rejected_regions(&self) -> Vec<Region> {
        self.rejected_regions().cloned().collect()
    }

    fn check(&self, edge: EdgeId) -> Result<(), String> {
        let operands = self.operands(edge);
        if let Some(Stmt::Assert(_, claim, _)) = self.program().edge(edge).action.statement() {
            let mut failing = operands.clone();
            failing.apply(&Stmt::Assume(!claim.clone()));
            if failing.is_bottom() {
                return Ok(());
            }
        }
        Err(operands.display_with(self.program()).to_string())
    }

    fn invariants(&self, method: &str) -> Invariants {
        Invariants::of(self, method)
    }

    fn to_dot(&self) -> String {
        self.to_dot()
    }
}

type Solve = dyn for<'p> Fn(&Solver<'p, '_>) -> Box<dyn Solved + 'p> + Send + Sync;

/// What a solve may assume and spend.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    pub(crate) races: Option<RacePolicy>,
    pub(crate) work_limit: u64,
    pub(crate) should_stop: &'a (dyn Fn() -> bool + Sync),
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
    analysis: Analysis,
    widening_delay: u32,
    solve: Arc<Solve>,
}

impl Rung {
    /// The default analysis in the domain `D`. Reports call it `name`.
    pub fn new<D: Transfer<Stmt> + Mix + DisplayWith + 'static>(name: &str) -> Self {
        Self::solving(name, Arc::new(|solver| Box::new(solver.solve::<D>())))
    }

    /// Like [`new`](Self::new), with up to `per_region`
    /// [write counters](Solver::solve_with_counters) in each region.
    pub fn counting<D>(name: &str, per_region: usize) -> Self
    where
        D: Transfer<Stmt> + Numeric + DisplayWith + 'static,
    {
        Self::solving(name, Arc::new(move |s| Box::new(s.solve_with_counters::<D>(per_region))))
    }

    fn solving(name: &str, solve: Arc<Solve>) -> Self {
        Self { name: name.into(), analysis: Analysis::default(), widening_delay: 2, solve }
    }

    /// Sets what crosses a synchronisation.
    #[must_use]
    pub fn with_analysis(mut self, analysis: Analysis) -> Self {
        self.analysis = analysis;
        self
    }

    /// Sets the [widening delay](Solver::with_widening_delay).
    #[must_use]
    pub fn with_widening_delay(mut self, joins: u32) -> Self {
        self.widening_delay = joins;
        self
    }

    /// What reports call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The rungs of [`Verifier::new`](crate::Verifier::new), the cheapest first. Later releases may
    /// change them.
    pub fn default_ladder() -> Vec<Self> {
        let relational = Analysis::default().with_race_policy(RacePolicy::LockAll);
        let convex = [
            Self::counting::<Octagon>("octagons with write counters", COUNTERS),
            Self::new::<Polyhedron>("polyhedra"),
            Self::counting::<Polyhedron>("polyhedra with write counters", COUNTERS),
            Self::new::<Product<Octagon, Congruences>>("octagons with congruences"),
        ];
        let counting = |cases| format!("disjunctions of {cases} with write counters");
        let disjunctive = [
            Self::new::<Disjunction<Octagon, 16>>("disjunctions of octagons"),
            Self::new::<Disjunction<Polyhedron, 4>>("disjunctions of polyhedra"),
            Self::counting::<Disjunction<Octagon, 16>>(&counting("octagons"), COUNTERS),
            Self::counting::<Disjunction<Polyhedron, 4>>(&counting("polyhedra"), COUNTERS),
        ];
        let strong = convex.into_iter().chain(disjunctive.map(|rung| rung.with_widening_delay(4)));
        let cheap = [
            Self::new::<Intervals>("intervals")
                .with_analysis(Analysis::default().with_region_limit(1)),
            Self::new::<Octagon>("octagons"),
        ];
        cheap.into_iter().chain(strong.map(|rung| rung.with_analysis(relational))).collect()
    }

    pub(crate) fn race_policy(&self) -> RacePolicy {
        self.analysis.race_policy()
    }

    pub(crate) fn solve<'p>(&self, program: &'p Program, terms: Terms<'_>) -> Box<dyn Solved + 'p> {
        let analysis =
            terms.races.map_or(self.analysis, |races| self.analysis.with_race_policy(races));
        let solver = Solver::new(program)
            .with_analysis(analysis)
            .with_dead_variables(DeadVariables::Forget)
            .with_widening_delay(self.widening_delay)
            .with_work_limit(terms.work_limit)
            .with_interrupt(terms.should_stop);
        (self.solve)(&solver)
    }
}

impl fmt::Debug for Rung {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rung = f.debug_struct("Rung");
        rung.field("name", &self.name).field("analysis", &self.analysis).finish_non_exhaustive()
    }
}
