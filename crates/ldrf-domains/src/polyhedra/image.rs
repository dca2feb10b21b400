//! Assignment and projection.

use std::sync::Arc;

use ldrf_core::{Bounds, LinExpr, Var};
use smallvec::SmallVec;

use super::Polyhedron;
use super::block::{Block, Blocks, Form, Vars, moves};
use super::budget::{Budget, Budgeted, MAX_BITS};
use super::constrain::Rows;
use super::int::Int;
use super::row::{Columns, Vector};
use super::shape::{Kind, Shape};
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
        let budget = &mut Budget::new();
        let block = self.blocks.get(target).filter(|block| {
            block.shape.open.is_empty() && vars.iter().all(|var| block.vars.contains(var))
        });
        let Some(block) = block.cloned() else {
            self.forget_one(target);
            return self.try_rows(&vars, &[(row.reduced(), Kind::Zero)], budget);
        };
        // Within one block, there is no need to split it in between.
        let row = row.row().moved(block.shape.width(), &moves(&vars, &block.vars)).reduced();
        let freed = block.shape.clone().freed(block.columns(|var| var == target), budget)?;
        let shape = freed.constrained(&[(row, Kind::Zero)], budget)?;
        self.install(&block.vars, shape.expect("a free variable can take any value"), budget)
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
        let (vars, budget) = (self.related(&value.vars), &mut Budget::new());
        let mut shape = self.gather(&vars, budget)?;
        let row = value.row.row().moved(vars.len() + 1, &moves(&value.vars, &vars));
        let column = 1 + vars.partition_point(|var| *var < target);
        shape.transform(column, row.row(), &value.divisor, budget)?;
        // A shift by an integer changes constants only, which leaves the block whole and normalized.
        let is_shift = value.vars.len() == 1
            && value.divisor == Int::ONE
            && value.row.row().get(1) == Int::ONE;
        if is_shift && shape.generators.lines.is_empty() && shape.open.is_empty() {
            self.replace(&vars, &[Block::new(vars.clone(), shape)]);
            return Ok(());
        }
        self.install(&vars, shape, budget)
    }

    /// Adds the closure of `bounds` on `var`.
    fn confine(&mut self, var: Var, bounds: &Bounds) {
        let lower = bounds.infimum().map(|least| var - least);
        let upper = bounds.supremum().map(|greatest| -var + greatest);
        let rows = lower.iter().chain(&upper).map(|expr| (Form::of(expr).row, Kind::NonNegative));
        self.add_rows(&[var], rows.collect());
    }

    fn forget_one(&mut self, var: Var) {
        if let Some(block) = self.blocks.get(var).cloned() {
            self.forget_columns(&block, block.columns(|other| other == var));
        }
    }

    /// Projects `columns` out of one of its blocks.
    pub(super) fn forget_columns(&mut self, block: &Block, columns: Columns) {
        match block.without(columns) {
            Ok(blocks) => self.replace(&block.vars, &blocks),
            Err(_) => {
                self.replace(&block.vars, &[]);
                self.add_outline(block, columns);
            }
        }
    }

    /// Adds what is cheap to know of the projection of `block`: the range of each variable outside
    /// `columns`, and the constraints that mention none within.
    fn add_outline(&mut self, block: &Block, columns: Columns) {
        let kept = block.shape.rows().filter(|(row, _)| row.support() & columns == 0);
        let mut rows: Rows = kept.map(|(row, kind)| (row.to_vector(), kind)).collect();
        let (view, width) = (block.view(), block.shape.width());
        for column in (1..width).filter(|column| columns >> column & 1 == 0) {
            let unit = Vector::unit(width, column);
            for direction in [unit.row().negated(), unit] {
                let least = view.minimum(direction.row());
                rows.extend(least.map(|least| (direction.at_least(least), Kind::NonNegative)));
            }
        }
        self.add_rows(&block.vars, rows);
        self.exceeded_budget = true;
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
    fn without(&self, columns: Columns) -> Budgeted<Blocks> {
        if columns.count_ones() as usize == self.vars.len() {
            return Ok(Blocks::new());
        }
        let budget = &mut Budget::new();
        let mut shape = self.shape.clone().freed(columns, budget)?;
        if !self.shape.open.is_empty() {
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
