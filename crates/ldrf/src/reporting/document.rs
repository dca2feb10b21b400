//! The reports on several programs, as one document.

use std::fmt;
use std::io::{self, Write};

use super::escape::ascii_directions;
use super::sarif::Sarif;
use super::text::Text;
use super::{Format, Reporter, Summary, html, json};

/// Writes the reports on any number of programs, each as soon as its format allows.
///
/// ```
/// use ldrf::reporting::{Document, Format, Input, Reporter, Summary};
/// use ldrf::{Verifier, frontend::parse_ldrf};
///
/// let reporter = Reporter::new(Format::Json);
/// let mut document = Document::new(&reporter, Vec::new());
/// for (name, text) in [("good.ldrf", "thread t { assert(x == 0); }"), ("bad.ldrf", "thread {")] {
///     document.add(&match parse_ldrf(name, text) {
///         Ok(program) => reporter.summarize(&Verifier::new().check(&program), &Input::new(name)),
///         Err(error) => Summary::refused(name, &error),
///     })?;
/// }
/// assert_eq!(document.finish()?.iter().filter(|&&byte| byte == b'\n').count(), 2);
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Document<W> {
    reporter: Reporter,
    out: W,
    sarif: Sarif,
    programs: usize,
}

impl<W: Write> Document<W> {
    /// A document in the format of `reporter`. Nothing is written yet.
    pub fn new(reporter: &Reporter, out: W) -> Self {
        Self { reporter: reporter.clone(), out, sarif: Sarif::default(), programs: 0 }
    }

    /// Adds one program, and flushes the writer.
    ///
    /// # Errors
    /// Those of the writer.
    pub fn add(&mut self, summary: &Summary) -> io::Result<()> {
        let out = &mut self.out;
        match self.reporter.format {
            Format::Text => Text::new(&self.reporter, out).summary(summary)?,
            Format::Json => {
                writeln!(out, "{}", ascii_directions(&json::file(summary).to_string()))?
            }
            Format::Sarif => self.sarif.add(summary),
            Format::Html => {
                if self.programs == 0 {
                    html::begin(out, &self.reporter.tool)?;
                }
                html::file(out, summary, self.programs)?;
            }
        }
        self.programs += 1;
        out.flush()
    }

    /// Ends the document, and gives the writer back. SARIF is written only now.
    ///
    /// # Errors
    /// Those of the writer.
    pub fn finish(mut self) -> io::Result<W> {
        let out = &mut self.out;
        match self.reporter.format {
            Format::Sarif => {
                let log = self.sarif.into_log(&self.reporter);
                writeln!(out, "{}", ascii_directions(&format!("{log:#}")))?;
            }
            Format::Html => {
                if self.programs == 0 {
                    html::begin(out, &self.reporter.tool)?;
                }
                html::end(out)?;
            }
            Format::Text | Format::Json => {}
        }
        out.flush()?;
        Ok(self.out)
    }
}

impl<W> fmt::Debug for Document<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut document = f.debug_struct("Document");
        document.field("reporter", &self.reporter).field("programs", &self.programs);
        document.finish_non_exhaustive()
    }
}
