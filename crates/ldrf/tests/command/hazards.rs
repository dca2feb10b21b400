//! Races, deadlocks and unreachable assertions in each format, and `--deny`.

use std::path::Path;

use serde_json::{Value, json};

use crate::Project;

/// `count` races for certain and `late` perhaps, two locks are taken in opposite orders, and a division
/// by zero comes before the assertion.
const TROUBLED: &str = "procedure bump() { count++; }
thread main {
  if (unknown(0, 1) == 1) { late := 1; }
  z := 1 / z;
  assert(count == 3); }
thread left { acquire(a); bump(); acquire(b); release(b); release(a); assume(late == 0); }
thread right { acquire(b); bump(); acquire(a); release(a); release(b); }
";

fn troubled() -> Project {
    Project::new(&[("t.ldrf", TROUBLED)])
}

/// The first line of each program names its racy variables, deadlocks and causes.
#[test]
fn c_programs_list_what_they_should_with_and_without_the_search() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/hazards");
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let text = std::fs::read_to_string(&path).unwrap();
        let wanted = text.lines().next().unwrap().strip_prefix("// lists: ").unwrap();
        for (flag, verdict) in [("--no-search", "possible"), ("--search-budget=1", "confirmed")] {
            let report = Project::new(&[]).json(&[flag, path.to_str().unwrap()]).remove(0);
            let all = |key: &str| report[key].as_array().unwrap().iter();
            let listed = (all("races").map(|it| &it["variable"]))
                .chain(all("deadlocks").map(|it| &it["kind"]))
                .chain(all("assertions").map(|it| &it["cause"]["kind"]));
            let listed = Vec::from_iter(listed.filter_map(Value::as_str)).join(" ");
            assert_eq!(listed, wanted.replace("nothing", ""), "{path:?} {flag}");
            assert!(
                all("races").chain(all("deadlocks")).all(|it| it["verdict"] == verdict),
                "{path:?}"
            );
        }
    }
}

#[test]
fn text_has_the_confirmed_first_with_stacks_locks_and_traces() {
    let out = troubled().check(&["t.ldrf"]).out;
    let mut rest = out.as_str();
    for part in [
        "unreachable: assertion `count == 3` is never reached",
        "cause: the step at line 4 divides by zero",
        "confirmed data race on `count`",
        ", holding `",
        "stack: in `bump`, called at line",
        "next: write count",
        "confirmed deadlock in a cycle of waits",
        "next: acquire ",
        "possible data race on `late`: write at line 3 in main, read at line 6 in left",
        "t.ldrf: 0 proved, 0 violated, 0 unknown, 1 unreachable\n",
    ] {
        rest = rest.split_once(part).unwrap_or_else(|| panic!("no {part:?} in:\n{rest}")).1;
    }
    assert_eq!(
        rest,
        "t.ldrf: not race free: 1 confirmed race, 1 possible race; 1 confirmed deadlock\n"
    );
}

#[test]
fn json_keeps_the_unreachable_among_the_proved() {
    let report = troubled().json(&["t.ldrf"]).remove(0);
    let (assertion, races) = (&report["assertions"][0], &report["races"]);
    assert_eq!(
        (&assertion["verdict"], &assertion["unreachable"]),
        (&json!("proved"), &json!(true))
    );
    assert_eq!(
        report["summary"],
        json!({ "proved": 1, "violated": 0, "unknown": 0, "unreachable": 1 })
    );
    let in_left =
        races[0]["accesses"].as_array().unwrap().iter().find(|it| it["thread"] == "left").unwrap();
    assert_eq!(in_left["locks"], json!([{ "name": "a", "mode": "exclusive" }]));
    assert_eq!(
        (&in_left["stack"][0]["procedure"], &in_left["stack"][0]["line"]),
        (&json!("bump"), &json!(6))
    );
    assert!(races[0]["trace"].is_array() && report["deadlocks"][0]["trace"].is_array());
    assert_eq!((&races[1]["verdict"], races[1].get("trace")), (&json!("possible"), None));
}

#[test]
fn sarif_and_html_have_them_too() {
    let log: Value =
        serde_json::from_str(&troubled().check(&["--format=sarif", "t.ldrf"]).out).unwrap();
    let results = log["runs"][0]["results"].as_array().unwrap().iter();
    let results = results.map(|it| json!([it["ruleId"], it["level"], it["codeFlows"].is_array()]));
    let expected = json!([
        ["assertion-unreachable", "note", false],
        ["possible-race", "error", true],
        ["possible-race", "note", false],
        ["possible-deadlock", "error", true],
    ]);
    assert_eq!(Value::from_iter(results), expected);

    let page = troubled().check(&["--format=html", "t.ldrf"]).out;
    for part in [
        ">unreachable</b>",
        "confirmed</b> data race on <code>count",
        "confirmed</b> deadlock",
        "in <code>bump",
    ] {
        assert!(page.contains(part), "no {part:?} in:\n{page}");
    }
}

#[test]
fn each_denied_kind_fails_only_a_program_that_has_it() {
    let files = [
        ("races", "thread t { x++; } thread u { x++; }"),
        ("deadlocks", "thread t { acquire(m); acquire(m); }"),
        ("unreachable", "thread t { assume(x == 1); assert(x == 2); }"),
    ];
    for (kind, text) in files {
        let project = Project::new(&[("t.ldrf", text)]);
        let status = |args: &[&str]| project.check(&[args, &["t.ldrf"]].concat()).status;
        assert_eq!([status(&[]), status(&["--deny", "races,deadlocks,unreachable"])], [0, 1]);
        for (denied, _) in files {
            assert_eq!(status(&["--no-search", "--deny", denied]), i32::from(denied == kind));
        }
        assert_eq!(status(&["--deny", "warnings"]), 2);
    }
}
