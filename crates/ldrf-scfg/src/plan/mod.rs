//! The plan of an analysis: what happens at each edge besides its own action. It needs no domain.

mod carriers;
mod counters;
mod direct;
mod flood;
mod frames;
mod joins;
mod liveness;
mod lock_invariants;
mod recency;
mod regions;
mod sections;
mod views;

use ldrf_core::{EdgeId, LockId, Program, Statement, ThreadId, Var, VarInfo, VarSet};
use smallvec::SmallVec;

pub(crate) use self::flood::Flood;
use self::frames::Planned;
pub(crate) use self::frames::{EntryCopy, Footprint, Frames};
pub(crate) use self::joins::Finish;
use self::liveness::Liveness;
pub(crate) use self::regions::{RegionId, Route};
pub(crate) use self::views::Views;
use crate::analysis::Kind;
use crate::calls::Contexts;
use crate::ownership::FlatOwnership;
use crate::structure::Origin;
use crate::{Analysis, DeadVariables};

const WORK_PER_CROSSING: u64 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct HubId(u32);

impl HubId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The join of what some edges release, which saves an edge from each of them to each acquire.
#[derive(Debug)]
pub(crate) struct Hub {
    /// `None` for the hidden lock of a program that has no atomic one.
    pub(crate) lock: Option<LockId>,
    pub(crate) vars: VarSet,
    /// It takes the fact after each of these.
    pub(crate) releases: Vec<EdgeId>,
    /// Whether it also takes the values with which the program starts.
    pub(crate) has_initial_values: bool,
}

/// A chance that a region has moved on to a value held by one of some hubs.
#[derive(Debug)]
pub(crate) struct Refresh {
    /// The members that can differ from the thread's view.
    pub(crate) stale: VarSet,
    pub(crate) hubs: SmallVec<[HubId; 4]>,
}

/// What happens at an edge besides its action, in the order of the fields.
#[derive(Debug, Default)]
pub(crate) struct Step {
    pub(crate) flood_hubs: Vec<HubId>,
    pub(crate) finish: Option<Box<Finish>>,
    pub(crate) refreshes: Vec<Refresh>,
    /// Hubs that hold now, whatever the thread has seen.
    pub(crate) invariants: Vec<HubId>,
    /// Incremented after the action.
    pub(crate) counters: VarSet,
    /// Forgotten last.
    pub(crate) dead: VarSet,
}

impl Step {
    /// The hubs that it reads.
    pub(crate) fn hubs(&self) -> impl Iterator<Item = HubId> {
        let refreshing = self.refreshes.iter().flat_map(|refresh| &refresh.hubs);
        refreshing.chain(&self.flood_hubs).chain(&self.invariants).copied()
    }
}

/// The variables of a thread's first fact.
#[derive(Debug, Default)]
pub(crate) struct Launch {
    /// Taken from the fact at the spawn.
    pub(crate) inherited: VarSet,
    pub(crate) initialized: Vec<Var>,
}

#[derive(Debug, Default)]
pub(crate) struct Steps {
    of_edge: Vec<Option<Box<Step>>>,
    pub(crate) hubs: Vec<Hub>,
}

impl Steps {
    pub(crate) fn get(&self, edge: EdgeId) -> Option<&Step> {
        self.of_edge[edge.index()].as_deref()
    }

    fn edit(&mut self, edge: EdgeId) -> &mut Step {
        self.of_edge[edge.index()].get_or_insert_default()
    }

    fn add_hub(&mut self, hub: Hub) -> HubId {
        self.hubs.push(hub);
        HubId(self.hubs.len() as u32 - 1)
    }
}

#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) kind: Kind,
    pub(crate) views: Views,
    pub(crate) flood: Flood,
    pub(crate) steps: Steps,
    pub(crate) frames: Frames,
    launches: Vec<Launch>,
}

/// The most hidden variables of each kind.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct HiddenLimits {
    pub(crate) counters_per_region: usize,
    pub(crate) copies_per_context: usize,
}

impl Plan {
    /// `program` has no calls, and `declared` are the variables of the program that it stands for.
    /// If `can_afford` refuses the work that calls add, the plan is incomplete and must not be solved.
    pub(crate) fn new<S: Statement>(
        (program, declared): (&Program<S>, &[VarInfo]),
        (ownership, contexts): (FlatOwnership, &Contexts),
        analysis: &Analysis,
        dead_variables: DeadVariables,
        limits: HiddenLimits,
        can_afford: impl FnOnce(u64) -> bool,
    ) -> Self {
        let counter_limit = limits.counters_per_region;
        let mut liveness =
            Liveness::of((program, declared), (&ownership, contexts), dead_variables);
        let relates = analysis.kind == Kind::Default && analysis.region_limit > 1;
        let frozen = if relates { liveness.frozen.as_slice() } else { &[] };
        let views =
            Views::new(program, ownership, analysis, (dead_variables, frozen), counter_limit);
        let mut steps = Steps::default();
        steps.of_edge.resize_with(program.edges().len(), || None);
        if contexts.calls().is_empty() || can_afford(WORK_PER_CROSSING * views.crossings(program)) {
            let traffic = direct::connect(program, &views, &mut steps);
            if analysis.kind == Kind::Default {
                lock_invariants::connect((program, contexts), &views, &traffic, &mut steps);
            }
        }
        joins::connect(program, &views, &mut steps);
        let flood = Flood::connect(program, &views, analysis, &mut steps);
        for counter in views.counters.iter() {
            for &edge in &counter.edges {
                steps.edit(edge).counters.insert(counter.var);
            }
        }
        for &(edge, var) in &liveness.deaths {
            steps.edit(edge).dead.insert(var);
        }
        let locals = program.threads().zip(std::mem::take(&mut liveness.at_entry));
        let launches: Vec<_> =
            locals.map(|((thread, _), locals)| launch(&views, thread, locals)).collect();
        let planned = Planned { views: &views, steps: &steps, flood: &flood, launches: &launches };
        let copies = limits.copies_per_context;
        let frames = Frames::new((program, declared), contexts, &planned, &liveness, copies);
        Self { kind: analysis.kind, views, flood, steps, frames, launches }
    }

    pub(crate) fn launch(&self, thread: ThreadId) -> &Launch {
        &self.launches[thread.index()]
    }
}

fn launch(views: &Views, thread: ThreadId, mut initialized: Vec<Var>) -> Launch {
    let is_initial = views.ownership.parallel.tree.origin(thread) == Origin::Initial;
    let mut inherited = Vec::new();
    for &region in views.carriers.carried(thread) {
        let is_new = is_initial || views.carriers.home(region) == Some(thread);
        if is_new { &mut initialized } else { &mut inherited }.extend(views.members(region));
    }
    initialized.sort_unstable();
    initialized.dedup();
    Launch { inherited: inherited.into_iter().collect(), initialized }
}
