//! The slices on which a rung is tried, each with its assertions.

use std::sync::Arc;

use ldrf_core::{AssertionId, Program, VarSet};
use rustc_hash::FxHashMap;

use crate::slice::{Cut, Radius, Slice, Slicer};

/// A program with procedures is large if its threads together have this many nodes to visit.
const LARGE: usize = 30_000;
/// A full slice costs time in the whole program, so larger programs are cut into fewer.
const MAX_SLICES: usize = 24;
const MAX_SLICED_EDGES: usize = 100_000;
/// With more open assertions, each slice would hold so many that one for all is cheaper.
const MAX_SEPARATED: usize = 4 * MAX_SLICES;
/// The nodes that may be looked at to cut all near slices of one radius.
const CUTTING_BUDGET: usize = 12_000_000;
/// The most edges that they may have together.
const MAX_NEAR_EDGES: usize = 500_000;
/// The most times that the full slice of a large program is cut, as fewer assertions stay open.
const MAX_JOINT_CUTS: usize = 3;

/// What a rung relies on to order accesses.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Synchronisation {
    /// The threads and locks that have a part in the slice.
    Own,
    All,
}

#[derive(Clone)]
pub(super) struct Task {
    /// `None` for the whole program.
    pub(super) cut: Option<Arc<Cut>>,
    pub(super) assertions: Vec<AssertionId>,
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
pub(super) struct Tasks<'p> {
    program: &'p Program,
    pub(super) slicer: Slicer<'p>,
    pub(super) is_large: bool,
    near: FxHashMap<(Radius, Synchronisation), Vec<Task>>,
    joint: FxHashMap<Synchronisation, (Task, usize)>,
    /// With the number of assertions that were open.
    full: FxHashMap<Synchronisation, (Vec<Task>, usize)>,
}

impl<'p> Tasks<'p> {
    pub(super) fn new(program: &'p Program) -> Self {
        let slicer = Slicer::new(program);
        let is_large = program.procedures().len() > 0 && slicer.unfolded_size(LARGE) == LARGE;
        let (near, joint, full) = Default::default();
        Self { program, slicer, is_large, near, joint, full }
    }

    pub(super) fn whole(&self, open: &[AssertionId]) -> Vec<Task> {
        vec![Task { cut: None, assertions: open.to_vec(), size: self.program.nodes().len() }]
    }

    /// A few slices with all data and control dependence.
    pub(super) fn full(&mut self, open: &[AssertionId], kept: Synchronisation) -> Vec<Task> {
        if self.full.get(&kept).is_none_or(|(_, were_open)| *were_open != open.len()) {
            self.full.insert(kept, (self.cut_full(open, kept), open.len()));
        }
        self.full[&kept].0.clone()
    }

    fn cut_full(&self, open: &[AssertionId], kept: Synchronisation) -> Vec<Task> {
        let affordable = (MAX_SLICED_EDGES / (self.program.edges().len() + 1)).clamp(1, MAX_SLICES);
        let most = if open.len() > MAX_SEPARATED { 1 } else { affordable };
        let mut batches: Vec<(Slice, Vec<AssertionId>)> = Vec::new();
        for assertions in open.chunks(open.len().div_ceil(most)) {
            let slice = self.slicer.full_slice(assertions);
            match batches.iter_mut().find(|(other, _)| *other == slice) {
                Some((_, batch)) => batch.extend(assertions),
                None => batches.push((slice, assertions.to_vec())),
            }
        }
        batches.into_iter().map(|(slice, assertions)| self.task(slice, assertions, kept)).collect()
    }

    /// One such slice for all of `open`, or for more.
    pub(super) fn joint(&mut self, open: &[AssertionId], kept: Synchronisation) -> Vec<Task> {
        let cuts = match self.joint.get(&kept) {
            Some((task, cuts))
                if *cuts == MAX_JOINT_CUTS || task.assertions.len() == open.len() =>
            {
                return vec![task.clone()];
            }
            known => known.map_or(0, |(_, cuts)| *cuts),
        };
        let task = self.task(self.slicer.full_slice_with_own_locks(open), open.to_vec(), kept);
        self.joint.insert(kept, (task.clone(), cuts + 1));
        vec![task]
    }

    /// A slice on the nearest variables for each assertion that was open at the first call, as far as
    /// the budget goes. Those that lose no value come first, as most of the others prove nothing, then
    /// those on data under a lock, which sequential code would else crowd out, and then the lightest.
    pub(super) fn near(
        &mut self,
        open: &[AssertionId],
        radius: Radius,
        kept: Synchronisation,
    ) -> Vec<Task> {
        if !self.near.contains_key(&(radius, kept)) {
            self.near.insert((radius, kept), self.cut_near(open, radius, kept));
        }
        self.near[&(radius, kept)].clone()
    }

    fn cut_near(&self, open: &[AssertionId], radius: Radius, kept: Synchronisation) -> Vec<Task> {
        let mut groups = FxHashMap::<VarSet, Vec<AssertionId>>::default();
        for &assertion in open {
            let vars = self.slicer.nearest_vars(assertion, radius);
            if radius == Radius::Data || vars != self.slicer.nearest_vars(assertion, Radius::Data) {
                groups.entry(vars).or_default().push(assertion);
            }
        }
        let rank = |(vars, assertions)| (!self.slicer.is_closed(&vars), vars, assertions);
        let mut groups: Vec<(bool, VarSet, Vec<AssertionId>)> =
            groups.into_iter().map(rank).collect();
        groups.sort_by_cached_key(|(is_lossy, vars, assertions)| {
            (*is_lossy, self.slicer.spread(vars), assertions[0])
        });
        let (mut tasks, mut cost, mut edges) = (Vec::new(), 0, 0);
        for (is_lossy, vars, assertions) in groups {
            let task = self.task(self.slicer.slice_on(vars, &assertions), assertions, kept);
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

    fn task(&self, mut slice: Slice, assertions: Vec<AssertionId>, kept: Synchronisation) -> Task {
        if kept == Synchronisation::All {
            self.slicer.keep_all_synchronisation(&mut slice);
        }
        let cut = self.slicer.cut(&slice, &assertions);
        let size = match self.is_large {
            true => Slicer::new(&cut.program).unfolded_size(100 * LARGE),
            false => cut.program.nodes().len(),
        };
        Task { cut: Some(Arc::new(cut)), assertions, size }
    }
}
