//! The arithmetic types whose values are not modelled: floating, 128-bit, complex and vector.

use ldrf_core::BinOp;

use super::{Parsed, Parser};
use crate::c::ast::{ExprId, ExprKind};
use crate::c::types::{Integer, Kind, Real, Type, Unmodelled};

impl Parser<'_, '_> {
    pub(super) fn unmodelled(&mut self, kind: Unmodelled) -> Type {
        self.unit.types.intern(Kind::Unmodelled(kind))
    }

    pub(super) fn real(&mut self, real: Real) -> Type {
        self.unmodelled(Unmodelled::Real(real))
    }

    fn unmodelled_kind(&self, ty: Type) -> Option<Unmodelled> {
        match self.unit.types.kind(ty) {
            Kind::Unmodelled(kind) => Some(*kind),
            _ => None,
        }
    }

    pub(super) fn is_number(&self, ty: Type) -> bool {
        ty.as_integer().is_some() || self.unmodelled_kind(ty).is_some()
    }

    pub(super) fn is_integral(&self, ty: Type) -> bool {
        ty.as_integer().is_some()
            || matches!(
                self.unmodelled_kind(ty),
                Some(Unmodelled::Int128 | Unmodelled::UnsignedInt128)
            )
    }

    pub(super) fn real_of(&self, ty: Type) -> Option<Real> {
        match self.unmodelled_kind(ty)? {
            Unmodelled::Real(real) => Some(real),
            _ => None,
        }
    }

    /// The type of the parts of a complex number or a vector.
    pub(super) fn parts_of(&self, ty: Type) -> Option<Type> {
        match self.unmodelled_kind(ty)? {
            Unmodelled::Complex(part) | Unmodelled::Vector(part, _) => Some(part),
            _ => None,
        }
    }

    /// The type and the number of the elements of a vector.
    pub(super) fn lanes_of(&self, ty: Type) -> Option<(Type, i64)> {
        match self.unmodelled_kind(ty)? {
            Unmodelled::Vector(element, size) => {
                Some((element, size / self.unit.types.size(element)?))
            }
            _ => None,
        }
    }

    /// The type of the usual arithmetic conversions, for two numbers.
    pub(super) fn common_type(&mut self, left: Type, right: Type) -> Type {
        if let Some(vector) = [left, right].into_iter().find(|ty| self.lanes_of(*ty).is_some()) {
            return vector.unqualified();
        }
        let [first, second] = [left, right].map(|ty| self.parts_of(ty).unwrap_or(ty));
        let rank = |ty| match self.unmodelled_kind(ty)? {
            Unmodelled::Real(real) => Some((2, Some(real))),
            kind => Some((u8::from(kind == Unmodelled::UnsignedInt128), None)),
        };
        let part = match first.as_integer().zip(second.as_integer()) {
            Some((first, second)) => Type::integer(first.common(second)),
            None => if rank(first) >= rank(second) { first } else { second }.unqualified(),
        };
        if (first, second) == (left, right) {
            part
        } else {
            self.unmodelled(Unmodelled::Complex(part))
        }
    }

    /// The type of a comparison of two values of the type `ty`.
    pub(super) fn truth_type(&mut self, ty: Type) -> Parsed<Type> {
        let Some((element, lanes)) = self.lanes_of(ty) else { return Ok(Type::INT) };
        let each = self.unit.types.size(element).unwrap_or_default();
        self.vector_of(
            Type::integer(self.sized(each, true).unwrap_or(Integer::LongLong)),
            each * lanes,
        )
    }

    /// `base[index]`.
    pub(super) fn subscript(&mut self, mut base: ExprId, index: ExprId) -> Parsed<ExprId> {
        let (ty, pos) = (self.unit[base].ty, self.unit[base].pos);
        if let Some((element, _)) = self.lanes_of(ty) {
            if !self.is_place(base) {
                let index = self.rvalue(index)?;
                return self.node(ExprKind::Opaque([base, index].into()), element, pos);
            }
            let (address, pointer) = (
                self.address(base)?,
                self.unit.types.pointer_to(element.qualified(ty.qualifiers())),
            );
            base = self.convert(address, pointer)?;
        }
        let element = self.arithmetic(BinOp::Add, base, index)?;
        self.deref(element)
    }

    /// `__real__ number`, or `__imag__ number`.
    pub(super) fn complex_part(&mut self, number: ExprId, is_imaginary: bool) -> Parsed<ExprId> {
        let (ty, pos) = (self.unit[number].ty, self.unit[number].pos);
        match self.parts_of(ty) {
            Some(part) if self.is_place(number) => {
                let offset =
                    i64::from(is_imaginary) * self.unit.types.size(part).unwrap_or_default();
                let member = ExprKind::Member { base: number, offset, bits: None, field: None };
                self.node(member, part.qualified(ty.qualifiers()), pos)
            }
            Some(part) => self.node(ExprKind::Opaque([number].into()), part, pos),
            None if is_imaginary => {
                let (number, zero) = (self.scalar(number)?, self.integer(0, Type::INT, pos)?);
                let zero = self.convert(zero, ty)?;
                self.comma(number, zero)
            }
            None => Ok(number),
        }
    }
}
