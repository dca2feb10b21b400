//! The control-flow graph between lowering and the finished program.

mod clean;
mod constants;
mod dominators;
mod fold;
mod joins;
mod split;

pub(super) use self::joins::PartialJoin;

use ldrf_core::{
    Action, Granularity, Location, LockKind, NodeId, Program, ProgramBuilder, Scope, Sort,
    SourceId, Stmt, SyncModel, ThreadId, Var,
};
use rustc_hash::FxHashMap;

use super::ast::Assertion;
use super::lexer::Files;
use super::{Fault, Pos};

pub(super) type Node = usize;

#[derive(Debug)]
pub(super) struct Edge {
    pub from: Node,
    pub to: Node,
    pub action: Action,
    pub pos: Pos,
}

/// What a variable is for, which decides whether paths are kept apart by its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Plain,
    /// A stand-in for an address, of no interest unless it is read.
    Address,
    /// It tells which way control has just come.
    Flag,
    /// It tells which locks are held or threads are running, and so do copies of it.
    Outcome,
    /// How often a thread holds a lock.
    Depth,
}

#[derive(Debug)]
pub(super) struct Variable {
    pub name: String,
    pub scope: Scope,
    pub role: Role,
    /// Code elsewhere may change it between two steps.
    pub is_aliased: bool,
}

#[derive(Debug)]
pub(super) struct Thread {
    pub name: String,
    pub entry: Node,
    pub exit: Node,
    pub is_replicated: bool,
}

/// Its identifiers are indices into its tables. The first thread is `main`.
#[derive(Debug, Default)]
pub(super) struct Graph {
    pub nodes: usize,
    pub edges: Vec<Edge>,
    pub variables: Vec<Variable>,
    pub locks: Vec<(String, LockKind)>,
    pub threads: Vec<Thread>,
    pub partial_joins: Vec<PartialJoin>,
    pub sync_model: SyncModel,
}

/// Items grouped by a small key, in one allocation.
struct Groups {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Groups {
    fn new(keys: usize, pairs: impl DoubleEndedIterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0_u32; keys + 1];
        pairs.clone().for_each(|(key, _)| starts[key] += 1);
        (1..=keys).for_each(|key| starts[key] += starts[key - 1]);
        let mut items = vec![0; starts[keys] as usize];
        for (key, item) in pairs.rev() {
            starts[key] -= 1;
            items[starts[key] as usize] = item as u32;
        }
        Self { starts, items }
    }

    fn of(&self, key: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
            .iter()
            .map(|item| *item as usize)
    }
}

pub(super) fn for_each_read(action: &Action, visit: &mut impl FnMut(Var)) {
    match action.statement() {
        Some(Stmt::Assign(_, value)) => value.for_each_var(visit),
        Some(Stmt::Assume(cond) | Stmt::Assert(_, cond, _)) => cond.for_each_var(visit),
        _ => {}
    }
}

fn written(action: &Action) -> Option<Var> {
    match action.statement() {
        Some(Stmt::Assign(target, _)) => Some(*target),
        _ => None,
    }
}

impl Graph {
    pub(super) fn node(&mut self) -> Node {
        self.nodes += 1;
        self.nodes - 1
    }

    fn outgoing(&self) -> Groups {
        Groups::new(
            self.nodes,
            self.edges.iter().enumerate().map(|(index, edge)| (edge.from, index)),
        )
    }

    fn incoming(&self) -> Groups {
        Groups::new(self.nodes, self.edges.iter().enumerate().map(|(index, edge)| (edge.to, index)))
    }

    /// The thread of each node that some thread's entry leads to.
    fn owners(&self) -> Vec<Option<ThreadId>> {
        let (outgoing, mut owners) = (self.outgoing(), vec![None; self.nodes]);
        for (index, thread) in self.threads.iter().enumerate() {
            let mut pending = vec![thread.entry];
            while let Some(node) = pending.pop() {
                if owners[node].replace(ThreadId::new(index)).is_none() {
                    pending.extend(outgoing.of(node).map(|edge| self.edges[edge].to));
                }
            }
        }
        owners
    }

