//! The product of two domains.

use std::fmt;
use std::marker::PhantomData;

use ldrf_core::{
    Bounds, Change, Constraint, DisplayWith, Lattice, LinExpr, Mix, Names, Numeric, Thresholds,
    Transfer, Unnamed, Var, VarSet,
};

use crate::range::Range;

/// How the two parts of a [`Product`] improve each other.
pub trait Reduction<A, B> {
    /// Drops from each part some states that the other lacks, and none that both have. Neither is
    /// bottom.
    fn reduce(first: &mut A, second: &mut B);
}

/// The [`Reduction`] that does nothing.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct NoReduction;

impl<A, B> Reduction<A, B> for NoReduction {
    fn reduce(_: &mut A, _: &mut B) {}
}

/// The states that belong to a value of `A` and to one of `B`.
///
/// `R` runs after every statement, assumption, assignment and meet. It does not run after a widening,
/// whose chains it could keep from settling. If one part is bottom, so is the other.
///
/// ```
/// use ldrf_core::{Lattice, Numeric, Var};
/// use ldrf_domains::{Congruences, Intervals, Product};
///
/// let x = Var::integer(0);
/// let mut fact = Product::<Intervals, Congruences>::from_constraints(&[x.eq(0)]);
/// fact.join(&Product::from_constraints(&[x.eq(6)]));
/// assert_eq!(fact.to_string(), "x0 >= 0 && x0 <= 6 && x0 is 0 mod 6");
/// ```
pub struct Product<A, B, R = NoReduction> {
    first: A,
    second: B,
    reduction: PhantomData<fn() -> R>,
}

/// Runs one call on both parts, then the reduction.
macro_rules! on_both {
    ($product:ident . $($call:tt)*) => {{
        $product.first.$($call)*;
        $product.second.$($call)*;
        $product.reduce();
    }};
}

impl<A, B, R> Product<A, B, R> {
    /// Its part in `A`.
    pub fn first(&self) -> &A {
        &self.first
    }

    /// Its part in `B`.
    pub fn second(&self) -> &B {
        &self.second
    }

    pub(crate) fn unreduced(first: A, second: B) -> Self {
        Self { first, second, reduction: PhantomData }
    }
}

impl<A: Lattice, B: Lattice, R: Reduction<A, B>> Product<A, B, R> {
    /// The states that belong to both.
    pub fn new(first: A, second: B) -> Self {
        let mut product = Self::unreduced(first, second);
        product.reduce();
        product
    }

    fn reduce(&mut self) {
        if !self.is_bottom() {
            R::reduce(&mut self.first, &mut self.second);
        }
        self.share_bottom();
    }

    pub(crate) fn share_bottom(&mut self) {
        if self.is_bottom() {
            *self = Self::bottom();
        }
    }
}

impl<A: Clone, B: Clone, R> Clone for Product<A, B, R> {
    fn clone(&self) -> Self {
        Self::unreduced(self.first.clone(), self.second.clone())
    }
}

impl<A: Lattice, B: Lattice, R: Reduction<A, B>> Lattice for Product<A, B, R> {
    fn bottom() -> Self {
        Self::unreduced(A::bottom(), B::bottom())
    }

    fn top() -> Self {
        Self::unreduced(A::top(), B::top())
    }

    fn is_bottom(&self) -> bool {
        self.first.is_bottom() || self.second.is_bottom()
    }

    fn leq(&self, other: &Self) -> bool {
        self.first.leq(&other.first) && self.second.leq(&other.second)
    }

    fn join(&mut self, other: &Self) -> Change {
        self.first.join(&other.first) | self.second.join(&other.second)
    }

    fn widen(&mut self, newer: &Self, thresholds: &Thresholds) {
        self.first.widen(&newer.first, thresholds);
        self.second.widen(&newer.second, thresholds);
    }

    fn narrow(&mut self, newer: &Self) {
        self.first.narrow(&newer.first);
        self.second.narrow(&newer.second);
        self.share_bottom();
    }

    fn weight(&self) -> u64 {
        self.first.weight().saturating_add(self.second.weight())
    }

    fn effort() -> u64 {
        A::effort().wrapping_add(B::effort())
    }
}

