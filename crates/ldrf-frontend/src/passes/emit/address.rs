//! Addresses, kept as a constant and a multiple of one value so that guards speak of the index.

use ldrf_core::{BinOp, Comparison, Cond, Overflow};

use super::Emitter;
use super::term::Term;
use crate::ir::{Expr, Int, ObjectId, Step};
use crate::passes::pointers::Others;
use crate::passes::region::{Region, gcd};

/// `constant + scale * variable`.
#[derive(Clone)]
pub(super) struct Address {
    constant: i128,
    variable: Option<(i128, Term)>,
    /// The variable is unsigned, and stands for itself less this where that is nearer to 0.
    modulus: Option<i128>,
    /// The pointer that it starts from, if that may be null.
    pub nullable: Option<Term>,
}

impl Address {
    fn signed(self, word: Int) -> Self {
        let cast = |(scale, term): (i128, Term)| {
            (scale, if self.modulus.is_some() { term.cast(word, Overflow::Wrap) } else { term })
        };
        Self { variable: self.variable.map(cast), modulus: None, ..self }
    }

    fn term(self) -> Term {
        let Some((scale, variable)) = self.variable else { return Term::constant(self.constant) };
        variable
            .exact(BinOp::Mul, Term::constant(scale))
            .exact(BinOp::Add, Term::constant(self.constant))
    }

    /// The condition that it lies between two numbers.
    pub(super) fn between(&self, low: i128, high: i128) -> Cond {
        let Some((scale, variable)) = &self.variable else {
            return (low..=high).contains(&self.constant).into();
        };
        let (low, high) = (low - self.constant, high - self.constant);
        let (low, high, scale) =
            if *scale < 0 { (-high, -low, -scale) } else { (low, high, *scale) };
        let (low, high) = (-(-low).div_euclid(scale), high.div_euclid(scale));
        let Some(modulus) = self.modulus else { return variable.within((low, high)) };
        let negative = (low.max(-modulus / 2) + modulus, high.min(-1) + modulus);
        match [(low.max(0), high.min(modulus / 2 - 1)), negative]
            .map(|range| variable.within(range))
        {
            [Cond::Const(false), only] | [only, Cond::Const(false)] => only,
            [first, second] => first.or(second),
        }
    }
}

impl Emitter<'_, '_> {
    /// The value of an expression that makes one address from another.
    pub(super) fn address_value(&mut self, expr: &Expr) -> Term {
        let term = self.decompose(expr, false).term();
        // An address that leaves the word is undefined, or is the program's own affair.
        let (least, greatest) = self.cells.module.word.range();
        Term {
            range: (term.range.0.clamp(least, greatest), term.range.1.clamp(least, greatest)),
            ..term
        }
    }

    /// The address of an access. It can be used in several guards.
    pub(super) fn address(&mut self, expr: &Expr) -> Address {
        let mut address = self.decompose(expr, true);
        address.variable =
            address.variable.take().map(|(scale, variable)| (scale, self.steady(variable)));
        address
    }

    /// An address that `is_accessed` is not null, so its base may be known from its targets alone.
    fn decompose(&mut self, expr: &Expr, is_accessed: bool) -> Address {
        let is_ahead = self.ahead.contains_key(&std::ptr::from_ref(expr));
        match expr {
            Expr::Step(step, base) if !is_ahead => {
                let address = self.decompose(base, is_accessed);
                let offset = if let Step::Field(offset) = step { i128::from(*offset) } else { 0 };
                Address { constant: address.constant + offset, ..address }
            }
            Expr::Index(scale, operands) if !is_ahead => {
                let (address, index) =
                    (self.decompose(&operands[0], is_accessed), self.value(&operands[1]));
                let (scale, word) = (i128::from(*scale), self.cells.module.word);
                // An unsigned index that has wrapped is a negative one.
                let wraps = index.range.1 > word.range().1;
                if wraps
                    && is_accessed
                    && address.variable.is_none()
                    && index.range.0 >= 0
                    && index.range.1 < 1 << word.bits
                    && scale != 0
                    && index.as_constant().is_none()
                {
                    return Address {
                        variable: Some((scale, index)),
                        modulus: Some(1 << word.bits),
                        ..address
                    };
                }
                let index = if wraps { index.cast(word, Overflow::Wrap) } else { index };
                let address = address.signed(word);
                match (index.as_constant(), address.variable) {
                    (Some(index), variable) => {
                        let bytes = self.cells.module.word.wrap(index * scale);
                        Address { constant: address.constant + bytes, variable, ..address }
                    }
                    (None, variable) if scale == 0 => Address { variable, ..address },
                    (None, None) => Address { variable: Some((scale, index)), ..address },
                    (None, Some((outer, first))) => {
                        let unit = i128::from(gcd(outer as i64, scale as i64));
                        let [first, second] = [(first, outer), (index, scale)]
                            .map(|(term, by)| term.exact(BinOp::Mul, Term::constant(by / unit)));
                        Address {
                            variable: Some((unit, self.bounded(first.exact(BinOp::Add, second)))),
                            ..address
                        }
                    }
                }
            }
            _ => self.base(expr, is_accessed),
        }
    }

    fn base(&mut self, expr: &Expr, is_accessed: bool) -> Address {
        let (set, mut term) = (self.cells.pointers.value(expr), self.value(expr));
        if let Some(constant) = term.as_constant() {
            return Address {
                constant,
                variable: None,
                modulus: None,
                nullable: (constant == 0).then_some(term),
            };
        }
        let may_be_null = is_accessed
            && set.others.any_of(Others::NULL)
            && !term.is_unknown()
            && !self.is_peeking;
        let fixed = set.only_address().filter(|_| is_accessed);
        if may_be_null && fixed.is_none()
            || !may_be_null && fixed.is_some() && !term.is_steady && !term.is_unknown()
        {
            term = self.steady(term);
        }
        let nullable = may_be_null.then(|| term.clone());
        match fixed {
            Some((object, offset)) => Address {
                constant: self.symbols.address(object, offset),
                variable: None,
                modulus: None,
                nullable,
            },
            None => Address { constant: 0, variable: Some((1, term)), modulus: None, nullable },
        }
    }

    /// Ends the executions in which an access goes through the null pointer.
    pub(super) fn require_not_null(&mut self, address: &Address) {
        if let Some(pointer) = address.nullable.clone() {
            self.assume(pointer.compare(Comparison::Ne, Term::constant(0)));
        }
    }

    /// The condition that `address` is that of an element of `region`, or between two.
    pub(super) fn is_at(&self, address: &Address, object: ObjectId, region: Region) -> Cond {
        address.between(
            self.symbols.address(object, region.first),
            self.symbols.address(object, region.last()),
        )
    }
}