    pub(super) fn into_program(
        mut self,
        assertions: &[Assertion],
        files: &Files,
    ) -> Result<Program, Fault> {
        self.propagate_constants();
        self.complete_joins();
        self.drop_dead_stores();
        self.drop_skips();
        self.split_paths();
        self.drop_dead_stores();
        self.drop_skips();
        self.drop_copies();
        self.drop_skips();

        let mut output =
            Output { builder: ProgramBuilder::new(), files, sources: FxHashMap::default() };
        output.builder.set_granularity(Granularity::Access);
        output.builder.set_sync_model(self.sync_model);
        output.locate(Pos::default());
        for assertion in assertions {
            output.locate(assertion.pos);
            output.builder.assertion(&assertion.text);
        }
        self.build(&mut output);
        output
            .builder
            .build()
            .map_err(|error| Fault::new(Pos::default(), format!("cannot be translated: {error}")))
    }

    /// Adds the threads, with only the nodes and variables that edges use.
    fn build(self, output: &mut Output<'_>) {
        let (owners, builder) = (self.owners(), &mut output.builder);
        let mut nodes: Vec<Option<NodeId>> = vec![None; self.nodes];
        let mut namesakes: FxHashMap<String, usize> = FxHashMap::default();
        for (index, mut thread) in self.threads.into_iter().enumerate() {
            let count =
                *namesakes.entry(thread.name.clone()).and_modify(|count| *count += 1).or_insert(1);
            if count > 1 {
                thread.name += &format!("_{count}");
            }
            let id = if index == 0 {
                builder.thread(thread.name)
            } else {
                builder.spawned_thread(thread.name)
            };
            (nodes[thread.entry], nodes[thread.exit]) =
                (Some(builder.entry(id)), Some(builder.exit(id)));
        }
        for (name, kind) in self.locks {
            builder.lock(name, kind);
        }
        let mut is_used = vec![false; self.variables.len()];
        for edge in &self.edges {
            written(&edge.action).into_iter().for_each(|var| is_used[var.index()] = true);
            for_each_read(&edge.action, &mut |var| is_used[var.index()] = true);
        }
        let declare = |(variable, is_used): (Variable, bool)| match is_used {
            true => builder.var(variable.name, Sort::Integer, variable.scope),
            false => Var::integer(u32::MAX),
        };
        let vars: Vec<Var> = self.variables.into_iter().zip(is_used).map(declare).collect();
        let mut rename = |var: Var| vars[var.index()].into();
        for edge in self.edges {
            let Some(thread) = owners[edge.from] else { continue };
            let [from, to] = [edge.from, edge.to]
                .map(|node| *nodes[node].get_or_insert_with(|| output.builder.node(thread)));
            let action = edge.action.map(|statement| match statement {
                Stmt::Assign(target, value) => {
                    Stmt::Assign(vars[target.index()], value.substitute(&mut rename)).into()
                }
                Stmt::Assume(cond) => Stmt::Assume(cond.substitute(&mut rename)).into(),
                Stmt::Assert(id, cond, on_failure) => {
                    Stmt::Assert(*id, cond.substitute(&mut rename), *on_failure).into()
                }
                other => other.clone().into(),
            });
            output.locate(edge.pos);
            output.builder.edge(from, to, action);
        }
    }
}

struct Output<'f> {
    builder: ProgramBuilder,
    files: &'f Files,
    sources: FxHashMap<u32, SourceId>,
}

impl Output<'_> {
    fn locate(&mut self, pos: Pos) {
        let source = *self
            .sources
            .entry(pos.file)
            .or_insert_with(|| self.builder.source(self.files.name(pos.file)));
        self.builder.set_location((pos.line > 0).then(|| Location::new(source, pos.line, 0)));
    }
}
