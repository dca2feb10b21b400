//! The values of expressions, their conversions, and their meeting after branches.

use ldrf_core::{Comparison, Cond, Overflow, Var};

use super::Lowerer;
use super::memory::{Object, Site};
use super::pointer::Pointer;
use super::scalar::{Range, Scalar, hull};
use super::targets::Targets;
use crate::c::ast::ExprId;
use crate::c::graph::Role;
use crate::c::types::{Integer, Kind, Type};

/// A value reads its variables where it is used, not where it is made.
#[derive(Clone, Debug)]
pub(super) enum Value {
    Integer(Scalar),
    Pointer(Pointer),
    /// A struct or a union, by where it is.
    Record(Pointer),
    /// No value, or one that is not modelled.
    Opaque,
}

impl Value {
    pub(super) fn constant(value: i128) -> Self {
        Self::Integer(Scalar::constant(value))
    }

    pub(super) fn is_constant(&self) -> bool {
        match self {
            Self::Integer(scalar) => scalar.as_constant().is_some(),
            Self::Pointer(pointer) => pointer.is_constant(),
            Self::Record(_) | Self::Opaque => false,
        }
    }

    pub(super) fn is_true(&self) -> Cond {
        match self {
            Self::Integer(scalar) => scalar.clone().compare(Comparison::Ne, Scalar::constant(0)),
            Self::Pointer(pointer) => pointer.is_not_null(),
            Self::Record(_) | Self::Opaque => Scalar::unknown((0, 1)).expr.eq(1),
        }
    }

    /// The value with `map` applied to the part of it that reads variables.
    fn map(self, map: impl FnOnce(Scalar) -> Scalar) -> Self {
        match self {
            Self::Integer(scalar) => Self::Integer(map(scalar)),
            Self::Pointer(pointer) => {
                Self::Pointer(Pointer { index: map(pointer.index), ..pointer })
            }
            Self::Record(pointer) => Self::Record(Pointer { index: map(pointer.index), ..pointer }),
            Self::Opaque => Self::Opaque,
        }
    }
}

/// Where several paths leave a value.
#[derive(Debug)]
pub(super) struct Slot {
    ty: Type,
    role: Role,
    var: Option<Var>,
    range: Range,
    are_constants: bool,
    targets: Targets,
    /// The struct that takes it, and the expression that this is for.
    record: Option<(Pointer, ExprId)>,
}

impl Default for Slot {
    fn default() -> Self {
        Self::new(Type::VOID, Role::Flag)
    }
}

impl Slot {
    pub(super) fn ty(&self) -> Type {
        self.ty
    }

    /// A slot for a scalar.
    pub(super) fn new(ty: Type, role: Role) -> Self {
        Self {
            ty,
            role,
            var: None,
            range: (0, 0),
            are_constants: true,
            targets: Targets::default(),
            record: None,
        }
    }
}

