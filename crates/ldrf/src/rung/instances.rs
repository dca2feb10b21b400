//! The rungs that analyse pairs of threads, or count threads.

use std::collections::HashMap;

use ldrf_core::{AssertionId, DisplayWith, EdgeId, Mix, Program, Statement, Stmt, Transfer};
use ldrf_scfg::{Declined, PairSolution, Solver, StopReason};

use super::attempt::{Attempt, Goal, Judge, Probe};
use super::fold::folded;
use super::prepare::prepared;
use super::{Description, Method, Settings};

/// If folding has made one thread of no more than so many, they are also tried apart.
const MAX_UNFOLDED: usize = 4;

pub(super) type Solve<D> = for<'p> fn(&Solver<'p, '_>) -> Result<PairSolution<'p, D>, Declined>;

pub(super) struct Instances<D> {
    pub(super) solve: Solve<D>,
    pub(super) probe: Probe<D>,
}

impl<D: Transfer<Stmt> + Mix + DisplayWith> Method for Instances<D> {
    fn attempt(&self, program: &Program, settings: Settings, judge: Judge<'_>) -> Attempt {
        let mut attempt = Attempt::default();
        let variants = match variants(program, &mut attempt, judge) {
            Ok(variants) => variants,
            Err(declined) => return Attempt { declined: Some(declined), ..attempt },
        };
        for variant in &variants {
            let open = attempt.open(judge.goals);
            if open.is_empty() {
                break;
            }
            let Some(terms) = attempt.begin(variant, judge.terms) else { break };
            let solution = match (self.solve)(&settings.solver(variant, terms)) {
                Ok(solution) => solution,
                Err(declined) => return Attempt { declined: Some(declined), ..attempt },
            };
            attempt.spend(solution.work());
            if solution.stop_reason() != StopReason::Converged {
                break;
            }
            let checks = checks(variant);
            let copies = |&(assertion, edges): &Goal<'_>| {
                // A slice has identifiers of its own, also for assertions.
                let own = edges.first().and_then(|&edge| assertion_at(program, edge));
                (assertion, own.and_then(|own| checks.get(&own)).map_or(&[][..], Vec::as_slice))
            };
            let goals = &Vec::from_iter(open.iter().map(copies));
            let cases = |edge| solution.operand_cases(edge);
            Judge { goals, ..judge }.judge(variant, (cases, self.probe), &mut attempt);
        }
        attempt
    }

    fn describe<'p>(&self, _: &Solver<'p, '_>) -> Option<Box<dyn Description + 'p>> {
        None
    }
}

/// The programs to try in turn. Each has at least the executions of `program`, and its assertions.
fn variants(
    program: &Program,
    attempt: &mut Attempt,
    judge: Judge<'_>,
) -> Result<Vec<Program>, Declined> {
    let Some(_) = attempt.begin(program, judge.terms) else { return Ok(Vec::new()) };
    let prepared = prepared(program)?;
    Ok(match folded(&prepared) {
        Some(folded) if folded.largest_group > MAX_UNFOLDED => vec![folded.program],
        Some(folded) => vec![folded.program, prepared],
        None => vec![prepared],
    })
}

fn assertion_at(program: &Program, edge: EdgeId) -> Option<AssertionId> {
    program.edge(edge).action.statement()?.assertion()
}

fn checks(program: &Program) -> HashMap<AssertionId, Vec<EdgeId>> {
    let mut checks = HashMap::<_, Vec<_>>::new();
    for (edge, _) in program.edges() {
        if let Some(assertion) = assertion_at(program, edge) {
            checks.entry(assertion).or_default().push(edge);
        }
    }
    checks
}
