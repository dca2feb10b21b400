//! Rows whose entries do not fit a word. Floats decide most signs, and digits the rest.

use std::sync::Arc;

use super::budget::MAX_VARIABLES;
use super::digits::{self, add_product, load, scratch, take_sign};
use super::gcd::make_coprime;
use super::int::Int;
use super::row::{Row, Vector};

/// The magnitudes of the entries of a row: their common number of digits, which is the least that will
/// do, and then the digits of each.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Magnitudes(Arc<[u64]>);

impl Magnitudes {
    #[inline]
    pub(super) fn digits(&self) -> usize {
        self.0[0] as usize
    }

    #[inline]
    pub(super) fn get(&self, column: usize) -> &[u64] {
        &self.0[1 + column * self.digits()..][..self.digits()]
    }
}

/// A sum of products of floats that are each within one unit in the last place of an integer.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub(super) value: f64,
    /// The exact sum is no further from `value`, unless this is infinite or not a number.
    pub(super) error: f64,
}

impl Estimate {
    #[inline(always)]
    pub(super) fn of(products: impl ExactSizeIterator<Item = f64>) -> Self {
        // Each product is off by less than three units, and each addition by half of one. What is left
        // over pays for a few more operations on the result.
        let slack = (products.len() + 8) as f64 * f64::EPSILON;
        let (mut value, mut size) = (0.0, 0.0);
        for product in products {
            (value, size) = (value + product, size + product.abs());
        }
        Self { value, error: size * slack }
    }

    /// The sign of the exact sum, if that is certain.
    #[inline(always)]
    pub(super) fn sign(self) -> Option<i64> {
        let sign = i64::from(self.value > 0.0) - i64::from(self.value < 0.0);
        (self.value.abs() > self.error || self.error == 0.0).then_some(sign)
    }
}

/// The magnitude of an entry, for which `buffer` is room.
#[inline(always)]
fn magnitude<'a>(row: Row<'a>, column: usize, buffer: &'a mut u64) -> &'a [u64] {
    match row.big {
        Some(big) => big.get(column),
        None => {
            *buffer = row.cells[column].unsigned_abs();
            std::slice::from_ref(buffer)
        }
    }
}

/// The digits for a signed number whose magnitude is about `bound` or less. Floats may not reach that far,
/// and then it is `otherwise`.
#[inline]
fn digits_for(bound: f64, otherwise: usize) -> usize {
    // The spare bits are for the sign and for the error of the bound.
    let bits = (bound.to_bits() >> 52).saturating_sub(1022) as usize + 2;
    if bound.is_finite() { bits.div_ceil(64) } else { otherwise }
}

/// Calls `$kernel` at a constant number of digits if they are few; 0 stands for any number.
macro_rules! with_digits {
    ($digits:expr, $kernel:ident($($argument:expr),*)) => {
        match $digits {
            ..=2 => $kernel::<2>(2, $($argument),*),
            3 => $kernel::<3>(3, $($argument),*),
            4 => $kernel::<4>(4, $($argument),*),
            5 => $kernel::<5>(5, $($argument),*),
            6 => $kernel::<6>(6, $($argument),*),
            7 | 8 => $kernel::<8>(8, $($argument),*),
            digits => $kernel::<0>(digits, $($argument),*),
        }
    };
}

/// Pairs of a column of one row and a column of another.
type Pairs<'a> = &'a [(u32, u32)];

/// Each column with itself, in the rows of a block.
#[inline]
pub(super) fn diagonal(width: usize) -> Pairs<'static> {
    static ALL: [(u32, u32); MAX_VARIABLES + 1] = {
        let (mut all, mut column) = ([(0, 0); MAX_VARIABLES + 1], 0);
        while column <= MAX_VARIABLES {
            all[column] = (column as u32, column as u32);
            column += 1;
        }
        all
    };
    &ALL[..width]
}

/// The sum of products over `pairs`, of which `estimate` is one. Only the digits that it may have are
/// computed.
pub(super) fn dot(left: Row<'_>, right: Row<'_>, pairs: Pairs<'_>, estimate: Estimate) -> Int {
    #[inline(never)]
    fn kernel<const DIGITS: usize>(len: usize, x: Row<'_>, y: Row<'_>, pairs: Pairs<'_>) -> Int {
        let len = if DIGITS == 0 { len } else { DIGITS };
        scratch!(both, 2 * len, 32);
        let (total, factor) = both.split_at_mut(len);
        for (i, j) in pairs.iter().map(|&(i, j)| (i as usize, j as usize)) {
            if x.cells[i] != 0 && y.cells[j] != 0 {
                load(factor, x.cells[i] ^ y.cells[j] < 0, magnitude(x, i, &mut 0));
                add_product(total, factor, magnitude(y, j, &mut 0));
            }
        }
        Int::from_digits(take_sign(total), total)
    }
    let len = digits_for(estimate.value.abs() + estimate.error, left.digits() + right.digits() + 1);
    with_digits!(len, kernel(left, right, pairs))
}

