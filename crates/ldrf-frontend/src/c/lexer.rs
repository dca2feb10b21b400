//! The tokens of preprocessed C, with the places that its line markers give them.

use std::path::PathBuf;

use rustc_hash::FxHashMap;

use super::{Fault, Pos};
use crate::{limits, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    Number,
    Character,
    String,
    Symbol,
    /// A bracket that is spelled with two characters.
    Digraph,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub start: u32,
    pub end: u32,
    pub pos: Pos,
}

/// Where preprocessed text comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// Its first line marker names the file that was loaded.
    Preprocessor,
    /// It is the file that was loaded, and its line markers name others.
    File,
}

/// A `#pragma`, which comes before the token with this index.
pub(super) struct Pragma<'a> {
    pub token: usize,
    pub pos: Pos,
    pub text: &'a str,
}

/// A file as tokens; the last is of [`Kind::End`].
pub(super) struct Lexed<'a> {
    pub text: &'a str,
    pub tokens: Vec<Token>,
    pub pragmas: Vec<Pragma<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// It was loaded, or only a line marker names it.
    Source,
    Header,
    SystemHeader,
}

/// The files that positions refer to. The first is the one that was loaded, or stands for a linked
/// program as a whole.
pub(super) struct Files {
    files: Vec<(String, Role)>,
    ids: FxHashMap<PathBuf, u32>,
}

impl Files {
    pub(super) fn new(name: &str) -> Self {
        Self { files: vec![(name.to_owned(), Role::Source)], ids: FxHashMap::default() }
    }

    pub(super) fn add(&mut self, name: &str) -> u32 {
        self.add_as(name.to_owned(), Role::Source)
    }

    fn add_as(&mut self, name: String, role: Role) -> u32 {
        // Files may reach one header by different paths.
        let real = (role == Role::Header).then(|| std::fs::canonicalize(&name).ok()).flatten();
        *self.ids.entry(real.unwrap_or_else(|| PathBuf::from(&name))).or_insert_with(|| {
            self.files.push((name, role));
            self.files.len() as u32 - 1
        })
    }

    pub(super) fn name(&self, file: u32) -> &str {
        &self.files[file as usize].0
    }

    pub(super) fn is_system(&self, pos: Pos) -> bool {
        self.files[pos.file as usize].1 == Role::SystemHeader
    }

    /// Whether the preprocessor has included the file, and it is not the system's.
    pub(super) fn is_header(&self, file: u32) -> bool {
        self.files[file as usize].1 == Role::Header
    }

    pub(super) fn headers(&self) -> Vec<String> {
        self.files.iter().filter(|file| file.1 == Role::Header).map(|file| file.0.clone()).collect()
    }
}

struct Lexer<'a, 'f> {
    text: &'a str,
    origin: Origin,
    files: &'f mut Files,
    file_ids: FxHashMap<&'a str, u32>,
    tokens: Vec<Token>,
    pragmas: Vec<Pragma<'a>>,
    pos: Pos,
}

/// The tokens of `text`, which comes from `file`.
pub(super) fn tokens<'a>(
    text: &'a str,
    origin: Origin,
    file: u32,
    files: &mut Files,
) -> Result<Lexed<'a>, Fault> {
    let pos = Pos { file, line: 1, call: None };
    let (file_ids, tokens, pragmas) = Default::default();
    let mut lexer = Lexer { text, origin, files, file_ids, tokens, pragmas, pos };
    let mut offset = 0;
    while offset < text.len() {
        offset += lexer.scan(offset)?;
    }
    let pos = lexer.tokens.last().map_or(pos, |last| last.pos);
    lexer.tokens.push(Token { kind: Kind::End, start: 0, end: 0, pos });
    Ok(Lexed { text, tokens: lexer.tokens, pragmas: lexer.pragmas })
}

pub(super) fn bracket_of(digraph: &str) -> &'static str {
    match digraph {
        "<:" => "[",
        ":>" => "]",
        "<%" => "{",
        _ => "}",
    }
}

fn continues_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

fn name_length(bytes: &[u8]) -> usize {
    let mut length = 0;
    loop {
        match bytes[length..] {
            [b'\\', b'u' | b'U', ..] => length += 2,
            [byte, ..] if continues_name(byte) => length += 1,
            _ => return length,
        }
    }
}

fn number_length(bytes: &[u8]) -> usize {
    let continues = |pair: &[u8]| match pair {
        [_, b'\''] => pair[0].is_ascii_hexdigit(),
        [b'e' | b'E' | b'p' | b'P', b'+' | b'-'] | [_, b'.'] => true,
        _ => continues_name(pair[1]),
    };
    1 + bytes.windows(2).take_while(|pair| continues(pair)).count()
}

/// The length of the literal that starts with the quote at the start of `bytes`.
fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let mut length = 1;
    loop {
        match *bytes.get(length)? {
            b'\n' => return None,
            b'\\' => length += 2,
            quote if quote == bytes[0] => return Some(length + 1),
            _ => length += 1,
        }
    }
}

