//! Tests of the verifier as a library.

mod budgets;
mod hazard_laws;
mod hazards;
mod instances;
mod large;
mod laws;
mod procedures;
#[cfg(feature = "reporting")]
mod reporting;
mod splitting;
mod strategy;
mod unreachable;

use ldrf::{Program, Report, Verdict};

fn parse(text: &str) -> Program {
    ldrf::frontend::parse_ldrf("test.ldrf", text).unwrap()
}

fn verdicts(report: &Report<'_>) -> Vec<Verdict> {
    report.findings().iter().map(|finding| finding.verdict()).collect()
}
