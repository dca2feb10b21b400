//! What can be read off a program without a domain: order, locks and accesses.

mod accesses;
mod flow;
mod locks;
mod parallel;
mod ranks;
mod tree;

pub(crate) use accesses::Accesses;
pub(crate) use flow::Flow;
pub(crate) use locks::{HeldLocks, Holds, LockSet};
pub(crate) use parallel::{Parallel, Presence, Running, Sites};
pub(crate) use ranks::RankSet;
pub(crate) use tree::{Origin, ThreadTree};

/// Disjoint sets of indices.
pub(crate) struct UnionFind(Vec<u32>);

impl UnionFind {
    pub(crate) fn new(len: usize) -> Self {
        Self((0..len as u32).collect())
    }

    pub(crate) fn find(&mut self, mut index: usize) -> usize {
        while self.0[index] as usize != index {
            self.0[index] = self.0[self.0[index] as usize];
            index = self.0[index] as usize;
        }
        index
    }

    /// Unites two sets under the representative of the first.
    pub(crate) fn unite(&mut self, first: usize, second: usize) {
        let (first, second) = (self.find(first), self.find(second));
        self.0[second] = first as u32;
    }
}
