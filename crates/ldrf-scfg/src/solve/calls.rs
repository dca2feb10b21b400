//! What a call and a return do to a fact.

use std::cell::Cell;

use ldrf_core::{Mix, Transfer, Var, VarSet};

use super::transfer::{Equations, Meter};
use crate::calls::{ContextId, Link};
use crate::plan::{EntryCopy, Footprint};

impl<S, D: Transfer<S> + Mix> Equations<'_, S, D> {
    pub(super) fn cross(&self, fact: &mut D, link: Link, meter: &mut impl Meter<D>) {
        match link {
            Link::Enter(callee) => self.enter(fact, callee, meter),
            Link::Begin(context) => self.begin(fact, context),
            Link::End(context) => self.end(fact, context),
            Link::Leave { callee, before } => {
                let at_call = self.graph.point(before).map(|point| &self.facts[point.index()]);
                match at_call.filter(|at_call| !at_call.is_bottom() && meter.charge(at_call)) {
                    Some(at_call) => *fact = self.leave(at_call.clone(), fact, callee, meter),
                    None => *fact = D::bottom(),
                }
            }
        }
    }

    fn enter(&self, fact: &mut D, callee: ContextId, meter: &mut impl Meter<D>) {
        let (frames, regions) = (&self.plan.frames, &self.plan.views.regions);
        match &frames.get(callee).touched {
            Footprint::Only(vars) => {
                meter.charge_vars(vars.len() / 2);
                *fact = fact.project(vars);
            }
            Footprint::All => {
                retain(fact, |var| !frames.is_private(var) || regions.of(var).is_some(), meter)
            }
        }
    }

    fn begin(&self, fact: &mut D, context: ContextId) {
        let frames = &self.plan.frames;
        if let Some(procedure) = self.contexts.get(context).procedure() {
            frames.locals(procedure).initialized.iter().for_each(|&var| fact.initialize(var));
        }
        frames.copies(context).iter().for_each(|it| (self.hidden.copy)(fact, it.inside, it.var));
    }

    fn end(&self, fact: &mut D, context: ContextId) {
        let (frames, copies) = (&self.plan.frames, self.plan.frames.copies(context));
        if let Some(procedure) = self.contexts.get(context).procedure() {
            forget(fact, &frames.locals(procedure).all);
        }
        for EntryCopy { inside, returned, .. } in copies {
            (self.hidden.copy)(fact, *returned, *inside);
            fact.forget(&[*inside].into());
        }
    }

    /// The caller keeps all that the callee cannot change, and meets the callee's last fact.
    fn leave(&self, mut fact: D, last: &D, callee: ContextId, meter: &mut impl Meter<D>) -> D {
        let frames = &self.plan.frames;
        let frame = frames.get(callee);
        frame.copies.iter().for_each(|it| (self.hidden.copy)(&mut fact, it.returned, it.var));
        match &frame.changed {
            Footprint::Only(vars) => {
                meter.charge_vars(vars.len());
                forget(&mut fact, vars);
            }
            Footprint::All => retain(&mut fact, |var| frames.is_private(var), meter),
        }
        fact.meet(last);
        forget(&mut fact, &frame.copies.iter().map(|copy| copy.returned).collect());
        fact
    }
}

/// It takes time in the whole fact, which the fact's weight does not tell.
fn retain<D: Mix>(fact: &mut D, keep: impl Fn(Var) -> bool, meter: &mut impl Meter<D>) {
    let count = Cell::new(0);
    fact.retain(|var| {
        count.set(count.get() + 1);
        keep(var)
    });
    meter.charge_vars(count.get());
}

fn forget<D: Mix>(fact: &mut D, vars: &VarSet) {
    if !vars.is_empty() {
        fact.forget(vars);
    }
}
