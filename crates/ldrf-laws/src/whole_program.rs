//! Laws that judge an analysis of whole programs against all interleavings.

use std::fmt::{self, Debug};
use std::panic::{AssertUnwindSafe, catch_unwind};

use ldrf_core::{AssertionId, Constraint, Mix, NodeId, Program, Scope, Stmt, Transfer, Var};
use ldrf_scfg::{Solution, Solver};
use ldrf_semantics::{Concrete, Env, ExactOwnership, Exploration, Interleaving, Semantics, State};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use crate::claims::{Claim, Inquiry, Query, claims_of, judge};
use crate::failure::{panic_message, setting};
use crate::programs::explain::{describe, place};
use crate::settling::{MAX_WIDENINGS, Settling, Unsettled, impatiently};
use crate::watchdog::Watchdog;
use crate::{Programs, TestProgram};

/// Runs laws on random programs, and shrinks the first that breaks one.
///
/// `LDRF_LAWS_CASES` in the environment raises the number of programs, and `LDRF_LAWS_SEED` replaces
/// the seed. A program with too many states is judged on those that were reached. If one program takes
/// 120 s, it is printed and the process ends; `LDRF_LAWS_PATIENCE` sets other seconds, or with 0 no limit.
///
/// ```
/// use ldrf_laws::ProgramLaws;
///
/// // An analysis that proves whatever it is asked.
/// let failure = ProgramLaws::new()
///     .check_verdicts(|program| program.assertions().map(|(id, _)| id).collect())
///     .unwrap_err();
/// assert_eq!(failure.law(), "a proved assertion never fails");
/// assert!(failure.case().lines().count() < 10);
/// ```
#[derive(Clone, Debug)]
pub struct ProgramLaws<S = Stmt> {
    programs: Programs<S>,
    cases: u32,
    seed: u64,
    bytes: Option<Vec<u8>>,
}

/// A broken law, with the smallest program that was found to break it.
#[derive(Clone, PartialEq, Eq)]
pub struct ProgramFailure {
    law: String,
    case: String,
    reason: String,
}

impl ProgramFailure {
    /// The name of the law.
    pub fn law(&self) -> &str {
        &self.law
    }

    /// The program, as `.ldrf` text. It is empty if no program could be made.
    pub fn case(&self) -> &str {
        &self.case
    }

    /// What the analysis claimed, and the execution that shows otherwise.
    pub fn reason(&self) -> &str {
        &self.reason
    }
}

impl fmt::Display for ProgramFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the law \"{}\" is broken by\n\n{}\n{}", self.law, self.case, self.reason)
    }
}

/// The same as `Display`, so that `unwrap` and `?` in a test show the program.
impl Debug for ProgramFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for ProgramFailure {}

impl ProgramLaws {
    /// The laws on [`Programs::new`].
    pub fn new() -> Self {
        Self::on(Programs::new())
    }

    /// No assertion that `proved` lists can fail. The programs get
    /// [sharp assertions](Programs::with_sharp_assertions).
    ///
    /// # Errors
    /// The smallest program that was found to break the law.
    pub fn check_verdicts(
        &self,
        proved: impl Fn(&Program) -> Vec<AssertionId>,
    ) -> Result<(), ProgramFailure> {
        let sharp =
            Self { programs: self.programs.clone().with_sharp_assertions(), ..self.clone() };
        sharp.check("a proved assertion never fails", |program, reachable| {
            let refuted = |id| Some((id, reachable.failure(id)?));
            proved(program).into_iter().find_map(refuted).map_or(Ok(()), |(id, trace)| {
                let steps = describe(program, &trace);
                Err(format!("assertion {id}, counted from a0, is proved but fails in:\n{steps}"))
            })
        })
    }
}

impl Default for ProgramLaws {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: Concrete + Clone + Debug + 'static> ProgramLaws<S> {
    /// The laws on 500 of these programs.
    pub fn on(programs: Programs<S>) -> Self {
        Self { programs, cases: 500, seed: 0, bytes: None }
    }

    /// Sets the number of programs.
    pub fn with_cases(mut self, cases: u32) -> Self {
        self.cases = cases;
        self
    }

