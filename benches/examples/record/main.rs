//! Records the solver's operations on some programs as an octagon trace: `record FILE...`.

mod log;
mod recorded;

use std::process::ExitCode;

use ldrf_frontend::Loader;
use ldrf_scfg::Solver;

use log::Log;
use recorded::Recorded;

const USAGE: &str = "usage: record FILE...";

/// A trace has one number of variables, for which some libraries pay in every program.
const MAX_VARIABLES: usize = 16;
/// No one program is to outweigh the others.
const MAX_LINES: usize = 2000;

fn record(files: &[String]) -> Result<String, String> {
    let (mut lines, mut registers, mut variables, mut programs) = (Vec::new(), 1, 1, 0);
    for file in files {
        let loaded = Loader::new().load(file).map_err(|error| error.to_string())?;
        drop(Solver::new(loaded.program()).solve::<Recorded>());
        let log = Log::take();
        if log.variables() <= MAX_VARIABLES && log.lines.len() <= MAX_LINES {
            (registers, variables) = (registers.max(log.registers), variables.max(log.variables()));
            lines.extend(log.lines);
            programs += 1;
        }
    }
    eprintln!("recorded {programs} of {} programs", files.len());
    Ok(format!(
        "domain octagon\nvariables {variables}\nregisters {registers}\n{}",
        lines.join("\n")
    ))
}

fn main() -> ExitCode {
    let arguments = std::env::args_os().skip(1).map(|text| text.into_string().ok());
    let trace = match arguments.collect::<Option<Vec<_>>>().as_deref() {
        Some(files @ [_, ..]) => record(files),
        _ => Err(USAGE.to_owned()),
    };
    match trace {
        Ok(trace) => println!("{trace}"),
        Err(message) => {
            eprintln!("error: {message}");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}
