//! Questions about a row, answered by the generators of one shape.

use std::cell::OnceCell;

use super::bits::{self, BitSet};
use super::factors::Moves;
use super::int::Fraction;
use super::row::Row;
use super::shape::{Kind, Shape};
use super::wide::Estimate;

/// A shape, and the columns in which rows have its variables.
pub(super) struct Vertices<'a> {
    pub(super) shape: &'a Shape,
    pub(super) moves: &'a [(u32, u32)],
    /// The faces that the shape excludes, once some question has needed them.
    pub(super) excluded: &'a OnceCell<Vec<BitSet>>,
}

/// [`Row::sparse_dot`], unless it leaves the range of a word on the way.
#[inline]
fn word_dot(own: &[i64], row: &[i64], terms: &[(u32, u32)]) -> Option<i64> {
    terms.iter().try_fold(0_i64, |sum, &(i, j)| {
        sum.checked_add(own[i as usize].checked_mul(row[j as usize])?)
    })
}

impl Vertices<'_> {
    /// The least value of its own terms of `row`, on the closure.
    pub(super) fn minimum(&self, row: Row<'_>) -> Option<Fraction> {
        let (generators, terms) = (&self.shape.generators, &self.moves[1..]);
        if generators.lines.rows().any(|line| line.sparse_sign(row, terms) != 0) {
            return None;
        }
        if let Some(least) = self.word_minimum(row) {
            return least;
        }
        // Floats leave few vertices that may be the lowest. Every test fails on what is not a number.
        let range = |vertex: Row<'_>| {
            let (Estimate { value, error }, scale) =
                (vertex.sparse_estimate(row, terms), vertex.float(0));
            let scale = if scale.is_finite() { scale } else { f64::NAN };
            [(value - error) / scale, (value + error) / scale]
        };
        let mut ceiling = f64::INFINITY;
        for generator in generators.rays.rows() {
            if generator.is_point() {
                ceiling = ceiling.min(range(generator)[1]);
            } else if generator.sparse_sign(row, terms) < 0 {
                return None;
            }
        }
        let is_higher = |vertex: Row<'_>| range(vertex)[0] > ceiling + f64::MIN_POSITIVE;
        let lowest = generators.rays.rows().filter(|row| row.is_point() && !is_higher(*row));
        let value = |vertex: Row<'_>| Fraction {
            numerator: vertex.sparse_dot(row, terms),
            denominator: vertex.get(0),
        };
        lowest.map(value).min_by(Fraction::compare)
    }

    /// The least value on the vertices and rays, unless some number does not fit a word.
    fn word_minimum(&self, row: Row<'_>) -> Option<Option<Fraction>> {
        let (rays, terms) = (self.shape.generators.rays.words()?, &self.moves[1..]);
        let (row, mut least) = (row.big.is_none().then_some(row.cells)?, (1, 0));
        for ray in rays {
            let value = word_dot(ray, row, terms)?;
            if ray[0] == 0 && value < 0 {
                return Some(None);
            }
            if i128::from(value) * i128::from(least.1) < i128::from(least.0) * i128::from(ray[0]) {
                least = (value, ray[0]);
            }
        }
        Some(Some(Fraction { numerator: least.0.into(), denominator: least.1.into() }))
    }

    /// The generators at which its own terms of `row` have their `least` value.
    pub(super) fn lowest_face(&self, row: Row<'_>, least: &Fraction) -> BitSet {
        let back: Moves = self.moves[1..].iter().map(|&(own, other)| (other, own)).collect();
        self.shape.face(row.moved(self.shape.width(), &back).at_least(least.clone()).row())
    }

    /// Whether no state has the `least` value of its own terms of `row`.
    pub(super) fn excludes_minimum(&self, row: Row<'_>, least: &Fraction) -> bool {
        let shape = self.shape;
        !shape.open.is_empty() && {
            let lowest = self.lowest_face(row, least);
            let excluded = self
                .excluded
                .get_or_init(|| shape.open.rows().map(|row| shape.face(row)).collect());
            excluded.iter().any(|face| bits::is_subset(&lowest, face))
        }
    }

    /// Whether the closure satisfies a weak constraint on variables of this part alone.
    pub(super) fn entails(&self, row: Row<'_>, kind: Kind) -> bool {
        let (generators, terms) = (&self.shape.generators, self.moves);
        let sign = |generator: Row<'_>| generator.sparse_sign(row, terms);
        let allowed = 0..=i64::from(kind != Kind::Zero);
        let in_words = || {
            for ray in generators.rays.words().filter(|_| row.big.is_none())? {
                if !allowed.contains(&word_dot(ray, row.cells, terms)?.signum()) {
                    return Some(false);
                }
            }
            Some(true)
        };
        let in_general = || generators.rays.rows().all(|ray| allowed.contains(&sign(ray)));
        generators.lines.rows().all(|line| sign(line) == 0) && in_words().unwrap_or_else(in_general)
    }
}
