//! Sizes and alignments, with the lengths that are computed at run time.
//!
//! Reading such a length leaves the assignment of its hidden variable in [`Parser::lengths`]. The
//! declaration or expression that holds the type takes it from there.

use ldrf_core::BinOp;

use super::attributes::BIGGEST_ALIGNMENT;
use super::{Parsed, Parser};
use crate::c::ast::{ExprId, ExprKind, Stmt, Storage};
use crate::c::types::{Kind, Length, MAX_SIZE, Type, Unmodelled};
use crate::c::{Fault, Pos};
use crate::limits;

impl Parser<'_, '_> {
    pub(super) fn size_type(&self) -> Type {
        Type::integer(self.unit.types.size_type())
    }

    /// Reads the length of an array.
    pub(super) fn length(&mut self) -> Parsed<Length> {
        let (pos, ty) = (self.pos(), self.size_type());
        if self.peek() == "]" {
            return Ok(Length::Unspecified);
        }
        let length = if self.second() == "]" && self.accept("*") {
            self.node(ExprKind::Unknown, ty, pos)?
        } else {
            self.assignment_value()?
        };
        if !self.is_integral(self.unit[length].ty) {
            return Err(self.fault("the length of an array is not an integer"));
        }
        match self.integer_constant(length) {
            Some(..0) => Err(self.fault("the length of an array is negative")),
            Some(length) => Ok(Length::Fixed(length.min(MAX_SIZE.into()) as i64)),
            None => {
                let variable = self.new_variable("", ty, pos, Storage::Automatic);
                let target = self.variable_node(variable, pos)?;
                let assignment = self.assign(target, length)?;
                self.lengths.push(assignment);
                Ok(Length::Variable(variable))
            }
        }
    }

    /// Turns the lengths from `first` on into statements.
    pub(super) fn compute_lengths(
        &mut self,
        first: usize,
        statements: &mut Vec<Stmt>,
    ) -> Parsed<()> {
        if let Some(length) = self.lengths.get(first).filter(|_| self.function.is_none()) {
            return Err(self.invalid(*length, "outside a function, a length must be a constant"));
        }
        statements.extend(self.lengths.drain(first..).map(Stmt::Expr));
        Ok(())
    }

    /// `value`, after the lengths from `first` on.
    pub(super) fn after_lengths(&mut self, first: usize, value: ExprId) -> Parsed<ExprId> {
        let lengths = self.lengths.split_off(first);
        lengths.into_iter().rev().try_fold(value, |value, length| self.comma(length, value))
    }

    /// The types that `ty` is an array of, or with `through_pointers` also points to, from itself on.
    fn derived_from(&self, ty: Type, through_pointers: bool) -> impl Iterator<Item = &Kind> {
        let types = &self.unit.types;
        let kinds = std::iter::successors(Some(types.kind(ty)), move |kind| match kind {
            Kind::Array(inner, _) => Some(types.kind(*inner)),
            Kind::Pointer(inner) if through_pointers => Some(types.kind(*inner)),
            _ => None,
        });
        kinds.take(limits::NESTING)
    }

    pub(super) fn dimensions(&self, ty: Type) -> usize {
        self.derived_from(ty, false).filter(|kind| matches!(kind, Kind::Array(..))).count()
    }

    pub(super) fn has_variable_size(&self, ty: Type) -> bool {
        self.derived_from(ty, false).any(|kind| matches!(kind, Kind::Array(_, Length::Variable(_))))
    }

    /// Reads the operand of `sizeof` or `typeof`, which is evaluated only if its type has a variable
    /// length. Then it joins the lengths.
    pub(super) fn measured(
        &mut self,
        through_pointers: bool,
        read: impl FnOnce(&mut Self) -> Parsed<ExprId>,
    ) -> Parsed<ExprId> {
        let first_assertion = self.unit.assertions.len();
        let operand = self.outside_initializer(read)?;
        let is_variable = |kind: &Kind| matches!(kind, Kind::Array(_, Length::Variable(_)));
        if !self.derived_from(self.unit[operand].ty, through_pointers).any(is_variable) {
            self.withdraw_assertions(first_assertion);
        } else if self.has_effects(operand) {
            let value = self.rvalue(operand)?;
            self.lengths.push(value);
        }
        Ok(operand)
    }

    pub(super) fn size_of(&mut self, mut ty: Type, pos: Pos) -> Parsed<ExprId> {
        let mut factors = Vec::new();
        while self.unit.types.size(ty).is_none() {
            let factor;
            (ty, factor) = match *self.unit.types.kind(ty) {
                Kind::Array(element, Length::Fixed(length)) => {
                    (element, self.integer(length.into(), self.size_type(), pos)?)
                }
                Kind::Array(element, Length::Variable(length)) => {
                    (element, self.variable_node(length, pos)?)
                }
                _ => return Err(Fault::new(pos, "the type is incomplete, so it has no size")),
            };
            factors.push(factor);
        }
        let size = self.unit.types.size(ty).unwrap_or_default();
        let size =
            self.integer(self.unit.types.size_type().wrap(size.into()), self.size_type(), pos)?;
        factors.into_iter().try_fold(size, |size, factor| self.arithmetic(BinOp::Mul, factor, size))
    }

    /// What `_Alignof` gives for a type, or `__alignof__`, which `is_preferred`.
    pub(super) fn alignment_of(&self, ty: Type, is_preferred: bool) -> Parsed<i64> {
        let types = &self.unit.types;
        let element = types.innermost(ty);
        let layout = types.layout(ty).or(types.layout(element));
        let layout = layout.ok_or_else(|| self.fault("the type is incomplete"))?;
        let scalar = match *types.kind(element) {
            Kind::Unmodelled(Unmodelled::Complex(part)) => part,
            _ => element,
        };
        Ok(match is_preferred {
            _ if layout.is_requested => layout.align,
            // On i386, these are aligned better by themselves than as fields.
            true if self.is_number(scalar) && types.size(scalar) == Some(8) => layout.align.max(8),
            true => layout.align,
            false => layout.align.min(BIGGEST_ALIGNMENT),
        })
    }

    /// What `__alignof__` gives for an expression.
    pub(super) fn alignment_of_object(&self, object: ExprId) -> Parsed<i64> {
        match self.unit[object].kind {
            ExprKind::Member { field: Some(field), .. } => Ok(self.unit.types.field(field).align),
            ExprKind::Variable(id) if self.alignments.contains_key(&id) => Ok(self.alignments[&id]),
            _ => self.alignment_of(self.unit[object].ty, true),
        }
    }
}
