//! The paper's route: every release hands a region to every acquire of its lock.
//!
//! It follows happens-before exactly, so it needs no proof that the accesses share a lock. Shared
//! holds count as exclusive ones and a family as one lock, which only adds edges.

use std::collections::BTreeMap;

use ldrf_core::{Action, EdgeId, LockId, Program, Scope, ThreadId, VarSet};

use super::recency::{self, Writers};
use super::{Hub, Route, Steps, Views};
use crate::analysis::Kind;
use crate::{Analysis, Recency};

#[derive(Debug, Default)]
pub(crate) struct Flood {
    pub(crate) regions: Vec<VarSet>,
    /// By thread, in the paper's analyses: its other variables, in the pieces that a mix leaves.
    pieces: Vec<Vec<VarSet>>,
}

impl Flood {
    pub(super) fn connect<S>(
        program: &Program<S>,
        views: &Views,
        analysis: &Analysis,
        steps: &mut Steps,
    ) -> Self {
        let flooding = views.regions.iter().filter(|(_, region)| region.route == Route::Flood);
        let regions: Vec<VarSet> = flooding.map(|(_, region)| region.vars.clone()).collect();
        if !regions.is_empty() {
            add_hubs(program, views, analysis.recency, regions.iter().flatten().collect(), steps);
        }
        let pieces = if analysis.kind == Kind::Default {
            Vec::new()
        } else {
            pieces(program, views, analysis.kind)
        };
        Self { regions, pieces }
    }

    pub(crate) fn other_pieces(&self, thread: ThreadId) -> &[VarSet] {
        &self.pieces[thread.index()]
    }
}

fn add_hubs<S>(
    program: &Program<S>,
    views: &Views,
    recency: Recency,
    vars: VarSet,
    steps: &mut Steps,
) {
    let ownership = &views.ownership;
    let tags = match recency {
        Recency::On => recency::writers(program, ownership),
        Recency::Off => vec![Writers::Several; program.nodes().len()],
    };
    let mut releases = BTreeMap::<(LockId, Writers), Vec<EdgeId>>::new();
    for (id, edge) in ownership.flow.all_edges(program) {
        if let Action::Release(lock) | Action::ReleaseMember(lock, _) = edge.action {
            releases.entry((lock, tags[edge.source.index()])).or_default().push(id);
        }
    }
    let mut hubs = vec![Vec::new(); program.locks().len()];
    for ((lock, tag), releases) in releases {
        let hub = Hub { lock: Some(lock), vars: vars.clone(), releases, has_initial_values: false };
        hubs[lock.index()].push((tag, steps.add_hub(hub)));
    }
    for (id, edge) in ownership.flow.all_edges(program) {
        if let Some((lock, _)) = edge.action.acquired() {
            let thread = program.thread_of(edge.source);
            let news =
                hubs[lock.index()].iter().filter(|(tag, _)| tag.is_news_to(thread, ownership));
            steps.edit(id).flood_hubs = news.map(|&(_, hub)| hub).collect();
        }
    }
}

fn pieces<S>(program: &Program<S>, views: &Views, kind: Kind) -> Vec<Vec<VarSet>> {
    let direct = |(thread, _)| {
        let carried = views.carriers.carried(thread).iter().copied();
        let direct = carried.filter(|&region| views.regions.get(region).route == Route::Direct);
        direct.map(|region| views.members(region).collect()).collect()
    };
    let mut pieces: Vec<Vec<VarSet>> = program.threads().map(direct).collect();
    let mut locals = vec![Vec::new(); pieces.len()];
    for info in program.vars() {
        match info.scope {
            Scope::PerThread => {
                let users = views.ownership.threads_accessing(program, info.var);
                users.into_iter().for_each(|thread| locals[thread.index()].push(info.var));
            }
            scope => scope.thread().into_iter().for_each(|it| locals[it.index()].push(info.var)),
        }
    }
    for (pieces, locals) in pieces.iter_mut().zip(locals) {
        match kind {
            Kind::RegRel => pieces.push(locals.into_iter().collect()),
            _ => pieces.extend(locals.into_iter().map(|local| VarSet::from([local]))),
        }
    }
    pieces
}
