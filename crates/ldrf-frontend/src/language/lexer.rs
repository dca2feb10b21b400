//! The tokens of the `.ldrf` language.

use crate::{Error, limits, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    Number,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub offset: usize,
    pub line: u32,
    pub column: u32,
}

/// A position in the text, with the token there. A copy is a bookmark.
#[derive(Clone, Copy)]
pub(super) struct Tokens<'a> {
    file: &'a str,
    text: &'a str,
    offset: usize,
    line: u32,
    column: u32,
    pub previous: Token<'a>,
    pub next: Token<'a>,
}

const PAIRS: [&str; 13] =
    [":=", "==", "!=", "<=", ">=", "<<", ">>", "&&", "||", "++", "--", "+=", "-="];

pub(super) fn continues_name(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '$')
}

impl<'a> Tokens<'a> {
    pub(super) fn new(file: &'a str, text: &'a str) -> Result<Self, Error> {
        let next = Token { kind: Kind::End, text: "", offset: 0, line: 1, column: 1 };
        let mut tokens = Self { file, text, offset: 0, line: 1, column: 1, previous: next, next };
        tokens.advance()?;
        Ok(tokens)
    }

    /// Takes the next token.
    pub(super) fn advance(&mut self) -> Result<Token<'a>, Error> {
        self.skip_space()?;
        let rest = &self.text[self.offset..];
        let run = |within: fn(char) -> bool| rest.find(|c| !within(c)).unwrap_or(rest.len());
        let (kind, length) = match rest.chars().next() {
            None => (Kind::End, 0),
            Some('0'..='9') => (Kind::Number, run(|c| continues_name(c) || c == '.')),
            Some(first) if continues_name(first) => (Kind::Name, run(continues_name)),
            Some(_) if PAIRS.iter().any(|pair| rest.starts_with(pair)) => (Kind::Symbol, 2),
            Some(first) => (Kind::Symbol, first.len_utf8()),
        };
        let Self { offset, line, column, .. } = *self;
        let token = Token { kind, text: &rest[..length], offset, line, column };
        if kind == Kind::Number && length > limits::DIGITS {
            let message =
                format!("the number is longer than the limit of {} digits", limits::DIGITS);
            return Err(self.error(token, message));
        }
        self.pass(length);
        self.previous = std::mem::replace(&mut self.next, token);
        Ok(self.previous)
    }

    fn pass(&mut self, length: usize) {
        for letter in self.text[self.offset..][..length].chars() {
            (self.line, self.column) =
                if letter == '\n' { (self.line + 1, 1) } else { (self.line, self.column + 1) };
        }
        self.offset += length;
    }

    fn skip_space(&mut self) -> Result<(), Error> {
        loop {
            let rest = &self.text[self.offset..];
            let length = if rest.starts_with("//") {
                rest.find('\n').unwrap_or(rest.len())
            } else if let Some(comment) = rest.strip_prefix("/*") {
                let open =
                    || Error::at(self.file, self.line, self.column, "the comment never ends");
                comment.find("*/").ok_or_else(open)? + "/**/".len()
            } else {
                rest.len() - rest.trim_start().len()
            };
            if length == 0 {
                return Ok(());
            }
            self.pass(length);
        }
    }

    /// The text of the token after the next.
    pub(super) fn second(mut self) -> &'a str {
        self.advance().map_or("", |_| self.next.text)
    }

    /// Takes the next token if it is `text`.
    pub(super) fn accept(&mut self, text: &str) -> Result<bool, Error> {
        let found = self.next.text == text;
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<Token<'a>, Error> {
        if self.next.text == text {
            self.advance()
        } else {
            Err(self.expected(&format!("`{text}`")))
        }
    }

    pub(super) fn name(&mut self) -> Result<Token<'a>, Error> {
        let is_name = self.next.kind == Kind::Name && !matches!(self.next.text, "true" | "false");
        if is_name { self.advance() } else { Err(self.expected("a name")) }
    }

    /// One name or more, with commas between.
    pub(super) fn names(&mut self) -> Result<Vec<Token<'a>>, Error> {
        let mut names = vec![self.name()?];
        while self.accept(",")? {
            names.push(self.name()?);
            if names.len() > limits::STEPS {
                return Err(self.too_large());
            }
        }
        Ok(names)
    }

    /// The text from `first` up to the next token, on one line.
    pub(super) fn text_since(&self, first: Token<'_>) -> String {
        self.text[first.offset..self.next.offset].split_whitespace().collect::<Vec<_>>().join(" ")
    }

    pub(super) fn expected(&self, what: &str) -> Error {
        let found = match self.next.kind {
            Kind::End => "the end of the file".to_owned(),
            _ => format!("`{}`", text::excerpt(self.next.text)),
        };
        self.error(self.next, format!("expected {what}, found {found}"))
    }

    pub(super) fn too_large(&self) -> Error {
        let message = format!("the program is larger than the limit of {} steps", limits::STEPS);
        self.error(self.next, message)
    }

    pub(super) fn error(&self, at: Token<'_>, message: impl Into<String>) -> Error {
        Error::at(self.file, at.line, at.column, message)
    }
}
