//! Building expressions, with constants folded.

use std::ops::Not;

use ldrf_core::{BinOp, Comparison, Overflow};

use super::{Access, Cond, Expr, Int, ObjectId, Reg, Step, Unknown};

/// What the leaves of an expression become in a copy.
pub(crate) trait Substitution {
    fn register(&mut self, reg: Reg) -> Reg;

    fn object(&mut self, object: ObjectId) -> ObjectId;

    fn read(&mut self, reg: Reg) -> Expr {
        Expr::Reg(self.register(reg))
    }

    /// `access` is already a copy.
    fn load(&mut self, access: Access) -> Expr {
        access.load()
    }

    /// Whether two objects are known to have different addresses.
    fn are_distinct(&self, _: ObjectId, _: ObjectId) -> Option<bool> {
        None
    }
}

impl Expr {
    pub(crate) fn binary(op: BinOp, ty: Int, overflow: Overflow, left: Self, right: Self) -> Self {
        let operands = left.as_const().zip(right.as_const());
        match operands.and_then(|(left, right)| ty.apply(op, overflow, left, right)) {
            Some(value) => Self::Const(value),
            None => Self::Binary(op, ty, overflow, Box::new([left, right])),
        }
    }

    pub(crate) fn convert(self, from: Int, to: Int) -> Self {
        match self {
            Self::Const(value) => Self::Const(to.wrap(value)),
            same if from == to => same,
            Self::Convert(first, _, value) if from.bits >= first.bits.max(to.bits) => {
                value.convert(first, to)
            }
            other => Self::Convert(from, to, Box::new(other)),
        }
    }

    pub(crate) fn step(self, step: Step) -> Self {
        match (self, step) {
            (Self::Const(value), Step::Field(offset)) => Self::Const(value + i128::from(offset)),
            (same @ Self::Const(_), _)
            | (same, Step::Field(0))
            | (same @ (Self::Address(_) | Self::Step(Step::Cast, _)), Step::Cast) => same,
            (Self::Step(Step::Field(first), base), Step::Field(second)) => {
                Self::Step(Step::Field(first.saturating_add(second)), base)
            }
            (base, step) => Self::Step(step, Box::new(base)),
        }
    }

    pub(crate) fn field(self, offset: i64) -> Self {
        self.step(Step::Field(offset))
    }

    pub(crate) fn index(self, index: Self, scale: i64) -> Self {
        let bytes = index.as_const().map(|index| Int::I64.wrap(index * i128::from(scale)));
        match (self, bytes) {
            (base, Some(0)) => base,
            (Self::Const(base), Some(bytes)) => Self::Const(Int::I64.wrap(base + bytes)),
            (Self::Index(same, operands), Some(_))
                if same == scale && operands[1].as_const().is_some() =>
            {
                let [base, first] = *operands;
                base.index(Self::binary(BinOp::Add, Int::I64, Overflow::Wrap, first, index), scale)
            }
            (base, _) => Self::Index(scale, Box::new([base, index])),
        }
    }

    pub(crate) fn truth(cond: Cond) -> Self {
        match cond {
            Cond::Const(holds) => Self::Const(holds.into()),
            cond => Self::Truth(Box::new(cond)),
        }
    }

    pub(crate) fn choice(cond: Cond, first: Self, second: Self) -> Self {
        match cond {
            Cond::Const(true) => first,
            Cond::Const(false) => second,
            cond => Self::Choice(Box::new(cond), Box::new([first, second])),
        }
    }

    pub(crate) fn then(self, second: Self) -> Self {
        if self.is_repeatable() { second } else { Self::Then(Box::new([self, second])) }
    }

