//! One state of a program that is changed in place, and the moves that led to it.

mod locks;
mod moves;
mod sightings;

use ldrf_core::{Action, EdgeId, NodeId, Nondet, Number, Start, Stmt, ThreadId, Var};
use smallvec::SmallVec;

use self::locks::Hold;
use self::moves::Kind;
pub(super) use self::moves::Move;
pub(super) use self::sightings::Sighting;
use super::evaluate::{Certainty, Value};
use super::fingerprint::Fingerprint;
use super::memory::{Address, Mark, Memory};
use super::plan::{Plan, Slot};
use crate::{Instance, Step};

const MAX_INSTANCES: usize = 1 << 15;
const MAX_CALL_DEPTH: usize = 1 << 14;

struct Actor {
    instance: Instance,
    node: NodeId,
    /// The calls under way, outermost first.
    calls: Vec<EdgeId>,
    /// Where its topmost frame starts in its stack.
    base: u32,
    locks_held: u32,
    /// Of its node, calls, variables and locks.
    fingerprint: Fingerprint,
}

#[derive(Clone, Copy, PartialEq)]
enum Made {
    Step,
    StepWithSymbol,
    Return,
    Split,
}

/// A move that was made, and what it takes to undo it.
struct Entry {
    actor: u32,
    edge: EdgeId,
    made: Made,
    certainty: Certainty,
    /// Where its answers start in [`Machine::choices`].
    choices: u32,
    memory: Mark,
    fingerprint: Fingerprint,
    actor_fingerprint: Fingerprint,
}

/// An execution, with the fingerprint before each step and after the last.
pub(super) struct Execution {
    pub(super) steps: Vec<Step>,
    /// What it leads to: the step that fails, or those that race or wait.
    pub(super) pending: Vec<Step>,
    pub(super) before: Vec<Fingerprint>,
}

pub(super) struct Machine<'a> {
    pub(super) plan: &'a Plan<'a>,
    /// The choices that are stored as symbols, and made only as far as comparisons need.
    deferred: Option<Nondet>,
    memory: Memory,
    actors: Vec<Actor>,
    /// By lock.
    holds: Vec<SmallVec<[Hold; 1]>>,
    /// The holds that the moves have given up, each with the position that it had.
    released: Vec<(usize, Hold)>,
    /// The actor in an atomic section, once for each atomic lock that it holds.
    atomic: Vec<usize>,
    /// By thread: how many instances were started, and how many of them are not at the exit.
    started: Vec<usize>,
    unfinished: Vec<usize>,
    pub(super) certainty: Certainty,
    /// Of all but the symbols.
    fingerprint: Fingerprint,
    trail: Vec<Entry>,
    choices: Vec<Number>,
    /// The edges with assertions that [`moves`](Self::moves) has tried, and the failures among them.
    pub(super) checked: Vec<EdgeId>,
    pub(super) failures: Vec<Move>,
    /// Some move was left out because of a limit.
    pub(super) is_cut: bool,
    /// Work that is yet to be taken from the budget.
    pub(super) work: u64,
}

impl<'a> Machine<'a> {
    pub(super) fn new(plan: &'a Plan<'a>, deferred: Option<Nondet>) -> Self {
        let program = plan.program;
        let mut machine = Self {
            plan,
            deferred,
            memory: Memory::default(),
            actors: Vec::new(),
            holds: vec![SmallVec::new(); program.locks().len()],
            released: Vec::new(),
            atomic: Vec::new(),
            started: vec![0; program.threads().len()],
            unfinished: vec![0; program.threads().len()],
            certainty: Certainty::Certain,
            fingerprint: Fingerprint::default(),
            trail: Vec::new(),
            choices: Vec::new(),
            checked: Vec::new(),
            failures: Vec::new(),
            is_cut: false,
            work: 0,
        };
        let initial = program.threads().filter(|(_, thread)| thread.start == Start::Initial);
        initial.for_each(|(thread, _)| machine.start(thread));
        machine
    }

    /// The number of moves that were made.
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

    pub(super) fn fingerprint(&self) -> Fingerprint {
        let mut fingerprint = self.fingerprint;
        fingerprint += self.memory.symbols.fingerprint;
        fingerprint
    }

    /// The fingerprint after `depth` moves, unless fewer were made.
    pub(super) fn fingerprint_at(&self, depth: usize) -> Option<Fingerprint> {
        let current = || (depth == self.depth()).then(|| self.fingerprint());
        self.trail.get(depth).map(|entry| entry.fingerprint).or_else(current)
    }

    /// The steps so far, with a value for each symbol, and then the one that fails.
    pub(super) fn failing(&self, last: &Move) -> Execution {
        let step = Step::new(self.actors[last.actor].instance, last.edge);
        self.execution(vec![step.with_choices(last.choices.iter().cloned())])
    }

