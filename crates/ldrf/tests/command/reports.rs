//! What each format shows.

use serde_json::{Value, json};

use crate::{LOST_UPDATE, OVERVIEW, Project};

#[test]
fn text_shows_the_line_the_fact_the_trace_and_the_race() {
    let out = Project::new(&[("lost.c", LOST_UPDATE)]).check(&["lost.c"]).out;
    for part in [
        "violated: assertion `count == 2` can fail",
        "10 |   assert(count == 2);",
        "inferred here: ",
        "count = 0, count := 1",
        "confirmed data race on `count`: write at line 4",
        "proved by intervals: line 9",
        "lost.c: 1 proved, 1 violated, 0 unknown\nlost.c: not race free: 1 confirmed race\n",
    ] {
        assert!(out.contains(part), "no {part:?} in:\n{out}");
    }
}

#[test]
fn colour_is_off_in_a_pipe_and_source_text_never_controls_the_terminal() {
    let project = Project::new(&[("t.ldrf", "thread t { check(x = 1); } // \x1b[2J\n")]);
    assert!(!project.check(&["t.ldrf"]).out.contains('\x1b'));
    let coloured = project.check(&["--color", "always", "t.ldrf"]).out;
    assert!(coloured.contains("\x1b[1;31m") && !coloured.contains("\x1b[2J"));
}

#[test]
fn json_has_methods_traces_races_and_on_request_invariants() {
    let project = Project::new(&[("lost.c", LOST_UPDATE), ("o.ldrf", OVERVIEW)]);
    let lost = project.json(&["lost.c"]).remove(0);
    assert_eq!(lost["assertions"][0]["method"], "intervals");
    let last = lost["assertions"][1]["trace"].as_array().unwrap().last().unwrap();
    assert_eq!((&last["thread"], &last["line"]), (&json!("main"), &json!(10)));
    assert_eq!(last["reads"], json!([{ "name": "count", "value": "1" }]));
    assert_eq!(lost["races"][0]["variable"], "count");
    assert_eq!(lost.get("invariants"), None);

    let overview = project.json(&["--invariants", "o.ldrf"]).remove(0);
    assert_eq!(overview["regions"], json!([["x", "y"], ["z"]]));
    let at_line_2 = json!({ "line": 2, "thread": "t1", "fact": "x == 1 && y == 1" });
    assert!(overview["invariants"].as_array().unwrap().contains(&at_line_2), "{overview}");
}

#[test]
fn sarif_is_one_log_with_a_flow_for_each_thread() {
    let project = Project::new(&[("lost update.c", LOST_UPDATE)]);
    let out = project.check(&["--format", "sarif", "lost update.c", "gone.c"]).out;
    let log: Value = serde_json::from_str(&out).unwrap();
    let (run, violation) = (&log["runs"][0], &log["runs"][0]["results"][0]);
    assert_eq!(
        (&log["version"], &violation["ruleId"]),
        (&json!("2.1.0"), &json!("assertion-violated"))
    );
    let place = &violation["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "lost%20update.c");
    assert_eq!(place["region"]["startLine"], 10);
    assert_eq!(violation["codeFlows"][0]["threadFlows"].as_array().unwrap().len(), 3);
    assert_eq!(run["results"][1]["ruleId"], "possible-race");
    assert_eq!(run["invocations"][0]["executionSuccessful"], false);
}

#[test]
fn html_keeps_source_text_and_file_names_as_text() {
    let source = "thread t { check(x < 0); } // </code><script>alert('1')</script> \"&\n";
    let project = Project::new(&[("<img src=x>.ldrf", source)]);
    let page = project.check(&["--format", "html", "<img src=x>.ldrf", "<img gone>.c"]).out;
    assert!(!page.contains("<script") && !page.contains("<img"), "{page}");
    assert!(page.contains("&lt;script&gt;alert(&#39;1&#39;)&lt;/script&gt; &quot;&amp;"));
    assert!(page.starts_with("<!DOCTYPE html>") && page.ends_with("</html>\n"));
}

#[test]
fn no_format_lets_a_direction_override_through() {
    let (name, source) = (
        "a\u{202e}b.ldrf",
        "thread t { x++; check(x < 0); } thread u { x++; } // \u{202e}\u{2066}\u{200f}\n",
    );
    let project = Project::new(&[(name, source)]);
    for format in ["text", "json", "sarif", "html"] {
        let run = project.check(&["--format", format, name, "\u{202e}gone.c"]);
        assert!(!(run.out + &run.err).contains(['\u{202e}', '\u{2066}', '\u{200f}']), "{format}");
    }
    assert_eq!(project.json(&[name])[0]["file"], name);
}

#[test]
fn dot_has_the_threads_and_an_edge_across_the_lock() {
    let dot = Project::new(&[("o.ldrf", OVERVIEW)]).check(&["--format", "dot", "o.ldrf"]).out;
    for part in ["digraph", "label=\"t2\"", "label=\"m: x == 1 && y == 1\"", "-> hub0;", "hub0 -> "]
    {
        assert!(dot.contains(&part.replace('&', "&amp;")), "no {part:?} in:\n{dot}");
    }
}
