//! The inner loops, vectorised for the processor that runs them.

#![cfg_attr(target_arch = "x86_64", allow(unsafe_code))]

use super::folded::Folded;
use super::lane::Lane;

/// Rows are padded to a multiple of this many cells.
pub(super) const CHUNK: usize = 8;

/// A column and a row, which stand for the matrix of their sums.
pub(super) type Term<'a, T> = (&'a [T], &'a [T]);

/// Lowers each cell `(i, j)` to `column[i] + row[j]`, for each term. All rows have the same length, a
/// positive multiple of [`CHUNK`].
pub(super) fn lower_plain<T: Lane, const K: usize>(cells: &mut [T], terms: [Term<T>; K]) {
    for (i, cells) in cells.chunks_exact_mut(terms[0].1.len()).enumerate() {
        for (column, row) in terms {
            if column[i] != T::INFINITE {
                let offset = column[i].clone();
                cells.iter_mut().zip(row).for_each(|(cell, x)| cell.lower_to(offset.plus(x)));
            }
        }
    }
}

macro_rules! lower_floats {
    ($name:ident, $float:ty, $vector:ident, $splat:ident, $add:ident, $min:ident) => {
        #[inline]
        pub(super) fn $name<const K: usize>(cells: &mut [$float], terms: [Term<$float>; K]) {
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("avx2") {
                use std::arch::x86_64::{$add, $min, $splat, $vector};

                /// `LENGTH` is the number of vectors in a row, or 0 if that is not known in advance.
                #[target_feature(enable = "avx2")]
                fn avx2<const K: usize, const LENGTH: usize>(
                    cells: &mut [$float],
                    terms: [Term<$float>; K],
                    length: usize,
                ) {
                    type Lanes = [$float; size_of::<$vector>() / size_of::<$float>()];
                    // SAFETY: both types are the same floats in a row, and any bits are valid.
                    let load = |x: Lanes| unsafe { std::mem::transmute::<Lanes, $vector>(x) };
                    // SAFETY: likewise.
                    let store = |x: $vector| unsafe { std::mem::transmute::<$vector, Lanes>(x) };

                    let cells: &mut [Lanes] = cells.as_chunks_mut().0;
                    let length = if LENGTH == 0 { length } else { LENGTH };
                    let mut rows: [&[Lanes]; K] = [&[]; K];
                    for k in 0..K {
                        rows[k] = &terms[k].1.as_chunks().0[..length];
                    }
                    for (i, cells) in cells.chunks_exact_mut(length).enumerate() {
                        let mut offsets = [$splat(0.0); K];
                        for k in 0..K {
                            offsets[k] = $splat(terms[k].0[i].into());
                        }
                        for j in 0..length {
                            let mut least = load(cells[j]);
                            for k in 0..K {
                                least = $min(least, $add(offsets[k], load(rows[k][j])));
                            }
                            cells[j] = store(least);
                        }
                    }
                }
                // Short rows are unrolled and stay in registers.
                let length = size_of_val(terms[0].1) / size_of::<$vector>();
                let kernel = match length {
                    1 => avx2::<K, 1>,
                    2 => avx2::<K, 2>,
                    4 => avx2::<K, 4>,
                    _ => avx2::<K, 0>,
                };
                // SAFETY: the processor has AVX2.
                return unsafe { kernel(cells, terms, length) };
            }
            lower_plain(cells, terms);
        }
    };
}
lower_floats!(lower_f32, f32, __m256, _mm256_set1_ps, _mm256_add_ps, _mm256_min_ps);
lower_floats!(lower_f64, f64, __m256d, _mm256_set1_pd, _mm256_add_pd, _mm256_min_pd);
lower_floats!(lower_folded, Folded, __m256d, _mm256_set1_pd, _mm256_add_pd, _mm256_min_pd);

