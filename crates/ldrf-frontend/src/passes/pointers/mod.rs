//! What each value may point to, and who can reach each object.
//!
//! This is Andersen's analysis, with the call graph built on the way. It tells offsets apart, and
//! neither calls nor the order of instructions: inlining does that for it.

mod constraints;
mod solver;
mod target;

use std::fmt;
use std::ops::BitOr;

pub(super) use self::constraints::FIRST_ADDRESS;
use self::solver::Solver;
pub(super) use self::target::{Reached, Target};
use super::parts::PartMap;
use crate::ir::{Expr, FunctionId, Module, ObjectId, Reg, indices};
use crate::translation::{Options, Stop};

indices! {
    /// A points-to set.
    SetId,
    TargetId,
}

/// What a value may be besides the address of a known object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Others(u8);

impl Others {
    pub(super) const NULL: Self = Self(1);
    /// A constant so near 0 that it is no address.
    pub(super) const SMALL: Self = Self(2);
    /// Any number, which may be the address of any object that has escaped.
    pub(super) const NUMBER: Self = Self(4);
    /// What code outside the program has made, which may lead to any object that has escaped.
    pub(super) const OUTSIDE: Self = Self(8);
    /// The address of one of more objects than a set can hold. All of those have escaped.
    pub(super) const OVERFLOW: Self = Self(16);
    /// An address of memory that is not the program's.
    pub(super) const FOREIGN: Self = Self(32);
    const NAMES: [&str; 6] = ["null", "small", "number", "outside", "overflow", "foreign"];

    pub(super) fn any_of(self, others: Self) -> bool {
        self.0 & others.0 != 0
    }

    /// Whether it may lead to any object that has escaped.
    pub(super) fn is_wild(self) -> bool {
        self.any_of(Self::NUMBER | Self::OUTSIDE | Self::OVERFLOW)
    }

    /// If it is wild, it may lead to any object that is shared at least so far.
    pub(super) fn wild_reach(self) -> Option<Sharing> {
        self.is_wild().then_some(if self.any_of(Self::OUTSIDE) {
            Sharing::Exported
        } else {
            Sharing::Escaped
        })
    }

    /// Whether it may lead to something that is no known object.
    pub(super) fn is_open(self) -> bool {
        self.is_wild() || self.any_of(Self::FOREIGN)
    }
}

impl BitOr for Others {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Debug, Default)]
struct Set {
    others: Others,
    /// In order.
    targets: Vec<TargetId>,
}

/// Who can reach an object, each one more than the one before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sharing {
    /// Only the thread that made it.
    #[default]
    Private,
    Threads,
    /// Outside code can name it.
    Exported,
    /// Outside code has been given its address.
    Escaped,
}

pub(super) struct Pointers<'m> {
    pub module: &'m Module,
    sets: Vec<Set>,
    targets: Vec<Target>,
    /// By object: the set of its address, once the code names it.
    addresses: Vec<SetId>,
    /// The set of each other expression that has one, by where the expression is.
    of_exprs: PartMap<Expr, SetId>,
    /// The set of the first register of each function that can be reached.
    frames: Vec<Option<SetId>>,
    sharing: Vec<Sharing>,
    is_lent: Vec<bool>,
}

/// What one value may point to.
#[derive(Clone, Copy)]
pub(super) struct PointsTo<'p> {
    pub id: SetId,
    pub others: Others,
    ids: &'p [TargetId],
    table: &'p [Target],
}

