//! The reports, one module for each format.

mod html;
mod json;
mod sarif;
mod text;

use std::borrow::Cow;
use std::io::{self, Write};

use self::sarif::Sarif;
use self::text::Text;
use crate::args::{CheckArgs, Format};
use crate::summary::{Checked, FileSummary, Step};

/// The most characters of a source line that a step of a trace shows.
const MAX_CODE: usize = 60;
/// Calls that are nested deeper than this are not indented further.
const MAX_INDENT: usize = 8;

pub(crate) struct Printer<'a, W> {
    args: &'a CheckArgs,
    out: W,
    sarif: Sarif,
    files: usize,
}

impl<'a, W: Write> Printer<'a, W> {
    pub(crate) fn new(args: &'a CheckArgs, out: W) -> Self {
        Self { args, out, sarif: Sarif::default(), files: 0 }
    }

    pub(crate) fn print(&mut self, summary: &FileSummary) -> io::Result<()> {
        let (file, out) = (&summary.file, &mut self.out);
        if let Err(refusal) = &summary.result {
            // The report and the status still tell of it if standard error is closed.
            _ = Text::new(self.args.colors(&io::stderr())).refusal(
                &mut io::stderr(),
                file,
                refusal,
            );
        }
        match (self.args.format, &summary.result) {
            (Format::Text, Ok(checked)) => {
                Text::new(self.args.colors(&io::stdout())).file(out, file, checked)?;
            }
            (Format::Dot, Ok(Checked { dot: Some(dot), .. })) => out.write_all(dot.as_bytes())?,
            (Format::Dot, Ok(_)) => {
                let file = printable(file);
                _ = writeln!(
                    io::stderr(),
                    "{file}: no graph: no analysis finished within the limits"
                );
            }
            (Format::Text | Format::Dot, Err(_)) => {}
            (Format::Json, _) => writeln!(out, "{}", json::file(summary))?,
            (Format::Sarif, _) => self.sarif.add(summary),
            (Format::Html, _) => html::file(out, summary, self.files)?,
        }
        self.files += 1;
        out.flush()
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        match self.args.format {
            Format::Sarif => writeln!(self.out, "{:#}", self.sarif.into_log())?,
            Format::Html => html::end(&mut self.out)?,
            Format::Text | Format::Json | Format::Dot => {}
        }
        self.out.flush()
    }
}

/// `text` without characters that a terminal would obey.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    let replace = |c: char| {
        if c == '\t' {
            ' '
        } else if c.is_control() {
            '\u{fffd}'
        } else {
            c
        }
    };
    if text.contains(char::is_control) { text.chars().map(replace).collect() } else { text.into() }
}

/// The source text of a step, shortened to fit a column.
fn code(checked: &Checked, step: &Step) -> String {
    let mut characters = checked.line_at(&step.place).unwrap_or(&step.action).trim().chars();
    let mut code: String = characters.by_ref().take(MAX_CODE).collect();
    code.extend(characters.next().map(|_| '…'));
    code
}
