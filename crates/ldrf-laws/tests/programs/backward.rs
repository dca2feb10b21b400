//! The backward analysis, against all interleavings and on programs with known answers.

use std::collections::HashSet;

use ldrf_core::{
    AssertionId, DisplayWith, Lattice, NodeId, Number, Numeric, Program, Statement, Stmt,
};
use ldrf_domains::Octagon;
use ldrf_laws::{ProgramLaws, Programs, satisfies};
use ldrf_scfg::Solver;
use ldrf_semantics::{Choices, Concrete, Exploration, Instance, Outcome, State};

use crate::parse;

/// Each state from which an instance goes on to fail `assertion`, with that instance.
fn doomed(
    program: &Program,
    reachable: &Exploration<State<Number>>,
    assertion: AssertionId,
) -> HashSet<(usize, Instance)> {
    let mut sources = vec![Vec::new(); reachable.states().len()];
    for from in 0..sources.len() {
        reachable.transitions(from).iter().for_each(|(_, to)| sources[*to].push(from));
    }
    let fails = |&(number, instance, node): &(usize, Instance, NodeId)| {
        let state = reachable.state(number);
        let statements =
            program.outgoing(node).iter().filter_map(|it| program.edge(*it).action.statement());
        let run = |it: &Stmt| it.execute(&mut state.view(instance), &mut Choices::default());
        let mut checks = statements.filter(|it| it.assertion() == Some(assertion));
        checks.any(|it| matches!(run(it), Outcome::Failed(_)))
            && !state.control().is_shut_out(program, instance)
    };
    let mut pending =
        Vec::from_iter(reachable.positions(program).filter(fails).map(|it| (it.0, it.1)));
    let mut found = HashSet::new();
    while let Some((number, instance)) = pending.pop() {
        let node = reachable.state(number).control().node(instance);
        let is_running = node.is_some_and(|node| node != program.thread(instance.thread()).exit);
        if is_running && found.insert((number, instance)) {
            pending.extend(sources[number].iter().map(|&source| (source, instance)));
        }
    }
    found
}

fn check(programs: Programs, seed: u64) {
    let laws = ProgramLaws::on(programs.with_sharp_assertions()).with_cases(100).with_seed(seed);
    let law = "a state from which an assertion fails is in its precondition";
    laws.check(law, |program, reachable| {
        let solution = Solver::new(program).solve::<Octagon>();
        for (assertion, _) in program.assertions() {
            let (failing, mut seen) =
                (solution.preconditions_of_failure(assertion), HashSet::new());
            for (number, instance) in doomed(program, reachable, assertion) {
                let state = reachable.state(number);
                let (node, view) = (state.control().node(instance).unwrap(), state.view(instance));
                if seen.insert((node, view.clone())) && !satisfies(failing.at(node), &view) {
                    return Err(format!(
                        "{assertion} at {node}: {} lacks {view:?}",
                        failing.at(node)
                    ));
                }
            }
        }
        Ok(())
    })
    .unwrap();
}

#[test]
fn it_is_sound_under_interference() {
    check(Programs::new(), 300);
}

#[test]
fn it_is_sound_across_calls() {
    check(Programs::new().with_procedures(), 301);
}

/// What it takes to fail the first assertion, right after the first assignment of a `nondet`.
fn precondition(text: &str, name: &str) -> String {
    let program = parse(text);
    let is_input = |it: &Stmt| it.to_string().contains("nondet");
    let (_, input) =
        program.edges().find(|it| it.1.action.statement().is_some_and(is_input)).unwrap();
    let failing =
        Solver::new(&program).solve::<Octagon>().preconditions_of_failure(AssertionId::new(0));
    let fact = failing.at(input.target);
    if fact.is_bottom() {
        return "false".to_owned();
    }
    let var = program.vars().iter().find(|info| info.name == name).unwrap().var;
    ldrf_core::Mix::project(fact, &[var].into()).constraints().display_with(&program).to_string()
}

#[test]
fn it_steps_back_through_a_loop() {
    let text = "thread t { local n; n = nondet(0, 100); local i;
                           while (i < n) { i++; } assert(i < 60); }";
    assert_eq!(precondition(text, "n"), "n >= 60 && n <= 100");
}

#[test]
fn it_allows_for_what_other_threads_add() {
    let text =
        "thread t { local n; n = nondet(0, 100); acquire(m); assert(n + x <= 90); release(m); }
                thread u { acquire(m); x = 5; release(m); }";
    assert_eq!(precondition(text, "n"), "n >= 86 && n <= 100");
}

#[test]
fn it_follows_a_value_into_a_call_and_out_of_one() {
    let text = "procedure next(a) returns r { return a + 1; }
                procedure use(b) { assert(b <= 50); }
                thread t { local n; n = nondet(0, 100); local k; k = next(n); use(k); }";
    assert_eq!(precondition(text, "n"), "n >= 50 && n <= 100");
}
