//! Parameters, declarations and initialisers.

use std::collections::BTreeMap;

use ldrf_core::{BinOp, Overflow};

use super::place::Place;
use super::{Local, Simplifier};
use crate::c::ast::{self, Content, ExprId, Part, VariableId};
use crate::c::types::{Kind, Length, Type, Unmodelled};
use crate::ir::{Access, Expr, Extent, Fill, Instr, Int, Provenance, Scalar, Sort, Storage};

/// A string of at most this many characters initialises an array one by one.
const SPELLED_OUT: i64 = 32;

impl Simplifier<'_, '_> {
    /// Where a variable is.
    pub(super) fn local(&mut self, id: VariableId) -> Local {
        if let Some(local) = self.locals.get(&id) {
            return *local;
        }
        let variable = &self.unit[id];
        if variable.storage != ast::Storage::Automatic || variable.is_captured {
            return Local::Object(self.symbols.variable(id, self.source));
        }
        let is_whole = match self.unit.types.kind(variable.ty) {
            Kind::Unmodelled(unmodelled) => matches!(unmodelled, Unmodelled::Real(_)),
            _ => !self.unit.types.is_aggregate(variable.ty),
        };
        let local = if variable.is_private() && is_whole && variable.cleanup.is_none() {
            let reg = self.code.register(self.shown(variable.name), self.sort(variable.ty));
            if variable.ty.qualifiers() & Type::VOLATILE != 0 {
                self.jumps.volatile.push(reg);
            }
            Local::Register(reg)
        } else if variable.size.is_none() {
            Local::Behind(self.code.temporary(Sort::Address))
        } else {
            let object = self.symbols.object(variable.name, variable.ty, Storage::Stack);
            self.symbols.module[object].size = variable.size;
            Local::Object(object)
        };
        self.locals.insert(id, local);
        local
    }

    pub(super) fn receive(&mut self, parameter: VariableId) {
        if let Local::Register(reg) = self.local(parameter) {
            return self.code.function.parameters.push(reg);
        }
        let ty = self.unit[parameter].ty.unqualified();
        let passed = self.code.parameter(self.sort(ty));
        self.allocate(parameter, Fill::Zero);
        let place = self.variable_place(parameter);
        self.store(place, ty, Expr::Reg(passed));
    }

    /// Gives an automatic variable no particular value.
    pub(super) fn begin_life(&mut self, id: VariableId) {
        match self.local(id) {
            Local::Register(reg) => {
                let note = format!("`{}` before it is initialised", self.unit[id].name);
                self.code.set(reg, self.code.unset(self.code.function.sort(reg), note));
            }
            _ => self.allocate(id, Fill::Unknown),
        }
    }

    fn allocate(&mut self, id: VariableId, fill: Fill) {
        match self.local(id) {
            Local::Register(_) => {}
            Local::Object(object) => self.code.push(Instr::Allocate(object, None, fill)),
            Local::Behind(address) => {
                let variable = &self.unit[id];
                let object = self.symbols.object(variable.name, variable.ty, Storage::Heap);
                let size = self.size_now(variable.ty);
                self.code.push(Instr::Allocate(object, size, fill));
                self.code.set(address, Expr::Address(object));
            }
        }
    }

    /// The size of a type that may be an array of variable length.
    fn size_now(&mut self, mut ty: Type) -> Option<Expr> {
        let mut lengths = Vec::new();
        while let (None, &Kind::Array(element, length)) =
            (self.unit.types.size(ty), self.unit.types.kind(ty))
        {
            lengths.push(match length {
                Length::Fixed(length) => Expr::Const(length.into()),
                Length::Variable(variable) => {
                    let place = self.variable_place(variable);
                    self.read(&place, self.unit[variable].ty)
                }
                Length::Unspecified => return None,
            });
            ty = element;
        }
        let times = |size, length| Expr::binary(BinOp::Mul, Int::I64, Overflow::Wrap, size, length);
        let element = Expr::Const(self.unit.types.size(ty)?.into());
        (lengths.len() <= crate::limits::NESTING).then(|| lengths.into_iter().fold(element, times))
    }

    pub(super) fn declare(&mut self, id: VariableId) {
        let variable = &self.unit[id];
        if variable.storage != ast::Storage::Automatic {
            // Its first value may name the labels of this function.
            if variable.is_used && variable.initializer.is_some() {
                self.local(id);
            }
            return;
        }
        self.code.pos = variable.pos;
        self.initialize(id);
        self.jumps.cleanups.extend(variable.cleanup.map(|function| (id, function)));
    }

