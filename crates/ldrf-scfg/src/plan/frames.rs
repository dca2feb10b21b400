//! The frame rule: what a callee needs of its caller's fact, and what it can change there.

use std::collections::VecDeque;

use ldrf_core::{Action, EdgeId, ProcedureId, Program, Routine, Scope, Var, VarInfo, VarSet};
use rustc_hash::FxHashMap;

use super::liveness::Liveness;
use super::{Flood, Launch, Steps, Views};
use crate::calls::{ContextId, Contexts, Entry};

/// A callee that touches or changes more variables is taken to touch or change them all.
const MAX_FOOTPRINT: usize = 256;

/// Variables that outlive a call.
#[derive(Clone, Debug)]
pub(crate) enum Footprint {
    Only(VarSet),
    All,
}

impl Footprint {
    fn of(vars: Vec<Var>) -> Self {
        let vars = VarSet::from_iter(vars);
        if vars.len() > MAX_FOOTPRINT { Self::All } else { Self::Only(vars) }
    }

    pub(crate) fn listed(&self) -> &[Var] {
        match self {
            Self::Only(vars) => vars.as_slice(),
            Self::All => &[],
        }
    }

    /// Adds `other`, and tells whether that is news.
    fn add(&mut self, other: &Self) -> bool {
        *self = match (&*self, other) {
            (Self::All, _) => return false,
            (Self::Only(own), Self::Only(new)) if new.iter().all(|it| own.contains(it)) => {
                return false;
            }
            (Self::Only(own), Self::Only(new)) => Self::of(own.iter().chain(new).collect()),
            (_, Self::All) => Self::All,
        };
        true
    }
}

/// Hidden variables for the value that `var` had at a call.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EntryCopy {
    pub(crate) var: Var,
    /// Holds it during the call.
    pub(crate) inside: Var,
    /// Holds it at the return, when `inside` is the caller's again.
    pub(crate) returned: Var,
}

#[derive(Debug)]
pub(crate) struct Frame {
    pub(crate) touched: Footprint,
    pub(crate) changed: Footprint,
    pub(crate) copies: Vec<EntryCopy>,
}

/// The variables of a procedure.
#[derive(Debug, Default)]
pub(crate) struct Locals {
    pub(crate) all: VarSet,
    pub(crate) initialized: Vec<Var>,
}

#[derive(Debug, Default)]
pub(crate) struct Frames {
    of_context: FxHashMap<ContextId, Frame>,
    locals: Vec<Locals>,
    /// By variable: whether it belongs to one thread's body or one procedure.
    private: Vec<bool>,
    /// Write counters come after the program's variables, and entry copies from here on.
    first_copy: usize,
}

/// What has been planned for the edges so far.
pub(super) struct Planned<'a> {
    pub(super) views: &'a Views,
    pub(super) steps: &'a Steps,
    pub(super) flood: &'a Flood,
    pub(super) launches: &'a [Launch],
}

impl Frames {
    pub(super) fn new<S>(
        (flat, declared): (&Program<S>, &[VarInfo]),
        contexts: &Contexts,
        planned: &Planned<'_>,
        liveness: &Liveness,
        copy_limit: usize,
    ) -> Self {
        let mut frames = Self {
            first_copy: declared.len() + planned.views.counters.iter().count(),
            ..Self::default()
        };
        if contexts.calls().is_empty() {
            return frames;
        }
        frames.private = declared.iter().map(|info| info.scope.routine().is_some()).collect();
        frames.list_locals(contexts, declared, liveness);
        frames.collect_footprints((flat, declared), contexts, planned);
        frames.add_callees(contexts);
        if copy_limit > 0 {
            frames.choose_copies(contexts, declared, liveness, copy_limit);
        }
        frames
    }

    fn list_locals(&mut self, contexts: &Contexts, declared: &[VarInfo], liveness: &Liveness) {
        let procedures = contexts.iter().filter_map(|(_, context)| context.procedure());
        self.locals
            .resize_with(procedures.max().map_or(0, |last| last.index() + 1), Locals::default);
        for info in declared {
            if let Some(Routine::Procedure(owner)) = info.scope.routine()
                && let Some(locals) = self.locals.get_mut(owner.index())
            {
                locals.all.insert(info.var);
                if liveness.read_unset.contains(&info.var) {
                    locals.initialized.push(info.var);
                }
            }
        }
    }

    fn collect_footprints<S>(
        &mut self,
        (flat, declared): (&Program<S>, &[VarInfo]),
        contexts: &Contexts,
        planned: &Planned<'_>,
    ) {
        let host = |edge: EdgeId| contexts.get(contexts.of_node(flat.edge(edge).source)).host;
        let framed = contexts.iter().filter(|(_, it)| matches!(it.entry, Entry::Framed { .. }));
        let mut own: FxHashMap<_, [Vec<Var>; 2]> =
            framed.map(|(id, _)| (id, [vec![], vec![]])).collect();
        for (id, _) in flat.edges() {
            if let Some([touched, changed]) = own.get_mut(&host(id)) {
                planned.add_effects(flat, id, touched, changed);
            }
        }
        for hub in &planned.steps.hubs {
            for &release in &hub.releases {
                own.entry(host(release)).and_modify(|[touched, _]| touched.extend(&hub.vars));
            }
        }
        let outlives = |var: &Var| {
            let scope = declared.get(var.index()).map(|info| info.scope);
            !matches!(scope, Some(Scope::Frame(_) | Scope::FrameTemporary(_)))
        };
        for (context, [mut touched, mut changed]) in own {
            changed.retain(outlives);
            touched.retain(outlives);
            touched.extend(&changed);
            let [touched, changed] = [touched, changed].map(Footprint::of);
            self.of_context.insert(context, Frame { touched, changed, copies: Vec::new() });
        }
    }

