//! The values of constant expressions.
//!
//! The operators fold integers as they are built. Where C needs a constant, GCC folds more: floating
//! and 128-bit arithmetic, overflow, and offsets that are written as addresses.

use ldrf_core::{BinOp, Comparison};

use super::{Parsed, Parser};
use crate::c::arithmetic;
use crate::c::ast::{ExprId, ExprKind, TextId, VariableId};
use crate::c::types::{Integer, Kind, Real, Type, Unmodelled};

/// An expression up to this deep is also folded where no constant is needed.
const SHALLOW: u16 = 10;

/// The bits of an unsigned 128-bit integer are kept as they are.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Number {
    Integer(i128),
    Real(f64),
}

/// What an address constant points into.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Base {
    Null,
    Variable(VariableId),
    Text(TextId),
}

impl Number {
    fn is_true(self) -> bool {
        self != Self::Integer(0) && self != Self::Real(0.0)
    }
}

impl Parser<'_, '_> {
    /// Reads an integer constant expression.
    pub(super) fn constant(&mut self) -> Parsed<i128> {
        self.typed_constant().map(|(value, _)| value)
    }

    pub(super) fn typed_constant(&mut self) -> Parsed<(i128, Type)> {
        let expr = self.conditional()?;
        let expr = self.rvalue(expr)?;
        let value = self.integer_constant(expr).map(|value| (value, self.unit[expr].ty));
        value.ok_or_else(|| self.invalid(expr, "the expression is not an integer constant"))
    }

    pub(super) fn integer_constant(&self, expr: ExprId) -> Option<i128> {
        match self.evaluate(expr)? {
            Number::Integer(value) => Some(value),
            Number::Real(_) => None,
        }
    }

    /// `expr`, which has just been built from operands that are no integers, as an integer constant
    /// if it is one.
    pub(super) fn folded(&mut self, expr: ExprId) -> Parsed<ExprId> {
        let (traits, ty) = (self.unit[expr].traits, self.unit[expr].ty);
        let is_plain = traits.depth <= SHALLOW && !traits.reads && !traits.calls;
        let is_foldable = is_plain && ty.as_integer().is_some();
        match is_foldable.then(|| self.integer_constant(expr)).flatten() {
            Some(value) => self.integer(value, ty, self.unit[expr].pos),
            None => Ok(expr),
        }
    }

    pub(super) fn evaluate(&self, expr: ExprId) -> Option<Number> {
        let ty = self.unit[expr].ty;
        let truth = |expr| self.evaluate(expr).map(Number::is_true);
        let of_truth = |truth: bool| Number::Integer(truth.into());
        if self.unit[expr].traits.has_labels {
            return None;
        }
        Some(match self.unit[expr].kind {
            ExprKind::Integer(value) => Number::Integer(value),
            ExprKind::Unknown => *self.literals.get(&expr)?,
            ExprKind::Convert(operand) => self.converted(self.evaluate(operand)?, operand, ty)?,
            ExprKind::Binary(op, left, right) => {
                self.combined(op, self.evaluate(left)?, self.evaluate(right)?, ty)?
            }
            ExprKind::Compare(comparison, left, right) => {
                let order = match (self.evaluate(left)?, self.evaluate(right)?) {
                    (Number::Integer(a), Number::Integer(b)) if self.is_unsigned_128(left) => {
                        (a as u128).cmp(&(b as u128))
                    }
                    (left, right) => left.partial_cmp(&right)?,
                };
                of_truth(Comparison::holds(comparison, &(order as i128).into(), &0_i128.into()))
            }
            ExprKind::Not(operand) => of_truth(!truth(operand)?),
            ExprKind::And(left, right) => of_truth(truth(left)? && truth(right)?),
            ExprKind::Or(left, right) => of_truth(truth(left)? || truth(right)?),
            ExprKind::Choice(condition, first, second) => {
                self.evaluate(if truth(condition)? { first } else { second })?
            }
            ExprKind::Address(_) | ExprKind::Offset { .. } => match self.address_constant(expr)? {
                (Base::Null, offset) => Number::Integer(self.unit.types.size_type().wrap(offset)),
                _ => return None,
            },
            ExprKind::Difference { left, right, scale } => {
                let (left, right) = (self.address_constant(left)?, self.address_constant(right)?);
                let bytes = self.unit.types.difference_type().wrap(left.1 - right.1);
                Number::Integer((left.0 == right.0).then(|| bytes.checked_div(scale.into()))??)
            }
            ExprKind::Call { callee, ref arguments } => {
                let name = self.unit[self.unit.callee(callee)?].name;
                let is_known = name.starts_with("__builtin_") || self.needs_constants();
                Number::Integer(is_known.then(|| self.builtin_value(name, arguments))??)
            }
            _ => return None,
        })
    }

    fn needs_constants(&self) -> bool {
        self.function.is_none() || self.is_in_static_initializer
    }

    fn is_unsigned_128(&self, expr: ExprId) -> bool {
        *self.unit.types.kind(self.unit[expr].ty) == Kind::Unmodelled(Unmodelled::UnsignedInt128)
    }

