//! Closure of a matrix with few relations, in quadratic time if their graph is like a tree.
//!
//! As in the Snowball algorithm of Planken, de Weerdt and van der Krogt, variables are eliminated, those
//! with the fewest neighbours first. In the opposite order, each then gets its rows from its neighbours'.

use ldrf_core::Sort;

use super::lane::Lane;
use super::matrix::{Failure, Matrix, Row, require_tame};

impl<T: Lane> Matrix<T> {
    /// Closes any matrix, in time that grows with the number of its finite cells.
    pub(super) fn close_sparse(&mut self, sort: Sort) -> Result<(), Failure> {
        // Another attempt, in wider lanes, is to find the matrix as sparse as it was.
        let mut closed = self.clone();
        for (var, neighbours) in closed.eliminate_all()?.into_iter().rev() {
            closed.restore(var, &neighbours)?;
        }
        closed.close(&[], sort)?;
        *self = closed;
        Ok(())
    }

    fn are_related(&self, v: usize, w: usize) -> bool {
        (0..4).any(|corner| *self.at(2 * v + corner / 2, 2 * w + corner % 2) != T::INFINITE)
    }

    /// The variables in the order of their elimination, each with the literals of its neighbours then.
    fn eliminate_all(&mut self) -> Result<Vec<(usize, Vec<usize>)>, Failure> {
        let mut left: Vec<usize> = (0..self.vars()).collect();
        let degree =
            |v: usize| left.iter().filter(|w| **w != v && self.are_related(v, **w)).count();
        let mut degrees: Vec<usize> = (0..self.vars()).map(degree).collect();
        let mut order = Vec::new();
        while let Some(position) = (0..left.len()).min_by_key(|position| degrees[left[*position]]) {
            let var = left.swap_remove(position);
            let neighbours: Vec<_> =
                left.iter().copied().filter(|w| self.are_related(var, *w)).collect();
            let [upper, lower] = self.rows_through_itself(var)?;
            for (index, &v) in neighbours.iter().enumerate() {
                degrees[v] -= 1;
                for &w in &neighbours[..=index] {
                    let was_related = v == w || self.are_related(v, w);
                    for (i, j) in (0..4).map(|corner| (2 * v + corner / 2, 2 * w + corner % 2)) {
                        let mut cell = self.at(i, j).clone();
                        cell.lower_to(upper[i].plus(&lower[j]));
                        cell.lower_to(lower[i].plus(&upper[j]));
                        self.set(i, j, cell);
                    }
                    let is_new = usize::from(!was_related && self.are_related(v, w));
                    (degrees[v], degrees[w]) = (degrees[v] + is_new, degrees[w] + is_new);
                }
            }
            order.push((var, neighbours.iter().flat_map(|v| [2 * v, 2 * v + 1]).collect()));
        }
        Ok(order)
    }

    /// Closes the rows of `var` towards the variables that were eliminated after it, which are closed.
    fn restore(&mut self, var: usize, neighbours: &[usize]) -> Result<(), Failure> {
        require_tame(self.rows_of(var))?;
        let mut rows: [Row<T>; 2] = [0, 1].map(|side| self.copy_of_row(2 * var + side));
        for (literal, row) in (2 * var..).zip(&mut rows) {
            let edges = neighbours.iter().map(|k| (*k, self.at(literal, *k)));
            let edges = edges.filter(|(_, edge)| **edge != T::INFINITE);
            for (k, edge) in edges.clone() {
                require_tame(self.row(k ^ 1))?;
                T::lower(row, [(std::slice::from_ref(edge), self.row(k ^ 1))]);
            }
            for (k, edge) in edges {
                let round_trip = edge.plus(&row[k ^ 1]);
                row[literal].lower_to(round_trip);
            }
        }
        (2 * var..).zip(&rows).for_each(|(literal, row)| self.set_row(literal, row));
        let rows = self.rows_through_itself(var)?;
        (2 * var..).zip(&rows).for_each(|(literal, row)| self.set_row(literal, row));
        Ok(())
    }
}
