//! Many constraints at once, with one closure for each block that they build.

use std::collections::BTreeMap;
use std::sync::Arc;

use ldrf_core::{Constraint, Relation, Var};

use super::block::Block;
use super::cells::Empty;
use super::limit::{Literal, SumLimit};
use super::partition::{MAX_BLOCK, Partition};
use super::sum::Sum;

/// One at a time, each relation costs a pass over its block. This many are cheaper together,
const MANY: usize = 32;
/// once some block has this many variables.
const LARGE: usize = 16;

/// The classes of variables that `links` connect, each in increasing order.
pub(super) fn linked(links: impl Iterator<Item = (Var, Var)>) -> Vec<Vec<Var>> {
    let mut neighbours = BTreeMap::<Var, Vec<Var>>::new();
    for (first, second) in links {
        neighbours.entry(first).or_default().push(second);
        neighbours.entry(second).or_default().push(first);
    }
    let mut classes = Vec::new();
    while let Some((first, mut pending)) = neighbours.pop_first() {
        let mut class = vec![first];
        while let Some(var) = pending.pop() {
            if let Some(next) = neighbours.remove(&var) {
                class.push(var);
                pending.extend(next);
            }
        }
        class.sort_unstable();
        classes.push(class);
    }
    classes
}

/// The limits that say the same as an octagonal constraint on two variables.
fn sum_limits(constraint: &Constraint) -> impl Iterator<Item = SumLimit> {
    let tightened = (constraint.relation() == Relation::Lt).then(|| constraint.tightened());
    let sum = Sum::of(tightened.as_ref().unwrap_or(constraint).expr());
    let opposite = (constraint.relation() == Relation::Eq).then(|| sum.negated());
    [Some(sum), opposite].into_iter().filter_map(|sum| sum?.as_sum_limit())
}

impl Partition {
    /// Adds constraints of which an octagon holds all that they say.
    pub(super) fn assume_octagonal<'a>(
        &mut self,
        mut constraints: impl Iterator<Item = &'a Constraint> + Clone,
    ) -> Result<(), Empty> {
        let is_relation = |constraint: &&Constraint| constraint.expr().terms().len() == 2;
        let mut left = constraints.clone().filter(is_relation).count();
        loop {
            let Some(constraint) = constraints.next() else { return Ok(()) };
            self.assume(constraint)?;
            left -= usize::from(is_relation(&constraint));
            let block = || self.block_of(constraint.expr().vars().next()?);
            if left >= MANY && block().is_some_and(|block| block.vars().len() >= LARGE) {
                break;
            }
        }
        let relations = constraints.clone().filter(is_relation);
        constraints.filter(|it| !is_relation(it)).try_for_each(|bound| self.assume(bound))?;
        let is_new = |sum: &SumLimit| sum.limit < self.limit(sum.first, sum.second);
        let sums: Vec<_> = relations.flat_map(sum_limits).filter(is_new).collect();
        let leader = |literal: Literal| {
            self.block_of(literal.var).map_or(literal.var, |block| block.vars()[0])
        };
        let classes = linked(sums.iter().map(|sum| (leader(sum.first), leader(sum.second))));
        let class_of: BTreeMap<Var, usize> = classes
            .iter()
            .zip(0..)
            .flat_map(|(class, index)| class.iter().map(move |var| (*var, index)))
            .collect();
        let mut batches = vec![Vec::new(); classes.len()];
        sums.into_iter().for_each(|sum| batches[class_of[&leader(sum.first)]].push(sum));
        classes
            .into_iter()
            .zip(batches)
            .try_for_each(|(leaders, sums)| self.add_batch(leaders, sums))
    }

    /// Adds `sums`, which link the parts that have these `leaders`.
    fn add_batch(&mut self, leaders: Vec<Var>, mut sums: Vec<SumLimit>) -> Result<(), Empty> {
        let vars = self.with_relatives(leaders.iter().copied());
        if vars.len() > MAX_BLOCK && sums.len() >= MANY {
            // They may yet fall apart, or fill a block; either way most can be added together.
            let later = sums.split_off(sums.len() / 2);
            return [sums, later].into_iter().try_for_each(|half| {
                let leaders = half.iter().flat_map(|sum| [sum.first.var, sum.second.var]).collect();
                self.add_batch(leaders, half)
            });
        } else if vars.len() > MAX_BLOCK || sums.len() < MANY {
            return sums.iter().try_for_each(|sum| self.add(sum));
        }
        for &var in &vars {
            match self.block_of(var) {
                Some(block) if block.vars()[0] == var => sums.extend(block.limits()),
                Some(_) => {}
                None => {
                    let bounds = Literal::both(var).into_iter().zip(self.range(var));
                    sums.extend(bounds.map(|(literal, bound)| SumLimit::unary(literal, bound)));
                }
            }
        }
        self.store(Arc::new(Block::of_sparse(&vars, &sums)?));
        Ok(())
    }
}
