//! What the equalities between integer variables say about divisibility.

use smallvec::SmallVec;

use super::block::Block;
use super::gcd::gcd;
use super::int::Int;
use super::row::{Row, Vector};
use super::view::View;

type Words = SmallVec<[i64; 16]>;

/// The values of an expression at the integer solutions of some equalities.
enum Values {
    None,
    /// `offset` plus any multiple of `step`.
    Progression {
        offset: i64,
        step: u64,
    },
}

fn content(row: &[i64]) -> u64 {
    row[1..].iter().fold(0, |divisor, cell| gcd(divisor, cell.unsigned_abs()))
}

/// Solves `equalities` by changes of variables that keep integers integers, as in Euclid's algorithm,
/// and rewrites `expr` alike. It gives up on overflow.
fn values(mut equalities: Vec<Words>, expr: Words) -> Option<Values> {
    equalities.insert(0, expr);
    while let [_, .., equality] = &*equalities {
        let equality = Words::from_slice(equality);
        let columns = (1..equality.len()).filter(|column| equality[*column] != 0);
        let Some(pivot) = columns.clone().min_by_key(|column| equality[*column].unsigned_abs())
        else {
            return (equality[0] != 0).then_some(Values::None);
        };
        let is_alone = columns.count() == 1;
        if is_alone && equality[0].checked_rem(equality[pivot])? != 0 {
            return Some(Values::None);
        }
        for column in (0..equality.len()).filter(|column| *column != pivot) {
            let quotient = equality[column].checked_div(equality[pivot])?;
            for row in equalities.iter_mut().filter(|row| quotient != 0 && row[pivot] != 0) {
                row[column] = row[column].checked_sub(row[pivot].checked_mul(quotient)?)?;
            }
        }
        if is_alone || equality[pivot].unsigned_abs() == 1 {
            // What is left of the equality says that the pivot is 0.
            equalities.pop();
            equalities.iter_mut().for_each(|row| row[pivot] = 0);
        }
    }
    Some(Values::Progression { offset: equalities[0][0], step: content(&equalities[0]) })
}

impl Block {
    fn integer_equalities(&self) -> impl Iterator<Item = Row<'_>> {
        self.equalities().filter(|row| {
            let mut terms = self.vars.iter().zip(&row.cells[1..]);
            row.big.is_none() && terms.all(|(var, cell)| var.is_integer() || *cell == 0)
        })
    }

    fn values(&self, expr: Words) -> Option<Values> {
        values(self.integer_equalities().map(|row| Words::from_slice(row.cells)).collect(), expr)
    }

    /// Whether its equalities are known to have no solution in which the integer variables are integers.
    pub(super) fn lacks_integer_points(&self) -> bool {
        let is_solved = |row: Row<'_>| row.pivot().is_some_and(|pivot| row.cells[pivot] == 1);
        !self.integer_equalities().all(is_solved)
            && matches!(self.values(Words::from_elem(0, self.width())), Some(Values::None))
    }
}

impl View<'_> {
    /// `row >= 0` over integer variables, with the constant lowered to the nearest value that the
    /// equalities allow: given `x == 2 * y`, the bound `x <= 9` becomes `x <= 8`.
    pub(super) fn tightened(&self, mut row: Vector) -> Vector {
        if let Some(excess) = self.excess(row.row()).filter(|excess| *excess != 0) {
            row.set(0, &Int::Small(i128::from(row.row().cells[0]) - excess));
            return row.reduced();
        }
        row
    }

    /// The least value of `row` that is not negative and that the equalities allow.
    fn excess(&self, row: Row<'_>) -> Option<i128> {
        let is_plain = |block: &Block| block.equalities().next().is_none();
        if row.big.is_some() || self.parts.iter().all(|part| is_plain(part.block)) {
            return None;
        }
        let free = self.free.iter().map(|column| row.cells[*column].unsigned_abs());
        let (mut total, mut common) = (i128::from(row.cells[0]), free.fold(0, gcd));
        for part in &self.parts {
            if common == 1 {
                return None;
            }
            let mut own = Words::from_elem(0, part.block.width());
            for &(column, source) in &part.moves[1..] {
                own[column as usize] = row.cells[source as usize];
            }
            let Values::Progression { offset, step } = part.block.values(own)? else { return None };
            (total, common) = (total + i128::from(offset), gcd(common, step));
        }
        total.checked_rem_euclid(common.into())
    }
}
