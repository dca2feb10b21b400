//! Writing a function from front to back.

use std::rc::Rc;

use super::{
    Access, Argument, Cond, Edge, Expr, Function, Instr, Int, Label, Mode, Name, Node, Pos,
    Provenance, Reg, Register, Remark, Scalar, Sort,
};

pub(crate) struct Builder {
    pub function: Function,
    /// Where the next instruction starts, and the code that it comes from.
    pub here: Node,
    pub pos: Pos,
    /// Where a call goes whose callee unwinds.
    pub landing: Node,
    pub word: Int,
}

impl Builder {
    pub(crate) fn new(name: impl Into<Name>, word: Int) -> Self {
        let nodes = Function::UNWIND.index() + 1;
        let mut builder =
            Self::resume(Function { name: name.into(), nodes, ..Function::default() }, word);
        builder.push(Instr::Skip);
        builder
    }

    /// A builder that adds to `function`.
    pub(crate) fn resume(function: Function, word: Int) -> Self {
        Self {
            function,
            here: Function::ENTRY,
            pos: Pos::default(),
            landing: Function::UNWIND,
            word,
        }
    }

    /// The function, which returns from where the builder is.
    pub(crate) fn finish(mut self) -> Function {
        self.jump(Function::EXIT);
        self.function
    }

    /// Takes over the place of `edge`, and returns where it led.
    pub(crate) fn replace(&mut self, edge: &Edge) -> Node {
        (self.here, self.pos) = (edge.from, edge.pos);
        self.landing = edge.other.unwrap_or(Function::UNWIND);
        edge.to
    }

    pub(crate) fn node(&mut self) -> Node {
        self.function.nodes += 1;
        Node::new(self.function.nodes - 1)
    }

    pub(crate) fn register(&mut self, name: Option<Name>, sort: Sort) -> Reg {
        self.function.registers.push(Register { name, sort });
        Reg::new(self.function.registers.len() - 1)
    }

    pub(crate) fn temporary(&mut self, sort: Sort) -> Reg {
        self.register(None, sort)
    }

    pub(crate) fn parameter(&mut self, sort: Sort) -> Reg {
        let reg = self.temporary(sort);
        self.function.parameters.push(reg);
        reg
    }

    pub(crate) fn edge(&mut self, from: Node, to: Node, other: Option<Node>, instr: Instr) {
        self.function.edges.push(Edge { from, to, other, instr, pos: self.pos });
    }

    pub(crate) fn push(&mut self, instr: Instr) {
        let next = self.node();
        let other = matches!(instr, Instr::Call(_) | Instr::CallBack).then_some(self.landing);
        self.edge(self.here, next, other, instr);
        self.here = next;
    }

    pub(crate) fn set(&mut self, reg: Reg, value: Expr) {
        self.push(Instr::set(reg, value));
    }

    /// A temporary that holds `value` as it is now.
    pub(crate) fn snapshot(&mut self, value: Expr, sort: Sort) -> Expr {
        if value.as_const().is_some() || value.as_address().is_some() {
            return value;
        }
        let reg = self.temporary(sort);
        self.set(reg, value);
        Expr::Reg(reg)
    }