    /// `value`, which is that of `operand`, as a value of the type `to`.
    fn converted(&self, value: Number, operand: ExprId, to: Type) -> Option<Number> {
        let types = &self.unit.types;
        match (value, types.kind(to)) {
            (_, Kind::Integer(Integer::Bool)) => Some(Number::Integer(value.is_true().into())),
            (Number::Integer(value), Kind::Integer(integer)) => {
                // GCC extends a pointer by its sign.
                let is_pointer = types.pointee(self.unit[operand].ty).is_some();
                let value = if is_pointer { types.difference_type().wrap(value) } else { value };
                Some(Number::Integer(integer.wrap(value)))
            }
            (Number::Integer(value), Kind::Pointer(_)) => {
                Some(Number::Integer(types.size_type().wrap(value)))
            }
            (Number::Integer(_), _) if self.is_integral(to) => Some(value),
            (Number::Integer(..0), _) if self.is_unsigned_128(operand) => None,
            (Number::Integer(value), _) if self.is_single(to) => {
                Some(Number::Real((value as f32).into()))
            }
            (Number::Integer(value), _) => self.rounded(value as f64, to),
            (Number::Real(value), Kind::Integer(integer)) => {
                let whole = value as i128;
                (value.is_finite() && integer.contains(whole)).then_some(Number::Integer(whole))
            }
            (Number::Real(value), _) => self.rounded(value, to),
        }
    }

    fn is_single(&self, ty: Type) -> bool {
        matches!(self.real_of(ty), Some(Real::Float | Real::Float32))
    }

    /// `value` in the floating type `ty`, if that is no wider than `double`.
    pub(super) fn rounded(&self, value: f64, ty: Type) -> Option<Number> {
        match self.real_of(ty)? {
            Real::Float | Real::Float32 => Some(Number::Real((value as f32).into())),
            Real::Double | Real::Float64 | Real::Float32x => Some(Number::Real(value)),
            _ => None,
        }
    }

    fn combined(&self, op: BinOp, left: Number, right: Number, ty: Type) -> Option<Number> {
        match (left, right) {
            (Number::Integer(left), Number::Integer(right)) => {
                let is_unsigned = *self.unit.types.kind(ty) != Kind::Unmodelled(Unmodelled::Int128);
                let value = match ty.as_integer() {
                    Some(integer) => arithmetic::fold_wrapping(op, integer, left, right),
                    None => arithmetic::fold_128(op, is_unsigned, left, right),
                };
                value.map(Number::Integer)
            }
            (Number::Real(left), Number::Real(right)) => match op {
                BinOp::Add => self.rounded(left + right, ty),
                BinOp::Sub => self.rounded(left - right, ty),
                BinOp::Mul => self.rounded(left * right, ty),
                // The sign of a zero is not kept.
                BinOp::Div if right != 0.0 => self.rounded(left / right, ty),
                _ => None,
            },
            _ => None,
        }
    }

    /// Where the pointer `expr` points, if that is a constant.
    pub(super) fn address_constant(&self, expr: ExprId) -> Option<(Base, i128)> {
        match self.unit[expr].kind {
            ExprKind::Address(place) => self.place_constant(place),
            ExprKind::Offset { pointer, index, scale } => {
                let (base, offset) = self.address_constant(pointer)?;
                let index = Integer::LongLong.wrap(self.integer_constant(index)?);
                Some((base, offset + index * i128::from(scale)))
            }
            ExprKind::Convert(operand)
                if self.unit.types.pointee(self.unit[operand].ty).is_some() =>
            {
                self.address_constant(operand)
            }
            _ => Some((Base::Null, self.integer_constant(expr)?)),
        }
    }

    /// Where the object `place` is, if that is a constant.
    pub(super) fn place_constant(&self, place: ExprId) -> Option<(Base, i128)> {
        match self.unit[place].kind {
            ExprKind::Variable(variable) => Some((Base::Variable(variable), 0)),
            ExprKind::Text(text) => Some((Base::Text(text), 0)),
            ExprKind::Deref(pointer) => self.address_constant(pointer),
            ExprKind::Member { base, offset, .. } => {
                self.place_constant(base).map(|(base, start)| (base, start + i128::from(offset)))
            }
            _ => None,
        }
    }

    /// The result of a call of a function that GCC knows, if its arguments are constants.
    fn builtin_value(&self, name: &str, arguments: &[ExprId]) -> Option<i128> {
        let (name, &[argument]) = (name.strip_prefix("__builtin_").unwrap_or(name), arguments)
        else {
            return None;
        };
        if name == "strlen" {
            let (Base::Text(text), offset) = self.address_constant(argument)? else { return None };
            let rest = self.unit[text].get(usize::try_from(offset).ok()?..)?;
            return rest.iter().position(|byte| *byte == 0).map(|length| length as i128);
        }
        let ty = self.unit[argument].ty.as_integer()?;
        let (value, unused) = (self.integer_constant(argument)?, 64 - 8 * ty.size() as u32);
        let bits = (value as u64) << unused >> unused;
        Some(match name.trim_end_matches('l') {
            "abs" | "labs" | "llabs" => Some(value.abs()).filter(|value| ty.contains(*value))?,
            "bswap16" | "bswap32" | "bswap64" => (bits.swap_bytes() >> unused).into(),
            "popcount" => bits.count_ones().into(),
            "parity" => (bits.count_ones() % 2).into(),
            "ffs" if bits == 0 => 0,
            "ffs" => (bits.trailing_zeros() + 1).into(),
            "clz" if bits != 0 => (bits.leading_zeros() - unused).into(),
            "ctz" if bits != 0 => bits.trailing_zeros().into(),
            _ => return None,
        })
    }
}
