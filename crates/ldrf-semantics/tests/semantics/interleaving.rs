//! What each kind of step means, and the stated bounds.

use ldrf_semantics::{Cutoff, Interleaving, Limits, Search, Semantics};

use crate::{assertions, explore, parse};

/// Which assertions can fail, by the interleavings and by the search alike.
#[track_caller]
fn assert_failures(text: &str, expected: &[bool]) {
    let program = parse(text);
    let (all, reachable) = (assertions(&program), explore(&program));
    let outcome = Search::new().run(&program, &all);
    assert_eq!(reachable.cutoff(), None);
    assert_eq!(Vec::from_iter(all.iter().map(|it| reachable.can_fail(*it))), expected);
    assert_eq!(Vec::from_iter(all.iter().map(|it| outcome.witness(*it).is_some())), expected);
    assert!(outcome.is_exhaustive() || !expected.contains(&false));
}

#[test]
fn locks_are_not_reentrant_and_only_the_holder_releases() {
    assert_failures(
        "thread t { acquire(m); check(false); acquire(m); check(false); }",
        &[true, false],
    );
    assert_failures("thread t { acquire(m); } thread u { release(m); check(false); }", &[false]);
}

#[test]
fn an_atomic_section_keeps_out_every_step() {
    let threads =
        "thread t { acquire(a); x := 1; x := 0; release(a); } thread u { check(x == 0); }";
    assert_failures(&format!("atomic lock a; {threads}"), &[false]);
    assert_failures(&format!("lock a; {threads}"), &[true]);
}

#[test]
fn a_try_lock_fails_only_while_the_lock_is_held() {
    assert_failures(
        "thread t { x := 1; acquire(m); release(m); }
         thread u { if (try_acquire(m)) { release(m); } else { check(x == 1); check(false); } }",
        &[false, true],
    );
}

#[test]
fn a_join_waits_for_the_instances_started_so_far() {
    let worker = "spawned thread w { local a; a := a + 1; check(a == 1); x := x + 1; }";
    let main = "thread t { join(w); check(false); spawn(w); spawn(w); join(w); check(x == 2); }";
    assert_failures(&format!("{worker} {main}"), &[false, true, false]);
    let others = "thread t { spawn(w); } thread u { join(w); check(x == 1); }";
    assert_failures(&format!("{worker} {others}"), &[false, true]);
}

#[test]
fn a_failed_assert_or_an_undefined_value_stops_the_thread() {
    assert_failures(
        "thread t { check(x == 1); assert(x == 1); check(false); }",
        &[true, true, false],
    );
    assert_failures("thread t { x := 1 / y; check(false); }", &[false]);
}

#[test]
fn an_exploration_that_was_cut_short_says_why() {
    let cutoff =
        |text| Interleaving::new(&parse(text)).explore(Limits::new().with_states(500)).cutoff();
    assert_eq!(cutoff("thread t { while (*) { x := x + 1; } }"), Some(Cutoff::States));
    assert_eq!(cutoff("thread t { x := nondet(); }"), Some(Cutoff::Values));
    assert_eq!(cutoff("thread t { x := 2; while (*) { x := x * x; } }"), Some(Cutoff::Values));
    assert_eq!(
        cutoff("thread t { spawn(w); } spawned thread w { spawn(w); }"),
        Some(Cutoff::Instances)
    );
    assert_eq!(cutoff("thread t { while (*) { x := 1 - x; } }"), None);
}