    /// Sets the seed, which decides the programs.
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Checks one program only, made from `bytes`, as a fuzzer needs: similar bytes give similar
    /// programs. The environment then has no say.
    pub fn with_bytes(mut self, bytes: &[u8]) -> Self {
        self.bytes = Some(bytes.to_vec());
        self
    }

    /// Whenever a thread is at a node, the fact for that node contains what the thread sees.
    ///
    /// `analyse` gives a fact for each node, in order, that speaks only of variables which the thread
    /// owns there. The fact for a node of a procedure must hold in every call, by every thread, and is
    /// judged on the locals of the latest call. `contains` is the domain's membership test.
    ///
    /// # Errors
    /// The smallest program that was found to break the law.
    pub fn check_facts<F: Debug>(
        &self,
        analyse: impl Fn(&Program<S>) -> Vec<F>,
        contains: impl Fn(&F, &Env<S::Value>) -> bool,
    ) -> Result<(), ProgramFailure> {
        self.check(SOUND_FACTS, |program, reachable| {
            let facts = analyse(program);
            if facts.len() != program.nodes().len() {
                return Err(format!("{} facts for {} nodes", facts.len(), program.nodes().len()));
            }
            let claims: Vec<_> =
                facts.into_iter().map(|fact| vec![Claim::Always(Query::Node, fact)]).collect();
            judge(program, reachable, &claims, &contains, &|_, _| None)
        })
    }

    /// Like [`check_facts`](Self::check_facts) for the solver, as `solve` sets it up. Both
    /// [`Solution::fact`] and [`Solution::operands`] are judged, and in a procedure also their parts
    /// [by context](Solution::facts_by_context).
    ///
    /// ```
    /// use ldrf_core::Numeric;
    /// use ldrf_domains::Intervals;
    /// use ldrf_laws::ProgramLaws;
    /// use ldrf_scfg::Solver;
    ///
    /// ProgramLaws::new().with_cases(20).check_solver(
    ///     |program| Solver::new(program).solve::<Intervals>(),
    ///     |fact, env| fact.constraints().iter().all(|it| it.holds(|var| env.get(var))),
    /// )?;
    /// # Ok::<(), ldrf_laws::ProgramFailure>(())
    /// ```
    ///
    /// # Errors
    /// The smallest program that was found to break the law.
    pub fn check_solver<D: Transfer<S> + Mix + Debug>(
        &self,
        solve: impl Fn(&Program<S>) -> Solution<'_, D, S>,
        contains: impl Fn(&D, &Env<S::Value>) -> bool,
    ) -> Result<(), ProgramFailure> {
        self.check(SOUND_FACTS, |program, reachable| {
            judge(program, reachable, &claims_of(&solve(program)), &contains, &|_, _| None)
        })
    }

    /// Like [`check_solver`](Self::check_solver) for the default solve in `D`, which must also settle: a
    /// fact that still grows after 100 widenings is a failure.
    ///
    /// # Errors
    /// The smallest program that was found to break one of the two laws.
    pub fn check_domain<D: Transfer<S> + Mix + Debug>(
        &self,
        contains: impl Fn(&D, &Env<S::Value>) -> bool,
    ) -> Result<(), ProgramFailure> {
        self.check_explained(&contains, &|_, _| None)
    }

    pub(crate) fn check_explained<D: Transfer<S> + Mix + Debug>(
        &self,
        contains: Inquiry<'_, D, S::Value, bool>,
        objection: Inquiry<'_, D, S::Value, Option<Constraint>>,
    ) -> Result<(), ProgramFailure> {
        self.check(SOUND_FACTS, |program, reachable| {
            judge(
                program,
                reachable,
                &claims_of(&Solver::new(program).solve::<Settling<D>>()),
                &|fact, state| contains(&fact.value, state),
                &|fact, state| objection(&fact.value, state),
            )
        })
    }