/// What becomes of a common factor of the entries of a new row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Divide {
    Never,
    ByGcd,
}

/// `a·x + b·y`.
pub(super) fn sum(a: &Int, x: Row<'_>, b: &Int, y: Row<'_>, divide: Divide) -> Vector {
    type Terms<'a> = [(bool, &'a [u64], Row<'a>); 2];

    #[inline(never)]
    fn kernel<const DIGITS: usize>(stride: usize, terms: &Terms<'_>, divide: Divide) -> Vector {
        let (stride, width) = (if DIGITS == 0 { stride } else { DIGITS }, terms[0].2.width());
        scratch!(factors, 4 * stride, 32);
        for (index, factor) in factors.chunks_exact_mut(stride).enumerate() {
            let (is_negative, digits, _) = terms[index / 2];
            load(factor, is_negative ^ (index % 2 == 1), digits);
        }
        let mut sum = Vector::zero(width);
        scratch!(buffer, 1 + width * stride, 64);
        let entries = buffer[1..].chunks_exact_mut(stride);
        for (column, (cell, entry)) in sum.cells.iter_mut().zip(entries).enumerate() {
            for (index, &(_, _, row)) in terms.iter().enumerate() {
                if row.cells[column] != 0 {
                    let signed = 2 * index + usize::from(row.cells[column] < 0);
                    let factor = &factors[signed * stride..][..stride];
                    add_product(entry, factor, magnitude(row, column, &mut 0));
                }
            }
            *cell = -i64::from(take_sign(entry));
        }
        if divide == Divide::ByGcd {
            make_coprime(&mut buffer[1..], stride);
        }
        pack(&mut sum, buffer, stride);
        sum
    }
    let [first, second] = &mut [[0; 2]; 2];
    let terms = [(a.signum() < 0, a.digits(first), x), (b.signum() < 0, b.digits(second), y)];
    let size = |factor: &[u64], row: Row<'_>| {
        // The top digit bounds the rest, which is close enough.
        let Some((top, rest)) = factor.split_last() else { return 0.0 };
        let scale = if rest.len() < 16 {
            f64::from_bits((1023 + 64 * rest.len() as u64) << 52)
        } else {
            f64::INFINITY
        };
        (*top as f64 + 1.0) * scale * row.floats().map(f64::abs).sum::<f64>()
    };
    let most = (terms[0].1.len() + x.digits()).max(terms[1].1.len() + y.digits()) + 1;
    with_digits!(
        digits_for(size(terms[0].1, x) + size(terms[1].1, y), most),
        kernel(&terms, divide)
    )
}

/// [`Row::moved`] for a big row.
pub(super) fn moved(cells: &[i64], big: &Magnitudes, width: usize, moves: &[(u32, u32)]) -> Vector {
    let (mut moved, stride) = (Vector::zero(width), big.digits());
    scratch!(buffer, 1 + width * stride, 64);
    for (from, to) in moves.iter().map(|&(from, to)| (from as usize, to as usize)) {
        moved.cells[to] = cells[from];
        buffer[1 + to * stride..][..stride].copy_from_slice(big.get(from));
    }
    pack(&mut moved, buffer, stride);
    moved
}

pub(super) fn from_entries(entries: &[Int]) -> Vector {
    let stride = entries.iter().map(|entry| entry.digits(&mut [0; 2]).len()).fold(1, usize::max);
    let mut vector = Vector::zero(entries.len());
    scratch!(buffer, 1 + entries.len() * stride, 64);
    for (column, entry) in entries.iter().enumerate() {
        let room = &mut [0; 2];
        let digits = entry.digits(room);
        vector.cells[column] = entry.signum();
        buffer[1 + column * stride..][..digits.len()].copy_from_slice(digits);
    }
    pack(&mut vector, buffer, stride);
    vector
}

