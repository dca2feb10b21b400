//! Building the operators: their types, their implicit conversions, and their values if constant.

use ldrf_core::{BinOp, Comparison};
use smallvec::{SmallVec, smallvec};

use super::{Parsed, Parser};
use crate::c::arithmetic;
use crate::c::ast::{ExprId, ExprKind, Update, Yields};
use crate::c::types::{Integer, Kind, Type};

impl Parser<'_, '_> {
    pub(super) fn not(&mut self, operand: ExprId) -> Parsed<ExprId> {
        let (operand, pos) = (self.scalar(operand)?, self.unit[operand].pos);
        match self.unit.constant(operand) {
            Some(value) => self.integer((value == 0).into(), Type::INT, pos),
            None => self.node(ExprKind::Not(operand), Type::INT, pos),
        }
    }

    /// `+`, `-` or `~` before `operand`.
    pub(super) fn sign(&mut self, symbol: &str, operand: ExprId) -> Parsed<ExprId> {
        let operand = self.scalar(operand)?;
        let ty = self.common_type(self.unit[operand].ty, Type::INT);
        let operand = self.convert(operand, ty)?;
        let minuend = match symbol {
            "+" => return Ok(operand),
            "-" => 0,
            _ => -1,
        };
        let minuend = self.integer(minuend, Type::INT, self.unit[operand].pos)?;
        self.arithmetic(BinOp::Sub, minuend, operand)
    }

    /// `||` if the left operand decides when it is `decisive`, which is true, and otherwise `&&`.
    pub(super) fn logical(
        &mut self,
        left: ExprId,
        decisive: bool,
        right: ExprId,
    ) -> Parsed<ExprId> {
        let (left, right, pos) = (self.scalar(left)?, self.scalar(right)?, self.unit[left].pos);
        let [first, second] =
            [left, right].map(|operand| self.unit.constant(operand).map(|value| value != 0));
        match (first, second) {
            (Some(first), _) if first == decisive && !self.unit[right].traits.has_labels => {
                self.integer(first.into(), Type::INT, pos)
            }
            (Some(_), Some(second)) => self.integer(second.into(), Type::INT, pos),
            _ if decisive => self.node(ExprKind::Or(left, right), Type::INT, pos),
            _ => self.node(ExprKind::And(left, right), Type::INT, pos),
        }
    }

    /// The type of the usual arithmetic conversions. A thread's handle counts as an integer.
    pub(super) fn common_type(&self, left: Type, right: Type) -> Type {
        let rank = |ty: Type| match self.unit.types.kind(ty) {
            Kind::Unmodelled(_) => self.unit.types.size(ty),
            _ => None,
        };
        let integer = |ty: Type| ty.as_integer().unwrap_or(Integer::UnsignedLong);
        match (rank(left), rank(right)) {
            (None, None) => Type::integer(integer(left).common(integer(right))),
            (first, second) => if first >= second { left } else { right }.unqualified(),
        }
    }

    fn operation_type(&self, op: BinOp, left: Type, right: Type) -> Type {
        self.common_type(
            left,
            if matches!(op, BinOp::Shl | BinOp::Shr) { Type::INT } else { right },
        )
    }

    /// The right operand of `op`, converted for an operation in `ty`.
    fn right_operand(&mut self, op: BinOp, operand: ExprId, ty: Type) -> Parsed<ExprId> {
        let is_distance =
            matches!(op, BinOp::Shl | BinOp::Shr) && self.unit[operand].ty.as_integer().is_some();
        if is_distance { Ok(operand) } else { self.convert(operand, ty) }
    }

    pub(super) fn arithmetic(&mut self, op: BinOp, left: ExprId, right: ExprId) -> Parsed<ExprId> {
        let (left, right, pos) = (self.scalar(left)?, self.scalar(right)?, self.unit[left].pos);
        let [first, second] =
            [left, right].map(|operand| self.unit.types.pointee(self.unit[operand].ty));
        match (op, first, second) {
            (BinOp::Add | BinOp::Sub, Some(target), None) => {
                return self.offset(left, op, right, target);
            }
            (BinOp::Add, None, Some(target)) => return self.offset(right, op, left, target),
            (BinOp::Sub, Some(target), Some(_)) => {
                let scale = self
                    .unit
                    .types
                    .size(target)
                    .ok_or_else(|| self.fault("the size is not constant"))?;
                return self.node(
                    ExprKind::Difference { left, right, scale },
                    Type::integer(Integer::Long),
                    pos,
                );
            }
            _ => {}
        }
        let ty = self.operation_type(op, self.unit[left].ty, self.unit[right].ty);
        let (left, right) = (self.convert(left, ty)?, self.right_operand(op, right, ty)?);
        let operands = self.unit.constant(left).zip(self.unit.constant(right)).zip(ty.as_integer());
        match operands.and_then(|((left, right), ty)| arithmetic::fold(op, ty, left, right)) {
            Some(value) => self.integer(value, ty, pos),
            None => self.node(ExprKind::Binary(op, left, right), ty, pos),
        }
    }

