//! Tests of ownership and the solver on small programs with known answers.

mod candidates;
mod counters;
mod default;
mod dot;
mod limits;
mod ownership;
mod pairs;
mod paper;
mod procedures;
mod shared_holds;

use ldrf_core::{Mix, Program, Stmt, Transfer};
use ldrf_scfg::{Analysis, Solution, Solver};

fn parse(text: &str) -> Program {
    ldrf_frontend::parse_ldrf("test.ldrf", text).unwrap()
}

/// For each assertion in order, whether `solution` proves it.
fn verdicts<D: Transfer<Stmt> + Mix>(solution: &Solution<'_, D>) -> Vec<bool> {
    let mut proved = vec![true; solution.program().assertions().len()];
    for (id, edge) in solution.program().edges() {
        if let Some(Stmt::Assert(assertion, claim, _)) = edge.action.statement() {
            let mut failing = solution.operands(id);
            failing.apply(&Stmt::Assume(!claim.clone()));
            proved[assertion.index()] &= failing.is_bottom();
        }
    }
    proved
}

fn proves<D: Transfer<Stmt> + Mix>(analysis: Analysis, text: &str) -> Vec<bool> {
    verdicts(&Solver::new(&parse(text)).with_analysis(analysis).solve::<D>())
}
