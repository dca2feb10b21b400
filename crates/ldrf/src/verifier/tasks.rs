//! The slices on which a rung is tried, each with its claims.

use std::sync::Arc;

use ldrf_core::{CallGraph, VarSet};
use rustc_hash::FxHashMap;

use super::session::LARGE;
use crate::claim::{Claim, Focus};
use crate::slice::{Cut, Radius, Slice, Slicer, unfolded_size};

/// A full slice costs time in the whole program, so larger programs are cut into fewer.
const MAX_SLICES: usize = 24;
const MAX_SLICED_EDGES: usize = 100_000;
/// With more open bundles, each slice would hold so many that one for all is cheaper.
const MAX_SEPARATED: usize = 4 * MAX_SLICES;
/// The nodes that may be looked at to cut all near slices of one radius.
const CUTTING_BUDGET: usize = 12_000_000;
/// The most edges that they may have together.
const MAX_NEAR_EDGES: usize = 500_000;
/// The most times that the full slice of a large program is cut, as fewer claims stay open.
const MAX_JOINT_CUTS: usize = 3;

/// What a rung relies on to order accesses.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Synchronisation {
    /// The threads and locks that have a part in the slice.
    Own,
    All,
}

/// A kind of slice.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    /// The program itself.
    Whole,
    /// A few slices with all data and control dependence.
    Full,
    /// One such slice for all claims, with only the locks of its variables.
    Joint,
    /// A slice on the nearest variables for each bundle.
    Near(Radius),
}

#[derive(Clone)]
pub(super) struct Task {
    /// `None` for the whole program.
    pub(super) cut: Option<Arc<Cut>>,
    pub(super) claims: Vec<usize>,
    /// About how many nodes its threads have to visit.
    pub(super) size: usize,
}

impl Task {
    /// Grows with the work that it will take.
    fn weight(&self) -> usize {
        self.size * self.cut.as_ref().map_or(1, |cut| 1 + cut.program.vars().len())
    }

    fn has_locks(&self) -> bool {
        self.cut.as_ref().is_some_and(|cut| cut.program.locks().len() > 0)
    }
}

/// Cuts slices, and keeps them for later rungs.
pub(super) struct Tasks<'a> {
    slicer: &'a Slicer<'a>,
    is_large: bool,
    pub(super) claims: Vec<Claim>,
    /// By claim: the number of its bundle.
    bundles: Vec<usize>,
    /// By bundle: the variables of its thin slice.
    thin: FxHashMap<usize, VarSet>,
    near: FxHashMap<(Radius, Synchronisation), Vec<Task>>,
    joint: FxHashMap<Synchronisation, (Task, usize)>,
    /// With the number of claims that were open.
    full: FxHashMap<Synchronisation, (Vec<Task>, usize)>,
}

impl<'a> Tasks<'a> {
    pub(super) fn new(
        slicer: &'a Slicer<'a>,
        is_large: bool,
        bundles: impl Iterator<Item = Vec<Claim>>,
    ) -> Self {
        let numbered =
            bundles.zip(0..).flat_map(|(all, it)| all.into_iter().zip(std::iter::repeat(it)));
        let (claims, bundles) = numbered.unzip();
        let (thin, near, joint, full) = Default::default();
        Self { slicer, is_large, claims, bundles, thin, near, joint, full }
    }

