//! The report for a browser: one page without scripts or links to other files.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::{self, Write};

use super::Summary;
use super::escape::Escaped;
use super::summary::{Assertion, Checked, Hazard, Party, Place, Trace};

/// With more threads than this, a trace names the thread in each row instead of giving it a column.
const MAX_COLUMNS: usize = 16;

pub(super) fn begin(out: &mut impl Write, tool: &str) -> io::Result<()> {
    write!(out, include_str!("head.html"), style = include_str!("report.css"), tool = Escaped(tool))
}

/// Writes the section on the file with this `index`.
pub(super) fn file(out: &mut impl Write, summary: &Summary, index: usize) -> io::Result<()> {
    writeln!(out, "<section>\n<h2>{}</h2>", Escaped(&summary.file))?;
    match &summary.result {
        Ok(checked) => Section { out, checked, index }.write()?,
        Err(refusal) => {
            let reason = refusal.describe(&summary.file);
            writeln!(out, "<p><b class=\"violated\">refused</b> {}</p>", Escaped(&reason))?;
        }
    }
    writeln!(out, "</section>")
}

pub(super) fn end(out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "</body>\n</html>")
}

struct Section<'a, W> {
    out: &'a mut W,
    checked: &'a Checked,
    index: usize,
}

impl<W: Write> Section<'_, W> {
    fn write(mut self) -> io::Result<()> {
        let checked = self.checked;
        let (totals, conclusion) = (checked.totals(), checked.conclusion());
        writeln!(self.out, "<p class=\"totals\">{totals}<br>{conclusion}</p>")?;
        self.assertions()?;
        for assertion in &checked.assertions {
            if let Some(trace) = &assertion.trace {
                let (claim, at) = (Escaped(&assertion.text), assertion.place.at());
                writeln!(self.out, "<details open>")?;
                writeln!(
                    self.out,
                    "<summary>How <code>{claim}</code> fails{}</summary>",
                    Escaped(&at)
                )?;
                self.trace(trace)?;
            }
        }
        checked.hazards().into_iter().try_for_each(|hazard| self.hazard(hazard))?;
        self.remarks()?;
        checked.sources.iter().try_for_each(|(file, lines)| self.source(file, lines))
    }

    /// What the anchors of the lines of `file` start with.
    fn anchor(&self, file: &Option<String>) -> String {
        match self.checked.sources.keys().position(|other| other == file) {
            Some(number) if file.is_some() => format!("f{}s{number}", self.index),
            _ => format!("f{}", self.index),
        }
    }

    fn link(&self, place: &Place) -> String {
        match self.checked.line_at(place) {
            Some(_) => format!(
                "<a href=\"#{}-{}\">{}</a>",
                self.anchor(&place.header),
                place.line,
                Escaped(&place.short())
            ),
            None => Escaped(&place.short()).to_string(),
        }
    }

    /// A link to `place` that follows `lead`, or nothing if it is not known.
    fn at(&self, lead: &str, place: &Place) -> String {
        if place.is_known() {
            format!("{lead} at line {}", self.link(place))
        } else {
            String::new()
        }
    }

    fn assertions(&mut self) -> io::Result<()> {
        if self.checked.assertions.is_empty() {
            return Ok(());
        }
        writeln!(self.out, "<table class=\"list\">")?;
        writeln!(
            self.out,
            "<tr><th>Line<th>Assertion<th>Verdict<th>Method<th>Inferred there</tr>"
        )?;
        for assertion in &self.checked.assertions {
            let Assertion { place, text, method, fact, approximations, cause, .. } = assertion;
            let [method, fact] =
                [method, fact].map(|text| Escaped(text.as_deref().unwrap_or_default()));
            let (link, text, badge) =
                (self.link(place), Escaped(text), badge(assertion.standing()));
            write!(
                self.out,
                "<tr><td>{link}<td><code>{text}</code><td>{badge}<td>{method}<td><code>{fact}</code>"
            )?;
            if let Some(cause) = cause {
                write!(self.out, "<div>Cause: {}</div>", prose(&cause.what))?;
            }
            for approximation in approximations {
                let (what, at) = (prose(&approximation.what), self.at(",", &approximation.place));
                write!(self.out, "<div>Over-approximated: {what}{at}</div>")?;
            }
            writeln!(self.out, "</tr>")?;
        }
        writeln!(self.out, "</table>")
    }

    fn hazard(&mut self, hazard: &Hazard) -> io::Result<()> {
        writeln!(self.out, "<h3>{} {}</h3>", badge(hazard.verdict()), prose(&hazard.what))?;
        writeln!(self.out, "<table class=\"list hazard\">")?;
        writeln!(self.out, "<tr><th>Line<th>Step<th>Thread<th>Holding<th>Code and calls</tr>")?;
        hazard.parties.iter().try_for_each(|party| self.party(party))?;
        writeln!(self.out, "</table>")?;
        let Some(trace) = &hazard.trace else { return Ok(()) };
        writeln!(self.out, "<details>\n<summary>How it happens</summary>")?;
        self.trace(trace)
    }

    fn party(&mut self, party: &Party) -> io::Result<()> {
        let link = self.link(&party.place);
        write!(
            self.out,
            "<tr><td>{link}<td>{}<td>{}<td>{}<td><code>{}</code>",
            prose(&party.step()),
            Escaped(&party.thread),
            prose(&party.describe_locks()),
            Escaped(&self.checked.code(&party.place, &party.action)),
        )?;
        for call in &party.calls {
            let (procedure, at) = (Escaped(&call.procedure), self.at(", called", &call.place));
            write!(self.out, "<div>in <code>{procedure}</code>{at}</div>")?;
        }
        writeln!(self.out, "</tr>")
    }

    fn remarks(&mut self) -> io::Result<()> {
        let checked = self.checked;
        let mut remarks: Vec<String> = checked.all_notes().cloned().collect();
        remarks
            .extend(checked.assumptions.iter().map(|assumption| format!("assuming {assumption}")));
        if let Some(inferred) =
            checked.inferred.as_ref().filter(|inferred| !inferred.regions.is_empty())
        {
            remarks.push(format!("regions: {}", inferred.describe_regions()));
        }
        writeln!(self.out, "<ul>")?;
        remarks.iter().try_for_each(|remark| writeln!(self.out, "<li>{}</li>", Escaped(remark)))?;
        writeln!(self.out, "</ul>")
    }

    /// Ends the `details` element that it is in.
    fn trace(&mut self, trace: &Trace) -> io::Result<()> {
        let has_columns = trace.threads.len() <= MAX_COLUMNS;
        write!(self.out, "<div class=\"scroll\"><table class=\"trace\">\n<tr><th>Step")?;
        if has_columns {
            trace.threads.iter().try_for_each(|name| write!(self.out, "<th>{}", Escaped(name)))?;
        } else {
            write!(self.out, "<th>Thread<th>Code")?;
        }
        writeln!(self.out, "</tr>")?;
        for (index, step) in trace.steps.iter().enumerate() {
            if let Some(gap) = trace.gap(step) {
                let span = if has_columns { trace.threads.len() } else { 2 };
                writeln!(self.out, "<tr><td><td class=\"fact\" colspan=\"{span}\">{gap}</tr>")?;
            }
            let (before, after) = match has_columns {
                true => (
                    "<td>".repeat(step.thread),
                    "<td>".repeat(trace.threads.len() - step.thread - 1),
                ),
                false => (format!("<td>{}", Escaped(&trace.threads[step.thread])), String::new()),
            };
            let is_end = step.next.is_some() || index + 1 == trace.steps.len();
            let class = if is_end { "step fails" } else { "step" };
            writeln!(
                self.out,
                "<tr><td class=\"number\">{}{before}<td class=\"{class}\">{}{} <code>{}</code> \
                 <span class=\"fact\">{}</span>{after}</tr>",
                step.number,
                "&emsp;".repeat(step.indent()),
                self.link(&step.place),
                Escaped(&self.checked.code(&step.place, &step.action)),
                Escaped(&step.effects()),
            )?;
        }
        writeln!(self.out, "</table></div>\n</details>")
    }

    fn source(&mut self, file: &Option<String>, lines: &[String]) -> io::Result<()> {
        let checked = self.checked;
        let mut badges = BTreeMap::<u32, String>::new();
        for assertion in checked.assertions.iter().filter(|a| a.place.header == *file) {
            badges.entry(assertion.place.line).or_default().push_str(&badge(assertion.standing()));
        }
        for (noun, hazards) in [("race", &checked.races), ("deadlock", &checked.deadlocks)] {
            let parties =
                hazards.iter().flat_map(|it| it.parties.iter().map(move |party| (it, party)));
            for (hazard, party) in parties.filter(|(_, party)| party.place.header == *file) {
                let mark = format!("<b class=\"{}\">{noun}</b>", hazard.verdict());
                let marks = badges.entry(party.place.line).or_default();
                marks.extend(Some(mark).filter(|mark| !marks.contains(mark)));
            }
        }
        let (facts, anchor) = (self.facts_by_line(file), self.anchor(file));
        file.iter().try_for_each(|name| writeln!(self.out, "<h3>{}</h3>", Escaped(name)))?;
        let by = checked
            .inferred
            .as_ref()
            .map_or(String::new(), |i| format!(", by {}", Escaped(&i.method)));
        writeln!(self.out, "<div class=\"scroll\"><table class=\"source\">")?;
        writeln!(self.out, "<tr><th>Line<th>Source<th><th>Holds before the line{by}</tr>")?;
        for (number, line) in (1..).zip(lines) {
            let [badges, facts] =
                [&badges, &facts].map(|all| all.get(&number).map_or("", String::as_str));
            writeln!(
                self.out,
                "<tr id=\"{anchor}-{number}\"><td class=\"number\">{number}<td><code>{}</code>\
                 <td>{badges}<td class=\"fact\">{facts}</tr>",
                Escaped(line),
            )?;
        }
        writeln!(self.out, "</table></div>")
    }

    /// The invariants as HTML. A line names threads only if they know different things there.
    fn facts_by_line(&self, file: &Option<String>) -> BTreeMap<u32, String> {
        let all = self.checked.inferred.iter().flat_map(|inferred| &inferred.invariants);
        let all: Vec<_> = all.filter(|invariant| invariant.place.header == *file).collect();
        let by_line = all.chunk_by(|a, b| a.place.line == b.place.line).map(|same_line| {
            let mut html = String::new();
            if same_line.iter().any(|invariant| invariant.fact != same_line[0].fact) {
                for invariant in same_line {
                    _ = write!(
                        html,
                        "<div><i>{}:</i> {}</div>",
                        Escaped(&invariant.thread),
                        Escaped(&invariant.fact)
                    );
                }
            } else if same_line[0].fact != "true" {
                html = Escaped(&same_line[0].fact).to_string();
            }
            (same_line[0].place.line, html)
        });
        by_line.collect()
    }
}

fn badge(standing: &str) -> String {
    format!("<b class=\"{standing}\">{standing}</b>")
}

/// `text` as HTML, with what it quotes in backticks as code.
fn prose(text: &str) -> String {
    let parts = text.split('`').zip([false, true].into_iter().cycle());
    let part = |(part, is_code)| match is_code {
        true => format!("<code>{}</code>", Escaped(part)),
        false => Escaped(part).to_string(),
    };
    parts.map(part).collect()
}
