//! From a file to text.

use std::io::Read;
use std::path::Path;

use crate::{Error, limits};

/// The first of the private-use characters that stand for bytes that are not UTF-8.
#[cfg(feature = "c")]
const STRAY: u32 = 0x10_ff00;

/// The contents of a file.
#[cfg_attr(not(feature = "c"), allow(dead_code))]
pub(crate) struct Text {
    pub text: String,
    pub is_utf8: bool,
    pub is_utf16: bool,
}

/// Reads a text file, which may be blank.
pub(crate) fn load(path: &Path, name: &str) -> Result<Text, Error> {
    let bytes = read(path, name)?;
    check_size(name, &bytes)?;
    let transcoded = from_utf16(name, &bytes)?;
    let (is_utf8, is_utf16) = (str::from_utf8(&bytes).is_ok(), transcoded.is_some());
    let bytes = transcoded.map_or(bytes, String::into_bytes);
    check_for_nul(name, &bytes)?;
    Ok(Text { text: decode(&bytes), is_utf8, is_utf16 })
}

/// The text of `bytes`, if a byte-order mark says that they are UTF-16.
fn from_utf16(name: &str, bytes: &[u8]) -> Result<Option<String>, Error> {
    let unit: fn([u8; 2]) -> u16 = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Error::new(name, "the file is in UTF-32; save it as UTF-8"));
        }
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => return Ok(None),
    };
    let (pairs, rest) = bytes[2..].as_chunks();
    let mut text = String::new();
    let letters = char::decode_utf16(pairs.iter().copied().map(unit)).map(Result::ok);
    for letter in letters.chain(rest.iter().map(|_| None)) {
        let line = || text.matches('\n').count() as u32 + 1;
        text.push(
            letter.ok_or_else(|| Error::at(name, line(), 0, "the file is not valid UTF-16"))?,
        );
    }
    Ok(Some(text))
}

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
    check_size(name, bytes)?;
    check_for_nul(name, bytes)?;
    check_not_blank(name, bytes)
}

fn check_size(name: &str, bytes: &[u8]) -> Result<(), Error> {
    if bytes.len() > limits::FILE_BYTES {
        let limit = limits::FILE_BYTES >> 20;
        return Err(Error::new(name, format!("the file is larger than the limit of {limit} MiB")));
    }
    Ok(())
}

fn check_for_nul(name: &str, bytes: &[u8]) -> Result<(), Error> {
    if let Some(offset) = bytes.iter().position(|byte| *byte == 0) {
        let line = bytes[..offset].iter().filter(|byte| **byte == b'\n').count() as u32 + 1;
        return Err(Error::at(name, line, 0, "the file is binary: it has a NUL byte"));
    }
    Ok(())
}

pub(crate) fn check_not_blank(name: &str, bytes: &[u8]) -> Result<(), Error> {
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
    decode_with(bytes, char::from)
}

/// The same, but the bytes that are not UTF-8 can be had back from [`stray_byte`]. C strings need them.
#[cfg(feature = "c")]
pub(crate) fn decode_exactly(bytes: &[u8]) -> String {
    decode_with(bytes, |byte| char::from_u32(STRAY + u32::from(byte)).unwrap_or_default())
}

#[cfg(feature = "c")]
pub(crate) fn stray_byte(letter: char) -> Option<u8> {
    u32::from(letter).checked_sub(STRAY)?.try_into().ok()
}

/// `letter`, or the Latin-1 character for a stray byte.
#[cfg(feature = "c")]
pub(crate) fn legible(letter: char) -> char {
    stray_byte(letter).map_or(letter, char::from)
}

fn decode_with(bytes: &[u8], stray: fn(u8) -> char) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in without_mark(bytes).utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|byte| stray(*byte)));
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
