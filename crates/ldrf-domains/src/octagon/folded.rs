//! Lanes for the bounds of 64-bit types, which are floats all the same.
//!
//! Such bounds and their sums lie near multiples of 2^60. So a lane holds `m * 2^60 + s` as `m * 2^39 + s`,
//! leaving out the bits between. While `s` is too small to reach `m`, that keeps sums, halves and order.

use super::kernels::{self, Rows, Term};
use super::lane::{Fixed, Lane};
use super::limit::Limit;

/// The number of bits that are left out.
const GAP: u32 = 21;

/// Tame: `|m| <= 2^7`, and `s` is a multiple of 1/8 below 2^33 in magnitude.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
#[repr(transparent)]
pub(super) struct Folded(f64);

/// The multiple of `2^exponent` nearest to a value that is far below `2^(exponent + 51)`.
#[inline(always)]
fn nearest(value: f64, exponent: i32) -> f64 {
    let rounder = f64::from_bits(((1023 + 52 + exponent) as u64) << 52 | 1 << 51);
    (value + rounder) - rounder
}

const fn power(exponent: u32) -> f64 {
    (1_u64 << exponent) as f64
}

impl From<Folded> for f64 {
    /// The float in the lane, which is not the number that it stands for.
    #[inline(always)]
    fn from(folded: Folded) -> Self {
        folded.0
    }
}

impl Folded {
    /// Whether a float means the same in both kinds of lane, and is no more than a sum of tame values.
    #[inline(always)]
    pub(super) fn is_plain(cell: f64) -> bool {
        (cell == f64::INFINITY) | (cell.abs() < power(36)) & (nearest(cell, -4) == cell)
    }

    /// `cell` is [plain](Self::is_plain).
    #[inline(always)]
    pub(super) fn plain(cell: f64) -> Self {
        Self(cell)
    }

    /// `None` unless the result is tame.
    pub(super) fn fold(cell: Fixed) -> Option<Self> {
        let Some(units) = cell.units() else { return Some(Self::INFINITE) };
        const SHIFT: u32 = 39 + GAP + Fixed::FRACTION_BITS;
        let multiple = (units >> (SHIFT - 1)).wrapping_add(1) >> 1;
        let multiple = i16::try_from(multiple).ok()?;
        let rest = i64::try_from(units - (i128::from(multiple) << SHIFT)).ok()?;
        // No float is rounded past this test.
        (rest.unsigned_abs() < 1 << (33 + Fixed::FRACTION_BITS)
            && rest % (1 << (Fixed::FRACTION_BITS - 3)) == 0)
            .then(|| {
                Self(f64::from(multiple) * power(39) + rest as f64 / power(Fixed::FRACTION_BITS))
            })
            .filter(Self::is_tame)
    }

    /// Exact for a sum of up to eight tame values, even if it has been halved twice.
    pub(super) fn unfold(self) -> Fixed {
        if self == Self::INFINITE {
            return Fixed::INFINITE;
        }
        let high = nearest(self.0, 37);
        let units = |part: f64| i128::from((part * power(Fixed::FRACTION_BITS)) as i64);
        Fixed::from_units((units(high) << GAP) + units(self.0 - high))
    }
}

impl Lane for Folded {
    const ZERO: Self = Self(0.0);
    const INFINITE: Self = Self(f64::INFINITY);

    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        Self(self.0 + other.0)
    }

    #[inline(always)]
    fn half(&self) -> Self {
        Self(self.0.half())
    }

    #[inline(always)]
    fn floor(&self) -> Self {
        Self(Lane::floor(&self.0))
    }

    #[inline(always)]
    fn is_tame(&self) -> bool {
        let is_near = (self.0 - nearest(self.0, 39)).abs() < power(33);
        (*self == Self::INFINITE)
            | (self.0.abs() <= power(46)) & is_near & (nearest(self.0, -3) == self.0)
    }

    fn from_limit(limit: &Limit) -> Option<Self> {
        Self::fold(Fixed::from_limit(limit)?)
    }

    fn to_limit(&self) -> Limit {
        self.unfold().to_limit()
    }

    #[inline(always)]
    fn lower_to(&mut self, other: Self) {
        self.0.lower_to(other.0);
    }

    #[inline]
    fn lower<const K: usize>(cells: &mut [Self], terms: [Term<Self>; K]) {
        kernels::lower_folded(cells, terms);
    }

    #[inline]
    fn relations(rows: Rows<Self>, bounds: &[Self]) -> u64 {
        kernels::relations_folded(rows, bounds)
    }
}

#[cfg(test)]
mod tests {
    use ldrf_core::Number;

    use super::*;

    fn limit(multiple: i64, eighths: i64) -> Limit {
        let rest = Number::fraction(eighths, 8).unwrap();
        Limit::Finite(Number::power_of_two(60) * Number::from(multiple) + rest)
    }

    #[test]
    fn eight_tame_values_add_halve_and_compare_exactly() {
        let most = (8 << 33) - 1;
        let ends =
            [-127, -1, 0, 1, 127].map(|m| [-most, -1, 0, 3, most].map(|s| limit(m, s))).concat();
        let mut sums = Vec::new();
        for (a, b) in ends.iter().flat_map(|a| ends.iter().map(move |b| (a, b))) {
            let [x, y] = [a, b].map(|end| Folded::from_limit(end).unwrap());
            let (lane, exact) = (0..7).fold((y, b.clone()), |sum, _| (sum.0.plus(&x), &sum.1 + a));
            assert_eq!(lane.half().half().to_limit(), exact.half().half());
            assert_eq!(Lane::floor(&lane.half()).to_limit(), Lane::floor(&exact.half()));
            sums.extend([(lane.half(), exact.half()), (lane, exact)]);
        }
        sums.sort_by(|a, b| a.1.cmp(&b.1));
        for pair in sums.windows(2) {
            assert_eq!(pair[0].0.to_limit(), pair[0].1);
            assert_eq!(pair[0].0.partial_cmp(&pair[1].0), Some(pair[0].1.cmp(&pair[1].1)));
        }
    }

    #[test]
    fn numbers_just_out_of_reach_are_refused() {
        let sixteenth = Limit::Finite(Number::fraction(1, 16).unwrap());
        let wild = [
            limit(129, 0),
            limit(1, 8 << 33),
            limit(0, -8 << 33),
            limit(1, 0).half(),
            &limit(127, 0) + &sixteenth,
            limit(0, 8 << 39),
        ];
        assert_eq!(wild.map(|limit| Folded::from_limit(&limit)), [None; 6]);
    }
}