    /// Those of `claims`, which are in order, that are in one bundle.
    pub(super) fn bundles<'c>(&self, claims: &'c [usize]) -> impl Iterator<Item = &'c [usize]> {
        claims.chunk_by(|&a, &b| self.bundles[a] == self.bundles[b])
    }

    fn focus(&self, claims: &[usize]) -> Focus {
        Focus::of(claims.iter().map(|&claim| &self.claims[claim]))
    }

    /// They may have more claims than those that are `open`, and the near ones fewer.
    pub(super) fn of(&mut self, stage: Stage, open: &[usize], kept: Synchronisation) -> Vec<Task> {
        match stage {
            Stage::Whole => {
                vec![Task {
                    cut: None,
                    claims: open.to_vec(),
                    size: self.slicer.program().nodes().len(),
                }]
            }
            Stage::Full => {
                if self.full.get(&kept).is_none_or(|(_, were_open)| *were_open != open.len()) {
                    self.full.insert(kept, (self.cut_full(open, kept), open.len()));
                }
                self.full[&kept].0.clone()
            }
            Stage::Joint => vec![self.joint(open, kept)],
            Stage::Near(radius) => {
                if !self.near.contains_key(&(radius, kept)) {
                    let tasks = self.cut_near(open, radius, kept);
                    self.near.insert((radius, kept), tasks);
                }
                self.near[&(radius, kept)].clone()
            }
        }
    }

    fn cut_full(&self, open: &[usize], kept: Synchronisation) -> Vec<Task> {
        let (bundles, edges) =
            (Vec::from_iter(self.bundles(open)), self.slicer.program().edges().len());
        let affordable = (MAX_SLICED_EDGES / (edges + 1)).clamp(1, MAX_SLICES);
        let most = if bundles.len() > MAX_SEPARATED { 1 } else { affordable };
        let mut batches: Vec<(Slice, Vec<usize>)> = Vec::new();
        for claims in bundles.chunks(bundles.len().div_ceil(most)).map(<[_]>::concat) {
            let slice = self.slicer.full_slice(&self.focus(&claims));
            match batches.iter_mut().find(|(other, _)| *other == slice) {
                Some((_, batch)) => batch.extend(claims),
                None => batches.push((slice, claims)),
            }
        }
        batches.into_iter().map(|(slice, claims)| self.task(slice, claims, kept)).collect()
    }

    fn joint(&mut self, open: &[usize], kept: Synchronisation) -> Task {
        let cuts = match self.joint.get(&kept) {
            Some((task, cuts)) if *cuts == MAX_JOINT_CUTS || task.claims.len() == open.len() => {
                return task.clone();
            }
            known => known.map_or(0, |(_, cuts)| *cuts),
        };
        let slice = self.slicer.full_slice_with_own_locks(&self.focus(open));
        let task = self.task(slice, open.to_vec(), kept);
        self.joint.insert(kept, (task.clone(), cuts + 1));
        task
    }

    /// As far as the budget goes. Those that lose no value come first, as most of the others prove
    /// nothing, then those on data under a lock, which sequential code would else crowd out, and then
    /// the lightest.
    fn cut_near(&mut self, open: &[usize], radius: Radius, kept: Synchronisation) -> Vec<Task> {
        let (slicer, mut groups) = (self.slicer, FxHashMap::<VarSet, Vec<usize>>::default());
        for claims in Vec::from_iter(self.bundles(open)) {
            let focus = self.focus(claims);
            let thin = self.thin.entry(self.bundles[claims[0]]);
            let thin = thin.or_insert_with(|| slicer.nearest_vars(&focus, Radius::Data));
            let vars = match radius {
                Radius::Data => Some(thin.clone()),
                Radius::Control => {
                    Some(slicer.nearest_vars(&focus, radius)).filter(|it| it != thin)
                }
            };
            vars.into_iter().for_each(|vars| groups.entry(vars).or_default().extend(claims));
        }
        let rank = |(vars, claims)| (!slicer.is_closed(&vars), vars, claims);
        let mut groups: Vec<(bool, VarSet, Vec<usize>)> = groups.into_iter().map(rank).collect();
        groups.sort_by_cached_key(|(is_lossy, vars, claims)| {
            (*is_lossy, slicer.spread(vars), claims[0])
        });
        let (mut tasks, mut cost, mut edges) = (Vec::new(), 0, 0);
        for (is_lossy, vars, claims) in groups {
            let task = self.task(slicer.slice_on(vars, &self.focus(&claims)), claims, kept);
            cost += task.cut.as_ref().map_or(0, |cut| cut.cost);
            edges += task.cut.as_ref().map_or(0, |cut| cut.program.edges().len());
            tasks.push((is_lossy, task));
            if cost > CUTTING_BUDGET || edges > MAX_NEAR_EDGES {
                break;
            }
        }
        tasks.sort_by_key(|(is_lossy, task)| (*is_lossy, !task.has_locks(), task.weight()));
        tasks.into_iter().map(|(_, task)| task).collect()
    }

    fn task(&self, mut slice: Slice, claims: Vec<usize>, kept: Synchronisation) -> Task {
        if kept == Synchronisation::All {
            self.slicer.keep_all_synchronisation(&mut slice);
        }
        let cut = self.slicer.cut(&slice, &self.focus(&claims));
        let size = match self.is_large {
            true => unfolded_size(&cut.program, &CallGraph::of(&cut.program), 100 * LARGE),
            false => cut.program.nodes().len(),
        };
        Task { cut: Some(Arc::new(cut)), claims, size }
    }
}