impl<'p> PointsTo<'p> {
    pub(super) fn targets(self) -> impl ExactSizeIterator<Item = Target> + use<'p> {
        self.ids.iter().map(|id| self.table[id.index()])
    }

    /// Whether it may be an address that the translation has made up.
    pub(super) fn may_be_object(self) -> bool {
        !self.ids.is_empty() || self.others.any_of(Others::OVERFLOW)
    }

    /// The object that it leads to, if to anything.
    pub(super) fn only_object(self) -> Option<ObjectId> {
        let object = self.targets().next()?.object;
        (!self.others.is_open() && self.targets().all(|it| it.object == object)).then_some(object)
    }

    /// The offset and the stride that it has in every object that it may lead to.
    pub(super) fn only_position(self) -> Option<(i64, i64)> {
        let mut positions = self.targets().map(Target::position);
        let first = positions.next()?;
        positions.all(|it| it == first).then_some(first)?
    }

    /// The same, if there is no stride.
    pub(super) fn only_offset(self) -> Option<i64> {
        self.only_position().filter(|(_, stride)| *stride == 0).map(|(offset, _)| offset)
    }

    /// The object and the offset that it leads to, if to anything.
    pub(super) fn only_address(self) -> Option<(ObjectId, i64)> {
        let offset = self.targets().next()?.offset;
        let is_fixed = self.targets().all(|it| it.stride == 0 && it.offset == offset);
        Some((self.only_object().filter(|_| is_fixed)?, offset))
    }
}

impl<'m> Pointers<'m> {
    pub(super) fn of(module: &'m Module, options: &Options) -> Result<Self, Stop> {
        let mut solver = Solver::new(module);
        solver.reach(module.root);
        solver.solve(options)?;
        Ok(solver.finish())
    }

    /// `expr` must be part of the module.
    pub(super) fn value(&self, expr: &Expr) -> PointsTo<'_> {
        let known = || self.of_exprs.get(&std::ptr::from_ref(expr)).copied();
        self.set(self.of_constant(expr).or_else(known).unwrap_or(Solver::EMPTY))
    }

    /// The set of a number or of the address of an object, which is the same wherever it stands.
    fn of_constant(&self, expr: &Expr) -> Option<SetId> {
        Some(match *expr {
            Expr::Const(0) => Solver::NULL,
            Expr::Const(value) if self.module.word.wrap(value).abs() < FIRST_ADDRESS => {
                Solver::SMALL
            }
            Expr::Const(_) => Solver::NUMBER,
            Expr::Address(object) => self.addresses[object.index()],
            _ => return None,
        })
    }

    fn set(&self, id: SetId) -> PointsTo<'_> {
        let set = &self.sets[id.index()];
        PointsTo { id, others: set.others, ids: &set.targets, table: &self.targets }
    }

    pub(super) fn is_reached(&self, function: FunctionId) -> bool {
        self.frames[function.index()].is_some()
    }

    pub(super) fn sharing(&self, object: ObjectId) -> Sharing {
        self.sharing[object.index()]
    }

    pub(super) fn is_lent(&self, object: ObjectId) -> bool {
        self.is_lent[object.index()]
    }
}

/// The targets of each register that has some, and the objects that outside code can reach.
impl fmt::Display for Pointers<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (function, frame) in self.module.functions.iter().zip(&self.frames) {
            for (index, frame) in
                (0..function.registers.len()).filter_map(|it| Some((it, (*frame)?)))
            {
                let set = self.set(SetId::new(frame.index() + index));
                if set.may_be_object() || set.others.any_of(Others::OUTSIDE) {
                    let targets = set
                        .targets()
                        .map(|it| format!("{}{it}", self.module.object_name(it.object)));
                    let others = (0..)
                        .zip(Others::NAMES)
                        .filter(|(bit, _)| set.others.any_of(Others(1 << bit)));
                    let all: Vec<_> =
                        targets.chain(others.map(|(_, name)| name.to_owned())).collect();
                    let register = Module::register_name(function, Reg::new(index));
                    writeln!(f, "{}: {register} -> {}", function.name, all.join(", "))?;
                }
            }
        }
        let outside =
            self.module.object_ids().filter(|object| self.sharing(*object) >= Sharing::Exported);
        outside.into_iter().try_for_each(|it| {
            writeln!(f, "{:?}: {}", self.sharing(it), self.module.object_name(it))
        })
    }
}
