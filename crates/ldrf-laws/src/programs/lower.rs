//! The graph of a generated program.

use ldrf_core::{
    Action, AssertionId, Barrier, Channel, LockId, LockKind, NodeId, ProcedureId, Program,
    ProgramBuilder, Routine, Scope, Semaphore, Sort, Start, Statement, Stmt, ThreadId, Var, VarSet,
};

use super::names::{self, ATOMIC, Code, LOCKS, PER_THREAD, result};
use super::syntax::{Call, Item, Operation, ProcedureTree, Test, Tree};

/// Assertions are numbered in the order of the text.
pub(super) fn lower<S: Statement + Clone>(tree: &Tree<S>) -> Result<Program<S>, String> {
    let mut builder = ProgramBuilder::new();
    for thread in &tree.threads {
        let name = format!("t{}", thread.number);
        match thread.start {
            Start::Initial => builder.thread(name),
            _ => builder.spawned_thread(name),
        };
    }
    for procedure in &tree.procedures {
        builder.procedure(format!("f{}", procedure.number));
    }
    let carriers = tree.procedures.iter().map(|it| result(it.number));
    let count = tree.vars().iter().chain(carriers).max().map_or(0, |var| var.index() + 1);
    (0..count as u32).map(Var::integer).for_each(|var| declare(tree, &mut builder, var));
    for (index, name) in LOCKS.into_iter().enumerate() {
        builder.lock(name, if index == ATOMIC { LockKind::Atomic } else { LockKind::Mutex });
    }
    if tree.has_family {
        builder.family("members");
    }
    let has_operations = tree.items().any(|item| matches!(item, Item::Operation(_)));
    let primitives = has_operations.then(|| Primitives::declare(&mut builder));
    let primitives = primitives.as_ref();
    for (index, region) in tree.regions.iter().enumerate() {
        builder.region(format!("r{index}"), region.clone());
    }
    for (id, thread) in (0..).map(ThreadId::new).zip(&tree.threads) {
        let (entry, exit, routine) = (builder.entry(id), builder.exit(id), Routine::Thread(id));
        Lowering { tree, builder: &mut builder, primitives, routine }.block(
            &thread.body,
            entry,
            exit,
        );
    }
    for (id, procedure) in (0..).map(ProcedureId::new).zip(&tree.procedures) {
        let (entry, exit) = (builder.procedure_entry(id), builder.procedure_exit(id));
        let (routine, body) = (Routine::Procedure(id), with_passing(procedure));
        Lowering { tree, builder: &mut builder, primitives, routine }.block(&body, entry, exit);
    }
    let embed = |_, statement: &Lowered<S>| match statement {
        Lowered::Custom(statement) => Action::Statement(statement.clone()),
        Lowered::Numeric(it) => {
            tree.embed.map_or(Action::Skip, |embed| Action::Statement(embed(it.clone())))
        }
    };
    let lowered = builder.build().map_err(|error| error.to_string())?;
    lowered.rewrite(embed).build().map_err(|error| error.to_string())
}

/// A statement before it is embedded in `S`, so that the builder can add numeric ones.
enum Lowered<S> {
    Custom(S),
    Numeric(Stmt),
}

impl<S> From<Stmt> for Lowered<S> {
    fn from(statement: Stmt) -> Self {
        Self::Numeric(statement)
    }
}

impl<S: Statement> Statement for Lowered<S> {
    fn reads(&self) -> VarSet {
        match self {
            Self::Custom(statement) => statement.reads(),
            Self::Numeric(statement) => statement.reads(),
        }
    }

    fn writes(&self) -> VarSet {
        match self {
            Self::Custom(statement) => statement.writes(),
            Self::Numeric(statement) => statement.writes(),
        }
    }
}

/// As `.ldrf` declares them.
pub(super) const PRIMITIVES: &str =
    "semaphore s; barrier meeting = 2; channel queue = 2; condition changed;";

struct Primitives {
    semaphore: Semaphore,
    barrier: Barrier,
    channel: Channel,
}

impl Primitives {
    fn declare<S>(builder: &mut ProgramBuilder<S>) -> Self {
        Self {
            semaphore: builder.semaphore("s", 0),
            barrier: builder.barrier("meeting", 2),
            channel: builder.channel("queue", 2),
        }
    }
}

/// The variables of code that is not there count as shared, and nothing mentions them.
fn declare<S>(tree: &Tree<S>, builder: &mut ProgramBuilder<Lowered<S>>, var: Var) {
    // Statements of the user's type print with `Debug`, so there the names are those of `Debug`.
    let name = if tree.embed.is_some() { names::name(var) } else { var.to_string() };
    let scope = match names::owner(var) {
        None if var == PER_THREAD => Some(Scope::PerThread),
        None => None,
        Some(Code::Thread(number)) => tree.thread_id(number).map(Scope::Local),
        Some(Code::Procedure(number)) => match tree.procedure(number) {
            Some((id, it)) if (0..it.parameters).any(|at| it.carrier(at) == var) => {
                builder.parameter(id, name, Sort::Integer);
                return;
            }
            Some((id, it)) if it.result.is_some() && var == result(number) => {
                builder.result(id, name, Sort::Integer);
                return;
            }
            found => found.map(|(id, _)| Scope::Frame(id)),
        },
    };
    builder.var(name, Sort::Integer, scope.unwrap_or(Scope::Shared));
}