/// Completes `vector`, whose cells are negative where its entries are. `buffer` has a spare digit, and
/// then `stride` for the magnitude of each entry.
#[inline(always)]
fn pack(vector: &mut Vector, buffer: &mut [u64], stride: usize) {
    let (cells, entries) = (vector.cells.as_mut_slice(), &mut buffer[1..]);
    let bits = entries.chunks_exact(stride).map(digits::bits).fold(0, usize::max);
    if bits < 64 {
        for (cell, entry) in cells.iter_mut().zip(entries.chunks_exact(stride)) {
            *cell = entry[0] as i64 * (*cell >> 63 | 1);
        }
        return;
    }
    let len = bits.div_ceil(64);
    for (column, cell) in cells.iter_mut().enumerate() {
        let float = digits::estimate(&entries[column * stride..][..stride]).to_bits() as i64;
        *cell = if float == 0 { 0 } else { float | *cell & i64::MIN };
        entries.copy_within(column * stride..(column + 1) * stride, column * len);
    }
    buffer[0] = len as u64;
    vector.big = Some(Magnitudes(buffer[..1 + cells.len() * len].into()));
}

#[cfg(test)]
mod tests {
    use num_bigint::{BigInt, BigUint, Sign};
    use num_integer::Integer;
    use num_traits::Zero;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Up to `digits` digits, which are often at the ends of their range.
    fn big(digits: usize) -> impl Strategy<Value = BigInt> {
        let ends = prop::sample::select(vec![0, 1, 3, 1 << 32, (1 << 63) - 1, 1 << 63, u64::MAX]);
        let digits = prop::collection::vec(prop_oneof![ends, any::<u64>()], 0..=digits);
        (prop_oneof![Just(Sign::Plus), Just(Sign::Minus)], digits).prop_map(|(sign, digits)| {
            let magnitude = digits.iter().fold(BigUint::ZERO, |all, digit| (all << 64) + digit);
            BigInt::from_biguint(sign, magnitude)
        })
    }

    /// Pairs of entries: of words, of a few digits, or past the range of floats.
    fn pairs() -> impl Strategy<Value = Vec<(BigInt, BigInt)>> {
        let digits = || prop::sample::select(vec![1, 1, 2, 3, 5, 18]);
        (digits(), digits()).prop_flat_map(|(x, y)| prop::collection::vec((big(x), big(y)), 1..9))
    }

    fn int(value: &BigInt) -> Int {
        Int::of(&value.clone().into())
    }

    fn vector(entries: &[BigInt]) -> Vector {
        entries.iter().map(int).collect()
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 3000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn integers_agree_with_num_bigint(a in big(3), b in big(3)) {
            prop_assert_eq!(int(&a).to_number(), a.clone().into());
            prop_assert_eq!(&int(&a) + &int(&b), int(&(&a + &b)));
            prop_assert_eq!(&int(&a) * &int(&b), int(&(&a * &b)));
        }

        #[test]
        fn combinations_agree_with_num_bigint(a in big(3), b in big(3), common in big(3), pairs in pairs()) {
            let (a, b) = (a * &common, b * &common);
            let sums: Vec<_> = pairs.iter().map(|(x, y)| &a * x + &b * y).collect();
            let (x, y): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
            let (a, x, b, y) = (int(&a), vector(&x), int(&b), vector(&y));
            let (sum, expected) = (Vector::sum(&a, x.row(), &b, y.row()), vector(&sums));
            prop_assert_eq!(sum.row(), expected.row());
            prop_assert!(sum.row().negated().row().entries().eq(sums.iter().map(|sum| int(&-sum))));

            let divisor = sums.iter().fold(BigInt::ZERO, |gcd, sum| gcd.gcd(sum)).max(1.into());
            let expected = vector(&sums.iter().map(|sum| sum / &divisor).collect::<Vec<_>>());
            for reduced in [Vector::combination(&a, x.row(), &b, y.row()), sum.reduced()] {
                prop_assert_eq!(reduced.row(), expected.row());
            }
        }

        #[test]
        fn signs_are_exact_where_products_cancel(pairs in pairs(), total in big(2), unit in -1..=1_i32) {
            let partial: BigInt = pairs.iter().map(|(x, y)| x * y).sum();
            for total in [total, unit.into(), partial.clone()] {
                let (mut x, mut y): (Vec<_>, Vec<_>) = pairs.iter().cloned().unzip();
                x.push(&total - &partial);
                y.push(1.into());
                let (x, y) = (vector(&x), vector(&y));
                prop_assert_eq!(x.row().dot(y.row()), int(&total));
                prop_assert_eq!(x.row().sign(y.row()), int(&total).signum());
                prop_assert_eq!(x.row().sign(y.row()) == 0, total.is_zero());
            }
        }
    }
}
