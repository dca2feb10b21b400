//! The witness search.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use ldrf_core::{Action, AssertionId, Expr, Nondet, Program, Stmt};
use ldrf_laws::{ProgramLaws, Programs};
use ldrf_semantics::{Interleaving, Outcome, Search, SearchOutcome, Semantics, Witness};

use crate::{Reachable, assertions, parse, require};

const FIRST: AssertionId = AssertionId::new(0);

/// With a fraction of the default budget.
fn search(text: &str) -> SearchOutcome {
    let program = parse(text);
    Search::new().with_budget(Search::DEFAULT_BUDGET / 8).run(&program, &assertions(&program))
}

#[track_caller]
pub(crate) fn witness(text: &str) -> Witness {
    search(text).witness(FIRST).expect("the assertion can fail").clone()
}

/// Whether the first assertion has a witness, and whether the search was exhaustive.
pub(crate) fn verdict(text: &str) -> (bool, bool) {
    let outcome = search(text);
    (outcome.witness(FIRST).is_some(), outcome.is_exhaustive())
}

pub(crate) fn replays(program: &Program, witness: &Witness, assertion: AssertionId) -> bool {
    let (semantics, mut trace) = (Interleaving::new(program), witness.trace());
    trace.pop().zip(semantics.run(&trace)).is_some_and(|(last, mut state)| {
        matches!(semantics.step(&mut state, &last), Outcome::Failed(_))
            && matches!(program.edge(last.edge()).action, Action::Statement(Stmt::Assert(id, ..)) if id == assertion)
    })
}

/// `program` with an assertion that never fails, so that a search does not stop early.
pub(crate) fn with_open_end(program: &Program) -> Program {
    let mut builder = program.rewrite(|_, statement| statement.clone().into());
    builder.assertion("never checked");
    builder.build().unwrap()
}

#[test]
fn the_reduced_search_agrees_with_all_interleavings() {
    let exhaustive = Cell::new(0);
    let law = |program: &Program, reachable: &Reachable| {
        let (program, is_finite) = (with_open_end(program), reachable.cutoff().is_none());
        let budget = if is_finite { Search::DEFAULT_BUDGET } else { 30_000 };
        let outcome = Search::new().with_budget(budget).run(&program, &assertions(&program));
        require(outcome.is_exhaustive() || !is_finite, || "it is not exhaustive".to_owned())?;
        exhaustive.set(exhaustive.get() + usize::from(outcome.is_exhaustive()));
        assertions(&program).into_iter().try_for_each(|id| match outcome.witness(id) {
            Some(witness) => require(replays(&program, witness, id), || format!("{witness:?}")),
            None => require(!outcome.is_exhaustive() || !reachable.can_fail(id), || {
                format!("{id} fails")
            }),
        })
    };
    let plain = Programs::new().with_sharp_assertions();
    for programs in
        [plain.clone(), plain.clone().with_procedures(), plain.with_procedures().with_protocols()]
    {
        let laws = ProgramLaws::on(programs).with_cases(300);
        laws.check("the reduction loses no failure", law).unwrap();
        assert!(exhaustive.take() >= 100);
    }
}

#[test]
fn no_proof_overlooks_what_an_unknown_value_may_do() {
    let proved = |program: &Program| {
        let blurred = program.rewrite(|edge, statement| match statement {
            Stmt::Assign(target, Expr::Nondet(_, bounds)) => {
                Stmt::Assign(*target, Expr::Nondet(Nondet::Unknown, bounds.clone())).into()
            }
            Stmt::Assign(target, _) if edge.index() % 9 == 0 => {
                Stmt::assign(*target, Expr::unknown(ldrf_core::Bounds::ALL)).into()
            }
            _ => statement.clone().into(),
        });
        let blurred = with_open_end(&blurred.build().unwrap());
        let outcome = Search::new().with_budget(50_000).run(&blurred, &assertions(&blurred));
        let holds = |id: &AssertionId| outcome.is_exhaustive() && outcome.witness(*id).is_none();
        assertions(program).into_iter().filter(holds).collect()
    };
    for programs in [Programs::new(), Programs::new().with_procedures()] {
        ProgramLaws::on(programs).with_cases(120).check_verdicts(proved).unwrap();
    }
}

