//! The part of a program that some claims depend on.
//!
//! A slice is a set of variables, threads and locks. It keeps every write to its variables by its
//! threads, which are all that write them, and takes any other variable for unknown. So it has at least
//! the executions of the program, as far as its variables go. It has no touches, and no families of locks.

mod approximations;
mod compact;
mod cut;
mod full;
mod guards;
mod near;
mod obstacles;
mod relays;

use std::cell::OnceCell;
use std::collections::VecDeque;

use ldrf_core::{
    Action, AssertionId, CallGraph, EdgeId, Expr, LockId, Nondet, Program, Routine, Scope,
    Statement, Stmt, ThreadId, Var, VarSet,
};
use ldrf_scfg::Ownership;
use rustc_hash::FxHashMap;

pub(crate) use self::cut::Cut;
use self::guards::Guards;
pub(crate) use self::near::Radius;
use self::relays::Relays;
use crate::claim::Focus;

/// Tables from which the slices of one program are cut.
pub(crate) struct Slicer<'p> {
    program: &'p Program,
    calls: CallGraph,
    /// By variable.
    writers: Vec<Vec<EdgeId>>,
    readers: Vec<Vec<EdgeId>>,
    /// By thread.
    spawns: Vec<Vec<EdgeId>>,
    joins: Vec<Vec<EdgeId>>,
    /// By lock.
    lock_uses: Vec<Vec<EdgeId>>,
    /// Whether some step takes a member of a family.
    has_members: bool,
    /// By assertion.
    checks: Vec<Vec<EdgeId>>,
    /// By procedure, each once.
    callers: Vec<Vec<Routine>>,
    /// By node: its place in its routine, in reverse postorder.
    positions: Vec<u32>,
    ownership: OnceCell<Ownership>,
    guards: OnceCell<Guards>,
    relays: OnceCell<Relays>,
}

/// The variables, threads and locks that matter, each sorted.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Slice {
    vars: VarSet,
    threads: Vec<ThreadId>,
    /// `None` stands for all.
    locks: Option<Vec<LockId>>,
}

impl<'p> Slicer<'p> {
    /// The `ownership` of `program` is found when it is needed, unless it is given.
    pub(crate) fn new(program: &'p Program, ownership: Option<Ownership>) -> Self {
        let table = |len| vec![Vec::new(); len];
        let mut slicer = Self {
            calls: CallGraph::of(program),
            writers: table(program.vars().len()),
            readers: table(program.vars().len()),
            spawns: table(program.threads().len()),
            joins: table(program.threads().len()),
            lock_uses: table(program.locks().len()),
            has_members: false,
            checks: table(program.assertions().len()),
            callers: vec![Vec::new(); program.procedures().len()],
            positions: vec![u32::MAX; program.nodes().len()],
            ownership: ownership.map(OnceCell::from).unwrap_or_default(),
            guards: OnceCell::new(),
            relays: OnceCell::new(),
            program,
        };
        let mut is_live = RoutineSet::new(program);
        let mut pending: Vec<_> = program.threads().map(|(id, _)| Routine::Thread(id)).collect();
        while let Some(routine) = pending.pop() {
            if is_live.insert(routine) {
                slicer.index(routine);
                pending.extend(slicer.callees(routine));
            }
        }
        slicer
    }

    fn index(&mut self, routine: Routine) {
        for (position, &node) in self.calls.nodes(routine).iter().enumerate() {
            self.positions[node.index()] = position as u32;
            for &id in self.program.outgoing(node) {
                match &self.program.edge(id).action {
                    Action::Spawn(child) => self.spawns[child.index()].push(id),
                    Action::Join(child) => self.joins[child.index()].push(id),
                    Action::Acquire(lock)
                    | Action::AcquireShared(lock)
                    | Action::Release(lock)
                    | Action::Busy(lock) => {
                        self.lock_uses[lock.index()].push(id);
                    }
                    Action::AcquireMember(..) => self.has_members = true,
                    Action::Call(callee)
                        if self.callers[callee.index()].last() != Some(&routine) =>
                    {
                        self.callers[callee.index()].push(routine);
                    }
                    Action::Statement(statement) => {
                        statement
                            .writes()
                            .iter()
                            .for_each(|var| self.writers[var.index()].push(id));
                        statement.reads().iter().for_each(|var| self.readers[var.index()].push(id));
                        statement
                            .assertion()
                            .into_iter()
                            .for_each(|a| self.checks[a.index()].push(id));
                    }
                    _ => {}
                }
            }
        }
    }

