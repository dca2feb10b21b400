//! The report for code scanning: one SARIF 2.1.0 run for all files.

use std::fmt::Write;
use std::path::Path;

use ldrf::Verdict;
use serde_json::{Value, json};

use super::code;
use crate::summary::{Assertion, Checked, FileSummary, Place, Race, Trace};

#[derive(Clone, Copy)]
enum Rule {
    Violated,
    Unknown,
    Race,
}

impl Rule {
    const ALL: [Self; 3] = [Self::Violated, Self::Unknown, Self::Race];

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
    pub(super) fn add(&mut self, FileSummary { file, result }: &FileSummary) {
        let mut notify = |level, message: &str, place| {
            let locations = [location(file, place)];
            self.notifications
                .push(json!({ "level": level, "message": text(message), "locations": locations }));
        };
        match result {
            Ok(checked) => {
                checked
                    .notes
                    .iter()
                    .chain(&checked.describe_unknown_functions())
                    .for_each(|note| notify("note", note, &Place::UNKNOWN));
                let open = checked.assertions.iter().filter(|a| a.verdict != Verdict::Proved);
                self.results.extend(open.map(|open| assertion(file, checked, open)));
                self.results.extend(checked.races.iter().map(|found| race(file, found)));
            }
            Err(refusal) => {
                notify("error", &refusal.message, &refusal.place);
                self.has_refusal = true;
            }
        }
    }

    pub(super) fn into_log(self) -> Value {
        let rules = Rule::ALL.map(Rule::describe).map(|[id, level, description]| {
            json!({ "id": id, "shortDescription": text(description), "defaultConfiguration": { "level": level } })
        });
        json!({
            "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
            "version": "2.1.0",
            "runs": [{
                "tool": { "driver": { "name": "ldrf", "version": env!("CARGO_PKG_VERSION"), "rules": rules } },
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
        _ => Rule::Unknown,
    };
    let fact =
        assertion.fact.as_ref().map_or(String::new(), |fact| format!(" Inferred here: {fact}"));
    let message = format!("Assertion {}.{fact}", assertion.describe());
    let mut result = rule.result(&message, location(file, &assertion.place));
    if !assertion.approximations.is_empty() {
        let related = assertion.approximations.iter().map(|approximation| {
            let mut related = location(file, &approximation.place);
            related["message"] = text(&format!("Over-approximated: {}", approximation.what));
            related
        });
        result["relatedLocations"] = related.collect();
    }
    if let Some(trace) = &assertion.trace {
        result["codeFlows"] = json!([{ "threadFlows": thread_flows(file, checked, trace) }]);
    }
    result
}

fn thread_flows(file: &str, checked: &Checked, trace: &Trace) -> Value {
    let mut flows = vec![Vec::new(); trace.threads.len()];
    for step in &trace.steps {
        let mut place = location(file, &step.place);
        let gap = step.gap().map_or(String::new(), |gap| format!("{gap} "));
        place["message"] =
            text(format!("{gap}{}  {}", code(checked, step), step.effects()).trim_end());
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

fn race(file: &str, race: &Race) -> Value {
    let [first, second] = race.accesses.each_ref().map(|access| location(file, &access.place));
    let mut result = Rule::Race.result(&race.describe(), first);
    result["relatedLocations"] = json!([second]);
    result
}

/// A message, in which braces would otherwise be placeholders and brackets links.
fn text(message: &str) -> Value {
    let literal = message.replace('{', "{{").replace('}', "}}");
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
