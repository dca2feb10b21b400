//! The convex hull, of only those blocks in which two polyhedra differ.

use std::collections::BTreeSet;

use ldrf_core::{Lattice, Mix, Var, VarSet};
use smallvec::{SmallVec, smallvec};

use super::Polyhedron;
use super::block::{Vars, moves};
use super::budget::{Budget, Budgeted, MAX_GENERATORS, MAX_VARIABLES};
use super::factors::Factor;
use super::int::Int;
use super::shape::{Kind, Shape};

/// Up to this many vertices in all, a plain hull is cheaper than one by levels.
const FEW_POINTS: usize = 24;

/// A hull that is too large is replaced by one weak join of up to this many variables, and else has parts.
const MAX_WEAKLY_JOINED: usize = 64;

/// The most vertices in each part of a hull that is too large, and may have thousands of parts.
const BATCH_POINTS: usize = 64;

/// Variables that are a union of blocks on both sides, and the number of vertices on each.
struct Group {
    vars: Vars,
    points: [usize; 2],
}

fn total_points(groups: &[Group]) -> usize {
    let product =
        |side: usize| groups.iter().map(|g| g.points[side]).fold(1, usize::saturating_mul);
    product(0).saturating_add(product(1))
}

fn all_vars(groups: &[Group]) -> Vars {
    let mut vars: Vars = groups.iter().flat_map(|group| &group.vars).copied().collect();
    vars.sort_unstable();
    vars
}

impl Polyhedron {
    /// Joins `other`, which it does not contain.
    pub(super) fn hull(&mut self, other: &Self) {
        let mut other = other.clone();
        loop {
            self.inherit(&other);
            if self.leq(&other) {
                return drop(self.exchange(other));
            }
            // A variable that is free on one side is free in the hull.
            let (ours, theirs) = (self.vars_not_in(&other), other.vars_not_in(self));
            if ours.is_empty() && theirs.is_empty() {
                break;
            }
            self.forget(&ours);
            other.forget(&theirs);
            if other.leq(self) {
                return self.exceeded_budget |= other.exceeded_budget;
            }
        }
        let mut groups = self.groups(&other);
        groups.sort_by_key(|group| group.points[0].saturating_mul(group.points[1]));
        let budget = &mut self.budget();
        let vars = all_vars(&groups);
        let fits = |groups: &[Group], most: usize| {
            total_points(groups) <= most
                && groups.iter().map(|group| group.vars.len()).sum::<usize>()
                    <= MAX_VARIABLES - usize::from(groups.len() > 1)
        };
        if fits(&groups, MAX_GENERATORS) && self.try_hull(&other, &groups, budget).is_ok() {
            return;
        }
        self.exceeded_budget = true;
        if vars.len() <= MAX_WEAKLY_JOINED || groups.len() == 1 {
            return self.weak_hull(&other, &vars);
        }
        let mut rest = groups.as_slice();
        while !rest.is_empty() && !self.is_bottom {
            let lengths = (2..=rest.len()).take_while(|len| fits(&rest[..*len], BATCH_POINTS));
            let batch;
            (batch, rest) = rest.split_at(lengths.last().unwrap_or(1));
            if !fits(batch, MAX_GENERATORS) || self.try_hull(&other, batch, budget).is_err() {
                self.weak_hull(&other, &all_vars(batch));
            }
        }
    }

    fn vars_not_in(&self, other: &Self) -> VarSet {
        let mut vars = Vars::new();
        self.blocks.for_each_unshared(&other.blocks, &mut |var, _, theirs| {
            vars.extend(theirs.is_none().then_some(var));
        });
        vars.into_iter().collect()
    }

