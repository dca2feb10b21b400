//! Values and conditions.

use ldrf_core::{AssertionId, BinOp, Comparison, OnFailure, Overflow};

use super::Simplifier;
use super::assignment::Usage;
use super::place::Place;
use crate::c::ast::{self, ExprId, ExprKind};
use crate::c::types::{Kind, Type, Unmodelled};
use crate::ir::{
    Argument, Cond, Content, Expr, Fill, Instr, Int, Node, Provenance, Sort, Step, Storage,
};

impl Simplifier<'_, '_> {
    /// The value of an expression that is no operand of another.
    pub(super) fn full_value(&mut self, expr: ExprId) -> Expr {
        self.code.pos = self.unit[expr].pos;
        self.evaluate_ahead(&self.unordered_operands(expr));
        self.operator(expr, Usage::Value)
    }

    /// Evaluates an expression that is no operand of another, for its effects.
    pub(super) fn perform(&mut self, expr: ExprId) {
        match self.unit[expr].kind {
            ExprKind::Convert(operand) => self.perform(operand),
            ExprKind::Comma(first, second) => {
                [first, second].into_iter().for_each(|it| self.perform(it))
            }
            ExprKind::Block(ref statements, last) => {
                self.block(statements, |this| last.into_iter().for_each(|last| this.perform(last)));
            }
            ExprKind::Choice(condition, first, second) => {
                if !self.guarded_failure(condition, [first, second].map(|it| self.outcome_of(it))) {
                    self.either(condition, |this, holds| {
                        this.perform(if holds { first } else { second })
                    });
                }
            }
            _ => {
                self.code.pos = self.unit[expr].pos;
                self.evaluate_ahead(&self.unordered_operands(expr));
                let mut value = self.operator(expr, Usage::Effect);
                self.code.settle([(&mut value, self.sort_of(expr))]);
            }
        }
    }

    /// The value of an operand, of which all effects have been evaluated ahead.
    pub(super) fn value(&mut self, expr: ExprId) -> Expr {
        if let Some(value) = self.evaluated.get(&expr) {
            return value.clone();
        }
        let value = self.operator(expr, Usage::Value);
        match self.peeks.get(&expr) {
            Some(peeked) => Expr::Either(*peeked, Box::new(value)),
            None => value,
        }
    }

