//! The search for executions in which assertions fail.

mod evaluate;
mod fingerprint;
mod inputs;
mod machine;
mod plan;
mod quest;
mod reduction;
mod shape;
mod shorten;
mod systematic;
mod walk;
mod witness;

use std::fmt;

use ldrf_core::{AssertionId, Program};

use plan::Plan;
use quest::Quest;
use systematic::{Coverage, Systematic};
use walk::Walker;
pub use witness::{Witness, WitnessStep};

type Interrupt<'a> = &'a (dyn Fn() -> bool + Sync);

/// The systematic search gets this many times the budget of the random walks.
const SYSTEMATIC_SHARE: u64 = 2;
/// At most one part in so many of the budget goes into making witnesses shorter.
const SHORTENING_SHARE: u64 = 64;
/// Shortening may spend this much for each step of the longest witness.
const SHORTENING_EFFORT: u64 = 1000;

/// Looks for executions in which assertions fail. Each statement is one indivisible step.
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
    pub const DEFAULT_BUDGET: u64 = 14_000_000;

    /// A search with the default budget.
    pub fn new() -> Self {
        Self { budget: Self::DEFAULT_BUDGET, interrupt: None }
    }

    /// Sets how much work the search may do. A step of a program takes about 3.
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
        let is_flat = |info: &ldrf_core::VarInfo| {
            info.scope == ldrf_core::Scope::Shared || info.scope.thread().is_some()
        };
        if assertions.is_empty() || !program.vars().iter().all(is_flat) {
            return SearchOutcome {
                witnesses: Vec::new(),
                is_exhaustive: false,
                was_interrupted: false,
            };
        }
        let (plan, reserve) = (Plan::of(program), self.budget / SHORTENING_SHARE);
        let mut quest = Quest::new(&plan, assertions, self.budget - reserve, self.interrupt);
        let mut walker = Walker::new(&plan);
        let (mut systematic, mut coverage) = (Some(Systematic::new(&plan)), Coverage::Partial);
        while coverage == Coverage::Partial && !quest.is_over() {
            let (before, length) = (quest.spent(), walker.next_length());
            walker.walk(&mut quest, length);
            let until = quest.spent() + SYSTEMATIC_SHARE * (quest.spent() - before);
            if let Some(covered) = systematic.as_mut().and_then(|it| it.resume(&mut quest, until)) {
                (systematic, coverage) = (None, covered);
            }
        }
        drop(systematic);
        let is_exhaustive = coverage == Coverage::All && !quest.has_doubts();
        if let Some(longest) = quest.longest() {
            quest.start_shortening(reserve.min(SHORTENING_EFFORT * longest as u64));
            shorten(&mut walker, &mut quest, longest);
        }
        let was_interrupted = quest.was_interrupted();
        SearchOutcome { witnesses: quest.into_witnesses(), is_exhaustive, was_interrupted }
    }
}

/// Walks of `longest` steps, of half that, and so on, again and again.
fn shorten(walker: &mut Walker<'_>, quest: &mut Quest<'_>, longest: usize) {
    let lengths = std::iter::successors(Some(longest), |it| Some(it / 2).filter(|it| *it >= 32));
    for length in lengths.cycle() {
        if quest.is_over() {
            break;
        }
        walker.walk(quest, length);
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
    is_exhaustive: bool,
    was_interrupted: bool,
}

impl SearchOutcome {
    /// An execution in which `assertion` fails, if it was asked for and one was found.
    pub fn witness(&self, assertion: AssertionId) -> Option<&Witness> {
        self.witnesses.get(assertion.index())?.as_ref()
    }

    /// Whether all executions were covered, so that each assertion that was asked for and has no
    /// witness holds. States are told apart by a hash of 128 bits.
    ///
    /// It is `false` if any limit was met, an input had too many values to try them all, such an
    /// assertion may fail for some unknown value, or the search stopped early with all its witnesses.
    pub fn is_exhaustive(&self) -> bool {
        self.is_exhaustive
    }

    /// Whether the [interrupt](Search::with_interrupt) stopped the search.
    pub fn was_interrupted(&self) -> bool {
        self.was_interrupted
    }
}
