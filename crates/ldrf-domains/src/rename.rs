//! [`Rename`] for the shipped domains and combinators.

use ldrf_core::{Mix, Numeric, Rename, Var};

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
