//! Finds the edges of a cone from the incidence of its rays alone.
//!
//! Two rays span an edge if no third lies on all the rows that they share. They must share at least
//! `shared` rows, and then so does the third: the neighbours of a ray are the candidates for both parts.

use smallvec::SmallVec;

use super::bits::{self, BitMatrix, BitSet};
use super::budget::{Budget, Budgeted, MAX_VARIABLES, within};

pub(super) type Indices = SmallVec<[u32; 32]>;

type Edges = SmallVec<[(u32, u32); 16]>;

/// With fewer pairs of rays than this, an index costs more than it saves.
const FEW_PAIRS: usize = 128;

/// The edges from each of `starts`, which increase and have one sign, to a ray of the opposite sign, in a pointed cone of at most
/// `dimension` dimensions, given the rows that each ray lies on. It fails past `limit` edges.
pub(super) fn crossing_edges(
    incidence: &BitMatrix,
    dimension: usize,
    starts: &[u32],
    signs: &[i8],
    limit: usize,
    budget: &mut Budget,
) -> Budgeted<Edges> {
    let shared = dimension.saturating_sub(2);
    budget.spend(4 * incidence.words().len())?;
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("popcnt")
        && is_x86_feature_detected!("bmi1")
    {
        #[target_feature(enable = "avx2,popcnt,bmi1")]
        fn vectorised(
            incidence: &BitMatrix,
            shared: usize,
            starts: &[u32],
            signs: &[i8],
            limit: usize,
            budget: &mut Budget,
        ) -> Budgeted<Edges> {
            search(incidence, shared, starts, signs, limit, budget)
        }
        #[allow(
            unsafe_code,
            reason = "counting bits without these instructions takes most of the time"
        )]
        // SAFETY: the processor has all three.
        return unsafe { vectorised(incidence, shared, starts, signs, limit, budget) };
    }
    search(incidence, shared, starts, signs, limit, budget)
}

/// It and its parts are inlined, so that they are compiled for each kind of processor.
#[inline(always)]
fn search(
    incidence: &BitMatrix,
    shared: usize,
    starts: &[u32],
    signs: &[i8],
    limit: usize,
    budget: &mut Budget,
) -> Budgeted<Edges> {
    if starts.len() * signs.len() <= FEW_PAIRS || shared == 0 {
        return Ok(by_scanning(incidence, shared, starts, signs));
    }
    Index::new(incidence, shared, starts, signs).edges(starts, limit, budget)
}

#[inline(always)]
fn overlap(left: &[u64], right: &[u64]) -> usize {
    if let ([left], [right]) = (left, right) {
        return (left & right).count_ones() as usize;
    }
    let mut count = 0;
    for (left, right) in left.iter().zip(right) {
        count += (left & right).count_ones() as usize;
    }
    count
}

/// The rows of a ray that lies on no more than it must are independent, so any `shared` of them leave an
/// edge, and there is no third ray to look for.
fn is_simple(rows: usize, shared: usize) -> bool {
    rows == shared + 1
}

#[inline(always)]
fn by_scanning(incidence: &BitMatrix, shared: usize, starts: &[u32], signs: &[i8]) -> Edges {
    let (mut edges, mut near) = (Edges::new(), Indices::new());
    for &start in starts {
        let own = incidence.row(start as usize);
        near.clear();
        for (ray, on) in (0..).zip(incidence.rows()) {
            if overlap(on, own) >= shared && ray != start {
                near.push(ray);
            }
        }
        let is_simple = is_simple(bits::count(own), shared);
        for &end in near.iter().filter(|end| signs[**end as usize] == -signs[start as usize]) {
            let covers = |third: &u32| {
                let [end, third] = [end, *third].map(|ray| incidence.row(ray as usize));
                own.iter().zip(end).zip(third).all(|((own, end), third)| own & end & !third == 0)
            };
            if is_simple || !near.iter().filter(|third| **third != end).any(covers) {
                edges.push((start, end));
            }
        }
    }
    edges
}

/// The incidence turned round, so that 64 rays are tested at once.
struct Index<'a> {
    incidence: &'a BitMatrix,
    shared: usize,
    /// The rays that may be near a start.
    candidates: Vec<u32>,
    /// The candidates of the sign that the starts do not have.
    opposite: BitSet,
    /// For each 64 candidates, and then for each row, those of them that lie on it.
    on_row: Vec<u64>,
}

