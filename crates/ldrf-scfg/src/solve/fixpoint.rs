//! Iteration to a fixed point: join, then widen, then descend, in each component.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use ldrf_core::{Mix, Statement, Thresholds, Transfer, VarSet};
use rustc_hash::FxHashMap;

use super::Budget;
use super::graph::PointId;
use super::order::{Component, ComponentId, Order};
use super::thresholds;
use super::transfer::Equations;
use crate::StopReason;
use crate::calls::ContextId;

/// After this many widenings at one head, thresholds are no longer tried.
const THRESHOLD_WIDENINGS: u32 = 24;

/// What thresholds depend on. Hubs of the same variables share theirs.
#[derive(PartialEq, Eq, Hash)]
enum Place {
    Hub(VarSet),
    Callee(ContextId),
    Loop(usize),
}

pub(crate) struct Fixpoint<'a, 'p, S, D> {
    equations: &'a mut Equations<'p, S, D>,
    order: &'a Order,
    budget: Budget<'a>,
    /// The positions whose inputs have changed since they were evaluated.
    pending: FixedBitSet,
    thresholds: FxHashMap<Place, Thresholds>,
}

impl<'a, 'p, S: Statement, D: Transfer<S> + Mix> Fixpoint<'a, 'p, S, D> {
    /// Fills in the facts, and returns why it stopped and the work done.
    pub(crate) fn run(
        equations: &mut Equations<'p, S, D>,
        budget: Budget<'_>,
    ) -> (StopReason, u64) {
        let order = Order::of(&equations.graph);
        let mut fixpoint = Fixpoint {
            equations,
            order: &order,
            budget,
            pending: FixedBitSet::with_capacity(order.points.len()),
            thresholds: FxHashMap::default(),
        };
        fixpoint.pending.insert_range(..);
        let stopped = fixpoint.sweep(0..order.points.len(), None).err();
        (stopped.unwrap_or(StopReason::Converged), fixpoint.budget.work)
    }

    fn next_pending(&self, range: Range<usize>) -> Option<usize> {
        const BITS: usize = usize::BITS as usize;
        let words = self.pending.as_slice();
        let mut position = range.start;
        while position < range.end {
            match words[position / BITS] >> (position % BITS) {
                0 => position = (position / BITS + 1) * BITS,
                word => {
                    return Some(position + word.trailing_zeros() as usize)
                        .filter(|p| *p < range.end);
                }
            }
        }
        None
    }

    fn evaluate(&mut self, position: usize) -> Result<(PointId, D), StopReason> {
        self.pending.remove(position);
        let point = self.order.points[position];
        let fact = self.equations.evaluate(point, &mut self.budget);
        self.budget.stopped.map_or(Ok((point, fact)), Err)
    }

    /// Comparing large facts can cost more than evaluating what depends on them, so only heads do.
    fn store(&mut self, point: PointId, fact: D) {
        self.equations.facts[point.index()] = fact;
        for &dependent in &self.equations.graph.points[point.index()].dependents {
            self.pending.insert(self.order.position(dependent));
        }
    }

    /// Evaluates the pending positions of `range`, which is the body of `outer`, in order.
    fn sweep(
        &mut self,
        mut range: Range<usize>,
        outer: Option<ComponentId>,
    ) -> Result<(), StopReason> {
        while let Some(position) = self.next_pending(range.clone()) {
            if let Some(inner) = self.order.inside(outer, position) {
                self.stabilise(inner)?;
                range.start = self.order.component(inner).body.end;
            } else {
                let (point, fact) = self.evaluate(position)?;
                self.store(point, fact);
                range.start = position + 1;
            }
        }
        Ok(())
    }

    /// Solves a component from bottom. Starting afresh keeps what changes in an outer component from
    /// being widened here.
    fn stabilise(&mut self, id: ComponentId) -> Result<(), StopReason> {
        let Component { heads, body, .. } = self.order.component(id).clone();
        for position in heads.start..body.end {
            self.store(self.order.points[position], D::bottom());
        }
        let mut growths = vec![0; heads.len()];
        loop {
            let mut rest = heads.clone();
            while let Some(position) = self.next_pending(rest.clone()) {
                self.grow(id, position, &mut growths[position - heads.start])?;
                rest.start = position + 1;
            }
            self.sweep(body.clone(), Some(id))?;
            if self.next_pending(heads.clone()).is_none() {
                break;
            }
        }
        if growths
            .iter()
            .any(|&count| count > self.budget.settings.widening_delay.saturating_add(1))
        {
            self.descend(id)?;
        }
        Ok(())
    }

    fn grow(
        &mut self,
        id: ComponentId,
        position: usize,
        growths: &mut u32,
    ) -> Result<(), StopReason> {
        let (head, newer) = self.evaluate(position)?;
        if newer.is_bottom() || newer.leq(&self.equations.facts[head.index()]) {
            return Ok(());
        }
        let mut fact = std::mem::replace(&mut self.equations.facts[head.index()], D::bottom());
        let settings = self.budget.settings;
        match growths.checked_sub(settings.widening_delay.saturating_add(1)) {
            None if *growths == 0 => fact = newer,
            None => _ = fact.join(&newer),
            Some(0..THRESHOLD_WIDENINGS) => {
                let Component { heads, body, .. } = self.order.component(id);
                let members = &self.order.points[heads.start..body.end];
                let near = || thresholds::near(self.equations, head, members, &settings.thresholds);
                let hub = self.equations.plan.steps.hubs.get(head.index());
                let place = match (hub, self.equations.graph.relayed(head)) {
                    (Some(hub), _) => Place::Hub(hub.vars.clone()),
                    (_, Some(callee)) => Place::Callee(callee),
                    _ => Place::Loop(heads.start),
                };
                fact.widen(&newer, self.thresholds.entry(place).or_insert_with(near));
            }
            Some(_) => fact.widen(&newer, &Thresholds::NONE),
        }
        *growths = growths.saturating_add(1);
        self.budget.spend_on_growth(&fact)?;
        self.store(head, fact);
        Ok(())
    }

    /// What the equations give for sound facts is sound, so a head may take it, a bounded number of
    /// times. Unlike a narrowing, this also improves a bound that widening left at a threshold.
    fn descend(&mut self, id: ComponentId) -> Result<(), StopReason> {
        let Component { heads, body, .. } = self.order.component(id).clone();
        for _ in 0..self.budget.settings.descending_steps {
            for position in heads.clone() {
                let (head, mut newer) = self.evaluate(position)?;
                let older = &self.equations.facts[head.index()];
                if !older.leq(&newer) {
                    if !newer.leq(older) {
                        newer.meet(older);
                    }
                    self.store(head, newer);
                }
            }
            if self.next_pending(heads.start..body.end).is_none() {
                break;
            }
            self.sweep(body.clone(), Some(id))?;
        }
        self.pending.remove_range(heads);
        Ok(())
    }
}