    pub(super) fn operator(&mut self, expr: ExprId, usage: Usage) -> Expr {
        let (unit, ty) = (self.unit, self.unit[expr].ty);
        match unit[expr].kind {
            ExprKind::Integer(value) if self.sort(ty) == Sort::Opaque => Expr::Const(value),
            ExprKind::Integer(value) => Expr::Const(self.int_of(expr).wrap(value)),
            ExprKind::Unknown => self.unmodelled(expr, &[]),
            ExprKind::Opaque(ref operands) => self.unmodelled(expr, operands),
            ExprKind::Literal(variable) => self.literal(variable),
            ExprKind::Text(_)
            | ExprKind::Variable(_)
            | ExprKind::Function(_)
            | ExprKind::Deref(_)
            | ExprKind::Member { .. } => {
                let place = self.place(expr);
                self.read(&place, ty)
            }
            ExprKind::Load(place) => self.load(place),
            ExprKind::Address(place) => self.address(place, ty),
            ExprKind::LabelAddress(label) => Expr::Address(self.symbols.label(self.source, label)),
            ExprKind::Convert(operand) => {
                let value = self.value(operand);
                self.convert(value, unit[operand].ty, ty)
            }
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                self.arithmetic(op, ty, self.overflow(op, ty), left, right)
            }
            ExprKind::Offset { pointer, index, scale } => {
                self.note_subscript(index);
                let (pointer, value) = (self.value(pointer), self.value(index));
                pointer.index(self.as_index(value, index), scale)
            }
            ExprKind::Difference { left, right, scale } => {
                Expr::Difference(scale.max(1), Box::new([self.value(left), self.value(right)]))
            }
            ExprKind::Compare(..) | ExprKind::Not(_) => Expr::truth(self.test(expr)),
            ExprKind::And(..) | ExprKind::Or(..) if self.is_tree(expr) => {
                Expr::truth(self.test(expr))
            }
            ExprKind::And(..) | ExprKind::Or(..) => {
                let result = self.code.temporary(Sort::Number(Int::I32));
                self.either(expr, |this, holds| this.code.set(result, Expr::Const(holds.into())));
                Expr::Reg(result)
            }
            ExprKind::Choice(condition, first, second) if self.is_tree(expr) => {
                Expr::choice(self.cond(condition), self.value(first), self.value(second))
            }
            ExprKind::Choice(condition, first, second) => {
                let result = self.code.temporary(self.sort(ty));
                self.either(condition, |this, holds| {
                    let value = this.full_value(if holds { first } else { second });
                    this.code.set(result, value);
                });
                Expr::Reg(result)
            }
            ExprKind::Comma(first, second) => {
                self.perform(first);
                let value = self.full_value(second);
                self.code.snapshot(value, self.sort(ty))
            }
            ExprKind::Block(ref statements, last) => self.block(statements, |this| {
                let Some(last) = last else { return Expr::Const(0) };
                let value = this.full_value(last);
                this.code.snapshot(value, this.sort(ty))
            }),
            ExprKind::Assign(target, value) => self.assign(target, value, usage),
            ExprKind::Update(update) => self.update(update, usage),
            ExprKind::Call { callee, ref arguments } => self.call(expr, callee, arguments, usage),
            ExprKind::VaArg(list) => self.next_argument(list, ty),
            ExprKind::Assert { index, condition, on_failure, then_calls } => {
                self.assert(
                    expr,
                    AssertionId::new(index as usize),
                    condition,
                    on_failure,
                    then_calls,
                );
                Expr::Const(0)
            }
        }
    }

    fn assert(
        &mut self,
        expr: ExprId,
        id: AssertionId,
        condition: Option<ExprId>,
        on_failure: OnFailure,
        then_calls: Option<ast::FunctionId>,
    ) {
        let (mut cond, mut arguments) = (Cond::Const(false), Vec::new());
        if let Some(condition) = condition {
            let (mut value, sort) = (self.full_value(condition), self.sort_of(condition));
            if then_calls.is_some() {
                self.code.settle([(&mut value, sort)]);
                arguments.push(Argument::new(value.clone(), sort));
            }
            cond = self.truth(value, sort);
        }
        self.code.pos = self.unit[expr].pos;
        self.code.push(Instr::Assert(id, cond, on_failure));
        if let Some(function) = then_calls {
            self.code.push(Instr::call(self.symbols.function(function), arguments, None));
        }
    }

    fn unmodelled(&mut self, expr: ExprId, operands: &[ExprId]) -> Expr {
        let operands = operands.iter().map(|operand| self.value(*operand)).collect();
        self.some_value(self.unit[expr].ty, self.unit[expr].ty, operands)
    }

    /// Some value of type `ty`, computed in the type `via`.
    fn some_value(&mut self, ty: Type, via: Type, operands: Vec<Expr>) -> Expr {
        let (note, provenance) = match self.unit.types.kind(via) {
            Kind::Unmodelled(Unmodelled::Real(_) | Unmodelled::Complex(_)) => {
                ("floating point", Provenance::Operands)
            }
            Kind::Unmodelled(Unmodelled::Vector(..)) => ("a vector", Provenance::Operands),
            Kind::Unmodelled(_) => ("a 128-bit integer", Provenance::Operands),
            _ => ("a value that the compiler decides", Provenance::Operands),
        };
        let value =
            Expr::derived(self.code.int_of(self.sort(ty)).range(), note, provenance, operands);
        if !self.unit.types.is_aggregate(ty) {
            return value;
        }
        let object = self.symbols.object("a temporary", ty, Storage::Static);
        self.symbols.module[object].content = Content::Volatile;
        value.then(Expr::Address(object))
    }

    pub(super) fn convert(&mut self, value: Expr, from: Type, to: Type) -> Expr {
        let types = &self.unit.types;
        if types.is_aggregate(to) && !types.is_aggregate(from) {
            // A cast to a union.
            let union = self.scratch(to, Fill::Zero);
            self.store(Place::at(union.clone()), from.unqualified(), value);
            return union;
        }
        match (self.sort(from), self.sort(to)) {
            (from, Sort::Number(Int::BOOL)) if from != Sort::Number(Int::BOOL) => {
                Expr::truth(self.truth(value, from))
            }
            // Only the integer 0 becomes all zeros.
            (Sort::Number(_), Sort::Opaque) if value == Expr::Const(0) => value,
            (_, Sort::Opaque) if to.unqualified() == Type::VOID => value,
            (_, Sort::Opaque) => self.some_value(to, to, vec![value]),
            (Sort::Opaque, _) => self.some_value(to, from, vec![value]),
            (from_sort, to_sort) => {
                let value = self.code.coerce(value, from_sort, to_sort);
                let is_bytes = |ty| types.size(ty) == Some(1) && !types.is_aggregate(ty);
                // A pointer to a part becomes one to the whole only in these ways.
                let may_widen = types.pointee(to).is_some_and(|target| {
                    let source = types.pointee(from).map(Type::unqualified);
                    source != Some(target.unqualified())
                        && (types.is_aggregate(target)
                            || !is_bytes(target) && source.is_none_or(|it| it != Type::VOID))
                });
                if may_widen { value.step(Step::Cast) } else { value }
            }
        }
    }

    pub(super) fn overflow(&self, op: BinOp, ty: Type) -> Overflow {
        let wraps = self.source.is_some_and(|function| self.unit[function].wraps);
        // As in GCC, a shift to the left wraps also when it is signed.
        let is_defined = wraps || op == BinOp::Shl || !self.code.int_of(self.sort(ty)).is_signed;
        if is_defined { Overflow::Wrap } else { Overflow::Undefined }
    }

    pub(super) fn arithmetic(
        &mut self,
        op: BinOp,
        ty: Type,
        overflow: Overflow,
        left: Expr,
        right: Expr,
    ) -> Expr {
        match self.sort(ty) {
            Sort::Opaque => self.some_value(ty, ty, vec![left, right]),
            sort => Expr::binary(op, self.code.int_of(sort), overflow, left, right),
        }
    }

    pub(super) fn as_index(&mut self, value: Expr, index: ExprId) -> Expr {
        match self.sort_of(index) {
            Sort::Opaque => self.code.coerce(value, Sort::Opaque, Sort::Address),
            _ => value,
        }
    }

    fn note_subscript(&mut self, index: ExprId) {
        let index = self.unit.unconverted(index);
        match self.unit[index].kind {
            ExprKind::Binary(_, left, right) => {
                [left, right].into_iter().for_each(|it| self.note_subscript(it))
            }
            _ => self.subscripts.extend(self.unit.loaded(index)),
        }
    }

    pub(super) fn truth(&self, value: Expr, sort: Sort) -> Cond {
        match sort {
            Sort::Opaque => {
                let note = "floating point";
                Cond::nonzero(Expr::derived((0, 1), note, Provenance::None, vec![value]), Int::BOOL)
            }
            _ => Cond::nonzero(value, self.code.int_of(sort)),
        }
    }

    /// The condition that an operand is true.
    fn cond(&mut self, expr: ExprId) -> Cond {
        let value = self.value(expr);
        self.truth(value, self.sort_of(expr))
    }

    /// The condition that a comparison or a logical operator states.
    fn test(&mut self, expr: ExprId) -> Cond {
        match self.unit[expr].kind {
            ExprKind::Compare(comparison, left, right) => {
                let operands = [left, right].map(|operand| self.value(operand));
                self.compare(comparison, self.sort_of(left), operands)
            }
            ExprKind::Not(operand) => !self.cond(operand),
            ExprKind::And(first, second) => self.cond(first).and(self.cond(second)),
            ExprKind::Or(first, second) => self.cond(first).or(self.cond(second)),
            _ => self.cond(expr),
        }
    }

    pub(super) fn compare(
        &self,
        comparison: Comparison,
        sort: Sort,
        [left, right]: [Expr; 2],
    ) -> Cond {
        match sort {
            Sort::Opaque => {
                self.truth(Expr::derived((0, 1), "", Provenance::None, vec![left, right]), sort)
            }
            Sort::Address if !matches!(comparison, Comparison::Eq | Comparison::Ne) => {
                let (word, unsigned) = (self.code.word, Int { is_signed: false, ..self.code.word });
                Cond::compare(
                    comparison,
                    unsigned,
                    left.convert(word, unsigned),
                    right.convert(word, unsigned),
                )
            }
            _ => Cond::compare(comparison, self.code.int_of(sort), left, right),
        }
    }

    /// Goes on at `yes` if `expr` is true, and else at `no`.
    pub(super) fn branch(&mut self, expr: ExprId, yes: Node, no: Node) {
        let is_tree = self.is_tree(expr);
        match self.unit[expr].kind {
            ExprKind::Not(operand) if !is_tree => self.branch(operand, no, yes),
            ExprKind::And(first, second) | ExprKind::Or(first, second) if !is_tree => {
                let undecided = self.code.node();
                match self.unit[expr].kind {
                    ExprKind::And(..) => self.branch(first, undecided, no),
                    _ => self.branch(first, yes, undecided),
                }
                self.code.here = undecided;
                self.branch(second, yes, no);
            }
            _ => {
                let value = self.full_value(expr);
                self.code.pos = self.unit[expr].pos;
                self.code.branch(self.truth(value, self.sort_of(expr)), yes, no);
            }
        }
    }

    /// Writes the code of `arm` for both outcomes of `condition`.
    fn either(&mut self, condition: ExprId, mut arm: impl FnMut(&mut Self, bool)) {
        let [yes, no, end] = [(); 3].map(|()| self.code.node());
        self.branch(condition, yes, no);
        for (start, holds) in [(yes, true), (no, false)] {
            self.code.here = start;
            arm(self, holds);
            self.code.arrive(end);
        }
    }
}