impl<'a> Index<'a> {
    #[inline(always)]
    fn new(incidence: &'a BitMatrix, shared: usize, starts: &[u32], signs: &[i8]) -> Self {
        let mut rows = BitSet::from_elem(0, incidence.stride());
        let rows = rows.as_mut_slice();
        starts.iter().for_each(|start| bits::unite(rows, incidence.row(*start as usize)));
        let (mut candidates, mut on_row) = (Vec::with_capacity(signs.len()), Vec::new());
        for (ray, on) in (0..).zip(incidence.rows()) {
            if overlap(on, rows) < shared {
                continue;
            }
            let (group, bit) = (candidates.len() / 64, candidates.len() % 64);
            if bit == 0 {
                on_row.resize((group + 1) * incidence.columns(), 0);
            }
            let group = &mut on_row[group * incidence.columns()..];
            let common = on.iter().zip(&*rows).map(|(on, rows)| on & rows);
            bits::for_each_in(common, |row| group[row] |= 1 << bit);
            candidates.push(ray);
        }
        let sign = -signs[starts[0] as usize];
        let opposite = bits::collect(candidates.iter().map(|ray| signs[*ray as usize] == sign));
        Self { incidence, shared, candidates, opposite, on_row }
    }

    fn groups(&self) -> std::slice::ChunksExact<'_, u64> {
        self.on_row.chunks_exact(self.incidence.columns())
    }

    /// The candidates that lie on at least `shared` of `rows`. It counts in unary whichever needs fewer
    /// digits, the rows that a ray misses or those that it hits, and returns that number.
    fn neighbours(&self, rows: &[u32], near: &mut Vec<u64>) -> usize {
        let too_many = rows.len() + 1 - self.shared;
        let (digits, flip) =
            if too_many <= self.shared { (too_many, u64::MAX) } else { (self.shared, 0) };
        let count = match digits {
            ..=2 => at_least::<2>,
            3 => at_least::<3>,
            4 => at_least::<4>,
            5..=7 => at_least::<7>,
            8..=16 => at_least::<16>,
            _ => at_least::<{ MAX_VARIABLES }>,
        };
        near.clear();
        near.extend(self.groups().map(|group| count(group, rows, flip, digits) ^ flip));
        digits
    }

    #[inline(always)]
    fn edges(&self, starts: &[u32], limit: usize, budget: &mut Budget) -> Budgeted<Edges> {
        let (mut edges, mut near, mut rows, mut common) =
            (Edges::new(), Vec::new(), Vec::new(), Vec::new());
        let mut position = 0;
        for &start in starts {
            let own = self.incidence.row(start as usize);
            rows.clear();
            bits::for_each(own, |row| rows.push(row as u32));
            let mut work = self.neighbours(&rows, &mut near) * rows.len() * near.len();
            position += self.candidates[position..].iter().take_while(|ray| **ray != start).count();
            near[position / 64] ^= 1 << (position % 64);
            let ends = near.iter().zip(&self.opposite).map(|(near, opposite)| near & opposite);
            bits::for_each_in(ends, |position| {
                let end = self.candidates[position];
                if !is_simple(rows.len(), self.shared) {
                    let both = own.iter().zip(self.incidence.row(end as usize)).map(|(a, b)| a & b);
                    common.clear();
                    bits::for_each_in(both, |row| common.push(row));
                    work += own.len() + common.len() * (2 + near.len());
                    let has_third = |(index, (group, near)): (usize, (&[u64], &u64))| {
                        let others = near & !(u64::from(index == position / 64) << (position % 64));
                        others != 0 && common.iter().fold(others, |all, row| all & group[*row]) != 0
                    };
                    if self.groups().zip(&near).enumerate().any(has_third) {
                        return;
                    }
                }
                edges.push((start, end));
            });
            budget.spend(work)?;
            within(edges.len(), limit)?;
        }
        Ok(edges)
    }
}

/// The bits that are set in at least `digits` of the words at `rows`, each flipped by `flip`.
fn at_least<const DIGITS: usize>(words: &[u64], rows: &[u32], flip: u64, digits: usize) -> u64 {
    let mut counters = [0; DIGITS];
    for row in rows {
        let word = words[*row as usize] ^ flip;
        for digit in (1..DIGITS).rev() {
            counters[digit] |= counters[digit - 1] & word;
        }
        counters[0] |= word;
    }
    counters[digits - 1]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_search_finds_the_edges_of_a_cube() {
        // The larger cubes use the index, and the last has rows of several words.
        for (dimension, padding) in [(2, 0), (4, 0), (7, 0), (7, 300)] {
            let mut incidence = BitMatrix::zero(1 << dimension, padding + 2 * dimension);
            for (vertex, axis) in (0..1 << dimension)
                .flat_map(|vertex| (0..dimension).map(move |axis| (vertex, axis)))
            {
                bits::insert(incidence.row_mut(vertex), padding + 2 * axis + (vertex >> axis & 1));
            }
            let signs: Vec<i8> =
                (0..1 << dimension).map(|vertex| if vertex % 2 == 0 { -1 } else { 1 }).collect();
            let starts: Vec<u32> = (0..1 << dimension).step_by(2).collect();
            let expected: Edges = starts.iter().map(|start| (*start, start + 1)).collect();
            let budget = &mut { Budget::CONVERSION };
            assert_eq!(
                crossing_edges(&incidence, dimension + 1, &starts, &signs, 99, budget),
                Ok(expected.clone())
            );
            assert_eq!(
                search(&incidence, dimension - 1, &starts, &signs, 99, budget),
                Ok(expected)
            );
        }
    }
}
