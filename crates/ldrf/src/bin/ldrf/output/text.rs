//! The report for a person at a terminal.

use std::io::{self, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use ldrf::Verdict;

use super::{MAX_INDENT, code, printable};
use crate::summary::{Assertion, Checked, Inferred, Refusal, Step, Trace};

/// A longer source line is not shown.
const MAX_LINE: usize = 2000;

const RED: u8 = 31;
const GREEN: u8 = 32;
const YELLOW: u8 = 33;

pub(super) struct Text {
    colors: bool,
}

impl Text {
    pub(super) fn new(colors: bool) -> Self {
        Self { colors }
    }

    fn paint(&self, color: u8, text: &str) -> String {
        if self.colors { format!("\x1b[1;{color}m{text}\x1b[0m") } else { text.to_owned() }
    }

    pub(super) fn refusal(
        &self,
        out: &mut impl Write,
        file: &str,
        refusal: &Refusal,
    ) -> io::Result<()> {
        writeln!(out, "{}: {}", self.paint(RED, "error"), printable(&refusal.describe(file)))
    }

    pub(super) fn file(
        &self,
        out: &mut impl Write,
        file: &str,
        checked: &Checked,
    ) -> io::Result<()> {
        for assertion in checked.assertions.iter().filter(|a| a.verdict != Verdict::Proved) {
            writeln!(out, "{}", self.snippet(file, checked, assertion))?;
            if let Some(trace) = &assertion.trace {
                write_trace(out, checked, trace)?;
            }
            writeln!(out)?;
        }
        let file = printable(file);
        for race in &checked.races {
            writeln!(
                out,
                "{}: {file}: {}",
                self.paint(YELLOW, "warning"),
                printable(&race.describe())
            )?;
        }
        if let Some(inferred) = &checked.inferred {
            write_inferred(out, inferred)?;
        }
        for (method, lines) in proofs(checked) {
            let noun = if lines.len() == 1 { "line" } else { "lines" };
            writeln!(out, "proved by {method}: {noun} {}", printable(&lines.join(", ")))?;
        }
        for note in checked.notes.iter().chain(&checked.describe_unknown_functions()) {
            writeln!(out, "note: {}", printable(note))?;
        }
        if !checked.assumptions.is_empty() && !checked.assertions.is_empty() {
            writeln!(out, "note: assuming {}", printable(&checked.assumptions.join("; ")))?;
        }
        let color = match [Verdict::Violated, Verdict::Unknown].map(|v| checked.count(v)) {
            [0, 0] => GREEN,
            [0, _] => YELLOW,
            _ => RED,
        };
        writeln!(out, "{file}: {}", self.paint(color, &checked.totals()))
    }

    fn snippet(&self, file: &str, checked: &Checked, assertion: &Assertion) -> String {
        let level = match assertion.verdict {
            Verdict::Violated => Level::ERROR.with_name("violated"),
            _ => Level::WARNING.with_name("unknown"),
        };
        let title = format!("assertion {}", printable(&assertion.describe()));
        let group = Group::with_title(level.primary_title(title));
        let (place, path) = (&assertion.place, printable(assertion.place.file(file)));
        let mut group = match checked.line_at(place).filter(|line| line.len() <= MAX_LINE) {
            Some(line) => {
                let span = AnnotationKind::Primary.span(underlined(line, assertion));
                let snippet = Snippet::source(line).line_start(place.line as usize);
                group.element(snippet.path(path).annotation(span))
            }
            None => group.element(Origin::path(path).line(place.line as usize)),
        };
        if let Some(fact) = &assertion.fact {
            let fact = format!("{}", printable(fact));
            group = group.element(Level::NOTE.with_name("inferred here").message(fact));
        }
        for approximation in &assertion.approximations {
            let text = printable(&approximation.describe()).to_string();
            group = group.element(Level::NOTE.with_name("over-approximated").message(text));
        }
        if self.colors { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

/// The bytes of `line` that hold the assertion's claim, or else all its text.
fn underlined(line: &str, assertion: &Assertion) -> std::ops::Range<usize> {
    let column = line.char_indices().nth(assertion.place.column.saturating_sub(1) as usize);
    let from = column.map_or(0, |(offset, _)| offset);
    // The parenthesis keeps a short claim from matching inside the word `assert`.
    let from = from + line[from..].find('(').unwrap_or(0);
    match line[from..].find(&assertion.text).filter(|_| !assertion.text.is_empty()) {
        Some(offset) => from + offset..from + offset + assertion.text.len(),
        None => {
            (line.len() - line.trim_start().len()).min(line.trim_end().len())..line.trim_end().len()
        }
    }
}

fn write_trace(out: &mut impl Write, checked: &Checked, trace: &Trace) -> io::Result<()> {
    let row = |step: &Step| {
        let thread = trace.threads[step.thread].clone();
        let code = "  ".repeat(step.depth.min(MAX_INDENT)) + &code(checked, step);
        [step.number.to_string(), thread, step.place.short(), code, step.effects()]
    };
    let header = ["step", "thread", "line", "code", "values"].map(str::to_owned);
    let rows: Vec<[String; 5]> = [header].into_iter().chain(trace.steps.iter().map(row)).collect();
    let [a, b, c, d] =
        [0, 1, 2, 3].map(|i| rows.iter().map(|row| row[i].chars().count()).max().unwrap_or(0));
    let gaps = [None].into_iter().chain(trace.steps.iter().map(Step::gap));
    for ([step, thread, line, code, values], gap) in rows.iter().zip(gaps) {
        if let Some(gap) = gap {
            writeln!(out, "  {gap}")?;
        }
        let text = format!("  {step:>a$}  {thread:b$}  {line:>c$}  {code:d$}  {values}");
        writeln!(out, "{}", printable(text.trim_end()))?;
    }
    Ok(())
}

fn write_inferred(out: &mut impl Write, inferred: &Inferred) -> io::Result<()> {
    writeln!(out, "regions: {}", printable(&inferred.describe_regions()))?;
    writeln!(out, "invariants before each line, by {}:", inferred.method)?;
    let alike = inferred.invariants.chunk_by(|a, b| a.place == b.place && a.fact == b.fact);
    for alike in alike.filter(|alike| alike[0].fact != "true") {
        let threads: Vec<&str> = alike.iter().map(|invariant| invariant.thread.as_str()).collect();
        let (line, threads, fact) = (alike[0].place.short(), threads.join(", "), &alike[0].fact);
        writeln!(out, "{}", printable(&format!("  line {line} in {threads}: {fact}")))?;
    }
    Ok(())
}

/// The lines of the proved assertions, by method.
fn proofs(checked: &Checked) -> Vec<(&str, Vec<String>)> {
    let mut proofs: Vec<(&str, Vec<String>)> = Vec::new();
    for assertion in checked.assertions.iter().filter(|a| a.verdict == Verdict::Proved) {
        let (method, line) =
            (assertion.method.as_deref().unwrap_or_default(), assertion.place.short());
        match proofs.iter_mut().find(|(other, _)| *other == method) {
            Some((_, lines)) => lines.push(line),
            None => proofs.push((method, vec![line])),
        }
    }
    proofs
}
