//! The loop nesting forest of a graph.

use std::ops::Range;

use super::groups::{Groups, Partition};
use crate::ir::Function;

const NONE: usize = usize::MAX;

/// A weak topological order: each loop is a range that starts with its head, and every edge leads
/// forward unless it leads to the head of a loop around it. A loop may have other entries too.
pub(crate) struct Loops {
    /// The nodes that the roots lead to.
    pub order: Vec<usize>,
    /// By node.
    positions: Vec<usize>,
    /// By position: the end of the loop that starts there, and the start of the outermost loop around it.
    ends: Vec<usize>,
    outermost: Vec<usize>,
}

impl Loops {
    pub(crate) fn of(function: &Function) -> Self {
        Self::new(&Groups::new(function.nodes, function.arcs()), [Function::ENTRY.index()])
    }

    /// Havlak's algorithm, in nearly linear time. Roots that lead to nodes of their own keep their order.
    pub(crate) fn new(
        successors: &Groups,
        roots: impl IntoIterator<Item = usize, IntoIter: DoubleEndedIterator>,
    ) -> Self {
        let search = DepthFirst::new(successors, roots.into_iter().rev());
        let (heads, is_head) = search.heads(successors);
        let nodes = successors.keys();
        let members = search.postorder.iter().rev().map(|&node| (heads[node].min(nodes), node));
        let members = Groups::new(nodes + 1, members);

        let (mut order, mut positions) = (Vec::new(), vec![NONE; nodes]);
        let (mut ends, mut outermost) = (Vec::new(), Vec::new());
        let mut path = vec![(NONE, members.of(nodes))];
        while let Some((start, rest)) = path.last_mut() {
            let (start, position) = (*start, order.len());
            let Some(node) = rest.next() else {
                ends.get_mut(start).into_iter().for_each(|end| *end = position);
                path.pop();
                continue;
            };
            positions[node] = position;
            order.push(node);
            ends.push(NONE);
            if is_head[node] {
                path.push((position, members.of(node)));
            }
            outermost.push(path.get(1).map_or(NONE, |(start, _)| *start));
        }
        Self { order, positions, ends, outermost }
    }

    pub(crate) fn position(&self, node: usize) -> Option<usize> {
        Some(self.positions[node]).filter(|position| *position != NONE)
    }

    /// The positions of the loop that starts at `position`.
    pub(crate) fn loop_at(&self, position: usize) -> Option<Range<usize>> {
        Some(position..self.ends[position]).filter(|range| range.end != NONE)
    }

    /// The positions of the outermost loop around `position`.
    pub(crate) fn outermost(&self, position: usize) -> Option<Range<usize>> {
        Some(self.outermost[position])
            .filter(|start| *start != NONE)
            .and_then(|it| self.loop_at(it))
    }

    /// The positions that may come both before and after `position`, and itself.
    pub(crate) fn around(&self, position: usize) -> Range<usize> {
        self.outermost(position).unwrap_or(position..position + 1)
    }

    pub(crate) fn is_in_loop(&self, node: usize) -> bool {
        self.position(node).is_some_and(|position| self.outermost[position] != NONE)
    }
}

struct DepthFirst {
    preorder: Vec<usize>,
    postorder: Vec<usize>,
    /// By node: the part of the preorder that it and its descendants take.
    subtrees: Vec<Range<usize>>,
}

impl DepthFirst {
    fn new(successors: &Groups, roots: impl Iterator<Item = usize>) -> Self {
        let (mut preorder, mut postorder) = (Vec::new(), Vec::new());
        let mut subtrees = vec![NONE..NONE; successors.keys()];
        let mut path = Vec::new();
        for root in roots {
            let mut next = Some(root);
            loop {
                if let Some(node) = next.filter(|node| subtrees[*node].start == NONE) {
                    subtrees[node].start = preorder.len();
                    preorder.push(node);
                    // The first successor is visited last, so that it comes first in the order.
                    path.push((node, successors.of(node).rev()));
                }
                let Some((node, rest)) = path.last_mut() else { break };
                next = rest.next();
                if next.is_none() {
                    subtrees[*node].end = preorder.len();
                    postorder.push(*node);
                    path.pop();
                }
            }
        }
        Self { preorder, postorder, subtrees }
    }

    /// For each node the head of the innermost loop around it other than its own, and whether it is one.
    fn heads(&self, successors: &Groups) -> (Vec<usize>, Vec<bool>) {
        let nodes = successors.keys();
        let arcs =
            self.preorder.iter().flat_map(|&from| successors.of(from).map(move |to| (to, from)));
        let predecessors = Groups::new(nodes, arcs);
        let (mut heads, mut is_head) = (vec![NONE; nodes], vec![false; nodes]);
        let mut collapsed = Partition::new(nodes);
        // For each head, the nodes outside its subtree that jump into its loop.
        let mut side_entries = rustc_hash::FxHashMap::<usize, Vec<usize>>::default();
        for &head in self.preorder.iter().rev() {
            let is_below = |node: &usize| self.subtrees[head].contains(&self.subtrees[*node].start);
            let mut pending: Vec<usize> = predecessors.of(head).filter(is_below).collect();
            is_head[head] = !pending.is_empty();
            let mut outside = Vec::new();
            while let Some(node) = pending.pop() {
                let node = collapsed.find(node);
                if !is_below(&node) {
                    outside.push(node);
                } else if node != head {
                    heads[node] = head;
                    collapsed.merge(head, node);
                    pending.extend(predecessors.of(node));
                    pending.extend(side_entries.remove(&node).unwrap_or_default());
                }
            }
            if !outside.is_empty() {
                outside.sort_unstable();
                outside.dedup();
                side_entries.insert(head, outside);
            }
        }
        (heads, is_head)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_edge_leads_forward_or_to_the_head_of_a_loop_around_it() {
        let mut state = 1_u64;
        let mut below = |bound: usize| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 33) as usize % bound
        };
        for _ in 0..5_000 {
            let nodes = 1 + below(12);
            let arcs: Vec<_> =
                (0..below(2 * nodes + 1)).map(|_| (below(nodes), below(nodes))).collect();
            let successors = Groups::new(nodes, arcs.iter().copied());
            let loops = Loops::new(&successors, [0]);
            for &(from, to) in &arcs {
                let Some(from) = loops.position(from) else { continue };
                let to = loops.position(to).unwrap();
                assert!(from < to || loops.loop_at(to).unwrap().contains(&from), "{arcs:?}");
            }
            for &node in &loops.order {
                let is_on_cycle = successors.reached_from(successors.of(node))[node];
                assert_eq!(loops.is_in_loop(node), is_on_cycle, "{arcs:?}");
            }
        }
    }
}
