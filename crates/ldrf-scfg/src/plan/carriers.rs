//! Which threads carry which regions: those that use one, and those that must pass it on.

use ldrf_core::{Action, Program, ThreadId};

use super::regions::{RegionId, Regions, Route};
use crate::DeadVariables;
use crate::ownership::FlatOwnership;
use crate::structure::Origin;

/// So many ancestors of a region's users carry it for the sake of queries, if dead variables are kept.
const QUERYABLE_ANCESTORS: usize = 8;

#[derive(Debug)]
pub(crate) struct Carriers {
    /// By thread, sorted.
    carried: Vec<Vec<RegionId>>,
    /// By region: the thread at whose start it has its first value, unless that is the program's start.
    homes: Vec<Option<ThreadId>>,
}

impl Carriers {
    pub(crate) fn of<S>(
        program: &Program<S>,
        ownership: &FlatOwnership,
        regions: &Regions,
        dead: DeadVariables,
    ) -> Self {
        let (parallel, tree) = (&ownership.parallel, &ownership.parallel.tree);
        let mut carriers =
            Self { carried: vec![Vec::new(); program.threads().len()], homes: Vec::new() };
        for ((id, _), users) in regions.iter().zip(users(program, ownership, regions)) {
            let last_rank = users.iter().map(|&user| tree.rank(user)).max().unwrap_or(0);
            let first = users.iter().copied().min_by_key(|&user| tree.rank(user));
            let home =
                std::iter::successors(first, |&thread| tree.parent(thread)).find(|&thread| {
                    tree.subtree(thread).contains(&last_rank) && !parallel.restarts(thread)
                });
            let lifts = if dead == DeadVariables::Keep { QUERYABLE_ANCESTORS } else { 0 };
            let home =
                std::iter::successors(home, |&thread| tree.parent(thread)).take(lifts + 1).last();
            for user in users {
                for thread in std::iter::successors(Some(user), |&thread| tree.parent(thread)) {
                    let carried = &mut carriers.carried[thread.index()];
                    if carried.last() == Some(&id) {
                        break;
                    }
                    carried.push(id);
                    if Some(thread) == home {
                        break;
                    }
                }
            }
            carriers.homes.push(home);
        }
        carriers
    }

    pub(crate) fn carried(&self, thread: ThreadId) -> &[RegionId] {
        &self.carried[thread.index()]
    }

    pub(crate) fn carries(&self, thread: ThreadId, region: RegionId) -> bool {
        self.carried(thread).binary_search(&region).is_ok()
    }

    pub(crate) fn home(&self, region: RegionId) -> Option<ThreadId> {
        self.homes[region.index()]
    }
}

/// By region: the threads that need it for themselves.
fn users<S>(
    program: &Program<S>,
    ownership: &FlatOwnership,
    regions: &Regions,
) -> Vec<Vec<ThreadId>> {
    let tree = &ownership.parallel.tree;
    let thread_of = |edge| program.thread_of(program.edge(edge).source);
    let accessors = |(_, region): (RegionId, &super::regions::Region)| match region.route {
        Route::Flood => tree.preorder().to_vec(),
        Route::Direct => {
            let edges = region.vars.iter().flat_map(|var| ownership.accesses.edges(var));
            distinct(edges.map(thread_of).collect())
        }
    };
    let mut users: Vec<Vec<ThreadId>> = regions.iter().map(accessors).collect();
    for (id, region) in regions.iter() {
        for constant in regions.direct(&region.constants) {
            let also = users[id.index()].clone();
            users[constant.index()].extend(also);
        }
    }

    // A stray thread gets its regions from whichever thread spawns it.
    let mut under_stray = vec![false; program.threads().len()];
    for &thread in tree.preorder() {
        under_stray[thread.index()] = tree.origin(thread) == Origin::Stray
            || tree.parent(thread).is_some_and(|parent| under_stray[parent.index()]);
    }
    let spawns_stray = |action: &Action<S>| matches!(*action, Action::Spawn(child) if tree.origin(child) == Origin::Stray);
    let spawns = ownership.flow.all_edges(program).filter(|(_, edge)| spawns_stray(&edge.action));
    let relays = distinct(spawns.map(|(edge, _)| thread_of(edge)).collect());
    for users in users.iter_mut().filter(|users| users.iter().any(|t| under_stray[t.index()])) {
        users.extend(&relays);
    }
    users
}

fn distinct(mut threads: Vec<ThreadId>) -> Vec<ThreadId> {
    threads.sort_unstable();
    threads.dedup();
    threads
}
