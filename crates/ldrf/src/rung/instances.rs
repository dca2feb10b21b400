//! The rungs that analyse pairs of threads, or count threads.

use ldrf_core::{DisplayWith, EdgeId, Mix, Program, Stmt, Transfer};
use ldrf_scfg::{Declined, PairSolution, Solver, StopReason};

use super::attempt::{Attempt, Facts, Goal, Judge, Probe};
use super::fold::folded;
use super::prepare::{Variant, prepared};
use super::{Description, Method, Settings};

/// If folding has made one thread of no more than so many, they are also tried apart.
const MAX_UNFOLDED: usize = 4;
/// A solve takes at least about so many rounds.
const ROUNDS: u64 = 4;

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
            let Some(terms) = attempt.begin(&variant.program, judge.terms) else { break };
            let solution = match (self.solve)(&settings.solver(&variant.program, terms)) {
                Ok(solution) => solution,
                Err(declined) => return Attempt { declined: Some(declined), ..attempt },
            };
            attempt.spend(solution.work());
            if solution.stop_reason() != StopReason::Converged {
                break;
            }
            let goal = |Goal { number, claim }: &Goal| Goal {
                number: *number,
                claim: claim.on(|edge| variant.copies(edge).iter().copied()),
            };
            let goals = &Vec::from_iter(open.iter().map(goal));
            let facts = &mut PairFacts { survey: solution.work() / ROUNDS, solution: &solution };
            Judge { goals, ..judge }.judge(&variant.program, (facts, self.probe), &mut attempt);
        }
        attempt
    }

    fn relates_instances(&self) -> bool {
        true
    }

    fn describe<'p>(&self, _: &Solver<'p, '_>) -> Option<Box<dyn Description + 'p>> {
        None
    }
}

struct PairFacts<'a, D> {
    solution: &'a PairSolution<'a, D>,
    /// The work of the first question about two nodes, until that is asked.
    survey: u64,
}

impl<D: Transfer<Stmt> + Mix> Facts<D> for PairFacts<'_, D> {
    fn operands(&self, edge: EdgeId) -> Vec<D> {
        self.solution.operand_cases(edge)
    }

    fn keep_apart(&mut self, parties: &[Vec<EdgeId>], work: &mut u64) -> bool {
        let solution = self.solution;
        let node = |edge: EdgeId| solution.program().edge(edge).source;
        let mut never_meet = |ours: &[EdgeId], theirs: &[EdgeId]| {
            let mut pairs = ours.iter().flat_map(|&a| theirs.iter().map(move |&b| (a, b)));
            pairs.all(|(a, b)| {
                *work = work.saturating_add(1 + std::mem::take(&mut self.survey));
                !solution.may_coincide(node(a), node(b))
            })
        };
        (0..parties.len()).any(|a| parties[..a].iter().any(|other| never_meet(&parties[a], other)))
    }
}

/// The programs to try in turn.
fn variants(
    program: &Program,
    attempt: &mut Attempt,
    judge: Judge<'_>,
) -> Result<Vec<Variant>, Declined> {
    let Some(_) = attempt.begin(program, judge.terms) else { return Ok(Vec::new()) };
    let prepared = prepared(program)?;
    let Some(folded) = folded(&prepared.program) else { return Ok(vec![prepared]) };
    let pooled = prepared.renumbered(folded.program, |edge| folded.copies[edge.index()]);
    Ok(if folded.largest_group > MAX_UNFOLDED { vec![pooled] } else { vec![pooled, prepared] })
}
