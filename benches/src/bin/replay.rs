//! Replays a trace: the answers go to standard output, and each replay's CPU time to standard error.

use std::fmt::Write as _;
use std::io::{self, Write as _};
use std::num::NonZeroU32;
use std::path::Path;
use std::process::ExitCode;

use cpu_time::ProcessTime;
use ldrf_benches::Trace;
use ldrf_core::Numeric;

const USAGE: &str = "usage: replay TRACE [REPEATS]";

type Replayer = fn(&Trace, NonZeroU32) -> Result<(), String>;

/// By the name in the header of a trace.
const DOMAINS: &[(&str, Replayer)] = &[
    ("interval", time::<ldrf_domains::Intervals>),
    ("octagon", time::<ldrf_domains::Octagon>),
    ("polyhedra", time::<ldrf_domains::Polyhedron>),
];

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::from(2)
        }
    }
}

fn run() -> Result<(), String> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let (path, repeats) = match arguments.as_slice() {
        [flag] if flag == "-h" || flag == "--help" => return print(&format!("{USAGE}\n")),
        [path] => (Path::new(path), NonZeroU32::MIN),
        [path, repeats] => {
            let count = repeats.to_str().and_then(|text| text.parse().ok());
            let refusal = || format!("REPEATS must be a positive integer, not {repeats:?}");
            (Path::new(path), count.ok_or_else(refusal)?)
        }
        _ => return Err(USAGE.to_owned()),
    };
    let in_file = |message: &dyn std::fmt::Display| format!("{}: {message}", path.display());
    let text = std::fs::read_to_string(path).map_err(|error| in_file(&error))?;
    let trace: Trace = text.parse().map_err(|error| in_file(&error))?;
    drop(text);
    match DOMAINS.iter().find(|(name, _)| *name == trace.domain()) {
        Some((_, replayer)) => replayer(&trace, repeats),
        None => Err(in_file(&format_args!("line 1: unknown domain `{}`", trace.domain()))),
    }
}

fn time<D: Numeric>(trace: &Trace, repeats: NonZeroU32) -> Result<(), String> {
    for round in 0..repeats.get() {
        let mut answers = String::new();
        let start = ProcessTime::now();
        trace.replay::<D>(|answer| writeln!(answers, "{answer}").expect("a string has room"));
        eprintln!("seconds: {:.6}", start.elapsed().as_secs_f64());
        if round == 0 {
            print(&answers)?;
        }
    }
    Ok(())
}

fn print(text: &str) -> Result<(), String> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {error}"))
        }
        _ => Ok(()),
    }
}
