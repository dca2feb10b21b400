//! The adapter from a lattice of single values to a whole domain.

use std::fmt;

use ldrf_core::{
    Change, DisplayWith, Lattice, Mix, Names, Thresholds, Transfer, Unnamed, Var, VarSet,
};

use crate::var_map::{Merged, Unmatched, VarMap};

/// What can be known of one variable: its sign, say, or whether it is null.
///
/// There is no element for "no value": [`PerVariable`] takes care of unreachable code. Elements that
/// mean the same must be equal.
pub trait ValueLattice: Clone + PartialEq {
    /// Any value.
    fn top() -> Self;

    /// An element with the values of both.
    fn join(&self, other: &Self) -> Self;

    /// An element within `self` that has the common values, or `None` if there are none.
    fn meet(&self, other: &Self) -> Option<Self>;

    /// Whether every value of `self` is one of `other`.
    fn leq(&self, other: &Self) -> bool {
        other.join(self) == *other
    }

    /// Like [`Lattice::widen`]. The default is the join, which is right only if the lattice has no
    /// infinite rising chain.
    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        let _ = thresholds;
        self.join(newer)
    }

    /// Like [`Lattice::narrow`], where `None` is no value. The default drops nothing.
    fn narrow(&self, newer: &Self) -> Option<Self> {
        let _ = newer;
        Some(self.clone())
    }
}

/// The effect of statements of type `S`, which gives [`PerVariable<Self>`] its [`Transfer<S>`].
pub trait ValueTransfer<S>: ValueLattice {
    /// Like [`Transfer::apply`]. It is never called on bottom.
    fn apply(state: &mut PerVariable<Self>, statement: &S);

    /// What is known of `var` when a program starts.
    fn initial(var: Var) -> Self {
        let _ = var;
        Self::top()
    }
}

/// An element of `V` for each variable, and no relation between variables.
///
/// ```
/// use ldrf_core::{Lattice, Var};
/// use ldrf_domains::{PerVariable, ValueLattice};
///
/// #[derive(Clone, Copy, Debug, PartialEq)]
/// enum Taint { Clean, Unknown }
///
/// impl ValueLattice for Taint {
///     fn top() -> Self { Self::Unknown }
///     fn join(&self, other: &Self) -> Self { if self == other { *self } else { Self::Unknown } }
///     fn meet(&self, other: &Self) -> Option<Self> {
///         Some(if self == other { *self } else { Self::Clean })
///     }
/// }
///
/// let [x, y] = [0, 1].map(Var::integer);
/// let mut fact = PerVariable::from_iter([(x, Taint::Clean), (y, Taint::Clean)]);
/// fact.join(&PerVariable::from_iter([(x, Taint::Clean)]));
/// assert_eq!((fact.get(x), fact.get(y)), (Taint::Clean, Taint::Unknown));
/// ```
#[derive(Clone)]
pub struct PerVariable<V> {
    /// `None` is bottom. No entry is top.
    values: Option<VarMap<V>>,
    /// For those that are numeric domains. It means nothing in bottom.
    pub(crate) exceeded_budget: bool,
}

impl<V> PerVariable<V> {
    /// The variables of which something is known, in increasing order.
    pub fn iter(&self) -> impl Iterator<Item = (Var, &V)> {
        self.values.iter().flat_map(VarMap::iter)
    }

    fn write(
        &self,
        names: &dyn Names,
        f: &mut fmt::Formatter<'_>,
        write_value: fn(&V, &mut fmt::Formatter<'_>) -> fmt::Result,
    ) -> fmt::Result {
        if self.iter().next().is_none() {
            return write!(f, "{}", self.values.is_some());
        }
        self.iter().enumerate().try_for_each(|(position, (var, value))| {
            let separator = if position == 0 { "" } else { " && " };
            write!(f, "{separator}{} is ", var.display_with(names))?;
            write_value(value, f)
        })
    }
}

impl<V: ValueLattice> PerVariable<V> {
    /// What is known of `var`; top if `self` is bottom. O(log n).
    pub fn get(&self, var: Var) -> V {
        self.values.as_ref().and_then(|values| values.get(var)).cloned().unwrap_or_else(V::top)
    }

    /// Replaces what is known of `var`, as an assignment does. Bottom stays bottom. O(log n).
    pub fn set(&mut self, var: Var, value: V) {
        match &mut self.values {
            Some(values) if value == V::top() => drop(values.remove(var)),
            Some(values) => values.insert(var, value),
            None => {}
        }
    }

