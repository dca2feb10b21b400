//! Checking one program as the arguments say.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use ldrf::domains::{Intervals, Octagon, Polyhedron};
use ldrf::frontend::Loader;
use ldrf::scfg::{Analysis, RacePolicy, Recency};
use ldrf::semantics::Search;
use ldrf::{DisplayWith, Numeric, Rung, Stmt, Transfer, Verifier};

use crate::args::{CheckArgs, Domain, Format, PaperAnalysis};
use crate::progress::Progress;
use crate::summary::{Checked, FileSummary, Refusal};

/// The write counters in each region under `--domain`.
const COUNTERS: usize = 8;

/// The least time that reading gets under `--timeout`, so that the assertions of a small program are
/// listed however short that is.
const READING_TIME: Duration = Duration::from_millis(500);

/// Checks the program in `paths`, which is named after the first of them.
pub(crate) fn check_program(
    paths: &[PathBuf],
    args: &CheckArgs,
    progress: &Progress,
) -> FileSummary {
    let file = paths[0].to_string_lossy().into_owned();
    let attempt = AssertUnwindSafe(|| load_and_check(paths, &file, args, progress));
    let result = catch_unwind(attempt).unwrap_or_else(|_| Err(Refusal::internal()));
    FileSummary { file, result }
}

fn load_and_check(
    paths: &[PathBuf],
    file: &str,
    args: &CheckArgs,
    progress: &Progress,
) -> Result<Checked, Refusal> {
    let started = Instant::now();
    let (mut verifier, announce) = (verifier(args), progress.announcer(file));
    announce("reading");
    let loader = loader(args).with_interrupt(progress.cancellation());
    let loaded = if args.link { loader.link(paths) } else { loader.load(&paths[0]) };
    let loaded = loaded.map_err(|error| Refusal::of(&error, file))?;

    if let Some(timeout) = args.timeout {
        verifier = verifier.with_time_limit(timeout.saturating_sub(started.elapsed()));
    }
    let verifier = verifier.with_progress(announce).with_interrupt(progress.cancellation());
    let report = verifier.check(loaded.program());
    let mut checked = Checked::new(&loaded, &report, args);
    if args.invariants || args.format == Format::Html {
        checked.add_invariants(&report);
    }
    if args.format == Format::Dot {
        checked.dot = report.to_dot();
    }
    Ok(checked)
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
            let counting = Rung::counting::<D>(&format!("{domain} with write counters"), COUNTERS);
            return vec![Rung::numeric::<D>(domain), counting.with_analysis(relational)];
        }
    };
    let (with, recency) =
        if args.recency { (" with recency", Recency::On) } else { ("", Recency::Off) };
    let rung = Rung::numeric::<D>(&format!("{name}{with} over {domain}"));
    vec![rung.with_analysis(analysis.with_recency(recency))]
}
