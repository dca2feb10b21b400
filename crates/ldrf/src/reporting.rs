//! A [`Report`] as text, JSON, SARIF or HTML. It needs the feature `reporting`.
//!
//! ```
//! use ldrf::reporting::{Format, Input, Reporter};
//! use ldrf::{SourceId, Verifier, frontend::parse_ldrf};
//!
//! let text = "thread a { x := 1; }\nthread b { assert(x == 0); }";
//! let program = parse_ldrf("racy.ldrf", text)?;
//! let report = Verifier::new().check(&program);
//!
//! let input = Input::new("racy.ldrf").with_text(SourceId::MAIN, text);
//! let shown = Reporter::new(Format::Text).render(&report, &input);
//! assert!(shown.contains("2 | thread b { assert(x == 0); }"));
//! assert!(shown.contains("data race on `x`"));
//! # Ok::<(), ldrf::frontend::Error>(())
//! ```
//!
//! A program needs neither source text nor locations: its steps are then shown as it
//! [describes](crate::Program::describe) them. Threads, variables and locks go by the program's names.
//! A [`Document`] holds the reports on several programs.

mod document;
mod escape;
mod html;
mod input;
mod json;
mod sarif;
mod summary;
mod text;

use std::num::NonZeroUsize;

pub use self::document::Document;
pub use self::escape::printable;
pub use self::input::Input;
pub use self::summary::Summary;
use crate::Report;

/// The form of a report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// For a person at a terminal.
    Text,
    /// One object for each program, on one line.
    Json,
    /// One SARIF 2.1.0 log, for code scanning.
    Sarif,
    /// One page without scripts or outside files.
    Html,
}

/// Writes reports in one format.
#[derive(Clone, Debug)]
pub struct Reporter {
    format: Format,
    tool: String,
    version: String,
    trace_steps: Option<NonZeroUsize>,
    has_colors: bool,
    has_invariants: bool,
    has_flag_hints: bool,
}

impl Reporter {
    /// A reporter for `format`, without colours or invariants.
    pub fn new(format: Format) -> Self {
        Self {
            format,
            tool: "ldrf".to_owned(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            trace_steps: None,
            has_colors: false,
            has_invariants: false,
            has_flag_hints: false,
        }
    }

    /// Sets the tool that SARIF and HTML name as their author; the default is ldrf.
    #[must_use]
    pub fn with_tool(mut self, name: impl Into<String>, version: impl Into<String>) -> Self {
        (self.tool, self.version) = (name.into(), version.into());
        self
    }

    /// Folds each trace of more steps than this. The default is up to 200 in text and 1,000 in the other
    /// formats, and fewer if a program has many traces.
    #[must_use]
    pub fn with_trace_steps(mut self, steps: NonZeroUsize) -> Self {
        self.trace_steps = Some(steps);
        self
    }

    /// Colours text with ANSI escape sequences.
    #[must_use]
    pub fn with_colors(mut self) -> Self {
        self.has_colors = true;
        self
    }

    /// Adds the regions and the [invariant](Report::invariants) at each line to text, JSON and HTML.
    /// That takes one more analysis.
    #[must_use]
    pub fn with_invariants(mut self) -> Self {
        self.has_invariants = true;
        self
    }

    /// Makes notes name the flag of the `ldrf` command that helps, such as `--analysis-budget`.
    #[must_use]
    pub fn with_flag_hints(mut self) -> Self {
        self.has_flag_hints = true;
        self
    }

    /// The whole document on one program.
    pub fn render(&self, report: &Report<'_>, input: &Input) -> String {
        let mut document = Document::new(self, Vec::new());
        let bytes = document.add(&self.summarize(report, input)).and_then(|()| document.finish());
        String::from_utf8(bytes.expect("writing to memory cannot fail"))
            .expect("only text is written")
    }

    /// What a [`Document`] will say of one program.
    pub fn summarize(&self, report: &Report<'_>, input: &Input) -> Summary {
        Summary::of(report, input, self)
    }

    /// `hint`, if flags are to be named.
    fn hint(&self, hint: &'static str) -> &'static str {
        if self.has_flag_hints { hint } else { "" }
    }
}
