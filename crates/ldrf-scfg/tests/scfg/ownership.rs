use ldrf_scfg::Ownership;

use crate::parse;

fn racy(text: &str) -> Vec<String> {
    let program = parse(text);
    Ownership::of(&program).races().iter().map(|race| program.var(race.var).name.clone()).collect()
}

#[test]
fn a_lock_must_be_common_and_held_on_every_path() {
    let other = "thread b { acquire(m); x := 2; release(m); }";
    assert!(racy(&format!("thread a {{ acquire(k); acquire(m); x++; }} {other}")).is_empty());
    assert_eq!(racy(&format!("thread a {{ acquire(k); x++; }} {other}")), ["x"]);
    assert_eq!(racy(&format!("thread a {{ if (*) {{ acquire(m); }} x++; }} {other}")), ["x"]);
}

#[test]
fn reads_do_not_race_with_reads() {
    assert!(racy("thread main { n := 4; spawn(w); spawn(w); y := n; } spawned thread w { assume(n > 0); }").is_empty());
}

#[test]
fn a_thread_spawned_in_a_loop_races_with_itself_unless_joined_there() {
    let worker = "spawned thread w { x++; }";
    assert_eq!(racy(&format!("thread main {{ while (*) {{ spawn(w); }} }} {worker}")), ["x"]);
    assert!(
        racy(&format!("thread main {{ while (*) {{ spawn(w); join(w); x++; }} }} {worker}"))
            .is_empty()
    );
}

#[test]
fn a_grandchild_that_is_not_joined_outlives_its_parent() {
    let rest = "thread main { spawn(a); join(a); x++; } spawned thread b { x++; }";
    assert_eq!(racy(&format!("spawned thread a {{ spawn(b); }} {rest}")), ["x"]);
    assert!(racy(&format!("spawned thread a {{ spawn(b); join(b); }} {rest}")).is_empty());
}

#[test]
fn a_recursive_spawn_follows_what_main_did_first() {
    let program = "
        thread main { n := 3; spawn(w); }
        spawned thread w { if (x < n) { x++; spawn(w); } }";
    assert_eq!(racy(program), ["x"]);
}

#[test]
fn a_race_names_two_accesses_that_can_meet() {
    let program =
        parse("thread main {\nx := 1;\nspawn(w);\nx := 2;\n}\nspawned thread w {\ny := x;\n}");
    let race = Ownership::of(&program).races()[0];
    assert_eq!(
        [race.write, race.other].map(|edge| program.edge(edge).location.unwrap().line),
        [4, 7]
    );
}
