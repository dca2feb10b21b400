//! Assignment, renaming and projection.

use std::sync::Arc;

use ldrf_core::{Bounds, Lattice, LinExpr, Var, VarSet};
use smallvec::SmallVec;

use super::Polyhedron;
use super::block::{Block, Blocks, Description, Vars, moves};
use super::budget::{Budget, Budgeted, MAX_BITS, MAX_VARIABLES, within};
use super::elimination::Precision;
use super::factors::Factor;
use super::form::Form;
use super::halfspace::Halfspace;
use super::halfspaces::Halfspaces;
use super::int::Int;
use super::row::{Columns, Vector};
use super::shape::{Kind, Shape, Substitution};
use super::weight::Weight;
use crate::var_map::VarMap;

impl Polyhedron {
    pub(super) fn store(&mut self, target: Var, value: &LinExpr) {
        if self.is_bottom {
            return;
        }
        let outcome = if let Some(constant) = value.as_constant().filter(|c| c.bits() <= MAX_BITS) {
            if self.blocks.get(target).is_some_and(|block| block.vars.len() > 1) {
                self.forget_one(target);
            }
            if self.is_bottom {
                return;
            }
            let point = Shape::point(Int::of(constant), Int::of(&constant.denominator()));
            return self.replace(&[target], &[Block::new(Vars::from_slice(&[target]), point)]);
        } else if value.vars().any(|var| var == target) {
            self.transform(target, &Form::of(value))
        } else {
            self.overwrite(target, value)
        };
        if outcome.is_err() {
            let bounds = self.rational_bounds(value);
            self.forget_one(target);
            self.confine(target, &bounds);
            self.exceeded_budget = true;
        }
    }

    /// An assignment whose value does not mention its target: a projection, and then an equality.
    fn overwrite(&mut self, target: Var, value: &LinExpr) -> Budgeted {
        let Form { vars, row, .. } = Form::of(&(target - value));
        let budget = &mut self.budget();
        let block = self
            .blocks
            .get(target)
            .filter(|block| {
                block.shape().is_ok_and(|shape| shape.open.is_empty())
                    && vars.iter().all(|var| block.vars.contains(var))
            })
            .cloned();
        // Within one block, there is no need to split it in between.
        let in_one_block = |block: Arc<Block>| {
            let row = row.row().moved(block.width(), &moves(&vars, &block.vars)).reduced();
            let freed = block.shape()?.clone().freed(block.columns(|var| var == target), budget)?;
            let shape = freed.constrained(&[(row, Kind::Zero)], budget)?;
            self.install(&block.vars, shape.expect("a free variable can take any value"), budget)
        };
        if block.map(in_one_block) == Some(Ok(())) {
            return Ok(());
        }
        self.forget_one(target);
        if self.is_bottom {
            Ok(())
        } else {
            self.try_rows(&vars, &[(row.reduced(), Kind::Zero)], budget)
        }
    }

    /// An assignment whose value mentions its target.
    fn transform(&mut self, target: Var, value: &Form) -> Budgeted {
        let is_identity = || {
            let row = value.row.row();
            row.cells[0] == 0 && row.width() == 2 && row.get(1) == value.divisor
        };
        if self.blocks.get(target).is_none() || is_identity() {
            return Ok(());
        }
        let vars = self.related(&value.vars);
        within(vars.len(), MAX_VARIABLES)?;
        let row = value.row.row().moved(vars.len() + 1, &moves(&value.vars, &vars));
        let column = 1 + vars.partition_point(|var| *var < target);
        let substitution = Substitution::new(column, row.row(), &value.divisor);
        self.transform_shape(&vars, &substitution, value).or_else(|_| {
            let mut rows = self.gather_rows(&vars)?;
            for row in &mut rows {
                if let Some(image) = substitution.constraint(row.row.row()) {
                    *row = Halfspace::new(image, row.kind);
                }
            }
            self.install_rows(&vars, rows)
        })
    }

    fn transform_shape(
        &mut self,
        vars: &[Var],
        substitution: &Substitution,
        value: &Form,
    ) -> Budgeted {
        let budget = &mut self.budget();
        let mut shape = self.gather(vars, budget)?;
        shape.transform(substitution, budget)?;
        // A shift by an integer changes constants only, which leaves the block whole and normalized.
        let is_shift = value.vars.len() == 1
            && value.divisor == Int::ONE
            && value.row.row().get(1) == Int::ONE;
        if is_shift && shape.generators.lines.is_empty() && shape.open.is_empty() {
            self.replace(vars, &[Block::new(vars.into(), shape)]);
            return Ok(());
        }
        self.install(vars, shape, budget)
    }

