//! Laws on the race and deadlock candidates of a program, and on their witnesses.

use std::collections::HashSet;
use std::fmt::Debug;

use ldrf_core::{EdgeId, Program, Var};
use ldrf_scfg::{DeadlockCandidate, DeadlockKind, Site};
use ldrf_semantics::{Concrete, Interleaving, Step};

use crate::programs::explain::describe;
use crate::{ProgramFailure, ProgramLaws};

impl<S: Concrete + Clone + Debug + 'static> ProgramLaws<S> {
    /// No race is missed. `analyse` gives its test of whether two edges may race on a variable, of which
    /// the first writes it. Two writes must pass in at least one order.
    ///
    /// ```
    /// use ldrf_laws::{ProgramLaws, Programs};
    ///
    /// let laws = ProgramLaws::on(Programs::new().with_synchronisation());
    /// // A race check that overlooks two instances at one step.
    /// assert!(laws.check_races(|_| |_, write, other| write != other).is_err());
    /// ```
    ///
    /// # Errors
    /// The smallest program that was found to break the law.
    pub fn check_races<F: Fn(Var, EdgeId, EdgeId) -> bool>(
        &self,
        analyse: impl Fn(&Program<S>) -> F,
    ) -> Result<(), ProgramFailure> {
        self.check("no race is missed", |program, reachable| {
            let (may_race, semantics) = (analyse(program), Interleaving::new(program));
            let mut seen = HashSet::new();
            for (number, state) in reachable.states().enumerate() {
                for conflict in semantics.conflicts(state) {
                    let (var, [a, b]) =
                        (conflict.var(), conflict.steps().each_ref().map(Step::edge));
                    if seen.insert((var, a, b)) && !may_race(var, a, b) && !may_race(var, b, a) {
                        let trace =
                            [reachable.trace_to(number), conflict.steps().to_vec()].concat();
                        let (name, steps) = (&program.var(var).name, describe(program, &trace));
                        return Err(format!("the last two steps race on `{name}`:\n{steps}"));
                    }
                }
            }
            Ok(())
        })
    }

    /// No deadlock is missed, and no release of what is not held: for each there is a candidate all of
    /// whose sites take part in it, or a tangle of which one does.
    ///
    /// # Errors
    /// The smallest program that was found to break the law.
    pub fn check_deadlocks(
        &self,
        analyse: impl Fn(&Program<S>) -> Vec<DeadlockCandidate>,
    ) -> Result<(), ProgramFailure> {
        self.check("no deadlock is missed", |program, reachable| {
            let (candidates, semantics) = (analyse(program), Interleaving::new(program));
            for (number, state) in reachable.states().enumerate() {
                let waits = semantics.deadlocks(state).into_iter().map(|it| it.steps().to_vec());
                let releases = semantics.unheld_releases(state).into_iter().map(|step| vec![step]);
                let is_missed = |steps: &Vec<Step>| !candidates.iter().any(|it| covers(it, steps));
                if let Some(stuck) = waits.chain(releases).find(is_missed) {
                    let (count, trace) =
                        (stuck.len(), [reachable.trace_to(number), stuck].concat());
                    let steps = describe(program, &trace);
                    return Err(format!(
                        "the last {count} of these steps are stuck for good:\n{steps}"
                    ));
                }
            }
            Ok(())
        })
    }
}

fn covers(candidate: &DeadlockCandidate, stuck: &[Step]) -> bool {
    let takes_part = |site: &Site| stuck.iter().any(|step| site.edges.contains(&step.edge()));
    match candidate.kind {
        DeadlockKind::Tangle => candidate.sites.iter().any(takes_part),
        _ => candidate.sites.iter().all(takes_part),
    }
}
