//! The few variables that are nearest to some claims, for a program too large to slice in full.

use std::collections::VecDeque;

use ldrf_core::{Action, EdgeId, Role, Routine, Statement, Var, VarSet};
use rustc_hash::FxHashSet;

use super::Slicer;
use crate::claim::Focus;

/// The most variables that are added to those that the assertion reads.
const MAX_VARS: usize = 48;
/// A variable with more writes would spread the slice over much of the program.
const MAX_WRITERS: usize = 96;
/// The most readers of a variable that are looked at for guards.
const MAX_READERS: usize = 256;
/// The most calls that are followed to the guards around them.
const MAX_CALLERS: usize = 4;
/// The most nodes before the watched edges that are looked at for waits.
const MAX_BEFORE: usize = 512;

/// What is followed from a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Radius {
    /// Data dependence: a thin slice. Guards count only if they read nothing else, or copies of it.
    Data,
    /// Also the guards that those steps are under, and all that a guard compares its variables with.
    Control,
}

struct Search<'a, 'p> {
    slicer: &'a Slicer<'p>,
    vars: Vec<Var>,
    room: usize,
    seen: FxHashSet<EdgeId>,
    pending: VecDeque<EdgeId>,
}

impl Slicer<'_> {
    pub(crate) fn nearest_vars(&self, focus: &Focus, radius: Radius) -> VarSet {
        let mut search = Search {
            slicer: self,
            vars: Vec::new(),
            room: MAX_VARS,
            seen: FxHashSet::default(),
            pending: VecDeque::new(),
        };
        let checks = &focus.checks;
        let operands: VarSet =
            checks.iter().flat_map(|&it| Vec::from_iter(&self.reads(it))).collect();
        operands.iter().for_each(|var| search.add(var));
        for &check in checks {
            search.push(check);
            if self.reads(check).is_empty() {
                self.leading_guards(check).into_iter().for_each(|guard| search.push(guard));
            }
        }
        self.waits_before(&focus.watched).into_iter().for_each(|guard| search.push(guard));
        search.follow_data();
        search.add_tested_copies();
        if radius == Radius::Control {
            search.follow_control(&focus.watched);
        }
        search.vars.into_iter().collect()
    }

    /// The guards not far before `edges` by which a thread may wait for another: those on shared
    /// variables that have no alternative, or read a model's own state.
    fn waits_before(&self, edges: &[EdgeId]) -> Vec<EdgeId> {
        let program = self.program;
        let is_wait = |guard: EdgeId| {
            let blocks = self.blocks(program.outgoing(program.edge(guard).source));
            let is_signal =
                |var| self.is_shared(var) && (blocks || program.var(var).role == Role::Bookkeeping);
            self.is_guard(guard) && self.reads(guard).iter().any(is_signal)
        };
        let mut pending = VecDeque::from_iter(edges.iter().map(|&it| program.edge(it).source));
        let (mut seen, mut waits) = (FxHashSet::default(), Vec::new());
        while let Some(node) = pending.pop_front().filter(|_| seen.len() < MAX_BEFORE) {
            if !seen.insert(node) {
                continue;
            }
            if let Routine::Procedure(it) = program.routine_of(node)
                && node == program.procedure(it).entry
            {
                let calls = self.calls.callers(it).iter().take(MAX_CALLERS);
                pending.extend(calls.map(|&call| program.edge(call).source));
            }
            for &id in program.incoming(node) {
                pending.push_back(program.edge(id).source);
                if let Action::Call(callee) = program.edge(id).action {
                    pending.push_back(program.procedure(callee).exit);
                }
                waits.extend(is_wait(id).then_some(id));
            }
        }
        waits
    }
}

impl Search<'_, '_> {
    fn push(&mut self, edge: EdgeId) {
        if self.seen.insert(edge) {
            self.pending.push_back(edge);
        }
    }

    fn add(&mut self, var: Var) {
        self.vars.push(var);
        self.slicer.writers[var.index()].iter().for_each(|&writer| self.push(writer));
    }

    fn consider(&mut self, var: Var) {
        let is_cheap = self.room > 0 && self.slicer.writers[var.index()].len() <= MAX_WRITERS;
        if is_cheap && !self.vars.contains(&var) {
            self.room -= 1;
            self.add(var);
        }
    }

    fn follow_data(&mut self) {
        while let Some(edge) = self.pending.pop_front().filter(|_| self.room > 0) {
            self.slicer.reads(edge).iter().for_each(|var| self.consider(var));
        }
    }

    /// A front end may load a variable into a temporary before it tests it.
    fn add_tested_copies(&mut self) {
        let slicer = self.slicer;
        let readers = |var: Var| slicer.readers[var.index()].iter().take(MAX_READERS);
        for &reader in self.vars.clone().into_iter().flat_map(readers) {
            let Action::Statement(statement) = &slicer.program.edge(reader).action else {
                continue;
            };
            for copy in &statement.writes() {
                if !slicer.is_shared(copy)
                    && slicer.writers[copy.index()].len() == 1
                    && readers(copy).any(|&edge| slicer.is_guard(edge))
                    && statement.reads().iter().all(|var| self.vars.contains(&var))
                {
                    self.consider(copy);
                }
            }
        }
    }

    fn follow_control(&mut self, watched: &[EdgeId]) {
        let slicer = self.slicer;
        let mut controlled: VecDeque<EdgeId> = VecDeque::new();
        let mut known: Vec<EdgeId> = self.seen.iter().copied().collect();
        known.sort_unstable_by_key(|&edge| {
            (
                slicer
                    .program
                    .edge(edge)
                    .action
                    .statement()
                    .and_then(Statement::assertion)
                    .is_none(),
                edge,
            )
        });
        controlled.extend(watched.iter().copied().chain(known));
        let (mut next_var, mut steps) = (0, MAX_VARS * MAX_WRITERS);
        while self.room > 0 && steps > 0 {
            steps -= 1;
            if let Some(edge) = controlled.pop_front() {
                let controllers =
                    Some(slicer.controllers(edge)).filter(|it| it.len() <= MAX_CALLERS);
                controllers.into_iter().flatten().for_each(|&it| self.push(it));
            } else if let Some(var) = self.vars.get(next_var) {
                next_var += 1;
                let readers = slicer.readers[var.index()].iter().take(MAX_READERS);
                readers.filter(|&&it| slicer.is_guard(it)).for_each(|&guard| self.push(guard));
            } else {
                break;
            }
            while let Some(edge) = self.pending.pop_front() {
                slicer.reads(edge).iter().for_each(|var| self.consider(var));
                controlled.push_back(edge);
            }
        }
    }
}
