//! A weak topological order of the points, with its nesting bounded.
//!
//! All hubs and relays of a cycle head one component together, so that the threads are iterated in rounds. Inside
//! it, loops nest up to a fixed depth; deeper ones are iterated together.

use std::ops::Range;

use super::graph::{Graph, PointId};

/// The levels of loops that are solved afresh in each round of the level around them.
const NESTED_LOOPS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ComponentId(u32);

/// Positions in the order: the heads, which cut the component's cycles, and then the rest.
#[derive(Clone, Debug)]
pub(crate) struct Component {
    pub(crate) heads: Range<usize>,
    pub(crate) body: Range<usize>,
    parent: Option<ComponentId>,
}

pub(crate) struct Order {
    pub(crate) points: Vec<PointId>,
    positions: Vec<u32>,
    innermost: Vec<Option<ComponentId>>,
    components: Vec<Component>,
}

impl Order {
    pub(crate) fn of(graph: &Graph) -> Self {
        let count = graph.points.len();
        let mut order = Self {
            points: Vec::with_capacity(count),
            positions: vec![0; count],
            innermost: Vec::with_capacity(count),
            components: Vec::new(),
        };
        let all: Vec<PointId> = (0..count).map(PointId::new).collect();
        order.extend(&mut Tarjan { graph, marks: vec![Mark::Outside; count] }, &all, None, 0);
        order
    }

    fn push(&mut self, point: PointId, component: Option<ComponentId>) {
        self.positions[point.index()] = self.points.len() as u32;
        self.points.push(point);
        self.innermost.push(component);
    }

    fn extend(
        &mut self,
        tarjan: &mut Tarjan<'_>,
        points: &[PointId],
        parent: Option<ComponentId>,
        loop_depth: usize,
    ) {
        let graph = tarjan.graph;
        let (sorted, ends) = tarjan.components(points);
        for range in ends.windows(2).rev().map(|ends| ends[0]..ends[1]) {
            let first = sorted[range.start];
            if range.len() == 1 && !graph.points[first.index()].dependents.contains(&first) {
                self.push(first, parent);
                continue;
            }
            let mut members = sorted[range].to_vec();
            members.sort_unstable();
            let hubs =
                members.partition_point(|point| graph.points[point.index()].thread.is_none());
            let heads = match hubs {
                0 if loop_depth >= NESTED_LOOPS => retreat_targets(graph, &members),
                _ => members[..hubs.max(1)].to_vec(),
            };
            members.retain(|point| heads.binary_search(point).is_err());
            let (id, start) = (ComponentId(self.components.len() as u32), self.points.len());
            let body = start + heads.len()..start + heads.len() + members.len();
            self.components.push(Component { heads: start..body.start, body, parent });
            heads.iter().for_each(|&head| self.push(head, Some(id)));
            self.extend(tarjan, &members, Some(id), loop_depth + usize::from(hubs == 0));
        }
    }

    pub(crate) fn position(&self, point: PointId) -> usize {
        self.positions[point.index()] as usize
    }

    pub(crate) fn component(&self, id: ComponentId) -> &Component {
        &self.components[id.0 as usize]
    }

    /// The component directly inside `outer` that holds `position`, if there is one.
    pub(crate) fn inside(
        &self,
        outer: Option<ComponentId>,
        position: usize,
    ) -> Option<ComponentId> {
        let around =
            std::iter::successors(self.innermost[position], |&id| self.component(id).parent);
        around.take_while(|&id| Some(id) != outer).last()
    }
}

/// The members that an edge from a later one enters. Every cycle has one.
fn retreat_targets(graph: &Graph, members: &[PointId]) -> Vec<PointId> {
    let retreats = members.iter().flat_map(|from| {
        let dependents = graph.points[from.index()].dependents.iter();
        dependents.filter(move |to| *to <= from && members.binary_search(to).is_ok())
    });
    let mut targets: Vec<PointId> = retreats.copied().collect();
    targets.sort_unstable();
    targets.dedup();
    targets
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Outside,
    Unvisited,
    /// On the stack of open points, at this height.
    Open(u32),
}

struct Tarjan<'a> {
    graph: &'a Graph,
    marks: Vec<Mark>,
}

impl Tarjan<'_> {
    /// The strongly connected components among `points`, last first: all their members, and the
    /// offsets between them.
    fn components(&mut self, points: &[PointId]) -> (Vec<PointId>, Vec<usize>) {
        points.iter().for_each(|point| self.marks[point.index()] = Mark::Unvisited);
        let (mut sorted, mut ends) = (Vec::with_capacity(points.len()), vec![0]);
        let (mut open, mut path) = (Vec::new(), Vec::new());
        for &root in points.iter().rev() {
            let mut next = Some(root);
            loop {
                match next.map(|point| (point, self.marks[point.index()])) {
                    Some((point, Mark::Unvisited)) => {
                        let height = open.len() as u32;
                        self.marks[point.index()] = Mark::Open(height);
                        open.push(point);
                        path.push((
                            height,
                            height,
                            self.graph.points[point.index()].dependents.iter(),
                        ));
                    }
                    Some((_, Mark::Open(height))) => lower(&mut path, height),
                    Some((_, Mark::Outside)) => {}
                    None => match path.pop() {
                        Some((height, lowest, _)) if lowest == height => {
                            for point in open.drain(height as usize..) {
                                self.marks[point.index()] = Mark::Outside;
                                sorted.push(point);
                            }
                            ends.push(sorted.len());
                        }
                        Some((_, lowest, _)) => lower(&mut path, lowest),
                        None => {}
                    },
                }
                let Some((_, _, dependents)) = path.last_mut() else { break };
                next = dependents.next().copied();
            }
        }
        (sorted, ends)
    }
}

fn lower<T>(path: &mut [(u32, u32, T)], height: u32) {
    if let Some((_, lowest, _)) = path.last_mut() {
        *lowest = height.min(*lowest);
    }
}
