//! Regions: groups of shared variables that cross a synchronisation together.
//!
//! The writes to a region must be ordered: any two share a lock or cannot run in parallel. Its values
//! then form one history, and each thread's view of it is a moment of that history.

use ldrf_core::{LockId, LockKind, LockMode, Program, Scope, Var, VarSet};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::sections::Sections;
use crate::analysis::Kind;
use crate::ownership::FlatOwnership;
use crate::structure::UnionFind;
use crate::{Analysis, RacePolicy};

/// How many earlier regions of a statement or section a variable is tried against.
const MERGE_WINDOW: usize = 8;
/// Up to this many variables, all are tried against each other, wherever they occur.
const SMALL_PROGRAM: usize = 32;
/// The most constants that travel with one region.
const MAX_CONSTANTS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RegionId(u32);

impl RegionId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// How a region's values reach other threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    /// From the sections that write it to those that use it, and along the thread tree.
    Direct,
    /// Along every synchronisation, as in the paper.
    Flood,
}

#[derive(Debug)]
pub(crate) struct Region {
    pub(crate) vars: VarSet,
    /// Variables written only while one thread runs, whose relations to `vars` travel with them.
    pub(crate) constants: VarSet,
    pub(crate) route: Route,
}

#[derive(Debug)]
pub(crate) struct Regions {
    list: Vec<Region>,
    of_var: Vec<Option<RegionId>>,
    /// The positions of the declared regions whose writes may race.
    pub(crate) rejected: Vec<usize>,
    pub(crate) guard: Guard,
}

/// The hidden lock around accesses to racy variables. An atomic section keeps out every step, so the
/// program's atomic lock serves if it has one.
#[derive(Debug)]
pub(crate) struct Guard {
    pub(crate) lock: LockId,
    guarded: Vec<bool>,
}

impl Guard {
    fn new<S>(program: &Program<S>, ownership: &FlatOwnership, policy: RacePolicy) -> Self {
        let atomic = program.locks().find(|(_, lock)| lock.kind == LockKind::Atomic);
        let mut guarded = vec![false; program.vars().len()];
        if policy != RacePolicy::AssumeRaceFree {
            ownership.races().iter().for_each(|race| guarded[race.var.index()] = true);
        }
        Self { lock: atomic.map_or(LockId::new(program.locks().len()), |(id, _)| id), guarded }
    }

    pub(crate) fn covers(&self, var: Var) -> bool {
        self.guarded[var.index()]
    }
}

impl Regions {
    /// `frozen_locals` are locals that may serve as constants.
    pub(crate) fn infer<S>(
        program: &Program<S>,
        (ownership, sections): (&FlatOwnership, &Sections),
        analysis: &Analysis,
        frozen_locals: &[Var],
    ) -> Self {
        let guard = Guard::new(program, ownership, analysis.races);
        let mut clusters = Clusters::new(program, ownership, &guard, analysis);
        let rejected = match analysis.kind {
            Kind::RegRel | Kind::Default => clusters.take_declared(),
            Kind::ValSet | Kind::Rel => Vec::new(),
        };
        let infers = analysis.kind == Kind::Default
            || analysis.kind == Kind::RegRel && program.regions().is_empty();
        let mut groups = Vec::new();
        if infers && analysis.region_limit > 1 {
            groups = neighbourhoods(program, ownership, sections, frozen_locals);
            groups.iter().for_each(|group| clusters.merge_group(group));
        }
        let mut list = clusters.into_regions();
        let as_region =
            |&var| Region { vars: [var].into(), constants: VarSet::new(), route: Route::Direct };
        list.extend(frozen_locals.iter().map(as_region));
        let mut of_var = vec![None; program.vars().len()];
        for (index, region) in list.iter().enumerate() {
            region.vars.iter().for_each(|var| of_var[var.index()] = Some(RegionId(index as u32)));
        }
        let mut regions = Self { list, of_var, rejected, guard };
        if analysis.kind == Kind::Default {
            regions.attach_constants(program, ownership, &groups);
        }
        regions
    }

