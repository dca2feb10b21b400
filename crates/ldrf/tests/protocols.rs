//! Protocols whose order rests on values, for any number of threads.
//!
//! All assertions of `protocols/NAME.c` hold. With `BROKEN` defined, one can fail.

#![cfg(feature = "c")]

use std::path::{Path, PathBuf};

use ldrf::frontend::Loader;
use ldrf::{Report, Rung, Verdict, Verifier};

/// The protocols on whose report `is_right` fails.
fn mistakes(
    loader: &Loader,
    verifier: &Verifier,
    is_right: fn(&Report<'_>) -> bool,
) -> Vec<PathBuf> {
    let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/protocols");
    let mut paths: Vec<_> = dir.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "c"));
    assert!(paths.len() >= 40);
    paths.retain(|path| {
        let loaded = loader.load(path).unwrap_or_else(|error| panic!("{error}"));
        !is_right(&verifier.check(loaded.program()))
    });
    paths
}

fn all_proved(report: &Report<'_>) -> bool {
    report.count(Verdict::Proved) == report.findings().len()
}

#[test]
fn each_is_proved_without_search() {
    let verifier = Verifier::new().with_search_budget(0);
    let open =
        mistakes(&Loader::new(), &verifier, |it| !it.findings().is_empty() && all_proved(it));
    assert!(open.is_empty(), "{open:#?}");
}

#[test]
fn each_twin_fails() {
    let (broken, verifier) = (Loader::new().with_define("BROKEN"), Verifier::new().with_ladder([]));
    let unrefuted = mistakes(&broken, &verifier, |it| it.count(Verdict::Violated) > 0);
    assert!(unrefuted.is_empty(), "{unrefuted:#?}");
}

#[test]
fn no_twin_is_proved_by_pairs_or_thread_counters() {
    let mut ladder = Rung::default_ladder();
    ladder.retain(|rung| rung.name().contains("thread"));
    let verifier = Verifier::new().with_ladder(ladder).with_search_budget(0);
    let verifier = verifier.with_analysis_budget(Verifier::DEFAULT_ANALYSIS_BUDGET / 8);
    let proved = mistakes(&Loader::new().with_define("BROKEN"), &verifier, |it| !all_proved(it));
    assert!(proved.is_empty(), "{proved:#?}");
}
