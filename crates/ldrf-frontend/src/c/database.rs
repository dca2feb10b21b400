//! Compilation databases: `compile_commands.json`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::flags::{Flags, Unknown};
use crate::{Error, text};

/// The C files that a database names, each with its flags, and what is left out of it.
#[derive(Default)]
pub(crate) struct Database {
    pub files: Vec<(PathBuf, Flags)>,
    pub assumptions: Vec<String>,
}

/// Reads the database at `path`, whose contents are `text`.
pub(crate) fn read(path: &Path, name: &str, text: &str) -> Result<Database, Error> {
    let entries = serde_json::from_str(text).map_err(|error| {
        let cause = error.to_string();
        let message =
            format!("not valid JSON: {}", cause.split(" at line ").next().unwrap_or_default());
        Error::at(name, error.line() as u32, error.column() as u32, message)
    })?;
    let Value::Array(entries) = entries else {
        return Err(Error::new(name, "a compilation database must be a list of entries"));
    };
    let mut lines = text
        .lines()
        .zip(1..)
        .flat_map(|(line, number)| line.matches("\"file\"").map(move |_| number));
    let (mut database, mut seen) = (Database::default(), FxHashMap::default());
    let (mut foreign, mut repeated) = (Vec::new(), Vec::new());
    for (entry, number) in entries.iter().zip(1..) {
        let line = entry.get("file").and_then(|_| lines.next()).unwrap_or(0);
        let refuse = |cause| Error::at(name, line, 0, format!("entry {number}: {cause}"));
        let (file, flags) =
            read_entry(entry, path.parent().unwrap_or(Path::new(""))).map_err(refuse)?;
        let Some(flags) = flags else {
            foreign.push(file);
            continue;
        };
        let identity = file
            .canonicalize()
            .map_err(|_| refuse(format!("there is no file `{}`", file.display())))?;
        let index = *seen.entry(identity).or_insert(database.files.len());
        match database.files.get(index) {
            None => database.files.push((file, flags)),
            Some((_, first)) if *first != flags => repeated.push(file),
            Some(_) => {}
        }
    }
    if database.files.is_empty() {
        return Err(Error::new(name, "the compilation database names no C file"));
    }
    let assumptions = [
        listed(&foreign).map(|files| {
            format!("that the files that are not C ({files}) act only when they are called")
        }),
        listed(&repeated).map(|files| {
            format!("the first flags for the files that are compiled in several ways ({files})")
        }),
    ];
    database.assumptions.extend(assumptions.into_iter().flatten());
    Ok(database)
}

fn listed(files: &[PathBuf]) -> Option<String> {
    const SHOWN: usize = 5;
    let mut names: Vec<_> =
        files.iter().take(SHOWN).map(|file| file.display().to_string()).collect();
    names.extend((files.len() > SHOWN).then(|| format!("{} more", files.len() - SHOWN)));
    (!names.is_empty()).then(|| names.join(", "))
}

/// The file of an entry, with its flags if it is C.
fn read_entry(entry: &Value, base: &Path) -> Result<(PathBuf, Option<Flags>), String> {
    let directory = base.join(entry["directory"].as_str().unwrap_or_default());
    let file: PathBuf =
        directory.join(entry["file"].as_str().ok_or("`file` is missing")?).components().collect();
    let words = match (&entry["arguments"], &entry["command"]) {
        (Value::Array(arguments), _) => {
            let words = arguments.iter().map(|argument| argument.as_str().map(str::to_owned));
            words.collect::<Option<_>>().ok_or("`arguments` must be a list of strings")?
        }
        (_, Value::String(command)) => split(command)?,
        _ => return Err("it has neither `arguments` nor `command`".to_owned()),
    };
    let mut arguments: Vec<OsString> = Vec::new();
    for word in &words {
        let Some(response) = word.strip_prefix('@').map(|name| directory.join(name)) else {
            arguments.push(word.into());
            continue;
        };
        let text = text::load(&response, &response.to_string_lossy())
            .map_err(|error| error.to_string())?;
        arguments.extend(split(&text.text)?.into_iter().map(OsString::from));
    }
    let language = arguments.windows(2).rfind(|pair| pair[0] == "-x").map(|pair| &pair[1]);
    let is_c = file.extension().is_some_and(|extension| extension == "c" || extension == "i");
    if !language.map_or(is_c, |language| language == "c") {
        return Ok((file, None));
    }
    let mut flags = Flags::default();
    if let Some(compiler) = words.first().and_then(|compiler| Path::new(compiler).file_name()) {
        flags.add_target(&compiler.to_string_lossy())?;
    }
    flags.add(&arguments, &directory, Unknown::Ignore)?;
    Ok((file, Some(flags)))
}

/// The words of a command, by the quoting rules of the shell. Nothing is expanded.
fn split(command: &str) -> Result<Vec<String>, String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    let mut letters = command.chars().peekable();
    while let Some(letter) = letters.next() {
        match (quote, letter) {
            (None, ' ' | '\t' | '\n' | '\r') => words.extend(word.take()),
            (None, '"' | '\'') => (quote, _) = (Some(letter), word.get_or_insert_default()),
            (Some(open), _) if open == letter => quote = None,
            (None | Some('"'), '\\') => {
                let escaped = letters.next_if(|next| quote.is_none() || "\"\\$`".contains(*next));
                word.get_or_insert_default().push(escaped.unwrap_or('\\'));
            }
            _ => word.get_or_insert_default().push(letter),
        }
    }
    words.extend(word);
    if quote.is_some() {
        Err("a quote in the command is never closed".to_owned())
    } else {
        Ok(words)
    }
}