    pub(super) fn leading_to(&self, sighting: &Sighting) -> Execution {
        let step = |&(actor, edge): &(usize, EdgeId)| Step::new(self.actors[actor].instance, edge);
        self.execution(sighting.steps.iter().map(step).collect())
    }

    fn execution(&self, pending: Vec<Step>) -> Execution {
        let mut solution = self.memory.symbols.solution();
        let (mut steps, mut before) = (Vec::new(), Vec::new());
        let ends = self.trail.iter().skip(1).map(|next| next.choices as usize);
        for (entry, end) in self.trail.iter().zip(ends.chain([self.choices.len()])) {
            let instance = self.actors[entry.actor as usize].instance;
            let step = Step::new(instance, entry.edge);
            steps.push(match entry.made {
                Made::Step => step.with_choices(self.choices[entry.choices as usize..end].to_vec()),
                Made::StepWithSymbol => step.with_choices(solution.next()),
                Made::Return => Step::returning(instance, entry.edge),
                Made::Split => continue,
            });
            before.push(entry.fingerprint);
        }
        before.push(self.fingerprint());
        Execution { steps, pending, before }
    }

    fn address(&self, actor: usize, var: Var) -> Address {
        match self.plan.slots[var.index()] {
            Slot::Shared(offset) => Address { segment: Address::SHARED, offset },
            Slot::PerThread(offset) => Address::on_stack(actor, offset),
            Slot::Local(offset) => Address::on_stack(actor, self.actors[actor].base + offset),
        }
    }

    fn load(&self, actor: usize, var: Var) -> &Value {
        self.memory.get(self.address(actor, var))
    }

    fn store(&mut self, actor: usize, var: Var, value: Value) {
        let address = self.address(actor, var);
        let old = self.memory.get(address);
        if *old == value {
            return;
        }
        let (fingerprint, offset) = match address.segment {
            Address::SHARED => (&mut self.fingerprint, !address.offset),
            _ => (&mut self.actors[actor].fingerprint, address.offset),
        };
        *fingerprint += Fingerprint::of_value(offset, &value, &self.memory.symbols);
        *fingerprint -= Fingerprint::of_value(offset, old, &self.memory.symbols);
        self.work += self.memory.set(address, value) as u64 / 2;
    }

    fn clear(&mut self, actor: usize, vars: &[Var]) {
        vars.iter().for_each(|var| self.store(actor, *var, Value::ZERO));
        self.work += vars.len() as u64 / 2;
    }

    fn start(&mut self, thread: ThreadId) {
        let node = self.plan.program.thread(thread).entry;
        let instance = Instance::new(thread, self.started[thread.index()]);
        let (base, fingerprint) = (self.plan.per_thread_count as u32, Fingerprint::of_node(node));
        let calls = Vec::new();
        self.actors.push(Actor { instance, node, calls, base, locks_held: 0, fingerprint });
        self.started[thread.index()] += 1;
        self.unfinished[thread.index()] += 1;
        self.fingerprint += fingerprint.sealed();
    }

    fn has_finished(&self, actor: usize) -> bool {
        let Actor { instance, node, .. } = self.actors[actor];
        node == self.plan.program.thread(instance.thread()).exit
    }

    fn callers_frame_size(&self, call: EdgeId) -> u32 {
        let program = self.plan.program;
        self.plan.frame_size(program.routine_of(program.edge(call).source)) as u32
    }

    fn push_frame(&mut self, actor: usize, call: EdgeId) {
        let (size, caller) = (self.callers_frame_size(call), &mut self.actors[actor]);
        caller.fingerprint += Fingerprint::of_call(call, caller.calls.len());
        caller.calls.push(call);
        caller.base += size;
    }

    fn pop_frame(&mut self, actor: usize, call: EdgeId) {
        let (size, caller) = (self.callers_frame_size(call), &mut self.actors[actor]);
        caller.base -= size;
        caller.calls.pop();
        caller.fingerprint -= Fingerprint::of_call(call, caller.calls.len());
    }

