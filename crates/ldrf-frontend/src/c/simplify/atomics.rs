//! The `__sync`, `__atomic` and `__c11_atomic` builtins. Every memory order is taken as sequentially
//! consistent.

use ldrf_core::{BinOp, Comparison, Overflow};

use super::Simplifier;
use super::place::Place;
use crate::c::ast::ExprId;
use crate::c::types::{Integer, Type};
use crate::ir::{Cond, Expr, Int, Sort};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Family {
    Sync,
    Gnu,
    C11,
}

/// The object of an atomic operation, and the other operands.
struct Operation {
    place: Place,
    ty: Type,
    operands: Vec<(Expr, Type)>,
    /// Values are passed and returned by their address.
    is_indirect: bool,
}

impl Simplifier<'_, '_> {
    pub(super) fn atomically<T>(&mut self, code: impl FnOnce(&mut Self) -> T) -> T {
        self.call_model("__VERIFIER_atomic_begin", [], None);
        let result = code(self);
        self.call_model("__VERIFIER_atomic_end", [], None);
        result
    }

    /// `None`, with no code written, unless `name` is an operation on an object.
    pub(super) fn atomic_builtin(
        &mut self,
        name: &str,
        arguments: &[ExprId],
        result: Type,
    ) -> Option<Expr> {
        let families =
            [("__sync_", Family::Sync), ("__atomic_", Family::Gnu), ("__c11_atomic_", Family::C11)];
        let (name, family) =
            families.iter().find_map(|(prefix, it)| Some((name.strip_prefix(prefix)?, *it)))?;
        let stem =
            name.trim_end_matches(|letter: char| letter.is_ascii_digit()).trim_end_matches('_');
        let width = name[stem.len()..].trim_start_matches('_').parse().ok();
        let (stem, is_direct) =
            stem.strip_suffix("_n").map_or((stem, width.is_some()), |stem| (stem, true));
        let kind = Kind::named(stem)?;
        let (pointer, rest) = arguments.split_first()?;
        let is_indirect = family == Family::Gnu && !is_direct && kind.has_indirect_form();
        if rest.len() < kind.operands() + usize::from(is_indirect && kind.yields_value()) {
            return None;
        }
        let written = self.unit.types.pointee(self.unit[self.unit.unconverted(*pointer)].ty);
        let pointee = self
            .unit
            .types
            .pointee(self.unit[*pointer].ty)
            .filter(|it| it.unqualified() != Type::VOID);
        let ty = match (kind, width.and_then(|width| Integer::sized(width, false))) {
            (Kind::TestAndSet | Kind::Clear, _) if family == Family::Gnu => {
                Type::integer(Integer::UnsignedChar)
            }
            (_, Some(sized)) => Type::integer(sized),
            _ => pointee.or(written)?.unqualified(),
        };

        let mut values: Vec<_> =
            arguments.iter().map(|it| (self.value(*it), self.unit[*it].ty)).collect();
        self.code.settle(values.iter_mut().map(|(value, ty)| (value, super::sort(self.unit, *ty))));
        let place = Place::at(values.remove(0).0);
        let operation = Operation { place, ty, operands: values, is_indirect };
        let (value, ty) = self.atomic_operation(kind, family, &operation);
        Some(if result.unqualified() == Type::VOID {
            Expr::Const(0)
        } else {
            self.convert(value, ty, result)
        })
    }

    fn operand(&mut self, operation: &Operation, index: usize) -> Expr {
        let (value, from) = operation.operands[index].clone();
        if operation.is_indirect {
            return self.snapshot_of(&Place::at(value), operation.ty);
        }
        let mut value = self.convert(value, from, operation.ty);
        self.code.settle([(&mut value, self.sort(operation.ty))]);
        value
    }

    fn atomic_operation(
        &mut self,
        kind: Kind,
        family: Family,
        operation: &Operation,
    ) -> (Expr, Type) {
        let Operation { place, ty, operands, .. } = operation;
        let new = match kind {
            Kind::Load => None,
            Kind::Store | Kind::Exchange => Some(self.operand(operation, 0)),
            Kind::Clear => Some(Expr::Const(0)),
            Kind::TestAndSet => Some(Expr::Const(1)),
            Kind::Swap(swap) => return self.compare_and_swap(swap, operation),
            Kind::Modify(op, yields_new) => {
                return (self.modify(op, yields_new, family, operation), *ty);
            }
        };
        let old = self.atomically(|this| {
            let old =
                (!matches!(kind, Kind::Store | Kind::Clear)).then(|| this.snapshot_of(place, *ty));
            new.into_iter().for_each(|new| this.store(place.clone(), *ty, new));
            old.unwrap_or(Expr::Const(0))
        });
        if operation.is_indirect && kind.yields_value() {
            self.store(Place::at(operands[kind.operands()].0.clone()), *ty, old.clone());
        }
        (old, *ty)
    }

