//! Numbers, characters and strings.

use super::constants::Number;
use super::{Kind, Parsed, Parser};
use crate::c::Pos;
use crate::c::ast::{ExprId, ExprKind, TextId};
use crate::c::types::{self, Integer, Length, Real, Type, Unmodelled};
use crate::text;

/// The value of an integer constant without a suffix, in lower case.
pub(super) fn integer_value(digits: &str) -> Option<u64> {
    let (radix, digits) = match digits.as_bytes() {
        [b'0', b'x', ..] => (16, &digits[2..]),
        [b'0', b'b', ..] => (2, &digits[2..]),
        [b'0', ..] => (8, digits),
        _ => (10, digits),
    };
    u64::from_str_radix(digits, radix).ok()
}

/// The digits and the type of a floating constant, in lower case.
fn floating(text: &str) -> (&str, Real) {
    #[rustfmt::skip]
    const SUFFIXES: [(&str, Real); 14] = [
        ("f16", Real::Float16), ("f32", Real::Float32), ("f64", Real::Float64), ("f128", Real::Float128),
        ("f32x", Real::Float32x), ("f64x", Real::Float64x), ("df", Real::Decimal32),
        ("dd", Real::Decimal64), ("dl", Real::Decimal128), ("f", Real::Float), ("d", Real::Double),
        ("l", Real::LongDouble), ("w", Real::LongDouble), ("q", Real::Float128),
    ];
    let split = |(suffix, real): &(&str, Real)| Some((text.strip_suffix(suffix)?, *real));
    SUFFIXES.iter().find_map(split).unwrap_or((text, Real::Double))
}

/// The value of a hexadecimal floating constant, if a `double` holds it exactly.
fn hexadecimal(text: &str) -> Option<f64> {
    let (digits, exponent) = text.strip_prefix("0x")?.split_once('p')?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mantissa = u64::from_str_radix(&[whole, fraction].concat(), 16)
        .ok()
        .filter(|value| *value < 1 << 53)?;
    let exponent = exponent.parse::<i64>().ok()?.saturating_sub(4 * fraction.len() as i64);
    let scale = (-900..900)
        .contains(&exponent)
        .then(|| f64::from_bits(((1023 + exponent) as u64) << 52))?;
    Some(mantissa as f64 * scale)
}

/// A quoted literal's prefix, and what is between its quotes.
fn unquote(text: &str) -> (&str, &str) {
    let (prefix, quoted) = text.split_at(text.find(['"', '\'']).unwrap_or_default());
    (prefix, &quoted[1..quoted.len() - 1])
}

/// Adds the elements that `text` stands for, where each has `size` bytes.
fn encode(text: &str, size: i64, elements: &mut Vec<u32>) {
    let mut letters = text.chars().peekable();
    while let Some(letter) = letters.next() {
        let escaped = (letter == '\\').then(|| letters.next()).flatten();
        let (radix, length, mut value) = match escaped {
            None => (0, 0, letter.into()),
            Some('x') => (16, usize::MAX, 0),
            Some('u') => (16, 4, 0),
            Some('U') => (16, 8, 0),
            Some(digit @ '0'..='7') => (8, 2, u32::from(digit) - u32::from('0')),
            Some('e' | 'E') => (0, 0, 27),
            Some(other) => (0, 0, "abtnvfr".find(other).map_or(other.into(), |at| 7 + at as u32)),
        };
        for _ in 0..length {
            let Some(digit) = letters.next_if(|digit| digit.is_digit(radix)) else { break };
            value = value.wrapping_mul(radix) + digit.to_digit(radix).unwrap_or_default();
        }
        let character = char::from_u32(value).filter(|_| !matches!(escaped, Some('x' | '0'..='7')));
        match (character, size) {
            (Some(letter), _) if text::stray_byte(letter).is_some() => {
                elements.extend(text::stray_byte(letter).map(u32::from))
            }
            (Some(letter), 1) => {
                elements.extend(letter.encode_utf8(&mut [0; 4]).bytes().map(u32::from))
            }
            (Some(letter), 2) => elements
                .extend(letter.encode_utf16(&mut [0; 2]).iter().map(|unit| u32::from(*unit))),
            _ => elements.push(value),
        }
    }
}

impl Parser<'_, '_> {
    pub(super) fn number_node(&mut self, number: Number, ty: Type, pos: Pos) -> Parsed<ExprId> {
        if let (Number::Integer(value), Some(_)) = (number, ty.as_integer()) {
            return self.integer(value, ty, pos);
        }
        let node = self.node(ExprKind::Unknown, ty, pos)?;
        self.literals.insert(node, number);
        Ok(node)
    }

    pub(super) fn number(&mut self) -> Parsed<ExprId> {
        let (pos, written) = (self.pos(), self.peek().to_ascii_lowercase());
        let text = written.replace(['i', 'j', '\''], "");
        let exponent = if text.starts_with("0x") { 'p' } else { 'e' };
        let (number, ty) = if text.contains(['.', exponent]) {
            let (digits, real) = floating(&text);
            let ty = self.real(real);
            let value = match real {
                _ if exponent == 'p' => hexadecimal(digits),
                Real::Float | Real::Float32 => digits.parse::<f32>().ok().map(f64::from),
                _ => digits.parse().ok(),
            };
            // A short whole number is the same in every type that is at least as wide as `double`.
            let is_exact = |value: &f64| {
                digits.len() <= 15
                    && value.fract() == 0.0
                    && (1.0..1e15).contains(value)
                    && real > Real::Double
            };
            (value.filter(is_exact).map(Number::Real).or_else(|| self.rounded(value?, ty)), ty)
        } else {
            let found =
                self.integer_literal(&text).map(|(value, ty)| (Some(Number::Integer(value)), ty));
            found.ok_or_else(|| {
                self.fault(format!(
                    "`{}` is not an integer that fits a type",
                    text::excerpt(self.peek())
                ))
            })?
        };
        self.advance();
        match number {
            _ if written.contains(['i', 'j']) => {
                let ty = self.unmodelled(Unmodelled::Complex(ty));
                self.node(ExprKind::Unknown, ty, pos)
            }
            Some(number) => self.number_node(number, ty, pos),
            None => self.node(ExprKind::Unknown, ty, pos),
        }
    }

