//! Operations on two maps, which skip the subtrees that both share.

use std::sync::Arc;

use ldrf_core::{Change, Var};

use super::{Tree, VarMap, key, parting_bit, span_of};

/// What a merge does with a variable that only one of the maps has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unmatched {
    Keep,
    Remove,
}

/// What a merge does with a variable that both maps have.
pub(crate) enum Merged<T> {
    Keep,
    Replace(T),
    Remove,
}

/// A subtree, or a part of a leaf.
enum View<'a, T, const LEAF: usize> {
    Whole(&'a VarMap<T, LEAF>),
    Part(&'a [(Var, T)]),
}

impl<T, const LEAF: usize> Clone for View<'_, T, LEAF> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, const LEAF: usize> Copy for View<'_, T, LEAF> {}

impl<'a, T, const LEAF: usize> View<'a, T, LEAF> {
    /// Its entries, unless it is a branch.
    fn entries(self) -> Option<&'a [(Var, T)]> {
        match self {
            Self::Part(entries) => Some(entries),
            Self::Whole(VarMap(Tree::Leaf(entries))) => Some(entries),
            Self::Whole(VarMap(Tree::Empty)) => Some(&[]),
            Self::Whole(VarMap(Tree::Branch(_))) => None,
        }
    }

    fn span(self) -> Option<(u64, u64)> {
        match self {
            Self::Whole(map) => map.span(),
            Self::Part(entries) => span_of(entries),
        }
    }

    fn is_empty(self) -> bool {
        self.entries().is_some_and(<[_]>::is_empty)
    }

    fn is_shared_with(self, other: Self) -> bool {
        matches!((self, other), (Self::Whole(left), Self::Whole(right)) if left.ptr_eq(right))
    }

    /// The entries without and with `bit`, above which all keys agree.
    fn split(self, bit: u64) -> [Self; 2] {
        match (self, self.span()) {
            (Self::Whole(VarMap(Tree::Branch(branch))), _) if branch.bit == bit => {
                branch.sides.each_ref().map(Self::Whole)
            }
            (_, Some((_, high))) if high & bit == 0 => [self, Self::Part(&[])],
            (_, Some((low, _))) if low & bit != 0 => [Self::Part(&[]), self],
            _ => {
                let entries = self.entries().unwrap_or_default();
                let middle = entries.partition_point(|(var, _)| key(*var) & bit == 0);
                [Self::Part(&entries[..middle]), Self::Part(&entries[middle..])]
            }
        }
    }

    /// Both split at the highest bit in which any of their keys differ. One of them is a branch.
    #[inline]
    fn split_both(self, other: Self) -> ([Self; 2], [Self; 2]) {
        if let (Self::Whole(VarMap(Tree::Branch(left))), Self::Whole(VarMap(Tree::Branch(right)))) =
            (self, other)
            && (left.prefix, left.bit) == (right.prefix, right.bit)
        {
            return (
                left.sides.each_ref().map(Self::Whole),
                right.sides.each_ref().map(Self::Whole),
            );
        }
        let [left, right] = [self, other].map(|view| view.span().unwrap_or((u64::MAX, 0)));
        let bit = parting_bit(left.0.min(right.0), left.1.max(right.1));
        (self.split(bit), other.split(bit))
    }

    fn covers(self, other: Self, test: &mut impl FnMut(&T, &T) -> bool) -> bool {
        if other.is_empty() || self.is_shared_with(other) {
            return true;
        }
        if let (Some(left), Some(right)) = (self.entries(), other.entries()) {
            let mut left = left.iter();
            return right.iter().all(|(var, theirs)| {
                left.find(|entry| entry.0 == *var).is_some_and(|(_, ours)| test(ours, theirs))
            });
        }
        let (left, right) = self.split_both(other);
        left[0].covers(right[0], test) && left[1].covers(right[1], test)
    }
}

impl<T: Clone, const LEAF: usize> View<'_, T, LEAF> {
    fn to_map(self) -> VarMap<T, LEAF> {
        match self {
            Self::Whole(map) => map.clone(),
            Self::Part([]) => VarMap::new(),
            Self::Part(entries) => VarMap(Tree::Leaf(entries.into())),
        }
    }

    /// `None` if the result is `self`.
    fn merge(
        self,
        other: Self,
        unmatched: Unmatched,
        both: &mut impl FnMut(Var, &T, &T) -> Merged<T>,
    ) -> Option<VarMap<T, LEAF>> {
        if self.is_shared_with(other) {
            return None;
        }
        if other.is_empty() {
            return (unmatched == Unmatched::Remove && !self.is_empty()).then(VarMap::new);
        }
        if self.is_empty() {
            return (unmatched == Unmatched::Keep).then(|| other.to_map());
        }
        if let (Some(left), Some(right)) = (self.entries(), other.entries()) {
            if left.len() == right.len() && left.iter().zip(right).all(|(a, b)| a.0 == b.0) {
                return merge_aligned(left, right, both);
            }
            return merge_entries(left, right, unmatched, both).map(VarMap::from_sorted);
        }
        let (left, right) = self.split_both(other);
        let mut merge = |side: usize| match left[side].is_shared_with(right[side]) {
            true => None,
            false => left[side].merge(right[side], unmatched, both),
        };
        let (lower, upper) = (merge(0), merge(1));
        (lower.is_some() || upper.is_some()).then(|| {
            let old = |side: usize| left[side].to_map();
            VarMap::link(lower.unwrap_or_else(|| old(0)), upper.unwrap_or_else(|| old(1)))
        })
    }
}

