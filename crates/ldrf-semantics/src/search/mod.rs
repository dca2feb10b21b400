//! The search for executions in which assertions fail, threads race or they deadlock.

mod adversary;
mod calls;
mod evaluate;
mod fingerprint;
mod inputs;
mod liveness;
mod machine;
mod memory;
mod plan;
mod progress;
mod reduction;
mod shape;
mod shorten;
mod small;
mod style;
mod symbolic;
mod symbols;
mod systematic;
mod target;
mod walk;
mod witness;

use std::fmt;

use ldrf_core::{AssertionId, Program};
use rustc_hash::FxHashMap;

use plan::Plan;
use progress::Progress;
use systematic::{Coverage, Systematic};
pub use target::Target;
use walk::Walker;
pub use witness::{PendingStep, Witness, WitnessStep};

type Interrupt<'a> = &'a (dyn Fn() -> bool + Sync);

/// The systematic search gets this many times the budget of the random walks.
const SYSTEMATIC_SHARE: u64 = 2;
/// After one part in so many of the budget, a walk to the end may take up to half of it.
const SHORT_WALKS_SHARE: u64 = 16;
/// One part in so many of the budget is kept for games against unknown values.
const ADVERSARY_SHARE: u64 = 16;
/// At most one part in so many of the budget goes into making witnesses shorter.
const SHORTENING_SHARE: u64 = 64;
/// Shortening may spend this much for each step of the longest witness.
const SHORTENING_EFFORT: u64 = 1000;

/// Looks for executions in which assertions fail, or that end in a race or a deadlock. Each statement is
/// one indivisible step.
///
/// Seeded random walks take turns with a systematic search under partial-order reduction. The result
/// depends only on the program, the assertions and the budget, unless the search is interrupted.
///
/// ```
/// use ldrf_core::{Bounds, Expr, ProgramBuilder, Stmt};
/// use ldrf_semantics::Search;
///
/// let mut builder = ProgramBuilder::new();
/// let (x, claim) = (builder.shared("x"), builder.assertion("x != 1000"));
/// let (writer, reader) = (builder.thread("writer"), builder.thread("reader"));
/// builder.body(writer, [Stmt::assign(x, Expr::input(Bounds::ALL)).into()]);
/// builder.body(reader, [Stmt::assert(claim, x.ne(1000)).into()]);
/// let program = builder.build()?;
///
/// let outcome = Search::new().run(&program, &[claim]);
/// let steps = outcome.witness(claim).expect("the input can be 1000").steps();
/// assert_eq!(steps[0].writes(), [(x, Some(1000.into()))]);
/// assert_eq!(steps[1].instance().thread(), reader);
/// # Ok::<(), ldrf_core::BuildError>(())
/// ```
#[derive(Clone)]
pub struct Search<'a> {
    budget: u64,
    interrupt: Option<Interrupt<'a>>,
}

impl<'a> Search<'a> {
    /// About a second of work.
    pub const DEFAULT_BUDGET: u64 = 20_000_000;

    /// A search with the default budget.
    pub fn new() -> Self {
        Self { budget: Self::DEFAULT_BUDGET, interrupt: None }
    }

    /// Sets how much work the search may do. A step of a program takes about 3. While new witnesses
    /// keep coming, the search goes on to at most five times as much.
    pub fn with_budget(mut self, budget: u64) -> Self {
        self.budget = budget;
        self
    }

    /// Makes the search stop once `interrupt` returns `true`. It is asked every thousand steps or so.
    pub fn with_interrupt(mut self, interrupt: &'a (dyn Fn() -> bool + Sync)) -> Self {
        self.interrupt = Some(interrupt);
        self
    }

    /// Searches until each of `assertions` has a witness, nothing is left to try, or the budget is spent.
    /// Assertions that the program does not have are ignored.
    pub fn run(&self, program: &Program, assertions: &[AssertionId]) -> SearchOutcome {
        self.pursue(program, assertions, &[])
    }

    /// Like [`run`](Self::run), for races and deadlocks. One search serves any number of targets.
    ///
    /// ```
    /// use ldrf_semantics::{Search, Target};
    ///
    /// let program = ldrf_frontend::parse_ldrf("flag.ldrf", "
    ///     thread t { data := 1; ready := 1; }
    ///     thread u { assume(ready == 1); data++; }").unwrap();
    /// let [data, ready] = ["data", "ready"].map(|it| Target::Race(program.find_var(it).unwrap()));
    ///
    /// let outcome = Search::new().find(&program, &[data, ready]);
    /// assert_eq!(outcome.witness_of(ready).unwrap().pending().len(), 2);
    /// assert!(outcome.witness_of(data).is_none() && outcome.is_exhaustive());
    /// ```
    pub fn find(&self, program: &Program, targets: &[Target]) -> SearchOutcome {
        self.pursue(program, &[], targets)
    }