    /// Starts the life of an automatic variable or a compound literal.
    pub(super) fn initialize(&mut self, id: VariableId) {
        let (unit, variable) = (self.unit, &self.unit[id]);
        let Some(parts) = &variable.initializer else { return self.begin_life(id) };
        let values: Vec<ExprId> = parts.iter().filter_map(Part::value).collect();
        if values.iter().any(|value| self.names(*value, id)) {
            self.begin_life(id);
        }
        if let Local::Register(reg) = self.local(id) {
            let value = values.last().map_or(Expr::Const(0), |value| self.full_value(*value));
            self.code.pos = variable.pos;
            return self.code.set(reg, value);
        }
        self.evaluate_ahead(&values);
        let mut values: Vec<_> =
            values.iter().map(|it| (self.value(*it), self.sort_of(*it))).collect();
        self.code.pos = variable.pos;
        self.code.settle(values.iter_mut().map(|(value, sort)| (value, *sort)));
        self.allocate(id, Fill::Zero);
        let start = self.variable_place(id).address();
        let mut values = values.into_iter().map(|(value, _)| value);
        for part in parts {
            let address = start.clone().field(part.offset);
            match (part.content, part.value().and_then(|_| values.next())) {
                (Content::Value(source), Some(value)) => {
                    self.store(Place::at(address), unit[source].ty.unqualified(), value);
                }
                (_, value) => {
                    for (offset, ty, value) in self.filler(part, value) {
                        self.code.push(Instr::Store(
                            Access::new(start.clone().field(offset), ty),
                            value,
                        ));
                    }
                }
            }
        }
    }

    /// The stores for a part that is no plain value.
    fn filler(&self, part: &Part, value: Option<Expr>) -> Vec<(i64, Scalar, Expr)> {
        let bytes = |offset, size, value| (offset, Scalar::Bytes(Extent::Exactly(size)), value);
        let unknown = |note, operands| Expr::derived((0, 1), note, Provenance::None, operands);
        match part.content {
            Content::Zero => vec![bytes(part.offset, part.size, Expr::Const(0))],
            Content::Text(text) => {
                let text = &self.unit[text];
                let length = part.size.min(text.len() as i64);
                let character = Scalar::Int(Int { bits: 8, is_signed: false });
                let mut stores: Vec<_> = match length {
                    ..=SPELLED_OUT => (0..length)
                        .map(|at| {
                            (part.offset + at, character, Expr::Const(text[at as usize].into()))
                        })
                        .collect(),
                    _ => vec![bytes(part.offset, length, unknown("a long string", Vec::new()))],
                };
                stores.extend(
                    (length < part.size)
                        .then(|| bytes(part.offset + length, part.size - length, Expr::Const(0))),
                );
                stores
            }
            _ => vec![bytes(
                part.offset,
                part.size,
                unknown("a bit-field", value.into_iter().collect()),
            )],
        }
    }

    /// What a static variable holds at first, in order of offset.
    pub(super) fn first_values(&mut self, id: VariableId) -> Vec<(i64, Scalar, Expr)> {
        let mut values: BTreeMap<i64, (Scalar, Expr)> = BTreeMap::new();
        for part in self.unit[id].initializer.iter().flatten() {
            let stores = match part.content {
                Content::Value(value) if self.unit.types.is_aggregate(self.unit[value].ty) => {
                    self.filler(part, None)
                }
                Content::Value(value) => {
                    vec![(part.offset, self.symbols.scalar(self.unit[value].ty), self.value(value))]
                }
                _ => self.filler(part, None),
            };
            for (start, ty, value) in stores.into_iter().filter(|(_, ty, _)| ty.max_size() > 0) {
                let end = start + ty.max_size();
                let covered = values
                    .range(..end)
                    .rev()
                    .take_while(|(at, (ty, _))| **at + ty.max_size() > start);
                for at in covered.map(|(at, _)| *at).collect::<Vec<_>>() {
                    // What is left of a part that is partly overwritten is not known.
                    let Some((old, value)) = values.remove(&at) else { continue };
                    for (from, to) in [(at, start), (end, at + old.max_size())] {
                        let rest = Expr::derived(
                            (0, 1),
                            "a part of a value",
                            Provenance::Operands,
                            vec![value.clone()],
                        );
                        values
                            .extend((from < to).then(|| {
                                (from, (Scalar::Bytes(Extent::Exactly(to - from)), rest))
                            }));
                    }
                }
                if value != Expr::Const(0) {
                    values.insert(start, (ty, value));
                }
            }
        }
        values.into_iter().map(|(offset, (ty, value))| (offset, ty, value)).collect()
    }

    pub(super) fn names(&self, expr: ExprId, variable: VariableId) -> bool {
        self.unit.named(expr) == Some(variable)
            || self.unit.operands(expr).into_iter().any(|operand| self.names(operand, variable))
    }
}
