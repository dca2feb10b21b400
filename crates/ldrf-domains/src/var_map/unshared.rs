//! A walk over the part of a map that another does not share.

use ldrf_core::Var;

use super::{Tree, VarMap};

impl<T, const LEAF: usize> VarMap<T, LEAF> {
    /// Calls `visit(var, ours, theirs)` in order for its entries, except those in subtrees that it
    /// shares with `other`.
    pub(crate) fn for_each_unshared<'a>(
        &'a self,
        mut other: &Self,
        visit: &mut impl FnMut(Var, &'a T, Option<&T>),
    ) {
        let Some((low, high)) = self.span() else { return };
        while let Tree::Branch(branch) = &other.0
            && (low ^ high) < branch.bit
        {
            other = &branch.sides[usize::from(low & branch.bit != 0)];
        }
        match &self.0 {
            _ if self.ptr_eq(other) => {}
            Tree::Empty => {}
            Tree::Leaf(entries) => {
                entries.iter().for_each(|(var, value)| visit(*var, value, other.get(*var)));
            }
            Tree::Branch(branch) => {
                branch.sides.iter().for_each(|side| side.for_each_unshared(other, visit));
            }
        }
    }
}
