//! The paper's theorems, on random programs.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};

use ldrf_core::{Number, Program};
use ldrf_laws::{ProgramLaws, Programs, Races};
use ldrf_semantics::{
    Control, Env, ExactOwnership, Instance, Interleaving, Limits, Semantics, SetAnalysis, SetFacts,
    ThreadLocal,
};

use crate::races::schedule;
use crate::{Reachable, assertions, explore, parse, require};

const LIMITS: Limits = Limits::new().with_states(1500).with_instances(3);

type Make = for<'p> fn(&'p Program) -> ThreadLocal<'p>;
const LDRF: Make = |program| ThreadLocal::ldrf(program);
const LREGDRF: Make = |program| ThreadLocal::lregdrf(program);

fn laws(races: Races) -> ProgramLaws {
    laws_on(Programs::new(), races)
}

fn laws_on(programs: Programs, races: Races) -> ProgramLaws {
    ProgramLaws::on(programs.with_races(races).with_limits(LIMITS.with_states(500))).with_cases(150)
}

/// Without procedures, and with them.
fn both_laws(races: Races, cases: u32) -> [ProgramLaws; 2] {
    [Programs::new(), Programs::new().with_procedures()]
        .map(|it| laws_on(it, races).with_cases(cases))
}

/// Each reachable state is admissible, and extraction maps the steps from it onto the standard steps from
/// its image. By induction on executions, that is soundness and completeness.
fn steps_correspond(local: &ThreadLocal<'_>, reachable: &Reachable) -> Result<(), String> {
    let standard = Interleaving::new(local.program());
    let numbers: HashMap<_, _> = reachable.states().zip(0..).collect();
    let explored = local.explore(LIMITS);
    require(local.extract(explored.state(0)) == Some(standard.initial()), || {
        "at the start".to_owned()
    })?;
    for (number, state) in explored.states().enumerate() {
        let image = local.extract(state).ok_or_else(|| format!("not admissible: {state:?}"))?;
        for (step, next) in explored.transitions(number) {
            let mut after = image.clone();
            let agrees = standard.step(&mut after, step).continues()
                && local.extract(explored.state(*next)) == Some(after);
            require(agrees, || format!("not sound: {step:?} from {state:?}"))?;
        }
        for (step, next) in reachable.transitions(numbers[&image]) {
            let mut after = state.clone();
            let agrees = local.step(&mut after, step).continues()
                && local.extract(&after).as_ref() == Some(reachable.state(*next));
            require(agrees, || format!("not complete: {step:?} from {state:?}"))?;
        }
    }
    Ok(())
}

#[test]
fn ldrf_is_admissible_sound_and_complete_without_data_races() {
    for laws in both_laws(Races::RaceFree, 120) {
        laws.check("L-DRF", |it, all| steps_correspond(&LDRF(it), all)).unwrap();
    }
}

#[test]
fn lregdrf_is_admissible_sound_and_complete_without_region_races() {
    laws(Races::RegionRaceFree)
        .check("L-RegDRF", |it, all| steps_correspond(&LREGDRF(it), all))
        .unwrap();
}

#[test]
fn the_theorems_need_their_premises() {
    laws(Races::Racy).check("L-DRF", |it, all| steps_correspond(&LDRF(it), all)).unwrap_err();
    let program = parse("var x, y; region r { x, y } thread t { x := 1; } thread u { y := 1; }");
    assert_eq!(steps_correspond(&LDRF(&program), &explore(&program)), Ok(()));
    assert!(steps_correspond(&LREGDRF(&program), &explore(&program)).is_err());
}

#[test]
fn on_a_racy_program_the_semantics_part() {
    let program = parse("thread t { x := 1; } thread u { check(x == 0); x := 2; }");
    let (local, claim) = (LDRF(&program), assertions(&program)[0]);
    assert!(explore(&program).can_fail(claim));
    assert!(!local.explore(LIMITS).can_fail(claim));
    let both_wrote = local.run(&schedule(&program, &[0, 1, 1])).unwrap();
    assert!(!local.is_admissible(&both_wrote) && local.extract(&both_wrote).is_none());
}

