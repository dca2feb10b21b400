//! The sync-CFG for Graphviz.

use ldrf_core::{ProgramBuilder, Stmt};
use ldrf_domains::{Intervals, Octagon};
use ldrf_scfg::Solver;

use crate::parse;

#[test]
fn names_stay_text() {
    let mut builder = ProgramBuilder::new();
    let (x, thread) = (builder.shared("<b>\\N&lt;\u{202e}"), builder.thread("t\"\n}"));
    builder.body(thread, [Stmt::assign(x, 1).into()]);
    let program = builder.build().unwrap();
    let dot = Solver::new(&program).solve::<Intervals>().to_dot();
    assert!(dot.contains(r#"label="t\"\n}";"#), "{dot}");
    assert!(dot.contains(r">&lt;b&gt;\\N&amp;lt;  := 1<br/><"), "{dot}");
}

#[test]
fn each_step_is_drawn_once() {
    let program = parse(
        "thread t { while (i < 11) { if (i > 22) { a := 33; } else { b := 44; }
                                     if (a == 55) { b := 66; } i += 77; } }",
    );
    let dot = Solver::new(&program).solve::<Intervals>().to_dot().replace("&lt;", "<");
    let dot = dot.replace("&gt;", ">");
    for (_, edge) in program.edges().filter(|(_, edge)| edge.action.statement().is_some()) {
        let step = program.describe(&edge.action);
        assert_eq!(dot.matches(&step).count(), 1, "{step} in {dot}");
    }
}

#[test]
fn a_long_fact_is_broken_between_its_constraints() {
    let program = parse("thread t { apples := 100; bananas := 200; cherries := 300; }");
    let dot = Solver::new(&program).solve::<Octagon>().to_dot().replace("&amp;", "&");
    assert!(dot.contains(">apples == 100 && bananas == 200 &&<br/>cherries == 300<"), "{dot}");
}
