//! Folding threads with the same code into one replicated thread.
//!
//! An unrolled loop starts many threads that differ at most in constants. Facts about their pairs grow
//! with the square of their number, and those about two instances of one thread do not.

use std::collections::HashMap;

use ldrf_core::{
    Action, Bounds, Cond, EdgeId, Expr, NodeId, Number, Program, ProgramBuilder, Scope, Start,
    Stmt, ThreadId, Var,
};
use ldrf_scfg::Ownership;

/// Children must be folded before their parents look alike; this is done for so many generations.
const MAX_GENERATIONS: usize = 3;

pub(super) struct Folded {
    /// It has at least the executions of the original, and its assertions.
    pub(super) program: Program,
    /// By edge of the original: the one that stands for it.
    pub(super) copies: Vec<EdgeId>,
    /// The most threads that became one.
    pub(super) largest_group: usize,
}

/// `None` if no two threads of `program`, which has no procedures, are alike.
pub(super) fn folded(program: &Program) -> Option<Folded> {
    let mut folded = fold_once(program)?;
    for _ in 1..MAX_GENERATIONS {
        let Some(next) = fold_once(&folded.program) else { break };
        let copies = folded.copies.iter().map(|edge| next.copies[edge.index()]).collect();
        let largest_group = next.largest_group.max(folded.largest_group);
        folded = Folded { program: next.program, copies, largest_group };
    }
    Some(folded)
}

/// The code of a thread, in terms that are equal for threads that are alike. Nodes are numbered as they
/// are met, from the entry and the exit; locals likewise, past the program's variables; integers are 0.
type Shape = Vec<(usize, usize, Action)>;

/// A thread, with its edges and its integer constants in the order of its shape.
struct Member {
    thread: ThreadId,
    edges: Vec<EdgeId>,
    constants: Vec<Number>,
}

/// Threads of one shape.
type Group = Vec<Member>;

fn fold_once(program: &Program) -> Option<Folded> {
    let mut groups = groups(program);
    groups.retain(|(_, group)| group.len() > 1);
    let largest_group = groups.iter().map(|(_, group)| group.len()).max()?;

    let mut builder = program.rewrite(|_, statement| statement.clone().into());
    let (mut pools, mut pool_of) = (Vec::new(), HashMap::new());
    for (_, group) in &groups {
        let pool = builder.spawned_thread(&program.thread(group[0].thread).name);
        pool_of.extend(group.iter().map(|member| (member.thread, pool)));
        pools.push(pool);
    }
    // A join of the pool would wait for more than the one thread.
    let redirect = |action: &Action| match action {
        Action::Spawn(child) => pool_of.get(child).map(|&pool| Action::Spawn(pool)),
        Action::Join(other) => pool_of.get(other).map(|_| Action::Skip),
        _ => None,
    };
    let mut copies = Vec::from_iter(program.edges().map(|(id, _)| id));
    for ((shape, group), &pool) in groups.iter().zip(&pools) {
        let mut copier = Copier::new(&mut builder, program, pool, group);
        for (position, (source, target, action)) in shape.iter().enumerate() {
            let copy =
                copier.edge(*source, *target, &redirect(action).unwrap_or_else(|| action.clone()));
            group.iter().for_each(|member| copies[member.edges[position].index()] = copy);
        }
        copier.choose_parameters();
    }
    let ownership = Ownership::of(program);
    for (id, edge) in program.edges() {
        let action = redirect(&edge.action);
        if matches!(edge.action, Action::Join(_)) && !ownership.is_concurrent(edge.target) {
            // All other threads have finished by then, so these joins pass at once.
            let joined = builder.node(program.thread_of(edge.source));
            builder.replace_edge(id, joined, action.unwrap_or_else(|| edge.action.clone()));
            builder.path(joined, edge.target, pools.iter().map(|&pool| Action::Join(pool)));
        } else if let Some(action) = action {
            builder.replace_edge(id, edge.target, action);
        }
    }
    Some(Folded { program: builder.build().ok()?, copies, largest_group })
}

/// The spawned threads that can be started, by shape.
fn groups(program: &Program) -> Vec<(Shape, Group)> {
    let is_initial = |thread| program.thread(thread).start == Start::Initial;
    let mut is_found: Vec<bool> = program.threads().map(|(thread, _)| is_initial(thread)).collect();
    let mut pending: Vec<ThreadId> =
        program.threads().map(|(thread, _)| thread).filter(|&it| is_initial(it)).collect();
    let mut groups = HashMap::<Shape, Group>::new();
    while let Some(thread) = pending.pop() {
        let (shape, member) = shape_of(program, thread);
        for (.., action) in &shape {
            if let Action::Spawn(child) = *action
                && !std::mem::replace(&mut is_found[child.index()], true)
            {
                pending.push(child);
            }
        }
        if !is_initial(thread) {
            groups.entry(shape).or_default().push(member);
        }
    }
    let mut groups = Vec::from_iter(groups);
    groups.sort_by_key(|(_, group)| group[0].thread);
    groups
}

