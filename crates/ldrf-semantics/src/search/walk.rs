//! Seeded random executions, each under a scheduling style of its own.

use std::collections::VecDeque;

use ldrf_core::{Action, EdgeId, LockId, Nondet, Number, Stmt};
use rustc_hash::FxHashMap;

use super::evaluate::Certainty;
use super::machine::{Machine, Move};
use super::plan::Plan;
use super::progress::Progress;
use super::style::{Habit, Preemption, Style, Successor};
use crate::random::Random;

/// The longest walk, in steps.
const MAX_DEPTH: usize = 1 << 21;
/// The longest of the ordinary walks.
const MAX_ORDINARY_DEPTH: usize = 1 << 19;
/// For so many steps, a walk to the end switches threads often.
const OPENING: usize = 256;
/// How often all instances are asked again, as other inputs might let one go on.
const RETRIES: usize = 3;
/// An actor that is blocked within so many steps of a choice makes it again, up to so many times.
const RETRACTION: usize = 8;
/// In a queue longer than this, an actor that waits for a lock is set aside until a release. Asking
/// thousands of them at each turn would take the whole budget.
const CROWD: usize = 16;

/// An actor that gets to where a race or a deadlock is looked for may wait there for others, for one of
/// these numbers of steps.
const LINGERING: [usize; 3] = [64, 1 << 10, 1 << 14];

/// The steps that an actor has taken in a row, and those among them that were not eager.
#[derive(Clone, Copy, Default)]
struct Turn {
    steps: usize,
    visible_steps: usize,
    /// The depth of its last choice, if it has only computed since.
    choice: Option<usize>,
    /// The depth of the last choice that it took back, and how often.
    retracted: (usize, usize),
}

pub(super) struct Walker<'a> {
    pub(super) machine: Machine<'a>,
    pub(super) random: Random,
    style: Style,
    /// The actors that may still move. The first has the turn.
    queue: VecDeque<usize>,
    waiting: FxHashMap<LockId, VecDeque<usize>>,
    /// The actors that linger, each with the depth until which it does.
    lingering: VecDeque<(usize, usize)>,
    /// In this walk one in so many does, for so many steps.
    lingers: Option<(usize, usize)>,
    /// How many actors have been put in the queue.
    admitted: usize,
    turn: Turn,
    moves: Vec<Move>,
    last_input: Number,
    walks: u64,
}

impl<'a> Walker<'a> {
    pub(super) fn new(plan: &'a Plan<'a>, deferred: Option<Nondet>) -> Self {
        Self {
            machine: Machine::new(plan, deferred),
            style: Style::STEADY,
            admitted: 0,
            turn: Turn::default(),
            random: Random::default(),
            queue: VecDeque::new(),
            waiting: FxHashMap::default(),
            lingering: VecDeque::new(),
            lingers: None,
            moves: Vec::new(),
            last_input: Number::ZERO,
            walks: 0,
        }
    }

    /// A length for the next walk. Each power of four gets about the same share of the budget.
    pub(super) fn next_length(&mut self) -> usize {
        self.walks += 1;
        let shortest = 256 + 2 * self.machine.plan.program.edges().len();
        shortest
            .saturating_mul(1 << (self.walks.trailing_zeros() / 2 * 2).min(20))
            .min(MAX_ORDINARY_DEPTH)
    }

    /// Runs the program from its start for up to `length` steps, and tells whether it took them all.
    pub(super) fn walk(&mut self, progress: &mut Progress<'_>, length: usize) -> bool {
        self.start();
        self.run(progress, length, u64::MAX)
    }

    /// Gives races their chance at the start, and then runs on until `progress` has spent `until`.
    pub(super) fn walk_to_the_end(&mut self, progress: &mut Progress<'_>, until: u64) {
        self.resume_at(0);
        (self.style, self.lingers) = (Style::RESTLESS, Some((1, LINGERING[2])));
        let mut opened = 0;
        while opened < OPENING {
            if !self.run(progress, MAX_DEPTH.min(self.machine.depth() + 1), until) {
                return;
            }
            opened += usize::from(self.queue.len() > 1);
        }
        self.style = Style::STEADY;
        self.run(progress, MAX_DEPTH, until);
    }

    fn run(&mut self, progress: &mut Progress<'_>, length: usize, until: u64) -> bool {
        let start = self.machine.depth();
        while self.machine.depth() < length {
            let next = self.choose();
            progress.review(&mut self.machine);
            match next.filter(|_| !progress.is_over() && progress.spent() < until) {
                Some(next) => self.take(next),
                None => return false,
            }
            progress.observe(&mut self.machine);
            self.linger(progress);
        }
        length > start
    }

    /// Goes back to the start, and takes on a new style.
    pub(super) fn start(&mut self) {
        self.style = Style::any(&mut self.random);
        if !self.machine.plan.watch.is_idle() {
            let odds = self.random.among(&[None, Some(1), Some(1), Some(3), Some(16)]);
            self.lingers = odds.map(|odds| (odds, self.random.among(&LINGERING)));
        }
        self.resume_at(0);
    }

    /// Undoes all moves but the first `depth`.
    pub(super) fn resume_at(&mut self, depth: usize) {
        self.machine.rewind(depth);
        self.queue.clear();
        self.waiting.clear();
        self.lingering.clear();
        (self.admitted, self.turn) = (0, Turn::default());
        self.machine.work += 4 + self.machine.actor_count() as u64;
    }

