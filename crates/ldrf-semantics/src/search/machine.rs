//! One state of a program that is changed in place, and the steps that led to it.

use ldrf_core::{Action, Bounds, EdgeId, LockKind, NodeId, Number, Start, ThreadId, Var};

use super::evaluate::{Certainty, Value, evaluate};
use super::fingerprint::Fingerprint;
use super::plan::Plan;
use crate::semantics::is_shared;
use crate::{Choices, Instance, Step};

/// The longest execution, in steps.
pub(super) const MAX_DEPTH: usize = 1 << 19;
const MAX_INSTANCES: usize = 1 << 15;
/// The most variables of all instances together.
const MAX_CELLS: usize = 1 << 20;

/// A step that can be taken, or an assertion that can fail.
#[derive(Clone, Debug)]
pub(super) struct Move {
    /// The position of the instance in the order of starting.
    pub(super) actor: usize,
    pub(super) edge: EdgeId,
    pub(super) certainty: Certainty,
    choices: Box<[Number]>,
    stored: Option<Value>,
}

struct Actor {
    instance: Instance,
    node: NodeId,
    /// Where its locals start in the cells.
    base: usize,
    locks_held: u32,
    /// Of its node, locals and locks.
    fingerprint: Fingerprint,
}

/// A move that was made, and what it takes to undo it.
struct Made {
    actor: u32,
    edge: EdgeId,
    choices: Box<[Number]>,
    overwritten: u32,
    certainty: Certainty,
    fingerprint: Fingerprint,
    actor_fingerprint: Fingerprint,
}

pub(super) struct Machine<'a> {
    pub(super) plan: &'a Plan<'a>,
    /// The shared variables, then the locals of each actor.
    cells: Vec<Value>,
    actors: Vec<Actor>,
    /// By lock.
    holders: Vec<Option<usize>>,
    /// The actor in an atomic section, once for each atomic lock that it holds.
    atomic: Vec<usize>,
    /// By thread: how many instances were started, and how many of them are not at the exit.
    started: Vec<usize>,
    unfinished: Vec<usize>,
    pub(super) certainty: Certainty,
    pub(super) fingerprint: Fingerprint,
    trail: Vec<Made>,
    overwritten: Vec<(usize, Value)>,
    /// The failures that [`moves`](Self::moves) has met.
    pub(super) failures: Vec<Move>,
    /// Some move was left out because of a limit.
    pub(super) is_cut: bool,
    /// Work that is yet to be taken from the budget.
    pub(super) work: u64,
}

impl<'a> Machine<'a> {
    pub(super) fn new(plan: &'a Plan<'a>) -> Self {
        let program = plan.program;
        let mut machine = Self {
            plan,
            cells: vec![Value::ZERO; plan.shared_count],
            actors: Vec::new(),
            holders: vec![None; program.locks().len()],
            atomic: Vec::new(),
            started: vec![0; program.threads().len()],
            unfinished: vec![0; program.threads().len()],
            certainty: Certainty::Certain,
            fingerprint: Fingerprint::default(),
            trail: Vec::new(),
            overwritten: Vec::new(),
            failures: Vec::new(),
            is_cut: false,
            work: 0,
        };
        let initial = program.threads().filter(|(_, thread)| thread.start == Start::Initial);
        initial.for_each(|(thread, _)| machine.start(thread));
        machine
    }

    pub(super) fn depth(&self) -> usize {
        self.trail.len()
    }

    pub(super) fn actor_count(&self) -> usize {
        self.actors.len()
    }

    pub(super) fn node(&self, actor: usize) -> NodeId {
        self.actors[actor].node
    }

    pub(super) fn is_eager(&self, actor: usize) -> bool {
        self.plan.is_eager[self.node(actor).index()]
    }

    /// The actor that shuts all others out.
    pub(super) fn in_atomic_section(&self) -> Option<usize> {
        self.atomic.last().copied()
    }

    /// The fingerprint after `depth` steps, unless fewer were made.
    pub(super) fn fingerprint_at(&self, depth: usize) -> Option<Fingerprint> {
        let current = (depth == self.depth()).then_some(self.fingerprint);
        self.trail.get(depth).map(|made| made.fingerprint).or(current)
    }

