//! A strategy for whole concurrent programs.

mod design;
pub(crate) mod explain;
mod generate;
mod lower;
mod names;
mod print;
mod random;
mod sharpen;
mod shrink;
mod syntax;

use std::fmt::{self, Debug};
use std::rc::Rc;

use ldrf_core::{Program, Stmt, Var};
use ldrf_semantics::{Concrete, Interleaving, Limits, Race, Semantics};
use proptest::strategy::{BoxedStrategy, NewTree, Strategy, ValueTree};
use proptest::test_runner::TestRunner;

use generate::Generator;
use random::Random;
use syntax::Tree;

/// Which programs are wanted. All but `Any` are picked by exploring their interleavings, and shrink
/// only to programs of the same kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Races {
    /// With or without races, and with finitely many states or not.
    #[default]
    Any,
    /// No data race; the regions that it declares may have races.
    RaceFree,
    /// Neither a data race nor a race on a region that it declares.
    RegionRaceFree,
    /// At least one data race.
    Racy,
}

type StatementStrategy<S> = dyn Fn(&[Var]) -> BoxedStrategy<S>;
type Sharpen<S> = fn(&mut Tree<S>, &Program<S>, Limits, &mut Random<'_>);

/// What only some analyses can handle, or need. With none, a seed gives the programs that it always gave.
#[derive(Clone, Copy, Debug, Default)]
struct Features {
    procedures: bool,
    protocols: bool,
    synchronisation: bool,
}

#[derive(Clone)]
enum Statements<S> {
    Numeric(fn(Stmt) -> S),
    Custom(Rc<StatementStrategy<S>>),
}

/// A proptest strategy for programs of two to four threads.
///
/// They have branches, loops, nested and overlapping locks, atomic sections, try-locks, regions, locals,
/// and conditional, nested and repeated spawns and joins. With [`Stmt`] they also have conditions,
/// assertions and hand-off through a flag. A program shrinks to a few lines.
///
/// ```
/// use ldrf_laws::{Programs, Races};
/// use proptest::prelude::*;
///
/// proptest!(ProptestConfig::with_cases(5), |(case in Programs::new().with_races(Races::Racy))| {
///     prop_assert!(case.program().threads().len() >= 2);
///     prop_assert!(case.to_string().contains("thread t0"));
/// });
/// ```
#[derive(Clone)]
pub struct Programs<S = Stmt> {
    statements: Statements<S>,
    races: Races,
    features: Features,
    pub(crate) limits: Limits,
    sharpen: Option<Sharpen<S>>,
}

impl Programs {
    /// Programs of numeric statements.
    pub fn new() -> Self {
        Self::from_statements(Statements::Numeric(|statement| statement))
    }

    /// Fits each `check` to the program's executions, so that most fail, but only just. It takes one
    /// more exploration for each program.
    pub fn with_sharp_assertions(mut self) -> Self {
        self.sharpen = Some(sharpen::sharpen);
        self
    }

    /// Makes most programs protocols: replicated threads that take turns by guards on shared values and
    /// atomic sections, as in a spin lock or a ticket lock. Some have a small mistake.
    pub fn with_protocols(mut self) -> Self {
        self.features.protocols = true;
        self
    }
}

impl Default for Programs {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> Programs<S> {
    /// Programs of your own statements. `statements` is given the integer variables that may be used at
    /// some point, at least two. A statement that uses others, or checks an assertion, is left out.
    pub fn of<T>(statements: impl Fn(&[Var]) -> T + 'static) -> Self
    where
        T: Strategy<Value = S> + 'static,
    {
        Self::from_statements(Statements::Custom(Rc::new(move |vars| statements(vars).boxed())))
    }

    fn from_statements(statements: Statements<S>) -> Self {
        let limits = Limits::new().with_states(2000).with_instances(3).with_call_depth(6);
        Self { statements, races: Races::Any, features: Features::default(), limits, sharpen: None }
    }

    /// Sets which programs are wanted.
    pub fn with_races(mut self, races: Races) -> Self {
        self.races = races;
        self
    }

    /// Adds procedures and a per-thread variable. Procedures are shared between threads, recurse, take
    /// locks that others release, spawn and join. With [`Stmt`] they have parameters and results.
    pub fn with_procedures(mut self) -> Self {
        self.features.procedures = true;
        self
    }

    /// Adds shared holds, a family of locks, touches, and locks held across a spawn. With [`Stmt`] it
    /// also adds a semaphore, a condition variable, a barrier and a channel.
    pub fn with_synchronisation(mut self) -> Self {
        self.features.synchronisation = true;
        self
    }

    /// Sets how far a program is explored: by default 2,000 states, 3 instances of a thread and 6 nested
    /// calls. A program counts as free of races only if it stays within them.
    pub fn with_limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }
}

impl<S> Debug for Programs<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Programs");
        fields.field("races", &self.races).field("features", &self.features);
        fields.field("limits", &self.limits).finish_non_exhaustive()
    }
}

