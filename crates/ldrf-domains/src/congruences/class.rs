//! Residue classes and their arithmetic.

use std::fmt;

use ldrf_core::Number;
use num_integer::Integer;

use crate::ValueLattice;

/// The integers that leave one remainder: all of them, every n-th, or a single one.
///
/// ```
/// use ldrf_domains::{Congruence, ValueLattice};
///
/// let odd = Congruence::exactly(3).join(&Congruence::exactly(-7)).join(&Congruence::exactly(1));
/// assert_eq!(odd.to_string(), "1 mod 2");
/// assert_eq!(odd.meet(&Congruence::new(0, 3).unwrap()), Congruence::new(3, 6));
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Congruence {
    /// In `0..modulus`, unless the modulus is 0. Within this module both may be fractions.
    residue: Number,
    modulus: Number,
}

/// Whether `multiple` is an integer times `divisor`.
pub(super) fn divides(divisor: &Number, multiple: &Number) -> bool {
    multiple.checked_div(divisor).map_or(multiple.is_zero(), |quotient| quotient.is_integer())
}

impl Congruence {
    /// The numbers `residue + k * modulus` for all integers k, or `None` if either is a fraction.
    pub fn new(residue: impl Into<Number>, modulus: impl Into<Number>) -> Option<Self> {
        let (residue, modulus) = (residue.into(), modulus.into());
        (residue.is_integer() && modulus.is_integer()).then(|| Self::reduced(residue, modulus))
    }

    /// One integer.
    pub fn exactly(value: i64) -> Self {
        Self::point(value.into())
    }

    /// Its least member that is not negative, or its only member.
    pub fn residue(&self) -> &Number {
        &self.residue
    }

    /// The distance between its members; 0 if there is only one.
    pub fn modulus(&self) -> &Number {
        &self.modulus
    }

    /// Whether `value` is a member.
    pub fn contains(&self, value: &Number) -> bool {
        divides(&self.modulus, &(value - &self.residue))
    }

    pub(super) fn reduced(residue: Number, modulus: Number) -> Self {
        let modulus = modulus.abs();
        let turns = residue.checked_div(&modulus).unwrap_or_default().floor();
        Self { residue: residue - turns * &modulus, modulus }
    }

    pub(super) fn point(value: Number) -> Self {
        Self { residue: value, modulus: Number::ZERO }
    }

    pub(super) fn as_point(&self) -> Option<&Number> {
        self.modulus.is_zero().then_some(&self.residue)
    }

    pub(super) fn plus(&self, other: &Self) -> Self {
        Self::reduced(&self.residue + &other.residue, self.modulus.gcd(&other.modulus))
    }

    pub(super) fn scaled(&self, factor: &Number) -> Self {
        Self::reduced(&self.residue * factor, &self.modulus * factor)
    }

    pub(super) fn negated(&self) -> Self {
        self.scaled(&Number::from(-1))
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let crossed = (&self.modulus * &other.residue).gcd(&(&self.residue * &other.modulus));
        Self::reduced(
            &self.residue * &other.residue,
            crossed.gcd(&(&self.modulus * &other.modulus)),
        )
    }

    /// Its members, moved by any multiple of `step`.
    pub(super) fn modulo(&self, step: &Number) -> Self {
        Self::reduced(self.residue.clone(), self.modulus.gcd(step))
    }

    /// The greatest number of which all members are multiples.
    pub(super) fn divisor(&self) -> Number {
        self.residue.gcd(&self.modulus)
    }
}

impl ValueLattice for Congruence {
    fn top() -> Self {
        Self { residue: Number::ZERO, modulus: Number::ONE }
    }

    fn join(&self, other: &Self) -> Self {
        self.modulo(&other.modulus.gcd(&(&self.residue - &other.residue)))
    }

    fn leq(&self, other: &Self) -> bool {
        divides(&other.modulus, &self.modulus) && other.contains(&self.residue)
    }

    /// By the Chinese remainder theorem.
    fn meet(&self, other: &Self) -> Option<Self> {
        for (narrow, wide) in [(self, other), (other, self)] {
            if divides(&wide.modulus, &narrow.modulus) {
                return wide.contains(&narrow.residue).then(|| narrow.clone());
            }
        }
        let unit = self.modulus.gcd(&other.modulus);
        let in_units = |number: &Number| number.checked_div(&unit)?.to_bigint();
        let gap = in_units(&(&other.residue - &self.residue))?;
        let (ours, theirs) = (in_units(&self.modulus)?, in_units(&other.modulus)?);
        let steps = Number::from(ours.extended_gcd(&theirs).x * gap);
        let modulus = &self.modulus * Number::from(theirs);
        Some(Self::reduced(&self.residue + steps * &self.modulus, modulus))
    }
}

/// Prints as `1 mod 4`, or as its only member.
impl fmt::Display for Congruence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_point() {
            Some(value) => write!(f, "{value}"),
            None => write!(f, "{} mod {}", self.residue, self.modulus),
        }
    }
}

impl fmt::Debug for Congruence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
