//! Trying a rung on some assertions of one program, within a limit on the work.

use ldrf_core::{AssertionId, Cond, DisplayWith, EdgeId, Program, Region, Stmt, Transfer};
use ldrf_scfg::{Declined, Race, RacePolicy};

/// The work of setting up a solve, for each edge of its program.
const WORK_PER_EDGE: u64 = 24;
/// Getting at the operands of a check and testing them takes about so many operations.
const OPERATIONS_PER_CHECK: u64 = 16;

/// What a solve may assume and spend.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    pub(crate) races: Option<RacePolicy>,
    pub(crate) work_limit: u64,
    pub(crate) should_stop: &'a (dyn Fn() -> bool + Sync),
}

/// An assertion, and the edges that check it in the program at hand.
pub(crate) type Goal<'a> = (AssertionId, &'a [EdgeId]);

pub(crate) enum Outcome {
    Proved,
    Open {
        /// What is known of the operands, if that was asked for.
        fact: Option<String>,
        /// Whether the domain gave up precision on the way.
        is_coarse: bool,
    },
}

pub(crate) struct Judgement {
    pub(crate) assertion: AssertionId,
    pub(crate) outcome: Outcome,
    /// All the work up to here.
    work: u64,
}

/// What a rung found. A higher limit only adds to it, so it can be [cut back](Self::cut_back) later.
#[derive(Default)]
pub(crate) struct Attempt {
    pub(crate) judgements: Vec<Judgement>,
    /// More than the limit, if that ended the attempt.
    pub(crate) work: u64,
    pub(crate) declined: Option<Declined>,
    /// Those of the program at hand, if a solve has looked for them.
    pub(crate) races: Option<Vec<Race>>,
    pub(crate) rejected_regions: Vec<Region>,
}

impl Attempt {
    /// Charges for setting up a solve of `program`, and gives the terms for it if it can be afforded.
    pub(super) fn begin<'a>(&mut self, program: &Program, terms: Terms<'a>) -> Option<Terms<'a>> {
        self.spend(WORK_PER_EDGE * program.edges().len() as u64);
        Some(Terms { work_limit: terms.work_limit.checked_sub(self.work)?, ..terms })
    }

    pub(super) fn spend(&mut self, work: u64) {
        self.work = self.work.saturating_add(work);
    }

    /// The goals that have not been proved.
    pub(super) fn open<'a>(&self, goals: &[Goal<'a>]) -> Vec<Goal<'a>> {
        let proved = self.judgements.iter().filter(|it| matches!(it.outcome, Outcome::Proved));
        let mut proved: Vec<AssertionId> = proved.map(|it| it.assertion).collect();
        proved.sort_unstable();
        goals.iter().filter(|(id, _)| proved.binary_search(id).is_err()).copied().collect()
    }

    /// Makes it what it would have been with a limit of `work`, and returns whether that ends it early.
    pub(crate) fn cut_back(&mut self, work: u64) -> bool {
        let is_short = self.work > work;
        self.judgements.retain(|judgement| judgement.work <= work);
        if is_short {
            (self.declined, self.races, self.rejected_regions) = Default::default();
        }
        self.work = self.work.min(work);
        is_short
    }
}

/// Whether the domain gave up precision on the way to a value.
pub(super) type Probe<D> = fn(&D) -> bool;

/// Judges assertions by the facts of one solve.
#[derive(Clone, Copy)]
pub(super) struct Judge<'a> {
    pub(super) goals: &'a [Goal<'a>],
    pub(super) terms: Terms<'a>,
    pub(super) wants_facts: bool,
}

impl Judge<'_> {
    /// `cases` gives facts on the operands of an edge of `program`, of which one holds.
    pub(super) fn judge<D: Transfer<Stmt> + DisplayWith>(
        &self,
        program: &Program,
        (cases, probe): (impl Fn(EdgeId) -> Vec<D>, Probe<D>),
        attempt: &mut Attempt,
    ) {
        for &(assertion, edges) in self.goals {
            if attempt.work > self.terms.work_limit || (self.terms.should_stop)() {
                return;
            }
            let (effort, mut outcome) = (D::effort(), Outcome::Proved);
            for &edge in edges {
                let cases = cases(edge);
                let weight = cases.iter().map(D::weight).fold(1, u64::saturating_add);
                attempt.spend(weight.saturating_mul(OPERATIONS_PER_CHECK));
                let holds = match program.edge(edge).action.statement() {
                    Some(Stmt::Assert(_, claim, _)) => cases.iter().all(|it| entails(it, claim)),
                    _ => false,
                };
                if !holds {
                    let fact = self.wants_facts.then(|| describe(program, &cases));
                    outcome = Outcome::Open { fact, is_coarse: cases.iter().any(probe) };
                    break;
                }
            }
            attempt.spend(D::effort().wrapping_sub(effort));
            attempt.judgements.push(Judgement { assertion, outcome, work: attempt.work });
        }
    }
}

fn entails(operands: &impl Transfer<Stmt>, claim: &Cond) -> bool {
    let mut failing = operands.clone();
    failing.apply(&Stmt::Assume(!claim.clone()));
    failing.is_bottom()
}

fn describe<D: Transfer<Stmt> + DisplayWith>(program: &Program, cases: &[D]) -> String {
    let mut joined = D::bottom();
    cases.iter().for_each(|case| _ = joined.join(case));
    joined.display_with(program).to_string()
}
