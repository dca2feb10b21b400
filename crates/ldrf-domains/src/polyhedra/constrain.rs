//! Intersection: with constraints, and with another polyhedron.

use std::sync::Arc;

use ldrf_core::{Constraint, Lattice, Numeric, Relation, Var};
use smallvec::SmallVec;

use super::Polyhedron;
use super::block::{Block, Vars, moves};
use super::budget::{Budget, Budgeted, MAX_VARIABLES, within};
use super::form::Form;
use super::halfspace::Halfspace;
use super::int::Int;
use super::row::{Row, Vector};
use super::shape::Kind;

/// Of rows that do not fit one block together, this many are tried alone,
const MAX_RETRIES: usize = 512;
/// and this many of the rest give bounds on their variables.
const MAX_WEAKENED: usize = 64;

/// Constraints over one list of variables.
pub(super) type Rows = SmallVec<[(Vector, Kind); 2]>;

impl Polyhedron {
    /// Intersects it with `rows` over `vars`, or changes nothing. If the generators do not fit `budget`, the
    /// result does without them.
    pub(super) fn try_rows(
        &mut self,
        vars: &[Var],
        rows: &[(Vector, Kind)],
        budget: &mut Budget,
    ) -> Budgeted {
        let occurs = |column: usize| rows.iter().any(|(row, _)| row.row().cells[column] != 0);
        let used = (1..).zip(vars).filter(|(column, _)| occurs(*column));
        let all = self.related(&used.map(|(_, var)| *var).collect::<Vars>());
        within(all.len(), MAX_VARIABLES)?;
        let moved: Rows;
        let rows = if *all == *vars {
            rows
        } else {
            let moves = moves(vars, &all);
            moved = rows
                .iter()
                .map(|(row, kind)| (row.row().moved(all.len() + 1, &moves), *kind))
                .collect();
            &moved
        };
        self.convert_rows(&all, rows, budget).or_else(|_| {
            let mut known = self.gather_rows(&all)?;
            known.extend(rows.iter().map(|(row, kind)| Halfspace::new(row.clone(), *kind)));
            self.install_rows(&all, known)
        })
    }

    /// Adds `rows` over `vars`, which include all related variables, in one conversion.
    fn convert_rows(
        &mut self,
        vars: &[Var],
        rows: &[(Vector, Kind)],
        budget: &mut Budget,
    ) -> Budgeted {
        match self.gather(vars, budget)?.constrained(rows, budget)? {
            Some(shape) => self.install(vars, shape, budget)?,
            None => *self = Self::bottom(),
        }
        Ok(())
    }

    /// Intersects it with as many of `rows` over `vars` as the budget allows, and returns the others.
    pub(super) fn add_rows(&mut self, vars: &[Var], mut rows: Rows, budget: &mut Budget) -> Rows {
        if rows.is_empty() || self.is_bottom || self.try_rows(vars, &rows, budget).is_ok() {
            return Rows::new();
        }
        // One by one, blocks merge only as far as they must. The simplest rows are worth the most.
        let terms = |row: &Vector| row.row().cells[1..].iter().filter(|cell| **cell != 0).count();
        rows.sort_by_cached_key(|(row, kind)| (*kind != Kind::Zero, terms(row)));
        let budget = &mut { Budget::CONVERSION };
        let mut attempts = if rows.len() > 1 { 0..MAX_RETRIES } else { 0..0 };
        rows.retain(|row| {
            !self.is_bottom
                && (attempts.next().is_none()
                    || self.try_rows(vars, std::slice::from_ref(row), budget).is_err())
        });
        self.exceeded_budget |= !rows.is_empty() && !self.is_bottom;
        rows
    }

    /// Intersects it with `rows` over `vars`. A row that does not fit the budget still bounds each of
    /// its variables.
    fn constrain(&mut self, vars: &[Var], rows: Rows) {
        let left = self.add_rows(vars, rows, &mut self.budget());
        let mut budget = self.budget();
        for (row, kind) in left.iter().take(MAX_WEAKENED) {
            if self.is_bottom || self.view(vars).refutes(row.row(), *kind) {
                return *self = Self::bottom();
            }
            let _ = self.bound_variables(vars, row.row(), &mut budget);
            if *kind == Kind::Zero {
                let _ = self.bound_variables(vars, row.row().negated().row(), &mut budget);
            }
        }
    }

    /// Adds what `row >= 0` implies for each variable, given the range of the other terms.
    fn bound_variables(&mut self, vars: &[Var], row: Row<'_>, budget: &mut Budget) -> Budgeted {
        within(vars.len(), MAX_VARIABLES)?;
        for (column, var) in (1..).zip(vars).filter(|(column, _)| row.cells[*column] != 0) {
            let mut rest = row.negated();
            rest.set(column, &Int::ZERO);
            let view = self.view(vars);
            budget.spend(view.cost())?;
            let least = view.minimum(rest.row()).filter(|_| !self.is_bottom);
            drop(view);
            if let Some(least) = least {
                let bound = Vector::from_iter([Int::ZERO, row.get(column)]).at_least(least);
                self.try_rows(&[*var], &[(bound, Kind::NonNegative)], budget)?;
            }
        }
        Ok(())
    }

