//! The direct route: from the sections that may write a region to the parallel ones that use it.
//!
//! Of the writes to a variable that a thread reads, the last is either ordered before the read by
//! spawns and joins, which carry it, or shares a lock with the read that one of them holds exclusively. In
//! that case the writer's section ended before the reader's began, so one edge between the two is enough.

use ldrf_core::{EdgeId, LockMode, NodeId, Program, ThreadId};
use rustc_hash::FxHashMap;

use super::lock_invariants::Traffic;
use super::sections::{Hold, Section};
use super::{Hub, HubId, Refresh, RegionId, Steps, Views};
use crate::structure::Sites;

/// The most hubs for one lock and region. Separate hubs let an acquire skip some, and keep cases apart.
const MAX_HUBS: usize = 8;

/// Edges of one or more threads that release a region, and the writes that they stand for.
struct Source {
    thread: ThreadId,
    releases: Vec<EdgeId>,
    writes: Sites,
    hub: Option<HubId>,
}

type Sources = FxHashMap<(Hold, RegionId), Vec<Source>>;

pub(super) fn connect<S>(program: &Program<S>, views: &Views, steps: &mut Steps) -> Traffic {
    let mut sources = Sources::default();
    add_section_ends(program, views, &mut sources);
    let mut traffic = Traffic::default();
    let ends = |sources: &[Source]| sources.iter().flat_map(|it| &it.releases).copied().collect();
    traffic.releases.extend(sources.iter().map(|(key, sources)| (*key, ends(sources))));
    add_guarded_writes(program, views, &mut sources);
    sources.values_mut().for_each(coarsen);

    let (accesses, guard) = (&views.ownership.accesses, &views.regions.guard);
    for (id, edge) in views.ownership.flow.all_edges(program) {
        let mut refresh = |(lock, mode): Hold, region| {
            let keys = [LockMode::Exclusive, LockMode::Shared].map(|other| ((lock, other), region));
            let [of_writers, mut of_readers] = sources.get_disjoint_mut(keys.each_ref());
            of_readers.take_if(|_| mode == LockMode::Shared);
            if of_writers.is_none() && of_readers.is_none() {
                return;
            }
            let stale = views.stale(edge.source, region);
            if stale.is_empty() {
                return;
            }
            let parallel = &views.ownership.parallel;
            let sources = of_writers.into_iter().chain(of_readers).flatten();
            let sources = sources.filter(|s| parallel.overlaps(edge.source, &s.writes));
            let hubs = sources.map(|source| {
                *source.hub.get_or_insert_with(|| {
                    steps.add_hub(Hub {
                        lock: Some(lock).filter(|lock| lock.index() < program.locks().len()),
                        vars: views.published(region),
                        releases: std::mem::take(&mut source.releases),
                        has_initial_values: false,
                    })
                })
            });
            let refresh = Refresh { stale, hubs: hubs.collect() };
            if !refresh.hubs.is_empty() {
                steps.edit(id).refreshes.push(refresh);
                let held = views.ownership.held.at(edge.target);
                traffic.note_intake(views.thread_of(edge.source), region, held);
            }
        };
        let open = views.sections.at(edge.source);
        for &section in views.sections.at(edge.target).iter().filter(|s| !open.contains(s)) {
            let hold = views.sections.hold(section);
            views.used_by(section).iter().for_each(|&region| refresh(hold, region));
        }
        // A read needs its variable to be current, and a write its whole region.
        let stale_reads = accesses.reads(id).iter().filter(|&var| {
            let is_stale = |region| views.is_stale(edge.source, var, region);
            guard.covers(var) && views.regions.of(var).is_some_and(is_stale)
        });
        let guarded_writes = accesses.writes(id).iter().filter(|&var| guard.covers(var));
        for region in views.regions.direct(stale_reads.chain(guarded_writes)) {
            refresh((guard.lock, LockMode::Exclusive), region);
        }
    }
    traffic
}

