//! A slice as a program of its own, whose size does not depend on the rest.

use ldrf_core::{
    Action, AssertionId, BinOp, Bounds, Edge, EdgeId, Expr, LockId, NodeId, ProcedureId, Program,
    ProgramBuilder, Routine, Scope, Start, Statement, Stmt, SyncModel, ThreadId, Var, VarSet,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::compact::Skeleton;
use super::relays::{Class, Relays};
use super::{RoutineSet, Slice, Slicer};
use crate::claim::Focus;

/// If the procedures that only call others have more nodes, they are merged.
const MAX_RELAY_NODES: usize = 4000;

/// A slice as a program, with identifiers of its own.
pub(crate) struct Cut {
    pub(crate) program: Program,
    /// About how many nodes were looked at to make it.
    pub(crate) cost: usize,
    copies: FxHashMap<EdgeId, EdgeId>,
}

impl Cut {
    /// What stands for an edge in focus, unless no path leads there.
    pub(crate) fn copy(&self, edge: EdgeId) -> Option<EdgeId> {
        self.copies.get(&edge).copied()
    }
}

/// The routines that have a part in a slice.
struct Outline {
    /// Those with a step in it.
    core: RoutineSet,
    /// Those and their callers.
    kept: RoutineSet,
    merges_relays: bool,
    cost: usize,
}

impl Slicer<'_> {
    fn outline(&self, slice: &Slice, focus: &Focus) -> Outline {
        let program = self.program;
        let locks = program.locks().map(|(lock, _)| lock).filter(|&lock| slice.has_lock(lock));
        let tests = slice.vars.iter().flat_map(|var| &self.readers[var.index()]);
        let steps = focus
            .edges()
            .chain(slice.vars.iter().flat_map(|var| &self.writers[var.index()]))
            .chain(
                tests
                    .filter(|&&edge| self.is_test(edge))
                    .filter(|&&edge| self.is_inside(edge, slice)),
            )
            .chain(locks.flat_map(|lock| &self.lock_uses[lock.index()]))
            .chain(slice.threads.iter().flat_map(|thread| &self.spawns[thread.index()]))
            .chain(slice.threads.iter().flat_map(|thread| &self.joins[thread.index()]));
        let (mut core, mut kept) = (RoutineSet::new(program), RoutineSet::new(program));
        let mut routines = Vec::new();
        for routine in steps.map(|&edge| self.routine(edge)).filter(|&it| core.insert(it)) {
            self.add_with_callers(routine, &mut kept, |routine| routines.push(routine));
        }
        routines.retain(|it| !matches!(it, Routine::Thread(it) if !slice.has_thread(*it)));
        let (relays, others): (Vec<_>, Vec<_>) = routines
            .into_iter()
            .partition(|&it| matches!(it, Routine::Procedure(_)) && !core.contains(it));
        let nodes =
            |all: &[Routine]| all.iter().map(|&it| self.calls.nodes(it).len()).sum::<usize>();
        let merges_relays = nodes(&relays) > MAX_RELAY_NODES && slice.locks.is_some();
        let calls: usize = relays.iter().map(|&relay| self.calls.calls(relay).len()).sum();
        let cost = program.procedures().len() / 4
            + nodes(&others)
            + if merges_relays { calls / 4 } else { nodes(&relays) };
        Outline { core, kept, merges_relays, cost }
    }

    fn is_inside(&self, edge: EdgeId, slice: &Slice) -> bool {
        self.reads(edge).iter().all(|var| slice.vars.contains(var))
    }

    fn is_test(&self, edge: EdgeId) -> bool {
        self.program.edge(edge).action.statement().is_some_and(|it| it.writes().is_empty())
    }

    /// The slice must have the variables that the checks in `focus` read, and the threads that run its edges.
    pub(crate) fn cut(&self, slice: &Slice, focus: &Focus) -> Cut {
        let mut checks = focus.checks.iter();
        assert!(checks.all(|&it| self.is_inside(it, slice)), "a check that is left out would pass");
        let outline = &self.outline(slice, focus);
        let mut cutter = Cutter {
            slicer: self,
            slice,
            focus,
            outline,
            builder: ProgramBuilder::new(),
            routines: FxHashMap::default(),
            merged: FxHashMap::default(),
            merged_calls: FxHashSet::default(),
            vars: FxHashMap::default(),
            locks: FxHashMap::default(),
            assertions: FxHashMap::default(),
            copies: FxHashMap::default(),
            nobody: None,
            pending: Vec::new(),
        };
        cutter.declare();
        while let Some(routine) = cutter.pending.pop() {
            match routine {
                Routine::Procedure(relay) if cutter.class(relay).is_some() => {
                    cutter.copy_calls(relay)
                }
                _ => cutter.copy_body(routine),
            }
        }
        let program = cutter.builder.build().expect("skipping steps keeps a program valid");
        Cut { program, cost: outline.cost, copies: cutter.copies }
    }
}

