//! Inline assembly.

use super::{Kind, Parsed, Parser};
use crate::c::ast::{Asm, ExprId, ExprKind, Stmt};

/// Instructions that change no value.
const INERT: [&str; 9] = ["", "pause", "nop", "rep", "yield", "mfence", "lfence", "sfence", "isb"];

/// Whether an instruction has a word that is no prefix, mnemonic, register, operand or number.
fn may_name_symbol(instruction: &str) -> bool {
    let is_prefix = |word: &&str| word.starts_with("rep") || *word == "lock";
    let operands = instruction.split_whitespace().skip_while(is_prefix).skip(1);
    let mut words = operands.flat_map(|it| it.split([',', '(', ')', '$', '+', '-', '*', ':']));
    words.any(|word| word.starts_with(|first: char| first != '%' && !first.is_ascii_digit()))
}

impl Parser<'_, '_> {
    pub(super) fn at_assembly(&self) -> bool {
        matches!(self.peek(), "asm" | "__asm" | "__asm__") && !self.dialect.frees(self.peek())
    }

    pub(super) fn assembly(&mut self) -> Parsed<Stmt> {
        let pos = self.pos();
        while self.token().kind == Kind::Name {
            self.advance();
        }
        self.in_parentheses(|parser| {
            let text = parser.spelled()?;
            let is_inert = text.split([' ', ';', '\n', '\t']).all(|word| INERT.contains(&word));
            let names_symbols = text.split([';', '\n']).any(may_name_symbol);
            let has_operands = parser.peek() == ":";
            let outputs = parser.section(Self::output)?;
            let inputs = parser.section(Self::input)?;
            let clobbers = parser.section(Self::spelled)?;
            let clobbers_memory = !has_operands || clobbers.iter().any(|name| name == "memory");
            let labels = parser.section(Self::own_label)?;
            Ok(Stmt::Asm(Box::new(Asm {
                outputs,
                inputs,
                clobbers_memory,
                is_inert,
                names_symbols,
                labels,
                pos,
            })))
        })
    }

    fn spelled(&mut self) -> Parsed<String> {
        self.text().map(|text| self.spelling(text))
    }

    /// Reads a colon and the list after it, if they are there.
    fn section<T>(&mut self, read: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        let mut has_more = self.accept(":") && !matches!(self.peek(), ":" | ")");
        while has_more {
            items.push(read(self)?);
            has_more = self.accept(",");
        }
        Ok(items)
    }

    /// An operand's constraint and expression.
    fn operand(&mut self) -> Parsed<(String, ExprId)> {
        if self.peek() == "[" {
            self.skip_brackets()?;
        }
        Ok((self.spelled()?, self.in_parentheses(Self::expression)?))
    }

    fn output(&mut self) -> Parsed<(ExprId, bool)> {
        let (constraint, operand) = self.operand()?;
        // GCC allows a cast that changes nothing around an output.
        let place = match self.unit[self.unit.unconverted(operand)].kind {
            ExprKind::Load(place) => place,
            _ => operand,
        };
        if !self.is_place(place) {
            return Err(self.invalid(operand, "the output cannot be assigned to"));
        }
        Ok((place, constraint.contains('+')))
    }

    fn input(&mut self) -> Parsed<ExprId> {
        let (constraint, operand) = self.operand()?;
        let is_in_memory = constraint.chars().all(|letter| "moV<>,%".contains(letter));
        let has_address = self.is_place(operand) && self.unit.bits(operand).is_none();
        if is_in_memory && has_address { self.address(operand) } else { self.rvalue(operand) }
    }
}