fn add_section_ends<S>(program: &Program<S>, views: &Views, sources: &mut Sources) {
    let mut written_before = vec![0; program.nodes().len()];
    for section in &views.sections.list {
        let mut writes: Vec<(RegionId, NodeId)> = Vec::new();
        for &edge in &section.edges {
            let node = program.edge(edge).source;
            if views.ownership.is_concurrent(node) {
                let regions = views.regions.direct(views.ownership.accesses.writes(edge));
                writes.extend(regions.into_iter().map(|region| (region, node)));
            }
        }
        if writes.is_empty() {
            continue;
        }
        writes.sort_unstable();
        let ends = ends_after_writes(program, views, section, &mut written_before);
        for writes in writes.chunk_by(|a, b| a.0 == b.0) {
            let (region, node) = writes[0];
            let releases = ends.iter().filter(|(_, written)| written & bit(region) != 0);
            let source = Source {
                thread: views.thread_of(node),
                releases: releases.map(|&(edge, _)| edge).collect(),
                writes: views.ownership.parallel.sites(writes.iter().map(|&(_, node)| node)),
                hub: None,
            };
            sources.entry((section.hold, region)).or_default().push(source);
        }
    }
}

/// Regions share bits, so a set of them may seem larger than it is.
fn bit(region: RegionId) -> u64 {
    1 << (region.index() % 64)
}

/// The edges that leave `section`, each with the regions that may have been written since its start.
/// `written_before` is zero before and after.
fn ends_after_writes<S>(
    program: &Program<S>,
    views: &Views,
    section: &Section,
    written_before: &mut [u64],
) -> Vec<(EdgeId, u64)> {
    /// A section whose loops need more is taken to have written all its regions at each end.
    const SWEEPS: usize = 6;
    let (mut ends, mut changed) = (Vec::new(), true);
    for _ in 0..SWEEPS {
        if !std::mem::take(&mut changed) {
            break;
        }
        ends.clear();
        for &id in &section.edges {
            let edge = program.edge(id);
            let regions = views.regions.direct(views.ownership.accesses.writes(id));
            let before = written_before[edge.source.index()];
            let after = regions.into_iter().fold(before, |written, region| written | bit(region));
            let (lock, mode) = section.hold;
            if views.ownership.held.at(edge.target).mode(lock) == Some(mode) {
                changed |= after & !written_before[edge.target.index()] != 0;
                written_before[edge.target.index()] |= after;
            } else {
                ends.push((id, after));
            }
        }
    }
    if changed {
        ends.iter_mut().for_each(|(_, written)| *written = u64::MAX);
    }
    section.edges.iter().for_each(|&edge| written_before[program.edge(edge).target.index()] = 0);
    ends
}

/// A write to a racy variable outside an atomic section is a section of the hidden lock by itself.
fn add_guarded_writes<S>(program: &Program<S>, views: &Views, sources: &mut Sources) {
    let (ownership, guard) = (&views.ownership, &views.regions.guard);
    for (id, edge) in ownership.flow.all_edges(program) {
        let node = edge.source;
        if !ownership.is_concurrent(node) || ownership.held.at(node).contains(guard.lock) {
            continue;
        }
        let guarded = ownership.accesses.writes(id).iter().filter(|&var| guard.covers(var));
        for region in views.regions.direct(guarded) {
            sources.entry(((guard.lock, LockMode::Exclusive), region)).or_default().push(Source {
                thread: views.thread_of(node),
                releases: vec![id],
                writes: ownership.parallel.sites([node].into_iter()),
                hub: None,
            });
        }
    }
}

/// Merges sources by thread, and then all of them, until there are few enough.
fn coarsen(sources: &mut Vec<Source>) {
    let merged = |sources: &[Source]| Source {
        thread: sources[0].thread,
        releases: sources.iter().flat_map(|source| &source.releases).copied().collect(),
        writes: Sites::union(sources.iter().map(|source| &source.writes)),
        hub: None,
    };
    if sources.len() > MAX_HUBS {
        sources.sort_by_key(|source| source.thread);
        *sources = sources.chunk_by(|a, b| a.thread == b.thread).map(merged).collect();
    }
    if sources.len() > MAX_HUBS {
        *sources = vec![merged(sources)];
    }
}
