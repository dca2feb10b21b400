use ldrf_core::{
    Action, Bounds, Cond, Element, Expr, IntType, Location, LockMode, Overflow, Program,
    ProgramBuilder, Role, Sort, Stmt, Touch,
};

/// The first version of the format. It must always open.
const FROZEN: &str = include_str!("program-version-1.json");

fn sample() -> Program {
    let mut builder = ProgramBuilder::new();
    let source = builder.source("a.c");
    builder.set_location(Some(Location::new(source, 3, 7)));
    let (x, m, f) = (builder.shared("x"), builder.mutex("m"), builder.family("f"));
    let (main, worker) = (builder.thread("main"), builder.spawned_thread("worker"));
    let (callee, claim) = (builder.procedure("callee"), builder.assertion("x < 9"));
    let (n, i) = (builder.parameter(callee, "n", Sort::Rational), builder.local(worker, "i"));
    builder.set_role(n, Role::Bookkeeping);
    builder.region("r", [x]);
    let value = (Expr::input(Bounds::new(1..)) - x).cast(IntType::signed(8), Overflow::Wrap);
    let check = Stmt::assert(claim, Cond::from(x.lt(9)).and(true).or(false));
    builder.procedure_body(callee, [Stmt::assign(x, value).into(), check.into()]);
    builder.set_location(None);
    builder.body(main, [Action::Spawn(worker), Action::AcquireShared(m), Action::Call(callee)]);
    let touch = Touch::write(x, Element::At(i)).guarded_by(f, LockMode::Shared);
    builder.body(worker, [Action::AcquireMember(f, i, LockMode::Exclusive), touch.into()]);
    builder.approximate(ldrf_core::EdgeId::new(0), "an input");
    builder.build().unwrap()
}

fn read(text: &str) -> Result<Program, String> {
    serde_json::from_str(text).map_err(|error| error.to_string())
}

#[test]
fn the_first_version_opens_whole_and_is_what_is_written() {
    assert_eq!(serde_json::to_string(&sample()).unwrap(), FROZEN.trim_end());
    assert_eq!(format!("{:?}", read(FROZEN).unwrap()), format!("{:?}", sample()));
}

#[test]
fn the_deepest_expression_reads_back() {
    let mut builder = ProgramBuilder::new();
    let (x, main) = (builder.shared("x"), builder.thread("main"));
    let deep = (1..Expr::MAX_DEPTH).fold(Expr::from(x), |sum, _| sum + 1);
    builder.body(main, [Stmt::assign(x, deep).into()]);
    let program = builder.build().unwrap();
    assert!(read(&serde_json::to_string(&program).unwrap()).unwrap().edges().eq(program.edges()));
}

#[test]
fn a_program_that_is_not_valid_is_refused_with_the_cause() {
    for (old, new, cause) in [
        (r#""version":1"#, r#""version":2"#, "format version 2 is not supported"),
        (r#""entry":0"#, r#""entry":99"#, "thread `main`: its entry and exit are not two nodes"),
        (r#""acquire_shared":0"#, r#""acquire_shared":5"#, "lock l5 was not declared"),
        (r#"{"binary":"sub"},"#, "", "a statement needs one expression"),
        (r#""0":"an input""#, r#""77":"an input""#, "edge e77 is marked"),
    ] {
        let error = read(&FROZEN.replacen(old, new, 1)).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn no_changed_digit_makes_reading_or_printing_panic() {
    let digits = FROZEN.match_indices(|letter: char| letter.is_ascii_digit());
    let changed = digits.flat_map(|(at, _)| {
        ["0", "1", "4", "99"].map(|new| [&FROZEN[..at], new, &FROZEN[at + 1..]].concat())
    });
    let printed: Vec<_> = changed.map(|text| read(&text).map(|it| it.to_string())).collect();
    assert!(printed.iter().any(Result::is_ok) && printed.iter().any(Result::is_err));
}