    fn integer_literal(&mut self, text: &str) -> Option<(i128, Type)> {
        use Integer::{Int, LongLong, Unsigned, UnsignedLongLong};
        let digits = text.trim_end_matches(['u', 'l']);
        let (value, suffix) = (i128::from(integer_value(digits)?), &text[digits.len()..]);
        let (long, unsigned_long) = (self.unit.types.long(), self.unit.types.unsigned_long());
        let least = [Int, long, LongLong].get(suffix.matches('l').count()).copied()?;
        let is_allowed = |ty: &Integer| match suffix.contains('u') {
            true => !ty.is_signed(),
            false => {
                ty.is_signed() || digits.starts_with('0') || self.dialect.is_c89 && *ty >= long
            }
        };
        let types = [Int, Unsigned, long, unsigned_long, LongLong, UnsignedLongLong].into_iter();
        Some(match types.filter(is_allowed).find(|ty| *ty >= least && ty.contains(value)) {
            Some(ty) => (value, Type::integer(ty)),
            // GCC takes the widest signed type that the machine has.
            None if long.size() == 4 => (LongLong.wrap(value), Type::integer(LongLong)),
            None => (value, self.unmodelled(Unmodelled::Int128)),
        })
    }

    /// The type of the elements of a literal with this prefix.
    fn element_type(&self, prefix: &str) -> Integer {
        match prefix {
            "L" => self.dialect.wide_char(),
            "u" => Integer::UnsignedShort,
            "U" => Integer::Unsigned,
            _ => self.dialect.char(),
        }
    }

    pub(super) fn character(&mut self) -> Parsed<ExprId> {
        let (pos, (prefix, text)) = (self.pos(), unquote(self.peek()));
        let element =
            if prefix == "u8" { Integer::UnsignedChar } else { self.element_type(prefix) };
        let mut elements = Vec::new();
        encode(text, element.size(), &mut elements);
        let value = match elements[..] {
            [] => return Err(self.fault("syntax error: an empty character constant")),
            [_, _, ..] if prefix.is_empty() => Integer::Int
                .wrap(elements.iter().fold(0, |high, low| high << 8 | low & 0xff).into()),
            [.., last] => element.wrap(last.into()),
        };
        self.advance();
        self.integer(value, if prefix.is_empty() { Type::INT } else { Type::integer(element) }, pos)
    }

    /// Reads adjacent string literals, and returns also the type of their elements.
    fn strings(&mut self) -> Parsed<(TextId, Integer)> {
        let mut pieces = Vec::new();
        while self.token().kind == Kind::String {
            pieces.push(unquote(self.advance()));
        }
        let prefix =
            pieces.iter().map(|piece| piece.0).max().ok_or_else(|| self.expected("a string"))?;
        let (element, mut elements) = (self.element_type(prefix), Vec::new());
        pieces.iter().for_each(|piece| encode(piece.1, element.size(), &mut elements));
        let bytes = |value: u32| value.to_le_bytes().into_iter().take(element.size() as usize);
        Ok((self.new_text(elements.into_iter().chain([0]).flat_map(bytes).collect()), element))
    }

    fn new_text(&mut self, bytes: Box<[u8]>) -> TextId {
        self.unit.texts.push(bytes);
        TextId(self.unit.texts.len() as u32 - 1)
    }

    /// Reads a string that is no expression.
    pub(super) fn text(&mut self) -> Parsed<TextId> {
        self.strings().map(|(text, _)| text)
    }

    pub(super) fn spelling(&self, text: TextId) -> String {
        String::from_utf8_lossy(&self.unit[text]).trim_end_matches('\0').to_owned()
    }

    pub(super) fn string(&mut self) -> Parsed<ExprId> {
        let (pos, (text, element)) = (self.pos(), self.strings()?);
        self.text_node(text, Type::integer(element), pos)
    }

    /// A constant string that the compiler provides.
    pub(super) fn plain_text(&mut self, text: &str, pos: Pos) -> Parsed<ExprId> {
        self.spend(text.len() / 64)?;
        let text = self.new_text(text.bytes().chain([0]).collect());
        self.text_node(text, Type::integer(self.dialect.char()).qualified(Type::CONST), pos)
    }

    /// `__func__`.
    pub(super) fn function_text(&mut self, pos: Pos) -> Parsed<ExprId> {
        self.plain_text(
            self.function.as_ref().map_or("", |definition| self.unit[definition.id].name),
            pos,
        )
    }

    fn text_node(&mut self, text: TextId, element: Type, pos: Pos) -> Parsed<ExprId> {
        let length = self.unit[text].len() as i64 / self.unit.types.size(element).unwrap_or(1);
        let ty = self.unit.types.intern(types::Kind::Array(element, Length::Fixed(length)));
        self.node(ExprKind::Text(text), ty, pos)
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
            text.extend(self.text_at(index).chars().map(text::legible).take(LENGTH));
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
