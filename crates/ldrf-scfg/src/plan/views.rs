//! What each thread's facts speak of, and where that is up to date.

use std::sync::Arc;

use ldrf_core::{NodeId, Program, Statement, ThreadId, Var, VarSet};
use smallvec::SmallVec;

use super::carriers::Carriers;
use super::counters::Counters;
use super::regions::{RegionId, Regions};
use super::sections::{SectionId, Sections};
use crate::ownership::FlatOwnership;
use crate::structure::Holds;
use crate::{Analysis, DeadVariables};

/// A fact holds one moment of the history of each region that its thread carries. A variable is
/// *current* at a node if no write to it is later than that moment.
#[derive(Debug)]
pub(crate) struct Views {
    pub(crate) ownership: Arc<FlatOwnership>,
    pub(crate) sections: Sections,
    pub(crate) regions: Regions,
    pub(crate) carriers: Carriers,
    pub(crate) counters: Counters,
    /// By section, sorted: the regions that it accesses, and so takes in at its start.
    used: Vec<SmallVec<[RegionId; 4]>>,
}

impl Views {
    pub(crate) fn new<S: Statement>(
        program: &Program<S>,
        ownership: FlatOwnership,
        analysis: &Analysis,
        (dead, frozen_locals): (DeadVariables, &[Var]),
        counter_limit: usize,
    ) -> Self {
        let sections = Sections::of(program, &ownership);
        let regions = Regions::infer(program, (&ownership, &sections), analysis, frozen_locals);
        let used = sections.list.iter().map(|section| {
            regions.direct(section.edges.iter().flat_map(|&edge| ownership.accesses.vars(edge)))
        });
        Self {
            used: used.collect(),
            carriers: Carriers::of(program, &ownership, &regions, dead),
            counters: Counters::place(program, &ownership, &regions, counter_limit),
            ownership: Arc::new(ownership),
            sections,
            regions,
        }
    }

    pub(crate) fn used_by(&self, section: SectionId) -> &[RegionId] {
        &self.used[section.index()]
    }

    /// How often a region may be taken in or released: once at each edge into or out of a section that
    /// uses it. A shared context makes one section of many, so this can be far more than the edges.
    pub(crate) fn crossings<S>(&self, program: &Program<S>) -> u64 {
        let only_in = |node, other| {
            let sections = self.sections.at(node).iter();
            let crossed = sections.filter(move |it| !self.sections.at(other).contains(it));
            crossed.map(|&section| self.used_by(section).len() as u64).sum::<u64>()
        };
        let edges = program.edges().map(|(_, edge)| edge);
        edges.map(|it| only_in(it.source, it.target) + only_in(it.target, it.source)).sum()
    }

    /// The variables of `region` and its counters.
    pub(crate) fn members(&self, region: RegionId) -> impl Iterator<Item = Var> {
        let counters = self.counters.of(region).iter().map(|counter| counter.var);
        self.regions.get(region).vars.iter().chain(counters)
    }

    /// What a release of `region` speaks of.
    pub(crate) fn published(&self, region: RegionId) -> VarSet {
        self.members(region).chain(&self.regions.get(region).constants).collect()
    }

    /// The locks held at `node` whose sections have taken `region` in.
    fn covering_locks(&self, node: NodeId, region: RegionId) -> Holds {
        let sections = self.sections.at(node).iter();
        let covering = sections.filter(|&&s| self.used_by(s).binary_search(&region).is_ok());
        covering.map(|&section| self.sections.hold(section)).collect()
    }

    fn is_stale_under(&self, node: NodeId, var: Var, locks: &Holds) -> bool {
        let guard = &self.regions.guard;
        !(guard.covers(var) && locks.contains(guard.lock))
            && self.ownership.is_exposed(node, var, locks)
    }

    /// Whether `var`, of a region on the direct route, may not be current at `node`.
    pub(crate) fn is_stale(&self, node: NodeId, var: Var, region: RegionId) -> bool {
        self.is_stale_under(node, var, &self.covering_locks(node, region))
    }

    /// The members of a region on the direct route that may not be current at `node`.
    pub(crate) fn stale(&self, node: NodeId, region: RegionId) -> VarSet {
        self.stale_under(node, region, &self.covering_locks(node, region))
    }

    /// The members of `region` that may change between the exit of a thread and its join.
    pub(crate) fn unsettled(&self, exit: NodeId, region: RegionId) -> VarSet {
        self.stale_under(exit, region, &Holds::default())
    }

    fn stale_under(&self, node: NodeId, region: RegionId, locks: &Holds) -> VarSet {
        let vars = self.regions.get(region).vars.iter();
        let mut stale: VarSet = vars.filter(|&var| self.is_stale_under(node, var, locks)).collect();
        // A counter changes only together with a variable.
        if !stale.is_empty() {
            let counters = self.counters.of(region).iter();
            let parallel = counters.filter(|c| self.ownership.parallel.overlaps(node, &c.sites));
            stale.extend(parallel.map(|counter| counter.var));
        }
        stale
    }

    pub(crate) fn thread_of(&self, node: NodeId) -> ThreadId {
        self.ownership.parallel.thread_of(node)
    }
}
