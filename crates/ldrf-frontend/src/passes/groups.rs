//! Adjacency lists.

/// Items grouped by a small key, in one allocation.
pub(crate) struct Groups {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Groups {
    /// Each pair is a key and an item. The items of a key keep their order.
    pub(crate) fn new(keys: usize, pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let pairs: Vec<_> =
            pairs.into_iter().map(|(key, item)| (key as u32, item as u32)).collect();
        let mut starts = vec![0_u32; keys + 1];
        pairs.iter().for_each(|(key, _)| starts[*key as usize] += 1);
        (1..=keys).for_each(|key| starts[key] += starts[key - 1]);
        let mut items = vec![0; pairs.len()];
        for (key, item) in pairs.into_iter().rev() {
            starts[key as usize] -= 1;
            items[starts[key as usize] as usize] = item;
        }
        Self { starts, items }
    }

    pub(crate) fn keys(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn of(
        &self,
        key: usize,
    ) -> impl ExactSizeIterator<Item = usize> + DoubleEndedIterator + Clone {
        let items = &self.items[self.starts[key] as usize..self.starts[key + 1] as usize];
        items.iter().map(|item| *item as usize)
    }

    /// Whether an item of `key`, whose items are in order, lies in `range`.
    pub(crate) fn has_within(&self, key: usize, range: &std::ops::Range<usize>) -> bool {
        let items = &self.items[self.starts[key] as usize..self.starts[key + 1] as usize];
        let first = items.partition_point(|item| (*item as usize) < range.start);
        items.get(first).is_some_and(|item| (*item as usize) < range.end)
    }

    /// Marks the keys that `roots` lead to, where the items are keys too.
    pub(crate) fn reached_from(&self, roots: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let mut is_reached = vec![false; self.keys()];
        let mut pending: Vec<usize> = roots.into_iter().collect();
        while let Some(key) = pending.pop() {
            if !std::mem::replace(&mut is_reached[key], true) {
                pending.extend(self.of(key));
            }
        }
        is_reached
    }
}

/// Disjoint sets of small numbers.
pub(crate) struct Partition(Vec<u32>);

impl Partition {
    pub(crate) fn new(size: usize) -> Self {
        Self((0..size as u32).collect())
    }

    pub(crate) fn find(&mut self, mut item: usize) -> usize {
        while self.0[item] as usize != item {
            self.0[item] = self.0[self.0[item] as usize];
            item = self.0[item] as usize;
        }
        item
    }

    /// Adds the set of `item` to that of `leader`, which keeps its representative.
    pub(crate) fn merge(&mut self, leader: usize, item: usize) {
        let (leader, item) = (self.find(leader), self.find(item));
        self.0[item] = leader as u32;
    }
}
