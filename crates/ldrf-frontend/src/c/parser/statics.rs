//! The initial values of static objects, made independent of other objects.
//!
//! GCC lets such a value name a constant object or a compound literal. Its value is put in its place,
//! so that the order in which objects are initialised does not matter.

use super::constants::Base;
use super::{Parsed, Parser};
use crate::c::Fault;
use crate::c::ast::{Content, ExprId, ExprKind, Part};
use crate::c::types::{Integer, Type};

impl Parser<'_, '_> {
    /// The parts of the constant object that `place` lies in, and its offset in that.
    fn source_of(&mut self, place: ExprId) -> Parsed<(Vec<Part>, i64)> {
        let settled = self.settled_place(place)?;
        let found = self.place_constant(settled).and_then(|(base, offset)| {
            let parts = match base {
                Base::Variable(id) => {
                    let variable = &self.unit[id];
                    let is_constant =
                        self.unit.types.innermost(variable.ty).qualifiers() & Type::CONST != 0;
                    variable
                        .initializer
                        .clone()
                        .filter(|_| is_constant || variable.name.is_empty())?
                }
                Base::Text(text) => {
                    vec![Part {
                        offset: 0,
                        size: self.unit[text].len() as i64,
                        content: Content::Text(text),
                    }]
                }
                Base::Null => return None,
            };
            Some((parts, i32::try_from(offset).ok()?.into()))
        });
        let (parts, offset) = found.ok_or_else(|| self.not_constant(place))?;
        self.spend(parts.len() / 16)?;
        Ok((parts, offset))
    }

    fn not_constant(&self, expr: ExprId) -> Fault {
        self.invalid(expr, "the initial value of a static object is not a constant")
    }

    /// The parts that give an object the value of the aggregate `value`, from offset 0.
    pub(super) fn copied_parts(&mut self, value: ExprId) -> Parsed<Vec<Part>> {
        let place = match self.unit[value].kind {
            ExprKind::Load(place) => place,
            _ => value,
        };
        let size = self.unit.types.size(self.unit[place].ty).unwrap_or_default();
        let (parts, start) = self.source_of(place)?;
        let mut copied = Vec::new();
        for part in parts {
            let (from, to) =
                ((part.offset - start).max(0), (part.offset + part.size - start).min(size));
            let content = match part.content {
                _ if from >= to => continue,
                content if to - from == part.size || matches!(content, Content::Zero) => content,
                _ => return Err(self.not_constant(value)),
            };
            copied.push(Part { offset: from, size: to - from, content });
        }
        self.spend(copied.len()).map(|()| copied)
    }

    /// The value of the scalar `place`, which is part of a constant object.
    fn constant_in(&mut self, place: ExprId, ty: Type) -> Parsed<ExprId> {
        let ((parts, offset), pos) = (self.source_of(place)?, self.unit[place].pos);
        let (size, field) = (self.unit.types.size(ty).unwrap_or_default(), self.unit.bits(place));
        let wanted = field.map_or(8 * offset..8 * (offset + size), |field| field.bits_from(offset));
        let last = parts
            .iter()
            .rfind(|part| part.bits().start < wanted.end && wanted.start < part.bits().end);
        let covers =
            |part: &Part| part.bits().start <= wanted.start && wanted.end <= part.bits().end;
        let known = match last.map(|part| (part, part.content)) {
            None => Some(0),
            Some((part, _)) if !covers(part) => None,
            Some((_, Content::Zero)) => Some(0),
            Some((part, Content::Value(value)))
                if part.bits() == wanted && self.unit[value].ty == ty =>
            {
                return self.settled(value);
            }
            Some((part, Content::BitField(value, field))) if part.bits() == wanted => {
                let is_signed = self.unit[place].ty.as_integer().is_some_and(|ty| ty.is_signed());
                let unused = 128 - u32::from(field.width);
                self.unit.constant(value).map(|value| match is_signed {
                    true => value << unused >> unused,
                    false => ((value as u128) << unused >> unused) as i128,
                })
            }
            Some((part, Content::Text(text))) if field.is_none() && ty.as_integer().is_some() => {
                let bytes = self.unit[text]
                    .iter()
                    .skip((offset - part.offset) as usize)
                    .take(size as usize);
                Some(bytes.rev().fold(0, |high, low| high << 8 | i128::from(*low)))
            }
            Some(_) => None,
        };
        let Some(value) = known else { return self.node(ExprKind::Unknown, ty, pos) };
        let integer = ty.as_integer().unwrap_or(Integer::Int);
        let value = self.integer(integer.wrap(value), Type::integer(integer), pos)?;
        self.convert(value, ty)
    }

