//! The analyses of pairs and with thread counters, against all interleavings.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::fmt::Debug;

use ldrf_core::{Action, Mix, Number, Program, Scope, Stmt, Transfer};
use ldrf_domains::{Disjunction, Intervals, Octagon, Polyhedron};
use ldrf_laws::{ProgramLaws, Programs, satisfies};
use ldrf_scfg::{Declined, PairSolution, Solver, StopReason};
use ldrf_semantics::{Env, Exploration, Interleaving, Limits, Semantics, State};

type Reachable = Exploration<State<Number>>;

const LAW: &str = "views contain all that instances see";

thread_local! {
    /// The solves of this test, and those of them that converged. The others claim nothing.
    static TALLY: Cell<(u32, u32)> = const { Cell::new((0, 0)) };
}

fn tally<D>(solution: &Result<PairSolution<'_, D>, Declined>) {
    let converged = solution.as_ref().is_ok_and(|it| it.stop_reason() == StopReason::Converged);
    let (all, judged) = TALLY.get();
    TALLY.set((all + 1, judged + u32::from(converged)));
}

fn report_tally() {
    let (all, judged) = TALLY.take();
    println!("{judged} of {all} solves converged and were judged");
    assert!(3 * judged >= 2 * all);
}

/// Settings that vary with the program, so that one run covers them all.
fn solver(program: &Program) -> Solver<'_, '_> {
    let delay = [4, 2, 1, 0][program.edges().len() % 4];
    Solver::new(program).with_widening_delay(delay).with_work_limit(400_000)
}

/// For one program in three, adds threads that never get going and have so many places that no other
/// thread can be pinned. Small programs would otherwise have all their single threads pinned.
fn perhaps_crowded(program: &Program) -> Program {
    let mut builder = program.rewrite(|_, statement| statement.clone().into());
    if program.nodes().len() % 3 == 0 {
        let (parent, child) = (builder.thread("crowd"), builder.spawned_thread("child"));
        let blocked = builder.step(builder.entry(parent), Stmt::assume(false).into());
        let spawned = builder.step(blocked, Action::Spawn(child));
        for (mut node, loops) in [(spawned, 130), (builder.entry(child), 32)] {
            for _ in 0..loops {
                node = builder.step(node, Action::Skip);
                builder.edge(node, node, Action::Skip);
            }
        }
    }
    builder.build().unwrap()
}

fn judge<D: Transfer<Stmt> + Mix + Debug>(
    solution: Result<PairSolution<'_, D>, Declined>,
    reachable: &Reachable,
    contains: impl Fn(&D, &Env<Number>) -> bool,
) -> Result<(), String> {
    tally(&solution);
    let Ok(solution) = solution else { return Ok(()) };
    let program = solution.program();
    let (mut seen, mut met) = (HashSet::new(), HashSet::new());
    for (number, state) in reachable.states().enumerate() {
        let wrong = |what| Err(format!("{what} after {:?}", reachable.trace_to(number)));
        let instances = state.control().instances();
        for (position, &(instance, node)) in instances.iter().enumerate() {
            for &(_, other) in &instances[..position] {
                if met.insert((node, other)) && !solution.may_coincide(node, other) {
                    return wrong(format!("instances are at {node} and {other}"));
                }
            }
            let view = state.view(instance);
            if state.control().is_shut_out(program, instance) || !seen.insert((node, view.clone()))
            {
                continue;
            }
            for &edge in program.outgoing(node) {
                let cases = solution.operand_cases(edge);
                if !cases.iter().any(|case| contains(case, &view)) {
                    return wrong(format!("{edge} reads {view:?}, which is none of {cases:?},"));
                }
            }
        }
    }
    Ok(())
}

fn check(
    programs: Programs,
    (cases, seed): (u32, u64),
    judge: impl Fn(&Solver<'_, '_>, &Reachable) -> Result<(), String>,
) {
    let laws = ProgramLaws::on(programs).with_cases(cases).with_seed(seed);
    let holds = |program: &Program, reachable: &Reachable| {
        judge(&solver(&perhaps_crowded(program)), reachable)
    };
    laws.check(LAW, holds).unwrap();
    report_tally();
}

fn protocols() -> Programs {
    Programs::new().with_protocols()
}

#[test]
fn pairs_in_octagons_on_protocols() {
    check(protocols(), (300, 1), |it, all| judge(it.solve_pairs::<Octagon>(), all, satisfies));
}

#[test]
fn pairs_in_disjunctions_on_protocols() {
    let contains = |fact: &Disjunction<Intervals, 4>, env: &Env<Number>| {
        fact.cases().iter().any(|case| satisfies(case, env))
    };
    check(protocols(), (100, 2), |it, all| judge(it.solve_pairs(), all, contains));
}

#[test]
fn pairs_on_programs_of_any_shape() {
    check(Programs::new(), (300, 3), |it, all| judge(it.solve_pairs::<Octagon>(), all, satisfies));
}

#[test]
fn counters_on_protocols() {
    check(protocols(), (200, 4), |it, all| {
        judge(it.solve_with_thread_counters::<Polyhedron>(), all, satisfies)
    });
}

#[test]
fn counters_on_programs_of_any_shape() {
    check(Programs::new(), (200, 5), |it, all| {
        judge(it.solve_with_thread_counters::<Polyhedron>(), all, satisfies)
    });
}

#[test]
fn both_with_shared_holds_families_and_touches() {
    check(Programs::new().with_synchronisation(), (100, 7), |it, all| {
        judge(it.solve_pairs::<Octagon>(), all, satisfies)?;
        judge(it.solve_with_thread_counters::<Polyhedron>(), all, satisfies)
    });
}

/// Makes the locals of all threads per-thread variables, of which those with one name are the same.
fn with_per_thread_variables(program: &Program) -> Program {
    let mut builder = program.rewrite(|_, statement| statement.clone().into());
    let mut by_name = HashMap::new();
    for info in program.vars().iter().filter(|info| info.scope != Scope::Shared) {
        let new = || builder.var(&info.name, info.var.sort(), Scope::PerThread);
        by_name.entry(&info.name).or_insert_with(new);
    }
    let new_name = |var| by_name.get(&program.var(var).name).copied().unwrap_or(var);
    let replace = &mut |var| new_name(var).into();
    for (id, edge) in program.edges() {
        let statement = match edge.action.statement() {
            Some(Stmt::Assign(to, value)) => Stmt::Assign(new_name(*to), value.substitute(replace)),
            Some(Stmt::Assume(cond)) => Stmt::Assume(cond.substitute(replace)),
            Some(Stmt::Assert(id, cond, then)) => {
                Stmt::Assert(*id, cond.substitute(replace), *then)
            }
            _ => continue,
        };
        builder.replace_edge(id, edge.target, statement.into());
    }
    builder.build().unwrap()
}

#[test]
fn both_with_per_thread_variables() {
    let holds = |program: &Program, _: &Reachable| {
        let program = with_per_thread_variables(program);
        let limits = Limits::new().with_states(2000).with_instances(3);
        let reachable = Interleaving::new(&program).explore(limits);
        let crowded = perhaps_crowded(&program);
        judge(solver(&crowded).solve_pairs::<Octagon>(), &reachable, satisfies)?;
        judge(solver(&crowded).solve_with_thread_counters::<Polyhedron>(), &reachable, satisfies)
    };
    ProgramLaws::on(protocols()).with_cases(100).with_seed(6).check(LAW, holds).unwrap();
    report_tally();
}
