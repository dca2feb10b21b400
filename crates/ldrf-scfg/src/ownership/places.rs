//! Ownership in a program with procedures.

use std::borrow::Cow;
use std::collections::BTreeMap;

use ldrf_core::{EdgeId, NodeId, Program, Routine, Scope, Statement, ThreadId, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Race, Writes};
use crate::calls::{Activations, EffectId};
use crate::structure::{Holds, Parallel, Presence, Sites};

/// Who may be at a node, by the locks that they hold.
#[derive(Clone, Debug, PartialEq)]
struct Place {
    /// Without those who run alone.
    visitors: SmallVec<[(Holds, Presence); 1]>,
    always_held: Holds,
    routine: Routine,
}

impl Place {
    /// `None` if nobody gets there.
    fn new(routine: Routine, mut visits: Vec<(Holds, Cow<'_, Presence>)>) -> Option<Self> {
        let first = visits.first()?.0.clone();
        let always_held = visits[1..].iter().fold(first, |all, (held, _)| all.common(held));
        visits.retain(|(_, presence)| !presence.is_nobody());
        visits.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let merged = |same: &[(Holds, Cow<'_, Presence>)]| {
            (same[0].0.clone(), Presence::union(same.iter().map(|visit| &*visit.1)))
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
        let activations = Activations::of(program);
        let Activations { summaries, parallel, .. } = &activations;
        let mut places = Self {
            list: Vec::new(),
            of_node: vec![None; program.nodes().len()],
            scopes: program.vars().iter().map(|info| (info.var, info.scope)).collect(),
            writes: Vec::new(),
            replicated: program.threads().map(|(id, _)| parallel.is_replicated(id)).collect(),
            races: Vec::new(),
        };
        let presences = activations.presences();
        for routine in program.routines() {
            let running = activations.of_routine(routine);
            let is_copied = running.iter().any(|&id| activations.is_copied(id));
            let mut by_effect = FxHashMap::<Option<EffectId>, Option<u32>>::default();
            for &node in summaries.graph.nodes(routine) {
                let mut add = || {
                    let visits = running.iter().map(|&id| {
                        let who = match activations.copy(id, node) {
                            Some(copy) => Cow::Owned(parallel.presence(copy)),
                            None => Cow::Borrowed(&presences[id.index()]),
                        };
                        (activations.held(id, node), who)
                    });
                    Some(places.add(Place::new(routine, visits.collect())?))
                };
                places.of_node[node.index()] = match is_copied {
                    false => *by_effect.entry(summaries.locks.at(node)).or_insert_with(add),
                    true => add(),
                };
            }
        }
        places.find_races(program, parallel);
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
            let mut by_locks = BTreeMap::<&Holds, Vec<&Sites>>::new();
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
                    !held.excludes(locks) && who.overlaps(&writer.sites)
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
        let is_exposed = |(held, who): &(Holds, Presence)| {
            self.writes[var.index()].reach(held, |sites| who.overlaps(sites))
        };
        match scope.routine() {
            Some(routine) => routine == place.routine,
            None => !place.visitors.iter().any(is_exposed),
        }
    }

    pub(super) fn always_held(&self, node: NodeId) -> Option<&Holds> {
        self.at(node).map(|place| &place.always_held)
    }

    pub(super) fn holds(&self, node: NodeId) -> impl Iterator<Item = &Holds> {
        self.at(node).into_iter().flat_map(|place| &place.visitors).map(|(held, _)| held)
    }

    pub(super) fn is_replicated(&self, thread: ThreadId) -> bool {
        self.replicated[thread.index()]
    }
}