    /// The steps so far and then `last`.
    pub(super) fn trace(&self, last: &Move) -> Vec<Step> {
        let step = |actor: usize, edge, choices: &[Number]| {
            Step::new(self.actors[actor].instance, edge).with_choices(choices.iter().cloned())
        };
        let made = self.trail.iter().map(|it| step(it.actor as usize, it.edge, &it.choices));
        made.chain([step(last.actor, last.edge, &last.choices)]).collect()
    }

    fn cell(&self, actor: usize, var: Var) -> usize {
        let base = if is_shared(self.plan.program, var) { 0 } else { self.actors[actor].base };
        base + self.plan.slots[var.index()]
    }

    /// Adds the moves of `actor`, which no atomic section shuts out, to `moves`. `pick` gives the values
    /// to try for an input.
    pub(super) fn moves(
        &mut self,
        actor: usize,
        pick: &mut impl FnMut(EdgeId, &Bounds) -> Vec<Number>,
        moves: &mut Vec<Move>,
    ) {
        let plan = self.plan;
        self.work += 1;
        for &edge in plan.program.outgoing(self.node(actor)) {
            let certainty = Certainty::Certain;
            let plain = || Move { actor, edge, certainty, choices: Box::default(), stored: None };
            let action = &plan.program.edge(edge).action;
            let Action::Statement(statement) = action else {
                self.work += 1;
                moves.extend(self.allows(actor, action).then(plain));
                continue;
            };
            let is_complete = Choices::for_each(|choices| {
                let load = |var| &self.cells[self.cell(actor, var)];
                let effect = evaluate(statement, load, |bounds| pick(edge, bounds), choices);
                let choices: Box<[Number]> = choices.answers().collect();
                self.work += plan.costs[edge.index()] + effect.cost + 2 * choices.len() as u64;
                self.is_cut |= effect.is_cut;
                if let Some(certainty) = effect.fails {
                    self.failures.push(Move { certainty, choices: choices.clone(), ..plain() });
                }
                if let Some(certainty) = effect.passes {
                    moves.push(Move { actor, edge, certainty, choices, stored: effect.stored });
                }
            });
            self.is_cut |= !is_complete;
        }
    }

    fn allows(&mut self, actor: usize, action: &Action) -> bool {
        let (is_supported, is_enabled) = match *action {
            Action::Skip => (true, true),
            Action::Acquire(lock) => (true, self.holders[lock.index()].is_none()),
            Action::Release(lock) => (true, self.holders[lock.index()] == Some(actor)),
            Action::Busy(lock) => (true, self.holders[lock.index()].is_some()),
            Action::Join(thread) => (true, self.unfinished[thread.index()] == 0),
            Action::Spawn(thread) => {
                let cells = self.cells.len() + self.plan.local_counts[thread.index()];
                (self.actors.len() < MAX_INSTANCES && cells <= MAX_CELLS, true)
            }
            _ => (false, true),
        };
        self.is_cut |= !is_supported;
        is_supported && is_enabled
    }

    fn start(&mut self, thread: ThreadId) {
        let (node, locals) =
            (self.plan.program.thread(thread).entry, self.plan.local_counts[thread.index()]);
        let instance = Instance::new(thread, self.started[thread.index()]);
        let (base, fingerprint) = (self.cells.len(), Fingerprint::of_node(node));
        self.actors.push(Actor { instance, node, base, locks_held: 0, fingerprint });
        self.cells.resize(base + locals, Value::ZERO);
        self.started[thread.index()] += 1;
        self.unfinished[thread.index()] += 1;
        self.fingerprint += fingerprint.sealed();
        self.work += locals as u64 / 8;
    }

    fn store(&mut self, actor: usize, var: Var, value: Value) {
        let cell = self.cell(actor, var);
        if self.cells[cell] == value {
            return;
        }
        let fingerprint = match cell < self.plan.shared_count {
            true => &mut self.fingerprint,
            false => &mut self.actors[actor].fingerprint,
        };
        *fingerprint += Fingerprint::of_value(var, &value);
        *fingerprint -= Fingerprint::of_value(var, &self.cells[cell]);
        self.overwritten.push((cell, std::mem::replace(&mut self.cells[cell], value)));
    }

