//! What the reports say of a program, as plain data that every format prints.

mod assertion;
mod fold;
mod hazard;
mod notes;
mod place;
mod trace;

use std::collections::BTreeMap;

use ldrf_core::VarSet;
use ldrf_frontend::Error;
use ldrf_scfg::StopReason;

pub(super) use self::assertion::Assertion;
pub(super) use self::hazard::{Hazard, Party};
pub(super) use self::place::Place;
use self::trace::Tracer;
pub(super) use self::trace::{Step, Trace};
use super::{Input, Reporter};
use crate::{Report, Verdict};

/// The most characters of a source line that a step of a trace shows.
const MAX_CODE: usize = 60;

/// What a [`Document`](super::Document) says of one program. It borrows nothing, so it can be made on
/// another thread.
#[derive(Clone, Debug)]
pub struct Summary {
    pub(super) file: String,
    pub(super) result: Result<Checked, Refusal>,
}

impl Summary {
    pub(super) fn of(report: &Report<'_>, input: &Input, reporter: &Reporter) -> Self {
        Self { file: input.name.clone(), result: Ok(Checked::new(report, input, reporter)) }
    }

    /// For the program `name`, which a front end could not read.
    pub fn refused(name: impl Into<String>, error: &Error) -> Self {
        let file = name.into();
        let place = Place {
            header: Some(error.file()).filter(|other| *other != file).map(str::to_owned),
            line: error.line().unwrap_or(0),
            column: error.column().unwrap_or(0),
        };
        let (message, timed_out) = (error.message().to_owned(), error.is_interruption());
        Self { file, result: Err(Refusal { place, message, timed_out }) }
    }

