//! A domain that ends a solve whose widening does not settle.

use std::cell::Cell;
use std::fmt::{self, Debug};
use std::panic::resume_unwind;

use ldrf_core::{Change, Lattice, Mix, Thresholds, Transfer, Var, VarSet};

/// The solver tries thresholds only in its first few widenings, so a small program needs far fewer.
pub(crate) const MAX_WIDENINGS: usize = 100;
/// Enough to guess, while a program shrinks, that it still does not settle.
const FEW_WIDENINGS: usize = 12;

thread_local! {
    static LIMIT: Cell<usize> = const { Cell::new(MAX_WIDENINGS) };
}

/// Runs `solves` so that they give up early.
pub(crate) fn impatiently<T>(solves: impl FnOnce() -> T) -> T {
    LIMIT.set(FEW_WIDENINGS);
    let result = solves();
    LIMIT.set(MAX_WIDENINGS);
    result
}

/// What a [`Settling`] value unwinds with: the value that still grows.
pub(crate) struct Unsettled(pub(crate) String);

/// A value of `D`, and how often it has been widened. A limit on the solver's work would not do, since
/// each domain has its own unit.
#[derive(Clone)]
pub(crate) struct Settling<D> {
    pub(crate) value: D,
    widenings: usize,
}

impl<D> Settling<D> {
    fn new(value: D) -> Self {
        Self { value, widenings: 0 }
    }
}

impl<D: Lattice + Debug> Lattice for Settling<D> {
    fn bottom() -> Self {
        Self::new(D::bottom())
    }

    fn top() -> Self {
        Self::new(D::top())
    }

    fn leq(&self, other: &Self) -> bool {
        self.value.leq(&other.value)
    }

    fn join(&mut self, other: &Self) -> Change {
        self.value.join(&other.value)
    }

    fn is_bottom(&self) -> bool {
        self.value.is_bottom()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self.value.equivalent(&other.value)
    }

    fn widen(&mut self, newer: &Self, thresholds: &Thresholds) {
        self.value.widen(&newer.value, thresholds);
        self.widenings += 1;
        if self.widenings > LIMIT.get() {
            resume_unwind(Box::new(Unsettled(format!("{:?}", self.value))));
        }
    }

    fn narrow(&mut self, newer: &Self) {
        self.value.narrow(&newer.value);
    }

    fn weight(&self) -> u64 {
        self.value.weight()
    }
}

impl<D: Transfer<S> + Debug, S> Transfer<S> for Settling<D> {
    fn apply(&mut self, statement: &S) {
        self.value.apply(statement);
    }

    fn initialize(&mut self, var: Var) {
        self.value.initialize(var);
    }
}

impl<D: Mix + Debug> Mix for Settling<D> {
    fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        // One type of closure, so that `D::retain` is compiled once.
        self.value.retain(&keep as &dyn Fn(Var) -> bool);
    }

    fn meet(&mut self, other: &Self) {
        self.value.meet(&other.value);
    }

    fn project(&self, vars: &VarSet) -> Self {
        Self::new(self.value.project(vars))
    }

    fn forget(&mut self, vars: &VarSet) {
        self.value.forget(vars);
    }

    fn mix(facts: &[&Self], regions: &[VarSet]) -> Self {
        Self::new(D::mix(&Vec::from_iter(facts.iter().map(|fact| &fact.value)), regions))
    }
}

impl<D: Debug> Debug for Settling<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}
