//! Races, deadlocks and unreachable assertions against all interleavings of random programs.

use ldrf::semantics::{Exploration, Interleaving, Semantics, State, Step, Witness};
use ldrf::{EdgeId, Hazard, Number, Program, Report, Rung, Statement, Verifier};
use ldrf_laws::{ProgramLaws, Programs};

use crate::laws::padded;

type Reachable = Exploration<State<Number>>;

fn ensure(holds: bool, complaint: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(complaint()) }
}

fn nothing_is_missed(
    program: &Program,
    reachable: &Reachable,
    report: &Report<'_>,
) -> Result<(), String> {
    let semantics = Interleaving::new(program);
    let sites = || report.deadlocks().iter().flat_map(|found| &found.candidate().sites);
    let is_listed = |step: &Step| sites().any(|site| site.edges.contains(&step.edge()));
    for state in reachable.states() {
        for conflict in semantics.conflicts(state) {
            let is_listed = report.races().iter().any(|race| race.var == conflict.var());
            ensure(is_listed, || format!("{conflict:?} is missed"))?;
        }
        for deadlock in semantics.deadlocks(state) {
            ensure(deadlock.steps().iter().any(is_listed), || format!("{deadlock:?} is missed"))?;
        }
        for release in semantics.unheld_releases(state) {
            ensure(is_listed(&release), || format!("the unheld release {release:?} is missed"))?;
        }
    }
    Ok(())
}

fn the_confirmed_are_real(program: &Program, report: &Report<'_>) -> Result<(), String> {
    let semantics = Interleaving::new(program);
    let end = |witness: &Witness| {
        let mut state = semantics.initial();
        let runs = witness.trace().iter().all(|step| semantics.step(&mut state, step).continues());
        ensure(runs, || format!("{witness:?} does not run")).map(|()| state)
    };
    let edges = |steps: &[Step]| Vec::from_iter(steps.iter().map(Step::edge));
    for race in report.race_hazards() {
        let (Some(witness), found) = (race.witness(), race.candidate()) else { continue };
        let conflicts = semantics.conflicts(&end(witness)?);
        let mut real = conflicts.iter().filter(|it| it.is_certain() && it.var() == found.var);
        let [a, b] = [found.write.edge, found.other.edge];
        let is_real = real.any(|it| edges(it.steps()) == [a, b] || edges(it.steps()) == [b, a]);
        ensure(is_real, || format!("{found:?} is not real"))?;
    }
    for deadlock in report.deadlocks() {
        let (Some(witness), found) = (deadlock.witness(), deadlock.candidate()) else { continue };
        let (state, at) =
            (end(witness)?, Vec::<EdgeId>::from_iter(found.sites.iter().map(|it| it.edge)));
        let is_real = semantics.deadlocks(&state).iter().any(|it| edges(it.steps()) == at)
            || semantics.unheld_releases(&state).iter().any(|it| [it.edge()] == at[..]);
        ensure(is_real, || format!("{found:?} is not real"))?;
    }
    Ok(())
}

fn the_unreachable_are_not_reached(
    program: &Program,
    reachable: &Reachable,
    report: &Report<'_>,
) -> Result<(), String> {
    let taken = || (0..reachable.states().len()).flat_map(|from| reachable.transitions(from));
    for finding in report.findings().iter().filter(|finding| finding.is_unreachable()) {
        let (assertion, obstacle) = (finding.assertion(), finding.cause().and_then(|it| it.edge()));
        ensure(!reachable.can_fail(assertion), || format!("{assertion} fails"))?;
        for (step, _) in taken() {
            let edge = program.edge(step.edge());
            let checked = edge.action.statement().and_then(Statement::assertion);
            ensure(checked != Some(assertion), || format!("{assertion} is reached"))?;
            let passes = Some(step.edge()) == obstacle && step.destination(program) == edge.target;
            ensure(!passes, || format!("{:?} is no obstacle to {assertion}", finding.cause()))?;
        }
    }
    Ok(())
}

/// `checked` gives a program with the same executions and identifiers. Prints what was met on the way.
fn check(programs: Programs, cases: u32, verifier: &Verifier, checked: fn(&Program) -> Program) {
    let counts = std::cell::Cell::new([0; 6]);
    let law = |program: &Program, reachable: &Reachable| {
        let checked = checked(program);
        let report = verifier.check(&checked);
        let (races, deadlocks) = (report.race_hazards(), report.deadlocks());
        let candidates = ldrf::scfg::Candidates::of(program);
        let new = [
            1,
            candidates.racy_vars().count().saturating_sub(races.len()),
            candidates.deadlocks().len().saturating_sub(deadlocks.len()),
            races.iter().filter(|it| it.is_confirmed()).count(),
            deadlocks.iter().filter(|it| Hazard::is_confirmed(it)).count(),
            report.findings().iter().filter(|it| it.is_unreachable()).count(),
        ];
        counts.set(std::array::from_fn(|index| counts.get()[index] + new[index]));
        nothing_is_missed(program, reachable, &report)?;
        the_confirmed_are_real(&checked, &report)?;
        the_unreachable_are_not_reached(program, reachable, &report)
    };
    ProgramLaws::on(programs).with_cases(cases).check("the report is right", law).unwrap();
    let [programs, races, deadlocks, real_races, real_deadlocks, unreachable] = counts.get();
    println!(
        "{programs} programs; dropped: {races} racy variables, {deadlocks} deadlocks; \
         confirmed: {real_races} races, {real_deadlocks} deadlocks; {unreachable} unreachable assertions"
    );
    assert!(races + deadlocks + real_races + unreachable > 0);
}

/// Intervals, octagons, pairs of threads and thread counters.
fn ladder() -> Verifier {
    let names = ["intervals", "octagons", "pairs of threads", "thread counters"];
    let rungs = Rung::default_ladder().into_iter().filter(|rung| names.contains(&rung.name()));
    Verifier::new().with_ladder(rungs).with_search_budget(0).with_analysis_budget(20_000)
}

fn programs() -> Programs {
    Programs::new().with_procedures().with_synchronisation()
}

#[test]
fn the_ladder_drops_nothing_real() {
    check(programs(), 40, &ladder(), Program::clone);
}

#[test]
fn nor_does_it_on_protocols() {
    check(Programs::new().with_protocols(), 20, &ladder(), Program::clone);
}

#[test]
fn nor_on_the_near_slices_of_large_programs() {
    check(programs(), 8, &ladder(), padded);
}

#[test]
fn the_search_drops_nothing_real_and_confirms_nothing_false() {
    let verifier = Verifier::new().with_ladder([]).with_search_budget(200_000);
    check(programs(), 100, &verifier, Program::clone);
}
