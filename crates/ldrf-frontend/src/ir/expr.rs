//! Expressions. They have no effect but their loads.

use std::rc::Rc;

use ldrf_core::{BinOp, Comparison, Overflow};

use super::{Int, Name, Object, ObjectId, Range, RecordId, Reg};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Expr {
    Const(i128),
    Reg(Reg),
    /// The address of the first byte of an object.
    Address(ObjectId),
    Load(Box<Access>),
    /// In the value of a store: what it replaces.
    Old,
    /// Any of these values can really occur.
    Input(Box<Range>),
    Unknown(Box<Unknown>),
    Binary(BinOp, Int, Overflow, Box<[Expr; 2]>),
    /// From the first type to the second, wrapping.
    Convert(Int, Int, Box<Expr>),
    /// An address that is made from another.
    Step(Step, Box<Expr>),
    /// An address plus an index times so many bytes.
    Index(i64, Box<[Expr; 2]>),
    /// The distance from the second address to the first, in units of so many bytes.
    Difference(i64, Box<[Expr; 2]>),
    /// 1 or 0.
    Truth(Box<Cond>),
    Choice(Box<Cond>, Box<[Expr; 2]>),
    /// The second, after the first has been evaluated.
    Then(Box<[Expr; 2]>),
    /// Its value now, or the one that a [peek](super::Instr::Peek) has left in the register.
    Either(Reg, Box<Expr>),
}

/// How an address is made from another. Only `Field` changes its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Field(i64),
    /// It is the start of an array of `size` bytes, which indexing does not leave. One that is open
    /// may go on to the end of its object.
    Array {
        size: i64,
        element: i64,
        is_open: bool,
    },
    /// It may lead anywhere in its object again.
    Cast,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cond {
    Const(bool),
    /// Of two values of this type.
    Compare(Comparison, Int, [Expr; 2]),
    And(Box<[Cond; 2]>),
    Or(Box<[Cond; 2]>),
}

/// A value that is not modelled.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Unknown {
    pub range: Range,
    /// What it stands in for.
    pub note: Name,
    pub provenance: Provenance,
    /// They are evaluated for it.
    pub operands: Vec<Expr>,
}

/// Where an unknown value may lead, if it is used as an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Provenance {
    /// Nowhere.
    None,
    /// To any object that has escaped, as every number may.
    Number,
    /// To memory that is not the program's.
    Foreign,
    /// To where one of its operands does.
    Operands,
    /// To anything that code outside the program can reach.
    Outside,
}

/// The type of a load or a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scalar {
    Int(Int),
    /// Their value is not modelled, except that 0 is all zeros.
    Bytes(Extent),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Extent {
    Exactly(i64),
    AtMost(i64),
    /// Some, within the array.
    String,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Access {
    pub address: Expr,
    pub ty: Scalar,
    pub label: Option<Rc<Label>>,
}

/// How the source writes an access, to name memory that has no name of its own.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Label {
    /// Up to its last subscript, or all of it.
    pub head: String,
    /// The offset of element 0 and the size of an element.
    pub subscript: Option<(i64, i64)>,
    pub tail: String,
    /// The field that it lies in, of the struct that its last pointer leads to.
    pub member: Option<Member>,
    /// It is a library model's, and no access of the source.
    pub is_internal: bool,
}

/// Two structs of one type are the same or apart, so their different fields never overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Member {
    pub record: RecordId,
    pub field: u32,
}

/// With any index for its last subscript.
impl std::fmt::Display for Label {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}{}", self.head, if self.subscript.is_some() { "[*]" } else { "" }, self.tail)
    }
}

impl Scalar {
    pub(crate) fn max_size(self) -> i64 {
        match self {
            Self::Int(int) => int.size(),
            Self::Bytes(Extent::Exactly(size) | Extent::AtMost(size)) => size,
            Self::Bytes(Extent::String) => Object::MAX_SIZE,
        }
    }
}

impl Extent {
    /// Some, up to the end of the object.
    pub(crate) const REST: Self = Self::AtMost(Object::MAX_SIZE);
}

impl Access {
    pub(crate) fn new(address: Expr, ty: Scalar) -> Self {
        Self { address, ty, label: None }
    }

    pub(crate) fn is_internal(&self) -> bool {
        self.label.as_ref().is_some_and(|label| label.is_internal)
    }

    pub(crate) fn load(self) -> Expr {
        Expr::Load(Box::new(self))
    }
}

