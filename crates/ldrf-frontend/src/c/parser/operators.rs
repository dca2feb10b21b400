//! Building the operators: their types, their implicit conversions, and their values if constant.

use ldrf_core::{BinOp, Comparison};

use super::{Parsed, Parser};
use crate::c::arithmetic;
use crate::c::ast::{ExprId, ExprKind, Storage, Update, Yields};
use crate::c::types::{Kind, Type};

/// The type in which an operation is done. GCC computes in the width of a bit-field that is wider
/// than `int`, which is then the precision.
#[derive(Clone, Copy)]
struct Via {
    ty: Type,
    precision: Option<u8>,
}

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
        let via = self.promoted(operand)?;
        if self.parts_of(via.ty).is_some() {
            return self.node(ExprKind::Opaque([operand].into()), via.ty, self.unit[operand].pos);
        }
        let operand = self.convert(operand, via.ty)?;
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

    fn promoted(&mut self, operand: ExprId) -> Parsed<Via> {
        self.usual(operand, operand)
    }

    pub(super) fn promoted_type(&mut self, operand: ExprId) -> Parsed<Type> {
        self.promoted(operand).map(|via| via.ty)
    }

    /// The usual arithmetic conversions.
    fn usual(&mut self, left: ExprId, right: ExprId) -> Parsed<Via> {
        let [first, second] = [left, right].map(|operand| Via {
            ty: self.unit[operand].ty,
            precision: self.precisions.get(&operand).copied(),
        });
        if !self.is_number(first.ty) || !self.is_number(second.ty) {
            return Err(self.invalid(left, "the operator does not take operands of these types"));
        }
        let rank = |via: &Via| {
            let integer = via.ty.as_integer()?;
            Some((via.precision.unwrap_or(8 * integer.size() as u8), !integer.is_signed()))
        };
        Ok(match rank(&first).zip(rank(&second)) {
            Some((a, b)) if first.precision.or(second.precision).is_some() => {
                if a >= b {
                    first
                } else {
                    second
                }
            }
            _ => Via { ty: self.common_type(first.ty, second.ty), precision: None },
        })
    }

    /// `value` converted as `via` says. With `is_exact`, it is known to fit the precision.
    fn brought(&mut self, value: ExprId, via: Via, is_exact: bool) -> Parsed<ExprId> {
        let (mut value, pos) = (self.convert(value, via.ty)?, self.unit[value].pos);
        let Some(precision) = via.precision else { return Ok(value) };
        if !is_exact && via.ty.as_integer().is_some_and(|integer| !integer.is_signed()) {
            let mask = (1 << precision) - 1;
            value = match self.unit.constant(value) {
                Some(constant) => self.integer(constant & mask, via.ty, pos)?,
                None => {
                    let mask = self.integer(mask, via.ty, pos)?;
                    self.node(ExprKind::Binary(BinOp::And, value, mask), via.ty, pos)?
                }
            };
        }
        self.precisions.insert(value, precision);
        Ok(value)
    }

    fn operand_in(&mut self, operand: ExprId, via: Via) -> Parsed<ExprId> {
        let is_unsigned = self.unit[operand].ty.as_integer().is_some_and(|ty| !ty.is_signed());
        self.brought(operand, via, is_unsigned)
    }

    /// How `op` is done, and its right operand converted for that.
    fn operation(&mut self, op: BinOp, left: ExprId, right: ExprId) -> Parsed<(Via, ExprId)> {
        let mut via = self.usual(left, right)?;
        if matches!(op, BinOp::Shl | BinOp::Shr) && self.lanes_of(via.ty).is_none() {
            via = self.promoted(left)?;
            if self.unit[right].ty.as_integer().is_some() {
                return Ok((via, right));
            }
        }
        Ok((via, self.operand_in(right, via)?))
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
            (BinOp::Sub, Some(target), Some(_)) => return self.difference(left, right, target),
            _ => {}
        }
        let (via, right) = self.operation(op, left, right)?;
        let (left, ty) = (self.operand_in(left, via)?, via.ty);
        let operands = self.unit.constant(left).zip(self.unit.constant(right)).zip(ty.as_integer());
        let fold = if self.dialect.wraps { arithmetic::fold_wrapping } else { arithmetic::fold };
        let result = match operands.and_then(|((left, right), ty)| fold(op, ty, left, right)) {
            Some(value) => self.integer(value, ty, pos)?,
            None if self.parts_of(ty).is_some() => {
                self.node(ExprKind::Opaque([left, right].into()), ty, pos)?
            }
            None => self.node(ExprKind::Binary(op, left, right), ty, pos)?,
        };
        self.brought(result, via, !matches!(op, BinOp::Add | BinOp::Sub | BinOp::Mul | BinOp::Shl))
    }

    fn difference_type(&self) -> Type {
        Type::integer(self.unit.types.difference_type())
    }

    /// The size of `ty`, which is not a constant, as a `ptrdiff_t`.
    fn stride(&mut self, ty: Type, site: ExprId) -> Parsed<ExprId> {
        let size = self.size_of(ty, self.unit[site].pos)?;
        self.convert(size, self.difference_type())
    }

    /// `index` elements of the type `target`, as a number of units and the bytes in each.
    fn scaled(&mut self, index: ExprId, target: Type) -> Parsed<(ExprId, i64)> {
        let ty = self.unit[index].ty;
        if !self.is_integral(ty) {
            return Err(self.invalid(index, "what is added to a pointer is not an integer"));
        }
        if let Some(size) = self.unit.types.size(target).filter(|_| ty.as_integer().is_some()) {
            return Ok((index, size));
        }
        let (index, stride) =
            (self.convert(index, self.difference_type())?, self.stride(target, index)?);
        Ok((self.arithmetic(BinOp::Mul, index, stride)?, 1))
    }

    fn offset(
        &mut self,
        pointer: ExprId,
        op: BinOp,
        index: ExprId,
        target: Type,
    ) -> Parsed<ExprId> {
        let (index, size) = self.scaled(index, target)?;
        let scale = if op == BinOp::Sub { -size } else { size };
        let (ty, pos) = (self.unit[pointer].ty, self.unit[pointer].pos);
        self.after_effects_of(pointer, target, |parser, pointer| {
            parser.node(ExprKind::Offset { pointer, index, scale }, ty, pos)
        })
    }

    /// What `build` makes of `pointer`. The lengths of `target` may be assigned in `pointer` itself, by
    /// a cast, so that is evaluated first.
    fn after_effects_of(
        &mut self,
        pointer: ExprId,
        target: Type,
        build: impl FnOnce(&mut Self, ExprId) -> Parsed<ExprId>,
    ) -> Parsed<ExprId> {
        if !self.has_effects(pointer) || self.unit.types.size(target).is_some() {
            return build(self, pointer);
        }
        let pos = self.unit[pointer].pos;
        let copy = self.new_variable("", self.unit[pointer].ty, pos, Storage::Automatic);
        let (written, read) = (self.variable_node(copy, pos)?, self.variable_node(copy, pos)?);
        let (assignment, value) = (self.assign(written, pointer)?, self.rvalue(read)?);
        let result = build(self, value)?;
        self.comma(assignment, result)
    }

    fn difference(&mut self, left: ExprId, right: ExprId, target: Type) -> Parsed<ExprId> {
        let (ty, pos) = (self.difference_type(), self.unit[left].pos);
        match self.unit.types.size(target) {
            Some(0) => Err(self.invalid(left, "the pointers point to objects of size 0")),
            Some(scale) => {
                let difference = self.node(ExprKind::Difference { left, right, scale }, ty, pos)?;
                self.folded(difference)
            }
            None => self.after_effects_of(left, target, |parser, left| {
                let bytes = parser.node(ExprKind::Difference { left, right, scale: 1 }, ty, pos)?;
                let stride = parser.stride(target, left)?;
                parser.arithmetic(BinOp::Div, bytes, stride)
            }),
        }
    }

    /// The type in which two values are compared or chosen between.
    fn shared(&mut self, left: ExprId, right: ExprId) -> Parsed<Via> {
        let (first, second) = (self.unit[left].ty, self.unit[right].ty);
        let is_null = |expr: ExprId| match self.unit[expr].kind {
            ExprKind::Convert(zero) => {
                self.unit[expr].ty == Type::VOID_POINTER && self.unit.constant(zero) == Some(0)
            }
            _ => false,
        };
        let ty = match (self.unit.types.pointee(first), self.unit.types.pointee(second)) {
            (None, None) => return self.usual(left, right),
            (Some(_), None) => first,
            (None, Some(_)) => second,
            _ if first == second || is_null(right) => first,
            _ if is_null(left) => second,
            (Some(a), Some(b)) => {
                let target =
                    match self.are_compatible(a.qualified(u8::MAX), b.qualified(u8::MAX))? {
                        true if self.unit.types.size(a).is_some() => a,
                        true => b,
                        false => Type::VOID,
                    };
                self.unit.types.pointer_to(target.qualified(a.qualifiers() | b.qualifiers()))
            }
        };
        Ok(Via { ty, precision: None })
    }

    pub(super) fn compare(
        &mut self,
        comparison: Comparison,
        left: ExprId,
        right: ExprId,
    ) -> Parsed<ExprId> {
        let (left, right, pos) = (self.scalar(left)?, self.scalar(right)?, self.unit[left].pos);
        let via = self.shared(left, right)?;
        let (left, right) = (self.operand_in(left, via)?, self.operand_in(right, via)?);
        match self.unit.constant(left).zip(self.unit.constant(right)) {
            Some((left, right)) => {
                self.integer(arithmetic::compare(comparison, left, right).into(), Type::INT, pos)
            }
            None if self.parts_of(via.ty).is_some() => {
                let ty = self.truth_type(via.ty)?;
                let answer = ExprKind::Opaque([left, right].into());
                let answer =
                    self.node(answer, if ty == Type::INT { Type::BOOL } else { ty }, pos)?;
                self.convert(answer, ty)
            }
            None => {
                let answer =
                    self.node(ExprKind::Compare(comparison, left, right), Type::INT, pos)?;
                if via.ty.as_integer().is_some() { Ok(answer) } else { self.folded(answer) }
            }
        }
    }

    pub(super) fn choice(
        &mut self,
        condition: ExprId,
        first: ExprId,
        second: ExprId,
    ) -> Parsed<ExprId> {
        let via = match (self.unit[first].ty, self.unit[second].ty) {
            (Type::VOID, _) | (_, Type::VOID) => Via { ty: Type::VOID, precision: None },
            (ty, _) if self.unit.types.is_aggregate(ty) => Via { ty, precision: None },
            _ => self.shared(first, second)?,
        };
        let (first, second) = (self.operand_in(first, via)?, self.operand_in(second, via)?);
        let has_labels = self.unit[first].traits.has_labels || self.unit[second].traits.has_labels;
        match self.unit.constant(condition) {
            Some(value) if !has_labels => Ok(if value != 0 { first } else { second }),
            _ => {
                let choice = ExprKind::Choice(condition, first, second);
                let choice = self.node(choice, via.ty, self.unit[condition].pos)?;
                self.brought(choice, via, true)
            }
        }
    }

    fn check_assignable(&self, target: ExprId) -> Parsed<()> {
        let kind = self.unit.types.kind(self.unit[target].ty);
        if !self.is_place(target)
            || matches!(kind, Kind::Array(..) | Kind::Function { .. } | Kind::Void)
        {
            return Err(self.invalid(target, "the left side cannot be assigned to"));
        }
        Ok(())
    }

    pub(super) fn assign(&mut self, target: ExprId, value: ExprId) -> Parsed<ExprId> {
        self.check_assignable(target)?;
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
        self.check_assignable(target)?;
        let (ty, operand) = (self.value_type(target), self.scalar(operand)?);
        if self.unit.types.is_aggregate(ty) {
            return Err(self.invalid(target, "the operand is neither a number nor a pointer"));
        }
        let pos = self.unit[target].pos;
        let (via, operand, scale) = match self.unit.types.pointee(ty) {
            Some(pointee) if matches!(op, BinOp::Add | BinOp::Sub) => {
                let (operand, scale) = self.scaled(operand, pointee)?;
                let is_in_bytes = self.unit.types.size(pointee) != Some(scale);
                (if is_in_bytes { Type::VOID_POINTER } else { ty }, operand, scale)
            }
            _ => {
                let old = self.node(ExprKind::Load(target), ty, pos)?;
                let (via, operand) = self.operation(op, old, operand)?;
                (via.ty, operand, 1)
            }
        };
        self.node(ExprKind::Update(Update { target, operand, op, via, scale, yields }), ty, pos)
    }
}