#[test]
fn a_thread_that_spins_or_blocks_does_not_hide_the_others() {
    for selfish in ["while (true) { skip; }", "while (true) { a := 1 - a; }", "assume(false);"] {
        let text = format!(
            "thread t {{ local a; {selfish} }} thread u {{ x := nondet(0, 200); }}
             thread v {{ check(x != 137); }} thread w {{ check(true); }}"
        );
        assert_eq!(verdict(&text), (true, true), "{selfish}");
    }
}

#[test]
fn a_failure_that_needs_lockstep_is_found() {
    let worker = |name, sum| {
        format!(
            "spawned thread {name} {{ local k; while (k < 11) {{ acquire(m); {sum}; release(m); k := k + 1; }} }}"
        )
    };
    witness(&format!(
        "thread main {{ p := 1; q := 1; spawn(f); spawn(g); join(f); join(g); check(p < 46368); }} {} {}",
        worker("f", "p := p + q"),
        worker("g", "q := q + p"),
    ));
}

#[test]
fn a_failure_after_many_steps_is_found() {
    let text =
        "thread t { while (x < 20000) { acquire(m); x := x + 1; release(m); } check(false); }";
    assert_eq!(witness(text).steps().iter().flat_map(|it| it.writes()).count(), 20_000);
}

#[test]
fn inputs_are_tried_near_the_constants() {
    witness("thread t { x := nondet(); y := x + 5; check(y != 100000); }");
    witness("thread t { x := nondet(); check(3 * x != 21000); }");
    witness("thread t { x := nondet(); y := nondet(); assume(x > 5000); check(x != y); }");
    witness(
        "thread t { local n, i; n := nondet(); while (i < n) { i := i + 1; x := x + 1; } check(x != 50); }",
    );
    assert_eq!(verdict("thread t { x := nondet(); check(x * x >= 0); }"), (false, false));
    assert_eq!(verdict("thread t { x := nondet(-100, 100); check(x * x >= 0); }"), (false, true));
}

#[test]
fn an_unknown_value_may_be_stored_but_not_relied_on() {
    let stored =
        witness("var x, y; thread t { x := unknown(); y := exact_i32(x + 1); check(false); }");
    assert_eq!(stored.steps()[1].writes()[0].1, None);
    witness("thread t { x := unknown(); x := 3; check(x == 0); }");
    witness("thread t { x := unknown(3, 3); check(x == 0); }");
    witness(
        "thread t { if (unknown() == 0) { skip; } } thread u { x := 1; } thread v { check(x == 0); }",
    );
    for relies in [
        "x := unknown(); check(x == 0);",
        "x := unknown(); y := x; if (y == 1) { check(false); }",
        "x := 1 / unknown(0, 1); check(false);",
    ] {
        assert_eq!(verdict(&format!("thread t {{ {relies} }}")), (false, false), "{relies}");
    }
    assert_eq!(
        verdict("thread t { if (unknown() == 0) { x := 1; } check(x <= 1); }"),
        (false, true)
    );
}

#[test]
fn a_witness_has_its_values_and_no_bystanders() {
    let program = parse(
        "var x, y, z; thread t { x := 4; } thread bystander { while (*) { z := z + 1; } }
         thread u { while (x == 0) { skip; } y := x + 1; check(y < x); }",
    );
    let outcome = Search::new().run(&program, &[FIRST]);
    let mut steps = outcome.witness(FIRST).unwrap().steps().to_vec();
    steps.retain(|step| program.edge(step.edge()).action != Action::Skip);
    let [x, y] = ["x", "y"].map(|name| program.find_var(name).unwrap());
    assert_eq!(Vec::from_iter(steps.iter().map(|it| it.instance().thread().index())), [0, 2, 2, 2]);
    assert_eq!(steps[2].writes(), [(y, Some(5.into()))]);
    assert_eq!(steps[3].reads(), [(y, Some(5.into())), (x, Some(4.into()))]);
    assert_eq!(outcome, Search::new().run(&program, &[FIRST]));
}