/// The body between the steps that take its arguments and give its result.
fn with_passing<S: Clone>(procedure: &ProcedureTree<S>) -> Vec<Item<S>> {
    let ProcedureTree { number, parameters, body, result: value } = procedure;
    let pairs =
        (0..*parameters).map(|at| (Code::Procedure(*number).local(at), procedure.carrier(at)));
    let taken = pairs.filter(|(local, carrier)| local != carrier);
    let taken = taken.map(|(local, carrier)| Item::Numeric(Stmt::assign(local, carrier)));
    let given = value.clone().map(|value| Item::Numeric(Stmt::Assign(result(*number), value)));
    taken.chain(body.iter().cloned()).chain(given).collect()
}

struct Lowering<'a, S> {
    tree: &'a Tree<S>,
    builder: &'a mut ProgramBuilder<Lowered<S>>,
    primitives: Option<&'a Primitives>,
    routine: Routine,
}

/// It adds no node that it can do without, so an entry or the target of a release may be a loop head.
impl<S: Statement + Clone> Lowering<'_, S> {
    fn block(&mut self, items: &[Item<S>], mut from: NodeId, to: NodeId) {
        let Some((last, others)) = items.split_last() else {
            self.builder.edge(from, to, Action::Skip);
            return;
        };
        for item in others {
            let next = self.builder.node_in(self.routine);
            self.item(item, from, next);
            from = next;
        }
        self.item(last, from, to);
    }

    fn after(&mut self, action: Action<Lowered<S>>, items: &[Item<S>], from: NodeId, to: NodeId) {
        if items.is_empty() {
            self.builder.edge(from, to, action);
        } else {
            let start = self.builder.step(from, action);
            self.block(items, start, to);
        }
    }

    fn numeric(&self, statement: Stmt) -> Action<Lowered<S>> {
        Action::Statement(statement.into())
    }

    fn outcomes(&self, test: &Test) -> [Action<Lowered<S>>; 2] {
        match test {
            Test::Any => [Action::Skip, Action::Skip],
            Test::Holds(cond) => {
                [cond.clone(), !cond.clone()].map(|it| self.numeric(Stmt::Assume(it)))
            }
            Test::TryAcquire(lock) => {
                [Action::Acquire(LockId::new(*lock)), Action::Busy(LockId::new(*lock))]
            }
        }
    }

    fn call(&mut self, Call { procedure, arguments, target }: &Call, from: NodeId, to: NodeId) {
        let Some((id, callee)) = self.tree.procedure(*procedure) else { return };
        let passed = arguments.iter().enumerate();
        let passed = passed.map(|(at, value)| Stmt::Assign(callee.carrier(at), value.clone()));
        let taken = target.map(|target| self.numeric(Stmt::assign(target, result(*procedure))));
        let steps = passed.map(|it| self.numeric(it)).chain([Action::Call(id)]).chain(taken);
        let steps: Vec<_> = steps.collect();
        self.builder.path(from, to, steps);
    }

    fn operation(&mut self, operation: Operation, from: NodeId) -> NodeId {
        let Some(Primitives { semaphore, barrier, channel }) = self.primitives else { return from };
        match operation {
            Operation::Wait => semaphore.wait(self.builder, from),
            Operation::Post => semaphore.post(self.builder, from),
            Operation::Sleep(lock) => self.builder.condition_wait(from, LockId::new(lock)),
            Operation::Meet => barrier.wait(self.builder, from),
            Operation::Send(var) => channel.send(self.builder, from, var),
            Operation::Receive(var) => channel.receive(self.builder, from, var),
        }
    }

    fn item(&mut self, item: &Item<S>, from: NodeId, to: NodeId) {
        let action = match item {
            Item::Custom(statement) => Action::Statement(Lowered::Custom(statement.clone())),
            Item::Numeric(statement) => self.numeric(statement.clone()),
            Item::Assert(cond, on_failure) => {
                let id: AssertionId = self.builder.assertion(cond.to_string());
                self.numeric(Stmt::Assert(id, cond.clone(), *on_failure))
            }
            Item::Acquire(lock) => Action::Acquire(LockId::new(*lock)),
            Item::Release(lock) => Action::Release(LockId::new(*lock)),
            Item::Spawn(thread) => self.tree.thread_id(*thread).map_or(Action::Skip, Action::Spawn),
            Item::Join(thread) => self.tree.thread_id(*thread).map_or(Action::Skip, Action::Join),
            Item::Call(call) => return self.call(call, from, to),
            Item::Locked(lock, body) => {
                let end = self.builder.node_in(self.routine);
                self.after(Action::Acquire(LockId::new(*lock)), body, from, end);
                return self.after(Action::Release(LockId::new(*lock)), &[], end, to);
            }
            Item::Action(action) => action.map(|it| self.numeric(it.clone())),
            Item::Between(ends, body) => {
                let [first, last] =
                    ends.each_ref().map(|end| end.map(|it| self.numeric(it.clone())));
                let end = self.builder.node_in(self.routine);
                self.after(first, body, from, end);
                return self.after(last, &[], end, to);
            }
            Item::Operation(operation) => {
                let end = self.operation(*operation, from);
                return self.after(Action::Skip, &[], end, to);
            }
            Item::If(test, then, otherwise) => {
                let [passed, failed] = self.outcomes(test);
                self.after(passed, then, from, to);
                return self.after(failed, otherwise, from, to);
            }
            Item::While(test, body) => {
                let [passed, failed] = self.outcomes(test);
                self.after(passed, body, from, from);
                failed
            }
        };
        self.builder.edge(from, to, action);
    }
}
