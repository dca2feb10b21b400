//! A persistent map from variables: a Patricia tree whose leaves are short sorted arrays.
//!
//! A small map is one array. The shape of a large one follows from its keys, so two maps that descend
//! from one original can be compared and merged without visiting what they still share.

mod entries;
mod pairwise;
mod unshared;

use std::sync::Arc;

use ldrf_core::{Var, VarSet};
use smallvec::SmallVec;

pub(crate) use pairwise::{Merged, Unmatched};

/// A map whose clone is O(1) and shares all that is not changed afterwards. It iterates in the order
/// of the variables. A leaf has at most `LEAF` entries; those that are cheap to copy do better with more.
pub(crate) struct VarMap<T, const LEAF: usize = 8>(Tree<T, LEAF>);

enum Tree<T, const LEAF: usize> {
    Empty,
    Leaf(Arc<[(Var, T)]>),
    Branch(Arc<Branch<T, LEAF>>),
}

/// All keys agree with `prefix` above `bit`, and `bit` picks the side. Neither side is empty.
#[derive(Clone)]
struct Branch<T, const LEAF: usize> {
    prefix: u64,
    bit: u64,
    len: usize,
    sides: [VarMap<T, LEAF>; 2],
}

impl<T, const LEAF: usize> Branch<T, LEAF> {
    /// The least and the greatest key that belong below it.
    fn span(&self) -> (u64, u64) {
        (self.prefix, self.prefix | (2 * self.bit - 1))
    }

    fn side_of(&self, var: Var) -> usize {
        usize::from(key(var) & self.bit != 0)
    }
}

/// Ordered like the variables.
#[inline]
fn key(var: Var) -> u64 {
    (var.index() as u64) << 1 | u64::from(!var.is_integer())
}

/// The highest bit in which two distinct keys differ.
fn parting_bit(low: u64, high: u64) -> u64 {
    1 << (low ^ high).ilog2()
}

/// The number of `vars`, which increase and are not none, whose key is below `limit`.
#[inline]
fn count_below(vars: &[Var], limit: u64) -> usize {
    let is_below = |var: &Var| key(*var) < limit;
    // Without gaps, it follows from the first.
    let guess = (limit.saturating_sub(key(vars[0])).div_ceil(2) as usize).clamp(1, vars.len());
    match is_below(&vars[guess - 1]) && !vars.get(guess).is_some_and(is_below) {
        true => guess,
        false => vars.partition_point(is_below),
    }
}

#[inline]
fn position<T>(entries: &[(Var, T)], var: Var) -> Option<usize> {
    // Most variables are numbered without gaps.
    let guess = var.index().wrapping_sub(entries.first()?.0.index());
    match entries.get(guess) {
        Some((entry, _)) if *entry == var => Some(guess),
        _ => entries.iter().position(|(entry, _)| *entry == var),
    }
}

impl<T, const LEAF: usize> Clone for VarMap<T, LEAF> {
    #[inline]
    fn clone(&self) -> Self {
        Self(match &self.0 {
            Tree::Empty => Tree::Empty,
            Tree::Leaf(entries) => Tree::Leaf(Arc::clone(entries)),
            Tree::Branch(branch) => Tree::Branch(Arc::clone(branch)),
        })
    }
}

impl<T, const LEAF: usize> Default for VarMap<T, LEAF> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, const LEAF: usize> VarMap<T, LEAF> {
    pub(crate) const fn new() -> Self {
        Self(Tree::Empty)
    }

    /// O(1).
    #[inline]
    pub(crate) fn len(&self) -> usize {
        match &self.0 {
            Tree::Empty => 0,
            Tree::Leaf(entries) => entries.len(),
            Tree::Branch(branch) => branch.len,
        }
    }

    /// The cost of changing a few entries of a clone, as a `Lattice::weight`.
    pub(crate) fn weight(&self) -> u64 {
        2 + u64::from((self.len() / LEAF + 1).ilog2())
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        matches!(self.0, Tree::Empty)
    }

