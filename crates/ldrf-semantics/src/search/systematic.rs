//! Depth-first search of the reduced state space, in passes of growing depth.
//!
//! Inputs are symbols here. The cases of a split cover the state, so they are a persistent set too.

use std::collections::hash_map::Entry;

use ldrf_core::Nondet;
use rustc_hash::FxHashMap;

use super::evaluate::Certainty;
use super::fingerprint::Fingerprint;
use super::machine::{Machine, Move};
use super::plan::Plan;
use super::progress::Progress;

/// A shallow pass comes first, so that an endless branch does not hide a near failure.
const FIRST_DEPTH: usize = 1 << 11;
const DEPTH_GROWTH: usize = 16;
const MAX_DEPTH: usize = 1 << 19;
/// What a table of 2^22 entries, about 100 MB, holds without growing.
const MAX_STATES: usize = 7 << 19;
const MAX_PENDING_MOVES: usize = 1 << 18;
/// What looking up a state takes from the budget.
const LOOKUP_COST: u64 = 4;

/// How a search that has nothing more to try has done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Coverage {
    /// Every execution, the doubtful ones included.
    All,
    /// Every execution that could be a witness.
    AllCertain,
    Partial,
}

/// Whose moves are tried from a state.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Expansion {
    OneActor,
    AllActors,
}

/// A state on the current path with moves still to try.
struct Branching {
    depth: usize,
    /// Where its moves start in [`Systematic::moves`].
    moves: usize,
    /// The actors whose moves are still to be listed, counted round the end.
    actors: std::ops::Range<usize>,
    settled: usize,
}

pub(super) struct Systematic<'a> {
    machine: Machine<'a>,
    /// For each stored state, the depth at which it was found, and how it was expanded.
    visited: FxHashMap<Fingerprint, (u32, Expansion)>,
    stack: Vec<Branching>,
    moves: Vec<Move>,
    /// The actor that has just led to a state which is yet to be expanded.
    arrived: Option<usize>,
    /// The actors before this one have been run up to their first step that is not eager.
    settled: usize,
    max_depth: usize,
    reached_max_depth: bool,
    skipped_doubtful: bool,
}

impl<'a> Systematic<'a> {
    pub(super) fn new(plan: &'a Plan<'a>) -> Self {
        let machine = Machine::new(plan, Some(Nondet::Input));
        Self {
            arrived: (machine.actor_count() > 0).then_some(0),
            machine,
            visited: FxHashMap::default(),
            stack: Vec::new(),
            moves: Vec::new(),
            settled: 0,
            max_depth: FIRST_DEPTH,
            reached_max_depth: false,
            skipped_doubtful: false,
        }
    }

    /// Goes on until `progress` has spent `until` or is over, or there is nothing more to try.
    pub(super) fn resume(&mut self, progress: &mut Progress<'_>, until: u64) -> Option<Coverage> {
        while progress.spent() < until && !progress.is_over() {
            if self.visited.len() >= MAX_STATES {
                return Some(Coverage::Partial);
            } else if let Some(actor) = self.arrived.take() {
                self.expand(actor, progress);
            } else if !self.stack.is_empty() {
                self.try_another(progress);
            } else if self.reached_max_depth && self.max_depth < MAX_DEPTH {
                let max_depth = self.max_depth * DEPTH_GROWTH;
                *self = Self { max_depth, ..Self::new(self.machine.plan) };
            } else if self.reached_max_depth || self.machine.is_cut {
                return Some(Coverage::Partial);
            } else {
                return Some(if self.skipped_doubtful {
                    Coverage::AllCertain
                } else {
                    Coverage::All
                });
            }
        }
        None
    }