struct Cutter<'a, 'p> {
    slicer: &'a Slicer<'p>,
    slice: &'a Slice,
    focus: &'a Focus,
    outline: &'a Outline,
    builder: ProgramBuilder,
    routines: FxHashMap<Routine, Routine>,
    merged: FxHashMap<Class, ProcedureId>,
    merged_calls: FxHashSet<(ProcedureId, ProcedureId)>,
    vars: FxHashMap<Var, Var>,
    locks: FxHashMap<LockId, LockId>,
    assertions: FxHashMap<AssertionId, AssertionId>,
    copies: FxHashMap<EdgeId, EdgeId>,
    /// A thread that is never started.
    nobody: Option<ThreadId>,
    /// The routines that are declared and not yet copied.
    pending: Vec<Routine>,
}

impl Cutter<'_, '_> {
    fn declare(&mut self) {
        let program = self.slicer.program;
        self.builder.set_granularity(program.granularity());
        let model = if self.slicer.has_members { SyncModel::Partial } else { program.sync_model() };
        self.builder.set_sync_model(model);
        for &id in &self.slice.threads {
            let thread = program.thread(id);
            let copy = match thread.start {
                Start::Initial => self.builder.thread(&thread.name),
                _ => self.builder.spawned_thread(&thread.name),
            };
            self.routines.insert(Routine::Thread(id), Routine::Thread(copy));
        }
        self.pending.extend(self.slice.threads.iter().rev().map(|&id| Routine::Thread(id)));
        // In their own order, which is the order in which facts name them.
        for var in self.slice.vars.iter() {
            let info = program.var(var);
            let scope = match info.scope {
                Scope::Local(it) => self.thread(it).map(Scope::Local),
                Scope::Temporary(it) => self.thread(it).map(Scope::Temporary),
                Scope::Frame(it) => self.core_procedure(it).map(Scope::Frame),
                Scope::FrameTemporary(it) => self.core_procedure(it).map(Scope::FrameTemporary),
                other => Some(other),
            };
            self.vars
                .extend(scope.map(|scope| (var, self.builder.var(&info.name, var.sort(), scope))));
        }
        for region in program.regions() {
            let members = region.vars.iter().filter_map(|var| self.vars.get(&var).copied());
            self.builder.region(&region.name, members.collect::<VarSet>());
        }
    }

    fn thread(&self, thread: ThreadId) -> Option<ThreadId> {
        match self.routines.get(&Routine::Thread(thread))? {
            Routine::Thread(copy) => Some(*copy),
            Routine::Procedure(_) => None,
        }
    }

    fn class(&self, procedure: ProcedureId) -> Option<Class> {
        let is_relay = self.outline.merges_relays
            && !self.outline.core.contains(Routine::Procedure(procedure));
        is_relay
            .then(|| self.slicer.relays.get_or_init(|| Relays::of(self.slicer)).class(procedure))?
    }

