//! Access to single entries, for maps whose entries refer to one another.

use std::sync::Arc;

use ldrf_core::Var;

use super::{Tree, VarMap, position};

impl<T, const LEAF: usize> VarMap<T, LEAF> {
    /// Whether `test(var, ours, theirs)` holds for each entry of `self`, in order. Entries in subtrees
    /// that both maps share pass without the test.
    pub(crate) fn all_unshared<'a, 'b>(
        &'a self,
        other: &'b Self,
        test: &mut impl FnMut(Var, &'a T, Option<&'b T>) -> bool,
    ) -> bool {
        let Some((low, high)) = self.span() else { return true };
        let mut other = other;
        while let Tree::Branch(branch) = &other.0
            && low ^ high < branch.bit
        {
            other = &branch.sides[usize::from(low & branch.bit != 0)];
        }
        self.ptr_eq(other)
            || match &self.0 {
                Tree::Empty => true,
                Tree::Leaf(entries) => {
                    entries.iter().all(|(var, ours)| test(*var, ours, other.get(*var)))
                }
                Tree::Branch(branch) => {
                    branch.sides.iter().all(|side| side.all_unshared(other, test))
                }
            }
    }
}

impl<T: Clone, const LEAF: usize> VarMap<T, LEAF> {
    /// The value of `var`, after the path to it has been made unique. O(log n).
    pub(crate) fn get_mut(&mut self, var: Var) -> Option<&mut T> {
        match &mut self.0 {
            Tree::Empty => None,
            Tree::Leaf(entries) => {
                position(entries, var).map(|at| &mut Arc::make_mut(entries)[at].1)
            }
            Tree::Branch(branch) => {
                let side = branch.side_of(var);
                Arc::make_mut(branch).sides[side].get_mut(var)
            }
        }
    }
}