impl Expr {
    pub(crate) fn unknown(range: Range, note: impl Into<Name>, provenance: Provenance) -> Self {
        Self::derived(range, note, provenance, Vec::new())
    }

    pub(crate) fn derived(
        range: Range,
        note: impl Into<Name>,
        provenance: Provenance,
        operands: Vec<Self>,
    ) -> Self {
        Self::Unknown(Box::new(Unknown { range, note: note.into(), provenance, operands }))
    }

    /// The object and the offset, if it is a constant address.
    pub(crate) fn as_address(&self) -> Option<(ObjectId, i64)> {
        let moved = |base: &Self, bytes: i64| {
            base.as_address().and_then(|(object, at)| Some((object, at.checked_add(bytes)?)))
        };
        match self {
            Self::Address(object) => Some((*object, 0)),
            Self::Step(Step::Field(offset), base) => moved(base, *offset),
            Self::Step(_, base) => base.as_address(),
            Self::Index(scale, operands) => match operands[1] {
                Self::Const(index) => {
                    moved(&operands[0], i64::try_from(index).ok()?.checked_mul(*scale)?)
                }
                _ => None,
            },
            Self::Convert(from, to, base) if from.bits == to.bits => base.as_address(),
            _ => None,
        }
    }

    /// The address that it is made from, if it stays in the same object.
    pub(crate) fn base(&self) -> Option<&Self> {
        match self {
            Self::Step(_, base) => Some(base),
            Self::Index(_, operands) if operands[0].as_const().is_none() => Some(&operands[0]),
            Self::Convert(from, to, base) if from.bits == to.bits => Some(base),
            _ => None,
        }
    }

    /// The first of its bases.
    pub(crate) fn root(&self) -> &Self {
        std::iter::successors(Some(self), |it| it.base()).last().unwrap_or(self)
    }

    pub(crate) fn as_const(&self) -> Option<i128> {
        match self {
            Self::Const(value) => Some(*value),
            _ => None,
        }
    }

    pub(crate) fn for_each_operand<'e>(&'e self, visit: &mut dyn FnMut(&'e Self)) {
        match self {
            Self::Const(_) | Self::Reg(_) | Self::Address(_) | Self::Old | Self::Input(_) => {}
            Self::Load(access) => visit(&access.address),
            Self::Unknown(unknown) => unknown.operands.iter().for_each(visit),
            Self::Convert(_, _, operand) | Self::Step(_, operand) | Self::Either(_, operand) => {
                visit(operand);
            }
            Self::Binary(.., operands)
            | Self::Index(_, operands)
            | Self::Difference(_, operands)
            | Self::Then(operands) => operands.iter().for_each(visit),
            Self::Truth(cond) => cond.for_each_operand(visit),
            Self::Choice(cond, operands) => {
                cond.for_each_operand(visit);
                operands.iter().for_each(visit);
            }
        }
    }

    /// Visits all expressions in it, operands first.
    pub(crate) fn walk<'e>(&'e self, visit: &mut dyn FnMut(&'e Self)) {
        if !matches!(self, Self::Const(_) | Self::Reg(_) | Self::Address(_)) {
            self.for_each_operand(&mut |operand| operand.walk(visit));
        }
        visit(self);
    }

    pub(crate) fn contains(&self, test: impl Fn(&Self) -> bool) -> bool {
        let mut is_found = false;
        self.walk(&mut |part| is_found |= test(part));
        is_found
    }

    /// Whether it has the same value each time, as long as no register changes.
    pub(crate) fn is_repeatable(&self) -> bool {
        !self.contains(|part| {
            matches!(
                part,
                Self::Load(_) | Self::Old | Self::Input(_) | Self::Unknown(_) | Self::Either(..)
            )
        })
    }
}

impl Cond {
    /// It may hold or not, and a trace that rests on it is no witness.
    pub(crate) fn unknown(note: impl Into<Name>) -> Self {
        Self::nonzero(Expr::unknown((0, 1), note, Provenance::None), Int::BOOL)
    }

    pub(crate) fn is_repeatable(&self) -> bool {
        let mut all = true;
        self.for_each_operand(&mut |operand| all &= operand.is_repeatable());
        all
    }

    pub(crate) fn for_each_operand<'e>(&'e self, visit: &mut dyn FnMut(&'e Expr)) {
        match self {
            Self::Const(_) => {}
            Self::Compare(_, _, operands) => operands.iter().for_each(visit),
            Self::And(conds) | Self::Or(conds) => {
                conds.iter().for_each(|cond| cond.for_each_operand(visit));
            }
        }
    }
}
