//! Making each racy access a step of its own.

use std::borrow::Cow;

use ldrf_core::{
    Action, Cond, EdgeId, Expr, Granularity, LockKind, NodeId, Program, ProgramBuilder, Routine,
    Scope, Stmt, Var,
};
use ldrf_scfg::Ownership;

/// A program in which every statement can be taken as one step, with the executions that `program`
/// has at its [`Granularity`].
///
/// A statement with several accesses that may race first loads each into a temporary, in any order.
/// All identifiers of `program` keep their meaning, except that a split edge is now the first step.
///
/// ```
/// use ldrf::{Granularity, ProgramBuilder, Stmt, split_racy_statements};
///
/// let mut builder = ProgramBuilder::new();
/// builder.set_granularity(Granularity::Access);
/// let x = builder.shared("x");
/// for name in ["a", "b"] {
///     let thread = builder.thread(name);
///     builder.body(thread, [Stmt::assign(x, x + 1).into()]);
/// }
/// let program = builder.build()?;
/// assert!(split_racy_statements(&program).edges().len() > program.edges().len());
/// # Ok::<(), ldrf::BuildError>(())
/// ```
pub fn split_racy_statements(program: &Program) -> Cow<'_, Program> {
    split(program).0
}

/// Also gives the ownership of the result, if that came about on the way.
pub(crate) fn split(program: &Program) -> (Cow<'_, Program>, Option<Ownership>) {
    if program.granularity() == Granularity::Statement {
        return (Cow::Borrowed(program), None);
    }
    let ownership = Ownership::of(program);
    let mut builder = None;
    for (id, edge) in program.edges().filter(|_| !ownership.races().is_empty()) {
        let site = Site { program, ownership: &ownership, node: edge.source };
        if let Some(statement) = edge.action.statement().filter(|s| site.needs_split(s)) {
            let builder = builder.get_or_insert_with(|| program.rewrite(|_, s| s.clone().into()));
            builder.set_location(edge.location);
            builder.set_inlined_call(program.inlined_at(id));
            let (routine, approximation) =
                (program.routine_of(edge.source), program.approximation(id));
            Splitter { site, builder, routine, approximation }.split(id, statement, edge.target);
        }
    }
    let Some(mut builder) = builder else { return (Cow::Borrowed(program), Some(ownership)) };
    builder.set_granularity(Granularity::Statement);
    let split = builder.build().expect("the new steps use declared parts and nest no deeper");
    (Cow::Owned(split), None)
}

struct Site<'a> {
    program: &'a Program,
    ownership: &'a Ownership,
    node: NodeId,
}

impl Site<'_> {
    fn is_racy_read(&self, var: Var) -> bool {
        !self.ownership.owns(self.node, var)
    }

    fn racy_reads(&self, cond: &Cond) -> usize {
        let mut count = 0;
        cond.for_each_var(&mut |var| count += usize::from(self.is_racy_read(var)));
        count
    }

    fn needs_split(&self, statement: &Stmt) -> bool {
        let mut locks = self.ownership.held_locks(self.node).iter();
        if !self.ownership.is_concurrent(self.node)
            || locks.any(|&lock| self.program.lock(lock).kind == LockKind::Atomic)
        {
            return false;
        }
        match statement {
            Stmt::Assign(target, value) => {
                let mut count = usize::from(!self.ownership.is_race_free(*target));
                value.for_each_var(&mut |var| count += usize::from(self.is_racy_read(var)));
                count > 1
            }
            Stmt::Assume(cond) | Stmt::Assert(_, cond, _) => self.racy_reads(cond) > 1,
            _ => false,
        }
    }
}

struct Splitter<'a> {
    site: Site<'a>,
    builder: &'a mut ProgramBuilder,
    routine: Routine,
    approximation: Option<&'a str>,
}

/// Pairs of a temporary and the variable that it is loaded from.
type Loads = Vec<(Var, Var)>;

