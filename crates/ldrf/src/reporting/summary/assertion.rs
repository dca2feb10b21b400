//! What the reports say of an assertion.

use ldrf_core::Program;

use super::{Place, Trace, Tracer};
use crate::{Finding, Verdict};

#[derive(Clone, Debug)]
pub(crate) struct Approximation {
    pub(crate) place: Place,
    pub(crate) what: String,
}

impl Approximation {
    pub(crate) fn describe(&self) -> String {
        let comma = if self.place.is_known() { "," } else { "" };
        format!("{}{comma}{}", self.what, self.place.at())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Assertion {
    pub(crate) place: Place,
    pub(crate) text: String,
    pub(crate) verdict: Verdict,
    pub(crate) method: Option<String>,
    pub(crate) fact: Option<String>,
    pub(crate) approximations: Vec<Approximation>,
    pub(crate) trace: Option<Trace>,
    pub(crate) is_unreachable: bool,
    pub(crate) cause: Option<Cause>,
}

/// Why no execution reaches an assertion.
#[derive(Clone, Debug)]
pub(crate) struct Cause {
    /// For programs.
    pub(crate) kind: &'static str,
    pub(crate) what: String,
    pub(crate) place: Place,
}

impl Assertion {
    pub(super) fn of(finding: &Finding, program: &Program, tracer: &Tracer<'_>) -> Self {
        let assertion = program.assertion(finding.assertion());
        let approximations = finding.approximations().iter().map(|it| Approximation {
            place: Place::of(program, it.location),
            what: it.what.clone(),
        });
        Self {
            place: Place::of(program, assertion.location),
            text: assertion.text.clone(),
            verdict: finding.verdict(),
            method: finding.method().map(str::to_owned),
            fact: finding.fact().map(str::to_owned),
            approximations: approximations.collect(),
            trace: finding.witness().map(|witness| tracer.trace(witness, &[])),
            is_unreachable: finding.is_unreachable(),
            cause: finding.cause().map(|cause| Cause::of(cause, program)),
        }
    }

    /// Its verdict, with the unreachable apart from the proved.
    pub(crate) fn standing(&self) -> &'static str {
        match self.verdict {
            Verdict::Proved if self.is_unreachable => "unreachable",
            Verdict::Proved => "proved",
            Verdict::Violated => "violated",
            Verdict::Unknown => "unknown",
        }
    }

    pub(crate) fn needs_attention(&self) -> bool {
        self.is_unreachable || self.verdict != Verdict::Proved
    }

    /// Its claim and verdict, to follow the word "assertion".
    pub(crate) fn describe(&self) -> String {
        let outcome = match self.verdict {
            Verdict::Proved if self.is_unreachable => "is never reached",
            Verdict::Proved => "holds",
            Verdict::Violated => "can fail",
            Verdict::Unknown => "is neither proved nor refuted",
        };
        format!("`{}` {outcome}", self.text)
    }
}

impl Cause {
    fn of(cause: crate::Cause, program: &Program) -> Self {
        use crate::Cause::*;

        let place = cause.edge().map_or(Place::UNKNOWN, |edge| Place::of_edge(program, edge));
        let at = match cause.edge() {
            Some(edge) if !place.is_known() => {
                format!(" `{}`", program.describe(&program.edge(edge).action))
            }
            _ => place.at(),
        };
        let (kind, what) = match cause {
            NoPath => {
                ("no-path", "it is in dead code, or in a function that is never called".to_owned())
            }
            NeverCalled(it) => {
                ("never-called", format!("`{}` is never called", program.procedure(it).name))
            }
            NeverStarted(it) => {
                ("never-started", format!("thread `{}` is never started", program.thread(it).name))
            }
            FalseCondition(_) => {
                ("false-condition", format!("the condition{at} never leads there"))
            }
            FailedAssertion(_) => ("failed-assertion", format!("the assertion{at} always fails")),
            DivisionByZero(_) => ("division-by-zero", format!("the step{at} divides by zero")),
            Undefined(_) => ("undefined", format!("the step{at} is undefined, as by an overflow")),
            Deadlock(edge) => {
                let verb = if program.edge(edge).action.lock().is_some() { "lock" } else { "join" };
                ("deadlock", format!("the {verb}{at} waits for ever"))
            }
            NotHeld(_) => ("not-held", format!("the step{at} releases a lock that is not held")),
            NoReturn(_) => ("no-return", format!("the call{at} never returns")),
        };
        Self { kind, what, place }
    }
}
