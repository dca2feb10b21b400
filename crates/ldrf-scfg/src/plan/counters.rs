//! Write counters: ghost variables that count how often a thread has passed a write to a region.
//!
//! A counter is part of the region and changes in the same step as the write, so it needs no argument
//! of its own. Only one thread changes it; that thread keeps it across an acquire, and the meet with
//! it discards the released values that are out of date.

use std::collections::BTreeMap;

use ldrf_core::{Action, Constraint, EdgeId, Program, ThreadId, Var};

use super::regions::{Region, RegionId, Regions, Route};
use crate::ownership::FlatOwnership;
use crate::structure::{Holds, Sites};

/// How far to look for a later write that always follows a write, and can count for both.
const RUN_LENGTH: usize = 32;

#[derive(Debug)]
pub(crate) struct Counter {
    pub(crate) var: Var,
    pub(crate) thread: ThreadId,
    pub(crate) edges: Vec<EdgeId>,
    pub(crate) sites: Sites,
}

/// By region.
#[derive(Debug)]
pub(crate) struct Counters(Vec<Vec<Counter>>);

impl Counters {
    /// Places up to `limit` counters in each region.
    pub(crate) fn place<S>(
        program: &Program<S>,
        ownership: &FlatOwnership,
        regions: &Regions,
        limit: usize,
    ) -> Self {
        let mut next_index = program.vars().len() as u32;
        let mut counter = |(thread, edges): (ThreadId, Vec<EdgeId>)| {
            next_index += 1;
            let sites =
                ownership.parallel.sites(edges.iter().map(|&edge| program.edge(edge).source));
            Counter { var: Var::integer(next_index - 1), thread, edges, sites }
        };
        let of_region = |(_, region): (RegionId, &Region)| {
            if limit == 0 || region.route == Route::Flood {
                return Vec::new();
            }
            let by_thread = counted_writes(program, ownership, regions, region);
            if by_thread.values().map(Vec::len).sum::<usize>() > limit {
                return by_thread.into_iter().take(limit).map(&mut counter).collect();
            }
            let each =
                by_thread.iter().flat_map(|(&t, edges)| edges.iter().map(move |&e| (t, vec![e])));
            each.map(&mut counter).collect()
        };
        Self(regions.iter().map(of_region).collect())
    }

    pub(crate) fn of(&self, region: RegionId) -> &[Counter] {
        &self.0[region.index()]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Counter> {
        self.0.iter().flatten()
    }

    /// What counters often satisfy and widening would lose.
    pub(crate) fn thresholds(&self, region: RegionId) -> Vec<Constraint> {
        let mut likely = Vec::new();
        for c in self.of(region) {
            likely.extend([c.var.ge(0), c.var.le(1)]);
            for d in self.of(region).iter().filter(|d| d.thread == c.thread && d.var != c.var) {
                likely.extend([c.var.le(d.var), c.var.le(d.var + 1)]);
            }
        }
        likely
    }
}

fn counted_writes<S>(
    program: &Program<S>,
    ownership: &FlatOwnership,
    regions: &Regions,
    region: &Region,
) -> BTreeMap<ThreadId, Vec<EdgeId>> {
    let mut by_thread = BTreeMap::<_, Vec<_>>::new();
    if region.vars.iter().all(|var| is_sequential(program, ownership, var)) {
        return by_thread;
    }
    let written =
        |edge| ownership.accesses.writes(edge).iter().filter(|&v| region.vars.contains(v));
    let next_in_run = |edge: &EdgeId| {
        let target = program.edge(*edge).target;
        let ([next], [_]) = (program.outgoing(target), program.incoming(target)) else {
            return None;
        };
        let action = &program.edge(*next).action;
        matches!(action, Action::Skip | Action::Statement(_) | Action::Touch(_)).then_some(*next)
    };
    for (edge, node) in region.vars.iter().flat_map(|var| ownership.concurrent_writes(program, var))
    {
        let is_visible_at_once = written(edge).any(|var| regions.guard.covers(var))
            && !ownership.held.at(node).contains(regions.guard.lock);
        let mut run = std::iter::successors(next_in_run(&edge), next_in_run).take(RUN_LENGTH);
        let is_last = is_visible_at_once || !run.any(|next| written(next).next().is_some());
        if is_last && !ownership.is_replicated(program.thread_of(node)) {
            by_thread.entry(program.thread_of(node)).or_default().push(edge);
        }
    }
    for edges in by_thread.values_mut() {
        edges.sort_unstable();
        edges.dedup();
    }
    by_thread
}

/// Whether no write to `var` is parallel with an access, so that counters would add nothing.
fn is_sequential<S>(program: &Program<S>, ownership: &FlatOwnership, var: Var) -> bool {
    let mut sources = ownership.accesses.edges(var).map(|edge| program.edge(edge).source);
    !sources.any(|node| ownership.is_exposed(node, var, &Holds::default()))
}
