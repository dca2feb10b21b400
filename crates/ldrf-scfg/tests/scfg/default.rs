//! What the default analysis adds to the paper's.

use ldrf_core::{Numeric, SyncModel, ThreadId};
use ldrf_domains::{Intervals, Octagon, Polyhedron};
use ldrf_scfg::{Analysis, DeadVariables, RacePolicy, Solver};

use crate::{parse, proves, verdicts};

fn default(text: &str) -> Vec<bool> {
    proves::<Octagon>(Analysis::default(), text)
}

#[test]
fn a_racy_variable_may_change_between_any_two_steps() {
    let program = "
        thread a { x := 1; check(x = 1); check(x >= 1 && x <= 2); }
        thread b { x := 2; }";
    for analysis in [Analysis::default(), Analysis::val_set(), Analysis::reg_rel()] {
        assert_eq!(proves::<Octagon>(analysis, program), [false, true]);
    }
}

#[test]
fn one_hidden_lock_keeps_relations_between_racy_variables() {
    let program = "
        thread a { while (*) { x++; } }
        thread b { while (*) { y := x; } }
        thread c { check(y <= x); check(y = x); }";
    assert_eq!(default(program), [false, false]);
    let together = Analysis::default().with_race_policy(RacePolicy::LockAll);
    assert_eq!(proves::<Octagon>(together, program), [true, false]);
}

#[test]
fn race_freedom_is_not_assumed_of_a_program_that_lacks_some_synchronisation() {
    let mut builder =
        parse("thread a { x := 1; } thread b { check(x = 0); }").rewrite(|_, s| s.clone().into());
    builder.set_sync_model(SyncModel::Partial);
    let program = builder.build().unwrap();
    let trusting = Analysis::default().with_race_policy(RacePolicy::AssumeRaceFree);
    assert_eq!(
        verdicts(&Solver::new(&program).with_analysis(trusting).solve::<Intervals>()),
        [false]
    );
}

#[test]
fn an_atomic_section_hides_its_middle_even_from_racy_reads() {
    let program = "
        atomic lock a;
        thread t { acquire(a); x := 5; x := 1; release(a); }
        thread u { check(x <= 1); check(x = 0); }";
    assert_eq!(default(program), [true, false]);
}

#[test]
fn locals_keep_their_relations_across_an_acquire() {
    let program = "
        thread a { local i, j; i := nondet(); j := i + 1; acquire(m); x := i; check(j > x); release(m); }
        thread b { acquire(m); x := 0; release(m); }";
    assert_eq!(default(program), [true]);
    assert_eq!(proves::<Octagon>(Analysis::reg_rel(), program), [true]);
    assert_eq!(proves::<Octagon>(Analysis::rel(), program), [false]);
}

#[test]
fn a_limit_set_before_the_spawns_travels_with_every_region() {
    let program = "
        thread main { n := nondet(1, _); spawn(w); spawn(w); join(w); check(x <= n && y <= n); check(x < n); }
        spawned thread w {
            acquire(m); if (x < n) { x++; } release(m);
            acquire(k); if (y < n) { y++; } release(k);
        }";
    assert_eq!(default(program), [true, false]);
}

#[test]
fn a_local_of_main_can_be_such_a_limit() {
    let program = "
        thread main { local n; n := nondet(); free := n; while (*) { spawn(w); } join(w); check(used + free = n); }
        spawned thread w { acquire(m); used++; free--; release(m); }";
    assert_eq!(proves::<Polyhedron>(Analysis::default(), program), [true]);
}

#[test]
fn a_join_takes_the_last_fact_only_if_the_thread_has_surely_run() {
    let worker = "spawned thread w { x := 7; }";
    assert_eq!(
        default(&format!("thread m {{ spawn(w); join(w); check(x = 7); }} {worker}")),
        [true]
    );
    let perhaps = "thread m { if (*) { spawn(w); } join(w); check(x = 7); check(x <= 7); }";
    assert_eq!(default(&format!("{perhaps} {worker}")), [false, true]);
    let twice = "thread m { spawn(w); join(w); x := 1; join(w); check(x = 1); check(x = 7); }";
    assert_eq!(default(&format!("{twice} {worker}")), [true, false]);
}

#[test]
fn values_pass_through_nested_spawns_and_joins() {
    let program = "
        thread main { x := 1; spawn(a); join(a); check(x = 2); }
        spawned thread a { spawn(b); join(b); }
        spawned thread b { x++; }";
    assert_eq!(default(program), [true]);
}

#[test]
fn a_thread_that_runs_in_turns_is_not_replicated() {
    let program = "
        thread main { local i; while (i < 10) { spawn(w); join(w); i++; } check(x >= 0); check(x = y); }
        spawned thread w { x++; y++; }";
    assert_eq!(default(program), [true, true]);
}

