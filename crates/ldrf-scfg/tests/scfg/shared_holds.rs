//! What readers of a read-write lock can rely on.

use ldrf_domains::Octagon;
use ldrf_scfg::{Analysis, Solver};

use crate::{parse, proves};

const WRITER: &str =
    "thread main { while (*) { spawn(reader); acquire(m); x++; y++; release(m); } }
                      procedure peek() { acquire_shared(m); release(m); }";

fn in_reader(body: &str) -> Vec<bool> {
    let text = format!("{WRITER} spawned thread reader {{ local seen; {body} }}");
    proves::<Octagon>(Analysis::default(), &text)
}

#[test]
fn a_reader_owns_what_is_written_under_the_exclusive_hold() {
    let body = "acquire_shared(m); check(x == y); seen := x; check(seen == x); release(m); check(seen == x);";
    assert_eq!(in_reader(body), [true, true, false]);
}

#[test]
fn a_reader_sees_the_invariant_after_a_racy_read() {
    assert_eq!(in_reader("seen := x; acquire_shared(m); check(x == y);"), [true]);
}

#[test]
fn the_outer_hold_outlasts_a_nested_one() {
    let body =
        "acquire_shared(m); seen := x; peek(); acquire_shared(m); release(m); check(seen == x);";
    assert_eq!(in_reader(body), [true]);
}

#[test]
fn readers_do_not_keep_each_other_out() {
    assert_eq!(in_reader("acquire_shared(m); z++; check(z == 1); z--; release(m);"), [false]);
}

#[test]
fn a_writer_sees_what_a_lone_reader_has_written() {
    let text = "thread r { acquire_shared(m); x := 1; y := 1; release(m); }
                thread w { acquire(m); check(x == y); check(x == 0); release(m); }";
    assert_eq!(proves::<Octagon>(Analysis::default(), text), [true, false]);
}

#[test]
fn the_invariant_does_not_hold_where_a_writer_joins_the_path_of_readers() {
    let text = "thread u { acquire(m); x := 1; release(m); }
        thread t { local seen; seen := x;
                   if (*) { acquire_shared(m); } else { acquire(m); x := 5; x++; } check(x <= 1); }";
    assert_eq!(proves::<Octagon>(Analysis::default(), text), [false]);
}

#[test]
fn pairs_tell_touches_apart_that_a_semaphore_orders() {
    let meet = |permits: u32| {
        let program = parse(&format!(
            "semaphore s = {permits}; thread t {{ write(v); post(s); }} thread u {{ wait(s); read(v); }}"
        ));
        let touches =
            program.edges().filter(|(_, it)| matches!(it.action, ldrf_core::Action::Touch(_)));
        let nodes: Vec<_> = touches.map(|(_, edge)| edge.source).collect();
        Solver::new(&program).solve_pairs::<Octagon>().unwrap().may_coincide(nodes[0], nodes[1])
    };
    assert!(!meet(0) && meet(1));
}
