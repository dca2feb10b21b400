//! The report for a person at a terminal.

use std::borrow::Cow;
use std::io::{self, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Element, Group, Level, Origin, Renderer, Snippet};

use super::summary::{Assertion, Checked, Hazard, Inferred, Place, Step, Trace};
use super::{Reporter, Summary, printable};
use crate::Verdict;

/// A longer source line is not shown.
const MAX_LINE: usize = 2000;

const RED: u8 = 31;
const GREEN: u8 = 32;
const YELLOW: u8 = 33;

pub(super) struct Text<'a, W> {
    has_colors: bool,
    out: &'a mut W,
}

impl<'a, W: Write> Text<'a, W> {
    pub(super) fn new(reporter: &Reporter, out: &'a mut W) -> Self {
        Self { has_colors: reporter.has_colors, out }
    }

    pub(super) fn summary(&mut self, Summary { file, result }: &Summary) -> io::Result<()> {
        match result {
            Ok(checked) => self.checked(file, checked),
            Err(refusal) => {
                let error = self.paint(RED, "error");
                writeln!(self.out, "{error}: {}", printable(&refusal.describe(file)))
            }
        }
    }

    fn paint(&self, color: u8, text: &str) -> String {
        if self.has_colors { format!("\x1b[1;{color}m{text}\x1b[0m") } else { text.to_owned() }
    }

    fn line(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.out, "{}", printable(text))
    }

    fn checked(&mut self, file: &str, checked: &Checked) -> io::Result<()> {
        for open in checked.assertions.iter().filter(|it| it.needs_attention()) {
            self.diagnostic(assertion(file, checked, open), checked, open.trace.as_ref())?;
        }
        let hazards = checked.hazards();
        for found in &hazards {
            self.diagnostic(hazard(file, checked, found), checked, found.trace.as_ref())?;
        }
        if let Some(inferred) = &checked.inferred {
            self.inferred(inferred)?;
        }
        self.proofs(checked)?;
        checked.all_notes().try_for_each(|note| self.line(&format!("note: {note}")))?;
        if !checked.assumptions.is_empty() {
            self.line(&format!("note: assuming {}", checked.assumptions.join("; ")))?;
        }
        let for_assertions = match [Verdict::Violated, Verdict::Unknown].map(|v| checked.count(v)) {
            [0, 0] if checked.count_unreachable() == 0 => GREEN,
            [0, _] => YELLOW,
            _ => RED,
        };
        let for_hazards =
            hazards.first().map_or(GREEN, |worst| if worst.trace.is_some() { RED } else { YELLOW });
        for (color, text) in
            [(for_assertions, checked.totals()), (for_hazards, checked.conclusion())]
        {
            let painted = self.paint(color, &text);
            writeln!(self.out, "{}: {painted}", printable(file))?;
        }
        Ok(())
    }

    fn diagnostic(
        &mut self,
        group: Group<'_>,
        checked: &Checked,
        trace: Option<&Trace>,
    ) -> io::Result<()> {
        let renderer = if self.has_colors { Renderer::styled() } else { Renderer::plain() };
        writeln!(self.out, "{}", renderer.render(&[group]))?;
        if let Some(trace) = trace {
            self.trace(checked, trace)?;
        }
        writeln!(self.out)
    }

    fn trace(&mut self, checked: &Checked, trace: &Trace) -> io::Result<()> {
        let row = |step: &Step| {
            let thread = trace.threads[step.thread].clone();
            let code = "  ".repeat(step.indent()) + &checked.code(&step.place, &step.action);
            [step.number.to_string(), thread, step.place.short(), code, step.effects()]
        };
        let header = ["step", "thread", "line", "code", "values"].map(str::to_owned);
        let rows = Vec::from_iter([header].into_iter().chain(trace.steps.iter().map(row)));
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|i| rows.iter().map(|row| row[i].chars().count()).max().unwrap_or(0));
        let gaps = [None].into_iter().chain(trace.steps.iter().map(|step| trace.gap(step)));
        for ([step, thread, line, code, values], gap) in rows.iter().zip(gaps) {
            if let Some(gap) = gap {
                writeln!(self.out, "  {gap}")?;
            }
            self.line(
                format!("  {step:>a$}  {thread:b$}  {line:>c$}  {code:d$}  {values}").trim_end(),
            )?;
        }
        Ok(())
    }

    fn inferred(&mut self, inferred: &Inferred) -> io::Result<()> {
        self.line(&format!("regions: {}", inferred.describe_regions()))?;
        self.line(&format!("invariants before each line, by {}:", inferred.method))?;
        let alike = inferred.invariants.chunk_by(|a, b| a.place == b.place && a.fact == b.fact);
        for alike in alike.filter(|alike| alike[0].fact != "true") {
            let threads = Vec::from_iter(alike.iter().map(|it| it.thread.as_str())).join(", ");
            self.line(&format!(
                "  line {} in {threads}: {}",
                alike[0].place.short(),
                alike[0].fact
            ))?;
        }
        Ok(())
    }

    /// The lines of the proved assertions, by method. Those without a line go by their text.
    fn proofs(&mut self, checked: &Checked) -> io::Result<()> {
        let mut proofs: Vec<((&str, bool), Vec<String>)> = Vec::new();
        for Assertion { method, place, text, .. } in
            checked.assertions.iter().filter(|it| !it.needs_attention())
        {
            let key = (method.as_deref().unwrap_or_default(), place.is_known());
            let name = if place.is_known() { place.short() } else { format!("`{text}`") };
            match proofs.iter_mut().find(|(other, _)| *other == key) {
                Some((_, names)) => names.push(name),
                None => proofs.push((key, vec![name])),
            }
        }
        proofs.iter().try_for_each(|((method, are_lines), names)| {
            let noun = match (are_lines, names.len()) {
                (false, _) => "",
                (true, 1) => "line ",
                (true, _) => "lines ",
            };
            self.line(&format!("proved by {method}: {noun}{}", names.join(", ")))
        })
    }
}

