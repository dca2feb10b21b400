//! Races and deadlocks that locks and thread order do not rule out.

mod cycles;
mod deadlocks;
mod gates;
mod may_hold;
mod members;
mod races;
mod standpoints;

use std::fmt;
use std::sync::{Arc, OnceLock};

use ldrf_core::{EdgeId, LockId, LockMode, Program, Statement, Stmt, ThreadId, Var};

pub use self::deadlocks::{DeadlockCandidate, DeadlockKind};
use self::races::AccessTable;
pub use self::races::RaceCandidate;
use self::standpoints::Survey;

/// Where a thread stands in a race or a deadlock.
///
/// It stands for a class of steps that locks and thread order do not tell apart, and describes one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Site {
    /// The step that it is about to take.
    pub edge: EdgeId,
    /// All steps of the class, in increasing order. A proof must rule out each of them.
    pub edges: Arc<[EdgeId]>,
    /// A thread that takes `edge`.
    pub thread: ThreadId,
    /// The locks that it surely holds. In a race they include the families that guard the access, and
    /// in a deadlock the lock that is waited for.
    pub locks: Vec<(LockId, LockMode)>,
    /// Calls that lead from the thread's body to `edge`, the outermost first.
    pub calls: Vec<EdgeId>,
}

/// The races and deadlocks that locks and thread order do not rule out.
///
/// None is missed: a variable without a candidate has no race, and a program without a deadlock
/// candidate has no deadlock. No value is looked at, so a candidate may be false.
///
/// ```
/// use ldrf_scfg::{Candidates, DeadlockKind};
///
/// let program = ldrf_frontend::parse_ldrf("two.ldrf", "
///     thread t { acquire(a); acquire(b); x++; release(b); release(a); y++; }
///     thread u { acquire(b); acquire(a); x++; y++; release(a); release(b); }").unwrap();
/// let candidates = Candidates::of(&program);
///
/// let y = program.find_var("y").unwrap();
/// assert!(candidates.racy_vars().eq([y]));
/// let race = candidates.races(y).next().unwrap();
/// assert_eq!([race.write.locks.len(), race.other.locks.len()], [0, 2]);
/// assert_eq!(candidates.deadlocks()[0].kind, DeadlockKind::Cycle);
/// ```
pub struct Candidates<'p, S = Stmt> {
    survey: Survey<'p, S>,
    accesses: OnceLock<AccessTable>,
}

impl<'p, S: Statement> Candidates<'p, S> {
    /// Finds out who runs what under which locks, in time near linear in the program.
    pub fn of(program: &'p Program<S>) -> Self {
        Self { survey: Survey::of(program), accesses: OnceLock::new() }
    }

    /// The variables that have a race candidate, in increasing order. Those for
    /// [bookkeeping](ldrf_core::Role::Bookkeeping) never do.
    pub fn racy_vars(&self) -> impl Iterator<Item = Var> {
        let vars = self.survey.activations.program.vars().iter().map(|info| info.var);
        vars.filter(|&var| self.accesses().pairs(var).next().is_some())
    }

    /// All pairs of classes of steps that may race on `var`. Their number can be quadratic in its
    /// accesses, so each is made only when it is asked for.
    pub fn races(&self, var: Var) -> impl Iterator<Item = RaceCandidate> {
        let accesses = self.accesses();
        accesses.pairs(var).map(move |pair| accesses.describe(&self.survey, var, pair))
    }

    /// The ways in which threads may wait for ever for locks and joins, or release what they do not
    /// hold. The search for cycles does a bounded amount of work; see [`DeadlockKind::Tangle`].
    pub fn deadlocks(&self) -> Vec<DeadlockCandidate> {
        deadlocks::find(&self.survey)
    }

    fn accesses(&self) -> &AccessTable {
        self.accesses.get_or_init(|| AccessTable::of(&self.survey))
    }
}

impl<S> fmt::Debug for Candidates<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Candidates").finish_non_exhaustive()
    }
}
