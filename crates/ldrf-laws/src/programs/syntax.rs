//! Generated programs as trees, and their graphs.

use ldrf_core::{
    Action, AssertionId, Cond, LockId, LockKind, NodeId, OnFailure, Program, ProgramBuilder, Scope,
    Sort, Start, Statement, Stmt, ThreadId, Var, VarSet,
};

/// Variables have fixed indices, so that statements of any type survive shrinking unchanged: first the
/// shared ones, then the locals of each thread.
pub(super) const SHARED: [&str; 5] = ["x", "y", "z", "w", "flag"];
pub(super) const LOCALS: [&str; 3] = ["a", "b", "i"];
pub(super) const LOCKS: [&str; 3] = ["m", "n", "section"];
/// The position in [`LOCKS`] of the atomic one.
pub(super) const ATOMIC: usize = 2;

pub(super) fn local(thread: usize, which: usize) -> Var {
    Var::integer((SHARED.len() + thread * LOCALS.len() + which) as u32)
}

/// The thread of which `var` is a local.
pub(super) fn owner(var: Var) -> Option<usize> {
    Some(var.index().checked_sub(SHARED.len())? / LOCALS.len())
}

/// What decides a branch or a loop.
#[derive(Clone, Debug)]
pub(super) enum Test {
    Any,
    Holds(Cond),
    TryAcquire(usize),
}

#[derive(Clone, Debug)]
pub(super) enum Item<S> {
    /// A statement from the user's strategy.
    Custom(S),
    Numeric(Stmt),
    /// It gets its identifier when the graph is built.
    Assert(Cond, OnFailure),
    Acquire(usize),
    Release(usize),
    Spawn(usize),
    Join(usize),
    /// A block between an acquire and a release, which shrink together.
    Locked(usize, Vec<Item<S>>),
    If(Test, Vec<Item<S>>, Vec<Item<S>>),
    While(Test, Vec<Item<S>>),
}

impl<S> Item<S> {
    pub(super) fn blocks(&self) -> Vec<&Vec<Self>> {
        match self {
            Self::Locked(_, body) | Self::While(_, body) => vec![body],
            Self::If(_, then, otherwise) => vec![then, otherwise],
            _ => Vec::new(),
        }
    }

    pub(super) fn blocks_mut(&mut self) -> Vec<&mut Vec<Self>> {
        match self {
            Self::Locked(_, body) | Self::While(_, body) => vec![body],
            Self::If(_, then, otherwise) => vec![then, otherwise],
            _ => Vec::new(),
        }
    }
}

/// Calls `visit` on `block` and then on each block inside it.
pub(super) fn edit_blocks<S>(block: &mut Vec<Item<S>>, visit: &mut impl FnMut(&mut Vec<Item<S>>)) {
    visit(block);
    block.iter_mut().flat_map(Item::blocks_mut).for_each(|inner| edit_blocks(inner, visit));
}

#[derive(Clone, Debug)]
pub(super) struct ThreadTree<S> {
    /// What spawns, joins and locals know it by. It stays when other threads are shrunk away.
    pub(super) number: usize,
    pub(super) start: Start,
    pub(super) body: Vec<Item<S>>,
}

#[derive(Clone, Debug)]
pub(super) struct Tree<S> {
    pub(super) threads: Vec<ThreadTree<S>>,
    pub(super) regions: Vec<VarSet>,
    /// How a [`Stmt`] becomes an `S`. Without it, there are no numeric items or tests.
    pub(super) embed: Option<fn(Stmt) -> S>,
}

impl<S: Statement + Clone> Tree<S> {
    /// All items, in the order of the text.
    pub(super) fn items(&self) -> Vec<&Item<S>> {
        let mut pending: Vec<_> = self.threads.iter().flat_map(|it| &it.body).rev().collect();
        let mut items = Vec::new();
        while let Some(item) = pending.pop() {
            items.push(item);
            pending.extend(item.blocks().into_iter().flatten().rev());
        }
        items
    }

    /// The variables that are mentioned.
    pub(super) fn vars(&self) -> VarSet {
        let mut vars: Vec<Var> = self.regions.iter().flatten().collect();
        for item in self.items() {
            match item {
                Item::Custom(it) => vars.extend(it.reads().iter().chain(&it.writes())),
                Item::Numeric(it) => vars.extend(it.reads().iter().chain(&it.writes())),
                Item::Assert(cond, _)
                | Item::If(Test::Holds(cond), ..)
                | Item::While(Test::Holds(cond), _) => cond.for_each_var(&mut |var| vars.push(var)),
                _ => {}
            }
        }
        vars.into_iter().collect()
    }

