//! The independent parts of a closed matrix.

use super::lane::Lane;
use super::matrix::{Failure, Matrix, Positions, require_tame};
use super::partition::MAX_BLOCK;

/// A set of variables, in which bit `2v` stands for `v`.
#[derive(Clone, Copy)]
struct Set<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Set<WORDS> {
    const VARIABLES: u64 = u64::MAX / 3;

    /// The least variable from `start` on that it lacks.
    #[inline]
    fn first_missing(&self, start: usize) -> Option<usize> {
        (start / 32..WORDS).find_map(|index| {
            let later = u64::MAX << (2 * start.saturating_sub(32 * index));
            let missing = !self.0[index] & Self::VARIABLES & later;
            (missing != 0).then(|| 32 * index + missing.trailing_zeros() as usize / 2)
        })
    }

    /// Adds `other` if they overlap, and tells whether they did.
    #[inline]
    fn absorb(&mut self, other: &Self) -> bool {
        let overlap = (0..WORDS).any(|index| self.0[index] & other.0[index] != 0);
        if overlap {
            (0..WORDS).for_each(|index| self.0[index] |= other.0[index]);
        }
        overlap
    }

    fn members(&self) -> Positions {
        let mut members = Positions::new();
        for (index, mut word) in self.0.into_iter().enumerate() {
            while word != 0 {
                members.push(32 * index + word.trailing_zeros() as usize / 2);
                word &= word - 1;
            }
        }
        members
    }
}

impl<T: Lane> Matrix<T> {
    /// The classes of variables that are related by more than their bounds, or `None` if all are in
    /// one. The matrix is closed. Linear time if the first variable is related to all others.
    pub(super) fn components(&self) -> Result<Option<Vec<Positions>>, Failure> {
        let bounds = self.bounds();
        require_tame(&bounds)?;
        Ok(match self.vars() {
            ..=32 => self.classes::<1>(&bounds),
            33..=128 => self.classes::<4>(&bounds),
            _ => self.classes::<{ MAX_BLOCK / 32 }>(&bounds),
        })
    }

    /// A variable and those that it is related to.
    #[inline]
    fn relatives<const WORDS: usize>(&self, var: usize, bounds: &[T]) -> Set<WORDS> {
        let mut set = [0; WORDS];
        for (index, (word, chunk)) in set.iter_mut().zip(bounds.chunks(64)).enumerate() {
            let row = |literal: usize| (&self.row(literal)[64 * index..], &bounds[literal]);
            let literals = T::relations([row(2 * var), row(2 * var + 1)], chunk);
            *word = (literals | literals >> 1) & Set::<WORDS>::VARIABLES;
        }
        set[var / 32] |= 1 << (var % 32 * 2);
        Set(set)
    }

    fn classes<const WORDS: usize>(&self, bounds: &[T]) -> Option<Vec<Positions>> {
        // A relation between the first class and another variable is found from that variable.
        let (mut first, mut others, mut start) =
            (self.relatives::<WORDS>(0, bounds), Vec::new(), 0);
        while let Some(var) = first.first_missing(start).filter(|var| *var < self.vars()) {
            let mut set = self.relatives(var, bounds);
            others.retain(|other| !set.absorb(other));
            if !first.absorb(&set) {
                others.push(set);
            }
            start = var + 1;
        }
        (!others.is_empty())
            .then(|| [&first].into_iter().chain(&others).map(Set::members).collect())
    }
}
