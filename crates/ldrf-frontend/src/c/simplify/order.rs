//! The orders in which C may evaluate operands.
//!
//! The effects among the operands of an operator are evaluated ahead of it, and its loads stay in
//! its instruction. Where the effects have one order, a load that may come before one of them is
//! peeked at there. Where they have several, each load and effect is a fragment of its own, and the
//! fragments run in every order.

use std::collections::BTreeMap;

use ldrf_core::Comparison;
use smallvec::{SmallVec, smallvec};

use super::assignment::Usage;
use super::{Local, Simplifier};
use crate::c::ast::{ExprId, ExprKind, Storage, Unit, Update};
use crate::ir::{Cond, Expr, Instr, Int, Node, Sort};

/// Fragments are copied for their orders up to this many copies, and else run from a loop.
const COPIES: usize = 16;
/// The number of peeks that one expression may need.
const PEEKS: usize = 256;

/// Whether the code of a fragment can be written more than once.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Copies {
    Allowed,
    Forbidden,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Load,
    Effect,
}

#[derive(Clone, Copy)]
struct Fragment {
    expr: ExprId,
    role: Role,
    /// The fragments from this index up to itself are its operands.
    first: usize,
}

#[derive(Default)]
struct Fragments {
    /// Operands first.
    all: Vec<Fragment>,
    /// Assignments to registers, which no other operand can notice.
    private: Vec<ExprId>,
    /// Some operands may read a register that others assign, as the parts of an initialiser may.
    orders_registers: bool,
}

impl Unit<'_> {
    /// The expressions directly in `expr`, but not those in its statements or initialiser.
    pub(super) fn operands(&self, expr: ExprId) -> SmallVec<[ExprId; 3]> {
        use ExprKind::*;
        match self[expr].kind {
            Integer(_) | Unknown | Text(_) | Variable(_) | Function(_) | Literal(_)
            | LabelAddress(_) => smallvec![],
            Deref(a)
            | Member { base: a, .. }
            | Load(a)
            | Address(a)
            | Convert(a)
            | Not(a)
            | VaArg(a) => smallvec![a],
            Binary(_, a, b)
            | Compare(_, a, b)
            | And(a, b)
            | Or(a, b)
            | Comma(a, b)
            | Assign(a, b) => smallvec![a, b],
            Offset { pointer: a, index: b, .. } | Difference { left: a, right: b, .. } => {
                smallvec![a, b]
            }
            Update(update) => smallvec![update.target, update.operand],
            Choice(a, b, c) => smallvec![a, b, c],
            Opaque(ref operands) => operands.iter().copied().collect(),
            Call { callee, ref arguments } => [callee].iter().chain(arguments).copied().collect(),
            Assert { condition: value, .. } | Block(_, value) => value.into_iter().collect(),
        }
    }
}

impl Simplifier<'_, '_> {
    pub(super) fn unordered_operands(&self, expr: ExprId) -> SmallVec<[ExprId; 3]> {
        if self.unit[expr].kind.is_sequenced() { SmallVec::new() } else { self.unit.operands(expr) }
    }

    /// Whether the operator of `expr` needs instructions of its own.
    fn acts(&self, expr: ExprId) -> bool {
        let types = &self.unit.types;
        let is_record = |expr: ExprId| types.is_aggregate(self.unit[expr].ty);
        match self.unit[expr].kind {
            ExprKind::Assign(..)
            | ExprKind::Update(_)
            | ExprKind::Call { .. }
            | ExprKind::Assert { .. } => true,
            ExprKind::Comma(..) | ExprKind::Block(..) => true,
            ExprKind::Literal(variable) => self.unit[variable].storage == Storage::Automatic,
            ExprKind::Load(place) => self.unit[place].ty.is_atomic(),
            ExprKind::Convert(operand) => is_record(expr) && !is_record(operand),
            // A part of a complex value is read from a copy.
            ExprKind::Member { base, field: None, .. } => !is_record(base),
            _ => false,
        }
    }

    /// Whether `expr` becomes one expression, with no instruction.
    pub(super) fn is_tree(&mut self, expr: ExprId) -> bool {
        if let Some(known) = self.symbols.is_tree[expr.0 as usize] {
            return known;
        }
        let is_tree =
            !self.acts(expr) && self.unit.operands(expr).into_iter().all(|it| self.is_tree(it));
        self.symbols.is_tree[expr.0 as usize] = Some(is_tree);
        is_tree
    }

