//! The map from variables to their blocks.

use std::sync::Arc;

use ldrf_core::{Lattice, Var};
use smallvec::SmallVec;

use super::Polyhedron;
use super::block::{Block, Blocks, Vars, moves};
use super::budget::{Budget, Budgeted, MAX_VARIABLES, within};
use super::factors::Factor;
use super::halfspace::Halfspace;
use super::shape::Shape;

impl Polyhedron {
    /// Each block once.
    pub(super) fn all_blocks(&self) -> impl Iterator<Item = &Arc<Block>> {
        self.blocks.iter().filter(|(var, block)| block.vars[0] == *var).map(|(_, block)| block)
    }

    /// Its blocks that `other` does not have too.
    pub(super) fn blocks_not_in(&self, other: &Self) -> SmallVec<[&Arc<Block>; 8]> {
        let mut blocks = SmallVec::new();
        self.blocks.for_each_unshared(&other.blocks, &mut |var, block, theirs| {
            if block.vars[0] == var && !theirs.is_some_and(|theirs| block.same_as(theirs)) {
                blocks.push(block);
            }
        });
        blocks
    }

    /// Whether every rational point of it satisfies `block`.
    pub(super) fn satisfies(&self, block: &Block) -> bool {
        let view = self.view(&block.vars);
        view.free.is_empty() && block.rows().all(|(row, kind)| view.entails(row, kind))
    }

    /// `vars` and all that share a block with one of them.
    pub(super) fn related(&self, vars: &[Var]) -> Vars {
        let mut related = Vars::new();
        for var in vars {
            match self.blocks.get(*var) {
                Some(_) if related.len() <= MAX_VARIABLES && related.contains(var) => {}
                Some(block) => related.extend_from_slice(&block.vars),
                None => related.push(*var),
            }
        }
        if !related.is_sorted_by(|a, b| a < b) {
            related.sort_unstable();
            related.dedup();
        }
        related
    }

    /// The blocks of `vars`, which include all related variables.
    pub(super) fn blocks_of(&self, vars: &[Var]) -> impl Iterator<Item = &Arc<Block>> {
        vars.iter().filter_map(|var| self.blocks.get(*var).filter(|block| block.vars[0] == *var))
    }

    /// The blocks of `vars`, which include all related variables, as factors of a shape over them.
    pub(super) fn factors(&self, vars: &[Var]) -> Budgeted<SmallVec<[Factor<'_>; 4]>> {
        let mut factors = SmallVec::new();
        for block in self.blocks_of(vars) {
            factors.push(Factor { shape: block.shape()?, moves: moves(&block.vars, vars) });
        }
        Ok(factors)
    }

    /// One shape over `vars`, which include all related variables.
    pub(super) fn gather(&self, vars: &[Var], budget: &mut Budget) -> Budgeted<Shape> {
        within(vars.len(), MAX_VARIABLES)?;
        match vars.first().and_then(|first| self.blocks.get(*first)) {
            Some(block) if block.vars.len() == vars.len() => block.shape().cloned(),
            _ => Shape::product(vars.len() + 1, &self.factors(vars)?, budget),
        }
    }

    /// Like [`gather`](Self::gather), but the constraints alone.
    pub(super) fn gather_rows(&self, vars: &[Var]) -> Budgeted<Vec<Halfspace>> {
        within(vars.len(), MAX_VARIABLES)?;
        Ok(self.blocks_of(vars).flat_map(|block| block.halfspaces(vars)).collect())
    }

    /// Makes `blocks` all that is known of `vars`, which include all related variables.
    pub(super) fn replace(&mut self, vars: &[Var], blocks: &[Arc<Block>]) {
        for &var in vars {
            self.weight -= self.blocks.get(var).map(|old| old.share).unwrap_or_default();
            match blocks.iter().find(|block| block.vars.contains(&var)) {
                Some(block) => {
                    self.weight += block.share;
                    self.blocks.insert(var, Arc::clone(block));
                }
                None => _ = self.blocks.remove(var),
            }
        }
        self.breadth = self.breadth.max(self.blocks.len() as u32);
    }

    /// Makes `shape` all that is known of `vars`, or changes nothing.
    pub(super) fn install(&mut self, vars: &[Var], shape: Shape, budget: &mut Budget) -> Budgeted {
        let blocks: Blocks = Block::split(vars, shape, budget)?;
        self.replace(vars, &blocks);
        Ok(())
    }

    /// Makes `rows` all that is known of `vars`, or changes nothing.
    pub(super) fn install_rows(&mut self, vars: &[Var], rows: Vec<Halfspace>) -> Budgeted {
        let mut budget = Budget::QUERIES;
        let blocks = Block::of_rows(vars, rows, &mut budget)?;
        // The rows are all there, but it may be empty without being bottom.
        self.exceeded_budget |= budget.is_spent();
        match blocks {
            Some(blocks) => self.replace(vars, &blocks),
            None => *self = Self::bottom(),
        }
        Ok(())
    }
}
