//! What a search is after, what it has found and what it has spent.

use ldrf_core::{AssertionId, EdgeId, Statement};

use super::evaluate::Certainty;
use super::machine::{Execution, Machine, Sighting};
use super::plan::Plan;
use super::shorten::{causes, without_cycles};
use super::witness::Unknowns;
use super::{Interrupt, Target, Witness};

/// The interrupt is asked each time that this much has been spent.
const POLL_INTERVAL: u64 = 1 << 12;
/// What a step of a witness takes from the budget, which so bounds their memory too.
const WITNESS_STEP_COST: u64 = 14;
/// Each new witness leaves at least one part in so many of the budget for the next.
const RENEWAL_SHARE: u64 = 3;
/// Witnesses extend the budget to at most this multiple.
const MAX_EXTENSION: u64 = 5;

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

impl Goal {
    fn is_open(&self) -> bool {
        matches!(self, Self::Open | Self::Doubted)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Finding,
    Shortening,
    Interrupted,
}

pub(super) struct Progress<'a> {
    plan: &'a Plan<'a>,
    /// By assertion, and then by target.
    goals: Vec<Goal>,
    /// By goal: whether some execution got to its assertion.
    is_reached: Vec<bool>,
    /// How many are open or doubted.
    missing: usize,
    doubted: usize,
    phase: Phase,
    spent: u64,
    /// What it was given, and what it may have spent when the current phase ends.
    budget: u64,
    limit: u64,
    interrupt: Option<Interrupt<'a>>,
    next_poll: u64,
}

impl<'a> Progress<'a> {
    pub(super) fn new(
        plan: &'a Plan<'a>,
        assertions: &[AssertionId],
        budget: u64,
        interrupt: Option<Interrupt<'a>>,
    ) -> Self {
        let mut goals = vec![Goal::Unwanted; plan.program.assertions().len()];
        for assertion in assertions {
            goals.get_mut(assertion.index()).into_iter().for_each(|goal| *goal = Goal::Open);
        }
        goals.resize(goals.len() + plan.watch.goals.len(), Goal::Open);
        Self {
            plan,
            is_reached: vec![false; goals.len()],
            missing: goals.iter().filter(|goal| matches!(goal, Goal::Open)).count(),
            goals,
            doubted: 0,
            phase: Phase::Finding,
            spent: 0,
            budget,
            limit: budget,
            interrupt,
            next_poll: 0,
        }
    }

    pub(super) fn spent(&self) -> u64 {
        self.spent
    }