    fn is_register(&mut self, place: ExprId) -> bool {
        self.unit.named(place).is_some_and(|it| matches!(self.local(it), Local::Register(_)))
    }

    fn collect(&mut self, expr: ExprId, found: &mut Fragments) {
        let first = found.all.len();
        self.evaluated.remove(&expr);
        self.peeks.remove(&expr);
        self.unordered_operands(expr).into_iter().for_each(|operand| self.collect(operand, found));
        let is_alone = found.all.len() == first && !found.orders_registers;
        let role = match self.unit[expr].kind {
            ExprKind::Member { .. } => return,
            ExprKind::Assign(target, _) | ExprKind::Update(Update { target, .. })
                if is_alone && self.is_register(target) =>
            {
                return found.private.push(expr);
            }
            ExprKind::Call { callee, .. }
                if is_alone
                    && self.unit.callee(callee).is_some_and(|it| {
                        self.unit[it].is_pure
                            && self.unit[it].body.is_none()
                            && self.unit[it].in_system_header
                    }) =>
            {
                return found.private.push(expr);
            }
            _ if self.acts(expr) => Role::Effect,
            ExprKind::Load(place) if self.is_register(place) && !found.orders_registers => return,
            ExprKind::Load(_) | ExprKind::VaArg(_) => Role::Load,
            ref kind if kind.is_sequenced() && self.is_tree(expr) => Role::Load,
            ref kind if kind.is_sequenced() => Role::Effect,
            _ => return,
        };
        found.all.push(Fragment { expr, role, first });
    }

    /// Evaluates the effects in `operands`, which C leaves unordered, so that their values are trees.
    pub(super) fn evaluate_ahead(&mut self, operands: &[ExprId]) {
        if operands.iter().all(|operand| self.is_tree(*operand)) {
            return;
        }
        let pos = self.code.pos;
        let mut found = Fragments::default();
        // A range in an initialiser repeats one expression, which is evaluated once.
        let operands: Vec<_> = operands.chunk_by(|a, b| a == b).map(|same| same[0]).collect();
        operands.iter().for_each(|operand| self.collect(*operand, &mut found));
        if self.clashes(&operands, &found) {
            found = Fragments { orders_registers: true, ..Fragments::default() };
            operands.iter().for_each(|operand| self.collect(*operand, &mut found));
        }
        found.private.iter().for_each(|expr| self.evaluate(*expr));

        let all = &found.all;
        let effects: Vec<usize> =
            (0..all.len()).filter(|it| all[*it].role == Role::Effect).collect();
        let is_beside = |load: usize, effect: usize| {
            all[load].role == Role::Load && (load < all[effect].first || effect < all[load].first)
        };
        let is_chain = effects.windows(2).all(|pair| all[pair[1]].first <= pair[0]);
        let beside = |effect: usize| (0..all.len()).filter(move |load| is_beside(*load, effect));
        let is_record = |load: usize| self.unit.types.is_aggregate(self.unit[all[load].expr].ty);
        let mut peeked = effects.iter().flat_map(|effect| beside(*effect)).enumerate();
        if is_chain
            && !found.orders_registers
            && peeked.all(|(count, load)| count < PEEKS && !is_record(load))
        {
            for &effect in &effects {
                beside(effect).for_each(|load| self.peek(all[load].expr));
                self.evaluate(all[effect].expr);
            }
        } else {
            self.evaluate_unordered(all);
        }
        self.code.pos = pos;
    }

    /// Whether one of `operands` assigns a register that another names. That is undefined, except
    /// among the parts of an initialiser.
    fn clashes(&self, operands: &[ExprId], found: &Fragments) -> bool {
        let effects = found.private.iter().copied().chain(found.all.iter().map(|it| it.expr));
        let assigned = effects.filter_map(|expr| match self.unit[expr].kind {
            ExprKind::Assign(target, _) | ExprKind::Update(Update { target, .. }) => {
                self.unit.named(target)
            }
            _ => None,
        });
        let mut assigned =
            assigned.filter(|variable| self.unit[*variable].is_private()).take(COPIES);
        assigned.any(|variable| operands.iter().filter(|it| self.names(**it, variable)).count() > 1)
    }

