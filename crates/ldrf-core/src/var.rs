//! Variables and sets of them.

use std::fmt;

use smallvec::SmallVec;

/// The kind of number that a variable holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Sort {
    /// Any integer, of any size.
    Integer,
    /// Any fraction.
    Rational,
}

/// A variable: an index and a [`Sort`]. Two variables that differ in either are distinct.
///
/// Integer variables print as `x0`, `x1`, … and rational ones as `q0`, `q1`, …; see
/// [`DisplayWith`](crate::DisplayWith) for other names.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Var {
    index: u32,
    sort: Sort,
}

impl Var {
    /// The variable with this index and sort.
    #[inline]
    pub const fn new(index: u32, sort: Sort) -> Self {
        Self { index, sort }
    }

    /// The integer variable with this index.
    #[inline]
    pub const fn integer(index: u32) -> Self {
        Self::new(index, Sort::Integer)
    }

    /// The rational variable with this index.
    #[inline]
    pub const fn rational(index: u32) -> Self {
        Self::new(index, Sort::Rational)
    }

    /// Its index. A program numbers its variables from 0 without gaps.
    #[inline]
    pub const fn index(self) -> usize {
        self.index as usize
    }

    /// The kind of number that it holds.
    #[inline]
    pub const fn sort(self) -> Sort {
        self.sort
    }

    /// Whether it holds integers only.
    #[inline]
    pub const fn is_integer(self) -> bool {
        matches!(self.sort, Sort::Integer)
    }
}

impl fmt::Display for Var {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_integer() { 'x' } else { 'q' }, self.index)
    }
}

impl fmt::Debug for Var {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A set of variables, kept sorted.
///
/// ```
/// use ldrf_core::{Var, VarSet};
///
/// let [x, y, z] = [0, 1, 2].map(Var::integer);
/// let set = VarSet::from([z, x, z]);
/// assert_eq!(set.as_slice(), [x, z]);
/// assert!(!set.contains(y));
/// ```
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VarSet(SmallVec<[Var; 3]>);

#[cfg(feature = "serde")]
impl serde::Serialize for VarSet {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.as_slice())
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for VarSet {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::<Var>::deserialize(deserializer).map(Self::from_iter)
    }
}

impl VarSet {
    /// The empty set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether `var` is a member. O(log n).
    #[inline]
    pub fn contains(&self, var: Var) -> bool {
        self.0.binary_search(&var).is_ok()
    }

    /// Adds `var`, and tells whether it is new. O(n); collect from an iterator to add many.
    pub fn insert(&mut self, var: Var) -> bool {
        let vacancy = self.0.binary_search(&var).err();
        vacancy.map(|position| self.0.insert(position, var)).is_some()
    }

    /// Keeps the members that `keep` accepts.
    pub fn retain(&mut self, mut keep: impl FnMut(Var) -> bool) {
        self.0.retain(|var| keep(*var));
    }

    /// The number of members.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are no members.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The members in increasing order.
    #[inline]
    pub fn iter(&self) -> std::iter::Copied<std::slice::Iter<'_, Var>> {
        self.0.iter().copied()
    }

    /// The members in increasing order.
    #[inline]
    pub fn as_slice(&self) -> &[Var] {
        &self.0
    }
}

impl Extend<Var> for VarSet {
    fn extend<I: IntoIterator<Item = Var>>(&mut self, vars: I) {
        self.0.extend(vars);
        self.0.sort();
        self.0.dedup();
    }
}

impl FromIterator<Var> for VarSet {
    fn from_iter<I: IntoIterator<Item = Var>>(vars: I) -> Self {
        let mut set = Self::new();
        set.extend(vars);
        set
    }
}

impl<const N: usize> From<[Var; N]> for VarSet {
    fn from(vars: [Var; N]) -> Self {
        vars.into_iter().collect()
    }
}

impl<'a> IntoIterator for &'a VarSet {
    type Item = Var;
    type IntoIter = std::iter::Copied<std::slice::Iter<'a, Var>>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl fmt::Debug for VarSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}
