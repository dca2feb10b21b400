//! Calls, contexts and recursion.

use std::fmt::Write;

use ldrf_core::{Lattice, Numeric, Program};
use ldrf_domains::{Intervals, Octagon, Polyhedron};
use ldrf_scfg::{Analysis, DeadVariables, Ownership, Solver, StopReason};

use crate::{parse, proves, verdicts};

fn with_shared_contexts(program: &Program) -> Solver<'_, '_> {
    Solver::new(program).with_context_budget(0).with_dead_variables(DeadVariables::Forget)
}

fn racy(text: &str) -> Vec<String> {
    let program = parse(text);
    Ownership::of(&program).races().iter().map(|race| program.var(race.var).name.clone()).collect()
}

#[test]
fn each_call_has_a_context_within_the_budget() {
    let text = "procedure next(n) returns r { return n + 1; }
        thread t { local a; local b; a := next(1); b := next(5); check(a == 2); check(b == 6); }";
    assert_eq!(proves::<Intervals>(Analysis::default(), text), [true, true]);
    let program = parse(text);
    assert_eq!(verdicts(&with_shared_contexts(&program).solve::<Intervals>()), [false, false]);
    let related = with_shared_contexts(&program).solve_with_counters::<Octagon>(0);
    assert_eq!(verdicts(&related), [true, true]);
}

#[test]
fn locals_start_anew_in_each_call() {
    let text = "procedure f() { local i; check(i == 0); i := 1; } thread t { f(); f(); }";
    assert_eq!(proves::<Intervals>(Analysis::default(), text), [true]);
    assert_eq!(verdicts(&with_shared_contexts(&parse(text)).solve::<Intervals>()), [true]);
}

#[test]
fn a_recursive_call_leaves_alone_what_it_does_not_write() {
    let text = "procedure descend(level) {
          local before; before := level; calls := 1;
          if (level < limit) { descend(level + 1); }
          check(before == level && level <= limit); check(level == 0);
        }
        thread main { limit := nondet(); if (limit >= 0) { descend(0); } }";
    assert_eq!(proves::<Octagon>(Analysis::default(), text), [true, false]);
}

#[test]
fn entry_copies_relate_the_end_of_a_recursion_to_its_start() {
    let program = parse(
        "procedure walk(depth) returns visited {
           if (depth <= 0) { return 0; }
           opened++; visited := walk(depth - 1); closed++; visited++;
         }
         spawned thread work {
           local depth; local visited; depth := nondet();
           acquire(m); visited := walk(depth);
           check(visited >= depth); check(opened == closed); check(visited == depth);
           release(m);
         }
         thread main { while (*) { spawn(work); } }",
    );
    let solver = Solver::new(&program).with_dead_variables(DeadVariables::Forget);
    assert_eq!(verdicts(&solver.solve_with_counters::<Polyhedron>(0)), [true, true, false]);
    let without = solver.with_entry_copies(0).solve_with_counters::<Polyhedron>(0);
    assert_eq!(verdicts(&without), [false; 3]);
}

#[test]
fn a_lock_may_be_taken_and_released_in_different_procedures() {
    let program = parse(
        "procedure enter() { acquire(m); } procedure leave() { release(m); }
         spawned thread w { enter(); a++; b++; check(a == b); leave(); enter(); a++; b++; leave(); }
         thread main { while (*) { spawn(w); } }",
    );
    assert!(Ownership::of(&program).races().is_empty());
    assert_eq!(verdicts(&Solver::new(&program).solve::<Octagon>()), [true]);
    assert_eq!(verdicts(&with_shared_contexts(&program).solve::<Octagon>()), [true]);
}

#[test]
fn an_acquire_in_the_callee_changes_what_the_caller_knows() {
    let program = parse(
        "procedure pause() { release(m); acquire(m); }
         thread t { acquire(m); x := 1; pause(); check(x == 1); check(x >= 1); pause(); }
         thread u { acquire(m); x := 2; release(m); }",
    );
    assert_eq!(verdicts(&with_shared_contexts(&program).solve::<Intervals>()), [false, true]);
}

#[test]
fn a_shared_callee_does_not_blur_which_threads_run() {
    let program = parse(
        "procedure log() { skip; }
         procedure start() { spawn(w); } procedure finish() { join(w); }
         spawned thread w { x++; }
         thread main { log(); x := 1; start(); log(); finish(); log(); check(x == 2); }",
    );
    assert!(Ownership::of(&program).races().is_empty());
    assert_eq!(verdicts(&with_shared_contexts(&program).solve::<Intervals>()), [true]);
}

#[test]
fn a_spawn_in_a_recursion_is_replicated() {
    let worker = "spawned thread w { x++; }";
    let recursion = "procedure f() { spawn(w); if (*) { f(); } } thread main { f(); }";
    assert_eq!(racy(&format!("{worker} {recursion}")), ["x"]);
    assert!(
        racy(&format!("{worker} procedure f() {{ spawn(w); }} thread t {{ f(); }}")).is_empty()
    );
    let itself = "procedure f() { spawn(w); } spawned thread w { f(); x++; } thread main { f(); }";
    assert_eq!(racy(itself), ["x"]);
}