    /// Keeps the states in which `var` has one of `allowed`, as a guard does. O(log n).
    pub fn refine(&mut self, var: Var, allowed: &V) {
        match self.get(var).meet(allowed) {
            Some(common) => self.set(var, common),
            None => self.values = None,
        }
    }

    fn grow(&mut self, other: &Self, grown: impl Fn(&V, &V) -> V) -> Change {
        let (Some(ours), Some(theirs)) = (&mut self.values, &other.values) else {
            let grows = other.values.is_some();
            if grows {
                self.clone_from(other);
            }
            return Change::when(grows);
        };
        let change = ours.merge(theirs, Unmatched::Remove, |_, ours, theirs| {
            if theirs.leq(ours) {
                return Merged::Keep;
            }
            let value = grown(ours, theirs);
            if value == V::top() { Merged::Remove } else { Merged::Replace(value) }
        });
        self.exceeded_budget |= other.exceeded_budget && change.is_changed();
        change
    }

    fn shrink(&mut self, other: &Self, shrunk: impl Fn(&V, &V) -> Option<V>) {
        let both = self.values.take().zip(other.values.as_ref());
        self.values = both.and_then(|(ours, theirs)| ours.shrunk(theirs, V::leq, shrunk));
        self.exceeded_budget |= other.exceeded_budget;
    }
}

impl<V: ValueLattice> Lattice for PerVariable<V> {
    fn bottom() -> Self {
        Self { values: None, exceeded_budget: false }
    }

    fn top() -> Self {
        Self { values: Some(VarMap::new()), exceeded_budget: false }
    }

    fn is_bottom(&self) -> bool {
        self.values.is_none()
    }

    fn leq(&self, other: &Self) -> bool {
        match (&self.values, &other.values) {
            (Some(ours), Some(theirs)) => ours.covers(theirs, V::leq),
            (ours, _) => ours.is_none(),
        }
    }

    fn join(&mut self, other: &Self) -> Change {
        self.grow(other, V::join)
    }

    fn widen(&mut self, newer: &Self, thresholds: &Thresholds) {
        self.grow(newer, |old, new| old.widen(new, thresholds));
    }

    /// A variable of which nothing is known takes what `newer` knows.
    fn narrow(&mut self, newer: &Self) {
        self.shrink(newer, V::narrow);
    }

    fn weight(&self) -> u64 {
        self.values.as_ref().map_or(1, VarMap::weight)
    }
}

impl<V: ValueLattice> Mix for PerVariable<V> {
    fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        self.values.iter_mut().for_each(|values| values.retain(|var, _| keep(var)));
    }

    fn meet(&mut self, other: &Self) {
        self.shrink(other, V::meet);
    }

    fn project(&self, vars: &VarSet) -> Self {
        Self { values: self.values.as_ref().map(|values| values.project(vars)), ..*self }
    }

    fn forget(&mut self, vars: &VarSet) {
        self.values.iter_mut().for_each(|values| values.remove_all(vars));
    }
}

impl<V: ValueTransfer<S>, S> Transfer<S> for PerVariable<V> {
    fn apply(&mut self, statement: &S) {
        if !self.is_bottom() {
            V::apply(self, statement);
        }
    }

    fn initialize(&mut self, var: Var) {
        self.set(var, V::initial(var));
    }
}

/// The states in which each variable has one of the values given for it.
impl<V: ValueLattice> FromIterator<(Var, V)> for PerVariable<V> {
    fn from_iter<I: IntoIterator<Item = (Var, V)>>(values: I) -> Self {
        let mut state = Self::top();
        values.into_iter().for_each(|(var, value)| state.refine(var, &value));
        state
    }
}

impl<V: ValueLattice> PartialEq for PerVariable<V> {
    fn eq(&self, other: &Self) -> bool {
        self.equivalent(other)
    }
}

/// Prints as `p is null && q is valid`, `true` or `false`.
impl<V: fmt::Display> DisplayWith for PerVariable<V> {
    fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(names, f, V::fmt)
    }
}

impl<V: fmt::Display> fmt::Display for PerVariable<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_with(&Unnamed, f)
    }
}

impl<V: fmt::Debug> fmt::Debug for PerVariable<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(&Unnamed, f, V::fmt)
    }
}
