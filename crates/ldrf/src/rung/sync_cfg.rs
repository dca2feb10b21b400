//! The rungs that solve the sync-CFG.

use ldrf_core::{DisplayWith, Mix, Program, Stmt, Transfer};
use ldrf_scfg::{RacePolicy, Solution, Solver, StopReason};

use super::attempt::{Attempt, Judge, Probe, Terms};
use super::{Description, Method, Settings};
use crate::Invariants;

pub(super) struct SyncCfg<D, F> {
    pub(super) solve: F,
    pub(super) probe: Probe<D>,
}

impl<D, F> SyncCfg<D, F>
where
    F: for<'p> Fn(&Solver<'p, '_>) -> Solution<'p, D>,
{
    pub(super) fn new(solve: F, probe: Probe<D>) -> Self {
        Self { solve, probe }
    }
}

impl<D, F> Method for SyncCfg<D, F>
where
    D: Transfer<Stmt> + Mix + DisplayWith + 'static,
    F: for<'p> Fn(&Solver<'p, '_>) -> Solution<'p, D> + Send + Sync,
{
    fn attempt(&self, program: &Program, settings: Settings, judge: Judge<'_>) -> Attempt {
        let mut attempt = Attempt::default();
        // Trusting that variables do not race and guarding them each prove what the other cannot.
        let retry = (judge.terms.races == Some(RacePolicy::AssumeRaceFree)).then_some(None);
        for races in [judge.terms.races].into_iter().chain(retry) {
            let Some(terms) = attempt.begin(program, Terms { races, ..judge.terms }) else { break };
            let solution = (self.solve)(&settings.solver(program, terms));
            attempt.spend(solution.work());
            attempt.races = Some(solution.ownership().races().to_vec());
            attempt.rejected_regions = solution.rejected_regions().cloned().collect();
            if solution.stop_reason() != StopReason::Converged {
                break;
            }
            let cases = |edge| solution.operands_by_context(edge).map(|(_, fact)| fact).collect();
            let goals = &attempt.open(judge.goals);
            Judge { goals, ..judge }.judge(program, (cases, self.probe), &mut attempt);
            if attempt.open(goals).is_empty() || solution.ownership().races().is_empty() {
                break;
            }
        }
        attempt
    }

    fn describe<'p>(&self, solver: &Solver<'p, '_>) -> Option<Box<dyn Description + 'p>> {
        let solution = (self.solve)(solver);
        (solution.stop_reason() == StopReason::Converged).then(|| Box::new(solution) as _)
    }
}

impl<D: Transfer<Stmt> + Mix + DisplayWith> Description for Solution<'_, D> {
    fn invariants(&self, method: &str) -> Invariants {
        Invariants::of(self, method)
    }

    fn to_dot(&self) -> String {
        self.to_dot()
    }
}
