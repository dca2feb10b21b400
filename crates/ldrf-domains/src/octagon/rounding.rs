//! The cells that are needed over the rationals, but follow from the others by rounding.

use ldrf_core::{Number, Sort};

use super::block::Block;
use super::limit::Limit;
use super::reduction::Reduction;

/// Where integers are related to rationals, a limit may follow by several roundings in a row. It takes a
/// closure to tell, which is done in blocks of up to this many variables.
const MAX_CLOSED_AGAIN: usize = 32;

/// Removes them from the `reduction` of `block`.
pub(super) fn drop_rounded(block: &Block, reduction: &mut Reduction) {
    let is_mixed = block.sort() != Sort::Integer;
    let mut partners = vec![Vec::new(); 2 * block.vars().len()];
    for (i, j) in reduction.cells() {
        partners[i].push(j);
        partners[j].extend((i != j).then_some(i));
    }
    reduction.inequalities.retain(|&(i, j)| {
        // Among integers alone, only halving leaves something to round.
        let is_integral = block.literal(i).var.is_integer() && block.literal(j).var.is_integer();
        if !is_integral || i != j && !is_mixed {
            return true;
        }
        partners[i].retain(|k| *k != j);
        partners[j].retain(|k| *k != i);
        let follows = has_close_path(block, &partners, (i, j))
            || is_mixed && block.vars().len() <= MAX_CLOSED_AGAIN && closes_to_it(block, &partners);
        if !follows {
            partners[i].push(j);
            partners[j].extend((i != j).then_some(i));
        }
        !follows
    });
}

/// Whether the cells between `partners` have a path from `i` to `j` whose length rounds to that cell.
///
/// The closed matrix tells how much each step adds to the shortest way, so few are followed.
fn has_close_path(block: &Block, partners: &[Vec<usize>], (i, j): (usize, usize)) -> bool {
    let allowed = &block.cells.at(i, j) + &Limit::Finite(Number::from(if i == j { 2 } else { 1 }));
    let mut shortest = vec![Limit::Infinite; partners.len()];
    let mut pending = std::collections::VecDeque::from([(i, Limit::Finite(Number::ZERO))]);
    while let Some((from, length)) = pending.pop_front() {
        for &k in &partners[from] {
            let length = &length + &block.cells.at(from, k);
            if length < shortest[k] && &length + &block.cells.at(k ^ 1, j) < allowed {
                if k == j {
                    return true;
                }
                shortest[k] = length.clone();
                pending.push_back((k ^ 1, length));
            }
        }
    }
    false
}

fn closes_to_it(block: &Block, partners: &[Vec<usize>]) -> bool {
    let cells = partners.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |j| (i, *j)));
    let mut rest = block.only(cells);
    rest.close_since(&block.cells).is_ok() && rest.cells.all_at_most(&block.cells)
}
