//! The `ldrf` command.

mod args;
mod check;
mod compiler_flags;
mod output;
mod progress;
mod workers;

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::process::ExitCode;

use clap::Parser;
use ldrf::frontend::Pass;

use crate::args::{CheckArgs, Cli, Command};
use crate::check::Status;
use crate::output::Printer;
use crate::progress::Progress;

fn main() -> ExitCode {
    let Command::Check(args) =
        Cli::parse_from(compiler_flags::wrapped(std::env::args_os())).command;
    let status = run(&args).unwrap_or_else(|error| {
        let place = args.output.as_ref().map_or("standard output".into(), |p| p.to_string_lossy());
        // If standard error fails too, the status is all that is left.
        let _ = writeln!(io::stderr(), "error: cannot write to {place}: {error}");
        Status::Refused
    });
    ExitCode::from(status as u8)
}

/// Prints what `pass` makes of each program.
fn dump(args: &CheckArgs, pass: Pass) -> io::Result<Status> {
    let (mut output, mut status) = (open_output(args)?, Status::Proved);
    for paths in args.programs() {
        match check::loader(args).print(pass, paths) {
            Ok(text) => match output.write_all(text.as_bytes()) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => break,
                written => written?,
            },
            Err(error) => {
                writeln!(io::stderr(), "error: {error}")?;
                status = Status::Refused;
            }
        }
    }
    Ok(status)
}

fn run(args: &CheckArgs) -> io::Result<Status> {
    if let Some(pass) = args.dump {
        return dump(args, pass.into());
    }
    let reporter = output::reporter(args);
    let mut printer = Printer::new(args, &reporter, BufWriter::new(open_output(args)?));
    let programs = args.programs();
    let progress = Progress::start(programs.len());
    let (mut status, mut printed) = (Status::Proved, 0);
    let result = workers::for_each_in_order(
        &programs,
        args.jobs(),
        |paths| check::check_program(paths, args, &reporter, &progress),
        |outcome| {
            (status, printed) = (status.max(outcome.status), printed + 1);
            progress.pause_for_file(|| printer.print(&outcome))
        },
        || progress.cancel(),
    );
    progress.finish();
    match result.and_then(|()| printer.finish()) {
        // The reader has seen enough. Files that were not checked are not proved.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => {
            Ok(if printed < programs.len() { status.max(Status::Open) } else { status })
        }
        result => result.map(|()| status),
    }
}

fn open_output(args: &CheckArgs) -> io::Result<Box<dyn Write>> {
    let Some(path) = &args.output else { return Ok(Box::new(io::stdout())) };
    let is_source = |extension| ["c", "h", "i", "ldrf"].iter().any(|source| extension == *source);
    let target = path.canonicalize().ok();
    if path.extension().is_some_and(is_source)
        || target.is_some()
            && args.files.iter().chain(&args.models).any(|file| file.canonicalize().ok() == target)
    {
        return Err(io::Error::other("a report would overwrite a source file"));
    }
    Ok(Box::new(File::create(path)?))
}
