//! Lock invariants: who takes a lock sees no value from the middle of another's section.
//!
//! A thread's own view can be such a value, if it came from a racy read or through another lock. But
//! where all concurrent writes to some variables hold a lock exclusively, their values at an acquire in
//! either mode are those at the end of a section, or those with which a thread stopped being alone.

use ldrf_core::{EdgeId, LockId, LockMode, Program, Start, ThreadId, VarSet};
use rustc_hash::FxHashMap;

use super::sections::Hold;
use super::{Hub, RegionId, Steps, Views};
use crate::calls::{Contexts, Link};
use crate::structure::Holds;

/// With more edges at which a thread stops being alone, the rule would cost too much.
const MAX_OPENINGS: usize = 64;

/// What the direct route has planned.
#[derive(Default)]
pub(super) struct Traffic {
    /// The ends of the sections that may have written a region.
    pub(super) releases: FxHashMap<(Hold, RegionId), Vec<EdgeId>>,
    /// The locks that a thread holds whenever it takes a region in.
    held_at_intake: FxHashMap<(ThreadId, RegionId), Holds>,
}

impl Traffic {
    pub(super) fn note_intake(&mut self, thread: ThreadId, region: RegionId, held: &Holds) {
        let common = self.held_at_intake.entry((thread, region)).or_insert_with(|| held.clone());
        *common = common.common(held);
    }

    fn takes_in_without(&self, thread: ThreadId, region: RegionId, lock: LockId) -> bool {
        self.held_at_intake.get(&(thread, region)).is_some_and(|held| !held.contains(lock))
    }
}

pub(super) fn connect<S>(
    (program, contexts): (&Program<S>, &Contexts),
    views: &Views,
    traffic: &Traffic,
    steps: &mut Steps,
) {
    let ownership = &views.ownership;
    let mut openings: Option<Vec<EdgeId>> = None;
    let mut initial = program.threads().filter(|(_, thread)| thread.start == Start::Initial);
    let has_initial_values = initial.any(|(_, thread)| ownership.is_concurrent(thread.entry));
    let mut hubs = FxHashMap::default();
    for (id, edge) in ownership.flow.all_edges(program) {
        let open = views.sections.at(edge.source);
        for &section in views.sections.at(edge.target).iter().filter(|it| !open.contains(it)) {
            let ((lock, _), thread) = (views.sections.hold(section), views.thread_of(edge.source));
            // Where only the mode changes, the thread may itself be in the middle of a section.
            if ownership.held.at(edge.source).contains(lock) {
                continue;
            }
            let exposed = |region: &&RegionId| traffic.takes_in_without(thread, **region, lock);
            for &region in views.used_by(section).iter().filter(exposed) {
                let openings =
                    openings.get_or_insert_with(|| find_openings(program, contexts, views));
                if openings.len() > MAX_OPENINGS || !ownership.is_concurrent(edge.source) {
                    continue;
                }
                let hub = *hubs.entry((lock, region)).or_insert_with(|| {
                    let vars = views.regions.get(region).vars.iter();
                    let vars: VarSet =
                        vars.filter(|&it| ownership.is_written_under(it, lock)).collect();
                    let ends = traffic
                        .releases
                        .get(&((lock, LockMode::Exclusive), region))
                        .filter(|_| !vars.is_empty())?;
                    let releases = ends.iter().chain(&*openings).copied().collect();
                    Some(steps.add_hub(Hub {
                        lock: Some(lock),
                        vars,
                        releases,
                        has_initial_values,
                    }))
                });
                hub.into_iter().for_each(|hub| steps.edit(id).invariants.push(hub));
            }
        }
    }
}

/// The edges after which a thread that was alone may not be.
fn find_openings<S>(program: &Program<S>, contexts: &Contexts, views: &Views) -> Vec<EdgeId> {
    let (flow, parallel) = (&views.ownership.flow, &views.ownership.parallel);
    let edges = flow.all_edges(program);
    let opening =
        edges.filter(|(_, it)| parallel.is_alone(it.source) && !parallel.is_alone(it.target));
    // A callee is given only what it touches, so the step before the call stands in.
    let before_calls = opening.map(|(id, edge)| match contexts.link(id) {
        Some(Link::Enter(_)) => program.incoming(edge.source)[0],
        _ => id,
    });
    before_calls.collect()
}