    pub(crate) fn program(&self) -> &'p Program {
        self.program
    }

    pub(crate) fn calls(&self) -> &CallGraph {
        &self.calls
    }

    /// The edges that check `assertion`, if a path leads there.
    pub(crate) fn checks(&self, assertion: AssertionId) -> &[EdgeId] {
        &self.checks[assertion.index()]
    }

    pub(crate) fn ownership(&self) -> &Ownership {
        self.ownership.get_or_init(|| Ownership::of(self.program))
    }

    fn guards(&self) -> &Guards {
        self.guards.get_or_init(|| Guards::of(self))
    }

    pub(crate) fn routine(&self, edge: EdgeId) -> Routine {
        self.program.routine_of(self.program.edge(edge).source)
    }

    fn callees(&self, routine: Routine) -> impl Iterator<Item = Routine> {
        self.calls.calls(routine).iter().map(|&(_, callee)| Routine::Procedure(callee))
    }

    fn reads(&self, edge: EdgeId) -> VarSet {
        self.program.edge(edge).action.statement().map(Statement::reads).unwrap_or_default()
    }

    fn is_guard(&self, edge: EdgeId) -> bool {
        matches!(self.program.edge(edge).action, Action::Statement(Stmt::Assume(_)))
    }

    /// Adds `routine` and all that can call it to `known`, and shows each new one to `visit`.
    fn add_with_callers(
        &self,
        routine: Routine,
        known: &mut RoutineSet,
        mut visit: impl FnMut(Routine),
    ) {
        let mut pending = Vec::from_iter(Some(routine).filter(|&it| known.insert(it)));
        while let Some(routine) = pending.pop() {
            visit(routine);
            if let Routine::Procedure(procedure) = routine {
                pending
                    .extend(self.callers[procedure.index()].iter().filter(|&&it| known.insert(it)));
            }
        }
    }

    /// The fewest calls that lead from the body of `thread` to `routine`, the outermost first.
    pub(crate) fn shortest_calls(&self, thread: ThreadId, routine: Routine) -> Option<Vec<EdgeId>> {
        // For each routine, the call in it that leads on.
        let mut onward = FxHashMap::from_iter([(routine, None)]);
        let mut pending = VecDeque::from([routine]);
        while !onward.contains_key(&Routine::Thread(thread)) {
            let callee = pending.pop_front()?;
            let Routine::Procedure(procedure) = callee else { continue };
            for &call in self.calls.callers(procedure) {
                onward.entry(self.routine(call)).or_insert_with(|| {
                    pending.push_back(self.routine(call));
                    Some((call, callee))
                });
            }
        }
        let calls = std::iter::successors(onward[&Routine::Thread(thread)], |it| onward[&it.1]);
        Some(calls.map(|(call, _)| call).collect())
    }

    /// The slice on `vars` for `focus`, with the locks that are held at its accesses.
    pub(crate) fn slice_on(&self, vars: VarSet, focus: &Focus) -> Slice {
        let writers = vars.iter().flat_map(|var| &self.writers[var.index()]);
        let mut needed: Vec<EdgeId> = focus.edges().chain(writers).copied().collect();
        let (mut threads, mut known) = (Vec::new(), RoutineSet::new(self.program));
        while let Some(edge) = needed.pop() {
            self.add_with_callers(self.routine(edge), &mut known, |routine| {
                if let Routine::Thread(thread) = routine {
                    threads.push(thread);
                    needed.extend(&self.spawns[thread.index()]);
                }
            });
        }
        threads.sort_unstable();
        Slice { locks: Some(self.locks_of(&vars, focus)), vars, threads }
    }

    /// Of the locks around a racy variable, only those that some access always holds are worth keeping.
    fn locks_of(&self, vars: &VarSet, focus: &Focus) -> Vec<LockId> {
        let (ownership, mut locks) = (self.ownership(), Vec::new());
        for edge in focus.watched.iter().map(|&edge| self.program.edge(edge)) {
            locks.extend(
                ownership.held_locks(edge.source).iter().copied().chain(edge.action.lock()),
            );
        }
        for var in vars.iter().filter(|&var| self.is_shared(var)) {
            let is_race_free = ownership.is_race_free(var);
            for &edge in self.writers[var.index()].iter().chain(&self.readers[var.index()]) {
                let node = self.program.edge(edge).source;
                locks.extend(ownership.held_locks(node));
                if is_race_free && ownership.held_locks(node).is_empty() {
                    locks.extend(ownership.lock_sets(node).flatten());
                }
            }
        }
        locks.sort_unstable();
        locks.dedup();
        locks
    }

    /// A cheap measure of how much of the program a slice on `vars` covers.
    pub(crate) fn spread(&self, vars: &VarSet) -> usize {
        let writers = vars.iter().flat_map(|var| &self.writers[var.index()]);
        let mut routines: Vec<Routine> = writers.map(|&edge| self.routine(edge)).collect();
        routines.retain(|routine| matches!(routine, Routine::Procedure(_)));
        routines.sort_unstable();
        routines.dedup();
        routines.len()
    }

    /// Whether all that is written to `vars` is made from them, and is exact.
    pub(crate) fn is_closed(&self, vars: &VarSet) -> bool {
        let mut writers = vars.iter().flat_map(|var| &self.writers[var.index()]);
        writers.all(|&edge| {
            let mut is_exact = self.program.approximation(edge).is_none();
            if let Action::Statement(Stmt::Assign(_, value)) = &self.program.edge(edge).action {
                value.for_each_part(&mut |part| {
                    is_exact &= !matches!(part, Expr::Nondet(Nondet::Unknown, _))
                });
            }
            is_exact && self.reads(edge).iter().all(|var| vars.contains(var))
        })
    }

    fn is_shared(&self, var: Var) -> bool {
        self.program.var(var).scope == Scope::Shared
    }

    /// An analysis that trusts in race freedom follows every synchronisation, and a thread or a lock
    /// that has no part in the slice may still be what orders two accesses.
    pub(crate) fn keep_all_synchronisation(&self, slice: &mut Slice) {
        slice.threads = self.program.threads().map(|(thread, _)| thread).collect();
        slice.locks = None;
    }
}

