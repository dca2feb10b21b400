use ldrf_core::{Action, Expr, LockId, ProgramBuilder, Stmt, ThreadId, Var};

/// The error for a program of two threads after `spoil` has been at it.
fn error(spoil: impl FnOnce(&mut ProgramBuilder, [ThreadId; 2])) -> String {
    let mut builder = ProgramBuilder::new();
    let threads = [builder.thread("a"), builder.thread("b")];
    spoil(&mut builder, threads);
    builder.build().unwrap_err().to_string()
}

#[test]
fn each_mistake_is_named_with_its_part() {
    assert_eq!(
        error(|builder, [a, b]| _ = builder.edge(builder.entry(a), builder.exit(b), Action::Skip)),
        "edge e0: it leads from thread `a` to thread `b`"
    );
    assert_eq!(
        error(|builder, [a, _]| _ = builder.step(builder.exit(a), Action::Skip)),
        "edge e0: it leaves the exit of thread `a`"
    );
    assert_eq!(
        error(|builder, [a, b]| builder.body(a, [Action::Spawn(b)])),
        "edge e0: thread `b` runs from the start and cannot be spawned"
    );
    assert_eq!(
        error(|builder, [a, _]| builder.body(a, [Action::Acquire(LockId::new(3))])),
        "edge e0: lock l3 was not declared with this builder"
    );
    assert_eq!(
        error(|builder, [a, _]| builder.body(a, [Stmt::assign(Var::integer(9), 0).into()])),
        "edge e0: variable x9 was not declared with this builder"
    );
    assert_eq!(
        error(|builder, [a, b]| {
            let i = builder.local(b, "i");
            builder.body(a, [Stmt::assign(i, 0).into()]);
        }),
        "edge e0: `i` is local to thread `b`"
    );
    assert_eq!(
        error(|builder, _| {
            let x = builder.shared("x");
            builder.region("first", [x]);
            builder.region("second", [x]);
        }),
        "region `second`: `x` is already in another region"
    );
}

#[test]
fn an_expression_past_the_depth_limit_is_refused() {
    let message = error(|builder, [a, _]| {
        let x = builder.shared("x");
        let deep = (0..Expr::MAX_DEPTH).fold(Expr::from(x), |sum, _| sum + 1);
        builder.body(a, [Stmt::assign(x, deep).into()]);
    });
    assert_eq!(message, "edge e0: it is nested more than 600 deep");
}

#[test]
fn a_program_prints_its_threads_and_edges() {
    let mut builder = ProgramBuilder::new();
    let (x, m, main) = (builder.shared("x"), builder.mutex("m"), builder.thread("main"));
    builder.body(main, [Action::Acquire(m), Stmt::assign(x, 2 * x + 1).into()]);
    assert_eq!(
        builder.build().unwrap().to_string(),
        "shared x\nthread main from n0 to n1\n  n0 -> n2: acquire(m)\n  n2 -> n1: x := 2 * x + 1\n"
    );
}