    /// For the program `name`, which was not checked for the reason that `message` gives.
    pub fn failed(name: impl Into<String>, message: impl Into<String>) -> Self {
        let refusal = Refusal { place: Place::UNKNOWN, message: message.into(), timed_out: false };
        Self { file: name.into(), result: Err(refusal) }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Refusal {
    pub(super) place: Place,
    pub(super) message: String,
    /// Reading was cut short, so the input may be valid.
    pub(super) timed_out: bool,
}

impl Refusal {
    /// `file:line:column: message`.
    pub(super) fn describe(&self, file: &str) -> String {
        let known = [self.place.line, self.place.column].into_iter().take_while(|part| *part > 0);
        let position: String = known.map(|part| format!(":{part}")).collect();
        format!("{}{position}: {}", self.place.file(file), self.message)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Invariant {
    pub(super) place: Place,
    pub(super) thread: String,
    pub(super) fact: String,
}

#[derive(Clone, Debug)]
pub(super) struct Inferred {
    pub(super) method: String,
    pub(super) regions: Vec<Vec<String>>,
    pub(super) invariants: Vec<Invariant>,
}

impl Inferred {
    fn of(report: &Report<'_>) -> Option<Self> {
        let (program, found) = (report.program(), report.invariants()?);
        let names = |vars: &VarSet| vars.iter().map(|var| program.var(var).name.clone()).collect();
        let invariants = found.lines.into_iter().map(|line| Invariant {
            place: Place::of(program, Some(line.location)),
            thread: program.thread(line.thread).name.clone(),
            fact: line.fact,
        });
        Some(Self {
            method: found.method,
            regions: found.regions.iter().map(names).collect(),
            invariants: invariants.collect(),
        })
    }

    pub(super) fn describe_regions(&self) -> String {
        let regions: Vec<_> =
            self.regions.iter().map(|vars| format!("{{{}}}", vars.join(", "))).collect();
        if regions.is_empty() { "none".to_owned() } else { regions.join(" ") }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Checked {
    /// The lines of each source whose text is known, by [`Place::header`].
    pub(super) sources: BTreeMap<Option<String>, Vec<String>>,
    /// In the order of the source.
    pub(super) assertions: Vec<Assertion>,
    /// The confirmed ones first.
    pub(super) races: Vec<Hazard>,
    pub(super) deadlocks: Vec<Hazard>,
    pub(super) assumptions: Vec<String>,
    pub(super) unknown_functions: Vec<String>,
    pub(super) notes: Vec<String>,
    /// For the formats that do not list them apart.
    note_on_unknown_functions: Option<String>,
    pub(super) timed_out: bool,
    pub(super) inferred: Option<Inferred>,
}

impl Checked {
    fn new(report: &Report<'_>, input: &Input, reporter: &Reporter) -> Self {
        let program = report.program();
        let tracer = Tracer::new(
            program,
            reporter,
            report.count(Verdict::Violated) + report.confirmed_hazards(),
        );
        let findings = report.findings().iter();
        let mut assertions = Vec::from_iter(findings.map(|it| Assertion::of(it, program, &tracer)));
        assertions.sort_by(|a, b| a.place.cmp(&b.place));
        let mut assumptions = input.assumptions.clone();
        if notes::assumes_race_freedom(report) {
            assumptions.push("that no data race occurs".to_owned());
        }
        let mut notes = notes::notes(report, reporter);
        let inferred = reporter.has_invariants.then(|| Inferred::of(report)).flatten();
        if reporter.has_invariants && inferred.is_none() {
            notes.push("no invariants: no analysis finished within the limits".to_owned());
        }
        let lines = |(&source, text): (_, &String)| {
            (place::header(program, source), text.lines().map(str::to_owned).collect())
        };
        Self {
            sources: input.texts.iter().map(lines).collect(),
            races: hazard::races(report, &tracer),
            deadlocks: hazard::deadlocks(report, &tracer),
            unknown_functions: input.unknown_functions.clone(),
            note_on_unknown_functions: notes::on_unknown_functions(
                &input.unknown_functions,
                reporter,
            ),
            timed_out: report.interruption() == Some(StopReason::TimeLimit),
            assertions,
            assumptions,
            notes,
            inferred,
        }
    }

    pub(super) fn count(&self, verdict: Verdict) -> usize {
        self.assertions.iter().filter(|assertion| assertion.verdict == verdict).count()
    }

    pub(super) fn count_unreachable(&self) -> usize {
        self.assertions.iter().filter(|assertion| assertion.is_unreachable).count()
    }

    /// The races and deadlocks, the confirmed ones first.
    pub(super) fn hazards(&self) -> Vec<&Hazard> {
        let mut hazards = Vec::from_iter(self.races.iter().chain(&self.deadlocks));
        hazards.sort_by_key(|hazard| hazard.trace.is_none());
        hazards
    }

    pub(super) fn all_notes(&self) -> impl Iterator<Item = &String> {
        self.notes.iter().chain(&self.note_on_unknown_functions)
    }

    /// The text at `place`, if that of its file is known.
    pub(super) fn line_at(&self, place: &Place) -> Option<&str> {
        let index = (place.line as usize).checked_sub(1)?;
        self.sources.get(&place.header)?.get(index).map(String::as_str)
    }

    /// The text at `place`, or else `action`, shortened to fit a column.
    pub(super) fn code(&self, place: &Place, action: &str) -> String {
        let mut characters = self.line_at(place).unwrap_or(action).trim().chars();
        let mut code: String = characters.by_ref().take(MAX_CODE).collect();
        code.extend(characters.next().map(|_| '…'));
        code
    }

    /// The assertions by verdict, with the unreachable ones apart.
    pub(super) fn totals(&self) -> String {
        if self.assertions.is_empty() {
            return "no assertions".to_owned();
        }
        let unreachable = self.count_unreachable();
        let [proved, violated, unknown] =
            [Verdict::Proved, Verdict::Violated, Verdict::Unknown].map(|it| self.count(it));
        let totals =
            format!("{} proved, {violated} violated, {unknown} unknown", proved - unreachable);
        if unreachable == 0 { totals } else { format!("{totals}, {unreachable} unreachable") }
    }

    /// Whether the program is race free, and then its deadlocks.
    pub(super) fn conclusion(&self) -> String {
        let is_qualified = !self.assumptions.is_empty() || !self.unknown_functions.is_empty();
        let races = match self.races.first() {
            None if is_qualified => "race free, under the assumptions listed".to_owned(),
            None => "race free".to_owned(),
            Some(first) => {
                let shown = if first.trace.is_some() { "" } else { "shown to be " };
                format!("not {shown}race free: {}", tally(&self.races, "race"))
            }
        };
        match self.deadlocks.as_slice() {
            [] => races,
            deadlocks => format!("{races}; {}", tally(deadlocks, "deadlock")),
        }
    }
}

/// Such as `1 confirmed race, 2 possible races`.
fn tally(hazards: &[Hazard], noun: &str) -> String {
    let counts = hazards.chunk_by(|a, b| a.verdict() == b.verdict()).map(|alike| {
        let plural = if alike.len() == 1 { "" } else { "s" };
        format!("{} {} {noun}{plural}", alike.len(), alike[0].verdict())
    });
    Vec::from_iter(counts).join(", ")
}