impl Lowerer<'_> {
    /// A slot for the value of `site`, which may be a struct.
    pub(super) fn slot(&mut self, ty: Type, site: ExprId) -> Slot {
        let record =
            self.unit.types.is_aggregate(ty).then(|| (self.scratch(Site::Value(site), ty), site));
        Slot { record, ..Slot::new(ty, Role::Flag) }
    }

    /// An object that the user did not declare.
    pub(super) fn scratch(&mut self, site: Site, ty: Type) -> Pointer {
        let (size, owner) = (self.unit.types.size(ty), Some(self.thread.object));
        let object = self.memory.object(self.context, site, || Object {
            size,
            owner,
            is_aliased: true,
            ..Object::default()
        });
        self.address_of(object)
    }

    pub(super) fn put(&mut self, slot: &mut Slot, value: Value) {
        let number = match (self.convert(value, slot.ty), &slot.record) {
            (Value::Record(source), Some((target, site))) => {
                return self.copy_record(target, &source, slot.ty, *site);
            }
            (Value::Integer(scalar), _) => scalar,
            (Value::Pointer(pointer), _) => {
                slot.targets.join(&pointer.targets);
                pointer.number()
            }
            _ => return,
        };
        slot.range = if slot.var.is_some() { hull(slot.range, number.range) } else { number.range };
        slot.are_constants &= number.as_constant().is_some();
        let var = *slot.var.get_or_insert_with(|| self.temporary(slot.role));
        self.assign(var, number.expr);
    }

    pub(super) fn take(&mut self, slot: Slot) -> Value {
        let number = match (slot.var, slot.record) {
            (_, Some((record, _))) => return Value::Record(record),
            (None, _) => return self.convert(Value::Opaque, slot.ty),
            (Some(_), _) if slot.are_constants && slot.range.0 == slot.range.1 => {
                Scalar::constant(slot.range.0)
            }
            (Some(var), _) => Scalar::variable(var, slot.range),
        };
        match slot.ty.as_integer() {
            Some(_) => Value::Integer(number),
            None => Value::Pointer(Pointer::new(number, slot.targets)),
        }
    }

    /// `scalar`, in a variable if it has grown too large for one statement.
    pub(super) fn bounded(&mut self, scalar: Scalar) -> Scalar {
        const LARGE: u16 = 200;
        if scalar.size > LARGE { self.snapshot(scalar) } else { scalar }
    }

    /// What `value` is now, whatever is assigned later. A struct is still only referred to.
    pub(super) fn frozen(&mut self, value: Value) -> Value {
        value.map(|scalar| self.snapshot(scalar))
    }

    /// `value` in a form that other threads and other functions cannot change.
    pub(super) fn steady(&mut self, value: Value) -> Value {
        value.map(|scalar| self.stable(scalar))
    }

    /// Evaluates `value` for the reads that it makes and the faults that it may have.
    pub(super) fn discard(&mut self, value: Value) {
        self.frozen(value);
    }

    /// Gives `value` to code that may keep it and do anything with it.
    pub(super) fn give_away(&mut self, value: Value) {
        if let Value::Pointer(pointer) | Value::Record(pointer) = &value {
            self.escape(pointer);
        }
        self.discard(value);
    }

    pub(super) fn convert(&mut self, value: Value, to: Type) -> Value {
        match (self.unit.types.kind(to), value) {
            (Kind::Integer(integer), value) => Value::Integer(self.as_integer(value, *integer)),
            (Kind::Pointer(_), value) => Value::Pointer(self.as_pointer(value)),
            (Kind::Record(_), Value::Record(record)) => Value::Record(record),
            (Kind::Void, value) => {
                self.discard(value);
                Value::Opaque
            }
            (kind, value) => {
                self.give_away(value);
                if let Kind::Record(_) = kind {
                    Value::Record(Pointer::foreign())
                } else {
                    Value::Opaque
                }
            }
        }
    }

    pub(super) fn as_integer(&mut self, value: Value, ty: Integer) -> Scalar {
        let scalar = match value {
            Value::Integer(scalar) if scalar.fits(ty) => return scalar,
            Value::Integer(_) | Value::Pointer(_) if ty == Integer::Bool => {
                return self.indicator(value.is_true().into());
            }
            Value::Integer(scalar) => scalar,
            Value::Pointer(pointer) => self.pointer_as_integer(&pointer),
            Value::Record(_) | Value::Opaque => {
                self.give_away(value);
                Scalar::unknown(ty.range())
            }
        };
        self.bounded(scalar.cast(ty, Overflow::Wrap))
    }

    pub(super) fn as_pointer(&mut self, value: Value) -> Pointer {
        match value {
            Value::Pointer(pointer) => pointer,
            Value::Integer(scalar) => Pointer::from_integer(scalar),
            Value::Record(_) | Value::Opaque => {
                self.give_away(value);
                Pointer::vague(Targets::unknown())
            }
        }
    }
}
