//! Facts about pairs of threads, and thread counters.

use ldrf_core::{Action, Lattice, Mix, NodeId, Numeric, Program, Stmt, Transfer};
use ldrf_domains::{Intervals, Octagon, Polyhedron};
use ldrf_scfg::{Declined, PairSolution, Solver, StopReason};

use crate::parse;

/// For each check in order, whether `solution` proves it.
fn verdicts<D: Transfer<Stmt> + Mix>(solution: &PairSolution<'_, D>) -> Vec<bool> {
    let verdict = |(id, edge): (_, &ldrf_core::Edge)| {
        let Stmt::Assert(_, claim, _) = edge.action.statement()? else { return None };
        let mut cases = solution.operand_cases(id);
        cases.iter_mut().for_each(|case| case.apply(&Stmt::Assume(!claim.clone())));
        Some(cases.iter().all(D::is_bottom))
    };
    solution.program().edges().filter_map(verdict).collect()
}

fn pool(worker: &str) -> Program {
    parse(&format!(
        "atomic lock a; thread main {{ while (*) {{ spawn(w); }} }} spawned thread w {{ {worker} }}"
    ))
}

fn by_pairs(program: &Program) -> Vec<bool> {
    verdicts(&Solver::new(program).solve_pairs::<Octagon>().unwrap())
}

/// The nodes before the assignments to `name`.
fn before_writes(program: &Program, name: &str) -> Vec<NodeId> {
    let var = program.find_var(name).unwrap();
    let writes =
        |action: &Action| matches!(action, Action::Statement(Stmt::Assign(to, _)) if *to == var);
    program.edges().filter(|(_, it)| writes(&it.action)).map(|(_, it)| it.source).collect()
}

#[test]
fn a_lock_made_of_an_exchange_excludes_and_one_made_of_two_steps_does_not() {
    let worker = |take| {
        format!("local old; {take} if (old == 0) {{ x++; check(x == 1); x--; taken := 0; }}")
    };
    assert_eq!(
        by_pairs(&pool(&worker("acquire(a); old := taken; taken := 1; release(a);"))),
        [true]
    );
    assert_eq!(by_pairs(&pool(&worker("old := taken; taken := 1;"))), [false]);
}

#[test]
fn a_third_instance_can_break_what_two_cannot() {
    assert_eq!(by_pairs(&pool("x++; check(x >= 1); check(x <= 2);")), [true, false]);
}

#[test]
fn a_write_is_seen_although_its_thread_gets_stuck_afterwards() {
    let program = parse("thread a { local z; x := 1; z := 1 / z; } thread b { check(x == 0); }");
    assert_eq!(by_pairs(&program), [false]);
}

#[test]
fn who_takes_a_lock_sees_nothing_of_the_inside_of_another_section() {
    let worker = "acquire(m); check(x == 0); x := nondet(); x := 0; release(m); check(x == 0);";
    assert_eq!(by_pairs(&pool(worker)), [true, false]);
}

#[test]
fn tickets_differ_although_the_domain_is_convex() {
    let worker = "local mine; acquire(m); mine := issued; issued++; release(m);
                  assume(served == mine); x := 1; check(x == 1); x := 0; served++;";
    assert_eq!(by_pairs(&pool(worker)), [true]);
}

#[test]
fn counters_add_up_what_any_number_of_threads_did() {
    let program = parse(
        "thread main { local n; while (*) { spawn(w); n++; } check(x == 2 * n); join(w); check(x == 2 * n); }
         spawned thread w { x := x + 2; }",
    );
    let solution = Solver::new(&program).solve_with_thread_counters::<Polyhedron>().unwrap();
    assert_eq!(verdicts(&solution), [false, true]);
}

#[test]
fn nodes_that_a_semaphore_keeps_apart_do_not_coincide() {
    let program = parse(
        "atomic lock a;
         thread producer { data := 1; acquire(a); permits++; release(a); other := 1; }
         thread consumer { acquire(a); assume(permits > 0); permits--; release(a); data := 2; other := 2; }",
    );
    let solution = Solver::new(&program).solve_pairs::<Intervals>().unwrap();
    let [data, other] = ["data", "other"].map(|name| before_writes(&program, name));
    assert!(!solution.may_coincide(data[0], data[1]));
    assert!(solution.may_coincide(other[0], other[1]));
    assert!(!solution.may_coincide(other[0], other[0]));
}

#[test]
fn an_instance_exists_although_the_atomic_section_that_spawned_it_never_ends() {
    let program = parse(
        "atomic lock a; spawned thread w { x := 1; }
         thread main { spawn(w); acquire(a); spawn(w); assume(x == 2); release(a); }",
    );
    let entry = before_writes(&program, "x")[0];
    assert!(Solver::new(&program).solve_pairs::<Intervals>().unwrap().may_coincide(entry, entry));
}

#[test]
fn counters_keep_readers_and_writers_apart() {
    let program = pool(
        "if (*) { acquire(m); assume(writing == 0); readers++; release(m); r := d; acquire(m); readers--; release(m); }
         else { acquire(m); assume(writing == 0 && readers == 0); writing := 1; release(m); d := 1; writing := 0; }",
    );
    let solution = Solver::new(&program).solve_with_thread_counters::<Polyhedron>().unwrap();
    let [read, write] = ["r", "d"].map(|name| before_writes(&program, name)[0]);
    assert!(solution.may_coincide(read, read));
    assert!(!solution.may_coincide(read, write) && !solution.may_coincide(write, write));
}

#[test]
fn steps_on_owned_variables_add_no_views() {
    let work = |steps: usize| {
        let program =
            pool(&format!("acquire(m); {} check(x == 0); release(m);", "x++; x--;".repeat(steps)));
        Solver::new(&program).solve_pairs::<Intervals>().unwrap().work()
    };
    assert!(work(400) < 5 * work(100));
}

#[test]
fn a_solve_that_stops_early_knows_nothing() {
    let program = pool("acquire(m); x := 1; check(x == 1); release(m);");
    let solution = Solver::new(&program).with_work_limit(5).solve_pairs::<Octagon>().unwrap();
    assert_eq!(solution.stop_reason(), StopReason::WorkLimit);
    assert!(program.edges().all(|(id, _)| solution.operands(id).constraints().is_empty()));
    assert!(program.nodes().all(|node| solution.may_coincide(node, node)));
    assert!(!solution.operands(ldrf_core::EdgeId::new(0)).is_bottom());
}

#[test]
fn what_is_beyond_the_analyses_is_declined() {
    let pairs = |program: &Program| Solver::new(program).solve_pairs::<Intervals>().err();
    assert_eq!(pairs(&parse("procedure f() { x++; } thread t { f(); }")), Some(Declined::Calls));
    assert_eq!(pairs(&pool(&"x++;".repeat(300))), Some(Declined::TooManyPlaces));
    assert_eq!(pairs(&pool(&"skip;".repeat(21_000))), Some(Declined::TooLarge));
    let program = pool(&"x++;".repeat(20));
    let counted = Solver::new(&program).solve_with_thread_counters::<Intervals>();
    assert_eq!(counted.err(), Some(Declined::TooManyCounters));
}
