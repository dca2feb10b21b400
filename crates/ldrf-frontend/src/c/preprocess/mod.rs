//! Running the system preprocessor.

mod watchdog;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use self::watchdog::Outcome;
use super::Source;
use super::flags::operand;
use super::types::DataModel;
use crate::translation::Options;
use crate::{Error, limits, text};

/// The preprocessed text of `source`.
pub(super) fn run(source: &Source, options: &Options) -> Result<Vec<u8>, Error> {
    let (name, size) = (source.name.as_str(), source.text.text.len());
    let missing = "no C preprocessor found: install `gcc`, `cc` or `clang`, or give a `.i` file";
    let compiler = find_compiler().ok_or_else(|| Error::new(name, missing))?;
    let time =
        Duration::from_millis(limits::PREPROCESSOR_MILLISECONDS + ((size as u64 * 1000) >> 20));
    let mut command = watchdog::command(&compiler, time);
    command.env("LC_ALL", "C").args(["-E", "-w", "-Wfatal-errors", "-std=gnu11", "-x", "c"]);
    if compiler.ends_with("gcc") {
        // Much faster, and the lines of an expansion are those of its use either way.
        command.arg("-ftrack-macro-expansion=0");
    }
    // Without a temporary directory, only programs that need it fail, and they say so.
    let scratch = own_headers();
    let mut operand = operand(&source.path);
    if source.text.is_utf16 {
        // The compiler reads a copy, and finds the headers that lie beside the original.
        command.arg(joined(
            "-iquote",
            operand.parent().filter(|dir| *dir != Path::new("")).unwrap_or(Path::new(".")),
        ));
        let copy = scratch.as_ref().ok().map(|dir| dir.path().join("copy/of/the/source/file.c"));
        let write = |copy: &PathBuf| {
            copy.parent().is_some_and(|dir| std::fs::create_dir_all(dir).is_ok())
                && std::fs::write(copy, &source.text.text).is_ok()
        };
        operand = copy
            .filter(write)
            .ok_or_else(|| Error::new(name, "cannot write a temporary copy in UTF-8"))?;
    }
    command.args(&source.flags.arguments);
    if source.flags.dialect.model == DataModel::Ilp32 {
        // The headers for x86-64 serve both machines, where those for i386 are not installed.
        command.arg("-idirafter/usr/include/x86_64-linux-gnu");
    }
    command.args(scratch.iter().map(|dir| joined("-idirafter", dir.path())));
    command.arg(&operand);

    let refusal = match watchdog::watch(command, time, options) {
        Ok(Outcome::Finished(output)) => return Ok(output),
        Ok(Outcome::Failed(log)) => return Err(diagnose(name, &operand, &text::decode(&log))),
        Ok(Outcome::TooLarge) => format!(
            "the preprocessor's output is larger than the limit of {} MiB",
            limits::PREPROCESSED_BYTES >> 20
        ),
        Ok(Outcome::Stopped) => "reading was stopped".to_owned(),
        Ok(Outcome::TooSlow) => {
            format!("the preprocessor took longer than the limit of {} ms", time.as_millis())
        }
        Err(cause) => format!("cannot run the C preprocessor `{}`: {cause}", compiler.display()),
    };
    Err(Error::new(name, refusal))
}

fn find_compiler() -> Option<PathBuf> {
    let search_path = std::env::var_os("PATH")?;
    ["gcc", "cc", "clang"].iter().find_map(|name| {
        let file = format!("{name}{}", std::env::consts::EXE_SUFFIX);
        std::env::split_paths(&search_path).map(|dir| dir.join(&file)).find(|path| path.is_file())
    })
}

fn own_headers() -> std::io::Result<tempfile::TempDir> {
    let dir = tempfile::Builder::new().prefix("ldrf").tempdir()?;
    std::fs::write(dir.path().join("goblint.h"), include_str!("goblint.h"))?;
    // The one header that the C library has only for i386. It lists functions that always fail.
    std::fs::create_dir(dir.path().join("gnu"))?;
    std::fs::write(dir.path().join("gnu/stubs-32.h"), "")?;
    Ok(dir)
}

fn joined(option: &str, path: &Path) -> OsString {
    let mut argument = OsString::from(option);
    argument.push(path);
    argument
}

/// The first error in the preprocessor's log, whose lines read `file:line:column: error: cause`.
fn diagnose(name: &str, operand: &Path, log: &str) -> Error {
    let printable =
        |text: &str| text.chars().filter(|c| !c.is_control()).take(300).collect::<String>();
    for line in log.lines() {
        let Some((mut file, cause)) =
            line.split_once(": fatal error: ").or_else(|| line.split_once(": error: "))
        else {
            continue;
        };
        let mut number = 0;
        for _ in 0..2 {
            if let Some((rest, Ok(last))) = file.rsplit_once(':').map(|(a, b)| (a, b.parse())) {
                (file, number) = (rest, last);
            }
        }
        let file = if number == 0 || Path::new(file) == operand { name } else { file };
        return Error::at(file, number, 0, format!("preprocessor: {}", printable(cause)));
    }
    if log.contains("memory") {
        let limit = limits::PREPROCESSOR_BYTES >> 20;
        return Error::new(
            name,
            format!("the preprocessor needs more than the limit of {limit} MiB"),
        );
    }
    let first = log.lines().find(|line| !line.is_empty()).unwrap_or("it gave no reason");
    Error::new(name, format!("the preprocessor failed: {}", printable(first)))
}
