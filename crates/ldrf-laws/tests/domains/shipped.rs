//! Every shipped domain and combinator passes the laws.

use std::fmt::Debug;

use ldrf_core::{Lattice, Number, Numeric, Stmt, Transfer, Var, VarSet};
use ldrf_domains::{
    AlignBounds, Congruences, Disjunction, Intervals, Octagon, Polyhedron, Product, Reduction,
};
use ldrf_laws::{Laws, satisfies};
use ldrf_semantics::Env;

/// A numeric domain with a membership test.
pub(crate) trait Tested:
    Numeric + Transfer<Stmt> + Debug + PartialEq + Send + Sync + 'static
{
    fn has(&self, state: &Env<Number>) -> bool {
        satisfies(self, state)
    }
}

impl Tested for Intervals {}
impl Tested for Octagon {}
impl Tested for Polyhedron {}

impl Tested for Congruences {
    fn has(&self, state: &Env<Number>) -> bool {
        !self.is_bottom() && self.iter().all(|(var, class)| class.contains(&state.get(var)))
    }
}

impl<A: Tested, B: Tested, R: Reduction<A, B> + 'static> Tested for Product<A, B, R> {
    fn has(&self, state: &Env<Number>) -> bool {
        self.first().has(state) && self.second().has(state)
    }
}

impl<D: Tested, const N: usize> Tested for Disjunction<D, N> {
    fn has(&self, state: &Env<Number>) -> bool {
        self.cases().iter().any(|case| case.has(state))
    }
}

/// The join of the states, each taken as a point.
pub(crate) fn hull_of<D: Numeric>(states: &[Env<Number>], vars: &VarSet) -> D {
    let mut hull = D::bottom();
    for state in states {
        let point: Vec<_> = vars.iter().map(|var| var.eq(state.get(var))).collect();
        hull.join(&D::from_constraints(&point));
    }
    hull
}

fn check<D: Tested>(cases: u32, complete: fn(Laws<D>) -> Laws<D>) {
    complete(Laws::numeric(D::has)).with_cases(cases).check();
    let far_apart = [0, 70_000, u32::MAX].map(Var::integer);
    complete(Laws::numeric_over(&far_apart, D::has)).with_cases(cases / 2).with_seed(1).check();
    complete(Laws::numeric_over(&[], D::has)).with_cases(8).check();
}

fn with_hull<D: Tested>(laws: Laws<D>) -> Laws<D> {
    laws.with_abstraction(hull_of)
}

#[test]
fn intervals() {
    check::<Intervals>(256, with_hull);
}

#[test]
fn octagons() {
    check::<Octagon>(96, with_hull);
}

#[test]
fn polyhedra() {
    check::<Polyhedron>(64, with_hull);
}

#[test]
fn polyhedra_as_constraints_alone() {
    Laws::<crate::ballasted::Ballasted>::numeric(satisfies).with_cases(6).check();
}

#[test]
fn congruences() {
    check::<Congruences>(128, with_hull);
}

#[test]
fn reduced_product() {
    check::<Product<Intervals, Congruences, AlignBounds>>(64, |laws| laws);
}

#[test]
fn disjunction_of_intervals() {
    check::<Disjunction<Intervals, 3>>(96, |laws| laws);
}

#[test]
fn disjunction_of_a_product() {
    check::<Disjunction<Product<Intervals, Congruences>, 2>>(32, |laws| laws);
}

#[test]
fn disjunction_of_octagons() {
    check::<Disjunction<Octagon, 8>>(24, |laws| laws);
}

#[test]
fn disjunction_of_polyhedra() {
    check::<Disjunction<Polyhedron, 2>>(16, |laws| laws);
}
