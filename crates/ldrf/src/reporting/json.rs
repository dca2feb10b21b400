//! The report for programs: one object for each file.

use serde_json::{Map, Value, json};

use super::Summary;
use super::summary::{Assertion, Checked, Hazard, Party, Place, Trace};
use crate::Verdict;

pub(super) fn file(Summary { file, result }: &Summary) -> Value {
    match result {
        Ok(checked) => checked_file(file, checked),
        Err(refusal) => {
            let mut error = at(&refusal.place, json!({ "message": refusal.message }));
            error["file"] = refusal.place.file(file).into();
            let mut object = json!({ "file": file, "assertions": [], "error": error });
            if refusal.timed_out {
                object["timed_out"] = true.into();
            }
            object
        }
    }
}

fn checked_file(file: &str, checked: &Checked) -> Value {
    let mut object = json!({
        "file": file,
        "assertions": Vec::from_iter(checked.assertions.iter().map(assertion)),
        "races": Vec::from_iter(checked.races.iter().map(|it| hazard(it, "variable"))),
        "deadlocks": Vec::from_iter(checked.deadlocks.iter().map(|it| hazard(it, "kind"))),
        "assumptions": checked.assumptions,
        "unknown_functions": checked.unknown_functions,
        "notes": checked.notes,
        "timed_out": checked.timed_out,
        "summary": {
            "proved": checked.count(Verdict::Proved),
            "violated": checked.count(Verdict::Violated),
            "unknown": checked.count(Verdict::Unknown),
            "unreachable": checked.count_unreachable(),
        },
    });
    if let Some(inferred) = &checked.inferred {
        let invariants = inferred.invariants.iter().map(|invariant| {
            at(&invariant.place, json!({ "thread": invariant.thread, "fact": invariant.fact }))
        });
        object["regions"] = json!(inferred.regions);
        object["invariants"] = invariants.collect();
        object["invariants_method"] = json!(inferred.method);
    }
    object
}

/// The known parts of `place`, and then those of `fields` that are not null.
fn at(place: &Place, fields: Value) -> Value {
    let known = |number: u32| Some(number).filter(|number| *number > 0);
    let place =
        json!({ "file": place.header, "line": known(place.line), "column": known(place.column) });
    let entries = [place, fields].into_iter().flat_map(|part| match part {
        Value::Object(entries) => entries,
        _ => Map::new(),
    });
    entries.filter(|(_, value)| !value.is_null()).collect()
}

fn assertion(assertion: &Assertion) -> Value {
    let approximations = assertion.approximations.iter();
    let approximations = approximations.map(|it| at(&it.place, json!({ "what": it.what })));
    let fields = json!({
        "verdict": assertion.verdict.to_string(),
        "unreachable": assertion.is_unreachable.then_some(true),
        "cause": assertion.cause.as_ref().map(|it| at(&it.place, json!({ "kind": it.kind, "what": it.what }))),
        "text": assertion.text,
        "method": assertion.method,
        "fact": assertion.fact,
        "approximations": (assertion.verdict == Verdict::Unknown).then(|| Vec::from_iter(approximations)),
        "trace": assertion.trace.as_ref().map(trace),
    });
    at(&assertion.place, fields)
}

fn trace(trace: &Trace) -> Value {
    let values = |values: &[(String, String)]| -> Value {
        values.iter().map(|(name, value)| json!({ "name": name, "value": value })).collect()
    };
    let steps = trace.steps.iter().map(|step| {
        let (thread, reads, writes) =
            (&trace.threads[step.thread], values(&step.reads), values(&step.writes));
        let [depth, omitted] = [step.depth, step.omitted].map(|it| Some(it).filter(|it| *it > 0));
        let fields = json!({
            "thread": thread,
            "reads": reads,
            "writes": writes,
            "depth": depth,
            "return": step.returns_from,
            "call": step.calls,
            "omitted_before": omitted,
            "next": step.next,
        });
        at(&step.place, fields)
    });
    steps.collect()
}

/// `subject` is the key for what it is about.
fn hazard(hazard: &Hazard, subject: &str) -> Value {
    let fields = json!({
        subject: hazard.subject,
        "verdict": hazard.verdict(),
        "accesses": Vec::from_iter(hazard.parties.iter().map(party)),
        "trace": hazard.trace.as_ref().map(trace),
    });
    at(&Place::UNKNOWN, fields)
}

fn party(party: &Party) -> Value {
    let calls = party.calls.iter().map(|it| at(&it.place, json!({ "procedure": it.procedure })));
    let locks = party.locks.iter().map(|lock| {
        json!({ "name": lock.name, "mode": if lock.is_shared { "shared" } else { "exclusive" } })
    });
    let fields = json!({
        "thread": party.thread,
        "kind": party.kind,
        "object": party.object,
        "stack": Vec::from_iter(calls),
        "locks": Vec::from_iter(locks),
    });
    at(&party.place, fields)
}