/// About how many nodes an analysis of all of `program` visits, since each thread has its own copy of
/// what it calls. It stops counting at `limit`.
pub(crate) fn unfolded_size(program: &Program, calls: &CallGraph, limit: usize) -> usize {
    let (mut size, mut visitors) = (0, vec![None; program.procedures().len()]);
    for (thread, _) in program.threads() {
        let mut pending = vec![Routine::Thread(thread)];
        while let Some(routine) = pending.pop() {
            size += calls.nodes(routine).len();
            if size >= limit {
                return limit;
            }
            let callees = calls.calls(routine).iter().map(|&(_, callee)| callee);
            let new = callees.filter(|it| visitors[it.index()].replace(thread) != Some(thread));
            pending.extend(new.map(Routine::Procedure));
        }
    }
    size
}

impl Slice {
    fn has_thread(&self, thread: ThreadId) -> bool {
        self.threads.binary_search(&thread).is_ok()
    }

    fn has_lock(&self, lock: LockId) -> bool {
        self.locks.as_ref().is_none_or(|locks| locks.binary_search(&lock).is_ok())
    }
}

struct RoutineSet {
    procedures: Vec<bool>,
    threads: Vec<bool>,
}

impl RoutineSet {
    fn new(program: &Program) -> Self {
        let procedures = vec![false; program.procedures().len()];
        Self { procedures, threads: vec![false; program.threads().len()] }
    }

    /// Whether `routine` is new.
    fn insert(&mut self, routine: Routine) -> bool {
        let member = match routine {
            Routine::Procedure(procedure) => &mut self.procedures[procedure.index()],
            Routine::Thread(thread) => &mut self.threads[thread.index()],
        };
        !std::mem::replace(member, true)
    }

    fn contains(&self, routine: Routine) -> bool {
        match routine {
            Routine::Procedure(procedure) => self.procedures[procedure.index()],
            Routine::Thread(thread) => self.threads[thread.index()],
        }
    }
}
