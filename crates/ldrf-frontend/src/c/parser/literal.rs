//! Numbers, characters and strings.

use super::{Kind, Parsed, Parser};
use crate::c::ast::{ExprId, ExprKind};
use crate::c::types::{self, Integer, Length, Type};
use crate::text;

/// The value and type of an integer constant.
fn integer(text: &str) -> Option<(i128, Integer)> {
    use Integer::{Int, Long, LongLong, Unsigned, UnsignedLong, UnsignedLongLong};
    let digits = text.trim_end_matches(['u', 'l']);
    let suffix = &text[digits.len()..];
    let (radix, digits) = match digits.as_bytes() {
        [b'0', b'x', ..] => (16, &digits[2..]),
        [b'0', b'b', ..] => (2, &digits[2..]),
        [b'0', ..] => (8, digits),
        _ => (10, digits),
    };
    let value = i128::from(u64::from_str_radix(digits, radix).ok()?);
    let least = [Int, Long, LongLong].get(suffix.matches('l').count()).copied()?;
    let is_allowed = |ty: &Integer| match suffix.contains('u') {
        true => !ty.is_signed(),
        false => ty.is_signed() || radix != 10,
    };
    let types = [Int, Unsigned, Long, UnsignedLong, LongLong, UnsignedLongLong].into_iter();
    types.filter(is_allowed).find(|ty| *ty >= least && ty.contains(value)).map(|ty| (value, ty))
}

/// The type of a quoted literal's elements, and what is between its quotes.
fn unquote(text: &str) -> (Integer, &str) {
    let (prefix, quoted) = text.split_at(text.find(['"', '\'']).unwrap_or_default());
    let element = match prefix {
        "L" => Integer::Int,
        "u" => Integer::UnsignedShort,
        "U" => Integer::Unsigned,
        _ => Integer::Char,
    };
    (element, &quoted[1..quoted.len() - 1])
}

/// The values of the characters in `text`, with `None` for one that depends on an encoding.
fn characters(text: &str) -> Vec<Option<u32>> {
    let (mut letters, mut values) = (text.chars().peekable(), Vec::new());
    while let Some(letter) = letters.next() {
        let (radix, length, mut value) = match (letter == '\\').then(|| letters.next()).flatten() {
            None => (0, 0, letter.is_ascii().then_some(letter as u32)),
            Some('x') => (16, usize::MAX, Some(0)),
            Some(digit @ '0'..='7') => (8, 2, digit.to_digit(8)),
            Some('u' | 'U') => (0, 0, None),
            Some(escaped) => {
                let known = "abtnvfr".find(escaped).map(|index| 7 + index as u32);
                (
                    0,
                    0,
                    known.or(Some(if matches!(escaped, 'e' | 'E') { 27 } else { escaped as u32 })),
                )
            }
        };
        for _ in 0..length {
            let Some(digit) = letters.next_if(|digit| digit.is_digit(radix)) else { break };
            value =
                value.zip(digit.to_digit(radix)).map(|(high, low)| high.wrapping_mul(radix) + low);
        }
        values.push(value);
    }
    values
}

impl Parser<'_, '_> {
    pub(super) fn number(&mut self) -> Parsed<ExprId> {
        let (pos, text) = (self.pos(), self.peek().to_ascii_lowercase());
        let exponent = if text.starts_with("0x") { 'p' } else { 'e' };
        let node = if let Some((value, ty)) = integer(&text) {
            self.integer(value, Type::integer(ty), pos)
        } else if text.contains(['.', exponent]) {
            let ty = self.unit.types.intern(types::Kind::Unmodelled(
                crate::c::types::Unmodelled::Real(crate::c::types::Real::Double),
            ));
            self.node(ExprKind::Unknown, ty, pos)
        } else {
            Err(self.fault(format!(
                "`{}` is not an integer that fits a type",
                text::excerpt(self.peek())
            )))
        };
        self.advance();
        node
    }

    pub(super) fn character(&mut self) -> Parsed<ExprId> {
        let pos = self.pos();
        let (element, text) = unquote(self.advance());
        let ty = if element == Integer::Char { Type::INT } else { Type::integer(element) };
        match characters(text)[..] {
            [Some(value)] => self.integer(element.wrap(value.into()), ty, pos),
            _ => self.node(ExprKind::Unknown, ty, pos),
        }
    }

    /// Reads adjacent string literals.
    pub(super) fn string(&mut self) -> Parsed<ExprId> {
        let (pos, mut element, mut values) = (self.pos(), Integer::Char, Vec::new());
        while self.token().kind == Kind::String {
            let (ty, text) = unquote(self.advance());
            element = element.max(ty);
            values.extend(characters(text));
        }
        let length = match values.contains(&None) {
            true => Length::Unspecified,
            false => Length::Fixed(values.len() as i64 + 1),
        };
        let ty = self.unit.types.intern(types::Kind::Array(Type::integer(element), length));
        self.text_node(values.iter().map(|value| value.unwrap_or(1) as u8).collect(), ty, pos)
    }
    pub(super) fn text_node(
        &mut self,
        bytes: Vec<u8>,
        ty: Type,
        pos: crate::c::Pos,
    ) -> Parsed<ExprId> {
        self.unit.texts.push(bytes.into());
        self.node(ExprKind::Text(crate::c::ast::TextId(self.unit.texts.len() as u32 - 1)), ty, pos)
    }

    /// What the tokens from `start` to `end` say, for a report.
    pub(super) fn source_text(&self, start: usize, end: usize) -> String {
        const LENGTH: usize = 200;
        let mut text = String::new();
        for index in start..end {
            if text.len() > LENGTH {
                return text + " ...";
            }
            if index > start && self.tokens[index - 1].end < self.tokens[index].start {
                text.push(' ');
            }
            text.extend(self.text_at(index).chars().take(LENGTH));
        }
        text
    }

    /// What the string literal at `index` says, for a report.
    pub(super) fn quoted_text(&self, index: usize) -> Option<String> {
        let is_string = self.tokens.get(index)?.kind == Kind::String;
        is_string
            .then(|| unquote(self.text_at(index)).1.replace("\\\"", "\"").replace("\\\\", "\\"))
    }
}
