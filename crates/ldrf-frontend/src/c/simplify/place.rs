//! What an lvalue designates, and reading and writing it.

use std::rc::Rc;

use super::{Local, Simplifier};
use crate::c::ast::{self, ExprId, ExprKind, VariableId};
use crate::c::types::{BitField, Kind, Type};
use crate::ir::{
    Access, Cond, Expr, Extent, Fill, Instr, Int, Label, Provenance, Reg, Scalar, Sort, Step,
    Storage,
};

#[derive(Clone)]
pub(super) enum Place {
    Register(Reg),
    Memory { address: Expr, bits: Option<(BitField, bool)>, label: Option<Rc<Label>> },
}

impl Place {
    pub(super) fn at(address: Expr) -> Self {
        Self::Memory { address, bits: None, label: None }
    }

    /// A register has none; the parser sees to it that none is asked for.
    pub(super) fn address(self) -> Expr {
        match self {
            Self::Register(_) => Expr::Const(0),
            Self::Memory { address, .. } => address,
        }
    }

    pub(super) fn address_mut(&mut self) -> Option<(&mut Expr, Sort)> {
        match self {
            Self::Register(_) => None,
            Self::Memory { address, .. } => Some((address, Sort::Address)),
        }
    }
}

/// Whether the linker puts `variable` at an end of a section, which other variables lie in.
pub(super) fn bounds_section(variable: &ast::Variable<'_>) -> bool {
    let is_bound = ["__start_", "__stop_"].iter().any(|start| variable.symbol.starts_with(start));
    is_bound && variable.is_used && !variable.is_defined
}

impl Simplifier<'_, '_> {
    pub(super) fn variable_place(&mut self, variable: VariableId) -> Place {
        match self.local(variable) {
            Local::Register(reg) => Place::Register(reg),
            Local::Object(object) => Place::at(Expr::Address(object)),
            Local::Behind(address) => Place::at(Expr::Reg(address)),
        }
    }

    /// The place that `expr` designates, to be read or written.
    pub(super) fn place(&mut self, expr: ExprId) -> Place {
        if let Some(Place::Register(reg)) = self.unit.named(expr).map(|it| self.variable_place(it))
        {
            return Place::Register(reg);
        }
        let is_signed = self.int_of(expr).is_signed;
        let bits = self.unit.bits(expr).map(|bits| (bits, is_signed));
        Place::Memory { address: self.location(expr), bits, label: self.label(expr) }
    }

    /// The address of an object, a function, or a value that has parts.
    fn location(&mut self, expr: ExprId) -> Expr {
        match self.unit[expr].kind {
            ExprKind::Literal(_) if self.evaluated.contains_key(&expr) => self.value(expr),
            ExprKind::Literal(variable) => self.literal(variable),
            ExprKind::Variable(variable) if bounds_section(&self.unit[variable]) => {
                // A load from a variable of another file lets outside code reach all exported ones.
                let (word, note) = (self.code.word, "the bounds of a section");
                let object = self.symbols.variable(variable, None);
                self.symbols.module[object].size = None;
                let any = Access::new(Expr::Address(object), Scalar::Int(word)).load();
                Expr::derived(word.range(), note, Provenance::Operands, vec![any])
            }
            ExprKind::Variable(variable) => self.variable_place(variable).address(),
            ExprKind::Text(text) => Expr::Address(self.symbols.text(text)),
            ExprKind::Function(function) => Expr::Address(self.symbols.code(function)),
            ExprKind::Deref(pointer) => self.value(pointer),
            ExprKind::Member { base, offset, .. } => self.location(base).field(offset),
            _ if self.unit.types.is_aggregate(self.unit[expr].ty) => self.value(expr),
            _ => {
                let value = self.value(expr);
                self.copy_of(value, self.unit[expr].ty)
            }
        }
    }

    /// The address of a compound literal.
    pub(super) fn literal(&mut self, variable: VariableId) -> Expr {
        let (ty, is_automatic) =
            (self.unit[variable].ty, self.unit[variable].storage == ast::Storage::Automatic);
        if is_automatic {
            if !self.locals.contains_key(&variable) {
                let object = self.symbols.object("a compound literal", ty, Storage::Stack);
                self.locals.insert(variable, Local::Object(object));
            }
            self.initialize(variable);
        }
        self.variable_place(variable).address()
    }

