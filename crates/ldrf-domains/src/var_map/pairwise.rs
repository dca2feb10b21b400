//! Operations on two maps, which skip the subtrees that both share.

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
enum View<'a, T> {
    Whole(&'a VarMap<T>),
    Part(&'a [(Var, T)]),
}

impl<T> Clone for View<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for View<'_, T> {}

impl<'a, T> View<'a, T> {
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
    fn split_both(self, other: Self) -> ([Self; 2], [Self; 2]) {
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

impl<T: Clone> View<'_, T> {
    fn to_map(self) -> VarMap<T> {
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
    ) -> Option<VarMap<T>> {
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
            return merge_entries(left, right, unmatched, both).map(VarMap::from_sorted);
        }
        let (left, right) = self.split_both(other);
        let [lower, upper] = [0, 1].map(|side| left[side].merge(right[side], unmatched, both));
        (lower.is_some() || upper.is_some()).then(|| {
            let old = |side: usize| left[side].to_map();
            VarMap::link(lower.unwrap_or_else(|| old(0)), upper.unwrap_or_else(|| old(1)))
        })
    }
}

/// `None` if the result is `left`, of which nothing is copied until the first change.
fn merge_entries<T: Clone>(
    left: &[(Var, T)],
    right: &[(Var, T)],
    unmatched: Unmatched,
    both: &mut impl FnMut(Var, &T, &T) -> Merged<T>,
) -> Option<Vec<(Var, T)>> {
    let (mut result, mut copied) = (None::<Vec<_>>, 0);
    // Replaces `left[start..end]` by `entry`.
    let mut splice = |start: usize, end: usize, entry: Option<(Var, T)>| {
        let result = result.get_or_insert_with(|| Vec::with_capacity(left.len() + right.len()));
        result.extend_from_slice(&left[copied..start]);
        result.extend(entry);
        copied = end;
    };
    let (mut i, mut j) = (0, 0);
    loop {
        match (left.get(i), right.get(j)) {
            (Some((var, ours)), Some((other, theirs))) if var == other => {
                match both(*var, ours, theirs) {
                    Merged::Keep => {}
                    Merged::Replace(value) => splice(i, i + 1, Some((*var, value))),
                    Merged::Remove => splice(i, i + 1, None),
                }
                (i, j) = (i + 1, j + 1);
            }
            (ours, Some(theirs)) if ours.is_none_or(|ours| theirs.0 < ours.0) => {
                if unmatched == Unmatched::Keep {
                    splice(i, i, Some(theirs.clone()));
                }
                j += 1;
            }
            (Some(_), _) => {
                if unmatched == Unmatched::Remove {
                    splice(i, i + 1, None);
                }
                i += 1;
            }
            (None, _) => break,
        }
    }
    let mut result = result?;
    result.extend_from_slice(&left[copied..]);
    Some(result)
}

impl<T> VarMap<T> {
    /// Whether `self` has every variable of `other`, with `test(ours, theirs)`. Shared entries pass
    /// without the test.
    pub(crate) fn covers(&self, other: &Self, mut test: impl FnMut(&T, &T) -> bool) -> bool {
        self.len() >= other.len() && View::Whole(self).covers(View::Whole(other), &mut test)
    }
}

impl<T: Clone> VarMap<T> {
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
