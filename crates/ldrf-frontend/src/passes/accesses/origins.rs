//! Where the value of each register comes from, as far as that makes it one thread's alone.

use super::fresh::Fresh;
use super::guard::{Guard, Series, Slot};
use super::numbering::{Handover, Numbering};
use super::window::Window;
use crate::ir::{Access, Expr, FunctionId, Instr, ObjectId, Reg, Spawn, Storage};
use crate::passes::calls::CallGraph;
use crate::passes::cells::Cells;
use crate::passes::pointers::Sharing;

/// After so many sweeps over the functions, nothing is known of any register.
const SWEEPS: usize = 16;

/// A spawn is known by the function that it starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Origin {
    /// There is no value, or it is 0.
    #[default]
    Null,
    /// It leads to no object that is allocated.
    Static,
    /// To one that this thread has allocated, and nobody else can reach yet.
    Fresh,
    /// To one that this thread has allocated.
    Own,
    /// To one that was fresh when a spawn gave it to this thread.
    Given(Option<FunctionId>),
    /// Into the element that has this instance's number.
    Element(Slot, Window, Array),
    /// It is a number that no other instance of this thread has.
    Number(Series),
    Other,
}

/// Which array an element is of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Array {
    /// The one that the spawn has pointed into.
    Given,
    Any,
}

impl Origin {
    fn join(self, other: Self) -> Self {
        use Origin::*;
        match (self, other) {
            _ if self == other => self,
            (Number(_), _) | (_, Number(_)) => Other,
            (Null, only) | (only, Null) => only,
            (Element(slot, first, one), Element(same, second, another)) if slot == same => {
                first.join(second).map_or(Other, |window| Element(slot, window, one.max(another)))
            }
            (Element(..), _) | (_, Element(..)) => Other,
            (Static, only) | (only, Static) => only,
            (Fresh | Own, Fresh | Own) => Own,
            (Given(_), Given(_)) => Given(None),
            _ => Other,
        }
    }

    /// What is left of it at any address in the same object, or after a time in memory.
    fn loosened(self) -> Self {
        if matches!(self, Self::Element(..) | Self::Number(_)) { Self::Other } else { self }
    }

    /// What is left of it once the call that was lent a fresh object has returned.
    fn aged(self) -> Self {
        if self == Self::Fresh { Self::Own } else { self }
    }
}

pub(super) struct Origins<'a> {
    cells: &'a Cells<'a>,
    fresh: &'a Fresh,
    /// By function, and there by register. `None` until it is given a value.
    registers: Vec<Vec<Option<Origin>>>,
    /// By object: what is stored in it, if it is private.
    contents: Vec<Origin>,
    /// By function: the objects that its spawn names to it.
    named: Vec<Vec<(ObjectId, Origin)>>,
    numbering: &'a Numbering,
    has_changed: bool,
}

impl<'a> Origins<'a> {
    pub(super) fn of(
        cells: &'a Cells<'a>,
        calls: &CallGraph,
        fresh: &'a Fresh,
        numbering: &'a Numbering,
    ) -> Self {
        let module = cells.module;
        let mut origins = Self {
            cells,
            fresh,
            registers: module.functions.iter().map(|it| vec![None; it.registers.len()]).collect(),
            contents: vec![Origin::Static; module.objects.len()],
            named: vec![Vec::new(); module.functions.len()],
            numbering,
            has_changed: true,
        };
        origins.name_objects();
        let mut order: Vec<_> = calls.top_down().collect();
        for _ in 0..SWEEPS {
            if !std::mem::take(&mut origins.has_changed) {
                return origins;
            }
            for &function in &order {
                module[function]
                    .edges
                    .iter()
                    .for_each(|it| origins.instruction(function, &it.instr));
            }
            order.reverse();
        }
        origins.registers.iter_mut().for_each(|it| it.fill(Some(Origin::Other)));
        origins.contents.fill(Origin::Other);
        origins
    }

    /// A constant argument of a spawn has been copied into the thread, where it is not the thread's own.
    fn name_objects(&mut self) {
        for edge in self.cells.module.functions.iter().flat_map(|function| &function.edges) {
            let Instr::Spawn(spawn) = &edge.instr else { continue };
            for argument in &spawn.arguments {
                let named = argument.as_address().map(|(it, _)| (it, self.handed(spawn, argument)));
                self.named[spawn.function.index()].extend(named);
            }
        }
    }

