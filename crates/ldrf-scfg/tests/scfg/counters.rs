//! Write counters break the cycles in which threads feed each other's writes for ever.

use ldrf_core::{Numeric, Stmt, Transfer};
use ldrf_domains::{Octagon, Polyhedron};
use ldrf_scfg::Solver;

use crate::{parse, verdicts};

/// Checks that counters prove the first assertion and not the second, and that they are needed.
fn needs_counters<D: Transfer<Stmt> + Numeric>(text: &str) {
    let program = parse(text);
    assert_eq!(verdicts(&Solver::new(&program).solve::<D>()), [false, false]);
    assert_eq!(verdicts(&Solver::new(&program).solve_with_counters::<D>(8)), [true, false]);
}

#[test]
fn two_adders_reach_300() {
    needs_counters::<Polyhedron>(
        "thread main { spawn(a); spawn(b); join(a); join(b); check(x = 300); check(x = 301); }
         spawned thread a { local i; while (i < 100) { acquire(m); x := x + 1; release(m); i++; } }
         spawned thread b { local i; while (i < 100) { acquire(m); x := x + 2; release(m); i++; } }",
    );
}

#[test]
fn a_producer_never_finds_the_stack_full() {
    let program = "
        thread main { n := nondet(1, _); spawn(producer); spawn(consumer); }
        spawned thread producer {
            local i;
            while (i < n) { acquire(m); check(top != n); check(top = 0); top++; release(m); i++; }
        }
        spawned thread consumer { while (*) { acquire(m); if (top > 0) { top--; } release(m); } }";
    needs_counters::<Polyhedron>(program);
    needs_counters::<Octagon>(program);
}

#[test]
fn a_budget_of_one_counter_for_each_thread_still_counts() {
    let adds = "acquire(m); x++; release(m); ".repeat(3);
    let program = parse(&format!(
        "thread main {{ join(a); join(b); check(x = 6); }} thread a {{ {adds} }} thread b {{ {adds} }}"
    ));
    let proves = |limit| verdicts(&Solver::new(&program).solve_with_counters::<Polyhedron>(limit));
    assert_eq!([proves(0), proves(2), proves(6)], [[false], [true], [true]]);
}

#[test]
fn a_replicated_thread_gets_no_counter() {
    let program = parse(
        "thread main { spawn(w); spawn(w); join(w); check(x <= 1); }
         spawned thread w { acquire(m); x++; release(m); }",
    );
    assert_eq!(verdicts(&Solver::new(&program).solve_with_counters::<Polyhedron>(8)), [false]);
}
