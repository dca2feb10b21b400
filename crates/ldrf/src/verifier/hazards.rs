//! The strategy for races and deadlocks: a short search, the rungs that suit them, and a longer search.

use std::collections::BTreeSet;
use std::ops::Range;

use ldrf_scfg::{Candidates, DeadlockCandidate, DeadlockKind, RaceCandidate};
use ldrf_semantics::{SearchOutcome, Target, Witness};
use rustc_hash::FxHashSet;

use super::assertions::Decided;
use super::budget::{self, LadderBudget};
use super::confirm;
use super::prover::{CHEAP_RUNGS, Prover};
use super::session::Session;
use super::suspects::{self, RacyVar};
use crate::Hazard;
use crate::report::Shortfalls;

/// The long search gets one part in so many of the search budget, or less after a long one for assertions.
const SEARCH_SHARE: u64 = 2;
const SECOND_SEARCH_SHARE: u64 = 8;

pub(super) struct Hazards {
    pub(super) races: Vec<Hazard<RaceCandidate>>,
    pub(super) deadlocks: Vec<Hazard<DeadlockCandidate>>,
    pub(super) shortfalls: Shortfalls,
}

/// What is suspected, with the numbers of its claims.
struct Case<T, C> {
    suspect: T,
    claims: Range<usize>,
    ending: Option<Ending<C>>,
}

/// What the search has made of a case.
enum Ending<C> {
    Confirmed(Hazard<C>),
    Dropped,
}

struct Inquiry<'a> {
    session: &'a Session<'a>,
    prover: Prover<'a>,
    races: Vec<Case<RacyVar, RaceCandidate>>,
    deadlocks: Vec<Case<DeadlockCandidate, DeadlockCandidate>>,
    /// Confirmed cycles that no candidate describes by itself, as those of a tangle.
    other_cycles: Vec<Hazard<DeadlockCandidate>>,
}

/// It spends more where the assertions, which are `decided`, have spent less.
pub(super) fn decide(session: &Session<'_>, decided: &Decided) -> Hazards {
    let Session { verifier, program, is_large, .. } = session;
    let mut inquiry = Inquiry::new(session);
    inquiry.search(session.short_search());
    let rungs = verifier.ladder.iter().enumerate();
    let rungs = rungs.filter(|(index, rung)| *index < CHEAP_RUNGS || rung.relates_instances());
    let rungs = Vec::from_iter(rungs.map(|(index, _)| index));
    let for_rung = match is_large {
        true => budget::for_rung_of_large(verifier.analysis_budget, program, 0),
        false => budget::for_rung(verifier.analysis_budget, program.edges().len()),
    };
    let mut budget = LadderBudget::for_hazards(for_rung, decided.spare_work);
    for (position, &index) in rungs.iter().enumerate() {
        budget.spend(inquiry.prover.try_rung(index, budget.share(rungs.len() - position)));
    }
    let share = if decided.has_searched { SECOND_SEARCH_SHARE } else { SEARCH_SHARE };
    inquiry.search(verifier.search_budget / share);
    inquiry.conclude()
}

impl<T, C> Case<T, C> {
    /// The position of its first claim that is still open. One without claims stays open.
    fn open_claim(&self, prover: &Prover<'_>) -> Option<usize> {
        let first = self.claims.clone().position(|claim| prover.is_open(claim));
        first.or(self.claims.is_empty().then_some(0)).filter(|_| self.ending.is_none())
    }

    fn end(&mut self, ending: Ending<C>, prover: &mut Prover<'_>) {
        self.claims.clone().for_each(|claim| prover.withdraw(claim));
        self.ending = Some(ending);
    }

    fn conclude(self, prover: &Prover<'_>, shown: impl FnOnce(T, usize) -> C) -> Option<Hazard<C>> {
        match (self.open_claim(prover), self.ending) {
            (_, Some(Ending::Confirmed(hazard))) => Some(hazard),
            (open, _) => Some(Hazard { candidate: shown(self.suspect, open?), witness: None }),
        }
    }
}

