//! Happens-before, races and ownership.

use std::cell::Cell;

use ldrf_core::{EdgeId, Expr, Program, Scope, Statement, Stmt, ThreadId, VarSet};
use ldrf_laws::ProgramLaws;
use ldrf_semantics::{
    ExactOwnership, HappensBefore, Instance, Interleaving, Limits, Race, Semantics, Step,
    regions_as_variables,
};

use crate::{Reachable, explore, parse, require};

/// The paper's first example.
const OVERVIEW: &str = "var x, y, z;
    thread t1 { acquire(m); x := y; x := x + 1; y := y + 1; assert(x == y); release(m); }
    thread t2 { z := z + 1; assert(z == 1); acquire(m); assert(x == y); release(m); }";

/// The first instance of each listed thread takes its next edge, of which there is one.
pub(crate) fn schedule(program: &Program, threads: &[usize]) -> Vec<Step> {
    let semantics = Interleaving::new(program);
    let mut state = semantics.initial();
    let mut take = |thread: &usize| {
        let instance = Instance::new(ThreadId::new(*thread), 0);
        let step =
            Step::new(instance, program.outgoing(state.control().node(instance).unwrap())[0]);
        assert!(semantics.step(&mut state, &step).continues());
        step
    };
    threads.iter().map(&mut take).collect()
}

fn racy_names(program: &Program, races: &[Race]) -> Vec<String> {
    races.iter().flat_map(Race::vars).map(|var| program.var(var).name.clone()).collect()
}

#[test]
fn the_order_in_the_papers_execution() {
    let program = parse(OVERVIEW);
    let order = HappensBefore::of(&program, &schedule(&program, &[0, 0, 1, 0, 0, 0, 0, 1, 1, 1]));
    let (write_x, write_z, increment, release, acquire, read_x) = (1, 2, 3, 6, 8, 9);
    assert!(order.program_order(write_x, increment) && !order.program_order(write_x, release));
    assert!(order.synchronizes_with(release, acquire) && !order.synchronizes_with(release, read_x));
    assert!(order.happens_before(write_x, read_x) && order.happens_before(write_z, write_z));
    assert!(!order.happens_before(write_x, write_z) && !order.happens_before(read_x, write_x));
}

#[test]
fn a_spawn_and_a_join_order_steps() {
    let program =
        parse("thread t { x := 1; spawn(w); y := 1; join(w); } spawned thread w { x := 2; }");
    let order = HappensBefore::of(&program, &schedule(&program, &[0, 0, 0, 1, 0]));
    assert!(order.synchronizes_with(1, 3) && order.synchronizes_with(3, 4));
    assert!(order.happens_before(0, 3) && !order.happens_before(2, 3));
}

#[test]
fn ownership_in_the_papers_example() {
    let program = parse(OVERVIEW);
    let ownership = ExactOwnership::of(&program, &explore(&program));
    let trace = schedule(&program, &[0, 0, 0]);
    let owned = |step: &Step| {
        let node = program.edge(step.edge()).source;
        ["x", "y", "z"].map(|name| ownership.owns(node, program.find_var(name).unwrap()))
    };
    assert_eq!(owned(&trace[2]), [true, true, false]);
}

#[test]
fn a_finished_thread_owns_what_only_its_joiner_writes() {
    let program = parse("var x, y; thread t { x := 1; } thread u { y := 1; join(t); x := 2; }");
    let ownership = ExactOwnership::of(&program, &explore(&program));
    let exit = program.thread(ThreadId::new(0)).exit;
    assert_eq!(
        ["x", "y"].map(|name| ownership.owns(exit, program.find_var(name).unwrap())),
        [true, false]
    );
}

#[test]
fn only_synchronisation_orders_accesses() {
    let racy = |text| {
        let program = parse(text);
        racy_names(&program, &Race::on_variables(&program, &explore(&program)))
    };
    assert!(racy(OVERVIEW).is_empty());
    let through_a_lock = "thread t { x := 1; acquire(m); f := 1; release(m); }
        thread u { local a; acquire(m); a := f; release(m); assume(a == 1); x := 2; }";
    assert!(racy(through_a_lock).is_empty());
    let through_a_flag =
        "var x, f; thread t { x := 1; f := 1; } thread u { assume(f == 1); x := 2; }";
    assert_eq!(racy(through_a_flag), ["x", "f"]);
    let through_a_busy_lock = "thread t { x := 1; acquire(m); }
        thread u { if (try_acquire(m)) { } else { assume(x == 0); } }";
    assert_eq!(racy(through_a_busy_lock), ["x"]);
}

