//! Race and deadlock candidates.

use ldrf_core::{LockMode, Program};
use ldrf_scfg::{Candidates, DeadlockKind, Site};

use crate::parse;

fn racy(text: &str) -> Vec<String> {
    let program = parse(text);
    Candidates::of(&program).racy_vars().map(|var| program.var(var).name.clone()).collect()
}

fn races_in_workers(body: &str) -> bool {
    let text =
        format!("thread main {{ spawn(w); spawn(w); }} spawned thread w {{ local i, j; {body} }}");
    !racy(&text).is_empty()
}

#[test]
fn a_shared_hold_keeps_out_writers_only() {
    assert!(!races_in_workers(
        "acquire_shared(m); i := x; release(m); acquire(m); x++; release(m);"
    ));
    assert!(races_in_workers("acquire_shared(m); x++; release(m);"));
}

#[test]
fn a_member_guards_the_element_that_the_same_key_chooses() {
    assert!(!races_in_workers("acquire(f[i]); write(a[i]); release(f[i]);"));
    assert!(!races_in_workers("acquire(f[i]); acquire(f[j]); release(f[j]); write(a[i]);"));
    for careless in
        ["write(a[j]);", "i++; write(a[i]);", "release(f[j]); write(a[i]);", "a++;", "write(a[*]);"]
    {
        assert!(races_in_workers(&format!("acquire(f[i]); {careless}")), "{careless}");
    }
    assert!(races_in_workers("acquire_shared(f[i]); write(a[i]);"));
}

#[test]
fn a_guard_that_is_vouched_for_counts_if_both_have_it() {
    assert!(!races_in_workers("write(a[*]) holding f; read(a[*]) holding g, shared f;"));
    assert!(races_in_workers("write(a[*]) holding f; read(a[*]) holding g;"));
    assert!(races_in_workers("write(a[*]) holding shared f;"));
}

#[test]
fn thread_order_atomic_sections_and_bookkeeping_give_no_race() {
    let text = "atomic lock a, b; bookkeeping count;
        thread main { x := 1; spawn(w); count++; acquire(a); y++; release(a); z++; join(w); x++; }
        spawned thread w { x++; count++; acquire(b); y++; z++; release(b); }";
    assert_eq!(racy(text), ["z"]);
}

#[test]
fn a_child_that_has_passed_a_lock_held_across_its_spawn_comes_after_the_release() {
    let with = |main: &str, child: &str| {
        racy(&format!(
            "procedure set() {{ v := 1; }} procedure pass() {{ acquire(m); release(m); }}
             procedure nap() {{ release(m); acquire(m); }}
             thread main {{ {main} }} spawned thread w {{ {child} }}"
        ))
    };
    assert!(
        with("acquire(m); spawn(w); v := 1; release(m);", "acquire(m); release(m); v++;")
            .is_empty()
    );
    assert!(with("acquire(m); spawn(w); set(); release(m);", "pass(); set();").is_empty());
    assert_eq!(with("acquire(m); spawn(w); set(); release(m);", "if (*) pass(); v++;"), ["v"]);
    assert_eq!(with("acquire(m); spawn(w); nap(); set(); release(m);", "pass(); v++;"), ["v"]);
    assert_eq!(
        with("while (*) { acquire(m); spawn(w); v := 1; release(m); }", "pass(); read(v);"),
        ["v"]
    );
}

fn described(program: &Program, site: &Site) -> String {
    let steps =
        site.calls.iter().chain([&site.edge]).map(|&it| program.describe(&program.edge(it).action));
    format!("{}: {}", program.thread(site.thread).name, steps.collect::<Vec<_>>().join(" "))
}

