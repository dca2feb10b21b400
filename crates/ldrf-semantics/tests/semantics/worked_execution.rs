//! The paper's worked execution, state by state: all of `t2`, then `t1` up to `x++`.

use std::collections::HashSet;

use ldrf_core::{NodeId, Number, Program, ThreadId, Var};
use ldrf_semantics::{
    Instance, Limits, Semantics, SetAnalysis, SetFacts, Step, ThreadLocal, VersionedEnv,
};

use crate::parse;
use crate::races::schedule;

const PROGRAM: &str = "var x, y;
    thread t1 { 1: acquire(l); 2: x := y; 3: x := x + 1; 4: y := y + 1; 5: release(l); }
    thread t2 { 7: acquire(l); 8: x := x + 1; 9: y := y + 1; 10: release(l); }";

/// The value and the version of `x`, then those of `y`.
type Versioned = [(i32, u64); 2];
const START: Versioned = [(0, 0), (0, 0)];
const AFTER_T2: Versioned = [(1, 1), (1, 1)];

fn env(entries: Versioned) -> VersionedEnv<Number> {
    let entries = entries.map(|(value, version)| (value.into(), version));
    [0, 1].map(Var::integer).into_iter().zip(entries).collect()
}

fn execution(program: &Program) -> Vec<Step> {
    schedule(program, &[1, 1, 1, 1, 0, 0, 0])
}

/// The node that the paper labels `label`.
fn node(program: &Program, label: usize) -> NodeId {
    let (thread, first) = if label < 7 { (0, 1) } else { (1, 7) };
    let entry = program.thread(ThreadId::new(thread)).entry;
    (first..label).fold(entry, |node, _| program.edge(program.outgoing(node)[0]).target)
}

#[test]
fn ldrf() {
    let program = parse(PROGRAM);
    let table = [
        ([1, 7], [START, START], None),
        ([1, 8], [START, START], None),
        ([1, 9], [START, [(1, 1), (0, 0)]], None),
        ([1, 10], [START, AFTER_T2], None),
        ([1, 11], [START, AFTER_T2], Some(AFTER_T2)),
        ([2, 11], [AFTER_T2, AFTER_T2], Some(AFTER_T2)),
        ([3, 11], [[(1, 2), (1, 1)], AFTER_T2], Some(AFTER_T2)),
        ([4, 11], [[(2, 3), (1, 1)], AFTER_T2], Some(AFTER_T2)),
    ];
    let (semantics, trace) = (ThreadLocal::ldrf(&program), execution(&program));
    for (steps, (labels, views, buffer)) in table.into_iter().enumerate() {
        let state = semantics.run(&trace[..steps]).unwrap();
        for thread in 0..2 {
            let instance = Instance::new(ThreadId::new(thread), 0);
            assert_eq!(state.control().node(instance), Some(node(&program, labels[thread])));
            assert_eq!(state.view(instance), Some(&env(views[thread])), "after {steps} steps");
        }
        let buffers: Vec<_> = state.buffers().map(|(_, at, env)| (at, env.clone())).collect();
        assert_eq!(buffers, Vec::from_iter(buffer.map(|it| (node(&program, 11), env(it)))));
    }
}

/// The facts at 7 to 11 and then at 1 to 4, after the transfer functions along the execution.
#[track_caller]
fn assert_facts(analysis: SetAnalysis, expected: [Vec<Versioned>; 9]) {
    let program = parse(PROGRAM);
    let mut facts = SetFacts::new(&program, analysis, Limits::new());
    let mut steps = execution(&program).into_iter();
    for (label, expected) in [7, 8, 9, 10, 11, 1, 2, 3, 4].into_iter().zip(expected) {
        if ![1, 7].contains(&label) {
            facts.apply(steps.next().unwrap().edge()).unwrap();
        }
        let found: HashSet<_> = facts.at(node(&program, label)).cloned().collect();
        assert_eq!(found, expected.into_iter().map(env).collect(), "at {label}");
    }
}

/// The paper has only the first environment at 2, 3 and 4. The second is there because `t1` may also
/// acquire first, which an acquire that takes the highest version of all would forget.
#[test]
fn vrel() {
    assert_eq!(env(START).upd_env(&[&env(AFTER_T2)]), [env(AFTER_T2)]);
    assert_facts(
        SetAnalysis::VRel,
        [
            vec![START],
            vec![START],
            vec![[(1, 1), (0, 0)]],
            vec![AFTER_T2],
            vec![AFTER_T2],
            vec![START],
            vec![AFTER_T2, START],
            vec![[(1, 2), (1, 1)], [(0, 1), (0, 0)]],
            vec![[(2, 3), (1, 1)], [(1, 2), (0, 0)]],
        ],
    );
}

#[test]
fn rel() {
    let table: [&[[i32; 2]]; 9] = [
        &[[0, 0]],
        &[[0, 0]],
        &[[1, 0]],
        &[[1, 1]],
        &[[1, 1]],
        &[[0, 0]],
        &[[0, 0], [1, 0], [0, 1], [1, 1]],
        &[[0, 0], [1, 1]],
        &[[1, 0], [2, 1]],
    ];
    let unversioned =
        |envs: &[[i32; 2]]| envs.iter().map(|it| it.map(|value| (value, 0))).collect();
    assert_facts(SetAnalysis::Rel, table.map(unversioned));
}

#[test]
fn val_set() {
    let table: [[&[i32]; 2]; 9] = [
        [&[0], &[0]],
        [&[0], &[0]],
        [&[1], &[0]],
        [&[1], &[1]],
        [&[1], &[1]],
        [&[0], &[0]],
        [&[0, 1], &[0, 1]],
        [&[0, 1], &[0, 1]],
        [&[1, 2], &[0, 1]],
    ];
    let product = |[xs, ys]: [&[i32]; 2]| {
        xs.iter().flat_map(|x| ys.iter().map(|y| [(*x, 0), (*y, 0)])).collect()
    };
    assert_facts(SetAnalysis::ValSet, table.map(product));
}

#[test]
fn reg_rel_keeps_the_relation_that_rel_loses() {
    let program = parse(&PROGRAM.replace("var x, y;", "var x, y; region r { x, y }"));
    let mut facts = SetFacts::new(&program, SetAnalysis::RegRel, Limits::new());
    execution(&program).iter().for_each(|step| assert!(facts.apply(step.edge()).is_ok()));
    let found: HashSet<_> = facts.at(node(&program, 2)).cloned().collect();
    assert_eq!(found, [START, [(1, 0), (1, 0)]].map(env).into());
}

#[test]
fn take_gives_each_value_of_the_highest_version() {
    let envs = [[(5, 1), (0, 0)], [(6, 2), (0, 0)], [(7, 2), (3, 1)], [(6, 2), (0, 0)]].map(env);
    assert_eq!(VersionedEnv::take(Var::integer(0), &envs), [(6.into(), 2), (7.into(), 2)]);
    let updated: HashSet<_> = envs[0].upd_env(&[&envs[1], &envs[2]]).into_iter().collect();
    assert_eq!(updated, [[(6, 2), (3, 1)], [(7, 2), (3, 1)]].map(env).into());
}
