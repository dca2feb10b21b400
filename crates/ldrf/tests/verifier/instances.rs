//! The rungs of pairs and of thread counters, with their inlining and folding.

use ldrf::Verdict::{Proved, Unknown};
use ldrf::domains::{Octagon, Polyhedron};
use ldrf::{Action, AssertionId, Expr, Finding, Program, Rung, Scope, Start, Stmt, Verifier};
use ldrf_laws::{ProgramLaws, Programs};

use crate::{parse, verdicts};

fn verifier() -> Verifier {
    let ladder = [Rung::pairs::<Octagon>("pairs"), Rung::thread_counters::<Polyhedron>("counters")];
    Verifier::new().with_ladder(ladder).with_search_budget(0)
}

fn proved(program: &Program) -> Vec<AssertionId> {
    let report = verifier().with_analysis_budget(200_000).check(program);
    report.findings().iter().filter(|it| it.verdict() == Proved).map(Finding::assertion).collect()
}

#[test]
fn nothing_false_is_proved_of_protocols_with_procedures() {
    let laws = ProgramLaws::on(Programs::new().with_protocols().with_procedures());
    laws.with_cases(100).check_verdicts(proved).unwrap();
}

/// Gives each spawn a copy of its thread, as a front end does. A join waits for all copies.
fn unrolled(program: &Program) -> Program {
    let mut builder = program.rewrite(|_, statement| statement.clone().into());
    let mut copies = Vec::new();
    let is_spawned = |thread| program.thread(thread).start == Start::Spawned;
    let is_threading = |action: &Action| matches!(action, Action::Spawn(_) | Action::Join(_));
    if program
        .edges()
        .any(|(_, it)| is_threading(&it.action) && is_spawned(program.thread_of(it.source)))
    {
        return program.clone();
    }
    for (id, edge) in program.edges() {
        let Action::Spawn(thread) = edge.action else { continue };
        let copy = builder.spawned_thread("copy");
        let node = |node| match node {
            _ if node == program.thread(thread).entry => builder.entry(copy),
            _ if node == program.thread(thread).exit => builder.exit(copy),
            _ => builder.node(copy),
        };
        let nodes = Vec::from_iter(program.nodes().map(node));
        let vars = Vec::from_iter(program.vars().iter().map(|info| match info.scope {
            Scope::Local(_) => builder.local(copy, &info.name),
            _ => info.var,
        }));
        let rename = &mut |var: ldrf::Var| Expr::from(vars[var.index()]);
        for (_, step) in program.edges().filter(|(_, it)| program.thread_of(it.source) == thread) {
            let action = step.action.map(|statement| match statement {
                Stmt::Assign(to, value) => {
                    Stmt::Assign(vars[to.index()], value.substitute(rename)).into()
                }
                Stmt::Assume(cond) => Stmt::Assume(cond.substitute(rename)).into(),
                Stmt::Assert(id, cond, then) => {
                    Stmt::Assert(*id, cond.substitute(rename), *then).into()
                }
                other => panic!("{other}"),
            });
            builder.edge(nodes[step.source.index()], nodes[step.target.index()], action);
        }
        builder.replace_edge(id, edge.target, Action::Spawn(copy));
        copies.push((thread, copy));
    }
    for (id, edge) in program.edges() {
        let Action::Join(thread) = edge.action else { continue };
        let joined = builder.node(program.thread_of(edge.source));
        builder.replace_edge(id, joined, edge.action.clone());
        let joins = copies.iter().filter(|(of, _)| *of == thread).map(|(_, it)| Action::Join(*it));
        builder.path(joined, edge.target, joins.chain([Action::Skip]));
    }
    builder.build().unwrap()
}

#[test]
fn nothing_false_is_proved_of_threads_that_are_folded() {
    let laws = ProgramLaws::on(Programs::new().with_protocols()).with_cases(100).with_seed(1);
    laws.check_verdicts(|program| proved(&unrolled(program))).unwrap();
}

/// Six threads that differ in their number, each of which runs `body`. Assertions are in procedures, so
/// that all copies share them.
fn pool(procedures: &str, body: &str, after_spawns: &str) -> Program {
    let thread = |i| format!("spawned thread w{i} {{ {} }}", body.replace("ME", &format!("{i}")));
    let spawns = String::from_iter((1..=6).map(|i| format!("spawn(w{i});")));
    let threads = String::from_iter((1..=6).map(thread));
    parse(&format!("{procedures} thread main {{ {spawns} {after_spawns} }} {threads}"))
}

#[test]
fn constants_in_which_folded_threads_differ_stay_related() {
    let program = pool(
        "procedure inside(me) { check(owner == me); check(owner <= 6); check(owner <= 5); }",
        "acquire(m); assume(owner == 0); owner := ME; release(m); inside(ME); owner := 0;",
        "",
    );
    assert_eq!(verdicts(&verifier().check(&program)), [Proved, Proved, Unknown]);
}

#[test]
fn only_the_last_join_waits_for_all_folded_threads() {
    let program = pool(
        "",
        "acquire(m); x++; release(m);",
        "join(w1); join(w2); join(w3); join(w4); join(w5); acquire(m); check(x == 6); release(m);
         join(w6); check(x == 6);",
    );
    assert_eq!(verdicts(&verifier().check(&program)), [Unknown, Proved]);
}
