//! Jumps within a function, the cleanups that they run, and jumps into it from its callees.

use ldrf_core::Comparison;
use rustc_hash::FxHashMap;

use super::Simplifier;
use crate::c::ast::{self, ExprId, LabelId, Stmt, VariableId};
use crate::ir::{
    Argument, Builder, Cond, Edge, Expr, Function, Instr, Int, Node, Pos, Provenance, Reg, Sort,
};
use crate::passes::Groups;

/// In a function with more places that are jumped to, they share what is not known there.
const CATCHES_APART: usize = 16;
/// How far the test of a second result is searched for.
const RESUMED_STEPS: usize = 16;

/// Where a jump leads, and how many cleanups are pending there.
type Target = (Node, usize);

/// A place at which a call may return a second time.
struct Catch {
    mark: i128,
    /// Whether the call has been made; `None` for a label.
    is_set: Option<Reg>,
    result: Option<Reg>,
    /// The second result is never 0.
    is_nonzero: bool,
    resume: Node,
    pos: Pos,
}

pub(super) struct Jumps {
    /// Where `return` leads.
    pub end: Node,
    pub breaks: Vec<Target>,
    pub continues: Vec<Target>,
    /// The variables in scope that have a cleanup function.
    pub cleanups: Vec<(VariableId, ast::FunctionId)>,
    /// The registers that keep their value across a `longjmp`.
    pub volatile: Vec<Reg>,
    labels: FxHashMap<LabelId, Node>,
    /// The number of cleanups at each label, unless it is 0.
    scopes: FxHashMap<LabelId, usize>,
    catches: Vec<Catch>,
}

impl Jumps {
    pub(super) fn new(code: &mut Builder) -> Self {
        code.landing = code.node();
        Self {
            end: code.node(),
            breaks: Vec::new(),
            continues: Vec::new(),
            cleanups: Vec::new(),
            volatile: Vec::new(),
            labels: FxHashMap::default(),
            scopes: FxHashMap::default(),
            catches: Vec::new(),
        }
    }
}

impl Simplifier<'_, '_> {
    pub(super) fn label_node(&mut self, label: LabelId) -> Node {
        *self.jumps.labels.entry(label).or_insert_with(|| self.code.node())
    }

    /// Records how many cleanups are pending at each label in `statements`.
    pub(super) fn note_scopes(&mut self, statements: &[Stmt], mut depth: usize) {
        for statement in statements {
            match statement {
                Stmt::Declare(variable) => {
                    depth += usize::from(self.unit[*variable].cleanup.is_some())
                }
                Stmt::Label(label) => _ = self.jumps.scopes.insert(*label, depth),
                Stmt::Block(inner) => self.note_scopes(inner, depth),
                Stmt::If(arms) => arms
                    .iter()
                    .for_each(|arm| self.note_scopes(std::slice::from_ref(&arm.body), depth)),
                Stmt::Loop(repeat) => self.note_scopes(std::slice::from_ref(&repeat.body), depth),
                Stmt::Switch(switch) => self.note_scopes(std::slice::from_ref(&switch.body), depth),
                _ => {}
            }
        }
    }

    /// Runs the pending cleanups but for the first `depth`.
    pub(super) fn clean_up(&mut self, depth: usize) {
        for index in (depth..self.jumps.cleanups.len()).rev() {
            let (variable, function) = self.jumps.cleanups[index];
            let address = Argument::new(self.variable_place(variable).address(), Sort::Address);
            self.code.push(Instr::call(self.symbols.function(function), vec![address], None));
        }
    }

    pub(super) fn leave(&mut self, target: Option<Target>) {
        if let Some((node, depth)) = target {
            self.clean_up(depth);
            self.code.jump(node);
        }
    }

    pub(super) fn goto(&mut self, label: LabelId) {
        let depth = self.jumps.scopes.get(&label).copied().unwrap_or(0);
        let node = self.label_node(label);
        self.leave(Some((node, depth)));
    }

    pub(super) fn computed_goto(&mut self, address: ExprId) {
        let value = self.full_value(address);
        let value = self.code.snapshot(value, Sort::Address);
        let body = self.source.and_then(|function| self.unit[function].body.as_ref());
        for &label in body.iter().flat_map(|body| &body.taken_labels) {
            let address = Expr::Address(self.symbols.label(self.source, label));
            let is_there = Cond::compare(Comparison::Eq, self.code.word, value.clone(), address);
            let node = self.label_node(label);
            self.code.edge(self.code.here, node, None, Instr::Branch(is_there));
        }
        self.code.stop();
    }

    pub(super) fn goto_parent(&mut self, parent: ast::FunctionId, label: LabelId) {
        let mark = self.symbols.mark();
        self.symbols.jumps_from_nested.entry(parent).or_default().push((label, mark));
        self.call_model("jump_to", [Expr::Const(mark), Expr::Const(1)], None);
        self.code.stop();
    }

    /// Lets the call that has just returned do so again, when `buffer` is jumped to.
    pub(super) fn return_again(&mut self, buffer: Option<Expr>, result: Option<Reg>) {
        let (mark, is_set) = (self.symbols.mark(), self.code.temporary(Sort::Number(Int::BOOL)));
        let is_nonzero = buffer.is_some();
        if let Some(buffer) = buffer {
            self.call_model("mark_jump", [buffer, Expr::Const(mark)], None);
        }
        self.code.set(is_set, Expr::Const(1));
        let resume = self.code.node();
        self.code.arrive(resume);
        self.jumps.catches.push(Catch {
            mark,
            is_set: Some(is_set),
            is_nonzero,
            result,
            resume,
            pos: self.code.pos,
        });
    }

