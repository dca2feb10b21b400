//! What a thread learns when it joins a child.

use ldrf_core::{Action, NodeId, Program, ThreadId, Var, VarSet};

use super::{Route, Steps, Views};
use crate::structure::{Running, Sites};

/// The effect of a join on the regions that take the direct route.
#[derive(Debug)]
pub(crate) struct Finish {
    pub(crate) child: ThreadId,
    pub(crate) running: Running,
    /// The variables that nobody writes between the child's exit and the join.
    pub(crate) settled: VarSet,
    /// The stale members of regions that are wholly settled: the child's view of those is the last.
    pub(crate) replaced: VarSet,
    pub(crate) contested: Vec<Contested>,
}

/// A region of which either thread may have the later view.
#[derive(Debug)]
pub(crate) struct Contested {
    pub(crate) published: VarSet,
    pub(crate) stale: VarSet,
    pub(crate) settled: VarSet,
}

pub(super) fn connect<S>(program: &Program<S>, views: &Views, steps: &mut Steps) {
    let ownership = &views.ownership;
    let writes = views.regions.iter().map(|(_, region)| {
        let writes = region.vars.iter().flat_map(|var| ownership.concurrent_writes(program, var));
        ownership.parallel.sites(writes.map(|(_, node)| node))
    });
    let writes: Vec<Sites> = writes.collect();
    for (id, edge) in ownership.flow.all_edges(program) {
        if let Action::Join(child) = edge.action
            && ownership.parallel.running(edge.source, child) != Running::No
        {
            let finish = finish(views, &writes, edge.source, child, program.thread(child).exit);
            steps.edit(id).finish = Some(Box::new(finish));
        }
    }
}

fn finish(views: &Views, writes: &[Sites], node: NodeId, child: ThreadId, exit: NodeId) -> Finish {
    let parallel = &views.ownership.parallel;
    let (mut all_settled, mut replaced) = (Vec::<Var>::new(), Vec::<Var>::new());
    let mut contested = Vec::new();
    for &region in views.carriers.carried(child) {
        if views.regions.get(region).route == Route::Flood
            || !views.carriers.carries(views.thread_of(node), region)
        {
            continue;
        }
        let (stale, unsettled) = (views.stale(node, region), views.unsettled(exit, region));
        let settled: VarSet = views.members(region).filter(|&v| !unsettled.contains(v)).collect();
        all_settled.extend(&settled);
        if unsettled.is_empty() {
            replaced.extend(&stale);
        } else if !stale.is_empty() && writes[region.index()].is_under(&parallel.tree, child) {
            contested.push(Contested { published: views.published(region), stale, settled });
        }
    }
    Finish {
        child,
        running: parallel.running(node, child),
        settled: all_settled.into_iter().collect(),
        replaced: replaced.into_iter().collect(),
        contested,
    }
}