impl Splitter<'_> {
    fn split(&mut self, edge: EdgeId, statement: &Stmt, end: NodeId) {
        let start = self.builder.node_in(self.routine);
        self.builder.replace_edge(edge, start, Action::Skip);
        let mut loads = Loads::new();
        let last = match statement {
            Stmt::Assign(target, value) => Stmt::Assign(*target, self.loaded(value, &mut loads)),
            Stmt::Assert(id, cond @ Cond::Compare(..), on_failure) => {
                let cond = cond.substitute(&mut |var| self.operand(var, &mut loads));
                Stmt::Assert(*id, cond, *on_failure)
            }
            Stmt::Assert(id, cond, on_failure) => {
                // Both outcomes check it, so that it counts as reached whichever is taken.
                let outcomes = [true, false].map(|holds| {
                    let decided = self.builder.node_in(self.routine);
                    self.finish(decided, end, Stmt::Assert(*id, holds.into(), *on_failure));
                    Some(decided)
                });
                self.branch(cond, start, outcomes);
                return;
            }
            Stmt::Assume(cond) => return self.branch(cond, start, [Some(end), None]),
            other => other.clone(),
        };
        let loaded = self.load(start, &loads);
        self.finish(loaded, end, last);
    }

    /// Adds a step that does the work of the split one.
    fn finish(&mut self, from: NodeId, to: NodeId, statement: Stmt) {
        let edge = self.builder.edge(from, to, statement.into());
        self.approximation.into_iter().for_each(|what| self.builder.approximate(edge, what));
    }

    /// Evaluates `cond` from left to right, and goes to the first target if it holds and to the second
    /// if not.
    fn branch(&mut self, cond: &Cond, from: NodeId, [holds, fails]: [Option<NodeId>; 2]) {
        let racy_reads = self.site.racy_reads(cond);
        if let (Cond::And(first, second) | Cond::Or(first, second), 2..) = (cond, racy_reads) {
            let undecided = self.builder.node_in(self.routine);
            let after_first = match cond {
                Cond::And(..) => [Some(undecided), fails],
                _ => [holds, Some(undecided)],
            };
            self.branch(first, from, after_first);
            return self.branch(second, undecided, [holds, fails]);
        }
        let mut loads = Loads::new();
        let cond = match racy_reads {
            0 | 1 => cond.clone(),
            _ => cond.substitute(&mut |var| self.operand(var, &mut loads)),
        };
        let loaded = self.load(from, &loads);
        for (target, cond) in [(holds, cond.clone()), (fails, !cond)] {
            if let Some(target) = target {
                self.finish(loaded, target, Stmt::Assume(cond));
            }
        }
    }

    fn loaded(&mut self, value: &Expr, loads: &mut Loads) -> Expr {
        value.substitute(&mut |var| self.operand(var, loads))
    }

    fn operand(&mut self, var: Var, loads: &mut Loads) -> Expr {
        if !self.site.is_racy_read(var) {
            return var.into();
        }
        let name = format!("{}'", self.site.program.var(var).name);
        let scope = match self.routine {
            Routine::Thread(thread) => Scope::Temporary(thread),
            Routine::Procedure(procedure) => Scope::FrameTemporary(procedure),
        };
        let temporary = self.builder.var(name, var.sort(), scope);
        loads.push((temporary, var));
        temporary.into()
    }

    /// Loads in any order: only the last load of each temporary counts.
    fn load(&mut self, from: NodeId, loads: &[(Var, Var)]) -> NodeId {
        let action = |&(temporary, var): &(Var, Var)| Stmt::assign(temporary, var).into();
        let loaded = loads.iter().fold(from, |node, load| self.builder.step(node, action(load)));
        match loads {
            [] | [_] => {}
            [first, second] => self.builder.path(from, loaded, [second, first].map(action)),
            _ => loads.iter().for_each(|load| _ = self.builder.edge(loaded, loaded, action(load))),
        }
        loaded
    }
}