#[test]
fn a_thread_sees_the_same_of_what_it_owns_in_both_semantics() {
    for (races, make) in [(Races::RaceFree, LDRF), (Races::RegionRaceFree, LREGDRF)] {
        let law = |program: &Program, reachable: &Reachable| {
            let (ownership, local) =
                (ExactOwnership::of(program, reachable), make(program).explore(LIMITS));
            let owned = |control: &Control, view: &dyn Fn(Instance) -> Env<Number>| {
                let cut = |&(it, node): &_| view(it).restricted(|var| ownership.owns(node, var));
                let running = control
                    .instances()
                    .iter()
                    .filter(|(it, node)| *node != program.thread(it.thread()).exit);
                (control.clone(), Vec::from_iter(running.map(cut)))
            };
            let standard: HashSet<_> = reachable
                .states()
                .map(|state| owned(state.control(), &|it| state.view(it)))
                .collect();
            let ours: HashSet<_> = local
                .states()
                .map(|state| owned(state.control(), &|it| state.view(it).unwrap().values().clone()))
                .collect();
            require(ours.is_subset(&standard), || "a view is not a standard one".to_owned())?;
            require(local.cutoff().is_some() || ours == standard, || "a view is missing".to_owned())
        };
        for laws in both_laws(races, 100) {
            laws.check("the corollary on owned variables", law).unwrap();
        }
    }
}

const ANALYSES: [(SetAnalysis, Races, Make); 4] = [
    (SetAnalysis::VRel, Races::RaceFree, LDRF),
    (SetAnalysis::Rel, Races::RaceFree, LDRF),
    (SetAnalysis::ValSet, Races::RaceFree, LDRF),
    (SetAnalysis::RegRel, Races::RegionRaceFree, LREGDRF),
];

#[test]
fn along_an_execution_each_analysis_contains_the_thread_local_state() {
    for (analysis, races, make) in ANALYSES {
        let law = |program: &Program, reachable: &Reachable| {
            let (local, mut facts) = (make(program), SetFacts::new(program, analysis, LIMITS));
            let mut state = local.initial();
            for step in reachable.trace_to(reachable.states().len() - 1) {
                local.step(&mut state, &step);
                let Ok(_) = facts.apply(step.edge()) else { break };
                for &(instance, node) in state.control().instances() {
                    let view = state.view(instance).unwrap();
                    let is_covered = facts.at(node).any(|env| match analysis {
                        SetAnalysis::VRel => env == view,
                        _ => env.values() == view.values(),
                    });
                    require(is_covered, || format!("{view:?} is missing at {node}"))?;
                }
            }
            Ok(())
        };
        for laws in both_laws(races, 60) {
            laws.check(&format!("{analysis:?} abstracts L-DRF"), law).unwrap();
        }
    }
}

#[test]
fn a_fixed_point_is_sound_on_owned_variables() {
    for (analysis, races, _) in ANALYSES {
        let solved = Cell::new(0);
        let law = |program: &Program, reachable: &Reachable| {
            let mut facts = SetFacts::new(program, analysis, LIMITS.with_states(30));
            let Ok(()) = facts.solve() else { return Ok(()) };
            solved.set(solved.get() + 1);
            let ownership = ExactOwnership::of(program, reachable);
            for (state, instance, node) in reachable.positions(program) {
                let owned = |env: &Env<Number>| env.restricted(|var| ownership.owns(node, var));
                let view = owned(&reachable.state(state).view(instance));
                let is_covered = facts.at(node).any(|env| owned(env.values()) == view);
                require(is_covered, || format!("{view:?} is missing at {node}"))?;
            }
            Ok(())
        };
        for laws in both_laws(races, 60) {
            laws.check(&format!("{analysis:?} is sound"), law).unwrap();
        }
        assert!(solved.get() >= 5, "{analysis:?} settled on {} programs", solved.get());
    }
}
