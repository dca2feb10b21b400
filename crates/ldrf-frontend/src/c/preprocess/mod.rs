//! Running the system preprocessor.

mod watchdog;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use self::watchdog::Outcome;
use crate::{Error, limits, text};

/// The preprocessed text of the file at `path`, which has `size` bytes.
pub(super) fn run(
    path: &Path,
    name: &str,
    size: usize,
    include_dirs: &[PathBuf],
    defines: &[String],
) -> Result<Vec<u8>, Error> {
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
    command.args(include_dirs.iter().map(|dir| joined("-I", &operand(dir))));
    for definition in defines {
        if !definition.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            let message =
                format!("`{}` does not start with a macro name", text::excerpt(definition));
            return Err(Error::new(name, message));
        }
        command.arg(format!("-D{definition}"));
    }
    // Without a temporary directory, only programs that need our header fail, and they say so.
    let headers = own_headers().ok();
    command.args(headers.iter().map(|dir| joined("-idirafter", dir.path())));
    let operand = operand(path);
    command.arg(&operand);

    let refusal = match watchdog::watch(command, time) {
        Ok(Outcome::Finished(output)) => return Ok(output),
        Ok(Outcome::Failed(log)) => return Err(diagnose(name, &operand, &text::decode(&log))),
        Ok(Outcome::TooLarge) => format!(
            "the preprocessor's output is larger than the limit of {} MiB",
            limits::PREPROCESSED_BYTES >> 20
        ),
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
    Ok(dir)
}

/// `path`, spelled so that it cannot be taken for an option or a response file.
fn operand(path: &Path) -> PathBuf {
    match path.as_os_str().as_encoded_bytes().first() {
        Some(b'-' | b'@' | b'=' | b'$') | None => Path::new(".").join(path),
        Some(_) => path.to_owned(),
    }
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