    pub(super) fn is_over(&self) -> bool {
        self.spent >= self.limit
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

    /// Whether some assertion without a witness was never reached.
    pub(super) fn has_unreached(&self) -> bool {
        self.goals
            .iter()
            .zip(&self.is_reached)
            .any(|(goal, is_reached)| goal.is_open() && !is_reached)
    }

    pub(super) fn is_open(&self, goal: usize) -> bool {
        self.goals[goal].is_open()
    }

    /// The assertion on `edge`, if it still needs a witness.
    pub(super) fn open_assertion(&self, edge: EdgeId) -> Option<AssertionId> {
        self.assertion(edge).filter(|assertion| self.goals[assertion.index()].is_open())
    }

    fn assertion(&self, edge: EdgeId) -> Option<AssertionId> {
        self.plan.program.edge(edge).action.statement().and_then(Statement::assertion)
    }

    /// The longest execution that a witness was made from.
    pub(super) fn longest(&self) -> Option<usize> {
        let length = |goal: &Goal| if let Goal::Witnessed(_, it) = goal { Some(*it) } else { None };
        self.goals.iter().filter_map(length).max()
    }

    /// From now on, spends up to `allowance`.
    pub(super) fn allow(&mut self, allowance: u64) {
        self.limit = self.spent.saturating_add(allowance);
    }

    /// From now on, spends up to `allowance` on shorter witnesses.
    pub(super) fn start_shortening(&mut self, allowance: u64) {
        if self.phase == Phase::Finding {
            self.phase = Phase::Shortening;
            self.allow(allowance);
        }
    }

    pub(super) fn charge(&mut self, machine: &mut Machine<'_>) {
        self.spent += std::mem::take(&mut machine.work);
        if self.spent >= self.next_poll {
            self.next_poll = self.spent + POLL_INTERVAL;
            if self.interrupt.is_some_and(|interrupt| interrupt()) {
                self.phase = Phase::Interrupted;
            }
        }
        while let Some(edge) = machine.checked.pop() {
            self.assertion(edge).inspect(|assertion| self.is_reached[assertion.index()] = true);
        }
    }

    /// Charges the machine's work, and makes witnesses of its failures.
    pub(super) fn review(&mut self, machine: &mut Machine<'_>) {
        self.charge(machine);
        while let Some(failure) = machine.failures.pop() {
            let Some(assertion) = self.assertion(failure.edge) else { continue };
            let is_wanted = self.is_wanted(assertion.index(), machine.depth());
            let is_certain = failure.certainty.max(machine.certainty) == Certainty::Certain;
            // Many failures in one state must not run past the budget, and one left out spoils a proof.
            if is_wanted && is_certain && !self.is_over() {
                self.offer(assertion.index(), None, &machine.failing(&failure), Unknowns::Idle);
            } else if is_wanted {
                self.record(assertion.index(), None, 0);
            }
        }
    }

    /// Whether an execution of so many steps that meets `goal` is of use.
    fn is_wanted(&self, goal: usize, depth: usize) -> bool {
        match self.goals[goal] {
            Goal::Unwanted => false,
            Goal::Open | Goal::Doubted => true,
            Goal::Witnessed(_, it) => self.phase == Phase::Shortening && depth + 1 < it,
        }
    }

    /// Makes witnesses of the races and deadlocks that the last move has brought about.
    pub(super) fn observe(&mut self, machine: &mut Machine<'_>) {
        let depth = machine.depth();
        for sighting in machine.sightings(&|goal| self.is_wanted(goal, depth)) {
            let Sighting { goal, target, certainty, .. } = sighting;
            self.spent += 1;
            if !self.is_wanted(goal, depth) {
                continue;
            } else if certainty == Certainty::Certain && !self.is_over() {
                self.offer(goal, Some(target), &machine.leading_to(&sighting), Unknowns::Idle);
            } else {
                self.record(goal, None, 0);
            }
        }
    }

    /// Makes a witness of `execution`, which meets `target` or else fails an assertion. A new one is
    /// free, and renews the budget.
    pub(super) fn offer(
        &mut self,
        goal: usize,
        target: Option<Target>,
        execution: &Execution,
        unknowns: Unknowns,
    ) {
        let Execution { steps, pending, .. } = execution;
        let (plan, before, length) = (self.plan, self.spent, steps.len() + 1);
        self.spent += 3 * length as u64;
        let mut replay = |trace: Vec<_>| {
            self.spent += WITNESS_STEP_COST * trace.len() as u64;
            let end = target.map(|target| (target, pending.len()));
            Witness::replay(plan, trace, end, unknowns, &mut self.spent)
        };
        // A cycle may end with instances or symbols swapped, and then the rest does not replay. Nor does
        // it where members of a family were released out of order.
        let witness = replay(causes(plan, &without_cycles(execution), pending))
            .or_else(|| replay(causes(plan, steps, pending)))
            .or_else(|| replay([steps.as_slice(), pending].concat()));
        if witness.is_some() && self.phase == Phase::Finding {
            let refunded = self.limit.saturating_add(self.spent - before);
            let renewed = refunded.max(self.spent.saturating_add(self.budget / RENEWAL_SHARE));
            self.limit = renewed.min(self.budget.saturating_mul(MAX_EXTENSION));
        }
        self.record(goal, witness, length);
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

    /// By goal.
    pub(super) fn into_witnesses(self) -> Vec<Option<Witness>> {
        let witness = |goal| if let Goal::Witnessed(it, _) = goal { Some(it) } else { None };
        self.goals.into_iter().map(witness).collect()
    }
}
