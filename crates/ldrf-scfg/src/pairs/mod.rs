//! Facts about several thread instances at once, for order that rests on values.
//!
//! `points` unfolds each thread by the locks that it holds, and `cuts` picks the few points at which
//! threads need to be interleaved: the *places*. The code from one place to the next is a *block*. A
//! *view* is a fact about any instances that are at given places. `blocks` runs one instance in front of
//! others, and `fixpoint` does so until no view grows.

mod blocks;
mod copies;
mod counters;
mod cuts;
mod fixpoint;
mod flags;
mod flows;
mod liveness;
mod places;
mod points;
mod seniority;
mod snapshots;
mod solution;
mod views;

use std::fmt;
use std::time::Instant;

use ldrf_core::{Mix, Numeric, Rename, Statement, Transfer};

use crate::Solver;
use crate::solve::Budget;
use blocks::{Blocks, Operations};
use counters::Counting;
use flags::Flags;
use places::{Method, Places};
pub use solution::PairSolution;

/// Why a program is not analysed by pairs or with thread counters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Declined {
    /// It has procedures. [Inline](ldrf_core::Program::inline) them first.
    Calls,
    /// The threads have more than 20,000 steps or 2,048 locals, or one has over 16 shared holds.
    TooLarge,
    /// There are more than 256 places at which threads can come between each other.
    TooManyPlaces,
    /// It would take more than 12 thread counters.
    TooManyCounters,
}

impl fmt::Display for Declined {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Calls => "it has a recursion, or calls that are not inlined",
            Self::TooLarge => "it has too many steps or locals",
            Self::TooManyPlaces => "its threads interleave at too many places",
            Self::TooManyCounters => "it needs too many thread counters",
        })
    }
}

impl std::error::Error for Declined {}

impl<'p, S: Statement> Solver<'p, '_, S> {
    /// Finds what holds of any two thread instances, for any number of threads.
    ///
    /// It proves order that rests on values, such as a lock made of a flag. A round takes time cubic in
    /// the places at which threads interfere, so give it a work limit. Of the solver's settings it uses
    /// the limits, the thresholds and the widening delay, for which 3 is a good value.
    ///
    /// ```
    /// use ldrf_core::{Statement, Numeric};
    /// use ldrf_domains::Octagon;
    /// use ldrf_scfg::Solver;
    ///
    /// let program = ldrf_frontend::parse_ldrf("flag.ldrf", "
    ///     thread main { while (*) { spawn(worker); } }
    ///     spawned thread worker {
    ///         acquire(m); assume(busy == 0); busy := 1; release(m);
    ///         inside++; assert(inside == 1); inside--;
    ///         acquire(m); busy := 0; release(m);
    ///     }").unwrap();
    /// let is_check = |it: &ldrf_core::Stmt| it.assertion().is_some();
    /// let (check, edge) =
    ///     program.edges().find(|(_, edge)| edge.action.statement().is_some_and(is_check)).unwrap();
    ///
    /// let solution = Solver::new(&program).with_widening_delay(3).solve_pairs::<Octagon>()?;
    /// assert!(solution.operands(check).entails(&program.find_var("inside").unwrap().eq(1)));
    /// assert!(!solution.may_coincide(edge.source, edge.source));
    /// # Ok::<(), ldrf_scfg::Declined>(())
    /// ```
    ///
    /// # Errors
    /// Why the program is beyond this analysis.
    pub fn solve_pairs<D: Transfer<S> + Rename>(&self) -> Result<PairSolution<'p, D, S>, Declined> {
        self.solve_views(Method::Pairs, Operations { rename: D::rename_vars, counting: None })
    }

    /// Finds what holds of any one instance and of how many are at each place.
    ///
    /// In polyhedra it proves what rests on counting: that a reference count is positive for each of
    /// its holders, or that n workers have added n. Settings are used as by
    /// [`solve_pairs`](Self::solve_pairs).
    ///
    /// # Errors
    /// Why the program is beyond this analysis.
    pub fn solve_with_thread_counters<D: Transfer<S> + Numeric>(
        &self,
    ) -> Result<PairSolution<'p, D, S>, Declined> {
        let operations = Operations { rename: D::rename, counting: Some(Counting::numeric()) };
        self.solve_views(Method::Counters, operations)
    }

    fn solve_views<D: Transfer<S> + Mix>(
        &self,
        method: Method,
        operations: Operations<D>,
    ) -> Result<PairSolution<'p, D, S>, Declined> {
        let mut budget = Budget::new(&self.settings, Instant::now());
        let places = Places::of(self.program, method)?;
        let flags = Flags::of::<D, S>(self.program, &places);
        let blocks = Blocks { program: self.program, places, flags, operations };
        Ok(PairSolution::find(blocks, &mut budget))
    }
}
