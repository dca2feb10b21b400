//! The suite that a user configures and runs.

use std::fmt::{self, Debug};

use ldrf_core::{Mix, Number, Numeric, Stmt, Transfer, Var, VarSet};
use ldrf_scfg::Solver;
use ldrf_semantics::{Concrete, Env};
use proptest::strategy::{BoxedStrategy, Just, Strategy};

use crate::failure::Trials;
use crate::{Failure, ProgramLaws, Programs, strategies, values};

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
    /// `apply`, `apply_by_cases` and `initialize` lose no state.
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
    /// on the variables that a thread owns. It takes one program for every four cases.
    WholeProgram,
}

const GROUPS: &[Group] = &[
    Group::Lattice,
    Group::Transfer,
    Group::Mix,
    Group::Widening,
    Group::Narrowing,
    Group::Galois,
    Group::Consistency,
    Group::Numeric,
    Group::WholeProgram,
];

type Membership<D, V> = Box<dyn Fn(&D, &Env<V>) -> bool>;
type Abstraction<D, V> = Box<dyn Fn(&[Env<V>], &VarSet) -> D>;
type Check<D, S> = fn(&Laws<D, S>, &[Var]) -> Result<(), Failure>;

/// The laws of domain `D` over statements `S`. The same seed always gives the same cases.
///
/// `LDRF_LAWS_CASES` in the environment raises the number of cases, and `LDRF_LAWS_SEED` replaces the
/// seed.
///
/// ```
/// use ldrf_domains::Intervals;
/// use ldrf_laws::{Group, Laws, satisfies};
///
/// let laws = Laws::numeric(satisfies::<Intervals>).with_seed(7);
/// assert_eq!(laws.run_group(Group::Widening), Ok(()));
/// ```
pub struct Laws<D, S: Concrete = Stmt> {
    pub(crate) statements: BoxedStrategy<S>,
    pub(crate) states: BoxedStrategy<Env<S::Value>>,
    pub(crate) contains: Membership<D, S::Value>,
    pub(crate) abstraction: Option<Abstraction<D, S::Value>>,
    pub(crate) trials: Trials,
    /// The numeric laws, which only `Self::numeric` can name, and their variables.
    numeric: Option<(Check<D, S>, Vec<Var>)>,
    programs: Programs<S>,
}

/// The membership test of a domain that its [`constraints`](Numeric::constraints) describe exactly.
pub fn satisfies<D: Numeric>(value: &D, state: &Env<Number>) -> bool {
    value.constraints().iter().all(|constraint| constraint.holds(|var| state.get(var)))
}

impl<D: Numeric + Transfer<Stmt> + Debug> Laws<D> {
    /// The laws of a numeric domain, over three integer variables and two rational ones.
    pub fn numeric(contains: impl Fn(&D, &Env<Number>) -> bool + 'static) -> Self {
        let vars = [0, 1, 2].map(Var::integer).into_iter().chain([3, 4].map(Var::rational));
        Self::numeric_over(&vars.collect::<Vec<_>>(), contains)
    }

    /// The laws of a numeric domain over `vars`, which may be empty.
    pub fn numeric_over(
        vars: &[Var],
        contains: impl Fn(&D, &Env<Number>) -> bool + 'static,
    ) -> Self {
        let laws = Self::from_parts(strategies::stmts(vars), Programs::new(), contains);
        Self {
            numeric: Some((values::check_numeric, vars.to_vec())),
            ..laws.with_states(strategies::states(vars))
        }
    }
}

impl<D, S> Laws<D, S>
where
    D: Transfer<S> + Mix + Debug,
    S: Concrete + Clone + Debug + 'static,
{
    /// The number of cases for each group, unless [`with_cases`](Self::with_cases) sets another.
    pub const DEFAULT_CASES: u32 = 256;

    /// The laws for statements of your own. `statements` gives a strategy over the variables that it
    /// is handed, at least two; `contains` tells whether a concrete state belongs to a value.
    pub fn new<T: Strategy<Value = S> + 'static>(
        statements: impl Fn(&[Var]) -> T + 'static,
        contains: impl Fn(&D, &Env<S::Value>) -> bool + 'static,
    ) -> Self {
        let over_three = statements(&[0, 1, 2].map(Var::integer)).boxed();
        Self::from_parts(over_three, Programs::of(statements), contains)
    }

    fn from_parts(
        statements: BoxedStrategy<S>,
        programs: Programs<S>,
        contains: impl Fn(&D, &Env<S::Value>) -> bool + 'static,
    ) -> Self {
        Self {
            statements,
            programs,
            states: Just(Env::new()).boxed(),
            contains: Box::new(contains),
            abstraction: None,
            trials: Trials { cases: Self::DEFAULT_CASES, seed: 0 },
            numeric: None,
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
        self.states = states.boxed();
        self
    }

    /// Adds [`Group::Galois`] and [`Group::Consistency`]. `abstraction` gives the least value that
    /// contains some states and says nothing of variables outside the given set.
    pub fn with_abstraction(
        mut self,
        abstraction: impl Fn(&[Env<S::Value>], &VarSet) -> D + 'static,
    ) -> Self {
        self.abstraction = Some(Box::new(abstraction));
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
    /// The first broken law.
    pub fn run(&self) -> Result<(), Failure> {
        GROUPS.iter().filter_map(|group| self.try_group(*group)).collect()
    }

    /// Runs one group.
    ///
    /// # Errors
    /// The first broken law, or that the suite lacks what the group needs.
    pub fn run_group(&self, group: Group) -> Result<(), Failure> {
        self.try_group(group).unwrap_or_else(|| {
            let needed = if group == Group::Numeric { "numeric" } else { "with_abstraction" };
            Err(self.trials.failure(group, "the group applies", format!("it needs Laws::{needed}")))
        })
    }

    /// `None` if the group does not apply.
    fn try_group(&self, group: Group) -> Option<Result<(), Failure>> {
        let on_values = |laws| Some(values::check(self, group, laws));
        match group {
            Group::Lattice => on_values(values::lattice),
            Group::Widening => on_values(values::widening),
            Group::Narrowing => on_values(values::narrowing),
            Group::Transfer => on_values(values::transfer),
            Group::Mix => on_values(values::mix),
            Group::Galois | Group::Consistency if self.abstraction.is_none() => None,
            Group::Galois => on_values(values::galois),
            Group::Consistency => on_values(values::consistency),
            Group::Numeric => self.numeric.as_ref().map(|(check, vars)| check(self, vars)),
            Group::WholeProgram => Some(self.run_on_programs()),
        }
    }

    fn run_on_programs(&self) -> Result<(), Failure> {
        let trials = self.trials.adjusted(Group::WholeProgram)?;
        ProgramLaws::on(self.programs.clone())
            .with_seed(trials.seed)
            .with_cases(trials.cases.div_ceil(4))
            .check_solver(|program| Solver::new(program).solve(), &self.contains)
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