    fn pursue(
        &self,
        program: &Program,
        assertions: &[AssertionId],
        targets: &[Target],
    ) -> SearchOutcome {
        if assertions.is_empty() && targets.is_empty() {
            let (witnesses, of_targets) = Default::default();
            return SearchOutcome {
                witnesses,
                of_targets,
                is_exhaustive: false,
                was_interrupted: false,
            };
        }
        let (plan, for_shortening) = (Plan::of(program, targets), self.budget / SHORTENING_SHARE);
        let for_games = if plan.stores_unknowns { self.budget / ADVERSARY_SHARE } else { 0 };
        let budget = self.budget - for_shortening - for_games;
        let mut progress = Progress::new(&plan, assertions, budget, self.interrupt);
        let mut walker = Walker::new(&plan, None);
        let coverage = find(&plan, &mut walker, &mut progress, budget);
        let is_exhaustive = coverage == Coverage::All && !progress.has_doubts();
        if !is_exhaustive {
            progress.allow(for_games);
            adversary::play(&plan, &mut progress);
        }
        if let Some(longest) = progress.longest() {
            progress.start_shortening(for_shortening.min(SHORTENING_EFFORT * longest as u64));
            shorten(&mut walker, &mut progress, longest);
        }
        let was_interrupted = progress.was_interrupted();
        let mut witnesses = progress.into_witnesses();
        let met =
            plan.watch.goals.iter().filter_map(|(&it, &goal)| Some((it, witnesses[goal].take()?)));
        let of_targets = met.collect();
        SearchOutcome { witnesses, of_targets, is_exhaustive, was_interrupted }
    }
}

/// Random walks and the systematic search in turn.
fn find<'a>(
    plan: &'a Plan<'a>,
    walker: &mut Walker<'_>,
    progress: &mut Progress<'_>,
    budget: u64,
) -> Coverage {
    let (mut systematic, mut coverage) = (Some(Systematic::new(plan)), Coverage::Partial);
    let (mut long_walk_at, mut is_long) = (Some(budget / SHORT_WALKS_SHARE), false);
    while coverage == Coverage::Partial && !progress.is_over() {
        let (before, length) = (progress.spent(), walker.next_length());
        is_long |= walker.walk(progress, length);
        let until = progress.spent() + SYSTEMATIC_SHARE * (progress.spent() - before);
        // An assertion that nothing has reached may lie behind a long loop.
        if long_walk_at.take_if(|at| is_long && progress.spent() >= *at).is_some()
            && progress.has_unreached()
        {
            walker.walk_to_the_end(progress, progress.spent() + budget / 2);
        }
        if let Some(covered) = systematic.as_mut().and_then(|it| it.resume(progress, until)) {
            (systematic, coverage) = (None, covered);
        }
    }
    coverage
}

/// Walks of `longest` steps, of half that, and so on, again and again.
fn shorten(walker: &mut Walker<'_>, progress: &mut Progress<'_>, longest: usize) {
    let lengths = std::iter::successors(Some(longest), |it| Some(it / 2).filter(|it| *it >= 32));
    for length in lengths.cycle() {
        if progress.is_over() {
            break;
        }
        walker.walk(progress, length);
    }
}

impl Default for Search<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Search<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search").field("budget", &self.budget).finish_non_exhaustive()
    }
}

/// What a [`Search`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SearchOutcome {
    /// By assertion.
    witnesses: Vec<Option<Witness>>,
    of_targets: FxHashMap<Target, Witness>,
    is_exhaustive: bool,
    was_interrupted: bool,
}

impl SearchOutcome {
    /// An execution in which `assertion` fails, if it was asked for and one was found.
    pub fn witness(&self, assertion: AssertionId) -> Option<&Witness> {
        self.witnesses.get(assertion.index())?.as_ref()
    }

    /// An execution that leads to `target`, if it was asked for and one was found.
    pub fn witness_of(&self, target: Target) -> Option<&Witness> {
        self.of_targets.get(&target.normalised())
    }

    /// Whether all executions were covered, so that each assertion that was asked for and has no
    /// witness holds, and each such target is never met. States are told apart by a hash of 128 bits.
    ///
    /// It is `false` if any limit was met, an input had too many values to try them all, such an
    /// assertion may fail or such a target be met for some unknown value, or the search stopped early with all its witnesses.
    pub fn is_exhaustive(&self) -> bool {
        self.is_exhaustive
    }

    /// Whether the [interrupt](Search::with_interrupt) stopped the search.
    pub fn was_interrupted(&self) -> bool {
        self.was_interrupted
    }
}
