//! From instructions on memory to steps on variables.
//!
//! An address becomes a made-up number. An access is split into one case for each cell that it may be
//! to, guarded by that number; whatever else could tell the number from a real address is unknown.

mod address;
mod instruction;
mod liveness;
mod locks;
mod memory;
mod order;
mod symbols;
mod term;
mod threads;
mod value;

use std::collections::BTreeSet;

use ldrf_core::{Action, Cond, Expr, Nondet, Stmt, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use self::symbols::Symbols;
use self::term::Term;
use super::accesses::Accesses;
use super::cells::Cells;
use super::graph::{self, Graph, Home, Mark, Node, Role, RoutineId, Variable};
use crate::ir::{self, Function, FunctionId, Name, Pos, Range, Reg, Remark, Sort};
use crate::translation::{Options, Stop};

pub(super) fn emit(
    cells: &Cells<'_>,
    accesses: &Accesses<'_>,
    options: &Options,
) -> Result<(Graph, BTreeSet<Remark>), Stop> {
    let mut symbols = Symbols::new(cells, accesses);
    for function in cells.module.function_ids() {
        options.check()?;
        Emitter::new(&mut symbols, function, RoutineId::new(function.index())).body();
    }
    Ok(symbols.finish())
}

/// A condition that may hold or not. A trace that rests on it is no witness.
pub(super) fn unsure() -> Cond {
    Term::unknown((0, 1)).expr.eq(1)
}

/// The translation of one function.
struct Emitter<'s, 'm> {
    cells: &'m Cells<'m>,
    symbols: &'s mut Symbols<'m>,
    function: FunctionId,
    routine: RoutineId,
    /// Where the next step starts, and the code that it comes from.
    here: Node,
    pos: Pos,
    /// The node that the latest edge has made, if it has.
    stepped_to: Option<Node>,
    /// What the latest unknown value stands in for.
    note: Option<Name>,
    registers: FxHashMap<Reg, Var>,
    /// Takes the values that are read only for the sake of the access.
    sink: Option<Var>,
    /// The registers of the peeks that can make a difference.
    peeks: FxHashSet<Reg>,
    /// The registers that are loaded from an element chosen at run time, once a join has asked.
    indexed: Option<FxHashSet<Reg>>,
    /// The values of the operands of the current instruction that have been evaluated ahead.
    ahead: FxHashMap<*const ir::Expr, Term>,
    /// What the current store replaces.
    old: Option<Term>,
    is_peeking: bool,
}

impl<'s, 'm> Emitter<'s, 'm> {
    fn new(symbols: &'s mut Symbols<'m>, function: FunctionId, routine: RoutineId) -> Self {
        Self {
            cells: symbols.cells,
            here: symbols.graph.routines[routine.index()].entry,
            symbols,
            function,
            routine,
            pos: Pos::default(),
            stepped_to: None,
            note: None,
            registers: FxHashMap::default(),
            sink: None,
            peeks: FxHashSet::default(),
            indexed: None,
            ahead: FxHashMap::default(),
            old: None,
            is_peeking: false,
        }
    }

    fn code(&self) -> &'m Function {
        &self.cells.module[self.function]
    }

    fn body(mut self) {
        let function = self.code();
        self.peeks = self.telling_peeks();
        let first = self.symbols.graph.nodes;
        self.symbols.graph.nodes += function.nodes;
        let node = |node: ir::Node| first + node.index();
        self.pos =
            function.edges.iter().map(|edge| edge.pos).find(|pos| pos.line > 0).unwrap_or_default();
        self.enter();
        self.arrive(node(Function::ENTRY));
        for edge in &function.edges {
            (self.here, self.pos) = (node(edge.from), edge.pos);
            self.ahead.clear();
            let first = self.symbols.graph.nodes;
            self.instruction(edge, edge.other.map(node));
            self.end_at(node(edge.to), first);
        }
        self.here = node(Function::EXIT);
        self.leave();
        self.arrive(self.symbols.graph.routines[self.routine.index()].exit);
    }

    fn node(&mut self) -> Node {
        self.symbols.graph.node()
    }

    fn edge(&mut self, to: Node, action: Action, mark: Mark) {
        let mut is_approximate = false;
        let mut inspect = |expr: &Expr| {
            expr.for_each_part(&mut |part| {
                is_approximate |= matches!(part, Expr::Nondet(Nondet::Unknown, _))
            })
        };
        match action.statement() {
            Some(Stmt::Assign(_, value)) => inspect(value),
            Some(Stmt::Assume(cond) | Stmt::Assert(_, cond, _)) => {
                cond.for_each_comparison(&mut |_, left, right| {
                    [left, right].into_iter().for_each(&mut inspect)
                })
            }
            _ => {}
        }
        let note = self.note.clone().filter(|note| is_approximate && !note.is_empty());
        self.symbols.graph.edges.push(graph::Edge {
            from: self.here,
            to,
            action,
            pos: self.pos,
            note,
            mark,
        });
        (self.here, self.stepped_to) = (to, None);
    }

    fn step(&mut self, action: Action) {
        self.marked_step(action, Mark::None);
    }

    fn marked_step(&mut self, action: Action, mark: Mark) {
        let next = self.node();
        self.edge(next, action, mark);
        self.stepped_to = Some(next);
    }

    fn arrive(&mut self, node: Node) {
        self.edge(node, Action::Skip, Mark::None);
    }

    /// Ends at `node` a path whose own nodes start at `first`, and of which nothing else goes on.
    fn end_at(&mut self, node: Node, first: Node) {
        let is_fresh = self.stepped_to.take() == Some(self.here) && self.here >= first;
        match self.symbols.graph.edges.last_mut().filter(|last| is_fresh && last.to == self.here) {
            Some(last) => (last.to, self.here) = (node, node),
            None => self.arrive(node),
        }
    }

    fn assign(&mut self, target: Var, value: impl Into<Expr>) {
        self.step(Stmt::assign(target, value).into());
    }

    fn assume(&mut self, cond: Cond) {
        match cond {
            Cond::Const(true) => {}
            Cond::Const(false) => self.here = self.node(),
            cond => self.step(Stmt::Assume(cond).into()),
        }
    }

    /// Writes a path for each of `cases`, all from here to one node.
    fn any_of<T>(
        &mut self,
        cases: impl IntoIterator<Item = T>,
        mut path: impl FnMut(&mut Self, T),
    ) {
        let (start, end) = (self.here, self.node());
        for case in cases {
            self.here = start;
            let first = self.symbols.graph.nodes;
            path(self, case);
            self.end_at(end, first);
        }
        self.here = end;
    }

    fn unknown(&mut self, range: Range, note: impl Into<Name>) -> Term {
        self.note = Some(note.into());
        Term::unknown(range)
    }

    fn unsure(&mut self, note: impl Into<Name>) -> Cond {
        self.note = Some(note.into());
        unsure()
    }

    fn approximate(&mut self, note: impl Into<Name>) {
        let unsure = self.unsure(note);
        self.assume(unsure);
    }

    fn temporary(&mut self) -> Var {
        let name = format!("t{}", self.symbols.graph.variables.len());
        self.symbols.graph.variable(Variable {
            name,
            home: Home::Frame(self.routine),
            role: Role::Hidden,
        })
    }

    /// `term` in a temporary.
    fn snapshot(&mut self, term: Term) -> Term {
        let temporary = self.temporary();
        self.assign(temporary, term.expr);
        Term::variable(temporary, term.range)
    }

    /// `term`, in a form that can be used several times.
    fn steady(&mut self, term: Term) -> Term {
        const REPEATED: u16 = 8;
        if term.is_steady && term.size <= REPEATED { term } else { self.snapshot(term) }
    }

    /// `None` if nothing depends on its value.
    fn register(&mut self, reg: Reg) -> Option<Var> {
        if !self.symbols.live[self.function.index()][reg.index()] {
            return None;
        }
        if let Some(var) = self.registers.get(&reg) {
            return Some(*var);
        }
        let var = match &self.code().registers[reg.index()] {
            ir::Register { name: None, .. } => self.temporary(),
            ir::Register { name: Some(name), sort } => {
                // A made-up address means nothing to a reader.
                let role = if *sort == Sort::Address { Role::Hidden } else { Role::Named };
                self.symbols.graph.variable(Variable {
                    name: name.to_string(),
                    home: Home::Frame(self.routine),
                    role,
                })
            }
        };
        self.registers.insert(reg, var);
        Some(var)
    }

    fn set(&mut self, reg: Reg, value: impl Into<Expr>) {
        if let Some(var) = self.register(reg) {
            self.assign(var, value);
        }
    }
}