    fn peek(&mut self, load: ExprId) {
        let (value, sort) = (self.value(load), self.sort_of(load));
        let reg = *self.peeks.entry(load).or_insert_with(|| self.code.temporary(sort));
        self.code.push(Instr::Peek(reg, value));
    }

    fn evaluate(&mut self, expr: ExprId) {
        let value = self.operator(expr, Usage::Value);
        self.evaluated.insert(expr, value);
    }

    fn evaluate_unordered(&mut self, fragments: &[Fragment]) {
        let results: Vec<_> =
            fragments.iter().map(|it| self.code.temporary(self.sort_of(it.expr))).collect();
        self.evaluated
            .extend(fragments.iter().zip(&results).map(|(it, reg)| (it.expr, Expr::Reg(*reg))));
        let holds_code =
            |it: &Fragment| it.role == Role::Effect && self.unit[it.expr].kind.is_sequenced();
        let copies =
            if fragments.iter().any(holds_code) { Copies::Forbidden } else { Copies::Allowed };
        let firsts: Vec<usize> = fragments.iter().map(|fragment| fragment.first).collect();
        self.in_every_order(&firsts, copies, |this, index| {
            let Fragment { expr, role, .. } = fragments[index];
            let (mut value, ty) = (this.operator(expr, Usage::Value), this.unit[expr].ty);
            if role == Role::Load && this.unit.types.is_aggregate(ty) {
                value = this.copy_of(value, ty);
            }
            this.code.set(results[index], value);
        });
    }

    /// Runs the code of each fragment once, after that of those from its entry in `firsts` up to it.
    pub(super) fn in_every_order(
        &mut self,
        firsts: &[usize],
        copies: Copies,
        mut code: impl FnMut(&mut Self, usize),
    ) {
        let Some(steps) =
            orders(firsts).filter(|steps| copies == Copies::Allowed || steps.len() == firsts.len())
        else {
            return self.in_a_loop(firsts, code);
        };
        let mut nodes: BTreeMap<u32, Node> = BTreeMap::from([(0, self.code.here)]);
        for (done, index) in steps {
            self.code.here = nodes[&done];
            self.code.push(Instr::Skip);
            code(self, index);
            let next = *nodes.entry(done | 1 << index).or_insert_with(|| self.code.node());
            self.code.arrive(next);
        }
    }

    /// Picks any fragment whose operands are done, until all are.
    fn in_a_loop(&mut self, firsts: &[usize], mut code: impl FnMut(&mut Self, usize)) {
        let done: Vec<_> =
            firsts.iter().map(|_| self.code.temporary(Sort::Number(Int::BOOL))).collect();
        done.iter().for_each(|flag| self.code.set(*flag, Expr::Const(0)));
        let is = |index: usize, value| {
            Cond::compare(Comparison::Eq, Int::BOOL, Expr::Reg(done[index]), Expr::Const(value))
        };
        // The fragments that end a range have waited for all others in it.
        let wait = |this: &mut Self, first: usize, mut end: usize| {
            while end > first {
                this.code.assume(is(end - 1, 1));
                end = firsts[end - 1];
            }
        };
        let head = self.code.node();
        self.code.arrive(head);
        for (index, first) in firsts.iter().enumerate() {
            self.code.assume(is(index, 0));
            wait(self, *first, index);
            code(self, index);
            self.code.set(done[index], Expr::Const(1));
            self.code.arrive(head);
        }
        wait(self, 0, firsts.len());
    }
}

/// Each set of fragments that can be done, with each that can come next; `None` if they are many.
fn orders(firsts: &[usize]) -> Option<Vec<(u32, usize)>> {
    let (mut states, mut steps, mut next) = (vec![0_u32], Vec::new(), 0);
    while let Some(&done) = states.get(next).filter(|_| firsts.len() <= COPIES) {
        let is_done = |index: usize| done >> index & 1 == 1;
        for index in (0..firsts.len()).filter(|it| !is_done(*it) && (firsts[*it]..*it).all(is_done))
        {
            steps.push((done, index));
            states.extend(Some(done | 1 << index).filter(|state| !states.contains(state)));
        }
        next += 1;
        if steps.len() > COPIES {
            return None;
        }
    }
    (firsts.len() <= COPIES).then_some(steps)
}