#[test]
fn a_race_has_the_threads_locks_and_calls_that_make_it() {
    let program = parse(
        "procedure bump() { x++; } procedure early() { bump(); } procedure late() { bump(); }
         thread main { early(); spawn(w); late(); }
         spawned thread w { acquire_shared(m); read(x); }",
    );
    let races: Vec<_> = Candidates::of(&program).races(program.find_var("x").unwrap()).collect();
    let [race] = &races[..] else { panic!("{races:?}") };
    assert_eq!(described(&program, &race.write), "main: call(late) call(bump) x := x + 1");
    assert_eq!(described(&program, &race.other), "w: read(x)");
    assert!(race.write.locks.is_empty() && matches!(race.other.locks[..], [(_, LockMode::Shared)]));
}

fn deadlocks(text: &str) -> Vec<String> {
    let name = |kind: DeadlockKind| format!("{kind:?}").split('(').next().unwrap().to_owned();
    Candidates::of(&parse(text)).deadlocks().iter().map(|it| name(it.kind)).collect()
}

const ORDERS: &str = "procedure ab() { acquire(a); acquire(b); release(b); release(a); }
                      procedure ba() { acquire(b); acquire(a); release(a); release(b); }";

#[test]
fn opposite_orders_deadlock_unless_an_outer_lock_or_thread_order_keeps_them_apart() {
    let with = |main: &str, child: &str| {
        deadlocks(&format!("{ORDERS} thread main {{ {main} }} spawned thread w {{ {child} }}"))
    };
    assert_eq!(with("spawn(w); ab();", "ba();"), ["Cycle"]);
    assert_eq!(with("spawn(w); spawn(w);", "ab(); ba();"), ["Cycle"]);
    assert!(with("spawn(w);", "ab(); ba();").is_empty());
    assert!(with("ab(); spawn(w); join(w); ab();", "ba();").is_empty());
    let gated = |mode: &str, call: &str| format!("{mode}(g); {call}(); release(g);");
    assert!(
        with(&format!("spawn(w); {}", gated("acquire", "ab")), &gated("acquire_shared", "ba"))
            .is_empty()
    );
    let readers = with(
        &format!("spawn(w); {}", gated("acquire_shared", "ab")),
        &gated("acquire_shared", "ba"),
    );
    assert_eq!(readers, ["Cycle"]);
}

#[test]
fn each_way_to_get_stuck_has_its_kind() {
    let locker = "spawned thread w { acquire(m); release(m); }";
    for (main, kinds) in [
        ("acquire(m); spawn(w); join(w); release(m);", &["Cycle"][..]),
        ("acquire_shared(m); spawn(w); release(m); join(w);", &[]),
        ("acquire(m); acquire(m); release(m);", &["Relock"]),
        ("acquire_shared(m); acquire(m); release(m);", &["Relock"]),
        ("acquire_shared(m); acquire_shared(m); release(m); release(m);", &[]),
        ("acquire(m); if (try_acquire(m)) { } release(m);", &[]),
        ("spawn(w); acquire(m);", &["Abandoned"]),
        ("acquire(m);", &[]),
        ("if (*) acquire(m); release(m);", &["UnheldRelease"]),
        (
            "local i, j; acquire(f[i]); acquire(f[j]); release(f[j]); release(f[i]);",
            &["NestedMembers"],
        ),
        ("join(main);", &["Cycle"]),
    ] {
        assert_eq!(deadlocks(&format!("thread main {{ {main} }} {locker}")), kinds, "{main}");
    }
}

#[test]
fn a_long_ring_is_one_cycle_and_too_many_cycles_are_a_tangle() {
    let taking = |(a, b): (usize, usize)| {
        format!("thread t{a}_{b} {{ acquire(m{a}); acquire(m{b}); release(m{b}); release(m{a}); }}")
    };
    let ring: String = (0..200).map(|it| (it, (it + 1) % 200)).map(taking).collect();
    assert_eq!(deadlocks(&ring), ["Cycle"]);
    let pairs = (0..12).flat_map(|a| (0..12).map(move |b| (a, b))).filter(|(a, b)| a != b);
    let kinds = deadlocks(&pairs.map(taking).collect::<String>());
    assert!(kinds.len() == 33 && kinds[32] == "Tangle", "{kinds:?}");
}