fn shape_of(program: &Program, thread: ThreadId) -> (Shape, Member) {
    let mut nodes = vec![program.thread(thread).entry, program.thread(thread).exit];
    let mut numbers: HashMap<NodeId, usize> = nodes.iter().copied().zip(0..).collect();
    let (mut shape, mut constants, mut locals) = (Shape::new(), Vec::new(), HashMap::new());
    let mut anonymous = |leaf: &Expr| match leaf {
        Expr::Var(var) if program.var(*var).scope.thread().is_some() => {
            let next = Var::new((program.vars().len() + locals.len()) as u32, var.sort());
            Expr::Var(*locals.entry(*var).or_insert(next))
        }
        Expr::Const(value) if value.is_integer() => {
            constants.push(value.clone());
            Expr::Const(Number::ZERO)
        }
        other => other.clone(),
    };
    let (mut source, mut edges) = (0, Vec::new());
    while let Some(&node) = nodes.get(source) {
        for edge in program.outgoing(node).iter().map(|&edge| program.edge(edge)) {
            let target = *numbers.entry(edge.target).or_insert(nodes.len());
            nodes.extend((target == nodes.len()).then_some(edge.target));
            shape.push((source, target, with_leaves(&edge.action, &mut anonymous)));
        }
        edges.extend(program.outgoing(node));
        source += 1;
    }
    (shape, Member { thread, edges, constants })
}

/// Builds the thread that stands for a group.
struct Copier<'a> {
    builder: &'a mut ProgramBuilder,
    first_local: usize,
    pool: ThreadId,
    group: &'a Group,
    nodes: Vec<NodeId>,
    locals: HashMap<Var, Var>,
    next_constant: usize,
    /// A local for each way in which constants differ, with each thread's difference from the first's.
    parameters: Vec<(Var, Vec<Number>)>,
}

impl<'a> Copier<'a> {
    fn new(
        builder: &'a mut ProgramBuilder,
        program: &Program,
        pool: ThreadId,
        group: &'a Group,
    ) -> Self {
        let nodes = vec![builder.node(pool), builder.exit(pool)];
        let (first_local, locals, parameters) = (program.vars().len(), HashMap::new(), Vec::new());
        Self { builder, first_local, pool, group, nodes, locals, next_constant: 0, parameters }
    }

    fn edge(&mut self, source: usize, target: usize, action: &Action) -> EdgeId {
        if target == self.nodes.len() {
            self.nodes.push(self.builder.node(self.pool));
        }
        let action = with_leaves(action, &mut |leaf| match leaf {
            Expr::Var(var) if var.index() >= self.first_local => {
                let new = || self.builder.var("local", var.sort(), Scope::Local(self.pool));
                Expr::Var(*self.locals.entry(*var).or_insert_with(new))
            }
            Expr::Const(value) if value.is_integer() => self.constant(),
            other => other.clone(),
        });
        self.builder.edge(self.nodes[source], self.nodes[target], action)
    }

    fn constant(&mut self) -> Expr {
        let position = self.next_constant;
        self.next_constant += 1;
        let first = &self.group[0].constants[position];
        let offsets: Vec<Number> =
            self.group.iter().map(|member| &member.constants[position] - first).collect();
        if offsets.iter().all(Number::is_zero) {
            return Expr::Const(first.clone());
        }
        let known =
            self.parameters.iter().find(|(_, other)| *other == offsets).map(|(var, _)| *var);
        let parameter = known.unwrap_or_else(|| self.builder.local(self.pool, "parameter"));
        self.parameters.extend(known.is_none().then_some((parameter, offsets)));
        (parameter + first).into()
    }

    fn choose_parameters(self) {
        let choices = self.parameters.iter().map(|(parameter, offsets)| {
            let range =
                Bounds::closed(offsets.iter().min().cloned(), offsets.iter().max().cloned());
            Stmt::assign(*parameter, Expr::input(range)).into()
        });
        let entry = self.builder.entry(self.pool);
        self.builder.path(entry, self.nodes[0], choices.chain([Action::Skip]));
    }
}

/// The action with each variable and constant replaced, left to right. A target stays a variable.
fn with_leaves(action: &Action, replace: &mut impl FnMut(&Expr) -> Expr) -> Action {
    action.map(|statement| {
        Action::Statement(match statement {
            Stmt::Assign(target, value) => match replace(&Expr::Var(*target)) {
                Expr::Var(target) => Stmt::Assign(target, expr_with_leaves(value, replace)),
                _ => unreachable!("variables are replaced by variables"),
            },
            Stmt::Assume(cond) => Stmt::Assume(cond_with_leaves(cond, replace)),
            Stmt::Assert(id, cond, then) => {
                Stmt::Assert(*id, cond_with_leaves(cond, replace), *then)
            }
            other => other.clone(),
        })
    })
}

fn cond_with_leaves(cond: &Cond, replace: &mut impl FnMut(&Expr) -> Expr) -> Cond {
    match cond {
        Cond::Compare(how, a, b) => {
            Cond::Compare(*how, expr_with_leaves(a, replace), expr_with_leaves(b, replace))
        }
        Cond::And(a, b) => cond_with_leaves(a, replace).and(cond_with_leaves(b, replace)),
        Cond::Or(a, b) => cond_with_leaves(a, replace).or(cond_with_leaves(b, replace)),
        other => other.clone(),
    }
}

fn expr_with_leaves(expr: &Expr, replace: &mut impl FnMut(&Expr) -> Expr) -> Expr {
    match expr {
        Expr::Binary(op, a, b) => {
            Expr::binary(*op, expr_with_leaves(a, replace), expr_with_leaves(b, replace))
        }
        Expr::Cast(to, overflow, operand) => {
            expr_with_leaves(operand, replace).cast(*to, *overflow)
        }
        leaf => replace(leaf),
    }
}
