//! A race or a deadlock that a check could not rule out.

use ldrf_semantics::Witness;

/// A [`RaceCandidate`](ldrf_scfg::RaceCandidate) or a [`DeadlockCandidate`](ldrf_scfg::DeadlockCandidate)
/// that no proof dropped. It is confirmed by an execution, or else only possible.
///
/// ```
/// use ldrf::{Verifier, frontend::parse_ldrf};
///
/// let program = parse_ldrf("handoff.ldrf", "
///     thread a { data := 1; acquire(m); ready := 1; release(m); late := 1; }
///     thread b { acquire(m); assume(ready == 1); release(m); data++; late++; }")?;
/// let report = Verifier::new().check(&program);
/// let [race] = report.race_hazards() else { panic!("`data` is handed over") };
/// assert_eq!(program.var(race.candidate().var).name, "late");
/// assert!(race.is_confirmed());
/// # Ok::<(), ldrf::frontend::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hazard<C> {
    pub(crate) candidate: C,
    pub(crate) witness: Option<Witness>,
}

impl<C> Hazard<C> {
    /// Where the threads stand. If it is confirmed, the sites are those at which the witness ends.
    pub fn candidate(&self) -> &C {
        &self.candidate
    }

    /// Whether it happens in an execution that was replayed.
    pub fn is_confirmed(&self) -> bool {
        self.witness.is_some()
    }

    /// If it is confirmed, an execution of [`Report::program`](crate::Report::program) that leads to it.
    pub fn witness(&self) -> Option<&Witness> {
        self.witness.as_ref()
    }
}
