//! The suite that a user configures and runs.

use std::fmt::{self, Debug};

use ldrf_core::{Mix, Number, Numeric, Stmt, Transfer, Var, VarSet};
use ldrf_semantics::{Concrete, Env};
use proptest::strategy::{Just, Strategy};

use crate::erased::{Meaning, Membership, NumericTable, Store};
use crate::failure::Trials;
use crate::values::{Palette, Suite, holds};
use crate::{Failure, ProgramLaws, Programs};

/// A named group of laws.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Group {
    /// `leq` is an order that implies inclusion; `join` and `meet` lose no state; `join` reports change
    /// truthfully; no clone or query changes a value.
    Lattice,
    /// Widening covers both operands, and its chains settle.
    Widening,
    /// Narrowing stays between the common states and its first operand, and its chains settle.
    Narrowing,
    /// `apply`, `apply_by_cases`, `apply_backward` and `initialize` lose no state.
    Transfer,
    /// `retain`, `project`, `forget` and `mix` lose no state.
    Mix,
    /// The abstraction function and the membership test form a Galois connection. It needs
    /// [`Laws::with_abstraction`].
    Galois,
    /// The local condition for a consistent abstraction: abstracting the result of a concrete step
    /// gives no more than the abstract step does. It needs [`Laws::with_abstraction`].
    Consistency,
    /// The operations of [`Numeric`] lose no state. It needs [`Laws::numeric`].
    Numeric,
    /// The default analysis with this domain misses no reachable state of random concurrent programs,
    /// on the variables that a thread owns, and it settles. It takes one program for every eight cases.
    WholeProgram,
    /// A statement's `reads` and `writes` list all that its concrete meaning depends on and changes.
    Footprint,
    /// Equivalent inputs give equivalent results, however they were built. A sound domain may break it,
    /// so only [`Laws::with_precision`] and [`Laws::run_group`] run it.
    Precision,
}

const GROUPS: [Group; 11] = [
    Group::Footprint,
    Group::Lattice,
    Group::Transfer,
    Group::Mix,
    Group::Widening,
    Group::Narrowing,
    Group::Galois,
    Group::Consistency,
    Group::Numeric,
    Group::Precision,
    Group::WholeProgram,
];

/// The laws of domain `D` over statements `S`. The same seed always gives the same cases.
///
/// `LDRF_LAWS_CASES` in the environment raises the number of cases, and `LDRF_LAWS_SEED` replaces the
/// seed. No law waits for ever: if one case runs for 120 s, it is printed and the process ends.
/// `LDRF_LAWS_PATIENCE` sets other seconds, or with 0 no limit.
///
/// ```
/// use ldrf_domains::Intervals;
/// use ldrf_laws::{Group, Laws, satisfies};
///
/// let laws = Laws::numeric(satisfies::<Intervals>).with_seed(7);
/// assert_eq!(laws.run_group(Group::Widening), Ok(()));
/// ```
pub struct Laws<D, S: Concrete = Stmt> {
    suite: Suite<S>,
    meaning: Meaning<D, S::Value>,
    trials: Trials,
    is_precise: bool,
    programs: Programs<S>,
}

/// The membership test of a domain that its [`constraints`](Numeric::constraints) describe exactly.
pub fn satisfies<D: Numeric>(value: &D, state: &Env<Number>) -> bool {
    value.constraints().iter().all(|constraint| holds(constraint, state))
}

impl<D: Numeric + Transfer<Stmt> + Debug> Laws<D> {
    /// The laws of a numeric domain. Each case has three to five variables: integers, rationals or both,
    /// with low indices or with scattered ones up to 257.
    pub fn numeric(contains: impl Fn(&D, &Env<Number>) -> bool + 'static) -> Self {
        Self::from_parts(Suite::numeric(None), Programs::new(), Box::new(contains)).with_table()
    }

    /// The laws of a numeric domain over `vars`, which may be empty.
    pub fn numeric_over(
        vars: &[Var],
        contains: impl Fn(&D, &Env<Number>) -> bool + 'static,
    ) -> Self {
        Self::from_parts(Suite::numeric(Some(vars)), Programs::new(), Box::new(contains))
            .with_table()
    }

    fn with_table(mut self) -> Self {
        self.meaning.numeric = Some(NumericTable::new());
        self
    }
}

