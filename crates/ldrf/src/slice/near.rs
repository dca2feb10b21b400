//! The few variables that are nearest to an assertion, for a program too large to slice in full.

use std::collections::VecDeque;

use ldrf_core::{Action, AssertionId, EdgeId, Statement, Var, VarSet};
use rustc_hash::FxHashSet;

use super::Slicer;

/// The most variables that are added to those that the assertion reads.
const MAX_VARS: usize = 48;
/// A variable with more writes would spread the slice over much of the program.
const MAX_WRITERS: usize = 96;
/// The most readers of a variable that are looked at for guards.
const MAX_READERS: usize = 256;
/// The most calls that are followed to the guards around them.
const MAX_CALLERS: usize = 4;

/// What is followed from an assertion.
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
    pub(crate) fn nearest_vars(&self, assertion: AssertionId, radius: Radius) -> VarSet {
        let mut search = Search {
            slicer: self,
            vars: Vec::new(),
            room: MAX_VARS,
            seen: FxHashSet::default(),
            pending: VecDeque::new(),
        };
        let checks = self.checks(assertion);
        let operands: VarSet =
            checks.iter().flat_map(|&it| Vec::from_iter(&self.reads(it))).collect();
        operands.iter().for_each(|var| search.add(var));
        for &check in checks {
            search.push(check);
            if self.reads(check).is_empty() {
                self.leading_guards(check).into_iter().for_each(|guard| search.push(guard));
            }
        }
        search.follow_data();
        search.add_tested_copies();
        if radius == Radius::Control {
            search.follow_control();
        }
        search.vars.into_iter().collect()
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

    fn follow_control(&mut self) {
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
        controlled.extend(known);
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
