//! Happens-before along all paths of a state graph at once.
//!
//! A step is ordered with what an instance does exactly if knowledge of it has flowed to that instance
//! through locks, spawns and joins. So it is enough to follow, from the step, pairs of a state and the
//! set of *agents* (instances and locks) that know of it. There are finitely many, even with loops.

use ldrf_core::{Action, LockMode, Program};
use smallvec::{SmallVec, smallvec};

use crate::explore::FxIndexSet;
use crate::{Control, Exploration, Instance, Step};

/// A set of agents, by number.
#[derive(Clone, Debug, Default)]
pub(crate) struct Agents(SmallVec<[u64; 1]>);

impl Agents {
    fn word(&self, index: usize) -> u64 {
        self.0.get(index).copied().unwrap_or(0)
    }

    fn contains(&self, agent: usize) -> bool {
        self.word(agent / 64) >> (agent % 64) & 1 == 1
    }

    fn insert(&mut self, agent: usize) {
        self.0.resize(self.0.len().max(agent / 64 + 1), 0);
        self.0[agent / 64] |= 1 << (agent % 64);
    }

    fn is_subset(&self, other: &Self) -> bool {
        self.0.iter().enumerate().all(|(index, word)| word & !other.word(index) == 0)
    }
}

/// Which way knowledge is followed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    /// To the agents that a step happens before.
    Forward,
    /// To the agents that happen before a step.
    Backward,
}

/// A transition of the graph.
pub(crate) struct Transition<'g> {
    pub(crate) from: usize,
    pub(crate) step: &'g Step,
    to: usize,
    /// Pairs of an agent and one that learns what it knows.
    flows: SmallVec<[(usize, usize); 2]>,
}

/// A state, and who is ordered there with the transition from which it was reached.
pub(crate) struct Visit {
    pub(crate) state: usize,
    ordered: Agents,
    /// The transition that led here.
    pub(crate) via: usize,
    /// The visit before that transition, unless it is the one being followed.
    pub(crate) parent: Option<usize>,
}

pub(crate) struct Knowledge<'g> {
    pub(crate) transitions: Vec<Transition<'g>>,
    outgoing: Vec<Vec<usize>>,
    incoming: Vec<Vec<usize>>,
    /// They are numbered after the locks, of which each has an agent for its readers too.
    instances: FxIndexSet<Instance>,
    locks: usize,
}

impl<'g> Knowledge<'g> {
    pub(crate) fn of<S, T: AsRef<Control>>(
        program: &Program<S>,
        graph: &'g Exploration<T>,
    ) -> Self {
        let started = graph.states().flat_map(|state| state.as_ref().instances());
        let mut knowledge = Self {
            transitions: Vec::new(),
            outgoing: vec![Vec::new(); graph.states().len()],
            incoming: vec![Vec::new(); graph.states().len()],
            instances: started.map(|(instance, _)| *instance).collect(),
            locks: 2 * program.locks().len(),
        };
        for (from, state) in graph.states().enumerate() {
            for (step, to) in graph.transitions(from) {
                let flows = knowledge.flows(program, state.as_ref(), step);
                knowledge.outgoing[from].push(knowledge.transitions.len());
                knowledge.incoming[*to].push(knowledge.transitions.len());
                knowledge.transitions.push(Transition { from, step, to: *to, flows });
            }
        }
        knowledge
    }

    fn agent(&self, instance: Instance) -> usize {
        self.locks + self.instances.get_index_of(&instance).unwrap_or(self.instances.len())
    }

    fn flows<S>(
        &self,
        program: &Program<S>,
        control: &Control,
        step: &Step,
    ) -> SmallVec<[(usize, usize); 2]> {
        let actor = self.agent(step.instance());
        match program.edge(step.edge()).action {
            Action::Acquire(lock) => [0, 1].map(|it| (2 * lock.index() + it, actor)).into(),
            Action::AcquireShared(lock) | Action::AcquireMember(lock, ..) => {
                smallvec![(2 * lock.index(), actor)]
            }
            Action::Release(lock) | Action::ReleaseMember(lock, _) => {
                let is_reader = control.mode(lock, step.instance()) == Some(LockMode::Shared);
                smallvec![(actor, 2 * lock.index() + usize::from(is_reader))]
            }
            Action::Spawn(child) => smallvec![(actor, self.agent(control.next_instance(child)))],
            Action::Join(thread) => control
                .instances_of(thread)
                .iter()
                .map(|(it, _)| (self.agent(*it), actor))
                .collect(),
            _ => SmallVec::new(),
        }
    }

    /// Whether what `instance` does at `visit` is ordered with the transition that was followed.
    pub(crate) fn is_ordered(&self, visit: &Visit, instance: Instance) -> bool {
        visit.ordered.contains(self.agent(instance))
    }

    /// The steps next to `visit`, in `direction`, after which their own instance is not ordered with the
    /// transition that was followed.
    pub(crate) fn unordered_steps(
        &self,
        visit: &Visit,
        direction: Direction,
    ) -> impl Iterator<Item = &Step> {
        let neighbours =
            if direction == Direction::Forward { &self.outgoing } else { &self.incoming };
        neighbours[visit.state].iter().filter_map(move |&via| {
            let step = self.transitions[via].step;
            let is_ordered = match direction {
                Direction::Forward => {
                    self.across(visit, via, direction).contains(self.agent(step.instance()))
                }
                Direction::Backward => self.is_ordered(visit, step.instance()),
            };
            (!is_ordered).then_some(step)
        })
    }

    /// The ordered agents on the other side of a transition.
    fn across(&self, visit: &Visit, via: usize, direction: Direction) -> Agents {
        let mut ordered = visit.ordered.clone();
        for &(teller, learner) in &self.transitions[via].flows {
            let (near, far) =
                if direction == Direction::Forward { (teller, learner) } else { (learner, teller) };
            if ordered.contains(near) {
                ordered.insert(far);
            }
        }
        ordered
    }

    /// Follows each step that `is_origin` accepts, breadth first. A visit is left out if an earlier
    /// one of its state has no agent that it lacks, as it could show no further race.
    pub(crate) fn follow(
        &self,
        direction: Direction,
        is_origin: impl Fn(&Step) -> bool,
    ) -> Vec<Visit> {
        let forward = direction == Direction::Forward;
        let mut seen = vec![SmallVec::<[usize; 2]>::new(); self.outgoing.len()];
        let mut add = |visits: &mut Vec<Visit>, via: usize, ordered: Agents, parent| {
            let Transition { from, to, .. } = self.transitions[via];
            let state = if forward { to } else { from };
            if !seen[state].iter().any(|&earlier| visits[earlier].ordered.is_subset(&ordered)) {
                seen[state].push(visits.len());
                visits.push(Visit { state, ordered, via, parent });
            }
        };
        let mut visits = Vec::new();
        for (via, transition) in self.transitions.iter().enumerate() {
            if is_origin(transition.step) {
                let mut ordered = Agents::default();
                ordered.insert(self.agent(transition.step.instance()));
                add(&mut visits, via, ordered, None);
            }
        }
        let neighbours = if forward { &self.outgoing } else { &self.incoming };
        let mut current = 0;
        while current < visits.len() {
            for &via in &neighbours[visits[current].state] {
                let ordered = self.across(&visits[current], via, direction);
                add(&mut visits, via, ordered, Some(current));
            }
            current += 1;
        }
        visits
    }
}
