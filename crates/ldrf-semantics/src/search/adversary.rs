//! Assertions that fail whatever the unknown values are, although the way there depends on them.
//!
//! It is a game. The search chooses the schedule and the inputs, and an adversary chooses how each
//! comparison of an unknown value comes out. A random walk wins if one assertion fails after every answer.
//! The same goes for a race or a deadlock.

use ldrf_core::Nondet;
use rustc_hash::FxHashSet;

use super::Target;
use super::evaluate::Certainty;
use super::fingerprint::Fingerprint;
use super::machine::{Execution, Machine, Move};
use super::plan::Plan;
use super::progress::Progress;
use super::walk::Walker;
use super::witness::Unknowns;

/// What noting or looking up a state takes from the budget.
const LOOKUP_COST: u64 = 2;

/// Plays until `progress` is over.
pub(super) fn play<'a>(plan: &'a Plan<'a>, progress: &mut Progress<'_>) {
    let mut walker = Walker::new(plan, Some(Nondet::Unknown));
    while !progress.is_over() {
        let length = walker.next_length();
        walker.start();
        let (answers, won) = (Vec::new(), FxHashSet::default());
        let game = Game { walker: &mut walker, progress, length, answers, won, failure: None };
        if let Some((goal, target, execution)) = game.win() {
            progress.offer(goal, target, &execution, Unknowns::Covered);
        }
    }
}

struct Game<'g, 'a, 'p> {
    walker: &'g mut Walker<'a>,
    progress: &'g mut Progress<'p>,
    length: usize,
    /// The splits on the current path, each with its depth and the cases that are still to be won.
    answers: Vec<(usize, Vec<Move>)>,
    /// The states from which the assertion fails after every answer.
    won: FxHashSet<Fingerprint>,
    /// The goal that the game is about, and how it was met after the first answers.
    failure: Option<(usize, Option<Target>, Execution)>,
}

impl Game<'_, '_, '_> {
    fn win(mut self) -> Option<(usize, Option<Target>, Execution)> {
        self.walk_to_failure()?;
        while let Some((depth, cases)) = self.answers.last_mut() {
            let Some(case) = cases.pop() else {
                self.answers.pop();
                continue;
            };
            let machine = &self.walker.machine;
            self.won
                .extend((*depth + 1..=machine.depth()).filter_map(|it| machine.fingerprint_at(it)));
            self.walker.resume_at(*depth);
            self.walker.take(case);
            self.walk_to_failure()?;
        }
        self.failure
    }

    fn walk_to_failure(&mut self) -> Option<()> {
        while !self.won.contains(&self.walker.machine.fingerprint()) {
            if self.has_met_target() {
                break;
            }
            self.walker.linger(self.progress);
            let next = self.walker.choose();
            self.walker.machine.work += LOOKUP_COST;
            self.progress.charge(&mut self.walker.machine);
            if self.has_failed() {
                break;
            }
            let depth = self.walker.machine.depth();
            let next = next.filter(|_| depth < self.length && !self.progress.is_over())?;
            if next.is_case() {
                self.answers.push((depth, self.walker.other_moves().to_vec()));
            }
            self.walker.take(next);
        }
        Some(())
    }

    fn has_failed(&mut self) -> bool {
        let failures = std::mem::take(&mut self.walker.machine.failures);
        failures.iter().filter(|it| it.certainty == Certainty::Certain).any(|failure| {
            let Some(assertion) = self.progress.open_assertion(failure.edge) else { return false };
            self.is_about(assertion.index(), None, |machine| machine.failing(failure))
        })
    }

    fn has_met_target(&mut self) -> bool {
        let sightings = self.walker.machine.sightings(&|goal| self.progress.is_open(goal));
        sightings.iter().filter(|it| it.certainty == Certainty::Certain).any(|sighting| {
            self.is_about(sighting.goal, Some(sighting.target), |machine| {
                machine.leading_to(sighting)
            })
        })
    }

    /// Whether the game is about a goal that has just been met.
    fn is_about(
        &mut self,
        goal: usize,
        target: Option<Target>,
        execution: impl FnOnce(&Machine<'_>) -> Execution,
    ) -> bool {
        // Some games pass a goal by, or one that cannot be won would hide all later ones.
        if self.failure.is_none() && self.walker.random.below(2) == 0 {
            self.walker.machine.work += self.walker.machine.depth() as u64;
            self.failure = Some((goal, target, execution(&self.walker.machine)));
        }
        self.failure.as_ref().is_some_and(|(wanted, ..)| *wanted == goal)
    }
}