/// [`merge_entries`] for two leaves with the same variables, as most are.
#[inline]
fn merge_aligned<T: Clone, const LEAF: usize>(
    left: &[(Var, T)],
    right: &[(Var, T)],
    both: &mut impl FnMut(Var, &T, &T) -> Merged<T>,
) -> Option<VarMap<T, LEAF>> {
    let pairs = left.iter().zip(right).enumerate();
    let mut changes =
        pairs.filter_map(|(at, ((var, ours), (_, theirs)))| match both(*var, ours, theirs) {
            Merged::Keep => None,
            Merged::Replace(value) => Some((at, Some(value))),
            Merged::Remove => Some((at, None)),
        });
    let first = changes.next()?;
    let (mut entries, mut removed) = (Arc::<[_]>::from(left), Vec::new());
    let slots = Arc::make_mut(&mut entries);
    let mut apply = |(at, change): (usize, Option<T>)| match change {
        Some(value) => slots[at].1 = value,
        None => removed.push(slots[at].0),
    };
    apply(first);
    changes.for_each(apply);
    let mut merged = VarMap(Tree::Leaf(entries));
    if !removed.is_empty() {
        merged.retain(|var, _| !removed.contains(&var));
    }
    Some(merged)
}

/// `None` if the result is `left`, of which nothing is copied until the first change.
fn merge_entries<T: Clone>(
    left: &[(Var, T)],
    right: &[(Var, T)],
    unmatched: Unmatched,
    both: &mut impl FnMut(Var, &T, &T) -> Merged<T>,
) -> Option<Vec<(Var, T)>> {
    // What becomes of the next entry of either side, and how far that takes each.
    let mut step = |i: usize, j: usize| {
        let keeps_unmatched = unmatched == Unmatched::Keep;
        Some(match (left.get(i), right.get(j)) {
            (Some((var, ours)), Some((other, theirs))) if var == other => {
                (*var, both(*var, ours, theirs), 1, 1)
            }
            (ours, Some((var, theirs))) if ours.is_none_or(|ours| key(*var) < key(ours.0)) => {
                let added =
                    if keeps_unmatched { Merged::Replace(theirs.clone()) } else { Merged::Keep };
                (*var, added, 0, 1)
            }
            (ours, _) => {
                (ours?.0, if keeps_unmatched { Merged::Keep } else { Merged::Remove }, 1, 0)
            }
        })
    };
    let (mut result, mut copied, mut i, mut j) = (Vec::new(), 0, 0, 0);
    while let Some((var, merged, past_ours, past_theirs)) = step(i, j) {
        if !matches!(merged, Merged::Keep) {
            result.reserve(left.len() + right.len() - copied - j);
            left[copied..i].iter().for_each(|entry| result.push(entry.clone()));
            if let Merged::Replace(value) = merged {
                result.push((var, value));
            }
            copied = i + past_ours;
        }
        (i, j) = (i + past_ours, j + past_theirs);
    }
    if copied == 0 && result.is_empty() {
        return None;
    }
    result.extend_from_slice(&left[copied..]);
    Some(result)
}

impl<T, const LEAF: usize> VarMap<T, LEAF> {
    /// Whether `self` has every variable of `other`, with `test(ours, theirs)`. Shared entries pass
    /// without the test.
    pub(crate) fn covers(&self, other: &Self, mut test: impl FnMut(&T, &T) -> bool) -> bool {
        self.len() >= other.len() && View::Whole(self).covers(View::Whole(other), &mut test)
    }
}

impl<T: Clone, const LEAF: usize> VarMap<T, LEAF> {
    /// Merges `other` into `self`, and tells whether an entry was added, replaced or removed. Shared
    /// entries are kept without a call of `both(var, ours, theirs)`.
    pub(crate) fn merge(
        &mut self,
        other: &Self,
        unmatched: Unmatched,
        mut both: impl FnMut(Var, &T, &T) -> Merged<T>,
    ) -> Change {
        let merged = View::Whole(self).merge(View::Whole(other), unmatched, &mut both);
        Change::when(merged.map(|merged| *self = merged).is_some())
    }

    /// All entries of both, where one that is not `within` its counterpart becomes what `shrunk` gives.
    /// `None` if that is ever `None`.
    pub(crate) fn shrunk(
        mut self,
        other: &Self,
        within: impl Fn(&T, &T) -> bool,
        shrunk: impl Fn(&T, &T) -> Option<T>,
    ) -> Option<Self> {
        let mut inhabited = true;
        self.merge(other, Unmatched::Keep, |_, ours, theirs| {
            if within(ours, theirs) {
                return Merged::Keep;
            }
            let value = shrunk(ours, theirs);
            inhabited &= value.is_some();
            value.map_or(Merged::Keep, Merged::Replace)
        });
        inhabited.then_some(self)
    }
}