    fn handed(&self, spawn: &Spawn, argument: &Expr) -> Origin {
        match self.numbering.handovers.get(&std::ptr::from_ref(argument)) {
            Some(Handover::Number(series)) => Origin::Number(*series),
            Some(Handover::Element(slot, window)) => Origin::Element(*slot, *window, Array::Given),
            None if self.fresh.arguments.contains(&std::ptr::from_ref(argument)) => {
                Origin::Given(Some(spawn.function))
            }
            None => Origin::Other,
        }
    }

    fn instruction(&mut self, function: FunctionId, instr: &Instr) {
        let (module, pointers) = (self.cells.module, self.cells.pointers);
        match (instr, instr.callee()) {
            (Instr::Let(values), _) => {
                values
                    .iter()
                    .for_each(|(reg, value)| self.add(function, *reg, self.find(function, value)));
            }
            (Instr::Peek(reg, value), _) => self.add(function, *reg, self.find(function, value)),
            (Instr::Store(access, value), _) if pointers.value(value).may_be_object() => {
                let Some(origin) = self.find(function, value) else { return };
                for target in pointers.value(&access.address).targets() {
                    let content = &mut self.contents[target.object.index()];
                    let joined = content.join(origin.loosened().aged());
                    self.has_changed |= std::mem::replace(content, joined) != joined;
                }
            }
            (Instr::Spawn(spawn), _) => {
                for (argument, reg) in
                    spawn.arguments.iter().zip(&module[spawn.function].parameters)
                {
                    self.add(spawn.function, *reg, Some(self.handed(spawn, argument)));
                }
            }
            (Instr::Call(call), Some(callee)) => {
                for (argument, reg) in call.arguments.iter().zip(&module[callee].parameters) {
                    let is_fresh =
                        self.fresh.arguments.contains(&std::ptr::from_ref(&argument.value));
                    let origin = if is_fresh {
                        Some(Origin::Fresh)
                    } else {
                        self.find(function, &argument.value)
                    };
                    self.add(callee, *reg, origin);
                }
                if let Some((to, from)) = call.result.zip(module[callee].result) {
                    self.add(
                        function,
                        to,
                        self.registers[callee.index()][from.index()].map(Origin::aged),
                    );
                }
            }
            _ => instr.for_each_set(|reg| self.add(function, reg, Some(Origin::Static))),
        }
    }

    fn add(&mut self, function: FunctionId, reg: Reg, origin: Option<Origin>) {
        let (known, Some(origin)) = (&mut self.registers[function.index()][reg.index()], origin)
        else {
            return;
        };
        let joined = Some(known.map_or(origin, |known| known.join(origin)));
        self.has_changed |= std::mem::replace(known, joined) != joined;
    }

    pub(super) fn value(&self, function: FunctionId, expr: &Expr) -> Origin {
        self.find(function, expr).unwrap_or(Origin::Other)
    }

    /// `None` if it has no value so far.
    fn find(&self, function: FunctionId, expr: &Expr) -> Option<Origin> {
        let origin = match expr {
            Expr::Const(0) => Origin::Null,
            Expr::Reg(reg) => return self.registers[function.index()][reg.index()],
            Expr::Address(object) => self.address(function, *object),
            Expr::Load(access) => self.load(function, access)?,
            Expr::Convert(_, to, value) => match self.find(function, value)? {
                number @ Origin::Number(_) if to.bits >= Numbering::BITS => number,
                origin if expr.base().is_some() => origin,
                origin => origin.loosened(),
            },
            Expr::Step(_, base) => Self::moved(self.find(function, base)?, expr),
            Expr::Index(scale, operands) => {
                let [base, index] = &**operands;
                match (self.find(function, index), self.cells.pointers.value(base).only_offset()) {
                    (None, _) => return None,
                    (Some(Origin::Number(series)), Some(start)) if *scale > 0 => Origin::Element(
                        Slot { series, start, scale: *scale },
                        Window::default(),
                        Array::Any,
                    ),
                    _ if base.as_const().is_some() => Origin::Other,
                    _ => Self::moved(self.find(function, base)?, expr),
                }
            }
            Expr::Choice(_, operands) => {
                let [first, second] = operands.each_ref().map(|it| self.find(function, it));
                first.into_iter().chain(second).reduce(Origin::join)?
            }
            Expr::Then(operands) => self.find(function, &operands[1])?,
            Expr::Either(reg, now) => {
                let early = self.registers[function.index()][reg.index()];
                early.into_iter().chain(self.find(function, now)).reduce(Origin::join)?
            }
            Expr::Old => Origin::Other,
            _ => {
                let mut all = Origin::Static;
                expr.for_each_operand(&mut |operand| {
                    if self.may_be_allocated(operand) {
                        all = all.join(self.find(function, operand).unwrap_or_default().loosened());
                    }
                });
                all
            }
        };
        Some(if origin == Origin::Other && !self.may_be_allocated(expr) {
            Origin::Static
        } else {
            origin
        })
    }

