//! Sets of threads, as ranges of their ranks in the thread tree.
//!
//! Threads are spawned and joined in runs, so a few ranges describe thousands of them.

use std::collections::BTreeMap;
use std::ops::Range;

use smallvec::SmallVec;

pub(crate) type Rank = u32;

/// The ranks at which membership flips, in increasing order.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RankSet(SmallVec<[Rank; 4]>);

impl RankSet {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn contains(&self, rank: Rank) -> bool {
        self.0.partition_point(|&flip| flip <= rank) % 2 == 1
    }

    pub(crate) fn ranges(&self) -> impl Iterator<Item = Range<Rank>> {
        self.0.chunks_exact(2).map(|ends| ends[0]..ends[1])
    }

    pub(crate) fn meets(&self, range: &Range<Rank>) -> bool {
        let next = self.0.partition_point(|&flip| flip <= range.start);
        !range.is_empty() && (next % 2 == 1 || self.0.get(next).is_some_and(|&at| at < range.end))
    }

    pub(crate) fn intersects(&self, other: &Self) -> bool {
        let (few, many) = if self.0.len() < other.0.len() { (self, other) } else { (other, self) };
        few.ranges().any(|range| many.meets(&range))
    }

    pub(crate) fn union(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a || b)
    }

    pub(crate) fn intersection(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a && b)
    }

    pub(crate) fn difference(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a && !b)
    }

    fn combine(&self, other: &Self, member: impl Fn(bool, bool) -> bool) -> Self {
        let (mut flips, mut i, mut j) = (SmallVec::new(), 0, 0);
        while let Some(&at) = self.0.get(i).into_iter().chain(other.0.get(j)).min() {
            i += usize::from(self.0.get(i) == Some(&at));
            j += usize::from(other.0.get(j) == Some(&at));
            if member(i % 2 == 1, j % 2 == 1) != (flips.len() % 2 == 1) {
                flips.push(at);
            }
        }
        Self(flips)
    }
}

impl From<Range<Rank>> for RankSet {
    fn from(range: Range<Rank>) -> Self {
        [range].into_iter().collect()
    }
}

impl FromIterator<Range<Rank>> for RankSet {
    fn from_iter<I: IntoIterator<Item = Range<Rank>>>(ranges: I) -> Self {
        let mut ranges: SmallVec<[_; 4]> = ranges.into_iter().filter(|r| !r.is_empty()).collect();
        ranges.sort_unstable_by_key(|range| range.start);
        let mut flips = SmallVec::<[Rank; 4]>::new();
        for range in ranges {
            match flips.last_mut() {
                Some(end) if *end >= range.start => *end = range.end.max(*end),
                _ => flips.extend([range.start, range.end]),
            }
        }
        Self(flips)
    }
}

/// For each rank below `count`, the ranks that some pair of ranges relates it to, either way round.
pub(crate) fn symmetric_rows(count: Rank, pairs: &[(Range<Rank>, Range<Rank>)]) -> Vec<RankSet> {
    let mut events = Vec::new();
    for (a, b) in pairs.iter().filter(|(a, b)| !a.is_empty() && !b.is_empty()) {
        events.extend([(a.start, b, 1), (a.end, b, -1), (b.start, a, 1), (b.end, a, -1)]);
    }
    events.sort_unstable_by_key(|event| event.0);
    let mut events = events.into_iter().peekable();
    // How the number of covering ranges changes at each rank. Adjacent ranges cancel out.
    let mut steps = BTreeMap::<Rank, i64>::new();
    let row = |rank| {
        while let Some((_, range, sign)) = events.next_if(|event| event.0 == rank) {
            for (at, change) in [(range.start, sign), (range.end, -sign)] {
                let step = steps.entry(at).or_default();
                *step += change;
                if *step == 0 {
                    steps.remove(&at);
                }
            }
        }
        let mut cover = 0;
        let flips = steps.iter().filter(|(_, step)| {
            let was_covered = cover > 0;
            cover += **step;
            was_covered != (cover > 0)
        });
        RankSet(flips.map(|(at, _)| *at).collect())
    };
    (0..count).map(row).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set(bits: u32) -> RankSet {
        (0..6).filter(|rank| bits >> rank & 1 == 1).map(|rank| rank..rank + 1).collect()
    }

    #[test]
    fn operations_agree_with_bit_sets() {
        for (a, b) in (0..64).flat_map(|a| (0..64).map(move |b| (a, b))) {
            assert_eq!(set(a).union(&set(b)), set(a | b));
            assert_eq!(set(a).intersection(&set(b)), set(a & b));
            assert_eq!(set(a).difference(&set(b)), set(a & !b));
            assert_eq!(set(a).intersects(&set(b)), a & b != 0);
            assert_eq!(set(a).contains(b % 7), a >> (b % 7) & 1 == 1);
        }
    }

    #[test]
    fn rows_are_symmetric() {
        let rows = symmetric_rows(4, &[(0..1, 1..3), (2..3, 2..4)]);
        assert_eq!(rows, [set(0b0110), set(0b0001), set(0b1101), set(0b0100)]);
    }
}
