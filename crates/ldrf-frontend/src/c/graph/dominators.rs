//! The order of the nodes, and which lie on every path to another.

use super::{Groups, Node};

const NONE: usize = usize::MAX;

/// Nodes are numbered in the order in which a depth-first search from the root finds them.
pub(super) struct Dominators {
    numbers: Vec<usize>,
    /// By number: the interval that its subtree has in a preorder of the dominator tree.
    intervals: Vec<(usize, usize)>,
    /// The nodes that the root leads to, in reverse postorder.
    pub order: Vec<Node>,
}

impl Dominators {
    /// Lengauer and Tarjan's algorithm with path compression, in O(m log n) and without recursion.
    pub(super) fn new(nodes: usize, root: Node, arcs: &[(Node, Node)]) -> Self {
        let successors = Groups::new(nodes, arcs.iter().copied());
        let (mut numbers, mut parents, mut order) = (vec![NONE; nodes], vec![0], Vec::new());
        let mut path = vec![(root, successors.of(root))];
        numbers[root] = 0;
        while let Some((node, rest)) = path.last_mut() {
            match rest.next() {
                Some(next) if numbers[next] == NONE => {
                    numbers[next] = parents.len();
                    parents.push(numbers[*node]);
                    path.push((next, successors.of(next)));
                }
                Some(_) => {}
                None => order.extend(path.pop().map(|(node, _)| node)),
            }
        }
        order.reverse();
        let arcs = arcs.iter().filter(|(from, _)| numbers[*from] != NONE);
        let predecessors =
            Groups::new(parents.len(), arcs.map(|(from, to)| (numbers[*to], numbers[*from])));
        Self {
            numbers,
            intervals: intervals(&immediate_dominators(&parents, &predecessors)),
            order,
        }
    }

    /// Whether every path from the root to `node`, of which there is one, passes `gate`.
    pub(super) fn dominates(&self, gate: Node, node: Node) -> bool {
        let [gate, node] = [gate, node].map(|node| self.intervals[self.numbers[node]]);
        gate.0 <= node.0 && node.0 < gate.1
    }
}

/// The search tree's edges that have been processed, with the least semidominator above each node.
struct Forest {
    semi: Vec<usize>,
    ancestor: Vec<usize>,
    best: Vec<usize>,
    path: Vec<usize>,
}

impl Forest {
    fn best_above(&mut self, node: usize) -> usize {
        let mut top = node;
        while self.ancestor[top] != NONE && self.ancestor[self.ancestor[top]] != NONE {
            self.path.push(top);
            top = self.ancestor[top];
        }
        while let Some(below) = self.path.pop() {
            let above = self.ancestor[below];
            if self.semi[self.best[above]] < self.semi[self.best[below]] {
                self.best[below] = self.best[above];
            }
            self.ancestor[below] = self.ancestor[above];
        }
        self.best[node]
    }
}

fn immediate_dominators(parents: &[usize], predecessors: &Groups) -> Vec<usize> {
    let count = parents.len();
    let identity: Vec<usize> = (0..count).collect();
    let mut forest = Forest {
        semi: identity.clone(),
        ancestor: vec![NONE; count],
        best: identity,
        path: Vec::new(),
    };
    // The nodes that have each as their semidominator, as linked lists.
    let (mut first, mut next, mut dominators) =
        (vec![NONE; count], vec![NONE; count], vec![0; count]);
    for node in (1..count).rev() {
        for predecessor in predecessors.of(node) {
            let best = forest.best_above(predecessor);
            forest.semi[node] = forest.semi[node].min(forest.semi[best]);
        }
        next[node] = std::mem::replace(&mut first[forest.semi[node]], node);
        forest.ancestor[node] = parents[node];
        let mut waiting = std::mem::replace(&mut first[parents[node]], NONE);
        while waiting != NONE {
            let best = forest.best_above(waiting);
            dominators[waiting] =
                if forest.semi[best] < forest.semi[waiting] { best } else { parents[node] };
            waiting = next[waiting];
        }
    }
    for node in 1..count {
        if dominators[node] != forest.semi[node] {
            dominators[node] = dominators[dominators[node]];
        }
    }
    dominators
}

/// The preorder intervals of a tree in which each node comes after its parent.
fn intervals(parents: &[usize]) -> Vec<(usize, usize)> {
    let mut sizes = vec![1; parents.len()];
    (1..parents.len()).rev().for_each(|node| sizes[parents[node]] += sizes[node]);
    let (mut intervals, mut free) = (vec![(0, sizes[0]); parents.len()], vec![1; parents.len()]);
    for node in 1..parents.len() {
        let start = free[parents[node]];
        intervals[node] = (start, start + sizes[node]);
        (free[parents[node]], free[node]) = (start + sizes[node], start + 1);
    }
    intervals
}

#[cfg(test)]
mod tests {
    use super::Dominators;

    #[test]
    fn a_node_dominates_what_its_removal_cuts_off() {
        let mut state = 1_u64;
        let mut random = |bound: usize| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 33) as usize % bound
        };
        for _ in 0..2_000 {
            let nodes = 2 + random(12);
            let arcs: Vec<_> =
                (0..random(2 * nodes + 4)).map(|_| (random(nodes), random(nodes))).collect();
            let dominators = Dominators::new(nodes, 0, &arcs);
            for &gate in &dominators.order {
                let mut is_reached = vec![false; nodes];
                is_reached[0] = gate != 0;
                for &(from, to) in arcs.iter().cycle().take(nodes * arcs.len()) {
                    is_reached[to] |= is_reached[from] && to != gate;
                }
                for &node in &dominators.order {
                    assert_eq!(dominators.dominates(gate, node), !is_reached[node], "{arcs:?}");
                }
            }
        }
    }
}
