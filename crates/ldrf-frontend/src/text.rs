//! From a file to text.

use std::io::Read;
use std::path::Path;

use crate::{Error, limits};

/// The bytes of a regular file, up to one more than the limit.
pub(crate) fn read(path: &Path, name: &str) -> Result<Vec<u8>, Error> {
    let unreadable = |cause: std::io::Error| match cause.kind() {
        std::io::ErrorKind::NotFound => Error::new(name, "no such file"),
        _ => Error::new(name, format!("cannot read the file: {cause}")),
    };
    // Opening a pipe would wait for a writer, so look first.
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    if metadata.is_dir() {
        return Err(Error::new(name, "this is a directory, not a file"));
    }
    if !metadata.is_file() {
        return Err(Error::new(name, "this is not a regular file"));
    }
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path).map_err(unreadable)?;
    file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

/// Refuses what is too large, empty or not text.
pub(crate) fn check(name: &str, bytes: &[u8]) -> Result<(), Error> {
    if bytes.len() > limits::FILE_BYTES {
        let limit = limits::FILE_BYTES >> 20;
        return Err(Error::new(name, format!("the file is larger than the limit of {limit} MiB")));
    }
    if bytes.starts_with(b"\xff\xfe") || bytes.starts_with(b"\xfe\xff") {
        return Err(Error::new(name, "the file is in UTF-16; save it as UTF-8"));
    }
    if let Some(offset) = bytes.iter().position(|byte| *byte == 0) {
        let line = bytes[..offset].iter().filter(|byte| **byte == b'\n').count() as u32 + 1;
        return Err(Error::at(name, line, 0, "the file is binary: it has a NUL byte"));
    }
    if without_mark(bytes).trim_ascii().is_empty() {
        return Err(Error::new(name, "the file is empty"));
    }
    Ok(())
}

/// The bytes after the byte-order mark, if there is one.
pub(crate) fn without_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)
}

/// The text, with `\n` for every line end. Bytes that are not UTF-8 are read as Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in without_mark(bytes).utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|byte| char::from(*byte)));
    }
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// `text` for a message: short, and without control characters.
pub(crate) fn excerpt(text: &str) -> String {
    const LENGTH: usize = 40;
    let mut shown = String::new();
    for (index, letter) in text.chars().enumerate() {
        match letter {
            _ if index == LENGTH => return shown + "...",
            _ if letter.is_control() => shown.extend(letter.escape_default()),
            _ => shown.push(letter),
        }
    }
    shown
}