    fn core_procedure(&mut self, procedure: ProcedureId) -> Option<ProcedureId> {
        self.outline.core.contains(Routine::Procedure(procedure)).then(|| self.procedure(procedure))
    }

    fn procedure(&mut self, procedure: ProcedureId) -> ProcedureId {
        if let Some(Routine::Procedure(copy)) = self.routines.get(&Routine::Procedure(procedure)) {
            return *copy;
        }
        let name = &self.slicer.program.procedure(procedure).name;
        let copy = match self.class(procedure) {
            Some(class) => *self.merged.entry(class).or_insert_with(|| {
                let merged = self.builder.procedure(name);
                self.builder.procedure_body(merged, []);
                merged
            }),
            None => self.builder.procedure(name),
        };
        self.routines.insert(Routine::Procedure(procedure), Routine::Procedure(copy));
        self.pending.push(Routine::Procedure(procedure));
        copy
    }

    fn copy_calls(&mut self, relay: ProcedureId) {
        let (merged, kept) = (self.procedure(relay), &self.outline.kept);
        let head = self.builder.procedure_entry(merged);
        self.builder.set_location(None);
        for &(_, callee) in self.slicer.calls.calls(Routine::Procedure(relay)) {
            if kept.contains(Routine::Procedure(callee)) {
                let callee = self.procedure(callee);
                if callee != merged && self.merged_calls.insert((merged, callee)) {
                    self.builder.edge(head, head, Action::Call(callee));
                }
            }
        }
    }

    fn copy_body(&mut self, routine: Routine) {
        let Slicer { program, calls, positions, .. } = self.slicer;
        let (nodes, copy) = (calls.nodes(routine), self.routines[&routine]);
        let position =
            |node: NodeId| Some(positions[node.index()] as usize).filter(|&it| it < nodes.len());
        let exit = position(program.exit(routine));
        // One more node, at which calls that cannot return are stuck.
        let stuck = nodes.len();
        let mut skeleton =
            Skeleton { nodes: stuck + 1, exit, skips: Vec::new(), steps: Vec::new() };
        let mut actions = Vec::new();
        for (from, &node) in nodes.iter().enumerate() {
            for &id in program.outgoing(node) {
                let edge = program.edge(id);
                let ends =
                    (from, position(edge.target).filter(|_| calls.passes(edge)).unwrap_or(stuck));
                let mut steps = self.stand_in(id).into_iter().chain(self.action(edge));
                match steps.next() {
                    Some(first) => {
                        skeleton.steps.push(ends);
                        actions.push((id, (first, steps.next())));
                    }
                    None => skeleton.skips.push(ends),
                }
            }
        }
        let merged = skeleton.merge();
        let (entry, exit_copy) = match copy {
            Routine::Thread(it) => (self.builder.entry(it), self.builder.exit(it)),
            Routine::Procedure(it) => {
                (self.builder.procedure_entry(it), self.builder.procedure_exit(it))
            }
        };
        let mut places = FxHashMap::from_iter([(merged[0], entry)]);
        self.builder.set_location(None);
        if exit.is_some_and(|exit| places.insert(merged[exit], exit_copy).is_some()) {
            self.builder.edge(entry, exit_copy, Action::Skip);
        }
        let mut node = |builder: &mut ProgramBuilder, it: usize| {
            *places.entry(merged[it]).or_insert_with(|| builder.node_in(copy))
        };
        for (&(from, to), (id, steps)) in skeleton.steps.iter().zip(actions) {
            let (from, to) = (node(&mut self.builder, from), node(&mut self.builder, to));
            self.builder.set_location(program.edge(id).location);
            self.copy_edge(id, copy, [from, to], steps);
        }
        self.builder.set_location(None);
        let mut skips = FxHashSet::default();
        for (from, to) in skeleton.skips {
            if merged[to].is_some()
                && merged[from] != merged[to]
                && skips.insert((merged[from], merged[to]))
            {
                let (from, to) = (node(&mut self.builder, from), node(&mut self.builder, to));
                self.builder.edge(from, to, Action::Skip);
            }
        }
    }

