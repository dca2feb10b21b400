//! The command on C programs in the idioms of real pthread code.
//!
//! All assertions of `programs/NAME.c` hold. In its twin `NAME.broken.c`, the one on the line marked
//! `// FAILS` can fail.

#![cfg(feature = "cli")]

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

fn programs() -> Vec<PathBuf> {
    let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs");
    let mut paths: Vec<_> = dir.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn is_broken(path: &Path) -> bool {
    path.to_string_lossy().ends_with(".broken.c")
}

/// For each file, the line and the verdict of each assertion.
fn check(options: &[&str], files: &[PathBuf]) -> Vec<Vec<(u64, String)>> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ldrf"));
    let output =
        command.args(["check", "--format", "json"]).args(options).args(files).output().unwrap();
    let verdicts = |line: &str| {
        let report: Value = serde_json::from_str(line).unwrap();
        let assertions = report["assertions"].as_array().unwrap();
        assert!(!assertions.is_empty(), "{line}");
        let verdict = |found: &Value| {
            (found["line"].as_u64().unwrap(), found["verdict"].as_str().unwrap().to_owned())
        };
        assertions.iter().map(verdict).collect()
    };
    let reports: Vec<_> = String::from_utf8(output.stdout).unwrap().lines().map(verdicts).collect();
    assert_eq!(reports.len(), files.len());
    reports
}

/// Checks `files`, which are `sources` or made from them. What holds must be proved, and what fails
/// must get the verdict `on_failure`.
fn expect(options: &[&str], sources: &[PathBuf], files: &[PathBuf], on_failure: &str) {
    let mut mistakes = Vec::new();
    for (source, verdicts) in sources.iter().zip(check(options, files)) {
        let text = std::fs::read_to_string(source).unwrap();
        let marked = (1..).zip(text.lines()).find(|(_, line)| line.ends_with("// FAILS"));
        assert_eq!(marked.is_some(), is_broken(source), "{source:?}");
        let is_right = match marked {
            Some((line, _)) => verdicts.contains(&(line, on_failure.to_owned())),
            None => verdicts.iter().all(|(_, verdict)| verdict == "proved"),
        };
        if !is_right {
            mistakes.push(format!("{}: {verdicts:?}", source.display()));
        }
    }
    assert!(mistakes.is_empty(), "{}", mistakes.join("\n"));
}

#[test]
fn every_program_has_a_broken_twin() {
    let (broken, whole): (Vec<_>, Vec<_>) =
        programs().into_iter().partition(|path| is_broken(path));
    assert!(whole.len() >= 40 && whole.len() == broken.len());
    assert!(whole.iter().all(|path| broken.contains(&path.with_extension("broken.c"))));
}

#[test]
fn programs_are_proved_and_their_twins_violated() {
    expect(&[], &programs(), &programs(), "violated");
}

#[test]
fn preprocessed_programs_get_the_same_verdicts() {
    let dir = tempfile::tempdir().unwrap();
    let preprocess = |source: &PathBuf| {
        let copy = dir.path().join(source.file_name().unwrap()).with_extension("i");
        assert!(
            Command::new("cc")
                .arg("-E")
                .arg(source)
                .arg("-o")
                .arg(&copy)
                .status()
                .unwrap()
                .success()
        );
        copy
    };
    // Twins are neighbours, so this takes some of each kind.
    let sources: Vec<_> = programs().into_iter().step_by(3).collect();
    let copies: Vec<_> = sources.iter().map(preprocess).collect();
    expect(&[], &sources, &copies, "violated");
}

#[test]
fn abstract_interpretation_alone_proves_no_twin() {
    let broken: Vec<_> = programs().into_iter().filter(|path| is_broken(path)).collect();
    expect(&["--no-search"], &broken, &broken, "unknown");
}

#[test]
fn abstract_interpretation_alone_proves_counting_and_unknown_sizes() {
    let names = ["adders_300.c", "producer_consumer_unknown_n.c", "pool_used_free.c"];
    let files: Vec<_> = programs()
        .into_iter()
        .filter(|path| names.iter().any(|name| path.ends_with(name)))
        .collect();
    assert_eq!(files.len(), names.len());
    expect(&["--no-search"], &files, &files, "unknown");
}