    /// Gives `vars` new names, which are free or among `vars`.
    pub(super) fn relabel(&mut self, vars: &VarSet, name: &dyn Fn(Var) -> Var) {
        let (before, affected) = (self.clone(), self.related(vars.as_slice()));
        self.replace(&affected, &[]);
        for block in before.blocks_of(&affected) {
            let names: Vars = block.vars.iter().map(|var| name(*var)).collect();
            let mut sorted = names.clone();
            sorted.sort_unstable();
            let (moves, width, budget) =
                (moves(&names, &sorted), block.width(), &mut self.budget());
            let with_generators = block.shape().and_then(|shape| {
                if names == sorted {
                    self.replace(&sorted, &[Block::new(names, shape.clone())]);
                    return Ok(());
                }
                let shape =
                    Shape::product(width, &[Factor { shape, moves: moves.clone() }], budget)?;
                self.install(&sorted, shape, budget)
            });
            let outcome = with_generators.or_else(|_| {
                let rows =
                    block.rows().map(|(row, kind)| Halfspace::new(row.moved(width, &moves), kind));
                self.install_rows(&sorted, rows.collect())
            });
            if self.is_bottom {
                return;
            }
            self.exceeded_budget |= outcome.is_err();
        }
    }

    /// Adds the closure of `bounds` on `var`.
    fn confine(&mut self, var: Var, bounds: &Bounds) {
        let lower = bounds.infimum().map(|least| var - least);
        let upper = bounds.supremum().map(|greatest| -var + greatest);
        let rows = lower.iter().chain(&upper).map(|expr| (Form::of(expr).row, Kind::NonNegative));
        self.add_rows(&[var], rows.collect(), &mut self.budget());
    }

    fn forget_one(&mut self, var: Var) {
        if let Some(block) = self.blocks.get(var).cloned() {
            self.forget_columns(&block, block.columns(|other| other == var));
        }
    }

    /// Projects `columns` out of one of its blocks.
    pub(super) fn forget_columns(&mut self, block: &Block, columns: Columns) {
        if self.is_bottom {
            return;
        } else if let Ok(blocks) = block.without(columns, &mut self.budget()) {
            return self.replace(&block.vars, &blocks);
        }
        let converted;
        let halfspaces = match &block.description {
            Description::Constraints(halfspaces) => Some(halfspaces),
            Description::Double(_) => {
                converted =
                    Halfspaces::new(block.halfspaces(&block.vars), Vector::unit(block.width(), 0));
                converted.as_ref()
            }
        };
        let Some((rows, precision)) = halfspaces.map(|it| it.without(columns)) else {
            return *self = Self::bottom();
        };
        self.exceeded_budget |= precision == Precision::Approximate;
        if self.install_rows(&block.vars, rows).is_err() {
            self.replace(&block.vars, &[]);
            self.exceeded_budget = true;
        }
    }

    /// The projection on the variables of `kept`, a part of its own map.
    pub(super) fn restricted(&self, kept: VarMap<Arc<Block>>) -> Self {
        if kept.len() == self.blocks.len() {
            return self.clone();
        }
        let (mut weight, mut cut) = (Weight::default(), SmallVec::<[_; 4]>::new());
        for (var, block) in kept.iter() {
            weight += block.share;
            let is_kept = |other: Var| other == var || kept.get(other).is_some();
            if block.vars.iter().find(|other| is_kept(**other)) == Some(&var) {
                let columns = block.columns(|other| !is_kept(other));
                if columns != 0 {
                    cut.push((Arc::clone(block), columns));
                }
            }
        }
        let mut result = Self { blocks: kept, weight, ..*self };
        cut.iter().for_each(|(block, columns)| result.forget_columns(block, *columns));
        result
    }
}

impl Block {
    /// Its projection along `columns`.
    fn without(&self, columns: Columns, budget: &mut Budget) -> Budgeted<Blocks> {
        if columns.count_ones() as usize == self.vars.len() {
            return Ok(Blocks::new());
        }
        let whole = self.shape()?;
        let mut shape = whole.clone().freed(columns, budget)?;
        if !whole.open.is_empty() {
            let view = self.view();
            shape.exclude_unreached(
                |row| !view.entails(row, Kind::Positive),
                view.cost(),
                budget,
            )?;
        }
        Self::split(&self.vars, shape, budget)
    }
}