    fn list_moves(&mut self, actor: usize, progress: &mut Progress<'_>) {
        let (start, inputs) = (self.moves.len(), &self.machine.plan.inputs);
        let mut sampled = false;
        let mut pick = |edge, bounds: &_| {
            inputs.all(edge, bounds).inspect_err(|_| sampled = true).unwrap_or_else(|sample| sample)
        };
        self.machine.moves(actor, &mut pick, &mut self.moves);
        self.machine.is_cut |= sampled || self.moves.len() > MAX_PENDING_MOVES;
        self.moves.truncate(MAX_PENDING_MOVES.max(start + 1));
        self.moves[start..].reverse();
        progress.review(&mut self.machine);
    }

    /// An actor whose moves alone are a persistent set, if it has any.
    fn favourite(&mut self, last: usize) -> Option<usize> {
        let machine = &self.machine;
        machine.in_atomic_section().or(machine.is_eager(last).then_some(last)).or_else(|| {
            let fresh = (self.settled..machine.actor_count()).find(|it| machine.is_eager(*it));
            self.settled = fresh.map_or(machine.actor_count(), |actor| actor + 1);
            fresh
        })
    }

    fn expand(&mut self, last: usize, progress: &mut Progress<'_>) {
        if self.machine.depth() == 0 {
            progress.observe(&mut self.machine);
        } else if self.machine.depth() >= self.max_depth {
            self.reached_max_depth = true;
            return;
        }
        let (start, is_atomic) = (self.moves.len(), self.machine.in_atomic_section().is_some());
        let mut wanted = Expansion::AllActors;
        if let Some(actor) = self.favourite(last) {
            self.list_moves(actor, progress);
            let moves = &self.moves[start..];
            // A doubtful step must not go first: it would cast doubt on all that the others do.
            let adds_doubt = moves.iter().any(|it| it.certainty > self.machine.certainty);
            if is_atomic || !moves.is_empty() && !adds_doubt {
                wanted = Expansion::OneActor;
                let may_repeat = self.machine.plan.is_loop_head[self.machine.node(actor).index()];
                if moves.len() <= 1 && !may_repeat {
                    return self.make_next(start, progress);
                }
            }
        }
        let (depth, settled) = (self.machine.depth(), self.settled);
        let expansion = self.visit(wanted).filter(|it| !is_atomic || *it == Expansion::OneActor);
        if expansion != Some(Expansion::OneActor) {
            self.moves.truncate(start);
        }
        let actors = match expansion {
            Some(Expansion::OneActor) if self.moves.len() <= start + 1 => {
                return self.make_next(start, progress);
            }
            Some(Expansion::OneActor) => 0..0,
            Some(Expansion::AllActors) => last..last + self.machine.actor_count(),
            None => return,
        };
        self.stack.push(Branching { depth, moves: start, actors, settled });
    }

    /// Stores the state, and tells how it must be expanded, if at all. A state that closes a cycle is
    /// expanded in full, or the actors outside the cycle would never get a turn.
    fn visit(&mut self, wanted: Expansion) -> Option<Expansion> {
        let machine = &mut self.machine;
        machine.work += LOOKUP_COST;
        match self.visited.entry(machine.fingerprint()) {
            Entry::Vacant(entry) => Some(entry.insert((machine.depth() as u32, wanted)).1),
            Entry::Occupied(mut entry) => {
                let (depth, expansion) = entry.get_mut();
                let closes_cycle = (*depth as usize) < machine.depth()
                    && machine.fingerprint_at(*depth as usize) == Some(machine.fingerprint());
                (closes_cycle && *expansion == Expansion::OneActor).then(|| {
                    *expansion = Expansion::AllActors;
                    Expansion::AllActors
                })
            }
        }
    }

    /// Makes the last of the moves from `start` on, if there is one.
    fn make_next(&mut self, start: usize, progress: &mut Progress<'_>) {
        let Some(next) = (self.moves.len() > start).then(|| self.moves.pop()).flatten() else {
            return;
        };
        // Doubtful executions serve only a proof, so they are dropped once there is little hope of one.
        let is_doubtful = next.certainty.max(self.machine.certainty) == Certainty::Doubtful;
        if is_doubtful && (self.machine.is_cut || progress.has_doubts()) {
            self.skipped_doubtful = true;
        } else {
            self.arrived = Some(next.actor);
            self.machine.make(next);
            progress.observe(&mut self.machine);
        }
    }