    /// Perhaps sets the actor that has just moved aside, if others could meet it where it is.
    pub(super) fn linger(&mut self, progress: &Progress<'_>) {
        let (machine, Some((odds, steps))) = (&self.machine, self.lingers) else { return };
        let Some(&actor) = self.queue.front() else { return };
        let goals = machine.plan.watch.at(machine.node(actor)).map(|post| &post.goals);
        if goals.is_some_and(|goals| goals.iter().any(|&goal| progress.is_open(goal)))
            && !machine.is_eager(actor)
            && machine.in_atomic_section().is_none()
            && self.random.below(odds) == 0
        {
            self.queue.pop_front();
            self.lingering.push_back((actor, machine.depth() + steps));
            self.turn = Turn::default();
        }
    }

    /// The next move, unless no actor has one.
    pub(super) fn choose(&mut self) -> Option<Move> {
        while self.lingering.front().is_some_and(|it| it.1 <= self.machine.depth()) {
            self.queue.extend(self.lingering.pop_front().map(|it| it.0));
        }
        loop {
            let next = self.choose_from_queue();
            if next.is_some() || self.lingering.is_empty() {
                return next;
            }
            let (actor, _) = self.lingering.remove(self.random.below(self.lingering.len()))?;
            self.queue.push_front(actor);
            self.turn = Turn::default();
        }
    }

    fn choose_from_queue(&mut self) -> Option<Move> {
        for actor in self.admitted..self.machine.actor_count() {
            // An initial instance may go first; a spawned one does not take its parent's turn.
            let kept = usize::from(self.machine.depth() > 0).min(self.queue.len());
            self.queue.push_back(actor);
            let place = kept + self.random.below(self.queue.len() - kept);
            self.queue.swap(place, self.queue.len() - 1);
        }
        self.admitted = self.machine.actor_count();
        if let Some(actor) = self.machine.in_atomic_section() {
            // Only after `resume_at` is it not in front already.
            let place = self.queue.iter().position(|it| *it == actor)?;
            self.queue.rotate_left(place);
        }
        let current = *self.queue.front()?;
        let is_preempted = !self.machine.is_eager(current)
            && match self.style.preemption {
                Preemption::Every(turn) => self.turn.visible_steps >= turn,
                Preemption::OneIn(odds) => self.random.below(odds) == 0,
            };
        if (is_preempted || self.turn.steps >= self.style.patience)
            && self.machine.in_atomic_section().is_none()
        {
            self.pass_turn(self.style.successor);
            self.turn = Turn::default();
        }
        let next = self.next_move()?;
        if next.actor != current {
            self.turn = Turn::default();
        }
        Some(next)
    }

    /// What the actor of the last [`choose`](Self::choose) could do instead.
    pub(super) fn other_moves(&self) -> &[Move] {
        &self.moves
    }

    pub(super) fn take(&mut self, next: Move) {
        self.turn.steps += 1;
        self.turn.visible_steps += usize::from(!self.machine.is_eager(next.actor));
        let (action, depth) =
            (&self.machine.plan.program.edge(next.edge).action, self.machine.depth());
        if next.is_case() || !matches!(action, Action::Skip | Action::Statement(_)) {
            self.turn.choice = None;
        } else if next.reads_input() || !self.moves.is_empty() {
            self.turn.choice = Some(depth);
        }
        if let Action::Release(lock) = *action
            && let Some(waiting) = self.waiting.get_mut(&lock)
        {
            let room = CROWD.saturating_sub(self.queue.len()).max(1);
            self.queue.extend(waiting.drain(..room.min(waiting.len())));
        }
        self.machine.make(next);
    }

    fn pass_turn(&mut self, successor: Successor) {
        match successor {
            _ if self.queue.is_empty() => {}
            Successor::Longest => self.queue.rotate_left(1),
            Successor::Any => self.queue.swap(0, self.random.below(self.queue.len())),
        }
    }

    fn list_moves(&mut self, actor: usize) {
        let inputs = &self.machine.plan.inputs;
        let mut pick = |edge, bounds: &_| {
            self.last_input = inputs.any(edge, bounds, &self.last_input, &mut self.random);
            vec![self.last_input.clone()]
        };
        self.moves.clear();
        self.machine.moves(actor, &mut pick, &mut self.moves);
        self.moves.retain(|it| it.certainty == Certainty::Certain);
    }

    /// Takes back the choice that has just led `actor` to a guard which it cannot pass. Otherwise a
    /// thread with many such choices would hardly ever get far.
    fn retract(&mut self, actor: usize) -> bool {
        let (program, depth) = (self.machine.plan.program, self.machine.depth());
        let is_guard =
            |edge: &EdgeId| matches!(program.edge(*edge).action.statement(), Some(Stmt::Assume(_)));
        let is_hopeful = self.machine.failures.is_empty()
            && program.outgoing(self.machine.node(actor)).first().is_some_and(is_guard);
        let choice = self.turn.choice.take().filter(|it| is_hopeful && depth - it <= RETRACTION);
        let Some(choice) = choice else { return false };
        let times = if choice == self.turn.retracted.0 { self.turn.retracted.1 } else { 0 };
        if times == RETRACTION {
            return false;
        }
        self.turn.retracted = (choice, times + 1);
        self.machine.rewind(choice);
        true
    }

    /// A move of the first actor in the queue that has one, which is brought to the front.
    fn next_move(&mut self) -> Option<Move> {
        let style = self.style;
        let (plan, is_atomic) = (self.machine.plan, self.machine.in_atomic_section().is_some());
        let candidates = if is_atomic { 1 } else { self.queue.len() };
        for attempt in 0..candidates + RETRIES {
            let actor = *self.queue.front()?;
            self.list_moves(actor);
            let mut habit = style.habit;
            while attempt == 0 && self.moves.is_empty() && self.retract(actor) {
                self.list_moves(actor);
                habit = Habit::None;
            }
            if let Some(last) = self.moves.len().checked_sub(1) {
                let chosen = match habit {
                    _ if last == 0 || self.moves[0].is_case() => 0,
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