    /// Says what happens when a callee unwinds.
    pub(super) fn land(&mut self) {
        let from_nested =
            self.source.and_then(|function| self.symbols.jumps_from_nested.remove(&function));
        for (label, mark) in from_nested.unwrap_or_default() {
            let resume = self.label_node(label);
            self.jumps.catches.push(Catch {
                mark,
                is_set: None,
                is_nonzero: false,
                result: None,
                resume,
                pos: self.code.pos,
            });
        }
        let landing = std::mem::replace(&mut self.code.landing, Function::UNWIND);
        let catches = std::mem::take(&mut self.jumps.catches);
        if catches.is_empty() {
            let calls =
                self.code.function.edges.iter_mut().filter(|edge| edge.other == Some(landing));
            return calls.for_each(|edge| edge.other = Some(Function::UNWIND));
        }
        self.code.function.landing = Some(landing);
        self.code.function.edges[0].instr = Instr::Let(
            catches.iter().filter_map(|it| Some((it.is_set?, Expr::Const(0)))).collect(),
        );
        let function = &self.code.function;
        let successors = Groups::new(function.nodes, function.arcs());
        let outgoing = Groups::new(
            function.nodes,
            function.edges.iter().enumerate().map(|(index, it)| (it.from.index(), index)),
        );
        let all = (catches.len() > CATCHES_APART)
            .then(|| self.assigned_after(&successors, catches.iter().map(|it| it.resume)));
        let assigned = |catch: &Catch| {
            all.clone()
                .unwrap_or_else(|| self.assigned_after(&successors, [catch.resume].into_iter()))
        };
        let indeterminates: Vec<_> = catches.iter().map(assigned).collect();
        self.code.edge(landing, Function::UNWIND, None, Instr::Skip);
        for (catch, indeterminate) in catches.into_iter().zip(indeterminates) {
            (self.code.here, self.code.pos) = (landing, catch.pos);
            self.code.assume(
                catch
                    .is_set
                    .map_or(Cond::Const(true), |it| Cond::nonzero(Expr::Reg(it), Int::BOOL)),
            );
            self.call_model("catch_jump", [Expr::Const(catch.mark)], catch.result);
            for &reg in indeterminate.iter().filter(|_| catch.is_set.is_some()) {
                let range = self.code.int_of(self.code.function.sort(reg)).range();
                let note = "a local that is not volatile, after a `longjmp`";
                self.code.set(
                    reg,
                    Expr::derived(range, note, Provenance::Operands, vec![Expr::Reg(reg)]),
                );
            }
            self.resume(&outgoing, catch.resume, catch.result.filter(|_| catch.is_nonzero));
        }
    }

    /// Goes on at `node`, and past the test that `nonzero` decides. Otherwise all that follows the
    /// first return would seem to be in a loop.
    fn resume(&mut self, outgoing: &Groups, mut node: Node, nonzero: Option<Reg>) {
        let mut nonzero: Vec<Reg> = nonzero.into_iter().collect();
        for _ in 0..RESUMED_STEPS {
            let is_nonzero = |mut value: &Expr| loop {
                match value {
                    Expr::Convert(from, to, operand) if from.bits <= to.bits => value = operand,
                    value => break matches!(value, Expr::Reg(reg) if nonzero.contains(reg)),
                }
            };
            let holds = |edge: &Edge| match &edge.instr {
                Instr::Branch(Cond::Compare(
                    test @ (Comparison::Eq | Comparison::Ne),
                    _,
                    [value, Expr::Const(0)],
                )) if is_nonzero(value) => Some(*test == Comparison::Ne),
                _ => None,
            };
            let edges: Vec<Edge> = outgoing
                .of(node.index())
                .map(|edge| self.code.function.edges[edge].clone())
                .collect();
            match &edges[..] {
                _ if edges.iter().any(|edge| holds(edge).is_some()) => {
                    for edge in edges {
                        match (holds(&edge), edge.other) {
                            (Some(false), None) => {}
                            (Some(false), Some(other)) => {
                                self.code.edge(self.code.here, other, None, Instr::Skip)
                            }
                            (Some(true), _) => {
                                self.code.edge(self.code.here, edge.to, None, Instr::Skip)
                            }
                            (None, other) => {
                                self.code.edge(self.code.here, edge.to, other, edge.instr)
                            }
                        }
                    }
                    return self.code.stop();
                }
                [Edge { instr: Instr::Skip, to, .. }] => node = *to,
                [Edge { instr: instr @ Instr::Let(values), to, .. }]
                    if values.iter().all(|(_, it)| is_nonzero(it)) =>
                {
                    nonzero.extend(values.iter().map(|(reg, _)| *reg));
                    self.code.push(instr.clone());
                    node = *to;
                }
                _ => break,
            }
        }
        self.code.jump(node);
    }

    /// The variables, not volatile, that the code from `starts` on may assign.
    fn assigned_after(&self, successors: &Groups, starts: impl Iterator<Item = Node>) -> Vec<Reg> {
        let function = &self.code.function;
        let is_after = successors.reached_from(starts.map(Node::index));
        let mut assigned = Vec::new();
        for edge in function.edges.iter().filter(|edge| is_after[edge.from.index()]) {
            edge.instr.for_each_set(|reg| assigned.push(reg));
        }
        assigned.sort_unstable();
        assigned.dedup();
        assigned.retain(|reg| {
            function.registers[reg.index()].name.is_some() && !self.jumps.volatile.contains(reg)
        });
        assigned
    }
}
