//! The command line.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use ldrf::frontend::Pass;

use crate::compiler_flags;

/// Proves assertions in concurrent programs by abstract interpretation.
#[derive(Debug, Parser)]
#[command(name = "ldrf", version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Check the assertions in C with pthreads (.c, .i, compile_commands.json) or in the ldrf language (.ldrf)
    #[command(
        after_help = "Compiler flags are taken as GCC spells them: -D, -U, -std=, -pthread, -include, -isystem, -iquote, -m32, -O2, -funsigned-char and others.\n\nExit status: 0 all proved, 1 some violated or unknown or something denied, 2 input refused."
    )]
    Check(CheckArgs),
}

#[derive(Debug, Args)]
pub(crate) struct CheckArgs {
    /// The programs, each checked by itself unless --link is given
    #[arg(required = true, value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,

    /// Check the files together, as one C program
    #[arg(long, help_heading = "Input")]
    pub(crate) link: bool,
    /// A function that any number of threads may call, for C without `main`
    #[arg(long = "entry", value_name = "NAME", help_heading = "Input")]
    pub(crate) entries: Vec<String>,
    /// A file that describes functions whose source is not given
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub(crate) models: Vec<PathBuf>,
    /// Add a directory to the C preprocessor's include path
    #[arg(short = 'I', value_name = "DIR", help_heading = "Input")]
    pub(crate) include_dirs: Vec<PathBuf>,
    /// Define a macro for the C preprocessor
    #[arg(short = 'D', value_name = "NAME[=VALUE]", help_heading = "Input")]
    pub(crate) defines: Vec<String>,
    #[arg(long = compiler_flags::OPTION, hide = true)]
    pub(crate) compiler_flags: Vec<OsString>,

    /// Use this domain only [default: cheap ones first, then stronger ones]
    #[arg(long, value_enum, help_heading = "Analysis")]
    pub(crate) domain: Option<Domain>,
    /// Run one of the paper's analyses instead of the default
    #[arg(long, value_enum, help_heading = "Analysis")]
    pub(crate) analysis: Option<PaperAnalysis>,
    /// Add recency to the analysis chosen with --analysis
    #[arg(long, requires = "analysis", help_heading = "Analysis")]
    pub(crate) recency: bool,
    /// Trust that the program has no data race; if it has one, "proved" may be wrong
    #[arg(long, help_heading = "Analysis")]
    pub(crate) assume_race_free: bool,
    /// Leave out the witness search, so that every proof comes from abstract interpretation
    #[arg(long, conflicts_with = "search_budget", help_heading = "Analysis")]
    pub(crate) no_search: bool,

    /// Scale the work of the witness search; 1 is about a second
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = positive, help_heading = "Limits")]
    pub(crate) search_budget: f64,
    /// Scale the work that each analysis may do
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = positive, help_heading = "Limits")]
    pub(crate) analysis_budget: f64,
    /// Stop checking a file after this long; what is still open is unknown
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits")]
    pub(crate) timeout: Option<Duration>,
    /// Use this many threads, for files and for the slices of one file [default: one for each core]
    #[arg(short, long, value_name = "N", help_heading = "Limits")]
    jobs: Option<NonZeroUsize>,

    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text, help_heading = "Output")]
    pub(crate) format: Format,
    /// Exit with status 1 also if the report lists any of these
    #[arg(long, value_enum, value_name = "LIST", value_delimiter = ',', help_heading = "Output")]
    pub(crate) deny: Vec<Denied>,
    /// Write the report to a file instead of standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    pub(crate) output: Option<PathBuf>,
    /// Also report the inferred regions and the invariant at each line
    #[arg(long, help_heading = "Output")]
    pub(crate) invariants: bool,
    /// Fold a trace of more steps than this [default: up to 200 in text, 1000 in other formats]
    #[arg(long, value_name = "N", help_heading = "Output")]
    pub(crate) trace_steps: Option<NonZeroUsize>,
    /// Print what a pass of the C front end gives, instead of checking
    #[arg(
        long,
        value_enum,
        value_name = "PASS",
        conflicts_with = "format",
        help_heading = "Output"
    )]
    pub(crate) dump: Option<Dump>,
    /// When to colour text; `auto` is on a terminal, unless NO_COLOR is set
    #[arg(long, value_enum, value_name = "WHEN", default_value_t = Color::Auto, help_heading = "Output")]
    color: Color,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Domain {
    #[value(alias = "intervals")]
    Interval,
    #[value(alias = "octagons")]
    Octagon,
    #[value(alias = "polyhedron")]
    Polyhedra,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum PaperAnalysis {
    #[value(name = "valset")]
    ValSet,
    Rel,
    #[value(name = "regrel")]
    RegRel,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    /// For people
    Text,
    /// One object for each file, on one line
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// One self-contained page
    Html,
    /// The sync-CFG with its facts, for Graphviz
    Dot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Denied {
    /// Data races, confirmed or possible
    Races,
    /// Deadlocks and releases of locks that are not held, confirmed or possible
    Deadlocks,
    /// Assertions that no execution reaches
    Unreachable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Dump {
    Parse,
    Simplify,
    Library,
    Resolve,
    Inline,
    Pointers,
    Cells,
    Accesses,
    Emit,
    Tidy,
}

impl From<Dump> for Pass {
    fn from(dump: Dump) -> Self {
        match dump {
            Dump::Parse => Self::Parse,
            Dump::Simplify => Self::Simplify,
            Dump::Library => Self::Library,
            Dump::Resolve => Self::Resolve,
            Dump::Inline => Self::Inline,
            Dump::Pointers => Self::Pointers,
            Dump::Cells => Self::Cells,
            Dump::Accesses => Self::Accesses,
            Dump::Emit => Self::Emit,
            Dump::Tidy => Self::Tidy,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Color {
    Auto,
    Always,
    Never,
}

impl CheckArgs {
    /// The files of each program.
    pub(crate) fn programs(&self) -> Vec<&[PathBuf]> {
        self.files.chunks(if self.link { self.files.len() } else { 1 }).collect()
    }

    pub(crate) fn jobs(&self) -> usize {
        self.jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
    }

    /// Threads that no program keeps busy help with the slices of the others.
    pub(crate) fn threads_per_program(&self) -> NonZeroUsize {
        NonZeroUsize::new(self.jobs() / self.programs().len().max(1)).unwrap_or(NonZeroUsize::MIN)
    }

    pub(crate) fn colors(&self, stream: &impl IsTerminal) -> bool {
        match self.color {
            Color::Always => true,
            Color::Never => false,
            Color::Auto => {
                let is_unwanted =
                    std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
                self.output.is_none() && is_capable_terminal(stream) && !is_unwanted
            }
        }
    }
}

/// Whether `stream` is a terminal that understands escape sequences.
pub(crate) fn is_capable_terminal(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

fn positive(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0);
    number.ok_or_else(|| "expected a number above 0".to_owned())
}

fn seconds(text: &str) -> Result<Duration, String> {
    Ok(Duration::try_from_secs_f64(positive(text)?).unwrap_or(Duration::MAX))
}