    fn attach_constants<S>(
        &mut self,
        program: &Program<S>,
        ownership: &FlatOwnership,
        groups: &[Group],
    ) {
        let is_fixed = |region: &Region| {
            region.vars.iter().all(|var| ownership.concurrent_writes(program, var).next().is_none())
        };
        let fixed: Vec<bool> = self.list.iter().map(is_fixed).collect();
        for group in groups {
            let members = group.iter().filter_map(|&var| Some((var, self.of_var[var.index()]?)));
            let direct = members.filter(|(_, id)| self.list[id.index()].route == Route::Direct);
            let (constants, changing): (Vec<_>, Vec<_>) = direct.partition(|m| fixed[m.1.index()]);
            for (_, id) in changing {
                let attached = &mut self.list[id.index()].constants;
                for &(constant, _) in constants.iter().take(2 * MAX_CONSTANTS) {
                    if attached.len() < MAX_CONSTANTS {
                        attached.insert(constant);
                    }
                }
            }
        }
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = (RegionId, &Region)> {
        self.list.iter().enumerate().map(|(index, region)| (RegionId(index as u32), region))
    }

    pub(crate) fn get(&self, region: RegionId) -> &Region {
        &self.list[region.index()]
    }

    pub(crate) fn of(&self, var: Var) -> Option<RegionId> {
        *self.of_var.get(var.index())?
    }

    /// The regions of `vars` that take the direct route, each once.
    pub(crate) fn direct(&self, vars: impl IntoIterator<Item = Var>) -> SmallVec<[RegionId; 4]> {
        let regions = vars.into_iter().filter_map(|var| self.of(var));
        let mut direct: SmallVec<_> =
            regions.filter(|&id| self.get(id).route == Route::Direct).collect();
        direct.sort_unstable();
        direct.dedup();
        direct
    }
}

type Group = SmallVec<[Var; 4]>;

/// Groups of variables that are likely to be related, the likeliest first.
fn neighbourhoods<S>(
    program: &Program<S>,
    ownership: &FlatOwnership,
    sections: &Sections,
    frozen_locals: &[Var],
) -> Vec<Group> {
    let is_shared = |var: &Var| program.var(*var).scope == Scope::Shared;
    let shared = |edge| ownership.accesses.vars(edge).filter(is_shared);
    let in_statements = program.edges().map(|(edge, _)| shared(edge).collect::<Group>());
    let in_sections =
        sections.list.iter().map(|s| s.edges.iter().flat_map(|&e| shared(e)).collect());
    let mut groups: Vec<Group> = in_statements.chain(in_sections).filter(|g| g.len() > 1).collect();
    let all = program.vars().iter().map(|info| info.var).filter(is_shared);
    let all = all.filter(|&var| ownership.accesses.edges(var).next().is_some());
    let all: Group = all.chain(frozen_locals.iter().copied()).collect();
    if all.len() <= SMALL_PROGRAM {
        groups.push(all);
    }
    groups
}

/// Regions in the making.
struct Clusters<'a, S> {
    program: &'a Program<S>,
    ownership: &'a FlatOwnership,
    guard: &'a Guard,
    analysis: &'a Analysis,
    roots: UnionFind,
    members: Vec<Group>,
    /// Variables whose order rests on the user's word.
    trusted: Vec<bool>,
    mergeable: Vec<bool>,
    refused: FxHashSet<(usize, usize)>,
}