    /// The address of a new object of type `ty`, which the caller fills.
    pub(super) fn scratch(&mut self, ty: Type, fill: Fill) -> Expr {
        let object = self.symbols.object("a temporary", ty, Storage::Stack);
        self.code.push(Instr::Allocate(object, None, fill));
        Expr::Address(object)
    }

    pub(super) fn copy_of(&mut self, mut value: Expr, ty: Type) -> Expr {
        self.code.settle([(&mut value, self.sort(ty))]);
        let copy = self.scratch(ty, Fill::Zero);
        self.store(Place::at(copy.clone()), ty.unqualified(), value);
        copy
    }

    /// `&place`, or the address of the first element of an array.
    pub(super) fn address(&mut self, place: ExprId, pointer: Type) -> Expr {
        let (address, types) = (self.location(place), &self.unit.types);
        let is_missing = match self.unit[place].kind {
            ExprKind::Variable(it) => self.unit[it].is_weak && !self.unit[it].is_defined,
            ExprKind::Function(it) => self.unit[it].is_weak && self.unit[it].body.is_none(),
            _ => false,
        };
        if is_missing {
            return Expr::choice(
                Cond::unknown("whether a weak symbol is defined"),
                address,
                Expr::Const(0),
            );
        }
        let ty = self.unit[place].ty;
        let decays = types.pointee(pointer).is_some_and(|it| types.size(it) != types.size(ty));
        match (&self.unit[place].kind, types.kind(ty)) {
            (ExprKind::Member { .. }, Kind::Array(..)) if decays => {
                let size = types.size(ty).unwrap_or(0);
                let element = types.size(types.innermost(ty)).unwrap_or(1);
                address.step(Step::Array {
                    size,
                    element,
                    is_open: size == 0 || self.may_extend(place),
                })
            }
            _ => address,
        }
    }

    /// Whether a member ends its object as far as can be seen, or shares its start with others.
    fn may_extend(&self, place: ExprId) -> bool {
        let ExprKind::Member { base, field: Some(field), .. } = self.unit[place].kind else {
            return true;
        };
        let record = &self.unit.types.records[field.record as usize];
        record.is_union || field.index as usize + 1 == record.fields.len() && self.may_extend(base)
    }

    /// The value in `place`. That of a record is its address.
    pub(super) fn read(&self, place: &Place, ty: Type) -> Expr {
        match place {
            Place::Register(reg) => Expr::Reg(*reg),
            Place::Memory { address, .. } if self.unit.types.is_aggregate(ty) => address.clone(),
            Place::Memory { .. } => self.content(place, self.access(place, ty).load()),
        }
    }

    /// The value in `place`, whose bytes are `loaded`.
    pub(super) fn content(&self, place: &Place, loaded: Expr) -> Expr {
        let Place::Memory { bits: Some((bits, is_signed)), .. } = *place else { return loaded };
        let range = Int { bits: bits.width.clamp(1, 64), is_signed }.range();
        let provenance = if bits.width > 32 { Provenance::Operands } else { Provenance::None };
        Expr::derived(range, "a bit-field", provenance, vec![loaded])
    }

    pub(super) fn access(&self, place: &Place, ty: Type) -> Access {
        let Place::Memory { address, bits, label } = place.clone() else {
            return Access::new(Expr::Const(0), self.symbols.scalar(ty));
        };
        let bytes = bits.map(|(bits, _)| Scalar::Bytes(Extent::Exactly(bits.bytes.into())));
        Access { address, ty: bytes.unwrap_or_else(|| self.symbols.scalar(ty)), label }
    }

    pub(super) fn store(&mut self, mut place: Place, ty: Type, mut value: Expr) {
        if let Place::Register(reg) = place {
            return self.code.set(reg, value);
        }
        if !self.unit.types.is_aggregate(ty) {
            // A 0 would clear the bit-fields beside it too.
            let value = self.content(&place, value);
            return self.code.push(Instr::Store(self.access(&place, ty), value));
        }
        self.code.settle(place.address_mut().into_iter().chain([(&mut value, Sort::Address)]));
        let parts = match self.unit.types.size(ty) {
            Some(size) => self.symbols.shape(ty).cover(size),
            None => vec![(0, Scalar::Bytes(Extent::REST))],
        };
        self.code.copy(&place.address(), &value, &parts);
    }
}