/// Defines a function twice, for the compiler to vectorise with and without AVX2.
macro_rules! vectorised {
    ($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty $body:block) => {
        $(#[$doc])*
        #[inline]
        pub(super) fn $name<T: Lane>($($argument: $type),*) -> $result {
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("avx2") {
                #[target_feature(enable = "avx2")]
                fn avx2<T: Lane>($($argument: $type),*) -> $result $body
                // SAFETY: the processor has AVX2.
                return unsafe { avx2($($argument),*) };
            }
            $body
        }
    };
}

vectorised! {
    fn all_tame(cells: &[T]) -> bool {
        let mut tame = true;
        for cell in cells {
            tame &= cell.is_tame();
        }
        tame
    }
}

vectorised! {
    /// Whether no cell of `left` is above its twin in `right`.
    fn all_at_most(left: &[T], right: &[T]) -> bool {
        for (left, right) in left.chunks(256).zip(right.chunks(256)) {
            let mut above = false;
            for (left, right) in left.iter().zip(right) {
                above |= left > right;
            }
            if above {
                return false;
            }
        }
        true
    }
}

vectorised! {
    fn count_unequal(left: &[T], right: &[T]) -> u32 {
        let mut count = 0u32;
        for (left, right) in left.iter().zip(right) {
            count = count.wrapping_add(u32::from(left != right));
        }
        count
    }
}

/// The two rows of a variable, each with its bound.
pub(super) type Rows<'a, T> = [(&'a [T], &'a T); 2];

/// The columns `j`, of at most 64, in which either row is less than the sum of its own bound and
/// `bounds[j]`.
pub(super) fn relations_plain<T: Lane>(rows: Rows<T>, bounds: &[T]) -> u64 {
    let is_related = |j: usize| rows.iter().any(|(row, own)| row[j] < own.plus(&bounds[j]));
    (0..bounds.len()).fold(0, |columns, j| columns | u64::from(is_related(j)) << j)
}

macro_rules! relations_floats {
    ($name:ident, $float:ty, $vector:ident, $splat:ident, $add:ident, $compare:ident, $signs:ident) => {
        #[inline]
        pub(super) fn $name(rows: Rows<$float>, bounds: &[$float]) -> u64 {
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("avx2") {
                use std::arch::x86_64::{_CMP_LT_OQ, $add, $compare, $signs, $splat, $vector};

                #[target_feature(enable = "avx2")]
                fn avx2(rows: Rows<$float>, bounds: &[$float]) -> u64 {
                    const LANES: usize = size_of::<$vector>() / size_of::<$float>();
                    // SAFETY: both types are the same floats in a row, and any bits are valid.
                    let load = |x| unsafe { std::mem::transmute::<[$float; LANES], $vector>(x) };
                    let bounds = bounds.as_chunks().0;
                    let [upper, lower] =
                        [0, 1].map(|side| &rows[side].0.as_chunks().0[..bounds.len()]);
                    let own = [$splat((*rows[0].1).into()), $splat((*rows[1].1).into())];
                    let mut columns = 0;
                    for j in (0..bounds.len()).rev() {
                        let bound = load(bounds[j]);
                        let first = $compare::<_CMP_LT_OQ>(load(upper[j]), $add(own[0], bound));
                        let second = $compare::<_CMP_LT_OQ>(load(lower[j]), $add(own[1], bound));
                        columns = columns << LANES | ($signs(first) | $signs(second)) as u64;
                    }
                    columns
                }
                // SAFETY: the processor has AVX2.
                return unsafe { avx2(rows, bounds) };
            }
            relations_plain(rows, bounds)
        }
    };
}
relations_floats!(
    relations_f32,
    f32,
    __m256,
    _mm256_set1_ps,
    _mm256_add_ps,
    _mm256_cmp_ps,
    _mm256_movemask_ps
);
relations_floats!(
    relations_f64,
    f64,
    __m256d,
    _mm256_set1_pd,
    _mm256_add_pd,
    _mm256_cmp_pd,
    _mm256_movemask_pd
);
relations_floats!(
    relations_folded,
    Folded,
    __m256d,
    _mm256_set1_pd,
    _mm256_add_pd,
    _mm256_cmp_pd,
    _mm256_movemask_pd
);

vectorised! {
    /// The matrix of the sums of each of `column` with all of `row`.
    fn sums(column: &[T], row: &[T]) -> Vec<T> {
        let mut cells = Vec::<[T; CHUNK]>::with_capacity(column.len() * row.len() / CHUNK);
        for offset in column {
            let chunks = row.as_chunks::<CHUNK>().0.iter();
            cells.extend(chunks.map(|chunk| std::array::from_fn(|j| offset.plus(&chunk[j]))));
        }
        cells.into_flattened()
    }
}

/// How two matrices are combined, cell by cell.
#[derive(Clone, Copy)]
pub(super) enum Combination {
    Maximum,
    Minimum,
    /// The first, or infinity where the second is greater.
    Stable,
}

vectorised! {
    // In place, these would compile to masked stores, which are slow.
    fn combine(left: &[T], right: &[T], combination: Combination) -> Vec<T> {
        let pairs = left.iter().cloned().zip(right.iter().cloned());
        match combination {
            Combination::Maximum => pairs.map(|(x, y)| if x > y { x } else { y }).collect(),
            Combination::Minimum => pairs.map(|(x, y)| if x < y { x } else { y }).collect(),
            Combination::Stable => pairs.map(|(x, y)| if x < y { T::INFINITE } else { x }).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::octagon::limit::Limit;

    fn numbers<T: Lane>(count: usize, seed: usize) -> Vec<T> {
        let number = |i: usize| (i * i * 31 + i * seed * 17 + seed) % 101;
        let limit = |n: usize| Limit::from((!n.is_multiple_of(7)).then(|| (n as i64 - 50).into()));
        (0..count).map(|i| T::from_limit(&limit(number(i))).unwrap()).collect()
    }

    fn agree_with_plain_loops<T: Lane + std::fmt::Debug>() {
        for (rows, stride) in [(1, 8), (6, 8), (14, 16), (30, 32), (3, 40), (72, 72)] {
            let [a, b, c] = [1, 2, 3].map(|seed| numbers::<T>(stride, seed));
            let [cells, others] = [4, 5].map(|seed| numbers::<T>(rows * stride, seed));
            let (mut fast, mut plain) = (cells.clone(), cells.clone());
            T::lower(&mut fast, [(&c, &a)]);
            lower_plain(&mut plain, [(&c, &a)]);
            assert_eq!(fast, plain);
            T::lower(&mut fast, [(&a, &b), (&b, &a), (&c, &c)]);
            lower_plain(&mut plain, [(&a, &b), (&b, &a), (&c, &c)]);
            assert_eq!(fast, plain);
            assert!(all_tame(&fast) && all_at_most(&fast, &cells) && !all_at_most(&cells, &fast));

            let all_sums = a[..rows].iter().flat_map(|x| b.iter().map(|y| x.plus(y)));
            assert_eq!(sums(&a[..rows], &b), all_sums.collect::<Vec<_>>());
            let (own, bounds) =
                ([(&a[..], &others[0]), (&b[..], &others[1])], &c[..stride.min(64)]);
            assert_eq!(T::relations(own, bounds), relations_plain(own, bounds));

            let pairs = || cells.iter().zip(&others);
            assert_eq!(
                count_unequal(&cells, &others) as usize,
                pairs().filter(|(x, y)| x != y).count()
            );
            let check = |combination, plain: fn(&T, &T) -> T| {
                let expected: Vec<_> = pairs().map(|(x, y)| plain(x, y)).collect();
                assert_eq!(combine(&cells, &others, combination), expected);
            };
            check(Combination::Maximum, |x, y| if x < y { y } else { x }.clone());
            check(Combination::Minimum, |x, y| if x < y { x } else { y }.clone());
            check(Combination::Stable, |x, y| if x < y { T::INFINITE } else { x.clone() });
        }
    }

    #[test]
    fn kernels_agree_with_plain_loops() {
        agree_with_plain_loops::<f32>();
        agree_with_plain_loops::<f64>();
        agree_with_plain_loops::<Folded>();
    }

    #[test]
    fn one_wild_cell_is_noticed_anywhere() {
        for (position, wild) in (0..40).zip([131_073.0, -131_073.0, 0.0625f32].into_iter().cycle())
        {
            let mut cells = numbers::<f32>(40, 1);
            cells[position] = wild;
            assert!(!all_tame(&cells));
        }
    }
}
