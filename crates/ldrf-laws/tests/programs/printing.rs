//! Programs that are printed as `.ldrf` and read back.

use ldrf_core::{Action, Expr, Granularity, Program, ProgramBuilder, Scope, Sort, Stmt, SyncModel};
use ldrf_frontend::print_ldrf;
use ldrf_laws::{ProgramLaws, Programs};
use ldrf_semantics::{Interleaving, Limits, Semantics};

use crate::parse;

#[test]
fn a_printed_program_reads_back_with_the_same_executions() {
    let limits = Limits::new().with_states(300).with_instances(3);
    let programs = Programs::new().with_procedures().with_synchronisation().with_limits(limits);
    let verdict = ProgramLaws::on(programs).with_cases(200).check("printing", |program, all| {
        let text = print_ldrf(program);
        let read: Program = parse(&text);
        let again = Interleaving::new(&read).explore(limits);
        let is_same = print_ldrf(&read) == text
            && read.edges().len() == program.edges().len()
            && (again.states().len(), again.cutoff()) == (all.states().len(), all.cutoff());
        is_same.then_some(()).ok_or(text)
    });
    verdict.unwrap();
}

#[test]
fn names_that_the_language_cannot_read_are_replaced_and_settings_are_kept() {
    let mut builder = ProgramBuilder::new();
    let vars =
        ["", "a.b", "a_b", "a b;", "true", "9", "skip", "local"].map(|name| builder.shared(name));
    let (callee, thread) = (builder.procedure("while"), builder.thread("graph"));
    let q = builder.var("rational", Sort::Rational, Scope::Temporary(thread));
    let stores = vars.map(|var| Stmt::assign(var, Expr::from(var) - -1).into());
    builder
        .body(thread, stores.into_iter().chain([Stmt::assign(q, 1).into(), Action::Call(callee)]));
    builder.approximate(ldrf_core::EdgeId::new(0), "a call");
    builder.set_granularity(Granularity::Access);
    builder.set_sync_model(SyncModel::Partial);

    let read = parse(&print_ldrf(&builder.build().unwrap()));
    let names = ["_", "a_b", "a_b_2", "a_b_", "_true", "_9", "skip", "local", "_rational"];
    assert!(read.vars().iter().map(|info| &info.name).eq(names));
    assert!(
        read.approximation(ldrf_core::EdgeId::new(0)).is_some() && !read.vars()[8].var.is_integer()
    );
    assert_eq!((read.granularity(), read.sync_model()), (Granularity::Access, SyncModel::Partial));
}
