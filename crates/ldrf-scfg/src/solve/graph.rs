//! The sync-CFG, cut down to the points at which facts are kept.

use std::ops::Range;

use ldrf_core::{Action, EdgeId, NodeId, Program, Start, Statement, ThreadId};
use smallvec::SmallVec;

use crate::plan::{HubId, Plan};

/// The most edges between two points, and so the most that a query replays.
const MAX_BLOCK: usize = 16;

/// Hubs come first, then each thread's nodes in reverse postorder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PointId(u32);

impl PointId {
    pub(crate) fn new(index: usize) -> Self {
        Self(index as u32)
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<HubId> for PointId {
    fn from(hub: HubId) -> Self {
        Self::new(hub.index())
    }
}

/// One of the terms whose join is the fact at a point.
#[derive(Clone, Debug)]
pub(crate) enum Input {
    /// The first fact of a thread that runs from the start.
    Start(ThreadId),
    Spawn {
        from: PointId,
        child: ThreadId,
    },
    Path {
        from: PointId,
        edges: Range<u32>,
    },
    /// For a hub.
    Release {
        from: PointId,
    },
}

#[derive(Debug)]
pub(crate) struct Point {
    /// `None` for a hub.
    pub(crate) thread: Option<ThreadId>,
    pub(crate) inputs: SmallVec<[Input; 1]>,
    pub(crate) dependents: SmallVec<[PointId; 4]>,
}

#[derive(Debug)]
pub(crate) struct Graph {
    pub(crate) points: Vec<Point>,
    of_node: Vec<Option<PointId>>,
    path_edges: Vec<EdgeId>,
}

impl Graph {
    pub(crate) fn new<S: Statement>(program: &Program<S>, plan: &Plan) -> Self {
        let of_node = vec![None; program.nodes().len()];
        let mut graph = Self { points: Vec::new(), of_node, path_edges: Vec::new() };
        let mut releases = vec![false; program.edges().len()];
        for hub in &plan.steps.hubs {
            graph.add_point(None);
            hub.releases.iter().for_each(|edge| releases[edge.index()] = true);
        }
        graph.choose_points(program, plan, &releases);
        let after_edge = graph.add_paths(program, plan, &releases);
        for (hub, point) in plan.steps.hubs.iter().zip(&mut graph.points) {
            let sources = hub.releases.iter().filter_map(|edge| after_edge[edge.index()]);
            point.inputs.extend(sources.map(|from| Input::Release { from }));
        }
        graph.add_launches(program, plan);
        graph.add_dependents(program, plan);
        graph
    }

    fn add_point(&mut self, thread: Option<ThreadId>) -> PointId {
        self.points.push(Point { thread, inputs: SmallVec::new(), dependents: SmallVec::new() });
        PointId::new(self.points.len() - 1)
    }

    fn choose_points<S: Statement>(
        &mut self,
        program: &Program<S>,
        plan: &Plan,
        releases: &[bool],
    ) {
        let ownership = &plan.views.ownership;
        let mut depths = vec![0; program.nodes().len()];
        for &thread in ownership.parallel.tree.preorder() {
            for &node in ownership.flow.nodes(thread) {
                let mut incoming = ownership.flow.incoming(program, node);
                let depth = match (incoming.next(), incoming.next(), program.outgoing(node)) {
                    (Some(before), None, &[after])
                        if node != program.thread(thread).entry
                            && !releases[before.index()]
                            && !matches!(program.edge(after).action, Action::Spawn(_)) =>
                    {
                        (depths[program.edge(before).source.index()] + 1) % MAX_BLOCK
                    }
                    _ => 0,
                };
                depths[node.index()] = depth;
                if depth == 0 {
                    self.of_node[node.index()] = Some(self.add_point(Some(thread)));
                }
            }
        }
    }

    /// Returns, for each edge that releases, the point that holds the fact after it alone.
    fn add_paths<S>(
        &mut self,
        program: &Program<S>,
        plan: &Plan,
        releases: &[bool],
    ) -> Vec<Option<PointId>> {
        let flow = &plan.views.ownership.flow;
        let mut after_edge = vec![None; program.edges().len()];
        for (mut last, first) in flow.all_edges(program) {
            let Some(from) = self.point(first.source) else { continue };
            let start = self.path_edges.len() as u32;
            let (end, mut to) = loop {
                self.path_edges.push(last);
                let target = program.edge(last).target;
                match self.point(target) {
                    Some(point) => break (target, point),
                    None => last = program.outgoing(target)[0],
                }
            };
            if releases[last.index()] {
                let thread = program.thread_of(end);
                if flow.incoming(program, end).nth(1).is_some()
                    || end == program.thread(thread).entry
                {
                    let own = self.add_point(Some(thread));
                    self.points[to.index()].inputs.push(Input::Path { from: own, edges: 0..0 });
                    to = own;
                }
                after_edge[last.index()] = Some(to);
            }
            let edges = start..self.path_edges.len() as u32;
            self.points[to.index()].inputs.push(Input::Path { from, edges });
        }
        after_edge
    }

    fn add_launches<S>(&mut self, program: &Program<S>, plan: &Plan) {
        let initial = program.threads().filter(|(_, thread)| thread.start == Start::Initial);
        let mut launches: Vec<_> = initial.map(|(id, _)| (id, Input::Start(id))).collect();
        for (_, edge) in plan.views.ownership.flow.all_edges(program) {
            if let (&Action::Spawn(child), Some(from)) = (&edge.action, self.point(edge.source)) {
                launches.push((child, Input::Spawn { from, child }));
            }
        }
        for (thread, input) in launches {
            if let Some(entry) = self.point(program.thread(thread).entry) {
                self.points[entry.index()].inputs.push(input);
            }
        }
    }

    fn add_dependents<S>(&mut self, program: &Program<S>, plan: &Plan) {
        let mut sources = Vec::new();
        for index in 0..self.points.len() {
            for input in &self.points[index].inputs {
                if let Input::Spawn { from, .. }
                | Input::Path { from, .. }
                | Input::Release { from } = input
                {
                    sources.push(*from);
                }
                for &edge in self.edges(input) {
                    let step = plan.steps.get(edge);
                    if let Action::Join(other) = program.edge(edge).action
                        && (step.is_some_and(|s| s.finish.is_some())
                            || !plan.flood.regions.is_empty())
                    {
                        sources.extend(self.point(program.thread(other).exit));
                    }
                    let Some(step) = step else { continue };
                    let refreshing = step.refreshes.iter().flat_map(|refresh| &refresh.hubs);
                    sources
                        .extend(refreshing.chain(&step.flood_hubs).map(|&hub| PointId::from(hub)));
                }
            }
            sources.sort_unstable();
            sources.dedup();
            for source in sources.drain(..) {
                self.points[source.index()].dependents.push(PointId::new(index));
            }
        }
    }

    /// `None` inside a block, and where no path leads.
    pub(crate) fn point(&self, node: NodeId) -> Option<PointId> {
        self.of_node[node.index()]
    }

    pub(crate) fn edges(&self, input: &Input) -> &[EdgeId] {
        match input {
            Input::Path { edges, .. } => &self.path_edges[edges.start as usize..edges.end as usize],
            _ => &[],
        }
    }
}
