//! Bit matrices, which record the generators that lie on each constraint.

use smallvec::{SmallVec, smallvec};

/// A set of small numbers.
pub(super) type BitSet = SmallVec<[u64; 4]>;

#[inline]
pub(super) fn contains(set: &[u64], bit: usize) -> bool {
    set[bit / 64] >> (bit % 64) & 1 != 0
}

#[inline]
pub(super) fn insert(set: &mut [u64], bit: usize) {
    set[bit / 64] |= 1 << (bit % 64);
}

#[inline]
pub(super) fn count(set: &[u64]) -> usize {
    set.iter().map(|word| word.count_ones() as usize).sum()
}

#[inline]
pub(super) fn is_subset(set: &[u64], of: &[u64]) -> bool {
    set.iter().zip(of).all(|(set, of)| set & !of == 0)
}

#[inline]
pub(super) fn intersects(set: &[u64], other: &[u64]) -> bool {
    set.iter().zip(other).any(|(set, other)| set & other != 0)
}

#[inline]
pub(super) fn intersect(set: &mut [u64], with: &[u64]) {
    set.iter_mut().zip(with).for_each(|(set, with)| *set &= with);
}

#[inline]
pub(super) fn unite(set: &mut [u64], with: &[u64]) {
    set.iter_mut().zip(with).for_each(|(set, with)| *set |= with);
}

#[inline]
pub(super) fn for_each(set: &[u64], visit: impl FnMut(usize)) {
    for_each_in(set.iter().copied(), visit);
}

#[inline(always)]
pub(super) fn for_each_in(words: impl Iterator<Item = u64>, mut visit: impl FnMut(usize)) {
    for (index, mut rest) in words.enumerate() {
        while rest != 0 {
            visit(index * 64 + rest.trailing_zeros() as usize);
            rest &= rest - 1;
        }
    }
}

fn words_for(bits: usize) -> usize {
    bits.div_ceil(64).max(1)
}

/// The positions at which `members` gives `true`.
pub(super) fn collect(members: impl ExactSizeIterator<Item = bool>) -> BitSet {
    let mut set: BitSet = smallvec![0; words_for(members.len())];
    let words = set.as_mut_slice();
    members
        .enumerate()
        .for_each(|(bit, member)| words[bit / 64] |= u64::from(member) << (bit % 64));
    set
}

/// The numbers below `len`.
pub(super) fn full(len: usize) -> BitSet {
    let word = |index: usize| u64::MAX.unbounded_shr((64 * (index + 1)).saturating_sub(len) as u32);
    (0..words_for(len)).map(word).collect()
}

/// Rows of bits, each in the fewest words that hold it.
#[derive(Debug)]
pub(super) struct BitMatrix {
    len: usize,
    columns: usize,
    stride: usize,
    words: SmallVec<[u64; 4]>,
}

impl Clone for BitMatrix {
    fn clone(&self) -> Self {
        Self { words: SmallVec::from_slice(&self.words), ..*self }
    }
}

impl BitMatrix {
    pub(super) fn zero(len: usize, columns: usize) -> Self {
        let stride = words_for(columns);
        Self { len, columns, stride, words: smallvec![0; len * stride] }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn columns(&self) -> usize {
        self.columns
    }

    /// The number of words in a row.
    #[inline]
    pub(super) fn stride(&self) -> usize {
        self.stride
    }

    /// All the rows, one after another.
    #[inline]
    pub(super) fn words(&self) -> &[u64] {
        &self.words
    }

    #[inline]
    pub(super) fn row(&self, index: usize) -> &[u64] {
        &self.words[index * self.stride..][..self.stride]
    }

    #[inline]
    pub(super) fn row_mut(&mut self, index: usize) -> &mut [u64] {
        &mut self.words[index * self.stride..][..self.stride]
    }

    #[inline]
    pub(super) fn rows(&self) -> std::slice::ChunksExact<'_, u64> {
        self.words.chunks_exact(self.stride)
    }

    /// Appends `row`, and lends it for changes.
    #[inline]
    pub(super) fn push(&mut self, row: &[u64]) -> &mut [u64] {
        debug_assert_eq!(row.len(), self.stride);
        match row {
            [word] => self.words.push(*word),
            _ => self.words.extend_from_slice(row),
        }
        self.len += 1;
        self.row_mut(self.len - 1)
    }

    /// Appends a row of zeros, and lends it for changes.
    #[inline]
    pub(super) fn push_zero(&mut self) -> &mut [u64] {
        self.len += 1;
        (0..self.stride).for_each(|_| self.words.push(0));
        self.row_mut(self.len - 1)
    }

    /// Appends the bits that two rows have in common.
    #[inline]
    pub(super) fn push_common(&mut self, first: usize, second: usize) {
        for word in 0..self.stride {
            self.words.push(
                self.words[first * self.stride + word] & self.words[second * self.stride + word],
            );
        }
        self.len += 1;
    }

    /// Appends a column of zeros, and returns its index.
    pub(super) fn push_column(&mut self) -> usize {
        if words_for(self.columns + 1) > self.stride {
            let mut wider = Self::zero(self.len, self.columns + 1);
            for (index, row) in self.rows().enumerate() {
                wider.row_mut(index)[..row.len()].copy_from_slice(row);
            }
            *self = wider;
        } else {
            self.columns += 1;
        }
        self.columns - 1
    }

    /// Removes a row, and puts the last in its place.
    pub(super) fn swap_remove(&mut self, index: usize) {
        self.len -= 1;
        self.words.copy_within(self.len * self.stride.., index * self.stride);
        self.words.truncate(self.len * self.stride);
    }

    pub(super) fn transposed(&self) -> Self {
        let mut transposed = Self::zero(self.columns, self.len);
        let (stride, words) = (transposed.stride, transposed.words.as_mut_slice());
        for (index, row) in self.rows().enumerate() {
            for_each(row, |column| words[column * stride + index / 64] |= 1 << (index % 64));
        }
        transposed
    }
}
