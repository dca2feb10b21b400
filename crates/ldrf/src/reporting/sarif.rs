//! The report for code scanning: one SARIF 2.1.0 run for all files.

use std::fmt::Write;
use std::path::Path;

use serde_json::{Value, json};

use super::summary::{Assertion, Checked, Hazard, Party, Place, Trace};
use super::{Reporter, Summary, printable};
use crate::Verdict;

#[derive(Clone, Copy)]
enum Rule {
    Violated,
    Unknown,
    Race,
    Deadlock,
    Unreachable,
}

impl Rule {
    const ALL: [Self; 5] =
        [Self::Violated, Self::Unknown, Self::Race, Self::Deadlock, Self::Unreachable];

    /// Its identifier, level and description.
    fn describe(self) -> [&'static str; 3] {
        match self {
            Self::Violated => {
                ["assertion-violated", "error", "An assertion fails in some execution"]
            }
            Self::Unknown => {
                ["assertion-unknown", "warning", "An assertion is neither proved nor refuted"]
            }
            Self::Race => {
                ["possible-race", "note", "A variable is not shown to be free of data races"]
            }
            Self::Deadlock => {
                ["possible-deadlock", "note", "Threads may wait for ever, or misuse a lock"]
            }
            Self::Unreachable => {
                ["assertion-unreachable", "note", "No execution reaches an assertion"]
            }
        }
    }

    fn result(self, message: &str, location: Value) -> Value {
        let [id, level, _] = self.describe();
        json!({
            "ruleId": id,
            "ruleIndex": self as usize,
            "level": level,
            "message": text(message),
            "locations": [location],
        })
    }
}

#[derive(Default)]
pub(super) struct Sarif {
    results: Vec<Value>,
    notifications: Vec<Value>,
    has_refusal: bool,
}

impl Sarif {
    pub(super) fn add(&mut self, Summary { file, result }: &Summary) {
        let mut notify = |level, message: &str, place| {
            let locations = [location(file, place)];
            self.notifications
                .push(json!({ "level": level, "message": text(message), "locations": locations }));
        };
        match result {
            Ok(checked) => {
                let assumptions = checked.assumptions.iter().map(|it| format!("assuming {it}"));
                for note in checked.all_notes().cloned().chain(assumptions) {
                    notify("note", &note, &Place::UNKNOWN);
                }
                let open = checked.assertions.iter().filter(|it| it.needs_attention());
                self.results.extend(open.map(|open| assertion(file, checked, open)));
                for (rule, all) in
                    [(Rule::Race, &checked.races), (Rule::Deadlock, &checked.deadlocks)]
                {
                    self.results.extend(all.iter().map(|found| hazard(file, checked, rule, found)));
                }
            }
            Err(refusal) => {
                notify("error", &refusal.message, &refusal.place);
                self.has_refusal = true;
            }
        }
    }

    pub(super) fn into_log(self, reporter: &Reporter) -> Value {
        let rules = Rule::ALL.map(Rule::describe).map(|[id, level, description]| {
            json!({ "id": id, "shortDescription": text(description), "defaultConfiguration": { "level": level } })
        });
        json!({
            "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
            "version": "2.1.0",
            "runs": [{
                "tool": { "driver": { "name": reporter.tool, "version": reporter.version, "rules": rules } },
                "invocations": [{
                    "executionSuccessful": !self.has_refusal,
                    "toolExecutionNotifications": self.notifications,
                }],
                "columnKind": "unicodeCodePoints",
                "results": self.results,
            }],
        })
    }
}

fn assertion(file: &str, checked: &Checked, assertion: &Assertion) -> Value {
    let rule = match assertion.verdict {
        Verdict::Violated => Rule::Violated,
        Verdict::Unknown => Rule::Unknown,
        Verdict::Proved => Rule::Unreachable,
    };
    let fact =
        assertion.fact.as_ref().map_or(String::new(), |fact| format!(" Inferred here: {fact}"));
    let cause = assertion.cause.as_ref().map_or(String::new(), |it| format!(": {}", it.what));
    let message = format!("Assertion {}{cause}.{fact}", assertion.describe());
    let mut result = rule.result(&message, location(file, &assertion.place));
    let approximations = assertion.approximations.iter();
    let related: Vec<Value> = approximations
        .map(|it| labelled(file, &it.place, &format!("Over-approximated: {}", it.what)))
        .chain(assertion.cause.iter().map(|it| labelled(file, &it.place, &it.what)))
        .collect();
    if !related.is_empty() {
        result["relatedLocations"] = related.into();
    }
    if let Some(trace) = &assertion.trace {
        result["codeFlows"] = json!([{ "threadFlows": thread_flows(file, checked, trace) }]);
    }
    result
}

