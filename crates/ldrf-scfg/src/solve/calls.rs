//! What a call and a return do to a fact.

use ldrf_core::{Mix, Transfer, VarSet};

use super::transfer::{Equations, Meter};
use crate::calls::{ContextId, Link};
use crate::plan::{EntryCopy, Footprint};

impl<S, D: Transfer<S> + Mix> Equations<'_, S, D> {
    pub(super) fn cross(&self, fact: &mut D, link: Link, meter: &mut impl Meter<D>) {
        match link {
            Link::Enter(callee) => self.enter(fact, callee),
            Link::Begin(context) => self.begin(fact, context),
            Link::End(context) => self.end(fact, context),
            Link::Leave { callee, before } => {
                let at_call = self.graph.point(before).map(|point| &self.facts[point.index()]);
                match at_call.filter(|at_call| !at_call.is_bottom() && meter.charge(at_call)) {
                    Some(at_call) => *fact = self.leave(at_call.clone(), fact, callee),
                    None => *fact = D::bottom(),
                }
            }
        }
    }

    fn enter(&self, fact: &mut D, callee: ContextId) {
        let (frames, regions) = (&self.plan.frames, &self.plan.views.regions);
        match &frames.get(callee).touched {
            Footprint::Only(vars) => *fact = fact.project(vars),
            Footprint::All => {
                fact.retain(|var| !frames.is_private(var) || regions.of(var).is_some())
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
    fn leave(&self, mut fact: D, last: &D, callee: ContextId) -> D {
        let frames = &self.plan.frames;
        let frame = frames.get(callee);
        frame.copies.iter().for_each(|it| (self.hidden.copy)(&mut fact, it.returned, it.var));
        match &frame.changed {
            Footprint::Only(vars) => forget(&mut fact, vars),
            Footprint::All => fact.retain(|var| frames.is_private(var)),
        }
        fact.meet(last);
        forget(&mut fact, &frame.copies.iter().map(|copy| copy.returned).collect());
        fact
    }
}

fn forget<D: Mix>(fact: &mut D, vars: &VarSet) {
    if !vars.is_empty() {
        fact.forget(vars);
    }
}