    fn try_another(&mut self, progress: &mut Progress<'_>) {
        let Some(top) = self.stack.last_mut() else { return };
        self.machine.rewind(top.depth);
        self.settled = top.settled;
        let start = top.moves;
        if self.moves.len() > start {
            self.make_next(start, progress);
        } else if let Some(actor) = top.actors.next() {
            self.list_moves(actor % self.machine.actor_count(), progress);
        } else {
            self.stack.pop();
        }
    }
}

#[cfg(test)]
mod tests {
    use ldrf_core::{AssertionId, Program};

    use ldrf_laws::{ProgramLaws, Programs};

    use super::*;
    use crate::{Interleaving, Semantics, Target};

    /// Without the random walks, which would find much of what a wrong reduction loses.
    fn proved(program: &Program) -> Vec<AssertionId> {
        let mut assertions: Vec<AssertionId> = program.assertions().map(|(id, _)| id).collect();
        let plan = Plan::of(program, &[]);
        let mut progress = Progress::new(&plan, &assertions, 60_000, None);
        let coverage = Systematic::new(&plan).resume(&mut progress, u64::MAX);
        assert!(!progress.has_doubts(), "a failing execution did not replay");
        let witnesses = progress.into_witnesses();
        assertions.retain(|id| coverage == Some(Coverage::All) && witnesses[id.index()].is_none());
        assertions
    }

    /// In each, `f` must not run through without a turn for the thread that checks.
    #[test]
    fn a_procedure_is_only_as_safe_as_its_least_careful_caller() {
        let procedures = "procedure f() { x := 1; x := 0; } procedure leave() { release(m); }
                          procedure start() { spawn(w); } spawned thread w { acquire(m); check(x == 0); }";
        for main in [
            "f(); start(); f();",
            "start(); acquire(m); f(); release(m); f();",
            "start(); acquire(m); leave(); x := 1; x := 0;",
            "join(w); f(); } thread other { start();",
        ] {
            let text = format!("thread main {{ {main} }} {procedures}");
            assert_eq!(proved(&ldrf_frontend::parse_ldrf("t", &text).unwrap()), [], "{main}");
        }
    }

    #[test]
    fn the_reduction_alone_loses_no_failure() {
        let with_procedures = Programs::new().with_procedures();
        for programs in [Programs::new(), with_procedures.clone(), with_procedures.with_protocols()]
        {
            ProgramLaws::on(programs).with_cases(300).with_seed(1).check_verdicts(proved).unwrap();
        }
    }

    #[test]
    fn the_reduction_alone_loses_no_race_and_no_deadlock() {
        let laws = ProgramLaws::on(Programs::new().with_procedures().with_synchronisation());
        let verdict = laws.with_cases(150).check("the reduction", |program, _| {
            let semantics = Interleaving::new(program);
            let mut met = Vec::new();
            for state in semantics.explore(crate::Limits::new().with_states(1000)).states() {
                let races = semantics.conflicts(state).into_iter().filter(|it| it.is_certain());
                met.extend(races.map(|it| Target::Race(it.var())));
                let deadlocks = semantics.deadlocks(state).into_iter();
                met.extend(deadlocks.map(|it| Target::Deadlock(it.steps()[0].edge())));
            }
            let plan = Plan::of(program, &met);
            let mut progress = Progress::new(&plan, &[], 60_000, None);
            match Systematic::new(&plan).resume(&mut progress, u64::MAX) {
                Some(Coverage::All)
                    if plan.watch.goals.values().any(|&it| progress.is_open(it)) =>
                {
                    Err("a target is missed".to_owned())
                }
                _ => Ok(()),
            }
        });
        verdict.unwrap();
    }
}
