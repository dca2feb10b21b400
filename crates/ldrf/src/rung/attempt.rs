//! Trying a rung on some claims on one program, within a limit on the work.

use ldrf_core::{Cond, DisplayWith, EdgeId, Lattice, Program, Region, Stmt, Transfer};
use ldrf_scfg::{Declined, RacePolicy};

use crate::claim::Claim;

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

/// A claim on the program at hand.
#[derive(Clone)]
pub(crate) struct Goal {
    /// What its judgement is to go by.
    pub(crate) number: usize,
    pub(crate) claim: Claim,
}

pub(crate) enum Outcome {
    Proved {
        /// Whether no execution gets to its checks.
        is_vacuous: bool,
    },
    Open {
        /// What is known of the operands, if that was asked for.
        fact: Option<String>,
        /// Whether the domain gave up precision on the way.
        is_coarse: bool,
    },
}

pub(crate) struct Judgement {
    pub(crate) number: usize,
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
    pub(super) fn open(&self, goals: &[Goal]) -> Vec<Goal> {
        let proved =
            self.judgements.iter().filter(|it| matches!(it.outcome, Outcome::Proved { .. }));
        let mut proved: Vec<usize> = proved.map(|it| it.number).collect();
        proved.sort_unstable();
        goals.iter().filter(|goal| proved.binary_search(&goal.number).is_err()).cloned().collect()
    }

    /// Makes it what it would have been with a limit of `work`, and returns whether that ends it early.
    pub(crate) fn cut_back(&mut self, work: u64) -> bool {
        let is_short = self.work > work;
        self.judgements.retain(|judgement| judgement.work <= work);
        if is_short {
            (self.declined, self.rejected_regions) = Default::default();
        }
        self.work = self.work.min(work);
        is_short
    }
}

/// Whether the domain gave up precision on the way to a value.
pub(super) type Probe<D> = fn(&D) -> bool;

/// Judges claims by the facts of one solve.
#[derive(Clone, Copy)]
pub(super) struct Judge<'a> {
    pub(super) goals: &'a [Goal],
    pub(super) terms: Terms<'a>,
    pub(super) wants_facts: bool,
}

/// What a solve found, as far as claims go.
pub(super) trait Facts<D> {
    /// Facts on the operands of a statement, of which one holds.
    fn operands(&self, edge: EdgeId) -> Vec<D>;

    /// Whether the parties of a [`Claim::Never`] are shown not to meet. Adds what that took to `work`.
    fn keep_apart(&mut self, parties: &[Vec<EdgeId>], work: &mut u64) -> bool;
}

impl Judge<'_> {
    pub(super) fn judge<D: Transfer<Stmt> + DisplayWith>(
        &self,
        program: &Program,
        (facts, probe): (&mut impl Facts<D>, Probe<D>),
        attempt: &mut Attempt,
    ) {
        for Goal { number, claim } in self.goals {
            if attempt.work > self.terms.work_limit || (self.terms.should_stop)() {
                return;
            }
            let (effort, mut work) = (D::effort(), 0);
            let outcome = match claim {
                Claim::Holds(checks) => self.check(program, checks, (facts, probe), &mut work),
                Claim::Never(parties) if facts.keep_apart(parties, &mut work) => {
                    Outcome::Proved { is_vacuous: false }
                }
                Claim::Never(_) => Outcome::Open { fact: None, is_coarse: false },
            };
            attempt.spend(work.saturating_add(D::effort().wrapping_sub(effort)));
            attempt.judgements.push(Judgement { number: *number, outcome, work: attempt.work });
        }
    }

    fn check<D: Transfer<Stmt> + DisplayWith>(
        &self,
        program: &Program,
        checks: &[EdgeId],
        (facts, probe): (&impl Facts<D>, Probe<D>),
        work: &mut u64,
    ) -> Outcome {
        let mut is_vacuous = true;
        for &edge in checks {
            let cases = facts.operands(edge);
            *work = work.saturating_add(work_of_query(&cases));
            let holds = match program.edge(edge).action.statement() {
                Some(Stmt::Assert(_, claim, _)) => cases.iter().all(|it| entails(it, claim)),
                _ => false,
            };
            if !holds {
                let fact = self.wants_facts.then(|| describe(program, &cases));
                return Outcome::Open { fact, is_coarse: cases.iter().any(probe) };
            }
            is_vacuous &= cases.iter().all(D::is_bottom);
        }
        Outcome::Proved { is_vacuous }
    }
}

/// The work of getting at these facts and testing them.
pub(super) fn work_of_query<D: Lattice>(facts: &[D]) -> u64 {
    facts.iter().map(D::weight).fold(1, u64::saturating_add).saturating_mul(OPERATIONS_PER_CHECK)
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
