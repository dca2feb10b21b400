//! What a check left out, or could not afford.

use ldrf_core::SyncModel;
use ldrf_scfg::{RacePolicy, StopReason};

use crate::report::Shortfalls;
use crate::reporting::Reporter;
use crate::{Report, Verdict};

pub(super) fn assumes_race_freedom(report: &Report<'_>) -> bool {
    report.verifier.races == Some(RacePolicy::AssumeRaceFree)
}

pub(super) fn notes(report: &Report<'_>, reporter: &Reporter) -> Vec<String> {
    let rejected = report.rejected_regions().iter().map(|region| {
        format!("region `{}` is not used: writes to its variables may race", region.name)
    });
    let mut notes: Vec<String> = rejected.collect();
    match report.stop_reason {
        Some(StopReason::TimeLimit) => notes.push("the timeout ended the check".to_owned()),
        Some(_) => notes.push("the check was interrupted".to_owned()),
        None => {
            if report.count(Verdict::Unknown) > 0 {
                notes.extend(shortfalls(&report.shortfalls, "", reporter));
            }
            if report.races().len() + report.deadlocks().len() > report.confirmed_hazards() {
                let on = "on possible races and deadlocks, ";
                notes.extend(shortfalls(&report.hazard_shortfalls, on, reporter));
            }
        }
    }
    if assumes_race_freedom(report) && report.program().sync_model() != SyncModel::Complete {
        notes.push("racy variables stay guarded: some synchronisation is not modelled".to_owned());
    }
    notes
}

/// Why the analyses may have proved less than they could. Each note starts with `on`.
fn shortfalls(shortfalls: &Shortfalls, on: &str, reporter: &Reporter) -> Vec<String> {
    let Shortfalls { over_budget, lost_precision, declined } = shortfalls;
    let mut notes = Vec::new();
    if !over_budget.is_empty() {
        let hint = reporter.hint("; --analysis-budget raises it");
        notes.push(format!("{on}out of budget: {}{hint}", over_budget.join(", ")));
    }
    if !lost_precision.is_empty() {
        let methods = lost_precision.join(", ");
        notes.push(format!(
            "{on}precision given up at the domain's size limits, which no option raises: {methods}"
        ));
    }
    for same in declined.chunk_by(|(_, a), (_, b)| a == b) {
        let methods = Vec::from_iter(same.iter().map(|(method, _)| method.as_str())).join(", ");
        notes.push(format!("{on}not tried on a slice, because {}: {methods}", same[0].1));
    }
    notes
}

pub(super) fn on_unknown_functions(names: &[String], reporter: &Reporter) -> Option<String> {
    let (names, hint) = (names.join(", "), reporter.hint("; --models describes them"));
    (!names.is_empty()).then(|| {
        format!("unknown functions, which may change all that they can reach: {names}{hint}")
    })
}