    /// Whether the constraint is still to be added: it is neither entailed nor known to leave nothing.
    fn is_pending(&mut self, vars: &[Var], row: Row<'_>, kind: Kind) -> bool {
        let view = self.view(vars);
        if self.is_bottom || view.entails(row, kind) {
            return false;
        }
        // A conversion finds a contradiction too, and is cheap within one block that has generators.
        let is_cheap = matches!(&*view.parts, [part] if part.block.shape().is_ok());
        let is_refuted = !is_cheap && view.refutes(row, kind);
        drop(view);
        if is_refuted {
            *self = Self::bottom();
        }
        !is_refuted
    }

    pub(super) fn assume_one(&mut self, constraint: &Constraint) {
        if constraint.relation() == Relation::Ne {
            return self.assume_nonzero(constraint);
        }
        let (vars, mut row, kind) = Form::of_tightened(constraint);
        if kind == Kind::NonNegative && vars.iter().all(|var| var.is_integer()) {
            row = self.view(&vars).tightened(row);
        }
        if self.is_pending(&vars, row.row(), kind) {
            self.constrain_integers(&vars, Rows::from_iter([(row, kind)]));
        }
    }

    /// A convex set can lose only a face to a disequality.
    fn assume_nonzero(&mut self, constraint: &Constraint) {
        let expr = constraint.expr();
        let Some(bounds) = self.bounds(expr) else { return };
        if bounds.infimum().is_some_and(|least| !least.is_negative()) {
            self.assume_one(&expr.clone().gt(0));
        } else if bounds.supremum().is_some_and(|greatest| !greatest.is_positive()) {
            self.assume_one(&expr.clone().lt(0));
        }
    }

    /// Rows wait until the next one is unrelated to them, and then share one conversion.
    pub(super) fn assume_many(
        &mut self,
        constraints: &[Constraint],
        to_row: fn(&Constraint) -> (Vars, Vector, Kind),
    ) {
        let (mut pending, mut related) = (SmallVec::<[_; 2]>::new(), Vars::new());
        let has = |relations: &'static [Relation]| {
            constraints.iter().filter(|constraint| relations.contains(&constraint.relation()))
        };
        for constraint in has(&[Relation::Eq]).chain(has(&[Relation::Le, Relation::Lt])) {
            let (vars, row, kind) = to_row(constraint);
            if !self.is_pending(&vars, row.row(), kind) {
                continue;
            }
            let is_related = |var: &Var| related.binary_search(var).is_ok();
            if !vars.iter().any(is_related) || related.len() > MAX_VARIABLES {
                self.flush(&std::mem::take(&mut related), &mut pending);
            }
            related.extend_from_slice(&vars);
            related = self.related(&related);
            pending.push((vars, row, kind));
        }
        self.flush(&related, &mut pending);
        has(&[Relation::Ne]).for_each(|constraint| self.assume_nonzero(constraint));
    }

    fn flush(&mut self, all: &[Var], pending: &mut SmallVec<[(Vars, Vector, Kind); 2]>) {
        let moved = |(vars, row, kind): (Vars, Vector, Kind)| {
            (row.row().moved(all.len() + 1, &moves(&vars, all)), kind)
        };
        self.constrain_integers(all, pending.drain(..).map(moved).collect());
    }

    /// Like `constrain`, and gives bottom if the equalities then have no solution in integers.
    fn constrain_integers(&mut self, vars: &[Var], rows: Rows) {
        if rows.is_empty() {
            return;
        }
        let related = self.related(vars);
        self.constrain(vars, rows);
        if self.blocks_of(&related).any(|block| block.lacks_integer_points()) {
            *self = Self::bottom();
        }
    }

    /// The rows of `block` that it does not entail.
    fn missing_rows(&self, block: &Block) -> Rows {
        let view = self.view(&block.vars);
        let missing = block.rows().filter(|(row, kind)| !view.entails(*row, *kind));
        missing.map(|(row, kind)| (row.to_vector(), kind)).collect()
    }

    pub(super) fn meet_block(&mut self, block: &Arc<Block>) {
        let mut own = SmallVec::<[Arc<Block>; 4]>::new();
        for other in block.vars.iter().filter_map(|var| self.blocks.get(*var)) {
            if !own.iter().any(|seen| Arc::ptr_eq(seen, other)) {
                own.push(Arc::clone(other));
            }
        }
        let is_inside = |other: &Arc<Block>| other.vars.iter().all(|var| block.vars.contains(var));
        let size = own.iter().map(|other| other.size()).sum::<usize>();
        if !own.iter().all(is_inside) || size >= block.size() {
            return self.constrain_integers(&block.vars, self.missing_rows(block));
        }
        // The new block is the larger side, so the old ones are added to it.
        self.replace(&block.vars, std::slice::from_ref(block));
        for other in own {
            self.constrain_integers(&other.vars, self.missing_rows(&other));
        }
    }
}
