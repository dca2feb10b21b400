//! The rungs that solve the sync-CFG.

use ldrf_core::{DisplayWith, EdgeId, Mix, NodeId, Program, Stmt, Transfer};
use ldrf_scfg::{RacePolicy, Solution, Solver, StopReason};
use rustc_hash::FxHashMap;

use super::attempt::{Attempt, Facts, Judge, Probe, Terms, work_of_query};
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
            attempt.rejected_regions = solution.rejected_regions().cloned().collect();
            if solution.stop_reason() != StopReason::Converged {
                break;
            }
            let goals = &attempt.open(judge.goals);
            let facts = &mut NodeFacts { solution: &solution, is_dead: FxHashMap::default() };
            Judge { goals, ..judge }.judge(program, (facts, self.probe), &mut attempt);
            if races != Some(RacePolicy::AssumeRaceFree)
                || attempt.open(goals).is_empty()
                || solution.ownership().races().is_empty()
            {
                break;
            }
        }
        attempt
    }

    fn relates_instances(&self) -> bool {
        false
    }

    fn describe<'p>(&self, solver: &Solver<'p, '_>) -> Option<Box<dyn Description + 'p>> {
        let solution = (self.solve)(solver);
        (solution.stop_reason() == StopReason::Converged).then(|| Box::new(solution) as _)
    }
}

struct NodeFacts<'a, D> {
    solution: &'a Solution<'a, D>,
    is_dead: FxHashMap<NodeId, bool>,
}

impl<D: Transfer<Stmt> + Mix> Facts<D> for NodeFacts<'_, D> {
    fn operands(&self, edge: EdgeId) -> Vec<D> {
        self.solution.operands_by_context(edge).map(|(_, fact)| fact).collect()
    }

    fn keep_apart(&mut self, parties: &[Vec<EdgeId>], work: &mut u64) -> bool {
        let solution = self.solution;
        let mut is_dead = |&edge: &EdgeId| {
            let node = solution.program().edge(edge).source;
            *self.is_dead.entry(node).or_insert_with(|| {
                let facts =
                    Vec::from_iter(solution.facts_by_context(node).into_iter().map(|it| it.1));
                *work = work.saturating_add(work_of_query(&facts));
                facts.iter().all(D::is_bottom)
            })
        };
        parties.iter().any(|edges| edges.iter().all(&mut is_dead))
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
