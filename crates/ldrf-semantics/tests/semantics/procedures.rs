//! Calls, recursion and per-thread variables.

use ldrf_core::{Action, Program};
use ldrf_semantics::{Cutoff, ExactOwnership, Interleaving, Limits, Race, Semantics, Step};

use crate::{assertions, explore, parse};

/// For each assertion, whether it can fail.
#[track_caller]
fn failures(text: &str) -> Vec<bool> {
    let program = parse(text);
    let reachable = explore(&program);
    assert_eq!(reachable.cutoff(), None);
    assertions(&program).into_iter().map(|id| reachable.can_fail(id)).collect()
}

fn has_race(program: &Program) -> bool {
    !Race::on_variables(program, &explore(program)).is_empty()
}

#[test]
fn each_call_has_locals_of_its_own_that_start_at_0() {
    let text = "procedure fib(n) returns r {
                  local a; check(a == 0);
                  if (n < 2) { a := 9; return n; }
                  a := fib(n - 1); r := fib(n - 2); r += a;
                }
                thread t { x := fib(7); check(x == 13); check(false); }";
    assert_eq!(failures(text), [false, false, true]);
}

#[test]
fn a_per_thread_variable_outlives_calls_and_is_not_inherited() {
    let text = "thread_local n; procedure count() { n++; }
                thread main { count(); spawn(w); spawn(w); count(); join(w); check(n == 2); }
                spawned thread w { count(); check(n == 1); }";
    assert_eq!(failures(text), [false, false]);
    assert!(!has_race(&parse(text)));
}

#[test]
fn locks_spawns_and_joins_belong_to_the_calling_thread() {
    let with_lock = |lock| {
        format!(
            "procedure enter() {{ acquire({lock}); }} procedure leave() {{ release({lock}); }}
             procedure start() {{ spawn(w); }} procedure wait() {{ join(w); }}
             spawned thread w {{ acquire(m); x++; release(m); }}
             thread main {{ start(); enter(); x++; leave(); wait(); check(x == 2); check(false); }}"
        )
    };
    assert_eq!(failures(&with_lock("m")), [false, true]);
    assert!(!has_race(&parse(&with_lock("m"))) && has_race(&parse(&with_lock("other"))));
}

#[test]
fn a_procedure_owns_what_all_its_callers_own() {
    for (second_caller, is_owned) in [("acquire(m); f();", true), ("f();", false)] {
        let program = parse(&format!(
            "procedure f() {{}} thread t {{ acquire(m); x++; f(); release(m); }} thread u {{ {second_caller} }}"
        ));
        let ownership = ExactOwnership::of(&program, &explore(&program));
        let entry = program.procedures().next().unwrap().1.entry;
        assert_eq!(ownership.owns(entry, program.find_var("x").unwrap()), is_owned);
    }
}

#[test]
fn the_bound_on_nested_calls_is_a_cutoff() {
    let program = parse("procedure f(n) { if (n > 0) f(n - 1); } thread t { f(3); check(false); }");
    let within = |depth| Interleaving::new(&program).explore(Limits::new().with_call_depth(depth));
    assert_eq!((within(3).cutoff(), within(4).cutoff()), (Some(Cutoff::CallDepth), None));
    let claim = assertions(&program)[0];
    assert!(!within(3).can_fail(claim) && within(4).can_fail(claim));
}

#[test]
fn a_trace_tells_a_return_from_its_call() {
    let program = parse("procedure f() {} thread t { f(); check(false); }");
    let mut trace = explore(&program).failure(assertions(&program)[0]).unwrap();
    let is_call = |step: &Step| matches!(program.edge(step.edge()).action, Action::Call(_));
    let calls = trace.iter().filter(|step| is_call(step));
    assert_eq!(Vec::from_iter(calls.map(Step::is_return)), [false, true]);
    let semantics = Interleaving::new(&program);
    assert!(semantics.run(&trace).is_some());
    trace[2] = trace[0].clone();
    assert!(semantics.run(&trace).is_none());
}
