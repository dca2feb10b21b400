//! What the reports say of a file, as plain data that every format prints.

mod fold;
mod threads;
mod trace;

use std::collections::{BTreeMap, HashSet};

use ldrf::frontend::{Error, Loaded};
use ldrf::scfg::StopReason;
use ldrf::{
    EdgeId, Finding, Location, Program, Report, SourceId, Statement, SyncModel, Var, Verdict,
};

use self::threads::ThreadNames;
pub(crate) use self::trace::{Step, Trace};
use crate::args::CheckArgs;

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Proved = 0,
    Open = 1,
    Refused = 2,
}

pub(crate) struct FileSummary {
    pub(crate) file: String,
    pub(crate) result: Result<Checked, Refusal>,
}

impl FileSummary {
    pub(crate) fn status(&self) -> Status {
        match &self.result {
            Ok(checked) if checked.count(Verdict::Proved) == checked.assertions.len() => {
                Status::Proved
            }
            Ok(_) => Status::Open,
            Err(refusal) if refusal.timed_out => Status::Open,
            Err(_) => Status::Refused,
        }
    }
}

/// A place in a file. A line or column of 0 is not known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    /// `None` for the file that is checked, as opposed to one that it includes or a linked one.
    pub(crate) header: Option<String>,
    pub(crate) line: u32,
    pub(crate) column: u32,
}

impl Place {
    pub(crate) const UNKNOWN: Self = Self { header: None, line: 0, column: 0 };

    fn of(program: &Program, location: Option<Location>) -> Self {
        let Some(Location { source, line, column, .. }) = location else { return Self::UNKNOWN };
        let header = program.source_name(source).filter(|_| source != SourceId::MAIN);
        Self { header: header.map(str::to_owned), line, column }
    }

    pub(crate) fn file<'a>(&'a self, checked: &'a str) -> &'a str {
        self.header.as_deref().unwrap_or(checked)
    }

    /// The line, with the file if it is another.
    pub(crate) fn short(&self) -> String {
        self.header
            .as_ref()
            .map_or(self.line.to_string(), |header| format!("{header}:{}", self.line))
    }
}

pub(crate) struct Refusal {
    pub(crate) place: Place,
    pub(crate) message: String,
    /// Reading was cut short, so the input may be valid.
    pub(crate) timed_out: bool,
}

impl Refusal {
    pub(crate) fn of(error: &Error, file: &str) -> Self {
        let place = Place {
            header: Some(error.file()).filter(|other| *other != file).map(str::to_owned),
            line: error.line().unwrap_or(0),
            column: error.column().unwrap_or(0),
        };
        Self { place, message: error.message().to_owned(), timed_out: error.is_interruption() }
    }

    pub(crate) fn internal() -> Self {
        Self {
            place: Place::UNKNOWN,
            message: "internal error in ldrf; nothing is proved".to_owned(),
            timed_out: false,
        }
    }

    /// `file:line:column: message`.
    pub(crate) fn describe(&self, file: &str) -> String {
        let known = [self.place.line, self.place.column].into_iter().take_while(|part| *part > 0);
        let position: String = known.map(|part| format!(":{part}")).collect();
        format!("{}{position}: {}", self.place.file(file), self.message)
    }
}

pub(crate) struct Approximation {
    pub(crate) place: Place,
    pub(crate) what: String,
}

impl Approximation {
    pub(crate) fn describe(&self) -> String {
        match self.place.line {
            0 => self.what.clone(),
            _ if self.place.header.is_some() => format!("{}, at {}", self.what, self.place.short()),
            line => format!("{}, at line {line}", self.what),
        }
    }
}

pub(crate) struct Assertion {
    pub(crate) place: Place,
    pub(crate) text: String,
    pub(crate) verdict: Verdict,
    pub(crate) method: Option<String>,
    pub(crate) fact: Option<String>,
    pub(crate) approximations: Vec<Approximation>,
    pub(crate) trace: Option<Trace>,
}

