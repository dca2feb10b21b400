use ldrf_core::{
    Action, Element, Expr, LockId, LockKind, ProgramBuilder, Stmt, ThreadId, Touch, Var,
};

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

#[test]
fn a_lock_is_taken_only_as_its_kind_allows() {
    let taking = |kind, action: fn(LockId, Var) -> Action| {
        error(|builder, [a, _]| {
            let (lock, key) = (builder.lock("m", kind), builder.local(a, "i"));
            builder.body(a, [action(lock, key)]);
        })
    };
    assert_eq!(
        taking(LockKind::Family, |lock, _| Action::Acquire(lock)),
        "edge e0: `m` is a family of locks, so a key must choose a member"
    );
    assert_eq!(
        taking(LockKind::Mutex, Action::ReleaseMember),
        "edge e0: `m` is not a family of locks"
    );
    assert_eq!(
        taking(LockKind::Atomic, |lock, _| Action::AcquireShared(lock)),
        "edge e0: the atomic lock `m` cannot be held shared"
    );
}

#[test]
fn a_touch_is_of_shared_memory_by_a_private_key() {
    let touching = |touch: fn(Var, Var) -> Touch| {
        error(|builder, [a, _]| {
            let (x, i) = (builder.shared("x"), builder.local(a, "i"));
            builder.body(a, [touch(x, i).into()]);
        })
    };
    assert_eq!(touching(|_, i| Touch::read(i, Element::Whole)), "edge e0: `i` is not shared");
    assert_eq!(
        touching(|x, _| Touch::read(x, Element::At(x))),
        "edge e0: the key `x` is shared; copy it to a local first"
    );
}
