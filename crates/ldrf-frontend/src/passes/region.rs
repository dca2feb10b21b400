//! Sets of bytes within one object.

use std::collections::BTreeMap;
use std::fmt;

/// `count` elements of `size` bytes, `stride` apart. The stride of one element is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Region {
    pub first: i64,
    pub size: i64,
    pub stride: i64,
    pub count: i64,
}

pub(super) fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

impl Region {
    pub(super) fn single(first: i64, size: i64) -> Self {
        Self { first, size, stride: 0, count: 1 }
    }

    /// The elements from `first` on that start no later than `last`.
    pub(super) fn spaced(first: i64, last: i64, size: i64, stride: i64) -> Self {
        match (last - first).checked_div(stride) {
            Some(steps @ 1..) => Self { first, size, stride, count: steps + 1 },
            _ => Self::single(first, size),
        }
    }

    /// Where the last element starts.
    pub(super) fn last(self) -> i64 {
        self.first + (self.count - 1) * self.stride
    }

    pub(super) fn end(self) -> i64 {
        self.last() + self.size
    }

    pub(super) fn elements(self) -> impl Iterator<Item = Self> {
        (0..self.count).map(move |index| Self::single(self.first + index * self.stride, self.size))
    }

    /// It may say `true` when unsure.
    pub(super) fn overlaps(self, other: Self) -> bool {
        let period = gcd(self.stride, other.stride);
        let is_in_phase = || {
            let distance = (other.first - self.first).rem_euclid(period);
            distance < self.size || period - distance < other.size
        };
        self.first < other.end() && other.first < self.end() && (period == 0 || is_in_phase())
    }

    /// Whether each element of `other` is one of its own.
    pub(super) fn includes(self, other: Self) -> bool {
        self.size == other.size
            && self.first <= other.first
            && other.last() <= self.last()
            && gcd(gcd(self.stride, other.stride), other.first - self.first) == self.stride
    }

    /// The least region that includes both, if its elements would not overlap.
    pub(super) fn hull(self, other: Self) -> Option<Self> {
        let stride = gcd(gcd(self.stride, other.stride), other.first - self.first);
        let (first, last) = (self.first.min(other.first), self.last().max(other.last()));
        (self.size == other.size && stride >= self.size)
            .then(|| Self::spaced(first, last, self.size, stride))
    }

    /// Whether each element of `other` lies wholly inside one of its own, or outside all.
    pub(super) fn splits_none_of(self, other: Self) -> bool {
        let period = gcd(self.stride, other.stride);
        [self.first, self.first + self.size].into_iter().all(|border| {
            let inside = if period == 0 {
                border - other.first
            } else {
                (border - other.first).rem_euclid(period)
            };
            (period == 0 || period >= other.size) && !(1..other.size).contains(&inside)
        })
    }
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.first, self.first + self.size)?;
        if self.count > 1 {
            write!(f, " every {} up to {}", self.stride, self.end())
        } else {
            Ok(())
        }
    }
}

/// A value for each of some regions, which can be found by overlap.
#[derive(Debug)]
pub(super) struct RegionMap<T> {
    /// The single elements of at most [`Self::SMALL`] bytes, by start and size.
    small: BTreeMap<(i64, i64), T>,
    large: Vec<(Region, T)>,
}

impl<T> Default for RegionMap<T> {
    fn default() -> Self {
        Self { small: BTreeMap::new(), large: Vec::new() }
    }
}

impl<T: Copy> RegionMap<T> {
    const SMALL: i64 = 256;
    /// Past this many large regions, look-ups would be slow.
    const CROWDED: usize = 48;

    fn is_small(region: Region) -> bool {
        region.count == 1 && region.size <= Self::SMALL
    }

    pub(super) fn get(&self, region: Region) -> Option<T> {
        match Self::is_small(region) {
            true => self.small.get(&(region.first, region.size)).copied(),
            false => self.large.iter().find(|(other, _)| *other == region).map(|(_, value)| *value),
        }
    }

    /// Whether `region` had better not be added.
    pub(super) fn is_crowded_for(&self, region: Region) -> bool {
        !Self::is_small(region) && self.large.len() >= Self::CROWDED && self.get(region).is_none()
    }

    pub(super) fn insert(&mut self, region: Region, value: T) {
        match Self::is_small(region) {
            true => _ = self.small.insert((region.first, region.size), value),
            false => match self.large.iter_mut().find(|(other, _)| *other == region) {
                Some((_, old)) => *old = value,
                None => self.large.push((region, value)),
            },
        }
    }

    pub(super) fn overlapping(&self, region: Region) -> impl Iterator<Item = T> {
        let near = self.small.range((region.first - Self::SMALL, 0)..(region.end(), 0));
        let near = near.map(|(&(first, size), value)| (Region::single(first, size), *value));
        near.chain(self.large.iter().copied())
            .filter(move |(other, _)| region.overlaps(*other))
            .map(|(_, value)| value)
    }

    pub(super) fn values(&self) -> impl Iterator<Item = T> {
        self.small.values().copied().chain(self.large.iter().map(|(_, value)| *value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn regions() -> impl Iterator<Item = Region> + Clone {
        let shapes = (0..5).flat_map(|first| (1..5).map(move |size| (first, size)));
        shapes.flat_map(|(first, size)| {
            let spaced = (size..7).flat_map(move |stride| {
                (2..4).map(move |count| Region { first, size, stride, count })
            });
            spaced.chain([Region::single(first, size)])
        })
    }

    fn bytes(region: Region) -> u64 {
        region.elements().map(|it| ((1_u64 << it.size) - 1) << it.first).sum()
    }

    #[test]
    fn the_tests_on_regions_agree_with_their_bytes() {
        for (a, b) in regions().flat_map(|a| regions().map(move |b| (a, b))) {
            let is_among = |whole: Region, part: Region| {
                part.elements().all(|it| whole.elements().any(|other| it == other))
            };
            assert!(a.overlaps(b) || bytes(a) & bytes(b) == 0, "{a}, {b}");
            assert_eq!(a.includes(b), is_among(a, b), "{a}, {b}");
            assert!(
                a.hull(b).is_none_or(|hull| is_among(hull, a) && is_among(hull, b)),
                "{a}, {b}"
            );
            let is_split = |part: Region| {
                a.elements().any(|it| ![0, bytes(part)].contains(&(bytes(it) & bytes(part))))
            };
            assert!(!a.splits_none_of(b) || !b.elements().any(is_split), "{a}, {b}");
        }
    }
}
