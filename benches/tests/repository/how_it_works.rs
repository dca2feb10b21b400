//! The picture and the table in "How it works" are what the product gives.

use std::path::Path;

use ldrf_core::{Program, Proves, Stmt};
use ldrf_domains::Octagon;
use ldrf_scfg::{Analysis, Recency, Solver};

const PAGE: &str = include_str!("../../../docs/how-it-works.md");
const PICTURE: &str = include_str!("../../../docs/pictures/shop.svg");

/// The parts of `text` that stand between `open` and the next `close`.
fn between<'a>(text: &'a str, open: &'a str, close: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(open).skip(1).filter_map(move |rest| Some(rest.split_once(close)?.0))
}

fn program() -> Program {
    let text = between(PAGE, "```text\n", "```").next().unwrap();
    ldrf_frontend::parse_ldrf("shop.ldrf", text).unwrap()
}

fn sorted<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<String> {
    let plain = |line: &str| line.replace("&#45;", "-").replace("&gt;", ">").replace("&#160;", " ");
    let mut lines = Vec::from_iter(lines.filter(|line| !line.is_empty()).map(plain));
    lines.sort();
    lines
}

#[test]
fn the_picture_has_the_text_and_the_edges_that_the_product_draws() {
    let dot = Solver::new(&program()).solve::<Octagon>().to_dot();
    let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join("shop.dot");
    std::fs::write(&file, &dot).unwrap();
    let advice = format!("run: dot -Tsvg {} -o docs/pictures/shop.svg", file.display());

    let cells = between(&dot, "balign=\"left\">", "</td>").flat_map(|cell| cell.split("<br/>"));
    let texts = between(PICTURE, "<text", "</text>").filter_map(|it| Some(it.split_once('>')?.1));
    assert_eq!(sorted(texts), sorted(cells.chain(between(&dot, "label=\"", "\""))), "{advice}");

    // Graphviz leaves ports out of an edge's title in some versions.
    let ends = |edge: &str| {
        Vec::from_iter(
            edge.split("->").map(|end| end.trim().split([':', ';', ' ']).next().map(String::from)),
        )
    };
    let edges = |lines: Vec<String>| {
        Vec::from_iter(lines.iter().filter(|line| line.contains("->")).map(|edge| ends(edge)))
    };
    assert_eq!(
        edges(sorted(between(PICTURE, "<title>", "</title>"))),
        edges(sorted(dot.lines())),
        "{advice}"
    );
}

#[test]
fn each_analysis_proves_the_lines_in_its_row() {
    let program = program();
    let proved = |analysis| {
        let solution = Solver::new(&program).with_analysis(analysis).solve::<Octagon>();
        let lines = program.edges().filter_map(|(id, edge)| match edge.action.statement()? {
            Stmt::Assert(_, claim, _) if solution.operands(id).proves(claim) => edge.location,
            _ => None,
        });
        let lines = Vec::from_iter(lines.map(|location| location.line.to_string()));
        if lines.is_empty() { "none".to_owned() } else { lines.join(", ") }
    };
    for (name, analysis) in [
        ("ValSet", Analysis::val_set()),
        ("Rel", Analysis::rel()),
        ("RegRel", Analysis::reg_rel()),
        ("the default", Analysis::default()),
    ] {
        let row = PAGE.lines().find(|line| line.starts_with(&format!("| {name} |"))).unwrap();
        let [plain, recent] = [analysis, analysis.with_recency(Recency::On)].map(proved);
        assert!(row.ends_with(&format!("| {plain} | {recent} |")), "{row}\n{plain} | {recent}");
    }
}
