//! Replacing a read by the constant that it must find.
//!
//! This resolves the cases that emission had to split: which thread a reused handle stands for, or
//! which lock a thread picks by the index that its creator left for it. A read is only replaced if no
//! write can race with it.

use std::rc::Rc;

use ldrf_core::{Action, Number, Var};

use super::fold::{assigned_constant, fold};
use super::{Graph, Home, Keeper, RoutineId, for_each_read, written};
use crate::passes::groups::Groups;
use crate::passes::loops::Loops;

/// Each round can use that the one before has cut edges.
const ROUNDS: usize = 3;
/// How many variables are known at one place.
const CAPACITY: usize = 96;

/// Variables with their values, the oldest first.
#[derive(Clone, Default)]
struct Known(Rc<Vec<(Var, Number)>>);

impl Known {
    fn get(&self, var: Var) -> Option<&Number> {
        self.0.iter().rev().find(|(known, _)| *known == var).map(|(_, value)| value)
    }

    fn retain(&mut self, keep: impl Fn(Var, &Number) -> bool) {
        if !self.0.iter().all(|(var, value)| keep(*var, value)) {
            Rc::make_mut(&mut self.0).retain(|(var, value)| keep(*var, value));
        }
    }

    fn learn(&mut self, var: Var, value: Number) {
        let known = Rc::make_mut(&mut self.0);
        if known.len() == CAPACITY {
            known.remove(0);
        }
        known.push((var, value));
    }
}

/// Where the accesses of each variable stand in the order of all nodes.
struct Survey {
    loops: Loops,
    owners: Vec<Option<RoutineId>>,
    keepers: Vec<Keeper>,
    /// By variable: the positions of its writes, in order, and the end of those that may read it.
    writes: Groups,
    read_until: Vec<usize>,
    /// By routine: how many edges spawn it.
    spawns: Vec<usize>,
}

impl Survey {
    /// Whether the write at `write` may come before, and after, the node at `position` of its routine.
    fn may_precede(&self, write: usize, position: usize) -> bool {
        write < position
            || self.loops.outermost(position).is_some_and(|around| around.contains(&write))
    }

    fn may_follow(&self, write: usize, position: usize) -> bool {
        write >= self.loops.around(position).start
    }
}

impl Graph {
    pub(super) fn propagate_constants(&mut self) {
        for _ in 0..ROUNDS {
            let edges = self.edges.len();
            self.propagate_once();
            if self.edges.len() == edges {
                return;
            }
        }
    }

    fn survey(&self) -> Survey {
        let (loops, owners) = (self.loops(), self.owners());
        let (mut writes, mut read_until) = (Vec::new(), vec![0; self.variables.len()]);
        let mut spawns = vec![0; self.routines.len()];
        for edge in self.edges.iter().filter(|edge| owners[edge.from].is_some()) {
            let position = loops.position(edge.from).unwrap_or_default();
            writes.extend(written(&edge.action).map(|var| (var.index(), position)));
            for_each_read(&edge.action, &mut |var| {
                read_until[var.index()] = loops.around(position).end.max(read_until[var.index()])
            });
            if let Action::Spawn(thread) = edge.action {
                spawns[thread.index()] += 1;
            }
        }
        writes.sort_unstable();
        Survey {
            keepers: self.keepers(&owners),
            writes: Groups::new(self.variables.len(), writes),
            loops,
            owners,
            read_until,
            spawns,
        }
    }

    fn propagate_once(&mut self) {
        let (survey, outgoing) = (self.survey(), self.outgoing());
        let mut arrivals: Vec<Option<Known>> = vec![None; self.nodes];
        for routine in &self.routines {
            arrivals[routine.entry] = survey.owners[routine.entry].map(|_| Known::default());
        }
        let mut is_kept = vec![false; self.edges.len()];
        for (position, &node) in survey.loops.order.iter().enumerate() {
            let around = survey.loops.loop_at(position);
            // A loop may be entered elsewhere than at its head.
            let entries = around
                .clone()
                .unwrap_or(position..position + 1)
                .filter_map(|it| arrivals[survey.loops.order[it]].as_ref());
            let Some((mut known, routine)) = entries.cloned().reduce(meet).zip(survey.owners[node])
            else {
                continue;
            };
            arrivals[node] = None;
            known.retain(|var, _| {
                let changes = around
                    .as_ref()
                    .is_some_and(|around| survey.writes.has_within(var.index(), around));
                !changes && survey.read_until[var.index()] > position
            });
            for index in outgoing.of(node) {
                let mut lookup = |var| self.constant_at(&survey, &known, (routine, position), var);
                let mut is_affected = false;
                for_each_read(&self.edges[index].action, &mut |var| {
                    is_affected |= lookup(var).is_some()
                });
                if is_affected {
                    let Some(action) = fold(&self.edges[index].action, &mut lookup) else {
                        continue;
                    };
                    self.edges[index].action = action;
                }
                is_kept[index] = true;
                let (edge, mut known) = (&self.edges[index], known.clone());
                if let Some(target) = written(&edge.action) {
                    known.retain(|var, _| var != target);
                    let is_of_use = survey.keepers[target.index()] == Keeper::One(routine)
                        && survey.read_until[target.index()] > position;
                    assigned_constant(&edge.action)
                        .filter(|_| is_of_use)
                        .into_iter()
                        .for_each(|value| known.learn(target, value.clone()));
                }
                if let Action::Spawn(thread) = edge.action
                    && survey.spawns[thread.index()] == 1
                    && thread.index() > routine.index()
                {
                    arrivals[self.routines[thread.index()].entry] =
                        Some(self.inherited(&survey, known.clone(), (routine, position)));
                }
                if survey.loops.position(edge.to) > Some(position) {
                    arrivals[edge.to] =
                        Some(arrivals[edge.to].take().into_iter().fold(known, meet));
                }
            }
        }
        let mut is_kept = is_kept.into_iter();
        self.edges.retain(|_| is_kept.next().unwrap_or_default());
    }

    fn constant_at(
        &self,
        survey: &Survey,
        known: &Known,
        (routine, position): (RoutineId, usize),
        var: Var,
    ) -> Option<Number> {
        let is_unwritten = match survey.keepers[var.index()] {
            Keeper::Nobody => true,
            Keeper::One(keeper) if keeper == routine => survey
                .writes
                .of(var.index())
                .next()
                .is_some_and(|first| !survey.may_precede(first, position)),
            _ => false,
        };
        if is_unwritten { Some(Number::ZERO) } else { known.get(var).cloned() }
    }

    /// What a thread that is spawned at a place knows for all its life.
    fn inherited(
        &self,
        survey: &Survey,
        mut known: Known,
        (routine, position): (RoutineId, usize),
    ) -> Known {
        known.retain(|var, _| {
            let is_final = survey.keepers[var.index()] != Keeper::One(routine)
                || survey
                    .writes
                    .of(var.index())
                    .next_back()
                    .is_none_or(|last| !survey.may_follow(last, position));
            self.variables[var.index()].home == Home::Shared && is_final
        });
        known
    }
}

fn meet(mut first: Known, second: Known) -> Known {
    if !Rc::ptr_eq(&first.0, &second.0) {
        first.retain(|var, value| second.get(var) == Some(value));
    }
    first
}