    fn offset(
        &mut self,
        pointer: ExprId,
        op: BinOp,
        index: ExprId,
        target: Type,
    ) -> Parsed<ExprId> {
        self.note_subscript(index);
        let scale = self
            .unit
            .types
            .size(target)
            .map(|size| if op == BinOp::Sub { -size } else { size })
            .ok_or_else(|| self.fault("the size is not constant"))?;
        self.node(
            ExprKind::Offset { pointer, index, scale },
            self.unit[pointer].ty,
            self.unit[pointer].pos,
        )
    }

    fn note_subscript(&mut self, index: ExprId) {
        let mut parts: SmallVec<[ExprId; 4]> = smallvec![index];
        while let Some(part) = parts.pop().map(|part| self.unit.unconverted(part)) {
            if let ExprKind::Binary(_, left, right) = self.unit[part].kind {
                parts.extend([left, right]);
            } else if let Some(variable) = self.unit.loaded(part) {
                self.unit[variable].subscripts += 1;
            }
        }
    }

    /// The type in which two values are compared or chosen between.
    fn shared_type(&self, left: ExprId, right: ExprId) -> Type {
        let (first, second) = (self.unit[left].ty, self.unit[right].ty);
        let is_null = |expr| self.unit.constant(self.unit.unconverted(expr)) == Some(0);
        match (self.unit.types.pointee(first), self.unit.types.pointee(second)) {
            (None, None) => self.common_type(first, second),
            (Some(_), Some(_)) if is_null(left) && first == Type::VOID_POINTER => second,
            (Some(_), Some(target)) if target.unqualified() == Type::VOID && !is_null(right) => {
                second
            }
            (Some(_), _) => first,
            (None, Some(_)) => second,
        }
    }

    pub(super) fn compare(
        &mut self,
        comparison: Comparison,
        left: ExprId,
        right: ExprId,
    ) -> Parsed<ExprId> {
        let (left, right, pos) = (self.scalar(left)?, self.scalar(right)?, self.unit[left].pos);
        let ty = self.shared_type(left, right);
        let (left, right) = (self.convert(left, ty)?, self.convert(right, ty)?);
        match self.unit.constant(left).zip(self.unit.constant(right)) {
            Some((left, right)) => {
                self.integer(arithmetic::compare(comparison, left, right).into(), Type::INT, pos)
            }
            None => self.node(ExprKind::Compare(comparison, left, right), Type::INT, pos),
        }
    }

    pub(super) fn choice(
        &mut self,
        condition: ExprId,
        first: ExprId,
        second: ExprId,
    ) -> Parsed<ExprId> {
        let ty = match (self.unit[first].ty, self.unit[second].ty) {
            (Type::VOID, _) | (_, Type::VOID) => Type::VOID,
            (ty, _) if self.unit.types.is_aggregate(ty) => ty,
            _ => self.shared_type(first, second),
        };
        let (first, second) = (self.convert(first, ty)?, self.convert(second, ty)?);
        let has_labels = self.unit[first].traits.has_labels || self.unit[second].traits.has_labels;
        match self.unit.constant(condition) {
            Some(value) if !has_labels => Ok(if value != 0 { first } else { second }),
            _ => {
                self.node(ExprKind::Choice(condition, first, second), ty, self.unit[condition].pos)
            }
        }
    }

    fn note_assignment(&mut self, target: ExprId) -> Parsed<()> {
        let kind = self.unit.types.kind(self.unit[target].ty);
        if !self.is_place(target)
            || matches!(kind, Kind::Array(..) | Kind::Function { .. } | Kind::Void)
        {
            return Err(self.invalid(target, "the left side cannot be assigned to"));
        }
        if let Some(variable) = self.root(target) {
            self.unit[variable].assignments += 1;
        }
        Ok(())
    }

    pub(super) fn assign(&mut self, target: ExprId, value: ExprId) -> Parsed<ExprId> {
        self.note_assignment(target)?;
        let value = self.convert(value, self.unit[target].ty)?;
        self.node(ExprKind::Assign(target, value), self.value_type(target), self.unit[target].pos)
    }

    pub(super) fn update(
        &mut self,
        target: ExprId,
        op: BinOp,
        operand: ExprId,
        yields: Yields,
    ) -> Parsed<ExprId> {
        self.note_assignment(target)?;
        let (ty, operand) = (self.value_type(target), self.scalar(operand)?);
        if self.unit.types.is_aggregate(ty) {
            return Err(self.invalid(target, "the operand is neither a number nor a pointer"));
        }
        let (via, operand) =
            if self.unit.types.pointee(ty).is_some() && matches!(op, BinOp::Add | BinOp::Sub) {
                (ty, operand)
            } else {
                let via = self.operation_type(op, ty, self.unit[operand].ty);
                (via, self.right_operand(op, operand, via)?)
            };
        self.node(
            ExprKind::Update(Update {
                target,
                operand,
                op,
                via,
                yields,
                scale: self
                    .unit
                    .types
                    .pointee(via)
                    .and_then(|ty| self.unit.types.size(ty))
                    .unwrap_or(1),
            }),
            ty,
            self.unit[target].pos,
        )
    }
}