    /// A static ownership claims no more than [`ExactOwnership`]. `analyse` gives its test of whether a
    /// shared variable is owned at a node.
    ///
    /// # Errors
    /// The smallest program that was found to break the law.
    pub fn check_ownership<F: Fn(NodeId, Var) -> bool>(
        &self,
        analyse: impl Fn(&Program<S>) -> F,
    ) -> Result<(), ProgramFailure> {
        self.check("static ownership is within exact ownership", |program, reachable| {
            let (claims, exact) = (analyse(program), ExactOwnership::of(program, reachable));
            for info in program.vars().iter().filter(|info| info.scope == Scope::Shared) {
                let wrong = |node: &NodeId| claims(*node, info.var) && !exact.owns(*node, info.var);
                if let Some(node) = program.nodes().find(wrong) {
                    let (name, place) = (&info.name, place(program, node));
                    return Err(format!("`{name}` is claimed {place}, where a read would race"));
                }
            }
            Ok(())
        })
    }

    fn cases_and_source(&self) -> Result<(u64, TestRng), String> {
        if let Some(bytes) = &self.bytes {
            return Ok((1, TestRng::from_seed(RngAlgorithm::PassThrough, bytes)));
        }
        let cases = setting("LDRF_LAWS_CASES")?.unwrap_or(0).max(self.cases.into());
        let seed = setting("LDRF_LAWS_SEED")?.unwrap_or(self.seed);
        Ok((cases, TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4))))
    }

    /// A law of your own: `holds` is given each program and its interleavings, and says what is wrong.
    /// A panic counts as a failure.
    ///
    /// # Errors
    /// The smallest program that was found to break the law, or a bad value in the environment.
    pub fn check(
        &self,
        law: &str,
        holds: impl Fn(&Program<S>, &Exploration<State<S::Value>>) -> Result<(), String>,
    ) -> Result<(), ProgramFailure> {
        self.search(law, &holds)
    }

    fn search(&self, law: &str, holds: Law<'_, S>) -> Result<(), ProgramFailure> {
        let not_run = |reason| ProgramFailure { law: law.to_owned(), case: String::new(), reason };
        let (cases, random) = self.cases_and_source().map_err(not_run)?;
        // A fuzzer keeps time itself.
        let watchdog = if self.bytes.is_some() {
            Watchdog::OFF
        } else {
            Watchdog::start().map_err(not_run)?
        };
        let mut runner = TestRunner::new_with_rng(Config::default(), random);
        let fault = |case: TestProgram<S>| {
            let text = case.to_string();
            watchdog.watch(text.clone());
            let reachable = Interleaving::new(case.program()).explore(self.programs.limits);
            let (law, reason) = match catch_unwind(AssertUnwindSafe(|| {
                holds(case.program(), &reachable)
            })) {
                Ok(verdict) => (law, verdict.err()?),
                Err(panic) => match panic.downcast_ref() {
                    Some(Unsettled(fact)) => (
                        SETTLES,
                        format!("a fact still grows after {MAX_WIDENINGS} widenings, at {fact}"),
                    ),
                    None => (law, format!("it panicked: {}", panic_message(&*panic))),
                },
            };
            Some(ProgramFailure { law: law.to_owned(), case: text, reason })
        };
        for _ in 0..cases {
            let mut tree =
                self.programs.new_tree(&mut runner).map_err(|e| not_run(e.to_string()))?;
            let Some(first) = fault(tree.current()) else { continue };
            let mut shrink = || {
                let (mut smallest, mut has_candidate) = (None, tree.simplify());
                while has_candidate {
                    let case = tree.current();
                    has_candidate = match fault(case.clone()) {
                        Some(simpler) if simpler.law == first.law => {
                            smallest = Some(case);
                            tree.simplify()
                        }
                        _ => tree.complicate(),
                    };
                }
                smallest
            };
            let smallest = if first.law == SETTLES { impatiently(shrink) } else { shrink() };
            return Err(smallest.and_then(fault).unwrap_or(first));
        }
        Ok(())
    }
}

type Law<'a, S> =
    &'a dyn Fn(&Program<S>, &Exploration<State<<S as Concrete>::Value>>) -> Result<(), String>;

const SETTLES: &str = "the analysis settles";
const SOUND_FACTS: &str = "facts are sound on owned variables";
