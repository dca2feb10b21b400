//! Seeded random executions, each under a scheduling style of its own.

use std::collections::VecDeque;

use ldrf_core::{Action, LockId, Number};
use rustc_hash::FxHashMap;

use super::evaluate::Certainty;
use super::machine::{MAX_DEPTH, Machine, Move};
use super::plan::Plan;
use super::quest::Quest;
use crate::random::Random;

/// When a running instance loses its turn, counted in its steps that are not eager.
#[derive(Clone, Copy)]
enum Preemption {
    /// After so many. Some failures need the threads in lockstep.
    Every(usize),
    /// With a chance of one in so many.
    OneIn(usize),
}

/// Who gets the turn then.
#[derive(Clone, Copy, PartialEq)]
enum Successor {
    /// The one that has waited longest, so a preempted instance waits for all the others.
    Longest,
    Any,
}

/// Which of several moves an instance takes.
#[derive(Clone, Copy)]
enum Habit {
    None,
    /// Nearly always the first, or the last, so that a loop with a free condition runs long.
    First,
    Last,
}

#[derive(Clone, Copy)]
struct Style {
    preemption: Preemption,
    successor: Successor,
    habit: Habit,
    /// The most steps of any kind in one turn, so that a busy wait ends.
    patience: usize,
}

impl Style {
    fn any(random: &mut Random) -> Self {
        use Preemption::{Every, OneIn};
        let preemptions = [
            Every(1),
            Every(1 + random.below(6)),
            OneIn(1),
            OneIn(2),
            OneIn(4),
            OneIn(16),
            OneIn(128),
            Every(MAX_DEPTH),
        ];
        let preemption = random.among(&preemptions);
        let successor = match preemption {
            Every(1..=6) => Successor::Longest,
            _ => random.among(&[Successor::Longest, Successor::Any]),
        };
        let habit = random.among(&[Habit::None, Habit::None, Habit::First, Habit::Last]);
        Self {
            preemption,
            successor,
            habit,
            patience: random.among(&[48, 512, MAX_DEPTH, MAX_DEPTH]),
        }
    }
}

/// How often all instances are asked again, as other inputs might let one go on.
const RETRIES: usize = 3;
/// In a queue longer than this, an actor that waits for a lock is set aside until a release. Asking
/// thousands of them at each turn would take the whole budget.
const CROWD: usize = 16;

pub(super) struct Walker<'a> {
    machine: Machine<'a>,
    random: Random,
    /// The actors that may still move. The first has the turn.
    queue: VecDeque<usize>,
    waiting: FxHashMap<LockId, VecDeque<usize>>,
    moves: Vec<Move>,
    last_input: Number,
    walks: u64,
}

impl<'a> Walker<'a> {
    pub(super) fn new(plan: &'a Plan<'a>) -> Self {
        Self {
            machine: Machine::new(plan),
            random: Random::default(),
            queue: VecDeque::new(),
            waiting: FxHashMap::default(),
            moves: Vec::new(),
            last_input: Number::ZERO,
            walks: 0,
        }
    }

    /// A length for the next walk. Each power of four gets about the same share of the budget.
    pub(super) fn next_length(&mut self) -> usize {
        self.walks += 1;
        let shortest = 256 + 2 * self.machine.plan.program.edges().len();
        shortest.saturating_mul(1 << (self.walks.trailing_zeros() / 2 * 2).min(20)).min(MAX_DEPTH)
    }

    /// Runs the program from its start for up to `length` steps.
    pub(super) fn walk(&mut self, quest: &mut Quest<'_>, length: usize) {
        self.machine.rewind(0);
        self.queue.clear();
        self.waiting.clear();
        let style = Style::any(&mut self.random);
        let (mut admitted, mut steps, mut visible_steps) = (0, 0, 0);
        self.machine.work += 4 + self.machine.actor_count() as u64;
        quest.review(&mut self.machine);
        while self.machine.depth() < length && !quest.is_over() {
            for actor in admitted..self.machine.actor_count() {
                // An initial instance may go first; a spawned one does not take its parent's turn.
                let kept = usize::from(self.machine.depth() > 0).min(self.queue.len());
                self.queue.push_back(actor);
                let place = kept + self.random.below(self.queue.len() - kept);
                self.queue.swap(place, self.queue.len() - 1);
            }
            admitted = self.machine.actor_count();
            let Some(&current) = self.queue.front() else { return };
            let is_preempted = !self.machine.is_eager(current)
                && match style.preemption {
                    Preemption::Every(turn) => visible_steps >= turn,
                    Preemption::OneIn(odds) => self.random.below(odds) == 0,
                };
            if (is_preempted || steps >= style.patience)
                && self.machine.in_atomic_section().is_none()
            {
                self.pass_turn(style.successor);
                (steps, visible_steps) = (0, 0);
            }
            let Some(next) = self.next_move(style, quest) else { return };
            if next.actor != current {
                (steps, visible_steps) = (0, 0);
            }
            steps += 1;
            visible_steps += usize::from(!self.machine.is_eager(next.actor));
            if let Action::Release(lock) = self.machine.plan.program.edge(next.edge).action
                && let Some(waiting) = self.waiting.get_mut(&lock)
            {
                let room = CROWD.saturating_sub(self.queue.len()).max(1);
                self.queue.extend(waiting.drain(..room.min(waiting.len())));
            }
            self.machine.make(next);
        }
    }

    fn pass_turn(&mut self, successor: Successor) {
        match successor {
            _ if self.queue.is_empty() => {}
            Successor::Longest => self.queue.rotate_left(1),
            Successor::Any => self.queue.swap(0, self.random.below(self.queue.len())),
        }
    }

    /// A move of the first actor in the queue that has one, which is brought to the front.
    fn next_move(&mut self, style: Style, quest: &mut Quest<'_>) -> Option<Move> {
        let (plan, is_atomic) = (self.machine.plan, self.machine.in_atomic_section().is_some());
        let candidates = if is_atomic { 1 } else { self.queue.len() };
        for attempt in 0..candidates + RETRIES {
            let actor = *self.queue.front()?;
            let mut pick = |edge, bounds: &_| {
                self.last_input = plan.inputs.any(edge, bounds, &self.last_input, &mut self.random);
                vec![self.last_input.clone()]
            };
            self.moves.clear();
            self.machine.moves(actor, &mut pick, &mut self.moves);
            quest.review(&mut self.machine);
            self.moves.retain(|it| it.certainty == Certainty::Certain);
            if let Some(last) = self.moves.len().checked_sub(1) {
                let chosen = match style.habit {
                    _ if last == 0 => 0,
                    Habit::First if self.random.below(32) > 0 => 0,
                    Habit::Last if self.random.below(32) > 0 => last,
                    _ => self.random.below(last + 1),
                };
                return Some(self.moves.swap_remove(chosen));
            } else if is_atomic {
                continue;
            }
            let edges = plan.program.outgoing(self.machine.node(actor));
            match edges.first().map(|edge| &plan.program.edge(*edge).action) {
                None => _ = self.queue.pop_front(),
                Some(Action::Acquire(lock)) if edges.len() == 1 && self.queue.len() > CROWD => {
                    self.waiting.entry(*lock).or_default().extend(self.queue.pop_front());
                }
                Some(_) => self.queue.rotate_left(1),
            }
            if attempt == 0 && style.successor == Successor::Any {
                self.pass_turn(Successor::Any);
            }
        }
        None
    }
}