fn owned<'a>(text: &str) -> Cow<'a, str> {
    printable(text).into_owned().into()
}

fn note<'a>(name: &'a str, text: &str) -> Element<'a> {
    Level::NOTE.with_name(name).message(owned(text)).into()
}

fn assertion<'a>(file: &str, checked: &Checked, assertion: &Assertion) -> Group<'a> {
    let level = if assertion.verdict == Verdict::Violated { Level::ERROR } else { Level::WARNING };
    let title = owned(&format!("assertion {}", assertion.describe()));
    let place = &assertion.place;
    let claim = |line: &str| underlined(line, place.column, &printable(&assertion.text));
    let approximations = assertion.approximations.iter();
    Group::with_title(level.with_name(assertion.standing()).primary_title(title))
        .element(excerpt(file, checked, place, claim, None).unwrap_or_else(|| origin(file, place)))
        .elements(assertion.cause.iter().map(|cause| note("cause", &cause.what)))
        .elements(assertion.fact.iter().map(|fact| note("inferred here", fact)))
        .elements(approximations.map(|it| note("over-approximated", &it.describe())))
}

fn hazard<'a>(file: &str, checked: &Checked, hazard: &Hazard) -> Group<'a> {
    let mut group = Group::with_title(Level::WARNING.primary_title(owned(&hazard.describe())));
    for party in &hazard.parties {
        let (place, label) = (&party.place, party.label());
        let step = |line: &str| from_column(line, place.column);
        group = match excerpt(file, checked, place, step, Some(&label)) {
            Some(excerpt) => group.element(excerpt),
            None => group
                .element(origin(file, place))
                .element(note("step", &format!("`{}`: {label}", party.action))),
        };
        if !party.calls.is_empty() {
            let calls = party.calls.iter().map(|call| printable(&call.describe()).into_owned());
            let stack = Vec::from_iter(calls).join("\n");
            group = group.element(Level::NOTE.with_name("stack").message(stack));
        }
    }
    group
}

/// The line at `place` with its `span` underlined, if its text is at hand.
fn excerpt<'a>(
    file: &str,
    checked: &Checked,
    place: &Place,
    span: impl FnOnce(&str) -> Range<usize>,
    label: Option<&str>,
) -> Option<Element<'a>> {
    let line = owned(checked.line_at(place).filter(|line| line.len() <= MAX_LINE)?);
    let annotation = AnnotationKind::Primary.span(span(&line)).label(label.map(owned));
    let snippet = Snippet::source(line).line_start(place.line as usize);
    Some(snippet.path(owned(place.file(file))).annotation(annotation).into())
}

fn origin<'a>(file: &str, place: &Place) -> Element<'a> {
    let origin = Origin::path(owned(place.file(file)));
    if place.is_known() { origin.line(place.line as usize) } else { origin }.into()
}

fn offset(line: &str, column: u32) -> usize {
    line.char_indices().nth(column.saturating_sub(1) as usize).map_or(0, |(offset, _)| offset)
}

/// The bytes of `line` that hold `claim`, or else all its text.
fn underlined(line: &str, column: u32, claim: &str) -> Range<usize> {
    let from = offset(line, column);
    let from = from + line[from..].find("assert").filter(|_| column == 0).unwrap_or(0);
    // The parenthesis keeps a short claim from matching inside the word `assert`.
    let from = from + line[from..].find('(').unwrap_or(0);
    match line[from..].find(claim).filter(|_| !claim.is_empty()) {
        Some(offset) => from + offset..from + offset + claim.len(),
        None => from_column(line, 0),
    }
}

/// The bytes of the statement that starts at `column`, or all the text of `line` if that is 0.
fn from_column(line: &str, column: u32) -> Range<usize> {
    let line = line.trim_end();
    let from = offset(line, column).max(line.len() - line.trim_start().len());
    let end = line[from..].find(';').filter(|&length| column > 0 && length > 0);
    from..end.map_or(line.len(), |length| from + length)
}