#[test]
fn races_depend_on_the_locks_of_each_call() {
    let threads = |second| {
        format!(
            "procedure bump() {{ x++; }}
             spawned thread w {{ acquire({second}); bump(); release({second}); }}
             thread main {{ bump(); spawn(w); acquire(m); bump(); release(m); }}"
        )
    };
    assert!(racy(&threads("m")).is_empty());
    assert_eq!(racy(&threads("n")), ["x"]);
}

#[test]
fn contexts_name_their_thread_locks_and_calls() {
    let program = parse(
        "procedure f(n) { skip; } procedure g() { f(2); }
         thread t { f(1); acquire(m); g(); }",
    );
    let (f, solution) = (program.procedures().next().unwrap().1, Solver::new(&program).solve());
    let facts: Vec<(_, Intervals)> = solution.facts_by_context(f.entry);
    let shapes = facts.iter().map(|(it, _)| (it.locks.len(), it.calls.len(), it.is_complete));
    assert_eq!(shapes.collect::<Vec<_>>(), [(0, 1, true), (1, 2, true)]);
    let n = f.parameters[0];
    assert!(facts[1].1.entails(&n.eq(2)) && !solution.fact(f.entry).entails(&n.eq(2)));
    assert!(solution.fact(f.entry).entails(&n.le(2)));
    assert_eq!(solution.to_dot().matches("begin(f)").count(), 2);
}

#[test]
fn a_solve_that_stops_while_copying_knows_nothing() {
    let program = parse("procedure f() { x := 1; } thread t { f(); f(); check(x == 1); }");
    let solution = Solver::new(&program).with_work_limit(1).solve::<Intervals>();
    assert_eq!(solution.stop_reason(), StopReason::WorkLimit);
    assert_eq!(verdicts(&solution), [false]);
    for node in program.nodes() {
        assert!(Intervals::top().leq(&solution.fact(node)));
        assert!(Intervals::top().leq(&solution.facts_by_context(node)[0].1));
    }
}

/// Checks that all is proved at both sizes, and that the work grows in proportion.
fn scales(text: impl Fn(usize) -> String) {
    let [small, large] = [1000, 10_000].map(|size| {
        let program = parse(&text(size));
        assert!(Ownership::of(&program).races().is_empty());
        let solver = Solver::new(&program).with_dead_variables(DeadVariables::Forget);
        let solution = solver.solve::<Intervals>();
        assert!(verdicts(&solution).into_iter().all(|is_proved| is_proved));
        solution.work()
    });
    assert!(large <= 12 * small, "{small} and {large}");
}

fn repeat(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).fold(String::new(), |mut text, index| {
        writeln!(text, "{}", part(index)).unwrap();
        text
    })
}

const BUMP: &str = "if (x < 9) { x++; } else { x := 0; } check(x <= 9);";
const POOL: &str = "thread main { while (*) { spawn(w); } }";

#[test]
fn work_is_linear_in_the_depth_of_a_chain() {
    scales(|size| {
        let chain =
            repeat(size, |i| format!("procedure f{}(n) returns r {{ r := f{i}(n); }}", i + 1));
        format!(
            "procedure f0(n) returns r {{ acquire(m); {BUMP} release(m); return n; }} {chain}
             spawned thread w {{ local r; r := f{size}(3); check(r == 3); }} {POOL}"
        )
    });
}

#[test]
fn work_is_linear_in_a_chain_of_doubled_calls() {
    scales(|size| {
        let chain = repeat(size, |i| format!("procedure f{}() {{ f{i}(); f{i}(); }}", i + 1));
        format!(
            "procedure f0() {{ acquire(m); {BUMP} release(m); }} {chain}
             spawned thread w {{ f{size}(); }} {POOL}"
        )
    });
}

#[test]
fn work_is_linear_when_a_large_procedure_is_called_under_many_locks() {
    scales(|size| {
        let body = repeat(size, |_| "i++;".to_owned());
        let calls = repeat(size, |i| {
            format!("acquire(l{i}); y{i} := 1; f(); check(y{i} <= 1); y{i} := 0; release(l{i});")
        });
        format!(
            "procedure f() {{ local i; {body} acquire(m); {BUMP} release(m); }}
             spawned thread w {{ {calls} }} {POOL}"
        )
    });
}

#[test]
fn work_is_linear_in_the_threads_that_call_a_procedure() {
    scales(|size| {
        let threads = repeat(size, |i| format!("thread t{i} {{ f(); f(); }}"));
        format!("procedure f() {{ acquire(m); {BUMP} release(m); }} {threads}")
    });
}