    /// Whether both are the same in memory, which implies that they are equal. O(1).
    #[inline]
    pub(crate) fn ptr_eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Tree::Empty, Tree::Empty) => true,
            (Tree::Leaf(left), Tree::Leaf(right)) => Arc::ptr_eq(left, right),
            (Tree::Branch(left), Tree::Branch(right)) => Arc::ptr_eq(left, right),
            _ => false,
        }
    }

    #[inline]
    pub(crate) fn get(&self, var: Var) -> Option<&T> {
        let mut map = self;
        loop {
            match &map.0 {
                Tree::Empty => return None,
                Tree::Leaf(entries) => return position(entries, var).map(|at| &entries[at].1),
                Tree::Branch(branch) => map = &branch.sides[branch.side_of(var)],
            }
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Var, &T)> {
        let mut pending = SmallVec::<[&Self; 12]>::from_slice(&[self]);
        let leaves = std::iter::from_fn(move || {
            loop {
                match &pending.pop()?.0 {
                    Tree::Empty => {}
                    Tree::Leaf(entries) => return Some(entries.iter()),
                    Tree::Branch(branch) => pending.extend(branch.sides.iter().rev()),
                }
            }
        });
        leaves.flatten().map(|(var, value)| (*var, value))
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = Var> {
        self.iter().map(|(var, _)| var)
    }

    /// Bounds on its keys, unless it is empty.
    fn span(&self) -> Option<(u64, u64)> {
        match &self.0 {
            Tree::Empty => None,
            Tree::Leaf(entries) => span_of(entries),
            Tree::Branch(branch) => Some(branch.span()),
        }
    }
}

fn span_of<T>(entries: &[(Var, T)]) -> Option<(u64, u64)> {
    Some((key(entries.first()?.0), key(entries.last()?.0)))
}

impl<T: Clone, const LEAF: usize> VarMap<T, LEAF> {
    /// The variables of `entries` are distinct and increasing.
    fn from_sorted(mut entries: Vec<(Var, T)>) -> Self {
        match span_of(&entries) {
            None => Self::new(),
            Some(_) if entries.len() <= LEAF => Self(Tree::Leaf(entries.into())),
            Some((low, high)) => {
                let bit = parting_bit(low, high);
                let middle = entries.partition_point(|(var, _)| key(*var) & bit == 0);
                let upper = entries.split_off(middle);
                Self::link(Self::from_sorted(entries), Self::from_sorted(upper))
            }
        }
    }

    /// The keys of `lower` and `upper` share a prefix, after which they have a 0 and a 1.
    fn link(lower: Self, upper: Self) -> Self {
        let Some((low, _)) = lower.span() else { return upper };
        let Some((_, high)) = upper.span() else { return lower };
        let len = lower.len() + upper.len();
        if len <= LEAF / 2 {
            let entries = lower.iter().chain(upper.iter());
            return Self(Tree::Leaf(entries.map(|(var, value)| (var, value.clone())).collect()));
        }
        let bit = parting_bit(low, high);
        let prefix = low & !(2 * bit - 1);
        Self(Tree::Branch(Arc::new(Branch { prefix, bit, len, sides: [lower, upper] })))
    }

    /// Sets the value of `var`. O(log n).
    pub(crate) fn insert(&mut self, var: Var, value: T) {
        let single = |value| Self(Tree::Leaf(Arc::new([(var, value)])));
        match &mut self.0 {
            Tree::Empty => *self = single(value),
            Tree::Leaf(entries) => {
                if let Some(at) = position(entries, var) {
                    Arc::make_mut(entries)[at].1 = value;
                    return;
                }
                let (before, after) = entries.split_at(entries.partition_point(|e| e.0 < var));
                let mut all = Vec::with_capacity(entries.len() + 1);
                all.extend_from_slice(before);
                all.push((var, value));
                all.extend_from_slice(after);
                *self = Self::from_sorted(all);
            }
            Tree::Branch(branch) => {
                let (low, high) = branch.span();
                if key(var) < low {
                    *self = Self::link(single(value), std::mem::take(self));
                } else if key(var) > high {
                    *self = Self::link(std::mem::take(self), single(value));
                } else {
                    let branch = Arc::make_mut(branch);
                    branch.sides[branch.side_of(var)].insert(var, value);
                    branch.len = branch.sides[0].len() + branch.sides[1].len();
                }
            }
        }
    }

    /// Removes `var`, and gives the value that it had. O(log n).
    pub(crate) fn remove(&mut self, var: Var) -> Option<T> {
        let value = self.get(var)?.clone();
        self.remove_present(var);
        Some(value)
    }

    fn remove_present(&mut self, var: Var) {
        match &mut self.0 {
            Tree::Branch(branch) => {
                let branch = Arc::make_mut(branch);
                let side = branch.side_of(var);
                branch.sides[side].remove_present(var);
                branch.len -= 1;
                if branch.sides[side].is_empty() || branch.len <= LEAF / 2 {
                    let [lower, upper] = std::mem::take(&mut branch.sides);
                    *self = Self::link(lower, upper);
                }
            }
            _ => self.retain(|other, _| other != var),
        }
    }

    /// Keeps the entries that `keep` accepts, asking once for each in order. O(n).
    pub(crate) fn retain(&mut self, mut keep: impl FnMut(Var, &T) -> bool) {
        if let Some(changed) = self.retained(&mut keep) {
            *self = changed;
        }
    }

    /// `None` if all are kept.
    fn retained(&self, keep: &mut impl FnMut(Var, &T) -> bool) -> Option<Self> {
        match &self.0 {
            Tree::Empty => None,
            Tree::Leaf(entries) => {
                let (mut kept, mut len) = ([0_u8; LEAF], 0);
                for (at, (var, value)) in (0..).zip(entries.iter()) {
                    kept[len] = at;
                    len += usize::from(keep(*var, value));
                }
                let kept = kept[..len].iter().map(|at| entries[usize::from(*at)].clone());
                (len < entries.len()).then(|| match len {
                    0 => Self::new(),
                    _ => Self(Tree::Leaf(kept.collect())),
                })
            }
            Tree::Branch(branch) => {
                branch.with_sides(branch.sides.each_ref().map(|side| side.retained(keep)))
            }
        }
    }

    /// The entries of `vars`. It takes time in the smaller of the two.
    pub(crate) fn project(&self, vars: &VarSet) -> Self {
        self.selected(vars.as_slice(), true).unwrap_or_else(|| self.clone())
    }

    /// Removes all of `vars`. It takes time in the smaller of the two.
    pub(crate) fn remove_all(&mut self, vars: &VarSet) {
        if let [var] = vars.as_slice() {
            self.remove(*var);
        } else if let Some(changed) = self.selected(vars.as_slice(), false) {
            *self = changed;
        }
    }

    /// The entries whose membership in `vars` is `member`, or `None` if that is all of them.
    fn selected(&self, vars: &[Var], member: bool) -> Option<Self> {
        match &self.0 {
            Tree::Empty => None,
            _ if vars.is_empty() => member.then(Self::new),
            Tree::Branch(branch) => {
                let (lower, upper) = vars.split_at(count_below(vars, branch.prefix | branch.bit));
                branch.with_sides([
                    branch.sides[0].selected(lower, member),
                    branch.sides[1].selected(upper, member),
                ])
            }
            _ if vars.len() > 4 * LEAF => {
                self.retained(&mut |var, _| vars.binary_search(&var).is_ok() == member)
            }
            _ => {
                let mut next = 0;
                self.retained(&mut |var, _| {
                    while vars.get(next).is_some_and(|other| key(*other) < key(var)) {
                        next += 1;
                    }
                    let is_member = vars.get(next) == Some(&var);
                    next += usize::from(is_member);
                    is_member == member
                })
            }
        }
    }
}

impl<T: Clone, const LEAF: usize> Branch<T, LEAF> {
    /// The branch with the sides that have changed, or `None` if neither has.
    fn with_sides(&self, [lower, upper]: [Option<VarMap<T, LEAF>>; 2]) -> Option<VarMap<T, LEAF>> {
        (lower.is_some() || upper.is_some()).then(|| {
            let old = |side: usize| self.sides[side].clone();
            VarMap::link(lower.unwrap_or_else(|| old(0)), upper.unwrap_or_else(|| old(1)))
        })
    }
}

/// Of two entries for one variable, the later wins.
impl<T: Clone, const LEAF: usize> FromIterator<(Var, T)> for VarMap<T, LEAF> {
    fn from_iter<I: IntoIterator<Item = (Var, T)>>(entries: I) -> Self {
        let mut entries: Vec<_> = entries.into_iter().collect();
        entries.reverse();
        entries.sort_by_key(|(var, _)| *var);
        entries.dedup_by_key(|(var, _)| *var);
        Self::from_sorted(entries)
    }
}

impl<T: std::fmt::Debug, const LEAF: usize> std::fmt::Debug for VarMap<T, LEAF> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