fn symbol_length(bytes: &[u8]) -> usize {
    match bytes {
        [b'.', b'.', b'.', ..] | [b'<', b'<', b'=', ..] | [b'>', b'>', b'=', ..] => 3,
        [b'-', b'>', ..] => 2,
        [first @ (b'+' | b'-' | b'&' | b'|' | b'<' | b'>'), second, ..] if first == second => 2,
        [first, b'=', ..] if b"+-*/%&|^<>=!".contains(first) => 2,
        _ => 1,
    }
}

impl<'a> Lexer<'a, '_> {
    /// Reads what starts at `offset`, and returns its length.
    fn scan(&mut self, offset: usize) -> Result<usize, Fault> {
        let rest = &self.text[offset..];
        let bytes = rest.as_bytes();
        let line = || rest.split('\n').next().unwrap_or(rest);
        let (kind, length) = match bytes {
            [b'\n', ..] => {
                self.pos.line = self.pos.line.wrapping_add(1);
                return Ok(1);
            }
            [b' ' | b'\t' | b'\r' | 0x0b | 0x0c, ..] => return Ok(1),
            [b'#', ..] => return self.directive(line()[1..].trim()).map(|()| line().len()),
            [b'/', b'/', ..] => return Ok(line().len()),
            [b'/', b'*', ..] => {
                let open = || Fault::new(self.pos, "the comment never ends");
                let length = rest[2..].find("*/").ok_or_else(open)? + "/**/".len();
                self.pos.line =
                    self.pos.line.wrapping_add(rest[..length].matches('\n').count() as u32);
                return Ok(length);
            }
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number_length(bytes)),
            [b'<', b':' | b'%', ..] | [b':' | b'%', b'>', ..] => (Kind::Digraph, 2),
            _ => self.word(bytes)?,
        };
        if self.tokens.len() == limits::TOKENS {
            let message =
                format!("the program has more than the limit of {} tokens", limits::TOKENS);
            return Err(Fault::new(self.pos, message));
        }
        let (start, end) = (offset as u32, (offset + length) as u32);
        self.tokens.push(Token { kind, start, end, pos: self.pos });
        Ok(length)
    }

    /// A name, a symbol, or a quoted literal with its prefix.
    fn word(&self, bytes: &[u8]) -> Result<(Kind, usize), Fault> {
        let length = name_length(bytes);
        match (&bytes[..length], bytes.get(length)) {
            (b"" | b"L" | b"u" | b"U" | b"u8", Some(quote @ (b'"' | b'\''))) => {
                let open = || Fault::new(self.pos, "syntax error: a quote is never closed");
                let quoted = quoted_length(&bytes[length..]).ok_or_else(open)?;
                Ok((if *quote == b'"' { Kind::String } else { Kind::Character }, length + quoted))
            }
            (b"", _) => Ok((Kind::Symbol, symbol_length(bytes))),
            _ => Ok((Kind::Name, length)),
        }
    }

    fn directive(&mut self, directive: &'a str) -> Result<(), Fault> {
        let marker = directive.strip_prefix("line").unwrap_or(directive).trim_start();
        let (first, rest) = marker.split_once([' ', '\t']).unwrap_or((marker, ""));
        let rest = rest.trim_start();
        if let Ok(line) = first.parse::<u32>() {
            if let Some(length) =
                rest.starts_with('"').then(|| quoted_length(rest.as_bytes())).flatten()
            {
                self.pos.file = self.file(&rest[1..length - 1], &rest[length..]);
            }
            // The end of this line is still to come.
            self.pos.line = line.wrapping_sub(1);
            return Ok(());
        }
        match first {
            "pragma" => {
                self.pragmas.push(Pragma { token: self.tokens.len(), pos: self.pos, text: rest })
            }
            "" | "ident" | "sccs" => {}
            _ => {
                let directive = text::excerpt(first);
                let message = format!(
                    "`#{directive}` in preprocessed C; name the file `.c` to preprocess it"
                );
                return Err(Fault::new(self.pos, message));
            }
        }
        Ok(())
    }

    fn file(&mut self, quoted: &'a str, flags: &str) -> u32 {
        if self.origin == Origin::Preprocessor && self.file_ids.is_empty() {
            self.file_ids.insert(quoted, self.pos.file);
        }
        *self.file_ids.entry(quoted).or_insert_with(|| {
            let name = quoted.replace("\\\"", "\"").replace("\\\\", "\\");
            let role = match self.origin {
                // Tools that merge files write markers without flags.
                _ if flags.contains('3') || name.starts_with("/usr/include/") => Role::SystemHeader,
                Origin::Preprocessor if flags.contains('1') => Role::Header,
                _ => Role::Source,
            };
            self.files.add_as(name.chars().map(text::legible).collect(), role)
        })
    }
}
