//! Who calls whom, and what a call can do.

use ldrf_core::{Action, EdgeId, LockId, NodeId, ProcedureId, Program, Routine, ThreadId};

/// A thread or a procedure as an index: the threads come first.
pub(super) fn routine_index(program: &Program, routine: Routine) -> usize {
    match routine {
        Routine::Thread(thread) => thread.index(),
        Routine::Procedure(procedure) => program.threads().len() + procedure.index(),
    }
}

pub(super) fn routine_count(program: &Program) -> usize {
    program.threads().len() + program.procedures().len()
}

pub(super) fn routine_at(program: &Program, node: NodeId) -> usize {
    routine_index(program, program.routine_of(node))
}

/// What a thread or a procedure may do, with all that it calls.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Effects {
    /// Locks share bits.
    released: u64,
    pub(super) spawns: bool,
    pub(super) joins: bool,
}

impl Effects {
    pub(super) fn may_release(self, lock: LockId) -> bool {
        self.released >> (lock.index() % 64) & 1 == 1
    }

    fn and(self, other: Self) -> Self {
        Self {
            released: self.released | other.released,
            spawns: self.spawns || other.spawns,
            joins: self.joins || other.joins,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Runners {
    None,
    One(ThreadId),
    Many,
}

pub(super) struct Calls<'p> {
    program: &'p Program,
    /// By procedure.
    sites: Vec<Vec<EdgeId>>,
    /// By routine, like `runners`.
    effects: Vec<Effects>,
    runners: Vec<Runners>,
}

impl<'p> Calls<'p> {
    pub(super) fn of(program: &'p Program) -> Self {
        let count = routine_count(program);
        let mut sites = vec![Vec::new(); program.procedures().len()];
        let mut effects = vec![Effects::default(); count];
        let (mut callers, mut callees) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for (id, edge) in program.edges() {
            let routine = routine_at(program, edge.source);
            match edge.action {
                Action::Release(lock) => effects[routine].released |= 1 << (lock.index() % 64),
                Action::Spawn(_) => effects[routine].spawns = true,
                Action::Join(_) => effects[routine].joins = true,
                Action::Call(callee) => {
                    sites[callee.index()].push(id);
                    let callee = routine_index(program, Routine::Procedure(callee));
                    callers[callee].push(routine);
                    callees[routine].push(callee);
                }
                _ => {}
            }
        }
        spread(&mut effects, &callers, Effects::and);
        let mut runners: Vec<_> = program.threads().map(|(id, _)| Runners::One(id)).collect();
        runners.resize(count, Runners::None);
        spread(&mut runners, &callees, |first, second| match (first, second) {
            (Runners::None, other) | (other, Runners::None) => other,
            _ if first == second => first,
            _ => Runners::Many,
        });
        Self { program, sites, effects, runners }
    }

    pub(super) fn sites(&self, callee: ProcedureId) -> &[EdgeId] {
        &self.sites[callee.index()]
    }

    /// The calls that start at `node`, which has none unless it is the entry of a procedure.
    pub(super) fn entering(&self, node: NodeId) -> &[EdgeId] {
        match self.program.routine_of(node) {
            Routine::Procedure(it) if self.program.procedure(it).entry == node => self.sites(it),
            _ => &[],
        }
    }

    /// The calls that return from `node`, which has none unless it is the exit of a procedure.
    pub(super) fn leaving(&self, node: NodeId) -> &[EdgeId] {
        match self.program.routine_of(node) {
            Routine::Procedure(it) if self.program.procedure(it).exit == node => self.sites(it),
            _ => &[],
        }
    }

    pub(super) fn effects(&self, routine: Routine) -> Effects {
        self.effects[routine_index(self.program, routine)]
    }

    /// The thread that gets to `node`, if only one may.
    pub(super) fn sole_thread(&self, node: NodeId) -> Option<ThreadId> {
        match self.runners[routine_at(self.program, node)] {
            Runners::One(thread) => Some(thread),
            _ => None,
        }
    }
}

/// Joins each value into those of its `successors`, until none changes.
fn spread<T: Copy + PartialEq>(values: &mut [T], successors: &[Vec<usize>], join: fn(T, T) -> T) {
    let mut pending: Vec<usize> = (0..values.len()).collect();
    while let Some(from) = pending.pop() {
        for &to in &successors[from] {
            let joined = join(values[to], values[from]);
            if std::mem::replace(&mut values[to], joined) != joined {
                pending.push(to);
            }
        }
    }
}