    /// Statements of the user's type print with `Debug`, so there the names are those of `Debug`.
    fn name(&self, var: Var) -> String {
        match (self.embed, owner(var)) {
            (None, _) => var.to_string(),
            (_, None) => SHARED[var.index()].to_owned(),
            (_, Some(thread)) => {
                format!("{}{thread}", LOCALS[var.index() - local(thread, 0).index()])
            }
        }
    }

    fn thread_id(&self, number: usize) -> Option<ThreadId> {
        self.threads.iter().position(|thread| thread.number == number).map(ThreadId::new)
    }

    /// The graph. Assertions are numbered in the order of the text.
    pub(super) fn lower(&self) -> Result<Program<S>, String> {
        let mut builder = ProgramBuilder::new();
        for thread in &self.threads {
            let name = format!("t{}", thread.number);
            match thread.start {
                Start::Initial => builder.thread(name),
                _ => builder.spawned_thread(name),
            };
        }
        let count = self.vars().iter().last().map_or(0, |var| var.index() + 1);
        for var in (0..count as u32).map(Var::integer) {
            let thread = owner(var).and_then(|number| self.thread_id(number));
            builder.var(self.name(var), Sort::Integer, thread.map_or(Scope::Shared, Scope::Local));
        }
        for (index, name) in LOCKS.into_iter().enumerate() {
            builder.lock(name, if index == ATOMIC { LockKind::Atomic } else { LockKind::Mutex });
        }
        for (index, region) in self.regions.iter().enumerate() {
            builder.region(format!("r{index}"), region.clone());
        }
        for (index, thread) in self.threads.iter().enumerate() {
            let id = ThreadId::new(index);
            let (entry, exit) = (builder.entry(id), builder.exit(id));
            Lowering { tree: self, builder: &mut builder, thread: id }.block(
                &thread.body,
                entry,
                exit,
            );
        }
        builder.build().map_err(|error| error.to_string())
    }
}

struct Lowering<'a, S> {
    tree: &'a Tree<S>,
    builder: &'a mut ProgramBuilder<S>,
    thread: ThreadId,
}

/// It adds no node that it can do without, so an entry or the target of a release may be a loop head.
impl<S: Statement + Clone> Lowering<'_, S> {
    fn block(&mut self, items: &[Item<S>], mut from: NodeId, to: NodeId) {
        let Some((last, others)) = items.split_last() else {
            self.builder.edge(from, to, Action::Skip);
            return;
        };
        for item in others {
            let next = self.builder.node(self.thread);
            self.item(item, from, next);
            from = next;
        }
        self.item(last, from, to);
    }

    fn after(&mut self, action: Action<S>, items: &[Item<S>], from: NodeId, to: NodeId) {
        if items.is_empty() {
            self.builder.edge(from, to, action);
        } else {
            let start = self.builder.step(from, action);
            self.block(items, start, to);
        }
    }

    fn numeric(&self, statement: Stmt) -> Action<S> {
        self.tree.embed.map_or(Action::Skip, |embed| Action::Statement(embed(statement)))
    }

    fn outcomes(&self, test: &Test) -> [Action<S>; 2] {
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

    fn item(&mut self, item: &Item<S>, from: NodeId, to: NodeId) {
        let action = match item {
            Item::Custom(statement) => Action::Statement(statement.clone()),
            Item::Numeric(statement) => self.numeric(statement.clone()),
            Item::Assert(cond, on_failure) => {
                let id: AssertionId = self.builder.assertion(cond.to_string());
                self.numeric(Stmt::Assert(id, cond.clone(), *on_failure))
            }
            Item::Acquire(lock) => Action::Acquire(LockId::new(*lock)),
            Item::Release(lock) => Action::Release(LockId::new(*lock)),
            Item::Spawn(thread) => self.tree.thread_id(*thread).map_or(Action::Skip, Action::Spawn),
            Item::Join(thread) => self.tree.thread_id(*thread).map_or(Action::Skip, Action::Join),
            Item::Locked(lock, body) => {
                let end = self.builder.node(self.thread);
                self.after(Action::Acquire(LockId::new(*lock)), body, from, end);
                return self.after(Action::Release(LockId::new(*lock)), &[], end, to);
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
