//! Calls in traces, and long traces, in every format.

use serde_json::{Value, json};

use crate::Project;

const RECURSIVE: &str = "procedure down(n) returns r {
  if (n == 0) { return 7; }
  r := down(n - 1);
}
thread t { x := down(1);
  check(x == 0); }
";

/// Two long loops, with a step between them.
const LONG: &str = "thread t {
  while (x < 3000) { x++; }
  y := 77;
  while (x > 0) { x--; }
  check(y == 0); }
";

fn trace(project: &Project, args: &[&str]) -> Vec<Value> {
    project.json(args)[0]["assertions"][0]["trace"].as_array().unwrap().clone()
}

#[test]
fn a_trace_shows_its_calls_and_returns() {
    let project = Project::new(&[("r.ldrf", RECURSIVE)]);
    let steps = trace(&project, &["r.ldrf"]);
    let jumps = steps.iter().filter(|step| step.get("call").or(step.get("return")).is_some());
    let jumps = jumps.map(|it| json!([it["line"], it["depth"], it["call"], it["return"]]));
    assert_eq!(
        jumps.collect::<Value>(),
        json!([
            [5, null, "down", null],
            [3, 1, "down", null],
            [3, 1, null, "down"],
            [5, null, null, "down"]
        ])
    );
    for format in ["text", "html", "sarif"] {
        let out = project.check(&["--format", format, "r.ldrf"]).out;
        for part in ["down.n := 1, call down", "return from down, down.r = 7, x := 7"] {
            assert!(out.contains(part), "no {part:?} in:\n{out}");
        }
    }
    let log: Value =
        serde_json::from_str(&project.check(&["--format", "sarif", "r.ldrf"]).out).unwrap();
    let flow = &log["runs"][0]["results"][0]["codeFlows"][0]["threadFlows"][0]["locations"];
    assert_eq!((&flow[0]["kinds"], &flow[1]["nestingLevel"]), (&json!(["call"]), &json!(1)));
}

#[test]
fn a_long_trace_loses_the_middle_of_its_loops_and_says_so() {
    let project = Project::new(&[("l.ldrf", LONG)]);
    let (folded, whole) =
        (trace(&project, &["l.ldrf"]), trace(&project, &["--trace-steps", "1000000", "l.ldrf"]));
    let omitted: u64 = folded.iter().filter_map(|step| step["omitted_before"].as_u64()).sum();
    assert!(folded.len() <= 1000 && whole.len() > 6000);
    assert_eq!((folded.len() + omitted as usize, folded.last()), (whole.len(), whole.last()));
    assert_eq!(trace(&project, &["--trace-steps", "1", "l.ldrf"])[0]["line"], 5);
    for format in ["text", "html", "sarif"] {
        let out = project.check(&["--format", format, "l.ldrf"]).out;
        assert!(
            out.contains("y := 77") && out.contains("more steps, which --trace-steps"),
            "{format}"
        );
        assert!(out.len() < 600_000, "{format} has {} bytes", out.len());
    }
}