impl<'a> Inquiry<'a> {
    fn new(session: &'a Session<'a>) -> Self {
        let candidates = Candidates::of(session.program);
        let (mut bundles, mut count) = (Vec::new(), 0);
        let mut number = |claims: Vec<_>| {
            let numbers = count..count + claims.len();
            count = numbers.end;
            bundles.push(claims);
            numbers
        };
        let race = |suspect: RacyVar| Case {
            claims: number(suspect.claims.clone()),
            suspect,
            ending: None,
        };
        let races =
            suspects::racy_vars(session.program, &candidates).into_iter().map(race).collect();
        let deadlock = |suspect| {
            let claims = number(Vec::from_iter(suspects::claim_against(&suspect)));
            Case { suspect, claims, ending: None }
        };
        let deadlocks = candidates.deadlocks().into_iter().map(deadlock).collect();
        let prover = Prover::new(session, bundles.into_iter()).of_hazards();
        Self { session, prover, races, deadlocks, other_cycles: Vec::new() }
    }

    fn search(&mut self, budget: u64) {
        let races = self.races.iter().filter(|case| case.open_claim(&self.prover).is_some());
        let deadlocks =
            self.deadlocks.iter().filter(|case| case.open_claim(&self.prover).is_some());
        let targets: Vec<Target> = (races.map(|case| Target::Race(case.suspect.candidates[0].var)))
            .chain(deadlocks.flat_map(|case| confirm::targets(&case.suspect)))
            .collect();
        let session = self.session;
        if !targets.is_empty()
            && budget > 0
            && session.interruption().is_none()
            && let Some(outcome) = session.search(budget, |it| it.find(session.program, &targets))
        {
            self.judge_races(&outcome);
            self.judge_deadlocks(&outcome);
        }
    }

    fn judge_races(&mut self, outcome: &SearchOutcome) {
        for case in &mut self.races {
            let candidates = &case.suspect.candidates;
            let ending = match outcome.witness_of(Target::Race(candidates[0].var)) {
                _ if case.open_claim(&self.prover).is_none() => None,
                Some(it) => {
                    confirm::race(self.session.program, candidates, it).map(Ending::Confirmed)
                }
                None => outcome.is_exhaustive().then_some(Ending::Dropped),
            };
            ending.into_iter().for_each(|ending| case.end(ending, &mut self.prover));
        }
    }

    fn judge_deadlocks(&mut self, outcome: &SearchOutcome) {
        let (program, mut strays) = (self.session.program, Vec::new());
        for case in &mut self.deadlocks {
            if case.open_claim(&self.prover).is_none() {
                continue;
            }
            let candidate = &case.suspect;
            let witnesses = confirm::targets(candidate).filter_map(|it| outcome.witness_of(it));
            let (fitting, others): (Vec<_>, Vec<_>) =
                witnesses.partition(|witness| confirm::fits(program, candidate, witness));
            let ending = match fitting.first() {
                Some(witness) => Ending::Confirmed(confirm::deadlock(candidate, witness)),
                None if confirm::is_refuted(candidate, outcome) => Ending::Dropped,
                None => {
                    strays.extend(
                        others.into_iter().map(|it| (confirm::deadlock(candidate, it), it)),
                    );
                    continue;
                }
            };
            case.end(ending, &mut self.prover);
        }
        let edges =
            |witness: &Witness| BTreeSet::from_iter(witness.pending().iter().map(|it| it.edge));
        let mut seen =
            FxHashSet::from_iter(self.other_cycles.iter().filter_map(Hazard::witness).map(edges));
        for (mut stray, witness) in strays {
            let is_described =
                || self.deadlocks.iter().any(|it| confirm::fits(program, &it.suspect, witness));
            if witness.pending().len() > 1 && seen.insert(edges(witness)) && !is_described() {
                stray.candidate.kind = DeadlockKind::Cycle;
                self.other_cycles.push(stray);
            }
        }
    }

    fn conclude(self) -> Hazards {
        let Self { session, prover, races, deadlocks, other_cycles } = self;
        let race = |case: Case<RacyVar, _>| {
            case.conclude(&prover, |it, open| it.shown(open, &session.slicer))
        };
        let races = races.into_iter().filter_map(race).collect();
        let deadlocks = deadlocks
            .into_iter()
            .filter_map(|case| case.conclude(&prover, |it, _| it))
            .chain(other_cycles)
            .collect();
        Hazards { races, deadlocks, shortfalls: prover.shortfalls }
    }
}