    fn copy_edge(
        &mut self,
        original: EdgeId,
        routine: Routine,
        [from, to]: [NodeId; 2],
        (first, second): (Action, Option<Action>),
    ) {
        let next = second.map_or(to, |second| {
            let between = self.builder.node_in(routine);
            self.builder.edge(between, to, second);
            between
        });
        let (copy, Focus { checks, watched }) = (self.builder.edge(from, next, first), self.focus);
        if [checks, watched].iter().any(|edges| edges.binary_search(&original).is_ok()) {
            self.copies.insert(original, copy);
        }
    }

    /// The step that comes first in place of a watched edge: a join that passes at once. It changes
    /// nothing, and the analyses of pairs of threads are sharp before a join.
    fn stand_in(&mut self, edge: EdgeId) -> Option<Action> {
        self.focus.watched.binary_search(&edge).ok()?;
        Some(Action::Join(
            *self.nobody.get_or_insert_with(|| self.builder.spawned_thread("nobody")),
        ))
    }

    /// `None` if it is skipped.
    fn action(&mut self, edge: &Edge) -> Option<Action> {
        let program = self.slicer.program;
        match edge.action {
            Action::Statement(ref statement) => self.statement(statement).map(Action::Statement),
            Action::Acquire(lock) => self.lock(lock).map(Action::Acquire),
            Action::AcquireShared(lock) => self.lock(lock).map(Action::AcquireShared),
            Action::Release(lock) => self.lock(lock).map(Action::Release),
            // The holder may be a thread that is left out.
            Action::Busy(lock) if self.slice.threads.len() == program.threads().len() => {
                self.lock(lock).map(Action::Busy)
            }
            Action::Spawn(child) => self.thread(child).map(Action::Spawn),
            Action::Join(child) => self.thread(child).map(Action::Join),
            Action::Call(callee) if self.outline.kept.contains(Routine::Procedure(callee)) => {
                Some(Action::Call(self.procedure(callee)))
            }
            // To skip a step that writes no variable only adds executions.
            _ => None,
        }
    }

    fn lock(&mut self, lock: LockId) -> Option<LockId> {
        let declared = self.slicer.program.lock(lock);
        let declare = || self.builder.lock(&declared.name, declared.kind);
        self.slice.has_lock(lock).then(|| *self.locks.entry(lock).or_insert_with(declare))
    }

    fn statement(&mut self, statement: &Stmt) -> Option<Stmt> {
        if let Stmt::Assign(target, value) = statement {
            let target = *self.vars.get(target)?;
            let mut is_blurred = false;
            let value = value.substitute(&mut |var| match self.vars.get(&var) {
                Some(&copy) => copy.into(),
                None => {
                    is_blurred |= !var.is_integer();
                    any_integer()
                }
            });
            let any_fraction = || Expr::binary(BinOp::Ratio, any_integer(), any_integer());
            return Some(Stmt::Assign(
                target,
                match (is_blurred, target.is_integer()) {
                    (false, _) => value,
                    (true, true) => any_integer(),
                    (true, false) => any_fraction(),
                },
            ));
        }
        if !statement.reads().iter().all(|var| self.vars.contains_key(&var)) {
            return None;
        }
        Some(match statement.rename(&mut |var| self.vars[&var]) {
            Stmt::Assert(id, cond, on_failure) => {
                let text = &self.slicer.program.assertion(id).text;
                let copy =
                    self.assertions.entry(id).or_insert_with(|| self.builder.assertion(text));
                Stmt::Assert(*copy, cond, on_failure)
            }
            other => other,
        })
    }
}

fn any_integer() -> Expr {
    Expr::unknown(Bounds::ALL)
}
