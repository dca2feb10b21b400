//! Reports on a program that has neither source text nor locations.

use ldrf::reporting::{Document, Format, Input, Reporter};
use ldrf::{Program, ProgramBuilder, Stmt, Verifier};

fn counter() -> Program {
    let mut builder = ProgramBuilder::new();
    let hits = builder.shared("hits");
    let [holds, fails] = ["hits > 0", "hits == 1"].map(|text| builder.assertion(text));
    let (left, right) = (builder.thread("left"), builder.thread("right"));
    let count = Stmt::assign(hits, hits + 1);
    builder.body(left, [count.clone().into()]);
    builder.body(
        right,
        [count, Stmt::assert(holds, hits.gt(0)), Stmt::assert(fails, hits.eq(1))].map(Into::into),
    );
    builder.build().unwrap()
}

#[test]
fn steps_stand_in_for_lines() {
    let (program, input) = (counter(), Input::new("counter").with_unknown_function("log"));
    let report = Verifier::new().check(&program);
    for format in [Format::Text, Format::Sarif, Format::Html] {
        let shown = Reporter::new(format).with_tool("mini", "2").render(&report, &input);
        assert!(shown.contains("hits := hits + 1") && shown.contains(": log"), "{shown}");
        assert!(
            !shown.contains("line 0") && !shown.contains("--models") && !shown.contains("ldrf"),
            "{shown}"
        );
    }
    let text = Reporter::new(Format::Text).render(&report, &input);
    assert!(text.contains("proved by intervals: `hits > 0`\n"), "{text}");
}

#[test]
fn a_document_without_programs_is_whole() {
    let page = Document::new(&Reporter::new(Format::Html), Vec::new()).finish().unwrap();
    assert!(page.starts_with(b"<!DOCTYPE html>") && page.ends_with(b"</html>\n"));
}