#[test]
fn nothing_follows_the_join_of_a_thread_that_never_ends() {
    let program = "thread main { spawn(w); join(w); check(false); } spawned thread w { while (true) { skip; } }";
    assert_eq!(default(program), [true]);
    assert_eq!(proves::<Intervals>(Analysis::val_set(), program), [true]);
}

#[test]
fn a_section_that_cannot_run_in_parallel_is_not_taken_in() {
    let program = "
        thread main { spawn(a); join(a); spawn(b); }
        spawned thread a { acquire(m); check(x = 0); release(m); }
        spawned thread b { acquire(m); x := 9; release(m); }";
    assert_eq!(default(program), [true]);
    assert_eq!(proves::<Octagon>(Analysis::rel(), program), [false]);
}

#[test]
fn a_declared_region_whose_writes_race_is_rejected() {
    let program = parse(
        "region r { x, y }
         thread a { acquire(m); x++; release(m); }
         thread b { acquire(k); y++; release(k); }",
    );
    for analysis in [Analysis::default(), Analysis::reg_rel()] {
        let solution = Solver::new(&program).with_analysis(analysis).solve::<Octagon>();
        assert_eq!(Vec::from_iter(solution.rejected_regions().map(|r| &r.name)), ["r"]);
        assert_eq!(Vec::from_iter(solution.regions().map(|vars| vars.len())), [1, 1]);
    }
}

#[test]
fn the_ordinary_query_leaves_out_what_is_not_owned() {
    let program = parse(
        "thread a { local i; acquire(m); x := 1; i := x; release(m); }
         thread b { acquire(m); x := 2; release(m); }",
    );
    let [x, i] = ["x", "i"].map(|name| program.find_var(name).unwrap());
    let (solver, exit) = (Solver::new(&program), program.thread(ThreadId::new(0)).exit);
    let solution = solver.solve::<Intervals>();
    assert!(solution.unsound_raw_fact(exit).entails(&x.eq(1)));
    assert_eq!(solution.fact(exit), Intervals::from_constraints(&[i.eq(1)]));
    let forgetful = solver.with_dead_variables(DeadVariables::Forget).solve::<Intervals>();
    assert!(forgetful.fact(exit).vars().is_empty());
}

#[test]
fn main_can_be_asked_about_what_only_its_children_use() {
    let program = parse("thread main { spawn(w); join(w); } spawned thread w { x := 3; }");
    let exit = program.thread(ThreadId::new(0)).exit;
    let fact = Solver::new(&program).solve::<Intervals>().fact(exit);
    assert!(fact.entails(&program.find_var("x").unwrap().eq(3)));
}

#[test]
fn deeply_nested_loops_keep_their_bounds() {
    let open: String = (0..7).map(|k| format!("i{k} := 0; while (i{k} < 9) {{ ")).collect();
    let close: String = (0..7).rev().map(|k| format!("i{k}++; }} ")).collect();
    let program =
        parse(&format!("thread t {{ {open} check(i0 < 9 && i6 < 9); {close} check(i0 = 9); }}"));
    assert_eq!(verdicts(&Solver::new(&program).solve::<Intervals>()), [true, true]);
}

#[test]
fn a_racy_read_does_not_expose_the_middle_of_a_section_to_those_who_lock() {
    let program = |last| {
        format!(
            "spawned thread work {{ acquire(m); phase := nondet(); {last} release(m); }}
             thread main {{
               while (*) {{ spawn(work); }}
               shown := phase; check(shown == 0); acquire(m); check(phase == 0); release(m);
             }}"
        )
    };
    assert_eq!(proves::<Intervals>(Analysis::default(), &program("phase := 0;")), [false, true]);
    assert_eq!(proves::<Intervals>(Analysis::default(), &program("")), [false, false]);
}

#[test]
fn who_holds_two_locks_sees_only_what_was_published_under_both() {
    for both in ["acquire(outer); acquire(inner);", "acquire(inner); acquire(outer);"] {
        let program = format!(
            "spawned thread work {{
               acquire(outer);
               acquire(inner); debit++; release(inner);
               acquire(inner); credit++; release(inner);
               release(outer);
             }}
             thread main {{
               while (*) {{ spawn(work); }}
               acquire(inner); check(debit == credit); release(inner);
               {both} check(debit == credit);
             }}"
        );
        assert_eq!(proves::<Octagon>(Analysis::default(), &program), [false, true]);
    }
}

#[test]
fn a_lock_invariant_covers_first_values_and_those_written_alone() {
    let writer = "{ acquire(m); x := 7; x := 1; release(m); }";
    let reader = "seen := x; acquire(m); check(x <= 5); check(x == 1);";
    let alone =
        format!("thread main {{ if (*) {{ x := 5; }} else {{ x := 1; spawn(w); }} {reader} }}");
    let programs = [
        format!("spawned thread w {writer} {alone}"),
        format!("thread w {writer} thread r {{ {reader} }}"),
    ];
    for program in programs {
        assert_eq!(proves::<Intervals>(Analysis::default(), &program), [true, false]);
    }
}