impl Assertion {
    /// Its claim and verdict, to follow the word "assertion".
    pub(crate) fn describe(&self) -> String {
        let outcome = match self.verdict {
            Verdict::Proved => "holds",
            Verdict::Violated => "can fail",
            Verdict::Unknown => "is neither proved nor refuted",
        };
        format!("`{}` {outcome}", self.text)
    }

    fn of(finding: &Finding, program: &Program, threads: &ThreadNames, steps: usize) -> Self {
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
            trace: finding.witness().map(|witness| Trace::of(witness, program, threads, steps)),
        }
    }
}

pub(crate) struct Access {
    pub(crate) place: Place,
    pub(crate) thread: String,
    /// `read` or `write`.
    pub(crate) kind: &'static str,
}

impl Access {
    fn of(program: &Program, thread: &str, edge: EdgeId, var: Var) -> Self {
        let edge = program.edge(edge);
        let writes =
            edge.action.statement().is_some_and(|statement| statement.writes().contains(var));
        Self {
            place: Place::of(program, edge.location),
            thread: thread.to_owned(),
            kind: if writes { "write" } else { "read" },
        }
    }
}

pub(crate) struct Race {
    pub(crate) variable: String,
    pub(crate) accesses: [Access; 2],
}

impl Race {
    pub(crate) fn describe(&self) -> String {
        let [first, second] = self.accesses.each_ref().map(|Access { place, thread, kind }| {
            format!("{kind} at line {} in {thread}", place.short())
        });
        format!("possible data race on `{}`: {first}, {second}", self.variable)
    }
}

pub(crate) struct Invariant {
    pub(crate) place: Place,
    pub(crate) thread: String,
    pub(crate) fact: String,
}

pub(crate) struct Inferred {
    pub(crate) method: String,
    pub(crate) regions: Vec<Vec<String>>,
    pub(crate) invariants: Vec<Invariant>,
}

impl Inferred {
    pub(crate) fn describe_regions(&self) -> String {
        let regions: Vec<_> =
            self.regions.iter().map(|vars| format!("{{{}}}", vars.join(", "))).collect();
        if regions.is_empty() { "none".to_owned() } else { regions.join(" ") }
    }
}

pub(crate) struct Checked {
    /// The lines of each source whose text is known, by [`Place::header`].
    pub(crate) sources: BTreeMap<Option<String>, Vec<String>>,
    /// In the order of the source.
    pub(crate) assertions: Vec<Assertion>,
    pub(crate) races: Vec<Race>,
    pub(crate) assumptions: Vec<String>,
    pub(crate) unknown_functions: Vec<String>,
    pub(crate) notes: Vec<String>,
    pub(crate) timed_out: bool,
    pub(crate) inferred: Option<Inferred>,
    pub(crate) dot: Option<String>,
}

impl Checked {
    pub(crate) fn new(loaded: &Loaded, report: &Report<'_>, args: &CheckArgs) -> Self {
        let (program, threads) = (report.program(), ThreadNames::new(report.program()));
        let steps = fold::limit(args, report.count(Verdict::Violated));
        let mut assertions: Vec<_> =
            report.findings().iter().map(|f| Assertion::of(f, program, &threads, steps)).collect();
        assertions.sort_by_key(|Assertion { place, .. }| {
            (place.header.clone(), place.line, place.column)
        });
        // The variables that stand for one cell of the source have its name, and race together.
        let mut reported = HashSet::new();
        let races = report.races().iter().filter(|race| {
            reported.insert((&program.var(race.var).name, program.edge(race.write).location))
        });
        let races = races.map(|race| Race {
            variable: program.var(race.var).name.clone(),
            accesses: [(race.write, race.threads[0]), (race.other, race.threads[1])]
                .map(|(edge, thread)| Access::of(program, threads.of(thread), edge, race.var)),
        });
        let mut assumptions = loaded.assumptions().to_vec();
        assumptions.extend(args.assume_race_free.then(|| "that no data race occurs".to_owned()));
        let mut notes = notes(report);
        if args.assume_race_free && program.sync_model() != SyncModel::Complete {
            notes.push(
                "racy variables stay guarded: some synchronisation is not modelled".to_owned(),
            );
        }
        Self {
            sources: sources(loaded),
            assertions,
            races: races.collect(),
            assumptions,
            unknown_functions: loaded.unknown_functions().to_vec(),
            notes,
            timed_out: report.interruption() == Some(StopReason::TimeLimit),
            inferred: None,
            dot: None,
        }
    }

