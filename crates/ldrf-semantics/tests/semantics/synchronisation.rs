//! Shared holds, families and the primitives that wait; witnesses of races and deadlocks.

use ldrf_core::{Action, LockMode, Program};
use ldrf_semantics::{HappensBefore, Instance, Search, SearchOutcome, Step, Target};

use crate::{assertions, explore, parse};

fn can_fail(text: &str) -> Vec<bool> {
    let program = parse(text);
    let (reachable, all) = (explore(&program), assertions(&program));
    let outcome = Search::new().with_budget(200_000).run(&program, &all);
    assert_eq!(reachable.cutoff(), None);
    assert!(all.iter().all(|&id| outcome.witness(id).is_some() == reachable.can_fail(id)));
    all.into_iter().map(|id| reachable.can_fail(id)).collect()
}

fn overlap(declaration: &str, enter: &str, leave: &str) -> Vec<bool> {
    can_fail(&format!(
        "{declaration} thread main {{ spawn(w); spawn(w); spawn(w); }}
         spawned thread w {{ local i; {enter} n++; check(n <= 1); check(n <= 2); n--; {leave} }}"
    ))
}

#[test]
fn each_kind_of_hold_lets_in_as_many_as_it_says() {
    assert_eq!(overlap("", "acquire_shared(m);", "release(m);"), [true, true]);
    assert_eq!(overlap("", "acquire(f[i]);", "release(f[i]);"), [false, false]);
    assert_eq!(overlap("", "i := nondet(0, 1); acquire(f[i]);", "release(f[i]);"), [true, false]);
    assert_eq!(overlap("semaphore s = 2;", "wait(s);", "post(s);"), [true, false]);
}

#[test]
fn a_barrier_can_be_used_again() {
    let text = "barrier b = 2;
        thread t { x := 1; wait(b); check(y == 1); check(x == 1); wait(b); x := 2; }
        thread u { y := 1; wait(b); check(x == 1); wait(b); check(x == 1); }";
    assert_eq!(can_fail(text), [false, false, false, true]);
}

#[test]
fn a_channel_is_a_bounded_queue() {
    let text = "channel c = 2;
        thread t { send(c, 1); send(c, 2); check(asked == 1); send(c, 3); check(asked == 1); }
        thread u { asked := 1; receive(c, x); receive(c, y); receive(c, z);
                   check(x == 1 && y == 2 && z == 3); check(false); }";
    assert_eq!(can_fail(text), [true, false, false, true]);
}

#[test]
fn a_waiter_may_wake_without_a_signal() {
    let with = |keyword: &str| {
        can_fail(&format!(
            "condition c; thread t {{ acquire(m); x := 1; signal(c); release(m); }}
             thread u {{ acquire(m); {keyword} (x == 0) wait(c, m); check(x == 1); }}"
        ))
    };
    assert_eq!([with("while"), with("if")], [[false], [true]]);
}

#[test]
fn readers_are_ordered_with_writers_and_not_with_each_other() {
    let program = parse(
        "thread a { acquire_shared(m); release(m); } thread b { acquire_shared(m); release(m); }
         thread c { acquire(m); release(m); }",
    );
    let step = |(id, edge): (_, &ldrf_core::Edge)| {
        Step::new(Instance::new(program.thread_of(edge.source), 0), id)
    };
    let order = HappensBefore::of(&program, &Vec::from_iter(program.edges().map(step)));
    assert!(
        !order.happens_before(1, 2) && order.happens_before(1, 4) && order.happens_before(3, 4)
    );
}

fn find_race(text: &str) -> (Program, Target, SearchOutcome) {
    let program = parse(text);
    let target = Target::Race(program.find_var("v").unwrap());
    let outcome = Search::new().with_budget(400_000).find(&program, &[target]);
    (program, target, outcome)
}

/// Whether a race on `v` is confirmed, and whether it is refuted.
fn race(text: &str) -> (bool, bool) {
    let (_, target, outcome) = find_race(text);
    let is_confirmed = outcome.witness_of(target).is_some();
    (is_confirmed, !is_confirmed && outcome.is_exhaustive())
}

#[test]
fn the_witness_of_a_race_has_the_calls_and_locks_of_both_sides() {
    let (program, target, outcome) = find_race(
        "procedure set() { write(v); } thread idle { n := 1; }
         thread t { acquire_shared(m); read(v); } thread u { acquire_shared(m); set(); }",
    );
    let witness = outcome.witness_of(target).unwrap();
    let [write, read] = witness.pending() else { panic!("{witness:?}") };
    assert_eq!(program.describe(&program.edge(write.edge).action), "write(v)");
    assert_eq!([write.calls.len(), read.calls.len(), witness.steps().len()], [1, 0, 3]);
    assert!(matches!(read.locks[..], [(_, LockMode::Shared)]));
}

#[test]
fn a_race_is_confirmed_only_on_one_location() {
    let keyed = |first: &str, second: &str| {
        race(&format!(
            "thread t {{ local i; i := {first}; write(v[i]); }} thread u {{ local j; j := {second}; read(v[j]); }}"
        ))
    };
    assert_eq!(keyed("nondet(0, 9)", "7"), (true, false));
    assert_eq!(keyed("nondet(0, 6)", "7"), (false, true));
    assert_eq!(keyed("unknown()", "7"), (false, false));
    assert_eq!(race("thread t { write(v[*]); } thread u { write(v); }"), (false, false));
}

#[test]
fn a_race_behind_an_unknown_value_is_confirmed_only_if_it_happens_in_every_case() {
    let with = |otherwise: &str| {
        race(&format!(
            "thread t {{ k := unknown(); if (k > 0) v := 1; else {otherwise} }} thread u {{ v := 3; }}"
        ))
    };
    assert_eq!([with("v := 2;"), with("skip;")], [(true, false), (false, false)]);
}

#[test]
fn threads_meet_at_a_race_although_they_get_there_far_apart() {
    let counting = |name: &str, rounds: usize| {
        format!("thread {name} {{ local i; while (i < {rounds}) {{ i++; n++; }} v++; }}")
    };
    assert!(race(&[counting("t", 10), counting("u", 1500)].concat()).0);
}

fn deadlocked(text: &str) -> Vec<usize> {
    let program = parse(text);
    let waits = program
        .edges()
        .filter(|(_, it)| it.action.acquired().is_some() || matches!(it.action, Action::Join(_)));
    let targets: Vec<_> = waits.map(|(id, _)| Target::Deadlock(id)).collect();
    let outcome = Search::new().with_budget(200_000).find(&program, &targets);
    assert!(outcome.is_exhaustive());
    targets.iter().map(|&it| outcome.witness_of(it).map_or(0, |it| it.pending().len())).collect()
}

#[test]
fn a_deadlock_is_confirmed_at_its_own_waits_and_not_at_those_behind_it() {
    let text = "thread t { acquire(a); acquire(b); release(b); release(a); }
                thread u { acquire(b); acquire(a); release(a); release(b); }
                thread v { join(t); }";
    assert_eq!(deadlocked(text), [0, 2, 0, 2, 0]);
    assert_eq!(deadlocked("thread t { acquire(m); } thread u { join(t); acquire(m); }"), [0, 0, 1]);
    assert_eq!(
        deadlocked("thread t { acquire(m); assume(false); } thread u { acquire(m); release(m); }"),
        [0, 0]
    );
}