impl Races {
    fn admits<S: Concrete>(self, program: &Program<S>, limits: Limits) -> bool {
        if self == Self::Any {
            return true;
        }
        let reachable = Interleaving::new(program).explore(limits);
        match self {
            Self::Racy => !Race::on_variables(program, &reachable).is_empty(),
            _ if reachable.cutoff().is_some() => false,
            Self::RaceFree => Race::on_variables(program, &reachable).is_empty(),
            _ => Race::on_regions(program, &reachable).is_empty(),
        }
    }
}

impl<S: Concrete + Clone + Debug + 'static> Strategy for Programs<S> {
    type Tree = Box<dyn ValueTree<Value = TestProgram<S>>>;
    type Value = TestProgram<S>;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        for _ in 0..MAX_ATTEMPTS {
            let mut case =
                TestProgram::new(Generator::tree(Random(runner), &self.statements, self.features))?;
            if !self.races.admits(&case.program, self.limits) {
                continue;
            }
            if let Some(sharpen) = self.sharpen {
                sharpen(&mut case.tree, &case.program, self.limits, &mut Random(runner));
                case = TestProgram::new(case.tree)?;
            }
            let (races, limits) = (self.races, self.limits);
            return Ok(Box::new(Shrinker { failing: case, tried: None, next: 0, races, limits }));
        }
        Err(format!("none of {MAX_ATTEMPTS} programs was {:?}", self.races).into())
    }
}

const MAX_ATTEMPTS: usize = 500;

/// A generated program. It prints as `.ldrf` text, with statements of other types than [`Stmt`] in
/// their `Debug` form.
#[derive(Clone)]
pub struct TestProgram<S = Stmt> {
    tree: Tree<S>,
    program: Program<S>,
}

impl<S> TestProgram<S> {
    /// Its graph.
    pub fn program(&self) -> &Program<S> {
        &self.program
    }
}

impl<S: Concrete + Clone> TestProgram<S> {
    fn new(tree: Tree<S>) -> Result<Self, String> {
        Ok(Self { program: lower::lower(&tree)?, tree })
    }
}

impl<S: Concrete + Clone + Debug> fmt::Display for TestProgram<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&print::Text { tree: &self.tree, program: &self.program }, f)
    }
}

impl<S: Concrete + Clone + Debug> Debug for TestProgram<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

/// Tries the edits of the smallest failing program in turn, until a whole round keeps none.
struct Shrinker<S> {
    failing: TestProgram<S>,
    /// The edit under test, and how many in a row were tried before it.
    tried: Option<(TestProgram<S>, usize)>,
    next: usize,
    races: Races,
    limits: Limits,
}

impl<S: Concrete + Clone> Shrinker<S> {
    fn try_next(&mut self, rejected: usize) -> bool {
        let edits = shrink::simpler(&self.failing.tree);
        self.tried = (rejected..edits.len()).find_map(|offset| {
            let case = TestProgram::new(edits[(self.next + offset) % edits.len()].clone()).ok()?;
            self.races.admits(&case.program, self.limits).then_some((case, offset))
        });
        self.tried.is_some()
    }
}

impl<S: Concrete + Clone + Debug> ValueTree for Shrinker<S> {
    type Value = TestProgram<S>;

    fn current(&self) -> TestProgram<S> {
        self.tried.as_ref().map_or(&self.failing, |(case, _)| case).clone()
    }

    fn simplify(&mut self) -> bool {
        if let Some((case, offset)) = self.tried.take() {
            (self.failing, self.next) = (case, self.next + offset);
        }
        self.try_next(0)
    }

    fn complicate(&mut self) -> bool {
        self.tried.take().is_some_and(|(_, offset)| self.try_next(offset + 1))
    }
}
