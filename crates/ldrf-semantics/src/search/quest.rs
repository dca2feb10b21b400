//! What a search is after, what it has found and what it has spent.

use ldrf_core::{AssertionId, Statement};

use super::evaluate::Certainty;
use super::machine::{Machine, Move};
use super::plan::Plan;
use super::shorten::{causes, without_cycles};
use super::{Interrupt, Witness};
use crate::Interleaving;

/// The interrupt is asked each time that this much has been spent.
const POLL_INTERVAL: u64 = 1 << 12;
/// What a step of a witness takes from the budget, which so bounds their memory too.
const WITNESS_STEP_COST: u64 = 16;

#[derive(Clone, Default)]
enum Goal {
    #[default]
    Unwanted,
    Open,
    /// It fails in an execution that depends on an unknown value.
    Doubted,
    /// With the length of the shortest execution that a witness was made from.
    Witnessed(Witness, usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Finding,
    Shortening,
    Interrupted,
}

pub(super) struct Quest<'a> {
    reference: Interleaving<'a>,
    /// By assertion.
    goals: Vec<Goal>,
    /// How many are open or doubted.
    missing: usize,
    doubted: usize,
    phase: Phase,
    spent: u64,
    budget: u64,
    interrupt: Option<Interrupt<'a>>,
    next_poll: u64,
}

impl<'a> Quest<'a> {
    pub(super) fn new(
        plan: &Plan<'a>,
        assertions: &[AssertionId],
        budget: u64,
        interrupt: Option<Interrupt<'a>>,
    ) -> Self {
        let mut goals = vec![Goal::Unwanted; plan.program.assertions().len()];
        for assertion in assertions {
            goals.get_mut(assertion.index()).into_iter().for_each(|goal| *goal = Goal::Open);
        }
        Self {
            reference: Interleaving::new(plan.program),
            missing: goals.iter().filter(|goal| matches!(goal, Goal::Open)).count(),
            goals,
            doubted: 0,
            phase: Phase::Finding,
            spent: 0,
            budget,
            interrupt,
            next_poll: 0,
        }
    }

    pub(super) fn spent(&self) -> u64 {
        self.spent
    }

    pub(super) fn is_over(&self) -> bool {
        self.spent >= self.budget
            || self.phase == Phase::Interrupted
            || self.phase == Phase::Finding && self.missing == 0
    }

    pub(super) fn was_interrupted(&self) -> bool {
        self.phase == Phase::Interrupted
    }

    /// Whether an assertion without a witness fails in a doubtful execution.
    pub(super) fn has_doubts(&self) -> bool {
        self.doubted > 0
    }

    /// The longest execution that a witness was made from.
    pub(super) fn longest(&self) -> Option<usize> {
        let length = |goal: &Goal| if let Goal::Witnessed(_, it) = goal { Some(*it) } else { None };
        self.goals.iter().filter_map(length).max()
    }

    /// From now on, spends up to `allowance` on shorter witnesses.
    pub(super) fn start_shortening(&mut self, allowance: u64) {
        if self.phase == Phase::Finding {
            (self.phase, self.budget) = (Phase::Shortening, self.spent.saturating_add(allowance));
        }
    }

    /// Charges the machine's work, and makes witnesses of its failures.
    pub(super) fn review(&mut self, machine: &mut Machine<'_>) {
        self.spent += std::mem::take(&mut machine.work);
        if self.spent >= self.next_poll {
            self.next_poll = self.spent + POLL_INTERVAL;
            if self.interrupt.is_some_and(|interrupt| interrupt()) {
                self.phase = Phase::Interrupted;
            }
        }
        while let Some(failure) = machine.failures.pop() {
            let statement = machine.plan.program.edge(failure.edge).action.statement();
            let Some(index) = statement.and_then(Statement::assertion).map(AssertionId::index)
            else {
                continue;
            };
            let is_wanted = match self.goals[index] {
                Goal::Unwanted => false,
                Goal::Open | Goal::Doubted => true,
                Goal::Witnessed(_, it) => {
                    self.phase == Phase::Shortening && machine.depth() + 1 < it
                }
            };
            if is_wanted {
                let is_certain = failure.certainty.max(machine.certainty) == Certainty::Certain;
                let witness = is_certain.then(|| self.witness(machine, &failure)).flatten();
                self.record(index, witness, machine.depth() + 1);
            }
        }
    }

    fn witness(&mut self, machine: &Machine<'_>, failure: &Move) -> Option<Witness> {
        let (plan, trace) = (machine.plan, machine.trace(failure));
        let fingerprints = (0..trace.len()).filter_map(|depth| machine.fingerprint_at(depth));
        let direct = without_cycles(&trace, fingerprints);
        self.spent += 2 * trace.len() as u64;
        let mut replay = |trace: Vec<_>| {
            self.spent += WITNESS_STEP_COST * trace.len() as u64;
            Witness::replay(&self.reference, trace)
        };
        // A cycle may end with instances swapped, and then the trace without it does not replay.
        replay(causes(plan, &direct)).or_else(|| replay(causes(plan, &trace)))
    }

    fn record(&mut self, index: usize, witness: Option<Witness>, length: usize) {
        let old = std::mem::take(&mut self.goals[index]);
        self.doubted -= usize::from(matches!(old, Goal::Doubted));
        self.goals[index] = match (old, witness) {
            (Goal::Witnessed(old, _), Some(new)) => {
                Goal::Witnessed(std::cmp::min_by_key(old, new, Witness::intricacy), length)
            }
            (old @ Goal::Witnessed(..), None) => old,
            (_, Some(new)) => {
                self.missing -= 1;
                Goal::Witnessed(new, length)
            }
            (_, None) => {
                self.doubted += 1;
                Goal::Doubted
            }
        };
    }

    /// By assertion.
    pub(super) fn into_witnesses(self) -> Vec<Option<Witness>> {
        let witness = |goal| if let Goal::Witnessed(it, _) = goal { Some(it) } else { None };
        self.goals.into_iter().map(witness).collect()
    }
}