    pub(crate) fn add_invariants(&mut self, report: &Report<'_>) {
        let Some(found) = report.invariants() else {
            return self
                .notes
                .push("no invariants: no analysis finished within the limits".to_owned());
        };
        let (program, threads) = (report.program(), ThreadNames::new(report.program()));
        let names =
            |vars: &ldrf::VarSet| vars.iter().map(|var| program.var(var).name.clone()).collect();
        let invariants = found.lines.into_iter().map(|line| Invariant {
            place: Place::of(program, Some(line.location)),
            thread: threads.of(line.thread).to_owned(),
            fact: line.fact,
        });
        self.inferred = Some(Inferred {
            method: found.method,
            regions: found.regions.iter().map(names).collect(),
            invariants: invariants.collect(),
        });
    }

    pub(crate) fn count(&self, verdict: Verdict) -> usize {
        self.assertions.iter().filter(|assertion| assertion.verdict == verdict).count()
    }

    /// The text at `place`, if that of its file is known.
    pub(crate) fn line_at(&self, place: &Place) -> Option<&str> {
        let index = (place.line as usize).checked_sub(1)?;
        self.sources.get(&place.header)?.get(index).map(String::as_str)
    }

    pub(crate) fn describe_unknown_functions(&self) -> Option<String> {
        let names = self.unknown_functions.join(", ");
        (!names.is_empty()).then(|| format!("unknown functions, which may change all that they can reach: {names}; --models describes them"))
    }

    pub(crate) fn totals(&self) -> String {
        if self.assertions.is_empty() {
            return "no assertions".to_owned();
        }
        let verdicts = [Verdict::Proved, Verdict::Violated, Verdict::Unknown];
        verdicts.map(|verdict| format!("{} {verdict}", self.count(verdict))).join(", ")
    }
}

fn sources(loaded: &Loaded) -> BTreeMap<Option<String>, Vec<String>> {
    let program = loaded.program();
    let lines = |text: &str| text.lines().map(str::to_owned).collect();
    let others = (1..).map(SourceId::new).map_while(|id| Some((id, program.source_name(id)?)));
    let mut sources: BTreeMap<_, _> = others
        .filter_map(|(id, name)| Some((Some(name.to_owned()), lines(loaded.source_text(id)?))))
        .collect();
    // In a linked program, every place names its file.
    if !loaded.is_linked() {
        sources.insert(None, lines(loaded.text()));
    }
    sources
}

/// Why the analyses may have proved less than they could.
fn shortfalls(report: &Report<'_>) -> Vec<String> {
    let mut notes = Vec::new();
    if !report.over_budget().is_empty() {
        let methods = report.over_budget().join(", ");
        notes.push(format!("out of budget: {methods}; --analysis-budget raises it"));
    }
    if !report.lost_precision().is_empty() {
        let methods = report.lost_precision().join(", ");
        notes.push(format!(
            "precision given up at the domain's size limits, which no option raises: {methods}"
        ));
    }
    for same in report.declined().chunk_by(|(_, a), (_, b)| a == b) {
        let methods = Vec::from_iter(same.iter().map(|(method, _)| method.as_str())).join(", ");
        notes.push(format!("not tried on a slice, because {}: {methods}", same[0].1));
    }
    notes
}

fn notes(report: &Report<'_>) -> Vec<String> {
    let rejected = report.rejected_regions().iter().map(|region| {
        format!("region `{}` is not used: writes to its variables may race", region.name)
    });
    let mut notes: Vec<String> = rejected.collect();
    if report.interruption() == Some(StopReason::TimeLimit) {
        notes.push("the timeout ended the check".to_owned());
    } else if report.count(Verdict::Unknown) > 0 {
        notes.extend(shortfalls(report));
    }
    notes
}