    /// Makes a move that [`moves`](Self::moves) gave for this state.
    pub(super) fn make(&mut self, Move { actor, edge, certainty, choices, kind }: Move) {
        let Actor { node: from, fingerprint: actor_fingerprint, .. } = self.actors[actor];
        self.trail.push(Entry {
            actor: actor as u32,
            edge,
            made: match kind {
                Kind::Plain | Kind::Branch | Kind::Store(_) => Made::Step,
                Kind::StoreSymbol(_) => Made::StepWithSymbol,
                Kind::Return => Made::Return,
                Kind::Split(_) => Made::Split,
            },
            certainty: self.certainty,
            choices: self.choices.len() as u32,
            memory: self.memory.mark(),
            fingerprint: self.fingerprint(),
            actor_fingerprint,
        });
        self.choices.extend(choices);
        self.work += 1;
        if certainty > self.certainty {
            self.certainty = certainty;
            self.fingerprint += Fingerprint::of_doubt();
        }
        let to = match kind {
            Kind::Plain | Kind::Branch => self.take(actor, edge, None),
            Kind::Store(value) => self.take(actor, edge, Some(value)),
            Kind::StoreSymbol(range) => {
                self.work += self.memory.symbols.cost();
                let symbol = self.memory.symbols.create(edge, *range);
                self.take(actor, edge, Some(Value::Symbol(symbol)))
            }
            Kind::Return => self.take_return(actor, edge),
            Kind::Split(case) => {
                self.work += 2 * self.memory.symbols.cost();
                return self.memory.symbols.assume(&case);
            }
        };
        let moved = &mut self.actors[actor];
        moved.node = to;
        moved.fingerprint -= Fingerprint::of_node(from);
        moved.fingerprint += Fingerprint::of_node(to);
        let (has_finished, moved) = (self.has_finished(actor), &self.actors[actor]);
        self.unfinished[moved.instance.thread().index()] -= usize::from(has_finished);
        self.fingerprint -= actor_fingerprint.sealed();
        // An instance that has finished and holds nothing has no more effect than one never started.
        if !has_finished || moved.locks_held > 0 {
            self.fingerprint += moved.fingerprint.sealed();
        }
    }

    /// Carries out the action on an edge, and tells where that leads.
    fn take(&mut self, actor: usize, id: EdgeId, stored: Option<Value>) -> NodeId {
        let (plan, edge) = (self.plan, self.plan.program.edge(id));
        match (&edge.action, stored) {
            (Action::Statement(Stmt::Assign(target, _)), Some(value)) => {
                self.store(actor, *target, value);
            }
            (Action::Spawn(child), _) => self.start(*child),
            (Action::Statement(_) | Action::Busy(_), _) => {}
            (action, _) => match (self.member(actor, action), action.acquired()) {
                (Some((lock, member)), Some((_, mode))) => {
                    self.acquire(lock, Hold { actor, mode, member })
                }
                (Some((lock, member)), None) => self.release(lock, actor, &member),
                (None, _) => {}
            },
        }
        self.clear(actor, &plan.deaths.on_edge[id.index()]);
        let Action::Call(callee) = edge.action else { return edge.target };
        self.push_frame(actor, id);
        plan.program.procedure(callee).entry
    }

    fn take_return(&mut self, actor: usize, call: EdgeId) -> NodeId {
        let (deaths, edge) = (&self.plan.deaths, self.plan.program.edge(call));
        if let Action::Call(callee) = edge.action {
            self.clear(actor, &deaths.at_exit[callee.index()]);
        }
        self.clear(actor, &deaths.on_return[call.index()]);
        self.pop_frame(actor, call);
        edge.target
    }

    /// Undoes all moves but the first `depth`.
    pub(super) fn rewind(&mut self, depth: usize) {
        while self.trail.len() > depth {
            let Some(entry) = self.trail.pop() else { break };
            let actor = entry.actor as usize;
            self.memory.rewind(entry.memory);
            self.choices.truncate(entry.choices as usize);
            if entry.made != Made::Split {
                self.step_back(actor, entry.edge, entry.made);
            }
            self.actors[actor].fingerprint = entry.actor_fingerprint;
            (self.certainty, self.fingerprint) = (entry.certainty, entry.fingerprint);
            self.fingerprint -= self.memory.symbols.fingerprint;
        }
        if depth == 0 {
            self.memory.make_room();
        }
    }

    fn step_back(&mut self, actor: usize, id: EdgeId, made: Made) {
        let (program, edge) = (self.plan.program, self.plan.program.edge(id));
        self.unfinished[self.actors[actor].instance.thread().index()] +=
            usize::from(self.has_finished(actor));
        self.actors[actor].node = edge.source;
        match edge.action {
            Action::Acquire(lock)
            | Action::AcquireShared(lock)
            | Action::AcquireMember(lock, ..) => self.undo_acquire(lock),
            Action::Release(lock) | Action::ReleaseMember(lock, _) => self.undo_release(lock),
            Action::Spawn(child) => {
                self.actors.pop();
                self.started[child.index()] -= 1;
                self.unfinished[child.index()] -= 1;
            }
            Action::Call(callee) if made == Made::Return => {
                self.push_frame(actor, id);
                self.actors[actor].node = program.procedure(callee).exit;
            }
            Action::Call(_) => self.pop_frame(actor, id),
            _ => {}
        }
    }
}
