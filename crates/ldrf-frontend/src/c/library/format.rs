//! The formats of `printf` and `scanf`.

use super::Library;
use super::table::{Arguments, Direction};
use crate::ir::{
    Access, Argument, Builder, Content, Expr, Extent, Instr, Mode, Object, Provenance, Scalar,
    Shape, Sort,
};

/// The letter that takes each argument of a `printf` format, unless it numbers them.
fn conversions(format: &[u8]) -> Option<Vec<u8>> {
    // The other bytes of wide characters are zeros.
    let (mut letters, mut rest) = (Vec::new(), format.iter().copied().filter(|byte| *byte != 0));
    while rest.any(|byte| byte == b'%') {
        for byte in rest.by_ref() {
            match byte {
                b'$' => return None,
                b'*' => letters.push(b'd'),
                b'%' | b'm' => break,
                _ if b"-+ #'I.hlqLjzZt".contains(&byte) || byte.is_ascii_digit() => {}
                _ => {
                    letters.push(byte);
                    break;
                }
            }
        }
    }
    Some(letters)
}

pub(super) fn may_print_count(object: &Object) -> bool {
    let Content::Text(text) = &object.content else { return false };
    !object.is_internal
        && conversions(text).map_or(text.contains(&b'n'), |letters| letters.contains(&b'n'))
}

impl Library<'_> {
    /// The effects of a `format` on the arguments after it.
    pub(super) fn format(
        &self,
        code: &mut Builder,
        name: &str,
        (direction, passing): (Direction, Arguments),
        format: &Expr,
        rest: &[Argument],
    ) {
        let listed;
        let rest = match (passing, rest.first()) {
            (Arguments::InList, Some(list)) => {
                let all = Access::new(
                    list.value.clone(),
                    Scalar::Bytes(Extent::Exactly(code.word.size())),
                )
                .load();
                let any = Expr::derived(
                    code.word.range(),
                    "a variable argument",
                    Provenance::Operands,
                    vec![all],
                );
                listed = [Argument::new(code.snapshot(any, Sort::Address), Sort::Address)];
                &listed
            }
            _ => rest,
        };
        let text = self.text(format);
        let letters = text.and_then(conversions);
        code.push(Instr::Touch(
            Access::new(format.clone(), Scalar::Bytes(Extent::String)),
            Mode::Read,
        ));
        for (index, argument) in rest.iter().enumerate() {
            let may_be = |wanted: u8| match (&letters, passing) {
                (Some(letters), Arguments::Follow) => letters.get(index) == Some(&wanted),
                (Some(letters), Arguments::InList) => letters.contains(&wanted),
                (None, _) => {
                    wanted == b's' || wanted == b'n' && self.prints_counts || text.is_some()
                }
            };
            let may_be_text = match direction {
                Direction::Print => may_be(b's') || may_be(b'S'),
                Direction::Scan => text.and_then(scanned).is_none_or(|letters| {
                    letters.get(index).is_none_or(|it| b"cCsS[".contains(it))
                }),
            };
            let size = match argument.pointee.as_deref() {
                Some(Shape::Scalar(scalar)) if scalar.max_size() > 1 && !may_be_text => {
                    Extent::AtMost(scalar.max_size())
                }
                _ => Extent::String,
            };
            let target = argument.bytes(size);
            let written =
                |provenance| Expr::unknown((0, 1), format!("what `{name}` writes"), provenance);
            // An address that is printed as a number may be read back.
            let is_word = code.int_of(argument.sort).bits >= code.word.bits;
            if direction == Direction::Print
                && is_word
                && (argument.sort != Sort::Address || b"pxXudio".iter().any(|it| may_be(*it)))
            {
                code.push(Instr::Escape(argument.value.clone()));
            }
            match direction {
                _ if argument.sort != Sort::Address => {}
                Direction::Scan
                    if may_be_text && text.is_some() && passing == Arguments::Follow =>
                {
                    code.push(Instr::Store(target, written(Provenance::Foreign)))
                }
                Direction::Scan => code.push(Instr::Store(target, written(Provenance::Number))),
                Direction::Print if may_be(b'n') => {
                    code.push(Instr::Store(target, written(Provenance::None)))
                }
                Direction::Print if may_be(b's') || may_be(b'S') => {
                    code.push(Instr::Touch(target, Mode::Read))
                }
                Direction::Print => {}
            }
        }
        if text.is_none() && direction == Direction::Print && !self.prints_counts {
            code.assuming("a format that is no string literal has no %n");
        }
    }
}

/// The letter that takes each argument of a `scanf` format, unless it numbers them.
fn scanned(format: &[u8]) -> Option<Vec<u8>> {
    let (mut letters, mut rest) = (Vec::new(), format.iter().copied().filter(|byte| *byte != 0));
    while rest.any(|byte| byte == b'%') {
        let mut is_stored = true;
        let letter = rest.find(|byte| {
            is_stored &= *byte != b'*';
            !b"*'mhlqLjzt".contains(byte) && !byte.is_ascii_digit()
        })?;
        match letter {
            b'$' => return None,
            b'%' => continue,
            b'[' => {
                // The first character of a set may be its closing bracket.
                rest.find(|byte| *byte != b'^');
                rest.find(|byte| *byte == b']');
            }
            _ => {}
        }
        letters.extend(is_stored.then_some(letter));
    }
    Some(letters)
}
