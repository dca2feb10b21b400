//! The report for a browser: one page without scripts or links to other files.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Write as _};
use std::io::{self, Write};

use ldrf::Verdict;

use super::{MAX_INDENT, code};
use crate::summary::{Assertion, Checked, FileSummary, Place, Trace};

/// With more threads than this, a trace names the thread in each row instead of giving it a column.
const MAX_COLUMNS: usize = 16;

/// Text that is written as text, in an element or an attribute.
struct Escaped<'a>(&'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            _ if character.is_control() && character != '\t' => f.write_char('\u{fffd}'),
            _ => f.write_char(character),
        })
    }
}

/// Writes the section on the file with this `index`, after the head of the page if it is the first.
pub(super) fn file(out: &mut impl Write, summary: &FileSummary, index: usize) -> io::Result<()> {
    if index == 0 {
        write!(out, include_str!("head.html"), style = include_str!("report.css"))?;
    }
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
        writeln!(self.out, "<p class=\"totals\">{}</p>", checked.totals())?;
        self.assertions()?;
        self.remarks()?;
        for assertion in &checked.assertions {
            if let Some(trace) = &assertion.trace {
                self.trace(assertion, trace)?;
            }
        }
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

    fn assertions(&mut self) -> io::Result<()> {
        if self.checked.assertions.is_empty() {
            return Ok(());
        }
        writeln!(self.out, "<table class=\"list\">")?;
        writeln!(
            self.out,
            "<tr><th>Line<th>Assertion<th>Verdict<th>Method<th>Inferred there</tr>"
        )?;
        for Assertion { place, text, verdict, method, fact, approximations, .. } in
            &self.checked.assertions
        {
            let [method, fact] =
                [method, fact].map(|text| Escaped(text.as_deref().unwrap_or_default()));
            let (link, text, badge) = (self.link(place), Escaped(text), badge(*verdict));
            write!(
                self.out,
                "<tr><td>{link}<td><code>{text}</code><td>{badge}<td>{method}<td><code>{fact}</code>"
            )?;
            for approximation in approximations {
                let (what, link) = (Escaped(&approximation.what), self.link(&approximation.place));
                write!(self.out, "<div>Over-approximated: {what}, at line {link}</div>")?;
            }
            writeln!(self.out, "</tr>")?;
        }
        writeln!(self.out, "</table>")
    }

    fn remarks(&mut self) -> io::Result<()> {
        let checked = self.checked;
        let mut remarks: Vec<String> = checked.races.iter().map(|race| race.describe()).collect();
        remarks.extend(checked.notes.iter().cloned().chain(checked.describe_unknown_functions()));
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

    fn trace(&mut self, assertion: &Assertion, trace: &Trace) -> io::Result<()> {
        let (claim, line) = (Escaped(&assertion.text), assertion.place.short());
        writeln!(self.out, "<details open>")?;
        writeln!(
            self.out,
            "<summary>How <code>{claim}</code> fails at line {}</summary>",
            Escaped(&line)
        )?;
        let has_columns = trace.threads.len() <= MAX_COLUMNS;
        write!(self.out, "<div class=\"scroll\"><table class=\"trace\">\n<tr><th>Step")?;
        if has_columns {
            trace.threads.iter().try_for_each(|name| write!(self.out, "<th>{}", Escaped(name)))?;
        } else {
            write!(self.out, "<th>Thread<th>Code")?;
        }
        writeln!(self.out, "</tr>")?;
        for (index, step) in trace.steps.iter().enumerate() {
            if let Some(gap) = step.gap() {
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
            let class = if index + 1 == trace.steps.len() { "step fails" } else { "step" };
            writeln!(
                self.out,
                "<tr><td class=\"number\">{}{before}<td class=\"{class}\">{}{} <code>{}</code> \
                 <span class=\"fact\">{}</span>{after}</tr>",
                step.number,
                "&emsp;".repeat(step.depth.min(MAX_INDENT)),
                self.link(&step.place),
                Escaped(&code(self.checked, step)),
                Escaped(&step.effects()),
            )?;
        }
        writeln!(self.out, "</table></div>\n</details>")
    }

    fn source(&mut self, file: &Option<String>, lines: &[String]) -> io::Result<()> {
        let checked = self.checked;
        let mut badges = BTreeMap::<u32, String>::new();
        for assertion in checked.assertions.iter().filter(|a| a.place.header == *file) {
            badges.entry(assertion.place.line).or_default().push_str(&badge(assertion.verdict));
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

fn badge(verdict: Verdict) -> String {
    format!("<b class=\"{verdict}\">{verdict}</b>")
}