#[test]
fn a_witness_goes_through_calls_and_recursion() {
    let sum = |claim| {
        format!(
            "thread t {{ x := sum(nondet(0, 40)); check({claim}); }}
             procedure sum(n) returns r {{ if (n > 0) {{ r := sum(n - 1); r += n; }} }}"
        )
    };
    assert_eq!(witness(&sum("x != 55")).steps().iter().filter(|it| it.is_return()).count(), 11);
    assert_eq!(verdict(&sum("x != 56")), (false, true));
    let endless = "thread t { f(); } procedure f() { check(x == 0); f(); }";
    assert_eq!(verdict(endless), (false, false));
    let stale = "thread t { f(1); f(0); }
                 procedure f(n) { local a; if (n == 1) { a := unknown(); } else { check(a != 0); } }";
    witness(stale);
}

#[test]
fn a_call_costs_nothing_for_the_locals_that_it_leaves_alone() {
    let each = |line: fn(usize) -> String| (0..5000).map(line).collect::<String>();
    let (locals, uses) = (each(|i| format!("local a{i};")), each(|i| format!("a{i} := x;")));
    witness(&format!(
        "thread t {{ while (x < 20000) {{ f(); }} check(false); }}
         procedure f() {{ {locals} x++; if (x < 0) {{ {uses} }} }}"
    ));
}

#[test]
fn a_choice_that_leads_nowhere_is_made_again() {
    witness(
        "thread t { local i, n;
           while (i < 300) { n := nondet(0, 9); assume(n > 3); x += n; if (*) { assume(unknown() == 1); } i++; }
           check(x < 1800); }
         thread u { while (true) { y++; } }",
    );
}

#[test]
fn an_update_is_lost_in_a_long_loop() {
    let program = parse(
        "thread main { spawn(w); spawn(w); join(w); check(x == 160000); }
         spawned thread w { local i, seen; while (i < 80000) { seen := x; x := seen + 1; i++; } }",
    );
    assert!(Search::new().run(&program, &[FIRST]).witness(FIRST).is_some());
}

#[test]
fn the_search_goes_on_while_witnesses_keep_coming() {
    let checks: String = (0..200).map(|_| "x++; check(x == 0);").collect();
    let program = parse(&format!("thread t {{ {checks} }}"));
    let found = |budget| {
        let outcome = Search::new().with_budget(budget).run(&program, &assertions(&program));
        assertions(&program).into_iter().filter(|id| outcome.witness(*id).is_some()).count()
    };
    // Their 40,000 steps alone cost more than the larger budget.
    assert_eq!(found(200_000), 200);
    assert!(found(20_000) < 200);
}

#[test]
fn two_thousand_threads() {
    let each = |line: fn(usize) -> String| (0..2000).map(line).collect::<String>();
    let workers =
        each(|i| format!("spawned thread w{i} {{ acquire(m); x := x + 1; release(m); }}\n"));
    let (spawns, joins) = (each(|i| format!("spawn(w{i});")), each(|i| format!("join(w{i});")));
    let main = |claim| format!("thread main {{ {spawns} {joins} check({claim}); }} {workers}");
    assert_eq!(verdict(&main("x < 2000")), (true, false));
    assert_eq!(verdict(&main("x == 2000")), (false, false));
}

#[test]
fn unbounded_spawning() {
    let pool = |claim| {
        format!(
            "thread main {{ while (true) {{ spawn(w); }} }}
            spawned thread w {{ acquire(m); x := x + 1; check({claim}); release(m); }}"
        )
    };
    assert_eq!(
        witness(&pool("x < 30")).steps().iter().filter(|it| !it.writes().is_empty()).count(),
        30
    );
    assert_eq!(verdict(&pool("x > 0")), (false, false));
    let in_turn = "thread main { while (*) { spawn(w); join(w); } } spawned thread w { x := 1 - x; check(x < 2); }";
    assert_eq!(verdict(in_turn), (false, true));
}

#[test]
fn a_search_that_was_cut_short_is_not_exhaustive() {
    assert_eq!(
        verdict("thread t { x := 2; while (true) { x := x * x; check(x > 0); } }"),
        (false, false)
    );
    let program = parse("thread t { while (true) { x := x + 1; check(x > 0); } }");
    assert!(!Search::new().with_budget(0).run(&program, &[FIRST]).is_exhaustive());
    let polls = AtomicUsize::new(0);
    let interrupt = || polls.fetch_add(1, Ordering::Relaxed) == 9;
    let outcome =
        Search::new().with_budget(u64::MAX).with_interrupt(&interrupt).run(&program, &[FIRST]);
    assert!(outcome.was_interrupted() && !outcome.is_exhaustive());
}
