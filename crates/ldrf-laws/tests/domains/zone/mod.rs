//! A zone domain as a user would write it, with 30 planted bugs that the laws catch.

mod bug;
mod lattice;
mod matrix;
mod numeric;

use std::fmt;
use std::time::Instant;

use ldrf_core::{DisplayWith, Numeric, Unnamed};
use ldrf_laws::{Failure, Group, Laws, ProgramLaws, satisfies};

use bug::{BUGS, Bug};

/// Bounds on variables and on their differences. `None` is bottom.
#[derive(Clone)]
struct Zone(Option<matrix::Matrix>);

impl fmt::Debug for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.constraints().fmt_with(&Unnamed, f)
    }
}

fn laws(bug: Option<Bug>) -> Laws<Zone> {
    bug::plant(bug);
    Laws::numeric(satisfies)
}

fn failure(bug: Bug, group: Group) -> Failure {
    laws(Some(bug)).run_group(group).err().unwrap_or_else(|| panic!("{bug:?} goes unnoticed"))
}

#[test]
fn without_a_bug_it_passes() {
    laws(None).with_precision().with_cases(128).check();
}

#[test]
fn each_bug_breaks_a_law_of_its_kind() {
    for &(bug, group) in BUGS {
        let failure = failure(bug, group);
        assert_ne!(failure.law(), "no operation panics", "{bug:?}: {failure}");
    }
}

#[test]
fn a_report_blames_the_operation_and_marks_the_constraint() {
    // It also breaks `apply`, `mix` and whole programs, which are built from `assign`.
    let failure = laws(Some(Bug::ShiftLeavesDifferences)).with_cases(64).run().unwrap_err();
    assert_eq!(failure.law(), "assign keeps every result", "{failure}");
    let report = failure.case();
    assert!(report.contains("a.assign(") && report.contains("` fails"), "{failure}");
    assert!(!report.contains("b =") && !report.contains("c ="), "{failure}");
}

#[test]
fn a_solve_that_does_not_settle_says_so() {
    bug::plant(Some(Bug::WideningJoinsLowerBounds));
    let failure = ProgramLaws::new().check_domain(satisfies::<Zone>).unwrap_err();
    assert_eq!(failure.law(), "the analysis settles", "{failure}");
}

/// Only lost precision needs more than the default settings.
#[test]
#[ignore = "takes minutes"]
fn each_bug_is_caught_on_ten_seeds() {
    let bugs = BUGS.iter().map(|&(bug, group)| (Some(bug), group == Group::Precision));
    let mut wrong = Vec::new();
    for (bug, is_about_precision) in [(None, false)].into_iter().chain(bugs) {
        for seed in 0..10 {
            let (laws, started) = (laws(bug).with_seed(seed), Instant::now());
            let outcome = if is_about_precision { laws.with_precision() } else { laws }.run();
            let law = outcome.as_ref().err().map_or("passes", Failure::law);
            println!("{bug:?}, seed {seed}, {:.2?}: {law}", started.elapsed());
            if outcome.is_err() != bug.is_some() {
                wrong.push((bug, seed, outcome));
            }
        }
    }
    assert_eq!(wrong, []);
}
