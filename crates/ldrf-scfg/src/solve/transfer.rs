//! The right-hand sides of the equations.

use ldrf_core::{Action, EdgeId, Mix, NodeId, Program, ThreadId, Transfer, Var};

use super::Code;
use super::graph::{Graph, Input, PointId};
use crate::analysis::Kind;
use crate::calls::Contexts;
use crate::plan::{Finish, Plan, Refresh};
use crate::structure::Running;

/// How a domain keeps write counters and entry copies.
pub(crate) struct Hidden<D> {
    pub(crate) reset: fn(&mut D, Var),
    pub(crate) increment: fn(&mut D, Var),
    /// Stores the second variable in the first.
    pub(crate) copy: fn(&mut D, Var, Var),
}

/// The equations of one program, with a fact for each point.
pub(crate) struct Equations<'p, S, D> {
    pub(crate) program: &'p Program<S>,
    pub(crate) code: Code<'p, S>,
    pub(crate) contexts: Contexts,
    pub(crate) plan: Plan,
    pub(crate) graph: Graph,
    pub(crate) hidden: Hidden<D>,
    pub(crate) facts: Vec<D>,
}

/// Told of each operation on a fact, and answers whether to go on. After a `false`, results are wrong.
pub(crate) trait Meter<D> {
    fn charge(&mut self, fact: &D) -> bool;

    /// Told of an operation that has gone through so many variables.
    fn charge_vars(&mut self, count: usize) {
        let _ = count;
    }
}

struct Unmetered;

impl<D> Meter<D> for Unmetered {
    fn charge(&mut self, _: &D) -> bool {
        true
    }
}