    fn settled_place(&mut self, place: ExprId) -> Parsed<ExprId> {
        let kind = match self.unit[place].kind {
            _ if !self.unit[place].traits.reads && !self.unit[place].traits.calls => {
                return Ok(place);
            }
            ExprKind::Deref(pointer) => ExprKind::Deref(self.settled(pointer)?),
            ExprKind::Member { base, offset, bits, field } => {
                ExprKind::Member { base: self.settled_place(base)?, offset, bits, field }
            }
            _ => return Err(self.not_constant(place)),
        };
        self.node(kind, self.unit[place].ty, self.unit[place].pos)
    }

    /// The scalar `value` as an expression that reads no memory and calls nothing.
    pub(super) fn settled(&mut self, value: ExprId) -> Parsed<ExprId> {
        let (ty, pos, traits) =
            (self.unit[value].ty, self.unit[value].pos, self.unit[value].traits);
        let kind = match self.unit[value].kind {
            ExprKind::Integer(_) => return Ok(value),
            ExprKind::Load(place) => return self.constant_in(place, ty),
            ExprKind::Address(place) => ExprKind::Address(self.settled_place(place)?),
            ExprKind::Convert(operand) => ExprKind::Convert(self.settled(operand)?),
            ExprKind::Not(operand) => ExprKind::Not(self.settled(operand)?),
            ExprKind::Binary(op, a, b) => ExprKind::Binary(op, self.settled(a)?, self.settled(b)?),
            ExprKind::Compare(op, a, b) => {
                ExprKind::Compare(op, self.settled(a)?, self.settled(b)?)
            }
            ExprKind::Offset { pointer, index, scale } => ExprKind::Offset {
                pointer: self.settled(pointer)?,
                index: self.settled(index)?,
                scale,
            },
            ExprKind::Difference { left, right, scale } => ExprKind::Difference {
                left: self.settled(left)?,
                right: self.settled(right)?,
                scale,
            },
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                let decisive = matches!(self.unit[value].kind, ExprKind::Or(..));
                let left = self.settled(left)?;
                let is_decided =
                    self.unit.constant(left).is_some_and(|left| (left != 0) == decisive);
                let right = if is_decided { left } else { self.settled(right)? };
                if decisive { ExprKind::Or(left, right) } else { ExprKind::And(left, right) }
            }
            ExprKind::Choice(condition, first, second) => {
                let condition = self.settled(condition)?;
                match self.unit.constant(condition) {
                    Some(value) => return self.settled(if value != 0 { first } else { second }),
                    None => {
                        ExprKind::Choice(condition, self.settled(first)?, self.settled(second)?)
                    }
                }
            }
            _ if traits.writes => return Err(self.not_constant(value)),
            ExprKind::LabelAddress(_) => return Ok(value),
            _ => {
                return self
                    .reduced(value)
                    .map(Ok)
                    .unwrap_or_else(|| self.node(ExprKind::Unknown, ty, pos));
            }
        };
        let rebuilt = self.node(kind, ty, pos)?;
        let is_address = self.unit.types.pointee(ty).is_some();
        match self.reduced(rebuilt) {
            Some(constant) => Ok(constant),
            None if is_address || ty.as_integer().is_some() => Ok(rebuilt),
            None => self.node(ExprKind::Unknown, ty, pos),
        }
    }

    /// The number `value` as one node, if it is a constant.
    fn reduced(&mut self, value: ExprId) -> Option<ExprId> {
        let (ty, pos) = (self.unit[value].ty, self.unit[value].pos);
        let number = self.is_number(ty).then(|| self.evaluate(value))??;
        self.number_node(number, ty, pos).ok()
    }
}
