//! The three traits that the solver asks of a domain.

use crate::{Thresholds, Var, VarSet};

/// Whether an operation changed the meaning of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Change {
    /// It means what it meant before.
    Unchanged,
    /// It has grown.
    Changed,
}

impl Change {
    /// `Changed` if `changed` holds.
    #[inline]
    pub const fn when(changed: bool) -> Self {
        if changed { Self::Changed } else { Self::Unchanged }
    }

    /// Whether it is `Changed`.
    #[inline]
    pub const fn is_changed(self) -> bool {
        matches!(self, Self::Changed)
    }
}

impl std::ops::BitOr for Change {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self::when(self.is_changed() || other.is_changed())
    }
}

/// Values that stand for sets of states, ordered by inclusion.
pub trait Lattice: Clone {
    /// No state: the code is unreachable.
    fn bottom() -> Self;

    /// Every state: nothing is known.
    fn top() -> Self;

    /// Whether every state of `self` is a state of `other`. It may say `false` when unsure.
    fn leq(&self, other: &Self) -> bool;

    /// Adds the states of `other`, and reports `Unchanged` exactly if `other.leq(self)` held.
    fn join(&mut self, other: &Self) -> Change;

    /// Whether it is known to have no state.
    fn is_bottom(&self) -> bool {
        self.leq(&Self::bottom())
    }

    /// Whether each contains the other.
    fn equivalent(&self, other: &Self) -> bool {
        self.leq(other) && other.leq(self)
    }

    /// Adds the states of `newer`, which need not contain `self`, and enough others that any chain of
    /// widenings with the same `thresholds` settles.
    ///
    /// The default is the join, which is right only if the lattice has no infinite rising chain.
    fn widen(&mut self, newer: &Self, thresholds: &Thresholds) {
        let _ = thresholds;
        self.join(newer);
    }

    /// Drops some states that `newer` lacks, and none that it has, such that any chain of narrowings
    /// settles. The default drops nothing.
    fn narrow(&mut self, newer: &Self) {
        let _ = newer;
    }

    /// The rough cost of an operation on a few of this value's variables, where 1 is a few map
    /// look-ups. It takes constant time and depends on no clock, so that budgets are deterministic.
    fn weight(&self) -> u64 {
        1
    }

    /// The work that operations have done on this thread so far beyond what [`weight`](Self::weight)
    /// foresees, in its unit. A solver charges the increase. Only a domain in which light operands can
    /// make a costly operation needs it.
    fn effort() -> u64 {
        0
    }
}

/// The effect of statements of type `S` on a domain.
pub trait Transfer<S>: Lattice {
    /// Replaces the states by all that `statement` can lead to from them.
    fn apply(&mut self, statement: &S);

    /// Records that `var`, of which nothing is known yet, has the value with which variables start.
    /// The default records nothing, which is sound.
    fn initialize(&mut self, var: Var) {
        let _ = var;
    }

    /// Like [`apply`](Self::apply), but adds the result to `cases` in parts, for a caller that can keep
    /// them apart: the two sides of `x != y`, say. The default adds one part.
    fn apply_by_cases(&self, statement: &S, cases: &mut Vec<Self>) {
        let mut result = self.clone();
        result.apply(statement);
        cases.push(result);
    }

    /// Replaces the states by all from which `statement` can lead to one of them, for a backward
    /// analysis. The default gives up, which is sound: the analysis itself keeps what the statement does
    /// not write.
    fn apply_backward(&mut self, statement: &S) {
        let _ = statement;
        if !self.is_bottom() {
            *self = Self::top();
        }
    }
}

/// What it takes to carry facts from one thread to another.
pub trait Mix: Lattice {
    /// Drops all knowledge of the variables that `keep` rejects. Bottom stays bottom.
    fn retain(&mut self, keep: impl Fn(Var) -> bool);

    /// Drops some or all of the states that `other` lacks, and none that it has.
    fn meet(&mut self, other: &Self);

    /// What is known of `vars` alone. Override it to take time in `vars` rather than in `self`.
    fn project(&self, vars: &VarSet) -> Self {
        let mut projection = self.clone();
        projection.retain(|var| vars.contains(var));
        projection
    }

    /// Drops all knowledge of `vars`. Override it to take time in `vars` rather than in `self`.
    fn forget(&mut self, vars: &VarSet) {
        self.retain(|var| !vars.contains(var));
    }

    /// The states in which each region has the values that it has in some state of some fact.
    ///
    /// Relations within a region survive, relations between regions do not, and nothing is known of a
    /// variable in no region. Regions may overlap.
    fn mix(facts: &[&Self], regions: &[VarSet]) -> Self {
        if facts.iter().all(|fact| fact.is_bottom()) {
            return Self::bottom();
        }
        let mut mixed = Self::top();
        for region in regions {
            let mut joined = Self::bottom();
            for fact in facts {
                joined.join(&fact.project(region));
            }
            mixed.meet(&joined);
        }
        mixed
    }
}