    pub(crate) fn substitute(&self, with: &mut dyn Substitution) -> Self {
        let mut both = |operands: &[Self; 2]| operands.each_ref().map(|it| it.substitute(with));
        match self {
            Self::Const(_) | Self::Old | Self::Input(_) => self.clone(),
            Self::Reg(reg) => with.read(*reg),
            Self::Address(object) => Self::Address(with.object(*object)),
            Self::Load(access) => {
                let access = access.substitute(with);
                with.load(access)
            }
            Self::Unknown(unknown) => {
                let operands = unknown.operands.iter().map(|it| it.substitute(with)).collect();
                Self::Unknown(Box::new(Unknown {
                    operands,
                    note: unknown.note.clone(),
                    ..**unknown
                }))
            }
            Self::Binary(op, ty, overflow, operands) => {
                let [left, right] = both(operands);
                Self::binary(*op, *ty, *overflow, left, right)
            }
            Self::Convert(from, to, value) => value.substitute(with).convert(*from, *to),
            Self::Step(step, base) => base.substitute(with).step(*step),
            Self::Index(scale, operands) => {
                let [base, index] = both(operands);
                base.index(index, *scale)
            }
            Self::Difference(scale, operands) => Self::Difference(*scale, Box::new(both(operands))),
            Self::Truth(cond) => Self::truth(cond.substitute(with)),
            Self::Choice(cond, operands) => {
                let [first, second] = both(operands);
                Self::choice(cond.substitute(with), first, second)
            }
            Self::Then(operands) => {
                let [first, second] = both(operands);
                first.then(second)
            }
            Self::Either(reg, value) => match value.substitute(with) {
                value if value.is_repeatable() => value,
                value => Self::Either(with.register(*reg), Box::new(value)),
            },
        }
    }
}

impl Access {
    pub(crate) fn substitute(&self, with: &mut dyn Substitution) -> Self {
        Self { address: self.address.substitute(with), ty: self.ty, label: self.label.clone() }
    }
}

impl Cond {
    pub(crate) fn compare(comparison: Comparison, ty: Int, left: Expr, right: Expr) -> Self {
        let is_equality = matches!(comparison, Comparison::Eq | Comparison::Ne);
        match (left, right) {
            (Expr::Const(left), Expr::Const(right)) => {
                Self::Const(comparison.holds(&left.into(), &right.into()))
            }
            (address, Expr::Const(0)) if is_equality && address.as_address().is_some() => {
                Self::Const(comparison == Comparison::Ne)
            }
            (Expr::Truth(cond), Expr::Const(0)) if is_equality => {
                if comparison == Comparison::Ne {
                    *cond
                } else {
                    !*cond
                }
            }
            (Expr::Convert(from, to, value), zero @ Expr::Const(0))
                if is_equality && from.bits <= to.bits =>
            {
                Self::compare(comparison, from, *value, zero)
            }
            (left, right) => Self::Compare(comparison, ty, [left, right]),
        }
    }

    pub(crate) fn nonzero(value: Expr, ty: Int) -> Self {
        Self::compare(Comparison::Ne, ty, value, Expr::Const(0))
    }

    pub(crate) fn and(self, second: Self) -> Self {
        match (self, second) {
            (Self::Const(false), _) => Self::Const(false),
            (Self::Const(true), only) | (only, Self::Const(true)) => only,
            (first, second) => Self::And(Box::new([first, second])),
        }
    }

    pub(crate) fn or(self, second: Self) -> Self {
        match (self, second) {
            (Self::Const(true), _) => Self::Const(true),
            (Self::Const(false), only) | (only, Self::Const(false)) => only,
            (first, second) => Self::Or(Box::new([first, second])),
        }
    }

    pub(crate) fn substitute(&self, with: &mut dyn Substitution) -> Self {
        match self {
            Self::Const(_) => self.clone(),
            Self::Compare(comparison, ty, operands) => {
                let [left, right] = operands.each_ref().map(|it| it.substitute(with));
                let distinct = match (&left, &right) {
                    (Expr::Address(left), Expr::Address(right)) => with.are_distinct(*left, *right),
                    _ => None,
                };
                match (comparison, distinct) {
                    (Comparison::Eq, Some(distinct)) => Self::Const(!distinct),
                    (Comparison::Ne, Some(distinct)) => Self::Const(distinct),
                    _ => Self::compare(*comparison, *ty, left, right),
                }
            }
            Self::And(conds) => conds[0].substitute(with).and(conds[1].substitute(with)),
            Self::Or(conds) => conds[0].substitute(with).or(conds[1].substitute(with)),
        }
    }
}

impl Not for Cond {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Const(holds) => Self::Const(!holds),
            Self::Compare(comparison, ty, operands) => Self::Compare(!comparison, ty, operands),
            Self::And(conds) => Self::Or(Box::new(conds.map(Not::not))),
            Self::Or(conds) => Self::And(Box::new(conds.map(Not::not))),
        }
    }
}