impl<A: Mix, B: Mix, R: Reduction<A, B>> Mix for Product<A, B, R> {
    fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        self.first.retain(&keep);
        self.second.retain(&keep);
    }

    fn meet(&mut self, other: &Self) {
        self.first.meet(&other.first);
        self.second.meet(&other.second);
        self.reduce();
    }

    fn project(&self, vars: &VarSet) -> Self {
        Self::unreduced(self.first.project(vars), self.second.project(vars))
    }

    fn forget(&mut self, vars: &VarSet) {
        self.first.forget(vars);
        self.second.forget(vars);
    }

    fn mix(facts: &[&Self], regions: &[VarSet]) -> Self {
        let (first, second): (Vec<_>, Vec<_>) =
            facts.iter().map(|fact| (&fact.first, &fact.second)).unzip();
        Self::new(A::mix(&first, regions), B::mix(&second, regions))
    }
}

impl<A: Transfer<S>, B: Transfer<S>, R: Reduction<A, B>, S> Transfer<S> for Product<A, B, R> {
    fn apply(&mut self, statement: &S) {
        on_both!(self.apply(statement));
    }

    fn initialize(&mut self, var: Var) {
        self.first.initialize(var);
        self.second.initialize(var);
    }

    fn apply_backward(&mut self, statement: &S) {
        on_both!(self.apply_backward(statement));
    }

    fn apply_by_cases(&self, statement: &S, cases: &mut Vec<Self>) {
        let (mut firsts, mut seconds) = (Vec::new(), Vec::new());
        self.first.apply_by_cases(statement, &mut firsts);
        self.second.apply_by_cases(statement, &mut seconds);
        for first in &firsts {
            cases.extend(seconds.iter().map(|second| Self::new(first.clone(), second.clone())));
        }
    }
}

impl<A: Numeric, B: Numeric, R: Reduction<A, B>> Numeric for Product<A, B, R> {
    fn assume(&mut self, constraint: &Constraint) {
        on_both!(self.assume(constraint));
    }

    fn assume_all(&mut self, constraints: &[Constraint]) {
        on_both!(self.assume_all(constraints));
    }

    fn assign(&mut self, target: Var, value: &LinExpr) {
        on_both!(self.assign(target, value));
    }

    fn assign_parallel(&mut self, assignments: &[(Var, LinExpr)]) {
        on_both!(self.assign_parallel(assignments));
    }

    fn assign_backward(&mut self, target: Var, value: &LinExpr) {
        on_both!(self.assign_backward(target, value));
    }

    fn bounds(&self, expr: &LinExpr) -> Option<Bounds> {
        self.first.bounds(expr)?.intersection(&self.second.bounds(expr)?)
    }

    fn constraints(&self) -> Vec<Constraint> {
        let (mut all, mut more) = (self.first.constraints(), self.second.constraints());
        more.retain(|constraint| !self.first.entails(constraint));
        all.append(&mut more);
        all
    }

    fn vars(&self) -> VarSet {
        self.first.vars().iter().chain(&self.second.vars()).collect()
    }

    fn approximating(other: &impl Numeric) -> Self {
        Self::new(A::approximating(other), B::approximating(other))
    }

    fn exceeded_budget(&self) -> bool {
        self.first.exceeded_budget() || self.second.exceeded_budget()
    }

    fn mark_exceeded_budget(&mut self) {
        self.first.mark_exceeded_budget();
        self.second.mark_exceeded_budget();
    }
}

/// Part by part.
impl<A: Lattice, B: Lattice, R: Reduction<A, B>> PartialEq for Product<A, B, R> {
    fn eq(&self, other: &Self) -> bool {
        self.equivalent(other)
    }
}

/// Prints the parts that say something, joined by `&&`.
impl<A: DisplayWith, B: DisplayWith, R> DisplayWith for Product<A, B, R> {
    fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let first = self.first.display_with(names).to_string();
        let second = self.second.display_with(names).to_string();
        let grouped = |text: String| if text.contains("||") { format!("({text})") } else { text };
        match (first.as_str(), second.as_str()) {
            ("true", only) | (only, "true") | (only @ "false", _) => f.write_str(only),
            _ => write!(f, "{} && {}", grouped(first), grouped(second)),
        }
    }
}

impl<A: DisplayWith, B: DisplayWith, R> fmt::Display for Product<A, B, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_with(&Unnamed, f)
    }
}

impl<A: fmt::Debug, B: fmt::Debug, R> fmt::Debug for Product<A, B, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Product").field(&self.first).field(&self.second).finish()
    }
}
