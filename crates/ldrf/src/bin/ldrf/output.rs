//! What goes to the report, and what to standard error.

use std::io::{self, Write};

use ldrf::reporting::{self, Document, Reporter, printable};

use crate::args::{CheckArgs, Format};
use crate::check::{Outcome, Output};

pub(crate) fn reporter(args: &CheckArgs) -> Reporter {
    let format = match args.format {
        Format::Text | Format::Dot => reporting::Format::Text,
        Format::Json => reporting::Format::Json,
        Format::Sarif => reporting::Format::Sarif,
        Format::Html => reporting::Format::Html,
    };
    let mut reporter = colored(format, args.colors(&io::stdout())).with_flag_hints();
    if args.invariants || args.format == Format::Html {
        reporter = reporter.with_invariants();
    }
    args.trace_steps.into_iter().fold(reporter, Reporter::with_trace_steps)
}

fn colored(format: reporting::Format, has_colors: bool) -> Reporter {
    if has_colors { Reporter::new(format).with_colors() } else { Reporter::new(format) }
}

enum Sink<W> {
    Reports(Document<W>),
    Graphs(W),
}

pub(crate) struct Printer<W> {
    sink: Sink<W>,
    errors: Document<io::Stderr>,
    format: Format,
}

impl<W: Write> Printer<W> {
    pub(crate) fn new(args: &CheckArgs, reporter: &Reporter, out: W) -> Self {
        let sink = match args.format {
            Format::Dot => Sink::Graphs(out),
            _ => Sink::Reports(Document::new(reporter, out)),
        };
        let for_errors = colored(reporting::Format::Text, args.colors(&io::stderr()));
        Self { sink, errors: Document::new(&for_errors, io::stderr()), format: args.format }
    }

    pub(crate) fn print(&mut self, outcome: &Outcome) -> io::Result<()> {
        if let Output::Refusal(refusal) = &outcome.output {
            // The report and the status still tell of it if standard error is closed.
            _ = self.errors.add(refusal);
        }
        match (&outcome.output, &mut self.sink) {
            (Output::Refusal(_), _) if self.format == Format::Text => {}
            (Output::Report(summary) | Output::Refusal(summary), Sink::Reports(document)) => {
                document.add(summary)?;
            }
            (Output::Graph(Some(dot)), Sink::Graphs(out)) => {
                out.write_all(dot.as_bytes())?;
                out.flush()?;
            }
            (Output::Graph(None), _) => {
                let file = printable(&outcome.file);
                _ = writeln!(
                    io::stderr(),
                    "{file}: no graph: no analysis finished within the limits"
                );
            }
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        match self.sink {
            Sink::Reports(document) => document.finish().map(drop),
            Sink::Graphs(_) => Ok(()),
        }
    }
}
