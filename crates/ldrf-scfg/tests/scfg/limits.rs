//! Limits, and size.

use std::time::Duration;

use ldrf_core::{Action, Numeric, Program, ProgramBuilder, Stmt};
use ldrf_domains::Intervals;
use ldrf_scfg::{DeadVariables, Solver, StopReason};

use crate::{parse, verdicts};

#[test]
fn a_solve_that_stops_early_proves_nothing() {
    let program =
        parse("thread t { while (x < 9) { x++; } check(x = 9); if (false) { check(false); } }");
    let solver = Solver::new(&program);
    let full = solver.solve::<Intervals>();
    assert_eq!((full.stop_reason(), verdicts(&full)), (StopReason::Converged, vec![true, true]));

    let stopped =
        (0..full.work()).map(|work| (solver.clone().with_work_limit(work), StopReason::WorkLimit));
    for (solver, reason) in stopped.chain([
        (solver.clone().with_time_limit(Duration::ZERO), StopReason::TimeLimit),
        (solver.clone().with_interrupt(&|| true), StopReason::Interrupted),
    ]) {
        let solution = solver.solve::<Intervals>();
        assert_eq!((solution.stop_reason(), verdicts(&solution)), (reason, vec![false, false]));
    }
}

fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(128 << 10).spawn(test).unwrap().join().unwrap();
}

#[test]
fn a_loop_of_100_000_nodes_needs_no_deep_stack() {
    on_a_small_stack(|| {
        let mut builder = ProgramBuilder::new();
        let (x, main) = (builder.shared("x"), builder.thread("main"));
        let (head, exit) = (builder.entry(main), builder.exit(main));
        let body = (0..100_000).map(|step| Stmt::assign(x, step % 7).into());
        builder.path(head, head, body);
        builder.edge(head, exit, Action::Skip);
        let program = builder.build().unwrap();
        assert!(Solver::new(&program).solve::<Intervals>().fact(exit).entails(&x.le(6)));
    });
}

#[test]
fn deep_nests_of_loops_and_of_spawns_need_no_deep_stack() {
    on_a_small_stack(|| {
        let mut builder = ProgramBuilder::new();
        let (x, main) = (builder.shared("x"), builder.thread("main"));
        let mut last = main;
        for _ in 0..10_000 {
            let child = builder.spawned_thread("child");
            let copy = Stmt::assign(x, x).into();
            builder.body(last, [Action::Spawn(child), Action::Join(child), copy]);
            last = child;
        }
        let mut node = builder.entry(last);
        for _ in 0..300 {
            let inner = builder.step(node, Action::Skip);
            builder.edge(inner, node, Action::Skip);
            node = inner;
        }
        builder.edge(node, builder.exit(last), Stmt::assign(x, 1).into());
        let program = builder.build().unwrap();
        let solution = Solver::new(&program).solve::<Intervals>();
        assert!(solution.fact(program.thread(main).exit).entails(&x.eq(1)));
    });
}

fn threads_on_one_lock(count: usize) -> Program {
    let mut builder = ProgramBuilder::new();
    let (x, m, main) = (builder.shared("x"), builder.mutex("m"), builder.thread("main"));
    let workers: Vec<_> = (0..count).map(|_| builder.spawned_thread("worker")).collect();
    for &worker in &workers {
        let own = builder.shared("own");
        let writes = [Stmt::assign(x, x + 1), Stmt::assign(own, x)].map(Action::from);
        builder.body(
            worker,
            [Action::Acquire(m)].into_iter().chain(writes).chain([Action::Release(m)]),
        );
    }
    let (spawns, joins) =
        (workers.iter().map(|&w| Action::Spawn(w)), workers.iter().map(|&w| Action::Join(w)));
    builder.body(main, spawns.chain(joins));
    builder.build().unwrap()
}

#[test]
fn work_grows_in_step_with_the_threads_on_one_lock() {
    let work = |count| {
        let program = threads_on_one_lock(count);
        Solver::new(&program).with_dead_variables(DeadVariables::Forget).solve::<Intervals>().work()
    };
    assert!(work(1000) <= 12 * work(100), "{} and {}", work(100), work(1000));
}
