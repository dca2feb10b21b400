//! Ownership in a program with procedures.
//!
//! Only the procedures that spawn or join are copied for each thread. The others are visited once for
//! each set of locks, with a summary of all who call them, so many threads cost little.

use std::collections::{BTreeMap, BTreeSet};

use ldrf_core::{
    EdgeId, LockId, NodeId, ProcedureId, Program, Routine, Scope, Statement, ThreadId, Var,
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Race, Writes, share_a_lock};
use crate::calls::{EffectId, Expansion, LockKeys, Opaque, Sharing, Summaries};
use crate::structure::{LockSet, Parallel, Presence, Sites};

/// The sets of locks under which a procedure may be called whatever the budget.
const FREE_LOCK_SETS: usize = 4;

/// Who may be at a node, by the locks that they hold.
#[derive(Clone, Debug, PartialEq)]
struct Place {
    /// Without those who run alone.
    visitors: SmallVec<[(LockSet, Presence); 1]>,
    always_held: LockSet,
    routine: Routine,
}

impl Place {
    /// `None` if nobody gets there.
    fn new(routine: Routine, mut visits: Vec<(LockSet, &Presence)>) -> Option<Self> {
        let mut always_held = visits.first()?.0.clone();
        always_held.retain(|lock| visits.iter().all(|(held, _)| held.contains(lock)));
        visits.retain(|(_, presence)| !presence.is_nobody());
        visits.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let merged = |same: &[(LockSet, &Presence)]| {
            (same[0].0.clone(), Presence::union(same.iter().map(|visit| visit.1)))
        };
        let visitors = visits.chunk_by(|a, b| a.0 == b.0).map(merged).collect();
        Some(Self { visitors, always_held, routine })
    }
}

#[derive(Debug)]
pub(super) struct Places {
    list: Vec<Place>,
    of_node: Vec<Option<u32>>,
    scopes: Vec<(Var, Scope)>,
    writes: Vec<Writes>,
    replicated: Vec<bool>,
    pub(super) races: Vec<Race>,
}

impl Places {
    pub(super) fn of<S: Statement>(program: &Program<S>) -> Self {
        let summaries = Summaries::of(program);
        let skeleton = skeleton(program, &summaries);
        let parallel = Parallel::of(&skeleton.flat, &skeleton.flow);
        let mut places = Self {
            list: Vec::new(),
            of_node: vec![None; program.nodes().len()],
            scopes: program.vars().iter().map(|info| (info.var, info.scope)).collect(),
            writes: Vec::new(),
            replicated: program.threads().map(|(id, _)| parallel.is_replicated(id)).collect(),
            races: Vec::new(),
        };
        let callers = callers(program, &summaries, &skeleton, &parallel);
        for routine in program.routines() {
            let copies = skeleton.contexts.of_routine(routine);
            let callers = match routine {
                Routine::Procedure(procedure) => callers[procedure.index()].as_slice(),
                Routine::Thread(_) => &[],
            };
            let mut by_effect = FxHashMap::<Option<EffectId>, Option<u32>>::default();
            for &node in summaries.graph.nodes(routine) {
                let mut add = || {
                    let copies = copies.iter().filter_map(|&it| skeleton.contexts.copy(it, node));
                    let copies: Vec<_> =
                        copies.map(|copy| (copy, parallel.presence(copy))).collect();
                    let copied =
                        copies.iter().map(|(copy, who)| (skeleton.held.at(*copy).into(), who));
                    let called =
                        callers.iter().map(|(at, who)| (summaries.locks.held(node, at), who));
                    Some(places.add(Place::new(routine, copied.chain(called).collect())?))
                };
                places.of_node[node.index()] = match copies {
                    [] => *by_effect.entry(summaries.locks.at(node)).or_insert_with(add),
                    _ => add(),
                };
            }
        }
        places.find_races(program, &parallel);
        places
    }

    fn add(&mut self, place: Place) -> u32 {
        if self.list.last() != Some(&place) {
            self.list.push(place);
        }
        self.list.len() as u32 - 1
    }

    fn find_races<S: Statement>(&mut self, program: &Program<S>, parallel: &Parallel) {
        // By variable: the places that read it and that write it, each with one edge that does.
        let mut accesses = vec![[const { Vec::<(u32, EdgeId)>::new() }; 2]; program.vars().len()];
        for (id, edge) in program.edges() {
            let place = self.of_node[edge.source.index()];
            let (Some(statement), Some(place)) = (edge.action.statement(), place) else { continue };
            for (kind, vars) in [statement.reads(), statement.writes()].iter().enumerate() {
                let shared = vars.iter().filter(|&var| program.var(var).scope == Scope::Shared);
                shared.for_each(|var| accesses[var.index()][kind].push((place, id)));
            }
        }
        for (info, mut accesses) in program.vars().iter().zip(accesses) {
            for accesses in &mut accesses {
                accesses.sort_unstable();
                accesses.dedup_by_key(|access| access.0);
            }
            let [reads, writes] = accesses.each_ref().map(|accesses| {
                accesses.iter().flat_map(|&(place, edge)| {
                    self.list[place as usize].visitors.iter().map(move |it| (edge, &it.0, &it.1))
                })
            });
            let mut by_locks = BTreeMap::<&LockSet, Vec<&Sites>>::new();
            writes
                .clone()
                .for_each(|(_, held, who)| by_locks.entry(held).or_default().push(&who.sites));
            let merged = by_locks
                .into_iter()
                .map(|(held, all)| (held.clone(), Sites::union(all.into_iter())));
            let summary = Writes::new(merged.collect());
            let mut all = reads.chain(writes.clone());
            let exposed =
                all.find(|(_, held, who)| summary.reach(held, |sites| who.overlaps(sites)));
            self.races.extend(exposed.and_then(|(other, held, who)| {
                let (write, _, writer) = writes.into_iter().find(|(_, locks, writer)| {
                    !share_a_lock(held, locks) && who.overlaps(&writer.sites)
                })?;
                Some(Race { var: info.var, write, other, threads: parallel.meeting(writer, who)? })
            }));
            self.writes.push(summary);
        }
    }

