//! The tokens of preprocessed C, with the places that its line markers give them.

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

/// The files that positions refer to. The first is the one that was loaded.
pub(super) struct Files {
    names: Vec<String>,
    is_system: Vec<bool>,
    /// The first token after a `#pragma pack`.
    pub packed_from: usize,
}

impl Files {
    pub(super) fn new(name: &str) -> Self {
        Self { names: vec![name.to_owned()], is_system: vec![false], packed_from: usize::MAX }
    }

    pub(super) fn name(&self, file: u32) -> &str {
        &self.names[file as usize]
    }

    pub(super) fn is_system(&self, pos: Pos) -> bool {
        self.is_system[pos.file as usize]
    }
}

struct Lexer<'a> {
    text: &'a str,
    origin: Origin,
    files: &'a mut Files,
    file_ids: FxHashMap<&'a str, u32>,
    tokens: Vec<Token>,
    pos: Pos,
}

/// The tokens of `text`; the last is of [`Kind::End`].
pub(super) fn tokens(text: &str, origin: Origin, files: &mut Files) -> Result<Vec<Token>, Fault> {
    let pos = Pos { file: 0, line: 1 };
    let mut lexer =
        Lexer { text, origin, files, file_ids: FxHashMap::default(), tokens: Vec::new(), pos };
    let mut offset = 0;
    while offset < text.len() {
        offset += lexer.scan(offset)?;
    }
    let pos = lexer.tokens.last().map_or(pos, |last| last.pos);
    lexer.tokens.push(Token { kind: Kind::End, start: 0, end: 0, pos });
    Ok(lexer.tokens)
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

impl<'a> Lexer<'a> {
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
            [b' ' | b'\t' | 0x0b | 0x0c, ..] => return Ok(1),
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
        let renames =
            rest.starts_with("redefine_extname") || rest.starts_with("weak") && rest.contains('=');
        match first {
            "pragma" if renames || rest.starts_with("scalar_storage_order") => {
                return Err(Fault::unsupported(
                    self.pos,
                    format!("`#pragma {}`", text::excerpt(rest)),
                ));
            }
            "pragma" if rest.starts_with("pack") => {
                self.files.packed_from = self.files.packed_from.min(self.tokens.len());
            }
            "" | "pragma" | "ident" => {}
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
            self.file_ids.insert(quoted, 0);
        }
        *self.file_ids.entry(quoted).or_insert_with(|| {
            self.files.names.push(quoted.replace("\\\"", "\"").replace("\\\\", "\\"));
            self.files.is_system.push(flags.contains('3'));
            self.files.names.len() as u32 - 1
        })
    }
}
