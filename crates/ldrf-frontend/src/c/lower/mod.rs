//! From the syntax tree to a graph of steps on integer variables.
//!
//! Calls are inlined, so a variable or an allocation site stands for one object in each calling
//! context. What pointers may point to, and which objects cannot be tracked, is kept in a
//! [`Memory`] whose facts only grow. The program is lowered again until a pass changes none that it has
//! relied on; those facts cover everything in it, and so it is sound.

mod access;
mod assignment;
mod atomics;
mod blocks;
mod call;
mod catalog;
mod cells;
mod condition;
mod emit;
mod expression;
mod guesses;
mod join;
mod library;
mod loops;
mod memory;
mod mutex;
mod order;
mod pointer;
mod scalar;
mod spawn;
mod statement;
mod targets;
mod value;
mod variables;
mod waiting;

use std::collections::{BTreeSet, VecDeque};

use ldrf_core::{LockId, ThreadId, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use self::call::Frame;
use self::cells::CellId;
use self::guesses::{Guesses, Lessons};
use self::loops::{Counted, SharedCounter, Trips};
use self::memory::{Context, Memory, ObjectId, Trait};
use self::order::{Effect, Schedule};
use self::spawn::Start;
use self::variables::Binding;
use super::ast::{FunctionId, Storage, Unit, VariableId};
use super::graph::{Graph, Node};
use super::{Fault, Pos};
use crate::limits;

/// Something that verdicts rest on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Assumption {
    Defined,
    Machine,
    Consistency,
    Creation,
    Allocation,
    NoCallbacks,
}

impl Assumption {
    fn phrase(self) -> &'static str {
        match self {
            Self::Defined => {
                "no undefined behaviour, such as signed overflow, an access out of bounds or unlocking a \
                 mutex that is not held"
            }
            Self::Machine => "32-bit int, 64-bit long and pointers, and signed char",
            Self::Consistency => {
                "sequential consistency, also for racy variables and relaxed atomics"
            }
            Self::Creation => "pthread_create succeeds",
            Self::Allocation => "allocation succeeds",
            Self::NoCallbacks => {
                "functions that are only declared do not call the program's functions by name"
            }
        }
    }
}

/// The graph of `unit`, and what verdicts on it assume.
pub(super) fn lower(unit: &Unit<'_>) -> Result<(Graph, Vec<String>), Fault> {
    let main = unit
        .functions
        .iter()
        .position(|function| function.name == "main" && function.body.is_some());
    let main =
        main.ok_or_else(|| Fault::new(Pos::default(), "the program has no function `main`"))?;
    let (survey, mut memory, mut work) = (Survey::of(unit), Memory::default(), 0);
    let mut lessons = Lessons::default();
    for pass in 0..limits::PASSES {
        if pass >= limits::PASSES / 2 || pass >= 4 && work > 2 * limits::OPERATORS {
            memory.note_trait(Trait::Tangled);
        }
        memory.begin_pass();
        let irregular = lessons.irregular.len();
        let mut lowerer = Lowerer::new(unit, &survey, &mut memory, &mut lessons);
        lowerer.program(FunctionId(main as u32));
        lowerer.check_guesses();
        work += lowerer.work;
        let Lowerer { graph, failure, refusal, assumptions, .. } = lowerer;
        failure.map_or(Ok(()), Err)?;
        if lessons.irregular.len() > irregular {
            // The threads of the unrolled trips would stay among the targets of handles.
            memory = Memory::default();
        } else if memory.is_settled() {
            let assumptions =
                assumptions.into_iter().map(|assumption| assumption.phrase().to_owned());
            return refusal.map_or(Ok((graph, assumptions.collect())), Err);
        }
    }
    let message =
        "pointers are passed on through more stages than the limit on their analysis allows";
    Err(Fault::new(Pos::default(), message))
}

/// What is known of the program before it is lowered.
struct Survey {
    /// For each function, whether it may create or join a thread.
    manages_threads: Vec<bool>,
    statics: Vec<VariableId>,
    thread_locals: Vec<VariableId>,
    has_atomic_sections: bool,
    has_mutex_types: bool,
    /// The loads of handles that are joined. A handle points to its thread.
    joined: rustc_hash::FxHashSet<super::ast::ExprId>,

    has_own_handles: bool,
}

impl Survey {
    fn of(unit: &Unit<'_>) -> Self {
        let mut callers = vec![Vec::new(); unit.functions.len()];
        let mut pending = Vec::new();
        for (index, function) in unit.functions.iter().enumerate() {
            let callees = function.body.iter().flat_map(|body| &body.callees);
            callees.for_each(|callee| callers[callee.0 as usize].push(index));
            pending.extend(
                matches!(function.name, "pthread_create" | "pthread_join").then_some(index),
            );
        }
        let mut manages_threads = vec![false; callers.len()];
        while let Some(function) = pending.pop() {
            if !std::mem::replace(&mut manages_threads[function], true) {
                pending.append(&mut callers[function]);
            }
        }
        let uses = |prefix| {
            unit.functions
                .iter()
                .any(|function| function.is_used && function.name.starts_with(prefix))
        };

        let stored = |storage| {
            (0..unit.variables.len() as u32)
                .map(VariableId)
                .filter(|id| unit[*id].storage == storage)
                .collect()
        };
        Self {
            manages_threads,
            statics: stored(Storage::Static),
            thread_locals: stored(Storage::ThreadLocal),
            has_atomic_sections: uses("__VERIFIER_atomic"),
            joined: (unit.exprs.iter())
                .filter_map(|expr| match &expr.kind {
                    super::ast::ExprKind::Call { callee, arguments }
                        if unit[unit.callee(*callee)?].name == "pthread_join" =>
                    {
                        arguments.first().copied()
                    }
                    _ => None,
                })
                .collect(),
            has_mutex_types: uses("pthread_mutexattr_settype")
                || unit.variables.iter().any(|v| {
                    v.initializer
                        .iter()
                        .flatten()
                        .any(|part| variables::mutex_of(unit, v.ty, part).is_some())
                }),

            has_own_handles: uses("pthread_self"),
        }
    }
}