impl<D, S> Laws<D, S>
where
    D: Transfer<S> + Mix + Debug,
    S: Concrete + Clone + Debug + 'static,
{
    /// The number of cases for each group, unless [`with_cases`](Self::with_cases) sets another.
    pub const DEFAULT_CASES: u32 = 512;

    /// The laws for statements of your own. `statements` gives a strategy over the variables that it
    /// is handed: at least two, with indices up to 257. `contains` tells whether a concrete state belongs
    /// to a value.
    pub fn new<T: Strategy<Value = S> + 'static>(
        statements: impl Fn(&[Var]) -> T + 'static,
        contains: impl Fn(&D, &Env<S::Value>) -> bool + 'static,
    ) -> Self {
        let palettes = [[0, 1, 2], [1, 33, 65], [0, 1, 2], [1, 70, 257]].map(|indices| {
            let vars = Vec::from(indices.map(Var::integer));
            Palette {
                statements: statements(&vars).boxed(),
                states: Just(Env::new()).boxed(),
                vars,
            }
        });
        Self::from_parts(Suite::new(palettes.into()), Programs::of(statements), Box::new(contains))
    }

    fn from_parts(
        suite: Suite<S>,
        programs: Programs<S>,
        contains: Membership<D, S::Value>,
    ) -> Self {
        Self {
            suite,
            programs,
            meaning: Meaning { contains, abstraction: None, numeric: None },
            trials: Trials { cases: Self::DEFAULT_CASES, seed: 0 },
            is_precise: false,
        }
    }

    /// Tries this many cases for each group.
    pub fn with_cases(mut self, cases: u32) -> Self {
        self.trials.cases = cases;
        self
    }

    /// Tries other cases. The default seed is 0.
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.trials.seed = seed;
        self
    }

    /// Also tries these concrete states, beside those that the statements lead to.
    pub fn with_states(mut self, states: impl Strategy<Value = Env<S::Value>> + 'static) -> Self {
        let states = states.boxed();
        self.suite.palettes.iter_mut().for_each(|palette| palette.states = states.clone());
        self
    }

    /// Adds [`Group::Galois`] and [`Group::Consistency`]. `abstraction` gives the least value that
    /// contains some states and says nothing of variables outside the given set.
    pub fn with_abstraction(
        mut self,
        abstraction: impl Fn(&[Env<S::Value>], &VarSet) -> D + 'static,
    ) -> Self {
        self.meaning.abstraction = Some(Box::new(abstraction));
        self
    }

    /// Adds [`Group::Precision`], which finds a missing closure or a stale cache.
    pub fn with_precision(mut self) -> Self {
        self.is_precise = true;
        self
    }

    /// Runs every group that applies, for use in a `#[test]`.
    ///
    /// # Panics
    /// With the name of the first broken law and its smallest case.
    #[track_caller]
    pub fn check(&self) {
        if let Err(failure) = self.run() {
            panic!("{failure}");
        }
    }

    /// Runs every group that applies.
    ///
    /// # Errors
    /// The broken law about the most basic operation: if `join` loses states, that is the report, and
    /// not what becomes of `mix` or of a whole program.
    pub fn run(&self) -> Result<(), Failure> {
        let mut groups = Vec::from(GROUPS);
        groups
            .retain(|&it| self.lacks(it).is_none() && (self.is_precise || it != Group::Precision));
        self.run_groups(&groups)
    }

    /// Runs one group.
    ///
    /// # Errors
    /// The first broken law, or that the suite lacks what the group needs.
    pub fn run_group(&self, group: Group) -> Result<(), Failure> {
        let Some(needed) = self.lacks(group) else { return self.run_groups(&[group]) };
        Err(self.trials.failure(group, "the group applies", format!("it needs Laws::{needed}")))
    }

    /// The method that must be called before `group` can run.
    fn lacks(&self, group: Group) -> Option<&'static str> {
        match group {
            Group::Galois | Group::Consistency if self.meaning.abstraction.is_none() => {
                Some("with_abstraction")
            }
            Group::Numeric if self.meaning.numeric.is_none() => Some("numeric"),
            _ => None,
        }
    }

    fn run_groups(&self, groups: &[Group]) -> Result<(), Failure> {
        self.suite.run(&Store::new(&self.meaning), groups, self.trials)?;
        if groups.contains(&Group::WholeProgram) { self.run_on_programs() } else { Ok(()) }
    }

    fn run_on_programs(&self) -> Result<(), Failure> {
        let trials = self.trials.adjusted(Group::WholeProgram)?;
        ProgramLaws::on(self.programs.clone())
            .with_seed(trials.seed)
            .with_cases(trials.cases.div_ceil(8))
            .check_explained(&*self.meaning.contains, &|fact, state| {
                self.meaning.objection(fact, state)
            })
            .map_err(|failure| {
                let case = format!("{}\n{}", failure.case(), failure.reason());
                trials.failure(Group::WholeProgram, failure.law(), case)
            })
    }
}

impl<D, S: Concrete> Debug for Laws<D, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Laws").field("trials", &self.trials).finish_non_exhaustive()
    }
}