fn thread_flows(file: &str, checked: &Checked, trace: &Trace) -> Value {
    let mut flows = vec![Vec::new(); trace.threads.len()];
    for step in &trace.steps {
        let gap = trace.gap(step).map_or(String::new(), |gap| format!("{gap} "));
        let label = format!("{gap}{}  {}", checked.code(&step.place, &step.action), step.effects());
        let place = labelled(file, &step.place, label.trim_end());
        let mut entry =
            json!({ "location": place, "executionOrder": step.number, "nestingLevel": step.depth });
        let kinds =
            [step.returns_from.as_ref().map(|_| "return"), step.calls.as_ref().map(|_| "call")];
        if kinds != [None, None] {
            entry["kinds"] = kinds.into_iter().flatten().collect();
        }
        flows[step.thread].push(entry);
    }
    trace
        .threads
        .iter()
        .zip(flows)
        .map(|(id, steps)| json!({ "id": id, "locations": steps }))
        .collect()
}

/// A confirmed one keeps its rule, so that it stays the same alert, and becomes an error.
fn hazard(file: &str, checked: &Checked, rule: Rule, hazard: &Hazard) -> Value {
    let mut parties = hazard.parties.iter().map(|it| labelled(file, &it.place, &it.label()));
    let mut result = rule.result(&hazard.describe(), parties.next().unwrap_or_default());
    result["relatedLocations"] = parties.zip(0..).map(numbered).collect();
    result["stacks"] = hazard.parties.iter().zip(1..).map(|it| stack(file, it)).collect();
    result["properties"] = json!({ "verdict": hazard.verdict() });
    if let Some(trace) = &hazard.trace {
        result["level"] = "error".into();
        result["codeFlows"] = json!([{ "threadFlows": thread_flows(file, checked, trace) }]);
    }
    result
}

/// SARIF wants the items of some lists to differ.
fn numbered((mut location, id): (Value, usize)) -> Value {
    location["id"] = id.into();
    location
}

fn stack(file: &str, (party, thread): (&Party, usize)) -> Value {
    let calls =
        party.calls.iter().map(|it| labelled(file, &it.place, &format!("call {}", it.procedure)));
    let frames = [labelled(file, &party.place, &party.step())].into_iter().chain(calls);
    let frames = frames.map(|location| json!({ "location": location, "threadId": thread }));
    json!({ "message": text(&party.label()), "frames": Vec::from_iter(frames) })
}

fn labelled(file: &str, place: &Place, label: &str) -> Value {
    let mut location = location(file, place);
    location["message"] = text(label);
    location
}

/// A message, in which braces would otherwise be placeholders and brackets links.
fn text(message: &str) -> Value {
    let literal = printable(message).replace('{', "{{").replace('}', "}}");
    json!({ "text": literal.replace("](", "] (") })
}

fn location(file: &str, place: &Place) -> Value {
    let mut physical = json!({ "artifactLocation": { "uri": uri(place.file(file)) } });
    if place.line > 0 {
        physical["region"] = json!({ "startLine": place.line });
        if place.column > 0 {
            physical["region"]["startColumn"] = place.column.into();
        }
    }
    json!({ "physicalLocation": physical })
}

fn uri(path: &str) -> String {
    let mut uri = String::from(if Path::new(path).is_absolute() { "file://" } else { "" });
    for byte in path.strip_prefix("./").unwrap_or(path).bytes() {
        if byte.is_ascii_alphanumeric() || b"-._~/".contains(&byte) {
            uri.push(byte.into());
        } else {
            _ = write!(uri, "%{byte:02X}");
        }
    }
    uri
}