#[test]
fn a_region_races_through_writes_that_read_nothing() {
    let program = parse("var x, y; region r { x, y } thread t { x := 1; } thread u { y := 1; }");
    assert!(Race::on_variables(&program, &explore(&program)).is_empty());
    assert_eq!(racy_names(&program, &Race::on_regions(&program, &explore(&program))), ["x", "y"]);
    let (translated, _) = regions_as_variables(&program).unwrap();
    assert_eq!(
        racy_names(&translated, &Race::on_variables(&translated, &explore(&translated))),
        ["X_r"]
    );
}

/// Whether the steps at two positions are a race on `vars` by the definition.
fn is_race(
    program: &Program,
    trace: &[Step],
    (first, second): (usize, usize),
    vars: &VarSet,
) -> bool {
    let touches = |position: usize, accessed: fn(&Stmt) -> VarSet| {
        let statement = program.edge(trace[position].edge()).action.statement();
        statement.is_some_and(|it| accessed(it).iter().any(|var| vars.contains(var)))
    };
    let conflicts =
        |a, b| touches(a, Stmt::writes) && (touches(b, Stmt::writes) || touches(b, Stmt::reads));
    (conflicts(first, second) || conflicts(second, first))
        && !HappensBefore::of(program, &trace[..=second]).happens_before(first, second)
}

#[test]
fn races_agree_with_happens_before_on_traces() {
    let law = |program: &Program, reachable: &Reachable| {
        let races = Race::on_regions(program, reachable);
        for race in &races {
            let runs = Interleaving::new(program).run(&race.trace()[..race.pair().1]).is_some();
            require(runs && is_race(program, race.trace(), race.pair(), race.vars()), || {
                format!("{race:?}")
            })?;
        }
        let shared = program.vars().iter().filter(|it| it.scope == Scope::Shared);
        let calm: Vec<_> =
            shared.filter(|it| races.iter().all(|race| !race.vars().contains(it.var))).collect();
        for trace in
            (0..reachable.states().len()).rev().step_by(199).map(|it| reachable.trace_to(it))
        {
            for pair in (0..trace.len().min(50))
                .flat_map(|second| (0..second).map(move |first| (first, second)))
            {
                let missed =
                    calm.iter().find(|it| is_race(program, &trace, pair, &[it.var].into()));
                require(missed.is_none(), || format!("{missed:?} races at {pair:?} in {trace:?}"))?;
            }
        }
        Ok(())
    };
    ProgramLaws::new().with_cases(200).check("races are as defined", law).unwrap();
}

#[test]
fn region_races_are_data_races_of_the_translation() {
    let racy_regions = Cell::new(0);
    let law = |program: &Program, reachable: &Reachable| {
        let (translated, markers) = regions_as_variables(program).map_err(|it| it.to_string())?;
        if markers.is_empty() || reachable.cutoff().is_some() {
            return Ok(());
        }
        let limits = Limits::new().with_states(20_000).with_instances(3);
        let theirs = Interleaving::new(&translated).explore(limits);
        let (ours, marked) =
            (Race::on_regions(program, reachable), Race::on_variables(&translated, &theirs));
        for (region, marker) in
            program.regions().iter().zip(markers).filter(|_| theirs.cutoff().is_none())
        {
            let is_racy = ours.iter().any(|race| *race.vars() == region.vars);
            racy_regions.set(racy_regions.get() + usize::from(is_racy));
            require(is_racy == marked.iter().any(|race| race.vars().contains(marker)), || {
                format!("{region:?}")
            })?;
        }
        Ok(())
    };
    ProgramLaws::new().with_cases(300).check("the translation keeps races", law).unwrap();
    assert!(racy_regions.get() >= 5);
}

/// The definition itself: a read is put at the node, and asked whether it races.
#[test]
fn a_variable_is_owned_where_an_added_read_does_not_race() {
    let contested = Cell::new(0);
    let law = |program: &Program, reachable: &Reachable| {
        let Some(var) = program.vars().first().map(|it| it.var) else { return Ok(()) };
        if reachable.cutoff().is_some() || !Race::on_variables(program, reachable).is_empty() {
            return Ok(());
        }
        let ownership = ExactOwnership::of(program, reachable);
        for edge in (0..program.edges().len()).step_by(7).map(EdgeId::new) {
            let node = program.edge(edge).source;
            let mut builder = program.rewrite(|_, statement| statement.clone().into());
            builder.edge(node, node, Stmt::assume(Expr::from(var).eq(var)).into());
            let probed = builder.build().map_err(|it| it.to_string())?;
            let races = !Race::on_variables(&probed, &explore(&probed)).is_empty();
            contested.set(contested.get() + usize::from(races));
            require(races != ownership.owns(node, var), || format!("at {node} of\n{program}"))?;
        }
        Ok(())
    };
    ProgramLaws::new().with_cases(200).check("ownership is as defined", law).unwrap();
    assert!(contested.get() >= 20);
}