/// The thread whose code is being lowered.
#[derive(Default)]
struct Current {
    object: ObjectId,
    index: usize,
    context: Context,
    /// The functions of the threads that lead to it, and last its own.
    lineage: Vec<FunctionId>,
    /// Where it goes to end.
    end: Node,
    /// How often it holds each lock that needs counting.
    depths: FxHashMap<LockId, Var>,
}

/// One pass over the program.
struct Lowerer<'u> {
    unit: &'u Unit<'u>,
    survey: &'u Survey,
    memory: &'u mut Memory,
    lessons: &'u mut Lessons,
    guesses: Guesses,
    graph: Graph,
    assumptions: BTreeSet<Assumption>,

    /// Where the next step starts, and the code that it comes from.
    here: Node,
    pos: Pos,
    thread: Current,
    context: Context,
    frame: Frame,
    bindings: Vec<Binding>,
    active: FxHashSet<FunctionId>,
    /// The number of cycles, and of conditions, that the current code is in.
    cycles: usize,
    guards: usize,
    /// The product of the trips of the unrolled loops that it is in.
    unrolled: usize,
    counted: Option<Counted>,
    /// The counters of those loops that other code can reach, with their values in this trip.
    counters: Vec<SharedCounter>,
    schedule: Option<Schedule>,
    effect: Effect,

    vars: FxHashMap<CellId, Var>,
    cells: FxHashMap<Var, CellId>,
    /// How many assignments to each variable have been emitted.
    stores: Vec<u32>,
    /// How many acquires and spawns, and how many releases and joins.
    openings: usize,
    closings: usize,
    /// How many steps that read or write a variable which other code can reach.
    visible_steps: usize,
    locks: FxHashMap<CellId, LockId>,
    atomic_lock: Option<LockId>,
    threads: FxHashMap<ObjectId, ThreadId>,
    starts: VecDeque<Start>,
    /// The threads that one counted loop creates, each with the thread that runs the loop.
    pools: FxHashMap<ObjectId, (ObjectId, Trips)>,

    depth: usize,
    work: usize,
    steps: usize,
    /// Ends the pass at once.
    failure: Option<Fault>,
    /// Counts only if this pass is the last.
    refusal: Option<Fault>,
}

impl<'u> Lowerer<'u> {
    fn new(
        unit: &'u Unit<'u>,
        survey: &'u Survey,
        memory: &'u mut Memory,
        lessons: &'u mut Lessons,
    ) -> Self {
        Self {
            unit,
            survey,
            memory,
            lessons,
            guesses: Guesses::default(),
            graph: Graph::default(),
            assumptions: [Assumption::Defined, Assumption::Machine].into(),
            here: 0,
            pos: Pos::default(),
            thread: Current::default(),
            context: Context::default(),
            frame: Frame::default(),
            bindings: vec![Binding::None; unit.variables.len()],
            active: FxHashSet::default(),
            cycles: 0,
            guards: 0,
            unrolled: 1,
            counted: None,
            counters: Vec::new(),
            schedule: None,
            effect: Effect::None,
            vars: FxHashMap::default(),
            cells: FxHashMap::default(),
            stores: Vec::new(),
            openings: 0,
            closings: 0,
            visible_steps: 0,
            locks: FxHashMap::default(),
            atomic_lock: None,
            threads: FxHashMap::default(),
            starts: VecDeque::new(),
            pools: FxHashMap::default(),
            depth: 0,
            work: 0,
            steps: 0,
            failure: None,
            refusal: None,
        }
    }

    fn refuse(&mut self, construct: impl std::fmt::Display) {
        self.refusal.get_or_insert_with(|| Fault::unsupported(self.pos, construct));
    }

    fn fail(&mut self, fault: Fault) {
        self.failure.get_or_insert(fault);
    }

    fn fail_on_size(&mut self, limit: usize, unit: &str) {
        let message = || {
            format!(
                "with its calls inlined, the program is larger than the limit of {limit} {unit}"
            )
        };
        self.failure.get_or_insert_with(|| Fault::new(self.pos, message()));
    }

    /// Counts `amount` against the limit on size, and tells whether to go on.
    fn spend(&mut self, amount: usize) -> bool {
        self.work += amount + std::mem::take(&mut self.memory.work);
        if self.work > limits::OPERATORS {
            self.fail_on_size(limits::OPERATORS, "operators");
        }
        if let Some(function) = self.memory.escaped_function.take() {
            let name = crate::text::excerpt(self.unit[function].name);
            let construct =
                format!("the address of `{name}` goes where calls of it cannot be followed");
            self.fail(Fault::unsupported(self.pos, construct));
        }
        self.failure.is_none()
    }

    /// Runs `lower` one level of nesting down, unless the pass has failed. Every cycle of calls in
    /// the lowering passes through here.
    fn nested<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.depth == limits::INLINED_NESTING {
            self.fail(Fault::too_deep(self.pos, limits::INLINED_NESTING));
        }
        if !self.spend(1) {
            return None;
        }
        self.depth += 1;
        let result = lower(self);
        self.depth -= 1;
        Some(result)
    }

    /// Runs `lower` on code that only some executions of the code around it reach.
    fn guarded<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.guards += 1;
        let result = lower(self);
        self.guards -= 1;
        result
    }
}