impl<S, D: Transfer<S> + Mix> Equations<'_, S, D> {
    pub(crate) fn evaluate(&self, id: PointId, meter: &mut impl Meter<D>) -> D {
        let point = &self.graph.points[id.index()];
        let mut joined: Option<D> = None;
        for input in &point.inputs {
            let fact = self.input(id, input, meter);
            match &mut joined {
                _ if !meter.charge(&fact) => break,
                _ if fact.is_bottom() => {}
                Some(joined) => _ = joined.join(&fact),
                None => joined = Some(fact),
            }
        }
        let mut fact = joined.unwrap_or_else(D::bottom);
        // A join can be far heavier than its operands.
        if point.inputs.len() > 1 {
            meter.charge(&fact);
        }
        if let (Kind::ValSet, Some(thread)) = (self.plan.kind, point.thread) {
            self.mix(&mut fact, thread, &[], meter);
        }
        fact
    }

    fn input(&self, point: PointId, input: &Input, meter: &mut impl Meter<D>) -> D {
        match *input {
            Input::InitialValues => {
                let mut fact = D::top();
                self.plan.steps.hubs[point.index()]
                    .vars
                    .iter()
                    .for_each(|var| fact.initialize(var));
                fact
            }
            Input::Start(thread) => self.launch(D::top(), thread),
            Input::Spawn { from, .. } | Input::Path { from, .. } | Input::Release { from }
                if self.facts[from.index()].is_bottom() =>
            {
                D::bottom()
            }
            Input::Spawn { from, child } => {
                let inherited = &self.plan.launch(child).inherited;
                self.launch(self.facts[from.index()].project(inherited), child)
            }
            Input::Release { from } => {
                self.facts[from.index()].project(&self.plan.steps.hubs[point.index()].vars)
            }
            Input::Path { from, .. } => self.follow(from, self.graph.edges(input), meter),
        }
    }

    fn launch(&self, mut fact: D, thread: ThreadId) -> D {
        for &var in &self.plan.launch(thread).initialized {
            if var.index() < self.program.vars().len() {
                fact.initialize(var);
            } else {
                (self.hidden.reset)(&mut fact, var);
            }
        }
        fact
    }

    fn follow(&self, from: PointId, edges: &[EdgeId], meter: &mut impl Meter<D>) -> D {
        let mut fact = self.facts[from.index()].clone();
        for &edge in edges {
            if fact.is_bottom() || !meter.charge(&fact) {
                break;
            }
            self.synchronise(&mut fact, edge, meter);
            self.execute(&mut fact, edge, meter);
        }
        fact
    }

    /// The fact at any node, replayed from the point before it.
    pub(crate) fn at_node(&self, mut node: NodeId) -> D {
        let mut edges = Vec::new();
        loop {
            if let Some(point) = self.graph.point(node) {
                edges.reverse();
                return self.follow(point, &edges, &mut Unmetered);
            }
            let is_reached =
                |edge: &&EdgeId| self.plan.views.ownership.flow.reaches(self.code.source(**edge));
            let Some(&edge) = self.code.incoming(node).iter().find(is_reached) else {
                return D::bottom();
            };
            edges.push(edge);
            node = self.code.source(edge);
        }
    }

    /// The fact on which the action of `edge` works.
    pub(crate) fn before_action(&self, edge: EdgeId) -> D {
        let mut fact = self.at_node(self.code.source(edge));
        if !fact.is_bottom() {
            self.synchronise(&mut fact, edge, &mut Unmetered);
        }
        fact
    }

    fn exit_fact(&self, thread: ThreadId) -> Option<&D> {
        let exit = self.graph.point(self.code.thread(thread).exit)?;
        Some(&self.facts[exit.index()]).filter(|fact| !fact.is_bottom())
    }

    fn synchronise(&self, fact: &mut D, id: EdgeId, meter: &mut impl Meter<D>) {
        let (action, step) = (self.code.synchronisation(id), self.plan.steps.get(id));
        if action.acquired().is_some() || matches!(action, Action::Join(_)) {
            let hubs = step.iter().flat_map(|step| &step.flood_hubs);
            let mut buffers: Vec<&D> = hubs.map(|hub| &self.facts[hub.index()]).collect();
            if let (&Action::Join(other), false) = (&action, self.plan.flood.regions.is_empty()) {
                buffers.extend(self.exit_fact(other));
            }
            buffers.retain(|buffer| !buffer.is_bottom());
            match self.plan.kind {
                Kind::Default => self.take_in_flood(fact, &buffers, meter),
                _ => {
                    self.mix(fact, self.plan.views.thread_of(self.code.source(id)), &buffers, meter)
                }
            }
        }
        let Some(step) = step else { return };
        if let Some(finish) = &step.finish {
            self.finish(fact, finish, meter);
        }
        for Refresh { stale, hubs } in &step.refreshes {
            let released = hubs.iter().map(|hub| &self.facts[hub.index()]);
            refresh(fact, stale, released, meter);
        }
        for invariant in step.invariants.iter().map(|hub| &self.facts[hub.index()]) {
            if meter.charge(invariant) {
                fact.meet(invariant);
            }
        }
    }

    fn execute(&self, fact: &mut D, id: EdgeId, meter: &mut impl Meter<D>) {
        if let Some(link) = self.contexts.link(id) {
            self.cross(fact, link, meter);
        }
        if let Some(statement) = self.code.statement(id) {
            fact.apply(statement);
            if self.plan.kind == Kind::ValSet {
                self.mix(fact, self.plan.views.thread_of(self.code.source(id)), &[], meter);
            }
        }
        if let Some(step) = self.plan.steps.get(id) {
            step.counters.iter().for_each(|counter| (self.hidden.increment)(fact, counter));
            if !step.dead.is_empty() {
                fact.forget(&step.dead);
            }
        }
    }

    /// The paper's mix of the thread's own fact with `buffers`.
    fn mix(&self, fact: &mut D, thread: ThreadId, buffers: &[&D], meter: &mut impl Meter<D>) {
        let (regions, others) = (&self.plan.flood.regions, self.plan.flood.other_pieces(thread));
        let facts: Vec<&D> = std::iter::once(&*fact).chain(buffers.iter().copied()).collect();
        if (0..regions.len() * facts.len() + others.len()).all(|_| meter.charge(fact)) {
            let mut mixed = D::mix(&facts, regions);
            mixed.meet(&D::mix(&facts[..1], others));
            *fact = mixed;
        }
    }

    fn take_in_flood(&self, fact: &mut D, buffers: &[&D], meter: &mut impl Meter<D>) {
        for region in self.plan.flood.regions.iter().filter(|_| !buffers.is_empty()) {
            if !buffers.iter().all(|_| meter.charge(fact)) {
                return;
            }
            refresh(fact, region, [&D::mix(buffers, std::slice::from_ref(region))], meter);
        }
    }

    fn finish(&self, fact: &mut D, finish: &Finish, meter: &mut impl Meter<D>) {
        let mut joined = D::bottom();
        if let Some(last) = self.exit_fact(finish.child) {
            joined = fact.clone();
            joined.forget(&finish.replaced);
            for region in &finish.contested {
                if !meter.charge(&joined) {
                    return;
                }
                let mut child_is_later = joined.clone();
                child_is_later.forget(&region.stale);
                child_is_later.meet(&last.project(&region.published));
                joined.meet(&last.project(&region.settled));
                joined.join(&child_is_later);
            }
            joined.meet(&last.project(&finish.settled));
        }
        match finish.running {
            Running::Surely => *fact = joined,
            Running::Perhaps | Running::No => _ = fact.join(&joined),
        }
    }
}

/// Either the thread's view of a region is still the latest, or one of `released` is. In that case
/// only the `stale` members have changed, and all that the thread knows of the rest still holds.
fn refresh<'a, D: Mix + 'a>(
    fact: &mut D,
    stale: &ldrf_core::VarSet,
    released: impl IntoIterator<Item = &'a D>,
    meter: &mut impl Meter<D>,
) {
    let mut kept: Option<D> = None;
    for released in released.into_iter().filter(|released| !released.is_bottom()) {
        let kept = kept.get_or_insert_with(|| {
            let mut kept = fact.clone();
            kept.forget(stale);
            kept
        });
        if !meter.charge(released) || !meter.charge(fact) {
            return;
        }
        let mut case = kept.clone();
        case.meet(released);
        fact.join(&case);
    }
}
