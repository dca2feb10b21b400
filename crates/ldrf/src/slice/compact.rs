//! Removing the skips from a graph, as far as merging nodes can, with the same sequences of steps.

/// A graph whose nodes are numbered from 0, which is its entry.
pub(super) struct Skeleton {
    pub(super) nodes: usize,
    pub(super) exit: Option<usize>,
    pub(super) skips: Vec<(usize, usize)>,
    pub(super) steps: Vec<(usize, usize)>,
}

/// The neighbours of each node, in one allocation.
struct Adjacency {
    starts: Vec<usize>,
    neighbours: Vec<usize>,
}

impl Adjacency {
    fn new(nodes: usize, edges: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; nodes + 1];
        edges.clone().for_each(|(from, _)| starts[from] += 1);
        (1..=nodes).for_each(|node| starts[node] += starts[node - 1]);
        let mut neighbours = vec![0; starts[nodes]];
        for (from, to) in edges {
            starts[from] -= 1;
            neighbours[starts[from]] = to;
        }
        Self { starts, neighbours }
    }

    fn of(&self, node: usize) -> &[usize] {
        &self.neighbours[self.starts[node]..self.starts[node + 1]]
    }
}

impl Skeleton {
    /// For each node the number of the node that replaces it, or `None` if nothing can happen from it.
    /// No other node is merged into the exit unless it leads nowhere else.
    pub(super) fn merge(&self) -> Vec<Option<usize>> {
        let (cycle, count) = self.cycles();
        let between = self.skips.iter().map(|&(from, to)| (cycle[from], cycle[to]));
        let between = between.filter(|(from, to)| from != to);
        let exit = self.exit.map(|exit| cycle[exit]);

        // A node that only skips to one other is that other.
        let mut acts = vec![false; count];
        self.steps.iter().map(|step| cycle[step.0]).chain(exit).for_each(|it| acts[it] = true);
        let (after, mut later) = (Adjacency::new(count, between.clone()), vec![None; count]);
        for node in (0..count).rev() {
            let mut targets = after.of(node).iter().filter_map(|&to| later[to]);
            let first = targets.next();
            later[node] =
                if acts[node] || targets.any(|it| Some(it) != first) { Some(node) } else { first };
        }

        // A node to which only one other skips is that other.
        let mut is_entered = vec![false; count];
        let entered = self.steps.iter().map(|step| cycle[step.1]).chain([cycle[0]]).chain(exit);
        entered.filter_map(|it| later[it]).for_each(|it| is_entered[it] = true);
        let left = between.filter_map(|(from, to)| Some((later[to]?, later[from]?)));
        let before = Adjacency::new(count, left.filter(|(to, from)| to != from));
        let mut earlier: Vec<usize> = (0..count).collect();
        for node in (0..count).filter(|&node| !is_entered[node]) {
            let mut sources = before.of(node).iter().map(|&from| earlier[from]);
            if let Some(first) = sources.next().filter(|&first| sources.all(|it| it == first)) {
                earlier[node] = first;
            }
        }
        cycle.into_iter().map(|it| later[it].map(|it| earlier[it])).collect()
    }

    /// Numbers the strongly connected components of the skips in topological order, and counts them.
    fn cycles(&self) -> (Vec<usize>, usize) {
        if self.skips.iter().all(|(from, to)| from <= to) {
            return ((0..self.nodes).collect(), self.nodes);
        }
        let after = Adjacency::new(self.nodes, self.skips.iter().copied());
        let (mut finished, mut seen, mut stack) = (Vec::new(), vec![false; self.nodes], Vec::new());
        for root in 0..self.nodes {
            let mut next = Some(root);
            loop {
                if let Some(new) = next.filter(|&it| !std::mem::replace(&mut seen[it], true)) {
                    stack.push((new, after.of(new).iter()));
                }
                let Some((node, targets)) = stack.last_mut() else { break };
                next = targets.next().copied();
                if next.is_none() {
                    finished.push(*node);
                    stack.pop();
                }
            }
        }
        let before = Adjacency::new(self.nodes, self.skips.iter().map(|&(from, to)| (to, from)));
        let (mut cycle, mut count, mut pending) = (vec![0; self.nodes], 0, Vec::new());
        for root in finished.into_iter().rev() {
            let is_new = seen[root];
            pending.push(root);
            while let Some(node) = pending.pop() {
                if std::mem::take(&mut seen[node]) {
                    cycle[node] = count;
                    pending.extend(before.of(node));
                }
            }
            count += usize::from(is_new);
        }
        (cycle, count)
    }
}