impl<'a, S> Clusters<'a, S> {
    fn new(
        program: &'a Program<S>,
        ownership: &'a FlatOwnership,
        guard: &'a Guard,
        analysis: &'a Analysis,
    ) -> Self {
        let vars = || program.vars().iter().map(|info| info.var);
        let is_used = |var| {
            program.var(var).scope == Scope::Shared
                && ownership.accesses.edges(var).next().is_some()
        };
        let is_trusted = |var| !ownership.is_race_free(var) && !guard.covers(var);
        // The default analysis attaches constants to any number of regions instead.
        let changes = |var| {
            analysis.kind != Kind::Default
                || ownership.concurrent_writes(program, var).next().is_some()
        };
        Self {
            roots: UnionFind::new(program.vars().len()),
            members: vars()
                .map(|var| Some(var).filter(|&v| is_used(v)).into_iter().collect())
                .collect(),
            trusted: vars().map(is_trusted).collect(),
            mergeable: vars().map(|var| is_used(var) && !is_trusted(var) && changes(var)).collect(),
            refused: FxHashSet::default(),
            program,
            ownership,
            guard,
            analysis,
        }
    }

    /// Adopts the declared regions, and returns the positions of those that it cannot.
    fn take_declared(&mut self) -> Vec<usize> {
        let mut rejected = Vec::new();
        for (position, declared) in self.program.regions().iter().enumerate() {
            let vars = declared.vars.as_slice();
            let ordered = (0..vars.len()).all(|i| self.are_ordered(&vars[..i], &vars[i..=i]));
            if !ordered && self.analysis.races != RacePolicy::AssumeRaceFree {
                rejected.push(position);
                continue;
            }
            let trusted = !ordered || vars.iter().any(|var| self.trusted[var.index()]);
            for var in vars {
                self.trusted[var.index()] = trusted;
                self.mergeable[var.index()] &= !trusted;
                self.unite(vars[0].index(), var.index());
            }
        }
        rejected
    }

    fn merge_group(&mut self, group: &[Var]) {
        let mut recent = Vec::new();
        for var in group.iter().map(|var| var.index()) {
            if self.mergeable[var] && !recent.iter().rev().any(|&other| self.try_merge(other, var))
            {
                if recent.len() == MERGE_WINDOW {
                    recent.remove(0);
                }
                recent.push(var);
            }
        }
    }

    fn try_merge(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.roots.find(a), self.roots.find(b));
        if a == b {
            return true;
        }
        let (first, second) = (&self.members[a], &self.members[b]);
        if first.len() + second.len() > self.analysis.region_limit || self.refused.contains(&(a, b))
        {
            return false;
        }
        let ordered = self.are_ordered(first, second);
        if ordered {
            self.unite(a, b);
        } else {
            self.refused.insert((a, b));
        }
        ordered
    }

    fn unite(&mut self, a: usize, b: usize) {
        let (a, b) = (self.roots.find(a), self.roots.find(b));
        let moved = std::mem::take(&mut self.members[b]);
        self.members[a].extend(moved);
        self.roots.unite(a, b);
    }

    fn are_ordered(&self, first: &[Var], second: &[Var]) -> bool {
        let writes = |var: &Var| self.ownership.accesses.writers(*var).len();
        first.iter().flat_map(|a| second.iter().map(move |b| (a, b))).all(|(a, b)| {
            let (rare, common) = if writes(a) <= writes(b) { (*a, *b) } else { (*b, *a) };
            self.ownership.concurrent_writes(self.program, rare).all(|(_, node)| {
                let mut locks = self.ownership.held.at(node).clone();
                if self.analysis.races == RacePolicy::LockAll && self.guard.covers(rare) {
                    locks.insert(self.guard.lock, LockMode::Exclusive);
                }
                self.guard.covers(common) && locks.contains(self.guard.lock)
                    || !self.ownership.is_exposed(node, common, &locks)
            })
        })
    }

    fn into_regions(self) -> Vec<Region> {
        let region = |members: &Group| {
            let floods = match self.analysis.kind {
                Kind::Default => members.iter().any(|var| self.trusted[var.index()]),
                _ => !members.iter().any(|&var| self.guard.covers(var)),
            };
            let route = if floods { Route::Flood } else { Route::Direct };
            Region { vars: members.iter().copied().collect(), constants: VarSet::new(), route }
        };
        self.members.iter().filter(|members| !members.is_empty()).map(region).collect()
    }
}
