//! The sync-CFG, cut down to the points at which facts are kept.

use std::ops::Range;

use ldrf_core::{Action, EdgeId, NodeId, Program, Start, Statement, ThreadId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::calls::{ContextId, Contexts, Entry, Link};
use crate::plan::{HubId, Plan};

/// The most edges between two points, and so the most that a query replays.
const MAX_BLOCK: usize = 16;

/// Hubs come first, then relays, then each thread's nodes in reverse postorder.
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
    /// For a hub: the values with which its variables start.
    InitialValues,
}

#[derive(Debug)]
pub(crate) struct Point {
    /// `None` for a hub or a relay.
    pub(crate) thread: Option<ThreadId>,
    pub(crate) inputs: SmallVec<[Input; 1]>,
    pub(crate) dependents: SmallVec<[PointId; 4]>,
}

#[derive(Debug)]
pub(crate) struct Graph {
    pub(crate) points: Vec<Point>,
    of_node: Vec<Option<PointId>>,
    path_edges: Vec<EdgeId>,
    /// By point, after the hubs.
    relays: Vec<Relay>,
    first_relay: usize,
}

/// A point on all calls, or all returns, of a context that lead back in the order of the nodes. Like
/// a hub it cuts their cycles and is widened, while the first call passes exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Relay {
    Calls(ContextId),
    Returns(ContextId),
}

impl Graph {
    pub(crate) fn new<S: Statement>(
        program: &Program<S>,
        plan: &Plan,
        contexts: &Contexts,
    ) -> Self {
        let of_node = vec![None; program.nodes().len()];
        let mut graph = Self {
            points: Vec::new(),
            of_node,
            path_edges: Vec::new(),
            relays: Vec::new(),
            first_relay: plan.steps.hubs.len(),
        };
        let mut releases = vec![false; program.edges().len()];
        for hub in &plan.steps.hubs {
            graph.add_point(None);
            hub.releases.iter().for_each(|edge| releases[edge.index()] = true);
        }
        let relayed = graph.add_relays(program, plan, contexts);
        graph.choose_points(program, (plan, contexts), &releases);
        let after_edge = graph.add_paths(program, plan, &releases, &relayed);
        graph.connect_relays(contexts);
        for (hub, point) in plan.steps.hubs.iter().zip(&mut graph.points) {
            let sources = hub.releases.iter().filter_map(|edge| after_edge[edge.index()]);
            point.inputs.extend(sources.map(|from| Input::Release { from }));
            point.inputs.extend(hub.has_initial_values.then_some(Input::InitialValues));
        }
        graph.add_launches(program, plan);
        graph.add_dependents(program, plan, contexts);
        graph
    }

    fn add_point(&mut self, thread: Option<ThreadId>) -> PointId {
        self.points.push(Point { thread, inputs: SmallVec::new(), dependents: SmallVec::new() });
        PointId::new(self.points.len() - 1)
    }

    /// Returns the relay of each edge that passes through one.
    fn add_relays<S>(
        &mut self,
        program: &Program<S>,
        plan: &Plan,
        contexts: &Contexts,
    ) -> FxHashMap<EdgeId, PointId> {
        let (mut points, mut relayed) = (FxHashMap::default(), FxHashMap::default());
        for call in contexts.calls() {
            let entering = (program.outgoing(call.before)[0], Relay::Calls(call.callee));
            let leaving =
                call.after.map(|it| (program.incoming(it)[0], Relay::Returns(call.callee)));
            for (id, relay) in [entering].into_iter().chain(leaving) {
                let edge = program.edge(id);
                if plan.views.ownership.flow.precedes(edge.target, edge.source) {
                    let point = points.entry(relay).or_insert_with(|| {
                        self.relays.push(relay);
                        self.add_point(None)
                    });
                    relayed.insert(id, *point);
                }
            }
        }
        relayed
    }

    fn connect_relays(&mut self, contexts: &Contexts) {
        for (index, &relay) in self.relays.iter().enumerate() {
            let (Relay::Calls(context) | Relay::Returns(context)) = relay;
            let Entry::Framed { start, done } = contexts.get(context).entry else { continue };
            let point = Some(PointId::new(self.first_relay + index));
            let ends = match relay {
                Relay::Calls(_) => point.zip(self.point(start)),
                Relay::Returns(_) => done.and_then(|done| self.point(done)).zip(point),
            };
            if let Some((from, to)) = ends {
                self.points[to.index()].inputs.push(Input::Path { from, edges: 0..0 });
            }
        }
    }

    /// The context whose calls or returns `point` relays.
    pub(crate) fn relayed(&self, point: PointId) -> Option<ContextId> {
        let relay = self.relays.get(point.index().checked_sub(self.first_relay)?)?;
        let (Relay::Calls(context) | Relay::Returns(context)) = *relay;
        Some(context)
    }

    fn choose_points<S: Statement>(
        &mut self,
        program: &Program<S>,
        (plan, contexts): (&Plan, &Contexts),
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
                            && !matches!(contexts.link(before), Some(Link::Enter(_)))
                            && !matches!(
                                contexts.link(after),
                                Some(Link::Enter(_) | Link::Leave { .. })
                            )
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
        relayed: &FxHashMap<EdgeId, PointId>,
    ) -> Vec<Option<PointId>> {
        let flow = &plan.views.ownership.flow;
        let mut after_edge = vec![None; program.edges().len()];
        for (mut last, first) in flow.all_edges(program) {
            let Some(mut from) = self.point(first.source) else { continue };
            let relay =
                relayed.get(&last).map(|&it| (it, self.relays[it.index() - self.first_relay]));
            let start = self.path_edges.len() as u32;
            let (end, mut to) = loop {
                self.path_edges.push(last);
                let target = program.edge(last).target;
                match self.point(target) {
                    Some(point) => break (target, point),
                    None => last = program.outgoing(target)[0],
                }
            };
            match relay {
                Some((relay, Relay::Calls(_))) => to = relay,
                Some((relay, Relay::Returns(_))) => from = relay,
                None => {}
            }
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

    fn add_dependents<S>(&mut self, program: &Program<S>, plan: &Plan, contexts: &Contexts) {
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
                    if let Some(Link::Leave { before, .. }) = contexts.link(edge) {
                        sources.extend(self.point(before));
                    }
                    let step = plan.steps.get(edge);
                    if let Action::Join(other) = program.edge(edge).action
                        && (step.is_some_and(|s| s.finish.is_some())
                            || !plan.flood.regions.is_empty())
                    {
                        sources.extend(self.point(program.thread(other).exit));
                    }
                    let Some(step) = step else { continue };
                    sources.extend(step.hubs().map(PointId::from));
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