    /// `op` is `None` for "not and".
    fn modify(
        &mut self,
        op: Option<BinOp>,
        yields_new: bool,
        family: Family,
        operation: &Operation,
    ) -> Expr {
        let (place, ty) = (&operation.place, operation.ty);
        let pointee = self.unit.types.pointee(ty);
        let operand = match pointee {
            Some(_) => self.code.coerce(
                operation.operands[0].0.clone(),
                self.sort(operation.operands[0].1),
                Sort::Address,
            ),
            None => self.operand(operation, 0),
        };
        self.atomically(|this| {
            let old = this.snapshot_of(place, ty);
            let mut apply = |op, left, right| this.arithmetic(op, ty, Overflow::Wrap, left, right);
            let mut new = match (op, pointee) {
                (Some(op @ (BinOp::Add | BinOp::Sub)), Some(pointee)) => {
                    let size = this
                        .unit
                        .types
                        .size(pointee)
                        .filter(|_| family == Family::C11)
                        .unwrap_or(1);
                    old.clone().index(operand, if op == BinOp::Sub { -size } else { size })
                }
                (Some(op), _) => apply(op, old.clone(), operand),
                (None, _) => {
                    let both = apply(BinOp::And, old.clone(), operand);
                    apply(BinOp::Sub, Expr::Const(-1), both)
                }
            };
            this.code.settle([(&mut new, this.sort(ty))]);
            this.store(place.clone(), ty, new.clone());
            if yields_new { new } else { old }
        })
    }

    fn compare_and_swap(&mut self, swap: Swap, operation: &Operation) -> (Expr, Type) {
        let Operation { place, ty, operands, .. } = operation;
        let report = (!matches!(swap, Swap::YieldsOld | Swap::YieldsSuccess))
            .then(|| Place::at(operands[0].0.clone()));
        let expected = match &report {
            Some(report) => self.snapshot_of(report, *ty),
            None => self.operand(operation, 0),
        };
        let desired = self.operand(operation, 1);
        let is_weak = match (swap, operands.get(2)) {
            (Swap::AsAsked, Some((weak, ty))) => self.truth(weak.clone(), self.sort(*ty)),
            _ => Cond::Const(swap == Swap::Weak),
        };
        let is_lucky = Cond::nonzero(Expr::Input(Box::new((0, 1))), Int::BOOL);
        let success = self.code.temporary(Sort::Number(Int::BOOL));
        let old = self.atomically(|this| {
            let old = this.snapshot_of(place, *ty);
            let sort =
                if this.unit.types.is_aggregate(*ty) { Sort::Opaque } else { this.sort(*ty) };
            let is_equal = this.compare(Comparison::Eq, sort, [old.clone(), expected]);
            let [yes, no, end] = [(); 3].map(|()| this.code.node());
            this.code.branch(is_equal.and((!is_weak).or(is_lucky)), yes, no);
            this.code.here = yes;
            this.store(place.clone(), *ty, desired);
            for (start, has_succeeded) in [(this.code.here, 1), (no, 0)] {
                this.code.here = start;
                this.code.set(success, Expr::Const(has_succeeded));
                this.code.arrive(end);
            }
            old
        });
        if let Some(report) = report {
            let [failed, end] = [(); 2].map(|()| self.code.node());
            self.code.branch(Cond::nonzero(Expr::Reg(success), Int::BOOL), end, failed);
            self.code.here = failed;
            self.store(report, *ty, old.clone());
            self.code.arrive(end);
        }
        if swap == Swap::YieldsOld { (old, *ty) } else { (Expr::Reg(success), Type::BOOL) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Load,
    Store,
    Exchange,
    Clear,
    TestAndSet,
    Swap(Swap),
    /// With whether it yields the new value.
    Modify(Option<BinOp>, bool),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Swap {
    YieldsOld,
    YieldsSuccess,
    // These write what they find over what they expected.
    Strong,
    Weak,
    AsAsked,
}

impl Kind {
    fn named(name: &str) -> Option<Self> {
        let operator = |name| match name {
            "add" => Some(Some(BinOp::Add)),
            "sub" => Some(Some(BinOp::Sub)),
            "and" => Some(Some(BinOp::And)),
            "or" => Some(Some(BinOp::Or)),
            "xor" => Some(Some(BinOp::Xor)),
            "nand" => Some(None),
            _ => None,
        };
        Some(match name {
            "load" => Self::Load,
            "store" | "init" => Self::Store,
            "exchange" | "swap" | "lock_test_and_set" => Self::Exchange,
            "clear" | "lock_release" => Self::Clear,
            "test_and_set" => Self::TestAndSet,
            "val_compare_and_swap" => Self::Swap(Swap::YieldsOld),
            "bool_compare_and_swap" => Self::Swap(Swap::YieldsSuccess),
            "compare_exchange_strong" => Self::Swap(Swap::Strong),
            "compare_exchange_weak" => Self::Swap(Swap::Weak),
            "compare_exchange" => Self::Swap(Swap::AsAsked),
            _ => match name.strip_prefix("fetch_") {
                Some(rest) => {
                    Self::Modify(operator(rest.strip_prefix("and_").unwrap_or(rest))?, false)
                }
                None => {
                    let rest = name.strip_suffix("_fetch")?;
                    Self::Modify(operator(rest.strip_suffix("_and").unwrap_or(rest))?, true)
                }
            },
        })
    }

    /// How many values it takes besides its object.
    fn operands(self) -> usize {
        match self {
            Self::Load | Self::Clear | Self::TestAndSet => 0,
            Self::Store | Self::Exchange | Self::Modify(..) => 1,
            Self::Swap(_) => 2,
        }
    }

    fn has_indirect_form(self) -> bool {
        matches!(self, Self::Load | Self::Store | Self::Exchange | Self::Swap(_))
    }

    fn yields_value(self) -> bool {
        matches!(self, Self::Load | Self::Exchange)
    }
}
