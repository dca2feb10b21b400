//! [`Rename`] for the shipped domains and combinators.

use ldrf_core::{Mix, Numeric, Rename, Var, VarSet};

use crate::{
    Disjunction, Intervals, Octagon, PerVariable, Polyhedron, Product, Reduction, ValueLattice,
};

macro_rules! numeric_rename {
    ($($domain:ty),*) => {$(
        impl Rename for $domain {
            fn rename_vars(&mut self, pairs: &[(Var, Var)]) {
                self.rename(pairs);
            }
        }
    )*};
}

numeric_rename!(Intervals, Octagon, Polyhedron);

impl<V: ValueLattice> Rename for PerVariable<V> {
    fn rename_vars(&mut self, pairs: &[(Var, Var)]) {
        let moved: Vec<_> = pairs.iter().map(|&(old, new)| (new, self.get(old))).collect();
        self.forget(&pairs.iter().map(|&(old, _)| old).collect());
        moved.into_iter().for_each(|(new, value)| self.set(new, value));
    }
}

impl<A: Rename, B: Rename, R: Reduction<A, B>> Rename for Product<A, B, R> {
    fn rename_vars(&mut self, pairs: &[(Var, Var)]) {
        *self = Self::unreduced(renamed(self.first(), pairs), renamed(self.second(), pairs));
    }
}

impl<D: Rename, const N: usize> Rename for Disjunction<D, N> {
    fn rename_vars(&mut self, pairs: &[(Var, Var)]) {
        *self = self.cases().iter().map(|case| renamed(case, pairs)).collect();
    }
}

fn renamed<D: Rename>(value: &D, pairs: &[(Var, Var)]) -> D {
    let mut value = value.clone();
    value.rename_vars(pairs);
    value
}

/// [`Numeric::rename`], given `relabel`, which moves the listed variables to the names that a function gives.
/// Those names are distinct, of the same sorts, and either free or listed themselves.
pub(crate) fn rename_with<D: Numeric>(
    value: &mut D,
    pairs: &[(Var, Var)],
    relabel: impl FnOnce(&mut D, &VarSet, &dyn Fn(Var) -> Var),
) {
    let (old, new): (VarSet, VarSet) =
        (pairs.iter().map(|pair| pair.0).collect(), pairs.iter().map(|pair| pair.1).collect());
    let without =
        |all: &VarSet, some: &VarSet| all.iter().filter(|var| !some.contains(*var)).collect();
    if old.len().min(new.len()) < pairs.len()
        || pairs.iter().any(|(old, new)| old.sort() != new.sort())
    {
        value.assign_parallel(
            &pairs.iter().map(|&(old, new)| (new, old.into())).collect::<Vec<_>>(),
        );
        return value.forget(&without(&old, &new));
    }
    value.forget(&without(&new, &old));
    let mut pairs = pairs.to_vec();
    pairs.sort_unstable();
    relabel(value, &old, &|var| {
        pairs.binary_search_by_key(&var, |pair| pair.0).map_or(var, |at| pairs[at].1)
    });
}
