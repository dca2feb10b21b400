//! The strategy for races and deadlocks: a short search, the rungs that suit them, and a longer search.

use std::ops::Range;

use ldrf_scfg::{Candidates, DeadlockCandidate, RaceCandidate};

use super::assertions::Decided;
use super::budget::{self, LadderBudget};
use super::climb::{CHEAP_RUNGS, Climb};
use super::session::Session;
use super::suspects::{self, RacyVar};
use crate::Hazard;
use crate::report::Shortfalls;

#[derive(Default)]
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
    climb: Climb<'a>,
    races: Vec<Case<RacyVar, RaceCandidate>>,
    deadlocks: Vec<Case<DeadlockCandidate, DeadlockCandidate>>,
}

/// It spends more where the assertions, which are `decided`, have spent less.
pub(super) fn decide(session: &Session<'_>, decided: &Decided) -> Hazards {
    let Session { verifier, program, is_large, .. } = session;
    let mut inquiry = Inquiry::new(session);
    let rungs = verifier.ladder.iter().enumerate();
    let rungs = rungs.filter(|(index, rung)| *index < CHEAP_RUNGS || rung.relates_instances());
    let rungs = Vec::from_iter(rungs.map(|(index, _)| index));
    let for_rung = match is_large {
        true => budget::for_rung_of_large(verifier.analysis_budget, program, 0),
        false => budget::for_rung(verifier.analysis_budget, program.edges().len()),
    };
    let mut budget = LadderBudget::for_hazards(for_rung, decided.spare_work);
    for (position, &index) in rungs.iter().enumerate() {
        budget.spend(inquiry.climb.try_rung(index, budget.share(rungs.len() - position)));
    }
    inquiry.conclude()
}

impl<T, C> Case<T, C> {
    /// The position of its first claim that is still open. One without claims stays open.
    fn open_claim(&self, climb: &Climb<'_>) -> Option<usize> {
        let first = self.claims.clone().position(|claim| climb.is_open(claim));
        first.or(self.claims.is_empty().then_some(0)).filter(|_| self.ending.is_none())
    }

    fn conclude(self, climb: &Climb<'_>, shown: impl FnOnce(T, usize) -> C) -> Option<Hazard<C>> {
        match (self.open_claim(climb), self.ending) {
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
        let climb = Climb::new(session, bundles.into_iter()).without_trust();
        Self { session, climb, races, deadlocks }
    }

    fn conclude(self) -> Hazards {
        let Self { session, climb, races, deadlocks } = self;
        let race = |case: Case<RacyVar, _>| {
            case.conclude(&climb, |it, open| it.shown(open, &session.slicer))
        };
        let races = races.into_iter().filter_map(race).collect();
        let deadlocks =
            deadlocks.into_iter().filter_map(|case| case.conclude(&climb, |it, _| it)).collect();
        Hazards { races, deadlocks, shortfalls: climb.shortfalls }
    }
}
