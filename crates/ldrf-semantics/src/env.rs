//! The values of variables.

use std::cmp::Ordering;
use std::fmt;

use ldrf_core::{DisplayWith, Names, Unnamed, Var};

/// A total map that stores only what differs from the default, so equal maps are stored alike.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Sparse<K, V>(Vec<(K, V)>);

impl<K, V> Default for Sparse<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: Ord + Copy, V: Clone + Default + PartialEq> Sparse<K, V> {
    fn position(&self, key: K) -> Result<usize, usize> {
        self.0.binary_search_by_key(&key, |(key, _)| *key)
    }

    pub(crate) fn get(&self, key: K) -> V {
        self.position(key).map_or_else(|_| V::default(), |found| self.0[found].1.clone())
    }

    pub(crate) fn set(&mut self, key: K, value: V) {
        match (self.position(key), value == V::default()) {
            (Ok(found), true) => drop(self.0.remove(found)),
            (Ok(found), false) => self.0[found].1 = value,
            (Err(vacancy), false) => self.0.insert(vacancy, (key, value)),
            (Err(_), true) => {}
        }
    }

    /// Takes out the entries that are `unwanted`, within the run of keys that `locate` calls equal.
    pub(crate) fn remove_where(
        &mut self,
        locate: impl Fn(K) -> Ordering,
        unwanted: impl Fn(K) -> bool,
    ) -> Vec<(K, V)> {
        let start = self.0.partition_point(|(key, _)| locate(*key).is_lt());
        let end = self.0.partition_point(|(key, _)| locate(*key).is_le());
        self.0.extract_if(start..end, |(key, _)| unwanted(*key)).collect()
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = (K, &V)> {
        self.0.iter().map(|(key, value)| (*key, value))
    }
}

/// A value for every variable: `V::default()` unless it was set.
///
/// ```
/// use ldrf_core::{Number, Var};
/// use ldrf_semantics::Env;
///
/// let [x, y] = [0, 1].map(Var::integer);
/// let env = Env::from_iter([(x, Number::ONE)]);
/// assert_eq!((env.get(x), env.get(y)), (Number::ONE, Number::ZERO));
/// ```
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Env<V>(Sparse<Var, V>);

impl<V: Clone + Default + PartialEq> Env<V> {
    /// Every variable has the default value.
    pub fn new() -> Self {
        Self::default()
    }

    /// The value of `var`. O(log n).
    pub fn get(&self, var: Var) -> V {
        self.0.get(var)
    }

    /// Stores `value` in `var`. O(n).
    pub fn set(&mut self, var: Var, value: V) {
        self.0.set(var, value);
    }

    /// The variables whose value is not the default, in increasing order.
    pub fn iter(&self) -> impl Iterator<Item = (Var, &V)> {
        self.0.iter()
    }

    /// Gives the variables that are `unwanted` the default value, and tells what they held.
    pub(crate) fn remove_where(&mut self, unwanted: impl Fn(Var) -> bool) -> Vec<(Var, V)> {
        self.0.remove_where(|_| Ordering::Equal, unwanted)
    }

    /// The same values for the variables that `keep` accepts, and the default for the others.
    pub fn restricted(&self, keep: impl Fn(Var) -> bool) -> Self {
        self.iter().filter(|(var, _)| keep(*var)).map(|(var, value)| (var, value.clone())).collect()
    }
}

impl<V: Clone + Default + PartialEq> Extend<(Var, V)> for Env<V> {
    fn extend<I: IntoIterator<Item = (Var, V)>>(&mut self, values: I) {
        values.into_iter().for_each(|(var, value)| self.set(var, value));
    }
}

impl<V: Clone + Default + PartialEq> FromIterator<(Var, V)> for Env<V> {
    fn from_iter<I: IntoIterator<Item = (Var, V)>>(values: I) -> Self {
        let mut env = Self::new();
        env.extend(values);
        env
    }
}

/// Prints as `{x: 1, ..: 0}`, where `..` stands for all other variables.
impl<V: fmt::Debug + Default> DisplayWith for Env<V> {
    fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("{")?;
        for (var, value) in &self.0.0 {
            write!(f, "{}: {value:?}, ", var.display_with(names))?;
        }
        write!(f, "..: {:?}}}", V::default())
    }
}

impl<V: fmt::Debug + Default> fmt::Debug for Env<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_with(&Unnamed, f)
    }
}
