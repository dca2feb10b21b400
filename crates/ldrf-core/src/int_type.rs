//! Machine integer types.

use std::fmt;

use crate::{Bounds, Number};

/// A two's-complement integer type. It prints as `i32` or `u8`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IntType {
    bits: u8,
    signed: bool,
}

impl IntType {
    /// The signed type of this width; a width of 0 counts as 1.
    pub const fn signed(bits: u8) -> Self {
        Self { signed: true, ..Self::unsigned(bits) }
    }

    /// The unsigned type of this width; a width of 0 counts as 1.
    pub const fn unsigned(bits: u8) -> Self {
        Self { bits: if bits == 0 { 1 } else { bits }, signed: false }
    }

    /// Its width.
    pub const fn bits(self) -> u8 {
        self.bits
    }

    /// Whether it has negative values.
    pub const fn is_signed(self) -> bool {
        self.signed
    }

    /// The number of its values: 2 to the power of its width.
    pub fn modulus(self) -> Number {
        Number::power_of_two(self.bits.into())
    }

    /// Its least value.
    pub fn min(self) -> Number {
        if self.signed { -Number::power_of_two((self.bits - 1).into()) } else { Number::ZERO }
    }

    /// Its greatest value.
    pub fn max(self) -> Number {
        Number::power_of_two((self.bits - u8::from(self.signed)).into()) - Number::ONE
    }

    /// The range of its values.
    pub fn bounds(self) -> Bounds {
        Bounds::closed(Some(self.min()), Some(self.max()))
    }

    /// Whether `value` is one of its values.
    pub fn contains(self, value: &Number) -> bool {
        // The ends of a 64-bit type would be built on the heap.
        if let Some(small) = value.to_i64() {
            let magnitude = if small < 0 { !small } else { small };
            let needed = i64::BITS - magnitude.leading_zeros() + u32::from(self.signed);
            return (self.signed || small >= 0) && needed <= self.bits.into();
        }
        value.is_integer() && self.min() <= *value && *value <= self.max()
    }

    /// `value`, moved by a multiple of the modulus to lie between the least value and the modulus
    /// above that.
    pub fn wrap(self, value: &Number) -> Number {
        if self.contains(value) {
            return value.clone();
        }
        let turns = (value - self.min()).checked_div(&self.modulus()).unwrap_or_default().floor();
        value - turns * self.modulus()
    }
}

impl fmt::Display for IntType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.signed { 'i' } else { 'u' }, self.bits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn membership_agrees_with_the_bounds_around_every_power_of_two() {
        for ty in (1..=70).flat_map(|bits| [IntType::signed(bits), IntType::unsigned(bits)]) {
            for power in (0..=70).map(Number::power_of_two) {
                for value in [-1, 0, 1].map(|it| &power + Number::from(it)) {
                    for value in [-&value, value] {
                        assert_eq!(
                            ty.contains(&value),
                            ty.bounds().contains(&value),
                            "{ty} {value}"
                        );
                    }
                }
            }
        }
    }
}
