//! Which locals are live at each point. A view holds no others.

use fixedbitset::FixedBitSet;
use ldrf_core::{Program, Scope, Statement, Var, VarSet};

use super::Declined;
use super::points::{PointId, Points, Step};

const MAX_LOCALS: usize = 2048;

pub(super) struct Liveness {
    /// The variables that some step reads, and of which each instance has a copy.
    locals: VarSet,
    /// By point: positions in `locals`.
    live: Vec<FixedBitSet>,
}

impl Liveness {
    /// Also tells each step which locals die on it.
    pub(super) fn of<S: Statement>(
        program: &Program<S>,
        points: &mut Points,
    ) -> Result<Self, Declined> {
        let locals_of = |step: &Step, accessed: fn(&S) -> VarSet| {
            let mut vars =
                program.edge(step.edge).action.statement().map(accessed).unwrap_or_default();
            vars.retain(|var| program.var(var).scope != Scope::Shared);
            vars
        };
        let read: Vec<VarSet> = points.steps().map(|(_, step)| locals_of(step, S::reads)).collect();
        let locals: VarSet = read.iter().flatten().collect();
        if locals.len() > MAX_LOCALS {
            return Err(Declined::TooLarge);
        }
        let live = vec![FixedBitSet::with_capacity(locals.len()); points.len()];
        let mut liveness = Self { locals, live };

        let mut incoming = vec![Vec::new(); points.len()];
        let mut pending = Vec::new();
        for id in points.ids() {
            for step in &points[id].steps {
                incoming[step.target.index()].push((id, locals_of(step, S::writes)));
                pending.extend(locals_of(step, S::reads).iter().map(|var| (id, var)));
            }
        }
        while let Some((id, var)) = pending.pop() {
            if liveness.position(var).is_some_and(|bit| !liveness.live[id.index()].put(bit)) {
                let keeping = incoming[id.index()].iter().filter(|(_, set)| !set.contains(var));
                pending.extend(keeping.map(|(source, _)| (*source, var)));
            }
        }

        for id in points.ids() {
            for step in &mut points[id].steps {
                let after = &liveness.live[step.target.index()];
                let mut dying = locals_of(step, S::writes);
                dying.retain(|var| liveness.position(var).is_none_or(|bit| !after.contains(bit)));
                dying.extend(liveness.vars(liveness.live[id.index()].difference(after)));
                step.dying = dying;
            }
        }
        Ok(liveness)
    }

    pub(super) fn at(&self, point: PointId) -> VarSet {
        self.vars(self.live[point.index()].ones()).collect()
    }

    fn position(&self, var: Var) -> Option<usize> {
        self.locals.as_slice().binary_search(&var).ok()
    }

    fn vars(&self, positions: impl Iterator<Item = usize>) -> impl Iterator<Item = Var> {
        positions.map(|position| self.locals.as_slice()[position])
    }
}