    fn add_callees(&mut self, contexts: &Contexts) {
        let mut callers = FxHashMap::<ContextId, Vec<ContextId>>::default();
        for call in contexts.calls().iter().filter(|it| self.of_context.contains_key(&it.callee)) {
            callers.entry(call.callee).or_default().push(contexts.get(call.caller).host);
        }
        let mut pending: Vec<ContextId> = callers.keys().copied().collect();
        // A context comes after its first caller.
        pending.sort_unstable_by(|a, b| b.cmp(a));
        let mut is_pending = vec![true; contexts.iter().len()];
        let mut pending = VecDeque::from(pending);
        while let Some(callee) = pending.pop_front() {
            is_pending[callee.index()] = false;
            let Frame { touched, changed, .. } = self.get(callee);
            let (touched, changed) = (touched.clone(), changed.clone());
            for same in callers[&callee].chunk_by(|a, b| a == b) {
                if let Some(frame) = self.of_context.get_mut(&same[0])
                    && frame.touched.add(&touched) | frame.changed.add(&changed)
                    && !std::mem::replace(&mut is_pending[same[0].index()], true)
                {
                    pending.push_back(same[0]);
                }
            }
        }
    }

    /// Copies the parameters that the callee reads, and then the shared variables that it changes.
    fn choose_copies(
        &mut self,
        contexts: &Contexts,
        declared: &[VarInfo],
        liveness: &Liveness,
        limit: usize,
    ) {
        let mut positions = FxHashMap::<Var, usize>::default();
        for (id, context) in contexts.iter() {
            let Entry::Framed { done: Some(_), .. } = context.entry else { continue };
            let Some(frame) = self.of_context.get_mut(&id) else { continue };
            let is_touched = |var: &&Var| match &frame.touched {
                Footprint::Only(vars) => vars.contains(**var),
                Footprint::All => true,
            };
            let is_shared =
                |var: &&Var| declared.get(var.index()).is_some_and(|it| it.scope == Scope::Shared);
            let parameters = liveness.passed.get(&id).into_iter().flatten().filter(is_touched);
            let chosen = parameters.chain(frame.changed.listed().iter().filter(is_shared));
            let copies = chosen.take(limit).map(|&var| {
                let next = positions.len();
                let position = *positions.entry(var).or_insert(next);
                let hidden = |n| Var::new((self.first_copy + 2 * position + n) as u32, var.sort());
                EntryCopy { var, inside: hidden(0), returned: hidden(1) }
            });
            frame.copies = copies.collect();
        }
    }

    /// The frame of a context that has one.
    pub(crate) fn get(&self, context: ContextId) -> &Frame {
        &self.of_context[&context]
    }

    pub(crate) fn copies(&self, context: ContextId) -> &[EntryCopy] {
        self.of_context.get(&context).map_or(&[], |frame| &frame.copies)
    }

    pub(crate) fn locals(&self, procedure: ProcedureId) -> &Locals {
        &self.locals[procedure.index()]
    }

    /// Whether no callee can change `var`.
    pub(crate) fn is_private(&self, var: Var) -> bool {
        var.index() >= self.first_copy || self.private.get(var.index()) == Some(&true)
    }
}

impl Planned<'_> {
    /// Taking in a later view of a variable changes it as a write does.
    fn add_effects<S>(
        &self,
        flat: &Program<S>,
        edge: EdgeId,
        touched: &mut Vec<Var>,
        changed: &mut Vec<Var>,
    ) {
        let accesses = &self.views.ownership.accesses;
        touched.extend(accesses.reads(edge));
        changed.extend(accesses.writes(edge));
        match flat.edge(edge).action {
            Action::Spawn(child) => touched.extend(&self.launches[child.index()].inherited),
            Action::Acquire(_)
            | Action::AcquireShared(_)
            | Action::AcquireMember(..)
            | Action::Join(_) => changed.extend(self.flood.regions.iter().flatten()),
            _ => {}
        }
        let Some(step) = self.steps.get(edge) else { return };
        changed.extend(&step.counters);
        touched.extend(step.invariants.iter().flat_map(|hub| &self.steps.hubs[hub.index()].vars));
        for refresh in &step.refreshes {
            changed.extend(&refresh.stale);
            touched.extend(
                refresh.hubs.first().into_iter().flat_map(|hub| &self.steps.hubs[hub.index()].vars),
            );
        }
        if let Some(finish) = &step.finish {
            touched.extend(&finish.settled);
            changed.extend(&finish.replaced);
            for region in &finish.contested {
                touched.extend(&region.published);
                changed.extend(&region.stale);
            }
        }
    }
}
