//! Calls, the call graph and inlining.

use ldrf_core::{Action, CallGraph, ProcedureId, Program, ProgramBuilder, Scope, Sort, Stmt};

/// `main` calls the first procedure, and each procedure makes its calls or none.
fn calling(callees: &[Vec<usize>]) -> Program {
    let mut builder = ProgramBuilder::new();
    let procedures: Vec<_> = callees.iter().map(|_| builder.procedure("f")).collect();
    for (&caller, callees) in procedures.iter().zip(callees) {
        builder.procedure_body(caller, []);
        builder.procedure_body(caller, callees.iter().map(|&it| Action::Call(procedures[it])));
    }
    let main = builder.thread("main");
    builder.body(main, [Action::Call(procedures[0])]);
    builder.build().unwrap()
}

#[test]
fn components_group_recursions_with_callees_first() {
    let graph = CallGraph::of(&calling(&[vec![1, 3], vec![2], vec![1, 3], vec![], vec![4]]));
    let ids = [0, 1, 2, 3, 4].map(ProcedureId::new);
    assert_eq!(ids.map(|it| graph.is_recursive(it)), [false, true, true, false, true]);
    let [top, first, second, leaf, _] = ids.map(|it| graph.component(it));
    assert!(leaf < first && first == second && second < top);
    assert!(graph.bottom_up().is_sorted_by_key(|&it| graph.component(it)));
}

#[test]
fn a_chain_of_100_000_calls_needs_no_deep_stack() {
    let chain: Vec<_> = (1..=100_000).map(|next| vec![next]).chain([vec![]]).collect();
    let program = calling(&chain);
    assert_eq!(CallGraph::of(&program).bottom_up()[0], ProcedureId::new(100_000));
    assert_eq!(program.inline(usize::MAX).unwrap().program().procedures().len(), 0);
}

#[test]
fn inlining_declines_a_recursion_and_a_result_that_is_too_large() {
    assert!(calling(&[vec![1], vec![0]]).inline(1000).is_none());
    assert!(calling(&[vec![], vec![1]]).inline(1000).is_some());
    let doubling: Vec<_> = (1..=60).map(|next| vec![next, next]).chain([vec![]]).collect();
    assert!(calling(&doubling).inline(1000).is_none());
}

#[test]
fn an_inlined_call_resets_the_locals_that_it_reads_first() {
    let mut builder = ProgramBuilder::new();
    let (f, main) = (builder.procedure("f"), builder.thread("main"));
    let [i, j] = ["i", "j"].map(|name| builder.var(name, Sort::Integer, Scope::Frame(f)));
    builder.procedure_body(f, [Stmt::assign(j, i).into(), Stmt::assign(i, j + 1).into()]);
    builder.body(main, [Action::Call(f), Action::Call(f)]);
    let inlined = builder.build().unwrap().inline(100).unwrap();
    let text = inlined.program().to_string();
    assert_eq!(["i := 0", "j := 0"].map(|reset| text.matches(reset).count()), [2, 0]);
    let origins = inlined.program().edges().filter_map(|(id, _)| inlined.origin(id));
    assert_eq!(Vec::from_iter(origins.map(|edge| edge.index())), [0, 1, 0, 1]);
}

#[test]
fn a_call_must_fit_its_procedure() {
    let mut builder = ProgramBuilder::new();
    let f = builder.procedure("f");
    builder.call(f, [1.into()], []);
    assert_eq!(
        builder.build().unwrap_err().to_string(),
        "procedure `f`: it has 0 parameters and 0 results, but a call has 1 arguments and 0 targets"
    );
}