    /// Evaluates those of `values` that are not [repeatable](Expr::is_repeatable), in any order, and
    /// replaces them by the results.
    pub(crate) fn settle<'v>(&mut self, values: impl IntoIterator<Item = (&'v mut Expr, Sort)>) {
        let mut settled = Vec::new();
        for (value, sort) in values.into_iter().filter(|(value, _)| !value.is_repeatable()) {
            let reg = self.temporary(sort);
            settled.push((reg, std::mem::replace(value, Expr::Reg(reg))));
        }
        if !settled.is_empty() {
            self.push(Instr::Let(settled));
        }
    }

    pub(crate) fn settle_arguments(&mut self, arguments: &mut [Argument]) {
        self.settle(arguments.iter_mut().map(|argument| (&mut argument.value, argument.sort)));
    }

    /// Copies these parts from one repeatable address to another.
    pub(crate) fn copy(&mut self, to: &Expr, from: &Expr, parts: &[(i64, Scalar)]) {
        for &(offset, ty) in parts {
            let [to, from] = [to, from].map(|start| Access::new(start.clone().field(offset), ty));
            self.push(Instr::Store(to, from.load()));
        }
    }

    /// Touches `access`, whose address is repeatable, and all that the addresses in it lead to.
    pub(crate) fn touch_deeply(&mut self, access: Access, mode: Mode) {
        let (inner, label) =
            (self.temporary(Sort::Opaque), Label { is_internal: true, ..Label::default() });
        let deeper = Access { address: Expr::Reg(inner), ty: access.ty, label: None };
        // The pointer analysis knows no order, so it follows the second load to any depth.
        for from in [&access, &deeper] {
            let load = Access { label: Some(Rc::new(label.clone())), ..from.clone() }.load();
            self.set(inner, Expr::derived(self.word.range(), "", Provenance::Operands, vec![load]));
        }
        [access, deeper].into_iter().for_each(|it| self.push(Instr::Touch(it, mode)));
    }

    /// Goes on at `node`, which other paths may reach too.
    pub(crate) fn arrive(&mut self, node: Node) {
        self.edge(self.here, node, None, Instr::Skip);
        self.here = node;
    }

    /// Ends the current path at `node`.
    pub(crate) fn jump(&mut self, node: Node) {
        self.arrive(node);
        self.stop();
    }

    /// Ends the current path.
    pub(crate) fn stop(&mut self) {
        self.here = self.node();
    }

    pub(crate) fn branch(&mut self, cond: Cond, yes: Node, no: Node) {
        match cond {
            Cond::Const(holds) => self.arrive(if holds { yes } else { no }),
            cond => self.edge(self.here, yes, Some(no), Instr::Branch(cond)),
        }
        self.stop();
    }

    pub(crate) fn assume(&mut self, cond: Cond) {
        self.push(Instr::Branch(cond));
    }

    /// Makes the trace no witness from here on. `note` says why.
    pub(crate) fn approximate(&mut self, note: impl Into<Name>) {
        self.assume(Cond::unknown(note));
    }

    /// Records that verdicts rest on `phrase`, if this is reached.
    pub(crate) fn assuming(&mut self, phrase: impl Into<Name>) {
        self.push(Instr::Remark(Remark::Assumes(phrase.into())));
    }

    /// Runs the code of `body` or not. A trace in which it runs is no witness.
    pub(crate) fn perhaps(&mut self, note: impl Into<Name>, body: impl FnOnce(&mut Self)) {
        let (start, end) = (self.here, self.node());
        self.approximate(note);
        body(self);
        self.jump(end);
        self.here = start;
        self.arrive(end);
    }

    /// Runs the code of `body` any number of times. A trace in which it runs is no witness.
    pub(crate) fn repeat(&mut self, note: &str, body: impl FnOnce(&mut Self)) {
        let head = self.node();
        self.arrive(head);
        self.approximate(note);
        body(self);
        self.arrive(head);
        self.push(Instr::Skip);
    }

    /// `value`, which is of the sort `from`, as the sort `to`.
    pub(crate) fn coerce(&self, value: Expr, from: Sort, to: Sort) -> Expr {
        match (from, to) {
            (_, Sort::Opaque) => value,
            (Sort::Opaque, _) => {
                let note = "a value of another type";
                Expr::derived(self.int_of(to).range(), note, Provenance::Operands, vec![value])
            }
            _ => value.convert(self.int_of(from), self.int_of(to)),
        }
    }

    pub(crate) fn int_of(&self, sort: Sort) -> Int {
        match sort {
            Sort::Number(int) => int,
            Sort::Address | Sort::Opaque => self.word,
        }
    }

    /// What the registers of `callee` are set to by a call with `arguments`.
    pub(crate) fn bindings(&self, callee: &Function, arguments: Vec<Argument>) -> Vec<(Reg, Expr)> {
        let mut arguments = arguments.into_iter();
        let mut bindings: Vec<_> = (callee.parameters.iter())
            .map(|&parameter| {
                let sort = callee.sort(parameter);
                let value = match arguments.next() {
                    Some(argument) => self.coerce(argument.value, argument.sort, sort),
                    None => self.unset(sort, "an argument that is not passed"),
                };
                (parameter, value)
            })
            .collect();
        let rest: Vec<Expr> = arguments.map(|argument| argument.value).collect();
        let note = "a variable argument";
        let rest = Expr::derived(self.word.range(), note, Provenance::Operands, rest);
        bindings.extend(callee.rest.map(|reg| (reg, rest)));
        bindings
    }

    /// The value of something that was never given one.
    pub(crate) fn unset(&self, sort: Sort, note: impl Into<Name>) -> Expr {
        Expr::unknown(self.int_of(sort).range(), note, Provenance::None)
    }
}
