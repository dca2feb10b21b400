//! Checking one program as the arguments say.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use ldrf::domains::{Intervals, Octagon, Polyhedron};
use ldrf::frontend::Loader;
use ldrf::reporting::{Input, Reporter, Summary};
use ldrf::scfg::{Analysis, RacePolicy, Recency};
use ldrf::semantics::Search;
use ldrf::{DisplayWith, Finding, Numeric, Report, Rung, Stmt, Transfer, Verdict, Verifier};

use crate::args::{CheckArgs, Denied, Domain, Format, PaperAnalysis};
use crate::progress::Progress;

/// The least time that reading gets under `--timeout`, so that the assertions of a small program are
/// listed however short that is.
const READING_TIME: Duration = Duration::from_millis(500);

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Proved = 0,
    Open = 1,
    Refused = 2,
}

/// What came of one program.
pub(crate) struct Outcome {
    pub(crate) file: String,
    pub(crate) status: Status,
    pub(crate) output: Output,
}

pub(crate) enum Output {
    Report(Summary),
    Refusal(Summary),
    /// `None` if no analysis finished.
    Graph(Option<String>),
}

/// Checks the program in `paths`, which is named after the first of them.
pub(crate) fn check_program(
    paths: &[PathBuf],
    args: &CheckArgs,
    reporter: &Reporter,
    progress: &Progress,
) -> Outcome {
    let file = paths[0].to_string_lossy().into_owned();
    let attempt = AssertUnwindSafe(|| load_and_check(paths, &file, args, reporter, progress));
    let (status, output) = catch_unwind(attempt).unwrap_or_else(|_| {
        let failure = Summary::failed(&file, "internal error in ldrf; nothing is proved");
        (Status::Refused, Output::Refusal(failure))
    });
    Outcome { file, status, output }
}

fn load_and_check(
    paths: &[PathBuf],
    file: &str,
    args: &CheckArgs,
    reporter: &Reporter,
    progress: &Progress,
) -> (Status, Output) {
    let started = Instant::now();
    let (mut verifier, announce) = (verifier(args), progress.announcer(file));
    announce("reading");
    let loader = loader(args).with_interrupt(progress.cancellation());
    let loaded = match if args.link { loader.link(paths) } else { loader.load(&paths[0]) } {
        Ok(loaded) => loaded,
        Err(error) => {
            let status = if error.is_interruption() { Status::Open } else { Status::Refused };
            return (status, Output::Refusal(Summary::refused(file, &error)));
        }
    };

    if let Some(timeout) = args.timeout {
        verifier = verifier.with_time_limit(timeout.saturating_sub(started.elapsed()));
    }
    let verifier = verifier.with_progress(announce).with_interrupt(progress.cancellation());
    let report = verifier.check(loaded.program());
    let output = match args.format {
        Format::Dot => Output::Graph(report.to_dot()),
        _ => Output::Report(reporter.summarize(&report, &Input::loaded(file, &loaded))),
    };
    (status(&report, &args.deny), output)
}

fn status(report: &Report<'_>, denied: &[Denied]) -> Status {
    let is_found = |denied: &Denied| match denied {
        Denied::Races => !report.races().is_empty(),
        Denied::Deadlocks => !report.deadlocks().is_empty(),
        Denied::Unreachable => report.findings().iter().any(Finding::is_unreachable),
    };
    let is_open = report.count(Verdict::Proved) < report.findings().len();
    if is_open || denied.iter().any(is_found) { Status::Open } else { Status::Proved }
}

pub(crate) fn loader(args: &CheckArgs) -> Loader {
    let loader = args.include_dirs.iter().fold(Loader::new(), Loader::with_include_dir);
    let loader = args.defines.iter().fold(loader, Loader::with_define);
    let loader = args.entries.iter().fold(loader, Loader::with_entry);
    let loader = args.models.iter().fold(loader, Loader::with_models);
    let limit = args.timeout.map(|timeout| timeout.max(READING_TIME));
    limit
        .into_iter()
        .fold(loader.with_compiler_flags(&args.compiler_flags), Loader::with_time_limit)
}

fn verifier(args: &CheckArgs) -> Verifier {
    let scaled = |budget: u64, factor: f64| (budget as f64 * factor).ceil() as u64;
    let search =
        if args.no_search { 0 } else { scaled(Search::DEFAULT_BUDGET, args.search_budget) };
    let verifier = Verifier::new()
        .with_ladder(ladder(args))
        .with_threads(args.threads_per_program())
        .with_analysis_budget(scaled(Verifier::DEFAULT_ANALYSIS_BUDGET, args.analysis_budget))
        .with_search_budget(search);
    if args.assume_race_free {
        verifier.with_race_policy(RacePolicy::AssumeRaceFree)
    } else {
        verifier
    }
}

fn ladder(args: &CheckArgs) -> Vec<Rung> {
    let domain = match (args.domain, args.analysis) {
        (None, None) => return Rung::default_ladder(),
        (Some(domain), _) => domain,
        (None, Some(PaperAnalysis::ValSet)) => Domain::Interval,
        (None, Some(_)) => Domain::Octagon,
    };
    match domain {
        Domain::Interval => ladder_in::<Intervals>("intervals", args).into_iter().take(1).collect(),
        Domain::Octagon => ladder_in::<Octagon>("octagons", args),
        Domain::Polyhedra => ladder_in::<Polyhedron>("polyhedra", args),
    }
}

fn ladder_in<D: Transfer<Stmt> + Numeric + DisplayWith + 'static>(
    domain: &str,
    args: &CheckArgs,
) -> Vec<Rung> {
    let (name, analysis) = match args.analysis {
        Some(PaperAnalysis::ValSet) => ("ValSet", Analysis::val_set()),
        Some(PaperAnalysis::Rel) => ("Rel", Analysis::rel()),
        Some(PaperAnalysis::RegRel) => ("RegRel", Analysis::reg_rel()),
        None => {
            let relational = Analysis::default().with_race_policy(RacePolicy::LockAll);
            let name = format!("{domain} with write counters");
            let counting = Rung::counting::<D>(&name, Rung::DEFAULT_COUNTERS);
            return vec![Rung::numeric::<D>(domain), counting.with_analysis(relational)];
        }
    };
    let (with, recency) =
        if args.recency { (" with recency", Recency::On) } else { ("", Recency::Off) };
    let rung = Rung::numeric::<D>(&format!("{name}{with} over {domain}"));
    vec![rung.with_analysis(analysis.with_recency(recency))]
}