    /// The finest groups of the variables in which it differs from `other`, which has the same ones.
    fn groups(&self, other: &Self) -> SmallVec<[Group; 2]> {
        let differing = self.blocks_not_in(other);
        let mut seen = SmallVec::<[bool; 16]>::from_elem(false, differing.len());
        let mut groups = SmallVec::new();
        for first in 0..differing.len() {
            if seen[first] {
                continue;
            }
            let mut vars = differing[first].vars.clone();
            let mut points = [1_usize; 2];
            if other.related(&vars).len() > vars.len() {
                let mut members: BTreeSet<Var> = vars.iter().copied().collect();
                while let Some(var) = vars.pop() {
                    let blocks = [self, other].map(|side| side.blocks.get(var));
                    let linked = blocks.into_iter().flatten().flat_map(|block| &block.vars);
                    vars.extend(linked.copied().filter(|linked| members.insert(*linked)));
                }
                vars.extend(members);
            }
            for var in &vars {
                if let Ok(index) = differing.binary_search_by_key(var, |block| block.vars[0]) {
                    seen[index] = true;
                }
                for (side, points) in [self, other].into_iter().zip(&mut points) {
                    let own = side.blocks.get(*var).filter(|block| block.vars[0] == *var);
                    *points = points.saturating_mul(own.map_or(1, |block| block.points()));
                }
            }
            groups.push(Group { vars, points });
        }
        groups
    }

    /// Joins `other` exactly on the variables of `groups`, or changes nothing.
    fn try_hull(&mut self, other: &Self, groups: &[Group], budget: &mut Budget) -> Budgeted {
        let vars = all_vars(groups);
        let mut shape = if groups.len() == 1 || total_points(groups) <= FEW_POINTS {
            self.gather(&vars, budget)?.hull(other.gather(&vars, budget)?, budget)?
        } else {
            self.hull_by_levels(other, groups, &vars, budget)?
        };
        let is_open = |side: &Self, var: &Var| {
            side.blocks
                .get(*var)
                .is_some_and(|block| block.shape().is_ok_and(|shape| !shape.open.is_empty()))
        };
        if vars.iter().any(|var| is_open(self, var) || is_open(other, var)) {
            let views = [self.view(&vars), other.view(&vars)];
            let cost = views[0].cost() + views[1].cost();
            let mut open = shape.clone();
            let outcome = open.exclude_unreached(
                |row| views.iter().any(|view| !view.entails(row, Kind::Positive)),
                cost,
                budget,
            );
            drop(views);
            match outcome {
                Ok(()) => shape = open,
                Err(_) => (*budget, self.exceeded_budget) = (Budget::CONVERSION, true),
            }
        }
        self.install(&vars, shape, budget)
    }

    /// Puts the two sides at levels 0 and 1 of an extra column. There, the hull of products is the
    /// product of the hulls of the groups, which are small; one projection then removes the level.
    fn hull_by_levels(
        &self,
        other: &Self,
        groups: &[Group],
        vars: &[Var],
        budget: &mut Budget,
    ) -> Budgeted<Shape> {
        let [low, high] = &[Int::ZERO, Int::ONE].map(|level| Shape::point(level, Int::ONE));
        let mut hulls = Vec::with_capacity(groups.len());
        for group in groups {
            let width = group.vars.len() + 2;
            let mut lift = |side: &Self, level| {
                let mut factors = side.factors(&group.vars)?;
                factors
                    .push(Factor { shape: level, moves: smallvec![(0, 0), (1, width as u32 - 1)] });
                Shape::product(width, &factors, budget)
            };
            let (low, high) = (lift(self, low)?, lift(other, high)?);
            hulls.push(low.hull(high, budget)?);
        }
        let level = vars.len() + 1;
        let factors = groups.iter().zip(&hulls).map(|(group, shape)| {
            let mut moves = moves(&group.vars, vars);
            moves.push((group.vars.len() as u32 + 1, level as u32));
            Factor { shape, moves }
        });
        let lifted =
            Shape::product_by_level(level + 1, &factors.collect::<Vec<_>>(), level, budget)?;
        let mut shape = lifted.freed(1 << level, budget)?;
        shape.normalize(budget)?;
        Ok(shape.factor((1 << level) - 2))
    }
}
