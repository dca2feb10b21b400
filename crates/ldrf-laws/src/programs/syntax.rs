//! Generated programs as trees.

use ldrf_core::{
    Action, Cond, Expr, OnFailure, ProcedureId, Start, Statement, Stmt, ThreadId, Var, VarSet,
};

use super::names::{Code, argument};

/// What decides a branch or a loop.
#[derive(Clone, Debug)]
pub(super) enum Test {
    Any,
    Holds(Cond),
    TryAcquire(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Call {
    pub(super) procedure: usize,
    pub(super) arguments: Vec<Expr>,
    /// What takes the result.
    pub(super) target: Option<Var>,
}

/// On the program's one semaphore, condition variable, barrier or channel.
#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    Wait,
    Post,
    /// Waits on the condition variable with this lock.
    Sleep(usize),
    Meet,
    Send(Var),
    Receive(Var),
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
    Call(Call),
    /// A block between an acquire and a release, which shrink together.
    Locked(usize, Vec<Item<S>>),
    /// A touch, or a step on a shared hold or on a member of the family.
    Action(Action),
    /// Like `Locked`, between two such steps.
    Between([Action; 2], Vec<Item<S>>),
    Operation(Operation),
    If(Test, Vec<Item<S>>, Vec<Item<S>>),
    While(Test, Vec<Item<S>>),
}

impl<S> Item<S> {
    pub(super) fn blocks(&self) -> Vec<&Vec<Self>> {
        match self {
            Self::Locked(_, body) | Self::Between(_, body) | Self::While(_, body) => vec![body],
            Self::If(_, then, otherwise) => vec![then, otherwise],
            _ => Vec::new(),
        }
    }

    pub(super) fn blocks_mut(&mut self) -> Vec<&mut Vec<Self>> {
        match self {
            Self::Locked(_, body) | Self::Between(_, body) | Self::While(_, body) => vec![body],
            Self::If(_, then, otherwise) => vec![then, otherwise],
            _ => Vec::new(),
        }
    }
}

/// The items of `block` at any depth, in the order of the text.
pub(super) fn items<S>(block: &[Item<S>]) -> Vec<&Item<S>> {
    let (mut pending, mut items) = (Vec::from_iter(block.iter().rev()), Vec::new());
    while let Some(item) = pending.pop() {
        items.push(item);
        pending.extend(item.blocks().into_iter().flatten().rev());
    }
    items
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
pub(super) struct ProcedureTree<S> {
    /// What calls and locals know it by.
    pub(super) number: usize,
    /// So many of its first locals are set by the caller.
    pub(super) parameters: usize,
    pub(super) body: Vec<Item<S>>,
    /// What it returns after the body.
    pub(super) result: Option<Expr>,
}

impl<S> ProcedureTree<S> {
    pub(super) fn is_leaf(&self) -> bool {
        !items(&self.body).iter().any(|item| matches!(item, Item::Call(_)))
    }

    /// The variable in which callers put an argument. A leaf needs no copy of it, and makes none.
    pub(super) fn carrier(&self, position: usize) -> Var {
        match self.is_leaf() {
            true => Code::Procedure(self.number).local(position),
            false => argument(self.number, position),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Tree<S> {
    pub(super) threads: Vec<ThreadTree<S>>,
    pub(super) procedures: Vec<ProcedureTree<S>>,
    pub(super) regions: Vec<VarSet>,
    pub(super) has_family: bool,
    /// How a [`Stmt`] becomes an `S`. Without it, there are no numeric items or tests.
    pub(super) embed: Option<fn(Stmt) -> S>,
}

impl<S> Tree<S> {
    /// Those of the threads and then those of the procedures, as in the text.
    pub(super) fn bodies(&self) -> impl Iterator<Item = &Vec<Item<S>>> {
        self.threads.iter().map(|it| &it.body).chain(self.procedures.iter().map(|it| &it.body))
    }

    pub(super) fn bodies_mut(&mut self) -> impl DoubleEndedIterator<Item = &mut Vec<Item<S>>> {
        let threads = self.threads.iter_mut().map(|it| &mut it.body);
        threads.chain(self.procedures.iter_mut().map(|it| &mut it.body))
    }

    pub(super) fn items(&self) -> impl Iterator<Item = &Item<S>> {
        self.bodies().flat_map(|body| items(body))
    }

    pub(super) fn thread_id(&self, number: usize) -> Option<ThreadId> {
        self.threads.iter().position(|thread| thread.number == number).map(ThreadId::new)
    }

    pub(super) fn procedure(&self, number: usize) -> Option<(ProcedureId, &ProcedureTree<S>)> {
        (0..).map(ProcedureId::new).zip(&self.procedures).find(|(_, it)| it.number == number)
    }
}

impl<S: Statement> Tree<S> {
    /// The variables that are mentioned.
    pub(super) fn vars(&self) -> VarSet {
        let mut vars: Vec<Var> = self.regions.iter().flatten().collect();
        let results = self.procedures.iter().filter_map(|it| it.result.as_ref());
        results.for_each(|result| result.for_each_var(&mut |var| vars.push(var)));
        vars.into_iter().chain(self.items().flat_map(Item::vars)).collect()
    }
}

impl<S: Statement> Item<S> {
    /// The variables that it mentions outside its blocks.
    pub(super) fn vars(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        match self {
            Self::Custom(it) => vars.extend(it.reads().iter().chain(&it.writes())),
            Self::Numeric(it) => vars.extend(it.reads().iter().chain(&it.writes())),
            Self::Assert(cond, _)
            | Self::If(Test::Holds(cond), ..)
            | Self::While(Test::Holds(cond), _) => cond.for_each_var(&mut |var| vars.push(var)),
            Self::Call(Call { arguments, target, .. }) => {
                arguments.iter().for_each(|it| it.for_each_var(&mut |var| vars.push(var)));
                vars.extend(target);
            }
            Self::Action(action) | Self::Between([action, _], _) => {
                vars.extend(action.key());
                vars.extend(if let Action::Touch(touch) = action { Some(touch.var) } else { None });
            }
            Self::Operation(Operation::Send(var) | Operation::Receive(var)) => vars.push(*var),
            _ => {}
        }
        vars
    }
}