    fn may_be_allocated(&self, expr: &Expr) -> bool {
        self.cells
            .pointers
            .value(expr)
            .targets()
            .any(|it| is_allocated(self.cells.module[it.object].storage))
    }

    fn moved(origin: Origin, address: &Expr) -> Origin {
        match origin {
            Origin::Element(slot, window, array) => {
                window.after(address).map_or(Origin::Other, |it| Origin::Element(slot, it, array))
            }
            Origin::Null => Origin::Static,
            origin => origin.loosened(),
        }
    }

    fn address(&self, function: FunctionId, object: ObjectId) -> Origin {
        let named = self.named[function.index()].iter().filter(|(it, _)| *it == object);
        let is_owner = self.cells.census.objects[object.index()].owner == Some(function);
        match (
            named.map(|(_, origin)| *origin).reduce(Origin::join),
            self.cells.module[object].storage,
        ) {
            (_, storage) if !is_allocated(storage) => Origin::Static,
            (Some(origin), _) => origin,
            (None, storage) if is_owner || storage == Storage::PerThread => Origin::Own,
            (None, _) => Origin::Other,
        }
    }

    fn load(&self, function: FunctionId, access: &Access) -> Option<Origin> {
        let (pointers, address) = (self.cells.pointers, &access.address);
        let set = pointers.value(address);
        if let Some(series) = self.numbering.series_in(self.cells, access) {
            let is_own = match self.find(function, address)? {
                Origin::Given(spawn) => spawn == Some(series.spawn) && set.only_offset().is_some(),
                Origin::Element(slot, window, Array::Given) => {
                    slot.series == series && window.is_within(access.ty, slot.scale)
                }
                _ => false,
            };
            if is_own {
                return Some(Origin::Number(series));
            }
        }
        let content = |object: ObjectId| match pointers.sharing(object) {
            Sharing::Private if !pointers.is_lent(object) => self.contents[object.index()],
            _ => Origin::Other,
        };
        let elsewhere = if set.others.is_open() { Origin::Other } else { Origin::Static };
        Some(set.targets().map(|it| content(it.object)).fold(elsewhere, Origin::join))
    }

    /// Whether no other thread can reach what `access` is to, as far as that is allocated.
    pub(super) fn is_private(&self, function: FunctionId, access: &Access) -> bool {
        self.fresh.accesses.contains(&std::ptr::from_ref(access))
            || self.value(function, &access.address) == Origin::Fresh
    }

    /// What keeps the like accesses of other threads away from `access`.
    pub(super) fn guard(&self, function: FunctionId, access: &Access) -> Option<Guard> {
        match self.value(function, &access.address) {
            Origin::Fresh | Origin::Own => Some(Guard::Own),
            Origin::Given(_) => Some(Guard::Given),
            Origin::Element(slot, window, _) => {
                window.is_within(access.ty, slot.scale).then_some(Guard::Element(slot))
            }
            _ => None,
        }
    }
}

/// Whether a thread makes the objects of this kind.
pub(super) fn is_allocated(storage: Storage) -> bool {
    matches!(storage, Storage::Stack | Storage::Heap | Storage::PerThread)
}