    fn at(&self, node: NodeId) -> Option<&Place> {
        Some(&self.list[self.of_node[node.index()]? as usize])
    }

    pub(super) fn owns(&self, node: NodeId, var: Var) -> bool {
        let declared = self.scopes.get(var.index()).filter(|(declared, _)| *declared == var);
        let (Some(place), Some((_, scope))) = (self.at(node), declared) else { return false };
        let is_exposed = |(held, who): &(LockSet, Presence)| {
            self.writes[var.index()].reach(held, |sites| who.overlaps(sites))
        };
        match scope.routine() {
            Some(routine) => routine == place.routine,
            None => !place.visitors.iter().any(is_exposed),
        }
    }

    pub(super) fn held_locks(&self, node: NodeId) -> &[LockId] {
        self.at(node).map_or(&[], |place| &place.always_held)
    }

    pub(super) fn lock_sets(&self, node: NodeId) -> impl Iterator<Item = &[LockId]> {
        self.at(node).into_iter().flat_map(|place| &place.visitors).map(|(held, _)| &**held)
    }

    pub(super) fn is_replicated(&self, thread: ThreadId) -> bool {
        self.replicated[thread.index()]
    }
}

/// The most exact expansion of the code that spawns and joins whose size is linear in the program.
fn skeleton<'p, S: Statement>(program: &'p Program<S>, summaries: &Summaries) -> Expansion<'p, S> {
    let budget = Sharing::default_budget(program);
    let expand = |opaque| {
        let limit = if opaque == Opaque::All { usize::MAX } else { 4 * budget };
        // Sharing a recursion costs no more than a copy for each thread, which adds up.
        let limit = if opaque == Opaque::Calm { limit.min(200_000) } else { limit };
        let sharing = Sharing::new(program, summaries, budget, opaque);
        Expansion::new(program, &sharing, |nodes| nodes <= limit)
    };
    let mut attempts = [Opaque::Calm, Opaque::CalmOrRecursive, Opaque::All].into_iter();
    attempts.find_map(expand).expect("the last attempt has no limit")
}

/// By procedure: who runs it within an opaque call, by the locks that it may count on at its entry.
fn callers<S>(
    program: &Program<S>,
    summaries: &Summaries,
    skeleton: &Expansion<'_, S>,
    parallel: &Parallel,
) -> Vec<Vec<(LockSet, Presence)>> {
    let mut flood = Callers {
        summaries,
        keys: LockKeys::new(FREE_LOCK_SETS, Sharing::default_budget(program)),
        positions: FxHashMap::default(),
        known: vec![Vec::new(); program.procedures().len()],
        arrivals: FxHashMap::default(),
        pending: BTreeSet::new(),
        clock: 0,
    };
    for call in &skeleton.opaque_calls {
        flood.arrive(call.callee, call.held.clone(), parallel.presence(call.node));
    }
    while let Some((_, _, procedure, position)) = flood.pending.pop_first() {
        let arrivals = flood.arrivals.remove(&(procedure, position)).unwrap_or_default();
        let (locks, known) = &mut flood.known[procedure.index()][position];
        let all = Presence::union(arrivals.iter().chain(known.iter()));
        if known.replace(all.clone()).is_some_and(|old| old == all) {
            continue;
        }
        let calls = summaries.graph.calls(Routine::Procedure(procedure)).iter();
        let held = |edge| summaries.locks.held(program.edge(edge).source, locks);
        let mut calls: Vec<_> = calls.map(|&(edge, callee)| (callee, held(edge))).collect();
        calls.sort_unstable();
        calls.dedup();
        calls.into_iter().for_each(|(callee, held)| flood.arrive(callee, held, all.clone()));
    }
    let settled = |(locks, who): (LockSet, Option<Presence>)| (locks, who.unwrap_or_default());
    flood.known.into_iter().map(|contexts| contexts.into_iter().map(settled).collect()).collect()
}

struct Callers<'a> {
    summaries: &'a Summaries,
    keys: LockKeys<ProcedureId>,
    /// Where each context is in `known`.
    positions: FxHashMap<(ProcedureId, LockSet), usize>,
    known: Vec<Vec<(LockSet, Option<Presence>)>>,
    arrivals: FxHashMap<(ProcedureId, usize), Vec<Presence>>,
    /// Callers before callees, and first come first within a recursion.
    pending: BTreeSet<(std::cmp::Reverse<usize>, usize, ProcedureId, usize)>,
    clock: usize,
}

impl Callers<'_> {
    fn arrive(&mut self, callee: ProcedureId, held: LockSet, who: Presence) {
        let graph = &self.summaries.graph;
        let locks = self.keys.choose(callee, held, graph.nodes(Routine::Procedure(callee)).len());
        let known = &mut self.known[callee.index()];
        let position = *self.positions.entry((callee, locks)).or_insert_with_key(|(_, locks)| {
            known.push((locks.clone(), None));
            known.len() - 1
        });
        let arrivals = self.arrivals.entry((callee, position)).or_default();
        if arrivals.is_empty() {
            self.clock += 1;
            let urgency = std::cmp::Reverse(graph.component(callee));
            self.pending.insert((urgency, self.clock, callee, position));
        }
        if arrivals.last() != Some(&who) {
            arrivals.push(who);
        }
    }
}