    fn has_finished(&self, actor: usize) -> bool {
        let Actor { instance, node, .. } = self.actors[actor];
        node == self.plan.program.thread(instance.thread()).exit
    }

    /// Gives `lock` to `actor`, or takes it away if `actor` has it.
    fn toggle(&mut self, actor: usize, lock: ldrf_core::LockId) {
        let is_atomic = self.plan.program.lock(lock).kind == LockKind::Atomic;
        let holder = &mut self.actors[actor];
        if self.holders[lock.index()].take().is_some() {
            holder.locks_held -= 1;
            holder.fingerprint -= Fingerprint::of_lock(lock);
            self.atomic.truncate(self.atomic.len() - usize::from(is_atomic));
        } else {
            holder.locks_held += 1;
            holder.fingerprint += Fingerprint::of_lock(lock);
            self.holders[lock.index()] = Some(actor);
            self.atomic.extend(is_atomic.then_some(actor));
        }
    }

    /// Makes a move that [`moves`](Self::moves) gave for this state.
    pub(super) fn make(&mut self, next: Move) {
        let (plan, Move { actor, edge: id, certainty, choices, stored }) = (self.plan, next);
        let (edge, actor_fingerprint) = (plan.program.edge(id), self.actors[actor].fingerprint);
        self.trail.push(Made {
            actor: actor as u32,
            edge: id,
            choices,
            overwritten: self.overwritten.len() as u32,
            certainty: self.certainty,
            fingerprint: self.fingerprint,
            actor_fingerprint,
        });
        if certainty > self.certainty {
            self.certainty = certainty;
            self.fingerprint += Fingerprint::of_doubt();
        }
        match (&edge.action, stored) {
            (Action::Statement(ldrf_core::Stmt::Assign(target, _)), Some(value)) => {
                self.store(actor, *target, value);
            }
            (Action::Acquire(lock) | Action::Release(lock), _) => self.toggle(actor, *lock),
            (Action::Spawn(child), _) => self.start(*child),
            _ => {}
        }
        plan.dying[id.index()].iter().for_each(|var| self.store(actor, *var, Value::ZERO));
        self.work += 1 + plan.dying[id.index()].len() as u64 / 4;

        let moved = &mut self.actors[actor];
        moved.node = edge.target;
        moved.fingerprint -= Fingerprint::of_node(edge.source);
        moved.fingerprint += Fingerprint::of_node(edge.target);
        let (has_finished, moved) = (self.has_finished(actor), &self.actors[actor]);
        self.unfinished[moved.instance.thread().index()] -= usize::from(has_finished);
        self.fingerprint -= actor_fingerprint.sealed();
        // An instance that has finished and holds nothing has no more effect than one never started.
        if !has_finished || moved.locks_held > 0 {
            self.fingerprint += moved.fingerprint.sealed();
        }
    }

    /// Undoes all steps but the first `depth`.
    pub(super) fn rewind(&mut self, depth: usize) {
        while self.trail.len() > depth {
            let Some(made) = self.trail.pop() else { break };
            let (actor, edge) = (made.actor as usize, self.plan.program.edge(made.edge));
            self.unfinished[self.actors[actor].instance.thread().index()] +=
                usize::from(self.has_finished(actor));
            for (cell, value) in self.overwritten.drain(made.overwritten as usize..).rev() {
                self.cells[cell] = value;
            }
            match edge.action {
                Action::Acquire(lock) | Action::Release(lock) => self.toggle(actor, lock),
                Action::Spawn(child) => {
                    let base = self.actors.pop().map_or(self.cells.len(), |child| child.base);
                    self.cells.truncate(base);
                    self.started[child.index()] -= 1;
                    self.unfinished[child.index()] -= 1;
                }
                _ => {}
            }
            self.actors[actor].node = edge.source;
            self.actors[actor].fingerprint = made.actor_fingerprint;
            (self.certainty, self.fingerprint) = (made.certainty, made.fingerprint);
        }
    }
}
